import numpy as np
import pytest

from fluxkit.synthetic.summer_day import DISPLACEMENT, conditions_at, conditions_in, summer_day


def test_the_day_is_plausible_and_its_energy_balance_closes():
    day = summer_day([3, 8])
    assert day.time.values[0] == np.datetime64("2024-06-20T23:00")
    assert abs(day.NETRAD - day.G - day.H - day.LE).max() < 1e-9
    assert 30 < day.RH.min() < day.RH.max() < 100
    night, noon = (conditions_in(day.isel(time=index, height=0)) for index in (4, 24))
    assert noon.stability < 0 < night.stability
    assert noon.co2_flux < 0 < night.co2_flux


@pytest.mark.parametrize("hour", [2, 12])
def test_gradients_follow_dyer(hour):
    below, here, above = (conditions_at(hour, height) for height in (4.99, 5, 5.01))
    zeta = here.stability
    phi_m, phi_h = (1 + 5 * zeta,) * 2 if zeta > 0 else ((1 - 16 * zeta) ** -0.25, (1 - 16 * zeta) ** -0.5)
    neutral_diffusivity = 0.4 * here.ustar * (5 - DISPLACEMENT)

    def gradient(name):
        return (getattr(above, name) - getattr(below, name)) / 0.02

    assert neutral_diffusivity / phi_m * gradient("wind_speed") == pytest.approx(here.ustar**2, rel=0.005)
    gradients = [gradient("air_temperature") + 0.00976, gradient("h2o"), gradient("co2")]
    covariances = [here.temperature_covariance, here.h2o_covariance, here.co2_covariance]
    assert -neutral_diffusivity / phi_h * np.array(gradients) == pytest.approx(covariances, rel=0.005)


def test_heights_inside_the_canopy_are_refused():
    with pytest.raises(ValueError, match="inside"):
        summer_day([0.9])
