"""NetCDF that follows CF-1.11."""

import datetime as dt
import os
import platform
from collections.abc import Iterator
from importlib.metadata import version
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

import fluxkit
from fluxkit.model.site import to_local
from fluxkit.publish.cells import with_cells
from fluxkit.publish.discovery import descriptive_attrs, extent_attrs
from fluxkit.publish.maps import georeferenced
from fluxkit.store import disk
from fluxkit.store.places import path_to_write

_LIBRARIES = ("numpy", "scipy", "numba", "xarray", "dask", "zarr", "pyarrow", "netCDF4")
_TIME_UNITS = {"seconds": "s", "milliseconds": "ms", "microseconds": "us", "nanoseconds": "ns"}
_NO_CLASS = -1
#: CF wants time and height last.
_ORDER = ("sensor", ..., "time", "day", "height", "north", "east", "bnds")
#: A larger result is read from the store and written piece by piece.
BYTES_AT_ONCE = 200e6


def to_netcdf(data: xr.Dataset | xr.DataArray, path: str | os.PathLike[str]) -> Path:
    """Write a result, or a stretch of a stream, as compressed NetCDF that follows CF-1.11.

    Unlike xarray's own `to_netcdf`, it adds what CF and ACDD ask for, such as the site's position and the software's
    versions, and puts the dimensions in CF's order. A footprint's map gets its projection. The file appears whole or
    not at all.

    Parameters
    ----------
    data
        A Dataset or a named DataArray. A lazy one is computed first, so it must fit in memory.
    path
        The file to write. Its folder is made if need be, and a file that is there is replaced.

    Returns
    -------
    pathlib.Path
        The file. Its variables lie on (sensor, time, height), and `time` is the start of each period in UTC.

    Examples
    --------
    >>> import fluxkit
    >>> import xarray as xr
    >>> hourly = fluxkit.average(fluxkit.simulated("weather"), period="1h")
    >>> written = xr.load_dataset(fluxkit.to_netcdf(hourly, "hourly.nc"))
    >>> written.attrs["Conventions"], written["TA"].dims
    ('CF-1.11, ACDD-1.3', ('sensor', 'time', 'height'))
    """
    path = path_to_write(path)
    dataset = (data.to_dataset() if isinstance(data, xr.DataArray) else data).drop_encoding()
    if any(variable.chunks for variable in dataset.variables.values()):
        dataset = dataset.compute()
    return write_netcdf(with_cells(georeferenced(dataset)), path, _ORDER, "int64")


def write_netcdf(dataset: xr.Dataset, path: Path, order: tuple[Any, ...], time_type: str) -> Path:
    dataset = _with_plain_bounds(dataset)
    dataset.attrs = _global_attrs(dataset)
    encoding = {name: _encode(str(name), dataset, time_type) for name in dataset.variables}
    path.parent.mkdir(parents=True, exist_ok=True)
    with disk.whole_file(path) as partial:
        try:
            for number, piece in enumerate(_pieces(dataset)):
                piece = piece.compute().transpose(*order, missing_dims="ignore")
                own = {name: encoding[name] for name in piece.variables}
                piece.to_netcdf(partial, "a" if number else "w", engine="netcdf4", encoding=own)
        except RuntimeError as error:
            raise OSError(None, f"writing failed ({error}); the disk may be full") from error
    return path


def split_by(result: xr.Dataset, span: str | None) -> dict[str, xr.Dataset]:
    """By the label that goes into the file's name. Every part keeps the variables that have no time."""
    if span is None or "time" not in result.dims:
        return {"": result}
    form = ".%Y-%m" if span == "month" else ".%Y"
    labels = {"time": to_local(result["time"].values, result).strftime(form)}
    if "day" in result.dims:
        labels["day"] = result["day"].to_index().strftime(form)
    return {one: result.isel({dim: of == one for dim, of in labels.items()}) for one in labels["time"].unique()}


