"""The metadata of a .ghg, translated into a campaign's `site` and a stream's `sensors`."""

import math
import re
from collections import defaultdict
from typing import Any

from fluxkit.model.schema import DAY, count_per_day, duration_text
from fluxkit.readers.table import Table

Keys = dict[str, str]

#: By the start of the metadata's name, without underscores. Longer names come first.
_SONICS = {
    "csat3b": "csat3b",
    "csat3": "csat3",
    "irgason": "irgason",
    "wmpro": "windmaster_pro",
    "wm": "windmaster",
    "hs50": "hs50",
    "hs100": "hs100",
    "r2": "r2",
    "r3": "r3",
    "usa1": "usa1",
    "usonic3": "usonic3",
    "81000": "young81000",
}
_OPEN_PATHS = ("li7500", "li7700", "ec150", "irgason", "kh20")
_CLOSED_PATHS = ("li7200", "li7000", "li6262", "ec155")
_GASES = ("co2", "h2o", "ch4", "n2o")
_MEASURES = {"mixing_ratio": "_MIXING_RATIO", "mole_fraction": "", "molar_density": "_DENSITY"}
_VARIABLES = {
    "u": "U",
    "v": "V",
    "w": "W",
    "ts": "T_SONIC",
    "sos": "SOUND_SPEED",
    "air_t": "TA",
    "air_p": "PA",
}
_DIAGNOSTICS = {"diag_75": "li7500", "diag_72": "li7200", "diag_77": "li7700"}
_UNITS = {
    "m_sec": "m/s",
    "cm_sec": "cm/s",
    "mm_sec": "mm/s",
    "celsius": "degC",
    "kelvin": "K",
    "pa": "Pa",
    "hpa": "hPa",
    "kpa": "kPa",
    "ppt": "mmol/mol",
    "ppm": "umol/mol",
    "ppb": "nmol/mol",
    "mmol_m3": "mmol/m3",
    "umol_m3": "umol/m3",
    "g_m3": "g/m3",
    "mg_m3": "mg/m3",
    "ug_m3": "ug/m3",
}
_SITE_RANGES = {
    "latitude": (-90, 90),
    "longitude": (-180, 180),
    "altitude": (-450, 9000),
    "canopy_height": (0, 150),
    "displacement_height": (0, 150),
    "roughness_length": (0, 20),
}


def describe(table: Table, metadata: str) -> None:
    """Fill in a table's site, interval and sensors, and note whatever is unsound."""
    # Keys are unique across the sections, which can therefore be ignored.
    pairs = (line.partition("=") for line in metadata.splitlines())
    keys = {key.strip().lower(): value.strip() for key, _, value in pairs}
    table.site = _site(keys, table.notes)
    table.interval = _interval(keys)
    columns = [
        column | {"number": str(number)}
        for number, column in _numbered(keys, "col").items()
        if 1 <= number <= len(table.columns)
    ]
    instruments = list(_numbered(keys, "instr").values())
    if instruments and (sensor := _sensor(instruments, columns, table.notes)):
        table.sensors = [sensor]


def _number(keys: Keys, key: str, default: float = math.nan) -> float:
    try:
        value = float(keys.get(key, ""))
    except ValueError:
        return default
    return value if math.isfinite(value) and value != -9999 else default


def _numbered(keys: Keys, prefix: str) -> dict[int, Keys]:
    """The keys `prefix_N_name`, by N and name."""
    groups: dict[int, Keys] = defaultdict(dict)
    for key, value in keys.items():
        words = key.split("_", 2)
        if len(words) == 3 and words[0] == prefix and words[1].isdecimal():
            groups[int(words[1])][words[2]] = value
    return groups


