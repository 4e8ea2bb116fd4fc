"""The three places where fluxkit changes xarray and pandas. None affects an object that fluxkit did not make.

`to_dataframe` computes one variable after another. The variables of a fluxkit result share one pass over the raw data,
which would be repeated for each. A subclass of Dataset cannot mend that, since `where` and `merge` would lose it.

A repr prints the values of any index that it takes to be in memory, which for a year of stamps must fail.

pandas calls indexes of different classes unequal, so a stream would differ from its own copy in a file.
"""

from collections.abc import Callable
from functools import wraps
from typing import Any

import pandas as pd
import xarray as xr
from xarray.core import indexing

#: Every Dask layer of fluxkit's engine has a name that starts so.
LAYER_PREFIX = "fluxkit-"


def install(lazy_index: type[pd.Index], check_length: Callable[[int], None]) -> None:
    """Called once, by the module that defines the lazy index."""
    for kind in (xr.Dataset, xr.DataArray):
        kind.to_dataframe = _computing_once(kind.to_dataframe, lazy_index, check_length)  # type: ignore[method-assign]
    pd.DatetimeIndex.equals = _asking_the_lazy_one(pd.DatetimeIndex.equals, lazy_index)

    # xarray has no public way to say this. Should these names go, only the repr of a long `time` is lost.
    adapter: Any = getattr(indexing, "PandasIndexingAdapter", None)
    in_memory = getattr(adapter, "_in_memory", None)
    if isinstance(in_memory, property):
        adapter._in_memory = property(lambda self: not isinstance(self.array, lazy_index) and in_memory.__get__(self))


def _computing_once(to_dataframe: Any, lazy_index: type[pd.Index], check_length: Callable[[int], None]) -> Any:
    @wraps(to_dataframe)
    def wrapper(self: xr.Dataset | xr.DataArray, *arguments: Any, **options: Any) -> pd.DataFrame:
        for name, index in self.xindexes.items():
            if isinstance(getattr(index, "index", None), lazy_index):
                check_length(self[name].size)
        if _holds_fluxkit_work(self):
            self = self.compute()
        frame = to_dataframe(self, *arguments, **options)
        if isinstance(frame.index, lazy_index):
            # So that the table can be pickled and read without fluxkit.
            frame.index = pd.DatetimeIndex(frame.index.values, name=frame.index.name)
        return frame

    return wrapper


def _asking_the_lazy_one(equals: Any, lazy_index: type[pd.Index]) -> Any:
    @wraps(equals)
    def wrapper(self: pd.Index, other: Any) -> bool:
        return other.equals(self) if isinstance(other, lazy_index) else equals(self, other)

    return wrapper


def _holds_fluxkit_work(data: xr.Dataset | xr.DataArray) -> bool:
    layers = getattr(data.__dask_graph__(), "layers", ())
    return any(str(name).startswith(LAYER_PREFIX) for name in layers)
