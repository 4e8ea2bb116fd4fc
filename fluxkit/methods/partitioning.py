"""Respiration from the nights, and photosynthesis as the rest (Reichstein et al. 2005)."""

from collections.abc import Iterator
from typing import Annotated, Literal, NamedTuple

import numpy as np
import xarray as xr
from numpy.typing import NDArray
from pydantic import Field

from fluxkit.engine.declaring import Method, Options
from fluxkit.engine.fields import Fields
from fluxkit.engine.graph.computation import Computation, over_campaign
from fluxkit.engine.inputs import Inputs
from fluxkit.engine.outputs import Classes, Origins, Output, Quantity, labelled, quality_carried
from fluxkit.engine.readings import doubts_in, doubts_of_fit
from fluxkit.engine.systems import Systems
from fluxkit.errors import warn
from fluxkit.methods.shared.daylight import LIGHT, NIGHT_RADIATION, sound_sunlight, sun_is_known_down
from fluxkit.methods.shared.exchange import NightOptions, net_exchange
from fluxkit.methods.shared.long_gaps import CHANGE_AT_ANY_TIME, LONG_GAP
from fluxkit.methods.shared.standing import with_moves_bridged
from fluxkit.methods.shared.stuck import StuckOptions, without_stuck
from fluxkit.methods.shared.wild import find_wild_at_night
from fluxkit.model.flags import Flag
from fluxkit.model.origins import Origin
from fluxkit.model.quality import FILL_CLASSES

_REFERENCE, _ZERO = 288.15, 227.13  # K
_SENSITIVITIES = np.arange(29.5, 451, 0.5)  # K; a best fit at either end is out of range
_FEWEST_POINTS = 6
_BEST_FITS = 3
_TRIMMED = 5  # percent of the residuals, at each end
_FAR, _FARTHEST = 7.0, 30.0  # days from a fitted window
_SCREENED = 30  # days, over which the scatter of NEE is taken as steady
_WINDOW, _STEP = 7, 4  # days, for the fits of the base rate
# Leaves take up about 0.1 umol of CO2 for each joule of dim light, so this hides a tenth of a usual respiration.
_SUNLIT = 2.0  # W m-2, as the mean over a window's periods

Values = NDArray[np.float64]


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


class PartitioningOptions(StuckOptions, NightOptions, Options):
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
    if "NEE_F" in fields:
        reading = without_stuck(fields.reading("NEE_F"), fields, options.stuck_periods)
    else:
        reading = net_exchange(fields, options.stuck_periods)
    exchange, measured, systems = reading.values, reading.measured, Systems.of(reading, fields)
    if reading.origins == {Origin.FILLED}:
        warn("NEE_F comes without NEE_QC, so filled values enter the fits; map that too, or NEE")
        measured = exchange
    is_night, light = _nights(fields.aside(), exchange, options)
    weather = fields.aside()
    observed = weather.at_or_nan(options.temperature, exchange)
    temperature = weather.at_or_nan(f"{options.temperature}_F", exchange).fillna(observed)
    driver = observed if options.temperature in fields else temperature

    days = np.arange(fields.time.size) / fields.periods.per_day
    series = np.array([systems.gathered(values) for values in (driver, measured.where(is_night), light)])
    has_flux = systems.gathered(measured.notnull()).values
    fits = [_fit_system(days, series[..., n], has_flux[:, n], options) for n in range(systems.count)]
    sensitivity = xr.DataArray([fit.e0 for fit in fits], dims="system")
    e0 = systems.scattered(sensitivity)
    base, error, gap_error, distance, sunlit = (
        systems.scattered(systems.stands.copy(data=part)) for part in np.stack([fit.base for fit in fits], axis=-1)
    )

    response = np.exp(e0 * _warmth(temperature.values))
    respiration = base * response
    flag = Flag({"no_temperature": temperature.isnull(), "no_e0": e0.isnull(), "no_nights_near": base.isnull()})
    flag = flag.also(interpolated_over_weeks=(distance > _FAR) & base.notnull())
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
    quality = {
        "RECO_FIT_N": ([fit.used for fit in fits], "1", "number of night periods in the fits of respiration"),
        "RECO_FIT_LEFT_OUT": ([fit.left_out for fit in fits], "1", "number of wild periods left out of those fits"),
        "RECO_FIT_RMSE": ([1e6 * fit.rmse for fit in fits], "umol m-2 s-1", "root-mean-square residual of those fits"),
    }
    for name, (by_system, unit, words) in quality.items():
        outputs[name] = Quantity(systems.at_every_place(xr.DataArray(by_system, dims="system")), unit, words)
    outputs |= quality_carried(reading, "GPP")
    if "fill_class" in reading.beside:
        outputs["GPP_QC"] = Classes(reading.companion("fill_class"), FILL_CLASSES, "quality of the NEE behind GPP")
    return labelled(outputs, fields, with_moves_bridged(reading, systems), {"RECO": []})


