"""Delimited text in general, and the table that every text format builds once it has found its header."""

from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from itertools import islice
from pathlib import Path

from fluxkit.errors import UnreadableFileError
from fluxkit.readers.formats.flux_tables import describe_if_known
from fluxkit.readers.options import ReadOptions
from fluxkit.readers.parsing import limits
from fluxkit.readers.parsing.content import Content
from fluxkit.readers.parsing.dialect import Dialect, find_delimiter
from fluxkit.readers.parsing.fields import LineLayout
from fluxkit.readers.parsing.header import Header, Row, columns_of, filled, find_header, is_comment, is_hobo, spread
from fluxkit.readers.parsing.header_file import header_from_file
from fluxkit.readers.parsing.lines import Text, decode, opening
from fluxkit.readers.parsing.records import Body, RecordPass, settle_decimal
from fluxkit.readers.parsing.time.clocks import Clock
from fluxkit.readers.parsing.time.coarse_stamps import spread_out
from fluxkit.readers.parsing.time.finding import find_clock
from fluxkit.readers.parsing.time.sample import Sample
from fluxkit.readers.table import Rows, Table

_FIRST_RECORDS = 6


def recognises(content: Content) -> bool:
    """Whether a file is text."""
    start = opening(content).rstrip("\0")[:512]
    return sum(letter < " " and letter not in "\t\r\n\0" for letter in start) <= max(len(start) / 50, 1)


def open_delimited(content: Content, options: ReadOptions) -> Table:
    """Text with any delimiter, and with or without titles, comments, names and units."""
    text = Text(content, options.encoding)
    lines = [line for line in text.head if line.strip(b" \t\r\n,;") and not line.startswith(b"#")]
    later = [decode(line) for line in spread(lines)]
    # A lone record may be cut before its first delimiter, so then the names have a say too.
    dialect = Dialect(options.delimiter or find_delimiter(later if len(lines) > 2 else [*map(decode, lines)]))
    later_rows = [dialect.split(line) for line in later]
    _check_width(text, max(map(len, later_rows), default=0))
    header = find_header((dialect.split(decode(line)) for line in text.head), later_rows)
    if header is None:
        raise UnreadableFileError(
            f"{text.path}: holds no rows of numbers; check that it is a data file, or set `delimiter`"
        )
    header = _with_species(header, dialect.split(decode(text.head[0])), later_rows)
    table = text_table("csv", text, dialect, header, options)
    if is_hobo(header):
        table.stamp = "end"  # Of the interval that its means and counts cover.
    describe_if_known(table, opening(content))
    return table


def _with_species(header: Header, first_row: Row, later_rows: Sequence[Row]) -> Header:
    """The first line of Aerodyne's .str files ends in a list, as in SPEC:N2O,CH4, of the columns after the time."""
    _, mark, listing = " ".join(first_row).partition("SPEC:")
    if not mark:
        return header
    names = ["time", *listing.replace(",", " ").split()]
    return Header(names if len(names) == max(map(filled, later_rows)) else (), (), 1)


def text_table(
    format: str,
    text: Text,
    dialect: Dialect,
    header: Header,
    options: ReadOptions,
    choose_clock: Callable[[Sample, ReadOptions], Clock] = find_clock,
) -> Table:
    """The table of the records under a header."""
    _check_width(text, len(header.names))
    records = _sample_records(text, dialect, header)
    if options.header_file and not header.names:
        header = header_from_file(Path(options.header_file), options.encoding, text, header, records)
    layout = _layout(text, dialect, header, records)
    records = [row for row in records if layout.holds(row)]
    columns = columns_of(header, records, layout.width)
    decimal = options.decimal or settle_decimal(text, dialect.delimiter, records)
    body = Body(text, header.body, layout, decimal, options)
    names = [column.name for column in columns]
    sample = Sample(text.path, names, records, decimal or ".", body.scan, body.count_rows, header.units)
    clock = choose_clock(sample, options)
    notes = list(clock.notes)

    def rows(numbers: Sequence[int], texts: Sequence[int] = ()) -> Iterator[Rows]:
        return spread_out(RecordPass(body, clock, notes, numbers, texts), options.interval, notes)

    return Table(
        text.path,
        format,
        columns,
        rows,
        stamp=clock.stamp,
        interval=None if clock.types else options.interval,
        utc_offset=clock.utc_offset,
        notes=notes,
        time_columns=tuple(clock.types),
        rows_with_text=rows,
    )


def _sample_records(text: Text, dialect: Dialect, header: Header) -> list[Row]:
    """The first records and some later ones. A last line that may be cut is used only if it is alone."""
    lines = text.head[header.body :]
    if len(lines) > 1 and not lines[-1].endswith((b"\n", b"\r")):
        lines.pop()

    def records(lines: Sequence[bytes]) -> Iterator[Row]:
        rows = (dialect.split(decode(line)) for line in lines)
        return (row for row in rows if any(row) and not is_comment(row))

    sample = [*islice(records(lines), _FIRST_RECORDS), *records(spread(lines[2 * _FIRST_RECORDS :]))]
    if not sample:
        raise UnreadableFileError(f"{text.path}: has a header but no records; copy it again, or remove it")
    return sample


def _layout(text: Text, dialect: Dialect, header: Header, records: Sequence[Row]) -> LineLayout:
    usual = Counter(map(len, records)).most_common(1)[0][0]
    used = max(filled(row) for row in records if len(row) == usual)
    named = filled(header.names)
    # Without names, a column that is empty in the sample may still hold values later.
    width = max(named, min(used, len(header.names))) if named else usual
    above = [dialect.split(decode(line)) for line in text.head[: header.body] if line.strip()]
    rows_at = [i for i, row in enumerate(above) if row[1:] in (list(header.names[1:]), list(header.units[1:]))]
    layout = LineLayout(
        dialect,
        width,
        fewest=width if named else used,
        usual=max(usual, width) if named else usual,
        header=frozenset(tuple(row[: filled(row)]) for row in above if any(row)),
        names=header.names,
        units=header.units,
        units_below=rows_at[-1] - rows_at[0] if rows_at and above[rows_at[-1]] == list(header.units) else 0,
    )
    if not any(map(layout.holds, records)):
        raise UnreadableFileError(
            f"{text.path}: its header names {named} columns but its rows have {usual} fields; "
            "correct the header, or set `delimiter`"
        )
    return layout


def _check_width(text: Text, width: int) -> None:
    if width > limits.COLUMNS:
        raise UnreadableFileError(
            f"{text.path}: has {width} columns, more than the limit of {limits.COLUMNS}; "
            "export only those you need, with one record a line"
        )
