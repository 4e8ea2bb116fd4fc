import numpy as np
import pytest
import xarray as xr
from scipy.integrate import quad

import fluxkit
from fluxkit import FluxkitWarning, RecipeError
from fluxkit.physics import planning, similarity
from fluxkit.synthetic.summer_day import summer_day
from tests.support import as_toa5, dataset, raised, run, values, write_recipe

SITE = {"altitude": 110, "canopy_height": 1.0, "utc_offset": 1}
PROFILES = ["TA", "WS", "PA", "VAPOR_PRESSURE", "CO2_MIXING_RATIO", "NETRAD", "G"]


@pytest.fixture(scope="module")
def day():
    """Exact similarity profiles through a stable night and an unstable day."""
    day = summer_day([3, 5, 8])
    vapor = day.PA * day.H2O_MIXING_RATIO / (1000 + day.H2O_MIXING_RATIO)
    return day.assign(VAPOR_PRESSURE=vapor.assign_attrs(units="kPa"))


def assert_recovers(result, day, names, least=40):
    for name in names:
        true = day[name].isel(height=0, drop=True)
        assert result[name].count("time").max() >= least
        assert not (abs(result[name] - true) > 0.005 * abs(true) + 1e-4 * abs(true).max()).any(), name


@pytest.mark.parametrize("measured", [[], ["USTAR"]])
def test_aerodynamic_recovers_the_fluxes_on_every_pair(day, measured):
    result = fluxkit.aerodynamic(day[PROFILES + measured], site=SITE)
    assert int(result.H.count()) == 3 * 48
    assert result.ZL.min() < -0.1 < 0.1 < result.ZL.max()
    assert_recovers(result, day, ["H", "LE", "FC", "USTAR"])


def test_bowen_ratio_recovers_the_fluxes(day):
    assert_recovers(fluxkit.bowen_ratio(day[PROFILES], site=SITE, heights=[3, 8]), day, ["H", "LE", "FC"])


def test_relative_humidity_serves_as_well(day):
    noon = day.isel(time=slice(20, 28))
    data = noon[PROFILES].drop_vars("VAPOR_PRESSURE").assign(RH=noon.RH)
    # The simulation has its own formula for saturation, whose slope differs a little.
    assert values(fluxkit.aerodynamic(data, site=SITE, heights=[3, 8]).LE) == pytest.approx(noon.LE[:, 0], rel=0.01)


def test_storage_comes_off_the_available_energy(day):
    data = day[PROFILES].assign(NETRAD=day.NETRAD + 30, SH=xr.full_like(day.G, 30))
    assert_recovers(fluxkit.bowen_ratio(data, site=SITE), day, ["LE"])


@pytest.mark.parametrize("tracer", ["H", "LE", "ET"])
def test_modified_bowen_ratio_recovers_the_gas_flux(day, tracer):
    day = day.assign(ET=(day.LE / (2.501e6 - 2361 * day.TA) * 3600).assign_attrs(units="mm/h"))
    assert_recovers(fluxkit.modified_bowen_ratio(day[[*PROFILES, tracer]], site=SITE), day, ["FC"], least=30)


def test_wind_profile_recovers_the_surface(day):
    lengths = fluxkit.aerodynamic(day[PROFILES], site=SITE, heights=[3, 8])
    result = fluxkit.wind_profile(day[["WS"]], lengths, site=SITE)
    assert_recovers(result, day, ["USTAR"])
    assert values(result.ROUGHNESS_LENGTH) == pytest.approx(0.1, rel=0.02)
    assert values(result.DISPLACEMENT_HEIGHT) == pytest.approx(0.67, rel=0.02)


@pytest.mark.parametrize(
    ("method", "name"), [("aerodynamic", "H"), ("bowen_ratio", "LE"), ("modified_bowen_ratio", "FC")]
)
def test_the_uncertainty_is_the_scatter_that_such_sensors_give(day, method, name):
    noon, rng = day.isel(time=24), np.random.default_rng(0)
    precision = {
        "TA": 0.02,
        "WS": 0.02,
        "H2O_MIXING_RATIO": 0.01,
        "CO2_MIXING_RATIO": 0.1,
        "NETRAD": 10,
        "G": 5,
        "H": 8,
    }
    noisy = {key: noon[key].values + rng.normal(0, error, (1000, 3)) for key, error in precision.items()}
    result = getattr(fluxkit, method)(
        dataset(height=[3, 5, 8], **noisy), site=SITE, heights=[3, 8], precision=precision
    )
    assert float(result[f"{name}_UNCERTAINTY"].median()) == pytest.approx(float(result[name].std()), rel=0.1)


