"""Composites, comparison and merging."""

import numpy as np
import pytest
import xarray as xr

import fluxkit
from fluxkit import FluxkitWarning, RecipeError
from tests.support import SITE, dataset, values

ALL = {"season": "all", "stability": "all"}


def test_a_diurnal_course_is_in_local_time_and_lazy(no_computing):
    data = dataset(step="1h", TA=np.tile(np.arange(24.0), 3) + np.repeat([-1, 0, 1], 24))
    with no_computing():
        lazy = fluxkit.composite(data.chunk(), variables="TA", site=SITE | {"utc_offset": 5, "latitude": -30})
    course = lazy.compute().sel(stability="all", hour=7).squeeze()
    winter = course.sel(season="winter")
    assert [float(winter[f"TA_DIURNAL{end}"]) for end in ("", "_SD", "_N")] == pytest.approx([2, 1, 3])
    assert course.TA_DIURNAL_N.sel(season="summer") == 0


def test_wind_direction_is_averaged_as_a_vector():
    profile = fluxkit.composite(dataset(WD=[350, 20, 5]), variables="WD").sel(ALL).squeeze()
    assert (float(profile.WD_PROFILE), float(profile.WD_PROFILE_SD)) == pytest.approx((5, 12.3), abs=0.1)


def test_layers_release_the_difference_of_the_fluxes_through_them():
    flux = [[2, -3, -10], [4, 1, -20], [100, np.nan, 100]]
    data = dataset(height=[1, 10, 30], FC=flux, ZL=[[1, 1, -1], [-1, -1, 1], [0, 0, 0]])
    result = fluxkit.composite(data, variables="FC", layers={"trunks": [0, 10], "crowns": [10, 30], "air": [25, 99]})
    sources = result.FC_SOURCE_PROFILE.sel(season="all")
    np.testing.assert_allclose(sources.sel(stability="all"), [-4, -14, np.nan])
    np.testing.assert_allclose(sources.sel(stability="stable"), [-3, -21, np.nan])
    np.testing.assert_allclose(result.FC_LAYER_PROFILE.sel(ALL), [1, -8, -15])
    np.testing.assert_allclose(result.FC_SOURCE_BOTTOM, [1, 10, np.nan])


def test_comparison_recovers_slopes_and_each_methods_own_error():
    rng = np.random.default_rng(0)
    truth = rng.normal(100, 50, 20_000)
    made = {"a": (1, 20), "b": (0.8, 20), "c": (1.1, 8)}
    inputs = {name: dataset(H=gain * truth + rng.normal(0, noise, truth.size)) for name, (gain, noise) in made.items()}
    result = fluxkit.compare(inputs, reference="a", independent=["a", "b", "c"]).sel(ALL).squeeze()
    b = result.sel(estimate="b 3 m main")
    # Ordinary least squares would give a slope of 0.69.
    assert [float(b[name]) for name in ("SLOPE", "BIAS", "RMSE", "R2")] == pytest.approx(
        [0.8, -20, 36.06, 0.690], rel=0.03
    )
    np.testing.assert_allclose(result.ERROR, [20, 20, 8], rtol=0.05)


def test_merging_goes_by_preference_then_quality_and_keeps_the_origin():
    nan = np.nan
    first = dataset(H=[1, nan, 3, 4, nan], H_SSITC_TEST=[0, nan, 2, 2, nan])
    second = dataset(height=5, H=[10, 20, 30, nan, nan, 60])
    best = fluxkit.merge({"ec": first, "renewal": second}, site=SITE)
    np.testing.assert_array_equal(values(best.H), [1, 20, 30, 4, nan, 60])
    np.testing.assert_array_equal(values(best.H_METHOD), [0, 1, 1, 0, nan, 1])
    np.testing.assert_array_equal(values(best.H_SOURCE_HEIGHT), [3, 5, 5, 3, nan, 5])
    assert best.H_METHOD.flag_meanings == "ec renewal"
    good = fluxkit.composite(best, variables="H", min_quality=1).sel(ALL)
    assert float(good.H_PROFILE.squeeze()) == pytest.approx((1 + 20 + 30 + 60) / 4)


def test_a_flux_above_the_canopy_never_stands_in_for_one_within_it():
    inputs = {"floor": dataset(height=2, H=[5, np.nan]), "top": dataset(height=30, H=[200, 300])}
    best = fluxkit.merge(inputs, site={"canopy_height": 20})
    np.testing.assert_array_equal(best.H.sel(height=[2, 30]).squeeze(), [[5, 200], [np.nan, 300]])
    with pytest.warns(FluxkitWarning, match="other heights"):
        np.testing.assert_array_equal(values(fluxkit.merge(inputs).H), [5, np.nan])


def test_renewal_restores_the_gold_days_missing_hours(shared, tmp_path):
    """Each three hours in turn lose eddy covariance, also for the calibration."""
    summary = fluxkit.run(shared / "cases" / "sr-gold" / "recipe.yaml", tmp_path, progress=False)
    fast = fluxkit.open_campaign(summary.store)["fast"].load()
    ec = xr.load_dataset(tmp_path / "ec.nc")
    settings = {"variable": "T_SONIC", "model": "chen", "lags": ["0.2s", "0.5s", "1s"], "despike": "none"}
    errors = []
    for block in np.array_split(ec.time.values[np.isfinite(values(ec.H))], 8):
        wet = ec.assign(H=ec.H.where(~ec.time.isin(block)))
        best = fluxkit.merge(wet, fluxkit.surface_renewal(fast, wet, alpha=wet, **settings))
        errors += values((best.H - ec.H).sel(time=block)).tolist()
    count, bias, rmse = np.isfinite(errors).sum(), np.nanmean(errors), np.nanmean(np.square(errors)) ** 0.5
    print(f"restored {count} of {len(errors)}; bias {bias:.1f}, RMSE {rmse:.1f} W m-2")
    assert count > 0.8 * len(errors)
    assert rmse < 25


