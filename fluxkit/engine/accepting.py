"""What users hand to a method in Python, as Datasets with units and with times in UTC."""

import re
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from fluxkit.engine.described import as_described
from fluxkit.engine.regular import interval_of, with_stored_times
from fluxkit.errors import FluxkitError, RecipeError, suggestion, warn
from fluxkit.model.axes import DIMS, SHARE_BEFORE_STAMP, SLOW_INTERVAL, STAMPS_AS_READ, extent_of

_LIKE_HEIGHT = re.compile(r"(z|zm|ht|hgt|height|depth|level)s?([ _]*[(\[]?c?m[)\]]?)?", re.IGNORECASE)


def named_inputs(given: tuple[Any, ...]) -> dict[str, Any]:
    named: dict[str, Any] = {}
    for item in given:
        if isinstance(item, dict):
            named |= {str(name): data for name, data in item.items()}
            continue
        for data in item if isinstance(item, list | tuple) else [item]:
            attrs = data.attrs if isinstance(data, xr.Dataset) else {}
            name = str(attrs.get("name") or attrs.get("method") or "input")
            named[f"{name}_{len(named) + 1}" if name in named else name] = data
    return named


def as_datasets(named: Mapping[str, Any], units: Mapping[str, str]) -> dict[str, xr.Dataset]:
    datasets = {name: with_stored_times(_as_dataset(data, name), name) for name, data in named.items()}
    held = {str(key) for data in datasets.values() for key in data.variables}
    if unknown := sorted(set(units) - held):
        raise RecipeError(f'`units` names "{unknown[0]}", which no input holds; {suggestion(unknown[0], held)}')
    return {name: as_described(_with_units(data, units), name) for name, data in datasets.items()}


def _with_units(data: xr.Dataset, units: Mapping[str, str]) -> xr.Dataset:
    data = data.copy()
    for name in units.keys() & data.variables.keys():
        own = data.variables[name].attrs.get("units")
        if own and own != units[str(name)]:
            warn(
                f'{name} keeps its own unit, {own}, in place of {units[str(name)]}; to overrule it, set attrs["units"]'
            )
        data.variables[name].attrs["units"] = own or units[str(name)]
    return data


def _as_dataset(data: Any, name: str) -> xr.Dataset:
    if isinstance(data, pd.DataFrame):
        return _from_frame(data, name)
    if isinstance(data, xr.DataArray) and data.name is not None:
        return data.to_dataset()
    if not isinstance(data, xr.Dataset):
        kinds = "an xarray Dataset, a named DataArray or a pandas DataFrame"
        raise RecipeError(f"an input must be {kinds}, not a {type(data).__name__}")
    _warn_of_misnamed_heights(list(data.variables), name)
    return data


def _warn_of_misnamed_heights(labels: list[Any], name: str) -> None:
    """Inputs without heights are all taken to be at one place, so that the first would hide the others."""
    if "height" not in labels and (like := [label for label in labels if _LIKE_HEIGHT.fullmatch(str(label))]):
        warn(f'"{like[0]}" of {name} is not used, so its values have no height; rename that to `height`')


def _from_frame(frame: pd.DataFrame, name: str) -> xr.Dataset:
    """Time, and perhaps height and sensor, may be its index or its columns."""
    units = frame.attrs.get("units", {})
    _warn_of_misnamed_heights([*frame.index.names, *frame.columns], name)
    if isinstance(frame.index, pd.DatetimeIndex) and "time" not in frame.columns:
        frame = frame.rename_axis("time")
    frame = frame.reset_index([level for level in frame.index.names if level in DIMS and level not in frame.columns])
    if "time" not in frame.columns or frame["time"].dtype.kind != "M":
        raise FluxkitError(f"{name} needs a DatetimeIndex, or a column `time` of datetimes")
    if frame["time"].dt.tz is not None:
        frame = frame.assign(time=frame["time"].dt.tz_convert(None))
    frame = frame.set_index([dim for dim in DIMS if dim in frame.columns]).select_dtypes("number").astype(float)
    if not frame.index.is_unique:
        raise FluxkitError(
            f"{name} has two rows for {frame.index[frame.index.duplicated()][0]}; drop the duplicates, or tell them "
            "apart by a column `height` or `sensor`"
        )
    return _with_units(xr.Dataset.from_dataframe(frame), units)


def on_utc(data: xr.Dataset, name: str, site_offset: float | None) -> xr.Dataset:
    """`read_table` keeps a logger's own stamps, and says in their attributes what they mean."""
    clock = data["time"].attrs if "time" in data.coords else {}
    if STAMPS_AS_READ not in clock or data["time"].dtype.kind != "M" or not data["time"].size:
        return data
    times = np.atleast_1d(data["time"].values)
    (first, last), (read_first, read_last) = extent_of(times), map(np.datetime64, clock[STAMPS_AS_READ].split())
    was_moved = first != read_first and last - first == read_last - read_first
    interval, stamp, offset = interval_of(data, name), clock.get("stamp"), clock.get("utc_offset", site_offset)
    lead = 3600 * (offset or 0) + SHARE_BEFORE_STAMP[stamp or "start"] * interval
    if was_moved:  # The user has moved them all, and so has set the clock.
        if lead and abs((read_first - first) / np.timedelta64(1, "s") - lead) > interval / 2:
            warn(
                f"the times of {name} were moved, so they are taken to be starts in UTC; to correct the logger's clock "
                "instead, read it with time={'utc_offset': ...}"
            )
        return data
    if stamp is None and interval >= SLOW_INTERVAL:
        warn(f"the stamps of {name} are taken to mark starts; if not, read it with time={{'stamp': 'end'}}")
    if offset is None:
        warn(f"the logger's clock of {name} is taken for UTC; if it kept local time, give the site's utc_offset")
    if lead and (first, last) != (read_first, read_last):
        warn(
            f"the times of {name} are taken to be still on the logger's clock, {lead / 3600:g} h ahead of their starts "
            "in UTC; if you have converted them, clear the attributes of `time`"
        )
    return data.assign_coords(time=data["time"].drop_attrs() - np.timedelta64(round(lead * 1e9), "ns"))