def _pieces(dataset: xr.Dataset) -> Iterator[xr.Dataset]:
    """Some variables at a time. The first piece has the coordinates."""
    names = list(dataset.data_vars)
    numbers = np.cumsum([dataset.variables[name].nbytes for name in names]) // BYTES_AT_ONCE
    groups = [[name for name, own in zip(names, numbers, strict=True) if own == n] for n in np.unique(numbers)]
    yield dataset.drop_vars([name for group in groups[1:] for name in group])
    for group in groups[1:]:
        piece = xr.Dataset({name: dataset.variables[name].copy(deep=False) for name in group})
        for name, variable in piece.variables.items():
            if beside := [str(key) for key in dataset[name].coords if key not in dataset.dims]:
                variable.attrs["coordinates"] = " ".join(beside)
        yield piece


def _with_plain_bounds(dataset: xr.Dataset) -> xr.Dataset:
    """In CF, bounds are a plain variable, which their coordinate names."""
    dataset = dataset.copy()
    if "time" in dataset.xindexes:
        dataset = dataset.assign_coords(time=("time", dataset["time"].values, dataset["time"].attrs))
    if "time_bnds" in dataset.coords:
        dataset = dataset.reset_coords("time_bnds")
    return dataset


def _global_attrs(dataset: xr.Dataset) -> dict[str, Any]:
    now = dt.datetime.now(dt.UTC).strftime("%Y-%m-%dT%H:%M:%SZ")
    software = f"fluxkit {fluxkit.__version__}"
    attrs = {key: value for key, value in dataset.attrs.items() if not (isinstance(value, str) and not value)}
    versions = [
        software,
        f"Python {platform.python_version()}",
        *(f"{name} {version(name)}" for name in _LIBRARIES),
    ]
    return (
        {"title": "Canopy measurements", "source": f"Field measurements processed with {software}"}
        | descriptive_attrs(dataset)
        | attrs
        | extent_attrs(dataset)
        | {
            "Conventions": "CF-1.11, ACDD-1.3",
            "date_created": now,
            "history": "\n".join(filter(None, [attrs.get("history"), f"{now} written by {software}"])),
            "software_versions": ", ".join(versions),
        }
    )


def _encode(name: str, dataset: xr.Dataset, time_type: str) -> dict[str, Any]:
    """The variable's encoding. Mends, in place, the attributes that depend on it or on what was selected."""
    variable = dataset.variables[name]
    attrs = variable.attrs
    for key in ("ancillary_variables", "bounds"):
        if remaining := [other for other in attrs.pop(key, "").split() if other in dataset.variables]:
            attrs[key] = " ".join(remaining)
    if variable.dtype.kind == "M":
        if name == "time":
            attrs |= {"standard_name": "time", "units_metadata": "leap_seconds: none"}
        return {"units": _time_units(dataset), "calendar": "standard", "dtype": time_type, "_FillValue": None}
    if variable.dtype.kind in "OUT":
        return {"dtype": "S1"}
    if name in dataset.coords:
        return {"_FillValue": None}

    is_flag = "flag_meanings" in attrs
    attrs.setdefault("coverage_content_type", "qualityInformation" if is_flag else "physicalMeasurement")
    encoding: dict[str, Any] = {"zlib": True, "complevel": 1, "shuffle": True} if variable.size > 200 else {}
    if "flag_values" in attrs and variable.dtype.kind == "f":
        encoding |= {"dtype": "int8", "_FillValue": _NO_CLASS}
    for key in attrs.keys() & {"flag_values", "flag_masks"}:
        attrs[key] = np.array(attrs[key], encoding.get("dtype", variable.dtype))
    return encoding


def _time_units(dataset: xr.Dataset) -> str:
    """The coarsest that loses nothing, and the same for times and their bounds."""
    times = [variable.values for variable in dataset.variables.values() if variable.dtype.kind == "M"]
    exact = (word for word, code in _TIME_UNITS.items() if all((t.astype(f"M8[{code}]") == t).all() for t in times))
    return f"{next(exact, 'nanoseconds')} since 1970-01-01"
