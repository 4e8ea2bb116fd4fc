"""Works out a table's clock from the user's settings, the columns' names and a sample of records."""

import re
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from fluxkit.errors import SettingNeededError, UnreadableFileError
from fluxkit.readers import spellings
from fluxkit.readers.options import TIME_PARTS, ReadOptions, TimeOptions
from fluxkit.readers.parsing import stamps
from fluxkit.readers.parsing.clocks import CalendarClock, Clock, CountingClock
from fluxkit.readers.parsing.header import Row, is_time_name
from fluxkit.readers.parsing.values import kind_of
from fluxkit.readers.spellings import COMPACT, DAY_FIRST, EPOCHS, MONTH_FIRST, TIME_OF_DAY
from fluxkit.readers.table import ColumnError, Stamp, find_column

_PART_NAMES = {
    "year": ("year", "yyyy", "yr"),
    "month": ("month",),
    "day": ("day", "dd"),
    "day_of_year": ("doy", "dayofyear", "jday", "julianday"),
    "hhmm": ("hhmm", "hourminute", "hrmin"),
    "hour": ("hour", "hr", "hh"),
    "minute": ("minute", "min", "mm"),
    "second": ("second", "seconds", "sec", "ss"),
}
_STAMP_NAMES: dict[str, Stamp] = {"timestampstart": "start", "timestampend": "end"}
_ISO = re.compile(r"\d{4}-\d\d-\d\d([ T]\d\d:\d\d(:\d\d(\.\d+)?)?(Z|[+-]\d\d:?\d\d)?)?")


@dataclass(frozen=True)
class Sample:
    """What is known of a table, in text or in a workbook, when its clock is chosen."""

    path: Path
    names: Sequence[str]
    records: Sequence[Row]
    decimal: str
    scan: Callable[[int], Iterable[pa.Array]]
    """The whole of one column as text, for when the sample leaves doubt."""
    count_rows: Callable[[], int]

    def fields(self, position: int) -> list[str]:
        """The sample's fields in one column, without the empty ones."""
        return [row[position] for row in self.records if position < len(row) and row[position]]

    def fits(self, position: int, pattern: str) -> bool:
        """Whether at least half of a column's sample matches."""
        fields = self.fields(position)
        return sum(bool(spellings.match(pattern, field)) for field in fields) >= max(len(fields) / 2, 1)

    def holds_numbers(self, position: int) -> bool:
        """Whether a column's sample starts with a number, or is empty."""
        first = next((row[position] for row in self.records if position < len(row)), "")
        return kind_of(first) == "number" or not self.fields(position)

    def spelling(self, position: int) -> str | None:
        """The common spelling of dates that a column has, if any."""
        return next((pattern for pattern in spellings.COMMON if self.fits(position, pattern)), None)

    def found(self, position: int, pattern: str, part: str) -> list[str]:
        """One part of the time, from those fields of a column that have it."""
        matches = (spellings.match(pattern, field) for field in self.fields(position))
        return [text for match in matches if match and (text := match.groupdict().get(part))]

    def describe(self, position: int) -> str:
        """A column and its first value, for a message."""
        name = f'"{self.names[position]}"' if self.names[position] else position + 1
        return f'"{next(iter(self.fields(position)), "")[:40]}" in column {name}'

    def ask(self, question: str) -> SettingNeededError:
        """The error for a setting that the user must give."""
        return SettingNeededError(f"{self.path}: {question}")


def find_clock(sample: Sample, options: ReadOptions) -> Clock:
    """The clock of a table. Raises `SettingNeededError` rather than guess."""
    time = options.time
    if time.from_name is not None or not options.needs_time:
        return untimed_clock(sample, options)
    roles = _declared_roles(sample, time) or _evident_roles(sample, time)
    clock = _calendar_clock(sample, roles, time)
    # ISO stamps have been matched already, and the check would double the cost of opening a file.
    if not any(map(pa.types.is_timestamp, clock.types.values())):
        _check_on_sample(clock, sample)
    return clock


def _declared_roles(sample: Sample, time: TimeOptions) -> dict[str, int]:
    roles = {}
    for part in TIME_PARTS:
        if (reference := getattr(time, part)) is not None:
            try:
                roles[part] = find_column(sample.names, reference, sample.path.name)
            except ColumnError as error:
                raise sample.ask(f"`time.{part}`: {error}") from None
    if set(roles) == {"column"} and sample.fits(roles["column"], TIME_OF_DAY):
        roles |= {"date": dated[0]} if len(dated := _dated_columns(sample, time)) == 1 else {}
    elif set(roles) == {"date"} and not _has_hours(sample, roles["date"], time):
        roles |= _time_of_day_roles(sample)
    return roles


