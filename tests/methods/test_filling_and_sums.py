"""Moved sensors, missing nights, long gaps, sunlit nights and stuck fluxes, on a simulated crop of known truth."""

import json

import numpy as np
import pytest

import fluxkit
from fluxkit import FluxkitWarning
from tests.support import SITE, dataset, raised, values

SITE = SITE | {"longitude": 0}
NO_COORDINATES = {"utc_offset": 0}
GRAMS = 1800 * 12.011e-6


def crop(days, seed=0, harvest=np.inf):
    """Columns as recorded from 1 June, and the true NEE. Days differ by a tenth in ways that weather does not tell."""
    rng = np.random.default_rng(seed)
    day, hour = np.arange(48 * days) / 48, np.arange(48 * days) % 48 / 2 + 0.25
    light = 850 * np.sin(np.pi * (hour - 4.5) / 15).clip(0) ** 2 * np.repeat(rng.uniform(0.4, 1, days), 48)
    air = 16 - 4 * np.cos((hour - 3) * np.pi / 12) + np.repeat(rng.normal(0, 2, days), 48)
    true = 2.5 * 2 ** ((air - 15) / 10) - (day < harvest) * 35 * light / (light + 580)
    true *= np.repeat(rng.normal(1, 0.1, days), 48)
    nee = true + rng.normal(0, 1 + 0.15 * abs(true))
    ustar = rng.uniform(0.3, 0.7, len(day))
    return {"NEE": nee, "SW_IN": light, "TA": air, "VPD": (air - 8).clip(0), "USTAR": ustar}, true


@pytest.mark.slow
def test_a_raised_system_gives_one_series_through_the_whole_chain():
    columns, true = crop(30)
    stands = (np.arange(48 * 30) < 48 * 9)[:, None] == [True, False]
    columns["NEE"][48 * 9 + 10 : 48 * 9 + 40] = np.nan
    columns["USTAR"][48 * 9 - 1 : 48 * 9 + 1] = 0.6
    results = []
    for data in (
        dataset(**columns),
        dataset(height=[2, 3], **{k: np.where(stands, x[:, None], np.nan) for k, x in columns.items()}),
    ):
        filled = fluxkit.gap_filling(fluxkit.ustar_filter(data, threshold=0.35, site=SITE), data, site=SITE)
        results.append(fluxkit.totals(filled, fluxkit.partitioning(filled, data, e0=200, site=SITE), site=SITE))
    np.testing.assert_array_equal(np.isfinite(values(filled.NEE_F)), stands)
    fixed, moved = results
    assert values(moved.NEE_MONTHLY)[1] == pytest.approx(true.sum() * GRAMS, rel=0.03)
    for name in ("NEE_MONTHLY", "GPP_MONTHLY", "RECO_MONTHLY", "GPP_MONTHLY_UNCERTAINTY", "GPP_MONTHLY_FILLED"):
        np.testing.assert_allclose(values(moved[name]), [np.nan, fixed[name].item()])
    assert fixed.GPP_MONTHLY_FILLED.item() == fixed.NEE_MONTHLY_FILLED.item() > 0
    assert fixed.GPP_MONTHLY_UNCERTAINTY.item() > fixed.NEE_MONTHLY_UNCERTAINTY.item()


def test_nothing_is_filled_while_a_sensor_is_stated_to_be_away():
    day = np.arange(480) / 48
    stands = np.transpose([day < 3, day >= 6])
    columns = {name: np.where(stands, series[:, None], np.nan) for name, series in crop(10)[0].items()}
    stays = [{"height": 2, "end": "2024-06-04T00:00"}, {"height": 3, "start": "2024-06-07T00:00"}]
    installations = json.dumps([stay | {"sensor": "main", "variables": list(columns)} for stay in stays])
    filled = fluxkit.gap_filling(dataset(height=[2, 3], **columns).assign_attrs(installations=installations), site=SITE)
    np.testing.assert_array_equal(np.isfinite(values(filled.NEE_F)), stands)
    np.testing.assert_array_equal(raised(filled.NEE_F_FLAG, "no_sensor"), ~stands)


