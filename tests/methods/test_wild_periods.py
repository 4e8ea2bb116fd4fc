"""A few wild periods move no fit, and sound data lose none."""

import numpy as np
import pytest

import fluxkit
from fluxkit.methods.shared.wild import find_wild, find_wild_at_night
from fluxkit.synthetic import year
from tests.methods.test_eddy_covariance_chain import CLOSED_PATH, IDEAL_SONIC, chain, joined, smoothed
from tests.methods.test_surface_renewal import logged, renewal
from tests.support import SITE, SONIC, dataset, raised, turbulence, values

pytestmark = pytest.mark.filterwarnings("ignore::fluxkit.FluxkitWarning")

WILD = [20, 21, 70]


def spoilt(series, value):
    series = series.copy()
    series[WILD] = value
    return series


@pytest.mark.parametrize("count", [20, 96, 2000])
def test_sound_data_lose_nothing_and_wild_predictors_are_found(count):
    rng = np.random.default_rng(count)
    for _ in range(30):
        x = rng.uniform(0, 10, count)
        y = 2 * x + rng.normal(size=count)
        assert not find_wild(y, x).any()
        x[:2], y[2] = 300, np.nan
        assert list(np.flatnonzero(find_wild(y, x))) == [0, 1]


def test_noon_is_not_wild_among_quiet_nights_nor_is_a_pulse_after_rain():
    rng = np.random.default_rng(0)
    energy = np.append(rng.uniform(-30, 0, 900), rng.uniform(100, 600, 100))
    assert not find_wild(0.8 * energy * rng.normal(1, 0.1, 1000), energy, leeway=0.5).any()
    respiration = rng.normal(2, 0.2, 400)
    respiration[200:220] *= 6
    assert list(np.flatnonzero(find_wild_at_night(spoilt(respiration, 30)))) == WILD


def test_three_iced_periods_tilt_no_plane():
    winds = [{"wind_direction": 37 * n % 360, "wind_speed": 2 + n % 3} for n in range(96)]
    data = joined([turbulence(SONIC, seconds=60, seed=n, pitch=3, **wind) for n, wind in enumerate(winds)])
    for period in WILD:
        data.U.values[600 * period :][:600] += 12
        data.W.values[600 * period :][:600] -= 3
    result = chain(data, period="1min", rotation="planar_fit", spectral_correction="none")
    assert np.delete(values(result.USTAR), WILD) == pytest.approx(0.4, rel=0.001)
    assert list(np.flatnonzero(raised(result.USTAR_FLAG, "wind_far_from_plane"))) == WILD
    assert [values(result[f"PLANE_{x}"])[0] for x in ("N", "LEFT_OUT", "RMSE")] == pytest.approx([93, 3, 0], abs=1e-3)


def test_a_noisy_period_moves_no_cutoff():
    data = turbulence(CLOSED_PATH, periods=10)
    smoothed(data.CO2_MIXING_RATIO, 0.3)
    data.T_SONIC.values[:18_000, 0, 0] += np.random.default_rng(0).normal(0, 3, 18_000)
    options = {"sonic": IDEAL_SONIC, "analyser": {"path": "closed", "separation": 0}, "learn_lags": True}
    result = chain(data, spectral_correction="ibrom", **options).isel(time=0)
    assert values(result.CO2_CUTOFF) == pytest.approx(0.3, rel=0.15)
    assert (values(result.CO2_CUTOFF_N), values(result.CO2_CUTOFF_LEFT_OUT)) == (9, 1)
    assert values(result.CO2_CUTOFF_RMSE) < 0.3
    assert values(result.CO2_LAG_SPREAD) < 0.2


def test_closure_comparison_and_alpha():
    rng = np.random.default_rng(0)
    true = rng.uniform(20, 300, 96)
    heat = spoilt(0.8 * true + rng.normal(0, 3, 96), 1200)
    budget = dataset(H=heat, LE=rng.normal(0, 1, 96), NETRAD=true + 10, G=10.0)
    closure = fluxkit.energy_balance(budget, site=SITE).squeeze()
    assert pytest.approx([0.8, 0.8], abs=0.02) == [closure.CLOSURE_SLOPE, closure.CLOSURE_RATIO]
    assert (closure.CLOSURE_N, closure.CLOSURE_LEFT_OUT) == (93, 3)

    compared = fluxkit.compare(dataset(H=true), dataset(H=heat), site=SITE).isel(reference=0, estimate=1)
    assert compared.SLOPE.values.flat[0] == pytest.approx(0.8, abs=0.02)
    assert compared.LEFT_OUT.values.flat[0] == 3
    assert compared.RMSE.values.flat[0] == pytest.approx(np.sqrt(np.mean((heat - true) ** 2)))

    ramps = renewal(logged(true), alpha=dataset(H=heat), logged_sign="later_minus_earlier")
    assert values(ramps.ALPHA) == pytest.approx(0.8, abs=0.02)
    assert values(ramps.CALIBRATION_LEFT_OUT) == 3


def test_the_light_response():
    rng = np.random.default_rng(0)
    light = rng.uniform(20, 900, 96)
    uptake = spoilt(0.08 * light / (1 + 0.08 * light / 30) - 4 + rng.normal(0, 0.5, 96), -90)
    result = fluxkit.carbon_efficiency(dataset(FC=-uptake, SW_IN=light), site=SITE).squeeze()
    assert values(result.LIGHT_SATURATION) == pytest.approx(30, rel=0.05)
    assert result.LIGHT_LEFT_OUT == 3
    assert result.LIGHT_R2 > 0.98


@pytest.mark.slow
def test_the_threshold_and_respiration():
    site, sound = SITE | {"longitude": 0}, year.simulate_year()[0]
    damaged = sound.copy(deep=True)
    damaged.NEE.values[::101] += 80

    def fits(data):
        filtered = fluxkit.ustar_filter(data, site=site, bootstrap=0)
        return filtered, fluxkit.partitioning(filtered, data.drop_vars("NEE"), site=site)

    (filtered, parts), (wild_filtered, wild_parts) = fits(sound), fits(damaged)
    assert filtered.USTAR_THRESHOLD_LEFT_OUT.sum() == parts.RECO_FIT_LEFT_OUT.sum() == 0
    assert values(wild_filtered.USTAR_THRESHOLD)[0] == pytest.approx(year.USTAR_THRESHOLD, rel=0.15)
    assert values(wild_parts.RECO) == pytest.approx(values(parts.RECO), rel=0.08, nan_ok=True)
    assert wild_parts.RECO_FIT_LEFT_OUT > 10
    assert values(wild_parts.RECO_FIT_RMSE) == pytest.approx(0.5, rel=0.2)
