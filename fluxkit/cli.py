"""The commands. Each imports its machinery when it runs, so that `--help` is quick."""

import atexit
import gc
import json
import os
import signal
import sys
from pathlib import Path
from typing import Annotated, Literal

import typer

import fluxkit
from fluxkit._loading import preload
from fluxkit.errors import FluxkitError, RecipeError

app = typer.Typer(
    help="From logger files to published fluxes.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)

RecipePath = Annotated[Path, typer.Argument(help="The recipe, a YAML file.")]
Output = Annotated[
    Path | None, typer.Option("--output", "-o", help="Folder for the results. [default: <recipe>-output]")
]
Workers = Annotated[int | None, typer.Option(min=1, max=4096, help="How many cores to use. [default: all]")]
Start = Annotated[str | None, typer.Option(help="Limit the run: a local date, or date and time.")]
End = Annotated[str | None, typer.Option(help="Likewise. A date alone includes that day.")]
# `main` acts on it, since errors arrive there.
Debug = Annotated[bool, typer.Option("--debug", help="Show a traceback on failure.")]


def _show_version(wanted: bool) -> None:
    if wanted:
        print(f"fluxkit {fluxkit.__version__}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[bool, typer.Option("--version", callback=_show_version, help="Show the version.")] = False,
    debug: Debug = False,
) -> None: ...


@app.command()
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
) -> None:
    """Ingest what is new, compute what is stale, and publish."""
    preload("fluxkit.workflow.runner")
    from fluxkit.workflow.cores import Cores

    if cluster is None:
        Cores.fork(workers)
    print(
        fluxkit.run(recipe, output, cluster=cluster, workers=workers, start=start, end=end, prune=prune, report=report)
    )


@app.command()
def check(
    recipe: RecipePath, output: Output = None, start: Start = None, end: End = None, debug: Debug = False
) -> None:
    """Validate a recipe against its files, and say what a run would do."""
    preload("fluxkit.workflow.checking")
    from fluxkit.workflow.checking import what_would_be_done
    from fluxkit.workflow.planning import plan

    print(what_would_be_done(plan(recipe, output, start, end)))


@app.command()
def demo(
    folder: Annotated[Path, typer.Argument(help="A new or empty folder.")] = Path("fluxkit-demo"),
    workers: Workers = None,
    debug: Debug = False,
) -> None:
    """Write a simulated campaign as logger files, run it, and compare with its true fluxes."""
    preload("fluxkit.workflow.runner")
    from rich.console import Console

    from fluxkit.workflow.first_steps.demo import comparison, prepare

    print(f"Writing a simulated campaign to {folder}. None of it was measured.", flush=True)
    simulated = prepare(folder)
    summary = fluxkit.run(simulated.recipe, workers=workers)
    print(f"{summary}\n\nRecovered beside true values, on simulated data:")
    Console(width=110).print(comparison(simulated, summary.output))
    print(f"\nEdit {simulated.recipe} and try it with: fluxkit run {simulated.recipe}")


@app.command()
def init(
    files: Annotated[list[str], typer.Argument(help="Logger files, patterns or folders.")], debug: Debug = False
) -> None:
    """Print a first recipe for these files."""
    from fluxkit.workflow.first_steps.drafting import draft_recipe

    print(draft_recipe(files))


@app.command()
def inspect(
    paths: Annotated[list[Path], typer.Argument(help="Logger files, or a campaign's store.")], debug: Debug = False
) -> None:
    """Describe a logger file or a store: columns, units, interval, span and gaps."""
    from fluxkit.workflow.first_steps.inspecting import describe

    for path in paths:
        print(describe(path), end="\n\n")


@app.command()
def schema(kind: Annotated[Literal["recipe", "campaign", "cluster"], typer.Argument()] = "recipe") -> None:
    """Print a JSON Schema, by which editors complete and check a YAML file."""
    from fluxkit.workflow.schemas import schema_of

    print(json.dumps(schema_of(kind), indent=1))


def main() -> None:
    """Exit with 0 when done, 1 on failure, and 2 for a bad recipe or usage."""
    for stream in (sys.stdout, sys.stderr):
        # A file's name or unit must not crash a terminal that cannot show it.
        getattr(stream, "reconfigure", lambda **_: None)(errors="backslashreplace")
    # Tasks already fill every core, so libraries must not start threads of their own.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    signal.signal(signal.SIGINT, _stop)
    signal.signal(signal.SIGTERM, _stop)
    atexit.register(gc.freeze)  # The process is ending, so a last search for garbage would only take time.
    try:
        app(prog_name="fluxkit")
    except Exception as error:
        if "--debug" in sys.argv:
            raise
        print(_message(error), file=sys.stderr)
        sys.exit(2 if isinstance(error, RecipeError) else 1)


def _stop(number: int, frame: object) -> None:
    """Unwind, so that a cluster's jobs are cancelled. A second signal ends the process at once."""
    signal.signal(number, signal.SIG_DFL)
    print("Stopping. Finished work is kept: run again to resume.", file=sys.stderr)
    sys.exit(128 + number)


def _message(error: Exception) -> str:
    if isinstance(error, FluxkitError):
        return "\n".join(f"Error: {line}" for line in str(error).splitlines())
    if isinstance(error, OSError):
        place = f"{error.filename}: " if error.filename else ""
        return f"Error: {place}{error.strerror or error}; check the path, permissions and free space, then run again"
    if isinstance(error, MemoryError):
        return "Error: out of memory; run again with fewer --workers"
    return f"Error: fluxkit itself failed ({type(error).__name__}: {error}); please report what --debug shows"
