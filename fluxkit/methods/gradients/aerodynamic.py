"""The aerodynamic method: fluxes from gradients by Monin-Obukhov similarity."""

from dataclasses import dataclass
from typing import Any, Literal

import numpy as np
import xarray as xr
from scipy.optimize.elementwise import find_root

from fluxkit.engine.declaring import Method
from fluxkit.engine.fields import Fields
from fluxkit.engine.graph.computation import Computation, by_period
from fluxkit.engine.inputs import Inputs
from fluxkit.engine.outputs import Origins, Output, Quantity, labelled, passed_on
from fluxkit.errors import RecipeError
from fluxkit.methods.gradients.differences import Difference, Mast, flux_of
from fluxkit.methods.gradients.errors import Arrays, flux_outputs, propagated
from fluxkit.methods.gradients.options import STALLING_WIND, GradientOptions
from fluxkit.methods.gradients.pairs import choose_pairs, gather
from fluxkit.methods.shared.profiles import HEAT, WIND, Profile, find_profiles
from fluxkit.methods.shared.statistics import Pairs, left_out, stability_classes
from fluxkit.model.origins import Origin
from fluxkit.model.schema import InputName, NonNegative
from fluxkit.physics import similarity
from fluxkit.physics.constants import GRAVITY

_WIDEST_STABILITY = 1e3
_TESTED_STABILITY = (-2.0, 1.0)
#: Below this the wind hardly matters, and the functions let the least gradient carry any flux.
_FREE_CONVECTION = -10.0
_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(8)


class AerodynamicOptions(GradientOptions):
    family: Literal["dyer", "businger", "hogstrom"] = "dyer"
    """Whose similarity functions are used: those of Dyer (1974), of Businger et al. (1971), or of Hogstrom (1996) for
    momentum and Hogstrom (1988) for scalars. The von Karman constant is 0.35 for `businger` and otherwise 0.40."""
    friction_velocity: Literal["measured", "profile"] | None = None
    """Where the friction velocity comes from. `measured` takes USTAR from an input, and `profile` finds it from WS at
    the pair's two heights. By default it is `measured` if an input holds USTAR."""
    stability: Literal["gradient", "measured", "neutral"] | None = None
    """Where the Obukhov length comes from. `gradient` solves for it from the profiles, `measured` takes MO_LENGTH from
    an input, and `neutral` makes no correction for stability. By default it is `gradient` if TA has a profile, and
    otherwise `measured`."""
    min_wind: NonNegative = STALLING_WIND
    """The lowest wind speed that is trusted [m s-1], since cups stall. Where the friction velocity comes from the wind
    profile, a period with less wind at the lower height gets no flux."""
    sublayer: Literal["none", "cellier_brunet", "simpson_foliated", "simpson_senescent"] = "none"
    """How the scalars' diffusivity is corrected within the roughness sublayer. `cellier_brunet` raises it below
    `sublayer_top`. `simpson_foliated` and `simpson_senescent` take the factors that Simpson et al. (1998) measured over
    a deciduous forest, which start at 1.2 canopy heights."""
    reference: InputName | None = None
    """The name of an eddy-covariance input. Its fluxes are compared with those that similarity theory gives from the
    gradients, and the ratio is reported as H_ENHANCEMENT and so on. That ratio is not applied to the fluxes."""

    def account(self) -> str:
        family = {
            "dyer": "Dyer (1974)",
            "businger": "Businger et al. (1971)",
            "hogstrom": "Hogstrom (1996) for momentum and Hogstrom (1988) for scalars",
        }
        source = "Cellier and Brunet (1992)" if self.sublayer == "cellier_brunet" else "Simpson et al. (1998)"
        sublayer = "" if self.sublayer == "none" else f", corrected for the roughness sublayer after {source}"
        return (
            "Fluxes were computed by the aerodynamic method from differences in potential temperature and dry mixing "
            f"ratio, with the integrated functions of {family[self.family]}{sublayer}. {self.precision_account()}"
        )


