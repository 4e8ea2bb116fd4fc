"""Fitting the end of a run on one screen. Results give way, and warnings never do."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence

from fluxkit.model.findings import Finding
from fluxkit.publish.terminal.headlines import Headline
from fluxkit.publish.terminal.text import aligned, printable, rows_of

#: Of a screen's 24, one is left for the next prompt.
ROWS = 23
#: A longer table is no longer taken in at a glance.
_MOST_RESULTS = 14
#: Blank lines give way before a table gets shorter than this.
_FEW_LINES = 6


def grouped(warnings: Iterable[str]) -> list[str]:
    """What several streams or steps say is said once, after all their names."""
    speakers = defaultdict(list)
    for line in dict.fromkeys(warnings):
        name, _, text = line.partition(": ")
        speakers[text].append(name)
    return [f"{', '.join(names)}: {text}" for text, names in speakers.items()]


def grouped_findings(findings: Iterable[Finding]) -> list[str]:
    """Those of one stream that differ only in their sensor and time share their evidence and advice."""
    cases = defaultdict(list)
    for one in findings:
        cases[one.stream, one.check, one.evidence, one.advice].append(f"{one.subject}, {one.when}")
    return [
        f"{stream}: {check.replace('_', ' ')}: {'; and '.join(own)}: {evidence}; {advice}"
        for (stream, check, evidence, advice), own in cases.items()
    ]


def one_screen(warnings: Sequence[str], tables: Iterable[list[str]], closing: Sequence[str], rows: int) -> str:
    """With the first of the tables that fits between the warnings and the closing lines, or else with none."""
    for table in [*tables, []]:
        close = [*warnings, *table, *closing]
        spaced = [line for block in (warnings, table, closing) if block for line in (*block, "")][:-1]
        if rows_of(spaced) <= rows:
            return _joined(spaced)
        if rows_of(close) <= rows and len(table) <= _FEW_LINES:
            return _joined(close)
    return _joined([*warnings, *closing])


def _joined(lines: Iterable[str]) -> str:
    return "\n".join(map(printable, lines))


def result_tables(title: str, by_step: Mapping[str, Sequence[Headline]]) -> Iterator[list[str]]:
    """Ever shorter ones. Sums stay longest, and then the first headline of each step, the later steps' before all."""
    everything = [(step, number) for step, headlines in by_step.items() for number in range(len(headlines))]

    def rank(key: tuple[str, int]) -> tuple[int, int]:
        step, number = key
        position = everything.index(key)
        return by_step[step][number].standing, position if number else -position

    ranked = sorted(everything, key=rank)
    for count in range(min(len(ranked), _MOST_RESULTS), 0, -1):
        shown = sorted(ranked[:count], key=everything.index)
        more = f" (the log has {len(ranked) - count} more)" if count < len(ranked) else ""
        yield [f"{title}{more}:", *headline_table([(step, by_step[step][number]) for step, number in shown])]


def headline_table(headlines: Sequence[tuple[str, Headline]]) -> list[str]:
    """Each comes with the name of its step."""
    rows = [(step, one.variable, one.place, one.value, one.remark) for step, one in headlines]
    return aligned(rows)
