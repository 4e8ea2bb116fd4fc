"""Checking the public kernels' options."""

import datetime as dt
import math
from collections.abc import Iterable
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from fluxkit.errors import FluxkitError
from fluxkit.kernels.compiling import Array
from fluxkit.model.schema import seconds

Duration = str | dt.timedelta | np.timedelta64

#: In samples. It allows for an interval, such as 1/60 s, that was estimated from rounded stamps.
_WHOLE_ENOUGH = 0.01


def is_duration(value: Any) -> bool:
    return isinstance(value, Duration)


def listed(name: str, values: Any) -> list[Any]:
    """One value or several, but not none."""
    if is_duration(values) or not isinstance(values, Iterable):
        return [values]
    items = list(np.atleast_1d(np.asarray(values))) if hasattr(values, "__array__") else list(values)
    if not items:
        raise FluxkitError(f"{name} is empty; give at least one")
    return items


def is_number(value: Any) -> bool:
    # NumPy counts a timedelta among its integers.
    return isinstance(value, Real) and not isinstance(value, bool | np.timedelta64) and math.isfinite(value)


def whole_number(name: str, value: Any) -> int:
    if not is_number(value) or value != int(value) or abs(value) >= 2**62:
        raise FluxkitError(f"{name} takes whole numbers, and got {value}; round it, or check its unit")
    return int(value)


def positive_number(name: str, value: Any) -> float:
    if not is_number(value) or value <= 0:
        raise FluxkitError(f"{name} is {value!r}; give a number above zero")
    return float(value)


def in_seconds(name: str, duration: Any) -> float:
    try:
        length = seconds(duration)
    except ValueError as error:
        raise FluxkitError(f"{name}: {error}") from None
    if not math.isfinite(length):
        raise FluxkitError(f'{name} is {duration}; give a duration such as "0.5s"')
    return length


def in_samples(name: str, length: Any, interval: float | None) -> int:
    """From a number of samples, or from a duration if the interval is known."""
    if not is_duration(length):
        return whole_number(f'{name}, if not a duration such as "0.5s", counts samples. It', length)
    duration = in_seconds(name, length)
    if interval is None:
        raise FluxkitError(
            f"{name} has the duration {length}, which needs a DataArray with evenly spaced times along the dimension; "
            "give a number of samples instead"
        )
    count = round(duration / interval)
    if abs(duration / interval - count) > _WHOLE_ENOUGH or (duration and not count):
        raise FluxkitError(f"{name} has {length}, but the samples are {interval:g} s apart; give a multiple of that")
    return count


def lags_and_labels(lags: Any, interval: float | None) -> tuple[Array, Array]:
    """In samples, and as they were given."""
    given = listed("lags", lags)
    samples = np.array([in_samples("lags", lag, interval) for lag in given])
    if not any(map(is_duration, given)):
        return samples, samples
    if any(count and not is_duration(lag) for count, lag in zip(samples, given, strict=True)):
        raise FluxkitError("lags mixes durations with numbers of samples; give all in one way")
    durations = [in_seconds("lags", lag) if is_duration(lag) else 0.0 for lag in given]
    return samples, pd.to_timedelta([round(duration * 1e9) for duration in durations], "ns").values
