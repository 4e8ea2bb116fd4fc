"""Marginal distribution sampling: each period's value from others under like conditions."""

import numpy as np

from fluxkit.kernels.compiling import Array, kernel

ALL_DRIVERS, RADIATION, SAME_HOUR = 0, 1, 2
_FEWEST_DONORS = 2
_RADIATION_TOLERANCE = (20.0, 50.0)  # W m-2
_TEMPERATURE_TOLERANCE = 2.5  # K
_DEFICIT_TOLERANCE = 500.0  # Pa
# Tables in steps of 0.1 often differ by just the tolerance. Rounding must not decide whether that is alike.
_INSIDE = 1 - 1e-5


@kernel("f8(n), f8(n), f8(n), f8(n), i8(sk), i8() -> f8(n), f8(n), f8(n)")
def sample_alike(
    values: Array,
    radiation: Array,
    temperature: Array,
    deficit: Array,
    searches: Array,
    per_day: int,
    mean: Array,
    spread: Array,
    search_used: Array,
) -> None:
    """The mean and standard deviation of the first search that finds donors. Each search is its kind and its days."""
    count, hour = len(values), per_day // 24
    mean[:], spread[:], search_used[:] = np.nan, np.nan, np.nan
    for i in range(count):
        tolerance = _INSIDE * min(max(radiation[i], _RADIATION_TOLERANCE[0]), _RADIATION_TOLERANCE[1])
        for search in range(len(searches)):
            kind, reach = searches[search, 0], searches[search, 1] * per_day
            if kind != SAME_HOUR and np.isnan(radiation[i]):
                continue
            if kind == ALL_DRIVERS and np.isnan(temperature[i] + deficit[i]):
                continue
            reach += hour if kind == SAME_HOUR else 0
            donors, average, squares = 0, 0.0, 0.0
            for j in range(max(i - reach, 0), min(i + reach + 1, count)):
                if kind == SAME_HOUR:
                    is_alike = (j - i + hour) % per_day <= 2 * hour
                else:
                    is_alike = abs(radiation[j] - radiation[i]) < tolerance
                if is_alike and kind == ALL_DRIVERS:
                    is_alike = (
                        abs(temperature[j] - temperature[i]) < _INSIDE * _TEMPERATURE_TOLERANCE
                        and abs(deficit[j] - deficit[i]) < _INSIDE * _DEFICIT_TOLERANCE
                    )
                if is_alike and not np.isnan(values[j]):
                    donors += 1
                    step = values[j] - average
                    average += step / donors
                    squares += step * (values[j] - average)
            if donors >= _FEWEST_DONORS:
                mean[i], spread[i], search_used[i] = average, np.sqrt(squares / (donors - 1)), search
                break
