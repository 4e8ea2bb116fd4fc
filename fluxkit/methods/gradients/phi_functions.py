"""The dimensionless gradients of similarity theory, as a mast and a sonic measure them."""

import xarray as xr

from fluxkit.engine.declaring import Method
from fluxkit.engine.fields import Fields
from fluxkit.engine.graph.computation import Computation, by_period
from fluxkit.engine.inputs import Inputs
from fluxkit.engine.outputs import Output, Quantity, labelled
from fluxkit.engine.readings import Reading
from fluxkit.errors import RecipeError, warn
from fluxkit.methods.gradients.differences import Difference, Mast, flux_of
from fluxkit.methods.gradients.errors import Arrays, propagated
from fluxkit.methods.gradients.options import STALLING_WIND, GradientOptions
from fluxkit.methods.gradients.pairs import choose_pairs, gather
from fluxkit.methods.shared.profiles import HEAT, WIND, Profile, find_profiles
from fluxkit.model import variables
from fluxkit.model.flags import Flag
from fluxkit.model.schema import NonNegative
from fluxkit.physics import air, eddy_fluxes
from fluxkit.physics.constants import WATER_MOLAR_MASS
from fluxkit.physics.similarity import DYER

#: Their fluxes come from the gradients, and would only give back what those methods assume.
_FROM_GRADIENTS = ("aerodynamic", "wind_profile", "bowen_ratio", "modified_bowen_ratio")
#: In standard errors. A ratio to a smaller flux can take any value.
_LEAST_FLUX = 2.0


class PhiFunctionsOptions(GradientOptions):
    min_wind: NonNegative = STALLING_WIND
    """The lowest wind speed that is trusted [m s-1], since cups stall. A period with less wind at the lower height gets
    no PHI_M."""

    def account(self) -> str:
        return (
            "Dimensionless gradients were computed from differences in wind, potential temperature and dry mixing "
            f"ratio and from measured fluxes, with von Karman's constant as {DYER.von_karman:.2f}. They were referred "
            "to the geometric mean of the two heights above the displacement plane, with the profile between them "
            f"shaped after Dyer (1974). {self.precision_account()}"
        )


