"""From covariances to fluxes: the humidity of the sonic's air, and the expansion of air around a gas.

All in SI units. Gas fluxes are in mol m-2 s-1, and `heat_flux` is the kinematic one, w'T' in K m s-1.
"""

from fluxkit.physics import air
from fluxkit.physics._arrays import formula
from fluxkit.physics.constants import GRAVITY, VON_KARMAN, WATER_MOLAR_MASS, Values


@formula
def sonic_heat_correction(
    sonic_covariance: Values,
    temperature: Values,
    air_density: Values,
    vapor_fraction: Values,
    vapor_flux: Values,
    vapor_flux_per_heat_flux: Values = 0.0,
) -> Values:
    """w'T' from w'Ts' (Schotanus et al. 1983; van Dijk et al. 2004).

    An open path's vapour flux depends on w'T' in turn. Give it as `vapor_flux + vapor_flux_per_heat_flux w'T'`,
    and the pair is solved exactly.
    """
    humidity = air.specific_humidity(vapor_fraction)
    per_vapor_flux = air.SONIC_HUMIDITY_FACTOR * temperature * WATER_MOLAR_MASS * (1 - humidity) / air_density
    return (sonic_covariance - per_vapor_flux * vapor_flux) / (
        1 + air.SONIC_HUMIDITY_FACTOR * humidity + per_vapor_flux * vapor_flux_per_heat_flux
    )


@formula
def webb_flux(
    covariance: Values,
    density: Values,
    air_molar_density: Values,
    temperature: Values,
    heat_flux: Values,
    vapor_flux: Values,
) -> Values:
    """Flux of a gas whose molar density was measured in open air.

    This is Eq. 24 of Webb et al. (1980), written with the true vapour flux in place of the raw one.
    """
    return covariance + density * (vapor_flux / air_molar_density + heat_flux / temperature)


@formula
def obukhov_length(
    friction_velocity: Values, buoyancy_flux: Values, temperature: Values, von_karman: float = VON_KARMAN
) -> Values:
    """In m, negative when unstable. `buoyancy_flux` is w'Tv' in K m s-1."""
    return -(friction_velocity**3) * temperature / (von_karman * GRAVITY * buoyancy_flux)


@formula
def buoyancy_flux(heat_flux: Values, vapor_flux: Values, temperature: Values, air_density: Values) -> Values:
    """w'Tv' in K m s-1, to first order in humidity."""
    return heat_flux + 0.608 * temperature * vapor_flux * WATER_MOLAR_MASS / air_density
