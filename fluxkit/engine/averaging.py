"""Bringing a slow variable to the periods of a step."""

import math

import numpy as np
import xarray as xr

from fluxkit.model import variables
from fluxkit.model.grid import Grid

#: A mean needs values for this share of its period. A total needs them all.
LEAST_SHARE = 0.5
TOTALS = ("P",)


def to_periods(values: xr.DataArray, grid: Grid, slots: range, periods: Grid, span: range) -> xr.DataArray:
    """Weight each value by the time that it shares with the period. Impossible values count as gaps."""
    name = str(values.name)
    known = variables.find(name)
    values = values.transpose("time", ...)
    data = values.values.astype(float)
    data[~np.isfinite(data) | ((data < known.low) | (data > known.high) if known else False)] = np.nan

    finest = math.lcm(grid.per_day, periods.per_day)
    per_value, per_period = finest // grid.per_day, finest // periods.per_day
    source = np.arange(span.start * per_period, span.stop * per_period) // per_value - slots.start
    source[(source < 0) | (source >= len(data))] = len(data)
    padded = np.concatenate([data, np.full((1, *data.shape[1:]), np.nan)])
    parts = padded[source].reshape(len(span), per_period, *data.shape[1:])

    present = np.isfinite(parts).sum(axis=1)
    if name in TOTALS:
        result = parts.sum(axis=1) / per_value
    elif per_period == 1:
        result = parts[:, 0]
    elif name == "WD":
        result = np.degrees(np.angle(np.nansum(np.exp(1j * np.radians(parts)), axis=1))) % 360
    elif name.endswith(("_TEST", "_QC", "_QUALITY")):
        result = np.fmax.reduce(parts, axis=1)
    elif name == "MO_LENGTH":
        result = present / np.nansum(1 / parts, axis=1)
    else:
        result = np.nansum(parts, axis=1) / present
    result = np.where(present >= LEAST_SHARE * per_period, result, np.nan)
    coords = {dim: values[dim].values for dim in values.dims[1:] if dim in values.coords}
    return xr.DataArray(result, {"time": periods.times(span), **coords}, values.dims, attrs=values.attrs)
