"""This machine's cores: threads, which start at once, and processes, which share no GIL."""

import multiprocessing
import os
import signal
import sys
import threading
import time
from collections.abc import Callable
from concurrent.futures import BrokenExecutor, Executor, ProcessPoolExecutor
from contextlib import ExitStack, suppress
from typing import ClassVar, TypeVar

import numpy as np
import psutil
from dask.system import CPU_COUNT

from fluxkit._loading import preload

R = TypeVar("R")

#: Tasks already fill every core, so libraries must not start threads of their own.
ONE_THREAD = dict.fromkeys(["OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "NUMBA_NUM_THREADS"], "1")
#: Blocks up to this size should be reused. Handing them back to the system adds a fifth to the time of reading.
REUSED_BYTES = 30 * 2**20

#: Seconds of remaining work that repay the start of a new interpreter.
_LONG_WORK = 10.0


class Cores(ExitStack):
    """Runs one job in this process, and those beside it in others. While none is ready, they too run here."""

    #: Waiting for the next run to take them.
    _forked: ClassVar["Cores | None"] = None

    def __init__(self, count: int | None) -> None:
        super().__init__()
        self.count: int = count or CPU_COUNT
        self._processes: Executor | None = None
        self._may_start = self.count > 1
        self._here, self._elsewhere = threading.Lock(), threading.Semaphore(0)
        _reuse_memory()

    @classmethod
    def fork(cls, count: int | None) -> None:
        """Give the next run copies of this process, which start with all that it has imported.

        Only for a process that fluxkit owns, before it starts threads or takes a lock.
        """
        cores = cls._forked = cls(count)
        if cores._may_start and sys.platform == "linux":  # Elsewhere the system's own libraries do not survive a fork.
            cores._start(ProcessPoolExecutor, mp_context=multiprocessing.get_context("fork"))

    @classmethod
    def for_run(cls, count: int | None) -> "Cores":
        forked, cls._forked = cls._forked, None
        return forked or cls(count)

    def expect(self, seconds: float) -> None:
        """Hear how much work is left."""
        if self._may_start and seconds >= _LONG_WORK:
            import loky  # Unlike the standard library's, its processes do not run the user's script again.

            self._start(loky.ProcessPoolExecutor, env=ONE_THREAD)

    def _start(self, pool: Callable[..., Executor], **settings: object) -> None:
        others, earlier = self.count - 1, multiprocessing.active_children()
        self._may_start = False
        try:
            self._processes = self.enter_context(pool(others, initializer=_serve, initargs=(os.getpid(),), **settings))
            for _ in range(others):
                self._processes.submit(os.getpid).add_done_callback(lambda _: self._elsewhere.release())
        except (OSError, NotImplementedError, BrokenExecutor):
            # The system allows no more processes, or no semaphores, so the threads carry on.
            for process in set(multiprocessing.active_children()).difference(earlier):
                process.kill()

    def run(self, job: Callable[[], R]) -> R:
        # Here first: each process loads the kernels for itself, and a lone job should not wait for that twice.
        if self._here.acquire(blocking=False):
            try:
                return job()
            finally:
                self._here.release()
        return self.begin(job)()

    def begin(self, job: Callable[[], R]) -> Callable[[], R]:
        """Hand the job to another process, if one is free. What this returns waits for it, or else does it."""
        if not (self._processes and self._elsewhere.acquire(blocking=False)):
            return job
        try:
            future = self._processes.submit(job)
        except BrokenExecutor:
            return job

        def finish() -> R:
            try:
                return future.result()
            except BrokenExecutor:
                return job()  # A process was killed. Jobs are safe to repeat.
            finally:
                self._elsewhere.release()

        return finish


def _reuse_memory() -> None:
    # glibc keeps freed blocks up to the size of the largest that it has seen freed.
    np.empty(REUSED_BYTES, np.uint8)


def _serve(parent: int) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    signal.signal(signal.SIGTERM, signal.SIG_DFL)
    threading.Thread(target=_end_with, args=(parent,), daemon=True).start()
    _reuse_memory()
    preload("fluxkit.workflow.stored_source")


def _end_with(parent: int) -> None:
    """A run that is killed cannot stop its processes."""
    with suppress(psutil.NoSuchProcess):
        run = psutil.Process(parent)
        while run.is_running() and run.status() != psutil.STATUS_ZOMBIE:
            time.sleep(0.5)
    os._exit(1)