def _nights(fields: Fields, axes: xr.DataArray, options: PartitioningOptions) -> tuple[xr.DataArray, xr.DataArray]:
    """The periods that count as night, and the light that leaves have in each."""
    light, sun_is_down = sound_sunlight(fields, axes), sun_is_known_down(fields)
    is_night = light < options.night_radiation
    if options.after_sunset and (fields.site.latitude is None or fields.site.longitude is None):
        warn("dusk counts as night, which lowers RECO; give the site's `latitude` and `longitude`")
    elif options.after_sunset:
        is_night &= sun_is_down
    # With the sun down, a small reading is the radiometer's offset.
    return is_night, light.clip(min=0).where(~(sun_is_down & (light < NIGHT_RADIATION)), 0)


def _fit_system(days: Values, series: Values, has_flux: NDArray[np.bool_], options: PartitioningOptions) -> _NightFit:
    """E0 and the base rate, from rows of temperature, night-time NEE and light."""
    rows = np.vstack([days, series])
    rows = rows[:, np.isfinite(rows).all(axis=0)]
    months = np.split(rows, np.flatnonzero(np.diff(rows[0] // _SCREENED)) + 1, axis=1)
    wild = np.concatenate([find_wild_at_night(flux, temperature) for _, temperature, flux, _ in months])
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
    if has_flux[(base.distance > _FAR) | (rows.shape[1] < _FEWEST_POINTS)].any():
        warn(
            "too few measured nights at times, where RECO is interpolated or empty (see RECO_FLAG). Under a midnight "
            "sun the night-time method does not apply; elsewhere, check that the radiometer reads below "
            "`night_radiation` in the dark"
        )
    elif np.isnan(e0) and rows.size:
        warn("no 15-day window gives E0, so RECO and GPP are empty; lower `min_temperature_range`, or give `e0`")
    residuals = rows[2] - np.interp(rows[0], days, base.rate) * np.exp(e0 * _warmth(rows[1]))
    rmse = np.sqrt(np.nansum(residuals**2) / np.isfinite(residuals).sum())
    return _NightFit(e0, base, rows.shape[1], int(wild.sum()), rmse)


def _warmth(temperature: Values) -> Values:
    """What E0 multiplies in Lloyd and Taylor's exponent. Respiration has ceased at their zero."""
    return 1 / (_REFERENCE - _ZERO) - 1 / np.maximum(temperature - _ZERO, 1e-3)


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
            warmth = _warmth(temperature)
            residuals = _fit(warmth, flux)[2]
            low, high = np.percentile(residuals, [_TRIMMED, 100 - _TRIMMED])
            kept = (residuals >= low) & (residuals <= high)
            e0, error, _ = _fit(warmth[kept], flux[kept])
            if _SENSITIVITIES[0] < e0 < _SENSITIVITIES[-1] and error < e0 / 2:
                (sunlit if light.mean() > _SUNLIT else dark).append((error, e0))
    best = sorted(dark or sunlit)[:_BEST_FITS]
    return (float(np.mean([e0 for _, e0 in best])), not dark) if best else (np.nan, False)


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


def _base_rate(rows: Values, e0: float, days: Values, e0_is_sunlit: bool) -> _BaseRate:
    """From fits to short windows, joined by straight lines."""
    fits = []
    for when, temperature, flux, light in _windows(rows, _WINDOW, _STEP):
        response = np.exp(e0 * _warmth(temperature))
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
        return np.where(distance <= _FARTHEST, values, np.nan)

    rate, error, share = (if_near(np.interp(days, centres, values)) for values in (rates, errors, sunlit))
    return _BaseRate(rate, error, if_near(gap_error), distance, share)


METHOD = Method(partitioning, PartitioningOptions)
