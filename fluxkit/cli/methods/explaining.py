"""One method for those who write recipes: its help, its options as a step's keys, and the reasons in its flags."""

import inspect
import textwrap
from collections.abc import Iterator, Mapping
from typing import Any

from pydantic import BaseModel

from fluxkit.engine.declaring import Method
from fluxkit.engine.helping import own_fields_first, sections_of
from fluxkit.model.explaining import models_in
from fluxkit.model.flags import Reason, reasons_raised_by

_SECTIONS = ("Needs", "Main outputs", "References")
_KINDS = "A veto makes the value NaN, a doubt passes to all that is computed from the value, and a note only informs."


def explanation(method: Method[Any], width: int) -> list[str]:
    sections = sections_of(inspect.getdoc(method.run) or "")
    lines = list(_prose(f"{method.name}: {sections['']}", 0, width))
    for heading in _SECTIONS:
        if sections.get(heading):
            lines += ["", heading, *_prose(sections[heading], 2, width)]
    lines += ["", f"Options, as keys of a step beside `method: {method.name}` and `inputs`"]
    lines += _options(method.options, 2, width)
    return [*lines, "", "Flags", *_flags(method, width)]


def _wrapped(text: str, indent: int, width: int, hanging: int = 0) -> list[str]:
    """Double backticks are for Sphinx."""
    words = " ".join(text.replace("``", "`").split())
    first, later = " " * indent, " " * (indent + hanging)
    return textwrap.wrap(words, width, initial_indent=first, subsequent_indent=later, break_on_hyphens=False)


def _prose(text: str, indent: int, width: int) -> Iterator[str]:
    """A docstring's text, wrapped anew. Lines are joined where they are indented alike, except in a formula."""
    is_formula = False
    for number, paragraph in enumerate(text.split("\n\n")):
        if number:
            yield ""
        if is_formula and paragraph.startswith(" "):
            yield from textwrap.indent(paragraph, " " * indent).splitlines()
            continue
        is_formula = paragraph.endswith("::")
        blocks: list[tuple[int, str]] = []
        for line in (paragraph[:-1] if is_formula else paragraph).splitlines():
            depth = len(line) - len(line.lstrip())
            if blocks and blocks[-1][0] == depth and not line.lstrip().startswith("- "):
                blocks[-1] = depth, f"{blocks[-1][1]} {line}"
            else:
                blocks.append((depth, line))
        for depth, words in blocks:
            yield from _wrapped(words, indent + depth, width)


def _options(model: type[BaseModel], indent: int, width: int) -> Iterator[str]:
    """The keys of a mapping stand below it."""
    for field in own_fields_first(model):
        yield from _wrapped(f"{field.name} ({field.kind}{field.default_remark})", indent, width, hanging=8)
        yield from _wrapped(field.description, indent + 4, width)
        for inner in dict.fromkeys(models_in(model.model_fields[field.name].annotation)):
            yield from _wrapped(f"{inner.__name__} is a mapping with these keys:", indent + 4, width)
            yield from _options(inner, indent + 6, width)


def _flags(method: Method[Any], width: int) -> Iterator[str]:
    yield from _wrapped(f"X_FLAG gives the reasons why X is missing or in doubt. {_KINDS}", 2, width)
    if method.run.__module__.startswith("fluxkit."):
        own: Mapping[str, Reason] = reasons_raised_by(method.name)
    else:
        own = method.reasons
        yield from _wrapped("This method is another package's, and may give more reasons than it declares.", 2, width)
    if own:
        yield from ["", "  This method's reasons:", *_reasons(own, width)]
    yield from ["", "  Reasons that any method may give:", *_reasons(reasons_raised_by("any"), width), ""]
    health = ", ".join(reasons_raised_by("health"))
    passed_on = f"The flags of its inputs may pass on more, such as the doubts of the health checks: {health}."
    yield from _wrapped(passed_on, 2, width)


def _reasons(reasons: Mapping[str, Reason], width: int) -> Iterator[str]:
    order = ("veto", "doubt", "note")
    for name, reason in sorted(reasons.items(), key=lambda item: (order.index(item[1].kind), item[0])):
        yield from _wrapped(f"{name} ({reason.kind}): {reason.meaning}", 4, width, hanging=4)
