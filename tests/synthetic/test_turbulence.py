from dataclasses import replace

import numpy as np
import pytest
from scipy import signal

from fluxkit.synthetic import Conditions, simulate_period

INTERVAL = 0.05
NOON = Conditions(wind_direction=0)
NIGHT = replace(NOON, ustar=0.2, sensible_heat=-30, latent_heat=5, co2_flux=4)
FOREST = replace(NOON, height=30, displacement=15, ustar=0.3, sensible_heat=400)
each_regime = pytest.mark.parametrize("conditions", [NOON, NIGHT, FOREST], ids=["noon", "night", "forest"])

# Worked by hand for the default air: 22 degC, 100 kPa and 15 mmol mol-1.
DRY_AIR = 40.147  # mol m-3
RHO_CP = 1188.9  # J m-3 K-1
VAPORISATION = 44.117  # J mmol-1


def simulate(conditions, seed=0):
    return simulate_period(conditions, 36_000, INTERVAL, np.random.default_rng(seed))


def covariance(first, second):
    return np.cov(first, second, bias=True)[0, 1]


@each_regime
def test_means_and_covariances_are_the_stated_ones(conditions):
    seen = simulate(conditions)
    w = seen["W"]
    assert -covariance(w, seen["U"]) == pytest.approx(conditions.ustar**2)
    assert covariance(w, seen["V"]) == pytest.approx(0, abs=1e-12)
    assert RHO_CP * covariance(w, seen["TA"]) == pytest.approx(conditions.sensible_heat, rel=1e-4)
    assert DRY_AIR * covariance(w, seen["CO2_MIXING_RATIO"]) == pytest.approx(conditions.co2_flux, rel=1e-4)
    evaporation = DRY_AIR * covariance(w, seen["H2O_MIXING_RATIO"])
    assert VAPORISATION * evaporation == pytest.approx(conditions.latent_heat, rel=1e-4)
    means = [seen[name].mean() for name in ("U", "W", "TA", "CO2_MIXING_RATIO", "H2O_MIXING_RATIO")]
    assert means == pytest.approx([3, 0, 22, 410, 15])


def test_densities_need_the_webb_correction():
    seen = simulate(NOON)
    w, co2 = seen["W"], 1e3 * seen["CO2_DENSITY"]
    dilution = 1e-3 * covariance(w, seen["H2O_DENSITY"]) / DRY_AIR
    expansion = 1.015 * covariance(w, seen["TA"]) / 295.15
    assert covariance(w, co2) < NOON.co2_flux - 5
    assert covariance(w, co2) + co2.mean() * (dilution + expansion) == pytest.approx(NOON.co2_flux, rel=2e-3)


def test_sonic_temperature_feels_the_humidity():
    seen = simulate(NOON)
    specific_humidity = 0.015 * 0.622 / (1 + 0.015 * 0.622)
    assert np.mean(seen["T_SONIC"] - seen["TA"]) == pytest.approx(0.51 * specific_humidity * 295.15, rel=0.01)


@pytest.mark.parametrize("name", ["U", "V", "W", "TA", "CO2_MIXING_RATIO"])
def test_spectra_have_an_inertial_range(name):
    frequency, power = signal.welch(simulate(NOON)[name], 1 / INTERVAL, nperseg=512)
    inertial = (frequency > 1) & (frequency < 6)
    slope = np.polyfit(np.log(frequency[inertial]), np.log(power[inertial]), 1)[0]
    assert slope == pytest.approx(-5 / 3, abs=0.13)


@each_regime
def test_ramps_give_the_heat_flux_by_chens_relation(conditions):
    temperature = simulate(conditions)["TA"]
    third_moment = np.mean((temperature[2:] - temperature[:-2]) ** 3) / (2 * INTERVAL)
    shear = conditions.ustar / (conditions.height - conditions.displacement)
    heat = -0.4 * RHO_CP * np.cbrt(third_moment) * shear ** (2 / 3) * conditions.height
    assert heat == pytest.approx(conditions.sensible_heat, rel=0.1)


@each_regime
def test_gases_are_late_by_the_lag(conditions):
    seen = simulate(replace(conditions, gas_lag=0.3))
    strength = [abs(covariance(seen["W"], np.roll(seen["H2O_DENSITY"], -lag))) for lag in range(12)]
    assert np.argmax(strength) == 6


def test_direction_and_tilt_show_in_the_mean_wind():
    from_east = simulate(replace(NOON, wind_direction=90))
    assert [from_east[name].mean() for name in "UVW"] == pytest.approx([0, -3, 0], abs=1e-9)
    assert simulate(replace(NOON, pitch=30))["W"].mean() == pytest.approx(1.5)
    assert simulate(replace(NOON, wind_direction=270, roll=30))["W"].mean() == pytest.approx(1.5)


def test_scalars_still_vary_without_a_flux():
    seen = simulate(replace(NOON, sensible_heat=0))
    assert seen["TA"].std() > 0.01
    assert covariance(seen["W"], seen["TA"]) == pytest.approx(0, abs=1e-12)


def test_the_seed_decides_the_samples():
    assert np.array_equal(simulate(NOON, 1)["CO2"], simulate(NOON, 1)["CO2"])
    assert not np.array_equal(simulate(NOON, 1)["CO2"], simulate(NOON, 2)["CO2"])


@pytest.mark.parametrize("change", [{"height": 0.5}, {"ustar": 0}, {"wind_speed": -1}])
def test_impossible_conditions_are_refused(change):
    with pytest.raises(ValueError, match=next(iter(change))):
        replace(NOON, **change)
