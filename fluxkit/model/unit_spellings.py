"""Units as loggers spell them. Every part of a spelling is understood, or the whole is refused.

No spelling is left to a unit library, since they misread loggers: to them `C` is the coulomb, `ppt` is parts per
trillion, `ms-1` is per millisecond and `grade` is an angle.
"""

import re
import unicodedata
from dataclasses import dataclass
from functools import cache

from fluxkit.errors import FluxkitError

#: CF symbols, each with its power.
Factors = tuple[tuple[str, int], ...]

_LONGEST_SPELLING = 60
# Â is what is left of ° and µ when UTF-8 is read as a Windows code page.
_LOOK_ALIKES = str.maketrans("\u02da\u2013\u2212\xb7\u22c5{}[]", "°--  ()()", "Â$")

#: In lower case and without blanks. These mean nothing, or something else, among other factors.
_WHOLE_SPELLINGS = {
    "degree": "° ø deg degs degr degree degrees decimaldegrees degfromnorth degreesfromnorth degn degreen degreesn "
    "degreenorth degreesnorth degt degreet degreest degreetrue degreestrue arcdeg arcdegree angulardegree",
    "rad": "rad radian radians",
    "%": "%rh rh% percentrh vol% %vol %v %v/v %vwc",
    "1": "1 # - unitless dimensionless nondimensional adimensional fraction frac ratio none count",
    "m3 m-3": "v/v vol/vol fracvwtr",
    "umol mol-1": "ppm partspermillion",
    "mmol mol-1": "ppt ppth partsperthousand",
    "nmol mol-1": "ppb partsperbillion",
    "umol m-2 s-1": "ue",
    "m s-1": "mps",
    "s-1": "hz hertz 1/s",
    "mile h-1": "mph",
    "km h-1": "kph kmh kmph",
    "L min-1": "lpm",
    "mmHg": "mmhg",
    "inHg": "inhg inchhg incheshg",
}
_WHOLE = {word: unit for unit, words in _WHOLE_SPELLINGS.items() for word in words.split()}
_WHOLE_LABELS = {"rh": r"%rh|rh%|percentrh", "volume": r"vol%|%v(ol|/v|wc)?", "ppt": r"ppt"}

#: Whose case decides what they are. "mJ" is more often a slip for MJ than a millijoule.
_CASED = {"mW": "mW", "MW": "MW", "mPa": "mPa", "MPa": "MPa", "mK": "mK", "mJ": None}
_PLAIN_SYMBOLS = (
    "mol kmol mmol umol nmol pmol kg g mg ug ng pg km m dm cm mm um ft ha s min h d W kW J kJ MJ cal N K V kV mV uV "
    "L mL uL nL Pa hPa kPa bar dbar cbar mbar ubar atm uatm psi mmHg inHg degC degF %"
)
_SYMBOLS = {
    **{symbol.lower(): symbol for symbol in _PLAIN_SYMBOLS.split()},
    **dict.fromkeys(["sec", "secs"], "s"),
    **dict.fromkeys(["mins", "minute", "minutes"], "min"),
    **dict.fromkeys(["hr", "hrs", "hour", "hours"], "h"),
    **dict.fromkeys(["day", "days"], "d"),
    **dict.fromkeys(["yr", "year", "years"], "yr"),
    **dict.fromkeys(["in", "inch", "inches"], "inch"),
    **dict.fromkeys(["foot", "feet"], "ft"),
    **dict.fromkeys(["mi", "mile", "miles"], "mile"),
    **dict.fromkeys(["kn", "kt", "kts", "knot", "knots"], "knot"),
    **dict.fromkeys(["atmosphere", "atmospheres"], "atm"),
    **dict.fromkeys(["ly", "langley", "langleys"], "langley"),
    **dict.fromkeys(["pct", "percent"], "%"),
    "torr": "Torr",
    "mb": "mbar",
    "ue": "umol",
    "vdc": "V",
}
_PARTS_PER = {"ppm": "umol", "ppmv": "umol", "ppb": "nmol", "ppbv": "nmol", "pptv": "pmol", "ppt": "mmol"}
_PREFIXES = {"pico": "p", "nano": "n", "micro": "u", "milli": "m", "centi": "c", "deci": "d", "hecto": "h", "kilo": "k"}
_PREFIXES |= {"mega": "M", "": ""} | {letter: letter for letter in "pnumchk"}
_NAMES = {
    "mol": "mol mole einstein",
    "g": "gram gramme",
    "m": "meter metre",
    "s": "second",
    "W": "watt",
    "J": "joule",
    "N": "newton",
    "Pa": "pascal",
    "bar": "bar",
    "V": "volt",
    "L": "liter litre",
}
_WORDS = {
    prefix + name + plural: letter + symbol
    for symbol, names in _NAMES.items()
    for name in names.split()
    for prefix, letter in _PREFIXES.items()
    for plural in ("", "s")
} | {"ms": "ms", "msec": "ms"}
#: Those that loggers run on to the symbol before, as in "umolm-2s-1".
_RUN_ON = ("m", "s", "mol", "kg", "g", "h", "hr", "d", "min")

