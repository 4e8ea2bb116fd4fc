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
    """A period gets no flux if its Bowen ratio is closer than this to -1 [1], where the formula divides by almost
    zero."""

    def account(self) -> str:
        return (
            "Fluxes were computed by the Bowen-ratio energy balance from differences in potential temperature and dry "
            f"mixing ratio. Ratios within {self.near_minus_one:g} of -1, differences below the sensors' resolution and "
            f"fluxes against the gradient were rejected (Ohmura (1982)). {self.precision_account()}"
        )


def bowen_ratio(inputs: Inputs, options: BowenRatioOptions) -> Computation:
    """Fluxes of heat, vapour and gases by the Bowen-ratio energy balance.

    The Bowen ratio ``beta = H / LE`` follows from the differences in potential temperature and humidity between two
    heights, if heat and vapour have the same diffusivity. It divides the available energy ``A``, so that
    ``LE = A / (1 + beta)`` and ``H = A - LE``. Other gases with a profile take the same diffusivity. There is no flux
    where the ratio is near -1, where the differences are too small to resolve, or where the flux would run against
    the gradient.

    Needs
    -----
    TA, RH
        Air temperature, and any measure of humidity, at the same two or more heights above the canopy.
    NETRAD, G
        Or AVAILABLE_ENERGY, as from `energy_balance`. The option `soil_heat_fraction` can stand in for G.
    SH, SLE, SB
        Optional. These storage terms are subtracted from the available energy.
    CO2_MIXING_RATIO
        Optional. Any measure of a gas at those heights adds its flux.
    PA
        Optional where the site has an altitude.

    Returns
    -------
    xarray.Dataset
        On (time, height, sensor). A pair's `height` is its upper one. Where there are several pairs, `sensor` names
        the lower height, as in "from 3 m". Each flux has a flag, such as LE_FLAG, that says why it is missing or in
        doubt.

    Main outputs
    ------------
    H, LE
        Sensible and latent heat flux [W m-2], positive upward.
    FC
        CO2 flux [umol m-2 s-1], positive upward. Only with a profile of CO2; other gases give theirs likewise.
    X_UNCERTAINTY
        One standard deviation of the flux X, in its unit, from the sensors' `precision` alone.
    BOWEN_RATIO
        H over LE [1]. It is also given for the periods whose fluxes are rejected.
    K_SCALAR
        Eddy diffusivity of heat and gases between the two heights [m2 s-1].

    References
    ----------
    Ohmura (1982), for the periods that are rejected.

    Examples
    --------
    At noon (11:00 UTC) of a simulated day, the true H and LE are 179 and 417 W m-2:

    >>> import fluxkit
    >>> fluxes = fluxkit.bowen_ratio(fluxkit.simulated("weather"), heights=[3, 8])
    >>> noon = fluxes.sel(time="2024-06-21 11:00").squeeze()
    >>> print(f"H {noon['H']:.0f}, LE {noon['LE']:.0f} W m-2, ratio {noon['BOWEN_RATIO']:.2f}")
    H 179, LE 417 W m-2, ratio 0.43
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
