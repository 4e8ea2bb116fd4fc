"""A time zone in the name or the unit of a column of stamps, as in "Date Time, GMT-07:00" or `time_utc`."""

import re

from fluxkit.readers.options import TimeOptions
from fluxkit.readers.parsing.time.clocks import Clock
from fluxkit.readers.parsing.time.sample import Sample

_NAMES = {-10: "HST", -9: "AKST", -8: "PST AKDT", -7: "MST PDT", -6: "MDT", -5: "EST CDT", -4: "EDT", 0: "WET"}
_NAMES |= {1: "CET MEZ WEST", 2: "CEST MESZ EET SAST", 3: "EEST EAT", 8: "AWST", 9: "JST KST", 10: "AEST", 11: "AEDT"}
_HOURS = {name: float(hours) for hours, names in _NAMES.items() for name in names.split()}
_HOURS |= {"ACST": 9.5, "ACDT": 10.5, "NZST": 12, "NZDT": 13}
_IN_FULL = {
    f"{region} {kind} Time": f"{region[0]}{kind[0]}T"
    for region in ("Pacific", "Mountain", "Central", "Eastern")
    for kind in ("Standard", "Daylight")
}
_IN_FULL = {
    "Australian ": "A",
    "Central European Summer Time": "CEST",
    "Central European Standard Time": "CET",
} | _IN_FULL
#: Each stands for several zones.
_UNCLEAR = ("CST", "IST", "BST", "AST")
_UNIVERSAL = re.compile(r"(?i)(?<![a-z])(?:utc|gmt)(?![a-z])(?: *([+\-\u2212]) *([01]?\d)(?::?(\d\d)|(\.\d+))?(?!\d))?")
#: R and others turn "GMT-07:00" into "GMT.07.00", without its sign.
_UNSIGNED = re.compile(r"(?i)(?:utc|gmt)[\W_]*0?[1-9][\d.:_]*")
_PLACE = re.compile(
    r"\b(?:Africa|America|Asia|Atlantic|Australia|Etc|Europe|Pacific|US)/[\w/+-]+"
    r"|\b(?!Local)[A-Z]\w+ (?:Standard|Daylight|Summer) Time"
)


def read_zone_in_header(sample: Sample, clock: Clock, time: TimeOptions) -> None:
    """Gives the clock its offset; or a note, where the header names a zone that has no single one."""
    labels = [row[i] for i in clock.types for row in (sample.names, sample.units) if i < len(row)]
    label = re.sub(r"\((?=[+\-\u2212]\d\d)", "(UTC", " ".join(labels))
    for name, letters in _IN_FULL.items():
        label = label.replace(name, letters)
    words = [word for word in re.findall(r"[A-Za-z]+", label) if word in _HOURS or word in _UNCLEAR]
    place, universal = _PLACE.search(label), _UNIVERSAL.search(re.sub(r"(?<=[a-z])(?=UTC|GMT)", " ", label))
    if universal and not universal[1]:
        place = place or _UNSIGNED.search(label)
    # As in GMT/BST: a clock that keeps two offsets.
    is_single = not place and not (universal and words and not universal[1])
    if is_single and universal:
        sign, hours, minutes, fraction = universal.groups()
        offset = int(hours or 0) + int(minutes or 0) / 60 + float(fraction or 0)
        clock.utc_offset = offset if sign in (None, "+") else -offset
    elif is_single and len(set(words)) == 1 and words[0] in _HOURS:
        clock.utc_offset = _HOURS[words[0]]
    elif (place or words) and not time.states_offset:
        clock.notes.append(
            f"its header names the zone {place[0] if place else '/'.join(words)}, but the stamps were read as the "
            "site's standard time; set the stream's `time.zone` or `time.utc_offset`"
        )
