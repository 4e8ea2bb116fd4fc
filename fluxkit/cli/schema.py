"""`fluxkit schema`."""

import json
from typing import Annotated, Literal

import typer


def schema(kind: Annotated[Literal["recipe", "campaign", "cluster"], typer.Argument()] = "recipe") -> None:
    """Print a JSON Schema, by which editors complete and check a YAML file."""
    from fluxkit.workflow.schemas import schema_of

    print(json.dumps(schema_of(kind), indent=1))
