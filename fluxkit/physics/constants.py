"""Physical constants, in SI units."""

from typing import Any, TypeAlias

#: A float, a NumPy array or an xarray DataArray, lazy or not. Formulas return the kind that they are given.
Values: TypeAlias = Any

VON_KARMAN = 0.40
GRAVITY = 9.80665  # m s-2
GAS_CONSTANT = 8.314462618  # J mol-1 K-1
STEFAN_BOLTZMANN = 5.670374419e-8  # W m-2 K-4
ZERO_CELSIUS = 273.15  # K
STANDARD_PRESSURE = 101_325.0  # Pa
EARTH_ROTATION = 7.2921e-5  # rad s-1

DRY_AIR_MOLAR_MASS = 0.0289647  # kg mol-1
WATER_MOLAR_MASS = 0.018015  # kg mol-1
CO2_MOLAR_MASS = 0.044009  # kg mol-1
CARBON_MOLAR_MASS = 0.012011  # kg mol-1

DRY_AIR_SPECIFIC_HEAT = 1005.7  # J kg-1 K-1, at constant pressure
VAPOR_SPECIFIC_HEAT = 1865.0  # J kg-1 K-1, at constant pressure
WATER_DENSITY = 1000.0  # kg m-3
