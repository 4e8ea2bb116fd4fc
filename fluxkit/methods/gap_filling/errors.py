"""What filled values add to the uncertainty of a sum."""

import numpy as np

from fluxkit.engine.readings import Mask
from fluxkit.kernels.sampling import ALL_DRIVERS, RADIATION, SAME_HOUR
from fluxkit.methods.gap_filling.donors import Donated, Drivers, Values
from fluxkit.methods.shared.long_gaps import CHANGE_AT_ANY_TIME, CHANGE_FROM_ONE_SIDE, LONG_GAP, SIDE

_AT_ANY_DISTANCE = np.array([(kind, 10_000, 3) for kind in (ALL_DRIVERS, RADIATION, SAME_HOUR)])


def sampling_error(donors: Values, filled: Mask, sample: Donated, weather: Drivers) -> Values:
    """For each filled value, the root of the variance that it adds to a long sum; 0 elsewhere.

    A donor of weight w enters the sum 1 + w times, so filling adds (2 + w) w times its variance. And whatever sets a
    day apart from others with like weather enters as often as the day lends more values than it borrows.
    """
    day = np.arange(len(donors)) // weather.per_day
    spread = np.nan_to_num(sample.spread)
    lent = np.bincount(day, spread * (sample.weight - filled))[day]
    of_the_day = _correlation_within_days(donors - sample.mean, spread, day) * spread * lent
    from_donors = np.where(np.isfinite(donors), spread**2 * (2 + sample.weight) + of_the_day, np.nan)
    variance = weather.sample(from_donors, filled).mean - of_the_day
    return np.where(filled, np.sqrt(variance.clip(0)), 0)


def _correlation_within_days(residuals: Values, spread: Values, day: np.ndarray) -> float:
    """Between two measurements' departures from their donors' means."""
    known = np.isfinite(residuals)

    def products(values: Values) -> float:
        return float((np.bincount(day[known], values[known]) ** 2).sum() - (values[known] ** 2).sum())

    return float(np.clip(products(residuals) / most, 0, 1)) if (most := products(spread)) > 0 else 0.0


def long_gap_error(donors: Values, filled: Mask, sample: Donated, weather: Drivers) -> Values:
    """The error that the values in a long gap share, since the ecosystem may have changed unseen; 0 elsewhere.

    The gap is filled once from either side, so that their difference is not one of weather.
    """
    error = np.zeros(len(donors))
    (back, ahead), elapsed = weather.days_to_donors(donors), np.arange(len(donors)) / weather.per_day
    gap_days = np.minimum(back, elapsed) + np.minimum(ahead, elapsed[::-1])
    (rows,) = np.nonzero(filled & (gap_days >= LONG_GAP))
    # A few stray values do not end a gap.
    for gap in np.split(rows, np.flatnonzero(np.diff(rows) > weather.per_day) + 1) if rows.size else ():
        sides, share = _sides(gap, np.flatnonzero(np.isfinite(donors)), SIDE * weather.per_day)
        change = _filled_from(sides[0], gap, donors, weather) - _filled_from(sides[1], gap, donors, weather)
        if np.isfinite(change).any():
            error[gap] = share * abs(np.nanmean(change))
        else:
            error[gap] = share * sample.spread[gap]
    return error


def _sides(gap: np.ndarray, measured: np.ndarray, width: int) -> tuple[list[np.ndarray], float]:
    """The rows of two groups of donors, and the share of their difference by which the gap's mean is uncertain."""
    before, after = measured[measured < gap[0]][::-1], measured[measured > gap[-1]]

    def nearest(rows: np.ndarray) -> np.ndarray:
        return rows[abs(rows - rows[0]) < width] if rows.size else rows

    # A side of under a day's values cannot speak for the whole daily course.
    if min(before.size, after.size) >= width / SIDE:
        return [nearest(before), nearest(after)], CHANGE_AT_ANY_TIME
    # At an end of the record, the change over as long a time beside the gap stands in.
    side = max(before, after, key=len)
    reached = side[abs(side - side[:1]) < gap[-1] - gap[0] + width]
    return [nearest(side), nearest(reached[::-1])], CHANGE_FROM_ONE_SIDE


def _filled_from(side: np.ndarray, gap: np.ndarray, donors: Values, weather: Drivers) -> Values:
    offered, wanted = np.full(len(donors), np.nan), np.zeros(len(donors), bool)
    offered[side], wanted[gap] = donors[side], True
    rows = slice(side.min(initial=gap[0]), side.max(initial=gap[-1]) + 1)
    return weather.during(rows).sample(offered[rows], wanted[rows], _AT_ANY_DISTANCE).mean[wanted[rows]]
