"""Clocks: each turns some columns of a table, or none, into stamps."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
import pyarrow as pa

from fluxkit.model.time.grid import Stamps
from fluxkit.readers.parsing.time import stamps
from fluxkit.readers.parsing.values import to_numbers
from fluxkit.readers.spellings import epoch_of
from fluxkit.readers.table import Stamp

Columns = Mapping[int, pa.Array]


@dataclass(kw_only=True)
class Clock:
    """How a table tells the time."""

    types: dict[int, pa.DataType] = field(default_factory=dict)
    """The columns that it needs, with the types that are fastest for it. It also takes them as text."""
    stamp: Stamp | None = None
    utc_offset: float | None = None
    notes: list[str] = field(default_factory=list)

    def read(self, columns: Columns, row_numbers: range, decimal: str) -> Stamps:
        """The stamps of these rows, with NaT where one is unreadable."""
        raise NotImplementedError


@dataclass(kw_only=True)
class CalendarClock(Clock):
    """Stamps from columns: whole in one, or in parts."""

    spelt: dict[int, str]
    """Columns of text, each with its pattern or epoch."""
    numbered: dict[str, int]
    """Columns of numbers, by the part that they give."""
    default_year: int | None = None

    def read(self, columns: Columns, row_numbers: range, decimal: str) -> Stamps:
        parts = {"year": np.full(len(row_numbers), self.default_year or np.nan, np.float64)}
        for position, pattern in self.spelt.items():
            column = columns[position]
            if pa.types.is_timestamp(column.type):
                lead = np.timedelta64(round((self.utc_offset or 0) * 60) if column.type.tz else 0, "m")
                return stamps.within_calendar(column.to_numpy(zero_copy_only=False) + lead)
            if epoch := epoch_of(pattern):
                return stamps.from_epoch(to_numbers(column, decimal)[0], *epoch)
            parts |= stamps.parts_of(column, pattern)
        parts |= {part: to_numbers(columns[position], decimal)[0] for part, position in self.numbered.items()}
        return stamps.compose(parts, self.utc_offset)


@dataclass(kw_only=True)
class CountingClock(Clock):
    """Stamps for a table that has none, counted in rows from the start, middle or end of the file."""

    moment: np.datetime64
    interval: float
    count_rows: Callable[[], int]

    @cached_property
    def _row_at_moment(self) -> float:
        if self.stamp == "start":
            return 0
        return (self.count_rows() - 1) / (2 if self.stamp == "middle" else 1)

    def read(self, columns: Columns, row_numbers: range, decimal: str) -> Stamps:
        steps = np.arange(row_numbers.start, row_numbers.stop) - self._row_at_moment
        return self.moment + np.rint(steps * (self.interval * 1e9)).astype("m8[ns]")
