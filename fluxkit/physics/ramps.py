"""Surface renewal: the ramps in a scalar's trace, from its structure functions, and the flux that they carry.

Air among the plants warms or cools slowly, until a gust replaces it. This draws ramps in a fast record of temperature
or of a gas (Paw U et al. 2005). A ramp has an amplitude, a duration d and a quiet spacing s before the next; its
period is d + s. A positive amplitude is a slow rise and a sudden fall, which goes with an upward flux.

The structure functions S2, S3 and S5 are the means of (later - earlier) to those powers, at a lag in seconds. Units
are given for temperature; for another scalar, read its unit in place of K. Fluxes are kinematic: multiply one in K m
s-1 by `air.volumetric_heat_capacity` to get W m-2.
"""

import numpy as np

from fluxkit.physics._arrays import formula, where
from fluxkit.physics.constants import GRAVITY, VON_KARMAN, Values
from fluxkit.physics.similarity import DYER


@formula
def van_atta(s2: Values, s3: Values, s5: Values, lag: Values) -> tuple[Values, Values]:
    """Amplitude and period of the ramps in a trace, from its structure functions at one lag.

    The amplitude a is the root of this cubic whose sign is opposite to that of S3::

        a**3 + (10 * s2 - s5 / s3) * a + 10 * s3 = 0
        period = -a**3 * lag / s3

    Parameters
    ----------
    s2, s3, s5
        Structure functions, the means of (later - earlier) to the powers 2, 3 and 5 [K2, K3, K5]. Another scalar's unit
        may stand in place of K.
    lag
        Time between the earlier and the later sample [s].

    Returns
    -------
    amplitude
        Amplitude [K], positive for a slow rise and a sudden fall, which goes with an upward flux.
    period
        Time from one ramp to the next [s], which is the duration plus the spacing.

    Valid range
    -----------
    A lag much shorter than the ramps. Where S3 is near 0 the period collapses and the flux explodes, so discard periods
    of under five lags. Where S3 is 0, both results are NaN.

    References
    ----------
    Van Atta (1977); Paw U et al. (2005).

    Examples
    --------
    >>> from fluxkit.physics import ramps
    >>> [round(float(value), 1) for value in ramps.van_atta(0.048, -0.0576, -0.0829, lag=1.0)]
    [1.2, 30.0]
    """
    return _amplitude_and_period(s2, s3, s5, lag, 0.0)


@formula
def two_lag(s2: Values, s3: Values, s5: Values, s3_at_twice: Values, lag: Values) -> tuple[Values, Values, Values]:
    """Amplitude, duration and spacing of the ramps in a trace, from its structure functions at a lag and its double.

    The ratio of the two S3 gives the duration. Unlike `van_atta`, it does not need a lag much shorter than the ramps.

    Parameters
    ----------
    s2, s3, s5
        Structure functions, the means of (later - earlier) to the powers 2, 3 and 5 [K2, K3, K5]. Another scalar's unit
        may stand in place of K.
    s3_at_twice
        Third-order structure function at twice the lag [K3].
    lag
        The shorter of the two lags, at which `s2`, `s3` and `s5` are taken [s].

    Returns
    -------
    amplitude
        Amplitude [K], positive for a slow rise and a sudden fall, which goes with an upward flux.
    duration
        Time that a ramp lasts [s].
    spacing
        Quiet time between ramps [s].

    Valid range
    -----------
    Both lags must be shorter than the duration and than the spacing. The split between those two is sensitive to noise,
    and can make the spacing negative; their sum is not sensitive. All three results are NaN unless ``s3_at_twice / s3``
    lies between 0 and 2, since no duration gives any other ratio.

    References
    ----------
    Paw U et al. (2005), Eqs. 3 to 5.
    """
    ratio = s3_at_twice / s3
    ratio = where((ratio > 0) & (ratio < 2), ratio)
    # The middle root is the one with 0 < lag / d < 0.5.
    share = _trigonometric_root((3 * ratio - 12) / (16 - ratio), (4 - 2 * ratio) / (16 - ratio), 1)
    amplitude, period = _amplitude_and_period(s2, s3, s5, lag, share)
    return amplitude, lag / share, period - lag / share


