"""Finds the names, the units and the first record among rows of fields, from text or from a workbook."""

import re
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import TypeVar

from fluxkit.readers.parsing.values import kind_of
from fluxkit.readers.table import Column

Row = Sequence[str]
T = TypeVar("T")

_TIME_NAME = re.compile(r"(date|time|tmstamp|datum|zeit|fecha|year|doy)|.*(time|date|stamp)$", re.IGNORECASE)
_UNIT = re.compile(
    r"\[.*\]|\(.*\)|.*[/%°^].*|.*[a-z]-[123].*|deg.*|celsius|kelvin|percent|unitless"
    r"|\*?[ckf]|[hk]?pa|mb(ar)?|[mc]?m|m?v|volts?|pp[mbt]v?|s|-+",
    re.IGNORECASE,
)
_BRACKETED = re.compile(r".*(?:\((.+)\)|\[(.+)\])")
#: As in "Temp, °C (LGR S/N: 1234, SEN S/N: 1234, LBL: soil)". Events have no unit.
_HOBO_NAME = re.compile(r"[^,(]*(?:, ([^,]*?))? ?\((?:LGR|SEN) S/N: .*\)")
#: As in "Rain (S-RGB 1234:5678-1), mm, Site".
_HOBOLINK_NAME = re.compile(r"[^,(]*\([^()]*\d:\d[^()]*\), ?([^,]+),.*")


@dataclass(frozen=True)
class Header:
    """The top of a table. A table without names or units has none here."""

    names: Row
    units: Row
    body: int
    """The index of the row after the header."""


def spread(rows: Sequence[T], count: int = 6) -> Sequence[T]:
    """A few rows from the later half, which is past any header."""
    if len(rows) <= 2 * count:
        return rows[len(rows) // 2 :]
    return rows[len(rows) // 2 :: len(rows) // (2 * count)]


def filled(row: Row) -> int:
    """The length of a row without its trailing empty fields."""
    length = len(row)
    while length and not row[length - 1]:
        length -= 1
    return length


def is_comment(row: Row) -> bool:
    """Whether a row is a remark, which may stand anywhere."""
    return bool(row) and row[0].startswith(("#", "//")) and row[0].upper() != "#N/A"


def is_time_name(name: str) -> bool:
    """Whether a column's name suggests that it holds dates or times."""
    return bool(_TIME_NAME.match(name))


def find_header(rows: Iterable[Row], later: Sequence[Row]) -> Header | None:
    """The header of `rows`, judged against a few `later` ones. None if no row looks like a record."""
    records = [row for row in later if not is_comment(row) and _count(row, "number", "time")]
    if not records:
        return None
    widths = Counter(map(len, records))
    width = max(widths, key=lambda length: widths[length] * length)
    records = [row for row in records if len(row) == width]
    kinds = [Counter(map(kind_of, column)) for column in zip(*records, strict=True)]
    stamps = [i for i, kind in enumerate(kinds) if kind["time"] > len(records) / 2]
    values = [i for i, kind in enumerate(kinds) if kind["text"] <= len(records) / 2]
    used = max(map(filled, records))

    above: list[Row] = []
    for row in rows:
        if _is_record(row, stamps, values, used):
            break
        above.append(row)
    else:
        return None

    at = _names_row(above, width, used)
    if at is None:
        # Rows of numbers above the first sound record are damaged records, which must be counted.
        # So must rows without a value: where the file has no stamps, each takes up an interval.
        body = len(above)
        while body and (_holds_values(above[body - 1]) or not _count(above[body - 1], "text")):
            body -= 1
        return Header((), (), body)
    names = [above[at][0].lstrip("#/ ") if is_comment(above[at]) else above[at][0], *above[at][1:]]
    body = next((i for i in range(at + 1, len(above)) if _holds_values(above[i])), len(above))
    units = [row for row in above[at + 1 : body] + above[:at][-1:] if _is_units(row, used)]
    return Header(names, units[0] if units else (), body)


def columns_of(header: Header, records: Sequence[Row], width: int) -> list[Column]:
    """The columns, with units from the units row or else from the name."""
    columns = []
    for i in range(width):
        name = header.names[i] if i < len(header.names) else ""
        units = header.units[i] if i < len(header.units) else ""
        if len(name) < 200 and (not header.units or (units in ("", "-") and _HOBO_NAME.fullmatch(name))):
            units = _unit_in(name)
        kinds = [kind_of(row[i]) for row in records if i < len(row)]
        is_text = kinds.count("text") + kinds.count("time") > kinds.count("number")
        columns.append(Column(name, units or None, is_text))
    return columns


def _unit_in(name: str) -> str:
    if match := _HOBO_NAME.fullmatch(name):
        return match[1] or ""
    if match := _HOBOLINK_NAME.fullmatch(name):
        return match[1]
    if match := _BRACKETED.fullmatch(name):
        return match[2] or (match[1] if _UNIT.fullmatch(match[1]) else "")
    _, comma, last = name.rpartition(", ")
    return last if comma and _UNIT.fullmatch(last) else ""


def is_hobo(header: Header) -> bool:
    """Whether a header is that of an export from Onset's HOBOware."""
    return any(len(name) < 200 and _HOBO_NAME.fullmatch(name) for name in header.names)


def _count(row: Row, *kinds: str) -> int:
    return sum(kind_of(field) in kinds for field in row)


def _holds_values(row: Row) -> bool:
    return not is_comment(row) and _count(row, "number", "time") >= max(_count(row, "text"), 1)


def _is_record(row: Row, stamps: Sequence[int], values: Sequence[int], used: int) -> bool:
    if len(row) < used or is_comment(row):
        return False
    if stamps:
        return kind_of(row[stamps[0]]) == "time" and (used == 1 or filled(row) > 1)
    fields = [row[i] for i in values if i < len(row)]
    if is_time_name(row[0]) and 0 in values:  # The other names may be numbers, such as heights.
        return False
    nans = sum(field.lower() == "nan" for field in fields)
    return _count(fields, "number") + nans > _count(fields, "text")


def _names_row(above: Sequence[Row], width: int, used: int) -> int | None:
    """The row that names the columns. Titles and group headings leave most fields empty."""

    def may_be_names(row: Row) -> bool:
        count = _count(row, "text", "number", "time")
        if count < max(min(used - 1, 0.7 * used), 1) or (len(row) == 1 and used > 1):
            return False
        return not _holds_values(row) or (kind_of(row[0]) == "text" and not re.search(r"\d", row[0]))

    def merit(index: int) -> tuple[bool, ...]:
        row = above[index]
        return (
            filled(row) >= used,
            not is_comment(row),
            any(is_time_name(field) and ":" not in field for field in row),
            not _is_units(row, used),
            len(row) == width,
            not _count(row, "number", "time"),
        )

    return max((i for i, row in enumerate(above) if may_be_names(row)), key=merit, default=None)


def _is_units(row: Row, used: int) -> bool:
    fields = [field for field in row if field]
    units = sum(len(field) < 24 and bool(_UNIT.fullmatch(field)) for field in fields)
    return len(row) >= used and units >= max(len(fields) / 3, 1)
