"""Properties of moist air: its pressure, density, humidity and heat capacity, and the temperature that a sonic sees.

Air is treated as an ideal mixture of dry air and water vapour. Temperatures are in K, pressures in Pa and mole
fractions in mol mol-1.
"""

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

#: The factor [1] in the sonic temperature T (1 + 0.51 q), with q the specific humidity (Schotanus et al. 1983).
SONIC_HUMIDITY_FACTOR = 0.51


@formula
def pressure_at_altitude(altitude: Values) -> Values:
    """Air pressure of the standard atmosphere at an altitude.

    ::

        101325 * (1 - 2.25577e-5 * altitude)**5.25588

    Parameters
    ----------
    altitude
        Height above sea level [m].

    Returns
    -------
    Pressure [Pa].

    Valid range
    -----------
    Up to 11 km. The weather moves the real pressure by a few percent.

    References
    ----------
    ISO 2533, the standard atmosphere.

    Examples
    --------
    >>> from fluxkit.physics import air
    >>> round(air.pressure_at_altitude(1800))
    81489
    """
    return STANDARD_PRESSURE * (1 - 2.25577e-5 * altitude) ** 5.25588


@formula
def saturation_vapor_pressure(temperature: Values) -> Values:
    """Saturation vapour pressure over liquid water, by the Magnus formula.

    ::

        611.2 * exp(17.62 * t / (243.12 + t)),  t = temperature - 273.15

    Parameters
    ----------
    temperature
        Temperature of the air or the wet surface [K].

    Returns
    -------
    Saturation vapour pressure [Pa].

    Valid range
    -----------
    From -45 to 60 degC. Below freezing it is the value over supercooled water, and not over ice. From 0 to 40 degC it
    is up to 0.3 % too low.

    References
    ----------
    Sonntag (1990).

    Examples
    --------
    >>> from fluxkit.physics import air
    >>> round(air.saturation_vapor_pressure(293.15))
    2333
    """
    celsius = temperature - ZERO_CELSIUS
    return 611.2 * np.exp(17.62 * celsius / (243.12 + celsius))


@formula
def saturation_slope(temperature: Values) -> Values:
    """Slope of the saturation vapour pressure against temperature, as in the Penman-Monteith equation.

    Parameters
    ----------
    temperature
        Temperature of the air or the wet surface [K].

    Returns
    -------
    Derivative of `saturation_vapor_pressure` [Pa K-1].

    Valid range
    -----------
    Over liquid water, from -45 to 60 degC. From 0 to 40 degC it is within 0.5 % of the true slope.

    References
    ----------
    The Magnus formula of Sonntag (1990), differentiated.

    Examples
    --------
    >>> from fluxkit.physics import air
    >>> round(air.saturation_slope(293.15))
    144
    """
    celsius = temperature - ZERO_CELSIUS
    return saturation_vapor_pressure(temperature) * 17.62 * 243.12 / (243.12 + celsius) ** 2


@formula
def latent_heat(temperature: Values) -> Values:
    """Latent heat of vaporisation of liquid water.

    ::

        2.501e6 - 2361 * (temperature - 273.15)

    Parameters
    ----------
    temperature
        Temperature of the water, for which the air's usually stands [K].

    Returns
    -------
    Latent heat [J kg-1].

    Valid range
    -----------
    Within 0.03 % from 0 to 40 degC. Below freezing it is still that of liquid water, and not of the sublimation of ice.

    References
    ----------
    Allen et al. (1998), Eq. 3-1.

    Examples
    --------
    >>> from fluxkit.physics import air
    >>> round(air.latent_heat(293.15))
    2453780
    """
    return 2.501e6 - 2361 * (temperature - ZERO_CELSIUS)


