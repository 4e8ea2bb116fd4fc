"""When fluxkit was loaded, and a quicker start for the processes that it owns."""

import gc
import time
from importlib import import_module

LOADED_AT = time.time()


def preload(module: str) -> None:
    """Import with the garbage collector off. What loads lives for good, so searching it only takes time."""
    gc.disable()
    try:
        import_module(module)
    finally:
        gc.freeze()
        gc.enable()
