"""How a line divides into fields."""

import csv
import re
from collections.abc import Sequence
from dataclasses import dataclass

from fluxkit.readers.parsing.values import kind_of

_DELIMITERS = "\t;|,"
_WORD = re.compile(r'"[^"]*"|\S+')


@dataclass(frozen=True)
class Dialect:
    """A delimiter, where a space stands for any run of blanks."""

    delimiter: str
    labels: int = 0
    """Leading fields that say what kind of line this is, and are not columns."""

    def split(self, line: str) -> list[str]:
        """A line's fields without their quotes and spaces. A quote that never closes is left in place."""
        if self.delimiter == " ":
            fields = [word[1:-1] if _is_quoted(word) else word for word in _WORD.findall(line)]
        elif '"' not in line:
            fields = line.split(self.delimiter)
        else:
            fields = self._split_quoted(line.rstrip("\r\n"))
        return [field.strip() for field in fields[self.labels :]]

    def _split_quoted(self, line: str) -> list[str]:
        try:
            return next(csv.reader([line], delimiter=self.delimiter, skipinitialspace=True, strict=True))
        except csv.Error:
            fields = [field.strip() for field in line.split(self.delimiter)]
            return [field[1:-1] if _is_quoted(field) else field for field in fields]


def find_delimiter(records: Sequence[str]) -> str:
    """The delimiter that divides these lines into the most numbers and stamps."""
    present = [mark for mark in _DELIMITERS if any(mark in line for line in records)]
    if len(present) == 1 and all(line.count(" ") < 2 for line in records):
        return present[0]
    scores = {mark: _count_values(records, mark) for mark in present}
    best = max(scores, key=lambda mark: scores[mark][0] - scores[mark][1] / 100, default=None)
    # Blanks also part a date from its time, so they win only by leaving nothing unexplained.
    values, others = _count_values(records, " ")
    if best is None:
        return " " if values + others > len(records) else ","
    return " " if best == "," and scores[best][1] > len(records) / 2 > others else best


def _count_values(records: Sequence[str], delimiter: str) -> tuple[int, int]:
    """How many fields are numbers or times, and how many are something else."""
    fields = [field for line in records for field in Dialect(delimiter).split(line)]
    # A stamp is known by its start alone, so one that runs on over other fields must not count.
    others = sum(
        (kind := kind_of(field)) == "text" or (kind == "time" and (len(field) > 36 or ";" in field or "\t" in field))
        for field in fields
    )
    return len(fields) - others, others


def _is_quoted(field: str) -> bool:
    return len(field) > 1 and field[0] == field[-1] == '"'
