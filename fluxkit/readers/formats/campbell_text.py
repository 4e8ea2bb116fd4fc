"""Campbell Scientific's text tables, TOA5 and TOACI1."""

import re
from itertools import islice

from fluxkit.errors import UnreadableFileError
from fluxkit.readers.formats.delimited import text_table
from fluxkit.readers.formats.flux_tables.campbell import describe_if_campbell
from fluxkit.readers.options import ReadOptions
from fluxkit.readers.parsing.content import Content
from fluxkit.readers.parsing.dialect import Dialect
from fluxkit.readers.parsing.header import Header
from fluxkit.readers.parsing.lines import Text, decode, opening
from fluxkit.readers.parsing.values import kind_of
from fluxkit.readers.table import Table, folded

#: The format's name starts a line, and the delimiter follows it. Someone may have typed a title above.
_SIGNATURE = re.compile(r'(?:^|[\r\n])[ "]*(TOA5|TOACI1)[ "]*([,;\t|])', re.IGNORECASE)
_FIRST_NAMES = ("timestamp", "tmstamp", "record")
_MOST_REMARKS = 20


def is_toa5(content: Content) -> bool:
    """Whether a file says that it is TOA5."""
    return _declared_format(content) == "toa5"


def is_toaci1(content: Content) -> bool:
    """Whether a file says that it is TOACI1."""
    return _declared_format(content) == "toaci1"


def open_toa5(content: Content, options: ReadOptions) -> Table:
    """Four header lines: the logger, names, units and processing."""
    return _open(content, options, "toa5", header_lines=4)


def open_toaci1(content: Content, options: ReadOptions) -> Table:
    """Two header lines: the logger and names."""
    return _open(content, options, "toaci1", header_lines=2)


def _declared_format(content: Content) -> str | None:
    match = _SIGNATURE.search(opening(content)[:1024])
    return match[1].lower() if match else None


def _open(content: Content, options: ReadOptions, format: str, header_lines: int) -> Table:
    text = Text(content, options.encoding)
    signatures = ((i, _SIGNATURE.match(decode(line))) for i, line in enumerate(text.head))
    start, signature = next((found for found in signatures if found[1]), (0, None))
    if signature is None or signature[1].lower() != format:
        raise UnreadableFileError(f'{text.path}: does not begin with "{format.upper()}"; leave `format` out')
    dialect = Dialect(options.delimiter or signature[2])
    header = _header(text, dialect, start + 1, header_lines - 1)
    table = text_table(format, text, dialect, header, options)
    table.stamp = table.stamp or "end"  # A logger stamps a record when it stores it.
    describe_if_campbell(table)
    return table


def _header(text: Text, dialect: Dialect, start: int, most: int) -> Header:
    """Up to `most` rows from the names on. People add remarks above them, and delete the rows below them."""
    numbered = ((i, line) for i, line in enumerate(text.head) if i >= start and line.strip(b" \r\n"))
    rows: list[tuple[int, list[str]]] = []
    for index, line in islice(numbered, _MOST_REMARKS + most):
        row = dialect.split(decode(line))
        if kind_of(row[0]) in ("time", "number"):
            break
        rows.append((index, row))
    first = next((n for n, (_, row) in enumerate(rows) if folded(row[0]) in _FIRST_NAMES), 0)
    rows = rows[first : first + most]
    if not rows:
        raise UnreadableFileError(f"{text.path}: has no line of column names; copy it again, or remove it")
    return Header(rows[0][1], rows[1][1] if len(rows) > 1 else (), rows[-1][0] + 1)
