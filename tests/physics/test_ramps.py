import numpy as np
import pytest

from fluxkit.physics import ramps
from tests.physics.formulas import derived


def moments(x, lag):
    return [np.mean((np.roll(x, -lag) - x) ** order) for order in (2, 3, 5)]


def test_the_check_values_for_ideal_ramps():
    x = np.interp(np.arange(300) / 10, [0, 20, 20.01], [0, 1.2, 0]) * (np.arange(300) < 200)
    assert ramps.van_atta(*moments(x, 5), 0.5) == pytest.approx((1.180, 29.9), rel=0.002)
    assert ramps.two_lag(*moments(x, 5), moments(x, 10)[1], 0.5) == pytest.approx((1.197, 20.1, 9.9), rel=0.02)


@derived(ramps.microfront_structure_function)
@pytest.mark.parametrize("lag", [0.1, 0.5, 2, 4, 7, 9.8, 10])
@pytest.mark.parametrize("front", [0.5, 5, 7, 9.5])
def test_the_microfront_formula_is_exact(lag, front):
    """The moments of a finely sampled ramp."""
    x = np.interp(np.arange(10_000) / 1000, [0, 10 - front, 10], [0, 1.5, 0])
    exact = [ramps.microfront_structure_function(order, lag, 1.5, 10, front) for order in (2, 3, 5)]
    assert exact == pytest.approx(moments(x, round(1000 * lag)), rel=1e-4, abs=1e-12)


@derived(ramps.van_atta)
def test_van_atta_takes_the_root_opposite_to_s3():
    """NumPy's roots of the cubic."""
    rng = np.random.default_rng(0)
    for s2, s3, s5 in zip(rng.uniform(0, 1, 200), rng.normal(0, 0.1, 200), rng.normal(0, 1, 200), strict=True):
        roots = np.roots([1, 0, 10 * s2 - s5 / s3, 10 * s3])
        (wanted,) = roots[(np.abs(roots.imag) < 1e-9) & (roots.real * s3 < 0)].real
        assert ramps.van_atta(s2, s3, s5, 1)[0] == pytest.approx(wanted, rel=1e-7)


def ramp(amplitude, duration, spacing, step):
    time = np.arange(step / 2, duration + spacing, step)
    return np.where(time < duration, amplitude * time / duration, 0)


@derived(ramps.van_atta, ramps.two_lag)
@pytest.mark.parametrize("amplitude", [1.2, -0.4])
def test_known_ramps_are_recovered(amplitude):
    """Finely sampled ramps of 20 s with pauses of 10 s. Van Atta needs a short lag; two lags are exact at long ones."""
    x = ramp(amplitude, 20, 10, 0.002)
    assert ramps.van_atta(*moments(x, 5), 0.01) == pytest.approx((amplitude, 30), rel=0.001)
    assert ramps.two_lag(*moments(x, 2000), moments(x, 4000)[1], 4) == pytest.approx((amplitude, 20, 10), rel=1e-5)


@derived(ramps.renewal_flux)
def test_renewal_flux():
    """A layer 3 m deep that is warmed by 0.1 K m s-1 and swept clean every 25 s."""
    step = 0.01
    warming = np.cumsum(np.full(2500, 0.1 * step / 3))
    assert ramps.renewal_flux(warming[-1], 25, 3) == pytest.approx(0.1)


@derived(ramps.chen_flux)
@pytest.mark.parametrize(("height", "length"), [(2.1, 10), (17.9, 10), (18.1, 12.1)])
def test_chen_flux(height, length):
    """Air below the sensor that is warmed by a known flux and renewed every length / u* seconds.

    The length is the canopy's 10 m in the roughness sublayer, and z - d above (Paw U et al. 2005, before Eq. 19).
    """
    flux, friction = 0.1, 0.5
    period = length / friction
    s3 = moments(ramp(flux * period / height, period, 0, 0.002), 1)[1]
    assert ramps.chen_flux(s3, 0.002, friction, height, 10, 6) == pytest.approx(flux, rel=5e-4)


def test_chen_has_no_length_deep_in_the_canopy():
    assert np.isnan(ramps.chen_flux(-0.01, 0.5, 0.5, 1.9, 10, 6))


@derived(ramps.compensated_temperature)
def test_a_slow_wire_is_compensated_exactly_for_a_step():
    """After the air jumps by 2 K, a first-order sensor reads 2 (1 - exp(-t / time constant))."""
    readings = 2 * (1 - np.exp(-np.arange(10) / 10 / 0.3))
    assert ramps.compensated_temperature(readings[1:], readings[:-1], 0.1, 0.3) == pytest.approx(np.full(9, 2))


@derived(ramps.castellvi_flux)
@pytest.mark.parametrize(("stability", "phi"), [(-0.5, 1 / 3), (0.2, 2)])
def test_castellvis_flux_is_that_of_diffusion_over_one_period(stability, phi):
    """In a time t, a diffusivity K = k z u* / phi renews a depth of sqrt(K t / pi)."""
    depth = (0.4 * 2 * 0.3 / phi * 20 / np.pi) ** 0.5
    assert ramps.castellvi_flux(1.2, 20, 0.3, 2, stability) == pytest.approx(ramps.renewal_flux(1.2, 20, depth))


@derived(ramps.castellvi_free_convection_flux)
@pytest.mark.parametrize("stability", [-0.01, -0.2, -1, -2])
def test_castellvis_free_convection_is_near_his_full_formula_in_unstable_air(stability):
    """The full formula, with the u* that gives this stability."""
    flux = ramps.castellvi_free_convection_flux(1.2, 20, 2, 293)
    friction = (0.4 * 9.80665 * 2 * flux / (293 * -stability)) ** (1 / 3)
    assert ramps.castellvi_flux(1.2, 20, friction, 2, stability) == pytest.approx(flux, rel=0.11)
    assert np.isnan(ramps.castellvi_free_convection_flux(-1.2, 20, 2, 293))
