import inspect
import json

import dask
import numpy as np
import pytest
import xarray as xr

import fluxkit
from fluxkit import FluxkitError, FluxkitWarning, RecipeError
from tests.support import OPEN_PATH, SITE, SONIC, dataset, raised, turbulence, values

TRUTH = {"H": 150, "LE": 250, "FC": -15, "USTAR": 0.4}


def plain(*inputs, **options):
    return fluxkit.eddy_covariance(
        *inputs, **{"site": SITE, "despike": "none", "spectral_correction": "none"} | options
    )


def equipped(data, **equipment):
    installation = {"height": data["height"].item(), "variables": list(data), **equipment}
    return data.assign_attrs(installations=json.dumps([installation]))


@pytest.mark.parametrize(
    "gases",
    [
        ("CO2_DENSITY", "H2O_DENSITY"),
        ("CO2", "H2O"),
        ("CO2_MIXING_RATIO", "H2O_MIXING_RATIO"),
        ("CO2", "H2O_MIXING_RATIO"),
        ("CO2_DENSITY", "H2O"),
        ("CO2", "H2O_DENSITY"),
    ],
)
def test_every_measure_of_the_gases_gives_the_simulated_fluxes(gases):
    result = plain(turbulence((*SONIC, "PA", *gases), pitch=4, gas_lag=0.3))
    for name, true in TRUTH.items():
        assert values(result[name]) == pytest.approx(true, rel=0.004), name
    means = {"CO2_LAG": 0.3, "WS": 3, "WD": 30, "TA": 22, "CO2_MIXING_RATIO": 410, "H2O_MIXING_RATIO": 15}
    for name, true in means.items():
        assert values(result[name]) == pytest.approx(true, rel=0.005), name
    assert values(result.ET) == pytest.approx(250 / 2.449e6 * 3600, rel=0.004)


def test_densities_in_a_closed_cell_use_its_temperature_and_pressure():
    data = turbulence((*SONIC, "PA", "CO2", "H2O"))
    cell = 30 + 0.3 * (data.T_SONIC - data.T_SONIC.mean())
    moles = 80e3 / 8.314462 / (cell + 273.15)
    data = data.drop_vars(["CO2", "H2O"]).assign(
        CO2_DENSITY=(data.CO2 * moles).assign_attrs(units="umol m-3"),
        H2O_DENSITY=(data.H2O * moles).assign_attrs(units="mmol m-3"),
        T_CELL=cell.assign_attrs(units="degC"),
        PA_CELL=xr.full_like(data.PA, 80),
    )
    result = plain(equipped(data, analyser={"model": "li7200"}))
    assert [values(result.FC), values(result.LE)] == pytest.approx([-15, 250], rel=0.004)


@pytest.mark.parametrize(("name", "flux"), [("N2O_DENSITY", "FN2O"), ("ISOPRENE_DENSITY", "FLUX_ISOPRENE")])
def test_a_further_gas_gets_the_same_corrections(name, flux):
    data = turbulence()
    data[name] = (data.CO2_DENSITY / 1000).assign_attrs(units="mmol m-3")
    assert values(plain(data)[flux]) == pytest.approx(-15, rel=0.004)


def test_a_gas_that_nothing_emits_has_no_flux_despite_its_covariance():
    result = plain(turbulence(co2_flux=0), lag={"CO2": "0s"})
    assert values(result.COV_W_CO2_DENSITY) * 1000 < -8
    assert values(result.FC) == pytest.approx(0, abs=0.05)


def test_stability_follows_the_buoyancy_flux():
    from fluxkit.synthetic import Conditions

    assert values(plain(turbulence()).ZL) == pytest.approx(Conditions().stability, rel=0.01)


def test_without_gases_or_barometer_the_result_says_what_it_lacks():
    result = plain(turbulence(SONIC))
    assert "LE" not in result
    assert raised(result.H_FLAG, "not_corrected_for_humidity")
    assert raised(result.PA_FLAG, "from_altitude")
    with pytest.raises(RecipeError, match="altitude"):
        plain(turbulence(SONIC), site={})


