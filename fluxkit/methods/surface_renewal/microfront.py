"""Fitting ramps with a finite microfront to all lags, for all periods at once."""

import numpy as np
from numpy.typing import NDArray

from fluxkit.physics.ramps import microfront_structure_function, van_atta

Array = NDArray[np.float64]

_MOST_ROUNDS = 40
_NUDGE = 1e-5


def fit_microfront(s2: Array, s3: Array, s5: Array, lags: Array) -> tuple[Array, Array, Array]:
    """Amplitude, period and front time, from (period, lag) moments; NaN where there is no fit.

    As in Van Atta's theory, turbulence that is independent of the ramps adds to S2, leaves S3 alone, and adds
    10 S3 times its own S2 to S5. So S3 and S5 are fitted, by Levenberg and Marquardt's method on logarithms.
    """
    rows, peak = np.arange(len(s3)), np.nan_to_num(np.abs(s3) / lags).argmax(axis=1)
    amplitude, period = van_atta(s2[rows, peak], s3[rows, peak], s5[rows, peak], lags[peak])
    sign = np.sign(amplitude)[:, np.newaxis]
    period = np.maximum(period, 4 * lags.max())
    guess = np.log(np.stack([np.abs(amplitude), period, lags[peak] / 3], axis=1))
    moments = np.stack([s2, s3 * sign, s5 * sign])

    cost, damping = (_misfit(guess, moments, lags) ** 2).sum(axis=1), np.full(len(s3), 0.01)
    active = np.flatnonzero(np.isfinite(cost))
    for _ in range(_MOST_ROUNDS):
        now, own = guess[active], moments[:, active]
        misfit = _misfit(now, own, lags)
        slopes = np.stack([(_misfit(now + nudge, own, lags) - misfit) / _NUDGE for nudge in _NUDGE * np.eye(3)], -1)
        normal = np.nan_to_num(slopes.mT @ slopes) + damping[active, np.newaxis, np.newaxis] * np.eye(3)
        step = -np.linalg.solve(normal, np.nan_to_num(slopes.mT @ misfit[..., np.newaxis]))[..., 0].clip(-1, 1)
        trial = (_misfit(now + step, own, lags) ** 2).sum(axis=1)
        better = trial < cost[active]
        guess[active[better]], cost[active[better]] = (now + step)[better], trial[better]
        damping[active] = np.maximum(damping[active] * np.where(better, 0.2, 5), 1e-9)
        if not (active := active[np.abs(step).max(axis=1, initial=0) > 1e-4]).size:
            break
    amplitude, period, front = np.where(np.isfinite(cost), np.exp(guess).T, np.nan)
    return amplitude * sign[:, 0], period, front


def _misfit(logarithms: Array, moments: Array, lags: Array) -> Array:
    amplitude, period, front = np.exp(logarithms).T[..., np.newaxis]
    s2, s3, s5 = moments
    r2, r3, r5 = (microfront_structure_function(order, lags, amplitude, period, front) for order in (2, 3, 5))
    pairs = ((s3, r3), (s5, r5 + 10 * r3 * (s2 - r2)))
    return np.hstack([(model - seen) / lags / np.abs(seen / lags).max(axis=1, keepdims=True) for seen, model in pairs])
