"""The few places where fluxkit changes xarray and pandas. None affects an object that fluxkit did not make.

A subclass of Dataset would not do instead: `where` and `merge` lose it, and `xarray.testing` compares types.
"""

from collections.abc import Callable
from functools import wraps
from typing import Any

import pandas as pd
import xarray as xr
from xarray.core import indexing

#: Every Dask layer of fluxkit's engine has a name that starts so.
LAYER_PREFIX = "fluxkit-"

Data = xr.Dataset | xr.DataArray


def install(lazy_index: type[pd.Index], check_length: Callable[[int], None]) -> None:
    """Called once, by the module that defines the lazy index."""

    def is_ours(data: Data) -> bool:
        """One with too many stamps to write is refused here, before any data are read."""
        lazy = [name for name, index in data.xindexes.items() if isinstance(getattr(index, "index", None), lazy_index)]
        for name in lazy:
            check_length(data[name].size)
        return bool(lazy) or _holds_fluxkit_work(data)

    for kind in (xr.Dataset, xr.DataArray):
        kind.to_dataframe = _computing_once(kind.to_dataframe, is_ours, lazy_index)  # type: ignore[method-assign]
        for name in ("to_pandas", "dropna"):
            setattr(kind, name, _refusing_early(getattr(kind, name), is_ours))
        kind.to_zarr = _in_even_chunks(kind.to_zarr, is_ours)  # type: ignore[method-assign]
    pd.DatetimeIndex.equals = _asking_the_lazy_one(pd.DatetimeIndex.equals, lazy_index)

    # A repr prints the values of any index that it takes to be in memory, and there is no public way to say otherwise.
    # Should these names go, only the repr of a long `time` is lost.
    adapter: Any = getattr(indexing, "PandasIndexingAdapter", None)
    in_memory = getattr(adapter, "_in_memory", None)
    if isinstance(in_memory, property):
        adapter._in_memory = property(lambda self: not isinstance(self.array, lazy_index) and in_memory.__get__(self))


def _computing_once(to_dataframe: Any, is_ours: Callable[[Data], bool], lazy_index: type[pd.Index]) -> Any:
    """xarray computes one variable after another, which repeats the pass over the raw data that they share."""

    @wraps(to_dataframe)
    def wrapper(self: Data, *arguments: Any, **options: Any) -> pd.DataFrame:
        frame = to_dataframe(self.compute() if is_ours(self) else self, *arguments, **options)
        if isinstance(frame.index, lazy_index):
            # So that the table can be pickled and read without fluxkit.
            frame.index = pd.DatetimeIndex(frame.index.values, name=frame.index.name)
        return frame

    return wrapper


def _refusing_early(method: Any, is_ours: Callable[[Data], bool]) -> Any:
    """xarray would load every value before it asks for the stamps."""

    @wraps(method)
    def wrapper(self: Data, *arguments: Any, **options: Any) -> Any:
        is_ours(self)
        return method(self, *arguments, **options)

    return wrapper


def _in_even_chunks(to_zarr: Any, is_ours: Callable[[Data], bool]) -> Any:
    """Zarr takes only even chunks. A stream's end at local midnight, so the first of a selection is usually short."""

    @wraps(to_zarr)
    def wrapper(self: Data, *arguments: Any, **options: Any) -> Any:
        # Whoever writes into an existing array, or sets the file's chunks, has matched their own to those.
        if is_ours(self) and options.get("region") is None and options.get("append_dim") is None:
            self = self.copy()
            arrays = self.data_vars if isinstance(self, xr.Dataset) else {self.name: self}
            for name, array in {**self.coords, **arrays}.items():
                encoding = (options.get("encoding") or {}).get(name, array.encoding)
                if array.chunks and "chunks" not in encoding:
                    array.variable.data = array.data.rechunk(array.data.chunksize)
        return to_zarr(self, *arguments, **options)

    return wrapper


def _asking_the_lazy_one(equals: Any, lazy_index: type[pd.Index]) -> Any:
    """pandas calls indexes of different classes unequal, so a stream would differ from its own copy in a file."""

    @wraps(equals)
    def wrapper(self: pd.Index, other: Any) -> bool:
        return other.equals(self) if isinstance(other, lazy_index) else equals(self, other)

    return wrapper


def _holds_fluxkit_work(data: Data) -> bool:
    layers = getattr(data.__dask_graph__(), "layers", ())
    return any(str(name).startswith(LAYER_PREFIX) for name in layers)
