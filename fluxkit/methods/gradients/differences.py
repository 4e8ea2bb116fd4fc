"""The differences across each pair of heights.

A pair is a cell: its `height` is the upper one and, where there are several, its `sensor` names the lower.
"""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import product
from typing import Any

import numpy as np
import xarray as xr

from fluxkit.engine.fields import Fields, vapor_pressure_from
from fluxkit.engine.outputs import Output
from fluxkit.errors import warn
from fluxkit.methods.gradients.options import GradientOptions
from fluxkit.methods.shared.profiles import HEAT, WIND, Profile
from fluxkit.model import units, variables
from fluxkit.model.equipment.sensors import Cell, Installation
from fluxkit.model.flags import Flag
from fluxkit.model.presence import Presence
from fluxkit.physics import air
from fluxkit.physics.constants import DRY_AIR_MOLAR_MASS, GAS_CONSTANT, GRAVITY, WATER_MOLAR_MASS

_RELATIVE_TO_SATURATION = ("RH", "VPD")


@dataclass(frozen=True)
class Difference:
    """Upper minus lower, in potential temperature, dry mixing ratio or wind, or another measurement."""

    value: xr.DataArray
    shifts: Mapping[str, xr.DataArray]
    """By kind of sensor, what one standard error in it adds. A thermometer also shifts a humidity found from RH."""

    @property
    def error(self) -> xr.DataArray:
        return np.sqrt(sum(shift**2 for shift in self.shifts.values()))  # type: ignore[return-value]


def flux_of(entity: str) -> str:
    return {HEAT: "H", "H2O": "LE"}.get(entity) or variables.flux_name(entity)


