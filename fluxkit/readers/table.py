"""What every reader returns: a file's header now, and its rows in batches when asked."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Literal, Self

import numpy as np
from numpy.typing import NDArray

from fluxkit.errors import FluxkitError, suggestion

Stamp = Literal["start", "middle", "end"]


class ColumnError(FluxkitError, LookupError):
    """A name or number that picks out no single column of a file."""


@dataclass(frozen=True)
class Column:
    """One column of a `Table`, as the file names it.

    Attributes
    ----------
    name
        What a recipe calls it under `columns`.
    units
        In the file's own spelling, such as "deg C" or "W/m^2", which fluxkit converts. None if the file gives none.
    is_text
        Whether its first records hold words or dates rather than numbers.
    attrs
        What else the file says of it, in CF's attributes, such as `standard_name` and `positive`. fluxkit holds them
        against the variable that the column is mapped to.
    """

    name: str
    units: str | None = None
    is_text: bool = False
    attrs: Mapping[str, Any] = field(default_factory=dict, compare=False)


@dataclass(frozen=True)
class Rows:
    """Consecutive good records of a file: one of the batches that `Table.rows` yields.

    Attributes
    ----------
    time
        The logger's own stamps as datetime64[ns], in file order, never NaT.
    values
        An array as long as `time` for each column that was asked for, by its position in `Table.columns`.
        Numbers are floats in the file's units, with NaN for missing.
    damaged_rows
        How many records among these were dropped: cut short, garbled or without a readable stamp.
    damaged_values
        How many fields in good records should be numbers, are not, and became NaN.
    damaged_columns
        The positions of the columns that those fields are in.
    """

    time: NDArray[np.datetime64]
    values: dict[int, NDArray[Any]]
    damaged_rows: int = 0
    damaged_values: int = 0
    damaged_columns: frozenset[int] = frozenset()

    @classmethod
    def joined(cls, parts: Sequence[Self]) -> Self:
        """One or more batches of the same columns as a single batch."""
        return cls(
            np.concatenate([part.time for part in parts]),
            {i: np.concatenate([part.values[i] for part in parts]) for i in parts[0].values},
            sum(part.damaged_rows for part in parts),
            sum(part.damaged_values for part in parts),
            frozenset().union(*(part.damaged_columns for part in parts)),
        )


@dataclass
class Table:
    """One logger file as a reader returns it: its header now, and its records when `rows` is called.

    It holds no open handle. `table_from_dataframe` makes one of a file that fits in memory.

    Attributes
    ----------
    path
        The file, from `Content.path`.
    format
        The format's name. A plug-in's tables get the name of its entry point.
    columns
        Every `Column` in file order, time columns included: a recipe's column number is position + 1.
    rows
        Takes positions in `columns`, and yields those columns as numbers, in `Rows` of bounded size.
        It may be called more than once, and with no positions, for the stamps alone.
    stamp
        Whether a stamp marks the "start", "middle" or "end" of its record, where the format says.
    interval
        Seconds between records, where the header says.
    utc_offset
        Hours by which the stamps lead UTC, where the file says.
    site
        What the file says of the site, with a campaign's `site` keys.
    sensors
        What the file says of its sensors, as entries of a stream's `sensors`.
    notes
        Oddities worth a warning, each with its remedy and without the file's name. `rows` may add more.
    time_columns
        Positions of the columns from which the stamps are built.
    rows_with_text
        Like `rows`, given the positions of numeric columns and those of columns to keep as text.
    siblings
        The setting that picks among the file's tables, and its values, where one was picked by default.
    companions
        By a column's name, the columns that say what its values are worth, by their suffix, such as ``_ORIGIN``.
        They are stored with whichever variable the column is mapped to.
    quality_flags
        By a column's name, the columns that flag its values, each with the values that mean good. A run warns of those
        that mark a value and are not among the sensor's `diagnostics`.
    sensor_notes
        Like `notes`, but only for a stream that takes the file's own `sensors`, such as the columns that they omit.
    """

    path: Path
    format: str
    columns: list[Column]
    rows: Callable[[Sequence[int]], Iterator[Rows]]
    stamp: Stamp | None = None
    interval: float | None = None
    utc_offset: float | None = None
    site: dict[str, Any] = field(default_factory=dict)
    sensors: list[dict[str, Any]] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    time_columns: tuple[int, ...] = ()
    rows_with_text: Callable[[Sequence[int], Sequence[int]], Iterator[Rows]] | None = None
    siblings: tuple[str, list[Any]] | None = None
    companions: dict[str, dict[str, str]] = field(default_factory=dict)
    quality_flags: dict[str, dict[str, list[float]]] = field(default_factory=dict)
    sensor_notes: list[str] = field(default_factory=list)

    @property
    def description(self) -> list[dict[str, Any]]:
        """All that the file says of its sensors, as the store keeps it."""
        sources = [source for sensor in self.sensors for source in sensor.get("columns", {}).values()]
        numbers = [one["column"] for one in sources if isinstance(one, dict) and isinstance(one["column"], int)]
        names = {str(number): self.columns[number - 1].name for number in numbers if number <= len(self.columns)}
        about_columns = {"companions": self.companions, "names": names}
        return [*self.sensors, about_columns] if self.companions or names else self.sensors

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
