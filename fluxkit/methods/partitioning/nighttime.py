"""Respiration from the nights, and photosynthesis as the rest (Reichstein et al. 2005)."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from fluxkit.engine.fields import Fields
from fluxkit.engine.outputs import Classes, Origins, Output, labelled, quality_carried
from fluxkit.engine.readings import doubts_in, doubts_of_fit
from fluxkit.engine.systems import Systems
from fluxkit.errors import warn
from fluxkit.methods.partitioning.options import PartitioningOptions
from fluxkit.methods.partitioning.respiration import (
    FAR,
    FARTHEST,
    Values,
    exchange_to_fit,
    fit_sensitivity,
    fit_statistics,
    nights,
    temperatures,
    wild_nights,
)
from fluxkit.methods.shared.long_gaps import CHANGE_AT_ANY_TIME, LONG_GAP
from fluxkit.methods.shared.standing import with_moves_bridged
from fluxkit.model.flags import Flag
from fluxkit.model.origins import Origin
from fluxkit.model.quality import FILL_CLASSES
from fluxkit.physics.ecosystem import lloyd_taylor_exponent

_SENSITIVITIES = np.arange(29.5, 451, 0.5)  # K; a best fit at either end is out of range
_FEWEST_POINTS = 6
_BEST_FITS = 3
_TRIMMED = 5  # percent of the residuals, at each end
_WINDOW, _STEP = 7, 4  # days, for the fits of the base rate
# Leaves take up about 0.1 umol of CO2 for each joule of dim light, so this hides a tenth of a usual respiration.
_SUNLIT = 2.0  # W m-2, as the mean over a window's periods


class _BaseRate(NamedTuple):
    """Respiration at 15 degC, for each period."""

    rate: Values
    error: Values
    gap_error: Values
    """Shared by the periods between two fits that lie far apart."""
    distance: Values
    """In days, to the nearest fit."""
    sunlit: Values
    """Above 0 where it rests on a fit to sunlit periods."""


class _NightFit(NamedTuple):
    e0: float
    base: _BaseRate
    used: int
    left_out: int
    rmse: float
    """Of the modelled respiration against the nights that were used."""


def partition_by_night(fields: Fields, options: PartitioningOptions) -> xr.Dataset:
    reading, measured = exchange_to_fit(fields, options)
    exchange, systems, weather = reading.values, Systems.of(reading, fields), fields.aside()
    is_night, light = nights(fields.aside(), exchange, options)
    if options.after_sunset and (fields.site.latitude is None or fields.site.longitude is None):
        warn("dusk counts as night, which lowers RECO; give the site's `latitude` and `longitude`")
    driver, temperature = temperatures(weather, exchange, options.temperature)

    days = np.arange(fields.time.size) / fields.periods.per_day
    series = np.array([systems.gathered(values) for values in (driver, measured.where(is_night), light)])
    has_flux = systems.gathered(measured.notnull()).values
    fits = [_fit_system(days, series[..., n], has_flux[:, n], options) for n in range(systems.count)]
    sensitivity = xr.DataArray([fit.e0 for fit in fits], dims="system")
    e0 = systems.scattered(sensitivity)
    base, error, gap_error, distance, sunlit = (
        systems.scattered(systems.stands.copy(data=part)) for part in np.stack([fit.base for fit in fits], axis=-1)
    )

    response = np.exp(e0 * lloyd_taylor_exponent(temperature.values))
    respiration = base * response
    flag = Flag({"no_temperature": temperature.isnull(), "no_e0": e0.isnull(), "no_nights_near": base.isnull()})
    flag = flag.also(interpolated_over_weeks=(distance > FAR) & base.notnull())
    doubts = Flag({"fitted_in_sunlight": sunlit > 0}) | doubts_in(weather.used, exchange)
    doubts |= doubts_of_fit(fields.used, measured.notnull() & is_night)
    outputs: dict[str, Output] = {
        "RECO": respiration,
        "RECO_FLAG": flag | doubts,
        "RECO_UNCERTAINTY": error * response,
        "RECO_GAP_UNCERTAINTY": gap_error * response,
        "GPP": respiration - exchange,
        "GPP_FLAG": flag.also(no_nee=exchange.isnull()) | doubts,
        "RECO_REFERENCE": base,
        "E0": systems.at_every_place(sensitivity),
        **dict.fromkeys(["RECO_ORIGIN", "GPP_ORIGIN", "RECO_REFERENCE_ORIGIN"], Origins.always(Origin.MODELLED)),
    }
    statistics = [(fit.used, fit.left_out, fit.rmse) for fit in fits]
    outputs |= fit_statistics(statistics, systems, "night periods in the fits of respiration")
    outputs |= quality_carried(reading, "GPP")
    if "fill_class" in reading.beside:
        outputs["GPP_QC"] = Classes(reading.companion("fill_class"), FILL_CLASSES, "quality of the NEE behind GPP")
    return labelled(outputs, fields, with_moves_bridged(reading, systems), {"RECO": []})


def _fit_system(days: Values, series: Values, has_flux: NDArray[np.bool_], options: PartitioningOptions) -> _NightFit:
    """E0 and the base rate, from rows of temperature, night-time NEE and light."""
    rows = np.vstack([days, series])
    rows = rows[:, np.isfinite(rows).all(axis=0)]
    wild = wild_nights(*rows[:3])
    rows = rows[:, ~wild]
    e0, e0_is_sunlit = options.e0, False
    if e0 is None:
        e0, e0_is_sunlit = _sensitivity(rows, options.min_temperature_range)
    base = _base_rate(rows, e0, days, e0_is_sunlit)
    if (base.sunlit > 0).any():
        warn(
            "RECO and GPP are too low at times (see RECO_FLAG), since the periods taken as night had light for "
            "photosynthesis; leave `night_radiation` and `after_sunset` at their defaults, and give the site's "
            "`latitude` and `longitude`"
        )
    if has_flux[(base.distance > FAR) | (rows.shape[1] < _FEWEST_POINTS)].any():
        warn(
            "too few measured nights at times, where RECO is interpolated or empty (see RECO_FLAG). Under a midnight "
            "sun the night-time method does not apply, so use `model: daytime`; elsewhere, look for long gaps in NEE, "
            "TA or the light, and check that the radiometer reads below `night_radiation` in the dark"
        )
    elif np.isnan(e0) and rows.size:
        warn("no 15-day window gives E0, so RECO and GPP are empty; lower `min_temperature_range`, or give `e0`")
    residuals = rows[2] - np.interp(rows[0], days, base.rate) * np.exp(e0 * lloyd_taylor_exponent(rows[1]))
    rmse = np.sqrt(np.nansum(residuals**2) / np.isfinite(residuals).sum())
    return _NightFit(e0, base, rows.shape[1], int(wild.sum()), rmse)


def _windows(rows: Values, width: int, step: int) -> Iterator[Values]:
    days = rows[0]
    for centre in np.arange(0, days[-1] + step, step) if days.size else ():
        first, stop = np.searchsorted(days, [centre - width / 2, centre + width / 2])
        if stop - first >= _FEWEST_POINTS:
            yield rows[:, first:stop]


def _sensitivity(rows: Values, least_range: float) -> tuple[float, bool]:
    """E0, and whether it rests on sunlit windows for want of dark ones."""
    dark: list[tuple[float, float]] = []
    sunlit: list[tuple[float, float]] = []
    for _, temperature, flux, light in _windows(rows, 15, 5):
        if np.ptp(temperature) >= least_range:
            warmth = lloyd_taylor_exponent(temperature)
            residuals = fit_sensitivity(warmth, flux, _SENSITIVITIES)[2]
            low, high = np.percentile(residuals, [_TRIMMED, 100 - _TRIMMED])
            kept = (residuals >= low) & (residuals <= high)
            e0, error, _ = fit_sensitivity(warmth[kept], flux[kept], _SENSITIVITIES)
            if _SENSITIVITIES[0] < e0 < _SENSITIVITIES[-1] and error < e0 / 2:
                (sunlit if light.mean() > _SUNLIT else dark).append((error, e0))
    best = sorted(dark or sunlit)[:_BEST_FITS]
    return (float(np.mean([e0 for _, e0 in best])), not dark) if best else (np.nan, False)


def _base_rate(rows: Values, e0: float, days: Values, e0_is_sunlit: bool) -> _BaseRate:
    """From fits to short windows, joined by straight lines."""
    fits = []
    for when, temperature, flux, light in _windows(rows, _WINDOW, _STEP):
        response = np.exp(e0 * lloyd_taylor_exponent(temperature))
        if (rate := response @ flux / (response @ response)) >= 0:
            variance = ((flux - rate * response) ** 2).sum() / (len(flux) - 1) / (response @ response)
            fits.append((when.mean(), rate, np.sqrt(variance), e0_is_sunlit or light.mean() > _SUNLIT))
    if not fits:
        unknown = np.full(len(days), np.nan)
        # Given an E0, it is nights that are lacking.
        distance = unknown if np.isnan(e0) else np.full(len(days), np.inf)
        return _BaseRate(unknown, unknown, unknown, distance, unknown)
    centres, rates, errors, sunlit = np.array(fits).T
    following = np.searchsorted(centres, days)
    earlier, later = (index.clip(0, len(fits) - 1) for index in (following - 1, following))
    distance = np.minimum(abs(days - centres[earlier]), abs(days - centres[later]))
    in_gap = centres[later] - centres[earlier] >= _STEP + LONG_GAP
    gap_error = np.where(in_gap, CHANGE_AT_ANY_TIME * abs(rates[later] - rates[earlier]), 0)

    def if_near(values: Values) -> Values:
        return np.where(distance <= FARTHEST, values, np.nan)

    rate, error, share = (if_near(np.interp(days, centres, values)) for values in (rates, errors, sunlit))
    return _BaseRate(rate, error, if_near(gap_error), distance, share)