def test_periods_without_a_solution_are_flagged():
    data = dataset(height=[3, 8], TA=[[10, 15], [10, 9], [10, np.nan]], WS=[[1, 1.2], [2, 1.5], [1, 2]])
    result = fluxkit.aerodynamic(data, site=SITE)
    assert result.H.isnull().all()
    for period, reason in enumerate(["past_critical_richardson", "no_wind_shear", "input_missing"]):
        assert raised(result.H_FLAG, reason)[period]


def test_bowen_ratio_rejections():
    temperature, vapor = [[20, 20.45], [20, 19.951], [20, 21]], [[10, 9.67], [10, 10], [10, 11]]
    result = fluxkit.bowen_ratio(dataset(height=[3, 8], TA=temperature, H2O=vapor, NETRAD=100.0, G=0.0), site=SITE)
    assert result.LE.isnull().all()
    for period, reason in enumerate(["ratio_near_minus_one", "below_resolution", "against_gradient"]):
        assert raised(result.LE_FLAG, reason)[period]


def test_a_pair_that_reaches_into_the_canopy_is_refused(day):
    with pytest.raises(RecipeError, match="3 m is inside the 4 m canopy, and flux-gradient theory fails"):
        fluxkit.bowen_ratio(day[PROFILES], site=SITE | {"canopy_height": 4}, heights=[3, 8])
    with pytest.warns(FluxkitWarning, match="roughness sublayer"):
        grown = fluxkit.bowen_ratio(
            day[PROFILES], site=SITE | {"canopy_height": {"2024-01-01": 1, "2024-06-21 12:00": 4}}, heights=[3, 8]
        )
    assert list(raised(grown.LE_FLAG, "inside_canopy")) == [False] * 24 + [True] * 24
    assert grown.LE[24:].isnull().all()


def test_the_sublayer_correction_and_its_measurement(day):
    options = {"site": SITE, "heights": [3, 5], "stability": "neutral"}
    plain = fluxkit.aerodynamic(day[PROFILES], **options)
    corrected = fluxkit.aerodynamic(day[PROFILES], sublayer="cellier_brunet", sublayer_top=6, **options)
    assert values(corrected.H / plain.H) == pytest.approx(5.33 * np.log(4.33 / 2.33) / 2)

    sonic = fluxkit.aerodynamic(day[PROFILES], site=SITE, heights=[3, 8])
    sonic["H"] = sonic.H * 1.4
    measured = fluxkit.aerodynamic(day[PROFILES], reference=sonic, **options)
    assert values(measured.H_ENHANCEMENT.dropna("stability")) == pytest.approx(1.4, rel=0.01)
    assert similarity.simpson_enhancement(np.array([1.3, 1.5, 2, 3]), np.array([-1, 0, 1, 1])).tolist() == [
        1.6,
        1.31,
        1.18,
        1,
    ]


@pytest.mark.parametrize("method", ["aerodynamic", "bowen_ratio", "modified_bowen_ratio", "wind_profile"])
@pytest.mark.filterwarnings("ignore::fluxkit.FluxkitWarning")
def test_lazy_and_independent_of_chunks(day, method, no_computing):
    data = day[[*PROFILES, "H"]]
    with no_computing():
        lazy = getattr(fluxkit, method)(data.chunk(time=7), site=SITE)
    xr.testing.assert_identical(lazy.compute(), getattr(fluxkit, method)(data, site=SITE))


def test_a_switched_analyser_gives_a_profile_without_the_trend(tmp_path):
    seconds = np.arange(7200)
    level = seconds // 200 % 3 + 1
    # The old level's air lingers for 10 s, and CO2 rises by 36 ppm an hour everywhere.
    co2 = 400 + seconds / 100 + np.roll(level, 10)
    as_toa5(tmp_path / "a.dat", dataset("2024-06-01T23:00", "1s", CO2=co2, ZL=level))
    sensors = [{"height": 2 * n, "level": n, "columns": {"CO2": "CO2"}} for n in (1, 2, 3)]
    stream = {"files": "a.dat", "sensors": sensors, "switching": {"column": "ZL", "flush": "15s", "time_scale": "50s"}}
    summary = run(write_recipe(tmp_path, {"valves": stream}, {"profile": {"method": "average", "inputs": "valves"}}))
    profile = fluxkit.open_campaign(summary.store).results["profile"]
    assert values(profile.CO2) == pytest.approx(409 + 18 * np.arange(4)[:, None] + [1, 2, 3], abs=0.01)
    assert values(profile.SAMPLING_ERROR) == pytest.approx(43.8, abs=0.1)