@formula
def microfront_structure_function(order: int, lag: Values, amplitude: Values, period: Values, front: Values) -> Values:
    """Exact structure function of ramps that have no spacing, and whose sudden change takes a finite time.

    Parameters
    ----------
    order
        Power to which the differences (later - earlier) are raised, such as 2, 3 or 5.
    lag
        Time between the earlier and the later sample [s].
    amplitude
        Amplitude of the ramps [K], positive for a slow rise and a sudden fall.
    period
        Time from one ramp to the next [s].
    front
        Time that the sudden change, the microfront, takes out of each period [s].

    Returns
    -------
    Mean of (later - earlier) to that power [the amplitude's unit to the power `order`].

    Valid range
    -----------
    A front above 0 and shorter than the period; otherwise the result is NaN.

    References
    ----------
    The ramps of Chen et al. (1997a). The form is derived anew, because Eq. 6 of Paw U et al. (2005) is misprinted.
    """
    # Played backwards, a lag becomes the rest of the period, and the front changes places with the slow part.
    lag, front = lag % period, where((front > 0) & (front < period), front)
    is_long_lag, is_long_front = lag > period / 2, front > period / 2
    lag, front = np.minimum(lag, period - lag), np.minimum(front, period - front)
    rise = period - front
    short, up = lag <= front, amplitude * lag / rise
    down = -amplitude * where(short, lag / front, (period - lag) / rise)
    between = (up ** (order + 1) - down ** (order + 1)) / ((order + 1) * where(up == down, 1, up - down))
    total = (rise - lag) * up**order + np.abs(front - lag) * down**order + 2 * np.minimum(lag, front) * between
    return where(is_long_lag != is_long_front, (-1) ** order, 1) * total / period


@formula
def renewal_flux(amplitude: Values, period: Values, depth: Values) -> Values:
    """Kinematic flux from renewing a layer of air once in each ramp's period.

    It is ``amplitude / period * depth``, without the calibration factor alpha.

    Parameters
    ----------
    amplitude
        Amplitude of the ramps [K], positive for a slow rise and a sudden fall.
    period
        Time from one ramp to the next [s].
    depth
        Depth of the air that is renewed [m]. For a single sensor this is its height above the ground; in a profile it
        is the thickness of each sensor's layer.

    Returns
    -------
    Upward flux [K m s-1]. Multiply it by `air.volumetric_heat_capacity` to get W m-2.

    Valid range
    -----------
    A layer that warms or cools evenly. A single sensor's flux needs a factor alpha, from a calibration against eddy
    covariance.

    References
    ----------
    Paw U et al. (2005), Eqs. 15 and 16.

    Examples
    --------
    >>> from fluxkit.physics import ramps
    >>> round(ramps.renewal_flux(1.2, period=30.0, depth=2.0), 3)
    0.08
    """
    return amplitude / period * depth


@formula
def chen_flux(
    s3: Values, lag: Values, friction_velocity: Values, height: Values, canopy_height: Values, displacement: Values
) -> Values:
    """Kinematic flux from the third-order structure function and the friction velocity, before its calibration.

    ::

        -(s3 / lag)**(1/3) * height * (friction_velocity / length)**(2/3)

    The length is the canopy's height h in the roughness sublayer, which reaches from ``0.2 * h`` to
    ``h + 2 * (h - displacement)``. Elsewhere it is the height above the displacement plane.

    Parameters
    ----------
    s3
        Third-order structure function, the mean of (later - earlier) cubed [K3].
    lag
        Lag of that structure function [s]. Take the one at which ``abs(s3) / lag`` peaks.
    friction_velocity
        Friction velocity [m s-1].
    height
        Height of the sensor above the ground [m].
    canopy_height, displacement
        Heights of the canopy and of its displacement plane [m].

    Returns
    -------
    Upward flux [K m s-1], which must still be multiplied by an empirical constant of about 0.4.

    Valid range
    -----------
    Above 0.2 of the canopy's height. Lower down it is NaN, unless the sensor is above the displacement plane. It is
    also NaN if the canopy's height is.

    References
    ----------
    Chen et al. (1997b); Paw U et al. (2005), Eq. 19, with its misprints put right.
    """
    sublayer_top = canopy_height + 2 * (canopy_height - displacement)
    in_sublayer = (height > 0.2 * canopy_height) & (height <= sublayer_top)
    length = where(np.isfinite(sublayer_top), where(in_sublayer, canopy_height, height - displacement))
    return -np.cbrt(s3 / lag) * height * (friction_velocity / where(length > 0, length)) ** (2 / 3)


@formula
def castellvi_flux(
    amplitude: Values, period: Values, friction_velocity: Values, height: Values, stability: Values
) -> Values:
    """Kinematic heat flux from ramps and similarity theory, which needs no calibration.

    With the von Karman constant k and the phi_h of Dyer (1974), it is::

        amplitude * sqrt(k * height * friction_velocity / (pi * period * phi_h))

    Parameters
    ----------
    amplitude
        Amplitude of the ramps [K], positive for a slow rise and a sudden fall.
    period
        Time from one ramp to the next [s].
    friction_velocity
        Friction velocity [m s-1].
    height
        Height of the sensor above the displacement plane [m].
    stability
        That height over the Obukhov length, z/L [1].

    Returns
    -------
    Upward flux [K m s-1]. Multiply it by `air.volumetric_heat_capacity` to get W m-2.

    Valid range
    -----------
    Above the roughness sublayer, for z/L from about -2 to 1.

    References
    ----------
    Castellví (2004).

    Examples
    --------
    >>> from fluxkit.physics import ramps
    >>> round(float(ramps.castellvi_flux(1.0, 20.0, friction_velocity=0.3, height=2.0, stability=-0.5)), 3)
    0.107
    """
    return amplitude * np.sqrt(VON_KARMAN * height * friction_velocity / (np.pi * period * DYER.phi_h(stability)))


