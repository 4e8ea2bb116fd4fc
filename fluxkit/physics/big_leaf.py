"""The canopy as one big leaf: its resistances, its coupling to the air, and the efficiency of its photosynthesis.

The formulas follow from the Penman-Monteith equation, as Verma et al. (1986) use it. Resistances are in s m-1 and
energy fluxes in W m-2, all per area of ground. `fluxkit.physics.air` gives the properties of air that they need.
"""

from fluxkit.physics import conductance
from fluxkit.physics._arrays import formula
from fluxkit.physics.constants import CO2_MOLAR_MASS, VON_KARMAN, Values

#: The default kB-1 for vapour [1], about 1.85. It is twice the 2/3 power of the diffusivity of heat over that of vapour
#: (Verma et al. 1986, Eq. 4).
KB_INVERSE = 2 * conductance.convert(1.0, "vapor", "heat")
#: Energy that photosynthesis stores for each kilogram of CO2 [J kg-1] (Verma et al. 1986).
PHOTOSYNTHETIC_ENERGY = 16.7e6


@formula
def excess_resistance(
    friction_velocity: Values, kb_inverse: Values = KB_INVERSE, von_karman: float = VON_KARMAN
) -> Values:
    """Excess resistance, which vapour meets between a canopy and the air beyond the resistance to momentum.

    ::

        kb_inverse / (von_karman * friction_velocity)

    Parameters
    ----------
    friction_velocity
        Friction velocity [m s-1].
    kb_inverse
        The parameter kB-1 [1], which is the logarithm of the roughness length for momentum over that for vapour. The
        default, about 1.85, is twice the 2/3 power of the diffusivity of heat over that of vapour.
    von_karman
        The von Karman constant [1].

    Returns
    -------
    Resistance [s m-1].

    Valid range
    -----------
    A friction velocity above 0. The default kB-1 is an approximation for rough, closed vegetation.

    References
    ----------
    Verma et al. (1986), Eq. 4.

    Examples
    --------
    >>> from fluxkit.physics import big_leaf
    >>> round(big_leaf.excess_resistance(0.5), 1)
    9.2
    """
    return kb_inverse / (von_karman * friction_velocity)


@formula
def canopy_resistance(
    latent_heat: Values,
    available_energy: Values,
    deficit: Values,
    aerodynamic_resistance: Values,
    slope: Values,
    psychrometric: Values,
    heat_capacity: Values,
) -> Values:
    """Resistance of a canopy's surface to vapour, from its measured evaporation.

    It is the rc that satisfies the Penman-Monteith equation, in which ra is the aerodynamic resistance::

        latent_heat = (slope * available_energy + heat_capacity * deficit / ra)
                      / (slope + psychrometric * (1 + rc / ra))

    Parameters
    ----------
    latent_heat
        Latent heat flux, positive upward [W m-2].
    available_energy
        Net radiation less the heat that goes into the soil and into storage [W m-2].
    deficit
        Vapour pressure deficit of the air above the canopy [Pa].
    aerodynamic_resistance
        Resistance to vapour from the canopy to the sensor, the excess resistance included [s m-1].
    slope
        Slope of the saturation vapour pressure against temperature [Pa K-1], as from `air.saturation_slope`.
    psychrometric
        Psychrometric constant [Pa K-1], as from `air.psychrometric_constant`.
    heat_capacity
        Density of the air times its specific heat [J m-3 K-1], as from `air.volumetric_heat_capacity`.

    Returns
    -------
    Canopy resistance [s m-1].

    Valid range
    -----------
    An upward latent heat flux, and an energy balance that closes. The result reflects the stomata only if the canopy is
    dry and the soil evaporates little. It is negative if the flux exceeds that of a wet surface.

    References
    ----------
    The Penman-Monteith equation, inverted as by Verma et al. (1986).

    Examples
    --------
    >>> from fluxkit.physics import big_leaf
    >>> resistance = big_leaf.canopy_resistance(
    ...     latent_heat=187.7, available_energy=761.7, deficit=1090, aerodynamic_resistance=11.0,
    ...     slope=109.6, psychrometric=64.1, heat_capacity=1188,
    ... )
    >>> round(resistance)
    154
    """
    drive = slope * available_energy + heat_capacity * deficit / aerodynamic_resistance
    return aerodynamic_resistance * (drive / latent_heat - slope - psychrometric) / psychrometric