def _site(keys: Keys, notes: list[str]) -> dict[str, Any]:
    site: dict[str, Any] = {"name": keys["site_name"]} if keys.get("site_name") else {}
    for key, (low, high) in _SITE_RANGES.items():
        value = _number(keys, key)
        # The logger writes zero for whatever was left blank.
        if math.isnan(value) or (value == 0 and low == 0):
            continue
        if not low <= value <= high:
            fault = f"is outside {low} to {high}"
        elif key in ("displacement_height", "roughness_length") and value >= site.get("canopy_height", math.inf):
            fault = f"is not below the canopy's {site['canopy_height']:g} m"
        else:
            site[key] = value
            continue
        notes.append(f"the metadata's {key} of {value:g} {fault} and was not used; set `site.{key}`")
    if site.get("latitude") == site.get("longitude") == 0:
        del site["latitude"], site["longitude"]
    return site


def _interval(keys: Keys) -> float | None:
    frequency = _number(keys, "acquisition_frequency")
    try:
        return DAY / count_per_day(1 / frequency) if 0 < frequency <= 1000 else None
    except ValueError:
        return None


def _sensor(instruments: list[Keys], columns: list[Keys], notes: list[str]) -> dict[str, Any] | None:
    def columns_of(instrument: Keys) -> list[Keys]:
        return [column for column in columns if column.get("instrument") == instrument.get("model")]

    sonic = next((i for i in instruments if any(c.get("variable") == "w" for c in columns_of(i))), None)
    if sonic is None or not _number(sonic, "height") > 0:
        notes.append("the metadata lack a sonic or its height; give the stream's `sensors`")
        return None
    variables: dict[str, Any] = {}
    for column in columns_of(sonic) + columns:
        name = _VARIABLES.get(column.get("variable", ""))
        if name and name not in variables and (entry := _column(column, notes)):
            variables[name] = entry
    if "T_SONIC" in variables:
        variables.pop("SOUND_SPEED", None)
    sensor = {"height": _number(sonic, "height"), "columns": variables, "sonic": _sonic(sonic, notes)}
    analysers = [_analyser(i, columns_of(i), sonic, variables, notes) for i in instruments]
    if any(analysers):
        sensor["analyser"] = [analyser for analyser in analysers if analyser]
    if diagnostics := [column for column in columns if column.get("variable") in _DIAGNOSTICS]:
        sensor["diagnostics"] = [
            {"column": int(column["number"]), "preset": _DIAGNOSTICS[column["variable"]]} for column in diagnostics
        ]
    return sensor


def _column(column: Keys, notes: list[str]) -> dict[str, Any] | None:
    conversion = column.get("conversion", "")
    units = column.get("unit_in" if conversion in ("", "none") else "unit_out", "")
    a, b, low, high = (_number(column, f"{key}_value") for key in ("a", "b", "min", "max"))
    if conversion in ("", "none"):
        scale, offset = 1.0, 0.0
    elif conversion == "gain_offset":
        scale, offset = a, b
    elif conversion == "zero_fullscale" and high > low:
        scale = (b - a) / (high - low)
        offset = a - scale * low
    else:
        scale = offset = math.nan
    if units.lower() not in _UNITS or not scale or math.isnan(scale + offset):
        notes.append(
            f"the metadata give column {column['number']} ({column['variable']}) no usable unit or scale, "
            "so it was left out; list it under the stream's `sensors`"
        )
        return None
    entry = {"column": int(column["number"]), "units": _UNITS[units.lower()]}
    return entry if (scale, offset) == (1, 0) else entry | {"scale": scale, "offset": offset}


def _model(instrument: Keys) -> str:
    """A model's name without the number that tells two of a kind apart: hs_50_1 is hs50."""
    return re.sub(r"_\d$", "", instrument.get("model", "").lower()).replace("_", "")


