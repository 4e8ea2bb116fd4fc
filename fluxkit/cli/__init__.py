"""The commands, a module for each. Each imports its machinery when it runs, so that `--help` is quick."""

import atexit
import gc
import os
import signal
import sys
import threading
from typing import Annotated, Any

import typer

import fluxkit
from fluxkit.cli import check, demo, import_eddypro, init, inspect, methods, run, schema, verify
from fluxkit.cli.arguments import Debug
from fluxkit.errors import FluxkitError, RecipeError
from fluxkit.publish.terminal.text import printable_lines

app = typer.Typer(
    help="From logger files to published fluxes. Start with `fluxkit demo`; every command has its own --help.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)


def _show_version(wanted: bool) -> None:
    if wanted:
        print(f"fluxkit {fluxkit.__version__}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[bool, typer.Option("--version", callback=_show_version, help="Show the version.")] = False,
    debug: Debug = False,
) -> None: ...


app.command()(run.run)
app.command()(check.check)
app.command()(demo.demo)
app.command()(init.init)
app.command()(import_eddypro.import_eddypro)
app.command()(inspect.inspect)
app.command()(methods.methods)
app.command()(verify.verify)
app.command()(schema.schema)


def main() -> None:
    """Exit with 0 when done, 1 on failure, 2 for a bad recipe or usage, and 3 for a finding under --strict."""
    for stream in (sys.stdout, sys.stderr):
        # A file's name or unit must not crash a terminal that cannot show it.
        getattr(stream, "reconfigure", lambda **_: None)(errors="backslashreplace")
    # Tasks already fill every core, so libraries must not start threads of their own.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    signal.signal(signal.SIGINT, _stop)
    signal.signal(signal.SIGTERM, _stop)
    sys.unraisablehook = _stop_again
    atexit.register(gc.freeze)  # The process is ending, so a last search for garbage would only take time.
    try:
        app(prog_name="fluxkit")
    except Exception as error:
        if "--debug" in sys.argv:
            raise
        print(printable_lines(_message(error)), file=sys.stderr)
        sys.exit(2 if isinstance(error, RecipeError) else 1)


def _stop(number: int, frame: object) -> None:
    """Unwind, so that a cluster's jobs are cancelled. A second signal ends the process at once."""
    signal.signal(number, signal.SIG_DFL)
    print("Stopping. Finished work is kept: run again to resume.", file=sys.stderr)
    sys.exit(128 + number)


def _stop_again(lost: Any) -> None:
    """Python drops an exception that comes while it collects garbage, and the run would go on."""
    if not isinstance(lost.exc_value, SystemExit):
        return sys.__unraisablehook__(lost)
    signal.signal(number := int(lost.exc_value.code or 0) - 128, _stop)
    return threading.Timer(0.05, os.kill, (os.getpid(), number)).start()


def _message(error: Exception) -> str:
    if isinstance(error, FluxkitError):
        return "\n".join(f"Error: {line}" for line in str(error).splitlines())
    if isinstance(error, OSError):
        place = f"{error.filename}: " if error.filename else ""
        return f"Error: {place}{error.strerror or error}; check the path, permissions and free space, then run again"
    if isinstance(error, MemoryError):
        return "Error: out of memory; run again with fewer --workers"
    return f"Error: fluxkit itself failed ({type(error).__name__}: {error}); please report what --debug shows"
