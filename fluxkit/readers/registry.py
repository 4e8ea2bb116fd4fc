"""The formats, and the way in to all of them."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import ParamSpec

import pyarrow as pa

from fluxkit.errors import UnreadableFileError, cause_of
from fluxkit.readers import plugins
from fluxkit.readers.format import Format
from fluxkit.readers.format_names import format_names
from fluxkit.readers.formats import (
    campbell_arrays,
    campbell_binary,
    campbell_text,
    delimited,
    excel,
    ghg,
    netcdf,
    parquet,
)
from fluxkit.readers.options import ReadOptions
from fluxkit.readers.parsing.content import Content
from fluxkit.readers.parsing.lines import opening
from fluxkit.readers.table import Rows, Table
from fluxkit.readers.unread_formats import refuse_if_unread

P = ParamSpec("P")

#: Tried in this order, so the most general comes last. Plug-ins have their turn just before those that hold any table.
FORMATS = {
    "netcdf": Format(netcdf.recognises, netcdf.open_netcdf),
    "excel": Format(excel.recognises, excel.open_excel),
    "ghg": Format(ghg.recognises, ghg.open_ghg),
    "biomet": Format(lambda content: False, ghg.open_biomet),
    "tob1": Format(partial(campbell_binary.recognises, 1), campbell_binary.open_tob1),
    "tob2": Format(partial(campbell_binary.recognises, 2), partial(campbell_binary.open_framed, 2)),
    "tob3": Format(partial(campbell_binary.recognises, 3), partial(campbell_binary.open_framed, 3)),
    "toa5": Format(campbell_text.is_toa5, campbell_text.open_toa5),
    "toaci1": Format(campbell_text.is_toaci1, campbell_text.open_toaci1),
    "array": Format(campbell_arrays.recognises, campbell_arrays.open_arrays),
    "parquet": Format(parquet.recognises, parquet.open_parquet),
    "csv": Format(delimited.recognises, delimited.open_delimited),
    # These are told from other delimited text by their names, once the header is read.
    **dict.fromkeys(["ameriflux", "fluxnet", "eddypro"], Format(lambda content: False, delimited.open_delimited)),
}


def open_table(path: Path, options: ReadOptions | None = None) -> Table:
    """Read a file's header.

    This and the table's `rows` raise only `UnreadableFileError`, of which `SettingNeededError` is a kind.
    """
    path, options = Path(path), options or ReadOptions()
    with _naming_the_file(path):
        content = Content(path, options.member)
        table = _open_as(options.format, content, options) if options.format else _open_by_content(content, options)
    table.rows = _guarded(table.rows, path)
    if table.rows_with_text:
        table.rows_with_text = _guarded(table.rows_with_text, path)
    return table


def _open_as(name: str, content: Content, options: ReadOptions) -> Table:
    if name not in FORMATS:
        return plugins.open_table(name, content, options)
    try:
        return FORMATS[name].open(content, options)
    except UnreadableFileError:
        refuse_if_unread(content)
        raise


def _open_by_content(content: Content, options: ReadOptions) -> Table:
    try:
        name = next((name for name, format in FORMATS.items() if format.recognises(content)), None)
    except UnreadableFileError:
        refuse_if_unread(content)
        raise
    if name not in (None, "parquet", "csv"):
        return _open_as(str(name), content, options)
    plugin, faults = plugins.recognise(content)
    if plugin or name == "parquet":
        return _open_as(plugin or "parquet", content, options)

    # The file may belong to a plug-in that could not say so, which must not pass in silence.
    try:
        refuse_if_unread(content)
        # Binary Campbell files start with a text header, under which any "numbers" would be noise.
        if name is None or opening(content).startswith('"TOB'):
            raise UnreadableFileError(
                f"{content.path}: is not in a known format ({', '.join(format_names())}); convert it to TOA5 or CSV, "
                "or copy it again if it is damaged"
            )
        table = _open_as("csv", content, options)
    except UnreadableFileError as error:
        error.args = (". Also, ".join([str(error), *faults]),)
        raise
    if table.format == "csv":
        table.notes += [f"was read as csv, but {fault}, or set `format: csv`" for fault in faults]
    return table


@contextmanager
def _naming_the_file(path: Path) -> Iterator[None]:
    try:
        yield
    except UnreadableFileError:
        raise
    except OSError as error:
        raise UnreadableFileError(f"{cause_of(error, path)}; check the path and its permissions") from error
    except (ValueError, LookupError, ArithmeticError, pa.ArrowException) as error:
        # One file that is damaged in an unforeseen way must not end a run over thousands.
        raise UnreadableFileError(
            f"{path}: could not be parsed ({type(error).__name__}: {error}); check that it is undamaged"
        ) from error


def _guarded(read: Callable[P, Iterator[Rows]], path: Path) -> Callable[P, Iterator[Rows]]:
    def rows(*args: P.args, **kwargs: P.kwargs) -> Iterator[Rows]:
        with _naming_the_file(path):
            yield from read(*args, **kwargs)

    return rows
