"""Excel workbooks. A sheet is turned into delimited text, so that headers and times are found in one way."""

import csv
import datetime as dt
import io
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from fluxkit.errors import FluxkitError, SettingNeededError, UnreadableFileError, suggestion
from fluxkit.readers.formats.delimited import open_delimited
from fluxkit.readers.options import ReadOptions
from fluxkit.readers.parsing import limits
from fluxkit.readers.parsing.content import Content, Rewritten
from fluxkit.readers.table import Table, folded

_MOST_ROWS = 2**20
_AS_WRITTEN = {"delimiter": "\t", "encoding": None}


def recognises(source: Content) -> bool:
    return any(member.name == "xl/workbook.xml" for member in source.members)


def open_excel(source: Content, options: ReadOptions) -> Table:
    """Formulas give the values that Excel last computed."""
    if sum(member.size for member in source.members) > limits.WORKBOOK_BYTES:
        most = limits.WORKBOOK_BYTES // 2**20
        raise UnreadableFileError(f"{source.path}: unpacks to over {most} MB, the limit for a workbook; save it as CSV")
    with _workbook(source) as book:
        names = [sheet.title for sheet in book.worksheets]
        text = _as_text(_cells(book[_chosen(source, book, options.sheet)], source))
    if not text.strip():
        raise UnreadableFileError(f"{source.path}: the sheet is empty; set `sheet` to one of {', '.join(names)}")
    table = open_delimited(Rewritten(source, lambda: iter([text])), options.model_copy(update=_AS_WRITTEN))
    table.format = "excel"
    return table


@contextmanager
def _workbook(source: Content) -> Iterator[Any]:
    import openpyxl  # Slow to load, and rarely needed.

    try:
        with source.path.open("rb") as file, warnings.catch_warnings():
            warnings.filterwarnings("ignore", module="openpyxl")
            yield openpyxl.load_workbook(file, read_only=True, data_only=True, keep_links=False)
    except FluxkitError:
        raise
    except Exception as error:  # The zip, XML and workbook layers each have their own.
        raise UnreadableFileError(f"{source.path}: is a damaged workbook ({error}); save it again") from error


def _chosen(source: Content, book: Any, wanted: str | int | None) -> str:
    names = [sheet.title for sheet in book.worksheets]
    if wanted is None:
        filled = [sheet.title for sheet in book.worksheets if _holds_numbers(sheet)] or names
        if len(filled) > 1:
            message = f"{source.path}: has several sheets of data; set `sheet` to one of {', '.join(filled)}"
            raise SettingNeededError(message, ("sheet", filled))
        return filled[0]
    if matching := [name for name in names if folded(name) == folded(str(wanted))]:
        return matching[0]
    if isinstance(wanted, int) and 1 <= wanted <= len(names):
        return names[wanted - 1]
    raise SettingNeededError(f'{source.path}: has no `sheet` "{wanted}"; {suggestion(str(wanted), names)}')


def _holds_numbers(sheet: Any) -> bool:
    sheet.reset_dimensions()
    return any(isinstance(cell, int | float) for row in sheet.iter_rows(max_row=100, values_only=True) for cell in row)


def _cells(sheet: Any, source: Content) -> list[tuple[Any, ...]]:
    sheet.reset_dimensions()  # Some programs write a wrong size, which would cut the table short.
    rows, width = [], 0
    for row in sheet.iter_rows(max_row=None, values_only=True):
        rows.append(row)
        width = max(width, len(row))
        if len(rows) > _MOST_ROWS or width * len(rows) > limits.WORKBOOK_CELLS:
            raise UnreadableFileError(
                f"{source.path}: a sheet spans over {limits.WORKBOOK_CELLS:,} cells, the limit; save it as CSV"
            )
    return [(*row, *[None] * (width - len(row))) for row in rows if any(cell is not None for cell in row)]


def _as_text(rows: list[tuple[Any, ...]]) -> bytes:
    columns = [_spelt(column) for column in zip(*rows, strict=True)]
    while columns and not any(columns[-1]):
        columns.pop()
    text = io.StringIO()
    csv.writer(text, delimiter="\t", lineterminator="\n").writerows(zip(*columns, strict=True))
    return text.getvalue().encode(errors="replace")


def _spelt(column: tuple[Any, ...]) -> list[str]:
    has_hours = any(isinstance(cell, dt.datetime) and cell.time() != dt.time() for cell in column)

    def spell(cell: Any) -> str:
        if isinstance(cell, dt.datetime):
            return cell.isoformat(" ", "milliseconds") if has_hours else cell.date().isoformat()
        if isinstance(cell, dt.timedelta):
            minutes, seconds = divmod(round(cell.total_seconds()), 60)
            return f"{minutes // 60:02}:{minutes % 60:02}:{seconds:02}"
        if isinstance(cell, bool):
            return str(int(cell))
        return "" if cell is None else " ".join(str(cell).split())

    return list(map(spell, column))
