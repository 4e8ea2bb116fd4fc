"""How workers on this machine start. It loads quickly, so that the command can use it before all the rest."""

import multiprocessing
import os
import signal
import sys
from typing import Any

from fluxkit._loading import preload

#: Blocks up to this size should be reused. Handing them back to the system adds a fifth to the time of reading.
REUSED_BYTES = 30 * 2**20
ENVIRONMENT = {
    # Tasks already fill every core, so libraries must not start threads of their own.
    **dict.fromkeys(["OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "NUMBA_NUM_THREADS"], 1),
    # Dask's own setting has every freed block handed back to the system.
    "MALLOC_MMAP_THRESHOLD_": REUSED_BYTES,
    "MALLOC_TRIM_THRESHOLD_": 2 * REUSED_BYTES,
}
_RUNNER = "fluxkit.workflow.runner"


def load_meanwhile() -> None:
    """Have Dask start its workers from Python's fork server, which loads fluxkit once, while the command does.

    This sets the whole process up, so it is only for one that fluxkit owns.
    """
    if sys.platform == "linux":
        from multiprocessing import forkserver

        os.environ.update({name: str(value) for name, value in ENVIRONMENT.items()})
        os.environ["DASK_DISTRIBUTED__WORKER__MULTIPROCESSING_METHOD"] = "forkserver"
        multiprocessing.set_forkserver_preload([_RUNNER, "distributed", "numba"])
        # The server inherits this, and so stays quiet when Ctrl-C comes while it loads.
        handler = signal.signal(signal.SIGINT, signal.SIG_IGN)
        forkserver.ensure_running()
        signal.signal(signal.SIGINT, handler)


def dask_setup(worker: Any) -> None:
    """Dask calls this in each worker. Ctrl-C reaches them all, and the run ends them in good order."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    preload(_RUNNER)
