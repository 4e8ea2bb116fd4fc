"""Heat and CO2 stored in the air and the biomass below the flux sensors (Verma et al. 1986, Eq. 2a)."""

from functools import reduce
from operator import or_
from typing import Annotated

import numpy as np
import xarray as xr
from pydantic import Field

from fluxkit.engine.declaring import Method, Options
from fluxkit.engine.fields import HUMIDITY, Fields, vapor_pressure_from
from fluxkit.engine.graph.computation import Computation, by_period
from fluxkit.engine.inputs import Inputs
from fluxkit.engine.outputs import Output, labelled, quality_carried
from fluxkit.engine.readings import Reading, labels_of
from fluxkit.errors import RecipeError, warn
from fluxkit.methods.shared.profiles import HEAT, Profile, by_source, find_profiles
from fluxkit.model.equipment.sensors import Cell
from fluxkit.model.flags import Flag
from fluxkit.model.presence import Presence, standing
from fluxkit.model.schema import Positive
from fluxkit.physics import air
from fluxkit.physics.constants import GAS_CONSTANT, WATER_MOLAR_MASS

_STORED = {HEAT: "SH", "H2O": "SLE", "CO2": "SC"}
#: Below a flux sensor higher than this, one level says little of the air beneath it.
_TALL = 5.0


class StorageOptions(Options):
    height: Positive | None = None
    """Height of the top of the air column [m]. By default there is a column below each height that has FC, H or LE.
    Without any flux, the column reaches the top of the profile."""
    biomass: Annotated[float, Field(gt=0, le=1000)] | None = None
    """Fresh mass of the plants above the ground [kg m-2], which is taken to be spread evenly up to the top of the
    canopy. With it, the result includes SB, the heat that they store."""
    biomass_specific_heat: Annotated[float, Field(ge=500, le=4200)] = 2900
    """Specific heat of the fresh biomass [J kg-1 K-1]. The default is for green wood."""

    def account(self) -> str:
        wood = f" and in {self.biomass:g} kg m-2 of biomass" if self.biomass else ""
        return (
            f"Storage in the air column{wood} followed Verma et al. (1986), from centred differences of period "
            "means, integrated over height by trapezoids."
        )


