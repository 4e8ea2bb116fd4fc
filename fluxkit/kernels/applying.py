"""Applying a function of NumPy series to NumPy, Dask or xarray input along one dimension."""

from collections.abc import Callable, Hashable, Mapping
from functools import partial
from typing import Any

import dask.array as da
import numpy as np
import pandas as pd
import xarray as xr

from fluxkit.errors import FluxkitError, suggestion, warn
from fluxkit.kernels.compiling import Array
from fluxkit.model.time.index import MOST_STAMPS, lazy_runs

#: How far a step may differ from the mean one. Stamps at 60 Hz that are rounded to milliseconds differ by 4 %.
_JITTER = 0.1


class Along:
    """A kernel's inputs, checked, as DataArrays that share the dimension `dim`."""

    def __init__(self, dim: Hashable, **inputs: Any) -> None:
        for name, given in inputs.items():
            if isinstance(given, xr.Dataset):
                raise FluxkitError(f'{name} is a Dataset; pick a variable, as in {name}["W"], or use {name}.map')
            if isinstance(given, pd.Series | pd.DataFrame | xr.Variable):
                raise FluxkitError(f"{name} is a {type(given).__name__}; pass xarray.DataArray({name})")
        labelled = [isinstance(given, xr.DataArray) for given in inputs.values()]
        if any(labelled) and not all(labelled):
            raise FluxkitError(f"only some of {', '.join(inputs)} have labels; make all DataArrays, or none")
        self._labelled = all(labelled)
        if self._labelled:
            self.dim = "time" if dim is None else dim
            self.arrays = _aligned(inputs, self.dim)
        else:
            self.dim = "sample"
            self._axis: Any = -1 if dim is None else dim
            self.arrays = _broadcast(inputs, self._axis)
        for name, array in zip(inputs, self.arrays, strict=True):
            if array.dtype.kind not in "biuf":
                raise FluxkitError(f"{name} holds {array.dtype} values; convert it to real numbers with astype(float)")

    def interval(self, *, strict: bool = False) -> float | None:
        """Seconds between samples, or None without even times. Uneven ones get a warning, or an error if `strict`."""
        timed = next((array for array in self.arrays if self.dim in array.coords), None)
        if timed is None or timed[self.dim].dtype.kind not in "Mm" or timed.sizes[self.dim] < 2:
            return None
        if lazy := lazy_runs(timed, self.dim):
            grid, runs = lazy
            if len(runs) == 1:
                return grid.interval * runs[0].step
        else:
            steps = np.diff(timed[self.dim].values) / np.timedelta64(1, "s")
            if (steps < 0).any():
                raise FluxkitError(f'the times are not in rising order; use sortby("{self.dim}")')
            if (np.abs(steps - steps.mean()) < _JITTER * steps.mean()).all():
                return float(steps.mean())
        problem = (
            "the times are not evenly spaced, so samples that are far apart would count as neighbours; "
            "reindex onto even times, which leaves NaN in the gaps, or take one stretch at a time"
        )
        if strict:
            raise FluxkitError(problem)
        warn(problem)
        return None

    def reduce(self, function: Callable[..., Array], new_dims: Mapping[str, Any] | None = None) -> Any:
        """The function replaces the last axis by `new_dims`, which are given with their labels."""
        new_dims = new_dims or {}
        for name in new_dims:
            if any(name in array.dims or name in array.coords for array in self.arrays):
                raise FluxkitError(f'the result has a dimension "{name}", and so has the input; rename that one')
        sizes = {name: len(labels) for name, labels in new_dims.items()}
        result = self._apply(function, list(new_dims), sizes, np.float64)
        return result.assign_coords(new_dims) if self._labelled else result.data[()]

    def transform(self, function: Callable[..., Array], dtype: Any) -> Any:
        """The function keeps the last axis, which goes back to its place."""
        first = self.arrays[0]
        result = self._apply(function, [self.dim], {}, dtype).transpose(..., *first.dims)
        if first.chunks:
            result = result.copy(data=result.data.rechunk({result.get_axis_num(self.dim): first.chunksizes[self.dim]}))
        return result if self._labelled else np.moveaxis(result.data, -1, self._axis)

    def _apply(self, function: Any, dims: list[Any], sizes: dict[str, int], dtype: Any) -> xr.DataArray:
        result = xr.apply_ufunc(
            partial(_on_samples, function),
            *map(self._in_whole_series, self.arrays),
            input_core_dims=[[self.dim]] * len(self.arrays),
            output_core_dims=[dims],
            dask="parallelized",
            dask_gufunc_kwargs={"output_sizes": sizes, "meta": np.empty(0, dtype), "allow_rechunk": True},
            keep_attrs=True,
        )
        # The coordinates keep their attributes. The input's name and units do not describe the result.
        result.name, result.attrs = None, {}
        return result

    def _in_whole_series(self, array: xr.DataArray) -> xr.DataArray:
        if not array.chunks or len(array.chunksizes[self.dim]) == 1:
            return array
        length = array.sizes[self.dim]
        if length > MOST_STAMPS:
            warn(
                f"each series of {length:,} samples will be held whole, in {length * array.dtype.itemsize / 1e9:.1f} "
                "GB and working copies; select a shorter stretch, or use a method, which works by period"
            )
        # As chunks grow along one dimension they must shrink along the others.
        chunks = {axis: -1 if name == self.dim else "auto" for axis, name in enumerate(array.dims)}
        return array.copy(data=array.data.rechunk(chunks))