def aerodynamic(inputs: Inputs, options: AerodynamicOptions) -> Computation:
    """Fluxes of heat, vapour and gases by the aerodynamic method.

    Each flux is a difference between two heights, in potential temperature or dry mixing ratio, times a conductance
    from Monin-Obukhov similarity. Every scalar with a profile gets a flux, for each pair of heights above the canopy.
    The similarity functions have been tested for z/L from -2 to 1, and above the roughness sublayer; other results
    are flagged, and below a z/L of -10 there is no flux.

    Needs
    -----
    TA
        Air temperature at two or more heights. One height is enough if stability is taken from MO_LENGTH or as
        neutral, but there is then no H. The site must have a `canopy_height` or a `displacement_height`.
    USTAR or WS
        A measured friction velocity, or the wind speed at the same heights.
    RH, CO2_MIXING_RATIO
        Optional. Any measure of humidity or of a gas at those heights adds its flux.
    PA
        Optional where the site has an altitude.

    Returns
    -------
    xarray.Dataset
        On (time, height, sensor). A pair's `height` is its upper one. Where there are several pairs, `sensor` names
        the lower height, as in "from 3 m". Each flux has a flag, such as H_FLAG, that says why it is missing or in
        doubt.

    Main outputs
    ------------
    H, LE
        Sensible and latent heat flux [W m-2], positive upward. Each only where its scalar has a profile.
    FC
        CO2 flux [umol m-2 s-1], positive upward. Only with a profile of CO2; other gases give theirs likewise.
    X_UNCERTAINTY
        One standard deviation of the flux X, in its unit, from the sensors' `precision` alone.
    USTAR
        Friction velocity [m s-1].
    MO_LENGTH
        Obukhov length [m].
    K_SCALAR
        Eddy diffusivity of heat and gases between the two heights [m2 s-1].

    References
    ----------
    Dyer (1974); Businger et al. (1971); Hogstrom (1988); Hogstrom (1996); Cellier and Brunet (1992);
    Simpson et al. (1998).

    Examples
    --------
    At noon (11:00 UTC) of a simulated day, the true H and LE are 179 and 417 W m-2, and USTAR is 0.45 m s-1:

    >>> import fluxkit
    >>> fluxes = fluxkit.aerodynamic(fluxkit.simulated("weather"), heights=[3, 8])
    >>> noon = fluxes.sel(time="2024-06-21 11:00").squeeze()
    >>> print(f"H {noon['H']:.0f}, LE {noon['LE']:.0f} W m-2, USTAR {noon['USTAR']:.2f} m s-1")
    H 179, LE 415 W m-2, USTAR 0.45 m s-1
    """
    profiles = find_profiles(inputs)
    friction = options.friction_velocity or ("measured" if "USTAR" in inputs else "profile")
    stability = options.stability or ("gradient" if HEAT in profiles else "measured")
    options = options.model_copy(update={"friction_velocity": friction, "stability": stability})
    if not (inputs.site.canopy_height or inputs.site.displacement_height):
        raise RecipeError("heights count from the displacement plane; give the site's canopy_height")
    if friction == "measured":
        inputs.holders("USTAR", remedy="add an eddy_covariance step, or set `friction_velocity: profile`")
    if stability == "measured":
        inputs.holders(
            "MO_LENGTH", remedy="add a profile of TA or an eddy_covariance step, or set `stability: neutral`"
        )

    needed = [WIND] if friction == "profile" else []
    if stability == "gradient":
        needed.append(HEAT)
    if missing := [entity for entity in needed if entity not in profiles]:
        raise inputs.lacking("USTAR, or WS at two heights" if WIND in missing else "TA at two heights")
    usable = [one.heights.intersection(*(profiles[other].heights for other in needed)) for one in profiles.values()]
    wanted = [profiles[entity].variable for entity in needed]
    what = " and ".join(wanted if HEAT in needed else ["a scalar", *wanted])
    pairs = choose_pairs(usable, what, inputs, options, corrected=options.sublayer != "none")
    profiles = {entity: one for entity, one in profiles.items() if any(set(pair) <= one.heights for pair in pairs)}

    named = {}
    if options.reference:
        reference = inputs.named(options.reference, "reference")
        if not ("USTAR" in reference and "MO_LENGTH" in reference):
            raise RecipeError(
                f"{reference.name} lacks USTAR or MO_LENGTH; name an eddy_covariance step", ("reference",)
            )
        fluxes = [flux_of(entity) for entity in profiles if entity != WIND]
        named = {reference.name: ["USTAR", "MO_LENGTH", *(name for name in fluxes if name in reference)]}
    fields = gather(inputs, profiles, ["USTAR", "MO_LENGTH"], named)
    return by_period(_fluxes, pairs, profiles, fields, options, fits=bool(options.reference))


