"""`fluxkit init`."""

from typing import Annotated

import typer

from fluxkit.cli.arguments import Debug


def init(
    files: Annotated[list[str], typer.Argument(help="Logger files, patterns or folders.")], debug: Debug = False
) -> None:
    """Print a first recipe for your logger files.

    Save it with `fluxkit init FILES > recipe.yaml`. Then replace each FILL_IN, which stands for what only you can know,
    and check the columns that fluxkit has guessed.
    """
    from fluxkit.workflow.first_steps.drafting import draft_recipe

    print(draft_recipe(files))