@formula
def molar_density(temperature: Values, pressure: Values) -> Values:
    """Moles of air, vapour included, in a cubic metre.

    It is ``pressure / (R * temperature)``, where R is the gas constant.

    Parameters
    ----------
    temperature
        Air temperature [K].
    pressure
        Air pressure [Pa].

    Returns
    -------
    Molar density [mol m-3].

    Valid range
    -----------
    Any air near the ground, which differs from an ideal gas by about 0.1 % or less.

    References
    ----------
    The ideal gas law.

    Examples
    --------
    >>> from fluxkit.physics import air
    >>> round(air.molar_density(313.15, 80_000), 2)
    30.73
    """
    return pressure / (GAS_CONSTANT * temperature)


@formula
def air_molar_mass(vapor_fraction: Values = 0.0) -> Values:
    """Mean molar mass of moist air.

    Parameters
    ----------
    vapor_fraction
        Mole fraction of water vapour in the moist air [mol mol-1]; 0 for dry air.

    Returns
    -------
    Molar mass [kg mol-1].

    Valid range
    -----------
    Mole fractions from 0 to 1.

    References
    ----------
    By definition, the mean of the molar masses of dry air and water, weighted by their mole fractions.
    """
    return DRY_AIR_MOLAR_MASS + (WATER_MOLAR_MASS - DRY_AIR_MOLAR_MASS) * vapor_fraction


@formula
def air_density(temperature: Values, pressure: Values, vapor_fraction: Values = 0.0) -> Values:
    """Density of moist air, from the ideal gas law.

    Parameters
    ----------
    temperature
        Air temperature [K].
    pressure
        Air pressure [Pa].
    vapor_fraction
        Mole fraction of water vapour in the moist air [mol mol-1]; 0 for dry air.

    Returns
    -------
    Mass of dry air and vapour together, per volume [kg m-3].

    Valid range
    -----------
    Any air near the ground, which differs from an ideal gas by about 0.1 % or less.

    References
    ----------
    The ideal gas law.

    Examples
    --------
    >>> from fluxkit.physics import air
    >>> round(air.air_density(293.15, 101_325), 3)
    1.204
    """
    return molar_density(temperature, pressure) * air_molar_mass(vapor_fraction)


@formula
def specific_humidity(vapor_fraction: Values) -> Values:
    """Specific humidity, which is the mass of vapour per mass of moist air.

    Parameters
    ----------
    vapor_fraction
        Mole fraction of water vapour in the moist air [mol mol-1]; 0 for dry air.

    Returns
    -------
    Specific humidity [kg kg-1].

    Valid range
    -----------
    Mole fractions from 0 to 1.

    References
    ----------
    The definition of specific humidity.

    Examples
    --------
    >>> from fluxkit.physics import air
    >>> round(air.specific_humidity(0.03), 4)
    0.0189
    """
    return vapor_fraction * WATER_MOLAR_MASS / air_molar_mass(vapor_fraction)


@formula
def specific_heat(vapor_fraction: Values = 0.0) -> Values:
    """Specific heat of moist air at constant pressure.

    It is ``1005.7 * (1 - q) + 1865 * q``, where q is the specific humidity.

    Parameters
    ----------
    vapor_fraction
        Mole fraction of water vapour in the moist air [mol mol-1]; 0 for dry air.

    Returns
    -------
    Specific heat, per mass of moist air [J kg-1 K-1].

    Valid range
    -----------
    Air near the ground. Its slight change with temperature is left out.

    References
    ----------
    The rule for an ideal mixture, in which each gas counts by its share of the mass.
    """
    humidity = specific_humidity(vapor_fraction)
    return DRY_AIR_SPECIFIC_HEAT * (1 - humidity) + VAPOR_SPECIFIC_HEAT * humidity


