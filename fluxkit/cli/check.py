"""`fluxkit check`."""

from fluxkit._loading import preload
from fluxkit.cli.arguments import Debug, End, Output, RecipePath, Start
from fluxkit.publish.terminal.text import printable_lines


def check(
    recipe: RecipePath, output: Output = None, start: Start = None, end: End = None, debug: Debug = False
) -> None:
    """Check a recipe, and say what a run would do.

    The recipe is held against its raw files, and every fault is listed with its line. Nothing is written.
    """
    preload("fluxkit.workflow.checking")
    from fluxkit.workflow.checking import what_would_be_done
    from fluxkit.workflow.planning import plan

    print(printable_lines(what_would_be_done(plan(recipe, output, start, end))))