def test_exchanging_arms_cancel_a_bias(tmp_path):
    position = np.arange(60) // 15 % 2
    warm, moist = np.where(position, [[20.5], [20]], [[20], [20.5]]), np.where(position, [[10.4], [10]], [[10], [10.4]])
    logged = {
        "TA": warm[0] + 0.3,
        "T_DEW": warm[1],
        "H2O": moist[0],
        "H2O_MIXING_RATIO": moist[1] - 0.2,
        "ZL": position,
    }
    as_toa5(tmp_path / "a.dat", dataset(step="1min", NETRAD=400.0, G=0.0, **logged))
    arms = {"a": {"TA": "TA", "H2O": "H2O"}, "b": {"TA": "T_DEW", "H2O": "H2O_MIXING_RATIO"}}
    places = [(4, "a", 0), (3, "a", 1), (3, "b", 0), (4, "b", 1)]
    sensors = [{"height": z, "sensor": arm, "level": n, "columns": arms[arm]} for z, arm, n in places]
    sensors.append({"height": 2, "columns": {"NETRAD": "NETRAD", "G": "G"}})
    stream = {"files": "a.dat", "sensors": sensors, "switching": {"column": "ZL", "flush": "2min"}}
    summary = run(write_recipe(tmp_path, {"arms": stream}, {"bowen": {"method": "bowen_ratio", "inputs": "arms"}}))
    exact = dataset(height=[3, 4], TA=[[20.5, 20]] * 2, H2O=[[10.4, 10]] * 2, NETRAD=400.0, G=0.0)
    expected = values(fluxkit.bowen_ratio(exact, site=SITE).H)
    assert values(fluxkit.open_campaign(summary.store).results["bowen"].H) == pytest.approx(expected, rel=0.002)


@pytest.mark.parametrize("family", similarity.FAMILIES.values())
@pytest.mark.parametrize("stability", [-1, 0.4])
def test_psi_is_the_integral_of_phi(family, stability):
    assert family.psi_m(stability) == pytest.approx(quad(lambda z: (1 - family.phi_m(z)) / z, 0, stability)[0])
    assert family.psi_h(stability) == pytest.approx(
        quad(lambda z: (family.prandtl - family.phi_h(z)) / z, 0, stability)[0]
    )


def test_the_lectures_values():
    assert similarity.DYER.psi_m(np.array([-1, -0.1])) == pytest.approx([1.116, 0.284], abs=0.001)
    assert similarity.DYER.diffusivity_ratio(-1) == pytest.approx(similarity.diffusivity_ratio_from_richardson(-1))
    assert similarity.advective_diffusivity_ratio(2, -0.2) == pytest.approx(0.75)
    assert similarity.convective_velocity(0.2, 1000, 300) == pytest.approx(1.87, abs=0.005)
    table_5 = [[1.7, 8.7, 17.3], [0.9, 4.3, 8.7], [0.6, 2.9, 5.8], [0.3, 1.4, 2.9]]
    friction = np.array([[0.1], [0.2], [0.3], [0.6]])
    assert 100 * planning.relative_difference(np.array([0.001, 0.005, 0.01]), friction) == pytest.approx(
        np.array(table_5), abs=0.05
    )
    # The printed table rounds some values and cuts others.
    errors = 100 * planning.switching_error(np.array([[60], [600], [1800]]), np.array([50, 100, 200]))
    assert errors == pytest.approx(np.array([[7, 4, 3], [44, 25, 14], [105, 60, 35]]), abs=0.75)
    assert errors[:, 0] == pytest.approx([6.9, 43.8, 105.5], abs=0.05)


def test_nothing_sheltered_by_the_canopy_serves_above_it():
    site, mast = SITE | {"canopy_height": 10}, dataset(height=[22, 26], TA=[[20, 20.1]] * 2)
    above = values(fluxkit.aerodynamic(mast, dataset(height=55, USTAR=[0.6] * 2), site=site).H)
    both = dataset(height=[2, 55], USTAR=[[0.15, 0.6]] * 2)
    assert values(fluxkit.aerodynamic(mast, both, site=site).H) == pytest.approx(above)
    with pytest.warns(FluxkitWarning, match="USTAR from within the canopy"):
        assert fluxkit.aerodynamic(mast, both.sel(height=[2]), site=site).H.isnull().all()