class Mast:
    def __init__(
        self, pairs: list[tuple[float, float]], profiles: dict[str, Profile], fields: Fields, options: GradientOptions
    ) -> None:
        self.profiles, self.fields, self.options = profiles, fields, options
        cells = {Cell(upper, f"from {lower:g} m" if len(pairs) > 1 else "main"): lower for lower, upper in pairs}
        self.axes, self._lower_of = fields.full_over(cells), cells
        self._levels: dict[tuple[str, tuple[str, ...]], xr.DataArray] = {}
        self.lower = self.axes.isel(time=0, drop=True).copy()
        for cell, lower in cells.items():
            self.lower.loc[cell.height, cell.sensor] = lower
        self.upper = self.lower * 0 + self.axes["height"]
        self.in_canopy = self.lower < fields.canopy_height
        self.pressure, self.pressure_flag = fields.pressure(self.axes)
        self.temperature = ((self._temperature(self.lower) + self._temperature(self.upper)) / 2).where(
            self.lower.notnull()
        )
        self.vapor = (fields.vapor_pressure(self.axes, self.temperature, self.pressure) / self.pressure).fillna(0)

    @property
    def scalars(self) -> list[str]:
        return [entity for entity in self.profiles if entity != WIND]

    @property
    def depth(self) -> xr.DataArray:
        return self.upper - self.lower

    @cached_property
    def sublayer_top(self) -> xr.DataArray:
        canopy = self.fields.canopy_height
        return xr.zeros_like(canopy) + self.options.top_of_sublayer(canopy)

    def carrier(self, entity: str) -> xr.DataArray:
        """The SI flux for a unit difference and a conductance of 1 m s-1."""
        if entity == HEAT:
            return air.volumetric_heat_capacity(self.temperature, self.pressure, self.vapor)
        dry_air = air.molar_density(self.temperature, self.pressure) * (1 - self.vapor)
        return dry_air * WATER_MOLAR_MASS * air.latent_heat(self.temperature) if entity == "H2O" else dry_air

    def precision(self, name: str) -> float:
        return self.options.precision_of(name) * units.to_si(variables.lookup(name).units).scale

    def difference(self, entity: str) -> Difference:
        name = self.profiles[entity].variable
        lower, upper = (self.conserved(entity, height) for height in (self.lower, self.upper))
        shifted = {name: self.conserved(entity, self.upper, nudge=self.precision(name))}
        if name in _RELATIVE_TO_SATURATION or name.endswith("_DENSITY"):
            shifted["TA"] = self.conserved(entity, self.upper, warming=self.precision("TA"))
        shifts = {sensor: (value - upper) * 2**0.5 for sensor, value in shifted.items()}
        return Difference((upper - lower).where(~self.in_canopy), shifts)

    def conserved(self, entity: str, height: xr.DataArray, nudge: float = 0, warming: float = 0) -> xr.DataArray:
        """What turbulence carries unchanged, at one of the profile's heights for each pair."""
        profile = self.profiles[entity]
        value = self.reading(profile, height) + nudge
        if entity in (HEAT, WIND):
            return air.potential_temperature(value, height) if entity == HEAT else value
        gas, measure = variables.gas_measure(profile.variable) or ("H2O", None)
        if measure == "mixing_ratio":
            return value
        temperature = self._temperature(height) + warming
        if profile.variable in _RELATIVE_TO_SATURATION:
            # A tenth of a kelvin moves saturation as much as the whole difference in humidity.
            temperature = temperature.where(self._has(HEAT, height))
        # Over a few metres the fall in pressure is small, but so is the fall in a gas.
        pressure = self.pressure * np.exp(
            (self.upper - height) * GRAVITY * DRY_AIR_MOLAR_MASS / (GAS_CONSTANT * self.temperature)
        )
        if gas == "H2O":
            vapor_pressure = vapor_pressure_from(profile.variable, value, temperature, pressure)
            return vapor_pressure / (pressure - vapor_pressure)
        fraction = value / air.molar_density(temperature, pressure) if measure == "density" else value
        if "H2O" in self.profiles:
            return fraction * (1 + self.conserved("H2O", height))
        return fraction / (1 - self.vapor)

    def reading(self, profile: Profile, height: xr.DataArray) -> xr.DataArray:
        """The mean of all the sensors there. Exchanging arms cancel their bias only if none is missing."""
        key = (profile.variable, profile.sources)
        if key not in self._levels:
            reading = self.fields.profile(*key)
            standing = reading.labelled(reading.is_level)
            total = reading.at_levels.where(standing, 0).sum("sensor", skipna=False)
            self._levels[key] = (total / standing.sum("sensor")).rename(height="level")
        levels = self._levels[key]
        return levels.where(levels["level"] == height).sum("level", min_count=1)

    @cached_property
    def _nearest_temperature(self) -> xr.DataArray:
        return (self.fields.aside() if HEAT in self.profiles else self.fields).at("TA", self.axes)

    def _temperature(self, height: xr.DataArray) -> xr.DataArray:
        if HEAT not in self.profiles:
            return self._nearest_temperature
        return self.reading(self.profiles[HEAT], height).where(self._has(HEAT, height), self._nearest_temperature)

    @cached_property
    def presence(self) -> Presence:
        """A pair stands while some profile has a sensor at both its heights."""
        stays: dict[Any, Installation] = {}
        for profile, (cell, lower) in product(self.profiles.values(), self._lower_of.items()):
            below, above = ([one for one in profile.presence.levels if one.height == z] for z in (lower, cell.height))
            for one, other in product(below, above):
                both = one.within(other.start, other.end)
                if not (both.start and both.end and both.start >= both.end):
                    stays[cell, both.start, both.end] = Installation(**cell._asdict()).within(both.start, both.end)
        return Presence(tuple(stays.values()), basis=min(one.presence.basis for one in self.profiles.values()))

    def _has(self, entity: str, height: xr.DataArray) -> xr.DataArray:
        return height.isin(list(self.profiles[entity].heights) if entity in self.profiles else [])

    def faults(self, **reasons: xr.DataArray) -> Flag:
        return Flag(
            {"no_such_pair": self.axes.isnull() & self.lower.isnull(), "inside_canopy": self.in_canopy, **reasons}
        )

    def doubts(self, entity: str) -> dict[str, xr.DataArray]:
        name = self.profiles[entity].variable
        # Moist air dilutes a gas, and density also follows temperature.
        needs = {"mole_fraction": {"H2O"}, "density": {"H2O", HEAT}}.get(
            (variables.gas_measure(name) or ("", ""))[1], set()
        )
        needs = {HEAT} if name in _RELATIVE_TO_SATURATION else needs - {entity}
        has_own = self._has(entity, self.lower) & self._has(entity, self.upper)
        uniform = has_own & False
        for other in sorted(needs):
            if (lacking := has_own & ~(self._has(other, self.lower) & self._has(other, self.upper))).any():
                what = "TA" if other == HEAT else "humidity"
                warn(f"a flux from {name} needs {what} at both heights (see {flux_of(entity)}_FLAG); map it there")
            uniform = uniform | lacking
        return {"in_roughness_sublayer": self.lower < self.sublayer_top, "air_not_measured_at_both_heights": uniform}

    def sampling_error(self, entity: str) -> xr.DataArray | None:
        """As a share, where an analyser visits the levels in turn."""
        if self.fields.holders("SAMPLING_ERROR", self.profiles[entity].sources):
            return self.reading(replace(self.profiles[entity], variable="SAMPLING_ERROR"), self.upper)
        return None

    def outputs(self, conductance: xr.DataArray) -> dict[str, Output]:
        return {"K_SCALAR": conductance * self.depth, "LOWER_HEIGHT": self.lower, "PA_FLAG": self.pressure_flag}
