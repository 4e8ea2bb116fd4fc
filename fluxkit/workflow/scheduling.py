"""Handing graphs to one of Dask's schedulers, and hearing of each result as it comes."""

import multiprocessing
import queue
import sys
import time
from collections.abc import Callable, Mapping, Sequence
from contextlib import ExitStack
from functools import partial
from itertools import chain, count
from typing import Any, TypeVar
from uuid import uuid4

import dask.local
import dask.threaded
import numpy as np
from dask.system import CPU_COUNT
from rich.console import Console

from fluxkit.engine.graph.tasks import Call, Key, as_task
from fluxkit.errors import FluxkitError, plural
from fluxkit.ingest.updating import Batch, Work
from fluxkit.model.schema import duration_text
from fluxkit.publish.terminal.text import printable
from fluxkit.workflow.cluster_config import ClusterConfig
from fluxkit.workflow.telling.progress import Bars, can_redraw
from fluxkit.workflow.telling.run_log import RunLog
from fluxkit.workflow.worker_start import REUSED_BYTES

T = TypeVar("T")

_USUAL_TIMEOUT = 3600.0
#: Handing out a task takes a tenth of the time of reading a file, so many items share one.
_MOST_IN_TASK, _FEWEST_TASKS = 8, 128


class Scheduler(ExitStack):
    """For the length of a `with` block. Workers start only once there is work for them.

    One worker is this process itself, under Dask's synchronous scheduler. More are a cluster: the one named, the
    current client's, or one on this machine.
    """

    def __init__(
        self, cluster: ClusterConfig | None, workers: int | None, console: Console | None, log: RunLog | None = None
    ) -> None:
        super().__init__()
        self.log = log or RunLog()
        self.printed: list[str] = []
        """The lines that it has left on the screen."""
        self.cluster, self.workers, self.console = cluster, workers or CPU_COUNT, console
        self._client: Any = None if cluster or workers else _current_client()
        # A daemon, such as another pool's worker, may start no process.
        self._may_connect = bool(cluster) or (self.workers > 1 and not multiprocessing.current_process().daemon)
        self._waiting: dict[Any, tuple[Callable[[Any], None], Callable[[Exception], None] | None]] = {}
        self._finished: queue.SimpleQueue[Any] = queue.SimpleQueue()
        self._order = count()
        self._bars: Bars | None = None
        self.callback(self._cancel)
        # glibc keeps freed blocks up to the size of the largest that it has seen freed.
        np.empty(REUSED_BYTES, np.uint8)

    def submit(
        self,
        graph: Mapping[Key, Any],
        then: Mapping[Key, Callable[[Any], None]],
        failing: Callable[[Exception], None] | None = None,
    ) -> None:
        """Compute these keys, and call each one's function in this thread, by the end of `wait` at the latest."""
        if client := self._connected():
            # What follows finished work goes first, so that it does not queue behind all the rest.
            futures = client.get(graph, list(then), sync=False, priority=next(self._order))
            for future, function in zip(futures, then.values(), strict=True):
                self._waiting[future] = function, failing
                future.add_done_callback(self._finished.put)
            return

        def finished(key: Key, result: Any, *_: Any) -> None:
            if key in then:
                then[key](result)

        get = dask.local.get_sync if self.workers == 1 else partial(dask.threaded.get, num_workers=self.workers)
        get(dict(graph), list(then), callbacks=[(None, None, None, finished, None)])

    def drive(self, work: Work[T], then: Callable[[T], None]) -> None:
        """Carry out work that asks for one batch after another."""
        if not self._may_connect and self._client is None:
            return then(self._in_turn(work))

        def resume(send: Callable[[Any], Batch], value: Any) -> None:
            try:
                batch = send(value)
            except StopIteration as end:
                then(end.value)
            else:
                self._map(batch, partial(resume, work.send), partial(resume, work.throw))

        return resume(work.send, None)

    def result_of(self, work: Work[T]) -> T:
        results: list[T] = []
        self.drive(work, results.append)
        self.wait()
        return results[0]

    def _in_turn(self, work: Work[T]) -> T:
        results: list[Any] = []
        try:
            batch = next(work)
            while True:
                try:
                    self._map(batch, results.append, None)
                except FluxkitError as error:
                    work.throw(error)
                batch = work.send(results.pop())
        except StopIteration as end:
            return end.value

    def _map(self, batch: Batch, then: Callable[[list[Any]], None], failing: Any) -> None:
        function, items, label = batch
        if not items:
            return then([])
        size, name = min(_MOST_IN_TASK, len(items) // _FEWEST_TASKS + 1), f"fluxkit-ingest-{uuid4().hex}"
        groups = {(name, start): items[start : start + size] for start in range(0, len(items), size)}
        advance, results = self.progress(label, len(items)), {}

        def collect(key: Key, found: list[Any]) -> None:
            results[key] = found
            advance(len(found))
            if len(results) == len(groups):
                then(list(chain.from_iterable(results[key] for key in groups)))

        graph = {key: as_task(key, Call(_each, function, group)) for key, group in groups.items()}
        return self.submit(graph, {key: partial(collect, key) for key in groups}, failing)

    def wait(self) -> None:
        """Until all is done that was submitted, or that is submitted meanwhile."""
        while self._waiting:
            from distributed import KilledWorker

            future = self._next()
            function, failing = self._waiting.pop(future)
            try:
                # Fetched at once: a result left on a worker is lost with it.
                result = future.result(timeout=self._timeout)
            except KilledWorker:
                remedy = "give the jobs more `memory`" if self.cluster else "use fewer --workers"
                raise FluxkitError(f"workers kept dying on one task; {remedy}, then run again") from None
            except FluxkitError as error:
                if failing:
                    failing(error)
                raise
            finally:
                future.release()
            function(result)

    @property
    def description(self) -> str:
        """Of the workers, for the log."""
        if self.cluster and self.cluster.address:
            return f"those of the scheduler at {self.cluster.address}"
        if self.cluster:
            jobs = self.cluster.jobs
            return f"{jobs.min} to {jobs.max} {self.cluster.type} jobs, each with {plural(self.cluster.cores, 'core')}"
        return "those of the current Dask client" if self._client else f"{self.workers} on this machine"

    def say(self, line: str) -> None:
        """At once, and even in a quiet run."""
        self.printed.append(line)
        (self.console or Console(stderr=True)).out(printable(line), highlight=False)

    def progress(self, label: str, total: int) -> Callable[[int], None]:
        """Show a bar, and return what advances it."""
        if self.console is None or not can_redraw(self.console):
            return lambda done: None
        if self._bars is None:
            self._bars = self.enter_context(Bars(self.console))
        return self._bars.add(label, total)

    def _connected(self) -> Any:
        if self._client is None and self._may_connect:
            from fluxkit.workflow import clusters  # Slow to load, and a rerun with nothing new does without.

            start = clusters.connected(self.cluster) if self.cluster else clusters.on_this_machine(self.workers)
            with self.log.phase("Starting the workers"):
                self._client = self.enter_context(start)
            self.callback(self._cancel)
        return self._client

    def _tell_of_queue(self) -> None:
        line = f"Waiting in the queue for workers, for up to {duration_text(self._timeout)}"
        self.log.note(line)
        if self.console and line not in self.printed:
            self.say(line)

    def _cancel(self) -> None:
        if waiting := list(self._waiting):
            self._waiting.clear()
            self._client.cancel(waiting)

    @property
    def _timeout(self) -> float:
        return self.cluster.timeout if self.cluster else _USUAL_TIMEOUT

    def _next(self) -> Any:
        waiting_since = None
        while True:
            try:
                return self._finished.get(timeout=0.5 if waiting_since or self._timeout < 60 else 2)
            except queue.Empty:
                if self._client.nthreads():
                    waiting_since = None
                elif waiting_since is None:
                    waiting_since = time.monotonic()
                    if self.cluster:
                        self._tell_of_queue()
                elif time.monotonic() - waiting_since > self._timeout:
                    raise FluxkitError(
                        f"no worker came within {duration_text(self._timeout)}. If the jobs were still queued, raise "
                        "the cluster's `timeout`; if they ran, set its `interface`, and `log_directory` for logs"
                    ) from None


def _each(function: Callable[[Any], T], items: Sequence[Any]) -> list[T]:
    return [function(item) for item in items]


def _current_client() -> Any:
    try:
        return sys.modules["distributed"].default_client()
    except (KeyError, ValueError):
        return None