@formula
def castellvi_free_convection_flux(amplitude: Values, period: Values, height: Values, temperature: Values) -> Values:
    """Kinematic heat flux from ramps alone, where buoyancy outweighs the wind's shear.

    With the von Karman constant k, it is::

        2.4 * (amplitude**2 / (pi * period))**0.6 * (k * height)**0.8 * (gravity / temperature)**0.2

    Parameters
    ----------
    amplitude
        Amplitude of the ramps [K], positive for a slow rise and a sudden fall.
    period
        Time from one ramp to the next [s].
    height
        Height of the sensor above the displacement plane [m].
    temperature
        Air temperature [K].

    Returns
    -------
    Upward flux [K m s-1]. Multiply it by `air.volumetric_heat_capacity` to get W m-2.

    Valid range
    -----------
    Unstable air above the roughness sublayer. For z/L from -2 to -0.01 it is 0.91 to 1.14 times `castellvi_flux`, and
    nearer to neutral it is too small. A negative amplitude, which means stable air, gives NaN.

    References
    ----------
    Castellví (2004).

    Examples
    --------
    >>> from fluxkit.physics import ramps
    >>> round(float(ramps.castellvi_free_convection_flux(1.0, 20.0, height=2.0, temperature=293.15)), 3)
    0.085
    """
    renewal = where(amplitude >= 0, amplitude) ** 2 / (np.pi * period)
    return 2.4 * renewal**0.6 * (VON_KARMAN * height) ** 0.8 * (GRAVITY / temperature) ** 0.2


@formula
def compensated_temperature(reading: Values, previous: Values, interval: Values, time_constant: Values) -> Values:
    """Temperature of the air around a wire that is too slow to follow it.

    A wire at temperature y obeys ``time_constant * dy/dt = T - y``. The result is the steady T that takes it from one
    reading to the next, and so a mean of the air's temperature over that interval::

        reading + (reading - previous) / (exp(interval / time_constant) - 1)

    Parameters
    ----------
    reading
        The wire's temperature [K or degC].
    previous
        Its temperature one sample earlier [the same unit].
    interval
        Time between the samples [s].
    time_constant
        Time in which the wire makes 63 % of a step [s].

    Returns
    -------
    Air temperature [the unit of the readings].

    Valid range
    -----------
    Any first-order sensor, with a time constant above 0. It multiplies white noise by about
    ``1.4 * time_constant / interval`` where that is large.

    References
    ----------
    The exact solution for a first-order sensor. Paw U et al. (2005) describe how a slow wire biases surface renewal.

    Examples
    --------
    >>> from fluxkit.physics import ramps
    >>> round(float(ramps.compensated_temperature(20.632, 20.0, interval=0.3, time_constant=0.3)), 2)
    21.0
    """
    return reading + (reading - previous) / np.expm1(interval / time_constant)


def _amplitude_and_period(s2: Values, s3: Values, s5: Values, lag: Values, v: Values) -> tuple[Values, Values]:
    p2, p3 = 1 - v**2 / 3, 1 - 3 / 2 * v + v**3 / 2
    p5 = 1 - 5 / 2 * v + 10 / 3 * v**2 - 5 / 2 * v**3 + 2 / 3 * v**5
    s3 = where(s3 != 0, s3)
    # Of up to three real roots, exactly one has the sign opposite to S3.
    amplitude = -np.sign(s3) * _positive_root((10 * s2 - s5 / s3) * p3 / p5, -10 * np.abs(s3) * p2 / p5)
    return amplitude, -(amplitude**3) * lag * p3 / s3


def _positive_root(p: Values, q: Values) -> Values:
    """Of x^3 + p x + q, for q < 0."""
    discriminant = q**2 / 4 + p**3 / 27
    u = np.cbrt(np.sqrt(where(discriminant >= 0, discriminant)) - q / 2)
    # Cardano's u - p / 3u, arranged so that nothing cancels when q is small.
    single = -q / (u**2 + p / 3 + (p / (3 * u)) ** 2)
    return where(discriminant >= 0, single, _trigonometric_root(where(discriminant < 0, p), q, 0))


def _trigonometric_root(p: Values, q: Values, rank: int) -> Values:
    """Of x^3 + p x + q with three real roots, counted from the largest."""
    radius = 2 * np.sqrt(-p / 3)
    angle = np.arccos(np.minimum(np.maximum(3 * q / (p * radius), -1), 1))
    return radius * np.cos((angle - 2 * np.pi * rank) / 3)