def storage(inputs: Inputs, options: StorageOptions) -> Computation:
    """Storage of sensible heat, latent heat and CO2 below the sensors, and NEE.

    The rate of change of temperature, humidity and CO2 is integrated from the ground to the height of each flux.
    It works from profiles, or less well from a single height. Storage is positive when the column gains.

    Needs
    -----
    TA
        Air temperature, best at several heights from near the ground to the flux sensor.
    CO2_MIXING_RATIO or CO2 or CO2_DENSITY
        Optional, for SC and NEE.
    RH
        Optional, for SLE and to refer the CO2 to dry air. Any other measure of humidity also serves.
    FC, H, LE
        Optional. Their heights are the tops of the columns, and FC gives NEE.
    PA, T_BIOMASS
        Optional. Pressure otherwise follows from the site's `altitude`, and the biomass is otherwise taken to warm
        as the air in the canopy does.

    Returns
    -------
    xarray.Dataset
        On (time, height, sensor), where the height is that of the column's top. SC_FLAG and its like say where
        levels were missing or too few.

    Main outputs
    ------------
    SH
        Storage of sensible heat in the air [W m-2].
    SLE
        Storage of latent heat in the air [W m-2]. Only with a measure of humidity.
    SC
        Storage of CO2 in the air [umol m-2 s-1]. Only with a measure of CO2.
    SB
        Storage of heat in the biomass [W m-2]. Only with `biomass`.
    NEE
        Net ecosystem exchange, FC + SC [umol m-2 s-1], which is negative for uptake. Only with FC and SC.

    References
    ----------
    Verma et al. (1986), Eq. 2a.

    Examples
    --------
    Below a sensor at 4 m, CO2 rises by 9 umol mol-1 in each half-hour. A cubic metre holds 41 mol of air.

    >>> import fluxkit
    >>> import pandas as pd
    >>> time = pd.date_range("2024-06-01", periods=3, freq="30min", name="time")
    >>> night = pd.DataFrame({"CO2": [400, 409, 418], "TA": 20.0, "FC": 2.0}, time)
    >>> units = {"CO2": "umol mol-1", "TA": "degC", "FC": "umol m-2 s-1"}
    >>> stored = fluxkit.storage(night, height=4, units=units, site={"altitude": 100})
    >>> print(f"SC {stored['SC'].mean():.2f}, NEE {stored['NEE'].mean():.2f} umol m-2 s-1")
    SC 0.82, NEE 2.82 umol m-2 s-1
    """
    inputs.holders("TA")
    profiles = _stand_ins(inputs) | find_profiles(inputs, fewest=1) | find_profiles(inputs)
    profiles = {entity: profiles[entity] for entity in _STORED if entity in profiles}
    held = [name for name in ("FC", "H", "LE") if name in inputs]
    fluxes = [] if options.height else [name for name in held if inputs.presence(name).cells]
    if fluxes:
        columns = reduce(or_, map(inputs.presence, fluxes))
    elif held and not options.height:
        columns = Presence.throughout(inputs.holders(held[0])[0].all_cells)
    else:
        top = options.height or max((max(profile.heights, default=0) for profile in profiles.values()), default=0)
        columns = Presence.throughout([Cell(top, "main")])
    if (highest := max(cell.height for cell in columns.cells)) <= 0:
        raise RecipeError("storage needs the height of the air column; give the sensor's height, or set `height`")
    if highest > _TALL and (single := [one.variable for one in profiles.values() if len(one.heights) == 1]):
        warn(f"one level of {', '.join(single)} stands for {highest:g} m of air, which is poor on calm nights")

    names = ["TA", "PA", "FC", "T_BIOMASS", *fluxes]
    hygrometers = _hygrometers(inputs, profiles["CO2"]) if "CO2" in profiles else []
    named = by_source([*profiles.values(), *hygrometers])
    fields = inputs.fields(names, inputs.span_of(*held or ["TA"]), named=named)
    return by_period(_storage, fields, profiles, hygrometers, columns, fluxes, options, before=1, after=1)


def _stand_ins(inputs: Inputs) -> dict[str, Profile]:
    """For want of any level, what was borrowed or derived, such as a sonic's temperature, shows the change too."""
    stand_ins = {}
    for entity, names in {HEAT: ["TA"], "H2O": HUMIDITY, "CO2": ["CO2_MIXING_RATIO", "CO2", "CO2_DENSITY"]}.items():
        if name := next((name for name in names if name in inputs and inputs.presence(name).cells), None):
            sources = tuple(source.name for source in inputs.holders(name))
            stand_ins[entity] = Profile(name, sources, Presence(inputs.presence(name).installations))
    return stand_ins


def _hygrometers(inputs: Inputs, co2: Profile) -> list[Profile]:
    """Every measure of humidity in every input, with those that were logged beside the CO2 first."""
    sources = sorted(inputs.sources, key=lambda source: source.name not in co2.sources)
    return [Profile(name, (one.name,), one.presence(name)) for one in sources for name in HUMIDITY if name in one]


