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
    """What a reason in a flag does to a value, and what it means.

    Attributes
    ----------
    kind : {"note", "doubt", "veto"}
        A note only informs. A doubt passes to all that is computed from the value. A veto makes the value NaN.
    meaning : str
        When the reason holds, in words for the user, such as "the mean wind is under 0.5 m s-1".
    """

    kind: Kind
    meaning: str


_ROWS = list(csv.DictReader(files(__package__).joinpath("flags.csv").read_text("utf-8").splitlines()))
REASONS = {row["reason"]: Reason(cast(Kind, row["kind"]), row["meaning"]) for row in _ROWS}


def reasons_raised_by(raiser: str) -> dict[str, Reason]:
    """By one of fluxkit's methods, by the engine in "any" method, or by the "health" checks."""
    return {row["reason"]: REASONS[row["reason"]] for row in _ROWS if raiser in row["raised_by"].split()}


@dataclass(frozen=True)
class Flag:
    """The reasons why a value is missing or in doubt, each with the periods in which it holds.

    A formula returns one under the name X_FLAG for its output X, as in ``Flag({"calm": wind < 0.5})``. It is published
    as a CF bit mask, in which 0 means that no reason holds. ``first | second`` joins two flags.

    Attributes
    ----------
    reasons : mapping of str to xarray.DataArray
        For each reason's name, a boolean array that is true where it holds.
    kinds : mapping of str to str
        "note", "doubt" or "veto", for each reason that fluxkit does not declare. A formula leaves this out, since
        `fluxkit.extend.method` takes it from its own `reasons`.
    """

    reasons: Mapping[str, Any]
    kinds: Mapping[str, Kind] = field(default_factory=dict)

    @property
    def raised(self) -> Any:
        """True where any of the reasons holds."""
        return sum(self.reasons.values()) > 0

    def also(self, **reasons: Any) -> "Flag":
        """A copy with further reasons, each given as ``name=where``. One of the same name is replaced."""
        return replace(self, reasons={**self.reasons, **reasons})

    def kind_of(self, reason: str) -> Kind:
        """Whether this reason is a "note", a "doubt" or a "veto". One that nobody declared is an error."""
        if reason in self.kinds:
            return self.kinds[reason]
        if reason not in REASONS:
            raise FluxkitError(f'the reason "{reason}" is not declared; declare it as a note, a doubt or a veto')
        return REASONS[reason].kind

    def of_kind(self, kind: Kind) -> "Flag":
        """A copy with only the notes, only the doubts or only the vetoes."""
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


def doubts_in(flag: xr.Variable) -> xr.Variable:
    """Where a published flag has any reason that is a doubt."""
    masks = zip(np.atleast_1d(flag.attrs["flag_masks"]), kinds_in(flag.attrs).values(), strict=True)
    return (flag & sum(int(mask) for mask, kind in masks if kind == "doubt")) > 0


def flags_of(name: str, data: xr.Dataset) -> list[str]:
    """The flags that speak for a variable: its own, and those that its `ancillary_variables` name."""
    named = [f"{name}_FLAG", *data.variables[name].attrs.get("ancillary_variables", "").split()]
    held = [flag for flag in dict.fromkeys(named) if flag in data.variables and is_flag(data.variables[flag])]
    return [flag for flag in held if not flag.endswith("_RAW_FLAG")]
