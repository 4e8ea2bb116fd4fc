"""Making a function of small in-memory arrays lazy.

A method's formulas are hundreds of steps on a few thousand numbers. As Dask operations they would cost more to
schedule than to do, so they run as one task. Running them first on NaN shows the shape of the result, and raises
any error in the options before real work starts.
"""

import warnings
from collections.abc import Callable, Hashable
from dataclasses import dataclass, fields, is_dataclass, replace
from typing import Any

import dask.array as da
import numpy as np
import xarray as xr
from dask.base import tokenize
from dask.highlevelgraph import HighLevelGraph
from dask.task_spec import Task, TaskRef
from numpy.typing import DTypeLike, NDArray

_PERIODS_PER_PART = 336

# xarray passes this on from NumPy for a median or an extreme of nothing, which here is simply NaN.
warnings.filterwarnings("ignore", "All-NaN (slice|axis) encountered", RuntimeWarning, r"(xarray|numpy|dask)\.")


def blank(shape: tuple[int, ...], dtype: DTypeLike) -> NDArray[Any]:
    """A read-only array that holds no information: NaN, also in every field of a record."""
    dtype = np.dtype(dtype)
    return np.broadcast_to(np.full((), np.nan if dtype.kind in "fV" else 0, dtype), shape)


def defer(function: Callable[..., xr.Dataset], *arguments: Any, pointwise: bool = False) -> xr.Dataset:
    """`function(*arguments)`, lazily if any xarray object among the arguments is lazy.

    They may lie within lists, dicts and dataclasses. Names, shapes and attributes of the result must not depend on
    their values. `pointwise` promises that no period depends on another, so that a week can be computed alone.
    """
    lazy: list[xr.Variable] = []

    def set_aside(variable: xr.Variable) -> Any:
        lazy.append(variable)
        return da.from_array(blank(variable.shape, variable.dtype), chunks=-1, name=False)

    hollow = _with_data(arguments, set_aside)
    if not lazy:
        return _quietly(function, arguments)

    times = _times(arguments) if pointwise else None
    parts = [slice(None)]
    if times is not None:
        parts = [slice(start, start + _PERIODS_PER_PART) for start in range(0, len(times), _PERIODS_PER_PART)]
    calls = [_Call(function, _map(hollow, _cut_to(part))) for part in parts]
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        template = calls[0].with_blanks()

    split = {"time": _PERIODS_PER_PART} if pointwise else {}
    arrays = [one.data.rechunk([split.get(str(dim), -1) for dim in one.dims], method="tasks") for one in lazy]
    token = tokenize(function, _with_data(arguments, lambda variable: blank(variable.shape, bool)), arrays)
    name = f"{getattr(function, '__name__', 'method').strip('_')}-{token}"
    layer = {}
    for number, call in enumerate(calls):
        keys = [_key(array.name, variable.dims, number) for array, variable in zip(arrays, lazy, strict=True)]
        layer[name, number] = Task((name, number), call, *map(TaskRef, keys))
    graph = HighLevelGraph.from_collections(name, layer, dependencies=arrays)  # type: ignore[arg-type]

    lengths = tuple(len(times[part]) for part in parts) if times is not None else None
    outputs = {key: _lazy(graph, name, key, template[key].variable, lengths) for key in template.data_vars}
    coords = dict(template.coords) | ({"time": times} if times is not None else {})
    return xr.Dataset(outputs, coords, template.attrs)


@dataclass(frozen=True)
class _Call:
    """A function with its arguments, whose lazy arrays are still to come."""

    function: Callable[..., xr.Dataset]
    hollow: Any

    def __call__(self, *arrays: NDArray[Any]) -> xr.Dataset:
        supply = iter(arrays)
        return _quietly(self.function, _with_data(self.hollow, lambda _: next(supply)))

    def with_blanks(self) -> xr.Dataset:
        return _quietly(self.function, _with_data(self.hollow, lambda lazy: blank(lazy.shape, lazy.dtype)))


def _quietly(function: Callable[..., xr.Dataset], arguments: Any) -> xr.Dataset:
    # Methods turn what has no value into NaN with a flag, so floating-point warnings add nothing.
    with np.errstate(all="ignore"):
        return function(*arguments)


def _map(tree: Any, change: Callable[[Any], Any]) -> Any:
    if isinstance(tree, xr.Dataset | xr.DataArray):
        return change(tree)
    if isinstance(tree, dict):
        return {key: _map(value, change) for key, value in tree.items()}
    if type(tree) in (list, tuple):
        return type(tree)(_map(value, change) for value in tree)
    if is_dataclass(tree) and not isinstance(tree, type):
        return replace(tree, **{field.name: _map(getattr(tree, field.name), change) for field in fields(tree)})
    return tree


def _with_data(tree: Any, data_for: Callable[[xr.Variable], Any]) -> Any:
    """The tree with new data in each lazy variable, visited in a fixed order."""

    def swap(variable: xr.Variable) -> Any:
        return variable.data if variable.chunks is None else data_for(variable)

    def change(leaf: xr.Dataset | xr.DataArray) -> Any:
        if isinstance(leaf, xr.DataArray):
            return leaf.copy(deep=False, data=swap(leaf.variable))
        return leaf.copy(data={name: swap(leaf.variables[name]) for name in leaf.data_vars})

    return _map(tree, change)


def _cut_to(part: slice) -> Callable[[Any], Any]:
    return lambda leaf: leaf.isel(time=part, missing_dims="ignore")


def _times(tree: Any) -> NDArray[np.datetime64]:
    leaves: list[Any] = []
    _map(tree, leaves.append)
    return next(leaf["time"].values for leaf in leaves if "time" in leaf.coords)


def _key(name: str, dims: tuple[Hashable, ...], part: int) -> tuple[Any, ...]:
    return (name, *(part if dim == "time" else 0 for dim in dims))


def _values(dataset: xr.Dataset, name: Hashable) -> NDArray[Any]:
    return dataset.variables[name].values


def _lazy(
    graph: HighLevelGraph, source: str, name: Hashable, like: xr.Variable, lengths: tuple[int, ...] | None
) -> xr.Variable:
    layer_name = f"{name}-{source}"
    keys = [_key(layer_name, like.dims, part) for part in range(len(lengths or [0]))]
    layer: dict[Any, Task] = {key: Task(key, _values, TaskRef((source, part)), name) for part, key in enumerate(keys)}
    graph = HighLevelGraph({**graph.layers, layer_name: layer}, {**graph.dependencies, layer_name: {source}})
    chunks = tuple(lengths if dim == "time" and lengths else (size,) for dim, size in like.sizes.items())
    array = da.Array(graph, layer_name, chunks, meta=np.empty((0,) * like.ndim, like.dtype))
    return xr.Variable(like.dims, array, like.attrs)
