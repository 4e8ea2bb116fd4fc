"""Reductions of fast series along one dimension, for NumPy, Dask and xarray.

The names in `__all__` are public. They load when first used, so that the loops in the submodules stay quick to import.
Those loops take float32 samples along the last axis, with NaN for a gap. Sums are float64 and taken about the mean.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from fluxkit.kernels.replicas import replica_conductance, replica_warming
    from fluxkit.kernels.turbulence import covariance, despike, lagged_covariance, structure_functions

__all__ = [
    "covariance",
    "despike",
    "lagged_covariance",
    "replica_conductance",
    "replica_warming",
    "structure_functions",
]


if not TYPE_CHECKING:  # A type checker that saw this would accept any name, misspelt or not.

    def __getattr__(name: str) -> Any:
        if name not in __all__:
            raise AttributeError(f"module 'fluxkit.kernels' has no attribute {name!r}")
        home = "replicas" if name.startswith("replica_") else "turbulence"
        return getattr(import_module(f"fluxkit.kernels.{home}"), name)


def __dir__() -> list[str]:
    return list(__all__)