@formula
def volumetric_heat_capacity(temperature: Values, pressure: Values, vapor_fraction: Values = 0.0) -> Values:
    """Heat capacity of a cubic metre of moist air, which is its density times its specific heat (rho cp).

    It turns a kinematic heat flux, in K m s-1, into a sensible heat flux in W m-2.

    Parameters
    ----------
    temperature
        Air temperature [K].
    pressure
        Air pressure [Pa].
    vapor_fraction
        Mole fraction of water vapour in the moist air [mol mol-1]; 0 for dry air.

    Returns
    -------
    Heat capacity at constant pressure [J m-3 K-1].

    Valid range
    -----------
    Air near the ground, where it is within about 0.2 % of that of the real gas.

    References
    ----------
    The product of `air_density` and `specific_heat`, by definition.

    Examples
    --------
    >>> from fluxkit.physics import air
    >>> round(air.volumetric_heat_capacity(293.15, 101_325, 0.01))
    1213
    """
    return air_density(temperature, pressure, vapor_fraction) * specific_heat(vapor_fraction)


@formula
def psychrometric_constant(temperature: Values, pressure: Values) -> Values:
    """Psychrometric constant, as in the Bowen ratio and the Penman-Monteith equation.

    It is ``cp * pressure / (0.622 * latent_heat)``, where cp is the specific heat of dry air and 0.622 is the molar
    mass of water over that of dry air.

    Parameters
    ----------
    temperature
        Air temperature [K].
    pressure
        Air pressure [Pa].

    Returns
    -------
    Psychrometric constant [Pa K-1].

    Valid range
    -----------
    Evaporation of liquid water, and not sublimation of ice. The heat capacity of the air's vapour is left out.

    References
    ----------
    The definition of the psychrometric constant.

    Examples
    --------
    >>> from fluxkit.physics import air
    >>> round(air.psychrometric_constant(293.15, 101_325), 1)
    66.8
    """
    return DRY_AIR_SPECIFIC_HEAT * pressure * DRY_AIR_MOLAR_MASS / (WATER_MOLAR_MASS * latent_heat(temperature))


@formula
def potential_temperature(temperature: Values, height: Values) -> Values:
    """Potential temperature, which air at a height would have if it were brought to the ground adiabatically.

    It is ``temperature + gravity / cp * height``, with the specific heat cp of dry air. That adds 0.00975 K for each
    metre. It refers to the ground, and not to a pressure of 1000 hPa.

    Parameters
    ----------
    temperature
        Air temperature [K].
    height
        Height above the ground [m].

    Returns
    -------
    Potential temperature [K].

    Valid range
    -----------
    Unsaturated air, at the heights of a tower.

    References
    ----------
    The dry adiabatic lapse rate.
    """
    return temperature + GRAVITY / DRY_AIR_SPECIFIC_HEAT * height


@formula
def temperature_from_sonic(sonic_temperature: Values, vapor_fraction: Values) -> Values:
    """Air temperature from a sonic anemometer's temperature, by removing the effect of humidity.

    It is ``sonic_temperature / (1 + 0.51 * q)``, where q is the specific humidity.

    Parameters
    ----------
    sonic_temperature
        Sonic temperature [K].
    vapor_fraction
        Mole fraction of water vapour in the moist air [mol mol-1]; 0 for dry air.

    Returns
    -------
    Air temperature [K].

    Valid range
    -----------
    The humidities of air near the ground. It corrects neither for crosswind nor for an offset of the sonic.

    References
    ----------
    Schotanus et al. (1983).

    Examples
    --------
    >>> from fluxkit.physics import air
    >>> round(air.temperature_from_sonic(300.0, 0.02), 1)
    298.1
    """
    return sonic_temperature / (1 + SONIC_HUMIDITY_FACTOR * specific_humidity(vapor_fraction))


@formula
def sonic_temperature(sound_speed: Values) -> Values:
    """Sonic temperature from the speed of sound.

    It is ``sound_speed**2 / 403``.

    Parameters
    ----------
    sound_speed
        Speed of sound [m s-1].

    Returns
    -------
    Sonic temperature [K], which still holds the effect of humidity; see `temperature_from_sonic`.

    Valid range
    -----------
    Air near the ground. In dry air from 0 to 20 degC, the customary constant of 403 m2 s-2 K-1 reads 0.6 K too low.

    References
    ----------
    Kaimal and Gaynor (1991).
    """
    return sound_speed**2 / 403
