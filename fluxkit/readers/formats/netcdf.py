"""NetCDF time series. A variable with further dimensions gives a column for each position, as in `ta(2)`."""

import math
import re
import threading
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from fluxkit.errors import SettingNeededError, UnreadableFileError, suggestion
from fluxkit.model.flags import flags_of, kinds_in
from fluxkit.model.origins import MEANINGS
from fluxkit.model.quality import IN_DOUBT, QUALITY
from fluxkit.readers.options import ReadOptions
from fluxkit.readers.parsing import limits
from fluxkit.readers.parsing.content import Content
from fluxkit.readers.parsing.values import MISSING_NUMBERS, blank_missing
from fluxkit.readers.table import Column, Rows, Stamp, Table

_ROWS_PER_BATCH = 500_000
_ZONE = re.compile(r"(Z|UTC|GMT|:\d\d(\.\d+)? ?[+-]\d\d?(:?\d\d)?|:\d\d \d\d?:\d\d)\s*$")
# The NetCDF library is not safe for threads.
_LIBRARY = threading.Lock()


def recognises(content: Content) -> bool:
    return content.magic.startswith((b"CDF\x01", b"CDF\x02", b"CDF\x05", b"\x89HDF"))


def open_netcdf(content: Content, options: ReadOptions) -> Table:
    with _opened(content) as data:
        name = _time_name(content, data, options)
        time = data[name]
        (dim,) = time.dims
        series = [
            (str(key), index)
            for key, variable in data.variables.items()
            if dim in variable.dims and variable.dtype.kind in "fiub" and key != time.attrs.get("bounds")
            for index in _positions(content, variable, dim)
        ]
        columns = [Column(name, is_text=True)] + [Column(_label(*one), _units(data[one[0]])) for one in series]
        companions = {_label(key, index): found for key, index in series if (found := _companions(data, key, index))}
        length, stamp, has_zone = time.size, _stamp(data, time), bool(_ZONE.search(time.encoding.get("units", "")))
        has_zone |= "processed with fluxkit" in str(data.attrs.get("source"))
        if content.magic.startswith(b"CDF") and _stored_bytes(data) > content.path.stat().st_size:
            # The library would read the missing part as zeros.
            raise UnreadableFileError(f"{content.path}: is cut short; copy it again")
    codes = [*MISSING_NUMBERS, *(code for code in options.missing if not isinstance(code, str))]

    def rows(positions: Sequence[int]) -> Iterator[Rows]:
        for start in range(0, length, _ROWS_PER_BATCH):
            with _opened(content) as data:
                part = data.isel({dim: slice(start, start + _ROWS_PER_BATCH)})
                stamps = part[name].values.astype("M8[ns]")
                sound = ~np.isnat(stamps)
                values = {i: _numbers(part, dim, *series[i - 1], codes)[sound] for i in positions}
            yield Rows(stamps[sound], values, int((~sound).sum()))

    notes = []
    if not has_zone and options.time.utc_offset is None:
        notes.append("its times name no zone, so they are taken as UTC, as CF has it; else set `time.utc_offset`")
    offset = 0 if has_zone or options.time.utc_offset is None else None
    return Table(
        content.path,
        "netcdf",
        columns,
        rows,
        stamp,
        utc_offset=offset,
        notes=notes,
        time_columns=(0,),
        companions=companions,
    )


def _label(name: str, index: tuple[int, ...]) -> str:
    return name + (f"({','.join(str(i + 1) for i in index)})" if index else "")


def _companions(data: xr.Dataset, name: str, index: tuple[int, ...]) -> dict[str, str]:
    if "origin" not in data[name].attrs:
        return {}
    suffixes = [suffix for suffix in ("_ORIGIN", IN_DOUBT, QUALITY) if name + suffix in data]
    return {suffix: _label(name + suffix, index) for suffix in suffixes if data[name + suffix].dims == data[name].dims}


