"""Means by hour, height and wind direction."""

from itertools import pairwise

import numpy as np
import xarray as xr
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.projections.polar import PolarAxes
from matplotlib.ticker import MaxNLocator

import fluxkit
from fluxkit.errors import FluxkitError
from fluxkit.plot import _style as style

_SECTORS = 16


def _composited(data: xr.Dataset, name: str, kind: str, stability: str) -> tuple[xr.DataArray, xr.DataArray]:
    """The mean and its spread, by season if there are several."""
    if f"{name}_{kind}" not in data:
        style.variable(data, name)
        data = fluxkit.composite(data, variables=name)
    mean, spread = (style.variable(data, f"{name}_{kind}{end}") for end in ("", "_SD"))
    seasons = [one for one in mean["season"].values[1:] if mean.sel(season=one).notnull().any()]
    series = len(style.cells(mean.sel(season="all"))) if kind == "DIURNAL" else mean.sizes.get("sensor", 1)
    chosen = {"stability": stability, "season": seasons if 1 < len(seasons) <= 8 / max(series, 1) else "all"}
    return mean.sel(chosen), spread.sel(chosen)


def diurnal(data: xr.Dataset, name: str, *, stability: str = "all", ax: Axes | None = None) -> Axes:
    """The mean course of the day, within one standard deviation. Takes periods, or the result of `composite`."""
    mean, spread = _composited(data, name, "DIURNAL", stability)
    ax, hours = style.axes(ax), mean["hour"].values + 12 / mean.sizes["hour"]
    for number, (cell, where) in enumerate(style.cells(mean, ("season", "layer", "height", "sensor"))):
        middle, width, look = mean.sel(where), spread.sel(where), style.line(number)
        ax.plot(hours, middle, label=cell, marker=".", markersize=3, **look)
        ax.fill_between(hours, middle - width, middle + width, color=look["color"], alpha=0.12, linewidth=0)
    ax.set(xlim=(0, 24), xticks=range(0, 25, 6))
    return style.finish(ax, f"Hour (UTC{style.utc_offset(data):+g})", style.label(mean, name), "mean day ± 1 SD")


def profile(data: xr.Dataset, name: str, *, stability: str = "all", ax: Axes | None = None) -> Axes:
    """The mean against height, with one standard deviation. Takes periods, or the result of `composite`."""
    mean, spread = _composited(data, name, "PROFILE", stability)
    ax = style.axes(ax)
    for number, (cell, where) in enumerate(style.cells(mean, ("season", "sensor"))):
        middle = mean.sel(where).dropna("height")
        width = spread.sel(where).sel(height=middle["height"])
        ax.errorbar(middle, middle["height"], xerr=width, label=cell, marker="o", elinewidth=0.5, **style.line(number))
    return style.finish(ax, style.label(mean, name), "Height (m)", "mean profile ± 1 SD")


def wind_rose(data: xr.Dataset, *, ax: Axes | None = None) -> Axes:
    """How often the wind comes from each direction, by speed, at the highest sensor. `ax` must be polar."""
    direction, speed = style.variable(data, "WD"), style.variable(data, "WS")
    ax = style.axes(ax, projection="polar")
    if not isinstance(ax, PolarAxes):
        raise FluxkitError("a wind rose needs polar axes; make them with projection='polar'")
    cell, where = style.top_cell(direction.where(speed.notnull()))
    degrees, speeds = direction.sel(where).values, speed.sel(where).values
    both = np.isfinite(degrees + speeds)
    sector = (np.round(degrees[both] * _SECTORS / 360) % _SECTORS).astype(int)
    angles, below = np.arange(_SECTORS) * 2 * np.pi / _SECTORS, np.zeros(_SECTORS)
    for number, (low, high) in enumerate(pairwise([0, 1, 2, 4, 8, np.inf])):
        inside = (speeds[both] >= low) & (speeds[both] < high)
        share = 100 * np.bincount(sector[inside], minlength=_SECTORS) / both.sum()
        words = f"{low:g} to {high:g}" if np.isfinite(high) else f"from {low:g}"
        ax.bar(angles, share, 1.8 * np.pi / _SECTORS, below, color=colormaps["viridis"](number / 4), label=words)
        below = below + share
    ax.set_theta_zero_location("N")
    ax.set_theta_direction(-1)
    ax.set_xticks(angles[::4], list("NESW"))
    ax.yaxis.set_major_locator(MaxNLocator(4))
    ax.yaxis.set_major_formatter("{x:g} %")
    ax.tick_params(axis="y", labelsize="x-small")
    ax.legend(title=style.label(speed), fontsize="x-small", loc="center left", bbox_to_anchor=(1.1, 0.5))
    is_flagged = "WD_FLAG" in data and style.at(data["WD_FLAG"], where).values[both].any()
    ax.set_xlabel(f"Wind {cell}" + "; direction in doubt, see WD_FLAG" * bool(is_flagged))
    return ax
