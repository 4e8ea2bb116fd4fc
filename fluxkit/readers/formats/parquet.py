"""Parquet tables. Their time is found as in text, from a sample that is written out as text."""

import datetime as dt
import json
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from fluxkit.errors import UnreadableFileError
from fluxkit.model import cf_attributes
from fluxkit.readers.formats.flux_tables import describe_if_known
from fluxkit.readers.options import TIME_PARTS, ReadOptions
from fluxkit.readers.parsing import limits
from fluxkit.readers.parsing.content import Content
from fluxkit.readers.parsing.header import Header, columns_of, spread
from fluxkit.readers.parsing.time.coarse_stamps import spread_out
from fluxkit.readers.parsing.time.finding import find_clock
from fluxkit.readers.parsing.time.sample import Sample
from fluxkit.readers.parsing.values import MISSING_NUMBERS, MISSING_WORDS, blank_missing, to_numbers
from fluxkit.readers.table import Column, Rows, Table

_MAGIC = b"PAR1"
_VALUES_PER_BATCH = 2_000_000
_FIRST_ROWS = 2000
_SAMPLED_ROWS = 6


def recognises(content: Content) -> bool:
    # Unlike a column called PAR1, the signature is followed by binary data.
    return content.head().startswith(_MAGIC) and min(content.head()[4:12], default=0) < 9


