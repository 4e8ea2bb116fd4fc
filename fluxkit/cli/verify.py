"""`fluxkit verify`."""

from pathlib import Path
from typing import Annotated

import typer

from fluxkit._loading import preload
from fluxkit.cli.arguments import Debug, Quiet, Workers
from fluxkit.errors import RecipeError
from fluxkit.publish.terminal.text import printable


def verify(
    store: Annotated[str, typer.Argument(help="A store, the output folder that holds it, or its URL.")],
    repair: Annotated[bool, typer.Option("--repair", help="Make again what is missing or damaged.")] = False,
    recipe: Annotated[
        Path | None, typer.Option(help="The recipe for --repair. [default: the one that wrote the store]")
    ] = None,
    accept_loss: Annotated[
        bool, typer.Option("--accept-loss", help="With --repair, give up what cannot be made again.")
    ] = False,
    workers: Workers = None,
    debug: Debug = False,
    quiet: Quiet = False,
) -> None:
    """Check a store for missing or damaged files.

    Every file is read and compared with its checksum. The exit code is 1 if any is missing or damaged. With --repair,
    such files are made again from the raw files and the recipe.
    """
    if (recipe or accept_loss) and not repair:
        raise RecipeError("--recipe and --accept-loss have no effect without --repair; add that")
    preload("fluxkit.workflow.verifying")
    from rich.console import Console

    from fluxkit.workflow import verifying

    console = None if quiet else Console(stderr=True)
    if repair:
        verdict = verifying.repair(store, recipe, accept_loss, workers, console)
    else:
        verdict = verifying.verify(store, workers, console)
    for line in verdict.attention if quiet else verdict.lines:
        print(printable(line))
    if not verdict.is_whole:
        raise typer.Exit(1)
