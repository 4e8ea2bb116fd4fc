"""The statistics behind Vickers and Mahrt's (1997) tests of raw data."""

import numpy as np

from fluxkit.kernels.compiling import Array, helper, kernel

BINS = 100


@helper
def _present(x: Array) -> Array:
    return x[x == x].astype(np.float64)


@kernel("f4(n), f4(), f4() -> f8()")
def railed_share(x: Array, low: float, high: float, share: Array) -> None:
    """The share of the samples that lie exactly at the highest value, or else at the lowest."""
    at_low = at_high = np.float32(0)
    for i in range(len(x)):
        at_low += np.float32(1) if x[i] == low else np.float32(0)
        at_high += np.float32(1) if x[i] == high else np.float32(0)
    share[0] = (max(at_low, at_high) - 1) / len(x)  # One sample is always there.


@kernel("f4(n) -> f8(), f8()")
def skewness_and_kurtosis(x: Array, skewness: Array, kurtosis: Array) -> None:
    """Of the samples present; 0 and 3 for a Gaussian."""
    deviations = _present(x)
    skewness[0] = kurtosis[0] = np.nan
    spread = deviations.std() if len(deviations) else 0.0
    if spread > 0:
        deviations = (deviations - deviations.mean()) / spread
        skewness[0], kurtosis[0] = (deviations**3).mean(), (deviations**4).mean()


@kernel("f4(n), i8() -> f8(), f8()")
def resolution_and_dropouts(x: Array, window: int, empty_share: Array, dropout_share: Array) -> None:
    """The worst, over half-overlapping windows, of two shares: of a histogram's bins that stay empty, and of the
    window that the series spends on end in one bin."""
    present = _present(x)
    empty_share[0] = dropout_share[0] = 0.0
    for start in range(0, len(present) - window + 1, max(1, window // 2)):
        part = present[start : start + window]
        low, high = max(part.min(), part.mean() - 3.5 * part.std()), min(part.max(), part.mean() + 3.5 * part.std())
        filled, run, longest, previous = np.zeros(BINS, np.bool_), 0, 0, -1
        for value in part:
            index = min(BINS - 1, max(0, int((value - low) / (high - low) * BINS))) if high > low else 0
            run = run + 1 if index == previous else 1
            filled[index], longest, previous = True, max(longest, run), index
        empty_share[0] = max(empty_share[0], 1 - filled.sum() / BINS)
        dropout_share[0] = max(dropout_share[0], longest / window)


@kernel("f4(n), i8() -> f8(), f8()")
def discontinuities(x: Array, window: int, in_mean: Array, in_variance: Array) -> None:
    """The largest Haar transforms: steps in mean and in variance between the halves of a moving window.

    The first is over the smaller of the standard deviation and a quarter of the range; the second over the variance.
    """
    present, half = _present(x), window // 2
    in_mean[0] = in_variance[0] = 0.0
    spread = present.std() if len(present) >= window > 1 else 0.0
    if spread == 0:
        return
    scale = min(spread, (present.max() - present.min()) / 4)
    for start in range(0, len(present) - window + 1, max(1, window // 8)):
        early, late = present[start : start + half], present[start + half : start + 2 * half]
        in_mean[0] = max(in_mean[0], abs(late.mean() - early.mean()) / scale)
        in_variance[0] = max(in_variance[0], abs(late.var() - early.var()) / spread**2)
