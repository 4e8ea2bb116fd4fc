"""A time index that costs nothing until it is small. A year at 20 Hz would otherwise take 5 GB."""

from collections.abc import Hashable, Mapping
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from xarray.core.indexing import IndexSelResult
from xarray.indexes import CoordinateTransform, CoordinateTransformIndex, PandasIndex

from fluxkit.model.grid import Grid

LONGEST_PLAIN_INDEX = 2_000_000


class _SlotTimes(CoordinateTransform):
    def __init__(self, grid: Grid, slots: range) -> None:
        super().__init__(["time"], {"time": len(slots)}, np.dtype("M8[ns]"))
        self.grid, self.slots = grid, slots

    def times(self, positions: Any) -> Any:
        return self.grid.times(self.slots.start + self.slots.step * np.asarray(positions))

    def forward(self, dim_positions: dict[str, Any]) -> dict[Hashable, Any]:
        return {self.coord_names[0]: self.times(dim_positions[self.dims[0]])}

    def equals(self, other: CoordinateTransform, **_: Any) -> bool:
        return isinstance(other, _SlotTimes) and (self.grid, self.slots) == (other.grid, other.slots)


class LazyTimeIndex(CoordinateTransformIndex):
    """Selects like a pandas DatetimeIndex, and turns into one once a selection is small."""

    transform: _SlotTimes

    def isel(self, indexers: Mapping[Any, Any]) -> xr.Index | None:
        dim = self.transform.dims[0]
        chosen, slots = indexers[dim], self.transform.slots
        if isinstance(chosen, slice):
            return _index(self.transform.grid, slots[chosen]).rename({"time": dim}, {"time": dim})
        if np.ndim(chosen) != 1 or getattr(chosen, "dims", (dim,)) != (dim,):
            return None
        chosen = np.asarray(chosen)
        positions = np.flatnonzero(chosen) if chosen.dtype == bool else chosen % len(slots)
        return PandasIndex(pd.DatetimeIndex(self.transform.times(positions)), dim)

    def sel(self, labels: dict[Any, Any], method: Any = None, tolerance: Any = None) -> IndexSelResult:
        (label,) = labels.values()
        if isinstance(label, str) and method is None and _last_instant(label) - pd.Timestamp(label) >= self._step:
            label = slice(label, label)
        if isinstance(label, slice):
            start = None if label.start is None else self._count_until(_instant(label.start) - pd.Timedelta(1))
            stop = None if label.stop is None else self._count_until(_last_instant(label.stop))
            return IndexSelResult({self.transform.dims[0]: slice(start, stop, label.step)})
        return IndexSelResult({self.transform.dims[0]: self._positions(label, method, tolerance)})

    def to_pandas_index(self) -> pd.Index:
        return pd.DatetimeIndex(self.transform.grid.times(self.transform.slots), name="time", copy=False)

    @property
    def _step(self) -> pd.Timedelta:
        return pd.Timedelta(seconds=self.transform.grid.interval * self.transform.slots.step)

    def _count_until(self, times: Any) -> Any:
        """How many stamps are at or before each time."""
        slots = self.transform.slots
        before = (self.transform.grid.locate(times)[0] - slots.start) // slots.step + 1
        return np.clip(before, 0, len(slots))

    def _positions(self, label: Any, method: Any, tolerance: Any) -> Any:
        wanted = np.asarray(label, "M8[ns]")
        following = self._count_until(wanted.ravel())
        neighbours = np.unique(np.clip([following - 1, following], 0, len(self.transform.slots) - 1))
        stamps = pd.DatetimeIndex(self.transform.times(neighbours))
        found = stamps.get_indexer(wanted.ravel(), method=method, tolerance=tolerance)
        if (found < 0).any():
            raise KeyError(f"no sample starts at {wanted.ravel()[found < 0][0]}; try method='nearest'")
        positions = neighbours[found].reshape(wanted.shape)
        if isinstance(label, xr.DataArray | xr.Variable):
            return xr.Variable(label.dims, positions)
        return positions if positions.ndim else int(positions)


def _instant(label: Any) -> pd.Timestamp:
    stamp = pd.Timestamp(label.values[()] if isinstance(label, xr.DataArray) else label).as_unit("ns")
    return stamp.tz_convert(None) if stamp.tzinfo else stamp


def _last_instant(label: Any) -> pd.Timestamp:
    """Text names a span, as in pandas: "2024-06" ends with June."""
    if not isinstance(label, str):
        return _instant(label)
    span = pd.Period(label)
    return _instant(label) + ((span + 1).start_time - span.start_time) - pd.Timedelta(1)


def _index(grid: Grid, slots: range) -> xr.Index:
    index = LazyTimeIndex(_SlotTimes(grid, slots))
    if len(slots) > LONGEST_PLAIN_INDEX and slots.step > 0:
        return index
    return PandasIndex(index.to_pandas_index(), "time")


def time_coordinates(grid: Grid, slots: range) -> xr.Coordinates:
    """The `time` coordinate of these slots."""
    return xr.Coordinates.from_xindex(_index(grid, slots))


def lazy_slots(data: xr.Dataset) -> tuple[Grid, range] | None:
    """The grid and slots behind a lazy index; None for a plain one."""
    index = data.xindexes.get("time")
    return (index.transform.grid, index.transform.slots) if isinstance(index, LazyTimeIndex) else None
