"""Physical constants, in SI units.

Molar masses are in kg mol-1, specific heats in J kg-1 K-1 and the density of water in kg m-3. `GRAVITY` is in m s-2,
`GAS_CONSTANT` in J mol-1 K-1, `STEFAN_BOLTZMANN` in W m-2 K-4, `ZERO_CELSIUS` in K, `STANDARD_PRESSURE` in Pa and
`EARTH_ROTATION` in rad s-1. `VON_KARMAN` is a pure number.
"""

from typing import Any, TypeAlias

#: A float, a NumPy array or an xarray DataArray, lazy or not. Formulas return the kind that they are given.
Values: TypeAlias = Any

#: The von Karman constant [1] (Hogstrom 1996). Jones (1992) and EddyPro take 0.41.
VON_KARMAN = 0.40
#: Standard acceleration of gravity [m s-2], by definition.
GRAVITY = 9.80665
#: Molar gas constant [J mol-1 K-1], from the definition of the SI.
GAS_CONSTANT = 8.314462618
#: Stefan-Boltzmann constant [W m-2 K-4], from the definition of the SI.
STEFAN_BOLTZMANN = 5.670374419e-8
#: The temperature of 0 degC [K], by definition.
ZERO_CELSIUS = 273.15
#: Pressure of the standard atmosphere at sea level [Pa] (ISO 2533).
STANDARD_PRESSURE = 101_325.0
#: Angular speed of the Earth [rad s-1], which is one turn in a sidereal day.
EARTH_ROTATION = 7.2921e-5

#: Molar mass of dry air [kg mol-1], within 0.005 % of that in the CoolProp library.
DRY_AIR_MOLAR_MASS = 0.0289647
#: Molar mass of water [kg mol-1], from the standard atomic weights.
WATER_MOLAR_MASS = 0.018015
#: Molar mass of CO2 [kg mol-1], from the standard atomic weights.
CO2_MOLAR_MASS = 0.044009
#: Molar mass of carbon [kg mol-1], from its standard atomic weight.
CARBON_MOLAR_MASS = 0.012011

#: Specific heat of dry air at constant pressure [J kg-1 K-1], as the CoolProp library has it near 0 degC.
DRY_AIR_SPECIFIC_HEAT = 1005.7
#: Specific heat of water vapour at constant pressure [J kg-1 K-1], as an ideal gas near room temperature.
VAPOR_SPECIFIC_HEAT = 1865.0
#: Density of liquid water [kg m-3], rounded so that 1 kg m-2 is 1 mm.
WATER_DENSITY = 1000.0
