"""Flux that instruments and averaging miss (Moore 1986; Moncrieff et al. 1997 and 2004).

Frequencies are in Hz. Each transfer function is the share of a cospectrum that is left.
"""

import numpy as np

from fluxkit.physics._arrays import formula, where
from fluxkit.physics.constants import Values
from fluxkit.physics.diffusion import diffusivity

_TURBULENT_TUBE = 2300


@formula
def scalar_cospectrum(frequency: Values, stability: Values) -> Values:
    """Frequency times the cospectrum over the covariance, against n (z - d) / U (Kaimal et al. 1972)."""
    f = frequency
    unstable = where(f < 0.54, 12.92 * f / (1 + 26.7 * f) ** 1.375, 4.378 * f / (1 + 3.8 * f) ** 2.4)
    return where(stability <= 0, unstable, _stable(f, 0.284 * (1 + 6.4 * np.maximum(stability, 0)) ** 0.75))


@formula
def momentum_cospectrum(frequency: Values, stability: Values) -> Values:
    """The same for the stress."""
    f = frequency
    unstable = where(f < 0.24, 20.78 * f / (1 + 31 * f) ** 1.575, 12.66 * f / (1 + 9.6 * f) ** 2.4)
    return where(stability <= 0, unstable, _stable(f, 0.124 * (1 + 7.9 * np.maximum(stability, 0)) ** 0.75))


def _stable(f: Values, a: Values) -> Values:
    return f / (a + 2.34 * a**-1.1 * f**2.1)


@formula
def response(frequency: Values, time_constant: Values) -> Values:
    """Of one first-order sensor."""
    return (1 + (2 * np.pi * frequency * time_constant) ** 2) ** -0.5


@formula
def wind_path(frequency: Values, length: Values, wind: Values) -> Values:
    """Of one wind component, averaged along a sonic's path."""
    x = _eddies_per_path(frequency, length, wind)
    return np.sqrt(np.minimum(4 / x * (1 + np.exp(-x) / 2 + 1.5 * np.expm1(-x) / x), 1))


@formula
def scalar_path(frequency: Values, length: Values, wind: Values) -> Values:
    """Of one scalar, averaged along a path."""
    x = _eddies_per_path(frequency, length, wind)
    return np.sqrt(np.minimum((3 + np.exp(-x) + 4 * np.expm1(-x) / x) / x, 1))


def _eddies_per_path(frequency: Values, length: Values, wind: Values) -> Values:
    # Any smaller, and the formulas lose their digits while the answer is 1.
    return np.maximum(2 * np.pi * frequency * length / wind, 1e-4)


@formula
def separation(frequency: Values, distance: Values, wind: Values) -> Values:
    """Of two sensors `distance` m apart."""
    return np.exp(-9.9 * (frequency * distance / wind) ** 1.5)


@formula
def tube(frequency: Values, length: Values, diameter: Values, speed: Values, gas_diffusivity: Values) -> Values:
    """Of a gas that does not cling to the wall, in laminar or turbulent flow at `speed` m s-1."""
    radius, reynolds = diameter / 2, speed * diameter / diffusivity("momentum")
    laminar = np.pi**2 * radius**2 * length / (6 * gas_diffusivity * speed)
    turbulent = 160 * reynolds**-0.125 * radius * length / speed**2
    return np.exp(-where(reynolds < _TURBULENT_TUBE, laminar, turbulent) * frequency**2 / 2)


@formula
def block_average(frequency: Values, period: Values) -> Values:
    """Of taking away the mean of `period` s."""
    x = np.pi * frequency * period
    return 1 - (np.sin(x) / x) ** 2


@formula
def linear_detrend(frequency: Values, period: Values) -> Values:
    """Of taking away a straight line (Rannik and Vesala 1999)."""
    x = np.pi * frequency * period
    return block_average(frequency, period) - 3 * (np.sin(x) - x * np.cos(x)) ** 2 / x**4


@formula
def running_mean(frequency: Values, time_constant: Values) -> Values:
    """Of taking a recursive running mean from both series."""
    return 1 - response(frequency, time_constant) ** 2
