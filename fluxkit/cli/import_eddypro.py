"""`fluxkit import-eddypro`."""

import sys
from pathlib import Path
from typing import Annotated

import typer

from fluxkit.cli.arguments import Debug
from fluxkit.publish.terminal.text import printable


def import_eddypro(
    project: Annotated[Path, typer.Argument(help="The project, a .eddypro file.")],
    utc_offset: Annotated[
        float,
        typer.Option(help="The hours by which the loggers' clocks are ahead of UTC. EddyPro does not record this."),
    ],
    data: Annotated[Path | None, typer.Option(help="The folder of the raw files. [default: the project's]")] = None,
    compare: Annotated[Path | None, typer.Option(help="EddyPro's full output, to compare the results with.")] = None,
    debug: Debug = False,
) -> None:
    """Print a recipe for an EddyPro project.

    The recipe does what the project does, and a warning names each difference. Save it by adding `> recipe.yaml`.
    """
    from fluxkit.workflow.eddypro.importing import import_project

    imported = import_project(project, utc_offset, data, compare)
    print(imported.recipe)
    for note in imported.notes:
        print(printable(f"Warning: {note}"), file=sys.stderr)
