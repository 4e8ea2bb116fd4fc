"""Removing values by what the user knows of them, and by the outlier test of Papale et al. (2006)."""

import datetime as dt
import math
import re
from dataclasses import replace
from typing import Annotated, Any, Literal, Self

import numpy as np
import xarray as xr
from numpy.typing import NDArray
from pydantic import AfterValidator, BeforeValidator, Field, model_validator

from fluxkit.engine.declaring import Method, Options
from fluxkit.engine.fields import Fields, on_cell_axes_only
from fluxkit.engine.graph.computation import Computation, by_period, over_campaign
from fluxkit.engine.inputs import Inputs
from fluxkit.engine.outputs import Output, labelled, passed_on
from fluxkit.engine.readings import Mask, Reading, aligned
from fluxkit.errors import RecipeError, warn
from fluxkit.methods.shared.daylight import LIGHT, sun_is_down, sunlight
from fluxkit.methods.shared.stuck import without_stuck_days
from fluxkit.model import variables
from fluxkit.model.equipment.sensors import Height, VariableName
from fluxkit.model.flags import REASONS, Flag
from fluxkit.model.origins import Origin
from fluxkit.model.quality import FLAGGED_AS, is_turbulent_flux
from fluxkit.model.schema import Duration, Model, Moment, Positive, Until, default, duration_text, listed

#: What is computed from each variable, or is the same in other units, besides what answers to its flag.
_GIVES = {
    "H": ("BOWEN_RATIO",),
    "LE": ("BOWEN_RATIO",),
    "ET": ("LE",),
    "FH2O": ("LE",),
    "FC": ("NEE",),
    "NEE": ("GPP",),
    "USTAR": ("TAU", "MO_LENGTH", "ZL"),
    "TAU": ("USTAR",),
    "MO_LENGTH": ("ZL",),
    "ZL": ("MO_LENGTH",),
}
_MAD_OF_A_NORMAL = 0.6745  # standard deviations
_FEWEST_DIFFERENCES = 20
_FARTHEST_NEIGHBOUR = 2 * 3600.0  # s

Values = NDArray[np.float64]


def _reason(name: str) -> str:
    if not re.fullmatch("[a-z][a-z0-9_]*", name):
        raise ValueError("write it in small letters, digits and underscores, as in dirty_window")
    if name in REASONS:
        raise ValueError(f'"{name}" already has a meaning in flags; choose another name')
    return name


def _limits(ends: tuple[float | None, float | None]) -> tuple[float | None, float | None]:
    low, high = ends
    if low is not None and high is not None and low >= high:
        raise ValueError("the first value must be below the second; swap them")
    return ends


Names = Annotated[list[VariableName], BeforeValidator(listed, list[VariableName] | VariableName)]
Direction = Annotated[float, Field(ge=0, le=360)]


class Rule(Model):
    name: Annotated[str, AfterValidator(_reason)] | None = None
    """The reason that the flags give, such as `rain`."""
    variables: Names = Field(default_factory=list)
    """What it removes. By default the step's `variables`."""
    height: Annotated[list[Height], BeforeValidator(listed, list[Height] | Height)] = Field(default_factory=list)
    """Only at this height, or these."""
    sensor: Annotated[list[str], BeforeValidator(listed, list[str] | str)] = Field(default_factory=list)
    """Only for this sensor, or these."""

    def covers(self, axes: xr.DataArray) -> Mask:
        """On (height, sensor)."""
        heights, sensors = axes["height"].values, axes["sensor"].values
        return np.outer(np.isin(heights, self.height or heights), np.isin(sensors, self.sensor or sensors))

    def scope(self) -> str:
        places = [*self.variables, *(f"{height:g} m" for height in self.height), *self.sensor]
        return f" ({', '.join(places)} only)" if places else ""


