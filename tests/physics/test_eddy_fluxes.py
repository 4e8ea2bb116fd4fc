"""Parcels of moist air whose true fluxes are known, and what instruments would see of them."""

from types import SimpleNamespace

import numpy as np
import pytest
from pytest import approx  # noqa: PT013

from fluxkit.physics import eddy_fluxes
from tests.physics.formulas import derived, peer

DRY_AIR, WATER = 0.028965, 0.018015  # kg mol-1


def covariance(a, b):
    return np.mean((a - a.mean()) * (b - b.mean()))


def simulate(mean_vapor):
    """Small fluctuations at constant pressure, with the mean updraught at which no dry air crosses the plane."""
    w, *noise = np.random.default_rng(0).normal(size=(4, 2000))
    temperature = 300 + 0.01 * (w + noise[0])
    fraction = mean_vapor + 5e-5 * (w + noise[1])
    moles = 95_000 / (8.31446 * temperature)
    dry, vapor = moles * (1 - fraction), moles * fraction
    gas = dry * (400e-6 + 1e-8 * (noise[2] - w))
    w -= np.average(w, weights=dry)
    return SimpleNamespace(
        w=w,
        temperature=temperature,
        fraction=fraction,
        moles=moles,
        gas=gas,
        density=dry * DRY_AIR + vapor * WATER,
        humidity=vapor * WATER / (dry * DRY_AIR + vapor * WATER),
        heat_flux=covariance(w, temperature),
        vapor_flux=np.mean(w * vapor),
        gas_flux=np.mean(w * gas),
    )


@derived(eddy_fluxes.webb_flux)
def test_webb_flux():
    """The mean of updraught times density in simulated parcels."""
    air = simulate(0.03)
    raw, state = covariance(air.w, air.gas), (air.gas.mean(), air.moles.mean(), air.temperature.mean())
    assert raw / air.gas_flux > 2
    assert eddy_fluxes.webb_flux(raw, *state, air.heat_flux, air.vapor_flux) == approx(air.gas_flux, rel=1e-4)


@derived(eddy_fluxes.sonic_heat_correction)
@pytest.mark.parametrize("per_heat_flux", [0.0, 0.5])
def test_sonic_heat_correction(per_heat_flux):
    """The covariance of true temperature in simulated parcels, which a sonic sees as T (1 + 0.51 q)."""
    air = simulate(0.03)
    seen = covariance(air.w, air.temperature * (1 + 0.51 * air.humidity))
    state = air.temperature.mean(), air.density.mean(), air.fraction.mean()
    rest = air.vapor_flux - per_heat_flux * air.heat_flux
    assert eddy_fluxes.sonic_heat_correction(seen, *state, rest, per_heat_flux) == approx(air.heat_flux, rel=1e-4)


@derived(eddy_fluxes.buoyancy_flux)
def test_buoyancy_flux():
    """The flux of density itself, in parcels dry enough for the first order in humidity to hold."""
    air = simulate(3e-4)
    temperature, density = air.temperature.mean(), air.density.mean()
    true = -covariance(air.w, air.density) * temperature / density
    assert eddy_fluxes.buoyancy_flux(air.heat_flux, air.vapor_flux, temperature, density) == approx(true, rel=5e-4)


@peer(eddy_fluxes.obukhov_length)
def test_obukhov_length():
    """EddyPro 6.2.2 on fluxpart's example. It takes k = 0.41, H for buoyancy, and temperature brought to 1000 hPa."""
    heat_flux = 168.97078 / (1.1565213 * 1012.94736)
    temperature = 300.30684 * (1e5 / 100_191.04) ** 0.286
    assert eddy_fluxes.obukhov_length(0.430641, heat_flux, temperature, 0.41) == approx(-41.31906, rel=0.001)
    assert eddy_fluxes.obukhov_length(0.430641, heat_flux, temperature) == approx(-41.31906 * 0.41 / 0.40, rel=0.001)
