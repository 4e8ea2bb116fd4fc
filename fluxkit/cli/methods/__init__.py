"""`fluxkit methods`."""

import shutil
from typing import Annotated

import typer

from fluxkit._loading import preload
from fluxkit.cli.arguments import Debug
from fluxkit.errors import RecipeError, suggestion
from fluxkit.methods import load, names
from fluxkit.publish.terminal.text import COLUMNS, printable

_NARROWEST = 60


def methods(
    name: Annotated[str | None, typer.Argument(help="The method to explain, such as eddy_covariance.")] = None,
    debug: Debug = False,
) -> None:
    """List the methods, or explain one.

    The list includes the methods that other installed packages add. With a name, this shows what the method needs
    and gives, its options with their defaults, and the reasons that its flags can give.
    """
    if name is None:
        from fluxkit.cli.methods.listing import listing

        lines = listing()
    elif name in names():
        preload("fluxkit.cli.methods.explaining")
        from fluxkit.cli.methods.explaining import explanation

        width = max(shutil.get_terminal_size((COLUMNS, 24)).columns, _NARROWEST)
        lines = explanation(load(name), min(width, COLUMNS))
    else:
        raise RecipeError(f'there is no method "{name}"; {suggestion(name, names(), most=len(names()))}')
    print(*map(printable, lines), sep="\n")
