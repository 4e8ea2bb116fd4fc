"""The lecture is Baldocchi (2016), ESPM 228, lecture 2: Flux-gradient theory."""

import numpy as np
import pytest
from pytest import approx  # noqa: PT013
from scipy import integrate

from fluxkit.physics import planning, similarity
from tests.physics.formulas import derived, printed


@printed(planning.relative_difference)
@pytest.mark.parametrize(
    ("friction", "percent"), [(0.1, (1.7, 8.7, 17.3)), (0.2, (0.9, 4.3, 8.7)), (0.6, (0.3, 1.4, 2.9))]
)
def test_relative_difference(friction, percent):
    """The lecture's Table 5, after Wesely et al. (1989)."""
    assert 100 * planning.relative_difference(np.array([0.001, 0.005, 0.01]), friction) == approx(percent, abs=0.05)


@derived(planning.relative_difference)
@pytest.mark.parametrize("length", [-10, 30])
def test_relative_difference_away_from_neutral(length):
    """The integral of the gradient, flux over diffusivity."""
    family = similarity.BUSINGER
    rise, _ = integrate.quad(lambda z: 0.01 * family.phi_h(z / length) / (0.35 * 0.3 * z), 2, 5)
    assert planning.relative_difference(0.01, 0.3, 2, 5, length, family) == approx(rise)


@derived(planning.precision_needed)
def test_precision_needed():
    """Two simulated levels with that precision give a difference, and so a flux, with the error asked for."""
    rng = np.random.default_rng(0)
    for precision, wanted in ((planning.precision_needed(-0.02), 0.1), (planning.precision_needed(0.02, 0.3), 0.3)):
        lower, upper = rng.normal(0, precision, (2, 100_000))
        assert np.std(upper - lower) / 0.02 == approx(wanted, rel=0.007)


@printed(planning.switching_error)
@pytest.mark.parametrize(("cycle", "percent"), [(60, (7, 4)), (600, (44, 25)), (1800, (105, 60))])
def test_switching_error(cycle, percent):
    """The lecture's table under Eq. 35, for time scales of 50 and 100 s. It rounds some values and truncates others."""
    assert 100 * planning.switching_error(cycle, np.array([50, 100])) == approx(percent, abs=0.6)


@printed(planning.rough_friction_velocity, planning.fetch_needed)
def test_rules_of_thumb():
    """The lecture takes u* as 0.125 of the wind. Jones (1992, chapter 3) measures up to 0.01 of the fetch."""
    assert planning.rough_friction_velocity(4) == approx(0.5)
    assert planning.fetch_needed(0.01 * 250) == approx(250)
