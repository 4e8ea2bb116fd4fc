"""`fluxkit check`."""

from fluxkit._loading import preload
from fluxkit.cli.arguments import Debug, End, Output, RecipePath, Start


def check(
    recipe: RecipePath, output: Output = None, start: Start = None, end: End = None, debug: Debug = False
) -> None:
    """Validate a recipe against its files, and say what a run would do."""
    preload("fluxkit.workflow.checking")
    from fluxkit.workflow.checking import what_would_be_done
    from fluxkit.workflow.planning import plan

    print(what_would_be_done(plan(recipe, output, start, end)))
