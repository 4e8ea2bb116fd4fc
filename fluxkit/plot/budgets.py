"""How far a budget depends on the way that it was filled and partitioned."""

import json

import numpy as np
import pandas as pd
import xarray as xr
from matplotlib.axes import Axes

from fluxkit.errors import FluxkitError
from fluxkit.methods.partitioning import METHOD as PARTITIONING
from fluxkit.model.site import carried_site
from fluxkit.plot import _style as style

_MODELS = {"daytime": "day-time", "nighttime": "night-time"}
_LONG = 90  # days, beyond which single days would blur the lines


def partitions(partitioned: xr.Dataset, *inputs: xr.Dataset, ax: Axes | None = None) -> Axes:
    """Mean GPP and RECO of each day or week, by the day-time and the night-time model.

    The model that `partitioned` did not use is run on the same inputs, with the same options. A day counts only if it
    has a value in every period. Data that span over 90 days are drawn by week. The plot is for the highest sensor, at
    all the heights where that stood in turn; select from `partitioned` to see another.

    Parameters
    ----------
    partitioned
        The result of `fluxkit.partitioning`, with GPP and RECO.
    *inputs
        The Datasets that `fluxkit.partitioning` was given. Without them, only the result's own model is drawn.
    ax
        Matplotlib axes to draw on; by default new ones.

    Returns
    -------
    matplotlib.axes.Axes
        With the date across and the fluxes [umol m-2 s-1] up.

    Examples
    --------
    >>> import fluxkit
    >>> summer = fluxkit.simulated("year").sel(time=slice("2023-06", "2023-07"))
    >>> filled = fluxkit.gap_filling(fluxkit.ustar_filter(summer, threshold=0.3), summer)
    >>> ax = fluxkit.plot.partitions(fluxkit.partitioning(filled, summer), filled, summer)
    >>> for line in ax.lines:
    ...     print(f"{line.get_label()}: {line.get_ydata().mean():.0f}")
    GPP, day-time: 8
    RECO, day-time: 4
    GPP, night-time: 8
    RECO, night-time: 4
    """
    uptake = style.variable(partitioned, "GPP", "give the result of partitioning")
    options = json.loads(partitioned.attrs.get("options", "{}"))
    own = options.get("model", "nighttime")
    results = {own: partitioned}
    if inputs:
        other = "nighttime" if own == "daytime" else "daytime"
        options |= {"model": other, "period": partitioned.attrs["interval"]}
        results[other] = PARTITIONING(*inputs, site=carried_site(partitioned.attrs), **options)
    place, where = style.top_cell(uptake)
    if "height" in where and style.at(uptake, {"sensor": where.get("sensor")}).count("height").max() == 1:
        place = place if uptake.sizes["height"] == 1 else ""
        del where["height"]

    ax, is_long = style.axes(ax), np.ptp(partitioned["time"].values) > np.timedelta64(_LONG, "D")
    for model, result in sorted(results.items()):
        fluxes = result[["GPP", "RECO"]].compute().reindex(time=partitioned["time"])
        for number, name in enumerate(("GPP", "RECO")):
            values = style.at(fluxes[name], where)
            values = values.max("height") if "height" in values.dims else values
            days = pd.Series(values.values, style.local_times(partitioned)).resample("D")
            means = days.mean().where(days.count() == days.size().max())
            means = means.resample("7D").mean() if is_long else means
            look = style.line(number, linestyle="-" if model == "daytime" else "--", marker=".", markersize=2)
            ax.plot(means.index, means, label=f"{name}, {_MODELS[model]}", **look)
    heading = f"{'weekly' if is_long else 'daily'} means by model, {place}"
    return style.finish(ax, style.date_axis(ax, partitioned), style.label(uptake, "Flux"), heading)


