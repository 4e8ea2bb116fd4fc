"""The keys of a .ghg's metadata, grouped by instrument and column."""

import math
import re
from collections import defaultdict
from collections.abc import Iterator, Sequence

Keys = dict[str, str]

#: Those that are used, or known to change no number. docs/instruments.md goes through them.
_KNOWN = {
    "instr": {
        *("manufacturer", "model", "sn", "id", "sw_version", "height", "wformat", "wref", "north_offset", "head_corr"),
        *("northward_separation", "eastward_separation", "vertical_separation"),
        *("tube_length", "tube_diameter", "tube_flowrate", "vpath_length", "hpath_length", "tau", "kw", "ko"),
    },
    "col": {
        *("variable", "instrument", "measure_type", "unit_in", "unit_out", "conversion"),
        *("min_value", "max_value", "a_value", "b_value", "nom_timelag", "min_timelag", "max_timelag"),
    },
}
_BLANKS = ("", "none", "na", "n/a", "not set")
#: Paths in cm and the response in s, as the editor fills them in unasked.
_PLACEHOLDER_GEOMETRY = (1, 1, 0.1)


def parse(metadata: str) -> Keys:
    """Keys are unique across the sections, which can therefore be ignored."""
    pairs = (line.partition("=") for line in metadata.splitlines())
    return {key.strip().lower(): value.strip() for key, _, value in pairs}


def number(keys: Keys, key: str, default: float = math.nan) -> float:
    try:
        value = float(keys.get(key, ""))
    except ValueError:
        return default
    return value if math.isfinite(value) and value != -9999 else default


def numbered(keys: Keys, prefix: str) -> list[Keys]:
    """The keys `prefix_N_name` for each N, by name, with N as "number". Values are in small letters, and not blank."""
    groups: dict[int, Keys] = defaultdict(dict)
    for key, value in keys.items():
        if key.startswith(prefix) and (value := value.lower()) not in _BLANKS:
            words = key.split("_", 2)
            if len(words) == 3 and words[0] == prefix and words[1].isdecimal():
                groups[int(words[1])][words[2]] = value
    return [group | {"number": str(n)} for n, group in sorted(groups.items())]


def unknown_keys(groups: Sequence[Keys], prefix: str) -> Iterator[str]:
    """Those that hold something. The logger writes zero for whatever was left blank."""
    for group in groups:
        for key in sorted(group.keys() - _KNOWN[prefix] - {"number"}):
            if number(group, key) != 0:
                yield f"{prefix}_{group['number']}_{key}"


def model_of(instrument: Keys) -> str:
    """A model's name without the number that tells two of a kind apart: hs_50_1 is hs_50."""
    return re.sub(r"_\d$", "", instrument.get("model", ""))


def own_geometry(instrument: Keys, is_sonic: bool, notes: list[str]) -> dict[str, float | str]:
    """The `path_length` and `response_time` of a generic instrument. Named models hold placeholders there."""
    upright, level, response = (number(instrument, key, 0) for key in ("vpath_length", "hpath_length", "tau"))
    is_generic = re.search("generic|krypton|lyman", model_of(instrument))
    if not is_generic or (upright, level, response) == _PLACEHOLDER_GEOMETRY:
        return {}
    # It is w that a sonic's path must resolve, while an analyser's beam may lie either way.
    length = ((upright or level) if is_sonic else max(upright, level)) / 100
    geometry: dict[str, float | str] = {"response_time": f"{response:g}s"} if response > 0 else {}
    if 0 < length <= (1 if is_sonic else 2):
        geometry["path_length"] = round(length, 6)
    elif length:
        notes.append(
            f'the metadata give "{instrument["model"]}" a path of {length:g} m, which was not used; '
            f"set `{'sonic' if is_sonic else 'analyser'}.path_length`"
        )
    return geometry
