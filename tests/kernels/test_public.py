"""The public kernels against plain NumPy and values worked by hand, on every kind of array."""

import datetime as dt
import subprocess
import sys

import dask.array as da
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from numpy.testing import assert_allclose, assert_array_equal

from fluxkit import FluxkitError, FluxkitWarning
from fluxkit.kernels import (
    covariance,
    despike,
    lagged_covariance,
    replica_conductance,
    replica_warming,
    structure,
    structure_functions,
)
from fluxkit.model.time.grid import Grid
from fluxkit.model.time.index import lazy_runs, time_coordinates

pytestmark = pytest.mark.filterwarnings("error")

LEAF = {"projected_area": 0.005, "resistance": (9, 4.5), "emissivity": 0.05, "pressure": 101_325}


def series(seed=0, mean=400.0, dtype=np.float64):
    """Two heights at 10 Hz, with gaps."""
    rng = np.random.default_rng(seed)
    values = mean + rng.normal(size=(600, 2))
    values[rng.random(values.shape) < 0.05] = np.nan
    coords = {
        "time": pd.date_range("2024-06-21", periods=600, freq="100ms"),
        "height": ("height", [2, 5], {"units": "m"}),
    }
    return xr.DataArray(values.astype(dtype), coords, ("time", "height"), "T", {"units": "degC"})


def plain_covariance(x, y, lag=0):
    x, y = (x[: len(x) - lag], y[lag:]) if lag >= 0 else (x[-lag:], y[:lag])
    both = np.isfinite(x + y)
    return np.cov(x[both].astype(float), y[both].astype(float), bias=True)[0, 1]


def pair():
    """An hour in degC: A is heated by 4 K, then B by 5 K, each for 15 min with a rest after. A reads 0.5 K high."""
    minute = np.arange(360) / 6
    time = pd.date_range("2024-06-21", periods=360, freq="10s")
    a_on, b_on, air = minute < 15, (minute >= 30) & (minute < 45), 20 + 0.01 * np.sin(minute)
    columns = [(air + 0.5 + 4 * a_on, "degC"), (air + 5 * b_on, "degC"), (3.0 * a_on, "V"), (3000.0 * b_on, "mV")]
    return [xr.DataArray(values, {"time": time}, attrs={"units": unit}) for values, unit in columns]


def test_the_loops_import_nothing_heavy():
    code = "import sys, fluxkit.kernels.moments; sys.exit(bool({'numba', 'xarray', 'pandas'} & set(sys.modules)))"
    assert subprocess.run([sys.executable, "-c", code]).returncode == 0


@pytest.mark.parametrize(("mean", "dtype"), [(400, np.float32), (400, np.float64), (1e12, np.float64)])
def test_the_statistics_are_numpys_whatever_the_mean(mean, dtype):
    x, y = (series(seed, mean, dtype).values[:, 0] for seed in (0, 1))
    dx, dy = x.astype(float) - mean, y.astype(float) - mean
    lags, orders = [1, 7, 300], [4, 1, 2, 7]
    expected = [[np.nanmean((dx[lag:] - dx[:-lag]) ** order) for order in orders] for lag in lags]
    assert_allclose(structure_functions(x, lags, orders), expected, rtol=1e-9)
    assert_allclose(covariance(x, y), plain_covariance(dx, dy), rtol=1e-9)
    lags = [-300, -2, 0, 5]
    assert_allclose(lagged_covariance(x, y, lags), [plain_covariance(dx, dy, lag) for lag in lags], rtol=1e-9)


@pytest.mark.parametrize("method", ["vickers_mahrt", "mauder"])
def test_despiking_changes_only_the_spike_whatever_the_mean(method):
    x = series(mean=1e9).clip(1e9 - 2.5, 1e9 + 2.5)
    x[99:102, 0] = 1e9 + np.array([1, 20, 0])
    expected = x.copy()
    expected[100, 0] = np.nan if method == "mauder" else 1e9 + 0.5
    xr.testing.assert_identical(despike(x, method=method, window="25s"), expected)
    xr.testing.assert_identical(despike(x, method=method, threshold=30), x)


def test_mauders_windows_have_their_own_medians():
    x = np.tile([0.0, 1.0], 125) + np.repeat([0, 100], [100, 150])
    x[10] = 100
    assert np.flatnonzero(np.isnan(despike(x, method="mauder", window=100))).tolist() == [10]


