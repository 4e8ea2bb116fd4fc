"""Applying a plain loop like a generalised ufunc, compiled when it is first used."""

import re
import threading
from collections.abc import Callable, Iterable
from functools import cached_property, update_wrapper
from itertools import repeat
from math import prod
from typing import Any, NamedTuple, TypeVar

import numpy as np

# Enough for sums to vectorise. Full fastmath would also remove the checks for NaN.
_ARITHMETIC: dict[str, Any] = {"fastmath": {"reassoc", "contract"}, "error_model": "numpy"}
_COMPILING = threading.Lock()
_NEW_HELPERS: list[Callable[..., Any]] = []

Array = np.ndarray[Any, np.dtype[Any]]
F = TypeVar("F", bound=Callable[..., Any])


class _Operand(NamedTuple):
    dtype: np.dtype[Any]
    axes: list[str]
    """Those that the loop sees. Any before them are broadcast."""


class Kernel:
    """A loop whose last arguments are its outputs, run without the GIL. A scalar output is an array of one.

    It is not a true ufunc, because NumPy keeps the GIL in one with few outputs, as every reduction here has.
    """

    def __init__(self, loop: Callable[..., None], signature: str) -> None:
        self._loop, self._signature = loop, signature
        self._inputs, self._outputs = (
            [_Operand(np.dtype(kind), list(axes)) for kind, axes in re.findall(r"(\w+)\((\w*)\)", side)]
            for side in signature.split("->")
        )
        self._compiled: Any = None
        update_wrapper(self, loop)

    def for_samples(self, dtype: np.dtype[Any]) -> "Kernel":
        """The same loop, compiled for float64 samples unless these are float32."""
        return self if dtype == np.float32 else self._in_float64

    @cached_property
    def _in_float64(self) -> "Kernel":
        return Kernel(self._loop, self._signature.replace("f4", "f8"))

    def __call__(self, *arguments: Any) -> Any:
        if self._compiled is None:
            with _COMPILING:
                self._compiled = self._compiled or self._compile()
        sizes: dict[str, int] = {}
        given, leading = [], []
        for argument, (dtype, axes) in zip(arguments, self._inputs, strict=True):
            array = np.asarray(argument).astype(dtype, "C", "same_kind", copy=False)
            split = array.ndim - len(axes)
            for axis, size in zip(axes, array.shape[split:], strict=True):
                if sizes.setdefault(axis, size) != size:
                    raise ValueError(f"{self._loop.__name__} got lengths of {sizes[axis]} and {size} for {axis}")
            given.append(array)
            leading.append(array.shape[:split])
        shape = np.broadcast_shapes(*shapes) if len(shapes := set(leading) - {()}) > 1 else max(leading)

        rows = [_rows(array, own, shape) for array, own in zip(given, leading, strict=True)]
        results = [np.empty((*shape, *map(sizes.__getitem__, axes)), dtype) for dtype, axes in self._outputs]
        places = [result.reshape(prod(shape), *result.shape[len(shape) :] or (1,)) for result in results]
        for row in zip(*rows, *places, strict=False):
            self._compiled(*row)
        return results[0] if len(results) == 1 else tuple(results)

    def _compile(self) -> Any:
        # Imported here, since a run with nothing new to compute should not wait for it.
        from numba import extending, from_dtype, njit, types

        while _NEW_HELPERS:
            extending.register_jitable(**_ARITHMETIC)(_NEW_HELPERS.pop())
        inputs = [
            types.Array(from_dtype(dtype), len(axes), "C", readonly=True) if axes else from_dtype(dtype)
            for dtype, axes in self._inputs
        ]
        outputs = [types.Array(from_dtype(dtype), len(axes) or 1, "C") for dtype, axes in self._outputs]
        signature = types.void(*inputs, *outputs)
        try:
            return njit(signature, nogil=True, cache=True, **_ARITHMETIC)(self._loop)
        except Exception:
            # The cache has no lock and may be unwritable or damaged. A fault in the loop itself will recur.
            return njit(signature, nogil=True, **_ARITHMETIC)(self._loop)


def _rows(array: Array, leading: tuple[int, ...], shape: tuple[int, ...]) -> Iterable[Any]:
    if not leading:
        return repeat(array[()])
    inner = array.shape[len(leading) :]
    return (array if leading == shape else np.broadcast_to(array, shape + inner)).reshape(prod(shape), *inner)


def kernel(signature: str) -> Callable[[Callable[..., None]], Kernel]:
    """The signature gives each argument's type and a letter for each axis, as in "f4(n), i8() -> f8(n)"."""
    return lambda loop: Kernel(loop, signature)


def helper(function: F) -> F:
    """Let kernels call this function. It must share their file: Numba's cache watches no other."""
    _NEW_HELPERS.append(function)
    return function
