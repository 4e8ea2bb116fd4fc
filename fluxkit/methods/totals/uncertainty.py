"""The uncertainty of a sum, from what each of its days adds."""

from itertools import pairwise

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from fluxkit.engine.fields import Fields
from fluxkit.engine.readings import Reading, labels_of
from fluxkit.engine.systems import Systems
from fluxkit.methods.shared.days import by_day
from fluxkit.methods.shared.long_gaps import CHANGE_AT_ANY_TIME, CHANGE_FROM_ONE_SIDE, LONG_GAP, SIDE
from fluxkit.model.origins import Origin

#: What `gap_filling` and `partitioning` tell of a variable's errors, beside X_UNCERTAINTY.
FILL, GAP = "_FILL_UNCERTAINTY", "_GAP_UNCERTAINTY"
_FIT_WINDOW = 7  # days over which one fit of respiration or light response counts


def is_fitted_curve(reading: Reading) -> bool:
    """RECO, and the day-time model's GPP. The night-time model's is what NEE leaves."""
    return reading.name.removesuffix("_F") == "RECO" or "no_light_response" in reading.flag.reasons


def daily_errors(
    term: Reading, scale: xr.DataArray | float, summed: xr.DataArray, systems: Systems, fields: Fields
) -> xr.Dataset:
    """For the periods that are `summed`: each day's `variance`, and the error that it has `in_gap` with other days."""
    name = term.name.removesuffix("_F")

    def daily(values: xr.DataArray) -> xr.DataArray:
        """NaN if any period's is unknown."""
        by_system = systems.gathered(values.where(summed, 0)).where(systems.stands, 0)
        return by_day(by_system, fields).sum("period").where(by_day(by_system.isnull(), fields).sum("period") == 0)

    def told(suffix: str) -> xr.DataArray:
        inputs = [table.name for table in fields.holders(term.name)]
        if not fields.holders(name + suffix, inputs):
            return fields.full(summed)
        return fields.reading(name + suffix, inputs).on(*labels_of(summed)).values * scale

    error = term.companion("uncertainty").fillna(term.companion("error")) * scale
    is_filled = term.labelled((term.origin == Origin.FILLED) & term.has_value)
    if is_fitted_curve(term):
        shared = daily(error)
        variance = shared * shared.rolling(day=min(_FIT_WINDOW, len(shared)), center=True, min_periods=1).sum()
    else:
        # Of values that someone else filled, a day's are taken to share their errors.
        from_filling = daily(told(FILL).where(is_filled, 0) ** 2).fillna(daily(error.where(is_filled, 0)) ** 2)
        variance = daily(error.where(~is_filled, 0) ** 2) + from_filling
    from_sides = _gap_error_from_sides(
        daily(term.values * scale), daily(is_filled.astype(float)) == fields.periods.per_day
    )
    return xr.Dataset({"variance": variance, "in_gap": daily(told(GAP)).fillna(from_sides)})


def _gap_error_from_sides(amounts: xr.DataArray, is_filled: xr.DataArray) -> xr.DataArray:
    """For a series that someone else filled. Weather adds to the difference between the sides, so this errs high."""
    error = xr.zeros_like(amounts)
    for system, (series, filled) in enumerate(zip(amounts.values.T, is_filled.values.T, strict=True)):
        sound = np.flatnonzero(~filled & np.isfinite(series) & (series != 0))
        for gap in [run for run in _runs(filled) if run.stop - run.start >= LONG_GAP]:
            before, after = series[sound[sound < gap.start][::-1]], series[sound[sound >= gap.stop]]
            share = CHANGE_AT_ANY_TIME
            if not (before.size and after.size):
                side = max(before, after, key=len)[: gap.stop - gap.start + SIDE]
                before, after, share = side, side[::-1], CHANGE_FROM_ONE_SIDE
            error[gap, system] = share * abs(before[:SIDE].mean() - after[:SIDE].mean()) if before.size else np.nan
    return error


def variance_over(days: xr.Dataset) -> xr.DataArray:
    """Of the sum over these days. Within one long gap the errors add up, and all else adds in quadrature."""
    in_gap = days["in_gap"].transpose("day", "system").values
    of_gaps = [sum(series[gap].sum() ** 2 for gap in _runs(series != 0)) for series in in_gap.T]
    return days["variance"].sum("day", skipna=False) + np.array(of_gaps)


def _runs(holds: NDArray[np.bool_]) -> list[slice]:
    edges = np.flatnonzero(np.diff(holds, prepend=False, append=False))
    return [slice(start, stop) for start, stop in pairwise(edges)][::2]
