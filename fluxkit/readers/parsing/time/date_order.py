"""Which of the numbers in a date such as 01/02/2024 is the day."""

from dataclasses import replace

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from fluxkit.model.schema import DAY
from fluxkit.readers.parsing.time import stamps
from fluxkit.readers.parsing.time.clocks import CalendarClock
from fluxkit.readers.parsing.time.sample import Sample
from fluxkit.readers.spellings import DAY_FIRST, MONTH_FIRST, SHORT_YEAR_FIRST


def date_order(sample: Sample, clock: CalendarClock, position: int, day_first: bool | None) -> str:
    """The pattern of the dates in a column, by the setting or by proof. Raises `SettingNeededError` without either."""
    if day_first is None and all(len(year) == 2 for year in sample.found(position, DAY_FIRST, "year")):
        if proven := _regular_order(sample, clock, position, [DAY_FIRST, MONTH_FIRST, SHORT_YEAR_FIRST]):
            return proven
        raise sample.ask(
            f"{sample.describe(position)} does not show which number is the year; "
            'set `time.day_first` if the year is last, or else `time.format`, as in "%y-%m-%d %H:%M"'
        )
    shown = _day_is_first(sample, position)
    if None not in (shown, day_first) and shown != day_first:
        raise sample.ask(
            f"has dates that cannot be read with `time.day_first` {str(day_first).lower()}; "
            f"set it to {str(shown).lower()}"
        )
    if shown is not None or day_first is not None:
        return DAY_FIRST if shown or day_first else MONTH_FIRST
    if proven := _regular_order(sample, clock, position, [DAY_FIRST, MONTH_FIRST]):
        return proven
    raise sample.ask(
        f"{sample.describe(position)} may have the day or the month first; set `time.day_first` to true or false"
    )


def _day_is_first(sample: Sample, position: int) -> bool | None:
    """As a day past the 12th shows it."""
    for column in sample.scan(position):
        parts = stamps.parts_of(pc.unique(pc.utf8_trim_whitespace(column)), DAY_FIRST)
        first, second = (int(((parts[part] > 12) & (parts[part] <= 31)).sum()) for part in ("day", "month"))
        # One odd stamp may be damage.
        most, fewest = max(first, second), min(first, second)
        if most and most >= min(2, len(parts["day"])) and fewest <= most / 10:
            return first > second
    return None


def _regular_order(sample: Sample, clock: CalendarClock, position: int, patterns: list[str]) -> str | None:
    """The one pattern by which the clock runs on evenly where the written date changes."""
    for block in zip(*map(sample.scan, clock.types), strict=True):
        columns: dict[int, pa.Array] = dict(zip(clock.types, block, strict=True))
        parts = stamps.parts_of(columns[position], DAY_FIRST)
        date_steps = np.abs(np.diff([parts["year"], parts["month"], parts["day"]])).sum(axis=0)
        regular = []
        for pattern in patterns:
            times = replace(clock, spelt=clock.spelt | {position: pattern}).read(
                columns, range(len(block[0])), sample.decimal
            )
            steps = np.diff(times) / np.timedelta64(1, "s")
            within_days = steps[(date_steps == 0) & (steps > 0)]
            if within_days.size:
                is_regular = (np.abs(steps[date_steps > 0]) <= 1.5 * np.median(within_days)).any()
            else:  # The first days of January would pass for the first of each month.
                is_regular = len(steps) >= 3 and (steps == DAY).all() and times[0].astype("M8[M]").astype(int) % 12 > 0
            if is_regular:
                regular.append(pattern)
        if len(regular) == 1:
            return regular[0]
    return None
