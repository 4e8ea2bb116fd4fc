"""Heat and CO2 stored in the air and the biomass below the flux sensors (Verma et al. 1986, Eq. 2a)."""

from typing import Annotated

import numpy as np
import xarray as xr
from pydantic import Field

from fluxkit.engine.declaring import Method, Options
from fluxkit.engine.deferring import defer
from fluxkit.engine.fields import Fields, standing, vapor_pressure_from
from fluxkit.engine.inputs import Inputs
from fluxkit.engine.outputs import Output, labelled, quality_carried
from fluxkit.errors import RecipeError, warn
from fluxkit.methods.shared.profiles import HEAT, Profile, find_profiles
from fluxkit.model import variables
from fluxkit.model.flags import Flag
from fluxkit.model.schema import Positive
from fluxkit.model.sensors import Cell
from fluxkit.physics import air
from fluxkit.physics.constants import GAS_CONSTANT, WATER_MOLAR_MASS

_STORED = {HEAT: "SH", "H2O": "SLE", "CO2": "SC"}
#: Below a flux sensor higher than this, one level says little of the air beneath it.
_TALL = 5.0


class StorageOptions(Options):
    height: Positive | None = None
    """The top of the air column, in metres. By default each height with a flux, else the profile's top."""
    biomass: Annotated[float, Field(gt=0, le=1000)] | None = None
    """Fresh mass above ground, in kg m-2, for the heat that it stores."""
    biomass_specific_heat: Annotated[float, Field(ge=500, le=4200)] = 2900
    """In J kg-1 K-1; the default is for green wood."""

    def account(self) -> str:
        wood = f" and in {self.biomass:g} kg m-2 of biomass" if self.biomass else ""
        return (
            f"Storage in the air column{wood} followed Verma et al. (1986), from centred differences of period "
            "means, integrated over height by trapezoids."
        )


def storage(inputs: Inputs, options: StorageOptions) -> xr.Dataset:
    """Storage of sensible heat, latent heat and CO2 below the sensors, and NEE.

    Works from profiles, or from a single height. Storage is positive when the column gains.
    """
    thermometer = inputs.holder("TA")
    profiles = find_profiles(inputs, fewest=1) | find_profiles(inputs)
    profiles = {entity: profiles[entity] for entity in _STORED if entity in profiles}
    flux = next((name for name in ("FC", "H", "LE") if name in inputs), None)
    if options.height or not flux:
        top = options.height or max((max(profile.heights) for profile in profiles.values()), default=0)
        cells = [Cell(top, "main")]
    else:
        cells = inputs.holder(flux).cells(flux) or inputs.holder(flux).all_cells
    if (highest := max(cell.height for cell in cells)) <= 0:
        raise RecipeError("storage needs the height of the air column; give the sensor's height, or set `height`")
    if highest > _TALL and (single := [one.variable for one in profiles.values() if len(one.heights) == 1]):
        warn(f"one level of {', '.join(single)} stands for {highest:g} m of air, which is poor on calm nights")

    named: dict[str, list[str]] = {}
    for profile in profiles.values():
        named.setdefault(profile.source, []).append(profile.variable)
    span = inputs.span(inputs.holder(flux) if flux else thermometer)
    # A period's storage needs its neighbours, and a profile may run on beyond the fluxes.
    fields = inputs.fields(["TA", "PA", "FC", "T_BIOMASS"], range(span.start - 1, span.stop + 1), named=named)
    return defer(_storage, fields, profiles, cells, options)


