"""What a stream's files, taken together, say of their sensors and their site."""

import datetime as dt
from collections import Counter, defaultdict
from collections.abc import Iterable
from typing import Any

from fluxkit.ingest.config import Stream
from fluxkit.model.equipment.sensors import Cell, Installation, Series, stored_name
from fluxkit.model.site import DISPLACEMENT_PER_CANOPY_HEIGHT
from fluxkit.store.ledger import FileRecord, Ledger

_DATED_SITE_KEYS = ("canopy_height", "displacement_height", "roughness_length")


def _in_order(ledger: Ledger) -> list[FileRecord]:
    stored = [file for file in ledger.files.values() if any(block in ledger.blocks for block in file.runs)]
    return sorted(stored, key=lambda file: file.slots.start)


def installations_of(stream: Stream, ledger: Ledger) -> list[Installation]:
    """The sensors as they stood over time. Files that describe their own may change their story."""
    files = _in_order(ledger)
    told = {key: _by_cell(stream, ledger.descriptions[key]) for key in dict.fromkeys(f.sensors for f in files)}
    stories: dict[Cell, list[tuple[int, list[Installation]]]] = defaultdict(list)
    last_told: dict[Cell, int] = {}
    for file in files:
        slots = file.slots
        for cell, placed in told[file.sensors].items():
            if not stories[cell] or (stories[cell][-1][1] is not placed and stories[cell][-1][1] != placed):
                stories[cell].append((slots.start, placed))
            last_told[cell] = max(slots.stop, last_told.get(cell, slots.stop))

    whole, installations = ledger.slots, []
    for cell, story in stories.items():
        stops = [start for start, _ in story[1:]] + [last_told[cell]]
        for (start, placed), stop in zip(story, stops, strict=True):
            since = ledger.grid.local_moment(start) if start > whole.start else None
            until = ledger.grid.local_moment(stop) if stop < whole.stop else None
            installations += [one.within(since, until) for one in placed]
    return installations


def _by_cell(stream: Stream, described: list[dict[str, Any]]) -> dict[Cell, list[Installation]]:
    cells = defaultdict(list)
    for placed in stream.installations(stream.sensors_given(described)):
        cells[placed.cell].append(placed)
    return cells


def columns_of(stream: Stream, ledger: Ledger) -> dict[str, list[str]]:
    """By `Series.key`, what the raw files call it."""
    columns: dict[str, dict[str, None]] = defaultdict(dict)
    for described in ledger.descriptions.values():
        names = {number: name for one in described for number, name in one.get("names", {}).items()}
        for sensor in stream.sensors_given(described):
            for name, source in sensor.columns.items():
                for height in sensor.height.values():
                    key = Series(stored_name(name), Cell(height, sensor.sensor)).key
                    columns[key][names.get(str(source.column)) or str(source.column)] = None
    return {key: list(names) for key, names in columns.items()}


def site_of(ledger: Ledger) -> dict[str, Any]:
    """The commonest word on each fixed property, and the canopy by date."""
    files = [file for file in _in_order(ledger) if file.site]
    site: dict[str, Any] = {}
    for key in dict.fromkeys(key for file in files for key in file.site):
        if key in _DATED_SITE_KEYS:
            site[key] = _changes(ledger, ((file.slots.start, _length(file.site, key)) for file in files))
        else:
            site[key] = Counter(file.site[key] for file in files if key in file.site).most_common(1)[0][0]
    return site


def _length(site: dict[str, Any], key: str) -> float | None:
    """A file without a displacement height must not inherit one from a taller canopy."""
    if key == "displacement_height" and key not in site and "canopy_height" in site:
        return DISPLACEMENT_PER_CANOPY_HEIGHT * site["canopy_height"]
    return site.get(key)


def _changes(ledger: Ledger, values: Iterable[tuple[int, float | None]]) -> dict[dt.datetime, float]:
    changes: dict[dt.datetime, float] = {}
    latest = None
    for slot, value in values:
        if value is not None and value != latest:
            changes[ledger.grid.local_moment(slot)] = latest = value
    return changes
