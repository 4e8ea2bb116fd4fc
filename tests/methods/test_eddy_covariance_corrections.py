"""Each spectral loss against an integral of our own, and random errors against the scatter of like periods."""

import numpy as np
import pytest
import xarray as xr
from scipy.signal import lfilter
from scipy.special import spherical_jn

import fluxkit
from tests.support import OPEN_PATH, SITE, SONIC, dataset, raised, turbulence, values

pytestmark = pytest.mark.filterwarnings("ignore::fluxkit.FluxkitWarning")

HERTZ = np.geomspace(1e-6, 1e3, 20_000)
PERIOD, WIND, HEIGHT = 600, 2.0, 3 - 0.67


def kaimal(flux, stability):
    """Frequency times the cospectrum (Kaimal et al. 1972, as fitted by Moore 1986)."""
    f = HERTZ * HEIGHT / WIND
    if stability > 0:
        a = 0.124 * (1 + 7.9 * stability) ** 0.75 if flux == "TAU" else 0.284 * (1 + 6.4 * stability) ** 0.75
        return f / (a + 2.34 * a**-1.1 * f**2.1)
    if flux == "TAU":
        return np.where(f < 0.24, 20.78 * f / (1 + 31 * f) ** 1.575, 12.66 * f / (1 + 9.6 * f) ** 2.4)
    return np.where(f < 0.54, 12.92 * f / (1 + 26.7 * f) ** 1.375, 4.378 * f / (1 + 3.8 * f) ** 2.4)


# Each of these is the gain in amplitude of one series, or the share that is left of a cospectrum.


def sonic_path(length):
    """Moore (1986)."""
    f = np.maximum(HERTZ * length / WIND, 1e-4)
    decay = np.exp(-2 * np.pi * f)
    return np.sqrt(2 / (np.pi * f) * (1 + decay / 2 - 3 * (1 - decay) / (4 * np.pi * f)))


def analyser_path(length):
    """Moore (1986)."""
    x = 2 * np.pi * np.maximum(HERTZ * length / WIND, 1e-4)
    return np.sqrt((3 + np.exp(-x) - 4 * (1 - np.exp(-x)) / x) / x)


def separation(distance):
    """Moore (1986)."""
    return np.exp(-9.9 * (HERTZ * distance / WIND) ** 1.5)


def response(seconds):
    return np.abs(1 / (1 + 2j * np.pi * HERTZ * seconds))


def laminar_tube(length, radius, litres_per_minute, diffusivity):
    """A wave that spreads by Taylor's (1953) dispersion for as long as it is in the tube."""
    speed = litres_per_minute / 60_000 / (np.pi * radius**2)
    dispersion = (radius * speed) ** 2 / (48 * diffusivity)
    return np.exp(-dispersion * (2 * np.pi * HERTZ / speed) ** 2 * length / speed)


def turbulent_tube(length, radius, litres_per_minute):
    """Lenschow and Raupach (1991) give the loss of variance."""
    speed = litres_per_minute / 60_000 / (np.pi * radius**2)
    reynolds = 2 * radius * speed / 15.1e-6
    return np.sqrt(np.exp(-160 * reynolds ** (-1 / 8) * radius * HERTZ**2 * length / speed**2))


# The share of a wave's variance in the Legendre polynomial of degree k is (2k + 1) times a squared Bessel function.
WITHOUT_MEAN = 1 - spherical_jn(0, np.pi * HERTZ * PERIOD) ** 2
WITHOUT_LINE = WITHOUT_MEAN - 3 * spherical_jn(1, np.pi * HERTZ * PERIOD) ** 2


def tube(length, diameter, litres_per_minute):
    return {"analyser": {"tube": {"length": length, "diameter": diameter, "flow": f"{litres_per_minute} L/min"}}}


#: The options that cause one loss, and what it leaves of the cospectra of FC and of the sonic's own fluxes.
LOSSES = {
    "sonic path": ({"sonic": {"path_length": 0.6}}, sonic_path(0.6), sonic_path(0.6) ** 2),
    "sonic response": ({"sonic": {"response_time": "0.2s"}}, response(0.2), response(0.2) ** 2),
    "analyser path": ({"analyser": {"path_length": 0.8}}, analyser_path(0.8), 1),
    "analyser response": ({"analyser": {"response_time": "0.4s"}}, response(0.4), 1),
    "separation": ({"analyser": {"separation": 0.4}}, separation(0.4), 1),
    "slanted separation": ({"analyser": {"separation": 0.3, "vertical_separation": -0.4}}, separation(0.5), 1),
    "laminar tube": (tube(20, 0.006, 4), laminar_tube(20, 0.003, 4, 14.7e-6), 1),
    "turbulent tube": (tube(100, 0.01, 25), turbulent_tube(100, 0.005, 25), 1),
    "block mean": ({}, 1, 1),
    "linear detrending": ({"detrend": "linear"}, WITHOUT_LINE / WITHOUT_MEAN, WITHOUT_LINE / WITHOUT_MEAN),
    "running mean": (
        {"detrend": "running_mean", "running_mean_time": "20s"},
        1 - response(20) ** 2,
        1 - response(20) ** 2,
    ),
}