def test_a_gap_in_water_takes_the_open_path_co2_flux_with_it():
    data = turbulence(periods=3)
    data.H2O_DENSITY[18_000:20_000] = np.nan
    data.W[36_000:37_700] = np.nan
    result = plain(data)
    assert list(np.isnan(values(result.LE))) == list(np.isnan(values(result.FC))) == [False, True, False]
    assert raised(result.LE_FLAG, "too_few_samples")[1]
    assert raised(result.FC_FLAG, "correction_terms_missing")[1]
    assert raised(result.H_FLAG, "not_corrected_for_humidity")[1]
    assert list(values(result.W_SAMPLES)) == [18_000, 18_000, 16_300]


def test_a_stuck_sensor_gives_no_flux():
    data = turbulence()
    data.T_SONIC[:] = 20
    result = plain(data)
    assert np.isnan(values(result.H))
    assert raised(result.H_FLAG, "constant_signal")


def test_impossible_samples_go_even_without_despiking_and_spikes_go_with_it():
    data = turbulence(SONIC, latent_heat=0)
    data.W[100], data.T_SONIC[100] = 97, 70
    assert values(plain(data).H) == pytest.approx(150, rel=0.02)
    data.W[200], data.T_SONIC[200] = 40, 70
    assert values(plain(data).H) > 250
    assert values(plain(data, despike="vickers_mahrt").H) == pytest.approx(150, rel=0.03)


@pytest.mark.parametrize(("detrend", "tolerance"), [("linear", 0.02), ("running_mean", 0.15)])
def test_detrending_removes_a_shared_drift(detrend, tolerance):
    data = turbulence(SONIC)
    clean = values(plain(data).H)
    drift = np.linspace(-1, 1, 18_000)[:, None, None]
    data.W.values += 0.2 * drift
    data.T_SONIC.values += drift
    assert values(plain(data).H) > 1.4 * clean
    assert values(plain(data, detrend=detrend).H) == pytest.approx(clean, rel=tolerance)


def test_a_peak_on_the_edge_takes_the_default_and_is_flagged():
    data = turbulence(gas_lag=0.8)
    kept = plain(data, lag={"CO2": {"min": "0s", "max": "0.5s"}})
    assert values(kept.CO2_LAG) == pytest.approx(0.5)
    assert raised(kept.FC_FLAG, "lag_peak_at_window_edge")
    assert values(plain(data, lag={"CO2": {"min": "0s", "max": "0.5s", "default": "0.2s"}}).CO2_LAG) == pytest.approx(
        0.2
    )


def test_the_window_of_a_tube_follows_from_its_geometry():
    data = turbulence((*SONIC, "PA", "CO2_MIXING_RATIO"), gas_lag=6)
    tube = {"length": 50, "diameter": 0.005, "flow": "10 L/min"}
    assert values(plain(equipped(data, analyser={"tube": tube})).CO2_LAG) == pytest.approx(6)


@pytest.mark.parametrize(
    ("sonic", "direction"),
    [
        ({"model": "csat3", "north_offset": 200}, 230),
        ({"model": "windmaster", "north_offset": 0}, 210),
        ({"model": "windmaster", "north_offset": 0, "alignment": "axis"}, 180),
    ],
)
def test_wind_direction_follows_the_model_and_its_mounting(sonic, direction):
    assert values(plain(equipped(turbulence(SONIC), sonic=sonic)).WD) == pytest.approx(direction, abs=0.01)


def test_weather_comes_from_the_nearest_height_unless_implausible():
    fast = turbulence(SONIC, periods=2)
    weather = dataset(height=[2, 30], TA=[[21, 5], [-20, 5]], PA=[[90, 80], [90, 80]])
    with pytest.warns(FluxkitWarning, match="from the sonic's"):
        result = plain(fast, weather)
    assert values(result.TA) == pytest.approx([21, 23.4], abs=0.1)
    assert list(values(result.PA_SOURCE_HEIGHT)) == [2, 2]
    assert list(raised(result.TA_FLAG, "thermometer_implausible")) == [False, True]


