"""The values that Jones (1992) and Grantz and Vaughn (1999) print, and Jones's sample problems."""

from itertools import product
from typing import get_args

import numpy as np
import pytest
import xarray as xr
from pytest import approx  # noqa: PT013

from fluxkit.physics import air, boundary_layer, canopy, concentration, conductance, diffusion

ROOM = {"temperature": 293.15, "pressure": 101_300}


@pytest.mark.parametrize(
    ("layer", "printed"), [("still", (1.12, 0.68, 0.73)), ("laminar", (1.08, 0.76, 0.80)), ("turbulent", (1, 1, 1))]
)
def test_table_3_2(layer, printed):
    # The table's 0.73 for momentum does not follow from the chapter's own diffusivities, which give 0.70.
    for entity, value, tolerance in zip(("vapor", "co2", "momentum"), printed, (0.01, 0.02, 0.03), strict=True):
        assert conductance.convert(1, "heat", entity, layer) == approx(value, abs=tolerance)


def test_values_in_the_chapter():
    heat = diffusion.diffusivity("heat")
    assert boundary_layer.thickness(boundary_layer.plate(1, 0.01), heat) == approx(0.65e-3, rel=0.01)
    assert boundary_layer.reynolds(0.76, 0.01) == approx(500, rel=0.01)
    assert 1 / boundary_layer.with_hairs(np.inf, 1e-3, sides=1) == approx(41, abs=0.5)
    assert conductance.to_molar(1e-3, 298.15, 101_325) == approx(0.04, abs=0.001)
    assert diffusion.diffusion_distance(20e-6, 1) == approx(9e-3, rel=0.01)
    assert [boundary_layer.cylinder(1, 1), boundary_layer.sphere(1, 1)] == approx([4.03e-3, 5.71e-3], rel=0.002)
    for surface, printed in (((0, 0.0015), 9), ((0.7, 0.15), 62)):
        friction = canopy.friction_velocity(3.5, 4, *surface, von_karman=0.41)
        assert 1e3 * canopy.momentum_conductance(friction, 3.5) == approx(printed, abs=0.5)


def test_problem_3_1():
    vapor = diffusion.diffusivity("vapor")
    flux, tube = diffusion.fick_flux(vapor, (11e-3 - 17.3e-3) / 0.1), conductance.of_still_air(vapor, 0.1)
    assert [flux, tube, flux / 0.018015] == approx([1.52e-6, 0.242e-3, 0.0846e-3], rel=0.004)
    assert conductance.flux(tube, 6.3e-3) == approx(flux)
    assert conductance.to_molar(tube, **ROOM) == approx(10.06e-3, rel=0.001)


def test_problem_3_2():
    heat = boundary_layer.plate(1, 0.018)
    others = [conductance.convert(heat, "heat", entity) for entity in ("vapor", "momentum")]
    assert [heat, *others] == approx([49.3e-3, 53.3e-3, 39.5e-3], rel=0.011)
    assert boundary_layer.reynolds(1, 0.018) == approx(1190, abs=5)
    assert boundary_layer.with_hairs(others[1], 1e-3, "momentum") == approx(others[1])


def test_problem_3_3():
    surface = canopy.displacement_and_roughness(0.8)
    friction = canopy.friction_velocity(4, 2, *surface, von_karman=0.41)
    assert [friction, canopy.log_wind(friction, 0.8, *surface, von_karman=0.41)] == approx([0.616, 1.53], rel=0.003)
    assert canopy.shear_stress(friction, air.air_density(**ROOM)) == approx(0.457, rel=0.003)
    assert canopy.momentum_conductance(friction, 4) == approx(0.095, rel=0.003)


def test_grantz_and_vaughns_values():
    assert boundary_layer.plate(1, 1) == approx(6.64e-3, rel=0.001)
    assert [boundary_layer.plate(1, d, factor=1.15) for d in (0.1, 0.15)] == approx([24.1e-3, 19.7e-3], rel=0.003)
    assert boundary_layer.wind_at_plate(24.1e-3, 0.1, factor=1.15) == approx(1, rel=0.005)
    assert boundary_layer.reynolds(2, 0.15) == approx(2e4, rel=0.01)
    assert conductance.convert(1, "vapor", "heat") == approx(0.93, abs=0.01)
    assert canopy.wind_within(1, 1.5, 2.95 / 2.95) == approx(0.223, abs=0.001)
    # A side's Nusselt number, 0.60 Re^0.5, is half of the plate's conductance.
    assert boundary_layer.nusselt(boundary_layer.plate(1.51, 0.1) / 2, 0.1) == approx(60)


