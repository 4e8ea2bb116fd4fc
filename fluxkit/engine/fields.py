"""Variables by period, as a method's formulas read them: in SI units, and at the cells where they are needed."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from fluxkit.errors import RecipeError, warn
from fluxkit.model import units
from fluxkit.model.axes import DIMS
from fluxkit.model.flags import Flag
from fluxkit.model.grid import Grid
from fluxkit.model.quality import is_turbulent_flux, rating_of
from fluxkit.model.sensors import Cell, Installation
from fluxkit.model.site import Site
from fluxkit.physics import air

#: Any of these gives the humidity, in this order of preference.
HUMIDITY = ("VAPOR_PRESSURE", "VPD", "RH", "T_DEW", "H2O", "H2O_MIXING_RATIO", "H2O_DENSITY")
AIR = ("TA", "PA", *HUMIDITY)
_RADIATION = ("NETRAD", "AVAILABLE_ENERGY", "SW_IN", "PPFD_IN")

Axes = xr.Dataset | xr.DataArray


@dataclass(frozen=True)
class PeriodTable:
    name: str
    data: xr.Dataset
    installations: tuple[Installation, ...]

    def si(self, name: str) -> xr.DataArray:
        values = self.data[name]
        return units.to_si(values.attrs.get("units", "1"))(values).drop_attrs().rename(name)

    def measuring(self, name: str, local_times: NDArray[np.datetime64]) -> NDArray[np.bool_]:
        """When each cell measures a variable. A sensor that stands but has failed still counts."""
        listed = [one for one in self.installations if name in one.variables]
        return standing(listed or self.installations, self.data[name], local_times, bool(listed)).values


def standing(
    installations: Sequence[Installation],
    values: xr.DataArray,
    local_times: NDArray[np.datetime64],
    is_complete: bool = False,
) -> xr.DataArray:
    """When each cell has a sensor. Unless the installations are all there are, a cell without any value has none."""
    values = values.transpose(*DIMS).reset_coords(drop=True)
    stands = np.zeros(values.shape, bool)
    for i, height in enumerate(values["height"].values):
        for j, sensor in enumerate(values["sensor"].values):
            here = [one.standing(local_times) for one in installations if one.cell == Cell(height, sensor)]
            if is_complete or not np.isnan(values.values[:, i, j]).all():
                stands[:, i, j] = np.any(here, axis=0) if here else not is_complete
    return values.copy(data=stands).drop_attrs()


@dataclass(frozen=True)
class Fields:
    tables: list[PeriodTable]
    clock: xr.Dataset
    periods: Grid
    site: Site
    borrowed: dict[str, xr.DataArray] = field(default_factory=dict)
    """For each variable that `at` has fetched, the heights from which it came."""

    def __contains__(self, name: object) -> bool:
        return any(name in table.data for table in self.tables)

    @property
    def time(self) -> xr.DataArray:
        return self.clock["time"]

    @property
    def local_times(self) -> NDArray[np.datetime64]:
        return self.periods.local(self.time.values)

    def table(self, name: str, source: str | None = None) -> PeriodTable:
        return next(table for table in self.tables if name in table.data and source in (None, table.name))

    def get(self, name: str, source: str | None = None) -> xr.DataArray:
        """On the axes of the first input that holds it, or of the one named."""
        return self.table(name, source).si(name)

    def as_given(self, name: str, source: str | None = None) -> xr.DataArray:
        """Like `get`, but in the table's units. It may be a variable that the table lacks."""
        values = self.table(name, source).data[name].reset_coords(drop=True).astype(float)
        if set(values.dims) != set(DIMS):
            raise RecipeError(f"{name} has other dimensions than time, height and sensor; select from them first")
        return values.transpose(*DIMS).drop_attrs().assign_attrs(units=values.attrs.get("units", "1"))

    def at(self, name: str, axes: Axes, source: str | None = None) -> xr.DataArray:
        """At each cell of `axes`: from that cell, else the mean of the sensors at the nearest height that has it.

        A cell above the canopy never takes turbulence from within it, and radiation only for want of any other.
        """
        table = self.table(name, source)
        values = table.si(name).transpose(*DIMS)
        measuring = table.measuring(name, self.local_times)
        heights, sensors = values["height"].values, list(values["sensor"].values)
        by_height = _mean_of_sensors(np.where(measuring, values.values, np.nan), is_direction=name == "WD")

        canopy = self.site.canopy_height_at(self.local_times)[:, np.newaxis]
        base = re.sub("_(RANDOM_ERROR|UNCERTAINTY|SSITC_TEST|SOURCE_QUALITY|QC)$", "", name)
        sheltered = (heights > 0) & (heights < canopy) & (_is_turbulence(base) or base in _RADIATION)

        fetched, origin = self.full(axes), self.full(axes)
        for i, height in enumerate(fetched["height"].values):
            usable = measuring.any(axis=2) & ~(sheltered & (height >= canopy))
            only_sheltered = measuring.any(axis=(1, 2)) & ~usable.any(axis=1)
            if name in _RADIATION and only_sheltered.any():
                warn(f"{name} is from below the canopy's top; that serves only if the sensor is unshaded")
                usable |= only_sheltered[:, np.newaxis] & measuring.any(axis=2)
            elif _is_turbulence(name) and only_sheltered.any():
                warn(f"{name} from within the canopy cannot serve above it; check the heights and `canopy_height`")
            distance = np.where(usable, np.abs(heights - height), np.inf)
            nearest, found = distance.argmin(axis=1), np.isfinite(distance.min(axis=1))
            rows = np.arange(len(nearest))
            for j, sensor in enumerate(fetched["sensor"].values):
                value = by_height[rows, nearest]
                if sensor in sensors:
                    own = (rows, nearest, sensors.index(sensor))
                    value = np.where(measuring[own], values.values[own], value)
                fetched.values[:, i, j] = np.where(found, value, np.nan)
                origin.values[:, i, j] = np.where(np.isfinite(value) & found, heights[nearest], np.nan)
        self.borrowed[name] = origin.assign_attrs(comment=f"from the input {table.name}")
        return fetched

    def quality(self, name: str, axes: Axes, source: str | None = None) -> xr.DataArray:
        """The class of what `at` gives, rounded up where that is a mean of sensors; NaN where there is none."""
        table = self.table(name, source)
        if not (rating := rating_of(name, table.data)):
            return self.full(axes)
        classes = -(-self.at(rating, axes, table.name) // 1)
        del self.borrowed[rating]
        return classes

    def at_or_nan(self, name: str, axes: Axes) -> xr.DataArray:
        return self.at(name, axes) if name in self else self.full(axes)

    def full(self, axes: Axes, value: Any = np.nan) -> xr.DataArray:
        coords = {"time": self.time.values, "height": axes["height"].values, "sensor": axes["sensor"].values}
        return xr.DataArray(value, coords, DIMS)

    def full_over(self, cells: Iterable[Cell]) -> xr.DataArray:
        """NaN on the smallest axes that hold these cells."""
        heights, sensors = (sorted(set(labels)) for labels in zip(*cells, strict=True))
        return self.full(xr.Dataset(coords={"height": heights, "sensor": np.array(sensors, object)}))

    def by_period(self, values: NDArray[Any]) -> xr.DataArray:
        return xr.DataArray(values, {"time": self.time.values}, "time")

    @property
    def canopy_height(self) -> xr.DataArray:
        return self.by_period(self.site.canopy_height_at(self.local_times))

    @property
    def displacement_height(self) -> xr.DataArray:
        return self.by_period(self.site.displacement_at(self.local_times))

    def rate_of_change(self, values: xr.DataArray) -> xr.DataArray:
        """Per second, over each period: a centred difference of means, or a one-sided one beside a gap."""
        behind, ahead = values - values.shift(time=1), values.shift(time=-1) - values
        return ((behind + ahead) / 2).fillna(behind).fillna(ahead) / self.periods.interval

    def pressure(self, axes: Axes) -> tuple[xr.DataArray, Flag]:
        """With a flag for where it comes from the altitude, for want of a barometer's."""
        if "PA" not in self and self.site.altitude is None:
            raise RecipeError("no input holds PA and the site has no altitude; give one of them", ("inputs",))
        measured = self.at_or_nan("PA", axes)
        if self.site.altitude is None:
            return measured, Flag({"from_altitude": self.full(axes, False)})
        return measured.fillna(air.pressure_at_altitude(self.site.altitude)), Flag({"from_altitude": measured.isnull()})

    def vapor_pressure(self, axes: Axes, temperature: xr.DataArray, pressure: xr.DataArray) -> xr.DataArray:
        """From the first input with any measure of humidity; NaN without one."""
        for table in self.tables:
            for name in HUMIDITY:
                if name in table.data:
                    return vapor_pressure_from(name, self.at(name, axes, table.name), temperature, pressure)
        return self.full(axes)


def vapor_pressure_from(name: str, values: Any, temperature: Any, pressure: Any) -> Any:
    match name:
        case "VPD":
            return air.saturation_vapor_pressure(temperature) - values
        case "RH":
            return air.saturation_vapor_pressure(temperature) * values
        case "T_DEW":
            return air.saturation_vapor_pressure(values)
        case "H2O":
            return pressure * values
        case "H2O_MIXING_RATIO":
            return pressure * values / (1 + values)
        case "H2O_DENSITY":
            return pressure * values / air.molar_density(temperature, pressure)
    return values


def _is_turbulence(name: str) -> bool:
    return name in ("WS", "USTAR", "MO_LENGTH", "ZL") or is_turbulent_flux(name)


def _mean_of_sensors(values: NDArray[np.float64], is_direction: bool) -> NDArray[np.float64]:
    count = np.isfinite(values).sum(axis=2)
    if is_direction:
        mean = np.degrees(np.angle(np.nansum(np.exp(1j * np.radians(values)), axis=2))) % 360
        return np.where(count > 0, mean, np.nan)
    return np.nansum(values, axis=2) / count
