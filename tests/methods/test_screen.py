import numpy as np
import pytest
import xarray as xr

import fluxkit
from fluxkit import FluxkitWarning, RecipeError
from tests.support import SITE, dataset, raised, values

UTC = SITE | {"utc_offset": 0}


def gone(array):
    return np.flatnonzero(np.isnan(values(array))).tolist()


def where(flag, reason):
    return np.flatnonzero(raised(flag, reason)).tolist()


def test_limits_are_in_the_tables_units_and_keep_their_ends():
    data = dataset(FC=[-51, -50, 0, 30, 31], TA=[-1, 0, 5, 50, np.nan])
    result = fluxkit.screen(data, site=UTC, limits={"FC": [-50, 30], "TA": [0, None]})
    assert values(result.FC) == pytest.approx([np.nan, -50, 0, 30, np.nan], nan_ok=True)
    assert where(result.FC_FLAG, "outside_limits") == [0, 4]
    assert where(result.TA_FLAG, "outside_limits") == [0]


def test_dates_are_local_and_may_be_for_one_height():
    data = dataset(height=[2, 4], H=np.ones(144))
    mowing = {"start": "2024-06-01 03:10", "end": "2024-06-01 04:00", "height": 4, "name": "mowing"}
    result = fluxkit.screen(data, site=SITE | {"utc_offset": 2}, exclude_dates=[["2024-06-02", "2024-06-02"], mowing])
    assert gone(result.H.sel(height=2)) == list(range(44, 92))
    assert gone(result.H.sel(height=4)) == [2, 3, *range(44, 92)]
    assert where(result.H_FLAG.sel(height=4), "mowing") == [2, 3]


def test_a_sector_wraps_through_north():
    data = dataset(H=1.0, WD=[349, 350, 0, 360, 20, 21, np.nan])
    result = fluxkit.screen(data, site=UTC, exclude_sectors=[[350, 20]])
    assert where(result.H_FLAG, "excluded_sector") == [1, 2, 3, 4]
    assert gone(result.H) == [1, 2, 3, 4, 6]


@pytest.mark.parametrize("lazy", [False, True])
def test_rain_lasts_past_midnight_and_its_gaps_do_not_pass(lazy):
    rain = np.zeros(96)
    rain[47], rain[60] = 0.2, np.nan
    data = dataset(LE=100.0, P=rain)
    data = data.chunk(time=48) if lazy else data
    rule = {"variable": "P", "above": 0, "after": "45min", "name": "rain"}
    result = fluxkit.screen(data, site=UTC, conditions=rule)
    assert bool(result.LE.chunks) == lazy
    assert where(result.LE_FLAG, "rain") == [47, 48, 49]
    assert gone(result.LE) == [0, 1, 47, 48, 49, 60, 61, 62]
    kept = fluxkit.screen(data, site=UTC, conditions=rule, if_unknown="doubt")
    assert (gone(kept.LE), where(kept.LE_FLAG, "not_screened")) == ([47, 48, 49], [0, 1, 60, 61, 62])


def test_a_signal_strength_speaks_only_for_its_own_height():
    fluxes, signal = dataset(height=[2, 4], FC=[1, 1], H=5.0), dataset(height=2, SIGNAL_STRENGTH=[90, 60])
    rule = {"variable": "SIGNAL_STRENGTH", "below": 70, "variables": "FC"}
    result = fluxkit.screen(fluxes, signal, site=UTC, conditions=rule)
    assert gone(result.FC.sel(height=2)) == [1]
    assert where(result.FC_FLAG.sel(height=4), "condition_unknown") == [0, 1]
    assert result.H.notnull().all()


def test_what_comes_from_a_removed_value_does_not_come_back():
    columns = {"ET": 0.1, "FH2O": 2.0, "H": [9, 9, 900], "ZL": -0.1, "USTAR": 0.3}
    ec = dataset(LE=[100, 900, 100], LE_RANDOM_ERROR=7.0, LE_SSITC_TEST=[0, 1, 2], **columns)
    screened = fluxkit.screen(ec, site=UTC, limits={"LE": [0, 800], "H": [0, 800]})
    assert values(screened.LE_RANDOM_ERROR) == pytest.approx([7, np.nan, 7], nan_ok=True)
    later = fluxkit.average(screened, ec, site=UTC, variables=["LE", "ET", "FH2O", "ZL", "USTAR"])
    assert [gone(later[name]) for name in ("LE", "ET", "FH2O", "ZL", "USTAR")] == [[1], [1], [1], [2], []]
    assert gone(fluxkit.average(screened, site=UTC, variables="LE", min_quality=1).LE) == [1, 2]


@pytest.fixture
def month():
    """Days are ten times as noisy as nights."""
    hour = np.arange(26 * 48) / 2 % 24
    light = 800 * np.sin((hour - 6) * np.pi / 12).clip(min=0)
    noise = np.random.default_rng(0).standard_normal(hour.size) * np.where(light >= 20, 2, 0.2)
    return 3 - light / 60 + noise, light


def test_outliers_are_those_of_the_papers_equations(month):
    flux, light = month
    flux[[100, 120, 700]] += [5, 5, -6]
    expected = []
    d = np.r_[np.nan, (flux[1:-1] - flux[:-2]) - (flux[2:] - flux[1:-1]), np.nan]
    for i in range(1, len(flux) - 1):
        alike = d[(np.arange(len(d)) // 624 == i // 624) & ((light < 20) == (light[i] < 20))]
        if abs(d[i] - np.nanmedian(alike)) > 4 * np.nanmedian(abs(alike - np.nanmedian(alike))) / 0.6745:
            expected.append(i)
    result = fluxkit.screen(dataset(FC=flux, SW_IN=light), site=UTC, outliers={"z": 4})
    assert gone(result.FC) == expected
    # The same jump is an outlier by night, and noise by day.
    assert 100 in expected
    assert 120 not in expected


def test_an_outlier_beside_a_gap_is_found_and_a_lone_value_is_marked(month):
    flux, light = month
    flux[99], flux[100] = np.nan, 30
    flux[200:210] = flux[211:220] = np.nan
    data = dataset(FC=flux, SW_IN=light)
    result = fluxkit.screen(data, site=UTC, outliers=True)
    assert 100 in where(result.FC_FLAG, "outlier")
    assert 210 in where(result.FC_FLAG, "not_tested_for_outliers")
    xr.testing.assert_equal(result, fluxkit.screen(data.chunk(time=100), site=UTC, outliers=True).compute())
    with pytest.warns(FluxkitWarning, match="could not be tested"):
        fluxkit.screen(data.isel(time=slice(10)), site=UTC, outliers=True)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"exclude_sectors": [[0, 10]]}, "WD"),
        ({"conditions": {"variable": "P", "above": 0}}, "holds P"),
        ({"conditions": {"variable": "H"}}, "give `above`"),
        ({"conditions": {"variable": "H", "above": 0, "name": "wet_canopy"}}, "another name"),
        ({"conditions": {"variable": "H", "above": 0, "height": 30}}, "choose among 3 m"),
        ({"exclude_dates": ["2024-06-01", "2024-06-02"]}, "as a pair"),
        ({"limits": {"H": [5, 1]}}, "swap"),
    ],
)
def test_slips_are_refused(options, message):
    with pytest.raises(RecipeError, match=message):
        fluxkit.screen(dataset(H=1.0), site=UTC, **options)
