"""The heights and sensors of a variable, so that a sensor that gave nothing is told from a place that had none."""

import json
from collections.abc import Iterator

import numpy as np
import xarray as xr

from fluxkit.model.equipment.sensors import Installation
from fluxkit.model.flags import is_flag, reasons_in
from fluxkit.model.site import to_local

#: The reasons which say that no value was to be expected.
NOBODY_THERE = ("no_sensor", "not_measured", "no_such_pair")
_AXES = ("time", "height", "sensor")

Selection = dict[str, float | str]


def places(values: xr.DataArray) -> Iterator[tuple[str, Selection]]:
    """A label and a selection for every cell, from the top down."""
    heights = sorted(values["height"].values.tolist(), reverse=True) if "height" in values.dims else [None]
    sensors = values["sensor"].values.tolist() if "sensor" in values.dims else [None]
    for height in heights:
        for sensor in sensors:
            words = [] if height is None else [f"{height:g} m"]
            if sensor not in (None, "main"):
                words.append(str(sensor))
            where = {dim: label for dim, label in (("height", height), ("sensor", sensor)) if label is not None}
            yield " ".join(words), where


def by_period(raised: xr.DataArray) -> xr.DataArray:
    """Whether it holds at any lag, layer or the like."""
    return raised.any([dim for dim in raised.dims if dim not in _AXES])


def standing(data: xr.Dataset, name: str, has_value: xr.DataArray) -> xr.DataArray:
    """On the axes of `has_value`: whether a sensor stood there, by the flag, the installations or else the values."""
    flag = data.get(f"{name}_FLAG")
    reasons = reasons_in(flag.compute()) if flag is not None and is_flag(flag) else {}
    if "no_sensor" in reasons:
        stands = xr.ones_like(has_value)
    elif (installed := _installed(data, name, has_value)) is not None:
        stands = installed
    else:
        is_used = has_value.any("time")
        for raised in reasons.values():
            is_used = is_used | by_period(raised).any("time")
        stands = is_used if is_used.any() else ~is_used
    for reason in NOBODY_THERE:
        if reason in reasons:
            stands = stands & by_period(~reasons[reason])
    return has_value | stands


def _installed(data: xr.Dataset, name: str, like: xr.DataArray) -> xr.DataArray | None:
    stated = [Installation.model_validate(one) for one in json.loads(data.attrs.get("installations", "[]"))]
    own = [one for one in stated if name in one.variables or name in one.estimates]
    if not own or set(like.dims) != set(_AXES):
        return None
    stands, times = xr.zeros_like(like), np.asarray(to_local(data["time"].values, data))
    for one in own:
        is_here = (like["height"] == one.height) & (like["sensor"] == one.sensor)
        stands = stands | (is_here & xr.DataArray(one.standing(times), dims="time"))
    return stands
