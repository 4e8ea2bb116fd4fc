"""Formats that other packages add. What they return is checked, and their faults stay with their own files."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import get_args

import numpy as np

from fluxkit.errors import SettingNeededError, UnreadableFileError
from fluxkit.readers.format import Format
from fluxkit.readers.format_names import plugin_entries
from fluxkit.readers.options import ReadOptions
from fluxkit.readers.parsing.content import Content
from fluxkit.readers.parsing.values import MISSING_NUMBERS, blank_missing
from fluxkit.readers.table import Rows, Stamp, Table


class _LoadingError(Exception):
    """A plug-in that is unusable, whatever the file."""


def recognise(content: Content) -> tuple[str | None, list[str]]:
    """The plug-in that claims a file, and what is wrong with those that could not say."""
    claims, faults = [], []
    for name in plugin_entries():
        try:
            if _load(name).recognises(content):
                claims.append(name)
        except Exception as error:  # Another package's code can fail in any way.
            faults.append(_fault(name, error))
    if len(claims) > 1:
        raise SettingNeededError(f"{content.path}: several readers claim it; set `format` to {' or '.join(claims)}")
    return (claims[0] if claims else None), faults


def open_table(name: str, content: Content, options: ReadOptions) -> Table:
    """The plug-in's table, whose rows keep the promises of `Rows`."""
    with _naming_the_plugin(name, content.path):
        table = _load(name).open(content, options)
        if not isinstance(table, Table):
            raise TypeError(f"`open` returned a {type(table).__name__}, not a Table")
        if table.stamp not in (None, *get_args(Stamp)):
            raise ValueError(f"`stamp` is {table.stamp!r}, not start, middle or end")
    codes = [*MISSING_NUMBERS, *(code for code in options.missing if not isinstance(code, str))]

    def rows(numbers: Sequence[int], texts: Sequence[int] = ()) -> Iterator[Rows]:
        with _naming_the_plugin(name, content.path):
            for batch in table.rows_with_text(numbers, texts) if table.rows_with_text else table.rows(numbers):
                yield _checked(batch, numbers, texts, codes)

    return replace(table, format=name, rows=rows, rows_with_text=rows if table.rows_with_text else None)


def _load(name: str) -> Format:
    try:
        loaded = plugin_entries()[name].load()
    except Exception as error:
        raise _LoadingError(f"{type(error).__name__}: {error}") from error
    if not isinstance(loaded, Format):
        raise _LoadingError(f"it is a {type(loaded).__name__}, not a fluxkit.extend.Format")
    return loaded


def _checked(rows: Rows, numbers: Sequence[int], texts: Sequence[int], codes: Sequence[float]) -> Rows:
    """With stamps in nanoseconds, no record without one, and NaN for every code for a missing value."""
    time = np.asarray(rows.time)
    if time.dtype.kind != "M":
        raise TypeError(f"its stamps are {time.dtype}, not datetime64")
    has_stamp = ~np.isnat(time)
    # A masked array, as netCDF4 gives, has numbers under its mask.
    values = {i: np.ma.asarray(rows.values[i], np.float64).filled(np.nan)[has_stamp] for i in numbers}
    for column in values.values():
        blank_missing(column, codes)
    values |= {i: np.asarray(rows.values[i])[has_stamp] for i in texts}
    damaged_rows = rows.damaged_rows + int(np.count_nonzero(~has_stamp))
    return Rows(time[has_stamp].astype("M8[ns]"), values, damaged_rows, rows.damaged_values, rows.damaged_columns)


@contextmanager
def _naming_the_plugin(name: str, path: Path) -> Iterator[None]:
    try:
        yield
    except UnreadableFileError:
        raise
    except Exception as error:
        raise UnreadableFileError(f"{path}: {_fault(name, error)}") from error


def _fault(name: str, error: Exception) -> str:
    entry = plugin_entries()[name]
    package = entry.dist.name if entry.dist else entry.module
    if isinstance(error, _LoadingError):
        cause, remedy = f"fails to load from {entry.value} ({error})", "mend, reinstall or remove"
    else:
        cause, remedy = f"failed on it ({type(error).__name__}: {error})", "if the file is sound, mend"
    return f'the reader "{name}" {cause}; {remedy} the package {package}'
