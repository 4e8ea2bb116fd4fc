"""Means against height."""

import math
from collections.abc import Mapping, Sequence
from typing import Any, Literal

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.container import ErrorbarContainer
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import MaxNLocator
from numpy.typing import NDArray

from fluxkit.errors import FluxkitError
from fluxkit.model.site import Site, carried_site
from fluxkit.plot import _style as style
from fluxkit.plot._composites import DrawnMean, Spread, composited

Axis = Literal["height", "relative_height", "leaf_area"]

#: For each axis: how its means are named, its label, and what `composite` is asked if the data are periods.
_AXES: dict[str, tuple[str, str, dict[str, Any]]] = {
    "height": ("PROFILE", "Height (m)", {}),
    "relative_height": (
        "BY_RELATIVE_HEIGHT",
        "Height / canopy height",
        {"relative_heights": [n / 10 for n in range(31)]},
    ),
    "leaf_area": ("BY_LEAF_AREA", "Leaf area index above", {"leaf_areas": [n / 4 for n in range(49)]}),
}
_VERTICAL = ("relative_height", "leaf_area_above", "height", "foliage_layer", "layer")
_PANELS_IN_ROW = 4


def profile(
    data: xr.Dataset,
    name: str,
    *,
    stability: str = "all",
    axis: Axis = "height",
    spread: Spread = "sd",
    label: str = "",
    ax: Axes | None = None,
) -> Axes:
    """The mean of a variable against height, with a line for each season, sensor and lag.

    Error bars show the spread, and a hollow mark is a mean that has a flag. What belongs to a whole layer, such as a
    source or a leaf area index, is drawn as bars.

    Parameters
    ----------
    data
        A result by period, a slow stream, or the result of `fluxkit.composite` with `name` among its variables.
    name
        The variable, such as "WS", "S3" or "GB_LAYER". A composite also offers "FC_SOURCE", "WS_SCALED" and their like.
    stability
        Which periods count: "all", "unstable", "neutral" or "stable".
    axis
        What runs up the plot: "height" [m], "relative_height" (height over the canopy's height) or "leaf_area" (the
        leaf area index above). The last two need the site's `canopy_height` or `foliage`, and a composite needs its
        option `relative_heights` or `leaf_areas`.
    spread
        "sd" for one standard deviation of the periods, or "ci" for the 95 % confidence interval of their mean.
    label
        A name for these means in the legend, such as "night", to tell them from others on the same axes.
    ax
        Matplotlib axes to draw on; by default new ones. Profiles that are added to them take new colours.

    Returns
    -------
    matplotlib.axes.Axes
        With the variable across, in its own unit.

    Examples
    --------
    >>> import fluxkit
    >>> means = fluxkit.composite(fluxkit.simulated("forest"), variables="WS", hours=[12, 13])
    >>> ax = fluxkit.plot.profile(means, "WS")
    >>> speed, height = ax.lines[0].get_data()
    >>> print(f"{speed[0]:.1f} m s-1 at {height[0]:g} m, {speed[-1]:.1f} m s-1 at {height[-1]:g} m")
    0.3 m s-1 at 2 m, 2.6 m s-1 at 24 m
    """
    ax = style.axes(ax)
    drawn = _draw(ax, data, name, stability, axis, spread, label)
    style.name_hollow_marks(ax)
    return style.finish(ax, style.label(drawn.mean, name), ax.get_ylabel(), f"mean profile {drawn.spread_words}")


