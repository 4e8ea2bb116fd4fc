"""`fluxkit schema`."""

import json
from typing import Annotated, Literal

import typer


def schema(
    kind: Annotated[Literal["recipe", "campaign", "cluster"], typer.Argument(help="The kind of YAML file.")] = "recipe",
) -> None:
    """Print the JSON Schema of a YAML file.

    With it, an editor can complete, explain and check the keys of a recipe, a campaign or a cluster file.
    """
    from fluxkit.workflow.schemas import schema_of

    print(json.dumps(schema_of(kind), indent=1))
