"""Looking inside a period: ramps, lags and spectra."""

from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from numpy.typing import NDArray

from fluxkit.engine.reducing import possible
from fluxkit.errors import FluxkitError
from fluxkit.plot import _style as style

_RAMPS_SHOWN = 8


def _samples(fast: xr.Dataset, name: str, start: Any, seconds: float) -> xr.DataArray:
    start = np.datetime64(start, "ns")
    stretch = fast.sel(time=slice(start, start + np.timedelta64(round(seconds * 1e9) - 1, "ns")))
    if stretch.sizes["time"] < 10:
        raise FluxkitError(f"the stream has no samples from {start} UTC; choose a time within it")
    values = style.variable(stretch, name)
    return values.copy(data=possible(name, values.values.astype(np.float32).ravel()).reshape(values.shape))


def _seconds(values: xr.DataArray) -> NDArray[np.float64]:
    return (values["time"].values - values["time"].values[0]) / np.timedelta64(1, "s")


def ramps(fast: xr.Dataset, renewal: xr.Dataset, time: Any = None, *, ax: Axes | None = None) -> Axes:
    """A raw trace beside the ramps that surface renewal fitted to its period.

    The plot shows the length of eight ramps from the period's start. The fit gives the ramps' mean amplitude and
    period but no timing, so they are shifted to match the trace best. Both are means over the lags. The plot is for
    the highest sensor; select from `renewal` to see another.

    Parameters
    ----------
    fast
        The fast stream that `fluxkit.surface_renewal` was given. The trace is drawn without despiking.
    renewal
        The result of `fluxkit.surface_renewal`, with RAMP_AMPLITUDE and RAMP_PERIOD.
    time
        The start of a period in UTC, such as "2024-06-21 11:00". By default the period with the steepest ramps.
    ax
        Matplotlib axes to draw on; by default new ones.

    Returns
    -------
    matplotlib.axes.Axes
        With the time since the period's start [s] across, and the scalar up in its own unit.

    Examples
    --------
    >>> import fluxkit
    >>> fast = fluxkit.simulated("fast").sel(height=[3])
    >>> ax = fluxkit.plot.ramps(fast, fluxkit.surface_renewal(fast, alpha=1), "2024-06-21 11:00")
    >>> ax.get_legend_handles_labels()[1]
    ['trace 3 m', 'mean ramp: 0.45 K every 3.6 s']
    """
    fitted = [
        style.variable(renewal, f"RAMP_{part}", "give the result of surface_renewal")
        for part in ("AMPLITUDE", "PERIOD")
    ]
    cell, where = style.top_cell(fitted[1])
    amplitudes, periods = (part.sel(where).mean([dim for dim in part.dims if dim == "lag"]) for part in fitted)
    time = (abs(amplitudes) / periods).idxmax("time").values if time is None else time
    amplitude, period = (float(part.sel(time=time)) for part in (amplitudes, periods))
    if np.isnan(amplitude + period):
        raise FluxkitError(f"no ramps were fitted at {time}; see RAMP_FLAG, and choose another time")
    name = renewal.attrs["variable"]
    trace = style.at(_samples(fast, name, time, _RAMPS_SHOWN * period), where)
    seconds, mean = _seconds(trace), float(trace.mean())
    trains = amplitude * ((seconds / period + np.linspace(0, 1, 50)[:, None]) % 1 - 0.5)
    train = trains[np.argmax(trains @ np.nan_to_num(trace.values - mean))]
    ax = style.axes(ax)
    ax.plot(seconds, trace, label=f"trace {cell}", **style.line(0, linewidth=0.7))
    size = f"{amplitude:.2g} {style.unit_of(fitted[0])} every {period:.1f} s"
    ax.plot(seconds, mean + train, label=f"mean ramp: {size}", **style.line(1))
    return style.finish(ax, f"Seconds from {np.datetime64(time, 'm')} UTC", style.label(trace), "ramps")