def profiles(
    data: xr.Dataset | Sequence[xr.Dataset],
    names: Sequence[str] | Mapping[str, str],
    *,
    stability: str = "all",
    axis: Axis = "height",
    spread: Spread = "ci",
    figure: Figure | None = None,
) -> Figure:
    """The mean profiles of several variables side by side, on one vertical axis.

    Each panel is drawn as by `profile`. The canopy is shaded, unless its height is unknown or changes.

    Parameters
    ----------
    data
        One Dataset or several: results of `fluxkit.composite`, results by period or slow streams. Each variable is
        taken from the first that has it.
    names
        The variables, one for each panel; or a mapping from each variable to its panel's title.
    stability
        Which periods count: "all", "unstable", "neutral" or "stable".
    axis
        What runs up the plot: "height" [m], "relative_height" (height over the canopy's height) or "leaf_area" (the
        leaf area index above).
    spread
        "ci" for the 95 % confidence interval of the mean, or "sd" for one standard deviation of the periods.
    figure
        An empty Matplotlib figure to draw in; by default a new one. It is resized to fit the panels.

    Returns
    -------
    matplotlib.figure.Figure
        With up to four panels in a row.

    Examples
    --------
    >>> import fluxkit
    >>> titles = {"WS": "Wind", "H": "Sensible heat flux", "FC": "CO2 flux"}
    >>> means = fluxkit.composite(fluxkit.simulated("forest"), variables=list(titles), hours=[12, 13])
    >>> figure = fluxkit.plot.profiles(means, titles)
    >>> [ax.get_xlabel() for ax in figure.axes]
    ['WS (m s⁻¹)', 'H (W m⁻²)', 'FC (µmol m⁻² s⁻¹)']
    """
    datasets = [data] if isinstance(data, xr.Dataset) else list(data)
    titles = names if isinstance(names, Mapping) else dict.fromkeys([names] if isinstance(names, str) else names, "")
    if not (datasets and titles):
        raise FluxkitError("give at least one Dataset and one variable's name")
    figure, panels = _panels(figure, len(titles))
    seasons: dict[str, Line2D] = {}
    for ax, (name, title) in zip(panels, titles.items(), strict=True):
        holder = next((one for one in datasets if f"{name}_PROFILE" in one or name in one), datasets[0])
        drawn = _draw(ax, holder, name, stability, axis, spread)
        seasons |= _season_key(drawn)
        _shade_canopy(ax, holder, axis)
        ax.set_xlabel(style.label(drawn.mean, name))
        style.title(ax, title)
        _own_legend(ax, drawn)
        ax.xaxis.set_major_locator(MaxNLocator(4))
        ax.spines[["top", "right"]].set_visible(False)
        ax.grid(alpha=0.2)
        ax.set_axisbelow(True)
        if not ax.get_subplotspec().is_first_col():  # type: ignore[union-attr]
            ax.set_ylabel("")
    heading = f"Each is the mean {drawn.spread_words}"
    figure.legend(seasons.values(), seasons, title=heading, loc="outside lower center", ncols=6, frameon=False)
    return figure


def _panels(figure: Figure | None, count: int) -> tuple[Figure, list[Axes]]:
    rows = math.ceil(count / _PANELS_IN_ROW)
    columns = math.ceil(count / rows)
    if figure is None:
        from matplotlib import pyplot

        figure = pyplot.figure()
    figure.set(size_inches=(2.6 * columns + 0.6, 3.4 * rows + 0.7), layout_engine="constrained")
    panels = figure.subplots(rows, columns, sharey=True, squeeze=False).ravel().tolist()
    for spare in panels[count:]:
        spare.remove()
    return figure, panels[:count]


def _draw(
    ax: Axes, data: xr.Dataset, name: str, stability: str, axis: Axis, spread: Spread, prefix: str = ""
) -> DrawnMean:
    if axis not in _AXES:
        raise FluxkitError(f"axis should be one of {', '.join(_AXES)}, not {axis!r}")
    kind, axis_label, options = _AXES[axis]
    means = composited(data, name, f"{name}_{kind}", **options)
    drawn = DrawnMean.of(means, f"{name}_{kind}", spread).in_class("stability", stability)
    if not (dim := next((dim for dim in _VERTICAL if dim in drawn.mean.dims), None)):
        raise FluxkitError(f"{name} has no heights or layers to draw against; keep them all when you select")
    drawn = drawn.by_season(dim)
    lines = style.cells(drawn.mean, style.dims_besides(drawn.mean, dim))
    earlier = sum(isinstance(drawn_before, ErrorbarContainer) for drawn_before in ax.containers)
    for number, (words, where) in enumerate(lines):
        one, label = drawn.at(where), f"{style.plain(prefix)} {words}".strip()
        look = style.line(earlier + number, marker="o") if earlier else _look(drawn.mean, where, lines)
        bottom, top = _extents(ax, means, name, one.mean)
        if _is_amount(name) and axis == "height":
            bottom, top = (bottom + (top - bottom) * (0.1 + 0.8 * (number + end) / len(lines)) for end in (0, 1))
            ax.barh(bottom, one.mean, top - bottom, align="edge", color=look["color"], alpha=0.85, label=label)
            _marks(ax, one, (bottom + top) / 2, {"color": "0.2", "linestyle": "", "marker": ""}, "")
        else:
            _marks(ax, one, (bottom + top) / 2, look, label)
    if drawn.mean.min() < 0 < drawn.mean.max():
        ax.axvline(0, color="0.4", linewidth=0.7, zorder=1)
    ax.yaxis.set_inverted(axis == "leaf_area")
    ax.set_ylabel("" if drawn.mean[dim].dtype.kind in "OU" and not _is_amount(name) else axis_label)
    return drawn


