"""Calendar arithmetic on whole columns. Whatever is not a real moment becomes NaT."""

from collections.abc import Callable

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from fluxkit.model.schema import DAY
from fluxkit.model.time.grid import Stamps
from fluxkit.readers.spellings import MONTHS, zone_hours

#: Columns of numbers by the part of the time that they give: year, month, day, day_of_year, hour...
Parts = dict[str, NDArray[np.float64]]

NAT = np.datetime64("NaT", "ns")
_FIRST_YEAR, _LAST_YEAR = 1900, 2200
_RECENT = 10_957  # 2000-01-01


def parts_of(text: pa.Array, pattern: str) -> Parts:
    """The parts that a pattern of `spellings` finds in each field. They are NaN where it does not match."""
    groups = pc.extract_regex(pc.ascii_lower(pc.utf8_trim_whitespace(text)), f"(?i)^(?:{pattern})$")
    found = dict(zip(groups.type.names, groups.flatten(), strict=True))
    unmatched = groups.is_null().to_numpy(zero_copy_only=False)
    half, zone, month_name = (found.pop(name, None) for name in ("half", "zone", "month_name"))
    if "fraction" in found:
        found["fraction"] = pc.utf8_rpad(found["fraction"], 9, "0")
    parts = {
        name: pc.utf8_lpad(digits, 1, "0").cast(pa.float64()).to_numpy(zero_copy_only=False)
        for name, digits in found.items()
    }
    if "fraction" in parts:
        parts["second"] = parts.get("second", 0) + parts.pop("fraction") / 1e9
    if month_name is not None:
        parts["month"] = _look_up(month_name, lambda name: MONTHS.index(name) + 1 if name in MONTHS else np.nan)
    if half is not None and "hour" in parts:
        start, hour = _look_up(half, lambda word: 12 if word == "pm" else 0), parts["hour"]
        parts["hour"] = np.where(np.isnan(start), hour, np.where(hour <= 12, hour % 12 + start, np.nan))
    if zone is not None:
        parts["zone"] = _look_up(zone, zone_hours)
    return {name: np.where(unmatched, np.nan, part) for name, part in parts.items()}


def compose(parts: Parts, utc_offset: float | None = None) -> Stamps:
    """Stamps from their parts. Those with a zone of their own are brought to `utc_offset`."""
    with np.errstate(invalid="ignore", over="ignore"):
        days, seconds = _days(parts), _seconds(parts)
    if utc_offset is not None and "zone" in parts:
        seconds = seconds + np.nan_to_num(utc_offset - parts["zone"]) * 3600
    sound = np.isfinite(days + seconds)
    days, seconds = np.where(sound, days, 0), np.where(sound, seconds, 0)
    # Rounding to the microsecond hides the float error of a decimal day.
    within_day = np.rint(seconds * 1e9) + np.rint(days % 1 * DAY * 1e6) * 1e3
    nanoseconds = np.floor(days).astype(np.int64) * (86_400 * 10**9) + within_day.astype(np.int64)
    return np.where(sound, nanoseconds.view("M8[ns]"), NAT)


def from_epoch(counts: NDArray[np.float64], unit: int, start: int) -> Stamps:
    """Stamps from counts of `unit` nanoseconds since the day `start`, such as Unix time."""
    step = 10**6 if unit > 10**9 else 10**3  # All that a float64 holds of such a count.
    # An unset clock shows zero, while a count from a recent day may well start there.
    sound = ((counts > 0) | ((counts == 0) & (start > _RECENT))) & (counts < (84_000 - start) * DAY * 1e9 / unit)
    steps = np.rint(np.where(sound, counts, 0) * (unit / step)).astype(np.int64)
    return np.where(sound, ((steps + start * (86_400 * 10**9 // step)) * step).view("M8[ns]"), NAT)


def within_calendar(stamps: Stamps) -> Stamps:
    """Blank the stamps whose year no logger can mean."""
    first, last = np.datetime64(f"{_FIRST_YEAR}", "ns"), np.datetime64(f"{_LAST_YEAR + 1}", "ns")
    return np.where((stamps >= first) & (stamps < last), stamps, NAT)


def _days(parts: Parts) -> NDArray[np.float64]:
    """Days since 1970."""
    year = parts["year"]
    year = np.where((year >= 0) & (year < 100), year + np.where(year < 69, 2000, 1900), year)
    by_year = "day_of_year" in parts
    month = np.ones_like(year) if by_year else parts["month"]
    day = parts["day_of_year" if by_year else "day"]
    sound = _whole(year, _FIRST_YEAR, _LAST_YEAR) & _whole(month, 1, 12)
    months = np.where(sound, (year - 1970) * 12 + month - 1, 0).astype(np.int64)
    start, end = ((months + n).astype("M8[M]").astype("M8[D]").astype(np.int64) for n in (0, 12 if by_year else 1))
    # A year's last record is often stamped on the day after its last.
    last_day = end - start + 1 if by_year else end - start
    sound &= (day >= 1) & (day < last_day + 1)
    if "hour" in parts or "hhmm" in parts:
        sound &= day % 1 == 0
    return np.where(sound, start + day - 1, np.nan)


def _seconds(parts: Parts) -> NDArray[np.float64]:
    """Seconds since midnight."""
    zero = np.zeros_like(parts["year"])
    hour, minute, second = (parts.get(name, zero) for name in ("hour", "minute", "second"))
    if "hhmm" in parts:
        hour, minute = np.divmod(parts["hhmm"], 100)
    sound = (hour >= 0) & (minute >= 0) & (minute < 60) & (second >= 0) & (second <= 60)
    if "minute" in parts:
        sound &= hour % 1 == 0
    minutes = hour * 60 + minute
    return np.where(sound & (minutes <= 24 * 60), minutes * 60 + second, np.nan)


def _whole(numbers: NDArray[np.float64], low: int, high: int) -> NDArray[np.bool_]:
    return (numbers >= low) & (numbers <= high) & (numbers % 1 == 0)


def _look_up(words: pa.Array, meaning: Callable[[str], float]) -> NDArray[np.float64]:
    coded = words.fill_null("").dictionary_encode()
    meanings = [meaning(word) if word else np.nan for word in coded.dictionary.to_pylist()]
    return np.array(meanings, np.float64)[coded.indices.to_numpy()]
