"""Where a flux comes from: distances upwind of the sensor, and the footprint's shape along and across the wind.

There are two models, those of Kljun et al. (2015) and of Kormann and Meixner (2001). Both assume level, uniform ground
and steady turbulence. Distances are in m, and `height` counts from the displacement plane. The method
`fluxkit.footprint` draws maps from these formulas.
"""

import numpy as np

from fluxkit.errors import FluxkitError
from fluxkit.physics._arrays import formula, where
from fluxkit.physics.constants import EARTH_ROTATION, VON_KARMAN, Values
from fluxkit.physics.similarity import DYER

_KLJUN_A, _KLJUN_B, _KLJUN_C, _KLJUN_D = 1.4524, -1.9914, 1.4622, 0.1359


@formula
def kljun(
    share: float | None, height: Values, wind: Values, friction_velocity: Values, boundary_layer: Values
) -> Values:
    """Distance upwind within which a share of the flux arises, or that of the footprint's peak, by Kljun's model.

    It is `kljun_length` times ``0.1359 - 1.4622 / ln(share)``, or times 0.87 for the peak.

    Parameters
    ----------
    share
        Part of the flux that arises nearer than the distance [1], between 0 and 1 and not in percent. None asks for the
        distance of the footprint's peak.
    height
        Height of the sensor above the displacement plane [m].
    wind
        Mean wind speed at the sensor [m s-1].
    friction_velocity
        Friction velocity [m s-1].
    boundary_layer
        Depth of the atmospheric boundary layer [m].

    Returns
    -------
    Distance upwind of the sensor [m].

    Valid range
    -----------
    Level, uniform ground, within the limits that `kljun_applies` tests: a friction velocity above 0.1 m s-1, z/L from
    -15.5 up, and a sensor above the roughness sublayer and below 0.8 of the boundary layer. They are not checked here.
    For shares up to 0.8, this closed form is within 1.5 % of the integral of `kljun_shape`. A share below 0, or of 1 or
    more, raises FluxkitError.

    References
    ----------
    Kljun et al. (2015), Eqs. 21 and 25.

    Examples
    --------
    >>> from fluxkit.physics import footprint
    >>> [round(footprint.kljun(share, 20, 4.0, 0.5, boundary_layer=1000)) for share in (None, 0.5, 0.8)]
    [57, 147, 437]
    """
    if share is not None and np.any((share < 0) | (share >= 1)):
        raise FluxkitError(f"a share of the flux lies between 0 and 1, not at {share}; give 80 % as 0.8")
    scaled = _KLJUN_D - _KLJUN_C / (_KLJUN_B if share is None else np.log(share))
    return scaled * kljun_length(height, wind, friction_velocity, boundary_layer)


@formula
def kljun_length(height: Values, wind: Values, friction_velocity: Values, boundary_layer: Values) -> Values:
    """Length by which distances upwind are scaled in `kljun_shape`.

    ::

        height / (1 - height / boundary_layer) * 0.4 * wind / friction_velocity

    Parameters
    ----------
    height
        Height of the sensor above the displacement plane [m].
    wind
        Mean wind speed at the sensor [m s-1].
    friction_velocity
        Friction velocity [m s-1].
    boundary_layer
        Depth of the atmospheric boundary layer [m].

    Returns
    -------
    Length [m].

    Valid range
    -----------
    Level, uniform ground, within the limits that `kljun_applies` tests: a friction velocity above 0.1 m s-1, z/L from
    -15.5 up, and a sensor above the roughness sublayer and below 0.8 of the boundary layer. They are not checked here.

    References
    ----------
    Kljun et al. (2015).
    """
    return height / (1 - height / boundary_layer) * wind / friction_velocity * VON_KARMAN


@formula
def kljun_width(height: Values, crosswind_sigma: Values, friction_velocity: Values, stability: Values) -> Values:
    """Length by which distances across the wind are scaled in `kljun_shape`.

    It is ``height * crosswind_sigma / (friction_velocity * p)``. The factor p is 0.8 in unstable air and 0.55 in
    stable air, plus ``1e-5 / abs(stability)``, and is at most 1.

    Parameters
    ----------
    height
        Height of the sensor above the displacement plane [m].
    crosswind_sigma
        Standard deviation of the wind across its mean direction [m s-1].
    friction_velocity
        Friction velocity [m s-1].
    stability
        That height over the Obukhov length, z/L [1].

    Returns
    -------
    Length [m].

    Valid range
    -----------
    Level, uniform ground, within the limits that `kljun_applies` tests: a friction velocity above 0.1 m s-1, z/L from
    -15.5 up, and a sensor above the roughness sublayer and below 0.8 of the boundary layer. They are not checked here.

    References
    ----------
    Kljun et al. (2015).
    """
    with np.errstate(divide="ignore"):
        narrowing = np.minimum(1, 1e-5 / np.abs(stability) + where(stability > 0, 0.55, 0.8))
    return height * crosswind_sigma / (friction_velocity * narrowing)


@formula
def kljun_shape(scaled_distance: Values) -> tuple[Values, Values]:
    """Kljun's footprint in scaled distances, in which it is the same for every period.

    With X for the scaled distance::

        density = 1.4524 * (X - 0.1359)**-1.9914 * exp(-1.4622 / (X - 0.1359))
        spread = 2.17 * sqrt(1.66 * X**2 / (1 + 20 * X))

    Parameters
    ----------
    scaled_distance
        Distance upwind over `kljun_length` [1].

    Returns
    -------
    density
        The footprint integrated across the wind, times `kljun_length` [1].
    spread
        Standard deviation of its Gaussian spread across the wind, over `kljun_width` [1].

    Valid range
    -----------
    Periods for which `kljun_applies`. The footprint is zero up to a scaled distance of 0.1359, and so also downwind.

    References
    ----------
    Kljun et al. (2015).
    """
    upwind, beyond = np.maximum(scaled_distance, 0), np.maximum(scaled_distance - _KLJUN_D, 1e-6)
    density = _KLJUN_A * beyond**_KLJUN_B * np.exp(-_KLJUN_C / beyond)
    return density, 2.17 * np.sqrt(1.66 * upwind**2 / (1 + 20 * upwind))


