"""Series by period, folded into whole local days."""

import numpy as np
import xarray as xr

from fluxkit.engine.fields import Fields
from fluxkit.errors import warn


def by_day(values: xr.DataArray, fields: Fields) -> xr.DataArray:
    """On (day, period, ...), padded with NaN. A day is labelled with its local date."""
    if fields.site.utc_offset is None:
        warn('days and hours are those of UTC, since local time is unknown; give it, as in site={"utc_offset": 1}')
    per_day = fields.periods.per_day
    first = fields.periods.slot_at(fields.time.values[0])
    days = fields.periods.days(range(first, first + fields.time.size))
    values = values.transpose("time", ...)
    folded = np.full((len(days) * per_day, *values.shape[1:]), np.nan)
    folded[first % per_day :][: len(values)] = values.values
    coords = {dim: values[dim].values for dim in values.dims[1:]}
    coords["day"] = np.array(days).astype("M8[D]").astype("M8[ns]")
    return xr.DataArray(
        folded.reshape(len(days), per_day, *values.shape[1:]), coords, ("day", "period", *values.dims[1:])
    )


def daily_mean(values: xr.DataArray, fields: Fields, least_share: float, longest_gap: float) -> xr.DataArray:
    """With short gaps bridged by straight lines; NaN for a day with too few values or a gap over `longest_gap` s."""
    folded = by_day(values, fields)
    present, count = folded.notnull().values, folded.sizes["period"]
    position = np.arange(count).reshape(count, *[1] * (folded.ndim - 2))
    before = np.maximum.accumulate(np.where(present, position, -1), axis=1)
    after = np.flip(np.minimum.accumulate(np.flip(np.where(present, position, count), 1), axis=1), 1)
    early, late = (np.take_along_axis(folded.values, end.clip(0, count - 1), 1) for end in (before, after))
    early, late = np.where(np.isnan(early), late, early), np.where(np.isnan(late), early, late)
    bridged = early + (late - early) * (position - before) / np.maximum(after - before, 1)
    gap = (after - before - 1).max(axis=1) * fields.periods.interval
    enough = (present.mean(axis=1) >= least_share) & (gap <= longest_gap)
    return folded.isel(period=0).copy(data=np.where(enough, bridged.mean(axis=1), np.nan))


def on_periods(daily: xr.DataArray, fields: Fields) -> xr.DataArray:
    """Each day's value at each of its periods."""
    return daily.sel(day=fields.by_period(fields.local_times.astype("M8[D]"))).drop_vars("day")
