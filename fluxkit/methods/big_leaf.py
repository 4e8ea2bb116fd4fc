"""The canopy as one leaf (Verma et al. 1986)."""

import math
from typing import Self

import numpy as np
import xarray as xr
from pydantic import model_validator

from fluxkit.engine.declaring import Method, Options
from fluxkit.engine.fields import AIR, HUMIDITY, Fields
from fluxkit.engine.graph.computation import Computation, by_period
from fluxkit.engine.inputs import Inputs
from fluxkit.engine.outputs import Output, labelled
from fluxkit.errors import RecipeError
from fluxkit.methods.shared.daylight import LIGHT, NIGHT_RADIATION, sunlight
from fluxkit.methods.shared.energy import ENERGY, EnergyOptions, available_energy
from fluxkit.model.flags import Flag
from fluxkit.model.schema import DAY, Duration, InputName, NonNegative, VonKarman, default
from fluxkit.physics import air, conductance, eddy_fluxes
from fluxkit.physics import big_leaf as leaf
from fluxkit.physics.constants import VON_KARMAN, WATER_DENSITY
from fluxkit.physics.similarity import DYER

#: The most water that a canopy holds, in m: 0.2 mm on each of five layers of leaves. The rest drips off.
_WATER_CAPACITY = 1e-3
#: Water that came longer ago than this, in s, is taken to have gone.
_WATER_MEMORY = 2 * DAY
_USUAL_TEMPERATURE = 288.15  # K


class BigLeafOptions(EnergyOptions, Options):
    stability_correction: bool = True
    """Whether to allow for stability, by multiplying the resistance to momentum by the ratio of the flux-gradient
    functions for vapour and momentum. The ratio is below 1 in unstable air, and 1 otherwise."""
    kb_inverse: NonNegative | None = None
    """The parameter kB-1 [1], which sets the excess resistance of vapour over momentum to
    ``kb_inverse / (von_karman * USTAR)``. By default it is 1.85, from the diffusivities of heat and vapour."""
    leaves: InputName | None = None
    """The name of a `leaf_conductance` input. The excess resistance is then that of all the leaves' boundary layers in
    parallel, and `kb_inverse` must be left out."""
    drying_time: Duration = default("6h")
    """The shortest time after rain for which R_C is flagged `wet_canopy`. The flag stays for longer if the water on the
    leaves has not yet evaporated."""
    von_karman: VonKarman = VON_KARMAN
    """Von Karman's constant [1]."""

    @model_validator(mode="after")
    def _one_excess_resistance(self) -> Self:
        if self.leaves and self.kb_inverse is not None:
            raise ValueError("leaves and kb_inverse both set the excess resistance; keep one")
        return self

    def account(self) -> str:
        kb_inverse = leaf.KB_INVERSE if self.kb_inverse is None else self.kb_inverse
        excess = "from the leaves' own conductance" if self.leaves else f"with kB-1 = {kb_inverse:.3g}"
        return (
            f"Aerodynamic resistance followed Verma et al. (1986), with{'' if self.stability_correction else 'out'} "
            f"a stability correction and with the excess resistance {excess}. Canopy resistance came from inverting "
            "the Penman-Monteith equation, and decoupling followed McNaughton and Jarvis (1983)."
        )


