"""The intervals that a file's records really have, which may change when a logger's program does."""

from collections.abc import Iterable

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from fluxkit.model.time.grid import Stamps, nearest_usual_interval, usual_interval

#: Equal steps in a row that show an interval. Long steps may be gaps, so it takes more of them.
_STEPS_OF_SHORTER, _STEPS_OF_LONGER, _STEPS_AT_AN_END = 3, 12, 6
#: In seconds. Rows that are further apart than this are more likely visits than means.
_LONGEST = 3 * 3600.0
#: Samples over which the jitter of fast stamps evens out.
_STRETCH = 256
_CLEAR_RATIO = 1.15


def record_intervals(times: Stamps, stamp: str, expected: float | None) -> NDArray[np.float64]:
    """For each record of a slow table, the seconds that it covers. NaN if none is shown and none `expected`."""
    steps = np.diff(times) / np.timedelta64(1, "s")
    shown = _regular(steps, expected)
    before, after = np.append(np.nan, shown), np.append(shown, np.nan)
    if stamp == "start":
        own, room = np.where(np.isnan(after), before, after), np.append(steps, np.inf)
    else:
        own, room = np.where(np.isnan(before), after, before), np.append(np.inf, steps)
    intervals = pd.Series(own).ffill().bfill().fillna(expected or np.nan).to_numpy()
    # The first records after a change may come sooner than the old interval.
    shortest = np.fmin.reduce(shown, initial=np.inf)
    is_short = np.isclose(room, shortest, rtol=0.03) & np.isfinite(room) & (stamp != "middle")
    return np.where(is_short, shortest, intervals)


def _regular(steps: NDArray[np.float64], expected: float | None) -> NDArray[np.float64]:
    """Each step that belongs to a run of equal ones, as a usual interval; NaN for the rest."""
    distinct, inverse = np.unique(steps.round(2), return_inverse=True)
    usual = np.array([(step > 0 and nearest_usual_interval(step)) or np.nan for step in distinct], float)[inverse]
    if expected:  # Long intervals lie so close together that jitter would tell them apart.
        usual[np.abs(steps / expected - 1) < 0.1] = expected
    lengths = np.diff(np.flatnonzero(np.diff(usual, prepend=np.nan) != 0), append=len(usual))
    run = np.repeat(lengths, lengths)
    is_all = run == len(steps)
    # The neighbouring file may go on with a run that reaches an end.
    number = np.repeat(np.arange(len(lengths)), lengths)
    is_long = (run >= _STEPS_OF_LONGER) | ((run >= _STEPS_AT_AN_END) & np.isin(number, (0, len(lengths) - 1)))
    is_clear = (run >= _STEPS_OF_SHORTER) | is_all
    shortest = np.fmin.reduce(usual[is_clear], initial=expected or np.inf)
    is_longer = (usual > shortest) & (usual != expected)
    is_clear &= ~is_longer | ((is_all | is_long) & (usual <= _LONGEST))
    return np.where(is_clear, usual, np.nan)


def sparse_stretch(runs: Iterable[tuple[int, int]]) -> tuple[int, int] | None:
    """Where lone slots follow one another evenly, the first of them and the slots from one to the next.

    That is a longer interval that no single file showed, or one too long to be shared out.
    """
    starts, stops = np.array(sorted(set(runs)), np.int64).reshape(-1, 2).T
    steps = np.where((stops - starts)[1:] == 1, np.diff(starts), 0)
    firsts = np.flatnonzero(np.diff(steps, prepend=-1))
    found = firsts[(np.diff(firsts, append=len(steps)) >= _STEPS_OF_LONGER) & (steps[firsts] > 1)]
    return (int(starts[found[0]]), int(steps[found[0]])) if len(found) else None


def sample_intervals(times: Stamps, expected: float) -> NDArray[np.float64] | None:
    """For each fast sample, the seconds between those around it. None if all keep the expected interval."""
    if len(times) < 10:
        return None
    count = max(len(times) // _STRETCH, 1)
    edges = np.linspace(0, len(times) - 1, count + 1).astype(int)
    ratios = np.abs(np.diff(times[edges])) / np.timedelta64(1, "s") / np.diff(edges) / expected
    intervals = np.full(count, expected)
    for n in np.flatnonzero((ratios > _CLEAR_RATIO) | (ratios < 1 / _CLEAR_RATIO)):
        own = usual_interval(times[edges[n] : edges[n + 1] + 1]) or expected
        if max(own / expected, expected / own) > _CLEAR_RATIO and (own < expected) == (ratios[n] < 1):
            intervals[n] = own
    if (intervals == expected).all():
        return None
    # The change lies somewhere in the stretch next to the first that shows it.
    beside = np.maximum(np.append(intervals[1:], 0), np.append(0, intervals[:-1]))
    intervals = np.where(beside > expected, np.maximum(beside, intervals), intervals)
    records = np.diff(edges)
    records[-1] += 1  # The last record has no step of its own.
    return np.repeat(intervals, records)