def _storage(fields: Fields, profiles: dict[str, Profile], cells: list[Cell], options: StorageOptions) -> xr.Dataset:
    axes = fields.full_over(cells)
    top = (axes["height"] + xr.zeros_like(axes)).where(axes["height"] > 0)
    outputs: dict[str, Output] = {}
    for entity, profile in profiles.items():
        rate, stands = _gain_per_volume(fields, entity, profile)
        outputs[_STORED[entity]] = stored = _over_column(rate, top)
        missing = (stands & rate.isnull()).any("level")
        flag = Flag({"no_change_measured": stored.isnull(), "levels_missing": missing & stored.notnull()})
        highest = rate["level"].where(rate.notnull()).max("level")
        extrapolated = (highest < top / 2) & (top - highest > _TALL)
        if extrapolated.any():
            warn(f"{profile.variable} has no level in the upper half of the column at times; add one near the top")
        doubts = {"single_level": rate.count("level") == 1, "upper_half_not_measured": extrapolated}
        outputs[f"{_STORED[entity]}_FLAG"] = flag.also(**doubts)
    if options.biomass:
        outputs["SB"] = options.biomass * options.biomass_specific_heat * _biomass_warming(fields, profiles) + 0 * top
    fields.borrowed.clear()
    outputs["PA_FLAG"] = fields.pressure(axes)[1]
    if "FC" in fields and isinstance(co2 := outputs.get("SC"), xr.DataArray):
        outputs = {"NEE": fields.at("FC", axes) + co2, "NEE_FLAG": outputs["SC_FLAG"]} | outputs
        outputs |= quality_carried(fields, "FC", axes, "NEE")
    return labelled(outputs, fields).isel(time=slice(1, -1))


def _gain_per_volume(fields: Fields, entity: str, profile: Profile) -> tuple[xr.DataArray, xr.DataArray]:
    """On (time, level), and when each level stands. Each sensor is differenced alone, so moving one fakes no gain."""
    table = fields.table(profile.variable, profile.source)
    values = table.si(profile.variable)
    pressure, _ = fields.pressure(values)
    temperature = values if entity == HEAT else fields.at("TA", values)
    if entity == HEAT:
        gain = air.volumetric_heat_capacity(temperature, pressure) * fields.rate_of_change(values)
    elif entity == "H2O":
        vapor_pressure = vapor_pressure_from(profile.variable, values, temperature, pressure)
        density = vapor_pressure * WATER_MOLAR_MASS / (GAS_CONSTANT * temperature)
        gain = air.latent_heat(temperature) * fields.rate_of_change(density)
    else:
        # Air that merely expands takes its CO2 with it, so it is the fraction that counts.
        moles = air.molar_density(temperature, pressure)
        is_density = variables.gas_measure(profile.variable) == ("CO2", "density")
        gain = moles * fields.rate_of_change(values / moles if is_density else values)
    stands = standing(table.installations, values, fields.local_times) & values.notnull().any("time")
    return gain.mean("sensor").rename(height="level"), stands.any("sensor").rename(height="level")


def _over_column(rate: xr.DataArray, top: xr.DataArray) -> xr.DataArray:
    """From the ground to `top`: straight between the levels that have a value, and constant beyond them."""
    level = rate["level"].where(rate.notnull()).transpose("time", "level")
    below = level.copy(data=np.fmax.accumulate(level.values, axis=1)).shift(level=1)
    above = level.copy(data=np.fmin.accumulate(level.values[:, ::-1], axis=1)[:, ::-1]).shift(level=-1)
    rising, falling = (top - below).clip(0, level - below), (top - level).clip(0, above - level)
    lower = (rising**2 / (2 * (level - below))).where(below.notnull(), top.clip(max=level))
    upper = (falling - falling**2 / (2 * (above - level))).where(above.notnull(), (top - level).clip(min=0))
    return (rate * (lower + upper)).sum("level", min_count=1)


def _biomass_warming(fields: Fields, profiles: dict[str, Profile]) -> xr.DataArray:
    """Without thermometers in the wood, the air within the canopy stands in, as in the paper."""
    if "T_BIOMASS" in fields:
        return fields.rate_of_change(fields.get("T_BIOMASS")).mean(["height", "sensor"])
    warming = fields.rate_of_change(fields.get("TA", profiles[HEAT].source if HEAT in profiles else None))
    within = warming.where(warming["height"] <= fields.canopy_height).mean(["height", "sensor"])
    return within.fillna(warming.mean(["height", "sensor"]))


METHOD = Method(storage, StorageOptions)
