"""What a user may say of the values to remove."""

import datetime as dt
import math
import re
from typing import Annotated, Any, Literal, Self

import numpy as np
import xarray as xr
from pydantic import AfterValidator, BeforeValidator, Field, model_validator

from fluxkit.engine.declaring import Options
from fluxkit.engine.readings import Mask
from fluxkit.model import variables
from fluxkit.model.equipment.sensors import Height, VariableName
from fluxkit.model.flags import REASONS
from fluxkit.model.schema import Duration, Model, Moment, Positive, Until, default, duration_text, listed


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
    """The reason to record in the flags of the removed values, such as `rain`."""
    variables: Names = Field(default_factory=list)
    """The variables that this rule removes. By default they are the step's `variables`."""
    height: Annotated[list[Height], BeforeValidator(listed, list[Height] | Height)] = Field(default_factory=list)
    """Remove values only at this height, or at these heights [m]. By default the rule holds at all."""
    sensor: Annotated[list[str], BeforeValidator(listed, list[str] | str)] = Field(default_factory=list)
    """Remove values only of the sensor with this label, or with these. By default the rule holds for all."""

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
    """The date, or date and time, at which the removal starts, in local standard time."""
    end: Until
    """The date, or date and time, at which it ends. A date alone includes the whole of that day."""

    @model_validator(mode="after")
    def _in_order(self) -> Self:
        if self.start >= self.end:
            raise ValueError("the start must be before the end; swap them")
        return self

    def __str__(self) -> str:
        return f"from {self.start:%Y-%m-%d %H:%M} to {self.end:%Y-%m-%d %H:%M}{self.scope()}"


class Condition(Rule):
    variable: VariableName
    """The variable to test, such as P. It is read at the nearest height that has it, except that a signal strength, a
    fetch or a footprint's share must be of the same height."""
    region: str | None = None
    """For FOOTPRINT_SHARE, the region whose share is tested. It may be left out if there is only one."""
    above: float | None = None
    """Remove values where the tested variable is above this limit, which is in fluxkit's unit for it."""
    below: float | None = None
    """Remove values where the tested variable is below this limit, which is in fluxkit's unit for it."""
    after: Duration | None = None
    """Go on removing values for this long after the condition ends, as while a sensor dries."""

    @model_validator(mode="after")
    def _tests_something(self) -> Self:
        if self.above is None and self.below is None:
            raise ValueError("say when to remove: give `above`, `below` or both")
        if self.above is not None and self.below is not None and self.below > self.above:
            raise ValueError("every value is either above the one or below the other; swap them")
        if self.variable == "FOOTPRINT_SHARE" and max(self.above or 0, self.below or 0) > 1:
            raise ValueError("FOOTPRINT_SHARE runs from 0 to 1; write 70 % as 0.7")
        return self

    def periods_after(self, interval: float) -> int:
        return math.ceil((self.after or 0) / interval)

    def __str__(self) -> str:
        sides = {"below": self.below, "above": self.above}
        test = " or ".join(f"{side} {limit:g}" for side, limit in sides.items() if limit is not None)
        after = f" and for {duration_text(self.after)} after" if self.after else ""
        tested = f"{self.variable} of {self.region}" if self.region else self.variable
        unit = variables.lookup(self.variable).units
        limits = test if unit == "1" else f"{test} {unit}"
        return f"where {tested} was {limits}{after}{self.scope()}"


class OutlierTest(Model):
    """`true` stands for the defaults."""

    z: Positive = 5.5
    """The distance from the median, in robust standard deviations, beyond which a value's difference from its
    neighbours makes it an outlier [1]. Papale et al. (2006) try 4, 5.5 and 7."""
    block: Duration = default("13d")
    """The length of the blocks of time, in each of which the median and the spread are found anew."""
    night_radiation: float = 20
    """Global radiation below which a period counts as night [W m-2]. Nights and days are tested apart."""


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
    """The variables to which the dates, sectors, conditions and outlier test apply. By default they are all the fluxes
    of heat and gases in the inputs."""
    limits: dict[VariableName, Annotated[tuple[float | None, float | None], AfterValidator(_limits)]] = Field(
        default_factory=dict
    )
    """For each variable, the `[lowest, highest]` value to keep, in fluxkit's unit for it, such as `{FC: [-50, 30]}`.
    Write null (None in Python) for no limit on one side."""
    exclude_dates: list[Annotated[ExcludedDates, BeforeValidator(_dates, ExcludedDates | tuple[Moment, Until])]] = (
        Field(default_factory=list)
    )
    """Spans of local standard time to remove, each as `[from, until]` or as a mapping. A date alone includes the whole
    of that day."""
    exclude_sectors: list[tuple[Direction, Direction]] = Field(default_factory=list)
    """Sectors of wind direction to remove, each as `[from, to]`, clockwise from north [degree]. Both ends are
    included."""
    conditions: Annotated[list[Condition], BeforeValidator(listed, list[Condition] | Condition)] = Field(
        default_factory=list
    )
    """Tests of other variables that remove a period, such as `{variable: P, above: 0, after: 1h, name: rain}`."""
    if_unknown: Literal["remove", "doubt"] = "remove"
    """What becomes of a value that cannot be judged, because the wind direction or a condition's variable has a gap. It
    is removed, or with `doubt` it is kept and flagged `not_screened`."""
    outliers: Annotated[OutlierTest | None, BeforeValidator(_switch, OutlierTest | bool | None)] = None
    """Whether to apply the outlier test of Papale et al. (2006) to the values that the other rules leave. Give `true`
    for its usual settings, or a mapping of your own. By default there is no test."""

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
