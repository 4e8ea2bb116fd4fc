"""The values that `format` may take, which are known without loading any reader."""

from functools import cache
from importlib.metadata import EntryPoint, entry_points

BUILT_IN = (
    "netcdf",
    "excel",
    "ghg",
    "biomet",
    "tob1",
    "tob2",
    "tob3",
    "toa5",
    "toaci1",
    "array",
    "parquet",
    "csv",
    "ameriflux",
    "fluxnet",
    "eddypro",
)


@cache
def plugin_entries() -> dict[str, EntryPoint]:
    """The formats that other packages add, by name. None can replace one of fluxkit's own."""
    entries = {entry.name.lower(): entry for entry in entry_points(group="fluxkit.readers")}
    return {name: entries[name] for name in sorted(entries) if name not in BUILT_IN}


@cache
def plugin_versions() -> dict[str, str]:
    """By format, the version of the package that adds it."""
    return {name: entry.dist.version if entry.dist else "" for name, entry in plugin_entries().items()}


def format_names() -> list[str]:
    """Those that other packages add come first, so that a list which is cut short still shows them."""
    return [*plugin_entries(), *BUILT_IN]
