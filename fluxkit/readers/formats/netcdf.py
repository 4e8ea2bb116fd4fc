"""NetCDF time series. A variable with further dimensions gives a column for each position, as in `ta(2)`."""

import math
import threading
import warnings
from collections.abc import Iterator, Sequence
from contextlib import closing, contextmanager
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from fluxkit.errors import SettingNeededError, UnreadableFileError, as_yaml, suggestion
from fluxkit.model import cf_attributes
from fluxkit.model.flags import flags_of, kinds_in
from fluxkit.model.origins import MEANINGS
from fluxkit.model.quality import IN_DOUBT, QUALITY
from fluxkit.readers.formats.netcdf_time import REAL_CALENDARS, StatedZone, take_zones
from fluxkit.readers.options import ReadOptions
from fluxkit.readers.parsing import limits
from fluxkit.readers.parsing.content import Content
from fluxkit.readers.parsing.values import MISSING_NUMBERS, blank_missing
from fluxkit.readers.table import Column, Rows, Stamp, Table

_ROWS_PER_BATCH = 500_000
_ZONE_ATTRIBUTES = ("time_zone", "timezone", "utc_offset", "tz")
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
        columns = [Column(name, is_text=True)] + [_column(_label(*one), data.variables[one[0]]) for one in series]
        companions = {_label(key, index): found for key, index in series if (found := _companions(data, key, index))}
        flags = {_label(key, index): marks for key, index in series if (marks := _flags(data, key, index, dim))}
        length, stamp = time.size, _stamp(data, time)
        lead, offset, notes = _clock(content, data, name, options)
        if groups := data.encoding["groups"]:
            notes.append(f"its groups ({', '.join(groups[:4])}) are not read; move what you need to the top level")
        if content.magic.startswith(b"CDF") and _stored_bytes(data) > content.path.stat().st_size:
            # The library would read the missing part as zeros.
            raise UnreadableFileError(f"{content.path}: is cut short; copy it again")
    codes = [*MISSING_NUMBERS, *(code for code in options.missing if not isinstance(code, str))]

    def rows(positions: Sequence[int]) -> Iterator[Rows]:
        for start in range(0, length, _ROWS_PER_BATCH):
            with _opened(content) as data:
                part = data.isel({dim: slice(start, start + _ROWS_PER_BATCH)})
                stamps = part[name].values.astype("M8[ns]") - np.timedelta64(round(lead * 60), "m")
                sound = ~np.isnat(stamps)
                values = {i: _numbers(part, dim, *series[i - 1], codes)[sound] for i in positions}
            yield Rows(stamps[sound], values, int((~sound).sum()))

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
        quality_flags=flags,
    )


def _clock(
    content: Content, data: xr.Dataset, name: str, options: ReadOptions
) -> tuple[float, float | None, list[str]]:
    """The hours to take off the file's wall clock, those by which the stamps then lead UTC, and notes."""
    zone = data.encoding["zones"].get(name, StatedZone("", None))
    if zone.hours is not None:
        # A stream that repeats the file's zone must not have it applied twice.
        is_repeated = zone.hours in (options.time.utc_offset or {}).values()
        return (0, zone.hours, []) if is_repeated else (zone.hours, 0, [])
    if "processed with fluxkit" in str(data.attrs.get("source")):
        return 0, 0, []
    if options.time.states_offset:
        return 0, None, []
    if zone.text and options.needs_time:
        raise SettingNeededError(
            f'{content.path}: its times are in "{zone.text}", which gives no offset; set `time.utc_offset` to the '
            "hours by which that leads UTC"
        )
    attrs = {str(key).lower(): value for key, value in (data.attrs | data[name].attrs).items()}
    said = [f"{key} = {attrs[key]}" for key in _ZONE_ATTRIBUTES if key in attrs]
    unused = f", though it has the attribute {said[0]}" if said else ""
    return 0, 0, [f"its times name no zone, so they are taken as UTC, as CF has it{unused}; else set `time.utc_offset`"]


def _column(label: str, variable: xr.Variable) -> Column:
    attrs: dict[str, Any] = {key: str(variable.attrs[key]) for key in cf_attributes.KEPT if key in variable.attrs}
    if np.isfinite(valid := _valid_range(variable)).all():
        attrs["valid_range"] = valid
    return Column(label, str(variable.attrs.get("units", "")) or None, attrs=attrs)


