"""Means by hour, by a driver and by wind direction."""

from itertools import pairwise

import numpy as np
import xarray as xr
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.projections.polar import PolarAxes
from matplotlib.ticker import MaxNLocator

from fluxkit.errors import FluxkitError
from fluxkit.plot import _style as style
from fluxkit.plot._composites import DrawnMean, Spread, composited

_SECTORS = 16


def diurnal(
    data: xr.Dataset, name: str, *, stability: str = "all", spread: Spread = "sd", ax: Axes | None = None
) -> Axes:
    """The mean course of the day, with a line for each season, height, layer and lag.

    A band shows the spread, and a hollow mark is a mean that has a flag. If the seasons would make more than eight
    lines, the whole campaign's mean is drawn instead.

    Parameters
    ----------
    data
        A result by period, a slow stream, or the result of `fluxkit.composite` with `name` among its variables.
    name
        The variable, such as "FC" or "S3". A composite also offers "FC_SOURCE", "TA_LAYER" and their like.
    stability
        Which periods count: "all", "unstable", "neutral" or "stable".
    spread
        "sd" for one standard deviation of the days, or "ci" for the 95 % confidence interval of their mean.
    ax
        Matplotlib axes to draw on; by default new ones.

    Returns
    -------
    matplotlib.axes.Axes
        With the hour of local standard time across, and the variable up in its own unit.

    Examples
    --------
    >>> import fluxkit
    >>> ax = fluxkit.plot.diurnal(fluxkit.simulated("year"), "NEE")
    >>> winter, spring, summer, autumn = ax.lines
    >>> print(f"{summer.get_label()}: down to {summer.get_ydata().min():.0f} umol m-2 s-1")
    summer 30 m: down to -12 umol m-2 s-1
    """
    means = composited(data, name, f"{name}_DIURNAL")
    drawn = DrawnMean.of(means, f"{name}_DIURNAL", spread).in_class("stability", stability).by_season("hour")
    ax = style.axes(ax)
    _draw_bands(ax, drawn, drawn.mean["hour"] + 12 / drawn.mean.sizes["hour"], "hour")
    ax.set(xlim=(0, 24), xticks=range(0, 25, 6))
    hour = f"Hour (UTC{style.utc_offset(data):+g})"
    return style.finish(ax, hour, style.label(drawn.mean, name), f"mean day {drawn.spread_words}")


def dependence(data: xr.Dataset, name: str, on: str, *, spread: Spread = "ci", ax: Axes | None = None) -> Axes:
    """The mean of a variable against a driver such as net radiation, or against lag or frequency.

    A band shows the spread, and a hollow mark is a mean that has a flag.

    Parameters
    ----------
    data
        The result of `fluxkit.composite` with `name` among its variables. Against lag or frequency, a result by
        period serves too.
    name
        The variable, such as "LE" or "S3".
    on
        "lag", "frequency", or a driver that the composite has in its option `by`. Each class is drawn at its driver's
        mean. The classes of a second driver each get a line.
    spread
        "ci" for the 95 % confidence interval of the mean, or "sd" for one standard deviation of the periods.
    ax
        Matplotlib axes to draw on; by default new ones.

    Returns
    -------
    matplotlib.axes.Axes
        With `on` across and the variable up, each in its own unit.

    Examples
    --------
    >>> import fluxkit
    >>> july = fluxkit.simulated("year").sel(time="2023-07")
    >>> means = fluxkit.composite(july, variables="NEE", by={"SW_IN": [10, 200, 400, 600]})
    >>> ax = fluxkit.plot.dependence(means, "NEE", "SW_IN")
    >>> print(ax.lines[0].get_ydata().round())
    [  3.  -2.  -8. -11. -13.]
    """
    if on in ("lag", "frequency"):
        drawn = DrawnMean.of(composited(data, name, f"{name}_PROFILE"), f"{name}_PROFILE", spread)
        if on not in drawn.mean.dims:
            raise FluxkitError(f"{name} is not by {on}; choose a variable that is, such as S3 or SPECTRUM_W")
        dim, drawn, across = on, drawn.in_class("stability", "all"), drawn.mean[on]
    else:
        across = style.variable(data, f"{on}_CLASS_MEAN", f"give a composite that has {on} in its `by`")
        dim, drawn = f"{on.lower()}_class", DrawnMean.of(data, f"{name}_BINNED", spread)
        classes = {str(one): across[one].values for one in across.dims if str(one).endswith("_class")}
        drawn = drawn.at({one: labels[labels != "all"] for one, labels in classes.items()})
    ax = style.axes(ax)
    _draw_bands(ax, drawn.by_season(dim), across, dim)
    if on == "frequency":
        ax.set(xscale="log", yscale="log" if drawn.mean.min() > 0 else "linear")
    return style.finish(ax, style.label(across, on), style.label(drawn.mean, name), f"mean {drawn.spread_words}")


def _draw_bands(ax: Axes, drawn: DrawnMean, across: xr.DataArray, dim: str) -> None:
    """A hollow mark is a mean with a flag."""
    for number, (cell, where) in enumerate(style.cells(drawn.mean, style.dims_besides(drawn.mean, dim))):
        one, look = drawn.at(where), style.line(number)
        x = style.at(across, {str(key): labels.values for key, labels in one.mean.coords.items()}).values
        ax.plot(x, one.mean, label=cell, marker=".", markersize=3 if dim == "hour" else 7, **look)
        ax.fill_between(x, one.mean - one.spread, one.mean + one.spread, color=look["color"], alpha=0.12, linewidth=0)
        if (is_flagged := one.is_flagged.values).any():
            ax.plot(x[is_flagged], one.mean[is_flagged], "o", color=look["color"], markersize=4, mfc="white")
    style.name_hollow_marks(ax)


def wind_rose(data: xr.Dataset, *, ax: Axes | None = None) -> Axes:
    """How often the wind comes from each of 16 directions, by class of speed.

    The plot is for the highest sensor; select from `data` to see another. A line below it says if any direction has a
    flag, as when the sonic's `north_offset` is unknown.

    Parameters
    ----------
    data
        A result by period or a slow stream, with the wind direction WD [degree] and the wind speed WS [m s-1].
    ax
        Matplotlib axes that were made with ``projection="polar"``; by default new ones.

    Returns
    -------
    matplotlib.axes.Axes
        With north at the top. A bar points to where the wind comes from, and its length is the share of periods [%].

    Examples
    --------
    >>> import fluxkit
    >>> ax = fluxkit.plot.wind_rose(fluxkit.simulated("fluxes"))
    >>> print(f"{sum(bar.get_height() for bar in ax.patches):.0f} % of the periods")
    100 % of the periods
    """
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
    # The shares are written where the bars of two neighbouring sectors are shortest.
    ax.set_rlabel_position((np.argmin(below + np.roll(below, -1)) + 0.5) * 360 / _SECTORS)
    ax.set_axisbelow(True)
    ax.tick_params(axis="y", labelsize="x-small")
    ax.legend(title=style.label(speed), fontsize="x-small", loc="center left", bbox_to_anchor=(1.1, 0.5))
    is_flagged = "WD_FLAG" in data and style.at(data["WD_FLAG"], where).values[both].any()
    ax.set_xlabel(f"Wind {cell}; direction in doubt, see WD_FLAG" if is_flagged else f"Wind {cell}")
    return ax