_SCALES = {"degC": "c|cel[sc]ius|centigrade", "degF": "f|fahrenheit", "K": "k|kelvins?"}
_DEGREES = r"(?:(?:deg(?:ree)?s?|°|^[o*])[ _.]*)?"
_GAS = re.compile(r"_?(co2|h2o|ch4|n2o)|_?(?:photons?|quanta)", re.IGNORECASE)
_AIR = re.compile(r"(?<=mol)(?:_(?P<letter>[ad])\b|[ _]?(?P<dry>dry[ _]?)?air)", re.IGNORECASE)
#: Only straight after the first amount, as in "g C m-2" or "ug N2O-N m-2"; in "J/(kg C)" it is Celsius.
_ELEMENT = re.compile(r"(?:[kmMunp]?(?:g|mol))([ _-]*([CN]))(?=[ /.*]|m-2)")
_POWER_OF_TEN = re.compile(
    r"(?:(0?\.0*1|1(?:\.0*)?[eE][+-]?\d\d?|100+(?= )|1(?= ))|10\^([+-]?\d\d?)|1/(10+))(?:[ *]+|$)"
)
_POWER = r"(?:\^?(?P<power>[+-]?\d)(?!\d|\.\d))?"
_TOKEN = re.compile(
    rf"(?P<mark>[(/])|(?:(?P<count>[1-9]\d?) ?(?P<time>min|h|hr)(?![a-z])|(?P<word>[a-z]+|%)|\)){_POWER}"
    r"|[ *_]|[.-](?=[a-z(])|\.$",
    re.IGNORECASE | re.ASCII,
)


@dataclass(frozen=True)
class SpeltUnit:
    factors: Factors
    number: float = 1.0
    """The power of ten in front, as in "0.1 degC"."""
    labels: frozenset[str] = frozenset()
    """What it says besides: a gas or an element that was counted, "dry" or "moist" air, "rh", "volume" or "ppt"."""

    def __str__(self) -> str:
        if self.number == 1:
            return written(self.factors)
        return f"{self.number:.0e} {written(self.factors)}".removesuffix(" 1")


def written(factors: Factors) -> str:
    return " ".join(symbol if power == 1 else f"{symbol}{power}" for symbol, power in factors if power) or "1"


@cache
def parse(spelling: str) -> SpeltUnit:
    """Raises a FluxkitError unless all of the spelling is understood."""
    text = unicodedata.normalize("NFKC", spelling.translate(_LOOK_ALIKES))
    text = " ".join(text.translate({0x3BC: "u", 0x2212: "-"}).replace("**", "^").split())
    while re.fullmatch(r"""\([^()]*(\([^()]*\)[^()]*)*\)|".*"|'.*'""", text[: _LONGEST_SPELLING + 1]):
        text = text[1:-1].strip()
    if 0 < len(text) <= _LONGEST_SPELLING and (unit := _whole(text) or _in_parts(text)):
        return unit
    raise FluxkitError(f'the unit "{spelling}" is unknown')


def _whole(text: str) -> SpeltUnit | None:
    key = re.sub(r"[ _()]|\.(?!\d)", "", text.lower())
    if key in ("‰", "permil", "permille"):
        return SpeltUnit((), 1e-3)
    if key not in _WHOLE:
        return None
    factors = re.findall(r"([A-Za-z%]+)(-?\d)?", _WHOLE[key])
    labels = frozenset(label for label, pattern in _WHOLE_LABELS.items() if re.fullmatch(pattern, key))
    return SpeltUnit(tuple((symbol, int(power or 1)) for symbol, power in factors), labels=labels)


