"""Column names, and perhaps units, that are kept in a file of their own."""

from collections import Counter
from collections.abc import Sequence
from pathlib import Path

from fluxkit.errors import UnreadableFileError
from fluxkit.readers.parsing.content import Content
from fluxkit.readers.parsing.dialect import Dialect
from fluxkit.readers.parsing.header import Header, Row, filled, find_header
from fluxkit.readers.parsing.lines import Text, decode


def header_from_file(path: Path, encoding: str | None, text: Text, own: Header, records: Sequence[Row]) -> Header:
    """The header for a table that has none. The number of its columns tells how the file is laid out."""
    usual = Counter(map(len, records)).most_common(1)[0][0]
    records = [row for row in records if len(row) == usual]
    widths = range(max(map(filled, records)), usual + 1)
    lines = [line for line in map(decode, Text(Content(path), encoding).head) if line.strip()]
    tables = [[Dialect(mark).split(line) for line in lines] for mark in ",\t;| "]
    for rows in tables:
        above = [row for row in rows if row[:1] != ["TOA5"]]
        if (found := find_header([*above, *records], records)) and filled(found.names) in widths:
            return Header(found.names, found.units, own.body)
    # A line for each column: its name, and perhaps its unit.
    lines = [line for line in lines if not line.startswith("#")]
    if len(lines) in widths:
        mark = next((mark for mark in "\t;," if any(mark in line for line in lines)), ",")
        names, units = zip(*([*Dialect(mark).split(line), ""][:2] for line in lines), strict=True)
        return Header(names, units if any(units) else (), own.body)
    raise UnreadableFileError(
        f"{text.path}: has {widths[0]} columns, but its `header_file` {path.name} does not name that many; "
        "give a name for each, in one row or one to a line"
    )
