"""The canopy as one leaf (Verma et al. 1986). Resistances are in s m-1 and energy fluxes in W m-2.

`slope`, of the saturation vapour pressure, and `psychrometric` are in Pa K-1; `heat_capacity` is rho cp.
"""

from fluxkit.physics import conductance
from fluxkit.physics._arrays import formula
from fluxkit.physics.constants import CO2_MOLAR_MASS, VON_KARMAN, Values

#: For vapour: twice the 2/3 power of the diffusivity of heat over that of vapour.
KB_INVERSE = 2 * conductance.convert(1.0, "vapor", "heat")
#: Stored by photosynthesis, in J for each kg of CO2.
PHOTOSYNTHETIC_ENERGY = 16.7e6


@formula
def excess_resistance(
    friction_velocity: Values, kb_inverse: Values = KB_INVERSE, von_karman: float = VON_KARMAN
) -> Values:
    """What vapour meets beyond momentum's resistance (Eq. 4)."""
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
    """By inverting the Penman-Monteith equation. The vapour pressure `deficit` is in Pa."""
    drive = slope * available_energy + heat_capacity * deficit / aerodynamic_resistance
    return aerodynamic_resistance * (drive / latent_heat - slope - psychrometric) / psychrometric


@formula
def omega(canopy_resistance: Values, aerodynamic_resistance: Values, slope: Values, psychrometric: Values) -> Values:
    """Decoupling of the canopy from the air, 0 (coupled) to 1 (Eq. 6; McNaughton and Jarvis 1983)."""
    return (slope + psychrometric) / (slope + psychrometric * (1 + canopy_resistance / aerodynamic_resistance))


@formula
def equilibrium_evaporation(available_energy: Values, slope: Values, psychrometric: Values) -> Values:
    """Of a canopy that is cut off from the air above."""
    return slope * available_energy / (slope + psychrometric)


@formula
def imposed_evaporation(
    deficit: Values, canopy_resistance: Values, psychrometric: Values, heat_capacity: Values
) -> Values:
    """Of a canopy whose leaves feel the deficit of the air above."""
    return heat_capacity * deficit / (psychrometric * canopy_resistance)


@formula
def climatological_resistance(
    deficit: Values, available_energy: Values, psychrometric: Values, heat_capacity: Values
) -> Values:
    """How dry the air is for the energy at hand (Eq. 7)."""
    return heat_capacity * deficit / (psychrometric * available_energy)


@formula
def bowen_ratio(
    canopy_resistance: Values,
    aerodynamic_resistance: Values,
    climatological_resistance: Values,
    slope: Values,
    psychrometric: Values,
) -> Values:
    """As the three resistances predict it (Eq. 8)."""
    dryness = climatological_resistance / aerodynamic_resistance
    return (1 + canopy_resistance / aerodynamic_resistance - dryness) / (slope / psychrometric + dryness)


@formula
def photosynthetic_efficiency(co2_flux: Values, radiation: Values, energy: Values = PHOTOSYNTHETIC_ENERGY) -> Values:
    """The share of the radiation that is stored. The flux is in mol m-2 s-1, and negative for uptake."""
    return -co2_flux * CO2_MOLAR_MASS * energy / radiation
