"""What an open-path gas analyser adds to the density (WPL) terms of its flux.

An LI-7500 warms the air in its own path. An LI-7700's line of methane changes its shape with temperature, pressure and
humidity. A krypton hygrometer sees oxygen as well as vapour.
"""

from typing import Literal

import numpy as np

from fluxkit.physics import air
from fluxkit.physics._arrays import formula, looked_up, where
from fluxkit.physics.constants import WATER_MOLAR_MASS, ZERO_CELSIUS, Values

_A_SURFACE = "a surface of the LI-7500"
Surface = Literal["bottom", "top", "spar"]

#: By day and by night: the gain and offset of a surface's temperature against the air's, in degrees Celsius.
_SIMPLE = {
    "bottom": ((0.944, 2.57), (0.883, 2.17)),
    "top": ((1.005, 0.24), (1.008, -0.41)),
    "spar": ((1.01, 0.36), (1.01, -0.17)),
}
#: By day and by night: its excess over the air's as a constant, and per degree Celsius, W m-2 and m s-1.
_MULTIPLE = {
    "bottom": ((2.8, -0.0681, 0.0021, -0.334), (0.5, -0.116, 0.0087, -0.206)),
    "top": ((-0.1, -0.0044, 0.0011, -0.022), (-1.7, -0.016, 0.0051, -0.029)),
    "spar": ((0.3, -0.0007, 0.0006, -0.044), (-2.1, -0.02, 0.007, 0.026)),
}
_TOP_RADIUS, _SPAR_RADIUS = 0.0225, 0.0025  # m
_SPAR_SHARE = 0.15  # of the spars' heat, that reaches the path

#: The terms of ln kappa, by the powers of ln(T / 298.15 K) and of ln(Pe / 101.325 kPa).
_LN_KAPPA = {
    (0, 0): 0.00171,
    (1, 0): 0.32494,
    (0, 1): 0.95276,
    (2, 0): 0.62016,
    (1, 1): -0.63318,
    (0, 2): 0.43079,
    (3, 0): -0.00174,
    (2, 1): 0.16374,
    (1, 2): -0.21610,
    (0, 3): 0.10229,
}
_VAPOR_BROADENING = 0.46  # by which vapour widens methane's line more than dry air does

_OXYGEN_FRACTION, _OXYGEN_MOLAR_MASS = 0.2095, 0.031998


@formula
def li7500_warming(surface: Surface, temperature: Values, is_day: Values) -> Values:
    """How much warmer than the air a surface of an LI-7500 is, from the air's temperature alone.

    Parameters
    ----------
    surface
        "bottom" or "top" for the windows, or "spar".
    temperature
        Air temperature [K].
    is_day
        Whether it is day [True or False]. Day and night have their own regressions, and NaN gives NaN.

    Returns
    -------
    Surface temperature less air temperature [K], as `li7500_heat_flux` takes it.

    Valid range
    -----------
    An upright LI-7500 of the first edition. The regressions are empirical, and were not made for a tilted instrument or
    a later model.

    References
    ----------
    The simple regressions of Burba et al. (2008).

    Examples
    --------
    >>> from fluxkit.physics import open_path
    >>> round(float(open_path.li7500_warming("bottom", 283.15, is_day=True)), 2)
    2.01
    """
    celsius = temperature - ZERO_CELSIUS
    by_day, by_night = ((gain - 1) * celsius + offset for gain, offset in looked_up(_SIMPLE, surface, _A_SURFACE))
    return _by_time_of_day(is_day, by_day, by_night)


@formula
def li7500_warming_in_weather(
    surface: Surface, temperature: Values, is_day: Values, radiation: Values, wind: Values
) -> Values:
    """How much warmer than the air a surface of an LI-7500 is, from temperature, radiation and wind.

    Parameters
    ----------
    surface
        "bottom" or "top" for the windows, or "spar".
    temperature
        Air temperature [K].
    is_day
        Whether it is day [True or False]. Day and night have their own regressions, and NaN gives NaN.
    radiation
        Incoming shortwave radiation by day, and incoming longwave radiation by night [W m-2].
    wind
        Wind speed [m s-1].

    Returns
    -------
    Surface temperature less air temperature [K], as `li7500_heat_flux` takes it.

    Valid range
    -----------
    An upright LI-7500 of the first edition. The regressions are empirical, and were not made for a tilted instrument or
    a later model.

    References
    ----------
    The multiple regressions of Burba et al. (2008).
    """
    celsius = temperature - ZERO_CELSIUS
    regressions = looked_up(_MULTIPLE, surface, _A_SURFACE)
    by_day, by_night = (a + b * celsius + c * radiation + d * wind for a, b, c, d in regressions)
    return _by_time_of_day(is_day, by_day, by_night)


def _by_time_of_day(is_day: Values, by_day: Values, by_night: Values) -> Values:
    return where(np.isnan(is_day), np.nan, where(is_day, by_day, by_night))


