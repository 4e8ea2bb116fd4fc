"""One choice of columns for a whole stream of tables with agreed names, whose files may differ in what they have.

Each file offers its best column for a variable. Left at that, a year without the top soil level would put the second
level into the same series. So where files differ, the stream gets the choice that one file with all columns would.
"""

import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import Any

from pydantic import Field

from fluxkit.errors import FluxkitError
from fluxkit.ingest.config import Stream
from fluxkit.ingest.raw_files import RawFile
from fluxkit.readers.formats.flux_tables.positions import POSITION, Offer, by_sensor
from fluxkit.readers.table import folded
from fluxkit.store.ledger import Ledger

Description = list[dict[str, Any]]
_AGREED_KEYS = {"height", "sensor", "columns", "diagnostics"}
_POSITION = re.compile(rf"_({POSITION})$")


class LaidOutStream(Stream):
    """A stream whose columns were listed here, and not by the user."""

    notes: tuple[str, ...] = ()
    """What its files are to say of that."""
    chosen: Description = Field(default_factory=list, exclude=True)


def takes_files_columns(stream: Stream) -> bool:
    """Whether the files' own description decides any of what is stored."""
    return isinstance(stream, LaidOutStream) or not stream.sensors or not all(one.columns for one in stream.sensors)


def with_one_layout(stream: Stream, files: Sequence[RawFile], ledger: Ledger | None) -> Stream:
    """The stream itself if its files agree; otherwise with its columns listed, as a user might have listed them."""
    if not takes_files_columns(stream):
        return stream
    layouts: list[Description] = []
    for described in _descriptions(stream, files, ledger):
        if not all(map(_has_agreed_names, described)):
            return stream
        if described not in layouts:
            layouts.append(described)
    sensors = [sensor for described in layouts for sensor in described]
    if _agree(sensors):
        return stream

    sources = {(one, _column(source)): source for sensor in sensors for one, source in sensor["columns"].items()}
    offers = [_offer(variable, column) for variable, column in sources]
    chosen = _keeping_stored(by_sensor(offers), files, ledger)
    notes = _of_lost(offers, [offer for held in chosen.values() for offer in held.values()])
    joint = [
        {
            "height": 0,
            "sensor": label,
            "columns": {
                variable: sources.get((variable, offer.column), offer.column) for variable, offer in held.items()
            },
            "diagnostics": _diagnostics(sensors, {offer.column for offer in held.values()}),
        }
        for label, held in chosen.items()
    ]
    settings = dict(stream) | {"sensors": stream.sensors_given(joint), "notes": notes, "chosen": joint}
    return LaidOutStream.model_construct(stream.model_fields_set | {"sensors"}, **settings)


def _keeping_stored(
    chosen: dict[str, dict[str, Offer]], files: Sequence[RawFile], ledger: Ledger | None
) -> dict[str, dict[str, Offer]]:
    """Files that have gone cannot be read again, so their variables keep the columns that were stored from them."""
    if ledger is None:
        return chosen
    stored: dict[str, dict[str, Offer]] = defaultdict(dict)
    for record in ledger.gone({file.name for file in files}):
        for sensor in record.chosen or ledger.descriptions[record.sensors]:
            for variable, source in sensor["columns"].items():
                stored[sensor.get("sensor", "main")][variable] = _offer(variable, _column(source))
    fixed = {variable for held in stored.values() for variable in held}
    for label, held in chosen.items():
        stored[label] |= {variable: offer for variable, offer in held.items() if variable not in fixed}
    return {label: held for label, held in stored.items() if held}


def _of_lost(offers: list[Offer], taken: list[Offer]) -> tuple[str, ...]:
    lost = [offer for offer in offers if offer not in taken]
    if not lost:
        return ()
    instead = [one for one in taken if one.variable in {offer.variable for offer in lost}]
    used, unused = (", ".join(dict.fromkeys(offer.column for offer in these)) for these in (instead, lost))
    return (
        f"the files differ in their columns, and a series holds one throughout, so {used} is used, and not {unused}; "
        "to store both, list `columns`, with a height or a `sensor` label for each",
    )


def _descriptions(stream: Stream, files: Sequence[RawFile], ledger: Ledger | None) -> Iterator[Description]:
    """In the order of the files' names. The ledger spares opening those that it knows, and speaks for those gone."""
    records = ledger.files if ledger else {}
    stored = {name: ledger.descriptions.get(record.sensors, []) for name, record in records.items()} if ledger else {}
    known = [file for file in files if file.name in records and records[file.name].fingerprint == file.fingerprint]
    known = [file for file in known if not records[file.name].error]
    # Other settings, or a corrected reader, may describe the same files in another way.
    if known and _description(known[0], stream) != stored[known[0].name]:
        known = []
    spared = {file.name for file in known}
    to_open = {file.name: file for file in files if file.name not in spared}
    for name in sorted({*stored, *to_open}):
        yield _description(to_open[name], stream) if name in to_open else stored[name]


def _description(file: RawFile, stream: Stream) -> Description:
    try:
        return file.open(stream).description
    except FluxkitError:
        return []  # Reading it will say why.


def _has_agreed_names(sensor: dict[str, Any]) -> bool:
    """Files that tell their own heights or instruments, as a .ghg does, are followed as they change."""
    return sensor.keys() <= _AGREED_KEYS and sensor.get("height") == 0


def _agree(sensors: Description) -> bool:
    """Whether each series has one column in all files, and each variable's series are replicates at one level."""
    columns, kinds = defaultdict(set), defaultdict(set)
    for sensor in sensors:
        label = sensor.get("sensor", "main")
        for variable, source in sensor["columns"].items():
            columns[variable, label].add(folded(_without_unit(_column(source))))
            kinds[variable].add((label == "main", _offer(variable, _column(source)).level))
    return all(len(found) == 1 for found in columns.values()) and all(len(found) == 1 for found in kinds.values())


def _column(source: Any) -> str:
    return str(source["column"] if isinstance(source, dict) else source)


def _without_unit(column: str) -> str:
    return column.partition("(")[0].strip()


def _offer(variable: str, column: str) -> Offer:
    position = _POSITION.search(_without_unit(column))
    return Offer(variable, column, position=position[1] if position else None, rank=1 if "_PI" in column else 0)


def _diagnostics(sensors: Description, columns: set[str]) -> list[dict[str, Any]]:
    found = {one["column"]: one for sensor in sensors for one in sensor.get("diagnostics", ())}
    return [one for column, one in found.items() if column in columns]
