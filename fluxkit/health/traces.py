"""A series over the campaign's half-hours, and the way from its bad half-hours to findings."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from fluxkit.health.vitals import PER_DAY, Vitals, is_turbulent
from fluxkit.model import variables
from fluxkit.model.equipment.sensors import Cell, Installation
from fluxkit.model.findings import Check, Finding, Spoils
from fluxkit.model.site import Site
from fluxkit.model.sun import sine_of_elevation
from fluxkit.model.time.grid import Grid

Mask = NDArray[np.bool_]
Values = NDArray[np.float64]
HOUR = PER_DAY // 24
#: More past spells of one fault than this become one finding.
_MOST_LISTED = 2


@dataclass(frozen=True)
class HalfHours:
    """The half-hours of the campaign's whole local days."""

    site: Site
    span: range
    per_day: int = PER_DAY
    """Another only for the periods of a step."""

    @property
    def grid(self) -> Grid:
        return Grid(self.per_day, self.site.utc_offset or 0)

    @cached_property
    def local_times(self) -> NDArray[np.datetime64]:
        return self.grid.local(self.grid.times(self.span))

    @cached_property
    def canopy_height(self) -> Values:
        """NaN if the site gives none."""
        return self.site.canopy_height_at(self.local_times)

    @cached_property
    def is_midday(self) -> Mask:
        """From 10 to 16 o'clock, when the air is best mixed."""
        hour = np.arange(len(self.span)) % PER_DAY / HOUR
        return (hour >= 10) & (hour < 16)

    @cached_property
    def sun(self) -> Values:
        """The sine of its elevation in the middle of each half-hour; NaN for a site without coordinates."""
        if self.site.latitude is None or self.site.longitude is None:
            return np.full(len(self.span), np.nan)
        middles = self.grid.times(self.span) + np.timedelta64(15, "m")
        return sine_of_elevation(middles, self.site.latitude, self.site.longitude)


@dataclass(frozen=True)
class Spell:
    start: int
    stop: int
    is_ongoing: bool

    @property
    def rows(self) -> slice:
        return slice(self.start, self.stop)

    def __len__(self) -> int:
        return self.stop - self.start


@dataclass(frozen=True, eq=False)
class Trace:
    timeline: HalfHours
    stream: str
    grid: Grid
    """The stream's."""
    cell: Cell
    variable: str
    vitals: Vitals
    stands: Mask
    """Whether its sensor was there, from the stream's first record to its last."""
    installation: Installation
    """The latest."""
    has_left: bool
    """Whether its sensor was moved or taken down before the stream's last record."""

    @property
    def is_turbulent(self) -> bool:
        return is_turbulent(self.variable, self.grid)

    @property
    def unit(self) -> str:
        return variables.lookup(self.variable).units

    @property
    def mean(self) -> Values:
        return self.vitals["mean"].astype(float)

    @property
    def is_present(self) -> Mask:
        return self.vitals["present"] > 0

    def findings(
        self, check: Check, spells: Sequence[Spell], evidence: Callable[[Mask], str], advice: str, spoils: Spoils
    ) -> Iterator[Finding]:
        """`evidence` is given the half-hours that it should speak of."""
        if self.has_left:
            spells = [replace(spell, is_ongoing=False) for spell in spells]
        return findings_of(
            self.timeline, self.stream, self.cell, (self.variable,), check, spells, evidence, advice, spoils
        )


def findings_of(
    timeline: HalfHours,
    stream: str,
    cell: Cell | None,
    names: tuple[str, ...],
    check: Check,
    spells: Sequence[Spell],
    evidence: Callable[[Mask], str],
    advice: str,
    spoils: Spoils,
) -> Iterator[Finding]:
    """A fault that keeps coming back is one finding, apart from the spell that still lasts."""
    past = [spell for spell in spells if not spell.is_ongoing]
    groups = [past] if len(past) > _MOST_LISTED else [[spell] for spell in past]
    for group in [*groups, *([spell] for spell in spells if spell.is_ongoing)]:
        moments = [[timeline.grid.local_moment(timeline.span.start + row) for row in (s.start, s.stop)] for s in group]
        words = evidence(covered_by(group, len(timeline.span)))
        times = tuple((start, end) for start, end in moments)
        yield Finding(check, stream, cell, names, times, group[-1].is_ongoing, words, advice, spoils)


def covered_by(spells: Sequence[Spell], length: int) -> Mask:
    covered = np.zeros(length, bool)
    for spell in spells:
        covered[spell.rows] = True
    return covered


def spells_of(bad: Mask, good: Mask, least: int, patience: int = 1) -> list[Spell]:
    """Stretches with at least `least` bad periods, and more bad than good. `patience` good ones in a row end one.

    A period that is neither tells nothing. In a record too short for `least`, it is enough that all are bad.
    """
    (rows,) = bad.nonzero()
    good_before = np.append(0, np.cumsum(good & ~bad))
    least = min(least, len(rows)) if not good_before[-1] else least
    spells = []
    for run in np.split(rows, np.flatnonzero(np.diff(good_before[rows]) >= patience) + 1) if rows.size else ():
        if len(run) >= least and len(run) > good_before[run[-1]] - good_before[run[0]]:
            is_ongoing = good_before[-1] - good_before[run[-1]] < patience and run[-1] == rows[-1]
            spells.append(Spell(int(run[0]), int(run[-1]) + 1, bool(is_ongoing)))
    return spells


def median(values: NDArray[np.floating], axis: int = -1) -> Values:
    """Of the values that are there; NaN, and no warning, where none is."""
    if not values.shape[axis]:
        return np.full(values.sum(axis).shape, np.nan)
    ordered, count = np.sort(values, axis), np.count_nonzero(~np.isnan(values), axis, keepdims=True)
    low, high = (np.take_along_axis(ordered, np.maximum(middle, 0), axis) for middle in ((count - 1) // 2, count // 2))
    return ((low + high) / 2).squeeze(axis).astype(float)


def running_median(values: Values, width: int) -> Values:
    """Over an odd number of the values that are there. Gaps stay gaps."""
    smooth, (rows,) = values.copy(), np.isfinite(values).nonzero()
    if rows.size:
        smooth[rows] = median(sliding_window_view(np.pad(values[rows], width // 2, constant_values=np.nan), width))
    return smooth


def by_day(values: NDArray[np.generic]) -> NDArray[np.float64]:
    """On (day, half-hour)."""
    return np.asarray(values, float).reshape(-1, PER_DAY)
