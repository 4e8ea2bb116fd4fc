"""What a first pass over the whole campaign teaches: the planes of the mean wind, and the gases' usual lags."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from fluxkit.engine.cleaning import Cleaning
from fluxkit.engine.reducing import Samples, Statistics, record_type
from fluxkit.errors import warn
from fluxkit.kernels.moments import count_and_mean
from fluxkit.methods.eddy_covariance.equipment import gas_eras, sonic_eras
from fluxkit.methods.eddy_covariance.moments import Moments, Periods
from fluxkit.methods.eddy_covariance.options import EddyCovarianceOptions
from fluxkit.methods.eddy_covariance.samples.covariances import (
    LAG_SPREAD,
    LAG_WINDOW,
    OFF_PLANE,
    PLANE,
    PLANE_QUALITY,
    WIND,
)
from fluxkit.methods.eddy_covariance.samples.sonic import true_wind
from fluxkit.methods.eddy_covariance.spectra import Bins
from fluxkit.methods.shared.mounting import Mounting
from fluxkit.methods.shared.wild import find_wild

FEWEST_FOR_PLANE = 12
FEWEST_FOR_LAG = 8
HUMIDITY_EDGES = (0.2, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9)

_CALM = 0.3  # m s-1
#: Winds that lie nearly along one line say nothing of the plane's tilt across it.
_LEAST_SPREAD = 0.03
_NEAR_PLANE = 0.15  # m s-1; a mean w within this of the plane is never wild
_WELL_MIXED_USTAR = 0.15  # m s-1
_CLEAR_CORRELATION = 0.15
_LAG_FAULTS = ("lag_at_edge", "lag_not_significant", "stronger_elsewhere")


@dataclass(frozen=True)
class MeanWind:
    cleaning: Cleaning

    @property
    def variables(self) -> tuple[str, ...]:
        return WIND

    @property
    def dtype(self) -> np.dtype[np.void]:
        return record_type("count", *WIND)

    def __call__(self, samples: Samples, given: Statistics) -> Statistics:
        wind = true_wind({name: self.cleaning(name, samples[name]).samples for name in WIND}, given)
        gaps = 0 * sum(wind)
        found = {name: count_and_mean(x + gaps) for name, x in zip(WIND, wind, strict=True)}
        return {"count": found["W"][0]} | {name: mean for name, (_, mean) in found.items()}


def fit_planes(
    means: NDArray[np.void], mounting: Mounting, bins: Bins, options: EddyCovarianceOptions
) -> dict[str, Periods]:
    """For each period, the slopes of w against u and v over its sector and dates, and their quality; NaN if unknown."""
    u, v, w = (means[name] for name in WIND)
    direction = mounting.wind_direction(u, v, unknown_bearing=0)
    dates = np.sort(np.array(options.planar_fit_dates, "M8[ns]"))
    era = np.searchsorted(dates, mounting.local_times, "right") + (len(dates) + 1) * sonic_eras(mounting)
    group = np.where(np.isnan(direction), np.nan, era * len(options.sector_starts) + options.sector_of(direction))
    is_excluded = options.exclusions(direction, mounting.local_times, bins.period).raised
    sound = (means["count"] >= options.min_coverage * bins.samples) & ~is_excluded
    slopes, quality, is_wild = np.full((len(u), 2), np.nan), np.full((len(u), 3), np.nan), np.zeros(len(u), bool)
    design = np.column_stack([u, v, np.ones_like(u)] if options.planar_fit_intercept else [u, v])
    for number in np.unique(group[sound]):
        offered = (group == number) & sound & (np.hypot(u, v) > _CALM)
        is_wild[offered] = find_wild(w[offered], u[offered], v[offered], least=_NEAR_PLANE)
        used = offered & ~is_wild
        if used.sum() >= FEWEST_FOR_PLANE and np.linalg.eigvalsh(np.cov(u[used], v[used]))[0] > _LEAST_SPREAD**2:
            plane = np.linalg.lstsq(design[used], w[used])[0]
            misfit = np.sqrt(np.mean((design[used] @ plane - w[used]) ** 2))
            slopes[group == number], quality[group == number] = plane[:2], (used.sum(), is_wild[offered].sum(), misfit)
    if lacking := int((sound & np.isnan(slopes[:, 0])).sum()):
        warn(
            f"{lacking} periods at {mounting.latest.cell} have no plane, which takes {FEWEST_FOR_PLANE} periods of "
            "varied wind, and were double-rotated; use fewer `planar_fit_sectors`"
        )
    return dict(zip((*PLANE, *PLANE_QUALITY, OFF_PLANE), (*slopes.T, *quality.T, is_wild.astype(float)), strict=True))


def humidity_class(relative_humidity: Periods) -> NDArray[np.int64]:
    """-1 where it is unknown."""
    return np.where(np.isnan(relative_humidity), -1, np.digitize(relative_humidity, HUMIDITY_EDGES))


def usual_lag(seen: Periods, step: float) -> tuple[tuple[float, float, float], float]:
    """A window of three robust standard deviations about the median, which is its default; and that deviation."""
    usual = float(np.median(seen))
    spread = 1.4826 * float(np.median(np.abs(seen - usual)))
    reach = max(3 * spread, 2 * step)
    return (usual - reach, usual + reach, usual), spread


def learn_windows(
    moments: Moments, relative_humidity: Periods, mounting: Mounting, windows: Mapping[str, Periods]
) -> dict[str, Periods]:
    """From the well-mixed periods with a clear peak."""
    learnt, step = dict(windows), moments.reducer.interval
    is_mixed = np.hypot(moments.with_w("U"), moments.with_w("V")) > _WELL_MIXED_USTAR**2
    for gas in moments.reducer.gases:
        keys = [f"{gas.name}.{end}" for end in LAG_WINDOW]
        correlation = moments.with_w(gas.name) / np.sqrt(moments.variance("W") * moments.variance(gas.name))
        is_found = sum(moments.raw(gas.name, fault) for fault in _LAG_FAULTS) == 0
        clear = is_mixed & (np.abs(correlation) > _CLEAR_CORRELATION) & is_found
        lag, ends = moments.raw(gas.name, "lag"), np.stack([windows[key] for key in keys])
        era_numbers = gas_eras(mounting, gas.name)
        eras = [era_numbers == number for number in np.unique(era_numbers)]
        classes = humidity_class(relative_humidity)
        # Later groups override earlier ones, so a class with too few periods keeps the window of all classes.
        by_humidity = [era & (classes == n) for era in eras for n in range(len(HUMIDITY_EDGES) + 1)]
        is_searched, is_learnt, spreads = ends[0] < ends[1], False, np.full(len(lag), np.nan)
        for group in eras + by_humidity if gas.clings_to_tube else eras:
            if len(seen := lag[group & clear]) >= FEWEST_FOR_LAG:
                window, spreads[group & is_searched] = usual_lag(seen, step)
                ends[:, group & is_searched], is_learnt = np.array(window)[:, np.newaxis], True
        if not is_learnt and is_searched.any() and np.isfinite(correlation).any():
            place = f"{gas.name} at {mounting.latest.cell}"
            warn(f"{place} has under {FEWEST_FOR_LAG} periods with a clear peak, so its lag window stays as it was")
        learnt |= dict(zip(keys, ends, strict=True)) | {f"{gas.name}.{LAG_SPREAD}": spreads}
    return learnt
