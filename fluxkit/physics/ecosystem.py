"""How an ecosystem's respiration follows temperature, and its photosynthesis follows light and dry air.

These are the curves that `fluxkit.partitioning` fits to split the net exchange of CO2 into respiration (RECO) and
gross primary production (GPP). Here they are in SI units, with mol for umol and Pa for hPa.
"""

import numpy as np

from fluxkit.physics._arrays import formula
from fluxkit.physics.constants import Values

_REFERENCE, _ZERO = 288.15, 227.13  # K
_DRY_AIR = 1000.0  # Pa


@formula
def lloyd_taylor_exponent(temperature: Values) -> Values:
    """Temperature term x of Lloyd and Taylor's respiration, ``RECO = R15 * exp(E0 * x)``.

    R15 is the respiration at 15 degC, and E0 is its sensitivity to temperature, in K. The term is::

        x = 1 / (288.15 - 227.13) - 1 / (temperature - 227.13)

    Parameters
    ----------
    temperature
        Temperature of the air or the soil [K].

    Returns
    -------
    The term x [K-1], which is 0 at 15 degC.

    Valid range
    -----------
    Above 227.13 K. At and below that, x is about -1000 K-1, so that respiration ceases. The curve has no optimum in
    heat.

    References
    ----------
    Lloyd and Taylor (1994), with 15 degC as the reference in place of their 10 degC.

    Examples
    --------
    >>> from fluxkit.physics import ecosystem
    >>> import numpy as np
    >>> round(float(np.exp(308.56 * ecosystem.lloyd_taylor_exponent(298.15))), 2)
    2.04
    """
    return 1 / (_REFERENCE - _ZERO) - 1 / np.maximum(temperature - _ZERO, 1e-3)


@formula
def light_response(radiation: Values, efficiency: Values, capacity: Values) -> Values:
    """Photosynthesis of a canopy, as a rectangular hyperbola in light.

    ::

        efficiency * radiation * capacity / (efficiency * radiation + capacity)

    Parameters
    ----------
    radiation
        Incoming shortwave (global) radiation [W m-2].
    efficiency
        Slope of the curve in dim light, alpha [mol J-1].
    capacity
        Uptake in unlimited light, beta [mol m-2 s-1].

    Returns
    -------
    Gross primary production, positive for uptake [mol m-2 s-1].

    Valid range
    -----------
    Radiation and efficiency from 0 up, and a capacity above 0. A sensor's negative readings at night are not set to 0.

    References
    ----------
    Lasslop et al. (2010).

    Examples
    --------
    >>> from fluxkit.physics import ecosystem
    >>> round(1e6 * ecosystem.light_response(300, efficiency=0.1e-6, capacity=30e-6), 1)
    15.0
    """
    return efficiency * radiation * capacity / (efficiency * radiation + capacity)


@formula
def dry_air_limitation(deficit: Values, sensitivity: Values) -> Values:
    """Share of a canopy's capacity for photosynthesis that dry air leaves.

    ::

        exp(-sensitivity * max(deficit - 1000, 0))

    Parameters
    ----------
    deficit
        Vapour pressure deficit [Pa]. Up to 1000 Pa it has no effect.
    sensitivity
        Rate of the exponential decline beyond that, k [Pa-1].

    Returns
    -------
    Factor from 0 to 1 [1], by which to multiply the `capacity` of `light_response`.

    Valid range
    -----------
    A sensitivity from 0 up.

    References
    ----------
    Lasslop et al. (2010).
    """
    return np.exp(-sensitivity * np.maximum(deficit - _DRY_AIR, 0))
