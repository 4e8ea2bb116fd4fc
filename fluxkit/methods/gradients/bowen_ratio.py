"""The Bowen-ratio energy balance."""

import xarray as xr

from fluxkit.engine.declaring import Method
from fluxkit.engine.fields import Fields
from fluxkit.engine.graph.computation import Computation, by_period
from fluxkit.engine.inputs import Inputs
from fluxkit.engine.outputs import labelled
from fluxkit.methods.gradients.differences import Difference, Mast
from fluxkit.methods.gradients.errors import Arrays, flux_outputs, propagated
from fluxkit.methods.gradients.options import GradientOptions
from fluxkit.methods.gradients.pairs import choose_pairs, gather
from fluxkit.methods.shared.energy import ENERGY, EnergyOptions, available_energy
from fluxkit.methods.shared.profiles import HEAT, Profile, find_profiles
from fluxkit.model.schema import Fraction


class BowenRatioOptions(EnergyOptions, GradientOptions):
    near_minus_one: Fraction = 0.3
    """Bowen ratios closer than this to -1 are rejected."""

    def account(self) -> str:
        return (
            "Fluxes were computed by the Bowen-ratio energy balance from differences in potential temperature and dry "
            f"mixing ratio. Ratios within {self.near_minus_one:g} of -1, differences below the sensors' resolution and "
            f"fluxes against the gradient were rejected (Ohmura (1982)). {self.precision_account()}"
        )


def bowen_ratio(inputs: Inputs, options: BowenRatioOptions) -> Computation:
    """Fluxes of heat, vapour and gases by the Bowen-ratio energy balance.

    Needs temperature and humidity at two heights, NETRAD and G. Storage terms among the inputs (SH, SLE, SB) come
    off the available energy. Other gases with a profile take the same diffusivity.
    """
    inputs.require(options.energy_needs(inputs))
    profiles = find_profiles(inputs)
    both = [profiles[HEAT].heights & profiles["H2O"].heights] if {HEAT, "H2O"} <= profiles.keys() else []
    pairs = choose_pairs(both, "TA and humidity", inputs, options)
    profiles = {entity: one for entity, one in profiles.items() if any(set(pair) <= one.heights for pair in pairs)}
    fields = gather(inputs, profiles, ENERGY)
    return by_period(_fluxes, pairs, profiles, fields, options, before=options.neighbours, after=options.neighbours)


def _fluxes(
    pairs: list[tuple[float, float]], profiles: dict[str, Profile], fields: Fields, options: BowenRatioOptions
) -> xr.Dataset:
    mast = Mast(pairs, profiles, fields, options)
    energy, terms = available_energy(fields, mast.axes, options)
    energy_error = xr.full_like(energy, (mast.precision("NETRAD") ** 2 + mast.precision("G") ** 2) ** 0.5)
    measured = {entity: mast.difference(entity) for entity in mast.scalars} | {
        "energy": Difference(energy, {"energy": energy_error})
    }
    carriers = {entity: mast.carrier(entity) for entity in mast.scalars}

    def model(values: Arrays) -> Arrays:
        sensible, latent = (carriers[entity] * values[entity] for entity in (HEAT, "H2O"))
        conductance = -values["energy"] / (sensible + latent)
        fluxes = {entity: -carriers[entity] * conductance * values[entity] for entity in mast.scalars}
        return fluxes | {"conductance": conductance, "ratio": sensible / latent, "enthalpy": sensible + latent}

    results, errors = propagated(model, measured)
    faults = mast.faults(
        ratio_near_minus_one=abs(1 + results["ratio"]) < options.near_minus_one,
        below_resolution=abs(results["enthalpy"]) <= errors["enthalpy"],
        against_gradient=results["conductance"] < 0,
    )
    outputs = flux_outputs(mast, mast.scalars, results, errors, faults) | {"BOWEN_RATIO": results["ratio"]}
    return labelled(outputs | mast.outputs(results["conductance"].where(~faults.raised)) | terms, fields, mast.presence)


METHOD = Method(bowen_ratio, BowenRatioOptions)