class ExcludedDates(Rule):
    """`[from, until]` stands for `{start: from, end: until}`."""

    start: Moment
    """In local standard time."""
    end: Until
    """A date alone includes that day."""

    @model_validator(mode="after")
    def _in_order(self) -> Self:
        if self.start >= self.end:
            raise ValueError("the start must be before the end; swap them")
        return self

    def __str__(self) -> str:
        return f"from {self.start:%Y-%m-%d %H:%M} to {self.end:%Y-%m-%d %H:%M}{self.scope()}"


class Condition(Rule):
    variable: VariableName
    """The one to test, from the nearest height that has it."""
    above: float | None = None
    """Remove where it is above this, in its unit in the variable table."""
    below: float | None = None
    """Remove where it is below this."""
    after: Duration | None = None
    """Go on removing for this long, as while a sensor dries."""

    @model_validator(mode="after")
    def _tests_something(self) -> Self:
        if self.above is None and self.below is None:
            raise ValueError("say when to remove: give `above`, `below` or both")
        if self.above is not None and self.below is not None and self.below > self.above:
            raise ValueError("every value is either above the one or below the other; swap them")
        return self

    def periods_after(self, interval: float) -> int:
        return math.ceil((self.after or 0) / interval)

    def __str__(self) -> str:
        sides = {"below": self.below, "above": self.above}
        test = " or ".join(f"{side} {limit:g}" for side, limit in sides.items() if limit is not None)
        after = f" and for {duration_text(self.after)} after" if self.after else ""
        return f"where {self.variable} was {test} {variables.lookup(self.variable).units}{after}{self.scope()}"


class OutlierTest(Model):
    """`true` stands for the defaults."""

    z: Positive = 5.5
    """How many standard deviations make an outlier. The paper tries 4, 5.5 and 7."""
    block: Duration = default("13d")
    """The length of time over which the spread is found."""
    night_radiation: float = 20
    """Night is when global radiation is below this, in W m-2."""


def _dates(value: Any) -> Any:
    if isinstance(value, list | tuple) and len(value) == 2:
        return {"start": value[0], "end": value[1]}
    if isinstance(value, str | dt.date | list | tuple):
        raise ValueError("give each as a pair, as in [[2024-06-01, 2024-06-03]]")
    return value


def _switch(value: Any) -> Any:
    if isinstance(value, bool):
        return {} if value else None
    return value


class ScreenOptions(Options):
    variables: Names = Field(default_factory=list)
    """What the dates, sectors, conditions and outlier test apply to. By default the fluxes of heat and gases."""
    limits: dict[VariableName, Annotated[tuple[float | None, float | None], AfterValidator(_limits)]] = Field(
        default_factory=dict
    )
    """By variable, the `[lowest, highest]` value to keep, in its unit in the variable table; `null` is no limit."""
    exclude_dates: list[Annotated[ExcludedDates, BeforeValidator(_dates, ExcludedDates | tuple[Moment, Until])]] = (
        Field(default_factory=list)
    )
    """Local times to remove, each `[from, until]`. A date alone includes that day."""
    exclude_sectors: list[tuple[Direction, Direction]] = Field(default_factory=list)
    """Wind directions to remove, each clockwise `[from, to]` in degrees."""
    conditions: Annotated[list[Condition], BeforeValidator(listed, list[Condition] | Condition)] = Field(
        default_factory=list
    )
    """Tests of other variables, such as `{variable: P, above: 0, after: 1h, name: rain}`."""
    if_unknown: Literal["remove", "doubt"] = "remove"
    """What becomes of a value where the wind direction, or the variable of a condition, has a gap."""
    outliers: Annotated[OutlierTest | None, BeforeValidator(_switch, OutlierTest | bool | None)] = None
    """The test of Papale et al. (2006), on what the other rules leave: `true`, or its settings."""

    @property
    def rules(self) -> list[Rule]:
        return [*self.exclude_dates, *self.conditions]

    def account(self) -> str:
        removed = [*map(str, self.exclude_dates), *map(str, self.conditions)]
        removed += [f"in winds from {start:g} to {stop:g} degrees" for start, stop in self.exclude_sectors]
        if self.outliers:
            removed.append(
                f"as outliers after Papale et al. (2006), with z = {self.outliers.z:g} in blocks of "
                f"{duration_text(self.outliers.block)}"
            )
        sentences = [f"{', '.join(self.variables) or 'Fluxes'} were removed {'; '.join(removed)}."] if removed else []
        for name, (low, high) in self.limits.items():
            for side, limit in {"below": low, "above": high}.items():
                if limit is not None:
                    sentences.append(f"{name} {side} {limit:g} {variables.lookup(name).units} was removed.")
        return " ".join(sentences) or "Values were passed on."


