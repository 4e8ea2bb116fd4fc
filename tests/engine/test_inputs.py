"""What users hand to a method, and what each value carries through steps."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import fluxkit
from fluxkit import FluxkitError, FluxkitWarning, RecipeError
from tests.support import SITE, SONIC, as_toa5, dataset, raised, run, stream, turbulence, values, write_recipe

pytestmark = pytest.mark.filterwarnings("ignore::fluxkit.FluxkitWarning")


def flagged(data, name, reason, where):
    bits = xr.zeros_like(data[name], int) + np.reshape(where, (-1, 1, 1))
    return data.assign({f"{name}_FLAG": bits.drop_attrs().assign_attrs(flag_masks=[1], flag_meanings=reason)})


def test_a_dataframe_with_units_and_a_zone():
    index = pd.date_range("2024-06-01T02:00", periods=2, freq="30min", tz="Etc/GMT-2")
    frame = pd.DataFrame({"TA": [68, -9999], "height": 200, "remark": "fine"}, index)
    means = fluxkit.average(frame, units={"TA": "degF", "height": "cm"})
    np.testing.assert_allclose(values(means.TA), [20, np.nan])
    assert (means.height.item(), means.time.values[0]) == (2, np.datetime64("2024-06-01T00:00"))
    with pytest.raises(FluxkitError, match=r"units=\{"):
        fluxkit.average(frame)


@pytest.mark.parametrize("column", ["z", "Height", "height_m", "Depth (cm)", "level"])
def test_heights_under_another_name_draw_a_warning(column):
    frame = pd.DataFrame({"TA": 20, column: 2}, pd.date_range("2024-06-01", periods=2, freq="30min", name="time"))
    for data in frame, frame.to_xarray():
        with pytest.warns(FluxkitWarning, match="rename that to `height`"):
            fluxkit.average(data, variables=frame.columns[:1], units={"TA": "degC"})


@pytest.mark.parametrize("step", ["1s", "5min"])
def test_an_input_that_fills_no_period_by_half_draws_a_warning(step):
    time = pd.date_range("2024-06-01", "2024-06-01T04:00", freq=step, inclusive="left")
    visited = dataset(step=step, CO2=np.where(time.minute % 30 < 10, 400 + time.hour, np.nan))
    with pytest.warns(FluxkitWarning, match="less than half of every period"):
        assert fluxkit.average(visited, period="30min").CO2.isnull().all()


def test_read_table_keeps_its_clock_unless_the_user_has_set_it(tmp_path):
    table = fluxkit.read_table(as_toa5(tmp_path / "a.dat", dataset("2024-06-01T12:00", TA=[20, 21, 22])))
    shifted = table.assign_coords(time=table.time - np.timedelta64(150, "m"))
    for data in (table, table.isel(time=slice(2)), shifted):
        assert fluxkit.average(data, site={"utc_offset": 2}).time.values[0] == np.datetime64("2024-06-01T10:00")


def test_a_stream_from_plain_xarray_and_days_far_apart(tmp_path):
    for day in ("2024-01-01", "2024-12-01"):
        as_toa5(tmp_path / f"{day}.dat", turbulence(SONIC, start=f"{day}T12:00", interval=1))
    store = run(write_recipe(tmp_path, {"fast": stream("*.dat", SONIC)}, site={"utc_offset": 2})).store
    fast, plain = fluxkit.open_campaign(store)["fast"], xr.open_zarr(store, group="fast", consolidated=False)
    assert "time" not in plain.coords
    expected = fluxkit.eddy_covariance(fast).H.dropna("time").compute()
    two_days = xr.concat([fast.sel(time="2024-01-01"), fast.sel(time="2024-12-01")], "time")
    xr.testing.assert_allclose(fluxkit.eddy_covariance(two_days).H.dropna("time"), expected)
    lazy = fluxkit.eddy_covariance(plain, site=SITE | {"utc_offset": 2})
    xr.testing.assert_allclose(lazy.H.sel(time="2024-12-01").dropna("time"), expected[1:])
    with pytest.raises(FluxkitError, match="cut before it had times"):
        fluxkit.eddy_covariance(plain.isel(time=slice(100, 90_000)), site=SITE)


def test_a_day_in_a_wrong_unit_is_left_out_whole():
    in_pascals = np.r_[np.full(12, 50.0), np.full(36, 1500.0)]
    with pytest.warns(FluxkitWarning, match="mostly impossible"):
        means = fluxkit.average(dataset(VPD=np.r_[in_pascals, np.full(48, 9.0)]))
    assert means.VPD.count() == 48


def test_inputs_join_over_heights_and_over_time_in_any_order():
    low, high = dataset(height=2, H=[5, 6, 7, 8]), dataset(height=30, H=[50, 60, 70, 80])
    for inputs in ((low, high), (high, low), (high.isel(time=[2, 3]), low, high.isel(time=[0, 1]))):
        assert values(fluxkit.average(*inputs).H).T.tolist() == [[5, 6, 7, 8], [50, 60, 70, 80]]


def test_measured_outranks_the_rest_and_its_origin_survives_netcdf(tmp_path):
    fast = turbulence(SONIC, periods=2, interval=1)
    ec = fluxkit.eddy_covariance(fast, dataset(height=2, TA=[19, np.nan]), site=SITE)
    ec = xr.load_dataset(fluxkit.to_netcdf(ec, tmp_path / "ec.nc"))
    assert [ec.TA_ORIGIN.flag_meanings.split()[int(n)] for n in values(ec.TA_ORIGIN)] == ["borrowed", "derived"]
    here = dataset(height=3, TA=[25, 26])
    for inputs in ((ec, here), (here, ec)):
        assert list(values(fluxkit.average(*inputs, variables="TA").TA)) == [25, 26]
    with pytest.raises(RecipeError, match="two heights"):
        fluxkit.aerodynamic(ec, dataset(height=2, TA=[19, 19]), stability="gradient")


def test_a_removed_flux_does_not_come_back_from_a_later_input():
    tower = dataset(NEE=[4, 1], USTAR=[0.5, 0.05], SW_IN=0)
    filtered = fluxkit.ustar_filter(tower, threshold=0.2)
    means = fluxkit.average(filtered, tower, variables="NEE")
    np.testing.assert_array_equal(values(means.NEE), [4, np.nan])
    assert list(raised(means.NEE_FLAG, "weak_turbulence")) == [False, True]


def test_a_doubt_passes_to_what_is_computed_and_can_be_excluded():
    tower = dataset(H=[100] * 4, LE=200, NETRAD=400, G=20, WS=3, USTAR=0.4, TA=20, RH=50, ZL=0)
    tower = flagged(tower, "LE", "uncalibrated", [0, 0, 1, 0])
    canopy = fluxkit.big_leaf(fluxkit.average(tower, period="1h"), site=SITE)
    assert list(raised(canopy.R_C_FLAG, "uncalibrated")) == [False, True]
    for options in ({"min_quality": 1}, {"exclude_flags": "uncalibrated"}):
        kept = fluxkit.average(canopy, variables=["OMEGA", "R_AV"], **options)
        assert (int(kept.OMEGA.count()), int(kept.R_AV.count())) == (1, 2)
    assert (
        fluxkit.composite(tower, variables="LE", site=SITE).LE_PROFILE_DOUBTED.sel(season="all", stability="all")
        == 0.25
    )
    assert fluxkit.energy_balance(tower, site=SITE).CLOSURE_DOUBTED.item() == 0.25
    with pytest.raises(RecipeError, match='did you mean "uncalibrated"'):
        fluxkit.average(tower, exclude_flags="uncalibrate")


def test_merge_prefers_a_sound_value_and_keeps_the_flag_of_a_doubted_one():
    renewal = flagged(dataset(H=[300, 300, 300]), "H", "uncalibrated", [1, 1, 1])
    best = fluxkit.merge({"renewal": renewal, "ec": dataset(H=[100, 110, np.nan], H_SSITC_TEST=[0, 2, np.nan])})
    assert list(values(best.H)) == [100, 110, 300]
    assert list(raised(best.H_FLAG, "uncalibrated")) == [False, False, True]


def test_filled_values_stay_filled_and_are_not_exported_as_measured(tmp_path):
    means = fluxkit.average(dataset(TA=[20, 21], TA_QC=[0, 2], H=[1, 2]), variables=["TA", "H"], site=SITE)
    assert list(values(means.TA_ORIGIN)) == [0, 4]
    assert pd.read_csv(fluxkit.to_ameriflux(means, tmp_path / "a.csv")).TA_1_1_1.tolist() == [20, -9999]


def test_quality_classes_of_1_to_9_in_a_users_dataset():
    data = dataset(H=np.arange(9), H_SSITC_TEST=np.arange(1, 10))
    assert [int(fluxkit.average(one, min_quality=1).H.count()) for one in (data, data.chunk(time=2))] == [6, 6]


def test_eddy_covariance_takes_the_sonics_of_several_loggers():
    data = turbulence(SONIC, periods=2, interval=1)
    halves = [data.isel(time=slice(1800)), data.isel(time=slice(1800, None))]
    joined = fluxkit.eddy_covariance(halves[1], data.assign_coords(height=[6.0]), halves[0], site=SITE)
    alone = values(fluxkit.eddy_covariance(data, site=SITE).COV_W_T_SONIC)
    np.testing.assert_array_equal(values(joined.COV_W_T_SONIC).T, [alone, alone])