@formula
def kljun_applies(
    height: Values, friction_velocity: Values, stability: Values, roughness: Values, boundary_layer: Values
) -> Values:
    """Whether a period lies within the limits of Kljun's footprint model.

    The air must be turbulent enough, and the sensor must be between the roughness sublayer and the entrainment zone::

        friction_velocity > 0.1
        stability >= -15.5
        12.5 * roughness <= height < 0.8 * boundary_layer

    Parameters
    ----------
    height
        Height of the sensor above the displacement plane [m].
    friction_velocity
        Friction velocity [m s-1].
    stability
        That height over the Obukhov length, z/L [1].
    roughness
        Roughness length [m].
    boundary_layer
        Depth of the atmospheric boundary layer [m].

    Returns
    -------
    Whether all the limits are met [True or False].

    Valid range
    -----------
    Any input. A roughness length that is NaN is not tested, and any other NaN gives False.

    References
    ----------
    Kljun et al. (2015), Eq. 27. They put the top of the roughness sublayer at about 20 roughness lengths, and let it be
    adjusted; fluxkit takes 12.5.
    """
    is_low = height < 12.5 * roughness
    return (friction_velocity > 0.1) & (stability >= -15.5) & (height < 0.8 * boundary_layer) & np.logical_not(is_low)


@formula
def kormann_meixner(
    share: float | None, height: Values, wind: Values, friction_velocity: Values, stability: Values
) -> Values:
    """Distance upwind within which a share of the flux arises, or that of the peak, by Kormann and Meixner's model.

    The model takes the wind and the eddy diffusivity as powers of height. Their exponents come from the authors'
    closed forms, with Dyer's similarity functions and a von Karman constant of 0.40.

    Parameters
    ----------
    share
        Part of the flux that arises nearer than the distance [1], between 0 and 1 and not in percent. None asks for the
        distance of the footprint's peak.
    height
        Height of the sensor above the displacement plane [m].
    wind
        Mean wind speed at the sensor [m s-1].
    friction_velocity
        Friction velocity [m s-1].
    stability
        That height over the Obukhov length, z/L [1].

    Returns
    -------
    Distance upwind of the sensor [m].

    Valid range
    -----------
    The surface layer over level, uniform ground, in stable or unstable air, with a wind and a friction velocity above
    0. A share outside 0 to 1 gives NaN.

    References
    ----------
    Kormann and Meixner (2001).

    Examples
    --------
    >>> from fluxkit.physics import footprint
    >>> [round(footprint.kormann_meixner(share, 2.446, 1.887, 0.1694, 0.025)) for share in (0.5, 0.7)]
    [67, 136]
    """
    from scipy.special import gammainccinv  # Slow to load, and every import of fluxkit passes here.

    wind_exponent = friction_velocity * DYER.phi_m(stability) / (VON_KARMAN * wind)
    mixing_exponent = where(
        stability > 0, 1 / DYER.phi_h(stability), (1 - 24 * stability) / (1 + 16 * np.abs(stability))
    )
    r = 2 + wind_exponent - mixing_exponent
    shape, length = (
        (1 + wind_exponent) / r,
        wind * height * DYER.phi_h(stability) / (r**2 * VON_KARMAN * friction_velocity),
    )
    return length / (1 + shape if share is None else gammainccinv(shape, share))


@formula
def coriolis_parameter(latitude: Values) -> Values:
    """Size of the Coriolis parameter, for scaling the depth of the boundary layer.

    It is twice the Earth's angular speed times the sine of the latitude.

    Parameters
    ----------
    latitude
        Latitude [degree], north or south.

    Returns
    -------
    Coriolis parameter [s-1], which is positive in both hemispheres.

    Valid range
    -----------
    Within 10 degrees of the equator, where scaling by it fails, it is held at its value for 10 degrees.

    References
    ----------
    The definition of the Coriolis parameter.
    """
    return 2 * EARTH_ROTATION * np.sin(np.radians(np.maximum(np.abs(latitude), 10)))


@formula
def stable_boundary_layer(friction_velocity: Values, obukhov_length: Values, latitude: Values) -> Values:
    """Depth of the atmospheric boundary layer in stable air.

    With the Obukhov length L, and f from `coriolis_parameter`, it is::

        L / 3.8 * (sqrt(1 + 2.28 * friction_velocity / (f * L)) - 1)

    Parameters
    ----------
    friction_velocity
        Friction velocity [m s-1].
    obukhov_length
        Obukhov length [m].
    latitude
        Latitude [degree]. Within 10 degrees of the equator it counts as 10.

    Returns
    -------
    Depth [m].

    Valid range
    -----------
    A steady layer with a positive, finite Obukhov length. Towards neutral air it nears ``0.3 * friction_velocity / f``.
    A negative length gives NaN.

    References
    ----------
    Nieuwstadt (1981).
    """
    length = where(obukhov_length > 0, obukhov_length)
    return length / 3.8 * (np.sqrt(1 + 2.28 * friction_velocity / (coriolis_parameter(latitude) * length)) - 1)
