import numpy as np
import pytest
import xarray as xr

from fluxkit.physics import air


@pytest.mark.parametrize(("celsius", "pascals"), [(0.01, 611.7), (20, 2339), (30, 4247)])
def test_saturation_against_steam_tables(celsius, pascals):
    assert air.saturation_vapor_pressure(celsius + 273.15) == pytest.approx(pascals, rel=0.004)


def test_fao_56_example_2():
    pressure = air.pressure_at_altitude(1800)
    assert pressure == pytest.approx(81_800, rel=0.005)
    assert air.psychrometric_constant(293.15, pressure) == pytest.approx(54, abs=0.5)


def test_air_at_20_celsius():
    assert air.air_density(293.15, 101_325) == pytest.approx(1.204, abs=0.001)
    assert air.saturation_slope(293.15) == pytest.approx(145, abs=1)
    assert air.latent_heat(293.15) == pytest.approx(2.454e6, rel=0.001)


def test_lazy_arrays_pass_through(no_computing):
    temperature = xr.DataArray(np.full(4, 293.15)).chunk()
    with no_computing():
        capacity = air.volumetric_heat_capacity(temperature, 101_325, 0.01)
    assert capacity.chunks
    assert capacity.values == pytest.approx(1213, abs=1)
