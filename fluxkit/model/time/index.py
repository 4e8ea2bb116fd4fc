"""A time index that costs nothing until its stamps are needed. A year at 20 Hz would otherwise take 5 GB.

xarray aligns only indexes of one type, so this is not an xarray index. It is a pandas one, inside xarray's usual
`PandasIndex`. Selecting, comparing and appending are worked out from runs of slots. Everything else is inherited, and
so meets `_data`, which spells the stamps out or refuses.
"""

from collections.abc import Hashable, Iterable
from fractions import Fraction
from functools import cached_property
from itertools import pairwise
from typing import Any, Self

import numpy as np
import pandas as pd
import xarray as xr
from dask.base import normalize_token
from numpy.typing import NDArray

from fluxkit.errors import FluxkitError
from fluxkit.model.time import hooks
from fluxkit.model.time.grid import Grid

LONGEST_PLAIN_INDEX = 2_000_000
#: The most stamps that are ever spelt out: 400 MB, or 28 days at 20 Hz.
MOST_STAMPS = 50_000_000
#: Dask takes some 90 bytes for each stamp to reindex an array.
_MOST_REINDEXED = 25_000_000
_MOST_RUNS = 10_000
#: Stamps are handled this many at a time, to keep the working arrays small.
_BATCH = 1_000_000
_STAMP = np.dtype("M8[ns]")


def check_length(count: int, most: int = MOST_STAMPS) -> None:
    """Refuse to spell out more stamps than is safe."""
    if count > most:
        raise FluxkitError(
            f"this needs all {count:,} time stamps in memory, and the limit is {most:,}; select a shorter "
            "stretch with .sel(time=slice(start, end)), or reduce the stream with fluxkit.average"
        )


class _Runs:
    """Rising runs of slots, with one step, and whole steps apart."""

    def __init__(self, grid: Grid, runs: list[range]) -> None:
        self.grid, self.runs, self.step = grid, runs, runs[0].step
        self._first_slots = np.array([run.start for run in runs])
        self._lengths = np.array([len(run) for run in runs])
        self._first_positions = self._lengths.cumsum() - self._lengths
        self.count = int(self._lengths.sum())

    def times(self, positions: Any) -> NDArray[np.datetime64]:
        run = np.searchsorted(self._first_positions, positions, "right") - 1
        return self.grid.times(self._first_slots[run] + self.step * (positions - self._first_positions[run]))

    def count_until(self, times: Any) -> Any:
        """How many stamps are at or before each time."""
        slots = self.grid.locate(times)[0]
        run = np.maximum(np.searchsorted(self._first_slots, slots, "right") - 1, 0)
        within = (slots - self._first_slots[run]) // self.step + 1
        return self._first_positions[run] + np.clip(within, 0, self._lengths[run])

    def at(self, positions: range) -> list[range]:
        """The slots at these rising positions."""
        chosen = []
        for run, first in zip(self.runs, self._first_positions.tolist(), strict=True):
            start = positions.start - first
            if start < 0:
                start %= positions.step
            chosen.append(run[start : max(positions.stop - first, 0) : positions.step])
        return chosen

    @cached_property
    def stamps(self) -> pd.DatetimeIndex:
        return _plain_index(self.grid, self.runs, None)

    @cached_property
    def identity(self) -> tuple[Any, ...]:
        """Equal for equal stamps, even on different grids."""
        starts = self.grid.times(self._first_slots).view(np.int64)
        return str(Fraction(self.step, self.grid.per_day)), starts.tolist(), self._lengths.tolist()


