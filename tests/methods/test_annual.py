"""From a gappy year to its budget, on a simulated forest whose truth is known, and on Tharandt."""

import re

import numpy as np
import pytest
import xarray as xr
import yaml

import fluxkit
from fluxkit import FluxkitWarning, RecipeError
from fluxkit.synthetic import year
from tests.support import ROOT, SITE, dataset, raised, run, values

SITE = SITE | {"longitude": 0}
STEADY = {"site": SITE, "stuck_periods": None}
GRAMS = 1800 * 12.011e-6


@pytest.fixture(scope="module")
def forest():
    recorded, truth = year.simulate_year()
    filtered = fluxkit.ustar_filter(recorded, site=SITE, bootstrap=30)
    filled = fluxkit.gap_filling(filtered, recorded, variables=["NEE", "LE"])
    return recorded, truth, filtered, filled, fluxkit.partitioning(filled, recorded)


def test_the_threshold_is_found_and_only_nights_are_filtered(forest):
    recorded, _, filtered, *_ = forest
    low, found, high = (values(filtered[f"USTAR_THRESHOLD{end}"])[0] for end in ("_05", "", "_95"))
    assert found == pytest.approx(year.USTAR_THRESHOLD, rel=0.15)
    assert low <= found <= high < 1.5 * low
    expected = (recorded.SW_IN < 10) & (found > recorded.USTAR) | recorded.NEE.isnull()
    np.testing.assert_array_equal(np.isnan(values(filtered.NEE)), expected)


@pytest.mark.slow
def test_the_annual_budget_is_recovered_within_its_uncertainty(forest):
    _, truth, _, filled, parts = forest
    budget = fluxkit.totals(filled, parts).squeeze()
    assert float(parts.E0.squeeze()) == pytest.approx(year.E0, rel=0.15)
    for name in ("NEE", "GPP", "RECO"):
        error = abs(float(budget[f"{name}_ANNUAL"] - truth[name].sum() * GRAMS))
        assert error < 3 * float(budget[f"{name}_ANNUAL_UNCERTAINTY"]) < 60
    assert float(budget.LE_ANNUAL) == pytest.approx(float(truth.LE.sum()) * 1800e-6, rel=0.01)
    assert float(budget.ET_ANNUAL) == pytest.approx(float(budget.LE_ANNUAL) / 2.454, rel=0.002)
    assert float(budget.NEE_ANNUAL_FILLED) == pytest.approx(float((filled.NEE_QC > 0).mean()))
    winters = budget.sel(span=["winter 2022-12-01", "winter 2023-12-01"])
    assert winters.NEE_SEASONAL.isnull().all()
    np.testing.assert_allclose(winters.NEE_SEASONAL_COVERAGE, [59 / 90, 31 / 91])


@pytest.mark.parametrize("step", ["10min", "1h"])
def test_windows_are_in_time_whatever_the_period(step):
    per_day = {"10min": 144, "1h": 24}[step]
    day = np.arange(40 * per_day) / per_day
    flux = np.where(abs(day - 20) < 0.25, np.nan, np.where(abs(day - 20) < 7.5, 10.0, 500.0))
    data = dataset(step=step, H=flux, SW_IN=100.0, TA=10.0, VPD=5.0)
    np.testing.assert_allclose(
        values(fluxkit.gap_filling(data, variables="H", stuck_periods=None).H_F)[np.isnan(flux)], 10
    )


def test_long_gaps_stay_empty_and_so_do_their_sums(forest):
    recorded = forest[0].copy(deep=True)
    recorded.NEE.loc["2023-03-01":"2023-05-31"] = np.nan
    filled = fluxkit.gap_filling(recorded.chunk(), site=SITE).compute()
    assert raised(filled.NEE_F_FLAG.sel(time="2023-04"), "gap_too_long").all()
    budget = fluxkit.totals(filled).squeeze()
    assert np.isnan(budget.NEE_ANNUAL)
    assert float(budget.NEE_ANNUAL_PARTIAL) == pytest.approx(float(filled.NEE_F.sum()) * GRAMS)
    assert budget.NEE_MONTHLY.sel(month=["2023-04", "2023-07"]).isnull().values.tolist() == [True, False]


def test_sums_are_in_their_units_and_follow_local_days():
    data = dataset("2024-05-31T14:00", H=np.full(60, 100.0), ET=0.1, P=0.2, FC=2.0, FCH4=10.0)
    sums = fluxkit.totals(data, site={"utc_offset": 10}, stuck_periods=None).squeeze()
    expected = {"H": 8.64, "ET": 2.4, "P": 9.6, "FC": 2.0755, "FCH4": 0.0103775}
    for name, amount in expected.items():
        np.testing.assert_allclose(sums[f"{name}_DAILY"], [amount, np.nan], rtol=1e-4)


def test_a_water_year_starts_anew_each_october():
    data = dataset("2021-10-01", "1D", P=np.ones(730))
    sums = fluxkit.totals(data, seasons={"water_year": ["10-01", "09-30"]})
    assert values(sums.P_SEASONAL).tolist() == pytest.approx([365, 365])


