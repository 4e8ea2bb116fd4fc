"""Reads the records of delimited text: the good ones as numbers, and a count of the rest."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from fluxkit.errors import SettingNeededError
from fluxkit.model.units import Linear, conversion, normalise
from fluxkit.readers.options import ReadOptions
from fluxkit.readers.parsing.fields import LineLayout, parse_fast, text_columns
from fluxkit.readers.parsing.header import Row, filled
from fluxkit.readers.parsing.lines import Block, Text
from fluxkit.readers.parsing.time.clocks import Clock, Columns
from fluxkit.readers.parsing.values import (
    MISSING_NUMBERS,
    MISSING_WORDS,
    blank_missing,
    decimal_marks,
    is_whole,
    kind_of,
    to_numbers,
)
from fluxkit.readers.table import Rows

#: Text in one batch. A usual file fits in one, so its checksum is verified before any row is handed on.
BATCH_BYTES = 32 * 2**20
#: A block that fails is tried again in parts of this size, so that one bad line slows few others.
_RETRY_BYTES = 2**16
_RECENT_BYTES = 2**14
_GLANCE_BYTES = 2**18


@dataclass(frozen=True)
class Body:
    """The records of a text file, and how they are written."""

    text: Text
    first_line: int
    layout: LineLayout
    decimal: str | None
    """None while no number has shown it."""
    options: ReadOptions

    def blocks(self, most: int | None = None) -> Iterator[Block]:
        """The lines after the header."""
        return self.text.blocks(self.first_line, most)

    def scan(self, position: int) -> Iterator[pa.Array]:
        """One column as text."""
        for block in self.blocks():
            fast = parse_fast(block.data, self.layout, {position: pa.string()}, ".", ())
            yield (fast[0] if fast else text_columns(self.layout.split(block.data), [position]))[position]

    def count_rows(self) -> int:
        """The number of records, sound or damaged."""
        return sum(not self.layout.is_remark(row) for b in self.blocks() for row in self.layout.split(b.data))


def settle_decimal(text: Text, delimiter: str, rows: Sequence[Row]) -> str | None:
    """The decimal mark that these rows show, if any."""
    fields = [field for row in rows for field in row]
    if not any("," in field for field in fields):
        return "." if any("." in field and kind_of(field) == "number" for field in fields) else None
    proven, doubtful = decimal_marks(fields)
    if proven or not doubtful:
        return proven
    if delimiter == ";":  # Semicolons are what spreadsheets use where the comma is the decimal mark.
        return ","
    raise SettingNeededError(
        f'{text.path}: the comma in "{doubtful}" may mark decimals or thousands; set `decimal` to "," or "."'
    )


class RecordPass:
    """One pass over the records."""

    def __init__(
        self, body: Body, clock: Clock, notes: list[str], numbers: Sequence[int], texts: Sequence[int] = ()
    ) -> None:
        self._body, self._layout, self._clock, self._notes = body, body.layout, clock, notes
        self._numbers, self._texts = list(dict.fromkeys(numbers)), texts
        self._decimal = body.decimal
        missing = body.options.missing
        self._words = MISSING_WORDS | {code for code in missing if isinstance(code, str)}
        self._codes = [*MISSING_NUMBERS, *(code for code in missing if not isinstance(code, str))]
        self._types = dict.fromkeys(numbers, pa.float64()) | clock.types | dict.fromkeys(texts, pa.string())
        for position in numbers:
            if pa.types.is_timestamp(self._types[position]):
                self._types[position] = pa.string()
        self._rows_passed = 0
        self._columns_changed = False
        self._rows_to_units = 0
        self._conversions: dict[int, Linear] = {}
        self._recent = b""

    def __iter__(self) -> Iterator[Rows]:
        pending: list[Rows] = []
        size = 0
        # Stamps alone are wanted for a quick look.
        is_glance = not (self._numbers or self._texts)
        for block in self._body.blocks(_GLANCE_BYTES if is_glance else None):
            if size >= (1 if is_glance else BATCH_BYTES):
                yield self._joined(pending)
                pending, size = [], 0
            if block.terminated:
                pending += self._read_lines(block.data)
                self._recent = (self._recent + block.data[-_RECENT_BYTES:])[-_RECENT_BYTES:]
            else:
                pending.append(self._read_last_line(block))
            size += len(block.data)
        if pending:
            yield self._joined(pending)

    def _read_lines(self, data: bytes) -> list[Rows]:
        if rows := self._read_fast(data):
            return [rows]
        batches: list[Rows] = []
        for part in _parts(data):
            rows = self._read_fast(part)
            batches += [rows] if rows else map(self._read_tolerantly, self._sections(self._layout.split(part)))
        return batches

    def _sections(self, rows: Sequence[Row]) -> Iterator[Sequence[Row]]:
        """The rows between headers, as where files were joined. Each header takes effect once those above are read."""
        start = 0
        for number, row in enumerate(rows):
            self._rows_to_units -= 1
            if self._columns_changed:
                break
            if self._rows_to_units == 0 and not any(kind_of(field) == "time" for field in row):
                yield rows[start:number]
                start = number + 1
                self._take_units(row)
            elif self._layout.is_own_header(row):
                self._rows_to_units = self._layout.units_below
            elif tuple(row[: filled(row)]) not in self._layout.header and self._layout.is_other_header(row):
                yield rows[start:number]
                start, self._columns_changed = number, True
                self._note("has a second header with other columns, after which nothing was read; split the file there")
        yield rows[start:]

    def _take_units(self, units: Row) -> None:
        self._conversions = {}
        for position, (name, first, now) in enumerate(zip(self._layout.names, self._layout.units, units, strict=False)):
            if position not in self._numbers or now in (first, ""):
                continue
            change = f'a second header changes the unit of "{name}" from "{first}" to "{now}"'
            if not first:
                self._note(f"{change}; if the unit that you gave holds only above it, split the file there")
                continue
            try:
                to_first = conversion(now, normalise(first))
            except ValueError:
                to_first = None
            # A column of temperatures may hold differences, which take no zero point.
            if to_first is None or to_first.offset:
                self._conversions[position] = Linear(np.nan)
                self._note(f"{change}, so it is empty from there on; split the file there")
            elif to_first != Linear():
                self._conversions[position] = to_first
                self._note(f"{change}, and the values below it were converted")

    def _read_fast(self, data: bytes) -> Rows | None:
        if self._columns_changed or self._rows_to_units > 0:
            return None
        parsed = parse_fast(data, self._layout, self._types, self._decimal or ".", self._words)
        if parsed is None or (not self._clock.types and b"#" in data):  # A comment must not count as a row.
            return None
        columns, count = parsed
        time = self._stamps(columns, count)
        if np.isnat(time).any():
            return None
        self._rows_passed += count
        return self._convert(columns, time, slice(None))

    def _read_tolerantly(self, rows: Sequence[Row]) -> Rows:
        # Without stamps a row of empty fields still takes up its interval.
        rows = [row for row in rows if (any(row) or not self._clock.types) and not self._layout.is_remark(row)]
        sound = np.array([not self._columns_changed and self._layout.holds(row) for row in rows], bool)
        if self._decimal is None:
            self._decimal = settle_decimal(self._body.text, self._layout.dialect.delimiter, rows)
        columns = text_columns(rows, self._types)
        time = self._stamps(columns, len(rows))
        self._rows_passed += len(rows)
        sound &= ~np.isnat(time)
        if not sound.all() and not self._clock.types:
            self._note("has damaged lines and no stamps, so the rows after them may be misplaced; check those lines")
        return replace(self._convert(columns, time, sound), damaged_rows=int((~sound).sum()))

    def _read_last_line(self, block: Block) -> Rows:
        """A line that nothing ends may have been cut anywhere, even inside a number."""
        rows = self._layout.split(block.data)
        row = rows[-1] if rows else []
        last, lost = len(row) - 1, 0
        if block.cut or (row and len(row) < self._layout.fewest and not self._layout.is_remark(row)):
            self._note("is cut short, and its rows were read up to the cut; copy it again if the rest exists")
            if not self._clock.types and self._clock.stamp != "start":
                self._note("is timed from its end, which is lost, so its rows are placed too late; leave it out")
        if self._layout.holds(row) and last in self._types and not self._ends_whole(block, row):
            lost = 0 if last in self._clock.types else 1
            row[last] = ""
            self._note(
                "ends without a line break, so its last field may be cut and was not used; "
                "if it is whole, add the line break"
            )
        result = self._read_tolerantly(rows)
        columns = result.damaged_columns | ({last} if lost and len(result.time) else set())
        return replace(result, damaged_values=result.damaged_values + lost * len(result.time), damaged_columns=columns)

    def _ends_whole(self, block: Block, row: Row) -> bool:
        if block.data.endswith(b'"') and block.data.count(b'"') % 2 == 0:
            return True
        if block.cut:
            return False
        if "TIMESTAMP_END" in self._layout.names[1:2] and row[1].endswith("01010000"):
            return True  # The networks' downloads end so, with their last year's last period.
        if row[-1] not in ("", "-", ".") and row[-1] in {*self._words, *(f"{c:g}" for c in self._codes)}:
            return True
        # Fields that are padded to one width show it, whatever their digits.
        delimiter = self._layout.dialect.delimiter.encode()
        ends = [line.rpartition(delimiter)[2] for line in (*self._recent.splitlines()[1:], block.data)]
        if len(ends) > 2 and ends[-1].startswith(b" ") and len(set(map(len, ends))) == 1:
            return True
        recent = self._layout.split(self._recent)
        if len(self._recent) == _RECENT_BYTES:
            recent = recent[1:]  # The first row has lost its start.
        earlier = [other[len(row) - 1] for other in recent if len(other) >= len(row)]
        return "" in earlier if not row[-1] else is_whole(row[-1], earlier)

    def _stamps(self, columns: Columns, count: int) -> NDArray[np.datetime64]:
        return self._clock.read(columns, range(self._rows_passed, self._rows_passed + count), self._decimal or ".")

    def _convert(self, columns: Columns, time: NDArray[np.datetime64], keep: slice | NDArray[np.bool_]) -> Rows:
        values, damaged = {}, {}
        for position in self._numbers:
            numbers, garbled = to_numbers(
                columns[position], self._decimal or ".", self._words, certain=bool(self._body.options.decimal)
            )
            values[position] = numbers[keep]
            if position in self._conversions:
                blank_missing(logged := values[position].copy(), self._codes)
                values[position] = self._conversions[position](logged)
            damaged[position] = int(np.count_nonzero(garbled[keep]))
        for position in self._texts:
            values[position] = np.strings.strip(columns[position].to_numpy(zero_copy_only=False)[keep].astype("T"))
        return Rows(time[keep], values, 0, sum(damaged.values()), frozenset(filter(damaged.get, damaged)))

    def _joined(self, parts: Sequence[Rows]) -> Rows:
        rows = Rows.joined(parts)
        for position in self._numbers:
            blank_missing(rows.values[position], self._codes)
        return rows

    def _note(self, note: str) -> None:
        if note not in self._notes:
            self._notes.append(note)


def _parts(data: bytes) -> Iterator[bytes]:
    line_end, start = b"\n" if b"\n" in data else b"\r", 0
    while start < len(data):
        end = data.find(line_end, start + _RETRY_BYTES) + 1 or len(data)
        yield data[start:end]
        start = end
