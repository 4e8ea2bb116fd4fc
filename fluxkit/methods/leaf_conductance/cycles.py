"""Heating cycles are found in `kernels`, whose public functions for replicas need them too."""

from fluxkit.kernels.heating import PairRecord, find_cycles

__all__ = ["PairRecord", "find_cycles"]
