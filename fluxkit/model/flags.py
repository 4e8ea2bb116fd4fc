"""Why values are missing or in doubt."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import xarray as xr


@dataclass(frozen=True)
class Flag:
    """Reasons for caution, or for NaN, each with where it holds. Becomes a CF bit mask; 0 means none."""

    reasons: Mapping[str, Any]

    @property
    def raised(self) -> Any:
        return sum(self.reasons.values()) > 0

    def also(self, **reasons: Any) -> "Flag":
        return Flag({**self.reasons, **reasons})


def reasons_in(flag: xr.DataArray) -> dict[str, xr.DataArray]:
    """Where each reason of a result's flag holds."""
    masks, meanings = np.atleast_1d(flag.attrs["flag_masks"]), flag.attrs["flag_meanings"].split()
    return {meaning: (flag & mask) > 0 for mask, meaning in zip(masks, meanings, strict=True)}
