"""Why values are missing or in doubt. `flags.csv` declares every reason once, with its kind and what raises it.

A note informs. A doubt passes to all that is computed from the value. A veto makes the value NaN.
"""

import csv
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from importlib.resources import files
from typing import Any, Literal, NamedTuple, cast

import numpy as np
import xarray as xr

from fluxkit.errors import FluxkitError

Kind = Literal["note", "doubt", "veto"]


class Reason(NamedTuple):
    """What a reason in a flag does, and what it means."""

    kind: Kind
    """A "note" informs, a "doubt" passes to all that is computed from the value, and a "veto" makes it NaN."""
    meaning: str


_ROWS = list(csv.DictReader(files(__package__).joinpath("flags.csv").read_text("utf-8").splitlines()))
REASONS = {row["reason"]: Reason(cast(Kind, row["kind"]), row["meaning"]) for row in _ROWS}


def reasons_raised_by(raiser: str) -> dict[str, Reason]:
    """By one of fluxkit's methods, by the engine in "any" method, or by the "health" checks."""
    return {row["reason"]: REASONS[row["reason"]] for row in _ROWS if raiser in row["raised_by"].split()}


@dataclass(frozen=True)
class Flag:
    """Reasons by name, each with where it holds. It is published as a CF bit mask, in which 0 means none."""

    reasons: Mapping[str, Any]
    kinds: Mapping[str, Kind] = field(default_factory=dict)
    """Of the reasons that fluxkit does not declare: a user's own, or those of another package."""

    @property
    def raised(self) -> Any:
        return sum(self.reasons.values()) > 0

    def also(self, **reasons: Any) -> "Flag":
        return replace(self, reasons={**self.reasons, **reasons})

    def kind_of(self, reason: str) -> Kind:
        if reason in self.kinds:
            return self.kinds[reason]
        if reason not in REASONS:
            raise FluxkitError(f'the reason "{reason}" is not declared; declare it as a note, a doubt or a veto')
        return REASONS[reason].kind

    def of_kind(self, kind: Kind) -> "Flag":
        return replace(self, reasons={key: where for key, where in self.reasons.items() if self.kind_of(key) == kind})

    def __or__(self, other: "Flag") -> "Flag":
        """Raised where either is. New reasons come last, so that every bit keeps its place."""
        reasons = dict(self.reasons)
        for reason, where in other.reasons.items():
            reasons[reason] = reasons[reason] | where if reason in reasons else where
        return Flag(reasons, {**other.kinds, **self.kinds})


def is_flag(values: xr.DataArray | xr.Variable) -> bool:
    return "flag_masks" in values.attrs and "flag_meanings" in values.attrs


def kinds_in(attrs: Mapping[Any, Any]) -> dict[str, Kind]:
    """The reasons of a published flag. One whose kind nobody has stated counts as a doubt."""
    reasons, stated = attrs["flag_meanings"].split(), attrs.get("flag_kinds", "").split()
    if len(stated) == len(reasons):
        return dict(zip(reasons, stated, strict=True))
    return {reason: REASONS[reason].kind if reason in REASONS else "doubt" for reason in reasons}


def reasons_in(flag: xr.DataArray) -> dict[str, xr.DataArray]:
    """Where each reason of a published flag holds."""
    masks, meanings = np.atleast_1d(flag.attrs["flag_masks"]), flag.attrs["flag_meanings"].split()
    return {meaning: (flag & mask) > 0 for mask, meaning in zip(masks, meanings, strict=True)}


def flags_of(name: str, data: xr.Dataset) -> list[str]:
    """The flags that speak for a variable: its own, and those that its `ancillary_variables` name."""
    named = [f"{name}_FLAG", *data.variables[name].attrs.get("ancillary_variables", "").split()]
    held = [flag for flag in dict.fromkeys(named) if flag in data.variables and is_flag(data.variables[flag])]
    return [flag for flag in held if not flag.endswith("_RAW_FLAG")]
