"""What a column probably holds, from its name and unit. Only `fluxkit init` guesses, and it shows its guesses."""

import re
from collections import defaultdict
from collections.abc import Mapping
from typing import NamedTuple

from fluxkit.errors import FluxkitError
from fluxkit.model import variables
from fluxkit.readers.table import Column

_CELL = r"(cell|cavity|gas|chamber|bench)"
_PRESSURE, _TEMPERATURE = r"(pa?|pres|press|pressure)", r"(t|tmpr|temp|temperature)"
_DIRECTION = r"(wd|wi?nd_?dir(ection)?)"
#: Names in lower case, without a height, a unit or a logger's "_Avg". The unit decides among several variables.
#: Where two columns could fill one variable, the one that is listed first wins.
_NAMES = {
    r"ux?|u_x": ("U",),
    r"v|uy|u_y": ("V",),
    r"w|uz|u_z": ("W",),
    r"t_?s(onic)?|sonic_?temp\w*": ("T_SONIC",),
    r"sos": ("SOUND_SPEED",),
    r"fw\w?|fine_?wire|tc": ("T_FINE_WIRE",),
    r"co2(_density)?": ("CO2_DENSITY", "CO2"),
    r"h2o(_density)?": ("H2O_DENSITY", "H2O"),
    r"ch4(_density)?": ("CH4_DENSITY", "CH4"),
    r"co2_?(dry|mixratio|mixing_ratio)": ("CO2_MIXING_RATIO",),
    r"h2o_?(dry|mixratio|mixing_ratio)": ("H2O_MIXING_RATIO",),
    rf"{_CELL}_?{_PRESSURE}|{_PRESSURE}_?{_CELL}": ("PA_CELL",),
    rf"{_CELL}_?{_TEMPERATURE}|{_TEMPERATURE}_?{_CELL}": ("T_CELL",),
    r"ta|t_?air|air_?t(c|emp\w*)?|temp_air|t_hmp|t_probe|amb_tmpr": ("TA",),
    rf"bp|baro\w*|(air|amb|ambient|atm|atmos)_?{_PRESSURE}|{_PRESSURE}_?(air|amb|ambient|atm|atmos)": ("PA",),
    _PRESSURE: ("PA",),
    r"rh(_hmp|_probe)?": ("RH",),
    r"ws|wind(_?speed)?|wnd_spd": ("WS",),
    rf"{_DIRECTION}_(compass|true|north)": ("WD",),
    rf"{_DIRECTION}(_d1|_du)?(_wvt)?": ("WD",),
    r"rn(et)?|net_?rad\w*": ("NETRAD",),
    r"rg|sw_?in|slr_?k?w": ("SW_IN",),
    r"ppfd|par": ("PPFD_IN",),
    r"shf": ("G",),
    r"t_?soil|soil_?t(emp)?": ("TS",),
    r"vwc": ("SWC",),
    r"rain\w*|precip\w*": ("P",),
    r"u\*|u_?star": ("USTAR",),
    r"hc|h_corr": ("H",),
    r"le_(wpl|corr)": ("LE",),
    r"fc_(wpl|corr|molar|mass)|co2_flux": ("FC",),
    r"h": ("H",),
    r"hs": ("H",),
}
_CAVEATS = {"hs": "the flux of sonic temperature, not corrected for humidity"}
_IN_SOIL = ("TS", "SWC", "G")
#: In m. Ts at no more than this, with no sonic there, is a depth in the soil.
_DEEPEST_PROBE = 2.0
#: In m. A bare T at less than this could be in the air or in the soil.
_LOWEST_THERMOMETER = 1.0

_MEAN = re.compile(r"_(avg|mean|tot|smp)(?=$|[_.])|\s*[(\[]\D.*")
_NOT_A_MEAN = re.compile(r"_(std|stdev|sd\d?|sigma|var|max|min|tmx|tmn|qc|flag)(_|$)")
_HEIGHT = re.compile(r"[_. ]([1-9]\d*(?:[._]\d(?=m)|\.\d+)?|0[._]\d+) ?(c?m)(?=$|[_. ])")
_POSITION = re.compile(r"_\d+_(\d+)_\d+$")
_UNIT_IN_NAME = re.compile(r"_(m/s|degc|ppm|ppt|kpa|hpa|torr|deg)$", re.IGNORECASE)


