"""Excel workbooks. A sheet is turned into delimited text, so that headers and times are found in one way."""

import csv
import datetime as dt
import io
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from fluxkit.errors import FluxkitError, SettingNeededError, UnreadableFileError, as_yaml, suggestion
from fluxkit.readers.formats.delimited import open_delimited
from fluxkit.readers.options import ReadOptions
from fluxkit.readers.parsing import limits
from fluxkit.readers.parsing.content import Content, Rewritten
from fluxkit.readers.table import Table, folded

_MOST_ROWS = 2**20
_AS_WRITTEN = {"delimiter": "\t", "encoding": None}


def recognises(content: Content) -> bool:
    return any(member.name == "xl/workbook.xml" for member in content.members)


def open_excel(content: Content, options: ReadOptions) -> Table:
    """Formulas give the values that Excel last computed."""
    if sum(member.size for member in content.members) > limits.WORKBOOK_BYTES:
        most = limits.WORKBOOK_BYTES // 2**20
        raise UnreadableFileError(
            f"{content.path}: unpacks to over {most} MB, the limit for a workbook; save it as CSV"
        )
    with _workbook(content) as book:
        names = [sheet.title for sheet in book.worksheets]
        text = _as_text(_rows(book[_chosen(content, book, options.sheet)], content))
    if not text.strip():
        raise UnreadableFileError(
            f"{content.path}: the sheet is empty; set `sheet` to one of {', '.join(map(as_yaml, names))}"
        )
    table = open_delimited(Rewritten(content, lambda: iter([text])), options.model_copy(update=_AS_WRITTEN))
    table.format = "excel"
    return table


@contextmanager
def _workbook(content: Content) -> Iterator[Any]:
    import openpyxl  # Slow to load, and rarely needed.

    try:
        with content.path.open("rb") as file, warnings.catch_warnings():
            warnings.filterwarnings("ignore", module="openpyxl")
            yield openpyxl.load_workbook(file, read_only=True, data_only=True, keep_links=False)
    except FluxkitError:
        raise
    except Exception as error:  # The zip, XML and workbook layers each have their own.
        raise UnreadableFileError(f"{content.path}: is a damaged workbook ({error}); save it again") from error


def _chosen(content: Content, book: Any, wanted: str | int | None) -> str:
    names = [sheet.title for sheet in book.worksheets]
    if wanted is None:
        filled = [sheet.title for sheet in book.worksheets if _holds_numbers(sheet)] or names
        if len(filled) > 1:
            message = (
                f"{content.path}: has several sheets of data; set `sheet` to one of {', '.join(map(as_yaml, filled))}"
            )
            raise SettingNeededError(message, ("sheet", filled))
        return filled[0]
    if matching := [name for name in names if folded(name) == folded(str(wanted))]:
        return matching[0]
    if isinstance(wanted, int) and 1 <= wanted <= len(names):
        return names[wanted - 1]
    raise SettingNeededError(f'{content.path}: has no `sheet` "{wanted}"; {suggestion(str(wanted), names)}')


def _holds_numbers(sheet: Any) -> bool:
    sheet.reset_dimensions()
    return any(
        isinstance(field, int | float) for row in sheet.iter_rows(max_row=100, values_only=True) for field in row
    )


def _rows(sheet: Any, content: Content) -> list[tuple[Any, ...]]:
    sheet.reset_dimensions()  # Some programs write a wrong size, which would cut the table short.
    rows, width = [], 0
    for row in sheet.iter_rows(max_row=None, values_only=True):
        rows.append(row)
        width = max(width, len(row))
        if len(rows) > _MOST_ROWS or width * len(rows) > limits.WORKBOOK_FIELDS:
            raise UnreadableFileError(
                f"{content.path}: a sheet spans over {limits.WORKBOOK_FIELDS:,} fields, the limit; save it as CSV"
            )
    return [(*row, *[None] * (width - len(row))) for row in rows if any(field is not None for field in row)]


def _as_text(rows: list[tuple[Any, ...]]) -> bytes:
    columns = [_spelt(column) for column in zip(*rows, strict=True)]
    while columns and not any(columns[-1]):
        columns.pop()
    text = io.StringIO()
    csv.writer(text, delimiter="\t", lineterminator="\n").writerows(zip(*columns, strict=True))
    return text.getvalue().encode(errors="replace")


def _spelt(column: tuple[Any, ...]) -> list[str]:
    has_hours = any(isinstance(field, dt.datetime) and field.time() != dt.time() for field in column)

    def spell(field: Any) -> str:
        if isinstance(field, dt.datetime):
            return field.isoformat(" ", "milliseconds") if has_hours else field.date().isoformat()
        if isinstance(field, dt.timedelta):
            minutes, seconds = divmod(round(field.total_seconds()), 60)
            return f"{minutes // 60:02}:{minutes % 60:02}:{seconds:02}"
        if isinstance(field, bool):
            return str(int(field))
        return "" if field is None else " ".join(str(field).split())

    return list(map(spell, column))