def filling_errors(filled: xr.Dataset, name: str = "NEE", *, ax: Axes | None = None) -> Axes:
    """The error of filled values against the length of the gap, as measured on artificial gaps.

    The lines are the root mean square error (RMSE) of one period, the RMSE of a whole gap's mean, and the bias. The
    plot is for the highest sensor; select from `filled` to see another.

    Parameters
    ----------
    filled
        The result of `fluxkit.gap_filling` with `test_gaps`. For NEE it needs NEE_TEST_RMSE, NEE_TEST_GAP_RMSE and
        NEE_TEST_BIAS.
    name
        A variable that was filled.
    ax
        Matplotlib axes to draw on; by default new ones.

    Returns
    -------
    matplotlib.axes.Axes
        With the length of the gaps across, and the error up in the variable's unit.

    Examples
    --------
    >>> import fluxkit
    >>> summer = fluxkit.simulated("year").sel(time=slice("2023-05", "2023-08"))
    >>> filled = fluxkit.gap_filling(summer, test_gaps=["2h", "1d", "7d"], test_draws=2)
    >>> ax = fluxkit.plot.filling_errors(filled, "NEE")
    >>> line = ax.lines[0]
    >>> print(f"{line.get_label()}, in gaps of 2 h: {line.get_ydata()[0]:.1f} umol m-2 s-1")
    RMSE of one period, in gaps of 2 h: 0.6 umol m-2 s-1
    """
    remedy = f"give the result of gap_filling with `test_gaps`, and with {name} among its variables"
    rmse = style.variable(filled, f"{name}_TEST_RMSE", remedy)
    place, where = style.top_cell(rmse)
    ax = style.axes(ax)
    kinds = {"RMSE": "RMSE of one period", "GAP_RMSE": "RMSE of a gap's mean", "BIAS": "bias"}
    for number, (kind, words) in enumerate(kinds.items()):
        errors = style.at(style.variable(filled, f"{name}_TEST_{kind}", remedy), where)
        ax.plot(errors["gap_length"].values, errors, label=words, **style.line(number, marker="o"))
    ax.axhline(0, color="0.4", linewidth=0.7)
    return style.finish(ax, "Length of the gaps", style.label(rmse, "Error"), f"{name} in artificial gaps, {place}")


def alternatives(totals: xr.Dataset, name: str = "NEE", *, ax: Axes | None = None) -> Axes:
    """Each year's sum beside the sums that other ways of processing give.

    A vertical line is the main sum, and the band around it is its random uncertainty. Each dot is an alternative.
    The plot is for each year's highest sensor; select from `totals` to see another.

    Parameters
    ----------
    totals
        The result of `fluxkit.totals` with `alternatives`, over at least one whole year. For NEE it needs NEE_ANNUAL,
        NEE_ANNUAL_UNCERTAINTY and NEE_ANNUAL_ALTERNATIVE.
    name
        A flux that was summed, such as "NEE" or "GPP".
    ax
        Matplotlib axes to draw on; by default new ones.

    Returns
    -------
    matplotlib.axes.Axes
        With a row for each alternative, and the sum across: carbon [g m-2], water [mm] or energy [MJ m-2].

    Examples
    --------
    The simulated forest loses CO2 unseen below a friction velocity of 0.3 m s-1. A lower threshold thus makes it seem
    a larger sink.

    >>> import fluxkit
    >>> year = fluxkit.simulated("year")
    >>> filled = {
    ...     name: fluxkit.gap_filling(fluxkit.ustar_filter(year, threshold=threshold), year)
    ...     for name, threshold in {"main": 0.3, "low": 0.1, "high": 0.4}.items()
    ... }
    >>> sums = fluxkit.totals(filled, alternatives={"threshold": ["low", "high"]})
    >>> ax = fluxkit.plot.alternatives(sums, "NEE")
    >>> low, high = ax.lines[0].get_xdata()
    >>> print(f"the low threshold gives {high - low:.0f} g m-2 more uptake than the high one")
    the low threshold gives 26 g m-2 more uptake than the high one
    """
    remedy = f"give the result of totals with `alternatives` that hold {name}"
    others = style.variable(totals, f"{name}_ANNUAL_ALTERNATIVE", remedy).dropna("alternative", how="all")
    main, error = (style.variable(totals, f"{name}_ANNUAL{end}") for end in ("", "_UNCERTAINTY"))
    if not others.size:
        raise FluxkitError(f"no alternative has a whole year of {name}; see {name}_ANNUAL_COVERAGE")
    ax, rows = style.axes(ax), [style.plain(one) for one in others["alternative"].values]
    years = [year for year in main["year"].values if main.sel(year=year).count()]
    for number, year in enumerate(years):
        place, where = style.top_cell(main.sel(year=year))
        centre, width, sums = (style.at(values, where | {"year": year}) for values in (main, error, others))
        look = style.dots(number, len(rows), markersize=6)
        ax.plot(sums, rows, label=f"{year}, {place}", **look)
        ax.axvline(float(centre), color=look["color"], linewidth=1)
        ax.axvspan(float(centre - width), float(centre + width), color=look["color"], alpha=0.15, linewidth=0)
    ax.set_ylim(len(rows) - 0.5, -0.5)
    what = str(main.attrs.get("long_name", name)).removeprefix("annual sum of ")
    return style.finish(ax, style.label(main, what), "", "main sum (line) and its alternatives")
