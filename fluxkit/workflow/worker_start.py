"""What a worker on this machine does as it starts. Dask calls it by name."""

import signal
from typing import Any

from fluxkit._loading import preload


def dask_setup(worker: Any) -> None:
    # Ctrl-C reaches the whole process group, and the run ends its workers in good order.
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    preload("fluxkit.workflow.runner")
