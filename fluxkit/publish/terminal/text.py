"""Plain text for a terminal or a log. It loads quickly, so that every command can use it."""

import math
import unicodedata
from collections.abc import Collection, Iterable, Sequence

COLUMNS = 100
#: Controls, marks that turn the direction of writing, undecodable bytes, and the ends of lines and paragraphs.
_ACTED_ON = ("Cc", "Cf", "Cs", "Zl", "Zp")


def printable(line: str) -> str:
    """With escapes for all that a terminal would act on, since a file's name or header may hold anything."""
    if line.isprintable():
        return line
    return "".join(ascii(one)[1:-1] if unicodedata.category(one) in _ACTED_ON else one for one in line)


def printable_lines(text: str) -> str:
    return "\n".join(map(printable, text.split("\n")))


def rows_of(lines: Iterable[str]) -> int:
    """How many rows of a screen they fill, once the terminal has wrapped the long ones."""
    return sum(max(1, math.ceil(_width(printable(line)) / COLUMNS)) for line in lines)


def _width(line: str) -> int:
    return sum(2 if unicodedata.east_asian_width(one) in "WF" else 1 for one in line)


def aligned(rows: Sequence[Sequence[str]], to_the_right: Collection[int] = ()) -> list[str]:
    """An indented table. A column that is empty throughout is left out."""
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    lines = []
    for row in rows:
        cells = [
            cell.rjust(width) if number in to_the_right else cell.ljust(width)
            for number, (cell, width) in enumerate(zip(row, widths, strict=True))
            if width
        ]
        lines.append(f"  {'  '.join(cells)}".rstrip())
    return lines


def percent(share: float, space: str = " ") -> str:
    """Never rounded to all or to none."""
    if 0 < share < 0.001:
        return f"<0.1{space}%"
    if 0.999 < share < 1:
        return f">99.9{space}%"
    digits = 1 if 0 < share < 0.01 or 0.99 < share < 1 else 0
    return f"{100 * share:.{digits}f}{space}%"


def rounded(value: float) -> str:
    """Three digits, or all before the point."""
    return f"{value:.0f}" if 99.95 <= abs(value) < 1e9 else f"{value:#.3g}"
