"""Significance of lags, detection limits, and the doubts of despiking and pitch, on series with known answers."""

import numpy as np
import pytest
from scipy.signal import lfilter

import fluxkit
from tests.support import SITE, SONIC, dataset, raised, turbulence, values

pytestmark = pytest.mark.filterwarnings("ignore::fluxkit.FluxkitWarning")

SAMPLES = 6000
MOLES = 41.1  # of air in a cubic metre, at the site
WINDOW = {"min": "0s", "max": "4s", "default": "2s"}


def fluxes(data, **options):
    usual = {"site": SITE, "despike": "none", "spectral_correction": "none"}
    return fluxkit.eddy_covariance(data, **usual | options).squeeze()


def laser(periods, signal, late=2.0, window=WINDOW):
    """N2O under white noise of 0.3 nmol mol-1, with a flux of `signal` * MOLES / 2."""
    noise = np.random.default_rng(0).normal(size=(5, periods * SAMPLES))
    w, u, v, heat = lfilter([(1 - 0.85**2) ** 0.5], [1, -0.85], noise[:4])
    gas = 335 + signal * np.roll(w, round(10 * late)) + 0.3 * noise[4]
    data = dataset(step="100ms", U=3 + u, V=v, W=w / 2, T_SONIC=20 + heat, N2O_MIXING_RATIO=gas)
    return fluxes(data, period="10min", lag={"N2O": window})


def in_doubt(flag):
    kinds = zip(flag.flag_meanings.split(), flag.flag_kinds.split(), strict=True)
    return np.any([raised(flag, reason) for reason, kind in kinds if kind == "doubt"], axis=0)


def test_a_weak_flux_takes_the_default_lag_and_stays_unbiased_and_trusted():
    result = laser(100, signal=0.003)
    assert raised(result.FN2O_FLAG, "lag_not_significant").mean() > 0.9
    assert in_doubt(result.FN2O_FLAG).mean() <= 0.02
    assert result.N2O_PEAK_LAG.isnull().all()
    scatter = 0.3 / 2 * MOLES / SAMPLES**0.5
    assert values(result.FN2O).mean() == pytest.approx(0.003 * MOLES / 2, abs=3 * scatter / 10)
    assert values(result.FN2O).std() == pytest.approx(scatter, rel=0.25)


def test_without_a_default_a_lag_from_noise_is_a_doubt_and_a_fixed_lag_is_not_tested():
    assert raised(laser(4, signal=0, window={"min": "0s", "max": "4s"}).FN2O_FLAG, "lag_from_noise").all()
    assert not laser(4, signal=0, window="2s").FN2O_FLAG.any()


def test_chance_exceeds_the_detection_limit_in_one_period_of_twenty():
    result = laser(200, signal=0, window="2s")
    assert values(result.FN2O_DETECTION_LIMIT).mean() == pytest.approx(1.96 * 0.15 * MOLES / SAMPLES**0.5, rel=0.04)
    for name in ("FN2O", "H"):
        assert 0.015 < (abs(result[name]) > result[f"{name}_DETECTION_LIMIT"]).mean() < 0.1
        assert result[f"{name}_DETECTION_LIMIT"].units == result[name].units


def test_a_clear_peak_gives_the_lag():
    result = laser(4, signal=0.3, late=2.7)
    assert values(result.N2O_LAG) == pytest.approx(2.7)
    assert values(result.N2O_PEAK_LAG) == pytest.approx(2.7, abs=0.11)
    assert not result.FN2O_FLAG.any()


@pytest.mark.parametrize("late", [-20, 6, 15, 62, 200])
def test_a_late_analyser_is_a_doubt_and_its_peak_is_found(late):
    result = laser(6, signal=0.3, late=late)
    assert raised(result.FN2O_FLAG, "stronger_at_another_lag").all()
    assert values(result.N2O_PEAK_LAG) == pytest.approx(late, abs=0.11)


def test_swapped_axes_are_a_doubt_but_a_slope_or_a_calm_is_not():
    data = turbulence()
    swapped = fluxes(data.rename(U="W", W="U"))
    assert all(raised(swapped[f"{name}_FLAG"], "wind_steeply_pitched") for name in ("H", "LE", "FC", "USTAR", "TAU"))
    for sound in (turbulence(SONIC, pitch=25), turbulence(SONIC, pitch=60, wind_speed=0.2)):
        assert not raised(fluxes(sound).H_FLAG, "wind_steeply_pitched")


@pytest.mark.parametrize("despike", ["mauder", "vickers_mahrt"])
def test_despiking_is_a_doubt_where_it_takes_gusts_and_not_where_it_takes_spikes(despike):
    data = turbulence(SONIC, periods=3)
    w, temperature = data.W.values[:, 0, 0], data.T_SONIC.values[:, 0, 0]
    gust = np.hanning(80)
    for start in range(18_500, 35_000, 4000):
        w[start : start + 80] += 2 * gust
        temperature[start : start + 80] += 10 * gust
    w[36_100::500] += 15
    temperature[36_100::500] += 20
    whole, result = fluxes(data), fluxes(data, despike=despike)
    is_changed = abs(values(result.H) / values(whole.H) - 1) > 0.1
    assert list(is_changed) == [False, despike == "mauder", True]
    assert list(raised(result.H_FLAG, "gusts_removed_as_spikes")) == [False, despike == "mauder", False]
