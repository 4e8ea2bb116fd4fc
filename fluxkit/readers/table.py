"""What every reader returns: a file's header now, and its rows in batches when asked."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

from fluxkit.errors import FluxkitError, suggestion

Stamp = Literal["start", "middle", "end"]


class ColumnError(FluxkitError, LookupError):
    """A name or number that picks out no single column of a file."""


@dataclass(frozen=True)
class Column:
    """A column as the file names it. `units` is the file's own spelling, or None."""

    name: str
    units: str | None = None
    is_text: bool = False
    """Whether its first records hold words or dates rather than numbers."""


@dataclass(frozen=True)
class Rows:
    """Consecutive good records of a file."""

    time: NDArray[np.datetime64]
    """The logger's own stamps in nanoseconds, in file order, never NaT."""
    values: dict[int, NDArray[Any]]
    """By position in `Table.columns`. Numbers are floats, with NaN for missing."""
    damaged_rows: int = 0
    """Records among these that were dropped: cut short, garbled or without a readable stamp."""
    damaged_values: int = 0
    """Fields in good records that should be numbers, are not, and became NaN."""


@dataclass
class Table:
    """One logger file. Holds no open handle, and reads no more than the header until `rows` is called."""

    path: Path
    format: str
    columns: list[Column]
    """Every column in file order, time columns included: a recipe's column number is position + 1."""
    rows: Callable[[Sequence[int]], Iterator[Rows]]
    """Reads the numeric columns at these positions, in batches of bounded size."""
    stamp: Stamp | None = None
    """What a stamp marks, where the format says."""
    interval: float | None = None
    """Seconds between records, where the header says."""
    utc_offset: float | None = None
    """Hours by which the stamps lead UTC, where the file says."""
    site: dict[str, Any] = field(default_factory=dict)
    """What the file says of the site, with a campaign's `site` keys."""
    sensors: list[dict[str, Any]] = field(default_factory=list)
    """What the file says of its sensors, as entries of a stream's `sensors`."""
    notes: list[str] = field(default_factory=list)
    """Oddities worth a warning, each with its remedy and without the file's name. `rows` may add more."""
    time_columns: tuple[int, ...] = ()
    """Positions of the columns from which the stamps are built."""
    rows_with_text: Callable[[Sequence[int], Sequence[int]], Iterator[Rows]] | None = None
    """Like `rows`, given the positions of numeric columns and those of columns to keep as text."""
    siblings: tuple[str, list[Any]] | None = None
    """The setting that picks among the file's tables, and its values, where one was picked by default."""

    def position(self, reference: str | int) -> int:
        """Where a column is, given its name or its number from 1. Raises `ColumnError`."""
        return find_column([column.name for column in self.columns], reference, self.path.name)


def folded(name: str) -> str:
    """A name without its letter case and stray spaces."""
    return "".join(name.split()).casefold()


def find_column(names: Sequence[str], reference: str | int, file: str) -> int:
    """The position of an exact name, else of one that differs in case and spaces, else of a number from 1."""
    if isinstance(reference, str):
        found = [i for i, name in enumerate(names) if name == reference]
        found = found or [i for i, name in enumerate(names) if folded(name) == folded(reference)]
        if len(found) == 1:
            return found[0]
        if found:
            numbers = " or ".join(str(i + 1) for i in found)
            raise ColumnError(f'{file} has several columns called "{reference}"; give its number, {numbers}')
        if not reference.strip().isdecimal():
            remedy = suggestion(reference, filter(None, names))
            if not any(names):
                remedy = "the file has no row of names, so give the column's number, counting from 1"
            raise ColumnError(f'column "{reference}" is not in {file}; {remedy}')
    if not 1 <= int(reference) <= len(names):
        raise ColumnError(f"column {reference} is not in {file}; give a number from 1 to {len(names)}")
    return int(reference) - 1
