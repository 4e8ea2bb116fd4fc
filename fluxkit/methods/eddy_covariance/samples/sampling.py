"""How well a period samples its covariances: steadiness, random error, and the tests of raw data."""

from collections.abc import Mapping, Sequence
from math import ceil, log2

import numpy as np
from numpy.typing import NDArray

from fluxkit.kernels import screening
from fluxkit.kernels.moments import count_and_covariance, count_and_mean, lagged_covariance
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


def railed_share(x: Series) -> Periods:
    """The share of the samples that lie exactly at the period's highest value, or else at its lowest."""
    counts = [np.count_nonzero(x == end.reduce(x, axis=1, keepdims=True), axis=1) for end in (np.fmax, np.fmin)]
    # One sample is always there.
    return (np.maximum(*counts) - 1) / x.shape[1]


def error_covariances(
    series: Mapping[str, Series], pairs: Sequence[tuple[str, str]], interval: float
) -> tuple[dict[tuple[str, str], Periods], dict[str, Periods]]:
    """For each pair (a, b), the covariance of the random errors of w'a' and w'b'.

    It is the sum over lags k of `Rww(k) Rab(k) + Rwa(k) Rwb(-k)`, over the number of samples, where R is a lagged
    covariance. For a series with itself, this is the variance of Finkelstein and Sims (2001).

    The lagged covariances also give the second result: the size of each series' largest covariance with W at any lag.
    """
    block = max(1, int(_BLOCK / interval + 1e-9))
    means = {name: block_means(_in_blocks(values, block)) for name, values in series.items()}
    w = means.pop("W")
    reach = min(round(_LONGEST_LAG / (block * interval)), w.shape[1] // 10)
    lags = np.arange(-reach, reach + 1)

    # The sum of Rww Rab is that of w's spectrum times the pair's cospectrum, which takes one transform for each series
    # instead of every lag for each pair. The padding keeps the period's end from meeting its start.
    length = _fast_length(w.shape[1] + reach)
    w_with_itself = np.zeros((len(w), length))
    w_with_itself[:, lags] = lagged_covariance(w, w, np.arange(reach + 1))[:, np.abs(lags)]
    w_spectrum = np.fft.rfft(w_with_itself).real / length
    w_spectrum[:, 1:-1] *= 2  # for the negative frequencies

    present, count, modes, with_w = {}, {}, {}, {}
    for name, x in means.items():
        paired = x + 0 * w
        present[name] = np.isfinite(paired)
        count[name], mean = count_and_mean(paired)
        modes[name] = np.fft.rfft(np.where(present[name], paired - mean[:, np.newaxis], 0), length)
        with_w[name] = lagged_covariance(w, x, lags)

    found = {}
    for a, b in pairs:
        first = np.einsum("pf,pf->p", w_spectrum, (modes[a] * modes[b].conj()).real)
        # Errors are shared only while both series are there.
        second = (with_w[a] * with_w[b][:, ::-1]).sum(axis=1) * np.count_nonzero(present[a] & present[b], axis=1)
        found[a, b] = (first + second) / (count[a] * count[b])
    return found, {name: np.fmax.reduce(np.abs(by_lag), axis=1) for name, by_lag in with_w.items()}


def _fast_length(least: int) -> int:
    """An even length with small factors only, whose Fourier transform is quick."""
    return min(odd * 2 ** max(1, ceil(log2(least / odd))) for odd in (1, 3, 5, 9, 15))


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
