"""CoolProp 8.1 has the reference equations of state for water, air and their mixture. Real gases differ by 0.1 %."""

import numpy as np
import pytest
import xarray as xr
from pytest import approx  # noqa: PT013
from scipy.integrate import solve_ivp

from fluxkit.physics import air
from tests.physics.formulas import derived, peer


@peer(air.saturation_vapor_pressure, air.saturation_slope, air.latent_heat)
@pytest.mark.parametrize(
    ("temperature", "pressure", "slope", "latent_heat"),
    [(273.16, 611.65, 44.47, 2_500_915), (293.15, 2339.3, 144.99, 2_453_519), (313.15, 7384.9, 393.90, 2_405_977)],
)
def test_water(temperature, pressure, slope, latent_heat):
    """CoolProp. The Magnus form runs up to 0.3 % below it, and its slope 0.5 %."""
    assert air.saturation_vapor_pressure(temperature) == approx(pressure, rel=0.003)
    assert air.saturation_slope(temperature) == approx(slope, rel=0.005)
    assert air.latent_heat(temperature) == approx(latent_heat, rel=3e-4)


@derived(air.saturation_slope)
def test_the_slope_is_that_of_the_curve():
    """A central difference."""
    rise = air.saturation_vapor_pressure(300.001) - air.saturation_vapor_pressure(299.999)
    assert air.saturation_slope(300) == approx(rise / 0.002)


@peer(air.pressure_at_altitude)
def test_pressure_at_altitude():
    """The US Standard Atmosphere of 1976 by fluids 1.3.1, at geopotential heights."""
    assert air.pressure_at_altitude(np.array([1800, 5000, 11_000])) == approx([81_489.2, 54_019.9, 22_632.1], rel=1e-5)


@peer(air.molar_density, air.air_molar_mass, air.air_density, air.specific_heat)
def test_dry_air():
    """CoolProp."""
    assert air.molar_density(313.15, 80_000) == approx(30.7306, rel=2e-4)
    assert air.air_molar_mass() == approx(0.02896546, rel=5e-5)
    assert air.air_density(293.15, 101_325) == approx(1.20458, rel=5e-4)
    assert air.specific_heat() == approx(1005.68, rel=1e-4)


@peer(air.air_density, air.specific_humidity, air.specific_heat, air.volumetric_heat_capacity)
def test_moist_air():
    """CoolProp at 30 C and 90 kPa, with 30 mmol of vapour in a mole."""
    volume, mixing_ratio, specific_heat = 0.977618, 0.0192354, 1023.03
    assert air.air_density(303.15, 90_000, 0.03) == approx(1 / volume, rel=5e-4)
    assert air.specific_humidity(0.03) == approx(mixing_ratio / (1 + mixing_ratio), rel=1e-4)
    assert air.specific_heat(0.03) == approx(specific_heat, rel=0.0012)
    assert air.volumetric_heat_capacity(303.15, 90_000, 0.03) == approx(specific_heat / volume, rel=0.0016)


@derived(air.psychrometric_constant)
def test_psychrometric_constant():
    """A kilogram of dry air evaporates a milligram of water with its own heat; CoolProp's properties at 20 C."""
    cooling = 1e-6 * 2_453_519 / 1006.14
    vapor_pressure = 81_800 * (1e-6 / 0.018015) / (1 / 0.02896546)
    assert air.psychrometric_constant(293.15, 81_800) == approx(vapor_pressure / cooling, rel=0.001)


@derived(air.potential_temperature)
def test_potential_temperature():
    """A parcel lowered 100 m through hydrostatic air and compressed by Poisson's law, with R / cp = 2 / 7."""

    def temperature(pressure):
        return 285 * (pressure / 90_000) ** (2 / 7)

    descent = solve_ivp(lambda _, pressure: -9.80665 * pressure / (287.05 * temperature(pressure)), (100, 0), [90_000])
    assert air.potential_temperature(285, 100) == approx(temperature(descent.y[0, -1]), abs=0.002)


@peer(air.sonic_temperature)
def test_sonic_temperature():
    """CoolProp's speed of sound in dry air. The customary 403 m2 s-2 K-1 reads 0.6 K low; fluctuations, 0.2 %."""
    error = air.sonic_temperature(np.array([331.441, 343.344])) - [273.15, 293.15]
    assert error == approx(-0.6, abs=0.05)


@derived(air.temperature_from_sonic)
def test_temperature_from_sonic():
    """Laplace's speed of sound in an ideal mixture, from molar heat capacities of 29.13 and 33.6 J mol-1 K-1."""

    def squared_speed_per_kelvin(vapor):
        capacity = np.average([29.13, 33.6], weights=[1 - vapor, vapor])
        molar_mass = np.average([0.028965, 0.018015], weights=[1 - vapor, vapor])
        return capacity / (capacity - 8.3145) * 8.3145 / molar_mass

    sonic = 300 * squared_speed_per_kelvin(0.03) / squared_speed_per_kelvin(0)
    assert air.temperature_from_sonic(sonic, 0.03) == approx(300, abs=0.02)


def test_lazy_arrays_pass_through(no_computing):
    temperature = xr.DataArray(np.full(4, 293.15)).chunk()
    with no_computing():
        capacity = air.volumetric_heat_capacity(temperature, 101_325, 0.01)
    assert capacity.chunks
    assert capacity.values == approx(1213, abs=1)