def screen(inputs: Inputs, options: ScreenOptions) -> Computation:
    """Values without those that limits, dates, wind sectors, conditions or an outlier test rule out.

    Each removal has its reason in X_FLAG. What is computed from a removed value, as ET is from LE, goes with it.
    A later step that has both this and the unscreened values among its inputs takes the screened ones.
    """
    options = options.model_copy(update={"variables": options.variables or _fluxes_in(inputs)})
    named = [*options.variables, *options.limits, *(name for rule in options.rules for name in rule.variables)]
    tested = [condition.variable for condition in options.conditions]
    _check(inputs, named, tested, options)
    goes_with = {name: _computed_from(name, inputs) for name in named}
    names = [other for others in goes_with.values() for other in others]
    if options.exclude_sectors:
        tested.append("WD")
    if options.outliers:
        tested.extend(LIGHT)
    fields = inputs.fields(dict.fromkeys([*names, *tested]), inputs.span_of(*names))
    if options.outliers:
        computation = over_campaign(_screened, fields, goes_with, options)
    else:
        reach = max((condition.periods_after(inputs.periods.interval) for condition in options.conditions), default=0)
        computation = by_period(_screened, fields, goes_with, options, before=reach)
    return computation.with_attrs(screened=inputs.series_of(*names))


def _fluxes_in(inputs: Inputs) -> list[str]:
    held = dict.fromkeys(str(name) for source in inputs.sources for name in source.data)
    return [name for name in held if is_turbulent_flux(name) and FLAGGED_AS.get(name) not in held]


def _check(inputs: Inputs, named: list[str], tested: list[str], options: ScreenOptions) -> None:
    needs = dict.fromkeys([*named, *tested], "")
    if options.exclude_sectors:
        needs["WD"] = "`exclude_sectors` needs it; map a wind vane, or add an eddy_covariance step"
    if options.outliers and None in (inputs.site.latitude, inputs.site.longitude):
        needs[" or ".join(LIGHT)] = "`outliers` must tell night from day; add one, or the site's latitude and longitude"
    inputs.require(needs)
    needs_variables = options.outliers or options.exclude_sectors or not all(rule.variables for rule in options.rules)
    if not named or (needs_variables and not options.variables):
        raise RecipeError("no input holds a flux; name what to screen in `variables`", ("variables",))
    for rule in options.rules:
        _check_places(rule, inputs, rule.variables or options.variables)


def _check_places(rule: Rule, inputs: Inputs, names: list[str]) -> None:
    """A slip in a height or a sensor's name would otherwise remove nothing, unnoticed."""
    cells = sorted({cell for name in names for cell in inputs.presence(name).cells})
    covered = [c for c in cells if c.height in (rule.height or [c.height]) and c.sensor in (rule.sensor or [c.sensor])]
    if set(rule.height) - {cell.height for cell in covered} or set(rule.sensor) - {cell.sensor for cell in covered}:
        raise RecipeError(
            f"the rule that removes {rule} names a place without {' or '.join(names)}; "
            f"choose among {', '.join(map(str, cells))}",
            ("conditions" if isinstance(rule, Condition) else "exclude_dates",),
        )