def _flags(data: xr.Dataset, name: str, index: tuple[int, ...], dim: Any) -> dict[str, list[float]]:
    """The quality flags of another program's series, with their good values."""
    variable, flags = data.variables[name], {}
    for other in str(variable.attrs.get("ancillary_variables", "")).split() if "origin" not in variable.attrs else ():
        flag = data.variables.get(other)
        if flag is None or flag.dtype.kind not in "fiub" or flag.dims not in (variable.dims, (dim,)):
            continue
        if good := cf_attributes.good_flag_values(flag.attrs):
            flags[_label(other, index if flag.dims == variable.dims else ())] = good
    return flags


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
    """With times on their own wall clock. Its encoding has their `zones`, and the names of the file's `groups`."""
    with _LIBRARY, warnings.catch_warnings():
        # The libraries warn of every variable that they pass over.
        warnings.simplefilter("ignore")
        try:
            with closing(xr.backends.NetCDF4DataStore.open(str(content.path))) as store:
                raw = xr.open_dataset(store, decode_cf=False, cache=False)
                zones = take_zones(raw)
                data = xr.decode_cf(raw, decode_timedelta=False)
                data.encoding |= {"zones": zones, "groups": list(store.ds.groups)}
                yield _with_meanings(data)
        except (RuntimeError, TypeError, AttributeError, OSError) as error:
            cause = getattr(error, "strerror", None) or error
            raise UnreadableFileError(
                f"{content.path}: is damaged, or is HDF5 but not NetCDF ({cause}); copy it again, or export it as CSV"
            ) from error


def _time_name(content: Content, data: xr.Dataset, options: ReadOptions) -> str:
    names = [str(key) for key, variable in data.variables.items() if variable.dtype.kind == "M" and variable.ndim == 1]
    if not names:
        raise UnreadableFileError(f"{content.path}: {_why_no_time(data)}")
    wanted = options.time.column
    if wanted is not None and wanted not in names:
        raise SettingNeededError(f'{content.path}: "{wanted}" is not a time variable; {suggestion(str(wanted), names)}')
    chosen = [str(wanted)] if wanted else [name for name in names if name in data.dims] or names
    if len(chosen) > 1:
        choices = " or ".join(f"`time: {as_yaml({'column': name})}`" for name in chosen)
        raise SettingNeededError(f"{content.path}: has several times; set {choices}")
    return chosen[0]


def _why_no_time(data: xr.Dataset) -> str:
    if groups := data.encoding["groups"]:
        return (
            f"is HDF5 or NetCDF with its tables in groups ({', '.join(groups[:4])}), which fluxkit does not read; "
            "write the table that you need as CSV or Parquet (for NEON's files, with stackEddy of neonUtilities)"
        )
    calendars = {str(variable.encoding.get("calendar", "standard")).lower() for variable in data.variables.values()}
    if unreal := sorted(calendars - set(REAL_CALENDARS)):
        return (
            f'its times are in the {unreal[0]} calendar; convert them, as with xarray\'s convert_calendar("standard")'
        )
    if not any(variable.attrs for variable in data.variables.values()):
        return "is HDF5 or NetCDF without a time or units, which fluxkit does not read; write it as CSV or Parquet"
    return 'has no variable with units like "seconds since ..."; add one'


def _positions(content: Content, variable: xr.Variable, dim: Any) -> Iterator[tuple[int, ...]]:
    shape = [size for other, size in variable.sizes.items() if other != dim and size != 1]
    if math.prod(shape) > limits.COLUMNS:
        raise UnreadableFileError(f"{content.path}: holds a grid of over {limits.COLUMNS} series; extract the site's")
    return np.ndindex(*shape)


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
    low, high = _valid_range(variable)
    values[(values < low) | (values > high) | (np.abs(values) > 9e36)] = np.nan
    stored = np.dtype(variable.encoding.get("dtype", variable.dtype))
    scale, offset = _packing(variable)
    if stored.kind in "iu" and stored.itemsize > 1 and "_FillValue" not in variable.encoding:
        # The library's own fill, for values never written. Unpacked, it may look like a measurement.
        fill = np.iinfo(stored).min + 1 if stored.kind == "i" else np.iinfo(stored).max
        is_unsigned = "_Unsigned" in variable.encoding
        values[(np.abs(values - (fill * scale + offset)) < abs(scale) / 2) & (not is_unsigned)] = np.nan
    blank_missing(values, np.array(codes, np.float32).tolist() if stored == np.float32 else codes)
    return values


def _packing(variable: xr.Variable) -> tuple[float, float]:
    return float(variable.encoding.get("scale_factor", 1)), float(variable.encoding.get("add_offset", 0))


def _valid_range(variable: xr.Variable) -> tuple[float, float]:
    """Of the unpacked values. CF gives it for the packed ones, but some programs do not, which shows in its type."""
    low, high = cf_attributes.valid_range(variable.attrs)
    scale, offset = _packing(variable)
    if (scale, offset) == (1, 0):
        return low, high
    ends = [
        np.asarray(variable.attrs[key]) for key in ("valid_range", "valid_min", "valid_max") if key in variable.attrs
    ]
    if np.dtype(variable.encoding["dtype"]).kind == "f":
        return -np.inf, np.inf  # Its type cannot tell which is meant.
    if all(end.dtype == variable.encoding["dtype"] for end in ends):
        low, high = sorted((low * scale + offset, high * scale + offset))
    elif any(end.dtype.kind != "f" for end in ends):
        return -np.inf, np.inf
    return low - abs(scale) / 2, high + abs(scale) / 2
