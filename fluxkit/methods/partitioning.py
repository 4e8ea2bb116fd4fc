"""Respiration from the nights, and photosynthesis as the rest (Reichstein et al. 2005)."""

from collections.abc import Iterator
from typing import Annotated, Literal

import numpy as np
import xarray as xr
from numpy.typing import NDArray
from pydantic import Field

from fluxkit.engine.declaring import Method, Options
from fluxkit.engine.deferring import defer
from fluxkit.engine.fields import Fields
from fluxkit.engine.inputs import Inputs
from fluxkit.engine.outputs import Classes, Output, labelled
from fluxkit.errors import warn
from fluxkit.methods.shared.daylight import LIGHT, sun_is_down, sunlight
from fluxkit.methods.shared.exchange import FILL_CLASSES, NightOptions, net_exchange
from fluxkit.model.flags import Flag

_REFERENCE, _ZERO = 288.15, 227.13  # K
_SENSITIVITIES = np.arange(29.5, 451, 0.5)  # K; a best fit at either end is out of range
_FEWEST_POINTS = 6
_BEST_FITS = 3
_TRIMMED = 5  # percent of the residuals, at each end
_FAR, _FARTHEST = 7.0, 30.0  # days from a fitted window

Values = NDArray[np.float64]


class PartitioningOptions(NightOptions, Options):
    temperature: Literal["TA", "TS"] = "TA"
    """What respiration follows. Its gap-filled form is used if an input has it."""
    min_temperature_range: Annotated[float, Field(gt=0)] = 5.0
    """In K, that the nights of a 15-day window must span to give E0."""
    after_sunset: bool = True
    """Night also needs the sun to be down, since leaves still take up CO2 in a dim dusk."""
    e0: Annotated[float, Field(ge=0, le=1000)] | None = None
    """The temperature sensitivity in K. By default it is fitted."""

    def account(self) -> str:
        e0 = "the mean of the three best 15-day fits" if self.e0 is None else f"{self.e0:g} K"
        return (
            "NEE was partitioned by the night-time method (Reichstein et al. (2005)), with the response of "
            f"Lloyd and Taylor (1994) to {self.temperature} and {e0} as E0."
        )


def partitioning(inputs: Inputs, options: PartitioningOptions) -> xr.Dataset:
    """RECO and GPP. Fits use measured nights only; GPP has gaps unless the first input with NEE holds NEE_F."""
    temperatures = (f"{options.temperature}_F", options.temperature)
    inputs.require({"NEE_F or NEE or FC": "", " or ".join(temperatures): "", " or ".join(LIGHT): ""})
    holder, _ = inputs.first_form("NEE_F", "NEE", "FC")  # type: ignore[misc]
    own = {holder.name: [name for name in ("NEE_F", "NEE_QC", "NEE", "FC") if name in holder]}
    return defer(_partition, inputs.fields(["SC", *temperatures, *LIGHT], inputs.span(holder), named=own), options)


def _partition(fields: Fields, options: PartitioningOptions) -> xr.Dataset:
    exchange = fields.get("NEE_F") if "NEE_F" in fields else net_exchange(fields)
    quality = fields.at_or_nan("NEE_QC", exchange)
    measured = exchange.where(~(quality > 0))
    if "NEE_F" in fields and "NEE_QC" not in fields:
        if "NEE" in fields:
            measured = measured.where(fields.at("NEE", exchange).notnull())
        else:
            warn("NEE_F comes without NEE_QC, so filled values enter the fits; map that too, or NEE")
    at_night = measured.where(sunlight(fields, exchange) < options.night_radiation)
    if options.after_sunset:
        if fields.site.latitude is None or fields.site.longitude is None:
            warn("dusk counts as night, which lowers RECO; give the site's `latitude` and `longitude`")
        else:
            at_night = at_night.where(sun_is_down(fields, fields.site.latitude, fields.site.longitude))
    observed = fields.at_or_nan(options.temperature, exchange)
    temperature = fields.at_or_nan(f"{options.temperature}_F", exchange).fillna(observed)
    driver = observed if options.temperature in fields else temperature

    days = np.arange(fields.time.size) / fields.periods.per_day
    e0, base, error, distance = (fields.full(exchange) for _ in range(4))
    for cell in np.ndindex(exchange.shape[1:]):
        rows = np.stack([days, driver.values[:, *cell], at_night.values[:, *cell]])
        rows = rows[:, np.isfinite(rows).all(axis=0)]
        value = _sensitivity(rows, options.min_temperature_range) if options.e0 is None else options.e0
        e0.values[:, *cell] = value
        base.values[:, *cell], error.values[:, *cell], distance.values[:, *cell] = _base_rate(rows, value, days)
        is_far = (distance.values[:, *cell] > _FAR) | (rows.shape[1] < _FEWEST_POINTS)
        if np.isfinite(measured.values[is_far, *cell]).any():
            warn(
                "too few measured nights at times, where RECO is interpolated or empty (see RECO_FLAG); under a "
                "midnight sun, set `after_sunset: false` and raise `night_radiation`"
            )
        elif np.isnan(value) and rows.size:
            warn("no 15-day window gives E0, so RECO and GPP are empty; lower `min_temperature_range`, or give `e0`")

    response = np.exp(e0 * _warmth(temperature.values))
    respiration = base * response
    flag = Flag({"no_temperature": temperature.isnull(), "no_e0": e0.isnull(), "no_nights_near": base.isnull()})
    flag = flag.also(interpolated_over_weeks=(distance > _FAR) & base.notnull())
    outputs: dict[str, Output] = {
        "RECO": respiration,
        "RECO_FLAG": flag,
        "RECO_UNCERTAINTY": error * response,
        "GPP": respiration - exchange,
        "GPP_FLAG": flag.also(no_nee=exchange.isnull()),
        "RECO_REFERENCE": base,
        "E0": e0.isel(time=0),
    }
    if "NEE_QC" in fields:
        outputs["GPP_QC"] = Classes(quality, FILL_CLASSES, "quality of the NEE behind GPP")
    return labelled(outputs)


