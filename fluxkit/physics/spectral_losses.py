"""The flux that eddy covariance misses, because instruments damp small eddies and averaging removes large ones.

The module has model cospectra, transfer functions, and formulas that give a correction factor at once (Moore 1986;
Moncrieff et al. 1997 and 2004). Each transfer function is the share of a cospectrum that is left at a frequency. Those
of one sensor or path apply to one series, so a covariance takes one for each of its two series. The correction factor
is the integral of the cospectrum, over its integral after it is multiplied by all the transfer functions.

Frequencies are in Hz, except in the two cospectra, which take a frequency without dimensions.
"""

import numpy as np

from fluxkit.physics._arrays import formula, where
from fluxkit.physics.constants import Values
from fluxkit.physics.diffusion import diffusivity

_TURBULENT_TUBE = 2300


@formula
def scalar_cospectrum(frequency: Values, stability: Values) -> Values:
    """Model cospectrum of the vertical wind and a scalar, such as temperature or a gas.

    Parameters
    ----------
    frequency
        Normalised frequency [1], which is the frequency in Hz times the height above the displacement plane, over the
        wind speed.
    stability
        Height above the displacement plane over the Obukhov length, z/L [1].

    Returns
    -------
    Frequency times the cospectrum, over the covariance [1]. Its integral over the logarithm of frequency is 1.

    Valid range
    -----------
    The surface layer over level, uniform ground, and not within a canopy. All z/L up to 0 share one curve; in stable
    air the peak moves to higher frequencies.

    References
    ----------
    Kaimal et al. (1972), in the forms of Moore (1986) and Moncrieff et al. (1997).

    Examples
    --------
    >>> from fluxkit.physics import spectral_losses
    >>> round(float(spectral_losses.scalar_cospectrum(0.1, stability=-0.5)), 3)
    0.216
    """
    f = frequency
    unstable = where(f < 0.54, 12.92 * f / (1 + 26.7 * f) ** 1.375, 4.378 * f / (1 + 3.8 * f) ** 2.4)
    return where(stability <= 0, unstable, _stable(f, 0.284 * (1 + 6.4 * np.maximum(stability, 0)) ** 0.75))


@formula
def momentum_cospectrum(frequency: Values, stability: Values) -> Values:
    """Model cospectrum of the vertical and the horizontal wind, whose covariance gives the stress.

    Parameters
    ----------
    frequency
        Normalised frequency [1], which is the frequency in Hz times the height above the displacement plane, over the
        wind speed.
    stability
        Height above the displacement plane over the Obukhov length, z/L [1].

    Returns
    -------
    Frequency times the cospectrum, over the covariance [1]. Its integral over the logarithm of frequency is 1.

    Valid range
    -----------
    The surface layer over level, uniform ground, and not within a canopy. All z/L up to 0 share one curve; in stable
    air the peak moves to higher frequencies.

    References
    ----------
    Kaimal et al. (1972), in the forms of Moore (1986) and Moncrieff et al. (1997).
    """
    f = frequency
    unstable = where(f < 0.24, 20.78 * f / (1 + 31 * f) ** 1.575, 12.66 * f / (1 + 9.6 * f) ** 2.4)
    return where(stability <= 0, unstable, _stable(f, 0.124 * (1 + 7.9 * np.maximum(stability, 0)) ** 0.75))


def _stable(f: Values, a: Values) -> Values:
    return f / (a + 2.34 * a**-1.1 * f**2.1)


@formula
def response(frequency: Values, time_constant: Values) -> Values:
    """Share of a cospectrum that is left when one of its two series comes from a slow, first-order sensor.

    It is the sensor's gain, whose square is the share that is left of the sensor's own spectrum::

        1 / sqrt(1 + (2 * pi * frequency * time_constant)**2)

    Parameters
    ----------
    frequency
        Frequency [Hz].
    time_constant
        Time in which the sensor makes 63 % of a step [s].

    Returns
    -------
    Share that is left [1], from 0 to 1.

    Valid range
    -----------
    A first-order sensor. The shift in phase that it also causes is left out.

    References
    ----------
    Moore (1986).

    Examples
    --------
    >>> from fluxkit.physics import spectral_losses
    >>> round(spectral_losses.response(1.0, time_constant=0.1), 3)
    0.847
    """
    return (1 + (2 * np.pi * frequency * time_constant) ** 2) ** -0.5


