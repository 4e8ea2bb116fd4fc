"""Night-time exchange against turbulence."""

import json

import numpy as np
import xarray as xr
from matplotlib.axes import Axes

from fluxkit.engine.declaring import Method
from fluxkit.engine.fields import Fields
from fluxkit.engine.graph.computation import Computation, over_campaign
from fluxkit.engine.inputs import Inputs
from fluxkit.engine.outputs import labelled
from fluxkit.errors import FluxkitError, collected_warnings
from fluxkit.methods.shared.daylight import LIGHT, sound_sunlight
from fluxkit.methods.shared.exchange import EXCHANGE, exchange_name, net_exchange
from fluxkit.methods.ustar_filter import UstarFilterOptions
from fluxkit.plot import _style as style

_CLASSES = 20
_FEWEST_IN_CLASS = 10
_MOST_DOTS = 5000
#: The filter's options that decide which values it saw.
_DECIDING = ("night_radiation", "stuck_periods", "min_quality", "exclude_flags")


def ustar_threshold(filtered: xr.Dataset, *inputs: xr.Dataset, ax: Axes | None = None) -> Axes:
    """Night-time NEE against friction velocity, with the threshold below which it was rejected.

    Dots are measured periods, rejected ones included. At most 5,000 are drawn, and the most extreme lie off the axes.
    The curve joins the means of up to 20 equally full classes of all periods, over all seasons and temperatures. A
    band shows the threshold's range if it varies, and otherwise its 5 to 95 % limits. The plot is for the highest
    sensor; select from `filtered` to see another.

    Parameters
    ----------
    filtered
        The result of `fluxkit.ustar_filter`, with USTAR_THRESHOLD.
    *inputs
        The Datasets that the filter was given, in the same order. They hold USTAR, the light, and NEE or FC.
    ax
        Matplotlib axes to draw on; by default new ones.

    Returns
    -------
    matplotlib.axes.Axes
        With friction velocity [m s-1] across and NEE [umol m-2 s-1] up.

    Examples
    --------
    The simulated forest's true threshold is 0.3 m s-1.

    >>> import fluxkit
    >>> year = fluxkit.simulated("year")
    >>> ax = fluxkit.plot.ustar_threshold(fluxkit.ustar_filter(year, bootstrap=20), year)
    >>> ax.get_legend_handles_labels()[1]
    ['class means', 'threshold 0.32', '5 to 95 %']
    """
    threshold = style.variable(filtered, "USTAR_THRESHOLD", "give the result of ustar_filter")
    if not inputs:
        raise FluxkitError("the filter's result lacks USTAR; add its inputs, as in ustar_threshold(filtered, tower)")
    nights = _nights_of(filtered, inputs)
    cell, where = style.top_cell(nights["NEE"].where(nights["USTAR"].notnull()))
    pairs = nights[["USTAR", "NEE"]].sel(where).dropna("time")
    ustar, exchange = pairs["USTAR"].values, pairs["NEE"].values

    ax, every = style.axes(ax), -(-len(ustar) // _MOST_DOTS)
    ax.plot(ustar[::every], exchange[::every], **style.dots(0, len(ustar), color="0.55"))
    if (count := min(_CLASSES, len(ustar) // _FEWEST_IN_CLASS)) > 1:
        classes = np.array_split(np.argsort(ustar), count)
        means = [[values[rows].mean() for rows in classes] for values in (ustar, exchange)]
        ax.plot(*means, label="class means", marker="o", markersize=3.5, **style.line(0))
    limits = [style.at(filtered[key], where) for key in ("USTAR_THRESHOLD_05", "USTAR_THRESHOLD_95") if key in filtered]
    _draw_threshold(ax, style.at(threshold, where), limits)
    # A few wild values would flatten the plateau.
    low, high = np.percentile(exchange, [1, 99])
    if len(ustar) > 100 and high > low:
        ax.set_ylim(low - 0.1 * (high - low), high + 0.3 * (high - low))
        ax.set_xlim(right=1.1 * np.fmax(np.percentile(ustar, 99), float(threshold.max())))
    ax.set_xlim(left=0)
    return style.finish(ax, style.label(pairs["USTAR"], "u*"), style.label(pairs["NEE"]), f"night-time NEE, {cell}")


def _draw_threshold(ax: Axes, threshold: xr.DataArray, limits: list[xr.DataArray]) -> None:
    if not threshold.count():
        ax.plot([], [], " ", label="no threshold was found")
        return
    look = style.line(5, linestyle="--")
    band = {"color": look["color"], "alpha": 0.15, "linewidth": 0}
    low, middle, high = float(threshold.min()), float(threshold.median()), float(threshold.max())
    ax.axvline(middle, label=f"{'median ' if low < high else ''}threshold {middle:.2f}", **look)
    if low < high:
        ax.axvspan(low, high, label=f"thresholds {low:.2f} to {high:.2f}", **band)
    elif len(limits) == 2:
        ax.axvspan(float(limits[0].min()), float(limits[1].max()), label="5 to 95 %", **band)


def _nights_of(filtered: xr.Dataset, inputs: tuple[xr.Dataset, ...]) -> xr.Dataset:
    """By way of the engine, so that the inputs join, and lend to other heights, as they did for the filter."""
    stated = json.loads(filtered.attrs.get("options", "{}"))
    options = {key: stated[key] for key in _DECIDING if key in stated}
    site = json.loads(filtered.attrs.get("site", "{}"))
    with collected_warnings():  # The filter has given them.
        nights = _NIGHTS(*inputs, site=site, period=filtered.attrs.get("interval"), **options)
        nights = nights[["NEE", "USTAR"]].compute(scheduler="synchronous")
    return nights.reindex({dim: np.atleast_1d(filtered[dim].values) for dim in ("time", "height", "sensor")})


def night_exchange(inputs: Inputs, options: UstarFilterOptions) -> Computation:
    """Measured NEE at night, and the friction velocity beside it."""
    inputs.require({"NEE or FC": "", "USTAR": "", " or ".join(LIGHT): ""})
    fields = inputs.fields([*EXCHANGE, "USTAR", *LIGHT], inputs.span_of(exchange_name(inputs)))
    return over_campaign(_at_night, fields, options)


def _at_night(fields: Fields, options: UstarFilterOptions) -> xr.Dataset:
    exchange = net_exchange(fields, options.stuck_periods).measured
    is_night = sound_sunlight(fields, exchange) < options.night_radiation
    return labelled({"NEE": exchange.where(is_night), "USTAR": fields.at("USTAR", exchange)}, fields)


_NIGHTS = Method(night_exchange, UstarFilterOptions)
