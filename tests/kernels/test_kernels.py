"""Each kernel against a plain NumPy statement of the same thing."""

import threading

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

from fluxkit.kernels import screening
from fluxkit.kernels.moments import count_and_covariance, count_and_mean, lagged_covariance
from fluxkit.kernels.series import (
    advance,
    block_means,
    drop_frozen,
    drop_outside,
    project,
    remove_line,
    remove_running_mean,
)
from fluxkit.kernels.spikes import despike_mauder, despike_vickers_mahrt
from fluxkit.kernels.structure import structure_functions


@st.composite
def series(draw, count=1):
    """Far from zero, as concentrations are, and with gaps."""
    rng = np.random.default_rng(draw(st.integers(0, 2**32)))
    x = (400 + rng.normal(size=(count, draw(st.integers(30, 400))))).astype(np.float32)
    x[rng.random(x.shape) < draw(st.sampled_from([0, 0.02, 0.3]))] = np.nan
    return x


def covariance(x, y):
    both = np.isfinite(x + y)
    return np.cov(x[both].astype(float), y[both].astype(float), bias=True)[0, 1]


def shifted(x, lag):
    return np.concatenate([x[lag:], np.full(lag, np.nan)] if lag >= 0 else [np.full(-lag, np.nan), x[:lag]])


@given(series(2))
def test_moments(xy):
    assert_allclose(count_and_mean(xy), [np.isfinite(xy).sum(1), np.nanmean(xy.astype(float), 1)])
    assert_allclose(count_and_covariance(*xy), [np.isfinite(xy.sum(0)).sum(), covariance(*xy)], atol=1e-12)


@given(series(2))
def test_lagged_covariance(xy):
    lags = np.arange(-7, 8)
    expected = [covariance(xy[0], shifted(xy[1], lag)) for lag in lags]
    assert_allclose(lagged_covariance(*xy, lags), expected, atol=1e-10)


@given(series(), st.integers(-20, 20))
def test_advance(x, lag):
    assert_array_equal(advance(x[0], lag), shifted(x[0], lag))


@given(series(3))
def test_project(wind):
    axis = np.array([0.6, -0.48, 0.64])
    assert_allclose(project(*wind, axis), axis @ wind, rtol=1e-6)


@given(series())
def test_remove_line(x):
    t, present = np.arange(x.shape[1]), np.isfinite(x[0])
    line = np.polyval(np.polyfit(t[present], x[0, present].astype(float), 1), t)
    assert_allclose(remove_line(x[0]), x[0] - line, atol=1e-6)


@given(series())
def test_remove_running_mean(x):
    from scipy.signal import lfilter

    present, keep = np.isfinite(x[0]), np.exp(-1 / 10)
    kept = x[0, present].astype(float)
    mean = lfilter([1 - keep], [1, -keep], kept, zi=[keep * kept[:10].mean()])[0]
    residual = remove_running_mean(x[0], 10)
    assert_allclose(residual[present], kept - mean, atol=1e-6)
    assert np.isnan(residual[~present]).all()


def test_limits_drop_infinities_too():
    x = np.array([-51, -50, 0, 97, np.inf, np.nan], np.float32)
    assert_array_equal(drop_outside(x, -50, 50), [np.nan, -50, 0, np.nan, np.nan, np.nan])
    assert_array_equal(drop_outside(x, -np.inf, np.inf), [-51, -50, 0, 97, np.nan, np.nan])


def test_an_empty_period_gives_nan():
    gap, full = np.full(50, np.nan, np.float32), np.arange(50, dtype=np.float32)
    assert np.isnan([count_and_mean(gap)[1], count_and_covariance(gap, full)[1]]).all()
    assert np.isnan(lagged_covariance(full, gap, np.array([0, 60]))).all()
    for result in (
        remove_line(gap),
        remove_running_mean(gap, 5),
        despike_vickers_mahrt(gap, 31, 3.5)[0],
        advance(full, 60),
    ):
        assert np.isnan(result).all()


def despiked_plainly(x, step, sigmas):
    x, steps = x.copy(), len(x) // step
    for attempt in range(20):
        firsts = np.clip(np.arange(steps) - 15, 0, steps - 31)
        windows = np.array([x[first * step : (first + 31) * step] for first in firsts], float)
        mean, spread = (np.repeat(f(windows, axis=1), step) for f in (np.nanmean, np.nanstd))
        outside = np.abs(x - mean) > (sigmas + 0.1 * attempt) * spread
        edges = np.flatnonzero(np.diff(outside, prepend=False, append=False)).reshape(-1, 2)
        runs = [(start, stop) for start, stop in edges if stop - start <= 3]
        for start, stop in runs:
            x[start:stop] = np.interp(range(start, stop), [start - 1, stop], x[[start - 1, stop]])
        if not runs:
            break
    return x


