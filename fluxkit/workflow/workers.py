"""Running tasks on Dask, with a progress bar for each kind."""

import itertools
import operator
import queue
import sys
import time
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, contextmanager
from typing import Any, Generic, TypeVar

import dask.threaded
from dask.task_spec import DataNode, Task
from rich.console import Console
from rich.progress import BarColumn, MofNCompleteColumn, Progress, TextColumn, TimeRemainingColumn

from fluxkit.errors import FluxkitError
from fluxkit.model.schema import duration_text
from fluxkit.workflow.cluster_config import ClusterConfig
from fluxkit.workflow.cores import Cores

T = TypeVar("T")
R = TypeVar("R")

_USUAL_TIMEOUT = 3600.0
#: Handing out a job takes a tenth of the time of reading a file, so many items go in batches.
_LARGEST_BATCH, _FEWEST_BATCHES = 8, 128


class Workers(ExitStack):
    """A `Mapper`, for the length of a `with` block. A cluster starts only once there is work for it.

    With no cluster and no client, Dask's local scheduler runs the tasks, and no port is opened.
    """

    def __init__(self, cluster: ClusterConfig | None, count: int | None, console: Console | None) -> None:
        super().__init__()
        self.cluster, self.console = cluster, console
        self.cores = self.enter_context(Cores.for_run(count))
        self.client = None if cluster or count else _current_client()

    def __call__(self, function: Callable[[T], R], items: Sequence[T], label: str) -> list[R]:
        if not items:
            return []
        if self.client is None and self.cluster:
            from fluxkit.workflow import clusters  # Slow to load, and most runs do without.

            self.client = self.enter_context(clusters.connected(self.cluster))
        with self._progress(label, len(items)) as advance:
            size = min(_LARGEST_BATCH, len(items) // _FEWEST_BATCHES + 1)
            jobs = [_Job(function, items[start : start + size]) for start in range(0, len(items), size)]
            batches = (self._on_cores if self.client is None else self._on_cluster)(jobs, advance)
        return list(itertools.chain.from_iterable(batches))

    def _on_cores(self, jobs: Sequence["_Job[R]"], advance: Callable[[int], None]) -> list[list[R]]:
        graph = {("job", n): Task(("job", n), self.cores.run, DataNode(None, job)) for n, job in enumerate(jobs)}
        began, done = time.monotonic(), itertools.count(1)

        def finished(key: Any, results: list[R], *_: Any) -> None:
            advance(len(results))
            # The first jobs also pay for imports and compiling.
            if (number := next(done)) > self.cores.count:
                self.cores.expect((time.monotonic() - began) * (len(jobs) / number - 1))

        callbacks: Any = [(None, None, None, finished, None)]
        with ThreadPoolExecutor(self.cores.count) as pool:
            return list(dask.threaded.get(graph, list(graph), pool=pool, callbacks=callbacks))

    def _on_cluster(self, jobs: Sequence["_Job[R]"], advance: Callable[[int], None]) -> list[list[R]]:
        from distributed import KilledWorker

        client: Any = self.client
        futures = client.map(operator.call, jobs, pure=False, batch_size=1000)
        finished: queue.SimpleQueue[Any] = queue.SimpleQueue()
        results: dict[str, list[R]] = {}
        try:
            for future in futures:
                future.add_done_callback(finished.put)
            while len(results) < len(futures):
                future = self._next(finished)
                # Fetched at once: a result left on a worker is lost with it.
                results[future.key] = future.result(timeout=self._timeout)
                advance(len(results[future.key]))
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
    def _progress(self, label: str, total: int) -> Iterator[Callable[[int], None]]:
        columns = (TextColumn("{task.description}", markup=False), BarColumn(20), MofNCompleteColumn())
        progress = Progress(*columns, TimeRemainingColumn(elapsed_when_finished=True), console=self.console)
        task = progress.add_task(label, total=total)
        with ExitStack() as stack:
            if self.console:
                stack.enter_context(progress)
            yield lambda done: progress.advance(task, done)


class _Job(Generic[R]):
    """Opaque to Dask, which would otherwise take dataclasses apart to look for tasks in them."""

    def __init__(self, function: Callable[[T], R], items: Sequence[T]) -> None:
        self.function, self.items = function, items

    def __call__(self) -> list[R]:
        return [self.function(item) for item in self.items]


def _current_client() -> Any:
    try:
        return sys.modules["distributed"].default_client()
    except (KeyError, ValueError):
        return None
