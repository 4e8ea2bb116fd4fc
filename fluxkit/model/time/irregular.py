"""Records at an analyser's own pace, which are kept on a grid so fine that each has a slot to itself."""

from collections.abc import Iterable

import numpy as np
from numpy.typing import NDArray

from fluxkit.model import variables
from fluxkit.model.time.grid import Grid, Stamps, usual_interval

#: In s. Records that are further apart say little of the eddies.
SLOWEST_ANALYSER = 5.0
#: In s. A longer wait for the next record is a gap.
LONGEST_STEP = 10.0
#: In s. There are few, so that a stream keeps its grid when its pace changes a little.
FINE_INTERVALS = (0.05, 0.02, 0.005)
SLOTS_PER_RECORD = 4

_GLANCE, _FEWEST_STAMPS = 20_000, 20
#: More than this share of the records off their grid, or on the stamp of another, is no accident.
_MOST_ASTRAY, _MOST_SHARED = 0.01, 0.1
#: So many means, over so many records either way, place whole-second stamps within about 0.1 s.
_SMOOTHINGS, _NEIGHBOURS = 20, 4
_SECOND = np.timedelta64(1, "s")


def is_analyser_alone(names: Iterable[str]) -> bool:
    """Whether these variables are gases without a wind beside them."""
    names = list(names)
    return "W" not in names and any(map(variables.gas_measure, names))


def mean_step(times: Stamps) -> float:
    """The seconds from one record to the next, apart from gaps. NaN if there are too few to tell."""
    steps = np.diff(np.sort(times[:_GLANCE])) / _SECOND
    if len(steps) < _FEWEST_STAMPS or not (steps > 0).any():
        return np.nan
    return float(steps[steps <= 10 * np.median(steps[steps > 0])].mean())


def is_irregular(times: Stamps) -> bool:
    """Whether these are fast records that keep no steady interval."""
    if not mean_step(times) <= SLOWEST_ANALYSER:
        return False
    times = np.sort(times[:_GLANCE])
    if (interval := usual_interval(times)) is None or _shares_stamps(times):
        return True
    steps = np.diff(times) / _SECOND / interval
    if np.mean(np.abs(steps - np.rint(steps)) > 1e-6) <= _MOST_ASTRAY:  # Steady, though it may have been restarted.
        return False
    turns = np.exp(2j * np.pi * ((times - times[0]) / _SECOND / interval))
    # Over a quarter of an interval from the others' phase, a record may take its neighbour's slot.
    return bool(np.mean((turns * turns.mean().conj()).real <= 0) > _MOST_ASTRAY)


def fine_interval(step: float) -> float:
    """Of the grid for records that are `step` seconds apart on average."""
    return next((fine for fine in FINE_INTERVALS if step >= SLOTS_PER_RECORD * fine), FINE_INTERVALS[-1])


def own_slots(times: Stamps, grid: Grid) -> NDArray[np.int64]:
    """For times in order, strictly rising slots: the nearest, or the next free one for records that came in a burst."""
    slots, within = grid.locate(_spread(times) if _shares_stamps(times) else times)
    numbers = np.arange(len(slots))
    nearest = np.where(within >= 0.5, slots + 1, slots)
    return np.maximum.accumulate(nearest - numbers) + numbers


def needs_own_slots(times: Stamps) -> NDArray[np.bool_]:
    """For times in order, all but those that repeat a stamp by accident."""
    if _shares_stamps(times):
        return np.ones(len(times), bool)
    return np.append(True, times[1:] != times[:-1])


def _shares_stamps(times: Stamps) -> bool:
    """As when more than one record a second is stamped to the whole second."""
    if not (times == times.astype("M8[s]")).all():
        return False
    steps = np.diff(times) / _SECOND
    repeats = np.flatnonzero(steps == 0)
    # A pace just over 1 Hz repeats a stamp now and then. A clock that is set back repeats many in a row, and a steady
    # pace whose stamps waver skips as many as it repeats.
    gained = np.count_nonzero(np.diff(repeats) > 2) - np.count_nonzero(steps == 2)
    return bool(len(repeats) > _MOST_SHARED * len(times) or gained > _MOST_ASTRAY * len(times))


def _spread(times: Stamps) -> Stamps:
    """Each record within its own second, at as even a pace as that allows. A record's neighbours show where it lies."""
    _, firsts, second, counts = np.unique(times, return_index=True, return_inverse=True, return_counts=True)
    rows, stamps = np.arange(len(times)), (times - times[0]) / _SECOND
    share = (rows - firsts[second] + 0.5) / counts[second]
    starts = np.flatnonzero(np.diff(stamps, prepend=-np.inf, append=np.inf) > 1)
    run = np.searchsorted(starts, rows, "right")
    reach = np.minimum(np.minimum(rows - starts[run - 1], starts[run] - 1 - rows), _NEIGHBOURS)

    def around(values: NDArray[np.float64]) -> NDArray[np.float64]:
        sums = np.append(0, np.cumsum(values))
        return (sums[rows + reach + 1] - sums[rows - reach]) / (2 * reach + 1)

    of_stamps = around(stamps) - stamps
    for _ in range(_SMOOTHINGS):
        share = (of_stamps + around(share)).clip(0, 1)
    return times + np.rint(share * 1e9).astype("m8[ns]")