@formula
def wind_path(frequency: Values, length: Values, wind: Values) -> Values:
    """Share of a cospectrum that is left when one wind component is averaged along a sonic's path.

    It is the gain for one series, and so the root of the share that is left of that component's own spectrum.

    Parameters
    ----------
    frequency
        Frequency [Hz].
    length
        Length of the sonic's path [m].
    wind
        Mean wind speed [m s-1].

    Returns
    -------
    Share that is left [1], from 0 to 1.

    Valid range
    -----------
    A wind above 0 that blows across the path. It is a fit, within about 3 % of the result for isotropic turbulence. It
    is made for the component along the path, which is the vertical wind.

    References
    ----------
    Moore (1986).
    """
    x = _eddies_per_path(frequency, length, wind)
    return np.sqrt(np.minimum(4 / x * (1 + np.exp(-x) / 2 + 1.5 * np.expm1(-x) / x), 1))


@formula
def scalar_path(frequency: Values, length: Values, wind: Values) -> Values:
    """Share of a cospectrum that is left when a scalar is averaged along a sensor's path.

    It is the gain for one series, and so the root of the share that is left of the scalar's own spectrum.

    Parameters
    ----------
    frequency
        Frequency [Hz].
    length
        Length of the sensor's path [m].
    wind
        Mean wind speed [m s-1].

    Returns
    -------
    Share that is left [1], from 0 to 1.

    Valid range
    -----------
    A wind above 0 that blows across the path. It is a fit, within about 3 % of the result for isotropic turbulence.

    References
    ----------
    Moore (1986).
    """
    x = _eddies_per_path(frequency, length, wind)
    return np.sqrt(np.minimum((3 + np.exp(-x) + 4 * np.expm1(-x) / x) / x, 1))


def _eddies_per_path(frequency: Values, length: Values, wind: Values) -> Values:
    # Any smaller, and the formulas lose their digits while the answer is 1.
    return np.maximum(2 * np.pi * frequency * length / wind, 1e-4)


@formula
def separation(frequency: Values, distance: Values, wind: Values) -> Values:
    """Share of a cospectrum that is left when its two sensors stand apart.

    ::

        exp(-9.9 * (frequency * distance / wind)**1.5)

    Parameters
    ----------
    frequency
        Frequency [Hz].
    distance
        Distance between the sensors [m].
    wind
        Mean wind speed [m s-1].

    Returns
    -------
    Share that is left [1], from 0 to 1.

    Valid range
    -----------
    A distance that is small beside the height, and a wind above 0. It is a fit for isotropic turbulence and sensors
    that stand apart across the wind, within 0.03 for ``frequency * distance / wind`` up to 0.2.

    References
    ----------
    Moore (1986); Moncrieff et al. (1997).
    """
    return np.exp(-9.9 * (frequency * distance / wind) ** 1.5)


@formula
def tube(frequency: Values, length: Values, diameter: Values, speed: Values, gas_diffusivity: Values) -> Values:
    """Share of a cospectrum that is left when the gas is drawn through a tube.

    It is the gain for the gas's series, ``exp(-x * frequency**2 / 2)``. The flow counts as laminar below a Reynolds
    number Re of 2300, with the viscosity of air at 20 degC and 101.3 kPa. With the tube's radius r::

        laminar:    x = pi**2 * r**2 * length / (6 * gas_diffusivity * speed)
        turbulent:  x = 160 * Re**(-1/8) * r * length / speed**2

    Parameters
    ----------
    frequency
        Frequency [Hz].
    length, diameter
        Length and inner diameter of the tube [m].
    speed
        Mean speed of the air in the tube [m s-1], which is the flow over the tube's cross-section.
    gas_diffusivity
        Molecular diffusivity of the gas [m2 s-1]. It matters only in laminar flow.

    Returns
    -------
    Share that is left [1], from 0 to 1.

    Valid range
    -----------
    A straight tube without filters, and a gas that does not cling to the wall. Water vapour does cling, and loses more
    than this, especially in humid air.

    References
    ----------
    Moncrieff et al. (1997).
    """
    radius, reynolds = diameter / 2, speed * diameter / diffusivity("momentum")
    laminar = np.pi**2 * radius**2 * length / (6 * gas_diffusivity * speed)
    turbulent = 160 * reynolds**-0.125 * radius * length / speed**2
    return np.exp(-where(reynolds < _TURBULENT_TUBE, laminar, turbulent) * frequency**2 / 2)


