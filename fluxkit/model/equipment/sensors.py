"""Sensors: which columns of a file they fill, and where and when they stood."""

import datetime as dt
import json
from collections.abc import Mapping, Sequence
from typing import Annotated, Any, NamedTuple, Self

import numpy as np
from numpy.typing import NDArray
from pydantic import (
    AfterValidator,
    BeforeValidator,
    Field,
    PrivateAttr,
    ValidationError,
    model_serializer,
    model_validator,
)
from pydantic_core import to_jsonable_python

from fluxkit.model import variables
from fluxkit.model.equipment.diagnostics import ColumnReference, Diagnostic
from fluxkit.model.equipment.instruments import Analyser, Replica, Sonic
from fluxkit.model.explaining import explain
from fluxkit.model.schema import Model, Moment, Until, listed, require_order
from fluxkit.model.time.dated import ALWAYS, Dated, as_at, change_dates, spans

VariableName = Annotated[str, AfterValidator(lambda name: variables.lookup(name).name)]
# To the millimetre, so that one height never becomes two labels.
Height = Annotated[float, Field(ge=-100, le=2000), AfterValidator(lambda height: round(height, 3) + 0.0)]

NOT_BY_ERA = ("height", "start", "end")
_NEVER = dt.datetime.max


class Cell(NamedTuple):
    """One place on the height and sensor axes."""

    height: float
    sensor: str

    def __str__(self) -> str:
        return f"{self.height:g} m" + ("" if self.sensor == "main" else f" ({self.sensor})")


class Series(NamedTuple):
    """One variable at one cell."""

    variable: str
    cell: Cell

    @property
    def key(self) -> str:
        return f"{self.variable}|{self.cell.height}|{self.cell.sensor}"

    @classmethod
    def from_key(cls, key: str) -> "Series":
        variable, height, sensor = key.split("|")
        return cls(variable, Cell(float(height), sensor))


class ColumnSource(Model):
    """The column that holds a variable. A bare name or number stands for `{column: ...}`."""

    column: ColumnReference
    """The column of the file. Give its name, or its number from 1."""
    units: str | None = None
    """The unit of the values after `scale` and `offset` are applied, such as `degC`. By default it is the unit that the
    file gives."""
    scale: float = 1.0
    """The factor by which each logged number is multiplied: the value is ``logged * scale + offset``."""
    offset: float = 0.0
    """The number that is added after the multiplication by `scale`, in the unit of `units`."""
    keep_sign: bool = False
    """Whether to keep the sign as logged, even if the file's attributes say that it is opposite to fluxkit's. Use it
    where those attributes are wrong."""


def _column_source(value: Any) -> Any:
    return value if isinstance(value, Mapping | ColumnSource) else {"column": value}


class Equipment(Model):
    """What methods need to know of a measuring system."""

    sensor: Annotated[str, Field(pattern=r"^[^\x00-\x1f|]{1,64}$")] = "main"
    """A label of your choice, which tells apart measuring systems at the same height."""
    level: float | None = None
    """In a stream with `switching`, the number that the switching column shows while this sensor is measuring at this
    height."""
    sonic: Sonic | None = None
    """The sonic anemometer's model and mounting."""
    analyser: Annotated[list[Analyser], BeforeValidator(listed, list[Analyser] | Analyser)] = Field(
        default_factory=list
    )
    """The gas analyser's model and mounting. For several analysers, give a list in which each names its `gases`."""
    replica: Replica | None = None
    """The size, surface and heaters of a pair of heated leaf replicas."""

    @property
    def has_instruments(self) -> bool:
        return bool(self.sonic or self.analyser or self.replica)

    def analyser_of(self, gas: str) -> Analyser:
        """The one that names this gas, else one that names none, else one of which nothing is known."""
        naming = [analyser for analyser in self.analyser if gas in (analyser.gases or ())]
        return next(iter(naming + [analyser for analyser in self.analyser if not analyser.gases]), Analyser())