@pytest.mark.parametrize(
    ("seasons", "means"),
    [("month", {"May": 1.5, "Jun": 4}), ({"flowering": ["2024-05-31", "2024-06-01"]}, {"flowering": 2.5})],
)
def test_seasons_by_month_or_growth_stage(seasons, means):
    result = fluxkit.composite(dataset("2024-05-30", "1D", H=[1, 2, 3, 4, 5]), variables="H", seasons=seasons)
    np.testing.assert_allclose(values(result.H_PROFILE.sel(season=list(means))), list(means.values()))


def test_merging_prefers_the_better_of_two_doubtful_classes_also_when_merged_again():
    first = fluxkit.merge(dataset(H=[1, 2], H_SSITC_TEST=[2, 0]))
    best = fluxkit.merge({"a": first, "b": dataset(H=[10, 20], H_SSITC_TEST=[1, 1])}, good_quality=0)
    assert (values(best.H).tolist(), values(best.H_SOURCE_QUALITY).tolist()) == ([10, 2], [1, 0])


@pytest.mark.parametrize(
    ("method", "options", "name"),
    [
        ("ustar_filter", {"threshold": 0.1}, "NEE"),
        ("storage", {}, "NEE"),
        ("energy_balance", {"adjust": "period"}, "LE"),
    ],
)
def test_quality_classes_follow_a_flux_through_later_steps(method, options, name):
    flux, classes = np.tile([100.0, 100, 100, 150], 12), np.tile([0, 1, 0, 2], 12)
    weather = {"USTAR": 0.5, "SW_IN": 300.0, "TA": 20.0, "CO2": 400.0, "SC": 0.0, "NETRAD": 2 * flux, "G": 0.0}
    fluxes = dataset(FC=flux / 10, H=flux, LE=flux, FC_SSITC_TEST=classes, LE_SSITC_TEST=classes, **weather)
    step = getattr(fluxkit, method)(fluxes, site=SITE, **options)
    mean = fluxkit.composite(step, variables=name, min_quality=1).sel(ALL)
    assert float(mean[f"{name}_PROFILE"].squeeze()) == pytest.approx(100 if name == "LE" else 10)
    with pytest.warns(FluxkitWarning, match="no effect on H of bare"):
        fluxkit.composite({"bare": fluxes[["H"]], "rated": step}, variables="H", min_quality=1, site=SITE)


def test_stability_follows_a_sonic_that_was_raised():
    low, high = np.where(np.arange(48) < 30, -1.0, np.nan), np.where(np.arange(48) < 30, np.nan, -1.0)
    data = dataset(height=[3, 4], ZL=np.column_stack([low, high]), H=-100 * np.column_stack([low, high]))
    counts = fluxkit.composite(data, variables="H", site=SITE).H_PROFILE_N.sel(season="all", stability="unstable")
    assert values(counts).tolist() == [30, 18]


def test_comparison_refuses_what_has_no_common_scale():
    own = {unit: dataset(H=[1.0, 2]).H.assign_attrs(units=unit).rename("SAP") for unit in ("kg h-1", "g h-1")}
    with pytest.raises(RecipeError, match="convert it to one unit"):
        fluxkit.compare(own, variable="SAP")
    with pytest.raises(RecipeError, match="directions wrap"):
        fluxkit.compare(dataset(height=[2, 3], WD=[1.0, 359]), variable="WD")


def test_repeating_a_flux_or_guessing_local_time_is_warned_of():
    hourly = dataset(step="1h", H=np.arange(24.0))
    with pytest.warns(FluxkitWarning, match="set `period: 1h`"):
        fluxkit.composite(hourly, variables="H", period="30min", site=SITE)
    with pytest.warns(FluxkitWarning, match="those of UTC"):
        fluxkit.composite(hourly, variables="H")


def test_an_average_of_merged_values_takes_their_worst_class():
    hourly = fluxkit.average(fluxkit.merge(dataset(H=[1, 3], H_SSITC_TEST=[0, 1])), period="1h")
    assert (values(hourly.H), values(hourly.H_SOURCE_QUALITY)) == (2, 1)


def test_radiation_from_a_clearing_serves_with_a_warning():
    inputs = dataset(height=30, H=[200.0] * 2, LE=200.0), dataset(height=2, NETRAD=[400.0] * 2, G=0.0)
    with pytest.warns(FluxkitWarning, match="only if the sensor is unshaded"):
        assert values(fluxkit.energy_balance(*inputs, site=SITE | {"canopy_height": 20}).ENERGY_RESIDUAL).max() == 0


def test_triple_collocation_leaves_out_a_stuck_day():
    rng = np.random.default_rng(0)
    a, b, c = rng.normal(100, 60, 480) + rng.normal(0, 5, (3, 480))
    c[100:200] = 77
    estimates = {"a": dataset(H=a), "b": dataset(H=b), "c": dataset(H=c)}
    with pytest.warns(FluxkitWarning, match="repeats unchanged"):
        compared = fluxkit.compare(estimates, independent=["a", "b", "c"]).sel(season="all", stability="all")
    assert compared.ERROR_N.item() == 380
    np.testing.assert_allclose(compared.ERROR, 5, rtol=0.15)