def test_periods_start_at_local_midnight_and_samples_go_by_their_stamps():
    data = turbulence(SONIC, periods=3, start="2024-05-31T18:30").drop_isel(time=range(100, 200))
    result = plain(data, period="45min", site=SITE | {"utc_offset": 5.5})
    assert list(result.time.values) == list(np.array(["2024-05-31T18:30", "2024-05-31T19:15"], "M8[ns]"))
    assert result.time_bnds.values[-1, 1] == np.datetime64("2024-05-31T20:00")
    assert list(values(result.W_SAMPLES)) == [26_900, 27_000]


@pytest.fixture(scope="module")
def tower():
    """Across midnight, with gases at one of two heights."""
    parts = [
        turbulence(OPEN_PATH, 3, "2024-06-01T23:30"),
        turbulence(SONIC, 3, "2024-06-01T23:30", seed=1, height=8),
    ]
    return xr.concat(parts, "height", data_vars="all")


@pytest.mark.parametrize(("chunk", "workers"), [(-1, 1), (7_001, 4)])
def test_results_are_lazy_and_independent_of_chunks_and_workers(tower, no_computing, chunk, workers):
    with no_computing():
        lazy = fluxkit.eddy_covariance(tower.chunk(time=chunk), site=SITE)
    assert lazy.H.chunks
    with dask.config.set(num_workers=workers):
        lazy = lazy.compute()
    eager = fluxkit.eddy_covariance(tower, site=SITE)
    for name in ("H", "LE", "FC", "USTAR", "ZL", "CO2_LAG"):
        xr.testing.assert_identical(lazy[name], eager[name])
    assert eager.LE.notnull().sum("time").values.ravel().tolist() == [3, 0]


def test_a_bare_dataset_works_in_any_units_that_it_states():
    data = turbulence().squeeze(drop=True)
    data["T_SONIC"] = (data.T_SONIC + 273.15).assign_attrs(units="K")
    data["CO2_DENSITY"] = (data.CO2_DENSITY * 44.009).assign_attrs(units="mg/m^3")
    result = plain(data)
    assert [values(result.H), values(result.FC)] == pytest.approx([150, -15], rel=0.004)
    with pytest.raises(FluxkitError, match="W in input has no units"):
        plain(data.assign(W=data.W.drop_attrs()))


def test_options_are_checked_and_shown():
    with pytest.raises(RecipeError, match=r'(?s)does not divide a day.*did you mean "detrend"'):
        plain(turbulence(SONIC), period="7min", detrned="linear")
    assert inspect.signature(fluxkit.eddy_covariance).parameters["detrend"].default == "block"
    assert "running_mean_time" in fluxkit.eddy_covariance.__doc__


@pytest.mark.filterwarnings("ignore::fluxkit.FluxkitWarning")
@pytest.mark.parametrize(
    ("gases", "site", "cited"),
    [
        ((), {}, set()),
        (("CO2_DENSITY", "H2O_DENSITY"), SITE, {"Schotanus", "Webb", "Moncrieff", "Kljun"}),
        (("CO2", "H2O"), {}, {"Schotanus", "Ibrom"}),
        (("CO2_MIXING_RATIO",), SITE, {"Moncrieff", "Kljun"}),
    ],
)
def test_the_account_for_a_paper_cites_only_what_was_applied(gases, site, cited):
    attrs = fluxkit.eddy_covariance(turbulence((*SONIC, "PA", *gases)), site=site).attrs
    optional = {"Schotanus", "Webb", "Ibrom", "Moncrieff", "Kljun"}
    assert optional & set(attrs["processing"].split()) == cited
    assert optional & {line.partition(",")[0] for line in attrs["references"].splitlines()} == cited


def test_an_impossible_humidity_is_laid_to_the_analyser():
    with pytest.warns(FluxkitWarning, match="RH at 3 m is over 105"):
        result = plain(turbulence(), dataset(height=2, TA=[10.0] * 2, RH=80.0))
    assert raised(result.RH_FLAG, "from_gas_analyser") & raised(result.RH_FLAG, "above_saturation")
    assert result.RH_SOURCE_HEIGHT.isnull().all()


