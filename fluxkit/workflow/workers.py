"""Running tasks on Dask, with a progress bar for each kind."""

from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, contextmanager
from typing import Any, TypeVar

import dask.threaded
from dask.system import CPU_COUNT
from dask.task_spec import DataNode, Task
from rich.console import Console
from rich.progress import BarColumn, MofNCompleteColumn, Progress, TextColumn, TimeRemainingColumn

T = TypeVar("T")
R = TypeVar("R")


class Workers:
    """A `Mapper` on Dask's threads: parsing and kernels release the GIL, and threads open no port."""

    def __init__(self, count: int | None, console: Console | None) -> None:
        self.count, self.console = count or CPU_COUNT, console

    def __call__(self, function: Callable[[T], R], items: Sequence[T], label: str) -> list[R]:
        if not items:
            return []
        with self._progress(label, len(items)) as advance:
            return self._on_threads(function, items, advance)

    def _on_threads(self, function: Callable[[T], R], items: Sequence[T], advance: Callable[[], None]) -> list[R]:
        keys = [("task", number) for number in range(len(items))]
        graph = {key: Task(key, function, DataNode(None, item)) for key, item in zip(keys, items, strict=True)}
        callbacks: Any = [(None, None, None, lambda *_: advance(), None)]
        with ThreadPoolExecutor(self.count) as pool:
            return list(dask.threaded.get(graph, keys, pool=pool, callbacks=callbacks))

    @contextmanager
    def _progress(self, label: str, total: int) -> Iterator[Callable[[], None]]:
        columns = (TextColumn("{task.description}", markup=False), BarColumn(20), MofNCompleteColumn())
        progress = Progress(*columns, TimeRemainingColumn(elapsed_when_finished=True), console=self.console)
        task = progress.add_task(label, total=total)
        with ExitStack() as stack:
            if self.console:
                stack.enter_context(progress)
            yield lambda: progress.advance(task)