def big_leaf(inputs: Inputs, options: BigLeafOptions) -> Computation:
    """Aerodynamic and canopy resistances, and the decoupling factor Omega.

    The canopy is taken as one large leaf, and the Penman-Monteith equation is solved for its resistance to water
    vapour. The fluxes may come from any method or from anyone's table. There is a result at each height and sensor
    that has LE.

    Needs
    -----
    LE, USTAR, WS, TA
        Latent heat flux, friction velocity, wind speed and air temperature.
    RH or VPD
        Or any other measure of humidity.
    NETRAD, G
        Or AVAILABLE_ENERGY, as from `energy_balance`. The option `soil_heat_fraction` can stand in for G.
    ZL or MO_LENGTH or H
        For the stability correction. The last two also need the site's `canopy_height`.
    PA, P, SW_IN
        Optional. Pressure otherwise follows from the altitude. Rain tells when the leaves are wet, and sunlight
        when it is night.

    Returns
    -------
    xarray.Dataset
        On (time, height, sensor). R_C_FLAG says why an R_C is missing or in doubt.

    Main outputs
    ------------
    R_C
        Canopy resistance to water vapour [s m-1]. NaN at night, with dew, and where it would be negative.
    GC_MOLAR
        Canopy conductance [mol m-2 s-1].
    R_AV
        Aerodynamic resistance to water vapour [s m-1].
    OMEGA
        Decoupling factor [1]: near 0 where the stomata control evaporation, and near 1 where radiation does.

    References
    ----------
    Verma et al. (1986); McNaughton and Jarvis (1983).

    Examples
    --------
    >>> import fluxkit
    >>> canopy = fluxkit.big_leaf(fluxkit.simulated("fluxes"), fluxkit.simulated("weather"))
    >>> noon = canopy.sel(time="2024-06-21 11:00", height=3, sensor="main")
    >>> print(f"{noon['R_C']:.0f} s m-1, Omega {noon['OMEGA']:.2f}")
    83 s m-1, Omega 0.54
    """
    needs = {
        "LE": "add a flux step, or map it",
        "USTAR": "an eddy_covariance, aerodynamic or wind_profile step gives it",
        "WS": "map an anemometer, or add an eddy_covariance step",
        "TA": "",
        " or ".join(HUMIDITY): "map any one",
        **options.energy_needs(inputs),
    }
    has_height = bool(inputs.site.canopy_height or inputs.site.displacement_height)
    has_height &= "LE" not in inputs or any(z > 0 for source in inputs.holders("LE") for z in source.heights)
    if options.stability_correction:
        needs["ZL or MO_LENGTH or H" if has_height else "ZL"] = (
            "H or MO_LENGTH can stand in, given the sensor's height and the site's canopy_height; "
            "or set `stability_correction: false`"
        )
    inputs.require(needs)
    if options.leaves and "GB_CANOPY" not in inputs.named(options.leaves, "leaves"):
        raise RecipeError(
            f"{options.leaves} holds no GB_CANOPY; name a leaf_conductance step with foliage", ("leaves",)
        )
    names = ["LE", "H", "USTAR", "WS", "ZL", "MO_LENGTH", "P", *AIR, *ENERGY, *LIGHT]
    named = {options.leaves: ["GB_CANOPY"]} if options.leaves else {}
    fields = inputs.fields(names, inputs.span_of("LE"), named=named)
    wet_for = math.ceil(max(options.drying_time, _WATER_MEMORY) / inputs.periods.interval)
    return by_period(_analysis, fields, options, before=wet_for + options.neighbours, after=options.neighbours)


def _analysis(fields: Fields, options: BigLeafOptions) -> xr.Dataset:
    evaporation = fields.reading("LE")
    latent = evaporation.values
    temperature, (pressure, pressure_flag) = fields.at("TA", latent), fields.pressure(latent)
    vapor_pressure = fields.vapor_pressure(latent, temperature, pressure)
    deficit = air.saturation_vapor_pressure(temperature) - vapor_pressure
    slope, gamma = air.saturation_slope(temperature), air.psychrometric_constant(temperature, pressure)
    capacity = air.volumetric_heat_capacity(temperature, pressure, (vapor_pressure / pressure).fillna(0))
    energy, terms = available_energy(fields, latent, options)

    aerodynamic, resistances = _aerodynamic(fields, latent, temperature, capacity, options)
    canopy = leaf.canopy_resistance(latent, energy, deficit, aerodynamic, slope, gamma, capacity)
    light = sunlight(fields, latent)
    flag = Flag(
        {
            "input_missing": (latent + energy + deficit + aerodynamic).isnull(),
            "night": (light < NIGHT_RADIATION) | (light.isnull() & (energy <= 0)),
            "dew_or_no_evaporation": latent <= 0,
            "negative_resistance": (canopy <= 0) & (latent > 0),
        }
    )
    canopy = canopy.where(~flag.raised)
    equilibrium = leaf.equilibrium_evaporation(energy, slope, gamma)
    # Dew blinds gas analysers, so where LE has a gap, Penman's rate for a wet surface stands in.
    when_wet = equilibrium + (capacity * deficit / (aerodynamic * (slope + gamma))).fillna(0)
    wet = _is_wet(fields, latent.fillna(when_wet), temperature, options.drying_time)
    within = (latent["height"] > 0) & (latent["height"] < fields.canopy_height)
    climatological = leaf.climatological_resistance(deficit, energy.where(energy > 0), gamma, capacity)
    outputs: dict[str, Output] = {
        "R_C": canopy,
        "R_C_FLAG": flag.also(wet_canopy=wet, within_canopy=within),
        **resistances,
        "GC": 1 / canopy,
        "GC_MOLAR": conductance.to_molar(1 / canopy, temperature, pressure),
        "OMEGA": leaf.omega(canopy, aerodynamic, slope, gamma),
        "LE_EQUILIBRIUM": equilibrium,
        "LE_IMPOSED": leaf.imposed_evaporation(deficit, canopy, gamma, capacity),
        "R_I": climatological,
        "BOWEN_RATIO_PREDICTED": leaf.bowen_ratio(canopy, aerodynamic, climatological, slope, gamma),
    }
    if "H" in fields:
        outputs["BOWEN_RATIO"] = fields.at("H", latent) / latent.where(latent > 0)
    of_air = ("WS", "USTAR", "ZL", "MO_LENGTH", "H", "GB_CANOPY")
    return labelled(outputs | terms | {"PA_FLAG": pressure_flag}, fields, evaporation, {"R_AV": of_air})