@formula
def omega(canopy_resistance: Values, aerodynamic_resistance: Values, slope: Values, psychrometric: Values) -> Values:
    """Decoupling factor Omega, which says how far a canopy is cut off from the air above it.

    ::

        (slope + psychrometric) / (slope + psychrometric * (1 + canopy_resistance / aerodynamic_resistance))

    Parameters
    ----------
    canopy_resistance
        Resistance of the canopy's surface to vapour [s m-1].
    aerodynamic_resistance
        Resistance to vapour from the canopy to the sensor, the excess resistance included [s m-1].
    slope
        Slope of the saturation vapour pressure against temperature [Pa K-1], as from `air.saturation_slope`.
    psychrometric
        Psychrometric constant [Pa K-1], as from `air.psychrometric_constant`.

    Returns
    -------
    Omega [1], from 0 (coupled, so that the deficit drives evaporation) to 1 (decoupled, so that radiation does).

    Valid range
    -----------
    A canopy resistance from 0 up, and a positive aerodynamic resistance. The canopy's exchange of longwave radiation is
    left out; `leaf_energy.omega` includes it for a leaf.

    References
    ----------
    McNaughton and Jarvis (1983); Verma et al. (1986), Eq. 6.

    Examples
    --------
    >>> from fluxkit.physics import big_leaf
    >>> round(big_leaf.omega(100, 20, slope=209, psychrometric=64), 2)
    0.46
    """
    return (slope + psychrometric) / (slope + psychrometric * (1 + canopy_resistance / aerodynamic_resistance))


@formula
def equilibrium_evaporation(available_energy: Values, slope: Values, psychrometric: Values) -> Values:
    """Equilibrium evaporation, which is that of a canopy cut off from the air above.

    ::

        slope * available_energy / (slope + psychrometric)

    Parameters
    ----------
    available_energy
        Net radiation less the heat that goes into the soil and into storage [W m-2].
    slope
        Slope of the saturation vapour pressure against temperature [Pa K-1], as from `air.saturation_slope`.
    psychrometric
        Psychrometric constant [Pa K-1], as from `air.psychrometric_constant`.

    Returns
    -------
    Latent heat flux, positive upward [W m-2].

    Valid range
    -----------
    It is the limit of a very large aerodynamic resistance, and is near the real flux only where `omega` is near 1.

    References
    ----------
    A limit of the Penman-Monteith equation (McNaughton and Jarvis 1983).

    Examples
    --------
    >>> from fluxkit.physics import big_leaf
    >>> round(big_leaf.equilibrium_evaporation(761.7, slope=109.6, psychrometric=64.1))
    481
    """
    return slope * available_energy / (slope + psychrometric)


@formula
def imposed_evaporation(
    deficit: Values, canopy_resistance: Values, psychrometric: Values, heat_capacity: Values
) -> Values:
    """Imposed evaporation, which is that of a canopy whose leaves feel the deficit of the air above.

    ::

        heat_capacity * deficit / (psychrometric * canopy_resistance)

    Parameters
    ----------
    deficit
        Vapour pressure deficit of the air above the canopy [Pa].
    canopy_resistance
        Resistance of the canopy's surface to vapour [s m-1].
    psychrometric
        Psychrometric constant [Pa K-1], as from `air.psychrometric_constant`.
    heat_capacity
        Density of the air times its specific heat [J m-3 K-1], as from `air.volumetric_heat_capacity`.

    Returns
    -------
    Latent heat flux, positive upward [W m-2].

    Valid range
    -----------
    A positive canopy resistance. It is the limit of no aerodynamic resistance, and is near the real flux only where
    `omega` is near 0.

    References
    ----------
    A limit of the Penman-Monteith equation (McNaughton and Jarvis 1983).
    """
    return heat_capacity * deficit / (psychrometric * canopy_resistance)


