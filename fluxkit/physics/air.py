"""Properties of moist air. Temperatures are in K, pressures in Pa and mole fractions in mol mol-1."""

import numpy as np

from fluxkit.physics._arrays import formula
from fluxkit.physics.constants import (
    DRY_AIR_MOLAR_MASS,
    DRY_AIR_SPECIFIC_HEAT,
    GAS_CONSTANT,
    GRAVITY,
    STANDARD_PRESSURE,
    VAPOR_SPECIFIC_HEAT,
    WATER_MOLAR_MASS,
    ZERO_CELSIUS,
    Values,
)

#: Sonic temperature is T (1 + 0.51 q) (Schotanus et al. 1983).
SONIC_HUMIDITY_FACTOR = 0.51


@formula
def pressure_at_altitude(altitude: Values) -> Values:
    """Pressure of the standard atmosphere at an altitude in m, up to 11 km (ISO 2533)."""
    return STANDARD_PRESSURE * (1 - 2.25577e-5 * altitude) ** 5.25588


@formula
def saturation_vapor_pressure(temperature: Values) -> Values:
    """Over liquid water, from -45 to 60 C (the Magnus form of Sonntag 1990)."""
    celsius = temperature - ZERO_CELSIUS
    return 611.2 * np.exp(17.62 * celsius / (243.12 + celsius))


@formula
def saturation_slope(temperature: Values) -> Values:
    """Derivative of the saturation vapour pressure, Pa K-1."""
    celsius = temperature - ZERO_CELSIUS
    return saturation_vapor_pressure(temperature) * 17.62 * 243.12 / (243.12 + celsius) ** 2


@formula
def latent_heat(temperature: Values) -> Values:
    """Of vaporisation, J kg-1 (Allen et al. 1998, Eq. 3-1)."""
    return 2.501e6 - 2361 * (temperature - ZERO_CELSIUS)


@formula
def molar_density(temperature: Values, pressure: Values) -> Values:
    """Moles of air, vapour included, in a cubic metre."""
    return pressure / (GAS_CONSTANT * temperature)


@formula
def air_molar_mass(vapor_fraction: Values = 0.0) -> Values:
    """In kg mol-1."""
    return DRY_AIR_MOLAR_MASS + (WATER_MOLAR_MASS - DRY_AIR_MOLAR_MASS) * vapor_fraction


@formula
def air_density(temperature: Values, pressure: Values, vapor_fraction: Values = 0.0) -> Values:
    """In kg m-3."""
    return molar_density(temperature, pressure) * air_molar_mass(vapor_fraction)


@formula
def specific_humidity(vapor_fraction: Values) -> Values:
    """Mass of vapour per mass of moist air."""
    return vapor_fraction * WATER_MOLAR_MASS / air_molar_mass(vapor_fraction)


@formula
def specific_heat(vapor_fraction: Values = 0.0) -> Values:
    """Of moist air at constant pressure, J kg-1 K-1."""
    humidity = specific_humidity(vapor_fraction)
    return DRY_AIR_SPECIFIC_HEAT * (1 - humidity) + VAPOR_SPECIFIC_HEAT * humidity


@formula
def volumetric_heat_capacity(temperature: Values, pressure: Values, vapor_fraction: Values = 0.0) -> Values:
    """Density times specific heat, J m-3 K-1."""
    return air_density(temperature, pressure, vapor_fraction) * specific_heat(vapor_fraction)


@formula
def psychrometric_constant(temperature: Values, pressure: Values) -> Values:
    """In Pa K-1."""
    return DRY_AIR_SPECIFIC_HEAT * pressure * DRY_AIR_MOLAR_MASS / (WATER_MOLAR_MASS * latent_heat(temperature))


@formula
def potential_temperature(temperature: Values, height: Values) -> Values:
    """The temperature that air at `height` (m) would have if brought to the ground adiabatically."""
    return temperature + GRAVITY / DRY_AIR_SPECIFIC_HEAT * height


@formula
def temperature_from_sonic(sonic_temperature: Values, vapor_fraction: Values) -> Values:
    """Air temperature from sonic temperature (Schotanus et al. 1983)."""
    return sonic_temperature / (1 + SONIC_HUMIDITY_FACTOR * specific_humidity(vapor_fraction))


@formula
def sonic_temperature(sound_speed: Values) -> Values:
    """From the speed of sound in m s-1 (Kaimal and Gaynor 1991)."""
    return sound_speed**2 / 403
