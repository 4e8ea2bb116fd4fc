"""Conductances and resistances: their units, their networks, and their conversion between heat, gases and momentum.

A conductance is a flux over the difference in concentration that drives it, and a resistance is its reciprocal.
Conductances are in m s-1 and resistances in s m-1. The formulas follow Jones (1992, Eqs. 3.20 to 3.30 and Fig. 3.2).
"""

from typing import Literal

import numpy as np
import xarray as xr

from fluxkit.physics import air
from fluxkit.physics._arrays import formula, looked_up
from fluxkit.physics.constants import Values
from fluxkit.physics.diffusion import Entity, diffusivity

_DIFFUSIVITY_EXPONENT = {"still": 1.0, "laminar": 2 / 3, "turbulent": 0.0}


@formula
def of_still_air(diffusivity: Values, thickness: Values) -> Values:
    """Conductance of a layer of still air, which is the diffusivity over the layer's thickness.

    Parameters
    ----------
    diffusivity
        Molecular diffusivity of the heat or gas [m2 s-1].
    thickness
        Thickness of the layer [m].

    Returns
    -------
    Conductance [m s-1].

    Valid range
    -----------
    Steady diffusion across a flat layer that has no source or sink within it.

    References
    ----------
    Jones (1992), Eq. 3.21.
    """
    return diffusivity / thickness


@formula
def flux(conductance: Values, concentration_difference: Values) -> Values:
    """Flux along a path, which is its conductance times the difference in concentration between its ends.

    Parameters
    ----------
    conductance
        Conductance of the path [m s-1].
    concentration_difference
        Concentration at the start less that at the end [any amount per m3, such as mol m-3]. For heat, this is the
        air's density times its specific heat times the difference in temperature [J m-3].

    Returns
    -------
    Flux from the start to the end [that amount per m2 and s, such as mol m-2 s-1 or W m-2].

    Valid range
    -----------
    A steady flux. For a gas whose two ends differ in temperature, a molar conductance times the difference in mole
    fraction is more exact.

    References
    ----------
    Jones (1992), Eq. 3.28.
    """
    return conductance * concentration_difference


@formula
def in_series(*conductances: Values) -> Values:
    """Conductance of paths that follow one another, such as the stomata and the boundary layer.

    It is ``1 / (1 / g1 + 1 / g2 + ...)``.

    Parameters
    ----------
    *conductances
        Conductance of each path [m s-1, or any one unit].

    Returns
    -------
    Conductance of the whole [the same unit].

    Valid range
    -----------
    Positive conductances, all for the same heat or gas and per the same area. A conductance of 0 gives 0 in an array,
    and raises ZeroDivisionError as a float.

    References
    ----------
    The rule for resistors in series; Jones (1992), Fig. 3.2.

    Examples
    --------
    >>> from fluxkit.physics import conductance
    >>> round(conductance.in_series(0.005, 0.02), 4)
    0.004
    """
    return 1 / sum(1 / conductance for conductance in conductances)


@formula
def in_parallel(*conductances: Values) -> Values:
    """Conductance of paths that lie side by side, such as the two sides of a leaf. It is their sum.

    Parameters
    ----------
    *conductances
        Conductance of each path [m s-1, or any one unit].

    Returns
    -------
    Conductance of the whole [the same unit].

    Valid range
    -----------
    Paths with the same difference in concentration across them, and conductances per the same area.

    References
    ----------
    The rule for resistors in parallel; Jones (1992), Fig. 3.2.
    """
    return sum(conductances)


@formula
def delta_to_wye(ab: Values, bc: Values, ca: Values) -> tuple[Values, Values, Values]:
    """Resistances of the star that acts as a given triangle of resistances does.

    Parameters
    ----------
    ab, bc, ca
        Resistances between the nodes a and b, b and c, and c and a [s m-1, or any one unit].

    Returns
    -------
    a, b, c
        Resistances from the star's centre to each node [the same unit].

    Valid range
    -----------
    Positive, finite resistances.

    References
    ----------
    The delta-wye transform; Jones (1992), Fig. 3.2.
    """
    total = ab + bc + ca
    return ab * ca / total, ab * bc / total, bc * ca / total