@pytest.mark.filterwarnings("ignore:no input holds")
@pytest.mark.parametrize("site", [SITE, NO_COORDINATES])
@pytest.mark.parametrize("weather", [("SW_IN", "TA", "VPD"), ()])
def test_nights_are_not_filled_from_twilight(site, weather):
    columns, _ = crop(4)
    night = columns["SW_IN"] < 5
    data = dataset(NEE=np.where(night, np.nan, columns["NEE"]), **{name: columns[name] for name in weather})
    filled = fluxkit.gap_filling(data, site=site)
    dark = columns["SW_IN"] == 0
    deep_night = dark & np.roll(dark, 1) & np.roll(dark, -1)
    assert np.isnan(values(filled.NEE_F)[deep_night]).all()
    assert raised(filled.NEE_F_FLAG, "no_donors")[deep_night].all()


def test_without_a_threshold_there_is_no_sum():
    data = dataset(**crop(4)[0])
    with pytest.warns(FluxkitWarning, match="no u\\* threshold"):
        filtered = fluxkit.ustar_filter(data, site=SITE)
    assert fluxkit.totals(fluxkit.gap_filling(filtered, data, site=SITE), site=SITE).NEE_DAILY.isnull().all()


def test_scarce_nights_outweigh_twilight_and_distant_ones_are_doubted():
    columns, _ = crop(20)
    night, day = columns["SW_IN"] < 10, np.arange(48 * 20) / 48
    flux = np.where(night, 4, -4) + 0.01 * np.sin(day * 99)
    filled = fluxkit.gap_filling(dataset(**columns | {"NEE": np.where(night & (day > 1), np.nan, flux)}), site=SITE)
    assert values(filled.NEE_F)[night & (day > 1)].mean() == pytest.approx(4, abs=0.15)
    deep = raised(filled.NEE_F_FLAG, "deep_in_long_gap")
    np.testing.assert_array_equal(deep[abs(day - 8) > 0.1], (night & (day > 8))[abs(day - 8) > 0.1])
    flagged = raised(fluxkit.totals(filled, site=SITE).NEE_DAILY_FLAG, "holds_doubted_values")
    assert flagged.tolist() == [False] * 8 + [True] * 12


@pytest.mark.slow
@pytest.mark.parametrize(("gap", "is_harvested"), [(0, False), (20, False), (20, True), (5, True)])
def test_the_stated_uncertainty_of_a_sum_is_its_actual_error(gap, is_harvested):
    rng, trials, day = np.random.default_rng(1), [], np.arange(48 * 40) / 48
    for seed in range(60):
        columns, true = crop(40, seed, harvest=rng.uniform(10, 10 + gap) if is_harvested else np.inf)
        columns["NEE"][(rng.random(len(day)) < 0.3) | ((day >= 10) & (day < 10 + gap))] = np.nan
        trials.append(columns | {"true": true})
    # Each trial stands at its own height, so that one call serves them all.
    stacked = {name: np.transpose([trial[name] for trial in trials]) for name in trials[0]}
    truth = stacked.pop("true").sum(axis=0) * GRAMS
    filled = fluxkit.gap_filling(dataset(height=3.0 + np.arange(len(trials)), **stacked), site=SITE)
    sums = fluxkit.totals(filled, seasons={"crop": ["2024-06-01", "2024-07-10"]}, site=SITE)
    errors, stated = values(sums.NEE_SEASONAL) - truth, values(sums.NEE_SEASONAL_UNCERTAINTY)
    ratio = np.sqrt(np.mean(stated**2) / np.mean(errors**2))
    print(f"stated over actual: {ratio:.2f}")
    assert 0.7 < ratio < 1.4


def test_a_long_gap_that_someone_else_filled_is_uncertain_by_its_two_sides():
    day = np.arange(48 * 30) / 48
    data = dataset(NEE_F=np.where(day < 15, -4, 2), NEE_QC=(abs(day - 14.99) < 5) * 2, NEE_UNCERTAINTY=0.0)
    sums = fluxkit.totals(data, site=SITE, stuck_periods=None)
    assert sums.NEE_MONTHLY_UNCERTAINTY.item() == pytest.approx(6 * 480 * GRAMS / 12**0.5)
    assert sums.NEE_MONTHLY_FILLED.item() == pytest.approx(1 / 3)


