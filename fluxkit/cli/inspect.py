"""`fluxkit inspect`."""

from typing import Annotated

import typer

from fluxkit.cli.arguments import Debug
from fluxkit.publish.terminal.text import printable_lines


def inspect(
    paths: Annotated[list[str], typer.Argument(help="Logger files, or a campaign's store or its URL.")],
    debug: Debug = False,
) -> None:
    """Describe a logger file or a store.

    This shows the columns or variables with their units, the interval between records, the time that they span,
    and their gaps.
    """
    from fluxkit.workflow.first_steps.inspecting import describe

    for path in paths:
        print(printable_lines(describe(path)), end="\n\n")
