"""The months, seasons and years over which days are summed."""

import numpy as np
import pandas as pd
import xarray as xr

from fluxkit.engine.fields import Fields
from fluxkit.methods.shared.seasons import SeasonOptions, season_days

#: The days of each, by its label.
Spans = dict[str, pd.DatetimeIndex]


def spans_of(days: pd.DatetimeIndex, options: SeasonOptions, fields: Fields) -> dict[str, Spans]:
    """All the days of each month, season and year that the data touch."""
    ranges = options.seasons if isinstance(options.seasons, dict) else {}
    years = [days[0].year, days[-1].year, *(int(day[:4]) for ends in ranges.values() for day in ends if len(day) > 5)]
    calendar = pd.date_range(f"{min(years) - 1}-01-01", f"{max(years) + 1}-12-31")
    spans = {
        dim: {label: pd.DatetimeIndex(group) for label, group in calendar.groupby(calendar.strftime(form)).items()}
        for dim, form in (("month", "%Y-%m"), ("year", "%Y"))
    }
    seasons = season_days(options.seasons, calendar, fields.site.latitude) if options.knows_seasons(fields.site) else {}
    runs = []
    for name, inside in seasons.items():
        # A season that lasts all year, such as a water year, starts anew on its first day.
        begins = ~np.roll(inside, 1) | (calendar.strftime("%m-%d") == ranges.get(name, ("",))[0])
        runs += [(name, run) for run in calendar[inside].groupby(begins.cumsum()[inside]).values()]
    runs.sort(key=lambda named: named[1][0])
    spans["span"] = {f"{name} {run[0]:%Y-%m-%d}": pd.DatetimeIndex(run) for name, run in runs}
    touched = {dim: {k: run for k, run in named.items() if run.isin(days).any()} for dim, named in spans.items()}
    return {dim: named for dim, named in touched.items() if named}


def last_within(place: xr.DataArray, dim: str, spans: Spans) -> xr.DataArray:
    """Of places on (day, period, system), the last in each day or span."""

    def last(values: xr.DataArray, along: str) -> xr.DataArray:
        position = xr.DataArray(np.arange(values.sizes[along]), dims=along).where(values.notnull())
        return values.where(position == position.max(along)).max(along)

    daily = last(place, "period")
    if dim == "day":
        return daily
    return xr.concat([last(daily.sel(day=slice(days[0], days[-1])), "day") for days in spans.values()], dim)
