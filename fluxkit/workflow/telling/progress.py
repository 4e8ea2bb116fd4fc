"""Progress bars, which show only on a terminal or in a notebook, and leave nothing behind."""

from collections.abc import Callable
from typing import Self

from rich.console import Console
from rich.progress import BarColumn, MofNCompleteColumn, Progress, TextColumn, TimeRemainingColumn

from fluxkit.publish.terminal.text import printable

_MOST_BARS = 8


def can_redraw(console: Console) -> bool:
    """Rich takes a pipe for a terminal when colours are forced, so the file is asked too."""
    return console.is_jupyter or (console.is_interactive and console.file.isatty())


class Bars:
    """For the length of a `with` block. Only a few show at once, since what scrolls away cannot be erased."""

    def __init__(self, console: Console) -> None:
        columns = (TextColumn("{task.description}", markup=False), BarColumn(20), MofNCompleteColumn())
        self._progress = Progress(*columns, TimeRemainingColumn(), console=console, transient=True)

    def __enter__(self) -> Self:
        self._progress.start()
        return self

    def __exit__(self, *_: object) -> None:
        self._progress.stop()

    def add(self, label: str, total: int) -> Callable[[int], None]:
        """Gives what advances the new bar."""
        task = self._progress.add_task(printable(label), total=total, visible=False)
        self._show_unfinished()

        def advance(done: int) -> None:
            self._progress.advance(task, done)
            self._show_unfinished()

        return advance

    def _show_unfinished(self) -> None:
        shown = [task.id for task in self._progress.tasks if not task.finished][:_MOST_BARS]
        for task in self._progress.tasks:
            self._progress.update(task.id, visible=task.id in shown)