def _evident_roles(sample: Sample, time: TimeOptions) -> dict[str, int]:
    if _key(sample.names[0]) in ("timestamp", "tmstamp") and _has_hours(sample, 0, time):
        return {"column": 0}
    dated = _dated_columns(sample, time)
    whole = [i for i in dated if _has_hours(sample, i, time)]
    if len(whole) > 1:
        for usual in (f"timestamp{time.stamp or 'start'}", "timestamp", "tmstamp"):
            if named := [i for i in whole if _key(sample.names[i]) == usual]:
                return {"column": named[0]}
        choices = " and ".join(sample.describe(i) for i in whole[:4])
        raise sample.ask(f"has several columns of stamps, {choices}; set `time.column` to one")
    if whole:
        return {"column": whole[0]}
    if dated:
        return {"date": dated[0]} | _time_of_day_roles(sample)
    named_parts = _named_parts(sample)
    for parts in (("month", "day"), ("day_of_year",)):
        if all(part in named_parts for part in parts):
            roles = {part: named_parts[part] for part in ("year", *parts) if part in named_parts}
            return roles | _time_of_day_roles(sample)
    for position, name in enumerate(sample.names):
        if is_time_name(name) and _key(name) != "year" and not sample.fits(position, TIME_OF_DAY):
            return {"column": position}
    raise sample.ask(
        "no column of dates and times was found; set `time.column`, or the columns of its parts "
        "(`time.year`, `time.day_of_year`, `time.hhmm`...), or `time.from_name` if only the name has the time"
    )


def _dated_columns(sample: Sample, time: TimeOptions) -> list[int]:
    if time.format in EPOCHS:
        return []
    declared = spellings.pattern_of(time.format) if time.format else None
    dated = []
    for position, name in enumerate(sample.names):
        # Bare digits could as well be a serial number, unless the name or the place says otherwise.
        if not (is_time_name(name) or (position == 0 and not name)) and sample.holds_numbers(position):
            continue
        if sample.fits(position, declared) if declared else sample.spelling(position):
            dated.append(position)
    return dated


def _has_hours(sample: Sample, position: int, time: TimeOptions) -> bool:
    if time.format in EPOCHS:
        return True
    pattern = spellings.pattern_of(time.format) if time.format else sample.spelling(position)
    return bool(pattern and sample.found(position, pattern, "hour"))


def _time_of_day_roles(sample: Sample) -> dict[str, int]:
    timed = [i for i in range(len(sample.names)) if sample.fits(i, TIME_OF_DAY)]
    if len(timed) > 1:
        timed = [i for i in timed if _key(sample.names[i]) == "time"] or timed
    if len(timed) > 1:
        choices = " and ".join(sample.describe(i) for i in timed[:4])
        raise sample.ask(f"has several times of day, {choices}; set `time.column` to one")
    if timed:
        return {"column": timed[0]}
    named = _named_parts(sample)
    roles: dict[str, int] = {}
    for part in ("hhmm", "second") if "hhmm" in named else ("hour", "minute", "second"):
        # "min" and "mm" have other meanings, so they count only straight after the hour.
        if part not in named or (part == "minute" and named[part] != named["hour"] + 1):
            break
        roles[part] = named[part]
    return roles


def _named_parts(sample: Sample) -> dict[str, int]:
    keys = [_key(name) for name in sample.names]
    return {part: keys.index(name) for part, names in _PART_NAMES.items() for name in names[::-1] if name in keys}


def _key(name: str) -> str:
    return re.sub(r"[\W_]", "", name.casefold())


def _calendar_clock(sample: Sample, roles: dict[str, int], time: TimeOptions) -> CalendarClock:
    numbered, spelt = dict(roles), {}
    in_parts = "day_of_year" in roles or {"month", "day"} <= set(roles)
    dates = None if in_parts else numbered.pop("date" if "date" in roles else "column", None)
    if dates is not None:
        spelt[dates] = _date_pattern(sample, dates, time)
    elif not in_parts:
        raise sample.ask("the time has no day; set `time.date`, `time.day_of_year`, or `time.month` and `time.day`")
    for part in ("column", "hour", "hhmm"):
        if part in numbered and (part == "column" or sample.fits(numbered[part], TIME_OF_DAY)):
            spelt[numbered.pop(part)] = TIME_OF_DAY
    is_epoch = any(pattern in EPOCHS for pattern in spelt.values())
    if is_epoch and len(roles) > 1:
        raise sample.ask(f"`time.format: {time.format}` is for whole stamps; set only `time.column` beside it")
    if not (is_epoch or "year" in roles or time.default_year or "<year>" in "".join(spelt.values())):
        raise sample.ask("the time has no year; set `time.year` to its column, or `time.default_year`")

    clock = CalendarClock(
        types=dict.fromkeys(spelt, pa.string()) | dict.fromkeys(numbered.values(), pa.float64()),
        spelt=spelt,
        numbered=numbered,
        default_year=time.default_year,
    )
    for position, pattern in spelt.items():
        if pattern.startswith("unix"):
            clock.utc_offset = 0
        elif not is_epoch and (zones := sample.found(position, pattern, "zone")):
            clock.utc_offset = spellings.zone_hours(zones[0])
    if in_parts and not {"column", "hour", "hhmm"} & set(roles):
        days = [tuple(row[i] for i in roles.values()) for row in sample.records]
        if len(set(days)) < len(days) - 1:
            raise sample.ask("its days repeat without a time of day; set `time.hour`, `time.hhmm` or `time.column`")
    if dates is not None and len(roles) == 1:
        clock.stamp = _STAMP_NAMES.get(_key(sample.names[dates]))
        fields = sample.fields(dates)
        if len(set(fields)) < len(fields) - 1 and not _has_hours(sample, dates, time):
            raise sample.ask(
                f"dates such as {sample.describe(dates)} repeat without a time of day; "
                "set `time.date` to that column, with `time.column`, `time.hour` or `time.hhmm`"
            )
        if time.format is None and sample.fits(dates, _ISO.pattern):
            clock.types[dates] = pa.timestamp("ns", None if clock.utc_offset is None else "UTC")
    return clock