@formula
def sample_average(frequency: Values, length: Values) -> Values:
    """Share of a cospectrum that is left when each sample of the scalar is a mean over a short time.

    It is ``sin(x) / x``, with ``x = pi * frequency * length``. This is the gain of a centred mean, and not its square.

    Parameters
    ----------
    frequency
        Frequency [Hz].
    length
        Time over which each sample is a mean [s]; 0 for readings of an instant.

    Returns
    -------
    Share that is left [1], which is negative in some of the filter's side lobes.

    Valid range
    -----------
    A wind that is not averaged, and is taken at the middle of that time.

    References
    ----------
    The Fourier transform of a rectangular window.
    """
    x = np.maximum(np.pi * frequency * length, 1e-9)
    return np.sin(x) / x


@formula
def block_average(frequency: Values, period: Values) -> Values:
    """Share of a cospectrum that is left when the mean of the averaging period is taken from both series.

    It is ``1 - (sin(x) / x)**2``, with ``x = pi * frequency * period``.

    Parameters
    ----------
    frequency
        Frequency [Hz].
    period
        Length of the averaging period [s].

    Returns
    -------
    Share that is left [1], from 0 to 1.

    Valid range
    -----------
    Frequencies above 0; at 0 it is NaN.

    References
    ----------
    Moncrieff et al. (2004).

    Examples
    --------
    >>> from fluxkit.physics import spectral_losses
    >>> round(float(spectral_losses.block_average(1 / 3600, period=1800)), 3)
    0.595
    """
    x = np.pi * frequency * period
    return 1 - (np.sin(x) / x) ** 2


@formula
def linear_detrend(frequency: Values, period: Values) -> Values:
    """Share of a cospectrum that is left when a least-squares straight line is taken from both series.

    It includes the loss of `block_average`. With ``x = pi * frequency * period``, it is::

        1 - (sin(x) / x)**2 - 3 * (sin(x) - x * cos(x))**2 / x**4

    Parameters
    ----------
    frequency
        Frequency [Hz].
    period
        Length of the averaging period [s].

    Returns
    -------
    Share that is left [1], from 0 to 1.

    Valid range
    -----------
    Frequencies above 0; at 0 it is NaN.

    References
    ----------
    Rannik and Vesala (1999).
    """
    x = np.pi * frequency * period
    return block_average(frequency, period) - 3 * (np.sin(x) - x * np.cos(x)) ** 2 / x**4


@formula
def running_mean(frequency: Values, time_constant: Values) -> Values:
    """Share of a cospectrum that is left when a recursive running mean is taken from both series.

    It is ``x**2 / (1 + x**2)``, with ``x = 2 * pi * frequency * time_constant``.

    Parameters
    ----------
    frequency
        Frequency [Hz].
    time_constant
        Time constant of the running mean [s].

    Returns
    -------
    Share that is left [1], from 0 to 1.

    Valid range
    -----------
    A time constant much longer than the time between samples, and a running mean that has settled.

    References
    ----------
    Moore (1986); Moncrieff et al. (2004).
    """
    return 1 - response(frequency, time_constant) ** 2


@formula
def moving_average(frequency: Values, window: Values) -> Values:
    """Share of a cospectrum that is left when a centred moving average is taken from both series.

    It is ``(1 - sin(x) / x)**2``, with ``x = pi * frequency * window``.

    Parameters
    ----------
    frequency
        Frequency [Hz].
    window
        Whole length of the average [s].

    Returns
    -------
    Share that is left [1], which overshoots 1 in the filter's side lobes.

    Valid range
    -----------
    Frequencies above 0; at 0 it is NaN. The window must be full, and so away from the ends of the record.

    References
    ----------
    The Fourier transform of a rectangular window.
    """
    x = np.pi * frequency * window
    return (1 - np.sin(x) / x) ** 2


def _peak_frequency(wind: Values, height: Values, stability: Values) -> Values:
    """Of a scalar's cospectrum, in Hz (Horst 1997)."""
    return (2 - 1.915 / (1 + 0.5 * np.maximum(stability, 0))) * wind / height