@formula
def wye_to_delta(a: Values, b: Values, c: Values) -> tuple[Values, Values, Values]:
    """Resistances of the triangle that acts as a given star of resistances does.

    Parameters
    ----------
    a, b, c
        Resistances from the star's centre to the nodes a, b and c [s m-1, or any one unit].

    Returns
    -------
    ab, bc, ca
        Resistances between each pair of nodes [the same unit].

    Valid range
    -----------
    Positive, finite resistances.

    References
    ----------
    The delta-wye transform; Jones (1992), Fig. 3.2.
    """
    products = a * b + b * c + c * a
    return products / c, products / a, products / b


@formula
def to_molar(conductance: Values, temperature: Values, pressure: Values) -> Values:
    """Molar conductance, from a conductance in m s-1.

    It is the conductance times the molar density of air. Times a difference in mole fraction, it gives a molar flux.

    Parameters
    ----------
    conductance
        Conductance [m s-1].
    temperature
        Air temperature [K].
    pressure
        Air pressure [Pa].

    Returns
    -------
    Molar conductance [mol m-2 s-1].

    Valid range
    -----------
    Any conductance in air, which is taken as an ideal gas.

    References
    ----------
    Jones (1992), Eq. 3.23.

    Examples
    --------
    >>> from fluxkit.physics import conductance
    >>> round(conductance.to_molar(0.001, 298.15, 101_325), 3)
    0.041
    """
    return conductance * air.molar_density(temperature, pressure)


@formula
def from_molar(molar_conductance: Values, temperature: Values, pressure: Values) -> Values:
    """Conductance in m s-1, from a molar conductance.

    It is the molar conductance over the molar density of air.

    Parameters
    ----------
    molar_conductance
        Molar conductance [mol m-2 s-1].
    temperature
        Air temperature [K].
    pressure
        Air pressure [Pa].

    Returns
    -------
    Conductance [m s-1].

    Valid range
    -----------
    Any conductance in air, which is taken as an ideal gas.

    References
    ----------
    Jones (1992), Eq. 3.23.
    """
    return molar_conductance / air.molar_density(temperature, pressure)


@formula
def convert(
    conductance: Values, source: Entity, target: Entity, layer: Literal["still", "laminar", "turbulent"] = "laminar"
) -> Values:
    """Conductance of a layer of air for heat, vapour, CO2 or momentum, from that for another of them.

    The conductance is multiplied by a power of the ratio of the two molecular diffusivities.

    Parameters
    ----------
    conductance
        Conductance for `source` [m s-1 or mol m-2 s-1].
    source, target
        What the given and the wanted conductance are for: "heat", "vapor", "co2" or "momentum".
    layer
        "still" for still air, as in stomata (a power of 1); "laminar" for a leaf's boundary layer (2/3); or "turbulent"
        for the air above a canopy (0, so that nothing changes).

    Returns
    -------
    Conductance for `target` [the same unit].

    Valid range
    -----------
    A layer that is wholly of one kind. For momentum in still air it gives 0.70 of the conductance for heat, which
    follows from Jones's diffusivities, although his table prints 0.73.

    References
    ----------
    Jones (1992), Table 3.2.

    Examples
    --------
    >>> from fluxkit.physics import conductance
    >>> round(conductance.convert(1.0, "heat", "vapor"), 2)
    1.08
    """
    exponent = looked_up(_DIFFUSIVITY_EXPONENT, layer, "a kind of layer")
    return conductance * (diffusivity(target) / diffusivity(source)) ** exponent


@formula
def resistance_of_profile(transfer_coefficient: Values, height: Values = None) -> Values:
    """Resistance between the lowest and the highest level of a profile of eddy diffusivity.

    It is the integral of 1 / K over height, by trapezoids. The levels may come in any order.

    Parameters
    ----------
    transfer_coefficient
        Eddy diffusivity K at each level [m2 s-1], along a DataArray's `height` or an array's last axis.
    height
        Height of each level [m]. An array needs it; a DataArray's own `height` is used instead.

    Returns
    -------
    Resistance [s m-1].

    Valid range
    -----------
    A flux that is constant with height, and a positive K. The levels must be close where K is small and changes fast.
    One level that is NaN makes the result NaN.

    References
    ----------
    Jones (1992), Eq. 3.30.
    """
    if isinstance(transfer_coefficient, xr.DataArray):
        return (1 / transfer_coefficient).sortby("height").integrate("height")
    if height is None:
        raise TypeError("give the `height` of each value, or a DataArray on `height`")
    inverse, height = np.broadcast_arrays(1 / np.asarray(transfer_coefficient), height)
    upward = height.argsort()
    return np.trapezoid(np.take_along_axis(inverse, upward, -1), np.take_along_axis(height, upward, -1))
