"""Will a gradient be measurable? Rules for planning a mast for the flux-gradient method.

They estimate the difference in concentration between two levels, the precision and the fetch that it needs, and the
error of switching one analyser between the levels. Heights count from the displacement plane. Most of them follow
Baldocchi (2016), "Flux-gradient theory", lecture 2 of the course ESPM 228.
"""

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
    """Rise in a gas's concentration between two heights, as a share of that concentration.

    In neutral air and with Dyer's family, it is::

        deposition_velocity * ln(upper / lower) / (0.4 * friction_velocity)

    Parameters
    ----------
    deposition_velocity
        Downward flux over the concentration [m s-1]; negative for a gas that the surface emits.
    friction_velocity
        Friction velocity [m s-1].
    lower, upper
        Heights of the two levels above the displacement plane [m].
    obukhov_length
        Obukhov length [m]; infinite for neutral air.
    family
        Flux-profile relations, such as `similarity.DYER`, with their own von Karman constant.

    Returns
    -------
    Upper less lower concentration, over the concentration [1].

    Valid range
    -----------
    Both levels above the roughness sublayer of a uniform surface, and z/L from about -2 to 1.

    References
    ----------
    Baldocchi (2016), Table 5, after Wesely et al. (1989).

    Examples
    --------
    >>> from fluxkit.physics import planning
    >>> round(float(planning.relative_difference(0.001, friction_velocity=0.1)), 4)
    0.0173
    """
    resistance = family.scalar_integral(lower, upper, 1 / obukhov_length) / (family.von_karman * friction_velocity)
    return deposition_velocity * resistance


@formula
def precision_needed(relative_difference: Values, flux_error: Values = 0.1) -> Values:
    """Precision that each level's mean concentration needs, for a flux with a given error.

    It is ``abs(relative_difference) * flux_error / sqrt(2)``.

    Parameters
    ----------
    relative_difference
        Difference between the two levels, as a share of the concentration [1], as from `relative_difference`.
    flux_error
        Standard error that is acceptable in the flux, as a share of it [1].

    Returns
    -------
    Standard error of each level's mean, as a share of the concentration [1].

    Valid range
    -----------
    Random errors that are equal and independent at the two levels. An offset between two sensors, and the error of the
    eddy diffusivity, are left out.

    References
    ----------
    The propagation of independent errors into a difference.

    Examples
    --------
    >>> from fluxkit.physics import planning
    >>> round(float(planning.precision_needed(0.0173, flux_error=0.1)), 4)
    0.0012
    """
    return np.abs(relative_difference) * flux_error / np.sqrt(2)


@formula
def rough_friction_velocity(wind: Values) -> Values:
    """First guess of the friction velocity over a crop, which is an eighth of the wind speed.

    Parameters
    ----------
    wind
        Mean wind speed above the crop [m s-1].

    Returns
    -------
    Friction velocity [m s-1].

    Valid range
    -----------
    For planning only, since it knows nothing of height, roughness or stability. `canopy.friction_velocity` takes the
    first two into account.

    References
    ----------
    A rule of thumb in Baldocchi (2016).
    """
    return 0.125 * wind


@formula
def switching_error(cycle_time: Values, time_scale: Values) -> Values:
    """Sampling error of a gradient's flux, when one analyser visits the levels in turn.

    It is ``0.06 * (cycle_time / time_scale)**0.8``.

    Parameters
    ----------
    cycle_time
        Time in which the analyser visits all the levels once [s].
    time_scale
        Time scale of the turbulence [s], which is usually 50 to 200 s.

    Returns
    -------
    Error as a share of the flux [1].

    Valid range
    -----------
    A rough estimate, which the source tabulates for cycles of 60 to 1800 s.

    References
    ----------
    Woodruff (1986), as given by Baldocchi (2016), Eq. 35.

    Examples
    --------
    >>> from fluxkit.physics import planning
    >>> round(planning.switching_error(60, time_scale=50), 3)
    0.069
    """
    return 0.06 * (cycle_time / time_scale) ** 0.8


@formula
def fetch_needed(height: Values) -> Values:
    """Length of uniform surface that a sensor needs upwind, which is 100 times its height.

    The layer of air that has adjusted to a new surface deepens by about 1 m in 100.

    Parameters
    ----------
    height
        Height of the highest sensor above the displacement plane [m].

    Returns
    -------
    Fetch [m].

    Valid range
    -----------
    A rule of thumb, which knows nothing of roughness or stability. Stable air needs more; see `footprint.kljun`.

    References
    ----------
    Jones (1992), chapter 3.
    """
    return 100 * height
