"""The modified Bowen ratio: one measured flux lends its diffusivity to other scalars."""

import xarray as xr

from fluxkit.engine.declaring import Method
from fluxkit.engine.fields import Fields
from fluxkit.engine.graph.computation import Computation, by_period
from fluxkit.engine.inputs import Inputs
from fluxkit.engine.outputs import labelled
from fluxkit.errors import RecipeError, suggestion
from fluxkit.methods.gradients.differences import Difference, Mast, flux_of
from fluxkit.methods.gradients.errors import Arrays, flux_outputs, propagated
from fluxkit.methods.gradients.options import GradientOptions
from fluxkit.methods.gradients.pairs import choose_pairs, gather
from fluxkit.methods.shared.profiles import WIND, Profile, find_profiles
from fluxkit.model.equipment.sensors import VariableName
from fluxkit.physics import air
from fluxkit.physics.constants import WATER_DENSITY

_ERRORS = {"error": "_RANDOM_ERROR", "uncertainty": "_UNCERTAINTY"}


class ModifiedBowenRatioOptions(GradientOptions):
    tracer: VariableName | None = None
    """The measured flux from which the diffusivity is found: H, LE, a lysimeter's ET, or a gas's flux such as FC. By
    default it is the first of these that an input holds and whose scalar has a profile."""

    def account(self) -> str:
        return (
            "Fluxes were computed by the modified Bowen ratio (Meyers et al. (1996)), with the diffusivity of "
            f"{self.tracer or 'a measured flux'}. {self.precision_account()}"
        )


def modified_bowen_ratio(inputs: Inputs, options: ModifiedBowenRatioOptions) -> Computation:
    """Fluxes from a measured flux and two gradients.

    This is the modified Bowen ratio. One scalar, the tracer, has both a measured flux and a profile, and so gives the
    eddy diffusivity. Every other scalar with a profile at the same heights is taken to have that diffusivity, and
    gets a flux. There is none where the tracer's difference is within its error, or where the tracer's flux runs
    against its gradient.

    Needs
    -----
    H or LE or ET or FC
        The tracer's flux, from eddy covariance, surface renewal or a lysimeter. That of any other gas also serves.
    TA, RH, CO2_MIXING_RATIO
        The tracer and at least one other scalar, in any measure, at the same two or more heights above the canopy. TA
        is always needed at one height at least.
    PA
        Optional where the site has an altitude.

    Returns
    -------
    xarray.Dataset
        On (time, height, sensor). A pair's `height` is its upper one. Where there are several pairs, `sensor` names
        the lower height, as in "from 3 m". Each flux has a flag, such as FC_FLAG, that says why it is missing or in
        doubt. The tracer's own flux is not repeated.

    Main outputs
    ------------
    FC
        CO2 flux [umol m-2 s-1], positive upward. Only with a profile of CO2; other gases give theirs likewise.
    H, LE
        Sensible and latent heat flux [W m-2]. Each only where its scalar has a profile and is not the tracer.
    X_UNCERTAINTY
        One standard deviation of the flux X, in its unit, from the sensors' `precision` and the error of the tracer's
        flux.
    K_SCALAR
        Eddy diffusivity between the two heights [m2 s-1].

    References
    ----------
    Meyers et al. (1996).

    Examples
    --------
    At noon (11:00 UTC) of a simulated day, the true FC is -23.9 umol m-2 s-1:

    >>> import fluxkit
    >>> heat = fluxkit.simulated("fluxes")[["H"]]
    >>> fluxes = fluxkit.modified_bowen_ratio(fluxkit.simulated("weather"), heat, heights=[3, 8])
    >>> noon = fluxes.sel(time="2024-06-21 11:00").squeeze()
    >>> print(f"FC {noon['FC']:.0f} +- {noon['FC_UNCERTAINTY']:.0f} umol m-2 s-1")
    FC -24 +- 2 umol m-2 s-1
    """
    profiles = {entity: profile for entity, profile in find_profiles(inputs).items() if entity != WIND}
    tracers = {flux_of(entity): entity for entity in profiles} | ({"ET": "H2O"} if "H2O" in profiles else {})
    in_order = sorted(tracers, key=lambda name: (name != "H", name != "LE", name != "ET"))
    if options.tracer and options.tracer not in tracers:
        raise RecipeError(f"no profile goes with {options.tracer}; {suggestion(options.tracer, tracers)}", ("tracer",))
    if not (flux := options.tracer or next((name for name in in_order if name in inputs), None)):
        raise inputs.lacking(f"a measured flux ({', '.join(in_order) or 'H'}) with a profile of its scalar")
    tracer = tracers[flux]
    shared = [profiles[tracer].heights & one.heights for entity, one in profiles.items() if entity != tracer]
    pairs = choose_pairs(shared, f"{profiles[tracer].variable} and another scalar", inputs, options)
    profiles = {entity: one for entity, one in profiles.items() if any(set(pair) <= one.heights for pair in pairs)}
    fields = gather(inputs, profiles, [flux])
    return by_period(_fluxes, pairs, profiles, tracer, flux, fields, options).with_attrs(tracer=flux)


def _fluxes(
    pairs: list[tuple[float, float]],
    profiles: dict[str, Profile],
    tracer: str,
    name: str,
    fields: Fields,
    options: ModifiedBowenRatioOptions,
) -> xr.Dataset:
    mast = Mast(pairs, profiles, fields, options)
    known = fields.reading_at(name, mast.axes)
    flux, error = (
        known.values,
        known.companion("error").fillna(known.companion("uncertainty")).fillna(mast.precision(name)),
    )
    if stated := next((what for what in _ERRORS if what in known.beside), None):
        fields.borrowed[name + _ERRORS[stated]] = fields.borrowed[name].where(known.companion(stated).notnull())
    if name == "ET":
        per_depth = WATER_DENSITY * air.latent_heat(mast.temperature)
        flux, error = flux * per_depth, (error * per_depth).fillna(mast.precision("LE"))
    measured = {entity: mast.difference(entity) for entity in mast.scalars} | {
        "flux": Difference(flux, {"flux": error})
    }
    others = [entity for entity in mast.scalars if entity != tracer]

    def model(values: Arrays) -> Arrays:
        conductance = -values["flux"] / (mast.carrier(tracer) * values[tracer])
        return {entity: -mast.carrier(entity) * conductance * values[entity] for entity in others} | {"g": conductance}

    results, errors = propagated(model, measured)
    faults = mast.faults(
        below_resolution=abs(measured[tracer].value) <= measured[tracer].error, against_gradient=results["g"] < 0
    )
    doubts = {}
    if name == "H":
        # The few per cent of LE that such an H includes are a large share of a small H, and so of every flux here.
        is_buoyancy = known.flag.reasons.get("not_corrected_for_humidity", False)
        doubts["tracer_includes_humidity"] = known.labelled(known.has_value & is_buoyancy)
    outputs = flux_outputs(mast, others, results, errors, faults, **doubts)
    outputs |= mast.outputs(results["g"].where(~faults.raised))
    return labelled(outputs, fields, mast.presence)


METHOD = Method(modified_bowen_ratio, ModifiedBowenRatioOptions)
