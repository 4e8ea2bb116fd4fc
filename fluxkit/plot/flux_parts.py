"""The parts of a flux beside the whole."""

import xarray as xr
from matplotlib.axes import Axes

from fluxkit.plot import _style


def ground_and_plant(result: xr.Dataset, name: str = "LE_TRANSPIRATION", ax: Axes | None = None) -> Axes:
    """The ground's or the plants' part of LE or FC against the whole flux, by each method of partitioning.

    Each mark is a period. One on the grey line has all of its flux in this part. The plot is for the highest sensor;
    select from `result` to see another.

    Parameters
    ----------
    result
        The result of `fluxkit.eddy_covariance` with the option `partition`.
    name
        "LE_EVAPORATION", "LE_TRANSPIRATION", "FC_RESPIRATION" or "FC_PHOTOSYNTHESIS".
    ax
        Matplotlib axes to draw on; by default new ones.

    Returns
    -------
    matplotlib.axes.Axes
        With the whole flux across and its part up: [W m-2] for LE, and [umol m-2 s-1] for FC.

    Examples
    --------
    >>> import fluxkit
    >>> fast = fluxkit.simulated("fast").sel(height=[3])
    >>> ec = fluxkit.eddy_covariance(fast, period="10min", partition=["cec", "mrea"])
    >>> ax = fluxkit.plot.ground_and_plant(ec, "LE_TRANSPIRATION")
    >>> ax.get_legend_handles_labels()[1]
    ['cec', 'mrea', 'the whole flux']
    """
    first = _style.variable(result, name, "give `eddy_covariance` a `partition`")
    whole = _style.variable(result, name.partition("_")[0])
    methods = [method for method in ("cec", "mrea", "cea", "fvs") if f"{name}_{method.upper()}" in result]
    by_method = {method: _style.variable(result, f"{name}_{method.upper()}") for method in methods} or {"": first}
    place, where = _style.top_cell(xr.concat(list(by_method.values()), "method").max("method").rename(name))
    ax = _style.axes(ax)
    for number, (method, part) in enumerate(by_method.items()):
        ax.plot(whole.sel(where), part.sel(where), label=method, **_style.dots(number, whole.sizes["time"]))
    ax.axline((0, 0), slope=1, color="grey", linewidth=0.8, label="the whole flux")
    return _style.finish(ax, _style.label(whole), _style.label(first), f"{name.partition('_')[2].lower()}, {place}")
