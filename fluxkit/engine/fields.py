"""Variables by period, as a method's formulas read them: in SI units, and at the cells where they are needed."""

from collections.abc import Collection, Iterable
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from fluxkit.engine.readings import Reading, borrowed, doubts_in, joined, labels_of, nearest_of
from fluxkit.engine.tables import PeriodTable, Standards, doubted
from fluxkit.errors import RecipeError, warn
from fluxkit.model.axes import DIMS
from fluxkit.model.equipment.sensors import Cell
from fluxkit.model.findings import Doubt
from fluxkit.model.flags import Flag
from fluxkit.model.quality import is_turbulent_flux
from fluxkit.model.schema import duration_text
from fluxkit.model.site import Site
from fluxkit.model.time.grid import Grid
from fluxkit.physics import air

#: Any of these gives the humidity, in this order of preference.
HUMIDITY = ("VAPOR_PRESSURE", "VPD", "RH", "T_DEW", "H2O", "H2O_MIXING_RATIO", "H2O_DENSITY")
AIR = ("TA", "PA", *HUMIDITY)
#: Of the canopy's height. Below it, a sensor sees other fluxes and radiation than one above the canopy does.
HIGH_IN_CANOPY = 0.8
_RADIATION = ("NETRAD", "AVAILABLE_ENERGY", "SW_IN", "PPFD_IN")

SAMPLES = "samples"

Axes = xr.Dataset | xr.DataArray
#: The names of the inputs to look in; None for all.
Among = str | Collection[str] | None