@dataclass(frozen=True)
class _AirBetween:
    """The air between each pair of heights, which count from the displacement plane here."""

    options: AerodynamicOptions
    lower: Any
    upper: Any
    displacement: Any
    canopy: Any
    sublayer_top: Any

    @property
    def family(self) -> similarity.Family:
        return similarity.FAMILIES[self.options.family]

    @property
    def arrays(self) -> tuple[Any, ...]:
        return self.lower, self.upper, self.displacement, self.canopy, self.sublayer_top

    def friction_velocity(self, wind: Any, inverse_length: Any) -> Any:
        """`wind` is the friction velocity itself where that is measured, else the rise in wind."""
        if self.options.friction_velocity == "measured":
            return wind
        return self.family.von_karman * wind / self.family.momentum_integral(self.lower, self.upper, inverse_length)

    def conductance(self, friction_velocity: Any, inverse_length: Any) -> Any:
        """By similarity alone."""
        integral = self.family.scalar_integral(self.lower, self.upper, inverse_length)
        return self.family.von_karman * friction_velocity / integral

    def enhancement(self, inverse_length: Any) -> Any:
        """The pair's: each height's factor counts by its share of the resistance."""
        if self.options.sublayer == "none":
            return 1 + 0 * inverse_length
        plain = corrected = 0.0
        for node, weight in zip(_NODES, _WEIGHTS, strict=True):
            above = self.lower * (self.upper / self.lower) ** ((node + 1) / 2)
            height, resistance = above + self.displacement, weight * self.family.phi_h(above * inverse_length)
            if self.options.sublayer == "cellier_brunet":
                factor = similarity.cellier_brunet_enhancement(height, self.sublayer_top, self.displacement)
            else:
                foliated = self.options.sublayer == "simpson_foliated"
                factor = similarity.simpson_enhancement(height / self.canopy, above * inverse_length, foliated)
            plain, corrected = plain + resistance, corrected + resistance / factor
        return plain / corrected

    def solve(self, wind: xr.DataArray, buoyancy: xr.DataArray) -> xr.DataArray:
        """The inverse Obukhov length that the fluxes it implies give back; NaN where there is none."""

        def misfit(inverse_length: Any, wind: Any, buoyancy: Any, *arrays: Any) -> Any:
            layer = _AirBetween(self.options, *arrays)
            friction = layer.friction_velocity(wind, inverse_length)
            conductance = layer.conductance(friction, inverse_length) * layer.enhancement(inverse_length)
            return inverse_length - self.family.von_karman * conductance * buoyancy / friction**3

        arrays = xr.broadcast(wind, buoyancy, *self.arrays)
        values = [array.values for array in arrays]
        widest = _WIDEST_STABILITY / values[3]
        bracket = np.where(values[1] < 0, -widest, 0), np.where(values[1] < 0, 0, widest)
        root = find_root(misfit, bracket, args=tuple(values), tolerances={"xrtol": 1e-11})
        return arrays[0].copy(data=np.where(root.success, root.x, np.nan))