def phi_functions(inputs: Inputs, options: PhiFunctionsOptions) -> Computation:
    """Measured dimensionless gradients, phi, with the z/L at which they hold.

    This tests whether the similarity functions hold at a site. For the wind, ``phi = k * (z - d) / u* * dU/dz``, with
    ``k = 0.40`` and the displacement height ``d``. A scalar's phi has its own gradient, and minus its kinematic flux
    over ``u*`` in place of ``u*``. The values hold at the geometric mean of a pair's two heights above the
    displacement plane. There is none where the flux or ``u*`` is within two standard errors of zero.

    Needs
    -----
    USTAR, H
        Measured fluxes, as from `eddy_covariance`. Filled values and the results of flux-gradient methods are not
        used. The site must have a `canopy_height` or a `displacement_height`.
    WS, TA
        Either or both at two or more heights above the canopy. TA is always needed at one height at least.
    LE, RH, FC, CO2_MIXING_RATIO
        Optional. Each gas with both a measured flux and a profile, in any measure, gets a phi.
    PA
        Optional where the site has an altitude.

    Returns
    -------
    xarray.Dataset
        On (time, height, sensor). A pair's `height` is its upper one. Where there are several pairs, `sensor` names
        the lower height, as in "from 3 m". Each phi has a flag, such as PHI_M_FLAG. `fluxkit.plot.phi` draws them.

    Main outputs
    ------------
    PHI_M
        Dimensionless wind shear [1]. Only with a profile of WS.
    PHI_H
        Dimensionless gradient of potential temperature [1]. Only with a profile of TA.
    PHI_H2O, PHI_CO2
        The same for these and other gases [1]. Each only with its flux and its profile.
    X_UNCERTAINTY
        One standard deviation of the phi X [1], from the sensors' `precision` and the errors of the fluxes.
    ZL_PAIR
        The stability parameter z/L at the height where the phis hold [1].

    References
    ----------
    Dyer (1974), for the shape of the profile between the two heights.

    Examples
    --------
    The simulated air follows Dyer's functions, which give 0.78 and 0.61 at this stability:

    >>> import fluxkit
    >>> phi = fluxkit.phi_functions(fluxkit.simulated("weather"), fluxkit.simulated("fluxes"), heights=[3, 8])
    >>> noon = phi.sel(time="2024-06-21 11:00").squeeze()
    >>> print(f"z/L {noon['ZL_PAIR']:.2f}: PHI_M {noon['PHI_M']:.2f}, PHI_H {noon['PHI_H']:.2f}")
    z/L -0.10: PHI_M 0.78, PHI_H 0.61
    """
    if not (inputs.site.canopy_height or inputs.site.displacement_height):
        raise RecipeError("heights count from the displacement plane; give the site's canopy_height")
    independent = [source for source in inputs.sources if source.provenance.method not in _FROM_GRADIENTS]
    for source in inputs.sources:
        if source not in independent:
            warn(f"the fluxes of {source.name} come from the gradients themselves, and are not used")
    held = {name: [one.name for one in independent if name in one] for name in _fluxes_wanted(inputs)}
    held = {name: sources for name, sources in held.items() if sources}
    if missing := [name for name in ("USTAR", "H") if name not in held]:
        raise inputs.lacking(f"a measured {' and '.join(missing)}", "add an eddy_covariance step")

    profiles = find_profiles(inputs)
    tested = [entity for entity in profiles if _flux_name(entity) in held]
    pairs = choose_pairs([profiles[entity].heights for entity in tested], "wind or a scalar", inputs, options)
    profiles = {entity: one for entity, one in profiles.items() if any(set(pair) <= one.heights for pair in pairs)}
    named = {one.name: [name for name, sources in held.items() if one.name in sources] for one in independent}
    return by_period(_phis, pairs, profiles, held, gather(inputs, profiles, [], named), options)


def _fluxes_wanted(inputs: Inputs) -> list[str]:
    """Those of the Obukhov length, and those that go with a profile."""
    return list(dict.fromkeys(["USTAR", "H", "LE", *map(_flux_name, find_profiles(inputs))]))


def _flux_name(entity: str) -> str:
    return "USTAR" if entity == WIND else flux_of(entity)


def _phi_name(entity: str) -> str:
    return {WIND: "PHI_M", HEAT: "PHI_H"}.get(entity, f"PHI_{entity}")