def _sonic(instrument: Keys, notes: list[str]) -> dict[str, Any]:
    sonic: dict[str, Any] = {}
    if model := next((name for start, name in _SONICS.items() if _model(instrument).startswith(start)), None):
        sonic["model"] = model
    else:
        notes.append(f'the sonic "{instrument.get("model")}" is not a known model; set `sonic.model`')
    if abs(north_offset := _number(instrument, "north_offset")) <= 360:
        sonic["north_offset"] = north_offset
    if instrument.get("wref") in ("spar", "axis"):
        sonic["alignment"] = instrument["wref"]
    if instrument.get("sw_version"):
        sonic["firmware"] = instrument["sw_version"]
    return sonic


def _analyser(
    instrument: Keys, columns: list[Keys], sonic: Keys, variables: dict[str, Any], notes: list[str]
) -> dict[str, Any] | None:
    """An instrument that measures gases, whose columns are added to `variables`."""
    model = next((name for name in _OPEN_PATHS + _CLOSED_PATHS if _model(instrument).startswith(name)), None)
    if model or re.search("open|closed", _model(instrument)):
        closed = model in _CLOSED_PATHS or "closed" in _model(instrument)
    else:
        closed = _number(instrument, "tube_length") > 0 and _number(instrument, "tube_flowrate") > 0
    gases = _add_gases(columns, closed, variables, notes)
    if not gases:
        return None
    analyser: dict[str, Any] = {"model": model} if model else {"path": "closed" if closed else "open"}
    if not model:
        notes.append(f'the analyser "{instrument.get("model")}" is not a known model; set `analyser.model`')
    north, east, up = (
        (_number(instrument, key, 0) - _number(sonic, key, 0)) / 100
        for key in ("northward_separation", "eastward_separation", "vertical_separation")
    )
    analyser |= {
        "gases": list(gases),
        "separation": round(math.hypot(north, east), 6),
        "vertical_separation": up,
    }
    if closed:
        length, diameter, flow = (_number(instrument, f"tube_{key}") for key in ("length", "diameter", "flowrate"))
        if length > 0 and diameter > 0 and flow > 0:
            analyser["tube"] = {
                "length": round(length / 100, 6),
                "diameter": round(diameter / 1000, 9),
                "flow": f"{flow:g} L/min",
            }
        else:
            notes.append("the metadata lack the tube's length, diameter or flow; set `analyser.tube`")
        if any(f"{gas}_DENSITY" in variables for gas in gases):
            _add_measuring_cell(columns, variables, notes)
    if lags := {gas: lag for gas, column in gases.items() if (lag := _lag(column))}:
        analyser["lag"] = lags
    return analyser


def _add_gases(columns: list[Keys], closed: bool, variables: dict[str, Any], notes: list[str]) -> dict[str, Keys]:
    """Add each gas in the measure that this kind of analyser gives best, and return the columns used."""
    # An open path's mole fractions rest on slow temperatures, so only its densities are fit for fluxes.
    measures = list(_MEASURES) if closed else ["molar_density", "mixing_ratio", "mole_fraction"]
    used = {}
    for gas in _GASES:
        if any(gas.upper() + suffix in variables for suffix in _MEASURES.values()):
            continue
        found = (c for m in measures for c in columns if (c.get("variable"), c.get("measure_type")) == (gas, m))
        for column in found:
            if entry := _column(column, notes):
                variables[gas.upper() + _MEASURES[column["measure_type"]]] = entry
                used[gas.upper()] = column
                break
    return used


def _add_measuring_cell(columns: list[Keys], variables: dict[str, Any], notes: list[str]) -> None:
    for name, choices in {"T_CELL": ("cell_t", "int_t_1", "int_t_2"), "PA_CELL": ("int_p",)}.items():
        column = next((c for choice in choices for c in columns if c.get("variable") == choice), None)
        if column and (entry := _column(column, notes)):
            variables.setdefault(name, entry)


def _lag(column: Keys) -> dict[str, str] | None:
    low, high, nominal = (_number(column, f"{key}_timelag") for key in ("min", "max", "nom"))
    if not low < high:
        return None
    window = {"min": duration_text(low), "max": duration_text(high)}
    return window | {"default": duration_text(nominal)} if low <= nominal <= high else window
