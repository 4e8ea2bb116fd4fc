"""Canopy exchange of heat, water and gases: from logger files to published fluxes.

The names in `__all__` are the public interface. They load when first used, which keeps the command line quick.
Editors and type checkers read them from `__init__.pyi`.
"""

from importlib import import_module
from typing import Any

from fluxkit import _loading as _loading  # First, since it notes the time.
from fluxkit import methods
from fluxkit.errors import FluxkitError, FluxkitWarning, RecipeError

__version__ = "0.1.0"

_HOMES = {
    "open_campaign": "fluxkit.store.campaign",
    "read_table": "fluxkit.readers.dataset",
    "run": "fluxkit.workflow.runner",
    "simulated": "fluxkit.synthetic.examples",
    "start_cluster": "fluxkit.workflow.clusters",
    "to_ameriflux": "fluxkit.publish.ameriflux",
    "to_csv": "fluxkit.publish.tables",
    "to_geojson": "fluxkit.publish.maps",
    "to_netcdf": "fluxkit.publish.netcdf",
}
_MODULES = ("extend", "kernels", "physics", "plot")

__all__ = ["FluxkitError", "FluxkitWarning", "RecipeError"]
__all__ += [*_HOMES, *_MODULES, *methods.BUILT_IN]


def __getattr__(name: str) -> Any:
    if name in _HOMES:
        found = getattr(import_module(_HOMES[name]), name)
    elif name in _MODULES:
        found = import_module(f"fluxkit.{name}")
    elif name in methods.BUILT_IN or (not name.startswith("_") and name in methods.names()):
        found = methods.load(name).as_function()
    else:
        raise AttributeError(f"module 'fluxkit' has no attribute {name!r}")
    globals()[name] = found
    return found


def __dir__() -> list[str]:
    return sorted([*__all__, "__version__"])
