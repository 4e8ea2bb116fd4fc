"""Fitting the end of a run on one screen. Results give way down to the foremost few, and warnings never do."""

from collections.abc import Iterable, Iterator, Mapping, Sequence

from fluxkit.errors import plural
from fluxkit.publish.terminal.headlines import Headline
from fluxkit.publish.terminal.text import aligned, printable, rows_of

#: Of a screen's 24, one is left for the next prompt.
ROWS = 23
#: A longer table is no longer taken in at a glance.
_MOST_RESULTS = 14
#: These stay however many warnings there are, since they are what the run was for.
FEWEST_RESULTS = 3
#: Blank lines give way before a table gets shorter than this.
_FEW_LINES = 6


def one_screen(warnings: Sequence[str], tables: Iterable[list[str]], closing: Sequence[str], rows: int) -> str:
    """With the first of the tables that fits between the warnings and the closing lines.

    If none does, the last is shown all the same, and the first warnings scroll off the screen.
    """
    table: list[str] = []
    for table in tables:
        close = [*warnings, *table, *closing]
        spaced = [line for block in (warnings, table, closing) if block for line in (*block, "")][:-1]
        if rows_of(spaced) <= rows:
            return _joined(spaced)
        if rows_of(close) <= rows and len(table) <= _FEW_LINES:
            return _joined(close)
    if rows_of([*warnings, *table, *closing]) > rows and warnings:
        closing = [f"Needs attention: {plural(len(warnings), 'warning')} above", *closing]
    return _joined([*warnings, *table, *closing])


def _joined(lines: Iterable[str]) -> str:
    return "\n".join(map(printable, lines))


def result_tables(title: str, by_step: Mapping[str, Sequence[Headline]]) -> Iterator[list[str]]:
    """Ever shorter ones. Sums stay longest, and then the first headline of each step, the later steps' before all."""
    everything = [(step, number) for step, headlines in by_step.items() for number in range(len(headlines))]

    def rank(key: tuple[str, int]) -> tuple[int, int]:
        step, number = key
        position = everything.index(key)
        return by_step[step][number].standing, position if number else -position

    def place_in_table(key: tuple[str, int]) -> tuple[int, int]:
        """A variable's heights stay together."""
        step, number = key
        first = [one.variable for one in by_step[step]].index(by_step[step][number].variable)
        return everything.index((step, first)), number

    ranked = sorted(everything, key=rank)
    for count in range(min(len(ranked), _MOST_RESULTS), min(len(ranked), FEWEST_RESULTS) - 1, -1):
        shown = sorted(ranked[:count], key=place_in_table)
        more = f" (the log has {len(ranked) - count} more)" if count < len(ranked) else ""
        yield [f"{title}{more}:", *headline_table([(step, by_step[step][number]) for step, number in shown])]


def headline_table(headlines: Sequence[tuple[str, Headline]]) -> list[str]:
    """Each comes with the name of its step."""
    rows = [(step, one.variable, one.place, one.value, one.remark) for step, one in headlines]
    return aligned(rows)