@pytest.fixture(scope="module")
def day_and_night():
    names = ("U", "V", "W", "T_SONIC", "PA", "CO2_MIXING_RATIO")
    parts = [
        turbulence(names, start=start, seconds=PERIOD, wind_speed=WIND, ustar=0.2, sensible_heat=heat, latent_heat=0)
        for start, heat in (("2024-06-01 00:00", 100), ("2024-06-01 00:10", -30))
    ]
    return xr.concat(parts, "time")


@pytest.mark.parametrize("loss", LOSSES)
def test_each_loss_is_what_its_transfer_function_takes(loss, day_and_night):
    options, of_gas, of_sonic = LOSSES[loss]
    result = fluxkit.eddy_covariance(
        day_and_night, site=SITE, period="10min", despike="none", lag={"CO2": "0s"}, **options
    )
    # The factors rest on the stability of the fluxes before the spectral correction.
    first_stability = values(result.ZL * result.TAU_SPECTRAL_FACTOR**1.5 / result.H_SPECTRAL_FACTOR)
    assert first_stability[0] < 0 < first_stability[1]
    for flux, left in (("FC", of_gas), ("H", of_sonic), ("TAU", of_sonic)):
        cospectra = np.array([kaimal(flux, stability) for stability in first_stability])
        factor = cospectra.sum(axis=1) / (cospectra * WITHOUT_MEAN * left).sum(axis=1)
        assert values(result[f"{flux}_SPECTRAL_FACTOR"]) - 1 == pytest.approx(factor - 1, rel=0.02, abs=2e-4)
        assert values(result[flux] / result[f"{flux}_UNCORRECTED"]) == pytest.approx(factor, rel=0.005)


def test_the_spectral_factor_scales_the_covariance_and_not_the_wpl_terms():
    result = fluxkit.eddy_covariance(turbulence(seconds=300), site=SITE, period="5min", analyser={"separation": 0.5})
    result = result.squeeze()
    carbon, water = 1e-3 * result.CO2_DENSITY, 1e-3 * result.H2O_DENSITY
    raw_carbon = 1e-3 * result.COV_W_CO2_DENSITY * result.FC_SPECTRAL_FACTOR
    raw_water = 1e-3 * result.COV_W_H2O_DENSITY * result.LE_SPECTRAL_FACTOR
    temperature = result.TA + 273.15
    dry, heat = (
        1e3 * result.PA / 8.314462 / temperature - water,
        result.H / result.AIR_DENSITY / result.AIR_HEAT_CAPACITY,
    )
    # Eq. 24 of Webb et al. (1980), in moles.
    flux = raw_carbon + carbon / dry * raw_water + (1 + water / dry) * carbon * heat / temperature
    assert result.FC_SPECTRAL_FACTOR > 1.1
    assert float(result.FC) == pytest.approx(1e6 * float(flux), rel=1e-3)


PERIODS, SAMPLES = 120, 900


def like_periods(carbon, heat=0.66, water=4e-4):
    """Quarter-hours at 1 Hz. Each argument is the size of a scalar's fluctuations that go with w, in SI units."""
    noise = np.random.default_rng(0).normal(size=(7, PERIODS * SAMPLES))
    w, u, v, shared, *own = lfilter([(1 - 0.7**2) ** 0.5], [1, -0.7], noise)
    scalar = 0.5 * w + 0.866 * shared
    temperature = 293.15 + heat * scalar + 0.03 * own[0]
    water_ratio = 0.015 + water * scalar + 2e-5 * own[1]
    carbon_ratio = 410e-6 + carbon * scalar + 0.1e-6 * own[2]
    dry = 101_325 / 8.314462 / temperature / (1 + water_ratio)
    return dataset(
        step="1s",
        U=3 - 0.3 * w + 0.6 * u,
        V=0.5 * v,
        W=0.5 * w,
        T_SONIC=temperature * (1 + 0.32 * water_ratio / (1 + water_ratio)) - 273.15,
        PA=101.325,
        CO2_DENSITY=1e3 * dry * carbon_ratio,
        H2O_DENSITY=1e3 * dry * water_ratio,
        CO2=1e6 * carbon_ratio / (1 + water_ratio),
        H2O=1e3 * water_ratio / (1 + water_ratio),
    )