@pytest.mark.parametrize("seed", range(5))
def test_despiking(seed):
    rng = np.random.default_rng(seed)
    x = (rng.normal(size=6000) + np.linspace(20, 25, 6000)).astype(np.float32)
    x[[0, -1]], x[3000:3050] = [20, 25], np.nan
    x[500] += 30
    x[1500:1503] -= 20
    x[4500:4504] += 20
    cleaned, count = despike_vickers_mahrt(x, 620, 3.5)
    assert_allclose(cleaned, despiked_plainly(x, 20, 3.5), atol=1e-4)
    assert count == np.sum((cleaned != x) & np.isfinite(x)) >= 4
    assert_array_equal(cleaned[4500:4504], x[4500:4504])


def test_kernels_release_the_gil_however_few_their_results():
    x, lags = np.random.default_rng(0).normal(size=4_000_000).astype(np.float32), np.arange(200)
    lagged_covariance(x[:10], x[:10], lags[:1])
    worker = threading.Thread(target=lagged_covariance, args=(x, x, lags))
    worker.start()
    turns = 0
    while worker.is_alive():
        worker.join(0.001)
        turns += 1
    assert turns > 10


def test_kernels_broadcast_and_take_any_memory_layout():
    rng = np.random.default_rng(0)
    x, y = rng.normal(size=(40, 3, 2)).astype(np.float32).T, rng.normal(size=(3, 80)).astype(np.float32)[:, ::2]
    assert_allclose(count_and_covariance(x, y)[1], [list(map(covariance, rows, y)) for rows in x])
    assert count_and_covariance(x[:0], y[0])[1].shape == (0, 3)
    with pytest.raises(ValueError, match="lengths of 40 and 39"):
        count_and_covariance(x, y[:, 1:])


@given(series())
def test_structure_functions(x):
    steps = [x[0, lag:].astype(float) - x[0, :-lag] for lag in (1, 4)]
    expected = [[np.isfinite(d).sum() for d in steps], *([np.nanmean(d**n) for d in steps] for n in (2, 3, 5))]
    assert_allclose(structure_functions(x[0], np.array([1, 4])), expected, atol=1e-9)


@given(series())
def test_block_means_and_mauders_despiking(x):
    x[0, 5] = 500
    blocks = x[0, :30].reshape(10, 3)
    assert_allclose(block_means(blocks), np.ma.masked_invalid(blocks).mean(axis=1).filled(np.nan), rtol=1e-6)
    distance = np.abs(x[0] - np.nanmedian(x))
    spikes = distance > 7 * np.nanmedian(distance) / 0.6745
    cleaned, count = despike_mauder(x[0], 7)
    assert_array_equal(cleaned, np.where(spikes, np.nan, x[0]))
    assert count == spikes.sum() >= 1


@given(series())
def test_screening(x):
    from scipy import stats

    present = x[0, np.isfinite(x[0])].astype(float)
    assert_allclose(
        screening.skewness_and_kurtosis(x[0]), [stats.skew(present), stats.kurtosis(present) + 3], atol=1e-6
    )
    windows = np.lib.stride_tricks.sliding_window_view(present, 8)
    steps = [np.abs(f(windows[:, 4:], axis=1) - f(windows[:, :4], axis=1)).max() for f in (np.mean, np.var)]
    scales = [min(present.std(), np.ptp(present) / 4), present.var()]
    assert_allclose(screening.discontinuities(x[0], 8), np.divide(steps, scales))
    bins = [np.minimum((part - part.min()) / np.ptp(part) * 100, 99).astype(int) for part in windows[::4]]
    runs = [np.diff(np.flatnonzero(np.diff(part, prepend=-1, append=-1))).max() / 8 for part in bins]
    assert_allclose(screening.resolution_and_dropouts(x[0], 8), [max(1 - len(set(b)) / 100 for b in bins), max(runs)])


@given(st.lists(st.tuples(st.sampled_from([0, 1, 2, np.nan]), st.integers(1, 12)), min_size=1), st.integers(2, 10))
def test_drop_frozen(runs, shortest):
    x = np.repeat(*map(np.array, zip(*runs, strict=True))).astype(np.float32)
    run = np.cumsum(np.diff(x, prepend=np.nan) != 0)
    frozen = np.bincount(run)[run] >= shortest
    kept, count = drop_frozen(x, shortest)
    assert_array_equal(kept, np.where(frozen, np.nan, x))
    assert count == frozen.sum()
