"""What every reader returns: a file's header now, and its rows in batches when asked."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

Stamp = Literal["start", "middle", "end"]


@dataclass(frozen=True)
class Column:
    """A column as the file names it. `units` is the file's own spelling, or None."""

    name: str
    units: str | None = None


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
