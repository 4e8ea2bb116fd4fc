"""The values that Jones (1992) and Grantz and Vaughn (1999) print, and Jones's sample problems."""

from itertools import product
from typing import get_args

import numpy as np
import pytest
import xarray as xr
from pytest import approx  # noqa: PT013

from fluxkit.errors import FluxkitError
from fluxkit.physics import air, boundary_layer, canopy, concentration, conductance, diffusion
from tests.physics.formulas import derived, peer, printed

ROOM = {"temperature": 293.15, "pressure": 101_300}


@printed(conductance.convert)
@pytest.mark.parametrize(
    ("layer", "factors"), [("still", (1.12, 0.68, 0.73)), ("laminar", (1.08, 0.76, 0.80)), ("turbulent", (1, 1, 1))]
)
def test_table_3_2(layer, factors):
    """Jones, Table 3.2."""
    # The table's 0.73 for momentum does not follow from the chapter's own diffusivities, which give 0.70.
    for entity, value, tolerance in zip(("vapor", "co2", "momentum"), factors, (0.01, 0.02, 0.03), strict=True):
        assert conductance.convert(1, "heat", entity, layer) == approx(value, abs=tolerance)


@printed(
    boundary_layer.thickness,
    boundary_layer.plate,
    boundary_layer.reynolds,
    boundary_layer.with_hairs,
    boundary_layer.cylinder,
    boundary_layer.sphere,
    conductance.to_molar,
    diffusion.diffusion_distance,
    canopy.friction_velocity,
    canopy.momentum_conductance,
)
def test_values_in_the_chapter():
    """The worked numbers in the text of Jones's chapter 3."""
    heat = diffusion.diffusivity("heat")
    assert boundary_layer.thickness(boundary_layer.plate(1, 0.01), heat) == approx(0.65e-3, rel=0.01)
    assert boundary_layer.reynolds(0.76, 0.01) == approx(500, rel=0.01)
    assert 1 / boundary_layer.with_hairs(np.inf, 1e-3, sides=1) == approx(41, abs=0.5)
    assert conductance.to_molar(1e-3, 298.15, 101_325) == approx(0.04, abs=0.001)
    assert diffusion.diffusion_distance(20e-6, 1) == approx(9e-3, rel=0.01)
    assert [boundary_layer.cylinder(1, 1), boundary_layer.sphere(1, 1)] == approx([4.03e-3, 5.71e-3], rel=0.002)
    for surface, expected in (((0, 0.0015), 9), ((0.7, 0.15), 62)):
        friction = canopy.friction_velocity(3.5, 4, *surface, von_karman=0.41)
        assert 1e3 * canopy.momentum_conductance(friction, 3.5) == approx(expected, abs=0.5)


@derived(diffusion.fick_flux, conductance.of_still_air, conductance.flux, conductance.to_molar)
def test_problem_3_1():
    """Jones's problem 3.1, worked out apart from this code; the chapter prints no answers."""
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


@derived(canopy.log_wind, canopy.friction_velocity, canopy.shear_stress, canopy.momentum_conductance)
def test_problem_3_3():
    """Jones's problem 3.3, worked out apart from this code."""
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


@derived(boundary_layer.wet_replica)
def test_wet_paper_losing_a_known_amount():
    """1 mg s-1 from 50 cm2, from the 17.3 g m-3 of saturation at 20 C (Jones, problem 3.1) down to 7.3."""
    assert boundary_layer.wet_replica(1e-6, 0.005, 293.15, 2339 * 7.3 / 17.3, 293.15) == approx(0.02, rel=0.01)


@derived(boundary_layer.fit_shape)
def test_bench_fits_recover_the_shape_with_honest_errors():
    """Simulated wind-tunnel runs with a known shape and known noise."""
    rng, wind = np.random.default_rng(0), np.linspace(0.2, 3, 30)
    true = 1.15 * 6.64e-3 * (wind / 0.1) ** 0.5
    fits = [boundary_layer.fit_shape(wind, true + rng.normal(0, 1e-3, 30), 0.1) for _ in range(100)]
    assert np.mean([fit.factor for fit in fits]) == approx(1.15, abs=0.003)
    assert np.std([fit.factor for fit in fits]) == approx(np.mean([fit.factor_error for fit in fits]), rel=0.2)
    unexplained = 1e-3**2 / (np.var(true) + 1e-3**2)
    assert np.mean([1 - fit.r2 for fit in fits]) == approx(unexplained, rel=0.1)
    assert (fits[0].exponent, fits[0].exponent_error) == (0.5, 0)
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


@derived(conductance.resistance_of_profile, canopy.source_density, canopy.flux_profile)
def test_profiles_stay_lazy(no_computing):
    """The integral of 1 / (0.2 z) is a logarithm, and a flux that rises by 2 a metre has that source density."""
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


