"""A .ghg's sonic: its settings, its wind in whatever form it was logged, and its diagnostic word."""

import json
import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from fluxkit.model.equipment.instruments import SONICS, Sonic, model_named
from fluxkit.readers.formats.ghg_metadata.columns import Entry, Values, derive, first_entry
from fluxkit.readers.formats.ghg_metadata.keys import Keys, model_of, number, own_geometry
from fluxkit.readers.table import Column, Table

#: U, V and W in axis alignment, from the speeds along a Gill's three transducer pairs (R3-50 manual, p. 47).
_FROM_PAIRS = {
    "U": np.array([2, -1, -1]) / 2.1213,
    "V": np.array([0, -1, 1]) / 1.2247,
    "W": np.array([1, 1, 1]) / 2.1213,
}
#: Of the counter and the ranges, which the CSAT3's four flags never reach, whether shifted down or left in place.
_CSAT3_FILLER_BITS = 0x0FF0
_CSAT3_LINK_FAULTS = 0xF000  # and above
_GILL_STATUS_ADDRESSES = {1, 2, 3, 4, 5, 6}


def sonic_settings(instrument: Keys, notes: list[str]) -> dict[str, Any]:
    model, form = model_named(SONICS, model_of(instrument)), instrument.get("wformat", "uvw")
    sonic: dict[str, Any] = {"model": model} if model else own_geometry(instrument, True, notes)
    if not model or SONICS[model].has_alignment:
        alignment = "axis" if form == "axis" else instrument.get("wref")
        if alignment in ("spar", "axis"):
            sonic["alignment"] = alignment
        elif model:
            notes.append(
                "the metadata's wref says neither spar nor axis, so spar was taken; if the sonic was set to axis, "
                "WD is 30 degrees too high: set `sonic: {alignment: axis}`"
            )
    if "sw_version" in instrument:
        sonic["firmware"] = instrument["sw_version"]
    if number(instrument, "head_corr") == 0:
        notes.append(
            "the metadata's head_corr is 0, and fluxkit does not correct for flow distortion by the sonic's head; "
            "check that the sonic does so itself"
        )
    return sonic | _north_offset(instrument, model, form, notes)


def _north_offset(instrument: Keys, model: str | None, form: str, notes: list[str]) -> dict[str, float]:
    """Where WD could be wrong in spite of the offset, it is held back: without one, every WD is flagged."""
    offset = number(instrument, "north_offset")
    is_sound = abs(offset) <= 360
    if not is_sound and not math.isnan(offset):
        notes.append(
            f"the metadata's north_offset of {offset:g} is no angle and was not used; set `sonic.north_offset`"
        )
    stated = offset if is_sound else 0
    if not model:
        notes.append(
            f'the sonic "{instrument.get("model")}" is not a known model, so the metadata\'s north_offset '
            f"({stated:g}) was not used and WD is flagged; set `sonic.model` and `sonic.north_offset`"
        )
    elif form == "polar_w":
        notes.append(
            "it is unverified which way the direction of wformat polar_w points, so WD may be reversed; it is "
            "flagged, and lacks the metadata's north_offset, until you compare it with a vane and set "
            f"`sonic: {{north_offset: {stated:g}}}`, or {(stated + 180) % 360:g} if it is reversed"
        )
    elif is_sound:
        return {"north_offset": offset}
    return {}


def wind_entries(table: Table, form: str, sonic: Sonic, columns: Sequence[Keys]) -> dict[str, Entry] | None:
    """U, V and W on the sonic's own axes. None, with a note, for a form that cannot be converted."""
    notes = table.notes
    # The metadata call the three columns u, v and w whatever they hold, and give a direction any unit.
    units = {"u": "degree"} if form == "polar_w" else {}
    logged = {name.upper(): first_entry(columns, name, notes, units.get(name)) for name in "uvw"}
    wind = {name: entry for name, entry in logged.items() if entry}
    if form == "uvw":
        return wind
    sources = list(wind.values())
    if form == "polar_w" and len(wind) == 3:
        derived = _from_polar(table, sonic, sources[:2])
    elif form == "axis" and len(wind) == 3 and sonic.model and sonic.design.has_alignment:
        derived = {name: _from_pairs(table, name, sources) for name in _FROM_PAIRS}
    else:
        # The first note is given as the cause when a file yields nothing.
        notes.insert(
            0,
            f"its wind is logged in wformat {form}, which fluxkit cannot turn into u, v and w for this sonic; "
            "convert the file, or give the stream's `sensors` if the metadata are wrong",
        )
        return None
    names = ", ".join(f"{name}: {json.dumps(table.columns[x['column'] - 1].name)}" for name, x in derived.items())
    notes.append(
        f"its wind is logged in wformat {form}, and was converted; if you list `columns`, map `{{{names}}}` "
        "rather than the logged ones"
    )
    return wind | derived


def _from_pairs(table: Table, name: str, speeds: Sequence[Entry]) -> Entry:
    def component(*along_pairs: Values) -> Values:
        return _FROM_PAIRS[name] @ np.stack(along_pairs)

    return derive(table, Column(f"{name} from axis", "m/s"), speeds, ["m/s"] * 3, component)


def _from_polar(table: Table, sonic: Sonic, direction_and_speed: Sequence[Entry]) -> dict[str, Entry]:
    """The direction is taken as the one that the wind comes from, clockwise from the sonic's north."""
    bearing, hand = np.nan_to_num(sonic.design.bearing), -1 if sonic.design.is_left_handed else 1

    def angle(direction: Values) -> Values:
        # An error code such as 999 must not pass for a direction. Some sonics count on to 540 to avoid the jump.
        return np.radians(np.where((direction >= -180) & (direction <= 540), bearing - direction, np.nan))

    def u(direction: Values, speed: Values) -> Values:
        return speed * np.cos(angle(direction))

    def v(direction: Values, speed: Values) -> Values:
        return hand * speed * np.sin(angle(direction))

    return {
        name: derive(table, Column(f"{name} from polar_w", "m/s"), direction_and_speed, ["degree", "m/s"], formula)
        for name, formula in {"U": u, "V": v}.items()
    }


def temperature_entry(columns: Sequence[Keys], notes: list[str]) -> dict[str, Entry]:
    for variable, name in {"ts": "T_SONIC", "sos": "SOUND_SPEED"}.items():
        if entry := first_entry(columns, variable, notes):
            return {name: entry}
    return {}


def diagnostic_rule(sonic: Sonic, first_readings: set[int], variables: list[str]) -> dict[str, Any]:
    """Loggers keep some sonics' status in either of two forms, which the first records tell apart."""
    preset = sonic.design.diagnostic
    if sonic.model in ("r3", "r3_100", "hs50", "hs100") and first_readings >= _GILL_STATUS_ADDRESSES:
        return {"preset": "r3"}
    is_whole_word = any(word & _CSAT3_FILLER_BITS for word in first_readings if word < _CSAT3_LINK_FAULTS)
    if preset in (None, "r3") or (preset == "csat3" and not is_whole_word):
        return {"good_values": [0], "variables": variables}
    return {"preset": preset}
