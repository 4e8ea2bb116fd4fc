"""Sensors: which columns of a file they fill, and where and when they stood."""

import datetime as dt
import json
from collections.abc import Mapping, Sequence
from typing import Annotated, Any, NamedTuple, Self

import numpy as np
from numpy.typing import NDArray
from pydantic import AfterValidator, BeforeValidator, Field, model_validator

from fluxkit.model import variables
from fluxkit.model.dated import Dated, spans
from fluxkit.model.diagnostics import ColumnReference, Diagnostic
from fluxkit.model.instruments import Analyser, Replica, Sonic
from fluxkit.model.schema import Model, Moment, listed

VariableName = Annotated[str, AfterValidator(lambda name: variables.lookup(name).name)]
# To the millimetre, so that one height never becomes two labels.
Height = Annotated[float, Field(ge=-100, le=2000), AfterValidator(lambda height: round(height, 3) + 0.0)]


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
    """Its name, or its number from 1."""
    units: str | None = None
    """The unit after `scale` and `offset`; overrides the file's."""
    scale: float = 1.0
    """The value is `logged * scale + offset`."""
    offset: float = 0.0
    """Added after `scale`."""


def _column_source(value: Any) -> Any:
    return value if isinstance(value, Mapping | ColumnSource) else {"column": value}


class Equipment(Model):
    """What methods need to know of a measuring system."""

    sensor: Annotated[str, Field(pattern=r"^[^\x00-\x1f|]{1,64}$")] = "main"
    """Tells apart measuring systems at one height."""
    level: float | None = None
    """In a stream with `switching`, the number that its column shows while this sensor is at this height."""
    sonic: Sonic | None = None
    """The sonic anemometer."""
    analyser: Annotated[list[Analyser], BeforeValidator(listed, list[Analyser] | Analyser)] = Field(
        default_factory=list
    )
    """The gas analyser, or a list of them, each with its `gases`."""
    replica: Replica | None = None
    """The pair of heated leaves."""

    @property
    def has_instruments(self) -> bool:
        return bool(self.sonic or self.analyser or self.replica)

    def analyser_of(self, gas: str) -> Analyser:
        """The one that names this gas, else one that names none, else one of which nothing is known."""
        naming = [analyser for analyser in self.analyser if gas in (analyser.gases or ())]
        return next(iter(naming + [analyser for analyser in self.analyser if not analyser.gases]), Analyser())


class Sensor(Equipment):
    """A measuring system and its columns."""

    height: Dated[Height]
    """Metres above ground, negative in the soil; may change by date."""
    columns: dict[VariableName, Annotated[ColumnSource, BeforeValidator(_column_source, ColumnSource | str | int)]] = (
        Field(default_factory=dict)
    )
    """For each variable, the column that holds it. Leave it out for files that describe their own sensors."""
    diagnostics: Annotated[list[Diagnostic], BeforeValidator(listed, list[Diagnostic] | Diagnostic)] = Field(
        default_factory=list
    )
    """Columns that tell when to drop samples."""

    @model_validator(mode="after")
    def _sound(self) -> Self:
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
        equipment = {name: getattr(self, name) for name in Equipment.model_fields}
        stored = [stored_name(name) for name in self.columns]
        return [
            Installation(height=height, start=start, end=end, variables=stored, **equipment)
            for start, end, height in spans(self.height)
        ]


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

    def standing(self, local_times: NDArray[np.datetime64]) -> NDArray[np.bool_]:
        start, end = self.start or dt.datetime(1800, 1, 1), self.end or dt.datetime(2250, 1, 1)
        return (local_times >= np.datetime64(start)) & (local_times < np.datetime64(end))


def installations_json(installations: Sequence[Installation]) -> str:
    return json.dumps([one.model_dump(mode="json", exclude_defaults=True) for one in installations])
