"""A quicker start for the processes that fluxkit owns."""

import gc
from importlib import import_module


def preload(module: str) -> None:
    """Import with the garbage collector off. What loads lives for good, so searching it only takes time."""
    gc.disable()
    try:
        import_module(module)
    finally:
        gc.freeze()
        gc.enable()