class LazyTimeIndex(pd.DatetimeIndex):
    """A DatetimeIndex that knows its stamps without holding them. Short selections from it are ordinary ones."""

    _runs: _Runs
    dtype = _STAMP
    tz = freq = None
    unit = "ns"
    # `size` and `is_monotonic_increasing` are left to meet the limit: resampling asks for them just before it
    # allocates an integer for every stamp.

    @classmethod
    def _of(cls, runs: _Runs, name: Hashable) -> Self:
        index = object.__new__(cls)
        index._runs, index._name, index._cache = runs, name, {}
        return index

    # Private to pandas, but there is no other way to say where the values are and how new indexes are made.

    @property
    def _data(self) -> Any:
        return self._runs.stamps.array

    @classmethod
    def _simple_new(cls, *arguments: Any, **options: Any) -> pd.DatetimeIndex:
        return pd.DatetimeIndex._simple_new(*arguments, **options)

    def _view(self) -> Self:
        return self._of(self._runs, self.name)

    def copy(self, name: Hashable = None, deep: bool = False) -> Self:
        return self._of(self._runs, self.name if name is None else name)

    def __reduce__(self) -> tuple[Any, ...]:
        return _index, (self._runs.grid, self._runs.runs, self.name)

    def __len__(self) -> int:
        return self._runs.count

    @property
    def nbytes(self) -> int:
        return len(self) * _STAMP.itemsize

    @property
    def is_unique(self) -> bool:
        # xarray asks this just before it reindexes, which takes an integer for every stamp.
        check_length(len(self))
        return True

    def __repr__(self) -> str:
        return f"LazyTimeIndex({self[0]} to {self[-1]}, length={len(self)}, runs={len(self._runs.runs)})"

    def __getitem__(self, key: Any) -> Any:
        if isinstance(key, slice):
            positions = range(len(self))[key]
            if positions.step < 0:
                return _plain_index(self._runs.grid, self._runs.at(positions[::-1]), self.name)[::-1]
            return _index(self._runs.grid, self._runs.at(positions), self.name)
        chosen = np.asarray(key) if not isinstance(key, tuple) else np.array(None)
        if chosen.dtype == bool and chosen.shape == self.shape:
            check_length(int(np.count_nonzero(chosen)))
            chosen = np.flatnonzero(chosen)
        if chosen.dtype.kind not in "iu" or chosen.ndim > 1:
            return super().__getitem__(key)
        check_length(chosen.size)
        if chosen.size and not -len(self) <= int(chosen.min()) <= int(chosen.max()) < len(self):
            raise IndexError(f"a position is out of bounds for {len(self)} time stamps")
        times = self._runs.times(chosen.astype(np.int64) % len(self))
        return pd.DatetimeIndex(times, name=self.name, copy=False) if chosen.ndim else pd.Timestamp(times[()])

    def slice_indexer(self, start: Any = None, end: Any = None, step: Any = None) -> slice:
        if step is not None and step < 0:
            return super().slice_indexer(start, end, step)
        first = 0 if start is None else self._count_before(_instant(start))
        if end is None:
            return slice(first, len(self), step)
        if isinstance(end, str):
            return slice(first, self._count_before(_instant(end) + _span(end)), step)
        return slice(first, self._count_until(_instant(end)), step)

    def get_loc(self, key: Any) -> int | slice:
        try:
            time = _instant(key)
        except (TypeError, ValueError):
            return super().get_loc(key)
        # As in pandas, text selects a span if it is coarser than the stamps.
        if isinstance(key, str) and (self[:100].values.view(np.int64) % _span(key).value).any():
            if time > self[-1] or time + _span(key) <= self[0]:
                raise KeyError(key)
            return self.slice_indexer(key, key)
        position = self._count_until(time) - 1
        if position < 0 or self[position] != time:
            raise KeyError(key)
        return position

    def get_indexer(self, target: Any, method: Any = None, limit: Any = None, tolerance: Any = None) -> Any:
        if limit is not None or np.ndim(tolerance):
            return super().get_indexer(target, method, limit, tolerance)
        check_length(len(target), _MOST_REINDEXED)
        target = target if isinstance(target, pd.Index) else pd.Index(target)
        positions = np.empty(len(target), np.intp)
        for start in range(0, len(target), _BATCH):
            positions[start : start + _BATCH] = self._find(target[start : start + _BATCH], method, tolerance)
        return positions

    def equals(self, other: Any) -> bool:
        if isinstance(other, LazyTimeIndex):
            return self._runs.identity == other._runs.identity
        return isinstance(other, pd.Index) and len(other) == len(self) and self._runs.stamps.equals(other)

    def intersection(self, other: Any, sort: Any = False) -> pd.Index:
        return self._spelt_out().intersection(other, sort)

    def union(self, other: Any, sort: Any = None) -> pd.Index:
        return self._spelt_out().union(other, sort)

    def append(self, other: Any) -> pd.Index:
        pieces = [self, *other] if isinstance(other, list | tuple) else [self, other]
        runs = []
        for piece in pieces:
            found = self._as_runs(piece)
            if found is None:
                check_length(sum(map(len, pieces)))
                return self._spelt_out().append(other)
            runs += found
        return _index(self._runs.grid, runs, self.name if all(one.name == self.name for one in pieces) else None)

    def _spelt_out(self) -> pd.DatetimeIndex:
        return self._runs.stamps.rename(self.name)

    def _count_until(self, time: pd.Timestamp) -> int:
        # A time such as the year 9999 has no value in nanoseconds.
        if time < self[0]:
            return 0
        return int(self._runs.count_until(min(time, self[-1]).to_datetime64()))

    def _count_before(self, time: pd.Timestamp) -> int:
        count = self._count_until(time)
        return count - 1 if count and self[count - 1] == time else count

    def _find(self, target: pd.Index, method: Any, tolerance: Any) -> Any:
        """The position of each label, or -1."""
        if target.dtype.kind in "biufm":
            return self[:1].get_indexer(target, method, tolerance=tolerance)
        wanted = pd.DatetimeIndex(target).values.astype(_STAMP)
        previous = np.maximum(self._runs.count_until(wanted) - 1, 0)
        if method is None and tolerance is None:
            return np.where(self._runs.times(previous) == wanted, previous, -1)
        # pandas chooses, from the only stamps that could be chosen.
        near = np.union1d(previous, np.minimum(previous + 1, len(self) - 1))
        found = self[near].get_indexer(pd.DatetimeIndex(wanted), method, tolerance=tolerance)
        return np.where((found < 0) | np.isnat(wanted), -1, near[found])

    def _as_runs(self, other: Any) -> list[range] | None:
        """Another index as slots of this one's grid, if a few runs can hold it."""
        grid, step = self._runs.grid, self._runs.step
        if isinstance(other, LazyTimeIndex) and other._runs.grid == grid:
            return other._runs.runs
        if isinstance(other, pd.Index) and not len(other):
            return []
        if not _is_rising(other):
            return None
        slots = grid.locate(other.values)[0]
        edges = np.flatnonzero(np.diff(slots) != step) + 1
        if len(edges) >= _MOST_RUNS or (grid.times(slots) != other.values).any():
            return None
        return [range(part[0], part[-1] + 1, step) for part in np.split(slots, edges)]