@formula
def climatological_resistance(
    deficit: Values, available_energy: Values, psychrometric: Values, heat_capacity: Values
) -> Values:
    """Climatological resistance, which says how dry the air is for the energy at hand.

    ::

        heat_capacity * deficit / (psychrometric * available_energy)

    Parameters
    ----------
    deficit
        Vapour pressure deficit of the air above the canopy [Pa].
    available_energy
        Net radiation less the heat that goes into the soil and into storage [W m-2].
    psychrometric
        Psychrometric constant [Pa K-1], as from `air.psychrometric_constant`.
    heat_capacity
        Density of the air times its specific heat [J m-3 K-1], as from `air.volumetric_heat_capacity`.

    Returns
    -------
    Resistance [s m-1].

    Valid range
    -----------
    Positive available energy, and so daytime. It grows without limit as that energy nears 0.

    References
    ----------
    Verma et al. (1986), Eq. 7.
    """
    return heat_capacity * deficit / (psychrometric * available_energy)


@formula
def bowen_ratio(
    canopy_resistance: Values,
    aerodynamic_resistance: Values,
    climatological_resistance: Values,
    slope: Values,
    psychrometric: Values,
) -> Values:
    """Bowen ratio that the canopy, aerodynamic and climatological resistances predict.

    With rc, ra and ri for those three, it is::

        (1 + rc / ra - ri / ra) / (slope / psychrometric + ri / ra)

    Parameters
    ----------
    canopy_resistance
        Resistance of the canopy's surface to vapour [s m-1].
    aerodynamic_resistance
        Resistance to vapour from the canopy to the sensor, the excess resistance included [s m-1].
    climatological_resistance
        Dryness of the air for the energy at hand [s m-1], as from `climatological_resistance`.
    slope
        Slope of the saturation vapour pressure against temperature [Pa K-1], as from `air.saturation_slope`.
    psychrometric
        Psychrometric constant [Pa K-1], as from `air.psychrometric_constant`.

    Returns
    -------
    Sensible over latent heat flux [1].

    Valid range
    -----------
    Positive available energy, all of which goes into the two fluxes.

    References
    ----------
    Verma et al. (1986), Eq. 8.

    Examples
    --------
    >>> from fluxkit.physics import big_leaf
    >>> round(big_leaf.bowen_ratio(100, 20, 50, slope=209, psychrometric=64), 2)
    0.61
    """
    dryness = climatological_resistance / aerodynamic_resistance
    return (1 + canopy_resistance / aerodynamic_resistance - dryness) / (slope / psychrometric + dryness)


@formula
def photosynthetic_efficiency(co2_flux: Values, radiation: Values, energy: Values = PHOTOSYNTHETIC_ENERGY) -> Values:
    """Share of the radiation that a canopy stores by taking up CO2.

    It is ``-co2_flux * 0.044009 * energy / radiation``, where 0.044009 is the molar mass of CO2 in kg mol-1.

    Parameters
    ----------
    co2_flux
        Flux of CO2, negative for uptake [mol m-2 s-1].
    radiation
        Net or incoming shortwave radiation [W m-2].
    energy
        Energy stored for each kilogram of CO2 [J kg-1]. The default of 16.7e6 is the value for forest that Verma et al.
        use. They note that Denmead (1969) took 10.47e6, so check which one a paper uses before you compare with it.

    Returns
    -------
    Efficiency [1], which is positive for uptake and negative for release.

    Valid range
    -----------
    Positive radiation, and so daytime.

    References
    ----------
    Verma et al. (1986).
    """
    return -co2_flux * CO2_MOLAR_MASS * energy / radiation
