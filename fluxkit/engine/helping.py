"""A method's help: its function's docstring, with the parameters that its options declare."""

import inspect
import re
import textwrap
from collections.abc import Callable, Iterable
from typing import Any

from pydantic import BaseModel

from fluxkit.model.explaining import FieldHelp, fields_of, models_in
from fluxkit.model.schema import Model

_HEADING = re.compile(r"^([A-Z][A-Za-z ]+)\n-{3,}\n", re.MULTILINE)
_WIDTH = 110
_COMMON_PARAMETERS = """\
*inputs : Dataset or DataFrame, or a dict of them by name
    Streams, results or your own data. Your own need fluxkit's variable names, their units, a `time` that marks
    the start of each interval in UTC, and, to tell places apart, a `height` [m] and perhaps a `sensor`. Inputs
    are joined over their heights and sensors. Where two hold the same variable, the one measured at that place is
    used, and otherwise the first. The result is lazy if the inputs are. An option that takes the name of an input
    also takes the Dataset itself.
site : dict, optional
    Keys of a campaign's `site`, such as `canopy_height`. They override those that the inputs carry.
units : dict, optional
    The units of inputs that have no `units` attribute, such as a DataFrame's columns, by variable."""


def sections_of(docstring: str) -> dict[str, str]:
    """The sections of a docstring in NumPy's style, by heading. The text before the first comes under ""."""
    opening, *rest = _HEADING.split(docstring)
    sections = {"": opening, **dict(zip(rest[::2], rest[1::2], strict=True))}
    return {heading: text.strip("\n") for heading, text in sections.items()}


def method_help(run: Callable[..., Any], options: type[Model]) -> str:
    """The parameters follow the section Needs, or else the opening text."""
    sections = sections_of(inspect.getdoc(run) or "")
    sections.pop("Parameters", None)  # Another package's would be those of its formula, which users never call.
    leading = {heading: sections.pop(heading) for heading in ("", "Needs") if heading in sections}
    parameters = "\n".join([_COMMON_PARAMETERS, *(_entry(field, options) for field in own_fields_first(options))])
    whole = leading | {"Parameters": parameters} | sections
    return "\n\n".join(
        f"{heading}\n{'-' * len(heading)}\n{text}" if heading else text for heading, text in whole.items()
    )


def own_fields_first(options: type[BaseModel]) -> list[FieldHelp]:
    """A method's own options matter most, and those that it shares with the most others least."""
    declared = [name for kind in options.__mro__ for name in inspect.get_annotations(kind)]
    return sorted(fields_of(options), key=lambda field: declared.index(field.name))


def _entry(field: FieldHelp, options: type[Model]) -> str:
    lines = [f"{field.name} : {field.kind}{field.default_remark}", _wrapped(field.description)]
    for model in dict.fromkeys(models_in(options.model_fields[field.name].annotation)):
        lines += ["", _wrapped(f"{model.__name__} is a mapping with these keys:"), "", *_keys(fields_of(model)), ""]
    return "\n".join(lines).rstrip()


def _keys(fields: Iterable[FieldHelp]) -> Iterable[str]:
    for field in fields:
        yield _wrapped(f"- `{field.name}` ({field.kind}{field.default_remark}): {field.description}", hanging="  ")


def _wrapped(text: str, hanging: str = "") -> str:
    return textwrap.fill(
        " ".join(text.split()),
        _WIDTH,
        initial_indent="    ",
        subsequent_indent=f"    {hanging}",
        break_on_hyphens=False,
    )
