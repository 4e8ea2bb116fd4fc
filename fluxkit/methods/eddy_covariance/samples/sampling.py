"""How well a period samples its covariances: steadiness, random error, and the tests of raw data."""

import numpy as np
from numpy.typing import NDArray

from fluxkit.kernels import screening
from fluxkit.kernels.moments import count_and_covariance, lagged_covariance
from fluxkit.kernels.series import block_means, remove_line

Series = NDArray[np.float32]
Periods = NDArray[np.float64]

RAW_STATISTICS = ("skewness", "kurtosis", "empty_bins", "dropout", "mean_step", "variance_step")

_SUBPERIODS = 6
_LONGEST_LAG = 20.0  # s; Finkelstein and Sims's 200 samples at 10 Hz
#: The error comes from the large eddies, so means over this many seconds give it at a fraction of the work.
_BLOCK = 0.25
_HISTOGRAM_WINDOW = 1000
_HAAR_WINDOW = 300.0  # s


def covariance_of_subperiods(w: Series, x: Series) -> Periods:
    """The mean of the covariances within each sixth of the period (Foken and Wichura 1996)."""
    count, covariance = count_and_covariance(*(_in_blocks(one, w.shape[1] // _SUBPERIODS) for one in (w, x)))
    return np.nansum(count * covariance, axis=1) / count.sum(axis=1)


def _in_blocks(x: Series, length: int) -> Series:
    length = max(length, 1)
    return x[:, : x.shape[1] // length * length].reshape(len(x), -1, length)


def random_errors(series: dict[str, Series], interval: float) -> dict[str, Periods]:
    """The standard error of each series' covariance with W (Finkelstein and Sims 2001)."""
    block = max(1, int(_BLOCK / interval + 1e-9))
    means = {name: block_means(_in_blocks(values, block)) for name, values in series.items()}
    w = means.pop("W")
    reach = min(round(_LONGEST_LAG / (block * interval)), w.shape[1] // 10)
    forward, both_ways = np.arange(reach + 1), np.arange(-reach, reach + 1)
    # An autocovariance is the same both ways.
    w_with_itself = lagged_covariance(w, w, forward) * np.where(forward, 2, 1)
    errors = {}
    for name, x in means.items():
        across = lagged_covariance(w, x, both_ways)
        total = (w_with_itself * lagged_covariance(x, x, forward)).sum(axis=1) + (across * across[:, ::-1]).sum(axis=1)
        errors[name] = np.sqrt(total / np.isfinite(w + x).sum(axis=1))
    return errors


def raw_statistics(x: Series, interval: float) -> dict[str, Periods]:
    found = (
        *screening.skewness_and_kurtosis(remove_line(x)),
        *screening.resolution_and_dropouts(x, _HISTOGRAM_WINDOW),
        *screening.discontinuities(x, min(round(_HAAR_WINDOW / interval), x.shape[1] // 3)),
    )
    return dict(zip(RAW_STATISTICS, found, strict=True))


def wind_change(u: Series, v: Series) -> Periods:
    """The length of the change in the horizontal wind over the period, along its straight-line trend."""
    time = np.linspace(0, 1, u.shape[1], dtype=np.float32)
    return np.hypot(*(12 * count_and_covariance(x, time)[1] for x in (u, v)))
