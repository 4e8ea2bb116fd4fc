"""Conversion between units. `unit_spellings` says what a spelling means, and UDUNITS does the arithmetic."""

import re
from collections import Counter
from dataclasses import dataclass
from functools import cache
from typing import TypeVar

import cf_units

from fluxkit.errors import FluxkitError
from fluxkit.model.unit_spellings import Factors, parse, written

T = TypeVar("T")

_DRY_AIR_MOLAR_MASS = 28.9647
#: Among other factors, a temperature is a difference.
_AS_DIFFERENCE = {"degC": "K", "degF": "degR"}


@dataclass(frozen=True)
class Linear:
    """A change of units: `value * scale + offset`."""

    scale: float = 1.0
    offset: float = 0.0

    def __call__(self, values: T) -> T:
        if self.scale != 1:
            values = values * self.scale  # type: ignore[operator, assignment]
        return values + self.offset if self.offset else values  # type: ignore[operator, return-value]

    def then(self, other: "Linear") -> "Linear":
        return Linear(self.scale * other.scale, other(self.offset))

    @property
    def inverse(self) -> "Linear":
        return Linear(1 / self.scale, -self.offset / self.scale)


def normalise(spelling: str) -> str:
    """The CF spelling of a unit: "Deg C" is "degC", and "[W+1m-2]" is "W m-2"."""
    return str(parse(spelling))


def product(*units: str) -> str:
    """The unit of a product of differences, such as a covariance. Takes CF spellings."""
    if len(units) == 1 and re.search(r"[/^(]", units[0]):  # A user's own variable keeps the user's spelling.
        return units[0]
    powers: Counter[str] = Counter()
    for symbol, exponent in re.findall(r"([A-Za-z%]+)(-?\d+)?", " ".join(units)):
        powers["K" if symbol == "degC" else symbol] += int(exponent or 1)
    return written(tuple(powers.items()))


@cache
def to_si(unit: str) -> Linear:
    """From a CF unit to SI base units. Angles stay in degrees."""
    if unit == "degree":
        return Linear()
    known = cf_units.Unit(unit)
    base = re.sub(r"^[\d.e+-]+ ?| @.*$", "", known.definition) or "1"
    return _between(known, cf_units.Unit(base)) or Linear()


@cache
def conversion(source: str, target: str, molar_mass: float | None = None, dry: bool = False) -> Linear:
    """From a unit as spelt by anyone to a CF unit. A temperature that stands alone is one on its scale.

    With a gas's `molar_mass` (g mol-1), masses become moles. With `dry` too, so do masses per mass of dry air.
    """
    spelt, aim = parse(source), parse(target)
    given, wanted = _for_arithmetic(spelt.factors), cf_units.Unit(target)
    given_ratios, wanted_ratios = _ratios(spelt.factors), _ratios(aim.factors)
    is_angle = [unit.definition.endswith("rad") for unit in (given, wanted)]
    change = None
    # To UDUNITS all ratios are alike, but a gram in a kilogram is no millimole in a mole.
    if given_ratios["g"] and not wanted_ratios["g"]:
        if molar_mass and dry:
            change = _between(given * (_DRY_AIR_MOLAR_MASS / molar_mass) ** given_ratios["g"], wanted)
    elif is_angle[0] == is_angle[1] and (wanted_ratios["mol"] or not given_ratios["mol"]):
        change = _between(given, wanted)
        for power in (1, 2) if molar_mass else ():  # A variance has the mass twice.
            change = change or _between(given / cf_units.Unit(f"{molar_mass} g mol-1") ** power, wanted)
    if change is None:
        raise FluxkitError(f'the unit "{source}" is of the wrong kind: it does not convert to {target}')
    return Linear(spelt.number).then(change)


def _for_arithmetic(factors: Factors) -> cf_units.Unit:
    if len(factors) == 1 and factors[0][1] == 1:
        return cf_units.Unit(factors[0][0])
    unit = cf_units.Unit("1")
    for symbol, power in factors:
        unit *= cf_units.Unit(_AS_DIFFERENCE.get(symbol, symbol)) ** power
    return unit


def _ratios(factors: Factors) -> Counter[str]:
    """How many times a unit holds a mass per mass ("g"), and moles per mole ("mol")."""
    ratios: Counter[str] = Counter()
    for base in ("g", "mol"):
        powers = [power for symbol, power in factors if re.fullmatch(f".?{base}", symbol)]
        ratios[base] = min(sum(power for power in powers if power > 0), -sum(power for power in powers if power < 0))
    return ratios


def _between(given: cf_units.Unit, wanted: cf_units.Unit) -> Linear | None:
    # UDUNITS also calls reciprocals convertible, which would turn a resistance into a conductance.
    if not given.is_convertible(wanted) or not (given / wanted).is_dimensionless():
        return None
    offset = float(given.convert(0.0, wanted))
    scale = (float(given.convert(1e6, wanted)) - offset) / 1e6
    return Linear(float(f"{scale:.12g}"), float(f"{offset:.12g}"))
