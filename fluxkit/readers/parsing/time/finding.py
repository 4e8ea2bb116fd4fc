"""Works out a table's clock from the user's settings, the columns' names and a sample of records."""

import re

import numpy as np
import pyarrow as pa

from fluxkit.errors import UnreadableFileError
from fluxkit.readers import spellings
from fluxkit.readers.options import TIME_PARTS, ReadOptions, TimeOptions
from fluxkit.readers.parsing.header import is_time_name
from fluxkit.readers.parsing.time import stamps
from fluxkit.readers.parsing.time.clocks import CalendarClock, Clock, CountingClock
from fluxkit.readers.parsing.time.date_order import date_order
from fluxkit.readers.parsing.time.sample import Sample
from fluxkit.readers.parsing.time.zone_names import read_zone_in_header
from fluxkit.readers.parsing.values import to_numbers
from fluxkit.readers.spellings import COMPACT, DAY_FIRST, TIME_OF_DAY, epoch_of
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
_STAMP_NAMES: dict[str, Stamp] = {"timestampstart": "start", "timestampmiddle": "middle", "timestampend": "end"}
#: Aerodyne's analysers count from 1904, and Campbell's loggers from 1990.
_USUAL_COUNTS = ("unix", "unix_ms", "excel", "seconds since 1904-01-01", "seconds since 1990-01-01")
_EARLIEST = np.datetime64("1991-01-01")
_ISO = re.compile(r"\d{4}-\d\d-\d\d([ T]\d\d:\d\d(:\d\d(\.\d+)?)?(Z|[+-]\d\d:?\d\d)?)?")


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
    if epoch_of(time.format):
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
    if epoch_of(time.format):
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
    is_epoch = any(map(epoch_of, spelt.values()))
    if is_epoch and len(roles) > 1:
        raise sample.ask(f"the `time.format` {time.format} is for whole stamps; set only `time.column` beside it")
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
    if dates is not None and time.format is None and spelt[dates] == DAY_FIRST:
        spelt[dates] = date_order(sample, clock, dates, time.day_first)
    if clock.utc_offset is None:
        read_zone_in_header(sample, clock, time)
    return clock


def _date_pattern(sample: Sample, position: int, time: TimeOptions) -> str:
    if time.format is not None:
        return time.format if epoch_of(time.format) else spellings.pattern_of(time.format)
    pattern = sample.spelling(position)
    if pattern is None or (pattern == COMPACT and _has_decimal_days_or_minutes(sample, position)):
        raise sample.ask(
            f"{sample.describe(position)} is not a known spelling of a date; "
            f"{_remedy_for_spelling(sample, position)}; or choose another `time.column`"
        )
    return pattern


def _remedy_for_spelling(sample: Sample, position: int) -> str:
    """A plain number is most likely a count from one of the usual moments, and its date tells which."""
    counts = to_numbers(pa.array(sample.fields(position)[:1], pa.string()), sample.decimal)[0]
    days = {name: stamps.from_epoch(counts, *epoch_of(name) or ()).astype("M8[D]") for name in _USUAL_COUNTS}
    today = np.datetime64("today")
    if likely := [
        f"`{name}` if it means {day[0]}" for name, day in days.items() if ((day >= _EARLIEST) & (day <= today)).any()
    ]:
        return f"set `time.format` to {', or '.join(likely)}"
    return (
        'set `time.format` to strptime codes such as "%d.%m.%y %H:%M", or to unix, unix_ms, excel or the like of '
        "`seconds since 1904-01-01`"
    )


def _has_decimal_days_or_minutes(sample: Sample, position: int) -> bool:
    fractions = sample.found(position, COMPACT, "fraction")
    return any(map(int, fractions)) and not sample.found(position, COMPACT, "second")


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