@dataclass(frozen=True)
class Fields:
    """It remembers what was read from it, so that `labelled` can pass on the doubts."""

    tables: list[PeriodTable]
    periods: Grid
    span: range
    site: Site
    standards: Standards
    doubts_of_samples: list[Doubt]
    """Those that the health checks have of any input's raw samples."""
    used: list[Reading] = field(default_factory=list)
    borrowed: dict[str, xr.DataArray] = field(default_factory=dict)
    """For each variable that `at` has fetched, the heights from which it came."""
    _readings: dict[Any, Reading] = field(default_factory=dict)

    def __contains__(self, name: object) -> bool:
        return any(name in table.held for table in self.tables)

    def without_doubts(self) -> "Fields":
        """The same, for what only sorts periods into classes or trains a fit: its doubts do not pass to each period."""
        return replace(self, used=[])

    def aside(self) -> "Fields":
        """The same, but what is read leaves no trace on the outputs."""
        return replace(self, used=[], borrowed={})

    @cached_property
    def time(self) -> xr.DataArray:
        times = self.periods.times(self.span)
        return xr.DataArray(times, {"time": times}, "time", "time")

    @property
    def local_times(self) -> NDArray[np.datetime64]:
        return self.periods.local(self.time.values)

    def holders(self, name: str, among: Among = None) -> list[PeriodTable]:
        among = [among] if isinstance(among, str) else among
        return [table for table in self.tables if name in table.held and (among is None or table.name in among)]

    def _joined(self, name: str, among: Among) -> Reading:
        tables = self.holders(name, among)
        key = (name, *(table.name for table in tables))
        if key not in self._readings:
            alike = [table for table in tables if table.data[name].dims == tables[0].data[name].dims]
            alike.sort(key=lambda table: not table.provenance.screened and bool(self._screens_of(table, name)))
            readings = [self.standards.applied(self._as_screened(table, name, tables)) for table in alike]
            # A step's flux has gaps for a reason, and splicing methods is the job of `merge`.
            fills_gaps = not (_is_flux(name) and any(table.is_result for table in tables))
            self._readings[key] = joined(readings, fills_gaps)
        return self._readings[key]

    def _screens_of(self, table: PeriodTable, name: str) -> list[PeriodTable]:
        """The other inputs that are this one's values with some taken out."""
        return [
            other
            for other in self.tables
            if other is not table and name in other.held and other.provenance.screened & table.provenance.series
        ]

    def _as_screened(self, table: PeriodTable, name: str, joined_with: list[PeriodTable]) -> Reading:
        """Without what another input has taken out of the same series, in whichever order the two are listed."""
        covered = range(min(t.covered.start for t in joined_with), max(t.covered.stop for t in joined_with))
        reading = table.reading(name, self.periods, self.span, covered)
        screens = [(other, name) for other in self._screens_of(table, name) if other in joined_with]
        if name == "NEE":
            screens += [(one, "FC") for one in self.holders("FC") if one.provenance.screened and name not in one.held]
        for screen, screened in screens:
            other = screen.reading(screened, self.periods, self.span, covered).on(*labels_of(reading.given))
            vetoes = other.flag.of_kind("veto")
            reasons = {reason: where & other.stands & reading.has_value for reason, where in vetoes.reasons.items()}
            reading = reading.vetoed(replace(vetoes, reasons=reasons))
        return reading

    def profile(self, name: str, among: Among) -> Reading:
        """As `reading`, for levels that will be set against each other."""
        reading, tables = self._joined(name, among), self.holders(name, among)
        steps = [max(table.provenance.interval, self.periods.interval) for table in tables]
        if len(set(steps)) > 1:
            # A level that is repeated over several periods turns the daily course into a gradient.
            slower = [self._joined(name, t.name) for t, step in zip(tables, steps, strict=True) if step > min(steps)]
            takes_part = np.any([one.has_value.any(axis=(1, 2)) for one in slower], axis=0)
            doubt = reading.has_value & takes_part[:, np.newaxis, np.newaxis]
            reading = replace(reading, flag=reading.flag.also(levels_at_different_intervals=doubt))
            warn(f"the levels of {name} are logged at different intervals; set `period: {duration_text(max(steps))}`")
        self.used.append(reading)
        return reading

    def reading(self, name: str, among: Among = None) -> Reading:
        """At every height and sensor that any input has it for."""
        self.used.append(reading := self._joined(name, among))
        return reading

    def reading_at(self, name: str, axes: Axes, among: Among = None) -> Reading:
        """At each cell of `axes`: from that cell, else the mean of the sensors at the nearest height that has it.

        A cell above the canopy never takes turbulence from within it, and radiation only for want of any other.
        """
        whole, (heights, sensors) = on_cell_axes_only(self._joined(name, among)), labels_of(axes)
        reading = borrowed(whole, heights, sensors, self._usable(whole, heights), fills_gaps=not _is_flux(name))
        inputs = " and ".join(table.name for table in self.holders(name, among))
        self.borrowed[name] = reading.companion("height").assign_attrs(comment=f"from the input {inputs}")
        if is_turbulent_flux(name) and self.may_be_in_canopy(heights):
            reading = replace(reading, flag=reading.flag.also(flux_from_above_canopy=self.is_from_above(reading)))
        self.used.append(reading)
        return reading

    def _usable(self, reading: Reading, heights: list[float]) -> NDArray[np.bool_]:
        name, own = reading.name, reading.given["height"].values
        canopy = self.site.canopy_height_at(self.local_times)[:, np.newaxis, np.newaxis]
        sheltered = (own > 0) & (own < canopy) & (_is_turbulence(name) or name in _RADIATION)
        usable = ~(sheltered & (np.array(heights)[:, np.newaxis] >= canopy))
        stands = np.expand_dims(reading.stands.any(axis=2), 1)
        only_sheltered = stands.any(axis=2) & ~(usable & stands).any(axis=2)
        if only_sheltered.any() and name in _RADIATION:
            warn(f"{name} is from below the canopy's top; that serves only if the sensor is unshaded")
            return usable | np.expand_dims(only_sheltered, -1)
        if only_sheltered.any():
            warn(f"{name} from within the canopy cannot serve above it; check the heights and `canopy_height`")
        return usable

    def may_be_in_canopy(self, heights: Iterable[float]) -> bool:
        tallest = max((self.site.canopy_height or {}).values(), default=0.0)
        return any(0 < height < HIGH_IN_CANOPY * tallest for height in heights)

    def is_from_above(self, reading: Reading) -> NDArray[np.bool_]:
        """Where a cell well within the canopy has a value from above it."""
        source, canopy = reading.companion("height"), self.canopy_height
        return ((source >= canopy) & (source["height"] > 0) & (source["height"] < HIGH_IN_CANOPY * canopy)).values

    def sampled(self, names: Collection[str], axes: xr.DataArray) -> Flag:
        """The doubts that the health checks have of these variables' raw samples, at the cells of `axes`."""
        flag = doubted(self.doubts_of_samples, names, axes, self.periods, self.span)
        return Flag({reason: self.full(axes, False) | where for reason, where in flag.reasons.items()})

    def rest_on_samples(self, names: Collection[str], axes: xr.DataArray) -> None:
        """Pass those doubts to every output, as those of what is read are."""
        if (flag := doubted(self.doubts_of_samples, names, axes, self.periods, self.span)).reasons:
            self.used.append(Reading.of_doubts(SAMPLES, self.full(axes, 0.0), flag))

    def in_doubt(self, like: xr.DataArray) -> xr.DataArray:
        """Where anything that has been read so far is in doubt."""
        return self.full(like, False) | doubts_in(self.used, like).of_kind("doubt").raised

    def get(self, name: str, among: Among = None) -> xr.DataArray:
        return self.reading(name, among).values

    def at(self, name: str, axes: Axes, among: Among = None) -> xr.DataArray:
        return self.reading_at(name, axes, among).values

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
        pressure, from_altitude = self.full(axes), self.full(axes, False)
        if "PA" in self:
            reading = self.reading_at("PA", axes)
            pressure, from_altitude = reading.values, from_altitude | reading.flag.reasons.get("from_altitude", False)
        if self.site.altitude is not None:
            from_altitude = from_altitude | pressure.isnull()
            pressure = pressure.fillna(air.pressure_at_altitude(self.site.altitude))
        return pressure, Flag({"from_altitude": from_altitude})

    def humidity(self, axes: Axes, temperature: xr.DataArray, pressure: xr.DataArray) -> Reading | None:
        """The vapour pressure, from whichever measure of humidity has the best origin and then the nearest height."""
        offers, heights = [], []
        for table in self.tables:
            if name := next((name for name in HUMIDITY if name in table.held), None):
                reading = (aside := self.aside()).reading_at(name, axes, table.name)
                pascals = vapor_pressure_from(name, reading.values, temperature, pressure).transpose(*DIMS)
                given, beside = pascals.assign_attrs(units="Pa"), {"height": reading.beside["height"]}
                offers.append(replace(reading, name="VAPOR_PRESSURE", given=given, beside=beside))
                heights.append((name, aside.borrowed[name]))
        if not offers:
            return None
        best, choice = nearest_of(offers)
        for name, height in heights:
            is_taken = np.isin(choice, [number for number, (other, _) in enumerate(heights) if other == name])
            self.borrowed[name] = height.copy(data=np.where(is_taken, best.beside["height"], np.nan))
        self.used.append(best)
        return best

    def vapor_pressure(self, axes: Axes, temperature: xr.DataArray, pressure: xr.DataArray) -> xr.DataArray:
        """NaN without any measure of humidity."""
        humidity = self.humidity(axes, temperature, pressure)
        return self.full(axes) if humidity is None else humidity.values


def on_cell_axes_only(reading: Reading) -> Reading:
    if reading.given.dims != DIMS:
        raise RecipeError(f"{reading.name} has other dimensions than time, height and sensor; select from them first")
    return reading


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


def _is_flux(name: str) -> bool:
    return is_turbulent_flux(name) or name in ("GPP", "RECO")


def _is_turbulence(name: str) -> bool:
    return name in ("WS", "USTAR", "MO_LENGTH", "ZL") or is_turbulent_flux(name)