@formula
def horst_factor(cutoff: Values, wind: Values, height: Values, stability: Values) -> Values:
    """Factor that restores a scalar's flux from a slow, first-order sensor.

    It is ``1 + (peak / cutoff)**alpha``, where the peak is the frequency of the cospectrum's maximum::

        unstable:  peak = 0.085 * wind / height                                  alpha = 7/8
        stable:    peak = (2 - 1.915 / (1 + 0.5 * stability)) * wind / height    alpha = 1

    Parameters
    ----------
    cutoff
        The sensor's cut-off frequency [Hz], which is 1 / (2 pi) over its time constant.
    wind
        Mean wind speed [m s-1].
    height
        Height above the displacement plane [m].
    stability
        That height over the Obukhov length, z/L [1].

    Returns
    -------
    True over measured flux [1].

    Valid range
    -----------
    The surface layer above a canopy, with a fast sonic. It leaves out the loss of large eddies to averaging. Unlike
    `response`, it includes the loss from the sensor's delay, so it is too large if a lag search has made up for that.

    References
    ----------
    Horst (1997).

    Examples
    --------
    >>> from fluxkit.physics import spectral_losses
    >>> round(float(spectral_losses.horst_factor(0.5, wind=2.0, height=4.0, stability=1.0)), 2)
    1.72
    """
    return 1 + (_peak_frequency(wind, height, stability) / cutoff) ** where(stability > 0, 1.0, 7 / 8)


@formula
def massman_factor(
    sensors: Values, averaging: Values, detrending: Values, wind: Values, height: Values, stability: Values
) -> Values:
    """Factor that restores a flux for the loss of both small and large eddies, from equivalent time constants.

    Each loss counts as a first-order filter, which acts on a cospectrum with the peak of Horst (1997).

    Parameters
    ----------
    sensors
        Root of the summed squares of the time constants of all that damps small eddies [s].
    averaging
        Time constant of block averaging, which is the period over 2.8 [s]; infinite to leave that loss out.
    detrending
        Time constant of detrending, which for a straight line is the period over 5.3 [s]; infinite for none.
    wind
        Mean wind speed [m s-1].
    height
        Height above the displacement plane [m].
    stability
        That height over the Obukhov length, z/L [1].

    Returns
    -------
    True over measured flux [1].

    Valid range
    -----------
    The surface layer above a canopy, with a wind above 0. It is an approximation, best where the loss is small. Like
    `horst_factor`, it includes the loss from the sensors' delay, for which a lag search partly makes up.

    References
    ----------
    Massman (2000, 2001).

    Examples
    --------
    >>> from fluxkit.physics import spectral_losses
    >>> factor = spectral_losses.massman_factor(0.1, 1800 / 2.8, float("inf"), wind=2.0, height=4.0, stability=-1.0)
    >>> round(float(factor), 2)
    1.04
    """
    peak, broadness = 2 * np.pi * _peak_frequency(wind, height, stability), where(stability > 0, 1.0, 0.925)
    a, b, p = ((peak * time_constant) ** broadness for time_constant in (detrending, averaging, sensors))
    return (1 + 1 / a) * (1 + 1 / b) * (1 + p / a) * (1 + p / b) * (1 + p) / (1 + (1 + p) / (a + b))


@formula
def horst_lenschow_factor(along: Values, across: Values, above: Values, height: Values, stability: Values) -> Values:
    """Factor that restores the flux of a scalar that is measured away from the sonic.

    The loss grows exponentially with the distance over the height, and is larger in stable air. It is least with the
    scalar's sensor below the sonic.

    Parameters
    ----------
    along
        Distance between the sensors along the wind [m]. Give 0 if a lag search has made up for it.
    across
        Their horizontal distance across the wind [m].
    above
        Height of the scalar's sensor above the sonic [m]; negative below it.
    height
        Height of the sonic above the displacement plane [m].
    stability
        That height over the Obukhov length, z/L [1].

    Returns
    -------
    True over measured flux [1].

    Valid range
    -----------
    The surface layer, for distances that are small beside the height. It is NaN if the scalar's sensor is at or below
    the displacement plane.

    References
    ----------
    Horst and Lenschow (2009).
    """
    of_along = 2.31 - 2.24 / (1.015 + 0.15 * np.maximum(stability, -0.1)) ** 2
    of_across = 2.43 - 2.28 / (1.01 + 0.2 * np.maximum(stability, -0.05)) ** 2
    of_above = 0.43 - 0.33 / (0.964 + 1.2 * np.maximum(stability, 0.03)) ** 2
    # The eddies that matter are those at the lower of the two sensors.
    lower = where(height + above > 0, height + np.minimum(above, 0))
    of_below = 0.3 - 0.287 / (1.051 + 1.7 * np.maximum(stability * lower / height, -0.03)) ** 2
    horizontal = np.hypot(of_along * along, of_across * across) / height
    vertical = where(above > 0, of_above, of_below) * np.abs(above) / lower
    return np.exp(2 * np.pi * (horizontal + vertical))
