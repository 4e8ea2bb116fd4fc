"""How often the reasons of a flag hold, and words for shares."""

import numpy as np
import xarray as xr
from numpy.typing import NDArray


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
    """Never rounded to all or to none."""
    if 0 < share < 0.001:
        return "<0.1\N{NO-BREAK SPACE}%"
    if 0.999 < share < 1:
        return ">99.9\N{NO-BREAK SPACE}%"
    digits = 1 if 0 < share < 0.01 or 0.99 < share < 1 else 0
    return f"{100 * share:.{digits}f}\N{NO-BREAK SPACE}%"
