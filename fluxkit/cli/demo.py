"""`fluxkit demo`."""

from pathlib import Path
from typing import Annotated

import typer

import fluxkit
from fluxkit._loading import preload
from fluxkit.cli.arguments import Debug, Workers
from fluxkit.workflow.worker_start import load_meanwhile


def demo(
    folder: Annotated[Path, typer.Argument(help="A new or empty folder.")] = Path("fluxkit-demo"),
    workers: Workers = None,
    debug: Debug = False,
) -> None:
    """Write a simulated campaign as logger files, run it, and compare with its true fluxes."""
    if workers != 1:
        load_meanwhile()
    preload("fluxkit.workflow.runner")
    from rich.console import Console

    from fluxkit.workflow.first_steps.demo import comparison, prepare

    print(f"Writing a simulated campaign to {folder}. None of it was measured.", flush=True)
    simulated = prepare(folder)
    summary = fluxkit.run(simulated.recipe, workers=workers)
    print(f"{summary}\n\nRecovered beside true values, on simulated data:")
    Console(width=110).print(comparison(simulated, summary.output))
    print(f"\nEdit {simulated.recipe} and try it with: fluxkit run {simulated.recipe}")
