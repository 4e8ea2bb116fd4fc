"""From a logger's stamps to slots of the grid, counting every record that is moved or dropped."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from fluxkit.ingest.time.intervals import record_intervals, sample_intervals
from fluxkit.model.axes import SHARE_BEFORE_STAMP, SLOW_INTERVAL
from fluxkit.model.combining import TOTALS, combined
from fluxkit.model.schema import duration_text
from fluxkit.model.time.grid import Grid, Stamps
from fluxkit.model.time.irregular import (
    FINE_INTERVALS,
    SLOWEST_ANALYSER,
    fine_interval,
    is_irregular,
    mean_step,
    needs_own_slots,
    own_slots,
)
from fluxkit.store.ledger import SlotPart

#: Of an interval.
_NEGLIGIBLE_SHIFT, _CLEAR_SHIFT = 1e-4, 0.1
_MOST_RUNS = 32
#: A fast sample stands in for the next ones only while that hardly alters the turbulence.
LONGEST_HOLD = 4
#: Slots for each irregular record, below which too many would have to give way to others.
_ROOM = 1.5
_OFF_GRID = "its stamps lie well off the grid that starts at midnight; check `time.stamp` and the zone"


@dataclass(frozen=True)
class Placement:
    """Pieces of records, in order of time. Where records and slots are equally long, a piece is a whole record."""

    slots: NDArray[np.int64]
    """Of each piece."""
    rows: NDArray[np.intp] | slice
    """The record that each piece is from."""
    counts: Counter[str]
    notes: list[str]
    lengths: tuple[NDArray[np.int64], NDArray[np.int64], int] | None = None
    """Of each piece, of its record and of a slot, in milliseconds. None if each piece fills its slot."""
    inexact: NDArray[np.intp] | None = None
    """The pieces that stand in for other records, so that the total of their slot is not known."""
    edges: Sequence[SlotPart] = ()
    """Those of the first and the last slot, where the records cover only a part. They have no values yet."""

    @cached_property
    def _firsts(self) -> NDArray[np.intp]:
        return np.flatnonzero(np.diff(self.slots, prepend=self.slots[:1] - 1))

    @property
    def filled(self) -> NDArray[np.int64]:
        """The slots, strictly rising."""
        return self.slots[self._firsts] if self.lengths else self.slots

    def by_slot(self, variable: str, pieces: NDArray[np.float32]) -> NDArray[np.float32]:
        if variable in TOTALS and self.inexact is not None:
            pieces = pieces.copy()
            pieces[self.inexact] = np.nan
        if self.lengths is None:
            return pieces
        values = combined(variable, pieces.astype(float), self._firsts, *self.lengths, adds_counts=True)
        return np.where(np.isin(self.filled, [edge.slot for edge in self.edges]), np.nan, values).astype(np.float32)

    def of_edge(self, edge: SlotPart, variable: str, pieces: NDArray[np.float32]) -> NDArray[np.float64]:
        """Its one value."""
        assert self.lengths
        own = self.slots == edge.slot
        lengths = self.lengths[0][own], self.lengths[1][own], edge.stop - edge.start
        return combined(variable, pieces[own].astype(float), np.array([0]), *lengths, adds_counts=True)


def place(
    times: Stamps, is_empty: NDArray[np.bool_], stamp: str, grid: Grid, span: range, is_analyser: bool = False
) -> Placement:
    """`times` are the stamps in UTC, and NaT where that is not known. `is_empty` marks records without a value.

    The records of an analyser that has its own files may come at any pace.
    """
    placed = _of_analyser if is_analyser and grid.interval < SLOW_INTERVAL else _place
    is_unknown = np.isnat(times)
    is_wanted = ~is_unknown
    if grid.interval >= SLOW_INTERVAL and is_empty.any():
        is_wanted[is_wanted] = ~_is_event(times[is_wanted], is_empty[is_wanted], stamp, grid)
    if is_wanted.all():
        return placed(times, is_empty, stamp, grid, span)
    wanted = np.flatnonzero(is_wanted)
    placement = placed(times[wanted], is_empty[wanted], stamp, grid, span)
    counts = placement.counts + Counter(ambiguous=int(is_unknown.sum()))
    return replace(placement, rows=wanted[placement.rows], counts=counts)


def _is_event(times: Stamps, is_empty: NDArray[np.bool_], stamp: str, grid: Grid) -> NDArray[np.bool_]:
    """Empty rows that are out of step with the others, as a HOBO writes when it is read out."""
    within = grid.locate(times)[1]
    usual = SHARE_BEFORE_STAMP[stamp] if is_empty.all() else np.quantile(within[~is_empty], 0.5, method="lower")
    return is_empty & (np.abs(within - usual - np.rint(within - usual)) > _NEGLIGIBLE_SHIFT)


def _place(times: Stamps, is_empty: NDArray[np.bool_], stamp: str, grid: Grid, span: range) -> Placement:
    if not len(times):
        return Placement(np.empty(0, np.int64), slice(0), Counter(), [])
    if grid.interval >= SLOW_INTERVAL:
        intervals = record_intervals(times, stamp, grid.interval)
        if (intervals != grid.interval).any():
            return _in_pieces(times, intervals, stamp, grid, span)
    elif (found := sample_intervals(times, grid.interval)) is not None:
        return _at_another_rate(times, is_empty, found, stamp, grid, span)
    return _nearest(times, is_empty, stamp, grid, span)


def _of_analyser(times: Stamps, is_empty: NDArray[np.bool_], stamp: str, grid: Grid, span: range) -> Placement:
    """On a grid with room to spare, each record gets a slot to itself, and none is held."""
    step, keeps_own_pace = mean_step(times), is_irregular(times)
    if np.isnan(step):  # The last few records of a file.
        has_room = len(times) > 1 and int(np.ptp(grid.locate(times)[0])) > _ROOM * len(times)
    else:
        has_room = (
            step > _ROOM * grid.interval
            if keeps_own_pace
            else LONGEST_HOLD * grid.interval * 1.01 < step <= SLOWEST_ANALYSER
        )
    if not (has_room and (keeps_own_pace or grid.interval in FINE_INTERVALS)):
        placement = _place(times, is_empty, stamp, grid, span)
        if keeps_own_pace and placement.counts["repeated"]:
            fine = duration_text(fine_interval(step))
            placement.notes.append(
                f"its records come irregularly, and some share a slot; to keep all, set `interval: {fine}`"
            )
        return placement
    rows = np.lexsort((is_empty, times))
    rows = rows[needs_own_slots(times[rows])]
    slots = own_slots(times[rows], grid)
    inside = (slots >= span.start) & (slots < span.stop)
    counts = Counter(
        backward=int((times[1:] < times[:-1]).sum()), repeated=len(times) - len(rows), outside_span=int((~inside).sum())
    )
    return Placement(slots[inside], rows[inside], counts, [])


def _nearest(times: Stamps, is_empty: NDArray[np.bool_], stamp: str, grid: Grid, span: range) -> Placement:
    """Give each record the nearest slot. Of several for one slot, the first that has values and is on time is kept."""
    slots, within = grid.locate(times - np.timedelta64(round(SHARE_BEFORE_STAMP[stamp] * grid.interval * 1e9), "ns"))
    counts: Counter[str] = Counter()
    shifts, is_slow = within, grid.interval >= SLOW_INTERVAL
    if within.any():
        steps = np.rint(within - _phase(within))
        slots, shifts = slots + steps.astype(np.int64), np.abs(within - steps)

    rows: NDArray[np.intp] | slice = slice(None)
    inexact = None
    if (np.diff(slots) <= 0).any() or slots[0] < span.start or slots[-1] >= span.stop:
        inside = np.flatnonzero((slots >= span.start) & (slots < span.stop))
        ranked = inside[np.lexsort((shifts[inside] > (_NEGLIGIBLE_SHIFT if is_slow else 0.25), is_empty[inside]))]
        slots, first, slot_of = np.unique(slots[ranked], return_index=True, return_inverse=True)
        rows = ranked[first]
        inexact = np.unique(slot_of[~is_empty[ranked] & (times[ranked] != times[rows][slot_of])])
        counts["backward"] = int((times[1:] < times[:-1]).sum())
        counts["outside_span"] = len(times) - len(inside)
        counts["repeated"] = len(inside) - len(slots)
    counts["moved"] = int(np.count_nonzero(shifts[rows] > _NEGLIGIBLE_SHIFT))
    notes = [_OFF_GRID] if is_slow and (shifts[rows] > _CLEAR_SHIFT).any() else []
    return Placement(slots, rows, counts, notes, inexact=inexact)


def _at_another_rate(
    times: Stamps, is_empty: NDArray[np.bool_], intervals: NDArray[np.float64], stamp: str, grid: Grid, span: range
) -> Placement:
    """Faster samples are thinned out and slower ones held, neither of which biases a covariance."""
    nearest = _nearest(times, is_empty, stamp, grid, span)
    slots, rows = nearest.slots, np.arange(len(times))[nearest.rows]
    reach = np.ceil(intervals[rows] / grid.interval - 0.01).astype(np.int64)
    reach[reach > LONGEST_HOLD] = 1
    if stamp == "end":  # It stands for the time before it.
        repeats = np.minimum(reach, np.diff(slots, prepend=slots[:1] - reach[:1]))
        slots = slots - repeats + 1
    else:
        repeats = np.minimum(reach, np.diff(slots, append=slots[-1:] + reach[-1:]))
    slots, rows = np.repeat(slots, repeats) + _numbered(repeats), np.repeat(rows, repeats)
    inside = (slots >= span.start) & (slots < span.stop)
    slots, rows = slots[inside], rows[inside]

    notes, counts = [], nearest.counts
    for own in np.unique(intervals[intervals != grid.interval]):
        if own < grid.interval:
            outcome, counts["repeated"] = "so they were thinned out", 0
        elif own <= LONGEST_HOLD * grid.interval * 1.01:
            outcome = "so each is held until the next, which suits fluxes but not spectra or the shortest lags"
        else:
            outcome = "so most of their time is empty"
        notes.append(f"{_other_interval(own, grid)}, {outcome}; check `interval`, or give them their own stream")
    return Placement(slots, rows, counts, notes, inexact=np.flatnonzero(intervals[rows] != grid.interval))


def _in_pieces(times: Stamps, intervals: NDArray[np.float64], stamp: str, grid: Grid, span: range) -> Placement:
    """Each record of a slow table counts in every slot for the time that they share."""
    slot_length, lengths = round(grid.interval * 1000), np.maximum(np.rint(intervals * 1000), 1).astype(np.int64)
    stamped = grid.local(times).astype("M8[ms]").view(np.int64) - np.rint(SHARE_BEFORE_STAMP[stamp] * lengths)
    unit = np.gcd(lengths, slot_length)
    starts = np.floor(stamped / unit + 0.4).astype(np.int64) * unit

    # Where the interval changes at an odd time, the longer record covers only what the shorter one leaves.
    overlap = np.where(np.diff(times) > np.timedelta64(0), (starts + lengths)[:-1] - starts[1:], 0)
    longer = np.maximum(lengths[1:], lengths[:-1])
    overlap[(overlap < 0) | (overlap >= longer) | (lengths[1:] == lengths[:-1])] = 0
    of_start = np.append(0, np.where(lengths[1:] == longer, overlap, 0))
    of_end = np.append(np.where(lengths[:-1] == longer, overlap, 0), 0)
    shifts = np.abs(starts - stamped) / unit
    starts, lengths = starts + of_start, np.maximum(lengths - of_start - of_end, 1)

    # Where records still overlap, the earlier one stays.
    rows = np.argsort(starts, kind="stable")
    ends = starts[rows] + lengths[rows]
    is_free = starts[rows] >= np.append(starts[rows[0]], np.maximum.accumulate(ends)[:-1])
    rows, ends = rows[is_free], ends[is_free]
    shifts, first, last = shifts[rows], starts[rows] // slot_length, (ends - 1) // slot_length
    counts = Counter(
        moved=int((shifts > _NEGLIGIBLE_SHIFT).sum()),
        backward=int((times[1:] < times[:-1]).sum()),
        repeated=int((~is_free).sum()),
        outside_span=int(((last < span.start) | (first >= span.stop)).sum()),
    )

    repeats = last - first + 1
    slots, rows = np.repeat(first, repeats) + _numbered(repeats), np.repeat(rows, repeats)
    inside = (slots >= span.start) & (slots < span.stop)
    slots, rows = slots[inside], rows[inside]
    since = np.maximum(starts[rows] - slots * slot_length, 0)
    until = np.minimum(starts[rows] + lengths[rows] - slots * slot_length, slot_length)
    edges = [
        SlotPart(slot, int(since[slots == slot][0]), int(until[slots == slot][-1]), slot_length)
        for slot in {*slots[:1].tolist(), *slots[-1:].tolist()}
    ]
    edges = [edge for edge in edges if edge.stop - edge.start < slot_length]
    notes = [_OFF_GRID] if (shifts > _CLEAR_SHIFT).any() else []
    for own in np.unique(intervals[intervals != grid.interval]):
        outcome = "are averaged and their rain summed" if own < grid.interval else "repeat and their rain is shared out"
        notes.append(f"{_other_interval(own, grid)}, so their means {outcome}")
    return Placement(
        slots, rows, counts, notes, (until - since, lengths[rows], slot_length) if len(slots) else None, edges=edges
    )


def _other_interval(own: float, grid: Grid) -> str:
    return f"it has records {duration_text(own)} apart, but the stream's interval is {duration_text(grid.interval)}"


def _numbered(repeats: NDArray[np.int64]) -> NDArray[np.int64]:
    """0, 1, 2... for each run of repeats."""
    return np.arange(repeats.sum()) - np.repeat(np.cumsum(repeats) - repeats, repeats)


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
