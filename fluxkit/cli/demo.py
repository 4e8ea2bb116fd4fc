"""`fluxkit demo`."""

from pathlib import Path
from typing import Annotated

import typer

import fluxkit
from fluxkit._loading import preload
from fluxkit.cli.arguments import Debug, Workers
from fluxkit.publish.terminal.text import printable, rows_of
from fluxkit.workflow.worker_start import load_meanwhile


def demo(
    folder: Annotated[
        Path | None,
        typer.Argument(help="A new or empty folder. By default fluxkit-demo, or fluxkit-canopy with --canopy."),
    ] = None,
    workers: Workers = None,
    debug: Debug = False,
    canopy: Annotated[
        bool, typer.Option("--canopy", help="Simulate the inside of a forest in two seasons, and draw its profiles.")
    ] = False,
) -> None:
    """Try fluxkit on a simulated campaign.

    The demo writes logger files and a recipe into a folder, runs the recipe, and compares the results with the true
    fluxes of the simulation. Nothing in it was measured.
    """
    if workers != 1:
        load_meanwhile()
    preload("fluxkit.workflow.runner")
    from fluxkit.workflow.first_steps import demo as demos

    simulation = demos.FOREST if canopy else demos.CROP
    folder = folder or simulation.folder
    opening = f"Writing a simulated campaign to {folder}. None of it was measured."
    print(printable(opening), flush=True)
    simulated = demos.prepare(simulation, folder)
    # The forest has its figure instead of a report, whose many plots would take as long as the run.
    summary = fluxkit.run(simulated.recipe, workers=workers, report=not canopy)
    rows = demos.comparison(simulation, simulated, summary.output)
    after = [f"Every height and variable beside its truth: {demos.write_comparison(rows, folder / 'comparison.csv')}"]
    if canopy:
        after.append(f"Figure: {demos.draw_forest(summary.output, folder / 'canopy-layers.png')}")
    after.append(f"Edit the recipe, and try it with: fluxkit run {simulated.recipe}")
    print(summary.screen(demos.short_comparisons(simulation, rows), after, spare_rows=rows_of([opening])))