@pytest.mark.parametrize("order", [[2, 1, 0], [1, 2, 0]])
def test_sources_and_fluxes_ignore_the_order_of_their_levels(order):
    tops, density, flux = np.array([1.0, 2, 4]), np.array([3.0, 1, 2]), np.array([8.0, 9, 13])
    assert canopy.flux_profile(density[order], 5, tops[order]) == approx(flux[order])
    labelled = canopy.flux_profile(xr.DataArray(density[order], {"height": tops[order]}), 5)
    assert labelled.sel(height=tops).values == approx(flux)
    labelled = canopy.source_density(xr.DataArray(flux[order], {"height": tops[order]}))
    assert labelled.sel(height=[2, 4]).values == approx([1, 2])


def test_plain_levels_that_rise_and_fall_make_no_layers():
    assert canopy.source_density([8, 9, 13], [1, 2, 4]) == approx([1, 2])
    assert canopy.source_density([13, 9, 8], [4, 2, 1]) == approx([2, 1])
    with pytest.raises(FluxkitError, match="sort the levels"):
        canopy.source_density([9, 13, 8], [2, 4, 1])


@printed(boundary_layer.plate, boundary_layer.cylinder, boundary_layer.sphere, boundary_layer.wind_at_plate)
@pytest.mark.parametrize(("wind", "dimension"), [(0.2, 0.3), (5, 0.002)])
def test_forced_convection(wind, dimension):
    """Jones, Eqs. 3.31 to 3.33, which give mm s-1 directly and not through a Nusselt number."""
    plate, rounded = 6.62e-3 * (wind / dimension) ** 0.5, 1e-3 * wind**0.6 / dimension**0.4
    assert boundary_layer.plate(wind, dimension) == approx(plate, rel=0.004)
    assert boundary_layer.wind_at_plate(plate, dimension) == approx(wind, rel=0.008)
    assert boundary_layer.cylinder(wind, dimension) == approx(4.03 * rounded, rel=0.002)
    assert boundary_layer.sphere(wind, dimension) == approx(5.71 * rounded, rel=0.002)


@printed(boundary_layer.nusselt, boundary_layer.sherwood)
def test_nusselt_and_sherwood():
    """Both are the dimension over a depth of still air. Jones has 0.65 mm for heat, and 1 mm at 41 s m-1."""
    assert boundary_layer.nusselt(66.2e-3 / 2, 0.01) == approx(10 / 0.65, rel=0.002)
    assert boundary_layer.sherwood(1 / 41, 0.05, 24.2e-6) == approx(50, rel=0.01)


@peer(boundary_layer.grashof, boundary_layer.free_convection)
@pytest.mark.parametrize("warming", [10, -10])
def test_free_convection(warming):
    """A plate of 0.1 m in CoolProp's air at 20 C: fluids 1.3.1, and both sides by McAdams's correlations in ht 1.2."""
    assert boundary_layer.grashof(warming, 0.1) == approx(1.46868e6, rel=0.002)
    assert boundary_layer.free_convection(warming, 0.1) == approx(5.522e-3, rel=0.012)


@peer(boundary_layer.form_drag)
def test_form_drag():
    """The pressure lost to a coefficient of 1.2 in air at 5 m s-1, by fluids 1.3.1."""
    assert boundary_layer.form_drag(1.2, 1.204, 5) == approx(18.06)


@derived(boundary_layer.leaf_dimension)
def test_leaf_dimension():
    """Grantz and Vaughn picture a leaf as a square with half of it cut away."""
    assert boundary_layer.leaf_dimension(0.15 * 0.15 / 2) == approx(0.15)


@derived(boundary_layer.heated_replica)
def test_heated_replica():
    """The power that a plate of known conductance loses to the air and, from both sides, by the full T^4 law."""
    area, warming = 0.005, 0.01
    convection = 0.02 * 1.20458 * 1006.14 * warming
    radiation = 2 * 0.9 * 5.670374e-8 * ((293.15 + warming) ** 4 - 293.15**4)
    power = area * (convection + radiation)
    assert boundary_layer.heated_replica(power, area, warming, 0.9, 293.15, 101_325) == approx(0.02, rel=0.001)


def test_hairs_on_two_sides_act_in_parallel():
    assert boundary_layer.with_hairs(1 / 20, 1e-3) == approx(1 / (20 + 41.3 / 2), rel=0.001)


@printed(canopy.displacement_and_roughness)
def test_displacement_and_roughness():
    """Jones, Eqs. 3.37 and 3.38."""
    assert canopy.displacement_and_roughness(100) == approx((64, 13))
    assert canopy.displacement_and_roughness(100, "conifer") == approx((78, 7.5))


@derived(canopy.wind_within)
def test_wind_within():
    """Thin layers of leaves, each of which takes from the wind in proportion to its share of their area."""
    shares = np.full(40_000, 1e-5)
    assert canopy.wind_within(2, 1.5, shares.sum()) == approx(2 * np.prod(1 - 1.5 * shares), rel=1e-5)


