"""Molecular transport in air (Jones 1992, Eqs. 3.10 to 3.27). A flux is positive along the gradient's axis."""

from typing import Literal

import numpy as np

from fluxkit.errors import FluxkitError, suggestion
from fluxkit.physics._arrays import formula
from fluxkit.physics.constants import Values

Entity = Literal["heat", "vapor", "co2", "momentum"]

ROOM_TEMPERATURE = 293.15
ROOM_PRESSURE = 101_300.0
_AT_ROOM_CONDITIONS = {"heat": 21.5e-6, "vapor": 24.2e-6, "co2": 14.7e-6, "momentum": 15.1e-6}


@formula
def diffusivity(entity: Entity, temperature: Values = ROOM_TEMPERATURE, pressure: Values = ROOM_PRESSURE) -> Values:
    """In m2 s-1; for momentum, the kinematic viscosity. Within 1 % at the temperatures of vegetation (Eq. 3.18)."""
    if entity not in _AT_ROOM_CONDITIONS:
        raise FluxkitError(f'"{entity}" has no diffusivity here; {suggestion(entity, _AT_ROOM_CONDITIONS)}')
    return _AT_ROOM_CONDITIONS[entity] * (temperature / ROOM_TEMPERATURE) ** 1.75 * ROOM_PRESSURE / pressure


@formula
def graham_diffusivity(molar_mass: Values, known_diffusivity: Values, known_molar_mass: Values) -> Values:
    """A rough diffusivity for another gas, by Graham's law."""
    return known_diffusivity * (known_molar_mass / molar_mass) ** 0.5


@formula
def fick_flux(diffusivity: Values, concentration_gradient: Values) -> Values:
    """In kg m-2 s-1 for a gradient in kg m-4, or mol m-2 s-1 for one in mol m-4 (Eq. 3.10)."""
    return -diffusivity * concentration_gradient


@formula
def fourier_flux(conductivity: Values, temperature_gradient: Values) -> Values:
    """In W m-2, for a thermal conductivity in W m-1 K-1 (Eq. 3.14)."""
    return -conductivity * temperature_gradient


@formula
def newton_stress(dynamic_viscosity: Values, velocity_gradient: Values) -> Values:
    """Shearing stress in Pa, for a viscosity in kg m-1 s-1 (Eq. 3.16)."""
    return dynamic_viscosity * velocity_gradient


@formula
def diffusion_distance(diffusivity: Values, time: Values) -> Values:
    """In m: where a plane release has fallen to 1/e of its central concentration after `time` s (Eq. 3.27)."""
    return np.sqrt(4 * diffusivity * time)
