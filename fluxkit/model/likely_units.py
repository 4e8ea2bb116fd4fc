"""The units that values of a given size may be in. They are offered to the user, and never assumed."""

import numpy as np
from numpy.typing import ArrayLike

from fluxkit.errors import FluxkitError
from fluxkit.model import variables
from fluxkit.model.units import Linear
from fluxkit.model.variables import Variable

#: For the median. Tighter than the physical range, to choose among units that differ a hundredfold or by a molar mass.
_USUAL = {
    "CO2_DENSITY": (10, 30),
    "CO2": (300, 1000),
    "CO2_MIXING_RATIO": (300, 1000),
    "H2O_DENSITY": (40, 2200),
    "H2O": (1, 50),
    "H2O_MIXING_RATIO": (1, 50),
    "CH4": (1500, 20_000),
    "CH4_MIXING_RATIO": (1500, 20_000),
    "N2O": (250, 5000),
    "N2O_MIXING_RATIO": (250, 5000),
    "CH4_DENSITY": (0.05, 0.8),
    "VPD": (0, 60),
    "VAPOR_PRESSURE": (0.05, 5),
    "SWC": (1, 100),
    "SIGNAL_STRENGTH": (1.2, 150),
    "SPECIFIC_HUMIDITY": (0.0005, 0.03),
}
_TEMPERATURES = ("degC", "K", "degF")
_DENSITIES = ("g/m3", "mg/m3", "kg/m3", "ug/m3", "mmol/m3", "mol/m3", "umol/m3")
_FRACTIONS = ("umol/mol", "mmol/mol", "nmol/mol", "pmol/mol", "mol/mol", "%", "g/kg")
_FLUXES = ("umol/m2/s", "mmol/m2/s", "nmol/m2/s", "mg/m2/s", "g/m2/s")
#: By a variable's name or else its own unit, those that loggers use for it.
_IN_USE = {
    "degC": _TEMPERATURES,
    "K": _TEMPERATURES,
    "m s-1": ("m s-1", "cm/s", "mm/s"),
    "WS": ("m s-1", "km/h", "mph", "knots", "cm/s"),
    "PA": ("kPa", "hPa", "Pa", "inHg", "mmHg"),
    "%": ("%", "fraction"),
    "mm": ("mm", "inch"),
    "mm h-1": ("mm/h", "mm/30min", "mm/day", "kg/m2/s"),
    "V": ("V", "mV"),
    "kg kg-1": ("g/kg",),
    **dict.fromkeys(["kPa", "hPa"], ("kPa", "hPa", "Pa")),
    **dict.fromkeys(["mmol m-3", "kg m-3"], _DENSITIES),
    **dict.fromkeys(["umol mol-1", "mmol mol-1", "nmol mol-1"], _FRACTIONS),
    **dict.fromkeys(["umol m-2 s-1", "mmol m-2 s-1", "nmol m-2 s-1"], _FLUXES),
}
#: Variables that are taken for one another, besides the measures of a gas.
_KIN = (
    ("H2O", "H2O_MIXING_RATIO", "H2O_DENSITY", "RH", "VAPOR_PRESSURE", "SPECIFIC_HUMIDITY", "T_DEW"),
    ("LE", "ET", "FH2O"),
    ("SW_IN", "PPFD_IN"),
    ("SW_OUT", "PPFD_OUT"),
    ("T_SONIC", "SOUND_SPEED"),
)


def fits(variable: Variable, unit: str, values: ArrayLike) -> bool:
    """Whether the unit converts, and makes the values usual ones. Without values, whether it converts."""
    try:
        converted = variable.conversion_from(unit)(np.asarray(values, np.float64))
    except FluxkitError:
        return False
    converted = converted[np.isfinite(converted)]
    low, high = _USUAL.get(variable.name.removesuffix("_F"), (variable.lowest_mean, variable.high))
    return not converted.size or bool(low <= np.median(converted) <= high)


def likely_units(variable: Variable, values: ArrayLike) -> list[str]:
    """One spelling of each usual unit that fits these values."""
    spellings: dict[Linear, str] = {}
    for unit in (*_IN_USE.get(variable.name, _IN_USE.get(variable.units, ())), variable.units):
        if fits(variable, unit, values):
            spellings.setdefault(variable.conversion_from(unit), unit)
    return list(spellings.values())


def likely_variables(variable: Variable, unit: str, values: ArrayLike) -> list[str]:
    """Those akin to this variable that the unit and the values fit."""
    kin = [name for names in _KIN if variable.name in names for name in names]
    if not kin and (found := variables.gas_measure(variable.name)):
        kin = [variables.concentration_name(found[0], measure) for measure in variables.MEASURE_SUFFIXES]
    return [name for name in kin if (other := variables.find(name)) and fits(other, unit, values)]
