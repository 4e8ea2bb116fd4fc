"""What a column probably holds, from its name and unit. Only `fluxkit init` guesses, and it shows its guesses."""

import re
from typing import NamedTuple

from fluxkit.errors import FluxkitError
from fluxkit.model import variables
from fluxkit.readers.table import Column

#: Names in lower case, without a height, a unit or a logger's "_Avg". The unit decides among several variables.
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
    r"ta|t_?air|air_?t(c|emp\w*)?|temp_air|t_hmp": ("TA",),
    r"pa?|bp|(air_|amb_|atmos_)?press\w*": ("PA",),
    r"rh(_hmp)?": ("RH",),
    r"ws|wind(_?speed)?": ("WS",),
    r"wd|wind_?dir\w*": ("WD",),
    r"rn(et)?|net_?rad\w*": ("NETRAD",),
    r"rg|sw_?in": ("SW_IN",),
    r"ppfd|par": ("PPFD_IN",),
    r"shf": ("G",),
    r"tsoil": ("TS",),
    r"rain\w*|precip\w*": ("P",),
    r"u\*": ("USTAR",),
    r"hs": ("H",),
}
_HEIGHT = re.compile(r"_([1-9]\d*(?:\.\d+)?|0\.\d+)(c?m)\b")
_UNIT_IN_NAME = re.compile(r"_(m/s|degc|ppm|ppt|kpa|hpa|deg)$", re.IGNORECASE)


class Guess(NamedTuple):
    variable: str
    height: float | None
    units: str | None
    """The column's own, or one in its name. None where neither fits the variable."""


def guess(column: Column, beside_sonic: bool = False) -> Guess | None:
    name, unit, height = re.sub(r"_(avg|tot|smp)$|\s*[(\[]\D.*", "", column.name.lower()), column.units, None
    if found := _HEIGHT.search(name):
        name, height = _HEIGHT.sub("", name), float(found[1]) / (100 if found[2] == "cm" else 1)
    if found := _UNIT_IN_NAME.search(name):
        name, unit = name[: found.start()], unit or found[1]
    choices = next((names for pattern, names in _NAMES.items() if re.fullmatch(pattern, name)), ())
    choices += ("T_SONIC",) * (name == "t" and beside_sonic) + (name.upper(),) * (name.upper() in variables.TABLE)
    if column.is_text or not choices:
        return None
    return next((Guess(one, height, unit) for one in choices if _fits(one, unit)), Guess(choices[0], height, None))


def _fits(name: str, unit: str | None) -> bool:
    try:
        variables.lookup(name).conversion_from(unit or "")
    except FluxkitError:
        return False
    return True