CALLS = {
    "structure": lambda x, y, **dim: structure_functions(x, [1, 4], [2, 3, 4], **dim),
    "covariance": covariance,
    "lagged": lambda x, y, **dim: lagged_covariance(x, y, [-3, 0, 2], **dim),
    "despike": lambda x, y, **dim: despike(x, threshold=2, window=100, **dim),
    "mauder": lambda x, y, **dim: despike(x, method="mauder", threshold=2, window=100, **dim),
}


@pytest.mark.parametrize("dtype", [np.float32, np.float64])
@pytest.mark.parametrize("name", CALLS)
def test_every_kind_of_array_and_chunking_agrees(name, dtype, no_computing):
    call, x, y = CALLS[name], series(0, dtype=dtype), series(1, dtype=dtype)
    expected = call(x, y)
    assert expected["height"].attrs == {"units": "m"}
    assert expected.attrs == (x.attrs if "time" in expected.dims else {})
    assert_array_equal(call(x.values, y.values, dim=0), expected)
    with no_computing():
        labelled = call(x.chunk(time=77, height=1), y.chunk(time=250))
        bare = call(da.from_array(x.values, (77, 1)), y.values, dim=0)
    assert labelled.chunks
    assert labelled.dtype == bare.dtype == expected.dtype
    xr.testing.assert_identical(labelled.compute(), expected)
    assert_array_equal(bare.compute(), expected)


def test_other_dimensions_broadcast():
    x, y = series(0), series(1)
    assert covariance(x, y.rename(height="other")).dims == ("height", "other")
    assert_array_equal(covariance(x.values.T, y.values.T[:1]), covariance(x, y.isel(height=0, drop=True)))


def test_gaps_of_every_kind_are_skipped():
    masked = np.ma.masked_equal([1, -9999, 3], -9999)
    assert covariance(masked, [10, 0, 14]) == covariance([1, np.inf, 3], [10, 0, 14]) == 2
    assert_array_equal(structure_functions([1, np.nan, 3], [0, 1, 2, 3], 2).ravel(), [0, np.nan, 4, np.nan])
    for empty in (np.empty(0), np.full(50, np.nan)):
        for call in CALLS.values():
            assert np.isnan(call(empty, empty)).all()


def test_the_inner_loops_find_no_pairs_at_a_negative_lag():
    x = np.arange(9, dtype=np.float32)
    count, *means = structure.structure_functions(x, [-2])
    assert count == 0
    assert np.isnan(means).all()
    assert np.isnan(structure.structure_functions_of_orders(x, [-2], [2])).all()


def test_lags_may_be_durations():
    x = series()
    result = lagged_covariance(x, x, ["-0.5s", 0, dt.timedelta(seconds=1), np.timedelta64(200, "ms")])
    assert_array_equal(result, lagged_covariance(x, x, [-5, 0, 10, 2]))
    assert_array_equal(result.sel(lag="1s"), result.isel(lag=2))
    assert_array_equal(lagged_covariance(x, x, result["lag"]), result)


def test_uneven_times_get_a_warning():
    with pytest.warns(FluxkitWarning, match="not evenly spaced"):
        structure_functions(series().drop_isel(time=100), 1)


def test_a_long_stream_keeps_its_lazy_index(no_computing):
    slots = range(60 * 1_728_000)
    x = xr.DataArray(da.zeros(len(slots), chunks=1_728_000), time_coordinates(Grid(1_728_000), slots), "time")
    with no_computing(), pytest.warns(FluxkitWarning, match="held whole"):
        cleaned = despike(x, window="5min")
    assert lazy_runs(cleaned) == lazy_runs(x)
    assert cleaned.chunks == x.chunks


def test_replicas_by_hand():
    assert_allclose(replica_warming(*pair()), 4.5)
    cycles = replica_warming(*pair(), by_cycle=True).dropna("time")
    assert_allclose(cycles, [4, 5])
    assert cycles["time"].dt.minute.values.tolist() == [10, 40]
    # 1 W and 2 W, less 0.571 W m-2 K-1 of radiation, into air that holds 1210 J m-3 K-1.
    expected = (np.array([1 / 4, 2 / 5]) / 0.005 - 0.571) / 1210
    conductance = replica_conductance(*pair(), by_cycle=True, **LEAF)
    assert_allclose(conductance.dropna("time"), expected, rtol=2e-3)
    assert conductance.attrs == {"units": "m s-1"}


