"""The quality classes of fluxes, which follow them from step to step."""

from collections.abc import Container
from typing import Any

from fluxkit.model import variables

QUALITY = "_SSITC_TEST"
#: The class of a merged value. It is empty where the value's method has no classes, and that value passes.
MERGED_QUALITY = "_SOURCE_QUALITY"
MEANINGS = ("best", "fit_for_budgets", "discard")
#: Fluxes that take the quality of the one from which they come.
_RATED_AS = {"ET": "LE", "FH2O": "LE", "NEE": "FC", "MO_LENGTH": "H", "ZL": "H"}


def is_turbulent_flux(name: str) -> bool:
    name = name.removesuffix("_F")
    return name in ("H", "LE", "ET") or (variables.gas_of_flux(name) is not None and name not in ("SC", "GPP", "RECO"))


def rating_of(name: str, held: Container[Any]) -> str | None:
    """The variable that holds this one's classes."""
    choices = (name + MERGED_QUALITY, name + QUALITY, f"{_RATED_AS.get(name)}{QUALITY}")
    return next((choice for choice in choices if choice in held), None)
