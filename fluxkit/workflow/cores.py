"""This machine's cores: threads, which start at once, and for long work processes, which share no GIL."""

import os
import signal
import threading
import time
from collections.abc import Callable
from concurrent.futures import BrokenExecutor
from contextlib import ExitStack, suppress
from typing import Any, TypeVar

import numpy as np
import psutil

from fluxkit._loading import preload

R = TypeVar("R")

#: Tasks already fill every core, so libraries must not start threads of their own.
ONE_THREAD = dict.fromkeys(["OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "NUMBA_NUM_THREADS"], "1")
#: Blocks up to this size should be reused. Handing them back to the system adds a fifth to the time of reading.
REUSED_BYTES = 30 * 2**20

#: Seconds of remaining work that repay the start of a process.
_LONG_WORK = 10.0


class Cores(ExitStack):
    """Runs a job in a process if one is free, and else in the calling thread, so that nothing waits for a start."""

    def __init__(self, count: int) -> None:
        super().__init__()
        self.count = count
        self._processes: Any = None
        self._free = threading.Semaphore(0)
        _reuse_memory()

    def expect(self, seconds: float) -> None:
        """Hear how much work is left."""
        if self._processes is not None or self.count == 1 or seconds < _LONG_WORK:
            return
        from loky import ProcessPoolExecutor

        # Where the system allows no more processes, or no semaphores, the threads carry on.
        with suppress(OSError, NotImplementedError):
            others = self.count - 1
            self._processes = ProcessPoolExecutor(others, initializer=_serve, initargs=(os.getpid(),), env=ONE_THREAD)
            self.callback(self._processes.shutdown)
            for _ in range(others):
                self._processes.submit(os.getpid).add_done_callback(lambda _: self._free.release())

    def run(self, job: Callable[[], R]) -> R:
        if self._free.acquire(blocking=False):
            try:
                return self._processes.submit(job).result()
            except BrokenExecutor:
                pass  # A process was killed. Jobs are safe to repeat.
            finally:
                self._free.release()
        return job()


def _reuse_memory() -> None:
    # glibc keeps freed blocks up to the size of the largest that it has seen freed.
    np.empty(REUSED_BYTES, np.uint8)


def _serve(parent: int) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)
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