def _phis(
    pairs: list[tuple[float, float]],
    profiles: dict[str, Profile],
    held: dict[str, list[str]],
    fields: Fields,
    options: PhiFunctionsOptions,
) -> xr.Dataset:
    mast = Mast(pairs, profiles, fields, options)
    entities = [entity for entity in profiles if _flux_name(entity) in held]
    readings = {name: fields.reading_at(name, mast.axes, sources) for name, sources in held.items()}
    fluxes = {name: _measured_flux(reading, mast) for name, reading in readings.items()}
    displacement = fields.displacement_height
    lower, upper = ((height - displacement).where(height > displacement) for height in (mast.lower, mast.upper))
    inverse_length = 1 / _obukhov_length(fluxes, mast)
    stability = (lower * upper) ** 0.5 * inverse_length
    # A difference gives the mean of phi over the layer. Theory tells only how that mean compares with phi midway.
    momentum_shape = DYER.phi_m(stability) / DYER.momentum_integral(lower, upper, inverse_length)
    scalar_shape = DYER.phi_h(stability) / DYER.scalar_integral(lower, upper, inverse_length)

    def model(values: Arrays) -> Arrays:
        phis = {}
        for entity in entities:
            if entity == WIND:
                scale, shape = values["USTAR"], momentum_shape
            else:
                scale, shape = -values[flux_of(entity)] / (mast.carrier(entity) * values["USTAR"]), scalar_shape
            phis[entity] = DYER.von_karman * values[entity] / scale * shape
        return phis

    phis, errors = propagated(model, {entity: mast.difference(entity) for entity in entities} | fluxes)
    outputs: dict[str, Output] = {}
    for entity in entities:
        faults = _faults(entity, fluxes, mast, options)
        phi, name = phis[entity].where(~faults.raised), _phi_name(entity)
        error = errors[entity].where(phi.notnull())
        doubts = mast.doubts(entity)
        if entity == HEAT:
            # The few per cent of LE that such an H includes are a large share of a small H.
            is_buoyancy = readings["H"].flag.reasons.get("not_corrected_for_humidity", False)
            doubts["heat_flux_includes_humidity"] = phi.notnull() & is_buoyancy
        outputs[f"{name}_FLAG"] = faults.also(input_missing=phi.isnull() & ~faults.raised, **doubts)
        if variables.find(name):
            outputs |= {name: phi, f"{name}_UNCERTAINTY": error}
        else:
            outputs[name] = Quantity(phi, "1", f"dimensionless gradient of {entity}")
            outputs[f"{name}_UNCERTAINTY"] = Quantity(error, "1", f"uncertainty of {name}, as one standard deviation")
    outputs |= {
        "ZL_PAIR": stability.where(~mast.in_canopy),
        "LOWER_HEIGHT": mast.lower,
        "PA_FLAG": mast.pressure_flag,
    }
    return labelled(outputs, fields, mast.presence, _sources_of_doubt(entities, profiles))


def _measured_flux(reading: Reading, mast: Mast) -> Difference:
    """With its own random error, or else the stated precision. Filled values are left out."""
    error = reading.companion("error").fillna(reading.companion("uncertainty")).fillna(mast.precision(reading.name))
    return Difference(reading.measured, {reading.name: error})


def _obukhov_length(fluxes: dict[str, Difference], mast: Mast) -> xr.DataArray:
    """From the fluxes, since an input's own may rest on another von Karman constant."""
    heat = fluxes["H"].value / mast.carrier(HEAT)
    latent = fluxes["LE"].value.fillna(0) if "LE" in fluxes else 0
    vapor = latent / (WATER_MOLAR_MASS * air.latent_heat(mast.temperature))
    density = air.air_density(mast.temperature, mast.pressure, mast.vapor)
    buoyancy = eddy_fluxes.buoyancy_flux(heat, vapor, mast.temperature, density)
    return eddy_fluxes.obukhov_length(fluxes["USTAR"].value, buoyancy, mast.temperature, DYER.von_karman)


def _faults(entity: str, fluxes: dict[str, Difference], mast: Mast, options: PhiFunctionsOptions) -> Flag:
    friction, own = fluxes["USTAR"], fluxes[_flux_name(entity)]
    too_small = (friction.value <= _LEAST_FLUX * friction.error) | (abs(own.value) <= _LEAST_FLUX * own.error)
    faults = mast.faults(flux_within_error=too_small)
    if entity == WIND:
        return faults.also(wind_below_minimum=mast.reading(mast.profiles[WIND], mast.lower) < options.min_wind)
    return faults


def _sources_of_doubt(entities: list[str], profiles: dict[str, Profile]) -> dict[str, list[str]]:
    """A doubt of one gas is none of the wind's phi. Vapour's flux adds little to z/L."""
    behind = {}
    for entity in entities:
        names = ["USTAR", "H", _flux_name(entity), profiles[entity].variable]
        if entity not in (WIND, HEAT):
            names += ["TA", "PA", "VAPOR_PRESSURE"]
        behind[_phi_name(entity)] = names
    return behind


METHOD = Method(phi_functions, PhiFunctionsOptions)
