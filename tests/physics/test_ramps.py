import numpy as np
import pytest

from fluxkit.physics import ramps


def moments(x, lag):
    return [np.mean((np.roll(x, -lag) - x) ** order) for order in (2, 3, 5)]


def test_the_check_values_for_ideal_ramps():
    x = np.interp(np.arange(300) / 10, [0, 20, 20.01], [0, 1.2, 0]) * (np.arange(300) < 200)
    assert ramps.van_atta(*moments(x, 5), 0.5) == pytest.approx((1.180, 29.9), rel=0.002)
    assert ramps.two_lag(*moments(x, 5), moments(x, 10)[1], 0.5) == pytest.approx((1.197, 20.1, 9.9), rel=0.02)


@pytest.mark.parametrize("lag", [0.1, 0.5, 2, 7, 9.8])
def test_the_microfront_formula_is_exact(lag):
    x = np.interp(np.arange(10_000) / 1000, [0, 9.5, 10], [0, 1.5, 0])
    exact = [ramps.microfront_structure_function(order, lag, 1.5, 10, 0.5) for order in (2, 3, 5)]
    assert exact == pytest.approx(moments(x, round(1000 * lag)), rel=1e-4)


def test_van_atta_takes_the_root_opposite_to_s3():
    rng = np.random.default_rng(0)
    for s2, s3, s5 in zip(rng.uniform(0, 1, 200), rng.normal(0, 0.1, 200), rng.normal(0, 1, 200), strict=True):
        roots = np.roots([1, 0, 10 * s2 - s5 / s3, 10 * s3])
        (wanted,) = roots[(np.abs(roots.imag) < 1e-9) & (roots.real * s3 < 0)].real
        assert ramps.van_atta(s2, s3, s5, 1)[0] == pytest.approx(wanted, rel=1e-7)