def _aerodynamic(
    fields: Fields, axes: xr.DataArray, temperature: xr.DataArray, capacity: xr.DataArray, options: BigLeafOptions
) -> tuple[xr.DataArray, dict[str, Output]]:
    wind, friction = (fields.at(name, axes).where(lambda speed: speed > 0) for name in ("WS", "USTAR"))
    momentum = wind / friction**2
    if options.leaves:
        leaves = fields.get("GB_CANOPY", options.leaves).mean(["height", "sensor"])
        excess = 1 / conductance.convert(leaves, "heat", "vapor") + xr.zeros_like(momentum)
    else:
        kb_inverse = leaf.KB_INVERSE if options.kb_inverse is None else options.kb_inverse
        excess = leaf.excess_resistance(friction, kb_inverse, options.von_karman)
    ratio = xr.ones_like(momentum)
    if options.stability_correction:
        heat = fields.at_or_nan("H", axes) / capacity
        length = fields.at_or_nan("MO_LENGTH", axes).fillna(
            eddy_fluxes.obukhov_length(friction, heat, temperature, options.von_karman)
        )
        above = axes["height"] - fields.displacement_height
        ratio = 1 / DYER.diffusivity_ratio(fields.at_or_nan("ZL", axes).fillna(above.where(above > 0) / length))
    total = ratio * momentum + excess
    flag = Flag({"no_wind": momentum.isnull(), "no_stability": ratio.isnull(), "no_excess_resistance": excess.isnull()})
    parts = {"R_AM": momentum, "R_BV": excess, "STABILITY_RATIO": ratio, "DRAG_COEFFICIENT": (friction / wind) ** 2}
    return total, {"R_AV": total, "R_AV_FLAG": flag, **parts}


def _is_wet(fields: Fields, latent: xr.DataArray, temperature: xr.DataArray, drying_time: float) -> xr.DataArray:
    """Soon after rain, and for as long as the leaves hold rain or dew at the start of a period."""
    interval, rain = fields.periods.interval, fields.at_or_nan("P", latent)
    rains = (rain > 0).cumsum("time")
    has_rained = rains > rains.shift(time=round(drying_time / interval) + 1, fill_value=0)
    # The latent heat varies too little for a gap in the temperature to hide a dewfall.
    evaporated = latent * interval / (air.latent_heat(temperature.fillna(_USUAL_TEMPERATURE)) * WATER_DENSITY)
    gain = rain.fillna(0) - evaporated.fillna(0)
    return has_rained | (_water_held(gain, round(_WATER_MEMORY / interval)) > 0)


def _water_held(gain: xr.DataArray, memory: int) -> xr.DataArray:
    """In m, at the start of each period.

    Each period has its own store, which was empty `memory` periods before, so it does not matter where the run starts.
    """
    gains, held = gain.values, np.zeros(gain.shape)
    for ago in range(min(memory, len(gains) - 1), 0, -1):
        held[ago:] = np.clip(held[ago:] + gains[:-ago], 0, _WATER_CAPACITY)
    return gain.copy(data=held)


METHOD = Method(big_leaf, BigLeafOptions)
