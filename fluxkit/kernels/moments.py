"""Means and covariances."""

import numpy as np

from fluxkit.kernels.compiling import Array, helper, kernel


@helper
def _mean(x: Array) -> tuple[int, float]:
    count, total = 0, 0.0
    for i in range(len(x)):
        present = x[i] == x[i]
        count += present
        total += np.float64(x[i]) if present else 0.0
    return count, total / count


@kernel("f4(n) -> f8(), f8()")
def count_and_mean(x: Array, count: Array, mean: Array) -> None:
    """How many samples are present, and their mean."""
    count[0], mean[0] = _mean(x)


@kernel("f4(n), f4(n) -> f8(), f8()")
def count_and_covariance(x: Array, y: Array, count: Array, covariance: Array) -> None:
    """How many pairs are present, and their covariance about the pairs' own means, over that number."""
    # Deviations from any one sample are small enough for float64 sums to lose nothing.
    x0 = y0 = 0.0
    for i in range(len(x)):
        if x[i] == x[i] and y[i] == y[i]:
            x0, y0 = x[i], y[i]
            break
    pairs = sum_x = sum_y = sum_xy = 0.0
    for i in range(len(x)):
        dx: float = np.float64(x[i]) - x0
        dy: float = np.float64(y[i]) - y0
        present = (dx == dx) & (dy == dy)
        dx, dy = dx if present else 0.0, dy if present else 0.0
        pairs += 1.0 if present else 0.0
        sum_x += dx
        sum_y += dy
        sum_xy += dx * dy
    count[0] = pairs
    covariance[0] = (sum_xy - sum_x * sum_y / pairs) / pairs if pairs else np.nan


@helper
def _deviations(x: Array) -> tuple[Array, Array]:
    """With zero for a gap; and the positions of the gaps."""
    count, mean = _mean(x)
    deviations = np.empty(len(x))
    for i in range(len(x)):
        deviations[i] = x[i] - mean if x[i] == x[i] else 0.0
    gaps, found = np.empty(len(x) - count, np.int64), 0
    for i in range(len(x) if count < len(x) else 0):
        if x[i] != x[i]:
            gaps[found] = i
            found += 1
    return deviations, gaps


@helper
def _sum(x: Array) -> float:
    total = 0.0
    for i in range(len(x)):
        total += x[i]
    return total


@helper
def _dot(x: Array, y: Array) -> float:
    total = 0.0
    for i in range(len(x)):
        total += x[i] * y[i]
    return total


@kernel("f4(n), f4(n), i8(k) -> f8(k)")
def lagged_covariance(x: Array, y: Array, lags: Array, covariance: Array) -> None:
    """The covariance of x[i] with y[i + lag] at each lag, each about the means of its own pairs."""
    n = len(x)
    dx, x_gaps = _deviations(x)
    dy, y_gaps = _deviations(y)
    for k in range(len(lags)):
        lag = lags[k]
        start, stop = max(0, -lag), min(n, n - lag)
        if stop <= start or len(x_gaps) == n or len(y_gaps) == n:
            covariance[k] = np.nan
            continue
        # All deviations sum to zero, so the pairs' sums follow from the few samples that have no partner.
        pairs = stop - start
        sum_x = -_sum(dx[:start]) - _sum(dx[stop:])
        sum_y = -_sum(dy[: start + lag]) - _sum(dy[stop + lag :])
        for i in x_gaps:
            if start <= i < stop:
                pairs -= 1
                sum_y -= dy[i + lag]
        for j in y_gaps:
            if start <= j - lag < stop and x[j - lag] == x[j - lag]:
                pairs -= 1
                sum_x -= dx[j - lag]
        products = _dot(dx[start:stop], dy[start + lag : stop + lag])
        covariance[k] = (products - sum_x * sum_y / pairs) / pairs if pairs else np.nan
