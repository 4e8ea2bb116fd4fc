import pytest
from pytest import approx  # noqa: PT013
from scipy.optimize import brentq

from fluxkit.physics import air, big_leaf
from tests.physics.formulas import derived, peer, printed

ENERGY, DEFICIT, SLOPE, PSYCHROMETRIC, CAPACITY = 450.0, 1500.0, 190.0, 66.0, 1190.0


def balance(canopy, aerodynamic):
    """H and LE at the surface temperature that spends the available energy, with a straight saturation curve."""

    def fluxes(warming):
        latent = CAPACITY / PSYCHROMETRIC * (DEFICIT + SLOPE * warming) / (canopy + aerodynamic)
        return CAPACITY * warming / aerodynamic, latent

    return fluxes(brentq(lambda warming: sum(fluxes(warming)) - ENERGY, -1e12, 1e12, xtol=1e-18, maxiter=500))


@derived(big_leaf.canopy_resistance, big_leaf.bowen_ratio, big_leaf.climatological_resistance)
@pytest.mark.parametrize(("canopy", "aerodynamic"), [(100, 20), (30, 70)])
def test_resistances(canopy, aerodynamic):
    """A surface of known resistance whose energy balance is solved numerically."""
    sensible, latent = balance(canopy, aerodynamic)
    found = big_leaf.canopy_resistance(latent, ENERGY, DEFICIT, aerodynamic, SLOPE, PSYCHROMETRIC, CAPACITY)
    assert found == approx(canopy)
    climate = big_leaf.climatological_resistance(DEFICIT, ENERGY, PSYCHROMETRIC, CAPACITY)
    assert big_leaf.bowen_ratio(canopy, aerodynamic, climate, SLOPE, PSYCHROMETRIC) == approx(sensible / latent)


@derived(big_leaf.equilibrium_evaporation, big_leaf.imposed_evaporation, big_leaf.omega)
def test_coupling():
    """The same balance cut off from the air and fully joined to it; omega places the true flux between the two."""
    cut_off, true, joined = (balance(100, aerodynamic)[1] for aerodynamic in (1e10, 20, 1e-6))
    assert big_leaf.equilibrium_evaporation(ENERGY, SLOPE, PSYCHROMETRIC) == approx(cut_off)
    assert big_leaf.imposed_evaporation(DEFICIT, 100, PSYCHROMETRIC, CAPACITY) == approx(joined)
    assert big_leaf.omega(100, 20, SLOPE, PSYCHROMETRIC) == approx((true - joined) / (cut_off - joined), rel=1e-5)


@peer(big_leaf.excess_resistance, big_leaf.canopy_resistance, big_leaf.omega, big_leaf.equilibrium_evaporation)
def test_a_noon_at_tharandt():
    """The R package bigleaf 0.8.2 on FLUXNET2015's DE-Tha, 1 June 2014, with k = 0.41 and kB-1 = 2."""
    state, energy = (288.18, 97_710), 778.56 - 16.905
    slope, psychrometric = air.saturation_slope(state[0]), air.psychrometric_constant(*state)
    aerodynamic = 2.76 / 0.77**2 + big_leaf.excess_resistance(0.77, 2, 0.41)
    capacity = air.volumetric_heat_capacity(*state)
    canopy = big_leaf.canopy_resistance(187.69, energy, 1090.1, aerodynamic, slope, psychrometric, capacity)
    assert aerodynamic == approx(10.9902, rel=1e-5)
    assert canopy == approx(154.201, rel=0.002)
    assert big_leaf.omega(canopy, aerodynamic, slope, psychrometric) == approx(0.161967, rel=0.002)
    assert big_leaf.equilibrium_evaporation(energy, slope, psychrometric) == approx(480.781, rel=0.002)


@printed(big_leaf.excess_resistance)
def test_the_default_excess_resistance():
    """Verma et al. (1986), Eq. 4, is 2 / (k u*) over the factor for vapour in Jones (1992), Table 3.2."""
    assert big_leaf.excess_resistance(0.5) == approx(10 / 1.08, rel=0.005)


@printed(big_leaf.photosynthetic_efficiency)
def test_photosynthetic_efficiency():
    """Verma et al. (1986) store 16.7 kJ for each gram of CO2; 1 mg m-2 s-1 is 22.72 umol m-2 s-1."""
    assert big_leaf.photosynthetic_efficiency(-22.72e-6, 500) == approx(16.7 / 500, rel=3e-4)