def assert_errors_are_the_scatter(data, *fluxes, **options):
    options = {"despike": "none", "spectral_correction": "none", "lag": {"CO2": "0s", "H2O": "0s"}} | options
    result = fluxkit.eddy_covariance(data, site=SITE, period="15min", **options)
    for flux in fluxes:
        stated = np.sqrt(np.mean(values(result[f"{flux}_RANDOM_ERROR"]) ** 2))
        assert 0.8 < stated / values(result[flux]).std() < 1.25, flux


@pytest.mark.parametrize("carbon", [-1e-6, 1.3e-6, 0], ids=["uptake", "emission", "constant mixing ratio"])
def test_an_open_path_s_errors_include_the_wpl_terms(carbon):
    data = like_periods(carbon)[list(OPEN_PATH)]
    data["CH4_DENSITY"] = (data.CO2_DENSITY / 200).assign_attrs(units="mmol m-3")
    lags = dict.fromkeys(["CO2", "H2O", "CH4"], "0s")
    assert_errors_are_the_scatter(data, "FC", "FCH4", "LE", "H", "USTAR", "TAU", lag=lags)


def test_the_error_of_le_over_dry_ground_includes_the_wpl_term_for_heat():
    assert_errors_are_the_scatter(like_periods(0, heat=1.5, water=0)[list(OPEN_PATH)], "LE")


def test_the_error_of_h_over_wet_ground_includes_the_humidity_correction():
    assert_errors_are_the_scatter(like_periods(0, heat=0, water=8e-4)[list(OPEN_PATH)], "H")


def test_the_error_of_a_mole_fraction_includes_the_water_of_another_analyser():
    data = like_periods(0, water=8e-4).drop_vars(["CO2_DENSITY", "H2O"])
    analysers = [{"path": "closed", "gases": ["CO2"]}, {"path": "open", "gases": ["H2O"]}]
    assert_errors_are_the_scatter(data, "FC", "LE", analyser=analysers)


def test_wpl_terms_cancel_less_when_the_gas_has_a_gap_or_a_spectral_factor():
    data = like_periods(0)[list(OPEN_PATH)]
    assert_errors_are_the_scatter(data, "FC", spectral_correction="moncrieff", analyser={"response_time": "0.5s"})
    data.CO2_DENSITY.values.reshape(PERIODS, SAMPLES)[:, 300:380] = np.nan
    assert_errors_are_the_scatter(data, "FC")


def test_h_keeps_its_error_while_the_analyser_is_down():
    data = turbulence(seconds=300, periods=2)
    data.H2O_DENSITY.values[3000:] = np.nan
    with_gases, alone = (
        values(fluxkit.eddy_covariance(one, site=SITE, period="5min").H_RANDOM_ERROR)
        for one in (data, data.drop_vars(["CO2_DENSITY", "H2O_DENSITY"]))
    )
    assert with_gases[1] == pytest.approx(alone[1])


@pytest.mark.parametrize(
    ("gases", "is_lacking"),
    [(["CO2_DENSITY"], True), (["CO2"], True), (["CO2_MIXING_RATIO"], False), (["CO2_DENSITY", "H2O_DENSITY"], False)],
)
def test_a_gas_without_its_wpl_term_for_vapour_says_so(gases, is_lacking):
    data = turbulence((*SONIC, "CO2_DENSITY", "H2O_DENSITY", "CO2_MIXING_RATIO"), seconds=300)
    data["CO2"] = data.CO2_MIXING_RATIO
    result = fluxkit.eddy_covariance(data[[*SONIC, *gases]], site=SITE, period="5min")
    assert raised(result.FC_FLAG, "no_wpl_vapor_term") == is_lacking
    assert raised(result.FC_FLAG, "not_corrected_for_humidity") == is_lacking
    assert "no_wpl_vapor_term" not in result.H_FLAG.flag_meanings


def test_methane_s_bits_keep_their_places_where_one_height_has_an_open_path():
    data = turbulence((*SONIC, "CO2_DENSITY", "CO2_MIXING_RATIO"), seconds=300)
    closed = data[list(SONIC)].assign(CH4_MIXING_RATIO=data.CO2_MIXING_RATIO.assign_attrs(units="nmol mol-1"))
    opened = data[list(SONIC)].assign(CH4_DENSITY=(data.CO2_DENSITY / 200).assign_attrs(units="mmol m-3"))
    tower = xr.merge([closed, opened.assign_coords(height=[6.0])], join="outer", compat="no_conflicts")
    flag = fluxkit.eddy_covariance(tower, site=SITE, period="5min").FCH4_FLAG
    assert "corrected_as_if_neutral no_spectroscopic_correction no_wpl_vapor_term" in flag.flag_meanings
    assert list(raised(flag, "no_wpl_vapor_term")) == list(raised(flag, "no_spectroscopic_correction")) == [False, True]
