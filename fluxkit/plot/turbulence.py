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
    """A raw trace with the ramps that `surface_renewal` fitted to its period, at the highest sensor.

    `time` is the period's start in UTC; by default that of the steepest ramps. The fit gives the mean amplitude and
    period but no timing, so the train is shifted to match the trace best.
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
    ax.plot(seconds, mean + train, label=f"mean ramp: {amplitude:.2g} every {period:.3g} s", **style.line(1))
    return style.finish(ax, f"Seconds from {np.datetime64(time, 'm')} UTC", style.label(trace), "ramps")


def lag_covariance(
    fast: xr.Dataset, name: str, time: Any, *, seconds: float = 1800, widest: float = 5, ax: Axes | None = None
) -> Axes:
    """The covariance of a scalar with the sonic's own W against lag, over `seconds` from `time` in UTC.

    It is neither rotated nor despiked. A positive lag, of up to `widest` seconds, means that the scalar is late.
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
    """The ensemble spectrum of a variable ("W"), or cospectrum ("W_T_SONIC"), by stability at the highest sensor."""
    is_cospectrum = name.startswith("W_")
    key = f"ENSEMBLE_{'CO' * is_cospectrum}SPECTRUM_{name}"
    held = [
        str(one).partition("SPECTRUM_")[2] for one in ec if str(one).startswith("ENSEMBLE_") and "SPECTRUM_" in str(one)
    ]
    values = style.variable(
        ec, key, f"choose from {', '.join(held)}" if held else "run eddy_covariance with spectra=True"
    )
    cell, where = style.top_cell(values)
    ax, values, frequency = style.axes(ax), values.sel(where), values["scaled_frequency"].values
    for number, (stability, which) in enumerate(style.cells(values, ("stability",))):
        curve = values.sel(which)
        ax.loglog(frequency, curve.where(curve > 0), label=stability, marker=".", **style.line(number))
    inertial, power = np.array([1.0, 10.0]), -4 / 3 if is_cospectrum else -2 / 3
    slope = f"{round(3 * power)}/3 slope"
    ax.loglog(inertial, 0.5 * float(values.max()) * inertial**power, color="0.4", linewidth=0.7, label=slope)
    y = "n Co(n) / covariance" if is_cospectrum else "n S(n) / variance"
    return style.finish(ax, "n (z - d) / U", y, f"{'co' * is_cospectrum}spectrum of {name} {cell}")