class Guess(NamedTuple):
    variable: str
    height: float | None
    units: str | None
    """The column's own, or one in its name. None where neither fits the variable."""
    caveat: str | None = None


class _Name(NamedTuple):
    """A column's name, taken apart."""

    word: str
    height: float | None
    level: int
    units: str | None


def guesses_for(columns: Mapping[int, Column]) -> dict[float | None, dict[str, tuple[int, Guess]]]:
    """By height and variable, the position of the best column. A name's meaning may depend on those beside it."""
    names = {position: _taken_apart(column) for position, column in columns.items() if not column.is_text}
    held: dict[float | None, set[str]] = defaultdict(set)
    for name in names.values():
        held[name.height].update(_listed(name.word)[1])

    candidates = []
    for position, name in names.items():
        if found := _guess(name, held[name.height]):
            candidates.append(((found.units is None, _listed(name.word)[0], name.level), position, found))
    best = {}
    for _, position, found in sorted(candidates, key=lambda candidate: candidate[:2], reverse=True):
        best[found.height, found.variable] = position, found
    guesses: dict[float | None, dict[str, tuple[int, Guess]]] = defaultdict(dict)
    for position, found in sorted(best.values()):
        guesses[found.height][found.variable] = position, found
    return guesses


def _taken_apart(column: Column) -> _Name:
    # HOBO's names go on with the unit, after a comma.
    word, unit, height, level = _MEAN.sub("", column.name.lower().partition(", ")[0]), column.units, None, 0
    if found := _POSITION.search(word):
        word, level = word[: found.start()], int(found[1])
    if found := _HEIGHT.search(word):
        # In T_1_5m the underscore could stand for a point, or follow a sensor's number.
        if "_" in found[1]:
            return _Name("", None, level, unit)
        word, height = _HEIGHT.sub("", word), float(found[1]) / (100 if found[2] == "cm" else 1)
    if found := _UNIT_IN_NAME.search(word):
        word, unit = word[: found.start()], unit or found[1]
    return _Name(word.strip().replace(" ", "_"), height, level, unit)


def _listed(word: str) -> tuple[int, tuple[str, ...]]:
    """Its rank, and the variables that it may stand for."""
    own = (word.upper(),) if word.upper() in variables.TABLE else ()
    for rank, (pattern, choices) in enumerate(_NAMES.items()):
        if re.fullmatch(pattern, word) and not _NOT_A_MEAN.search(word):
            return rank, choices + own
    return len(_NAMES), own


def _guess(name: _Name, beside: set[str]) -> Guess | None:
    word, height, choices, caveat = name.word, name.height, _listed(name.word)[1], _CAVEATS.get(name.word)
    has_sonic = beside >= {"U", "V", "W"}
    if word in ("t", "tc") and has_sonic and "T_SONIC" not in beside:
        choices = ("T_SONIC",)
    elif word in ("t", "temp", "temperature") and (height >= _LOWEST_THERMOMETER if height else "RH" in beside):
        choices = ("TA",)
    elif word == "ts" and height and height <= _DEEPEST_PROBE and "W" not in beside:
        choices = ("TS",)
    elif word == "u" and height and not beside & {"V", "W"}:
        choices = ("WS",)
    elif word != "pa" and re.fullmatch(_PRESSURE, word) and "T_CELL" in beside and "PA_CELL" not in beside:
        choices, caveat = ("PA_CELL", *choices[1:]), "taken for the cell's, as its temperature is here; the air's is PA"
    if not choices:
        return None
    fitting = next((one for one in choices if _fits(one, name.units)), None)
    variable = fitting or choices[0]
    depth = -height if height and variable in _IN_SOIL else height
    return Guess(variable, depth, name.units if fitting else None, caveat if variable != "P" else None)


def _fits(name: str, unit: str | None) -> bool:
    try:
        variables.lookup(name).conversion_from(unit or "")
    except FluxkitError:
        return False
    return True
