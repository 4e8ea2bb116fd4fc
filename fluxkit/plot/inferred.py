"""Inferred fluxes against height."""

import xarray as xr
from matplotlib.axes import Axes

from fluxkit.errors import FluxkitError
from fluxkit.model.flags import doubts_in
from fluxkit.model.site import to_local
from fluxkit.plot import _style as style

_HOURS = {"10 to 14 h": (10, 11, 12, 13), "22 to 2 h": (22, 23, 0, 1)}
_STORED = {"H": "SH", "LE": "SLE", "FC": "SC"}


def sources(data: xr.Dataset, name: str = "FC", *, ax: Axes | None = None) -> Axes:
    """The mean flux at each height, as inferred from a profile of concentration or temperature.

    One line is for 10 to 14 h and one for 22 to 2 h, in local standard time. A result without those hours is drawn as
    a whole. A line changes across each layer by that layer's source, and its band is the periods' mean uncertainty.
    Dots are measured fluxes, if the inputs had any, and the line then takes only the periods that have them. Squares
    add the storage to the dots. The plot is for the first sensor that has values.

    Parameters
    ----------
    data
        The result of `fluxkit.source_profile`. For FC it needs FC, FC_SOURCE, FC_UNCERTAINTY and FC_FLAG.
    name
        The flux, such as "FC", "H" or "LE".
    ax
        Matplotlib axes to draw on; by default new ones.

    Returns
    -------
    matplotlib.axes.Axes
        With the flux across, in its own unit, and the height [m] up.

    Examples
    --------
    >>> import fluxkit
    >>> inferred = fluxkit.source_profile(fluxkit.simulated("forest"), layer_tops=[4, 8, 12, 16, 20])
    >>> ax = fluxkit.plot.sources(inferred, "FC")
    >>> ax.get_legend_handles_labels()[1]
    ['10 to 14 h, measured', '10 to 14 h, 0 % in doubt']
    """
    style.variable(data, f"{name}_SOURCE", "give the result of source_profile, and one of its fluxes")
    beside = {f"{name}_MEASURED", f"{name}_UNCERTAINTY", f"{name}_FLAG", _STORED.get(name)}
    data = data[[name, *(other for other in data if other in beside)]].compute()
    if "sensor" in data.dims:
        data = data.isel(sensor=int(data[name].notnull().any(["time", "height"]).values.argmax()))
    has_value, hours = data[name].notnull().any("height").values, to_local(data["time"].values, data).hour
    if not has_value.any():
        raise FluxkitError(f"{name} has no values to draw; see its flag, or select another stretch")
    groups = {words: has_value & hours.isin(own) for words, own in _HOURS.items()}
    groups = {words: chosen for words, chosen in groups.items() if chosen.any()} or {"all hours": has_value}
    ax = style.axes(ax)
    ax.axvline(0, color="grey", linewidth=0.6)
    for number, (words, chosen) in enumerate(groups.items()):
        _draw(ax, data.isel(time=chosen), name, words, number)
    return style.finish(ax, style.label(data[name]), "Height (m)", "mean flux inferred from the profile")


def _draw(ax: Axes, data: xr.Dataset, name: str, words: str, number: int) -> None:
    measured, look = data.get(f"{name}_MEASURED"), style.line(number)
    if measured is not None and measured.count():
        # Means over different periods would differ even if every period agreed.
        has_measured = measured.dropna("height", how="all").notnull()
        chosen = has_measured.all("height") if has_measured.all("height").any() else has_measured.any("height")
        data = data.isel(time=chosen.values)
        flux = data[f"{name}_MEASURED"]
        ax.plot(flux.mean("time"), flux["height"], "o", color=look["color"], label=f"{words}, measured")
        if (stored := data.get(_STORED.get(name, ""))) is not None:
            total, label = (flux + stored).mean("time"), f"{words}, with storage"
            ax.plot(total, flux["height"], "s", color=look["color"], fillstyle="none", label=label)
    doubted = float(doubts_in(data.variables[f"{name}_FLAG"]).any("height").mean())
    mean = data[name].mean("time").dropna("height")
    width = data[f"{name}_UNCERTAINTY"].mean("time").sel(height=mean["height"])
    ax.plot(mean, mean["height"], marker=".", label=f"{words}, {100 * doubted:.0f} % in doubt", **look)
    ax.fill_betweenx(mean["height"], mean - width, mean + width, color=look["color"], alpha=0.12, linewidth=0)
