"""Lines to columns, in two ways: fast for lines that are all sound, and tolerant for the rest."""

import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pyarrow as pa
import pyarrow.csv

from fluxkit.readers.parsing.dialect import Dialect
from fluxkit.readers.parsing.header import Row, filled, is_comment
from fluxkit.readers.parsing.lines import decode
from fluxkit.readers.parsing.values import kind_of
from fluxkit.readers.table import folded


@dataclass(frozen=True)
class LineLayout:
    """What a sound line looks like."""

    dialect: Dialect
    width: int
    """The number of columns. Any fields after them must be empty."""
    fewest: int
    """The fields that a line needs. Any columns after them are unnamed and were seen empty."""
    usual: int
    """The fields that most lines have."""
    header: frozenset[tuple[str, ...]]
    """The rows of the header, which come again where files were joined."""
    names: Sequence[str]
    units: Sequence[str] = ()
    units_below: int = 0
    """How many rows below the names the units are; 0 if they are not."""

    def holds(self, row: Row) -> bool:
        """Whether a row has the right number of fields."""
        return len(row) >= self.fewest and filled(row) <= self.width

    def is_remark(self, row: Row) -> bool:
        """Whether a row is a comment or a line of the header, and so no record at all."""
        return is_comment(row) or tuple(row[: filled(row)]) in self.header

    def is_own_header(self, row: Row) -> bool:
        """Whether a row names this table's columns again."""
        return not self._words.isdisjoint(row) and _folded(row) == _folded(self.names)

    def is_other_header(self, row: Row) -> bool:
        """Whether a row names columns, but not those of this table."""
        if not self._words or not row or (kind_of(row[0]) != "text" and row[0] != "".join(self.names[:1])):
            return False
        names, fields = _folded(self.names), _folded(row)
        if fields == names or any(kind_of(field) == "time" for field in row):
            return False
        # A name may hold a unit, a zone or a serial number, which alone has changed.
        stems = [{re.split(r"[,(\[]", name)[0] for name in line} for line in (names, fields)]
        return len(stems[0] & stems[1]) >= max(min(2, len(names) - 1), 1)

    @cached_property
    def _words(self) -> frozenset[str]:
        return frozenset(name for name in self.names if kind_of(name) == "text")

    def split(self, data: bytes) -> list[list[str]]:
        """The fields of every line that is not blank."""
        return [self.dialect.split(decode(line)) for line in data.splitlines() if line.strip(b" \0\x1a")]


def _folded(row: Row) -> list[str]:
    return [name for field in row if (name := folded(field).lstrip("#/"))]


def parse_fast(
    data: bytes, layout: LineLayout, types: Mapping[int, pa.DataType], decimal: str, missing_words: Iterable[str]
) -> tuple[dict[int, pa.Array], int] | None:
    """The typed columns and their length, or None if any line is amiss."""
    if layout.dialect.delimiter == " " or max(types, default=0) >= layout.usual:
        return None
    surplus = dict.fromkeys(range(layout.width, layout.usual), pa.null())
    named_types = {str(position): kind for position, kind in {**types, **surplus}.items()} or {"0": pa.float64()}
    try:
        table = pyarrow.csv.read_csv(
            pa.BufferReader(data),
            pyarrow.csv.ReadOptions(
                use_threads=False,
                block_size=len(data) + 1,
                column_names=[str(i) for i in range(-layout.dialect.labels, layout.usual)],
            ),
            pyarrow.csv.ParseOptions(delimiter=layout.dialect.delimiter),
            pyarrow.csv.ConvertOptions(
                column_types=named_types,
                include_columns=list(named_types),
                null_values=list(missing_words),
                decimal_point=decimal,
            ),
        )
    except pa.ArrowInvalid:
        return None
    # A stray quote swallows the lines up to the next one without any error.
    if b'"' in data and table.num_rows != _count_lines(data):
        return None
    columns = {position: table[str(position)] for position in types}
    return {i: c.chunk(0) if c.num_chunks == 1 else c.combine_chunks() for i, c in columns.items()}, len(table)


def text_columns(rows: Sequence[Row], positions: Iterable[int]) -> dict[int, pa.Array]:
    """Columns of text, empty where a row is too short."""
    return {i: pa.array([row[i] if i < len(row) else "" for row in rows], pa.string()) for i in positions}


def _count_lines(data: bytes) -> int:
    codes, line_end = np.frombuffer(data, np.uint8), 10 if b"\n" in data else 13
    # In pieces small enough to stay in the processor's cache and the allocator's hands.
    count = sum(int(np.count_nonzero(codes[i : i + 2**16] == line_end)) for i in range(0, len(codes), 2**16))
    return count - 1 if data.startswith(b"\n") else count