def _in_parts(text: str) -> SpeltUnit | None:
    text = re.sub(r"\^\(([+-]?\d\d?)\)", r"^\1", text)
    number = 1.0
    if found := _POWER_OF_TEN.match(text):
        number = 1 / int(found[3]) if found[3] else float(found[1] or f"1e{found[2]}")
        text = text[found.end() :]
        if not text:
            return SpeltUnit((), number)
    text, labels = _without_labels(text)
    for symbol, names in _SCALES.items():
        text = re.sub(rf"(?<![a-z]){_DEGREES}(?:{names})(?![a-z])", symbol, text, flags=re.IGNORECASE)
    factors = _factors(re.sub(r"(?i)[ _]per[ _]", "/", text))
    return SpeltUnit(factors, number, labels) if factors else None


def _without_labels(text: str) -> tuple[str, frozenset[str]]:
    """Takes out the words that say what was counted, and not in what unit: "umolCO2", "mol_d"."""
    labels = {gas.upper() for gas in _GAS.findall(text) if gas}
    text = _GAS.sub("", text).replace("()", "")
    for air in _AIR.finditer(text):
        if air["dry"] or air["letter"]:
            labels.add("moist" if air["letter"] in ("a", "A") else "dry")
    text = _AIR.sub("", text)
    if element := _ELEMENT.match(text):
        labels.add(element[2])
        text = f"{text[: element.start(1)]} {text[element.end() :]}"
    if re.search(r"(?i)ppt(?![a-z])", text):
        labels.add("ppt")
    # Per hectare it is a tonne. Elsewhere it is a milligram that was given a capital.
    return re.sub(r"Mg(?=.*ha\b)", "megagram", text), frozenset(labels)


def _factors(text: str) -> Factors:
    """Read "umolm-2s-1" or "(mg/m^3)^2"; empty if it cannot. Within its brackets, all that follows a slash divides."""
    groups: list[list[tuple[str, int]]] = [[]]
    divides = [False]
    position, is_open = 0, True
    while position < len(text):
        if not (token := _TOKEN.match(text, position)):
            return ()
        position, power = token.end(), int(token["power"] or 1)
        if token["mark"] == "(":
            groups.append([])
            divides.append(False)
            is_open = True
        elif token["mark"] == "/":
            if is_open:
                return ()
            divides[-1] = is_open = True
        elif token["count"] or token["word"] or token[0].startswith(")"):
            if token["count"]:
                found: Factors = ((f"({token['count']} {_SYMBOLS[token['time'].lower()]})", power),)
            elif token["word"]:
                found = _word(token["word"], power)
            elif len(groups) > 1 and not is_open:
                divides.pop()
                found = tuple((symbol, inner * power) for symbol, inner in groups.pop())
            else:
                return ()
            if not found or not power:
                return ()
            # "W/m-2" is a common slip, and has no other meaning.
            groups[-1] += [(symbol, -abs(own) if divides[-1] else own) for symbol, own in found]
            is_open = False
    # "mm/30min" is a rate, but "30 min" alone tells how long a record is.
    has_bare_count = any(symbol.startswith("(") and power > 0 for symbol, power in groups[0])
    return () if is_open or len(groups) > 1 or has_bare_count else tuple(groups[0])


def _word(word: str, power: int) -> Factors:
    """One symbol, or two run together. Only a power shows that "umols-1" is not a plural."""
    letters = word.lower()
    if word in _CASED:
        return ((symbol, power),) if (symbol := _CASED[word]) else ()
    if letters in _PARTS_PER:
        return (_PARTS_PER[letters], power), ("mol", -power)
    if letters in _SYMBOLS:
        return ((_SYMBOLS[letters], power),)
    for cut in range(len(letters) - 1, 0, -1) if power != 1 else ():
        if letters[:cut] in _SYMBOLS and letters[cut:] in _RUN_ON and (first := _word(word[:cut], 1)):
            return *first, (_SYMBOLS[letters[cut:]], power)
    return ((_WORDS[letters], power),) if letters in _WORDS else ()