def test_a_freeze_within_a_period_is_a_gap():
    data = turbulence(periods=2)
    for frozen in (slice(9000, 18_000), slice(20_000, 21_300)):
        data.CO2_DENSITY[frozen] = data.CO2_DENSITY.values[frozen.start]
    result = plain(data)
    assert raised(result.FC_FLAG, "constant_signal").tolist() == [True, False]
    assert values(result.CO2_SAMPLES)[1] == pytest.approx(16_700, abs=5)
    assert values(result.FC) == pytest.approx([np.nan, -15], rel=0.15, nan_ok=True)


def test_a_gas_that_is_dried_with_stuck_water_has_no_flux():
    data = turbulence((*SONIC, "PA", "CO2", "H2O"))
    data.H2O[:] = 15
    assert plain(data, analyser={"model": "li7200"}).FC.isnull().all()


def test_the_path_of_an_analyser_is_never_guessed_in_silence():
    with pytest.raises(RecipeError, match="its path is unclear"):
        plain(turbulence((*OPEN_PATH, "CO2")))
    with pytest.warns(FluxkitWarning, match="taken to come from a closed path"):
        plain(turbulence((*SONIC, "PA", "CO2", "H2O")))

    data = turbulence((*SONIC, "PA", "CO2", "H2O", "CO2_DENSITY")).rename(CO2_DENSITY="N2O_DENSITY")
    data = data.assign(N2O_DENSITY=(data.N2O_DENSITY / 1000).assign_attrs(units="mmol m-3"))
    data = data.assign(T_CELL=data.T_SONIC, PA_CELL=data.PA)
    result = plain(data, analyser={"model": "li7200", "gases": ["CO2", "H2O"]})
    assert values(result.FN2O) == pytest.approx(-15, rel=0.01)

    eras = [
        {"end": "2024-06-01 00:30", "analyser": {"path": "open"}},
        {"start": "2024-06-01 00:30", "analyser": {"path": "closed"}},
    ]
    swapped = json.dumps([{"height": 3, "variables": OPEN_PATH, **era} for era in eras])
    with pytest.raises(RecipeError, match="own `sensor` label"):
        plain(turbulence().assign_attrs(installations=swapped))


def test_excluded_periods_teach_no_lags():
    names = (*SONIC, "PA", "CO2_MIXING_RATIO")
    good, bad = turbulence(names, 9, gas_lag=0.3), turbulence(names, 12, start="2024-06-01T04:30", gas_lag=1.2)
    options = {"learn_lags": True, "lag": {"CO2": {"min": "0s", "max": "3s"}}}
    result = plain(xr.concat([good, bad], "time"), exclude_dates=[("2024-06-01 04:30", "2024-06-02")], **options)
    assert values(result.CO2_LAG)[:9] == pytest.approx(0.3)


def test_frozen_periods_tilt_no_plane():
    rng = np.random.default_rng(1)
    winds = [{"wind_direction": rng.uniform(0, 360), "wind_speed": rng.uniform(2, 5)} for _ in range(16)]
    starts = np.datetime64("2024-06-01T00:00") + 30 * np.arange(16)
    data = xr.concat(
        [turbulence(SONIC, start=t, interval=0.5, pitch=4, **w) for t, w in zip(starts, winds, strict=True)], "time"
    )
    data.U[-3600:], data.V[-3600:], data.W[-3600:] = 30, 30, 5
    assert values(plain(data, rotation="planar_fit").PLANE_SLOPE_U)[0] == pytest.approx(np.tan(np.radians(4)), rel=0.02)


@pytest.mark.filterwarnings("ignore:the spectral correction")
def test_surface_layer_scaling_is_not_applied_where_it_cannot_hold():
    with pytest.warns(FluxkitWarning, match="being within the canopy"):
        within = fluxkit.eddy_covariance(turbulence(SONIC), site=SITE | {"canopy_height": 4})
    assert (values(within.H_SPECTRAL_FACTOR), within.FETCH_90.count()) == (1, 0)
    calm = plain(turbulence(SONIC, wind_speed=0.02))
    assert raised(calm.FETCH_MAX_FLAG, "wind_below_friction_velocity") & np.isnan(values(calm.FETCH_MAX))
    unknown = fluxkit.eddy_covariance(turbulence(("U", "V", "W")), dataset(TA=[20.0] * 2), site=SITE)
    assert raised(unknown.USTAR_FLAG, "corrected_as_if_neutral")
