"""What one step has found holds in the next, in any order of inputs and through files."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import fluxkit
from fluxkit import FluxkitWarning
from tests.support import SITE, as_toa5, dataset, raised, run, stream, values, write_recipe

pytestmark = pytest.mark.filterwarnings("ignore::fluxkit.FluxkitWarning")

SITE = SITE | {"longitude": 0}
HOUR = np.arange(48 * 6) / 2 % 24
SUN = 800 * np.cos((HOUR - 12) * np.pi / 12).clip(min=0)
NOISE = np.random.default_rng(0).normal(0, 0.1, (3, len(HOUR)))
NEE, WEATHER = 3 - SUN / 50 + NOISE[0], {"SW_IN": SUN, "TA": 15 + NOISE[1], "VPD": 5 + NOISE[2]}
IS_SPIKE, IS_CALM = np.arange(len(HOUR)) % 17 == 0, np.arange(len(HOUR)) % 5 == 0


@pytest.mark.parametrize("order", [(0, 1, 2), (2, 1, 0), (1, 0, 2), (0, 2, 1)])
def test_what_was_removed_stays_removed(order):
    raw = dataset(NEE=np.where(IS_SPIKE, 60, NEE), USTAR=np.where(IS_CALM, 0.1, 0.5) + NOISE[0] / 10, **WEATHER)
    screened = fluxkit.screen(raw, limits={"NEE": [-40, 30]}, site=SITE)
    filtered = fluxkit.ustar_filter(raw, threshold=0.3, site=SITE)
    filled = fluxkit.gap_filling([(raw, screened, filtered)[number] for number in order], site=SITE)
    np.testing.assert_array_equal(values(filled.NEE_QC) > 0, IS_SPIKE | (IS_CALM & (SUN < 10)))


def test_screening_one_method_leaves_another_alone():
    one = fluxkit.screen(dataset(H=[500, 20]), limits={"H": [0, 100]}, site=SITE)
    other = fluxkit.merge(dataset(H=[30, 40]), site=SITE)
    assert list(values(fluxkit.average(other, one, variables="H").H)) == [30, 40]


def test_a_screened_flux_does_not_come_back_with_storage_added():
    raw = dataset(FC=np.where(IS_SPIKE, 60, NEE), CO2=400 + NOISE[0], **WEATHER)
    screened, stored = fluxkit.screen(raw, limits={"FC": [-40, 30]}, site=SITE), fluxkit.storage(raw, site=SITE)
    np.testing.assert_array_equal(values(fluxkit.gap_filling(stored, screened, raw).NEE_QC) > 0, IS_SPIKE)


def test_limits_hold_for_filled_values_too():
    table = dataset(NEE=[1, np.nan, 2], NEE_F=[1, 50, 2], NEE_QC=[0, 1, 0])
    assert list(np.isnan(values(fluxkit.screen(table, limits={"NEE": [-40, 30]}).NEE_F))) == [False, True, False]


def test_quality_classes_outlast_filling():
    raw = dataset(NEE=np.where(IS_CALM, np.nan, NEE), NEE_SSITC_TEST=2 * IS_SPIKE, **WEATHER)
    best = fluxkit.average(fluxkit.gap_filling(raw, site=SITE), variables="NEE_F", min_quality=1)
    np.testing.assert_array_equal(np.isnan(values(best.NEE_F)), IS_SPIKE & ~IS_CALM)


def test_a_daily_mean_without_its_night_is_in_doubt():
    gappy = dataset(NEE=np.where((HOUR < 6) & (np.arange(len(HOUR)) < 48), np.nan, NEE))
    assert list(raised(fluxkit.average(gappy, period="1d").NEE_FLAG, "partly_covered")) == [True] + [False] * 5


def test_a_level_that_is_logged_more_slowly_puts_the_profile_in_doubt():
    flux, warming = dataset(height=4, H=SUN), 10 + np.arange(len(HOUR)) / 50
    levels = dataset(height=1, TA=warming), dataset(step="1h", height=4, TA=warming[::2])
    with pytest.warns(FluxkitWarning, match="period: 1h"):
        assert raised(fluxkit.storage(flux, *levels, site=SITE).SH_FLAG, "levels_at_different_intervals").all()
    assert "different_intervals" not in fluxkit.storage(flux, *levels, period="1h", site=SITE).SH_FLAG.flag_meanings


def test_a_table_without_a_height_adds_no_level():
    mast = dataset(height=[10, 30], CO2=400 + np.outer(HOUR, [1, 1]), TA=15, PA=100), dataset(height=30, FC=NEE)
    heightless = dataset(CO2=400 + 9 * HOUR).squeeze(drop=True)
    xr.testing.assert_equal(fluxkit.storage(*mast, heightless, site=SITE).SC, fluxkit.storage(*mast, site=SITE).SC)


def test_a_sensor_that_is_moved_and_moved_back_is_one_series():
    is_raised = np.arange(len(HOUR)) // 96 == 1
    stands = np.transpose([~is_raised, is_raised])
    filled = fluxkit.gap_filling(dataset(height=[2, 3], NEE=np.where(stands, NEE[:, None], np.nan)), site=SITE)
    np.testing.assert_array_equal(np.isfinite(values(filled.NEE_F)), stands)


def test_weather_that_freezes_is_left_out_but_a_steady_night_is_not():
    is_frozen = (HOUR >= 9) & (HOUR < 15)
    means = fluxkit.average(dataset(TA=np.where(is_frozen, 15, WEATHER["TA"]), NETRAD=SUN - 40))
    np.testing.assert_array_equal(np.isnan(values(means.TA)), is_frozen)
    assert means.NETRAD.notnull().all()


def test_the_export_takes_a_later_logger_and_marks_doubts(tmp_path):
    first, second = dataset(H=[10, 20]), dataset("2024-06-01T01:00", H=[30, 40], P=[0, np.nan])
    second = fluxkit.screen(second, conditions={"variable": "P", "above": 0}, if_unknown="doubt")
    table = pd.read_csv(fluxkit.to_ameriflux([first, second], tmp_path / "out.csv", utc_offset=0))
    assert list(table["H_1_1_1"]) == [10, 20, 30, 40]
    assert list(table["H_SSITC_TEST_1_1_1"]) == [-9999, -9999, -9999, 2]


def test_origin_and_doubt_survive_a_file_that_is_read_as_a_table(tmp_path):
    raw = dataset(NEE=np.where(IS_CALM, np.nan, NEE), P=np.where(HOUR > 17.9, np.nan, 0), **WEATHER)
    screened = fluxkit.screen(raw, conditions={"variable": "P", "above": 0}, if_unknown="doubt", site=SITE)
    filled = fluxkit.gap_filling(screened, raw, site=SITE)
    fluxkit.to_netcdf(filled, tmp_path / "filled.nc")
    steps = {"sums": {"method": "totals", "inputs": ["table"]}}
    output = run(write_recipe(tmp_path, {"table": stream("filled.nc", ["NEE_F"])}, steps, SITE)).output
    expected = fluxkit.totals(filled)
    assert 0.1 < expected.NEE_MONTHLY_DOUBTED.item() < 0.5
    for sums in (
        xr.load_dataset(output / "sums.nc"),
        fluxkit.totals(fluxkit.read_table(tmp_path / "filled.nc"), site=SITE),
    ):
        assert sums.NEE_MONTHLY_DOUBTED.item() == pytest.approx(expected.NEE_MONTHLY_DOUBTED.item())
        assert sums.NEE_MONTHLY_FILLED.item() == pytest.approx(IS_CALM.mean())


def test_a_stream_from_plain_xarray_has_its_site_and_no_padding(tmp_path):
    as_toa5(tmp_path / "a.dat", dataset(NEE=NEE, **WEATHER))
    store = run(write_recipe(tmp_path, {"a": stream("a.dat", ["NEE", *WEATHER], time={"stamp": "end"})})).store
    plain, own = xr.open_zarr(store, group="a", consolidated=False), fluxkit.open_campaign(store)["a"]
    assert plain.sizes["time"] > own.sizes["time"]
    xr.testing.assert_identical(fluxkit.gap_filling(plain).compute(), fluxkit.gap_filling(own).compute())
