"""How often the reasons of a flag hold, and words for shares."""

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from fluxkit.publish.terminal import text


def by_period_bits(flag: xr.DataArray) -> xr.DataArray:
    """A period has the reasons of all its lags, layers and the like."""
    for dim in [dim for dim in flag.dims if dim not in ("time", "height", "sensor")]:
        flag = flag.reduce(np.bitwise_or.reduce, [dim], keep_attrs=True)
    return flag


def reason_counts(flag: xr.DataArray, among: NDArray[np.bool_]) -> dict[str, int]:
    """Of the reasons that hold at all. Few combinations occur, so those are counted first."""
    combinations, counts = np.unique(flag.values[among].astype(np.int64), return_counts=True)
    masks, reasons = np.atleast_1d(flag.attrs["flag_masks"]), flag.attrs["flag_meanings"].split()
    found = {reason: counts[combinations & int(mask) > 0].sum() for mask, reason in zip(masks, reasons, strict=True)}
    return {reason: int(count) for reason, count in found.items() if count}


def percent(share: float) -> str:
    """On a page, where a line must not end between the number and its sign."""
    return text.percent(share, "\N{NO-BREAK SPACE}")