class Sensor(Equipment):
    """A measuring system at one height, and its columns. Any of its settings may change by date, as `height` may."""

    height: Dated[Height]
    """The height of the sensor above the ground [m], which is negative in the soil. For a sensor that was moved, give a
    mapping from dates to heights."""
    columns: dict[VariableName, Annotated[ColumnSource, BeforeValidator(_column_source, ColumnSource | str | int)]] = (
        Field(default_factory=dict)
    )
    """For each of fluxkit's variables, such as TA, the column of the file that holds it. Leave this out for files that
    describe their own sensors, as a LI-COR .ghg does."""
    diagnostics: Annotated[list[Diagnostic], BeforeValidator(listed, list[Diagnostic] | Diagnostic)] = Field(
        default_factory=list
    )
    """Columns that tell when this sensor's records are bad and should be dropped, each with its rule."""
    start: Moment | None = None
    """The date or time at which the sensor was put up, in local standard time, if that was after its stream began."""
    end: Until | None = None
    """The date or time at which the sensor was taken down, in local standard time. A date alone includes that whole
    day."""

    #: The settings that change by date, as written. The fields hold their first values.
    _by_date: dict[str, Any] = PrivateAttr(default_factory=dict)

    @model_validator(mode="wrap")
    @classmethod
    def _with_dates(cls, given: Any, validate: Any) -> Any:
        if not isinstance(given, Mapping):
            return validate(given)
        settings = {key: value for key, value in given.items() if key not in NOT_BY_ERA}
        sensor = validate({**given, **as_at(settings, ALWAYS)})
        sensor._by_date = {key: value for key, value in settings.items() if change_dates(value)}
        sensor.eras()
        return sensor

    @model_serializer(mode="wrap")
    def _as_written(self, serialize: Any) -> Any:
        return serialize(self) | to_jsonable_python(self._by_date)

    def eras(self) -> list["Sensor"]:
        """The same as sensors whose settings, but for their heights, do not change: one for each span of dates."""
        if not self._by_date:
            return [self]
        changes = sorted(
            one for one in change_dates(self._by_date) if (self.start or ALWAYS) < one < (self.end or _NEVER)
        )
        eras = []
        for start, end in zip([self.start, *changes], [*changes, self.end], strict=True):
            settings = self.model_dump(exclude_unset=True) | as_at(self._by_date, start or ALWAYS)
            try:
                eras.append(Sensor.model_validate(settings | {"start": start, "end": end}))
            except ValidationError as error:
                fault = explain(error, Sensor)[0]
                raise ValueError(f"from {start:%Y-%m-%d}, {'.'.join(map(str, fault.keys))}: {fault}") from None
        return eras

    @model_validator(mode="after")
    def _sound(self) -> Self:
        require_order(self.start, self.end)
        for name, source in self.columns.items():
            if source.units is not None:
                try:
                    variables.lookup(name).conversion_from(source.units)
                except ValueError as error:
                    raise ValueError(f'column "{source.column}" for {name}: {error}; correct `units`') from None
        if {"SOUND_SPEED", "T_SONIC"} <= self.columns.keys():
            raise ValueError("SOUND_SPEED becomes T_SONIC; give only one of them")
        for diagnostic in self.diagnostics if self.columns else ():
            if diagnostic.variables and not any(map(diagnostic.speaks_for, self.columns)):
                raise ValueError(
                    f'the diagnostic "{diagnostic.column}" lists none of this sensor\'s variables; correct them'
                )
        if sum(not analyser.gases for analyser in self.analyser) > 1:
            raise ValueError("with several analysers, list the `gases` of each")
        return self

    def installations(self) -> list["Installation"]:
        placed = []
        for era in self.eras():
            equipment = {name: getattr(era, name) for name in Equipment.model_fields}
            stored = [stored_name(name) for name in era.columns]
            for start, end, height in spans(era.height):
                one = Installation(height=height, start=start, end=end, variables=stored, **equipment)
                placed.append(one.within(era.start, era.end))
        return [one for one in placed if not (one.start and one.end and one.start >= one.end)]


def stored_name(name: str) -> str:
    return "T_SONIC" if name == "SOUND_SPEED" else name


class Installation(Equipment):
    """A measuring system as it stood at one height, from `start` until `end` in local standard time."""

    height: Height
    start: Moment | None = None
    end: Moment | None = None
    variables: list[str] = Field(default_factory=list)
    estimates: list[str] = Field(default_factory=list)
    """In a result, the variables that it gives here without measuring them here."""
    time_scale: float | None = None
    """Of the turbulence in seconds, where the levels are visited one at a time."""

    @property
    def cell(self) -> Cell:
        return Cell(self.height, self.sensor)

    def within(self, since: dt.datetime | None, until: dt.datetime | None) -> "Installation":
        start = max(filter(None, [self.start, since]), default=None)
        return self.model_copy(update={"start": start, "end": min(filter(None, [self.end, until]), default=None)})

    def is_continued_by(self, other: "Installation") -> bool:
        return self.end is not None and other == self.model_copy(update={"start": self.end, "end": other.end})

    def standing(self, local_times: NDArray[np.datetime64]) -> NDArray[np.bool_]:
        start, end = self.start or dt.datetime(1800, 1, 1), self.end or dt.datetime(2250, 1, 1)
        return (local_times >= np.datetime64(start)) & (local_times < np.datetime64(end))


def installations_json(installations: Sequence[Installation]) -> str:
    return json.dumps([one.model_dump(mode="json", exclude_defaults=True) for one in installations])
