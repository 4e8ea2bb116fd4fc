"""Sums as they grow through the year."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from matplotlib import colormaps, dates
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import Normalize
from matplotlib.ticker import MaxNLocator

from fluxkit.errors import FluxkitError
from fluxkit.plot import _style as style

_MOST_IN_LEGEND = 6
#: All years are drawn on the dates of this one, which has a 29 February.
_LEAP_YEAR = 2000


def cumulative(totals: xr.Dataset, name: str = "NEE", *, ax: Axes | None = None) -> Axes:
    """The running sum of a flux through each year.

    A line is solid while it holds every period since 1 January. From the first gap, or from a later start, it is
    dotted: it then sums only what there is, and is not the year's sum. Fill gaps first with `fluxkit.gap_filling`.
    The plot is for the highest sensor, at all the heights where that stood in turn; select from `totals` to see
    another.

    Parameters
    ----------
    totals
        The result of `fluxkit.totals`. For NEE it needs NEE_DAILY_PARTIAL, NEE_DAILY_COVERAGE and NEE_ANNUAL_COVERAGE.
    name
        A flux that was summed, such as "NEE", "GPP" or "ET".
    ax
        Matplotlib axes to draw on; by default new ones.

    Returns
    -------
    matplotlib.axes.Axes
        With the date across and the sum up: carbon [g m-2], water [mm] or energy [MJ m-2].

    Examples
    --------
    >>> import fluxkit
    >>> year = fluxkit.simulated("year")
    >>> filled = fluxkit.gap_filling(fluxkit.ustar_filter(year, threshold=0.3), year)
    >>> ax = fluxkit.plot.cumulative(fluxkit.totals(filled), "NEE")
    >>> print(f"{round(ax.lines[0].get_ydata()[-1], -1):.0f} g m-2 of carbon")
    -560 g m-2 of carbon
    """
    remedy = f"give the result of totals, with {name} among its variables"
    daily, covered = (style.variable(totals, f"{name}_DAILY_{end}", remedy) for end in ("PARTIAL", "COVERAGE"))
    system, where = next(systems(totals, name), ("", None))
    if where is None:
        raise FluxkitError(f"{name} has no sums to draw; see the flags of what was summed")
    days = pd.DataFrame({"sum": _by_day(daily, where), "covered": _by_day(covered, where)})
    years = {year: rows for year, rows in days.groupby(pd.DatetimeIndex(days.index).year) if rows["covered"].any()}

    ax, shades = style.axes(ax), ScalarMappable(Normalize(min(years), max(years)), colormaps["viridis"])
    has_legend, any_incomplete = len(years) <= _MOST_IN_LEGEND, False
    for number, (year, rows) in enumerate(years.items()):
        rows = rows.loc[rows["covered"].gt(0).idxmax() : rows["covered"].gt(0)[::-1].idxmax()]
        ends = np.array([day.replace(year=_LEAP_YEAR) for day in rows.index], "M8[D]") + np.timedelta64(1, "D")
        x, y = np.append(ends[0] - np.timedelta64(1, "D"), ends), np.append(0, rows["sum"].cumsum())
        is_whole = (rows["covered"] == 1).cummin() & rows.index[0].is_year_start
        whole = int(is_whole.sum())
        look = style.line(number, linestyle="-")
        if not has_legend:
            look |= {"color": shades.to_rgba(np.array(year)), "linewidth": 1}
        ax.plot(x[: whole + 1], y[: whole + 1], label=str(year) if has_legend else None, **look)
        if whole < len(rows):
            look["linestyle"] = ":"
            ax.plot(x[whole:], y[whole:], **look)
            any_incomplete = True
    if any_incomplete:
        ax.plot([], [], ":", color="0.3", label="lacks part of the year")
    if not has_legend:
        ax.figure.colorbar(shades, ax=ax, ticks=MaxNLocator(integer=True), format="%d")
    ax.axhline(0, color="0.4", linewidth=0.7)
    ax.xaxis.set(
        major_locator=dates.AutoDateLocator(minticks=2, maxticks=7), major_formatter=dates.DateFormatter("%d %b")
    )
    what = str(daily.attrs.get("long_name", name)).removeprefix("sum of ").partition(" over only")[0]
    style.finish(ax, "", style.label(daily, name), f"cumulative {what}, {system}")
    if ax.get_legend():
        # The lines start at zero and leave one corner free.
        ax.legend(fontsize="x-small", loc="lower left" if days["sum"].sum() < 0 else "upper left")
    return ax


def systems(totals: xr.Dataset, name: str) -> Iterator[tuple[str, dict[str, Any]]]:
    """A label and a selection for each system, the highest first. One that moved has several heights."""
    summed = _with_axes(totals[f"{name}_ANNUAL_COVERAGE"]) > 0
    stood = (_with_axes(totals[f"{name}_DAILY_COVERAGE"]) > 0).any("day")
    found = []
    for sensor in stood["sensor"].values:
        heights = stood["height"].values[stood.sel(sensor=sensor).values].tolist()
        is_one = summed.sel(sensor=sensor).sum("height").max() == 1
        found += [(group, sensor) for group in ([heights] if is_one else [[one] for one in heights]) if group]
    for heights, sensor in sorted(found, key=lambda system: -max(system[0])):
        span = " to ".join(dict.fromkeys(f"{height:g}" for height in (min(heights), max(heights))))
        yield f"{span} m" if sensor == "main" else f"{span} m {sensor}", {"height": heights, "sensor": [sensor]}


def _with_axes(values: xr.DataArray) -> xr.DataArray:
    """Selecting one height or sensor drops its axis."""
    return values.expand_dims([dim for dim in ("height", "sensor") if dim not in values.dims]).compute()


def _by_day(values: xr.DataArray, where: dict[str, Any]) -> pd.Series:
    return _with_axes(values).sel(where).sum(["height", "sensor"]).to_series()
