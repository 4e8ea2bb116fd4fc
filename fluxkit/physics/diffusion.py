"""Molecular transport in still air: the diffusion of gases, the conduction of heat, and viscous stress.

The formulas follow Jones (1992, Eqs. 3.10 to 3.27). A flux of heat or gas is positive along the axis on which its
gradient is taken.
"""

from typing import Literal

import numpy as np

from fluxkit.physics._arrays import formula, looked_up
from fluxkit.physics.constants import Values

#: What can be transferred through air. "vapor" is water vapour.
Entity = Literal["heat", "vapor", "co2", "momentum"]

#: The temperature [K] at which Jones (1992) gives the diffusivities, and the default of the formulas that use them.
ROOM_TEMPERATURE = 293.15
#: The pressure [Pa] at which Jones (1992) gives the diffusivities, and the default of the formulas that use them.
ROOM_PRESSURE = 101_300.0
_AT_ROOM_CONDITIONS = {"heat": 21.5e-6, "vapor": 24.2e-6, "co2": 14.7e-6, "momentum": 15.1e-6}


@formula
def diffusivity(entity: Entity, temperature: Values = ROOM_TEMPERATURE, pressure: Values = ROOM_PRESSURE) -> Values:
    """Molecular diffusivity of heat, water vapour, CO2 or momentum in air.

    At 20 degC and 101.3 kPa these are 21.5, 24.2, 14.7 and 15.1 mm2 s-1. Elsewhere they are multiplied by::

        (temperature / 293.15)**1.75 * 101300 / pressure

    Parameters
    ----------
    entity
        "heat", "vapor", "co2" or "momentum". The diffusivity of momentum is the kinematic viscosity.
    temperature
        Air temperature [K].
    pressure
        Air pressure [Pa].

    Returns
    -------
    Diffusivity [m2 s-1].

    Valid range
    -----------
    The change with temperature is right to about 1 % at the temperatures of vegetation. That does not include any error
    in the four values at 20 degC. Any other entity raises FluxkitError; see `graham_diffusivity`.

    References
    ----------
    Jones (1992), Eq. 3.18.

    Examples
    --------
    >>> from fluxkit.physics import diffusion
    >>> round(1e6 * diffusion.diffusivity("vapor"), 1)
    24.2
    """
    in_a_room = looked_up(_AT_ROOM_CONDITIONS, entity, "among the entities that have a diffusivity here")
    return in_a_room * (temperature / ROOM_TEMPERATURE) ** 1.75 * ROOM_PRESSURE / pressure


@formula
def graham_diffusivity(molar_mass: Values, known_diffusivity: Values, known_molar_mass: Values) -> Values:
    """Rough molecular diffusivity of a gas, from that of another gas and their molar masses.

    It is ``known_diffusivity * sqrt(known_molar_mass / molar_mass)``.

    Parameters
    ----------
    molar_mass
        Molar mass of the gas [kg mol-1].
    known_diffusivity
        Diffusivity of the other gas, at the same temperature and pressure [m2 s-1].
    known_molar_mass
        Molar mass of the other gas [kg mol-1].

    Returns
    -------
    Diffusivity [m2 s-1].

    Valid range
    -----------
    It is an approximation, which leaves out the size of the molecules. From CO2, it gives a value for water vapour that
    is 5 % too low.

    References
    ----------
    Graham's law; Jones (1992), chapter 3.
    """
    return known_diffusivity * (known_molar_mass / molar_mass) ** 0.5


@formula
def fick_flux(diffusivity: Values, concentration_gradient: Values) -> Values:
    """Flux of a gas by molecular diffusion.

    It is ``-diffusivity * concentration_gradient``.

    Parameters
    ----------
    diffusivity
        Molecular diffusivity of the gas [m2 s-1].
    concentration_gradient
        Change of the gas's density per metre [kg m-4 or mol m-4].

    Returns
    -------
    Flux [kg m-2 s-1 or mol m-2 s-1], positive along the axis on which the gradient is taken.

    Valid range
    -----------
    Still air of one temperature.

    References
    ----------
    Fick's first law; Jones (1992), Eq. 3.10.
    """
    return -diffusivity * concentration_gradient


@formula
def fourier_flux(conductivity: Values, temperature_gradient: Values) -> Values:
    """Flux of heat by conduction.

    It is ``-conductivity * temperature_gradient``.

    Parameters
    ----------
    conductivity
        Thermal conductivity [W m-1 K-1].
    temperature_gradient
        Change of temperature per metre [K m-1].

    Returns
    -------
    Heat flux [W m-2], positive along the axis on which the gradient is taken.

    Valid range
    -----------
    Solids, and fluids that are still.

    References
    ----------
    Fourier's law; Jones (1992), Eq. 3.14.
    """
    return -conductivity * temperature_gradient


@formula
def newton_stress(dynamic_viscosity: Values, velocity_gradient: Values) -> Values:
    """Shearing stress that viscosity causes in a fluid.

    It is ``dynamic_viscosity * velocity_gradient``.

    Parameters
    ----------
    dynamic_viscosity
        Dynamic viscosity [kg m-1 s-1], which is the kinematic viscosity times the density.
    velocity_gradient
        Change of the velocity per metre across the flow [s-1].

    Returns
    -------
    Stress [Pa], with the sign of the gradient. Momentum flows the other way, towards the slower fluid.

    Valid range
    -----------
    Laminar flow.

    References
    ----------
    Newton's law of viscosity; Jones (1992), Eq. 3.16.
    """
    return dynamic_viscosity * velocity_gradient


@formula
def diffusion_distance(diffusivity: Values, time: Values) -> Values:
    """Distance over which a gas spreads by diffusion in a given time.

    It is ``sqrt(4 * diffusivity * time)``, where the gas released from a plane has 1/e of its central concentration.

    Parameters
    ----------
    diffusivity
        Molecular diffusivity of the gas [m2 s-1].
    time
        Time since the release [s].

    Returns
    -------
    Distance from the plane [m].

    Valid range
    -----------
    A single, sudden release into still air without bounds.

    References
    ----------
    Jones (1992), Eq. 3.27.
    """
    return np.sqrt(4 * diffusivity * time)
