"""Turning a plain loop into a generalised ufunc, when it is first used."""

import threading
from collections.abc import Callable
from functools import update_wrapper
from typing import Any, TypeVar

import numpy as np

# Enough for sums to vectorise. Full fastmath would also remove the checks for NaN.
_FASTMATH = {"reassoc", "contract"}
_COMPILING = threading.Lock()
_NEW_HELPERS: list[Callable[..., Any]] = []

Array = np.ndarray[Any, np.dtype[Any]]
F = TypeVar("F", bound=Callable[..., Any])


class Kernel:
    """A loop whose last arguments are its outputs. Like any ufunc, it runs without the GIL."""

    def __init__(self, loop: Callable[..., None], types: str, layout: str) -> None:
        self.loop, self.types, self.layout = loop, types, layout
        self._ufunc: Any = None
        update_wrapper(self, loop)

    def __call__(self, *arguments: Any) -> Any:
        if self._ufunc is None:
            with _COMPILING:
                self._ufunc = self._ufunc or self._compile()
        # Gaps are expected: comparing with NaN must not warn.
        with np.errstate(all="ignore"):
            return self._ufunc(*arguments)

    def _compile(self) -> Any:
        # Imported here, since a run with nothing new to compute should not wait for it.
        from numba import extending, guvectorize

        while _NEW_HELPERS:
            extending.register_jitable(fastmath=_FASTMATH, error_model="numpy")(_NEW_HELPERS.pop())

        def compiled(cache: bool) -> Any:
            signature = [f"void({self.types})"]
            return guvectorize(signature, self.layout, cache=cache, fastmath=_FASTMATH)(self.loop).ufunc

        try:
            return compiled(cache=True)
        except Exception:
            # The cache has no lock and may be unwritable or damaged. A fault in the loop itself will recur.
            return compiled(cache=False)


def kernel(types: str, layout: str) -> Callable[[Callable[..., None]], Kernel]:
    return lambda loop: Kernel(loop, types, layout)


def helper(function: F) -> F:
    """Let kernels call this function. It must share their file: Numba's cache watches no other."""
    _NEW_HELPERS.append(function)
    return function