def test_relative_humidity_needs_a_thermometer_at_each_height(day):
    inputs = day[["TA", "PA"]].sel(height=[3, 5]), day[["RH", "USTAR"]].sel(height=[3, 8])
    with pytest.warns(FluxkitWarning, match="RH needs TA at both heights"):
        result = fluxkit.aerodynamic(*inputs, site=SITE, stability="neutral").sel(height=8, sensor="from 3 m")
    assert result.LE.isnull().all()
    assert raised(result.LE_FLAG, "air_not_measured_at_both_heights").all()


@pytest.mark.parametrize("method", ["aerodynamic", "bowen_ratio"])
def test_a_thermometers_error_is_the_same_one_in_the_humidity(day, method):
    noon, rng = day.isel(time=24), np.random.default_rng(0)
    precision = {"TA": 0.03, "RH": 0.02, "WS": 0.001, "NETRAD": 0.1, "G": 0.1}
    noisy = {key: noon[key].values + rng.normal(0, error, (1000, 3)) for key, error in precision.items()}
    result = getattr(fluxkit, method)(
        dataset(height=[3, 5, 8], **noisy), site=SITE, heights=[3, 8], precision=precision
    )
    assert float(result.LE_UNCERTAINTY.median()) == pytest.approx(float(result.LE.std()), rel=0.1)


def test_a_stalled_cup_gives_no_flux():
    result = fluxkit.aerodynamic(dataset(height=[3, 8], TA=[[20, 19.5]] * 2, WS=[[0, 3], [2.5, 3]]), site=SITE)
    assert np.isnan(values(result.H)).tolist() == raised(result.H_FLAG, "wind_below_minimum").tolist() == [True, False]


def test_a_bad_cup_shows_in_the_wind_profiles_flag_and_uncertainty():
    heights = np.array([1.5, 3, 5, 8, 12])
    wind = np.log((heights - 0.67) / 0.1) * [[1, 1, 1, 1, 1], [1, 1, 1, 0.75, 1]]
    with pytest.warns(FluxkitWarning, match="1.5 m is in the roughness sublayer"):
        result = fluxkit.wind_profile(
            dataset(height=heights, WS=wind, MO_LENGTH=1e9), site=SITE, fit_displacement=False
        )
    assert raised(result.USTAR_FLAG, "poor_fit").tolist() == [False, True]
    assert (abs(values(result.USTAR) - 0.4) < 2 * values(result.USTAR_UNCERTAINTY)).all()


@pytest.mark.parametrize("name", similarity.FAMILIES)
@pytest.mark.parametrize("length", [-20, 40])
def test_every_family_recovers_the_flux_from_its_own_profiles(name, length):
    family, friction, heights = similarity.FAMILIES[name], 0.3, np.array([3, 8])
    scale = friction**2 * 293.15 / (family.von_karman * 9.81 * length)
    wind, warmth = (
        quad(lambda z, phi=phi: phi(z / length) / z, *heights - 0.67)[0] / family.von_karman
        for phi in (family.phi_m, family.phi_h)
    )
    temperature = 20 + np.array([-0.5, 0.5]) * (scale * warmth - 5 * 9.81 / 1005)
    data = dataset(height=heights, TA=[temperature] * 2, WS=[[2, 2 + friction * wind]] * 2)
    result = fluxkit.aerodynamic(data, site=SITE, family=name)
    assert values(result.USTAR) == pytest.approx(friction, rel=0.005)
    assert values(result.H) == pytest.approx(-1195 * friction * scale, rel=0.005)


@pytest.mark.filterwarnings("ignore::fluxkit.FluxkitWarning")
def test_a_pair_below_simpsons_tables_has_no_flux(day):
    site = SITE | {"canopy_height": 2.9}
    low, high = (
        fluxkit.aerodynamic(day[PROFILES], site=site, heights=[lower, 8], sublayer="simpson_foliated")
        for lower in (3, 5)
    )
    assert (raised(low.H_FLAG, "below_sublayer_tables").all(), int(low.H.count())) == (True, 0)
    assert not raised(high.H_FLAG, "below_sublayer_tables").any()


def test_a_fitted_displacement_above_the_canopy_is_flagged():
    heights = np.array([3, 4, 6, 9, 14])
    wind = np.log((heights - np.array([[0.7], [1.5]])) / 0.1)
    result = fluxkit.wind_profile(dataset(height=heights, WS=wind, MO_LENGTH=1e9), site=SITE)
    assert values(result.DISPLACEMENT_HEIGHT) == pytest.approx([0.7, 1.5], rel=0.01)
    assert raised(result.USTAR_FLAG, "displacement_above_canopy").tolist() == [False, True]
