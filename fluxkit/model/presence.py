"""Where and when sensors stood. Where none stood there is no value and no gap."""

import datetime as dt
from collections.abc import Container, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from enum import IntEnum
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from fluxkit.model.equipment.sensors import Cell, Installation
from fluxkit.model.site import Site
from fluxkit.model.time.grid import Grid

_EARLIEST, _LATEST = dt.datetime(1800, 1, 1), dt.datetime(2250, 1, 1)
_DAY = dt.timedelta(days=1)


class Basis(IntEnum):
    """How it is known where a variable stands, from the least sure."""

    GUESSED = 0
    """Until its values are computed."""
    VALUES = 1
    DECLARED = 2


class Stay(NamedTuple):
    """An unbroken time at one cell, in local standard time."""

    cell: Cell
    start: dt.datetime
    end: dt.datetime


@dataclass(frozen=True)
class Presence:
    """Of one variable."""

    levels: tuple[Installation, ...] = ()
    """Where it is measured."""
    estimates: tuple[Installation, ...] = ()
    """Where it is only borrowed, derived, modelled or filled."""
    basis: Basis = Basis.DECLARED

    @classmethod
    def throughout(cls, cells: Iterable[Cell], basis: Basis = Basis.DECLARED) -> "Presence":
        return cls(tuple(Installation(height=cell.height, sensor=cell.sensor) for cell in cells), (), basis)

    @classmethod
    def from_values(cls, held: Mapping[Cell, NDArray[np.int64]], grid: Grid) -> "Presence":
        """From the slots in which each cell has a value. A gap of hours at either end is only a gap."""
        stays = [
            Stay(cell, grid.local_moment(run[0]), grid.local_moment(run[-1] + 1))
            for cell in held
            for run in _between_moves(cell, held)
        ]
        levels = []
        for cell, start, end in stays:
            siblings = [other for other in stays if other.cell.sensor == cell.sensor]
            came_later = any(start - one.start > _DAY for one in stays) or any(one.end <= start for one in siblings)
            left_earlier = any(one.end - end > _DAY for one in stays) or any(one.start >= end for one in siblings)
            dates = {"start": start if came_later else None, "end": end if left_earlier else None}
            levels.append(Installation(height=cell.height, sensor=cell.sensor).model_copy(update=dates))
        return cls(tuple(levels), basis=Basis.VALUES)

    @property
    def is_known(self) -> bool:
        return self.basis > Basis.GUESSED

    @property
    def installations(self) -> tuple[Installation, ...]:
        return self.levels + self.estimates

    @property
    def cells(self) -> list[Cell]:
        return sorted({one.cell for one in self.installations})

    @property
    def heights(self) -> frozenset[float]:
        """Those that count as levels of a profile."""
        return frozenset(one.height for one in self.levels)

    def __or__(self, other: "Presence") -> "Presence":
        return Presence(self.levels + other.levels, self.estimates + other.estimates, min(self.basis, other.basis))

    def at(self, cells: Container[Cell]) -> "Presence":
        levels, estimates = (tuple(x for x in these if x.cell in cells) for these in (self.levels, self.estimates))
        return Presence(levels, estimates, self.basis)

    def measured_at(self, heights: Iterable[float]) -> "Presence":
        """At the same places, but measured only at these heights."""
        heights = set(heights)
        levels = tuple(one for one in self.installations if one.height in heights)
        return Presence(levels, tuple(one for one in self.installations if one.height not in heights), self.basis)

    def within(self, own: range, joint: range, periods: Grid) -> "Presence":
        """For an input with its `own` periods among the `joint` ones of several: none of its sensors stood beyond."""
        start = None if own.start == joint.start else periods.local_moment(own.start)
        end = None if own.stop == joint.stop else periods.local_moment(own.stop)

        def cut(installations: tuple[Installation, ...]) -> tuple[Installation, ...]:
            within = [one.within(start, end) for one in installations]
            return tuple(one for one in within if (one.start or _EARLIEST) < (one.end or _LATEST))

        return replace(self, levels=cut(self.levels), estimates=cut(self.estimates))

    def systems(self, site: Site) -> list[list[Stay]]:
        """The stays of each measuring system, in order. One goes on where another with its label has ended.

        A move into or out of the canopy starts a new system, since the flux there is another.
        """

        def is_sheltered(stay: Stay, when: dt.datetime) -> bool:
            return bool(0 < stay.cell.height < site.canopy_height_at(np.array([when], "M8[ns]"))[0])

        def may_follow(earlier: Stay, later: Stay) -> bool:
            sides = {is_sheltered(earlier, earlier.start), is_sheltered(earlier, earlier.end - _DAY)}
            same_side = earlier.cell == later.cell or is_sheltered(later, later.start) in sides
            return earlier.cell.sensor == later.cell.sensor and earlier.end <= later.start and same_side

        systems: list[list[Stay]] = []
        for stay in sorted(_stays(self.installations), key=lambda stay: (stay.start, stay.cell)):
            if free := [system for system in systems if may_follow(system[-1], stay)]:
                system = min(free, key=lambda system: abs(system[-1].cell.height - stay.cell.height))
                # The time between two stays is a gap in the series.
                system[-1:] = [system[-1]._replace(end=stay.start), stay]
            else:
                systems.append([stay])
        return systems


def _between_moves(cell: Cell, held: Mapping[Cell, NDArray[np.int64]]) -> list[NDArray[np.int64]]:
    """A cell's slots, cut where a gap holds all the values of another height with its label: it was there meanwhile."""
    slots = held[cell]
    siblings = [others for other, others in held.items() if other != cell and other.sensor == cell.sensor]
    places = [np.searchsorted(slots, [others[0], others[-1] + 1]) for others in siblings if others.size]
    return [run for run in np.split(slots, sorted({first for first, last in places if first == last})) if run.size]


def _stays(installations: Sequence[Installation]) -> list[Stay]:
    stays: list[Stay] = []
    for stay in sorted(Stay(one.cell, one.start or _EARLIEST, one.end or _LATEST) for one in installations):
        if stays and stays[-1].cell == stay.cell and stay.start <= stays[-1].end:
            stays[-1] = stays[-1]._replace(end=max(stay.end, stays[-1].end))
        else:
            stays.append(stay)
    return stays


def standing(
    installations: Iterable[Installation], heights: Sequence[float], sensors: Sequence[str], periods: Grid, span: range
) -> NDArray[np.bool_]:
    """On (time, height, sensor): whether any of these stood there for some of the period."""
    stands = np.zeros((len(span), len(heights), len(sensors)), bool)
    for one in installations:
        if one.height in heights and one.sensor in sensors:
            place = heights.index(one.height), sensors.index(one.sensor)
            stands[:, *place] |= periods.touching(span, one.start or _EARLIEST, one.end or _LATEST)
    return stands
