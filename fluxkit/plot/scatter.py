"""One quantity against another, with the line that a method fitted."""

from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.patheffects import withStroke

from fluxkit.errors import FluxkitError, suggestion
from fluxkit.plot import _style as style

#: So many points hide a line of their own colour, unless it has an outline. Fewer would be hidden by the outline.
_CROWD = 500


def closure(balance: xr.Dataset, *, ax: Axes | None = None) -> Axes:
    """The turbulent fluxes H + LE against the available energy, with the fitted line.

    Each mark is a period. The legend gives the slope at each height and sensor, which is 1 if the balance closes.

    Parameters
    ----------
    balance
        The result of `fluxkit.energy_balance`, with AVAILABLE_ENERGY, ENERGY_RESIDUAL, CLOSURE_SLOPE and
        CLOSURE_INTERCEPT.
    ax
        Matplotlib axes to draw on; by default new ones.

    Returns
    -------
    matplotlib.axes.Axes
        With the available energy [W m-2] across and H + LE [W m-2] up.

    Examples
    --------
    The simulated fluxes close the balance, so a fifth is taken off them here.

    >>> import fluxkit
    >>> fluxes = fluxkit.simulated("fluxes").sel(height=[3])
    >>> fluxes["H"] *= 0.8
    >>> fluxes["LE"] *= 0.8
    >>> ax = fluxkit.plot.closure(fluxkit.energy_balance(fluxes, fluxkit.simulated("weather")))
    >>> ax.get_legend_handles_labels()[1]
    ['3 m: slope 0.80', '1:1']
    """
    available, residual, slope, intercept = (
        style.variable(balance, name, "give the result of energy_balance")
        for name in ("AVAILABLE_ENERGY", "ENERGY_RESIDUAL", "CLOSURE_SLOPE", "CLOSURE_INTERCEPT")
    )
    ax = style.axes(ax)
    for number, (cell, where) in enumerate(style.cells(residual)):
        x = available.sel(where).values
        fit = float(slope.sel(where)), float(intercept.sel(where))
        _points_and_line(ax, number, x, x - residual.sel(where).values, fit, cell)
    ax.axline((0, 0), slope=1, color="0.4", linewidth=0.7, label="1:1")
    return style.finish(ax, style.label(available, "Available energy"), style.label(available, "H + LE"), "closure")


def comparison(compared: xr.Dataset, reference: str | None = None, *, ax: Axes | None = None) -> Axes:
    """Each estimate of a variable against one reference, with the fitted lines.

    Each mark is a period. The lines and the slopes in the legend are those for all seasons and stabilities together.

    Parameters
    ----------
    compared
        The result of `fluxkit.compare`, with ESTIMATES, SLOPE and INTERCEPT.
    reference
        One of the labels in ``compared["reference"]``; by default the first.
    ax
        Matplotlib axes to draw on; by default new ones.

    Returns
    -------
    matplotlib.axes.Axes
        With the reference across and the other estimates up, in the variable's unit.

    Examples
    --------
    >>> import fluxkit
    >>> true = fluxkit.simulated("fluxes").sel(height=[3])
    >>> bowen = fluxkit.bowen_ratio(fluxkit.simulated("weather"), heights=[3, 8])
    >>> compared = fluxkit.compare({"true": true, "bowen": bowen}, variable="LE", reference="true")
    >>> ax = fluxkit.plot.comparison(compared)
    >>> ax.get_legend_handles_labels()[1]
    ['bowen 8 m: slope 1.00', '1:1']
    """
    estimates = style.variable(compared, "ESTIMATES", "give the result of compare")
    held = [str(label) for label in compared["reference"].values]
    reference = reference or held[0]
    if reference not in held:
        raise FluxkitError(f'the comparison has no reference "{reference}"; {suggestion(reference, held)}')
    fits = compared[["SLOPE", "INTERCEPT"]].sel(reference=reference, season="all", stability="all").compute()
    ax, x = style.axes(ax), estimates.sel(estimate=reference).values
    others = estimates.drop_sel(estimate=reference)
    for number, (cell, where) in enumerate(style.cells(others, ("estimate",))):
        fit = float(fits["SLOPE"].sel(where)), float(fits["INTERCEPT"].sel(where))
        if np.isfinite(x + (y := others.sel(where).values)).any():
            _points_and_line(ax, number, x, y, fit, cell.removesuffix(" main"))
    ax.axline((0, 0), slope=1, color="0.4", linewidth=0.7, label="1:1")
    labels = style.label(estimates, reference.removesuffix(" main")), style.label(estimates, "Other estimates")
    return style.finish(ax, *labels, estimates.attrs["long_name"])


def light_response(efficiency: xr.Dataset, *, ax: Axes | None = None) -> Axes:
    """The CO2 flux against light, with the fitted rectangular hyperbola.

    Each mark is a period, and uptake is negative. The curve is the fit over the whole campaign.

    Parameters
    ----------
    efficiency
        The result of `fluxkit.carbon_efficiency`. It needs LIGHT_SLOPE, LIGHT_SATURATION and LIGHT_RESPIRATION, and
        the flux and the light to which they were fitted.
    ax
        Matplotlib axes to draw on; by default new ones.

    Returns
    -------
    matplotlib.axes.Axes
        With SW_IN [W m-2] or PPFD_IN [umol m-2 s-1] across, and the flux [umol m-2 s-1] up.

    Examples
    --------
    >>> import fluxkit
    >>> july = fluxkit.simulated("year").sel(time="2023-07")
    >>> ax = fluxkit.plot.light_response(fluxkit.carbon_efficiency(july))
    >>> light, flux = ax.lines[1].get_data()
    >>> print(f"{flux[0]:.1f} in the dark, {flux[-1]:.1f} at {light[-1]:.0f} W m-2")
    3.9 in the dark, -13.9 at 849 W m-2
    """
    terms = [
        style.variable(efficiency, f"LIGHT_{term}", "give the result of carbon_efficiency")
        for term in ("SLOPE", "SATURATION", "RESPIRATION")
    ]
    flux, light = (style.variable(efficiency, efficiency.attrs[role]) for role in ("flux", "light"))
    ax = style.axes(ax)
    for number, (cell, where) in enumerate(style.cells(flux.where(light.notnull()))):
        ax.plot(light.sel(where), flux.sel(where), label=cell, **style.dots(number, flux.sizes["time"]))
        slope, saturation, respiration = (float(term.sel(where)) for term in terms)
        x = np.linspace(0, float(light.sel(where).max()), 100)
        curvature = 1 / saturation if np.isfinite(saturation) else 0
        ax.plot(x, respiration - slope * x / (1 + curvature * slope * x), **_fit_look(number, flux.sizes["time"]))
    return style.finish(ax, style.label(light), style.label(flux), "light response")


def _points_and_line(ax: Axes, number: int, x: np.ndarray, y: np.ndarray, fit: tuple[float, float], cell: str) -> None:
    slope, intercept = fit
    ax.plot(x, y, label=f"{cell}: slope {slope:.2f}".removeprefix(": "), **style.dots(number, len(x)))
    if (both := np.isfinite(x + y)).any():
        ends = np.array([x[both].min(), x[both].max()])
        ax.plot(ends, intercept + slope * ends, **_fit_look(number, len(x)))


def _fit_look(number: int, points: int) -> dict[str, Any]:
    if points < _CROWD:
        return style.line(number)
    return style.line(number, path_effects=[withStroke(linewidth=3, foreground="white")])
