"""Campbell Scientific's binary tables: TOB1, TOB2 and TOB3. Columns are those of their TOA5 conversions."""

import csv
import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from fluxkit.errors import FluxkitError, UnreadableFileError
from fluxkit.readers.formats.campbell_frames import Framing, RecordPlaces
from fluxkit.readers.formats.campbell_types import Field, fields_of, moments
from fluxkit.readers.formats.flux_tables.campbell import describe_if_campbell
from fluxkit.readers.options import ReadOptions
from fluxkit.readers.parsing import limits
from fluxkit.readers.parsing.archives import CutShortError
from fluxkit.readers.parsing.content import Content
from fluxkit.readers.parsing.lines import decode
from fluxkit.readers.parsing.time.finding import untimed_clock
from fluxkit.readers.parsing.time.sample import Sample
from fluxkit.readers.parsing.values import MISSING_NUMBERS, blank_missing
from fluxkit.readers.table import Column, Rows, Table

_BATCH_BYTES = 8 * 2**20
_NANOSECONDS_IN = {"NSEC": 1, "USEC": 10**3, "MSEC": 10**6, "SEC": 10**9, "MIN": 60 * 10**9, "HR": 3600 * 10**9}
_NANOSECONDS_IN |= {"HOUR": _NANOSECONDS_IN["HR"], "DAY": 24 * _NANOSECONDS_IN["HR"]}
_STAMP_COLUMN, _RECORD_COLUMN = Column("TIMESTAMP", "TS", is_text=True), Column("RECORD", "RN")


def recognises(version: int, content: Content) -> bool:
    return content.head(6) == b'"TOB%d"' % version


@dataclass(frozen=True)
class _BinaryHeader:
    lines: list[list[str]]
    size: int
    fields: list[Field]
    columns: list[Column]

    @property
    def record_size(self) -> int:
        return sum(field.dtype.itemsize for field in self.fields)


