"""Respiration from the nights, and photosynthesis as the rest (Reichstein et al. 2005)."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Annotated, Literal

import numpy as np
import xarray as xr
from numpy.typing import NDArray
from pydantic import Field

from fluxkit.engine.declaring import Method, Options
from fluxkit.engine.fields import Fields
from fluxkit.engine.graph.computation import Computation, over_campaign
from fluxkit.engine.inputs import Inputs
from fluxkit.engine.outputs import Classes, Origins, Output, labelled
from fluxkit.engine.readings import doubts_of_fit
from fluxkit.engine.systems import Systems
from fluxkit.errors import warn
from fluxkit.methods.shared.daylight import LIGHT, sun_is_down, sunlight
from fluxkit.methods.shared.exchange import NightOptions, net_exchange
from fluxkit.model.flags import Flag
from fluxkit.model.origins import Origin
from fluxkit.model.quality import FILL_CLASSES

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


def partitioning(inputs: Inputs, options: PartitioningOptions) -> Computation:
    """RECO and GPP. Fits use measured nights only; GPP has gaps unless the first input with NEE holds NEE_F."""
    temperatures = (f"{options.temperature}_F", options.temperature)
    inputs.require({"NEE_F or NEE or FC": "", " or ".join(temperatures): "", " or ".join(LIGHT): ""})
    form = str(inputs.first_form("NEE_F", "NEE", "FC"))
    return over_campaign(_partition, inputs.fields([form, "SC", *temperatures, *LIGHT], inputs.span_of(form)), options)


def _partition(fields: Fields, options: PartitioningOptions) -> xr.Dataset:
    reading = fields.reading("NEE_F") if "NEE_F" in fields else net_exchange(fields)
    exchange, measured, systems = reading.values, reading.measured, Systems.of(reading, fields)
    if reading.origins == {Origin.FILLED}:
        warn("NEE_F comes without NEE_QC, so filled values enter the fits; map that too, or NEE")
        measured = exchange
    at_night = measured.where(sunlight(fields.aside(), exchange) < options.night_radiation)
    if options.after_sunset:
        if fields.site.latitude is None or fields.site.longitude is None:
            warn("dusk counts as night, which lowers RECO; give the site's `latitude` and `longitude`")
        else:
            at_night = at_night.where(sun_is_down(fields, fields.site.latitude, fields.site.longitude))
    weather = fields.aside()
    observed = weather.at_or_nan(options.temperature, exchange)
    temperature = weather.at_or_nan(f"{options.temperature}_F", exchange).fillna(observed)
    driver = observed if options.temperature in fields else temperature

    days = np.arange(fields.time.size) / fields.periods.per_day
    driver, at_night, measured = map(systems.gathered, (driver, at_night, measured))
    e0, base, error, distance = (xr.full_like(at_night, np.nan) for _ in range(4))
    for system in range(systems.count):
        rows = np.stack([days, driver.values[:, system], at_night.values[:, system]])
        rows = rows[:, np.isfinite(rows).all(axis=0)]
        value = _sensitivity(rows, options.min_temperature_range) if options.e0 is None else options.e0
        e0[:, system] = value
        base[:, system], error[:, system], distance[:, system] = _base_rate(rows, value, days)
        is_far = (distance.values[:, system] > _FAR) | (rows.shape[1] < _FEWEST_POINTS)
        if np.isfinite(measured.values[is_far, system]).any():
            warn(
                "too few measured nights at times, where RECO is interpolated or empty (see RECO_FLAG); under a "
                "midnight sun, set `after_sunset: false` and raise `night_radiation`"
            )
        elif np.isnan(value) and rows.size:
            warn("no 15-day window gives E0, so RECO and GPP are empty; lower `min_temperature_range`, or give `e0`")

    sensitivity = systems.at_every_place(e0.isel(time=0, drop=True))
    e0, base, error, distance = map(systems.scattered, (e0, base, error, distance))
    response = np.exp(e0 * _warmth(temperature.values))
    respiration = base * response
    flag = Flag({"no_temperature": temperature.isnull(), "no_e0": e0.isnull(), "no_nights_near": base.isnull()})
    flag = flag.also(interpolated_over_weeks=(distance > _FAR) & base.notnull())
    learnt = doubts_of_fit(fields.used, systems.scattered(at_night.notnull()))
    outputs: dict[str, Output] = {
        "RECO": respiration,
        "RECO_FLAG": flag | learnt,
        "RECO_UNCERTAINTY": error * response,
        "GPP": respiration - exchange,
        "GPP_FLAG": flag.also(no_nee=exchange.isnull()) | learnt,
        "RECO_REFERENCE": base,
        "E0": sensitivity,
        **dict.fromkeys(["RECO_ORIGIN", "GPP_ORIGIN", "RECO_REFERENCE_ORIGIN"], Origins.always(Origin.MODELLED)),
    }
    if "fill_class" in reading.beside:
        outputs["GPP_QC"] = Classes(reading.companion("fill_class"), FILL_CLASSES, "quality of the NEE behind GPP")
    present = replace(reading, stands=systems.scattered(systems.stands).values)
    return labelled(outputs, fields, present, {"RECO": []})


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