def _storage(
    fields: Fields,
    profiles: dict[str, Profile],
    hygrometers: list[Profile],
    columns: Presence,
    fluxes: list[str],
    options: StorageOptions,
) -> xr.Dataset:
    """The `columns` stand where any of the `fluxes` does, which may show only in their values."""
    axes = fields.full_over(columns.cells)
    places = {name: fields.aside().reading(name).found for name in fluxes}
    columns = reduce(or_, places.values()) if places else columns
    stands = axes.copy(data=standing(columns.installations, *labels_of(axes), fields.periods, fields.span))
    top = axes["height"].where(stands & (axes["height"] > 0)).transpose(*axes.dims)

    outputs: dict[str, Output] = {}
    computed_from: dict[str, list[str]] = {}
    for entity, profile in profiles.items():
        name = _STORED[entity]
        outputs[name], outputs[f"{name}_FLAG"] = _in_air(fields, entity, profile, hygrometers, top)
        computed_from[name] = [profile.variable]
    if options.biomass:
        heat_capacity = options.biomass * options.biomass_specific_heat
        outputs["SB"], outputs["SB_FLAG"] = _in_biomass(fields, profiles.get(HEAT), heat_capacity, top)
        computed_from["SB"] = ["T_BIOMASS" if "T_BIOMASS" in fields else "TA"]
    fields.borrowed.clear()  # Those were for the profiles' levels, which are not the columns' heights.
    outputs["PA_FLAG"] = fields.pressure(axes)[1]
    exchange: dict[str, Output] = {}
    if "FC" in fields and isinstance(co2 := outputs.get("SC"), xr.DataArray):
        flux = fields.reading_at("FC", axes)
        exchange = {"NEE": flux.values + co2, "NEE_FLAG": outputs["SC_FLAG"], **quality_carried(flux, "NEE")}
        computed_from["NEE"] = ["FC", *computed_from["SC"]]
    present = dict.fromkeys([*outputs, *(f"{name}_SOURCE_HEIGHT" for name in fields.borrowed)], columns)
    present |= dict.fromkeys(exchange, places.get("FC", columns))
    return labelled(exchange | outputs, fields, present, computed_from)


def _in_air(
    fields: Fields, entity: str, profile: Profile, hygrometers: list[Profile], top: xr.DataArray
) -> tuple[xr.DataArray, Flag]:
    """Each sensor is differenced alone, so moving one fakes no gain."""
    reading, values = _levels(fields, profile)
    if entity == "CO2":
        gain, is_diluted = _co2_gain(fields, profile.variable, values, hygrometers)
    else:
        gain, is_diluted = _heat_gain(fields, profile.variable, values), None
    rate = gain.mean("sensor").rename(height="level")
    stands = reading.labelled(reading.is_level if reading.presence.levels else reading.stands)
    stands = stands.any("sensor").rename(height="level")
    stored = _over_column(rate, top)
    highest = rate["level"].where(rate.notnull()).max("level")
    extrapolated = (highest < top / 2) & (top - highest > _TALL)
    if extrapolated.any():
        warn(f"{profile.variable} has no level in the upper half of the column at times; add one near the top")
    reasons = {
        "no_change_measured": stored.isnull(),
        "levels_missing": (stands & rate.isnull()).any("level") & stored.notnull(),
        "single_level": rate.count("level") == 1,
        "upper_half_not_measured": extrapolated,
    }
    if is_diluted is not None:
        reasons["dilution_not_corrected"] = is_diluted.any(["height", "sensor"]) & stored.notnull()
    return stored, Flag(reasons)


def _levels(fields: Fields, profile: Profile) -> tuple[Reading, xr.DataArray]:
    reading = fields.profile(profile.variable, profile.sources)
    return reading, reading.at_levels if reading.presence.levels else reading.values


def _heat_gain(fields: Fields, name: str, values: xr.DataArray) -> xr.DataArray:
    """Sensible or latent, in W m-3."""
    pressure, _ = fields.pressure(values)
    if name == "TA":
        return air.volumetric_heat_capacity(values, pressure) * fields.rate_of_change(values)
    temperature = fields.at("TA", values)
    density = vapor_pressure_from(name, values, temperature, pressure) * WATER_MOLAR_MASS / (GAS_CONSTANT * temperature)
    return air.latent_heat(temperature) * fields.rate_of_change(density)


def _co2_gain(
    fields: Fields, name: str, values: xr.DataArray, hygrometers: list[Profile]
) -> tuple[xr.DataArray, xr.DataArray | None]:
    """In mol m-3 s-1, and where it still holds the dilution by water vapour.

    Air that merely expands or moistens dilutes its CO2, so it is the dry mixing ratio that counts.
    """
    moles = air.molar_density(fields.at("TA", values), fields.pressure(values)[0])
    vapor, moistening = _vapor_fraction(fields.aside(), hygrometers, values)
    if name == "CO2_MIXING_RATIO":
        return moles * (1 - vapor) * fields.rate_of_change(values), None
    fraction = values / moles if name == "CO2_DENSITY" else values
    gain = moles * (fields.rate_of_change(fraction) + fraction * moistening.fillna(0) / (1 - vapor))
    return gain, gain.notnull() & moistening.isnull()


