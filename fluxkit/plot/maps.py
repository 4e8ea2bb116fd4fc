"""Maps of the ground around the tower."""

import json
import re

import numpy as np
import xarray as xr
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.colors import LogNorm

from fluxkit.errors import FluxkitError, suggestion
from fluxkit.plot import _style

#: Of the peak: the palest shade.
_FAINTEST = 1e-4


def footprint(result: xr.Dataset, when: str | None = None, ax: Axes | None = None) -> Axes:
    """A map of the mean flux footprint around the tower, with its contours and the user's regions.

    A contour encloses the ground from which that share of the flux comes. One that does not close within the map is
    left out. The shades are logarithmic, down to a ten-thousandth of the peak, and a plus marks the tower. The plot
    is for the highest sensor; select from `result` to see another.

    Parameters
    ----------
    result
        The result of `fluxkit.footprint`, with FOOTPRINT_MAP and FOOTPRINT_N.
    when
        "day", "night" or the name of a season. By default all periods count.
    ax
        Matplotlib axes to draw on; by default new ones.

    Returns
    -------
    matplotlib.axes.Axes
        With the distance east of the tower [m] across, and north of it [m] up.

    Examples
    --------
    >>> import fluxkit
    >>> result = fluxkit.footprint(fluxkit.simulated("fluxes").sel(height=[3]), cell_size=3)
    >>> ax = fluxkit.plot.footprint(result)
    >>> ax.get_title("left"), ax.get_legend_handles_labels()[1]
    ('All periods, 3 m, n = 48', ['50 %', '80 %'])
    """
    overall = _style.variable(result, "FOOTPRINT_N", "give the result of footprint")
    place, where = _style.top_cell(overall.where(overall > 0))
    suffix, group = _group(result, when)
    one = result.sel(where | group)
    if not (periods := int(one[f"FOOTPRINT_N{suffix}"])):
        raise FluxkitError(f'no period in "{when}" has a footprint; choose another')
    mean = one[f"FOOTPRINT_MAP{suffix}"].transpose("north", "east").compute()
    east, north, peak = mean["east"].values, mean["north"].values, float(mean.max())

    ax = _style.axes(ax)
    colours = colormaps["YlGn"].with_extremes(under="white")
    shades = ax.pcolormesh(east, north, mean, norm=LogNorm(_FAINTEST * peak, peak), cmap=colours, rasterized=True)
    ax.figure.colorbar(shades, ax=ax, label=_style.label(mean, "Footprint"))
    reach = _draw_contours(ax, one, mean, suffix)
    for number, (name, rings) in enumerate(json.loads(result.attrs.get("region_outlines", "{}")).items()):
        outline = np.concatenate([[*ring, [np.nan, np.nan]] for ring in rings])
        ax.plot(*outline.T, label=_style.plain(name) if number < 8 else None, **_style.line(number, linestyle="-"))
    ax.plot(0, 0, "k+")
    ax.set(xlim=(-reach, reach), ylim=(-reach, reach), aspect="equal")
    heading = ", ".join(filter(None, [when or "all periods", place, f"n = {periods}"]))
    return _style.finish(ax, "East of the tower (m)", "North of the tower (m)", heading)


def _group(result: xr.Dataset, when: str | None) -> tuple[str, dict[str, str]]:
    """The ending of its variables' names, and its selection."""
    if when is None:
        return "", {}
    dims = {str(label): dim for dim in ("season", "daylight") if dim in result.dims for label in result[dim].values}
    if when not in dims:
        raise FluxkitError(f'the result has no map for "{when}"; {suggestion(when, dims)}')
    return f"_BY_{dims[when].upper()}", {dims[when]: when}


def _draw_contours(ax: Axes, one: xr.Dataset, mean: xr.DataArray, suffix: str) -> float:
    """Returns how far from the tower the view should reach."""
    names = filter(None, (re.fullmatch(rf"FOOTPRINT_LEVEL_(\d+){suffix}", str(name)) for name in one))
    levels = {f"{found[1]} %": float(one[found[0]]) for found in names}
    closed = {level: words for words, level in levels.items() if np.isfinite(level)}
    extent = float(mean["east"].max())
    for number, (level, words) in enumerate(closed.items()):
        dashes = _style.line(number)["linestyle"]
        ax.contour(mean["east"], mean["north"], mean, [level], colors="black", linewidths=0.8, linestyles=dashes)
        ax.plot([], [], color="black", linewidth=0.8, linestyle=dashes, label=words)
    if not closed or len(closed) < len(levels):
        return extent
    east, north = abs(mean["east"]), abs(mean["north"])
    distance = xr.where(east > north, east, north)
    return min(extent, 1.5 * float(distance.where(mean >= min(closed)).max()) + extent / 50)