def test_wet_paper_losing_a_known_amount():
    # 1 mg s-1 from 50 cm2, down 17.3 - 7.3 g m-3.
    assert boundary_layer.wet_replica(1e-6, 0.005, 293.15, 2339 * 7.3 / 17.3, 293.15) == approx(0.02, rel=0.01)


def test_free_convection_is_a_few_millimetres_a_second():
    assert 3e-3 < boundary_layer.free_convection(10, 0.3) < 4.5e-3


def test_bench_fits_recover_the_shape_with_honest_errors():
    rng, wind = np.random.default_rng(0), np.linspace(0.2, 3, 30)
    true = 1.15 * 6.64e-3 * (wind / 0.1) ** 0.5
    fits = [boundary_layer.fit_shape(wind, true + rng.normal(0, 1e-3, 30), 0.1) for _ in range(100)]
    assert np.mean([fit.factor for fit in fits]) == approx(1.15, abs=0.003)
    assert np.std([fit.factor for fit in fits]) == approx(np.mean([fit.factor_error for fit in fits]), rel=0.2)
    both = boundary_layer.fit_shape(wind, true * wind**0.05, 0.1, fit_exponent=True)
    assert (both.exponent, both.points) == (approx(0.55), 30)


def test_concentrations():
    co2 = {"molar_mass": 0.04401, **ROOM}
    assert concentration.convert(400e-6, "mole_fraction", "mass_density", **co2) == approx(732e-6, rel=0.001)
    vapor = {"molar_mass": 0.018015, **ROOM}
    assert concentration.convert(2339, "partial_pressure", "mass_mixing_ratio", **vapor) == approx(14.7e-3, rel=0.002)
    assert concentration.convert(0.25, "mass_mixing_ratio", "mass_fraction", **vapor) == approx(0.2)
    for source, target in product(get_args(concentration.Measure), repeat=2):
        there = concentration.convert(0.01, source, target, **vapor)
        assert concentration.convert(there, target, source, **vapor) == approx(0.01)


def test_networks():
    assert (conductance.in_series(2, 2), conductance.in_parallel(2, 2)) == (1, 4)
    a, b, c = conductance.delta_to_wye(1, 2, 3)
    assert 1 / (a + b) == approx(1 / 1 + 1 / (2 + 3))
    assert conductance.wye_to_delta(a, b, c) == approx((1, 2, 3))


def test_profiles_stay_lazy(no_computing):
    z = np.linspace(1, 10, 200)
    with no_computing():
        resistance = conductance.resistance_of_profile(xr.DataArray(0.2 * z, {"height": z}).chunk())
        flux = xr.DataArray([5.0, 7, 13], {"height": [0.0, 1, 4]}).chunk()
        density = canopy.source_density(flux)
        back = canopy.flux_profile(density, 5)
        wind = canopy.log_wind(flux, 3, 0, 0.1)
    assert wind.chunks
    assert float(resistance) == approx(np.log(10) / 0.2, rel=1e-3)
    assert (list(density.values), list(back.values)) == ([2, 2], [7, 13])


def test_a_negative_conductance_has_no_wind():
    winds = boundary_layer.wind_at_plate(np.array([1, -1]) * boundary_layer.plate(2.0, 0.05), 0.05)
    assert winds == approx([2, np.nan], nan_ok=True)


@pytest.mark.parametrize("heights", [[1, 2, 4], [4, 2, 1], [2, 4, 1]])
def test_the_resistance_of_a_profile_ignores_the_order_of_its_levels(heights):
    transfer = 1 / np.array(heights)  # The integral of z from 1 to 4.
    assert conductance.resistance_of_profile(transfer, heights) == approx(7.5)
    assert conductance.resistance_of_profile(xr.DataArray(transfer, {"height": heights})).item() == approx(7.5)