def lag_covariance(
    fast: xr.Dataset, name: str, time: Any, *, seconds: float = 1800, widest: float = 5, ax: Axes | None = None
) -> Axes:
    """The covariance of a scalar with the vertical wind against lag, whose peak shows how late the scalar is.

    The wind is the sonic's own W, and nothing is rotated or despiked, so the peak's height is not the flux. A positive
    lag means that the scalar is late. There is a line for each height and sensor, up to eight.

    Parameters
    ----------
    fast
        A fast stream with W and the scalar at the same height and sensor.
    name
        The scalar, such as "CO2_DENSITY".
    time
        The start of the stretch in UTC, such as "2024-06-21 11:00".
    seconds
        The length of the stretch [s].
    widest
        The largest lag to either side [s]. It is cut to a quarter of the stretch.
    ax
        Matplotlib axes to draw on; by default new ones.

    Returns
    -------
    matplotlib.axes.Axes
        With the lag [s] across, and the covariance up in m s-1 times the scalar's unit.

    Examples
    --------
    The simulated gas is delayed here by three samples, which is 0.3 s.

    >>> import fluxkit
    >>> fast = fluxkit.simulated("fast").sel(height=[3])
    >>> fast["CO2_DENSITY"] = fast["CO2_DENSITY"].shift(time=3)
    >>> ax = fluxkit.plot.lag_covariance(fast, "CO2_DENSITY", "2024-06-21 11:00")
    >>> ax.get_legend_handles_labels()[1]
    ['3 m: peak at 0.3 s']
    """
    wind, scalar = (_samples(fast, one, time, seconds) for one in ("W", name))
    ax, interval = style.axes(ax), _seconds(wind)[1]
    most = min(round(widest / interval), wind.sizes["time"] // 4)
    lags = np.arange(-most, most + 1)
    for number, (cell, where) in enumerate(style.cells(scalar.where(wind.notnull()))):
        w, x = (one.values - np.nanmean(one.values) for one in (wind.sel(where), scalar.sel(where)))
        covariances = np.array([np.nanmean((w * np.roll(x, -lag))[most : len(w) - most]) for lag in lags])
        peak = interval * lags[np.nanargmax(abs(covariances))]
        ax.plot(interval * lags, covariances, label=f"{cell}: peak at {peak:.3g} s", **style.line(number))
    y = style.plain(f"Covariance (m s⁻¹ {style.unit_of(scalar)})")
    return style.finish(ax, "Lag (s)", y, f"W and {name}, from {np.datetime64(time, 'm')} UTC")


def spectra(ec: xr.Dataset, name: str = "W", *, ax: Axes | None = None) -> Axes:
    """The ensemble spectrum or cospectrum of a variable, with a line for each class of stability.

    A grey line has the slope of the inertial subrange: -2/3 for a spectrum, and -4/3 for a cospectrum. A curve that
    falls more steeply shows a sensor that loses small eddies, and one that rises shows noise. Both axes are
    logarithmic, so negative values are left out. The plot is for the highest sensor; select from `ec` to see another.

    Parameters
    ----------
    ec
        The result of `fluxkit.eddy_covariance` with ``spectra=True``.
    name
        A variable such as "W", for ENSEMBLE_SPECTRUM_W; or a pair such as "W_T_SONIC", for
        ENSEMBLE_COSPECTRUM_W_T_SONIC.
    ax
        Matplotlib axes to draw on; by default new ones.

    Returns
    -------
    matplotlib.axes.Axes
        With ``n (z - d) / U`` [1] across, where n is the frequency, z - d the height above the displacement height
        and U the wind speed. Up is n times the spectral density, over the variance or covariance [1].

    Examples
    --------
    >>> import fluxkit
    >>> ec = fluxkit.eddy_covariance(fluxkit.simulated("fast").sel(height=[3]), spectra=True)
    >>> ax = fluxkit.plot.spectra(ec, "W_T_SONIC")
    >>> ax.get_legend_handles_labels()[1]
    ['unstable', '-4/3 slope']
    """
    is_cospectrum = name.startswith("W_")
    kind = "cospectrum" if is_cospectrum else "spectrum"
    key = f"ENSEMBLE_{kind.upper()}_{name}"
    held = [
        str(one).partition("SPECTRUM_")[2] for one in ec if str(one).startswith("ENSEMBLE_") and "SPECTRUM_" in str(one)
    ]
    values = style.variable(
        ec, key, f"choose from {', '.join(held)}" if held else "run eddy_covariance with spectra=True"
    )
    cell, where = style.top_cell(values)
    ax, values = style.axes(ax), values.sel(where)
    for number, (stability, which) in enumerate(style.cells(values, ("stability",))):
        # The lowest bins are narrower than the spacing of the frequencies, so some are empty.
        curve = values.sel(which).dropna("scaled_frequency")
        ax.loglog(curve["scaled_frequency"], curve.where(curve > 0), label=stability, marker=".", **style.line(number))
    inertial, power = np.array([1.0, 10.0]), -4 / 3 if is_cospectrum else -2 / 3
    slope = f"{round(3 * power)}/3 slope"
    ax.loglog(inertial, 0.5 * float(values.max()) * inertial**power, color="0.4", linewidth=0.7, label=slope)
    y = "n Co(n) / covariance" if is_cospectrum else "n S(n) / variance"
    return style.finish(ax, "n (z - d) / U", y, f"{kind} of {name}, {cell}")
