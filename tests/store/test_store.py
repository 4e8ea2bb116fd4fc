import warnings

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from numpy.testing import assert_array_equal

import fluxkit
from fluxkit import FluxkitError
from fluxkit.model.time.grid import Grid
from fluxkit.model.time.index import lazy_runs, time_coordinates
from tests.support import as_toa5, dataset, run, stream, values, write_recipe


@pytest.fixture
def store(tmp_path):
    """Ten seconds across local midnight, at UTC+2."""
    as_toa5(tmp_path / "a.dat", dataset("2024-06-01T23:59:55", "100ms", U=np.arange(100) / 10, TA=20.0))
    sensors = [{"height": 8, "columns": {"U": "U"}}, {"height": 2, "sensor": "b", "columns": {"TA": "TA"}}]
    return run(write_recipe(tmp_path, {"fast": {"files": "*.dat", "sensors": sensors}}, site={"utc_offset": 2})).store


def test_samples_sit_at_the_start_of_their_interval_in_utc(store):
    fast = fluxkit.open_campaign(store)["fast"]
    assert fast.U.dims == ("time", "height", "sensor")
    assert fast.time.values[0] == np.datetime64("2024-06-01T21:59:55")
    assert fast.U.chunks == ((50, 50), (1, 1), (1, 1))
    assert_array_equal(fast.U.sel(height=8, sensor="main"), np.float32(np.arange(100) / 10))
    assert_array_equal(fast.U.sel(height=8, sensor="main")[70:10:-7], np.float32(np.arange(100) / 10)[70:10:-7])
    assert fast.U.sel(height=2).isnull().all()
    assert len(list(store.glob("fast/U/c*"))) == 2


def test_plain_xarray_reads_the_same(store):
    ours = fluxkit.open_campaign(store)["fast"]
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        tree = xr.open_datatree(store, engine="zarr", consolidated=False)
    assert tree.attrs["fluxkit_format"] == 1
    assert_array_equal(tree["fast"].U.sel(time=ours.time.values), ours.U)


def test_a_lost_chunk_is_an_error_not_a_gap(store):
    next(store.glob("fast/U/c*")).unlink()
    with pytest.raises(FluxkitError, match="damaged"):
        fluxkit.open_campaign(store)["fast"].load()


def test_a_year_at_20_hz_opens_with_a_lazy_index(tmp_path):
    for day in ("2023-01-01", "2023-12-31"):
        as_toa5(tmp_path / f"{day}.dat", dataset(f"{day}T12:00", "50ms", U=np.ones(100)))
    store = run(write_recipe(tmp_path, {"fast": stream("*.dat", ["U"])})).store
    fast = fluxkit.open_campaign(store)["fast"]
    assert len(lazy_runs(fast)[1][0]) == 364 * 1_728_000 + 100
    part = fast.sel(time=slice("2023-12-31T11:56", "2023-12-31T12:00"))
    assert isinstance(part.indexes["time"], pd.DatetimeIndex)
    assert np.nansum(values(part.U)) == 100
    assert xr.open_zarr(store, group="fast", consolidated=False).attrs["time_origin"] == "2023-01-01T00:00:00Z"


@pytest.mark.parametrize("per_day", [1_728_000, 5_184_000])
@pytest.mark.parametrize(
    "label",
    [
        slice("1970-01-02 03:00", "1970-01-02 03:04"),
        slice(np.datetime64("1970-01-02T03:00:00.026"), np.datetime64("1970-01-02T03:00:01")),
        slice(None, "1970-01-02 00:00:02.50"),
        slice("1999", None),
        "1970-01-02 05",
        np.datetime64("1970-01-02T05:00"),
        np.array(["1970-01-02T05:00", "1970-01-02T01:00"], "M8[ns]"),
    ],
)
def test_the_lazy_index_selects_as_pandas_does(per_day, label):
    grid, slots = Grid(per_day), range(per_day, per_day + 2_100_000)
    lazy = xr.DataArray(np.arange(len(slots)), time_coordinates(grid, slots), "time")
    plain = xr.DataArray(lazy.values, {"time": grid.times(np.arange(slots.start, slots.stop))})
    xr.testing.assert_equal(lazy.sel(time=label), plain.sel(time=label))