@formula
def li7500_heat_flux(bottom: Values, top: Values, spar: Values, temperature: Values, wind: Values) -> Values:
    """Heat that an upright LI-7500 gives to the air in its own path.

    The heat is conducted through the boundary layers of the two windows and the spars, of whose heat 15 % reaches the
    path. It adds to the sensible heat flux in the density terms of CO2 and water, and never to that flux itself.

    Parameters
    ----------
    bottom, top, spar
        How much warmer than the air the two windows and the spars are [K], as from `li7500_warming`.
    temperature
        Air temperature [K].
    wind
        Wind speed [m s-1].

    Returns
    -------
    Heat flux into the path [W m-2].

    Valid range
    -----------
    An upright instrument, and a wind above 0.

    References
    ----------
    Burba et al. (2008).
    """
    conductivity = 0.024343 + 0.000067 * (temperature - ZERO_CELSIUS)
    bottom_layer = 0.004 * np.sqrt(0.065 / wind) + 0.004
    top_layer = 0.0028 * np.sqrt(0.045 / wind) + 0.00025 / wind + 0.0045
    spar_layer = 0.0058 * np.sqrt(0.005 / wind)
    return conductivity * (
        bottom / bottom_layer
        + top * (_TOP_RADIUS + top_layer) / (_TOP_RADIUS * top_layer)
        + _SPAR_SHARE * spar / (_SPAR_RADIUS * np.log1p(spar_layer / _SPAR_RADIUS))
    )


@formula
def li7700_factors(temperature: Values, pressure: Values, vapor_fraction: Values) -> tuple[Values, Values, Values]:
    """Spectroscopic factors A, B and C for the methane flux of an LI-7700.

    With the molar densities c of methane as measured, v of vapour and d of dry air, and with raw covariances::

        flux = A * (w'c' + B * (c / d) * w'v' + C * (1 + v / d) * (c / T) * w'T')

    Parameters
    ----------
    temperature
        Air temperature [K].
    pressure
        Air pressure [Pa].
    vapor_fraction
        Mole fraction of water vapour [mol mol-1].

    Returns
    -------
    A
        Factor of the methane's density and of the whole flux [1].
    B
        Factor of the density term for vapour [1].
    C
        Factor of the density term for heat [1].

    Valid range
    -----------
    From -50 to 55 degC and from 50 to 115 kPa; outside that, all three are NaN. They come from a polynomial fit to the
    maker's tables, which gives A within 0.06 %, B within 0.4 % and C within 0.5 %.

    References
    ----------
    McDermitt et al. (2011).

    Examples
    --------
    >>> from fluxkit.physics import open_path
    >>> [round(float(factor), 2) for factor in open_path.li7700_factors(293.15, 90_000, 0.01)]
    [0.9, 1.39, 1.37]
    """
    is_fitted = (temperature >= 223.15) & (temperature <= 328.15) & (pressure >= 50e3) & (pressure <= 115e3)
    t = np.log(where(is_fitted, temperature) / 298.15)
    p = np.log(pressure * (1 + _VAPOR_BROADENING * vapor_fraction) / 101_325)
    ln_kappa = sum(term * t**i * p**j for (i, j), term in _LN_KAPPA.items())
    per_temperature = sum(i * term * t ** (i - 1) * p**j for (i, j), term in _LN_KAPPA.items() if i)
    per_pressure = sum(j * term * t**i * p ** (j - 1) for (i, j), term in _LN_KAPPA.items() if j)
    b = 1 + _VAPOR_BROADENING * (1 - (1 + _VAPOR_BROADENING) * vapor_fraction) * per_pressure
    return np.exp(ln_kappa), b, 1 + (1 - vapor_fraction) * per_temperature + vapor_fraction * (b - 1)


@formula
def krypton_oxygen_flux(heat_flux: Values, temperature: Values, pressure: Values, sensitivity: Values) -> Values:
    """Vapour flux that a krypton hygrometer misses, because it also sees oxygen and warm air holds less of it.

    With the mass density of oxygen and the molar mass of water Mw, it is::

        sensitivity * oxygen_density / Mw * heat_flux / temperature

    Parameters
    ----------
    heat_flux
        Kinematic heat flux w'T', positive upward [K m s-1].
    temperature
        Air temperature [K].
    pressure
        Air pressure [Pa].
    sensitivity
        Ratio ko / kw of the hygrometer's absorption coefficients by mass, for oxygen and for vapour [1]; about 0.03.

    Returns
    -------
    What to add to the hygrometer's covariance of vapour density with the vertical wind [mol m-2 s-1].

    Valid range
    -----------
    Air that is 20.95 % oxygen. The density (WPL) terms are still needed afterwards.

    References
    ----------
    Tanner et al. (1993).
    """
    oxygen = _OXYGEN_FRACTION * _OXYGEN_MOLAR_MASS * air.molar_density(temperature, pressure)
    return sensitivity * oxygen / WATER_MOLAR_MASS * heat_flux / temperature
