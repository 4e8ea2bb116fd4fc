"""Measures of a gas's concentration (Jones 1992, Eqs. 3.1 to 3.9)."""

from typing import Literal

from fluxkit.errors import FluxkitError, suggestion
from fluxkit.physics import air
from fluxkit.physics._arrays import formula
from fluxkit.physics.constants import DRY_AIR_MOLAR_MASS, Values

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
    """From any measure to any other, in SI units: Pa, mol m-3, kg m-3, or a plain ratio. Molar masses in kg mol-1.

    A mixing ratio is taken over all the rest of the mixture, whose mean molar mass is `other_molar_mass`.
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