def float_type(dtype: np.dtype[Any]) -> type[np.floating[Any]]:
    """The type that holds such samples without loss."""
    return np.float32 if dtype.kind == "f" and dtype.itemsize <= 4 else np.float64


def _on_samples(function: Callable[..., Array], *blocks: Array) -> Array:
    """Call it on floats of one type, with NaN for infinite samples, as for gaps."""
    dtype = np.result_type(*(float_type(block.dtype) for block in blocks))
    samples = []
    for block in blocks:
        floats = np.asarray(block, dtype)
        infinite = np.isinf(floats)
        samples.append(np.where(infinite, np.nan, floats) if infinite.any() else floats)
    return function(*samples)


def _aligned(inputs: dict[str, xr.DataArray], dim: Hashable) -> list[xr.DataArray]:
    for name, array in inputs.items():
        if dim not in array.dims:
            remedy = suggestion(str(dim), map(str, array.dims))
            raise FluxkitError(f"{name} has no dimension {dim!r}, and a DataArray's dim is a name; {remedy}")
    try:
        # An inner join would drop samples unnoticed, and so change what a lag means.
        return list(xr.align(*inputs.values(), join="exact", copy=False))
    except ValueError as error:
        raise FluxkitError(
            f"{' and '.join(inputs)} differ in their coordinates or lengths; select the same from each, or use "
            f"xarray.align first ({error})"
        ) from None


def _broadcast(inputs: dict[str, Any], axis: Any) -> list[xr.DataArray]:
    """With the axis last, and the others broadcast as by NumPy."""
    if isinstance(axis, bool) or not isinstance(axis, int | np.integer):
        raise FluxkitError(f"dim is {axis!r}, but only a DataArray has named dimensions; give the axis's number")
    arrays = []
    for name, given in inputs.items():
        array: Any = given if isinstance(given, da.Array) else np.asanyarray(given)
        if not -array.ndim <= axis < array.ndim:
            raise FluxkitError(f"{name} has the shape {array.shape}, with no axis {axis}; give a series and its axis")
        if np.isnan(array.shape).any():
            raise FluxkitError(f"{name} has chunks of unknown size; call its compute_chunk_sizes first")
        arrays.append(np.moveaxis(array, int(axis), -1))
    mismatch = FluxkitError(
        f"{' and '.join(inputs)} have the shapes {', '.join(str(np.shape(given)) for given in inputs.values())}; "
        f"give one length along axis {axis}, and other axes that broadcast"
    )
    if len({array.shape[-1] for array in arrays}) > 1:
        raise mismatch
    try:
        shape = np.broadcast_shapes(*(array.shape for array in arrays))
    except ValueError:
        raise mismatch from None
    dims = [*(f"axis_{number}" for number in range(len(shape) - 1)), "sample"]
    # xarray turns masked values into NaN, so it must see them before NumPy's broadcasting drops the mask.
    unmasked = [xr.DataArray(array).data for array in arrays]
    return [xr.DataArray(np.broadcast_to(array, shape), dims=dims) for array in unmasked]