def _is_amount(name: str) -> bool:
    return name == "LAYER_LAI" or name.endswith(("_SOURCE", "_DIFFERENCE"))


def _extents(
    ax: Axes, means: xr.Dataset, name: str, mean: xr.DataArray
) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
    """The lower and upper end of each level, on the vertical axis."""
    (dim,) = mean.dims
    labels = mean[dim].values
    if dim == "height" and _is_amount(name):
        # A source stands at the top of its layer, which begins where the one below ends.
        tops = np.where(means[str(mean.name)].notnull().any(set(means[str(mean.name)].dims) - {dim}), labels, 0)
        return np.maximum.accumulate(np.append(0, tops[:-1])), labels
    if dim not in ("layer", "foliage_layer"):
        return labels, labels
    season = {"season": mean["season"].item()}
    for bottom, top in (f"{name}_BOTTOM", f"{name}_TOP"), ("LAYER_BOTTOM", "LAYER_TOP"):
        if bottom in means and dim in means[bottom].dims:
            return style.at(means[bottom], season).values, style.at(means[top], season).values
    places = np.arange(len(labels), dtype=float)
    ax.set_yticks(places, [style.plain(label) for label in labels])
    return places - 0.5, places + 0.5


def _marks(ax: Axes, one: DrawnMean, places: NDArray[np.float64], look: dict[str, Any], label: str) -> None:
    held = one.mean.notnull().values
    mean, spread, is_flagged = (values.values[held] for values in (one.mean, one.spread, one.is_flagged))
    ax.errorbar(mean, places[held], xerr=spread, label=label, elinewidth=0.7, markersize=4.5, **look)
    if is_flagged.any():
        marker, colour = look["marker"] or "o", look["color"]
        ax.plot(mean[is_flagged], places[held][is_flagged], marker, color=colour, ms=4.5, mfc="white", zorder=3)


def _look(mean: xr.DataArray, where: dict[str, Any], lines: list[tuple[str, dict[str, Any]]]) -> dict[str, Any]:
    """A season keeps its colour and its mark, and its lags and the like then differ by their lines."""
    number = [other for _, other in lines if other.get("season") == where.get("season")].index(where)
    if "season" not in where:
        return style.line(number, marker="o")
    season = mean["season"].values.tolist().index(where["season"])
    return _season_look(season) | {"linestyle": style.line(number)["linestyle"]}


def _season_look(number: int) -> dict[str, Any]:
    return style.line(number, linestyle="-", marker=style.dots(number, 1)["marker"])


def _season_key(drawn: DrawnMean) -> dict[str, Line2D]:
    seasons: list[str] = drawn.mean["season"].values.tolist() if "season" in drawn.mean.dims else []
    key = {style.plain(season): Line2D([], [], **_season_look(number)) for number, season in enumerate(seasons)}
    if drawn.is_flagged.any():
        key["flagged"] = Line2D([], [], color="0.2", linestyle="", marker="o", markerfacecolor="white")
    return key


def _own_legend(ax: Axes, drawn: DrawnMean) -> None:
    """For what tells a panel's lines apart, besides the season."""
    handles, labels = ax.get_legend_handles_labels()
    if "season" in drawn.mean.dims:
        first = f"{style.plain(drawn.mean['season'].values[0])} "
        own = [(handle, label) for handle, label in zip(handles, labels, strict=True) if label.startswith(first)]
        handles = [Line2D([], [], color="0.2", linestyle=style.line(n)["linestyle"]) for n in range(len(own))]
        labels = [label.removeprefix(first) for _, label in own]
    if len(labels) > 1:
        ax.legend(handles, labels, fontsize="small", frameon=False)


def _shade_canopy(ax: Axes, data: xr.Dataset, axis: Axis) -> None:
    """A canopy that grows has no one height."""
    heights = set((Site.model_validate(carried_site(data.attrs)).canopy_height or {}).values())
    if axis == "relative_height" or (axis == "height" and len(heights) == 1):
        top = 1 if axis == "relative_height" else heights.pop()
        shade = ax.axhspan(0, top, color="#009E73", alpha=0.07, linewidth=0, zorder=0)
        shade.sticky_edges.y.append(0)
