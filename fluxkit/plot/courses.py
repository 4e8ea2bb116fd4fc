"""Values along time."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.colors import CenteredNorm, Normalize
from numpy.typing import NDArray

from fluxkit.errors import FluxkitError, warn
from fluxkit.plot import _style as style
from fluxkit.plot.places import by_period, places, standing

_MOST_ROWS = 24
_MOST_COLUMNS = 366
#: Over so few, Matplotlib would put hours on an axis whose columns are whole days.
_FEW_DAYS = 6


def time_series(data: xr.Dataset, name: str, *, ax: Axes | None = None) -> Axes:
    """A variable against time, with marks where it is filled, flagged or of poor quality.

    There is a line for each height, sensor, lag and layer, up to eight. A plus marks a value with any reason in its
    flag, a cross one of quality class 2, and a dark dot one that was filled.

    Parameters
    ----------
    data
        A result by period, or a stream. A fast stream must be cut to at most 2 million samples.
    name
        The variable, such as "H" or "NEE_F".
    ax
        Matplotlib axes to draw on; by default new ones.

    Returns
    -------
    matplotlib.axes.Axes
        With local standard time across, and the variable up in its own unit.

    Examples
    --------
    >>> import fluxkit
    >>> ax = fluxkit.plot.time_series(fluxkit.simulated("weather"), "TA")
    >>> ax.get_ylabel(), ax.get_legend_handles_labels()[1]
    ('TA (°C)', ['3 m', '5 m', '8 m'])
    """
    values, ax, times = style.variable(data, name), style.axes(ax), style.local_times(data)
    tests = {
        "filled": (f"{name.removesuffix('_F')}_QC", 0, "."),
        "flagged": (f"{name}_FLAG", 0, "+"),
        "poor quality": (f"{name}_SSITC_TEST", 1, "x"),
    }
    marks = {words: (data[key].compute() > limit, mark) for words, (key, limit, mark) in tests.items() if key in data}
    is_long, named = len(times) > 2000, set()
    for number, (cell, where) in enumerate(style.cells(values, style.dims_besides(values, "time"))):
        series = values.sel(where).values
        # A line alone would hide a value between two gaps.
        look = {"linewidth": 0.4, "markersize": 0.6} if is_long else {"markersize": 2.5}
        joined = {"linestyle": ""} if name == "WD" else {}
        ax.plot(times, series, label=cell, marker="o", **style.line(number, **look, **joined))
        for words, (raised, mark) in marks.items():
            if (shown := _along_time(raised, where) & np.isfinite(series)).any():
                legend, size = None if words in named else words, 1 if is_long else 5
                ax.plot(times[shown], series[shown], mark, label=legend, color="0.15", markersize=size, mew=0.7)
                named.add(words)
    if len(times) == 1:
        ax.set_xlim(times[0] + np.timedelta64(1, "h") * np.array([-1, 1]))
    return style.finish(ax, style.date_axis(ax, data), style.label(values), values.attrs.get("long_name", name))


def _along_time(raised: xr.DataArray, where: dict[str, Any]) -> NDArray[np.bool_]:
    raised = style.at(raised, where)
    return raised.any(style.dims_besides(raised, "time")).values


def lags(ec: xr.Dataset, gas: str = "CO2", *, ax: Axes | None = None) -> Axes:
    """The time by which a gas lags the vertical wind, period by period.

    A drift points to a clock, a pump or a filter. Dots are the lags that were used. Where the covariance peaked at
    another lag, a cross marks that one. If the crosses lie far off, the axis is logarithmic beyond the dots.

    Parameters
    ----------
    ec
        The result of `fluxkit.eddy_covariance`. It needs the gas's lag, such as CO2_LAG. The crosses also need
        the peak's lag, such as CO2_PEAK_LAG.
    gas
        The gas, such as "CO2", "H2O" or "CH4".
    ax
        Matplotlib axes to draw on; by default new ones.

    Returns
    -------
    matplotlib.axes.Axes
        With local standard time across and the lag [s] up, for up to eight heights and sensors.

    Examples
    --------
    The simulated gas is delayed here by three samples, which is 0.3 s.

    >>> import fluxkit
    >>> fast = fluxkit.simulated("fast").sel(height=[3])
    >>> fast["CO2_DENSITY"] = fast["CO2_DENSITY"].shift(time=3)
    >>> ec = fluxkit.eddy_covariance(fast, period="10min", lag={"CO2": {"min": "0s", "max": "1s"}})
    >>> ax = fluxkit.plot.lags(ec, "CO2")
    >>> print(ax.lines[0].get_ydata().round(1))
    [0.3 0.3 0.3 0.3 0.3 0.3]
    """
    used = style.variable(ec, f"{gas}_LAG", f"give the result of eddy_covariance on a stream with {gas}")
    peaks = style.variable(ec, f"{gas}_PEAK_LAG") if f"{gas}_PEAK_LAG" in ec else used
    ax, times = style.axes(ax), style.local_times(ec)
    for number, (cell, where) in enumerate(style.cells(used)):
        lag, peak, look = used.sel(where).values, peaks.sel(where).values, style.dots(number, len(times))
        ax.plot(times, lag, label=cell or "used", **look)
        if (is_other := np.isfinite(peak) & ~np.isclose(peak, lag)).any():
            crosses = style.dots(number, len(times), marker="x")
            ax.plot(times[is_other], peak[is_other], label=f"{cell} peak, not used", **crosses)
    # Peaks minutes away would flatten the lags that were used.
    if float(abs(peaks).max()) > 5 * (reach := max(float(abs(used).max()), 1.0)):
        ax.set_yscale("symlog", linthresh=reach, linscale=2)
        ax.yaxis.set_major_formatter("{x:g}")
    return style.finish(ax, style.date_axis(ax, ec), "Lag (s)", f"lag of {gas} behind the vertical wind")


def fingerprint(data: xr.Dataset, name: str, *, ax: Axes | None = None) -> Axes:
    """A variable as colours by day and hour, which shows a whole year at a glance.

    Gaps are grey. The colours span the 1st to the 99th percentile, and are centred on zero if that range has both
    signs. The plot is for the highest sensor, and its first lag or layer; select from `data` to see another.

    Parameters
    ----------
    data
        A result by period, or a slow stream.
    name
        The variable, such as "NEE".
    ax
        Matplotlib axes to draw on; by default new ones.

    Returns
    -------
    matplotlib.axes.Axes
        With the date across and the hour of local standard time up. A colour bar gives the variable's unit.

    Examples
    --------
    >>> import fluxkit
    >>> ax = fluxkit.plot.fingerprint(fluxkit.simulated("year"), "NEE")
    >>> ax.collections[0].get_array().shape  # half-hours by days
    (48, 365)
    """
    values, ax = style.variable(data, name), style.axes(ax)
    cell, where = style.top_cell(values)
    if further := style.dims_besides(values.sel(where), "time"):
        words, first = style.cells(values.sel(where), further)[0]
        cell, where = f"{cell} {words}".strip(), where | first
    times = pd.DatetimeIndex(style.local_times(data))
    step = np.diff(times).min() if len(times) > 1 else np.timedelta64(30, "m")
    days = pd.date_range(times[0].normalize(), times[-1].normalize() + pd.Timedelta(days=1))
    per_day = round(np.timedelta64(1, "D") / step)
    image = np.full((len(days) - 1, per_day), np.nan)
    image.ravel()[(times - days[0]) // step] = values.sel(where).values
    low, high = np.nanpercentile(image, [1, 99])
    is_signed = low < 0 < high
    norm = CenteredNorm(halfrange=max(-low, high)) if is_signed else Normalize(low, high)
    hours = np.linspace(0, 24, per_day + 1)
    mesh = ax.pcolormesh(days, hours, image.T, cmap="RdBu_r" if is_signed else "cividis", norm=norm, rasterized=True)
    ax.figure.colorbar(mesh, ax=ax, label=style.label(values), extend="both")
    ax.set(xlabel=style.date_axis(ax, data), ylabel="Hour", yticks=range(0, 25, 6), facecolor="0.6")
    if len(days) <= _FEW_DAYS:
        ax.set_xticks(days[:-1] + pd.Timedelta(hours=12), days[:-1].strftime("%d %b"))
    what = values.attrs.get("long_name", name)
    style.title(ax, f"{cell}: {what}" if cell else what)
    return ax


def coverage(data: xr.Dataset, names: Sequence[str] | None = None, *, ax: Axes | None = None) -> Axes:
    """The share of periods that have a value, against time, for each variable, height and sensor.

    The share is taken by hour, or by day if the data span over 14 days, or by several days if they span two years or
    more. Times at which no sensor stood are grey. At most 24 rows are drawn.

    Parameters
    ----------
    data
        A result by period, or a slow stream.
    names
        The variables. By default the first eight that have a flag, or the first eight of all if none has.
    ax
        Matplotlib axes to draw on; by default new ones.

    Returns
    -------
    matplotlib.axes.Axes
        With local standard time across. A colour bar gives the share [%].

    Examples
    --------
    >>> import fluxkit
    >>> ax = fluxkit.plot.coverage(fluxkit.simulated("year"), ["NEE", "TA"])
    >>> print(ax.collections[0].get_array().mean(axis=1).round())  # % of the year
    [ 82. 100.]
    """
    timed = [str(name) for name in data if "time" in data[name].dims and not str(name).endswith("_FLAG")]
    names = [names] if isinstance(names, str) else names or ([n for n in timed if f"{n}_FLAG" in data] or timed)[:8]
    ax, times = style.axes(ax), pd.DatetimeIndex(style.local_times(data))
    step = pd.Timedelta(np.diff(times).min() if len(times) > 1 else "30min")
    width = max(step, pd.Timedelta("1D" if times[-1] - times[0] > pd.Timedelta("14D") else "1h"))
    width *= max(1, (times[-1] - times[0]) // (_MOST_COLUMNS * width))
    # A row that the data lack is a gap too.
    slots = pd.Series(1, pd.date_range(times[0], times[-1], freq=step)).resample(width).sum()
    rows = {}
    for name in names:
        present = by_period(style.variable(data, name).notnull())
        stands = standing(data, name, present)
        for cell, where in places(present):
            if stands.sel(where).any():
                counts = pd.DataFrame({"held": present.sel(where), "away": ~stands.sel(where)}, times)
                counts = counts.resample(width).sum()
                rows[style.plain(f"{name} {cell}")] = counts["held"] / (slots - counts["away"])
    if not rows:
        raise FluxkitError(f"no sensor gave {', '.join(names)}; select other heights or another stretch")
    if len(rows) > _MOST_ROWS:
        warn(f"only {_MOST_ROWS} of the {len(rows)} series are drawn; select those you want")
    table = pd.DataFrame(rows).iloc[:, :_MOST_ROWS]
    edges = table.index.append(table.index[-1:] + width)
    mesh = ax.pcolormesh(edges, np.arange(table.shape[1] + 1), 100 * table.values.T, cmap="Blues", vmin=0, vmax=100)
    ax.figure.colorbar(mesh, ax=ax, label="With a value (%)")
    ax.hlines(range(1, table.shape[1]), edges[0], edges[-1], color="white", linewidth=1)
    ax.set_yticks(np.arange(table.shape[1]) + 0.5, table.columns, fontsize="x-small")
    ax.set(xlabel=style.date_axis(ax, data), ylim=(table.shape[1], 0), facecolor="0.6")
    style.title(ax, "coverage")
    return ax
