"""The equipment at a cell, period by period."""

from bisect import bisect_left, bisect_right
from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from typing import Any

import numpy as np
from numpy.typing import NDArray

from fluxkit.model.equipment.sensors import Cell, Installation

_NO_TIMES = np.empty(0, "M8[ns]")


@dataclass(frozen=True)
class Mounting:
    installations: tuple[Installation, ...]
    local_times: NDArray[np.datetime64]

    @classmethod
    def at(
        cls, cell: Cell, installations: Sequence[Installation], local_times: NDArray[np.datetime64] = _NO_TIMES
    ) -> "Mounting":
        """A campaign may describe one cell in several entries, of which one has the instruments."""
        here = _aligned([one for one in installations if one.cell == cell and one.has_instruments])
        at_once = defaultdict(list)
        for one in here:
            at_once[one.start, one.end].append(one)
        equipped = [_joined(one, at_once[one.start, one.end]) for one in here]
        return cls(tuple(equipped) or (Installation(height=cell.height, sensor=cell.sensor),), local_times)

    @property
    def latest(self) -> Installation:
        return self.installations[-1]

    @cached_property
    def standing_number(self) -> NDArray[np.int64]:
        """Which installation stood at the start of each period."""
        chosen = np.zeros(len(self.local_times), np.int64)
        for number, one in enumerate(self.installations):
            chosen[one.standing(self.local_times)] = number
        return chosen

    def by_period(self, measure: Callable[[Installation], Any]) -> NDArray[np.float64]:
        """A number, or a row of them, for the equipment that stood at the start of each period."""
        return np.array([measure(one) for one in self.installations], float)[self.standing_number]

    def wind_direction(self, u: Any, v: Any, unknown_bearing: float = np.nan) -> NDArray[np.float64]:
        """That the wind comes from, in degrees, from its mean along the sonic's axes."""
        bearing = np.nan_to_num(
            self.by_period(lambda one: one.sonic.bearing if one.sonic else 0.0), nan=unknown_bearing
        )
        return (bearing - np.degrees(np.arctan2(v, u))) % 360


def _aligned(entries: list[Installation]) -> list[Installation]:
    """Each cut wherever any changes, so that a sonic that was turned keeps the analyser of another entry."""
    dates = sorted({moment for one in entries for moment in (one.start, one.end) if moment})
    pieces = []
    for one in entries:
        between = dates[
            bisect_right(dates, one.start) if one.start else 0 : bisect_left(dates, one.end) if one.end else None
        ]
        pieces += [one.within(*ends) for ends in pairwise([one.start, *between, one.end])]
    return pieces


def _joined(one: Installation, beside: list[Installation]) -> Installation:
    sonic = next((other.sonic for other in (one, *beside) if other.sonic), None)
    replica = next((other.replica for other in (one, *beside) if other.replica), None)
    return one.model_copy(
        update={
            "sonic": sonic,
            "replica": replica,
            "analyser": [a for other in beside for a in other.analyser] or one.analyser,
        }
    )
