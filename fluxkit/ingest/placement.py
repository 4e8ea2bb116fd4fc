"""From a logger's stamps to slots of the grid, counting every record that is moved or dropped."""

from collections import Counter
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from fluxkit.model.axes import SHARE_BEFORE_STAMP
from fluxkit.model.grid import Grid

_NEGLIGIBLE_SHIFT = 1e-4  # of an interval
_MOST_RUNS = 32


@dataclass(frozen=True)
class StampMeaning:
    """What a file's stamps mean."""

    utc_offset: float
    stamp: str


@dataclass(frozen=True)
class Placement:
    slots: NDArray[np.int64]
    """Strictly rising."""
    rows: NDArray[np.intp] | slice
    """The record that goes in each slot."""
    counts: Counter[str]
    largest_shift: float
    """In intervals."""


def place(stamps: NDArray[np.datetime64], clock: StampMeaning, grid: Grid, span: range) -> Placement:
    """Give each record the nearest slot. Of several records for one slot, the first is kept."""
    lead = clock.utc_offset * 3600 + SHARE_BEFORE_STAMP[clock.stamp] * grid.interval
    slots, within = grid.locate(stamps - np.timedelta64(round(lead * 1e9), "ns"))
    counts: Counter[str] = Counter()
    largest_shift = 0.0
    if within.any():
        steps = np.rint(within - _phase(within))
        slots, shifts = slots + steps.astype(np.int64), np.abs(within - steps)
        counts["moved"], largest_shift = int((shifts > _NEGLIGIBLE_SHIFT).sum()), float(shifts.max())

    rows: NDArray[np.intp] | slice = slice(None)
    rises = np.diff(slots)
    if (rises <= 0).any() or slots[0] < span.start or slots[-1] >= span.stop:
        inside = np.flatnonzero((slots >= span.start) & (slots < span.stop))
        slots, first = np.unique(slots[inside], return_index=True)
        rows = inside[first]
        counts["backward"] = int((stamps[1:] < stamps[:-1]).sum())
        counts["outside_span"] = len(stamps) - len(inside)
        counts["repeated"] = len(inside) - len(slots)
    return Placement(slots, rows, counts, largest_shift)


def _phase(within: NDArray[np.float64]) -> float:
    """A steady offset from the grid. Left in, an offset near one half would let jitter pair up neighbours."""
    mean = np.exp(2j * np.pi * within[:: len(within) // 2000 + 1]).mean()
    phase = float(np.angle(mean)) / (2 * np.pi) if abs(mean) > 0.3 else 0.0
    # The cut lies away from one half, which is a common offset, so that all files move the same way.
    return phase + 1 if phase < -0.4 else phase


def runs_of(slots: NDArray[np.int64]) -> list[tuple[int, int]]:
    """Rising slots as ranges, bridging all but the longest gaps."""
    breaks = np.empty(0, np.intp)
    if slots[-1] - slots[0] >= len(slots):
        rises = np.diff(slots)
        gaps = np.flatnonzero(rises > 1)
        breaks = np.sort(gaps[np.argsort(-rises[gaps], kind="stable")[:_MOST_RUNS]])
    starts, lasts = slots[np.append(0, breaks + 1)], slots[np.append(breaks, -1)]
    return list(zip(starts.tolist(), (lasts + 1).tolist(), strict=True))