def open_tob1(content: Content, options: ReadOptions) -> Table:
    """Five header lines, then records of one length."""
    header = _header(content, 5)
    by_name = {column.name: field for column, field in zip(header.columns, header.fields, strict=True)}
    kept = [i for i, column in enumerate(header.columns) if column.name not in ("SECONDS", "NANOSECONDS")]
    columns, fields = [header.columns[i] for i in kept], [header.fields[i] for i in kept]
    if "SECONDS" in by_name:
        find = partial(_stamped_records, by_name, header.record_size)
        return _table("tob1", content, options, header, [_STAMP_COLUMN, *columns], [None, *fields], find)

    def count_rows() -> int:
        return sum(len(data) // header.record_size for data in _batches(content, header.size, header.record_size, []))

    clock = untimed_clock(Sample(content.path, [], [], ".", lambda _: (), count_rows), options)
    table = _table("tob1", content, options, header, columns, [*fields], partial(_records, header.record_size), clock)
    table.stamp, table.interval, table.time_columns = clock.stamp, options.interval, ()
    return table


def open_framed(version: int, content: Content, options: ReadOptions) -> Table:
    """Six header lines, then frames. TOB2's have no record numbers."""
    header = _header(content, 6)
    try:
        _, interval, frame_size, _, validation, tick, *_ = header.lines[1]
        framing = Framing(
            int(frame_size),
            12 if version == 3 else 8,
            header.record_size,
            int(validation) & 0xFFFF,
            _nanoseconds(interval),
            _nanoseconds(tick.upper().removeprefix("SEC")),
        )
        if framing.per_frame < 1 or framing.frame_size > limits.LINE_BYTES or not 0 < framing.tick <= 10**9:
            raise ValueError("its frame size or time unit is impossible")
    except (ValueError, KeyError) as error:
        raise _damaged_header(content, str(error)) from None
    added = [_STAMP_COLUMN, _RECORD_COLUMN][: version - 1]
    fields = [*[None] * len(added), *header.fields]
    table = _table(f"tob{version}", content, options, header, added + header.columns, fields, framing)
    table.interval = framing.interval / 1e9 or None
    return table


def _nanoseconds(text: str) -> int:
    if not (match := re.fullmatch(r"\s*(\d{0,6})\s*([A-Z]+)\s*", text.upper())):
        raise ValueError(f'"{text[:20]}" is no length of time')
    return int(match[1] or 1) * _NANOSECONDS_IN[match[2]]


def _header(content: Content, count: int) -> _BinaryHeader:
    lines = content.head().split(b"\n", count)
    if len(lines) <= count:
        lines = content.head(limits.HEADER_BYTES).split(b"\n", count)
    if len(lines) <= count:
        raise _damaged_header(content, "it is cut short")
    try:
        rows = [next(csv.reader([decode(line).strip()]), []) for line in lines[:count]]
        names, units, _, types = rows[-4:]
        if not 0 < len(names) == len(units) == len(types) <= limits.COLUMNS:
            raise FluxkitError("its names, units and types do not pair up")
        fields = fields_of(types)
    except (csv.Error, FluxkitError) as error:
        raise _damaged_header(content, str(error)) from None
    columns = [Column(name, unit or None, f.is_text) for name, unit, f in zip(names, units, fields, strict=True)]
    return _BinaryHeader(rows, sum(map(len, lines[:count])) + count, fields, columns)


def _damaged_header(content: Content, cause: str) -> UnreadableFileError:
    return UnreadableFileError(
        f"{content.path}: its header is unusable ({cause}); copy it again, or convert it to TOA5"
    )


def _records(size: int, data: bytes) -> RecordPlaces:
    return RecordPlaces(np.arange(len(data) // size) * size, None)


def _stamped_records(fields: dict[str, Field], size: int, data: bytes) -> RecordPlaces:
    """TOB1 has no frames, so after lost bytes all is noise. A sound record follows on from its neighbours."""
    starts = _records(size, data).starts
    seconds, nanoseconds, numbers = (
        fields[name].decode(data, starts) if name in fields else np.zeros(len(starts))
        for name in ("SECONDS", "NANOSECONDS", "RECORD")
    )
    timely = (seconds > 0) & (seconds < 2**32) & (nanoseconds >= 0) & (nanoseconds < 1e9)
    if "RECORD" in fields:
        follows = np.diff(numbers) == 1
    else:
        follows = (np.abs(np.diff(seconds)) <= 86_400) & (np.diff(seconds) + np.diff(nanoseconds) / 1e9 > 0)
    linked = np.concatenate([[False], follows & timely[1:] & timely[:-1], [False, True]])
    # A record that nothing follows may hold the damage itself, unless a sound run starts straight after it.
    is_last = np.arange(len(starts)) == len(starts) - 1
    sound = linked[1:-1] | (linked[:-2] & (linked[2:] | is_last)) | (timely & (len(starts) == 1))
    is_padding = (seconds == 0) & (numbers == 0)
    return RecordPlaces(
        starts[sound], moments(seconds[sound], nanoseconds[sound]), None, int((~sound & ~is_padding).sum())
    )


def _batches(content: Content, skip: int, unit: int, notes: list[str]) -> Iterator[bytes]:
    """The bytes after the header, in whole units."""
    pending = b""
    try:
        for piece in content.pieces(_BATCH_BYTES):
            pending, skip = pending + piece[skip:], max(skip - len(piece), 0)
            if len(pending) >= _BATCH_BYTES + 3 * unit:
                # Some are held back, so that the last batch is long enough to judge its records.
                whole = (len(pending) // unit - 2) * unit
                yield pending[:whole]
                pending = pending[whole:]
    except CutShortError:
        pending += b"" if len(pending) % unit else b"?"
    if len(pending) >= unit:
        yield pending
    note = "is cut short, and its records were read up to the cut; copy it again if the rest exists"
    if pending[len(pending) // unit * unit :].strip(b"\0\xff") and note not in notes:
        notes.append(note)


def _table(
    format: str,
    content: Content,
    options: ReadOptions,
    header: _BinaryHeader,
    columns: list[Column],
    fields: Sequence[Field | None],
    finder: Framing | Callable[[bytes], RecordPlaces],
    clock: Any = None,
) -> Table:
    """A column without a field is the stamp or the record number, which the frames give."""
    find, unit = (finder.records, finder.frame_size) if isinstance(finder, Framing) else (finder, header.record_size)
    codes = [*MISSING_NUMBERS, *(code for code in options.missing if not isinstance(code, str))]
    notes: list[str] = []

    def numbers_of(position: int, data: bytes, records: RecordPlaces) -> NDArray[np.float64]:
        field = fields[position]
        if columns[position].is_text:
            return np.full(len(records.starts), np.nan)
        values = field.decode(data, records.starts) if field else np.array(records.numbers)
        blank_missing(values, codes)
        return values

    def rows(numbers: Sequence[int], texts: Sequence[int] = ()) -> Iterator[Rows]:
        passed = 0
        for data in _batches(content, header.size, unit, notes):
            records = find(data)
            values = {i: numbers_of(i, data, records) for i in numbers}
            values |= {i: field.decode(data, records.starts) for i in texts if (field := fields[i])}
            row_numbers = range(passed, passed := passed + len(records.starts))
            yield Rows(
                clock.read({}, row_numbers, ".") if records.time is None else records.time, values, records.damaged
            )

    table = Table(content.path, format, columns, rows, "end", notes=notes, time_columns=(0,), rows_with_text=rows)
    describe_if_campbell(table)
    return table
