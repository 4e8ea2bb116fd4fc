"""Marginal distribution sampling: each period's value from others under like conditions."""

import numpy as np

from fluxkit.kernels.compiling import Array, helper, kernel

ALL_DRIVERS, RADIATION, SAME_HOUR = 0, 1, 2
NIGHT = 10.0  # W m-2
_TWILIGHT = 2.0  # W m-2 above a night's own radiation
_MOST_TWILIGHT = 0.25  # of a night's donors
_FEWEST_DONORS = 2
_RADIATION_TOLERANCE = (20.0, 50.0)  # W m-2
_TEMPERATURE_TOLERANCE = 2.5  # K
_DEFICIT_TOLERANCE = 500.0  # Pa
# Tables in steps of 0.1 often differ by just the tolerance. Rounding must not decide whether that is alike.
_INSIDE = 1 - 1e-5


@helper
def _without_twilight(i: int, found: Array, brightness: Array, per_day: int) -> Array:
    """Of the donors found for a night, the dark ones, unless the others are few.

    The tolerance for radiation admits twilight, when leaves take up CO2. That matters once nights are scarce.
    """
    limit = min(brightness[i] + _TWILIGHT, NIGHT)
    dark, count = np.empty_like(found), 0
    for j in found:
        if brightness[j] < limit or (np.isnan(brightness[j]) and (j - i) % per_day == 0):
            dark[count] = j
            count += 1
    return found if len(found) - count <= _MOST_TWILIGHT * len(found) else dark[:count]


@helper
def _surround_in_time_of_day(i: int, found: Array, per_day: int) -> bool:
    earlier, later = False, False
    for j in found:
        offset = (j - i + per_day // 2) % per_day - per_day // 2
        earlier, later = earlier or offset <= 0, later or offset >= 0
    return earlier and later


@kernel("f8(n), b1(n), f8(n), f8(n), f8(n), f8(n), i8(sk), i8() -> f8(n), f8(n), f8(n), f8(n)")
def sample_alike(
    values: Array,
    wanted: Array,
    radiation: Array,
    temperature: Array,
    deficit: Array,
    brightness: Array,
    searches: Array,
    per_day: int,
    mean: Array,
    spread: Array,
    quality: Array,
    weight: Array,
) -> None:
    """For each wanted period, the mean and standard deviation of the first search that finds donors.

    Each search is its kind, its days and its quality class. `weight` is each donor's part in the gaps' means.
    """
    count, hour = len(values), per_day // 24
    mean[:], spread[:], quality[:], weight[:] = np.nan, np.nan, np.nan, 0.0
    candidates = np.flatnonzero(~np.isnan(values))
    alike = np.empty(count, np.int64)
    for i in range(count):
        if not wanted[i]:
            continue
        tolerance = _INSIDE * min(max(radiation[i], _RADIATION_TOLERANCE[0]), _RADIATION_TOLERANCE[1])
        for search in range(len(searches)):
            kind, reach = searches[search, 0], searches[search, 1] * per_day
            if kind != SAME_HOUR and np.isnan(radiation[i]):
                continue
            if kind == ALL_DRIVERS and np.isnan(temperature[i] + deficit[i]):
                continue
            reach += hour if kind == SAME_HOUR else 0
            number = 0
            for j in candidates[np.searchsorted(candidates, i - reach) : np.searchsorted(candidates, i + reach + 1)]:
                if kind == SAME_HOUR:
                    is_alike = (j - i + hour) % per_day <= 2 * hour
                else:
                    is_alike = abs(radiation[j] - radiation[i]) < tolerance
                if is_alike and kind == ALL_DRIVERS:
                    is_alike = (
                        abs(temperature[j] - temperature[i]) < _INSIDE * _TEMPERATURE_TOLERANCE
                        and abs(deficit[j] - deficit[i]) < _INSIDE * _DEFICIT_TOLERANCE
                    )
                if is_alike:
                    alike[number] = j
                    number += 1
            donors, is_gap = alike[:number], np.isnan(values[i])
            if is_gap and brightness[i] < NIGHT:
                donors = _without_twilight(i, donors, brightness, per_day)
            # With nothing to tell night from day, donors on one side only may be the dusk before a missing night.
            if is_gap and np.isnan(brightness[i]) and not _surround_in_time_of_day(i, donors, per_day):
                continue
            if len(donors) >= _FEWEST_DONORS:
                average, squares = 0.0, 0.0
                for seen, j in enumerate(donors):
                    step = values[j] - average
                    average += step / (seen + 1)
                    squares += step * (values[j] - average)
                    weight[j] += is_gap / len(donors)
                mean[i], spread[i], quality[i] = average, np.sqrt(squares / (len(donors) - 1)), searches[search, 2]
                break
