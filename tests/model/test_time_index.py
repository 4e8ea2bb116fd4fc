"""xarray's idioms on a lazy time index, against the same on a plain one."""

import copy
import pickle
import tracemalloc

import dask.array as da
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from dask.base import tokenize
from hypothesis import given
from hypothesis import strategies as st

from fluxkit import FluxkitError
from fluxkit.model.time import index as time_index
from fluxkit.model.time.grid import Grid
from fluxkit.model.time.index import LazyTimeIndex, lazy_runs, time_coordinates

pytestmark = pytest.mark.filterwarnings("ignore:Consolidated metadata")

FAST = Grid(1_728_000, utc_offset=1)


def stream(grid, days, values=da.arange):
    first = grid.slot_at(np.datetime64("2023-01-01"))
    slots = range(first, first + days * grid.per_day)
    w = values(len(slots), chunks=grid.per_day, dtype=float)
    return xr.Dataset({"W": ("time", w)}, time_coordinates(grid, slots))


def plain(data):
    return data.assign_coords(time=np.array(data["time"].values))


def days(data, first, last):
    return data.sel(time=slice(f"2023-{first}", f"2023-{last}"))


def slow():
    time = pd.date_range("2023-01-02", "2023-01-05", freq="30min")
    return xr.DataArray(np.arange(len(time)), {"time": time}, name="P")


def concat(*pieces):
    return xr.concat(pieces, "time")