def _fluxes(
    pairs: list[tuple[float, float]], profiles: dict[str, Profile], fields: Fields, options: AerodynamicOptions
) -> xr.Dataset:
    mast = Mast(pairs, profiles, fields, options)
    displacement = fields.displacement_height
    lower, upper = ((height - displacement).where(height > displacement) for height in (mast.lower, mast.upper))
    layer = _AirBetween(options, lower, upper, displacement, fields.canopy_height, mast.sublayer_top)
    measured = {entity: mast.difference(entity) for entity in mast.scalars}
    if options.friction_velocity == "measured":
        error = xr.full_like(mast.axes, mast.precision("USTAR"))
        measured[WIND] = Difference(fields.at("USTAR", mast.axes), {"USTAR": error})
        stalled = xr.zeros_like(mast.axes, bool)
    else:
        measured[WIND], stalled = mast.difference(WIND), mast.reading(profiles[WIND], mast.lower) < options.min_wind
    given = 1 / fields.at("MO_LENGTH", mast.axes) if options.stability == "measured" else xr.zeros_like(mast.axes)

    def buoyancy(values: Arrays) -> xr.DataArray:
        """The rise in virtual potential temperature, as an acceleration."""
        return GRAVITY * (
            values[HEAT] / mast.temperature + 0.378 * (1 - mast.vapor) * values.get("H2O", 0 * given).fillna(0)
        )

    def model(values: Arrays) -> Arrays:
        wind = values[WIND].where((values[WIND] > 0) & ~stalled)
        inverse_length = layer.solve(wind, buoyancy(values)) if options.stability == "gradient" else given
        friction = layer.friction_velocity(wind, inverse_length)
        conductance = layer.conductance(friction, inverse_length) * layer.enhancement(inverse_length)
        fluxes = {entity: -mast.carrier(entity) * conductance * values[entity] for entity in mast.scalars}
        return fluxes | {"friction": friction, "conductance": conductance, "inverse_length": inverse_length}

    results, errors = propagated(model, measured)
    values = {name: one.value for name, one in measured.items()}
    wind, inverse_length, friction = values[WIND], results["inverse_length"], results["friction"]
    outputs: dict[str, Output] = {}
    supercritical = unsolved = xr.zeros_like(mast.axes, bool)
    if options.stability == "gradient":
        if options.friction_velocity == "profile":
            outputs["RI"] = richardson = buoyancy(values) * mast.depth / wind**2
            supercritical = inverse_length.isnull() & (richardson >= layer.family.critical_richardson)
        unsolved = inverse_length.isnull() & (wind > 0) & buoyancy(values).notnull() & ~supercritical
    below_tables = layer.enhancement(xr.zeros_like(mast.axes)).isnull() & lower.notnull()
    faults = mast.faults(
        no_wind_shear=wind <= 0,
        wind_below_minimum=stalled,
        past_critical_richardson=supercritical,
        below_sublayer_tables=below_tables,
        not_converged=unsolved & ~stalled & ~below_tables,
    )
    stability = (lower * upper) ** 0.5 * inverse_length
    untested = (stability < _TESTED_STABILITY[0]) | (stability > _TESTED_STABILITY[1])

    doubts = {"beyond_tested_stability": untested, "far_beyond_tested_stability": stability < _FREE_CONVECTION}
    outputs = flux_outputs(mast, mast.scalars, results, errors, faults, **doubts) | outputs
    if options.friction_velocity == "measured":
        given_friction = passed_on(fields.aside().reading_at("USTAR", mast.axes))
        outputs |= {name: output for name, output in given_friction.items() if name != "USTAR"}
    else:
        missing = friction.isnull() & ~faults.raised
        outputs["USTAR_FLAG"] = faults.also(
            input_missing=missing, in_roughness_sublayer=mast.lower < mast.sublayer_top, **doubts
        )
    outputs |= dict.fromkeys(["MO_LENGTH_ORIGIN", "ZL_ORIGIN"], Origins.always(Origin.DERIVED))
    momentum = layer.family.von_karman * friction / layer.family.momentum_integral(lower, upper, inverse_length)
    outputs |= mast.outputs(results["conductance"]) | {
        "K_MOMENTUM": momentum * mast.depth,
        "USTAR": friction.where(lower.notnull()),
        "USTAR_UNCERTAINTY": errors["friction"].where(lower.notnull()),
        "MO_LENGTH": 1 / inverse_length,
        "ZL": upper * inverse_length,
    }
    if options.sublayer != "none":
        outputs["ENHANCEMENT"] = layer.enhancement(inverse_length)
    outputs |= _measured_enhancement(mast, layer, values, options.reference)
    return labelled(
        outputs,
        fields,
        mast.presence,
        {"USTAR": [] if options.friction_velocity == "measured" else ["WS", "TA", "MO_LENGTH"]},
    )


def _measured_enhancement(
    mast: Mast, layer: _AirBetween, differences: Arrays, reference: str | None
) -> dict[str, Output]:
    """The reference's flux over what similarity theory makes of the gradient with the reference's own turbulence."""
    if reference is None:
        return {}
    fields, outputs = mast.fields.without_doubts(), dict[str, Output]()
    inverse_length = 1 / fields.at("MO_LENGTH", mast.axes, reference)
    conductance = layer.conductance(fields.at("USTAR", mast.axes, reference), inverse_length)
    member = stability_classes((layer.lower * layer.upper) ** 0.5 * inverse_length)
    for entity in mast.scalars:
        if fields.holders(name := flux_of(entity), reference):
            true, expected = (
                fields.reading_at(name, mast.axes, reference).measured,
                -mast.carrier(entity) * conductance * differences[entity],
            )
            # The gradient is the noisier of the two, so it is the one regressed.
            offered = Pairs(true, expected, member)
            wild = offered.wild(through_origin=True)
            pairs = offered.without(wild)
            factor = (pairs.mean(true**2) / pairs.mean(true * expected)).where(pairs.count > 2)
            words = f"measured diffusivity for {name} over that of similarity theory"
            outputs |= {f"{name}_ENHANCEMENT": Quantity(factor, "1", words), f"{name}_ENHANCEMENT_N": pairs.counted()}
            outputs[f"{name}_ENHANCEMENT_LEFT_OUT"] = left_out(wild)
            outputs[f"{name}_ENHANCEMENT_R2"] = Quantity(pairs.r2, "1", "squared correlation of the two fluxes")
    return outputs


METHOD = Method(aerodynamic, AerodynamicOptions)