def test_a_site_that_does_not_suit_is_told_which_setting_to_change(forest):
    recorded = forest[0].sel(time="2023-06")
    midnight_sun = recorded.assign(SW_IN=recorded.SW_IN.copy(data=recorded.SW_IN.values + 30))
    with pytest.warns(FluxkitWarning, match="night_radiation"):
        assert fluxkit.ustar_filter(midnight_sun, site=SITE).USTAR_THRESHOLD.isnull().all()
    with pytest.warns(FluxkitWarning, match="night_radiation"):
        assert fluxkit.partitioning(midnight_sun, site=SITE).GPP.isnull().all()
    tropical = recorded.assign(TA=recorded.TA.copy(data=26 + recorded.TA.values / 20))
    with pytest.warns(FluxkitWarning, match="min_temperature_range"):
        assert fluxkit.partitioning(tropical, site=SITE).RECO.isnull().all()
    assert fluxkit.partitioning(tropical, site=SITE, e0=100).RECO.notnull().all()
    with pytest.raises(RecipeError, match="direction"):
        fluxkit.gap_filling(dataset(WD=[350, np.nan, 10]), variables="WD")


@pytest.mark.slow
def test_tharandt_agrees_with_reddyproc_over_the_year(shared, tmp_path):
    case = shared / "cases" / "annual-tharandt"
    recipe = yaml.safe_load((case / "recipe.yaml").read_text())
    tower = recipe["campaign"]["streams"]["tower"]
    tower["files"] = str(case / tower["files"])
    recipe["steps"]["budget"] = {"method": "totals", "inputs": ["filled", "partitioned"]}
    (tmp_path / "recipe.yaml").write_text(yaml.safe_dump(recipe, sort_keys=False))
    output = run(tmp_path / "recipe.yaml").output
    budget = xr.load_dataset(output / "budget.nc").squeeze()
    manual = (ROOT / "docs/agreement-and-speed.md").read_text("utf-8")
    for name in ("NEE", "GPP", "RECO"):
        stated = re.search(rf"\| {name}\b[^|]*\| (\S+) ± (\S+) ", manual).groups()
        measured = [float(budget[f"{name}_ANNUAL{end}"]) for end in ("", "_UNCERTAINTY")]
        assert measured == pytest.approx(list(map(float, stated)), abs=1), "the manual's figure is outdated"
    threshold = float(xr.load_dataset(output / "estimated.nc").USTAR_THRESHOLD.max())
    assert f"threshold, m s-1 | {threshold:.3f} |" in manual
    assert float(budget.NEE_ANNUAL) == pytest.approx(-612, rel=0.02)
    assert float(budget.GPP_ANNUAL) == pytest.approx(1918, rel=0.05)


def test_each_season_can_keep_its_own_threshold(forest):
    filtered = fluxkit.ustar_filter(forest[0], site=SITE, apply="seasonal", bootstrap=0).squeeze()
    applied = filtered.USTAR_THRESHOLD.sel(time=[f"2023-{month}-15" for month in ("01", "04", "07", "10")])
    np.testing.assert_allclose(applied, filtered.USTAR_THRESHOLD_BY_SEASON)
    assert len(set(applied.values)) == 4


def test_filling_before_filtering_draws_a_warning(forest):
    recorded, _, _, filled, _ = forest
    with pytest.warns(FluxkitWarning, match="put `ustar_filter` before `gap_filling`"):
        fluxkit.ustar_filter(filled, recorded, threshold=0.3)


def test_periods_after_a_calm_one_can_be_rejected():
    data = dataset(NEE=[1, 2, 3, 4], USTAR=[0.5, 0.1, 0.5, 0.5], SW_IN=0.0)
    filtered = fluxkit.ustar_filter(data, threshold=0.3, reject_after=1)
    np.testing.assert_allclose(values(filtered.NEE), [1, np.nan, np.nan, 4])


@pytest.mark.parametrize("period", ["10min", "1h", "1d"])
def test_totals_are_over_the_fluxes_own_periods(period):
    flux = np.where(np.arange(96) % 2 | (np.arange(96) < 48), 1.0, np.nan)
    sums = fluxkit.totals(dataset(NEE=flux, NEE_UNCERTAINTY=1.0), period=period, site=SITE, stuck_periods=None)
    assert values(sums.NEE_DAILY) == pytest.approx([86_400 * 12.011e-6, np.nan], nan_ok=True)
    assert values(sums.NEE_DAILY_COVERAGE).tolist() == [1, 0.5]
    assert values(sums.NEE_DAILY_UNCERTAINTY)[0] == pytest.approx(48**0.5 * 1800 * 12.011e-6)


def test_the_first_input_gives_a_flux_even_if_a_later_one_has_it_filled():
    sums = fluxkit.totals(dataset(LE=[200.0] * 48), dataset(LE_F=[100.0] * 48, ET=0.1, FH2O=1.0), **STEADY)
    assert values(sums.LE_DAILY) == pytest.approx(200 * 0.0864)
    assert values(sums.ET_DAILY) == pytest.approx(200 * 0.0864 / 2.454, rel=0.001)
    nights = {"TA": 15.0, "SW_IN": 0.0}
    own, other = dataset(NEE=[4.0] * 480, **nights), dataset(NEE_F=[2.0] * 480, NEE_QC=0.0)
    with pytest.warns(FluxkitWarning, match="NEE of own is used, not NEE_F of other"):
        result = fluxkit.partitioning({"own": own, "other": other}, e0=100, **STEADY)
    assert values(result.RECO) == pytest.approx(4)


def test_respiration_through_a_midnight_sun_is_flagged():
    data = dataset("2024-05-01", NEE=[3.0] * 48 * 110, TA=15.0, SW_IN=0.0)
    with pytest.warns(FluxkitWarning, match="midnight sun"):
        result = fluxkit.partitioning(data, e0=100, stuck_periods=None, site=SITE | {"latitude": 68.4})
    flagged = result.time[raised(result.RECO_FLAG, "interpolated_over_weeks")].dt.strftime("%m-%d").values
    assert "05-20" < flagged[0] < "06-21" < flagged[-1] < "07-25"
