"""Measures of a gas's concentration, and the conversions between them.

A gas may be given as a fraction, a partial pressure, a density or a mixing ratio (Jones 1992, Eqs. 3.1 to 3.9).
"""

from typing import Literal

from fluxkit.errors import FluxkitError, suggestion
from fluxkit.physics import air
from fluxkit.physics._arrays import formula
from fluxkit.physics.constants import DRY_AIR_MOLAR_MASS, Values

#: The names of the measures that `convert` knows.
Measure = Literal[
    "mole_fraction",
    "volume_fraction",
    "partial_pressure",
    "molar_density",
    "mass_density",
    "mass_fraction",
    "mass_mixing_ratio",
    "mole_mixing_ratio",
]


@formula
def convert(
    value: Values,
    source: Measure,
    target: Measure,
    *,
    molar_mass: Values,
    temperature: Values,
    pressure: Values,
    other_molar_mass: Values = DRY_AIR_MOLAR_MASS,
) -> Values:
    """Convert a gas's concentration from one measure to another.

    The measures and their units are::

        mole_fraction       moles of the gas per mole of the mixture       [mol mol-1]
        volume_fraction     the same as the mole fraction                  [m3 m-3]
        partial_pressure    the gas's part of the pressure                 [Pa]
        molar_density       moles of the gas per volume                    [mol m-3]
        mass_density        mass of the gas per volume                     [kg m-3]
        mass_fraction       mass of the gas per mass of the mixture        [kg kg-1]
        mass_mixing_ratio   mass of the gas per mass of all the rest       [kg kg-1]
        mole_mixing_ratio   moles of the gas per mole of all the rest      [mol mol-1]

    A mixing ratio is taken over all the rest of the mixture. For water vapour, that is dry air. For another gas in
    moist air, the rest includes the vapour, so the result is not the dry mixing ratio that an analyser reports.

    Parameters
    ----------
    value
        Concentration [the unit of `source`, as listed above].
    source, target
        Names of the measure that is given, and of the one that is wanted.
    molar_mass
        Molar mass of the gas [kg mol-1].
    temperature
        Temperature of the mixture [K].
    pressure
        Total pressure of the mixture [Pa].
    other_molar_mass
        Mean molar mass of all the rest of the mixture [kg mol-1]; by default that of dry air.

    Returns
    -------
    Concentration [the unit of `target`].

    Valid range
    -----------
    Ideal gases, with a mole fraction from 0 to below 1. An unknown measure raises FluxkitError.

    References
    ----------
    Jones (1992), Eqs. 3.1 to 3.9.

    Examples
    --------
    >>> from fluxkit.physics import concentration
    >>> density = concentration.convert(
    ...     400e-6, "mole_fraction", "mass_density", molar_mass=0.04401, temperature=293.15, pressure=101_300
    ... )
    >>> round(density, 6)
    0.000732
    """
    moles, heaviness = air.molar_density(temperature, pressure), molar_mass / other_molar_mass
    # Every measure is a x / (1 + b x) of the mole fraction x.
    terms = {
        "mole_fraction": (1, 0),
        "volume_fraction": (1, 0),
        "partial_pressure": (pressure, 0),
        "molar_density": (moles, 0),
        "mass_density": (moles * molar_mass, 0),
        "mass_fraction": (heaviness, heaviness - 1),
        "mass_mixing_ratio": (heaviness, -1),
        "mole_mixing_ratio": (1, -1),
    }
    for measure in (source, target):
        if measure not in terms:
            raise FluxkitError(f'"{measure}" is not a measure of concentration; {suggestion(measure, terms)}')
    a, b = terms[source]
    fraction = value / (a - b * value)
    a, b = terms[target]
    return a * fraction / (1 + b * fraction)