@peer(diffusion.diffusivity)
@pytest.mark.parametrize(
    ("temperature", "pressure", "density", "viscosity", "conductivity"),
    [(273.15, 101_325, 1.29307, 17.2184e-6, 0.0243605), (313.15, 80_000, 0.890127, 19.1623e-6, 0.0273479)],
)
def test_diffusivity(temperature, pressure, density, viscosity, conductivity):
    """Dry air by CoolProp 8.1."""
    assert diffusion.diffusivity("momentum", temperature, pressure) == approx(viscosity / density, rel=0.004)
    assert diffusion.diffusivity("heat", temperature, pressure) == approx(conductivity / density / 1006, rel=0.015)


@printed(diffusion.diffusivity, conductance.from_molar)
def test_gases_in_the_chapter():
    """Jones's diffusivities at 20 C, and his Eq. 3.24a: 1 m2 s mol-1 is 40 s m-1 at 25 C, to two digits."""
    assert [diffusion.diffusivity(gas) for gas in ("vapor", "co2")] == approx([0.242e-4, 14.7e-6])
    assert conductance.from_molar(1, 298.15, 101_325) == approx(0.025, abs=0.0006)
    assert conductance.from_molar(conductance.to_molar(0.01, 280, 80_000), 280, 80_000) == approx(0.01)


@derived(diffusion.graham_diffusivity)
def test_grahams_law():
    """At equal kinetic energy, hydrogen (2 g mol-1) moves four times as fast as oxygen (32)."""
    assert diffusion.graham_diffusivity(0.002, 20e-6, 0.032) == approx(80e-6)


@derived(diffusion.fourier_flux, diffusion.newton_stress)
def test_heat_and_momentum_cross_a_gap():
    """Jones's Table 3.1: across 2 mm, each is the conductance of still air times a difference in concentration."""
    heat = conductance.of_still_air(21.5e-6, 0.002) * 1.204 * 1006 * 5
    momentum = conductance.of_still_air(15.1e-6, 0.002) * 1.204 * 3
    assert diffusion.fourier_flux(0.02587, -5 / 0.002) == approx(heat, rel=0.01)
    assert diffusion.newton_stress(18.21e-6, 3 / 0.002) == approx(momentum, rel=0.002)


@derived(concentration.convert)
def test_every_measure_of_one_mixture():
    """Counted out for 3 mol of a gas of 44 g mol-1 among 37 mol of one of 20 g mol-1, in a cubic metre at 300 K."""
    state = {"molar_mass": 0.044, "other_molar_mass": 0.020, "temperature": 300, "pressure": 40 * 8.3144626 * 300}
    measures = {
        "mole_fraction": 3 / 40,
        "volume_fraction": 3 / 40,
        "partial_pressure": 3 * 8.3144626 * 300,
        "molar_density": 3,
        "mass_density": 0.132,
        "mass_fraction": 132 / 872,
        "mass_mixing_ratio": 132 / 740,
        "mole_mixing_ratio": 3 / 37,
    }
    for source, target in product(get_args(concentration.Measure), repeat=2):
        assert concentration.convert(measures[source], source, target, **state) == approx(measures[target])


def resistance_between(start, end, resistors):
    """By Kirchhoff's laws, in a network of (node, node, resistance) on up to four nodes."""
    nodes = np.eye(4)
    network = sum(np.outer(nodes[a] - nodes[b], nodes[a] - nodes[b]) / resistance for a, b, resistance in resistors)
    current = nodes[start] - nodes[end]
    return current @ np.linalg.pinv(network, 1e-10) @ current


@derived(conductance.in_series, conductance.in_parallel, conductance.delta_to_wye, conductance.wye_to_delta)
def test_networks():
    """The same circuits solved by Kirchhoff's laws."""
    chain, bundle = [(0, 1, 2), (1, 2, 4), (2, 3, 5)], [(0, 1, 2), (0, 1, 4), (0, 1, 5)]
    assert conductance.in_series(0.5, 0.25, 0.2) == approx(1 / resistance_between(0, 3, chain))
    assert conductance.in_parallel(0.5, 0.25, 0.2) == approx(1 / resistance_between(0, 1, bundle))
    given = (2, 3, 7)
    for (ab, bc, ca), (a, b, c) in (
        (given, conductance.delta_to_wye(*given)),
        (conductance.wye_to_delta(*given), given),
    ):
        triangle, star = [(0, 1, ab), (1, 2, bc), (2, 0, ca)], [(0, 3, a), (1, 3, b), (2, 3, c)]
        for ends in ((0, 1), (1, 2), (2, 0)):
            assert resistance_between(*ends, triangle) == approx(resistance_between(*ends, star))