def _computed_from(name: str, inputs: Inputs) -> list[str]:
    """The variable, and all in the inputs that would bring its removed values back in another form."""
    family = [name]
    for member in family:  # It grows as it is read.
        others = [other for other, parent in FLAGGED_AS.items() if parent == member]
        others += _GIVES.get(member, ())
        if member == "H" and "LE" in inputs and inputs.holders("LE")[0].data.attrs.get("method") == "surface_renewal":
            others.append("LE")  # There it is what H leaves of the available energy.
        family.extend([other for other in dict.fromkeys(others) if other not in family])
    family += [f"{member}_F" for member in family]
    return [member for member in family if member in inputs and variables.find(member)]


def _screened(fields: Fields, goes_with: dict[str, list[str]], options: ScreenOptions) -> xr.Dataset:
    names = list(dict.fromkeys(name for names in goes_with.values() for name in names))
    given = dict(zip(names, aligned([on_cell_axes_only(fields.aside().reading(name)) for name in names]), strict=True))
    readings = dict(given)

    def remove(name: str, flag: Flag) -> None:
        for other in goes_with[name]:
            reasons = {reason: where & given[other].has_value for reason, where in flag.reasons.items()}
            readings[other] = readings[other].vetoed(replace(flag, reasons=reasons))

    for name in goes_with:
        remove(name, _ruled_out(given[name], fields.aside(), options))
        if name in options.limits and (filled := f"{name}_F") in given:
            beyond = _beyond(given[filled].given.values, *options.limits[name])
            readings[filled] = readings[filled].vetoed(Flag({"outside_limits": beyond}))
    if options.outliers:
        for name, reading in [(name, readings[name]) for name in options.variables]:
            varying = without_stuck_days(reading, fields)
            remove(name, Flag({"stuck_value": varying.flag.reasons["stuck_value"]}))
            remove(name, _outliers(varying, fields.aside(), options.outliers))

    outputs: dict[str, Output] = {}
    for reading in readings.values():
        outputs |= passed_on(reading)
    return labelled(outputs, fields, readings)


def _ruled_out(reading: Reading, fields: Fields, options: ScreenOptions) -> Flag:
    """By the limits, dates, sectors and conditions that apply to this variable."""
    name, axes = reading.name, reading.given
    flag = Flag({})
    if name in options.limits:
        flag |= Flag({"outside_limits": _beyond(axes.values, *options.limits[name])})
    for dates in options.exclude_dates:
        if name in (dates.variables or options.variables):
            during = fields.periods.touching(fields.span, dates.start, dates.end)[:, np.newaxis, np.newaxis]
            flag |= _veto(dates.name or "excluded_date", during & dates.covers(axes))
    unknown = "condition_unknown" if options.if_unknown == "remove" else "not_screened"
    if options.exclude_sectors and name in options.variables:
        wind = fields.reading_at("WD", axes)
        inside = _in_sectors(wind.given.values, options.exclude_sectors)
        flag |= Flag({"excluded_sector": inside, unknown: ~wind.has_value}) | wind.doubts
    for condition in options.conditions:
        if name in (condition.variables or options.variables):
            flag |= _by_condition(condition, axes, fields, unknown)
    return flag


def _veto(reason: str, where: Mask) -> Flag:
    return Flag({reason: where}, {reason: "veto"})


def _beyond(values: Values, low: float | None, high: float | None) -> Mask:
    return (values < (-np.inf if low is None else low)) | (values > (np.inf if high is None else high))


def _in_sectors(direction: Values, sectors: list[tuple[float, float]]) -> Mask:
    """Clockwise from each start to its stop, both included."""
    direction = direction.round(6)  # The mean of a direction is taken as a vector, which blurs its last digits.
    inside = np.zeros(direction.shape, bool)
    for start, stop in sectors:
        width = 360 if stop - start == 360 else (stop - start) % 360
        inside |= (direction - start) % 360 <= width
    return inside


