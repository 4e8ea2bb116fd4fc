"""A Dask array that, when selected from, makes a smaller graph in place of slicing its own.

So a chunk may span months, which keeps tasks few, while a selection of one day still reads one day. It also lets a
method see which stored series it was given, and read them without any task between.
"""

from dataclasses import dataclass, replace
from itertools import chain, repeat
from typing import Any, Protocol

import dask.array as da
import numpy as np
from dask.highlevelgraph import HighLevelGraph
from numpy.typing import NDArray

#: Positions along one axis. A single number drops the axis.
Pick = int | tuple[int, ...]


class Maker(Protocol):
    """Makes an array whose first axis is time."""

    @property
    def dtype(self) -> np.dtype[Any]: ...

    def graph(self, view: "View") -> tuple[HighLevelGraph, str, tuple[tuple[int, ...], ...]]:
        """With the array's name and its chunks."""


@dataclass(frozen=True)
class View:
    maker: Maker
    rows: range
    picks: tuple[Pick, ...]

    @classmethod
    def of_all(cls, maker: Maker, rows: range, sizes: tuple[int, ...]) -> "View":
        return cls(maker, rows, tuple(tuple(range(size)) for size in sizes))

    @property
    def sizes(self) -> tuple[int, ...]:
        """Of the axes after time."""
        return tuple(len(pick) for pick in self.picks if isinstance(pick, tuple))

    def array(self) -> da.Array:
        graph, name, chunks = self.maker.graph(self)
        array = _NarrowingArray(graph, name, chunks, meta=np.empty((0,) * len(chunks), self.maker.dtype))
        array.views = {name: self}
        return array


def picked(values: NDArray[Any], picks: tuple[Pick, ...]) -> NDArray[Any]:
    for axis, pick in reversed(list(enumerate(picks, 1))):
        if pick != tuple(range(values.shape[axis])):
            values = values.take(pick, axis)
    return values


def view_of(array: Any) -> View | None:
    """None for any other array, and for one that was assigned to, which changes its name."""
    return array.views.get(array.name) if isinstance(array, _NarrowingArray) else None


class _EqualToDaskArray(type):
    """xarray refuses to combine chunked arrays unless their types are equal."""

    def __eq__(cls, other: object) -> bool:
        return other is cls or other is da.Array

    def __hash__(cls) -> int:
        return hash(da.Array)


class _NarrowingArray(da.Array, metaclass=_EqualToDaskArray):
    views: dict[str, View]

    def copy(self) -> da.Array:
        twin = _NarrowingArray(self.dask, self.name, self.chunks, meta=self)
        twin.views = self.views
        return twin

    def __getitem__(self, key: Any) -> da.Array:
        key = key if isinstance(key, tuple) else (key,)
        view = view_of(self)
        if view is None or not _is_simple(key, self.ndim):
            return super().__getitem__(key)
        of_time, others = key[0], chain(key[1:], repeat(slice(None)))
        picks = tuple(_narrowed(pick, next(others)) if isinstance(pick, tuple) else pick for pick in view.picks)
        rows, rest = _enclosing(view.rows, of_time)
        if not rows or () in picks:
            return super().__getitem__(key)
        narrow = self if (rows, picks) == (view.rows, view.picks) else replace(view, rows=rows, picks=picks).array()
        return narrow.copy() if rest is None else da.Array.__getitem__(narrow, rest)


def _is_simple(key: tuple[Any, ...], ndim: int) -> bool:
    """Numbers, slices, and at most one list."""
    lists = [part for part in key if not isinstance(part, slice | int | np.integer)]
    return 0 < len(key) <= ndim and len(lists) <= 1 and all(isinstance(x, np.ndarray) and x.ndim == 1 for x in lists)


def _narrowed(pick: tuple[int, ...], index: Any) -> Pick:
    chosen = np.array(pick)[index]
    return tuple(chosen.tolist()) if chosen.ndim else int(chosen)


def _enclosing(rows: range, index: Any) -> tuple[range, Any]:
    """The shortest unbroken rows that hold those wanted, and the index that is left to apply to them."""
    if isinstance(index, slice):
        wanted = rows[index]
        if wanted.step == 1 or not wanted:
            return wanted, None
        first, last = sorted([wanted[0], wanted[-1]])
        return range(first, last + 1), slice(None, None, wanted.step)
    if np.ndim(index) == 0:
        return range(rows[index], rows[index] + 1), 0
    positions = np.flatnonzero(index) if index.dtype == bool else np.where(index < 0, index + len(rows), index)
    if not positions.size or positions.min() < 0 or positions.max() >= len(rows):
        return range(0), None
    return rows[positions.min() : positions.max() + 1], positions - positions.min()
