"""The state of every sensor against time."""

from collections import defaultdict
from dataclasses import dataclass
from itertools import groupby

from matplotlib import dates

from fluxkit.model.equipment.sensors import Cell
from fluxkit.model.findings import Health, State
from fluxkit.publish.report.counting import percent

#: With more rows than this, sensors that were sound throughout are folded away.
_MOST_ROWS = 24
#: Each state's words, and the top and height of its bars in a row of 12. Their shapes tell them apart without colour.
_LOOKS = {
    State.SOUND: ("sound", [(5, 2)]),
    State.GAPS: ("mostly missing", [(7, 5)]),
    State.ACKNOWLEDGED: ("acknowledged finding", [(0, 3), (9, 3)]),
    State.FINDING: ("finding", [(0, 12)]),
}


@dataclass(frozen=True)
class Row:
    """The variables of one sensor that share their states."""

    stream: str
    cell: Cell
    variables: list[str]
    states: str

    @property
    def shapes(self) -> dict[str, str]:
        """An SVG path for each state, the most pressing last, so that it is drawn on top."""
        paths, start = dict.fromkeys(_LOOKS, ""), 0
        for letter, run in groupby(self.states):
            length = len(list(run))
            if (state := State(letter)) in _LOOKS:
                paths[state] += "".join(f"M{start} {y}h{length}v{height}h-{length}z" for y, height in _LOOKS[state][1])
            start += length
        return {state.name.lower(): path for state, path in paths.items() if path}

    @property
    def words(self) -> str:
        stood = len(self.states.replace(State.ABSENT, ""))
        counts = {words: self.states.count(state) for state, (words, _) in _LOOKS.items()}
        return ", ".join(f"{words} {percent(n / stood)}" for words, n in counts.items() if n) or "no sensor"


@dataclass(frozen=True)
class StateGrid:
    rows: list[Row]
    folded: list[Row]
    ticks: list[tuple[float, str]]
    """Each with its place, in per cent of the width."""
    span: str

    @property
    def folded_sensors(self) -> int:
        return len({(row.stream, row.cell) for row in self.folded})

    @property
    def legend(self) -> list[Row]:
        return [Row("", Cell(0, ""), [words], state) for state, (words, _) in _LOOKS.items()]


def grid(health: Health) -> StateGrid | None:
    steps = max((len(series.states) for series in health.series), default=0)
    if not steps:
        return None
    streams = list(dict.fromkeys(series.stream for series in health.series))
    alike = defaultdict(list)
    for one in sorted(health.series, key=lambda one: (streams.index(one.stream), -one.cell.height, one.cell.sensor)):
        alike[one.stream, one.cell, one.states.ljust(steps)].append(one.variable)
    rows = [Row(stream, cell, names, states) for (stream, cell, states), names in alike.items()]

    folded = []
    if len(rows) > _MOST_ROWS:
        troubled = {(row.stream, row.cell) for row in rows if set(row.states) - {State.SOUND, State.ABSENT}}
        folded = [row for row in rows if (row.stream, row.cell) not in troubled]
        rows = [row for row in rows if (row.stream, row.cell) in troubled]
    end = health.end or health.start + steps * health.step
    return StateGrid(rows, folded, _ticks(health, steps), f"{health.start:%Y-%m-%d %H:%M} to {end:%Y-%m-%d %H:%M}")


def _ticks(health: Health, steps: int) -> list[tuple[float, str]]:
    ends = health.start, health.start + steps * health.step
    locator = dates.AutoDateLocator(minticks=2, maxticks=7)
    first, last = dates.date2num(ends)
    days = [day for day in locator.tick_values(*ends) if first <= day <= last]
    labels = dates.ConciseDateFormatter(locator).format_ticks(days) if days else []
    marks = [(round(100 * (day - first) / (last - first), 2), label) for day, label in zip(days, labels, strict=True)]
    # A label starts at its tick, so one at the far end would have no room.
    return [(place, label) for place, label in marks if place < 90]
