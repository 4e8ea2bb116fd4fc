"""Running tasks on Dask, with a progress bar for each kind."""

import queue
import sys
import time
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, contextmanager
from typing import Any, TypeVar

import dask.threaded
from dask.system import CPU_COUNT
from dask.task_spec import DataNode, Task
from rich.console import Console
from rich.progress import BarColumn, MofNCompleteColumn, Progress, TextColumn, TimeRemainingColumn

from fluxkit.errors import FluxkitError
from fluxkit.schema import duration_text
from fluxkit.workflow.cluster_config import ClusterConfig

T = TypeVar("T")
R = TypeVar("R")

#: Beyond this many cores, one process's GIL would hold its threads back.
_MOST_THREADS = 8
_USUAL_TIMEOUT = 3600.0


class Workers(ExitStack):
    """A `Mapper`, for the length of a `with` block. A cluster starts only once there is work for it.

    With no cluster and no client, tasks run on Dask's threads, which open no port.
    """

    def __init__(self, cluster: ClusterConfig | None, count: int | None, console: Console | None) -> None:
        super().__init__()
        self.cluster, self.count, self.console = cluster, count or CPU_COUNT, console
        self.client = None if cluster or count else _current_client()

    def __call__(self, function: Callable[[T], R], items: Sequence[T], label: str) -> list[R]:
        if not items:
            return []
        if self.client is None and (self.cluster or min(self.count, len(items)) > _MOST_THREADS):
            from fluxkit.workflow import clusters  # Slow to load, and most runs do without.

            start = clusters.connected(self.cluster) if self.cluster else clusters.local_processes(self.count)
            self.client = self.enter_context(start)
        with self._progress(label, len(items)) as advance:
            return (self._on_threads if self.client is None else self._on_cluster)(function, items, advance)

    def _on_threads(self, function: Callable[[T], R], items: Sequence[T], advance: Callable[[], None]) -> list[R]:
        keys = [("task", number) for number in range(len(items))]
        graph = {key: Task(key, function, DataNode(None, item)) for key, item in zip(keys, items, strict=True)}
        callbacks: Any = [(None, None, None, lambda *_: advance(), None)]
        with ThreadPoolExecutor(self.count) as pool:
            return list(dask.threaded.get(graph, keys, pool=pool, callbacks=callbacks))

    def _on_cluster(self, function: Callable[[T], R], items: Sequence[T], advance: Callable[[], None]) -> list[R]:
        from distributed import KilledWorker

        client: Any = self.client
        futures = client.map(_call, [_Job(function, item) for item in items], pure=False, batch_size=1000)
        finished: queue.SimpleQueue[Any] = queue.SimpleQueue()
        results: dict[str, R] = {}
        try:
            for future in futures:
                future.add_done_callback(finished.put)
            while len(results) < len(futures):
                future = self._next(finished)
                # Fetched at once: a result left on a worker is lost with it.
                results[future.key] = future.result(timeout=self._timeout)
                advance()
        except KilledWorker:
            raise FluxkitError("workers kept dying on one task; give the jobs more `memory`, then run again") from None
        finally:
            client.cancel(futures)
        return [results[future.key] for future in futures]

    @property
    def _timeout(self) -> float:
        return self.cluster.timeout if self.cluster else _USUAL_TIMEOUT

    def _next(self, finished: "queue.SimpleQueue[Any]") -> Any:
        client: Any = self.client
        waiting_since = None
        while True:
            try:
                return finished.get(timeout=0.5)
            except queue.Empty:
                if client.nthreads():
                    waiting_since = None
                elif waiting_since is None:
                    waiting_since = time.monotonic()
                    if self.console:
                        self.console.print(
                            f"Waiting in the queue for workers, for up to {duration_text(self._timeout)}"
                        )
                elif time.monotonic() - waiting_since > self._timeout:
                    raise FluxkitError(
                        f"no worker came within {duration_text(self._timeout)}. If the jobs were still queued, raise "
                        "the cluster's `timeout`; if they ran, set its `interface`, and `log_directory` for logs"
                    ) from None

    @contextmanager
    def _progress(self, label: str, total: int) -> Iterator[Callable[[], None]]:
        columns = (TextColumn("{task.description}", markup=False), BarColumn(20), MofNCompleteColumn())
        progress = Progress(*columns, TimeRemainingColumn(elapsed_when_finished=True), console=self.console)
        task = progress.add_task(label, total=total)
        with ExitStack() as stack:
            if self.console:
                stack.enter_context(progress)
            yield lambda: progress.advance(task)


class _Job:
    """Opaque to Dask, which would otherwise take dataclasses apart to look for tasks in them."""

    def __init__(self, function: Callable[[Any], Any], item: Any) -> None:
        self.function, self.item = function, item


def _call(job: _Job) -> Any:
    return job.function(job.item)


def _current_client() -> Any:
    try:
        return sys.modules["distributed"].default_client()
    except (KeyError, ValueError):
        return None