@pytest.mark.filterwarnings("ignore:dusk counts as night")
@pytest.mark.parametrize("site", [SITE | {"latitude": 72}, NO_COORDINATES])
def test_respiration_fitted_in_sunlight_is_flagged(site):
    columns, _ = crop(10)
    data = dataset(**columns | {"SW_IN": columns["SW_IN"] + 25})
    with pytest.warns(FluxkitWarning, match="too low"):
        parts = fluxkit.partitioning(data, site=site, e0=200, after_sunset=False, night_radiation=40)
    assert raised(parts.RECO_FLAG, "fitted_in_sunlight").all()
    assert raised(parts.GPP_FLAG, "fitted_in_sunlight").all()
    assert not fluxkit.partitioning(dataset(**columns), site=site, e0=200, after_sunset=False).RECO_FLAG.any()


def test_a_stuck_flux_is_no_measurement_in_any_step():
    columns, true = crop(10)
    stuck = abs(np.arange(480) - 239.5) < 96
    data = dataset(FC=np.where(stuck, 40, columns.pop("NEE")), SC=np.sin(np.arange(480)) / 10, **columns)
    with pytest.warns(FluxkitWarning, match="192 values of FC repeat"):
        filled = fluxkit.gap_filling(data, variables="FC", site=SITE)
    np.testing.assert_array_equal(values(filled.FC_QC) > 0, stuck)
    assert values(filled.FC_F)[stuck].mean() == pytest.approx(true[stuck].mean(), abs=1)
    with pytest.warns(FluxkitWarning, match="repeat"):
        assert values(fluxkit.totals(data, site=SITE).FC_DAILY_COVERAGE).tolist() == [1] * 3 + [0] * 4 + [1] * 3
    with pytest.warns(FluxkitWarning, match="repeat"):
        np.testing.assert_array_equal(np.isnan(values(fluxkit.ustar_filter(data, threshold=0.1, site=SITE).NEE)), stuck)
    with pytest.warns(FluxkitWarning, match="repeat"):
        assert fluxkit.partitioning(data, e0=200, site=SITE).RECO.max() < 6


def test_no_evaporation_is_believed_by_night_but_not_by_day():
    columns, _ = crop(4)
    columns["LE"] = np.where(np.arange(192) // 48 == 2, 0, 0.4 * columns["SW_IN"])
    with pytest.warns(FluxkitWarning, match="repeat"):
        classes = values(fluxkit.gap_filling(dataset(**columns), variables="LE", site=SITE).LE_QC).reshape(4, 48)
    assert not classes[0].any()
    assert classes[2].all()


def test_nights_judged_by_a_stuck_friction_velocity_are_doubted():
    columns, _ = crop(2)
    filtered = fluxkit.ustar_filter(dataset(**columns | {"USTAR": 0.5}), threshold=0.3, site=SITE)
    np.testing.assert_array_equal(raised(filtered.NEE_FLAG, "stuck_friction_velocity"), columns["SW_IN"] < 10)


def test_nights_lost_to_min_quality_are_not_filled_either():
    columns, _ = crop(4)
    data = dataset(**columns, NEE_SSITC_TEST=2 * (columns["SW_IN"] < 10))
    filled = fluxkit.gap_filling(data, min_quality=1, site=NO_COORDINATES)
    np.testing.assert_array_equal(np.isnan(values(filled.NEE_F)), columns["SW_IN"] < 10)


def test_what_a_network_filled_trains_no_fit_and_counts_as_filled():
    columns, _ = crop(10)
    is_filled = np.arange(480) % 4 == 0
    data = dataset(NEE_F=np.where(is_filled, 50, columns.pop("NEE")), NEE_QC=is_filled, **columns)
    parts = fluxkit.partitioning(data, e0=250, site=SITE)
    assert float(parts.RECO_REFERENCE.mean()) == pytest.approx(2.5, rel=0.15)
    assert values(fluxkit.totals(parts, variables="GPP", site=SITE).GPP_DAILY_FILLED) == pytest.approx(0.25)