def _vapor_fraction(fields: Fields, hygrometers: list[Profile], co2: xr.DataArray) -> tuple[xr.DataArray, xr.DataArray]:
    """The mole fraction of water vapour in the column, or else 0; and its change per second at each height of the CO2.

    The change is not borrowed from another height, where it may differ much. Values in doubt are not used.
    """
    change = xr.full_like(co2.isel(sensor=0, drop=True), np.nan)
    in_column = change.isel(height=0, drop=True)
    for hygrometer in hygrometers:
        reading, values = _levels(fields, hygrometer)
        pressure, _ = fields.pressure(values)
        vapor = vapor_pressure_from(hygrometer.variable, values, fields.at("TA", values), pressure) / pressure
        vapor = vapor.where(~reading.in_doubt)
        in_column = in_column.fillna(vapor.mean(["height", "sensor"]))
        change = change.fillna(fields.rate_of_change(vapor).mean("sensor").reindex(height=co2["height"]))
    return in_column.fillna(0), change


def _over_column(rate: xr.DataArray, top: xr.DataArray) -> xr.DataArray:
    """From the ground to `top`: straight between the levels that have a value, and constant beyond them."""
    level = rate["level"].where(rate.notnull()).transpose("time", "level")
    below = level.copy(data=np.fmax.accumulate(level.values, axis=1)).shift(level=1)
    above = level.copy(data=np.fmin.accumulate(level.values[:, ::-1], axis=1)[:, ::-1]).shift(level=-1)
    rising, falling = (top - below).clip(0, level - below), (top - level).clip(0, above - level)
    lower = (rising**2 / (2 * (level - below))).where(below.notnull(), top.clip(max=level))
    upper = (falling - falling**2 / (2 * (above - level))).where(above.notnull(), (top - level).clip(min=0))
    return (rate * (lower + upper)).sum("level", min_count=1)


def _in_biomass(
    fields: Fields, air_profile: Profile | None, heat_capacity: float, top: xr.DataArray
) -> tuple[xr.DataArray, Flag]:
    """The share of the stand's `heat_capacity` [J m-2 K-1] that lies below `top`, times its warming."""
    canopy = fields.canopy_height
    share = (top / canopy).clip(max=1).fillna(1).where(top.notnull())
    # Without the canopy's height, only the highest flux sensor can be trusted to stand above it.
    is_unknown = canopy.isnull() & (top < top.max(["height", "sensor"]))
    if is_unknown.any():
        warn("each flux height gets the heat stored in all of the biomass; give the site's canopy_height to share it")
    stored = heat_capacity * share * _biomass_warming(fields, air_profile, top)
    reasons = {
        "no_change_measured": stored.isnull(),
        "biomass_spread_evenly": share < 1,
        "biomass_share_unknown": is_unknown,
    }
    return stored, Flag(reasons)


def _biomass_warming(fields: Fields, air_profile: Profile | None, top: xr.DataArray) -> xr.DataArray:
    """Without thermometers in the wood, the air within the canopy stands in, as in the paper."""
    in_wood = "T_BIOMASS" in fields
    temperature = fields.get("T_BIOMASS") if in_wood else fields.get("TA", air_profile.sources if air_profile else None)
    warming = fields.rate_of_change(temperature).rename(height="level", sensor="thermometer")
    level, thermometers = warming["level"], ["level", "thermometer"]
    in_canopy = warming if in_wood else warming.where(level <= fields.canopy_height)
    in_column = in_canopy.where(level <= top)
    return in_column.mean(thermometers).fillna(in_canopy.mean(thermometers)).fillna(warming.mean(thermometers))


METHOD = Method(storage, StorageOptions)
