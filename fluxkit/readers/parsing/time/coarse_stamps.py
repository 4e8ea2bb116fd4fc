"""Records that come faster than their stamps can tell: 10 Hz to the whole second, or seconds that a spreadsheet cut."""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from itertools import chain

import numpy as np

from fluxkit.model.time.grid import nearest_usual_interval
from fluxkit.readers.parsing.time.stamps import Stamps
from fluxkit.readers.table import Rows

_SECOND, _MINUTE = 10**9, 60 * 10**9
_GLANCE = 20_000
#: Fewer rows to a stamp may be duplicates, or a row for each of several levels, so they count only with `interval`.
_FEWEST_UNASKED = {_SECOND: 4, _MINUTE: 59}


def spread_out(batches: Iterable[Rows], interval: float | None) -> Iterator[Rows]:
    """The same rows, with those that share a coarse stamp one interval apart."""
    batches = iter(batches)
    for first in batches:
        pace = _pace(first.time[:_GLANCE], interval)
        if pace is None:
            yield first
            if len(first.time):
                break
        else:
            yield from _spread(chain([first], batches), *pace)
    yield from batches


def _pace(time: Stamps, interval: float | None) -> tuple[int, float] | None:
    """In nanoseconds, the resolution of stamps that are too coarse, and the time between records."""
    ticks = time.view(np.int64)
    if len(ticks) < 2 or ticks[1] % _SECOND or (ticks % _SECOND).any():
        return None
    starts = _group_starts(ticks)
    counts = np.diff(starts)[1:]  # The first and the last stamp may lack some of their rows.
    if len(starts) == len(ticks) or (len(starts) < 2 and interval is None):
        return None
    resolution = int(np.median(np.diff(ticks[starts]))) if len(starts) > 1 else _SECOND
    if resolution not in _FEWEST_UNASKED:
        return None
    usual = counts[np.abs(counts / np.median(counts) - 1) < 0.35].mean() if len(counts) > 1 else None
    if interval and interval * 1e9 < resolution and (usual is None or 0.8 < usual * interval * 1e9 / resolution < 1.2):
        return resolution, interval * 1e9
    if usual and usual >= _FEWEST_UNASKED[resolution] and (found := nearest_usual_interval(resolution / 1e9 / usual)):
        return resolution, found * 1e9
    return None


def _group_starts(ticks: np.ndarray) -> np.ndarray:
    return np.flatnonzero(np.append(True, ticks[1:] != ticks[:-1]))


def _spread(batches: Iterator[Rows], resolution: int, step: float) -> Iterator[Rows]:
    latest, free = None, 0.0  # The latest stamp, and how long after it the next record is due.
    for rows in batches:
        ticks = rows.time.view(np.int64)
        if not len(ticks):
            yield rows
            continue
        starts = _group_starts(ticks)
        counts, stamps, delays = np.diff(starts, append=len(ticks)), ticks[starts].tolist(), []
        for stamp, following, count in zip(stamps, [*stamps[1:], None], counts.tolist(), strict=True):
            if latest is not None and 0 <= stamp - latest <= resolution:
                # A computer stamps some rows a little early, but a faster sensor must not run ahead for good.
                delay = max(min(free - (stamp - latest), 2 * resolution - count * step), 0)
            else:  # After a gap, the rows that are missing came first.
                delay = max(resolution - count * step, 0) if following == stamp + resolution else 0
            delays.append(delay)
            latest, free = stamp, delay + count * step
        within = np.repeat(delays, counts) + (np.arange(len(ticks)) - np.repeat(starts, counts)) * step
        yield replace(rows, time=rows.time + np.rint(within).astype("m8[ns]"))
