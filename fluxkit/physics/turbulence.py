"""The turbulence in and above a canopy, and how it spreads what the leaves release.

Besides the dissipation rate, the module has the parts of the localized near-field theory of Raupach (1989), by which
`fluxkit.source_profile` finds a canopy's sources from its profile of concentration.
"""

import numpy as np

from fluxkit.physics._arrays import formula
from fluxkit.physics.constants import VON_KARMAN, Values

#: The standard deviation of w over the friction velocity, in neutral air.
_SIGMA_AT_GROUND, _SIGMA_ABOVE = 0.25, 1.25


@formula
def dissipation_rate(structure_function: Values, separation: Values, kolmogorov: float = 2.0) -> Values:
    """Rate at which turbulent kinetic energy is dissipated, from the two-thirds law of the structure function.

    ::

        (structure_function / kolmogorov)**1.5 / separation

    Parameters
    ----------
    structure_function
        Mean squared difference of the along-wind speed between two points on a line along the wind [m2 s-2].
    separation
        Distance between the points [m]. For one sonic, this is the lag times the mean wind speed.
    kolmogorov
        Constant of the two-thirds law [1].

    Returns
    -------
    Dissipation per mass of air [m2 s-3].

    Valid range
    -----------
    Separations in the inertial subrange, which are longer than the sonic's path and shorter than the large eddies.

    References
    ----------
    Kolmogorov (1941).

    Examples
    --------
    >>> from fluxkit.physics import turbulence
    >>> round(turbulence.dissipation_rate(0.08, 1.0), 3)
    0.008
    """
    return (structure_function / kolmogorov) ** 1.5 / separation


@formula
def vertical_wind_sigma(friction_velocity: Values, height: Values, canopy_height: Values) -> Values:
    """Typical standard deviation of the vertical wind, in and above a canopy.

    It rises linearly from 0.25 friction velocities at the ground to 1.25 at the canopy's top, and is constant above.

    Parameters
    ----------
    friction_velocity
        Friction velocity above the canopy [m s-1].
    height
        Height above the ground [m].
    canopy_height
        Height of the canopy [m].

    Returns
    -------
    Standard deviation [m s-1].

    Valid range
    -----------
    A closed canopy in neutral air. Real canopies differ, so prefer a measured profile.

    References
    ----------
    Raupach (1989).

    Examples
    --------
    >>> from fluxkit.physics import turbulence
    >>> float(turbulence.vertical_wind_sigma(0.5, 10, 20))
    0.375
    """
    share = np.minimum(height / canopy_height, 1)
    return friction_velocity * (_SIGMA_AT_GROUND + (_SIGMA_ABOVE - _SIGMA_AT_GROUND) * share)


@formula
def lagrangian_time_scale(
    friction_velocity: Values, height: Values, canopy_height: Values, displacement: Values, within_canopy: float = 0.3
) -> Values:
    """Lagrangian time scale, the time for which a parcel of air keeps its vertical speed.

    It is constant in the canopy. Higher up it grows, so that the far field's diffusivity is the surface layer's::

        max(within_canopy * canopy_height, 0.4 * (height - displacement) / 1.25**2) / friction_velocity

    Parameters
    ----------
    friction_velocity
        Friction velocity above the canopy [m s-1].
    height
        Height above the ground [m].
    canopy_height, displacement
        Heights of the canopy and of its displacement plane [m].
    within_canopy
        Time scale in the canopy, in units of the canopy's height over the friction velocity [1].

    Returns
    -------
    Time scale [s].

    Valid range
    -----------
    A closed canopy in neutral air, with a friction velocity above 0.

    References
    ----------
    Raupach (1989).

    Examples
    --------
    >>> from fluxkit.physics import turbulence
    >>> float(turbulence.lagrangian_time_scale(0.5, 10, 20, 13.4))
    12.0
    """
    surface_layer = VON_KARMAN * (height - displacement) / _SIGMA_ABOVE**2
    return np.maximum(within_canopy * canopy_height, surface_layer) / friction_velocity


@formula
def near_field_kernel(distance: Values) -> Values:
    """Concentration that a plane source adds near itself, beyond what diffusion gives.

    ::

        -0.39894 * ln(1 - exp(-abs(distance))) - 0.15623 * exp(-abs(distance))

    Parameters
    ----------
    distance
        Height above or below the source, over the product of the standard deviation of the vertical wind and the
        Lagrangian time scale [1].

    Returns
    -------
    Concentration, in units of the source's flux over the standard deviation of the vertical wind [1].

    Valid range
    -----------
    Steady, homogeneous and Gaussian turbulence. It integrates to 1, and is infinite at the source.

    References
    ----------
    Raupach (1989).

    Examples
    --------
    >>> from fluxkit.physics import turbulence
    >>> round(float(turbulence.near_field_kernel(1.0)), 4)
    0.1255
    """
    decay, root = np.exp(-np.abs(distance)), (2 * np.pi) ** 0.5
    return -np.log1p(-decay) / root + (0.5 - np.pi**2 / (6 * root)) * decay