def test_replicas_on_one_supply_and_without_labels():
    a, b, voltage_a, voltage_b = (array.values for array in pair())
    assert_allclose(replica_warming(a, b, voltage_a + voltage_b / 1000, interval="10s"), 4.5)


def test_unsound_heatings_are_left_out():
    a, b, *voltages = pair()
    assert_allclose(replica_warming(a.where(a < 23), b, *voltages), 5)
    assert_allclose(replica_warming(a + (a > 23) * np.arange(360) / 10, b, *voltages), 5)
    assert np.isnan(replica_warming(a, b, *voltages, heating_settling="20min"))
    assert np.isnan(replica_conductance(a, b, voltages[0] * 0, voltages[1] * 0, **LEAF))
    assert np.isnan(replica_conductance(a, b, voltages[0] * np.nan, **LEAF))


@pytest.mark.parametrize("by_cycle", [False, True])
def test_replicas_stay_lazy(by_cycle, no_computing):
    a, *others = pair()
    a = xr.concat([a, a * np.nan], "height").T
    with no_computing():
        lazy = replica_conductance(a.chunk(time=50, height=1), *others, by_cycle=by_cycle, **LEAF)
    xr.testing.assert_identical(lazy.compute(), replica_conductance(a, *others, by_cycle=by_cycle, **LEAF))
    assert lazy.isel(height=1).isnull().all()


MISTAKES = {
    "give positive lags": lambda x: structure_functions(x, [1, -1]),
    "counts samples": lambda x: structure_functions(x, [0.5]),
    "lags is empty": lambda x: lagged_covariance(x, x, []),
    "orders is empty": lambda x: structure_functions(x, 1, []),
    "from 1 to": lambda x: structure_functions(x, 1, [0]),
    "orders takes whole numbers": lambda x: structure_functions(x, 1, [2.5]),
    "0.1 s apart": lambda x: structure_functions(x, "0.25s"),
    "give a multiple": lambda x: structure_functions(x, np.timedelta64(5, "ns")),
    "not a duration": lambda x: structure_functions(x, "5"),
    "in one way": lambda x: structure_functions(x, ["1s", 2]),
    "number of samples instead": lambda x: structure_functions(x.values, "1s"),
    "sortby": lambda x: structure_functions(x[::-1], 1),
    "rename that one": lambda x: structure_functions(x.rename(height="lag"), 1),
    'did you mean "time"': lambda x: covariance(x, x, "Time"),
    "dim is a name": lambda x: covariance(x, x, 0),
    "axis's number": lambda x: despike(x.values, "time"),
    "no axis 2": lambda x: despike(x.values, 2),
    "real numbers": lambda x: despike(x.astype(complex)),
    "pick a variable": lambda x: despike(x.to_dataset()),
    "is a Series": lambda x: despike(x[:, 0].to_pandas()),
    "xarray.align": lambda x: covariance(x[1:], x[:-1]),
    "one length": lambda x: covariance(x.values, x.values[:, :1]),
    "that broadcast": lambda x: covariance(x.values, x.values[:7]),
    "all DataArrays": lambda x: covariance(x, x.values),
    'did you mean "mauder"': lambda x: despike(x, method="Mauder"),
    "31 or more": lambda x: despike(x, window=5),
    "above zero": lambda x: despike(x, threshold=np.nan),
    "give interval": lambda x: replica_warming(*(array.values for array in pair())),
    "leave it out": lambda x: replica_warming(*pair(), interval="1s"),
    "evenly spaced": lambda x: replica_warming(*(array.drop_isel(time=9) for array in pair())),
    "wrong kind": lambda x: replica_warming(*pair()[::-1]),
    "give kelvins": lambda x: replica_conductance(*(array.drop_attrs() for array in pair()), **LEAF),
    "in Pa": lambda x: replica_conductance(*pair(), **LEAF | {"pressure": 101.3}),
    "in m2": lambda x: replica_conductance(*pair(), **LEAF | {"projected_area": 50}),
}


@pytest.mark.parametrize("remedy", MISTAKES)
def test_a_mistake_gets_its_remedy(remedy):
    with pytest.raises(FluxkitError, match=remedy):
        MISTAKES[remedy](series())
