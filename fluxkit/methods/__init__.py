"""The methods: Datasets in, a lazy Dataset out. A new one is a module with a `METHOD`, and a line here."""

from functools import cache
from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from fluxkit.methods.core.declaring import Method

#: Each method's name, which is also that of its module.
NAMES = (
    "eddy_covariance",
    "surface_renewal",
    "leaf_conductance",
    "aerodynamic",
    "wind_profile",
    "bowen_ratio",
    "modified_bowen_ratio",
    "storage",
    "energy_balance",
    "big_leaf",
    "carbon_efficiency",
    "average",
    "composite",
    "compare",
    "merge",
    "ustar_filter",
    "gap_filling",
    "partitioning",
    "totals",
)


@cache
def load(name: str) -> "Method[Any]":
    """Only when asked for, so that a run imports no more than it uses."""
    return import_module(f"{__name__}.{name}").METHOD
