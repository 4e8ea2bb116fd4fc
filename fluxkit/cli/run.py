"""`fluxkit run`."""

from typing import Annotated

import typer

import fluxkit
from fluxkit._loading import preload
from fluxkit.cli.arguments import Debug, End, Output, Quiet, RecipePath, Start, Workers
from fluxkit.workflow.worker_start import load_meanwhile


def run(
    recipe: RecipePath,
    output: Output = None,
    cluster: Annotated[
        str | None, typer.Option(help="Compute on a cluster: name a cluster file, or a Dask scheduler's address.")
    ] = None,
    workers: Workers = None,
    start: Start = None,
    end: End = None,
    prune: Annotated[
        bool, typer.Option("--prune", help="Remove from the store the records of raw files that have gone.")
    ] = False,
    report: Annotated[bool, typer.Option(help="Whether to write report.html.")] = True,
    debug: Debug = False,
    strict: Annotated[
        bool, typer.Option("--strict", help="Exit with 3 if a health check finds what the recipe does not acknowledge.")
    ] = False,
    quiet: Quiet = False,
) -> None:
    """Run a recipe, and write its results and a report.

    New and changed raw files are read, and only the steps that are out of date are computed. The run ends with its
    warnings and headline results. Its timings and all other details go to fluxkit.log in the output folder.

    The exit code is 0 when the run is done, even with warnings; 1 if it failed; and 2 if the recipe has faults.
    """
    if cluster is None and workers != 1:
        load_meanwhile()
    preload("fluxkit.workflow.runner")
    summary = fluxkit.run(
        recipe,
        output,
        cluster=cluster,
        workers=workers,
        start=start,
        end=end,
        prune=prune,
        report=report,
        progress=not quiet,
    )
    if not quiet:
        print(summary)
    elif summary.warnings:
        print(*summary.attention(), sep="\n")
    if strict and summary.health.new:
        raise typer.Exit(3)
