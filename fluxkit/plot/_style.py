"""What all plots share: colours, labels, local time, and picking cells."""

import re
import textwrap
from itertools import product
from typing import Any

import numpy as np
import xarray as xr
from matplotlib import dates
from matplotlib.axes import Axes
from numpy.typing import NDArray

from fluxkit.errors import FluxkitError, suggestion, warn
from fluxkit.model.site import carried_site, to_local

# Okabe and Ito's colours. Lines and markers differ too, so that nothing rests on hue alone.
_COLOURS = ("#0072B2", "#E69F00", "#009E73", "#CC79A7", "#56B4E9", "#D55E00", "#000000", "#999999")
_LINES = ("-", "--", "-.", ":")
_MARKERS = "os^Dv<>P"
_MOST_POINTS = 2_000_000
MOST_SERIES = len(_COLOURS)


def axes(ax: Axes | None, **settings: Any) -> Axes:
    if ax is not None:
        return ax
    from matplotlib import pyplot

    return pyplot.subplots(layout="constrained", subplot_kw=settings)[1]


def line(number: int, **changes: Any) -> dict[str, Any]:
    return {"color": _COLOURS[number % 8], "linestyle": _LINES[number % 4], "linewidth": 1.3} | changes


def dots(number: int, count: int, **changes: Any) -> dict[str, Any]:
    size, alpha = (4, 0.8) if count < 500 else (1.5, 0.3)
    return (
        line(number) | {"marker": _MARKERS[number % 8], "linestyle": "", "markersize": size, "alpha": alpha} | changes
    )


def plain(text: object) -> str:
    """So that matplotlib does not read a name as mathematics."""
    return str(text).replace("$", r"\$")


def unit_of(values: xr.DataArray) -> str:
    unit = str(values.attrs.get("units", "1")).replace("degC", "°C").replace("umol", "µmol")
    return re.sub(r"(?<=[a-zA-Z])-?\d", lambda power: power[0].translate(str.maketrans("-1234", "⁻¹²³⁴")), unit)


def label(values: xr.DataArray, name: object = None) -> str:
    unit = unit_of(values)
    name = name or values.name
    return plain(f"{name}" if unit == "1" else f"{name} ({unit})")


def title(ax: Axes, text: object) -> None:
    text = textwrap.shorten(str(text).removesuffix(", "), 54, placeholder=" …")
    ax.set_title(plain(text[:1].upper() + text[1:]), fontsize="medium", loc="left", y=1.0)


def finish(ax: Axes, x: str, y: str, heading: object) -> Axes:
    ax.set(xlabel=x, ylabel=y)
    title(ax, heading)
    ax.grid(alpha=0.25)
    if ax.get_legend_handles_labels()[0]:
        # "best" searches every point, which is slow for a year.
        is_large = sum(np.size(drawn.get_xdata()) for drawn in ax.lines) > 5000
        ax.legend(fontsize="x-small", loc="upper left" if is_large else "best", framealpha=0.7)
    return ax


def name_hollow_marks(ax: Axes) -> None:
    """So that the legend explains them, once."""
    if hollow := [drawn for drawn in ax.lines if drawn.get_markerfacecolor() == "white"]:
        hollow[0].set_label("flagged")


def variable(data: xr.Dataset, name: str, remedy: str = "") -> xr.DataArray:
    if not isinstance(data, xr.Dataset):
        raise FluxkitError("plots take a Dataset and a variable's name, such as time_series(ec, 'H')")
    if name not in data:
        raise FluxkitError(f"the data hold no {name}; {remedy or suggestion(name, map(str, data.data_vars))}")
    if data[name].size > _MOST_POINTS * 8 or data.sizes.get("time", 0) > _MOST_POINTS:
        raise FluxkitError(f"{name} has too many values to draw; select a shorter stretch, or use fluxkit.average")
    return data[name].compute()


def cells(values: xr.DataArray, dims: tuple[str, ...] = ("height", "sensor")) -> list[tuple[str, dict[str, Any]]]:
    """A label and a selection for each cell that has values."""
    dims = tuple(dim for dim in dims if dim in values.dims)
    found = []
    for labels in product(*(values[dim].values for dim in dims)):
        if values.sel(where := dict(zip(dims, labels, strict=True))).notnull().any():
            words = [_words(dim, one) for dim, one in where.items() if one != "main"]
            found.append((plain(" ".join(words)), where))
    if len(found) > MOST_SERIES:
        warn(f"only {MOST_SERIES} of the {len(found)} series of {values.name} are drawn; select those you want")
    return found[:MOST_SERIES]


def dims_besides(values: xr.DataArray, along: str) -> tuple[str, ...]:
    """Those that tell one line from another, with the season first."""
    return tuple(sorted((str(dim) for dim in values.dims if dim != along), key=lambda dim: dim != "season"))


def _words(dim: str, label: Any) -> str:
    if dim.endswith("_class"):
        return f"{dim.removesuffix('_class').upper()} {label}"
    if isinstance(label, str):
        return label
    forms = {"height": "{:g} m", "lag": "lag {:g} s", "frequency": "{:.3g} Hz", "foliage_layer": "layer {}"}
    return forms[dim].format(label) if dim in forms else f"{dim} {label}"


def top_cell(values: xr.DataArray) -> tuple[str, dict[str, Any]]:
    """For plots that have room for one."""
    for height in np.sort(values["height"].values)[::-1] if "height" in values.dims else ():
        if found := cells(values.sel(height=[height])):
            return found[0]
    if found := cells(values):
        return found[0]
    raise FluxkitError(f"{values.name} has no values to draw; see its flag, or select another stretch")


def at(values: xr.DataArray, where: dict[str, Any]) -> xr.DataArray:
    return values.sel({dim: one for dim, one in where.items() if dim in values.dims})


def utc_offset(data: xr.Dataset) -> float:
    return float(carried_site(data.attrs).get("utc_offset", 0))


def local_times(data: xr.Dataset) -> NDArray[np.datetime64]:
    return to_local(data["time"].values, data).values


def date_axis(ax: Axes, data: xr.Dataset) -> str:
    """Formats the axis, and returns its label."""
    locator = dates.AutoDateLocator(minticks=3, maxticks=8)
    # Matplotlib would name the day of the last tick, which is often the next midnight.
    ax.xaxis.set(major_locator=locator, major_formatter=dates.ConciseDateFormatter(locator, show_offset=False))
    return f"Time (UTC{utc_offset(data):+g}), from {local_times(data)[0].astype('M8[D]')}"
