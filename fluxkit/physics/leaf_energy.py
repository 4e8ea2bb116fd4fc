"""Terms of a leaf's energy balance: the longwave radiation of leaf and sky, and the leaf's coupling to the air.

A leaf's fluxes and conductances are for both of its sides together, per projected area, which is the area of one side.
The method `fluxkit.leaf_energy_balance` solves the whole balance.
"""

from fluxkit.physics import air
from fluxkit.physics._arrays import formula
from fluxkit.physics.constants import STEFAN_BOLTZMANN, Values


@formula
def emission(temperature: Values, emissivity: Values, surface: Values = 2.0) -> Values:
    """Longwave radiation that a leaf emits from all of its surface.

    It is ``surface * emissivity * sigma * temperature**4``, where sigma is the Stefan-Boltzmann constant.

    Parameters
    ----------
    temperature
        Leaf temperature [K].
    emissivity
        Longwave emissivity, from 0 to 1 [1]; about 0.97 for leaves.
    surface
        Surface over projected area [1]: 2 for a flat leaf, and pi for a round needle.

    Returns
    -------
    Emitted flux per projected area [W m-2].

    Valid range
    -----------
    A leaf of one temperature. The radiation that it reflects is not included.

    References
    ----------
    The Stefan-Boltzmann law.

    Examples
    --------
    >>> from fluxkit.physics import leaf_energy
    >>> round(leaf_energy.emission(293.15, emissivity=0.97))
    812
    """
    return surface * emissivity * STEFAN_BOLTZMANN * temperature**4


@formula
def clear_sky_longwave(temperature: Values, vapor_pressure: Values) -> Values:
    """Longwave radiation from a cloudless sky, from the temperature and humidity near the ground.

    With the vapour pressure e in hPa, and the Stefan-Boltzmann constant sigma, it is::

        1.24 * (e / temperature)**(1/7) * sigma * temperature**4

    Parameters
    ----------
    temperature
        Air temperature near the ground [K].
    vapor_pressure
        Vapour pressure of that air [Pa].

    Returns
    -------
    Downward flux on a level surface [W m-2].

    Valid range
    -----------
    A cloudless sky with usual profiles of temperature and humidity. Clouds add to the flux.

    References
    ----------
    Brutsaert (1975).

    Examples
    --------
    >>> from fluxkit.physics import leaf_energy
    >>> round(leaf_energy.clear_sky_longwave(293.15, 1400))
    336
    """
    hectopascals = vapor_pressure / 100
    return 1.24 * (hectopascals / temperature) ** (1 / 7) * STEFAN_BOLTZMANN * temperature**4


@formula
def omega(
    stomatal: Values, vapor: Values, heat_and_radiation: Values, leaf_temperature: Values, pressure: Values
) -> Values:
    """Decoupling factor Omega, which says how far a transpiring leaf is cut off from the air around it.

    A change of 1 % in the stomatal conductance changes transpiration by (1 - Omega) %. With the slope s of the
    saturation vapour pressure and the psychrometric constant gamma::

        Omega = r / (r + 1 / stomatal),  r = (s / gamma) / heat_and_radiation + 1 / vapor

    Parameters
    ----------
    stomatal
        Stomatal conductance for vapour [mol m-2 s-1 or m s-1]. All three conductances must be in one unit, and per
        projected area.
    vapor
        Boundary-layer conductance for vapour, of the sides that have stomata [the same unit].
    heat_and_radiation
        Boundary-layer conductance for heat of both sides, plus the radiative conductance [the same unit]. The latter is
        ``8 * emissivity * sigma * T**3 / cp``, with the air's heat capacity cp per mole for mol m-2 s-1, or per cubic
        metre for m s-1.
    leaf_temperature
        Leaf temperature [K].
    pressure
        Air pressure [Pa].

    Returns
    -------
    Omega [1], from 0 where the stomata control transpiration to 1 where radiation does.

    Valid range
    -----------
    A dry leaf that transpires, and small changes in its stomatal conductance. It has no meaning under dew.

    References
    ----------
    Jarvis and McNaughton (1986); Martin (1989).
    """
    slope_ratio = air.saturation_slope(leaf_temperature) / air.psychrometric_constant(leaf_temperature, pressure)
    resistance = slope_ratio / heat_and_radiation + 1 / vapor
    return stomatal * resistance / (stomatal * resistance + 1)
