"""What the health checks say of a campaign's sensors. All times are local standard time."""

import datetime as dt
import json
from collections.abc import Iterable
from dataclasses import dataclass, field
from enum import StrEnum
from typing import Literal, NamedTuple

from fluxkit.model.equipment.sensors import Cell

Check = Literal[
    "lost", "frozen", "coarse", "spiking", "impossible", "offset", "step", "drift", "implausible",
    "noise", "tilt", "upward_momentum", "clock", "lag_outside_window", "lag_drift",
]  # fmt: skip
#: A sensor that reads too high spoils its means, but not always the covariances of its samples.
Spoils = Literal["nothing", "means", "all"]
#: The reasons that flags give for the values which a finding spoils.
_REASONS = {
    **{check: f"sensor_{check}" for check in ("frozen", "coarse", "spiking", "implausible")},
    **dict.fromkeys(["offset", "step", "drift"], "sensor_disagrees"),
    **dict.fromkeys(["tilt", "upward_momentum"], "sonic_axes_in_doubt"),
    "clock": "clock_contradicts_sun",
    "noise": "sensor_only_noise",
    "lag_outside_window": "analyser_without_peak",
}


@dataclass(frozen=True)
class Finding:
    """One fault of one sensor, or of a whole logger."""

    check: Check
    stream: str
    cell: Cell | None
    """None for the whole stream."""
    variables: tuple[str, ...]
    spells: tuple[tuple[dt.datetime, dt.datetime], ...]
    """Each time that it began and ended."""
    is_ongoing: bool
    """Whether it lasts to the end of the record."""
    evidence: str
    """What was seen, to follow the variables' names: "stayed at 0.012 m s-1"."""
    advice: str
    spoils: Spoils = "nothing"
    columns: tuple[str, ...] = ()
    """In the raw files."""
    acknowledged: str | None = None
    """The recipe's note, if it knows of this."""

    @property
    def start(self) -> dt.datetime:
        return self.spells[0][0]

    @property
    def end(self) -> dt.datetime:
        return self.spells[-1][1]

    @property
    def is_of_whole_stream(self) -> bool:
        return self.cell is None or self.check == "clock"

    def concerns(self, cell: Cell, variable: str) -> bool:
        """Whether it tells of this series of its stream."""
        return self.is_of_whole_stream or (cell == self.cell and variable in self.variables)

    @property
    def subject(self) -> str:
        """As in: W (column "Uz") at 4 m, sensor main."""
        quoted = ", ".join(f'"{column}"' for column in self.columns)
        columns = f" (column{'s' if len(self.columns) > 1 else ''} {quoted})" if self.columns else ""
        place = f" at {self.cell.height:g} m, sensor {self.cell.sensor}" if self.cell else ""
        return f"{', '.join(self.variables) or 'the logger'}{columns}{place}"

    @property
    def when(self) -> str:
        start, end = (f"{moment:%Y-%m-%d %H:%M}" for moment in (self.start, self.end))
        if len(self.spells) > 1:
            return f"{len(self.spells)} times between {start} and {end}"
        return f"since {start}, and still at {end}" if self.is_ongoing else f"from {start} to {end}"

    def __str__(self) -> str:
        return f"{self.check.replace('_', ' ')}: {self.subject}, {self.when}: {self.evidence}; {self.advice}"


class Doubt(NamedTuple):
    """What a stream's Dataset carries of a finding, in its attribute `doubts`."""

    reason: str
    cell: Cell | None
    variables: list[str]
    """Empty for all."""
    spells: list[tuple[dt.datetime, dt.datetime]]
    spoils_samples: bool


def doubts_json(findings: Iterable[Finding]) -> str:
    """Empty if they spoil nothing."""
    doubts = []
    for one in [one for one in findings if one.spoils != "nothing"]:
        cell, names = (None, ()) if one.is_of_whole_stream else (one.cell, one.variables)
        doubts.append((_REASONS[one.check], cell, names, one.spells, one.spoils == "all"))
    return json.dumps(sorted(doubts, key=str), default=str) if doubts else ""


def doubts_from(text: str) -> list[Doubt]:
    doubts, moment = [], dt.datetime.fromisoformat
    for reason, cell, names, spells, spoils_samples in json.loads(text or "[]"):
        times = [(moment(start), moment(end)) for start, end in spells]
        doubts.append(Doubt(reason, cell and Cell(*cell), names, times, spoils_samples))
    return doubts


class State(StrEnum):
    """Of a series during one step of time, from the least to the most pressing."""

    ABSENT = " "
    """No sensor stood there."""
    SOUND = "."
    GAPS = "_"
    """Over half of it is missing."""
    ACKNOWLEDGED = "a"
    FINDING = "!"


@dataclass(frozen=True)
class SeriesStates:
    stream: str
    cell: Cell
    variable: str
    states: str
    """A `State` for each step of time."""


@dataclass(frozen=True)
class Health:
    """The findings, most pressing first, and the state of every series over the campaign in up to 240 equal steps."""

    findings: tuple[Finding, ...] = ()
    start: dt.datetime = dt.datetime(1970, 1, 1)
    step: dt.timedelta = dt.timedelta(minutes=30)
    series: tuple[SeriesStates, ...] = field(default=(), repr=False)
    end: dt.datetime | None = None
    """Of the records, which may not fill the last step."""

    @property
    def new(self) -> list[Finding]:
        """Those that the recipe does not acknowledge."""
        return [finding for finding in self.findings if finding.acknowledged is None]
