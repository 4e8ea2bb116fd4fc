"""`fluxkit run`."""

from typing import Annotated

import typer

import fluxkit
from fluxkit._loading import preload
from fluxkit.cli.arguments import Debug, End, Output, RecipePath, Start, Workers
from fluxkit.workflow.worker_start import load_meanwhile


def run(
    recipe: RecipePath,
    output: Output = None,
    cluster: Annotated[str | None, typer.Option(help="A cluster file, or a scheduler's tcp:// address.")] = None,
    workers: Workers = None,
    start: Start = None,
    end: End = None,
    prune: Annotated[bool, typer.Option("--prune", help="Remove the records of raw files that have gone.")] = False,
    report: Annotated[bool, typer.Option(help="Write report.html.")] = True,
    debug: Debug = False,
    strict: Annotated[
        bool, typer.Option("--strict", help="Exit with 3 if a health check finds what the recipe does not acknowledge.")
    ] = False,
) -> None:
    """Ingest what is new, compute what is stale, and publish."""
    if cluster is None and workers != 1:
        load_meanwhile()
    preload("fluxkit.workflow.runner")
    summary = fluxkit.run(
        recipe, output, cluster=cluster, workers=workers, start=start, end=end, prune=prune, report=report
    )
    print(summary)
    if strict and summary.health.new:
        raise typer.Exit(3)
