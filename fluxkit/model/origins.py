"""Where a value came from."""

from collections.abc import Iterable
from enum import IntEnum

import xarray as xr


class Origin(IntEnum):
    """In order of rank among inputs."""

    MEASURED = 0
    BORROWED = 1
    """From another height."""
    DERIVED = 2
    """From another instrument."""
    MODELLED = 3
    FILLED = 4


MEANINGS = tuple(origin.name.lower() for origin in Origin)


def origins_text(origins: Iterable[Origin]) -> str:
    """For a variable's `origin` attribute."""
    return " ".join(MEANINGS[origin] for origin in sorted(origins))


def fill_class_of(name: str, data: xr.Dataset) -> str | None:
    """The variable that is 0 where this one was measured, and above 0 where it was filled."""
    choices = [f"{name}_QC"]
    if name.endswith("_F"):
        choices.insert(0, f"{name.removesuffix('_F')}_QC")
    elif f"{name}_F" in data.variables:
        return None  # The classes are those of the filled series.
    return next((choice for choice in choices if choice in data.variables), None)


def possible_origins(name: str, data: xr.Dataset) -> frozenset[Origin]:
    """Those that a variable's values may have, by its `origin` attribute or else by the networks' conventions."""
    stated = str(data.variables[name].attrs.get("origin", "")).split()
    if stated and set(stated) <= set(MEANINGS):
        return frozenset(Origin(MEANINGS.index(word)) for word in stated)
    if f"{name}_ORIGIN" in data.variables:
        return frozenset(Origin)
    if name in ("GPP", "RECO"):
        return frozenset([Origin.MODELLED])
    if f"{name}_SOURCE_HEIGHT" in data.variables and data.attrs.get("method") != "merge":
        return frozenset([Origin.BORROWED])
    if fill_class_of(name, data) or (name.endswith("_F") and name.removesuffix("_F") in data.variables):
        return frozenset([Origin.MEASURED, Origin.FILLED])
    return frozenset([Origin.FILLED if name.endswith("_F") else Origin.MEASURED])