@pytest.fixture(scope="module")
def short_limit():
    """A day of minutes is plain and two are lazy, as at 20 Hz."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(time_index, "LONGEST_PLAIN_INDEX", 2000)
        yield


@pytest.fixture
def minutes(short_limit):
    return stream(Grid(1440, utc_offset=1), 12)


@pytest.fixture
def year():
    return stream(FAST, 365, da.zeros)


IDIOMS = {
    "concat with a gap": lambda x: concat(days(x, "01-01", "01-03"), days(x, "01-07", "01-09")),
    "concat lazy, plain": lambda x: concat(days(x, "01-01", "01-03"), days(x, "01-07", "01-07")),
    "concat plain, lazy": lambda x: concat(days(x, "01-01", "01-01"), days(x, "01-07", "01-09")),
    "concat out of order": lambda x: concat(days(x, "01-07", "01-09"), days(x, "01-01", "01-03")),
    "concat overlapping": lambda x: concat(days(x, "01-01", "01-03"), days(x, "01-03", "01-05")),
    "concat two steps": lambda x: concat(days(x, "01-01", "01-03"), x.isel(time=slice(9000, None, 2))),
    "concat off the grid": lambda x: concat(
        x, x.isel(time=[0]).assign_coords(time=[pd.Timestamp(2024, 1, 1, 0, 0, 1)])
    ),
    "concat along another": lambda x: xr.concat([x, days(x, "01-02", "01-04")], "sensor", join="outer"),
    "lazy + lazy": lambda x: days(x, "01-01", "01-05") + days(x, "01-03", "01-09"),
    "lazy + plain": lambda x: x + days(x, "01-02", "01-02"),
    "plain + lazy": lambda x: days(x, "01-02", "01-02") + x,
    "nothing shared": lambda x: days(x, "01-01", "01-03") + days(x, "01-07", "01-09"),
    "lazy + reversed": lambda x: x + x.isel(time=slice(5000, 10, -1)),
    "fast * slow": lambda x: x * slow(),
    "slow * fast": lambda x: slow() * x,
    "slow like fast": lambda x: x.where(slow().reindex_like(x, method="ffill") > 9),
    "fast like slow": lambda x: x.reindex_like(slow()),
    "interp_like": lambda x: slow().interp_like(x),
    "merge": lambda x: xr.merge([x, slow()], join="outer"),
    "assign": lambda x: x.assign(P=slow()),
    "combine_first": lambda x: days(x, "01-01", "01-03").combine_first(days(x, "01-03", "01-06")),
    "combine_by_coords": lambda x: xr.combine_by_coords([days(x, "01-07", "01-09"), days(x, "01-01", "01-03")]),
    "resample": lambda x: x.resample(time="1D").mean(),
    "coarsen": lambda x: x.coarsen(time=30).mean(),
    "construct": lambda x: x.coarsen(time=30).construct(time=("period", "sample")),
    "rolling": lambda x: x.rolling(time=3).mean(),
    "groupby": lambda x: x.compute().groupby("time.hour").mean(),
    "max": lambda x: x.time.max(),
    "min": lambda x: x.time.min(),
    "dt": lambda x: x.time.dt.floor("h"),
    "mask": lambda x: x.sel(time=x.time.dt.hour == 3),
    "drop": lambda x: x.where(x.time > np.datetime64("2023-01-04"), drop=True),
    "drop_sel": lambda x: x.drop_sel(time=slow().time),
    "idxmax": lambda x: x.W.compute().idxmax("time"),
    "diff": lambda x: x.diff("time"),
    "roll": lambda x: x.roll(time=5, roll_coords=True),
    "sortby": lambda x: x.sortby("time", ascending=False),
    "shift the clock": lambda x: x.assign_coords(time=x.time + np.timedelta64(1, "h")),
    "rename": lambda x: x.rename(time="t").sel(t=slice("2023-01-03", None)),
    "stack": lambda x: x.expand_dims(height=[1, 2]).stack(row=("time", "height")),
    "pandas": lambda x: x.W.to_series().loc["2023-01-02":"2023-01-06"].resample("1h").mean().to_xarray(),
}


@pytest.mark.parametrize("name", IDIOMS)
def test_an_idiom_gives_what_a_plain_index_would(minutes, name):
    assert lazy_runs(minutes)
    assert lazy_runs(plain(minutes)) is None
    xr.testing.assert_identical(IDIOMS[name](minutes), IDIOMS[name](plain(minutes)))


def test_a_selection_is_written_and_read_back(minutes, tmp_path):
    minutes = minutes.isel(time=slice(100, None))
    minutes.to_zarr(tmp_path / "w.zarr")
    minutes.W.to_zarr(tmp_path / "one.zarr")
    assert minutes.chunks["time"][:2] == (1340, 1440)
    with pytest.raises(ValueError, match="uniform chunk"):
        plain(minutes).to_zarr(tmp_path / "theirs.zarr")
    minutes.to_netcdf(tmp_path / "w.nc")
    xr.testing.assert_equal(xr.open_zarr(tmp_path / "w.zarr"), minutes)
    xr.testing.assert_equal(xr.load_dataset(tmp_path / "w.nc"), minutes)


def test_methods_that_are_inherited_from_pandas_work(minutes):
    lazy, ordinary = minutes.indexes["time"], plain(minutes).indexes["time"]
    other = ordinary[5:50].shift(1, "30s").append(ordinary[100:200])
    calls = dict.fromkeys(["unique", "sort_values", "normalize", "drop_duplicates", "argsort", "dropna"], ())
    calls |= dict.fromkeys(["difference", "symmetric_difference", "join", "isin", "get_indexer_for"], (other,))
    calls |= {"take": ([3, 1],), "delete": (4,), "insert": (0, other[0]), "tz_localize": ("UTC",), "as_unit": ("s",)}
    for name, arguments in calls.items():
        np.testing.assert_array_equal(getattr(lazy, name)(*arguments), getattr(ordinary, name)(*arguments), name)
    series = pd.Series(1.0, other)
    pd.testing.assert_series_equal(pd.Series(2.0, lazy) + series, pd.Series(2.0, ordinary) + series)
    assert ordinary.equals(lazy)
    assert not ordinary.shift(1, "s").equals(lazy)


def test_a_table_has_an_ordinary_index(minutes):
    pd.testing.assert_frame_equal(minutes.to_dataframe(), plain(minutes).to_dataframe(), check_index_type=True)
    levels = minutes.expand_dims(height=[1, 2])
    pd.testing.assert_frame_equal(levels.to_dataframe(), plain(levels).to_dataframe())
    assert b"fluxkit" not in pickle.dumps(levels.to_dataframe())


@pytest.fixture(scope="module", params=[1_728_000, 5_184_000])
def gappy(request, short_limit):
    """Three runs, at a rate whose interval is a whole number of nanoseconds and at one whose is not."""
    whole = stream(Grid(request.param), 1)
    lazy = concat(*(whole.isel(time=slice(start, start + 2500)) for start in (0, 4000, 9001))).indexes["time"]
    assert isinstance(lazy, LazyTimeIndex)
    return lazy, pd.DatetimeIndex(np.array(lazy.values), name="time")


positions = st.none() | st.integers(-8000, 8000)
moments = st.integers(-500, 70_000).map(lambda n: pd.Timestamp("2023-01-01") + pd.Timedelta(milliseconds=10 * n))
labels = st.builds(
    lambda time, length: f"{time:%Y-%m-%d %H:%M:%S.%f}"[:length], moments, st.sampled_from([7, 16, 19, 23])
)


@given(positions, positions, st.sampled_from([None, 2, 3, 7, -1, -3]))
def test_slices_cross_gaps(gappy, start, stop, step):
    lazy, ordinary = gappy
    np.testing.assert_array_equal(lazy[start:stop:step], ordinary[start:stop:step])


@given(st.none() | moments | labels, st.none() | moments | labels)
def test_spans_are_those_of_pandas(gappy, start, end):
    lazy, ordinary = gappy
    np.testing.assert_array_equal(lazy[lazy.slice_indexer(start, end)], ordinary[ordinary.slice_indexer(start, end)])


@given(moments | labels)
def test_one_label_is_found_as_by_pandas(gappy, label):
    def found(index):
        try:
            return np.arange(len(index))[index.get_loc(label)].tolist()
        except KeyError:
            return None

    assert found(gappy[0]) == found(gappy[1])


@pytest.mark.parametrize("method", [None, "ffill", "bfill", "nearest"])
@given(st.lists(moments, max_size=30), st.sampled_from([None, "15ms"]))
def test_many_labels_are_found_as_by_pandas(gappy, method, times, tolerance):
    wanted, options = pd.DatetimeIndex(times), {"method": method, "tolerance": tolerance if method else None}
    np.testing.assert_array_equal(gappy[0].get_indexer(wanted, **options), gappy[1].get_indexer(wanted, **options))


def test_what_is_not_there_is_not_selected(year):
    with pytest.raises(IndexError):
        year.indexes["time"][[year.sizes["time"]]]
    with pytest.raises(KeyError):
        year.sel(time=np.datetime64("2023-03-01T00:00:00.01"))
    with pytest.raises(TypeError, match="isel"):
        year.sel(time=slice(0, 100))
    assert year.sel(time=slice("1000", "9999")).sizes == year.sizes


def test_a_concat_of_long_selections_stays_lazy(year, no_computing):
    with no_computing():
        both = concat(days(year, "01-01", "01-20"), days(year, "01-21", "01-21"), days(year, "03-01", "03-20"))
    start, day = FAST.slot_at(np.datetime64("2023-01-01")), FAST.per_day
    assert lazy_runs(both) == (FAST, [range(start, start + 21 * day), range(start + 59 * day, start + 79 * day)])
    assert days(both, "01-21", "03-01").sizes["time"] == 2 * day


def test_runs_that_are_out_of_step_are_not_lazy(minutes):
    odd, even = minutes.isel(time=slice(1, 6000, 2)), minutes.isel(time=slice(8000, None, 2))
    assert lazy_runs(concat(odd, even)) is None


@pytest.fixture
def little_memory(no_computing):
    tracemalloc.start()
    with no_computing():
        yield
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 100e6


def test_a_year_needs_no_stamps_for_these(year, little_memory):
    for shown in (year, year.W, year.time, year.coords, year.xindexes):
        assert "time" in repr(shown)
    assert "2023-12-31" in year._repr_html_()
    assert year.time[-1] == np.datetime64("2023-12-31T23:59:59.95")
    assert tokenize(year) == tokenize(copy.deepcopy(year))
    assert tokenize(year.time[1:]) != tokenize(year.time[:-1])
    for same in (
        pickle.loads(pickle.dumps(year)),
        year.where(year.W > 0) + year.W.mean("time"),
        xr.merge([year, year.rename(W="U")]),
        xr.DataArray(year.W.data, {"time": year.time}),
        year.expand_dims(height=[2]).transpose().chunk(height=1),
    ):
        assert lazy_runs(same) == lazy_runs(year)
    assert year.sel(time=slow().time, method="nearest").sizes == slow().sizes


TOO_MUCH = {
    "max": lambda x, path: x.time.max(),
    "values": lambda x, path: x.time.values,
    "dt": lambda x, path: x.time.dt.hour,
    "resample": lambda x, path: x.resample(time="30min").mean(),
    "groupby": lambda x, path: x.groupby("time.hour").mean(),
    "groupby time": lambda x, path: x.groupby("time").mean(),
    "coarsen": lambda x, path: x.coarsen(time=36_000).mean(),
    "slow like fast": lambda x, path: slow().reindex_like(x, method="ffill"),
    "interp_like": lambda x, path: slow().interp_like(x),
    "merge": lambda x, path: xr.merge([x, slow()], join="outer"),
    "overlap": lambda x, path: days(x, "01", "08") + days(x, "03", "12"),
    "three weeks": lambda x, path: days(x, "01", "01").indexes["time"].get_indexer(x.indexes["time"][:30_000_000]),
    "reversed": lambda x, path: x.isel(time=slice(None, None, -1)),
    "sortby": lambda x, path: x.sortby("time"),
    "year * slow": lambda x, path: x * slow(),
    "slow * year": lambda x, path: slow() * x,
    "fast like slow": lambda x, path: x.reindex_like(slow()),
    "year + day": lambda x, path: x + days(x, "02-01", "02-01"),
    "to_dataframe": lambda x, path: x.to_dataframe(),
    "one variable to_dataframe": lambda x, path: x.W.to_dataframe(),
    "to_zarr": lambda x, path: x.to_zarr(path / "w.zarr"),
    "to_netcdf": lambda x, path: x.to_netcdf(path / "w.nc"),
}


@pytest.mark.parametrize("name", TOO_MUCH)
def test_a_year_is_refused_at_once_with_the_remedy(year, name, tmp_path, little_memory):
    with pytest.raises(FluxkitError, match=r"shorter stretch.*fluxkit\.average"):
        TOO_MUCH[name](year, tmp_path)


@pytest.mark.parametrize(("layer", "passes"), [("fluxkit-reduce-0", 1), ("theirs-0", 3)])
def test_only_fluxkits_results_are_computed_once_for_a_table(layer, passes):
    calls = []

    def raw_pass():
        calls.append(1)
        return np.arange(4.0)

    shared = da.Array({(layer, 0): (raw_pass,)}, layer, ((4,),), float)
    result = xr.Dataset({name: ("time", shared * factor) for factor, name in enumerate("abc")})
    result = result.where(result.b > 0)
    assert result.to_dataframe()["c"].tolist()[1:] == [2, 4, 6]
    assert len(calls) == passes
    assert result.chunks
