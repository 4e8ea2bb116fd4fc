"""The zone and the calendar of a NetCDF time, which libraries read in different ways or pass over."""

import re
from typing import NamedTuple

import xarray as xr

REAL_CALENDARS = ("standard", "gregorian", "proleptic_gregorian")

_SINCE = re.compile(
    r"(?P<start>\s*\w+ since\s+\d+-\d\d?-\d\d?(?:[T ]\s*\d\d?(?::\d\d?){0,2}(?:\.\d+)?)?)\s*(?P<zone>.*?)\s*",
    re.IGNORECASE,
)
_OFFSET = re.compile(r"(?:Z|UTC|GMT)? ?(?:(?P<sign>[+-]?)(?P<hours>\d\d?)(?::?(?P<minutes>\d\d))?)?", re.IGNORECASE)


class StatedZone(NamedTuple):
    text: str
    """Empty where the units name none."""
    hours: float | None
    """By which it leads UTC. None for none, and for a name such as CST, which stands for several."""


def take_zones(data: xr.Dataset) -> dict[str, StatedZone]:
    """Takes the zone out of the units of each undecoded time, which then decodes to its own wall clock."""
    zones = {}
    for name, variable in data.variables.items():
        if found := _SINCE.fullmatch(str(variable.attrs.get("units", ""))):
            variable.attrs["units"] = found["start"].strip()
            zones[str(name)] = StatedZone(found["zone"], _hours(found["zone"].strip("()")))
    return zones


def _hours(zone: str) -> float | None:
    if not zone or not (found := _OFFSET.fullmatch(zone)):
        return None
    hours = int(found["hours"] or 0) + int(found["minutes"] or 0) / 60
    return -hours if found["sign"] == "-" else hours
