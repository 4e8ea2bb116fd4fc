"""Measured flux-profile relations, and the matching of a profile's sensors."""

import numpy as np
import xarray as xr
from matplotlib.axes import Axes

from fluxkit.physics import similarity
from fluxkit.plot import _style as style

_CURVES = {"Dyer": similarity.DYER, "Högström": similarity.HOGSTROM}
#: The z/L over which the published functions have been tested.
_TESTED = (-2.0, 1.0)


def phi(measured: xr.Dataset, name: str = "PHI_M", *, ax: Axes | None = None) -> Axes:
    """A measured dimensionless gradient against the stability z/L, with the curves of Dyer and of Högström.

    The axes span the data's z/L within -2 to 1, where the curves have been tested. They may leave out the most extreme
    2 % of the gradients at either end.

    Parameters
    ----------
    measured
        The result of `fluxkit.phi_functions`, with ZL_PAIR and the gradient.
    name
        "PHI_M" for momentum, or the gradient of a scalar, such as "PHI_H". Every scalar gets the curves for heat.
    ax
        Matplotlib axes to draw on; by default new ones.

    Returns
    -------
    matplotlib.axes.Axes
        With z/L [1] across and the gradient [1] up.

    Examples
    --------
    >>> import fluxkit
    >>> measured = fluxkit.phi_functions(fluxkit.simulated("weather"), fluxkit.simulated("fluxes"), heights=[3, 8])
    >>> ax = fluxkit.plot.phi(measured, "PHI_M")
    >>> stability, shear = ax.lines[0].get_data()
    >>> print(f"{shear[abs(stability).argmin()]:.1f} nearest to neutral")
    1.0 nearest to neutral
    """
    values, stability = (style.variable(measured, one, "give the result of phi_functions") for one in (name, "ZL_PAIR"))
    style.top_cell(values)
    ax = style.axes(ax)
    for number, (cell, where) in enumerate(style.cells(values)):
        ax.plot(stability.sel(where), values.sel(where), label=cell, **style.dots(number, values.sizes["time"]))
    seen = stability.where(values.notnull()).clip(*_TESTED)
    x = np.linspace(min(float(seen.min()), -0.1), max(float(seen.max()), 0.1), 200)
    for number, (author, family) in enumerate(_CURVES.items()):
        curve = family.phi_m(x) if name == "PHI_M" else family.phi_h(x)
        ax.plot(x, curve, label=author, **style.line(number, color="black"))
    low, high = values.where(seen == stability).quantile([0.02, 0.98]).fillna(1).values
    ax.set(xlim=(1.05 * x[0], 1.05 * x[-1]), ylim=(min(0, 1.1 * low), 1.1 * max(high, curve.max())))
    ax.locator_params("x", nbins=6)
    return style.finish(ax, "z/L", style.label(values), values.attrs["long_name"])


def offsets(matched: xr.Dataset, name: str, *, ax: Axes | None = None) -> Axes:
    """The offset of each of a profile's sensors, each time that they were compared side by side.

    The offset is added to a reading to correct it, after any gain, so a sensor that reads high has a negative one. A
    bar shows the sensor's precision. A line that slopes shows a sensor that drifts against the others.

    Parameters
    ----------
    matched
        The result of `fluxkit.intercalibration`. For TA it needs TA_OFFSET and TA_PRECISION.
    name
        The variable whose sensors were compared, such as "TA".
    ax
        Matplotlib axes to draw on; by default new ones.

    Returns
    -------
    matplotlib.axes.Axes
        With the date of each comparison across, and the offset up in the variable's unit.

    Examples
    --------
    Three thermometers read the same simulated air, with errors of 0.2, 0 and -0.2 K.

    >>> import fluxkit
    >>> air = fluxkit.simulated("year")[["TA"]].sel(time="2023-06").reindex(height=[2, 4, 8], method="nearest")
    >>> air["TA"] += [[0.2], [0], [-0.2]]
    >>> together = [["2023-06-01", "2023-06-01"], ["2023-06-30", "2023-06-30"]]
    >>> ax = fluxkit.plot.offsets(fluxkit.intercalibration(air, variables="TA", side_by_side=together), "TA")
    >>> print(ax.lines[0].get_ydata().astype(float).round(2))  # at 2 m
    [-0.2 -0.2]
    """
    offset, precision = (
        style.variable(matched, f"{name}_{what}", "give the result of intercalibration")
        for what in ("OFFSET", "PRECISION")
    )
    style.top_cell(offset)
    ax, places = style.axes(ax), np.arange(offset.sizes["comparison"])
    cells = style.cells(offset)
    for number, (cell, where) in enumerate(cells):
        beside = places + 0.04 * (number - (len(cells) - 1) / 2)
        look = style.dots(number, len(places), linestyle="-")
        ax.errorbar(beside, offset.sel(where), precision.sel(where), label=cell, **look)
    ticks = places[:: 1 + len(places) // 5]
    ax.set_xticks(ticks, [str(words).split()[0] for words in offset["comparison"].values[ticks]])
    ax.set_xlim(-0.5, len(places) - 0.5)
    return style.finish(ax, "Comparison", style.label(offset, "Offset"), f"offsets of the sensors of {name}")
