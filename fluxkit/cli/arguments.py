"""The arguments and options that several commands share."""

from pathlib import Path
from typing import Annotated

import typer

RecipePath = Annotated[Path, typer.Argument(help="The recipe, a YAML file.")]
Output = Annotated[
    Path | None,
    typer.Option("--output", "-o", help="The folder for the results. [default: NAME-output, beside NAME.yaml]"),
]
Workers = Annotated[
    int | None, typer.Option(min=1, max=4096, help="How many of this machine's cores to use. [default: all]")
]
Start = Annotated[
    str | None, typer.Option(help="Leave out what comes before this date, or date and time, in local standard time.")
]
End = Annotated[
    str | None,
    typer.Option(help="Leave out what comes after this date, or date and time. A date alone includes that day."),
]
Quiet = Annotated[
    bool, typer.Option("--quiet", "-q", help="Print only what needs attention, and nothing when all is well.")
]
# `main` acts on it, since errors arrive there.
Debug = Annotated[bool, typer.Option("--debug", help="Show Python's traceback if the command fails.")]