def _warmth(temperature: Values) -> Values:
    """What E0 multiplies in Lloyd and Taylor's exponent. Respiration has ceased at their zero."""
    return 1 / (_REFERENCE - _ZERO) - 1 / np.maximum(temperature - _ZERO, 1e-3)


def _windows(rows: Values, width: int, step: int) -> Iterator[Values]:
    days = rows[0]
    for centre in np.arange(0, days[-1] + step, step) if days.size else ():
        first, stop = np.searchsorted(days, [centre - width / 2, centre + width / 2])
        if stop - first >= _FEWEST_POINTS:
            yield rows[:, first:stop]


def _sensitivity(rows: Values, least_range: float) -> float:
    fits = []
    for _, temperature, flux in _windows(rows, 15, 5):
        if np.ptp(temperature) >= least_range:
            warmth = _warmth(temperature)
            residuals = _fit(warmth, flux)[2]
            low, high = np.percentile(residuals, [_TRIMMED, 100 - _TRIMMED])
            kept = (residuals >= low) & (residuals <= high)
            e0, error, _ = _fit(warmth[kept], flux[kept])
            if _SENSITIVITIES[0] < e0 < _SENSITIVITIES[-1] and error < e0 / 2:
                fits.append((error, e0))
    return float(np.mean([e0 for _, e0 in sorted(fits)[:_BEST_FITS]])) if fits else np.nan


def _fit(warmth: Values, flux: Values) -> tuple[float, float, Values]:
    """E0 by least squares, with its standard error and the residuals. For each E0 the base rate is linear."""
    responses = np.exp(np.outer(_SENSITIVITIES, warmth))
    rates = (responses @ flux / (responses**2).sum(axis=1)).clip(0)
    residuals = flux - rates[:, None] * responses
    best = (residuals**2).sum(axis=1).argmin()
    weights = responses[best] ** 2
    information = rates[best] ** 2 * (weights @ warmth**2 - (weights @ warmth) ** 2 / weights.sum())
    variance = (residuals[best] ** 2).sum() / (len(flux) - 2)
    return _SENSITIVITIES[best], np.sqrt(variance / information), residuals[best]


def _base_rate(rows: Values, e0: float, days: Values) -> tuple[Values, Values, Values]:
    """Respiration at 15 degC, its standard error, and the days to the nearest fit.

    The fits are to 7-day windows every 4 days, joined by straight lines.
    """
    fits = []
    for when, temperature, flux in _windows(rows, 7, 4):
        response = np.exp(e0 * _warmth(temperature))
        if (rate := response @ flux / (response @ response)) >= 0:
            variance = ((flux - rate * response) ** 2).sum() / (len(flux) - 1) / (response @ response)
            fits.append((when.mean(), rate, np.sqrt(variance)))
    if not fits:
        return days * np.nan, days * np.nan, days * np.nan
    centres, rates, errors = np.array(fits).T
    following = np.searchsorted(centres, days)
    distance = np.minimum(*(abs(days - centres.take(index, mode="clip")) for index in (following - 1, following)))
    near = np.where(distance <= _FARTHEST, days, np.nan)
    return np.interp(near, centres, rates) + 0 * near, np.interp(near, centres, errors) + 0 * near, distance


METHOD = Method(partitioning, PartitioningOptions)