def _by_condition(condition: Condition, axes: xr.DataArray, fields: Fields, unknown: str) -> Flag:
    tested = fields.reading_at(condition.variable, axes)
    values = tested.given.values
    if condition.variable.endswith("SIGNAL_STRENGTH"):
        # An analyser at another height says nothing of this one's windows.
        values = np.where(tested.origin == Origin.BORROWED, np.nan, values)
    reach = condition.periods_after(fields.periods.interval)
    met = _lasting(_beyond(values, condition.below, condition.above), reach)
    flag = _veto(condition.name or "excluded_condition", met)
    may_be_met = _lasting(np.isnan(values), reach)
    may_be_met[:reach] = True  # It may have rained just before the record began.
    flag |= Flag({unknown: may_be_met & ~met}) | tested.doubts
    return replace(flag, reasons={reason: where & condition.covers(axes) for reason, where in flag.reasons.items()})


def _lasting(happens: Mask, periods: int) -> Mask:
    """Where it happens, and for this many periods after."""
    lasting = happens.copy()
    for steps in range(1, min(periods + 1, len(happens))):
        lasting[steps:] |= happens[:-steps]
    return lasting


def _outliers(reading: Reading, fields: Fields, test: OutlierTest) -> Flag:
    """Papale et al. (2006), Eqs. 1 to 3, for each block and for its days and nights apart."""
    values = np.where(reading.origin == Origin.FILLED, np.nan, reading.given.values)
    night, day = _night_and_day(fields, reading.given, test.night_radiation)
    reach = max(1, round(_FARTHEST_NEIGHBOUR / fields.periods.interval))
    block = _blocks(len(values), max(1, round(test.block / fields.periods.interval)))
    outlier, tested = np.zeros(values.shape, bool), np.zeros(values.shape, bool)
    for cell in np.ndindex(values.shape[1:]):
        differences = _double_differences(values[:, *cell], reach)
        for number in np.unique(block):
            for time_of_day in (night, day):
                rows = np.flatnonzero((block == number) & time_of_day[:, *cell] & np.isfinite(differences))
                if len(rows) < _FEWEST_DIFFERENCES:
                    continue
                deviation = abs(differences[rows] - np.median(differences[rows]))
                # Without any spread, as in a coarsely logged series, every change would count as an outlier.
                if (spread := np.median(deviation) / _MAD_OF_A_NORMAL) > 0:
                    outlier[rows, *cell], tested[rows, *cell] = deviation > test.z * spread, True
    if tested.sum() < np.isfinite(values).sum() / 2:
        warn(
            f"most of {reading.name} could not be tested for outliers; the test needs values with neighbours, "
            f"{_FEWEST_DIFFERENCES} by day and by night in each block, and light to tell the two apart"
        )
    return Flag({"outlier": outlier, "not_tested_for_outliers": np.isfinite(values) & ~tested})


def _night_and_day(fields: Fields, axes: xr.DataArray, night_radiation: float) -> tuple[Mask, Mask]:
    """By the light, or else by the sun's place. Without either, a period is neither."""
    light, site = sunlight(fields, axes), fields.site
    night, day = light < night_radiation, light >= night_radiation
    if site.latitude is not None and site.longitude is not None:
        night = night | (light.isnull() & sun_is_down(fields, site.latitude, site.longitude))
        day = ~night
    return night.values, day.values


def _blocks(count: int, length: int) -> NDArray[np.intp]:
    """The block of each period. A last one of under half the length joins the one before."""
    return np.minimum(np.arange(count) // length, max(0, round(count / length) - 1))


def _double_differences(series: Values, reach: int) -> Values:
    """The paper's (x[i] - x[i-1]) - (x[i+1] - x[i]) is twice the departure from the line between the neighbours.

    In that form it also serves beside a short gap, which is where outliers gather.
    """
    rows = np.flatnonzero(np.isfinite(series))
    before, own, after = rows[:-2], rows[1:-1], rows[2:]
    line = series[before] + (series[after] - series[before]) * (own - before) / (after - before)
    differences = np.full(len(series), np.nan)
    differences[own] = np.where((own - before <= reach) & (after - own <= reach), 2 * (series[own] - line), np.nan)
    return differences


METHOD = Method(screen, ScreenOptions)
