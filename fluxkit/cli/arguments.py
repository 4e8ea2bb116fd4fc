"""The arguments and options that several commands share."""

from pathlib import Path
from typing import Annotated

import typer

RecipePath = Annotated[Path, typer.Argument(help="The recipe, a YAML file.")]
Output = Annotated[
    Path | None, typer.Option("--output", "-o", help="Folder for the results. [default: <recipe>-output]")
]
Workers = Annotated[int | None, typer.Option(min=1, max=4096, help="How many cores to use. [default: all]")]
Start = Annotated[str | None, typer.Option(help="Limit the run: a local date, or date and time.")]
End = Annotated[str | None, typer.Option(help="Likewise. A date alone includes that day.")]
# `main` acts on it, since errors arrive there.
Debug = Annotated[bool, typer.Option("--debug", help="Show a traceback on failure.")]