def open_parquet(content: Content, options: ReadOptions) -> Table:
    """A pandas index comes first among the columns, as it would in a CSV file."""
    with _opened(content) as file:
        schema, length = file.schema_arrow, file.metadata.num_rows
        index = [name for name in (schema.pandas_metadata or {}).get("index_columns", []) if name in schema.names]
        fields = [schema.field(name) for name in index] + [field for field in schema if field.name not in index]
    nested = [field.name for field in fields if pa.types.is_nested(field.type)]
    fields = [field for field in fields if field.name not in nested]
    keys = [field.name for field in fields]
    if len(keys) > limits.COLUMNS or len(set(keys)) < len(keys):
        fault = f"over {limits.COLUMNS} columns" if len(keys) > limits.COLUMNS else "two columns of one name"
        raise UnreadableFileError(f"{content.path}: has {fault}; write it again with only those you need")
    if not length or not keys:
        raise UnreadableFileError(f"{content.path}: holds no records; write it again, or remove it")

    def batches(positions: Sequence[int], most: int = 2**19) -> Iterator[dict[int, pa.Array]]:
        positions = positions or [0]
        size = min(most, _VALUES_PER_BATCH // len(positions))
        with _opened(content) as file:
            for batch in file.iter_batches(size, columns=[keys[i] for i in positions], use_threads=False):
                yield {i: _plain(batch[keys[i]]) for i in positions}

    first = next(batches(range(len(keys)), _FIRST_ROWS))
    stamped = [i for i, field in enumerate(fields) if pa.types.is_timestamp(field.type)]
    dates = {i for i in stamped if _holds_only_dates(first[i])}
    offsets = {i: _standard_offset(first[i]) for i in stamped}

    def as_text(position: int, column: pa.Array) -> pa.Array:
        if position in dates:
            column = (pc.local_timestamp(column) if column.type.tz else column).cast(pa.date32(), safe=False)
        elif position in offsets:
            column = _on_clock(column, offsets[position])
        return _text(column)

    names = ["time" if key.startswith("__index_level_") and i in stamped else key for i, key in enumerate(keys)]
    sampled = [*range(min(len(first[0]), _SAMPLED_ROWS)), *spread(range(_SAMPLED_ROWS, len(first[0])))]
    records = list(zip(*(as_text(i, first[i].take(sampled)).to_pylist() for i in first), strict=True))
    columns = _described(columns_of(Header(names, (), 0), records, len(names)), fields, schema)

    def scan(position: int) -> Iterator[pa.Array]:
        return (as_text(position, batch[position]) for batch in batches([position]))

    decimal = options.decimal or "."
    is_time_set = options.time.from_name or any(getattr(options.time, part) is not None for part in TIME_PARTS)
    if index and 0 in stamped and 0 not in dates and not is_time_set:
        options = options.model_copy(update={"time": options.time.model_copy(update={"column": 1})})
    clock = find_clock(Sample(content.path, names, records, decimal, scan, lambda: length), options)

    def for_clock(position: int, column: pa.Array) -> pa.Array:
        wanted = clock.types[position]
        if pa.types.is_timestamp(wanted):
            if position in offsets and position not in dates:
                return _on_clock(column, offsets[position])
            with suppress(pa.ArrowInvalid):  # The clock also takes text, which is slower.
                return as_text(position, column).cast(wanted)
        return column if pa.types.is_floating(wanted) and _is_number(column) else as_text(position, column)

    def rows(numbers: Sequence[int], texts: Sequence[int] = ()) -> Iterator[Rows]:
        return spread_out(as_stamped(numbers, texts), options.interval, table.notes)

    def as_stamped(numbers: Sequence[int], texts: Sequence[int]) -> Iterator[Rows]:
        done = 0
        for batch in batches(sorted({*clock.types, *numbers, *texts})):
            count = len(next(iter(batch.values())))
            time = clock.read({i: for_clock(i, batch[i]) for i in clock.types}, range(done, done + count), decimal)
            sound, done = ~np.isnat(time), done + count
            values: dict[int, NDArray[Any]] = {}
            garbled = {}
            for i in numbers:
                found, is_garbled = _numbers(batch[i] if _is_number(batch[i]) else as_text(i, batch[i]), options)
                values[i], garbled[i] = found[sound], int(is_garbled[sound].sum())
            values |= {i: as_text(i, batch[i]).to_numpy(zero_copy_only=False)[sound] for i in texts}
            damaged = frozenset(filter(garbled.get, garbled))
            yield Rows(time[sound], values, int((~sound).sum()), sum(garbled.values()), damaged)

    zones = [offsets[i] for i in clock.types if i in offsets and i not in dates]
    notes = list(clock.notes)
    if nested:
        notes.append(f"its nested columns ({', '.join(nested)}) are not read; flatten them")
    table = Table(
        content.path,
        "parquet",
        columns,
        rows,
        stamp=clock.stamp,
        interval=None if clock.types else options.interval,
        utc_offset=zones[0] if zones else clock.utc_offset,
        notes=notes,
        time_columns=tuple(clock.types),
        rows_with_text=rows,
    )
    describe_if_known(table, "")
    return table


@contextmanager
def _opened(content: Content) -> Iterator[Any]:
    import pyarrow.parquet as pq  # Slow to load, and rarely needed.

    # The directory is at the end, so a packed file has to be unpacked whole.
    with content.path.open("rb") if content.magic.startswith(_MAGIC) else content.as_file() as source:
        try:
            yield pq.ParquetFile(source, buffer_size=2**20, pre_buffer=False, page_checksum_verification=True)
        except (pa.ArrowException, OSError) as error:
            cause = " ".join(str(error).split())[:120]
            raise UnreadableFileError(
                f"{content.path}: is not a whole and sound Parquet file ({cause}); copy or write it again"
            ) from error


def _described(columns: list[Column], fields: Sequence[pa.Field], schema: pa.Schema) -> list[Column]:
    """A field's metadata outrank a DataFrame's `attrs["units"]`, and those a unit in the name."""
    of_frame = json.loads((schema.metadata or {}).get(b"PANDAS_ATTRS", "{}")).get("units")
    described = []
    for column, field in zip(columns, fields, strict=True):
        said = {
            key.decode(errors="replace"): text.decode(errors="replace") for key, text in (field.metadata or {}).items()
        }
        said = {key.lower(): text for key, text in said.items()}
        units = said.get("units") or said.get("unit") or (isinstance(of_frame, dict) and of_frame.get(field.name))
        attrs = {key: said[key] for key in cf_attributes.KEPT if key in said}
        described.append(replace(column, units=str(units) if units else column.units, attrs=attrs))
    return described


def _plain(column: pa.Array) -> pa.Array:
    if pa.types.is_dictionary(column.type):
        column = column.dictionary_decode()
    if pa.types.is_decimal(column.type):  # By way of text, which gives the nearest float.
        return column.cast(pa.string()).cast(pa.float64())
    return column.cast(pa.int8()) if pa.types.is_boolean(column.type) else column


def _is_number(column: pa.Array) -> bool:
    return bool(pa.types.is_integer(column.type) or pa.types.is_floating(column.type))


def _text(column: pa.Array) -> pa.Array:
    if pa.types.is_floating(column.type):
        # A stamp such as 202406010030 is a float wherever its column has had a gap.
        with suppress(pa.ArrowInvalid):
            column = pc.if_else(pc.is_finite(column.cast(pa.float64())), column, None).cast(pa.int64())
    elif pa.types.is_duration(column.type):  # A time of day, as pandas has it.
        since_midnight = column.cast(pa.duration("ns")).cast(pa.int64())
        column = pc.if_else(pc.less(since_midnight, 86_400 * 10**9), since_midnight, None).cast(pa.time64("ns"))
    try:
        return column.cast(pa.string()).fill_null("")
    except (pa.ArrowInvalid, pa.ArrowNotImplementedError):  # Bytes that are not text.
        return pa.array(["?"] * len(column))


def _numbers(column: pa.Array, options: ReadOptions) -> tuple[NDArray[np.float64], NDArray[np.bool_]]:
    words = {*MISSING_WORDS, *(code for code in options.missing if isinstance(code, str))}
    codes = [*MISSING_NUMBERS, *(code for code in options.missing if not isinstance(code, str))]
    if pa.types.is_float32(column.type):
        codes = np.array(codes, np.float32).tolist()
    numbers, is_garbled = to_numbers(column, options.decimal or ".", words, certain=bool(options.decimal))
    numbers = np.array(numbers)  # Arrow's own memory is read-only.
    blank_missing(numbers, codes)
    return numbers, is_garbled


def _holds_only_dates(stamps: pa.Array) -> bool:
    """pandas keeps dates as stamps at midnight. Where they repeat, the time of day is in another column."""
    times = pd.DatetimeIndex(stamps.drop_null().to_pandas())
    return bool((times == times.normalize()).all() and times.has_duplicates)


def _standard_offset(stamps: pa.Array) -> float | None:
    """Hours by which the column's zone leads UTC in winter."""
    if stamps.type.tz is None:
        return None
    times = pd.DatetimeIndex(stamps.drop_null()[:1].to_pandas())
    year = times[0].year if len(times) else 2000
    leads = [pd.Timestamp(year, month, 1, tz=times.tz).utcoffset() for month in (1, 7)]
    return float(min(leads) / dt.timedelta(hours=1))


def _on_clock(stamps: pa.Array, utc_offset: float | None) -> pa.Array:
    """Without a zone and in nanoseconds. Those that nanoseconds cannot hold, such as the year 1, become null."""
    times = stamps.to_numpy(zero_copy_only=False)
    years = times.astype("M8[Y]").astype(np.int64) + 1970
    times = np.where((years > 1700) & (years < 2250), times, np.datetime64("NaT", "s")).astype("M8[ns]")
    return pa.array(times + np.timedelta64(round((utc_offset or 0) * 60), "m"))
