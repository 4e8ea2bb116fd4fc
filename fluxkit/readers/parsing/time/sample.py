"""What is known of a table when its clock is chosen."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path

import pyarrow as pa

from fluxkit.errors import SettingNeededError
from fluxkit.readers import spellings
from fluxkit.readers.parsing.header import Row
from fluxkit.readers.parsing.values import kind_of


@dataclass(frozen=True)
class Sample:
    """A table's names and a few of its records, as text."""

    path: Path
    names: Sequence[str]
    records: Sequence[Row]
    decimal: str
    scan: Callable[[int], Iterable[pa.Array]]
    """The whole of one column as text, for when the sample leaves doubt."""
    count_rows: Callable[[], int]
    units: Row = ()

    def fields(self, position: int) -> list[str]:
        """The sample's fields in one column, without the empty ones."""
        return [row[position] for row in self.records if position < len(row) and row[position]]

    def fits(self, position: int, pattern: str) -> bool:
        """Whether at least half of a column's sample matches."""
        fields = self.fields(position)
        return sum(bool(spellings.match(pattern, field)) for field in fields) >= max(len(fields) / 2, 1)

    def holds_numbers(self, position: int) -> bool:
        """Whether a column's sample starts with a number, or is empty."""
        first = next((row[position] for row in self.records if position < len(row)), "")
        return kind_of(first) == "number" or not self.fields(position)

    def spelling(self, position: int) -> str | None:
        """The common spelling of dates that a column has, if any."""
        return next((pattern for pattern in spellings.COMMON if self.fits(position, pattern)), None)

    def found(self, position: int, pattern: str, part: str) -> list[str]:
        """One part of the time, from those fields of a column that have it."""
        matches = (spellings.match(pattern, field) for field in self.fields(position))
        return [text for match in matches if match and (text := match.groupdict().get(part))]

    def describe(self, position: int) -> str:
        """A column and its first value, for a message."""
        name = f'"{self.names[position]}"' if self.names[position] else position + 1
        return f'"{next(iter(self.fields(position)), "")[:40]}" in column {name}'

    def ask(self, question: str) -> SettingNeededError:
        """The error for a setting that the user must give."""
        return SettingNeededError(f"{self.path}: {question}")
