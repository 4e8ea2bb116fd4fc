"""Units as loggers spell them, and conversion between them.

Spelling is settled here because unit libraries misread loggers: to them `C` is the coulomb, `ppt` is
parts per trillion and `ms-1` is per millisecond. UDUNITS does the arithmetic.
"""

import re
import unicodedata
from collections import Counter
from dataclasses import dataclass
from functools import cache
from typing import TypeVar

import cf_units

from fluxkit.errors import FluxkitError

T = TypeVar("T")

_DRY_AIR_MOLAR_MASS = 28.9647
_LONGEST_SPELLING = 60

_WHOLE_SPELLINGS = {
    "degC": "c degc °c oc celsius degreec degreesc degreecelsius degreescelsius degcelsius centigrade",
    "degF": "f degf °f fahrenheit degreef degreesf",
    "K": "k degk °k kelvin",
    "degree": "° deg degr degree degrees decimaldegrees degfromnorth degn",
    "%": "% percent pct %rh rh% vol%",
    "1": "1 # - unitless dimensionless nondimensional fraction ratio none",
    "umol mol-1": "ppm ppmv",
    "mmol mol-1": "ppt ppth ‰",
    "pmol mol-1": "pptv",
    "nmol mol-1": "ppb ppbv",
    "mile h-1": "mph",
    "km h-1": "kph kmh",
    "knot": "kt kts knots",
    "L min-1": "lpm",
}
_WHOLE = {word: unit for unit, words in _WHOLE_SPELLINGS.items() for word in words.split()}
_PLAIN_SYMBOLS = "mol mmol umol nmol pmol kg g mg ug ng km m cm mm s min h d W kW J kJ MJ N K V mV L"
_SYMBOLS = {
    **{symbol.lower(): symbol for symbol in f"{_PLAIN_SYMBOLS} Pa hPa kPa bar mbar mmHg inHg".split()},
    **dict.fromkeys(["meter", "meters", "metre", "metres"], "m"),
    **dict.fromkeys(["sec", "second", "seconds"], "s"),
    **dict.fromkeys(["hr", "hour"], "h"),
    **dict.fromkeys(["volt", "volts", "vdc"], "V"),
    **dict.fromkeys(["watt", "watts"], "W"),
    **dict.fromkeys(["in", "inch", "inches"], "inch"),
    **dict.fromkeys(["c", "degc"], "K"),  # Among other factors, a temperature is a difference.
    "day": "d",
    "mb": "mbar",
    "ue": "umol",
    "millivolts": "mV",
}
# Words that say what was counted, not in what unit: "umolCO2", "mol_d".
_LABELS = re.compile(r"(?<=mol)_[ad]\b|_?(?:co2|h2o|ch4|n2o|photons?|quanta)|(?<=mol)[ _]?(?:dry[ _]?)?air")
_FACTOR = re.compile(r"([a-z]+)(?:\^|\*\*)?([+-]?\d)?[ .*]*")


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


@cache
def normalise(spelling: str) -> str:
    """The CF spelling of a unit: "Deg C" is "degC", and "[W+1m-2]" is "W m-2"."""
    text = unicodedata.normalize("NFKC", spelling).strip().strip("[]").strip()
    text = text.translate({0x3BC: "u", 0x2212: "-", 0xB7: " "})
    if 0 < len(text) <= _LONGEST_SPELLING and text.isprintable():
        lowered = text.lower()
        if unit := _WHOLE.get(re.sub(r"[\s_.()]", "", lowered)) or _from_factors(lowered):
            return unit
        try:
            with cf_units.suppress_errors():
                known = cf_units.Unit(text)
            if known.is_udunits() and not known.is_time_reference():
                return text
        except (ValueError, UnicodeError):
            pass
    raise FluxkitError(f'the unit "{spelling}" is unknown')


def _from_factors(text: str) -> str | None:
    """Read "umolm-2s-1" or "mg/(m^2 s)". All that follows a slash divides."""
    factors = []
    for position, part in enumerate(_LABELS.sub("", text).split("/")):
        part = re.sub(r"[(){}]", "", part).strip()
        if not part or _FACTOR.sub("", part):
            return None
        for letters, exponent in _FACTOR.findall(part):
            if not (symbols := _split_symbols(letters)):
                return None
            powers = [1] * (len(symbols) - 1) + [int(exponent or 1)]
            factors += [(s, -abs(p) if position else p) for s, p in zip(symbols, powers, strict=True)]
    return _written(factors)


@cache
def _split_symbols(letters: str) -> tuple[str, ...]:
    """One symbol, or two run together: "umolm" is umol and m."""
    if letters in _SYMBOLS:
        return (_SYMBOLS[letters],)
    for cut in range(len(letters) - 1, 0, -1):
        if letters[:cut] in _SYMBOLS and letters[cut:] in ("m", "s", "mol", "kg", "h"):
            return _SYMBOLS[letters[:cut]], _SYMBOLS[letters[cut:]]
    return ()


def _written(factors: list[tuple[str, int]]) -> str:
    return " ".join(symbol if power == 1 else f"{symbol}{power}" for symbol, power in factors if power) or "1"


def product(*units: str) -> str:
    """The unit of a product of differences, such as a covariance. Takes CF spellings."""
    powers: Counter[str] = Counter()
    for symbol, exponent in re.findall(r"([A-Za-z%]+)(-?\d+)?", " ".join(units)):
        powers["K" if symbol == "degC" else symbol] += int(exponent or 1)
    return _written(list(powers.items()))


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
    """From a unit as spelt by anyone to a CF unit.

    With a gas's `molar_mass` (g mol-1), masses become moles. With `dry` too, so do masses per mass of dry air.
    """
    spelt = normalise(source)
    given, wanted = cf_units.Unit(spelt), cf_units.Unit(target)
    mass_per_mass = len(re.findall(r"\b[kmun]?g(?![a-z])", spelt)) == 2
    is_angle = [unit.definition.endswith("rad") for unit in (given, wanted)]
    change = None
    if mass_per_mass:
        if molar_mass and dry:
            change = _between(given * (_DRY_AIR_MOLAR_MASS / molar_mass), wanted)
    elif is_angle[0] == is_angle[1]:
        change = _between(given, wanted)
        if change is None and molar_mass:
            change = _between(given / cf_units.Unit(f"{molar_mass} g mol-1"), wanted)
    if change is None:
        raise FluxkitError(f'the unit "{source}" is of the wrong kind: it does not convert to {target}')
    return change


def _between(given: cf_units.Unit, wanted: cf_units.Unit) -> Linear | None:
    # UDUNITS also calls reciprocals convertible, which would turn a resistance into a conductance.
    if not given.is_convertible(wanted) or not (given / wanted).is_dimensionless():
        return None
    offset = float(given.convert(0.0, wanted))
    scale = (float(given.convert(1e6, wanted)) - offset) / 1e6
    return Linear(float(f"{scale:.12g}"), float(f"{offset:.12g}"))