def _with_meanings(data: xr.Dataset) -> xr.Dataset:
    """A column holds only numbers. So what fluxkit's own files say in attributes and flags is put as series."""
    for name, values in list(data.data_vars.items()):
        origins = str(values.attrs.get("origin", "")).split()
        if not origins or not set(origins) <= set(MEANINGS):
            continue
        if origins != ["measured"] and f"{name}_ORIGIN" not in data:
            data[f"{name}_ORIGIN"] = values.dims, np.broadcast_to(max(map(MEANINGS.index, origins)), values.shape)
        doubted = xr.Variable((), False)
        for flag in [data[flag] for flag in flags_of(str(name), data) if data[flag].dims == values.dims]:
            masks = zip(np.atleast_1d(flag.attrs["flag_masks"]), kinds_in(flag.attrs).values(), strict=True)
            if doubts := sum(int(mask) for mask, kind in masks if kind == "doubt"):
                doubted = doubted | (flag.variable.fillna(0).astype(np.int64) & doubts > 0)
        if doubted.dims:
            data[f"{name}{IN_DOUBT}"] = doubted
    return data


@contextmanager
def _opened(content: Content) -> Iterator[xr.Dataset]:
    with _LIBRARY, warnings.catch_warnings():
        warnings.simplefilter("ignore", xr.SerializationWarning)
        try:
            with xr.open_dataset(content.path, engine="netcdf4", decode_timedelta=False, cache=False) as data:
                yield _with_meanings(data)
        except (RuntimeError, TypeError, AttributeError) as error:
            raise UnreadableFileError(f"{content.path}: is damaged ({error}); copy it again") from error


def _time_name(content: Content, data: xr.Dataset, options: ReadOptions) -> str:
    names = [str(key) for key, variable in data.variables.items() if variable.dtype.kind == "M" and variable.ndim == 1]
    wanted = options.time.column
    if wanted is not None and wanted not in names:
        raise SettingNeededError(f'{content.path}: "{wanted}" is not a time variable; {suggestion(str(wanted), names)}')
    chosen = [str(wanted)] if wanted else [name for name in names if name in data.dims] or names
    if not chosen:
        raise UnreadableFileError(f'{content.path}: has no variable with units like "seconds since ..."; add one')
    if len(chosen) > 1:
        raise SettingNeededError(f"{content.path}: has several times; set `time.column` to one of {', '.join(chosen)}")
    return chosen[0]


def _positions(content: Content, variable: xr.Variable, dim: Any) -> Iterator[tuple[int, ...]]:
    shape = [size for other, size in variable.sizes.items() if other != dim and size != 1]
    if math.prod(shape) > limits.COLUMNS:
        raise UnreadableFileError(f"{content.path}: holds a grid of over {limits.COLUMNS} series; extract the site's")
    return np.ndindex(*shape)


def _units(variable: xr.DataArray) -> str | None:
    return str(variable.attrs.get("units", "")) or None


def _stored_bytes(data: xr.Dataset) -> int:
    return sum(v.size * np.dtype(v.encoding.get("dtype", v.dtype)).itemsize for v in data.variables.values())


def _stamp(data: xr.Dataset, time: xr.DataArray) -> Stamp | None:
    bounds = data.variables.get(time.attrs.get("bounds") or time.encoding.get("bounds", ""))
    if bounds is None or bounds.dtype.kind != "M" or bounds.shape != (time.size, 2) or not time.size:
        return None
    start, end = bounds[0].values
    marks: dict[float, Stamp] = {0.0: "start", 0.5: "middle", 1.0: "end"}
    return marks.get(round(float((time.values[0] - start) / (end - start)), 3)) if end > start else None


def _numbers(data: xr.Dataset, dim: Any, name: str, index: tuple[int, ...], codes: list[float]) -> NDArray[np.float64]:
    variable = data.variables[name]
    others = [other for other, size in variable.sizes.items() if other != dim and size != 1]
    values = variable.isel(dict(zip(others, index, strict=True))).values.ravel().astype(np.float64)
    # The library's own fill, for values never written, and the range that the file calls valid.
    low, high = variable.attrs.get("valid_range", [variable.attrs.get(f"valid_{end}") for end in ("min", "max")])
    is_packed = "scale_factor" in variable.encoding or "add_offset" in variable.encoding
    values[np.abs(values) > 9e36] = np.nan
    for limit, beyond in ((low, np.less), (high, np.greater)):
        if isinstance(limit, np.number | int | float) and not is_packed:
            values[beyond(values, limit)] = np.nan
    blank_missing(values, codes)
    return values
