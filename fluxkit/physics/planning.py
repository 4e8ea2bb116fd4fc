"""Will a gradient be measurable? Rules for planning a mast. Heights count from the displacement plane."""

import numpy as np

from fluxkit.physics._arrays import formula
from fluxkit.physics.constants import Values
from fluxkit.physics.similarity import DYER, Family


@formula
def relative_difference(
    deposition_velocity: Values,
    friction_velocity: Values,
    lower: Values = 1.0,
    upper: Values = 2.0,
    obukhov_length: Values = np.inf,
    family: Family = DYER,
) -> Values:
    """The concentration's rise between two heights, as a share of itself. Velocities are in m s-1."""
    resistance = family.scalar_integral(lower, upper, 1 / obukhov_length) / (family.von_karman * friction_velocity)
    return deposition_velocity * resistance


@formula
def precision_needed(relative_difference: Values, flux_error: Values = 0.1) -> Values:
    """Of each level's mean, as a share of the concentration, for a flux good to the share `flux_error`."""
    return np.abs(relative_difference) * flux_error / np.sqrt(2)


@formula
def rough_friction_velocity(wind: Values) -> Values:
    """A first guess over a crop: an eighth of the wind."""
    return 0.125 * wind


@formula
def switching_error(cycle_time: Values, time_scale: Values) -> Values:
    """As a share of the flux, from visiting levels in turn (Woodruff 1986). The turbulence's scale is 50 to 200 s."""
    return 0.06 * (cycle_time / time_scale) ** 0.8


@formula
def fetch_needed(height: Values) -> Values:
    """In m, of uniform surface upwind: the adjusted layer deepens by about 1 m in 100."""
    return 100 * height