def _date_pattern(sample: Sample, position: int, time: TimeOptions) -> str:
    if time.format is not None:
        return time.format if time.format in EPOCHS else spellings.pattern_of(time.format)
    pattern = sample.spelling(position)
    if pattern is None or (pattern == COMPACT and _has_decimal_days_or_minutes(sample, position)):
        raise sample.ask(
            f"{sample.describe(position)} is not a known spelling of a date; set `time.format` to strptime "
            'codes such as "%d.%m.%y %H:%M", or to unix, unix_ms or excel; or choose another `time.column`'
        )
    if pattern != DAY_FIRST:
        return pattern
    if time.day_first is None and all(len(year) == 2 for year in sample.found(position, pattern, "year")):
        raise sample.ask(
            f"{sample.describe(position)} does not show which number is the year; "
            'set `time.day_first` if the year is last, or else `time.format`, as in "%y-%m-%d %H:%M"'
        )
    return DAY_FIRST if _is_day_first(sample, position, time.day_first) else MONTH_FIRST


def _has_decimal_days_or_minutes(sample: Sample, position: int) -> bool:
    fractions = sample.found(position, COMPACT, "fraction")
    return any(map(int, fractions)) and not sample.found(position, COMPACT, "second")


def _is_day_first(sample: Sample, position: int, declared: bool | None) -> bool:
    """The order of day and month, which only a day past the 12th can prove."""
    for column in sample.scan(position):
        parts = stamps.parts_of(pc.unique(pc.utf8_trim_whitespace(column)), DAY_FIRST)
        first, second = (int(((parts[part] > 12) & (parts[part] <= 31)).sum()) for part in ("day", "month"))
        # One odd stamp may be damage.
        if max(first, second) < min(2, len(parts["day"])) or min(first, second) > max(first, second) / 10:
            continue
        if first + second and declared is None:
            return first > second
        if first + second and declared != (first > second):
            raise sample.ask(
                f"has dates that cannot be read with `time.day_first: {str(declared).lower()}`; "
                f"set it to {str(not declared).lower()}"
            )
        break
    if declared is None:
        raise sample.ask(
            f"{sample.describe(position)} may have the day or the month first; set `time.day_first` to true or false"
        )
    return declared


def _check_on_sample(clock: CalendarClock, sample: Sample) -> None:
    records = [row for row in sample.records if len(row) > max(clock.types)]
    columns = {i: pa.array([row[i] for row in records], pa.string()) for i in clock.types}
    unread = np.isnat(clock.read(columns, range(len(records)), sample.decimal))
    if unread.sum() > len(records) / 2:
        row = records[int(unread.argmax())]
        fields = ", ".join(f'{sample.names[i] or f"column {i + 1}"} "{row[i][:40]}"' for i in clock.types)
        raise sample.ask(
            f"no time can be made of {fields}; check `time.format` and the columns under `time` "
            "(hours and minutes in one number, as in 1430, are `time.hhmm`)"
        )


def untimed_clock(sample: Sample, options: ReadOptions) -> CountingClock:
    """The clock of a table without stamps."""
    if not options.needs_time:
        return CountingClock(stamp="start", moment=np.datetime64(0, "ns"), interval=1, count_rows=sample.count_rows)
    if (codes := options.time.from_name) is None:
        raise sample.ask("its records have no stamps; set `time.from_name` and `interval`")
    if options.interval is None:
        raise sample.ask("`time.from_name` needs the time between records; set `interval`, as in 0.1s")
    pattern, year = spellings.pattern_of(codes), options.time.default_year
    if "<year>" not in pattern and year is None:
        raise sample.ask(f'`time.from_name` "{codes}" has no year; set `time.default_year`')
    name = pa.array([sample.path.name.encode(errors="replace").decode()])
    # No digit may touch the match, so that a longer number is never read in part.
    parts = stamps.parts_of(name, rf"(?:.*?\D)??{pattern}(?:\D.*)?")
    moment = stamps.compose({"year": np.array([year or np.nan], np.float64)} | parts)[0]
    if np.isnat(moment):
        raise UnreadableFileError(
            f'{sample.path}: its name holds no time like "{codes}"; correct `time.from_name` or the name'
        )
    zone = float(parts["zone"][0]) if "zone" in parts else None
    return CountingClock(
        stamp=options.time.stamp or "start",
        utc_offset=zone,
        moment=moment,
        interval=options.interval,
        count_rows=sample.count_rows,
    )