def _is_rising(index: Any) -> bool:
    """Whether it holds times without a zone, each later than the last."""
    if isinstance(index, LazyTimeIndex):
        return True
    if not isinstance(index, pd.DatetimeIndex) or index.tz is not None or not len(index):
        return False
    return index.is_monotonic_increasing and index.is_unique


def _instant(label: Any) -> pd.Timestamp:
    if isinstance(label, int | float | np.number) or (stamp := pd.Timestamp(label)) is pd.NaT:
        raise TypeError(f"{label!r} is not a time; select positions with isel")
    return stamp.tz_convert(None) if stamp.tzinfo else stamp


def _span(label: str) -> pd.Timedelta:
    """Text names a span, as in pandas: "2024-06" is all of June."""
    period = pd.Period(label)
    if period.freqstr in ("ns", "us", "ms", "s", "min", "h"):
        return pd.Timedelta(1, period.freqstr)
    days = period.asfreq("D", "end").ordinal - period.asfreq("D", "start").ordinal + 1
    return pd.Timedelta(np.timedelta64(days, "D"))


def _plain_index(grid: Grid, runs: list[range], name: Hashable) -> pd.DatetimeIndex:
    count = sum(map(len, runs))
    check_length(count)
    stamps, filled = np.empty(count, _STAMP), 0
    for run in runs:
        for start in range(0, len(run), _BATCH):
            slots = run[start : start + _BATCH]
            stamps[filled : filled + len(slots)] = grid.times(slots)
            filled += len(slots)
    return pd.DatetimeIndex(stamps, name=name, copy=False)


def _index(grid: Grid, slots: Iterable[range], name: Hashable) -> pd.DatetimeIndex:
    """Lazy if it is long, and the runs rise in whole steps."""
    runs = [run for run in slots if run]
    if sum(map(len, runs)) <= LONGEST_PLAIN_INDEX:
        return _plain_index(grid, runs, name)
    step = runs[0].step
    in_step = all(run.step == step and (run.start - runs[0].start) % step == 0 for run in runs)
    if step < 0 or not in_step or any(later.start <= earlier[-1] for earlier, later in pairwise(runs)):
        return _plain_index(grid, runs, name)
    joined: list[range] = []
    for run in runs:
        follows_on = bool(joined) and run.start == joined[-1][-1] + step
        start = joined.pop().start if follows_on else run.start
        joined.append(range(start, run[-1] + 1, step))
    return LazyTimeIndex._of(_Runs(grid, joined), name)


def time_coordinates(grid: Grid, slots: range) -> xr.Coordinates:
    """The `time` coordinate of these slots."""
    return xr.Coordinates({"time": _index(grid, [slots], "time")})


def lazy_runs(data: xr.Dataset | xr.DataArray, dim: Hashable = "time") -> tuple[Grid, list[range]] | None:
    """The grid and the slots behind a lazy index; None for a plain one.

    The runs rise and have one step. Each starts a whole number of steps after the last, and never just one.
    """
    index = getattr(data.xindexes.get(dim), "index", None)
    return (index._runs.grid, list(index._runs.runs)) if isinstance(index, LazyTimeIndex) else None


# Dask would name an index by hashing all its stamps.
normalize_token.register(LazyTimeIndex, lambda index: ("LazyTimeIndex", index.name, index._runs.identity))
hooks.install(LazyTimeIndex, check_length)
