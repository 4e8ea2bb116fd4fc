"""Saying like warnings once, without losing a word of any."""

import re
from collections import defaultdict
from collections.abc import Iterable

from fluxkit.model.findings import Finding

#: Not the start of a unit such as m s-1.
_HEIGHT = re.compile(r"(?<!\S)(\d+(?:\.\d+)? m)(?=[ ,:;]|$)(?! \w+-\d)")
_FEWEST_HEIGHTS = 3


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


def over_heights(warnings: Iterable[str]) -> list[str]:
    """What is said alike of several heights is said once, of each of them."""
    heights = defaultdict[tuple[str, str], list[str]](list)
    for line in dict.fromkeys(warnings):
        parts = _HEIGHT.split(line, maxsplit=1)
        before, height, after = parts if len(parts) == 3 else (line, "", "")
        heights[before, after].append(height)
    lines = []
    for (before, after), own in heights.items():
        if len(own) >= _FEWEST_HEIGHTS:
            lines.append(f"{before}each of {', '.join(own[:-1])} and {own[-1]}{after}")
        else:
            lines += [before + height + after for height in own]
    return lines
