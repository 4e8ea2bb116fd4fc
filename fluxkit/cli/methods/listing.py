"""A line for each method. fluxkit's own are read from their source, since importing them all takes seconds."""

import ast
from importlib.metadata import entry_points
from pathlib import Path

from fluxkit import methods
from fluxkit.errors import FluxkitError


def listing() -> list[str]:
    added = {entry.name for entry in entry_points(group="fluxkit.methods")}
    names = methods.names()
    indent = max(map(len, names)) + 2
    lines = []
    for name in names:
        if name in added:
            lines.append(name.ljust(indent) + _summary_from_package(name))
        else:
            lines.append(name.ljust(indent) + (summary_in_source(name) or methods.load(name).summary))
    return [*lines, "", "`fluxkit methods NAME` explains one, with its options and flags."]


def summary_in_source(name: str) -> str:
    """The first line of the help of one of fluxkit's methods. Empty if its source is not installed."""
    module = Path(methods.__file__).parent.joinpath(*methods.BUILT_IN[name].split(".")[2:])
    for path in (module / "__init__.py", module.with_suffix(".py")):
        for node in ast.parse(path.read_bytes()).body if path.is_file() else ():
            if isinstance(node, ast.FunctionDef) and node.name == name:
                return (ast.get_docstring(node) or "").partition("\n")[0]
    return ""


def _summary_from_package(name: str) -> str:
    """One broken package must not hide the other methods."""
    try:
        method = methods.load(name)
    except FluxkitError as error:
        return f"Cannot be used: {error}"
    return f"{method.summary} (from {method.run.__module__.partition('.')[0]})".strip()
