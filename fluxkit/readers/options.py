"""What a user may say about how to read a file. Whatever is left out comes from the file."""

import codecs
from difflib import get_close_matches
from functools import cache
from pathlib import Path
from typing import Annotated, ClassVar, Literal, Self
from zoneinfo import available_timezones

import numpy as np
from numpy.typing import NDArray
from pydantic import BeforeValidator, Field, StrictInt, ValidationInfo, field_validator, model_validator

from fluxkit.errors import suggestion
from fluxkit.model.schema import Interval, Model, UtcOffset, listed, located
from fluxkit.model.time.dated import ALWAYS, Dated
from fluxkit.model.time.logger_clocks import by_date_to_utc, zone_to_utc
from fluxkit.readers.format_names import format_names
from fluxkit.readers.spellings import epoch_of, pattern_of
from fluxkit.readers.table import Stamp

#: A column's name, or its number from 1.
Reference = StrictInt | str

#: The settings of `TimeOptions` that name a column.
TIME_PARTS = ("column", "date", "year", "month", "day", "day_of_year", "hour", "minute", "second", "hhmm")

_DELIMITER_NAMES = {"tab": "\t", "\\t": "\t", "space": " ", "comma": ",", "semicolon": ";"}
_zones = cache(available_timezones)


class TimeOptions(Model):
    """Where a file keeps its time, and what its clock means. Give each column by its name, or by its number from 1."""

    column: Reference | None = None
    """The column that holds whole time stamps. Where other columns give the date, it is the column that holds the time
    of day, such as 14:30:00."""
    format: str | None = None
    """How the time stamps or dates are written: Python's strptime codes such as `%d.%m.%y %H:%M`, `unix` or `unix_ms`
    (seconds or milliseconds since 1970 in UTC), `excel` (a spreadsheet's count of days), or a count on the logger's
    clock such as `seconds since 1904-01-01`."""
    day_first: bool | None = None
    """Whether 01/02/2024 is 1 February (true) or 2 January (false)."""
    date: Reference | None = None
    """The column that holds the date, where the time of day is in other columns."""
    year: Reference | None = None
    """The column that holds the year."""
    month: Reference | None = None
    """The column that holds the month, from 1 to 12."""
    day: Reference | None = None
    """The column that holds the day of the month."""
    day_of_year: Reference | None = None
    """The column that holds the day of the year, with 1 for 1 January. It may have decimals if no column gives the time
    of day."""
    hour: Reference | None = None
    """The column that holds the hour, from 0 to 24. It may have decimals."""
    minute: Reference | None = None
    """The column that holds the minute of the hour."""
    second: Reference | None = None
    """The column that holds the second of the minute. It may have decimals."""
    hhmm: Reference | None = None
    """The column that holds the hour and the minute as one number: 30 is 00:30, and 2400 ends the day."""
    from_name: str | None = None
    """For files without time stamps, how the time is written in each file's name. Use Python's strptime codes, such as
    `G%j%H%M`, with ``?`` for any character and ``*`` for any text. The stream then needs an `interval`."""
    default_year: Annotated[int, Field(ge=1900, le=2200)] | None = None
    """The year, where neither the columns nor the file's name give one."""
    stamp: Stamp | None = None
    """Whether a time stamp marks the start, the middle or the end of its record. Records of a minute or longer need
    this, unless their format says it. With `from_name`, it says which moment of the file the name marks."""
    utc_offset: Dated[UtcOffset] | None = None
    """How far the logger's clock is ahead of UTC [h]. By default it is the offset that the file states, or else the
    site's; that of a .ghg yields to the site's. It may change by date."""
    zone: str | None = None
    """The time zone of a logger's clock that follows daylight saving, such as Europe/Berlin. Give it in place of
    `utc_offset`."""

    @property
    def states_offset(self) -> bool:
        return bool(self.utc_offset or self.zone)

    def to_utc(self, stamps: NDArray[np.datetime64], local_offset: float) -> NDArray[np.datetime64]:
        """By `zone` or `utc_offset`. A stamp that may mean either of two times becomes NaT."""
        if self.zone:
            return zone_to_utc(stamps, self.zone)
        return by_date_to_utc(stamps, self.utc_offset or {ALWAYS: local_offset}, local_offset)

    @field_validator("zone")
    @classmethod
    def _known_zone(cls, name: str | None) -> str | None:
        if name is not None and name not in _zones():
            nearest = get_close_matches(name, _zones(), 1) or ["Europe/Berlin"]
            raise ValueError(f'"{name}" is not a time zone; give a name such as {nearest[0]}')
        return name

    @field_validator("format", "from_name")
    @classmethod
    def _known_codes(cls, text: str | None) -> str | None:
        if text is not None and not epoch_of(text):
            pattern_of(text)
        return text

    @model_validator(mode="after")
    def _one_source_for_each_part(self) -> Self:
        rivals = {
            "from_name": (*TIME_PARTS, "format"),
            "date": ("year", "month", "day", "day_of_year"),
            "day_of_year": ("month", "day"),
            "hhmm": ("hour", "minute"),
            "zone": ("utc_offset",),
            "column": ("hour", "minute", "second", "hhmm"),
        }
        for setting, others in rivals.items():
            for other in others:
                if getattr(self, setting) is not None and getattr(self, other) is not None:
                    hint = "; a column of dates alone is `date`" if setting == "column" else ""
                    raise ValueError(f"`{setting}` and `{other}` do not go together; keep one{hint}")
        return self


class ReadOptions(Model):
    """How to read a stream's files: the settings that a user gave, each None or empty if left out.

    A reader is handed these, and may heed those that make sense for its format, such as `encoding`, `decimal`,
    `interval` and `time`. For a plug-in, fluxkit itself applies `member`, the numbers in `missing`, `time.stamp`,
    `time.utc_offset` and `time.zone`.
    """

    needs_time: ClassVar[bool] = True

    format: str | None = None
    """The format of the files, needed only where it is not recognised from their content: toa5, toaci1, tob1, tob2,
    tob3, array, ghg, biomet (the weather table in a .ghg), ameriflux, fluxnet, eddypro, excel, netcdf, parquet, csv for
    any other delimited text, or one that a plug-in adds."""
    interval: Interval | None = None
    """The time between records, such as `50ms` or `30min`, or their rate, such as `20Hz`. By default it is found from
    the time stamps."""
    time: TimeOptions = Field(default_factory=TimeOptions)
    """Where the files keep their time, and what their clock means."""
    member: str | None = None
    """The names of the files to read within a zip archive that holds several, in which ``*`` stands for any text."""
    sheet: StrictInt | str | None = None
    """The sheet of a workbook to read, by its name or by its number from 1."""
    array: Annotated[int, Field(ge=1, le=999)] | None = None
    """The id of the output array to read in a file from a Campbell CR10X or 21X. By default the commonest is read."""
    header_file: str | None = None
    """For text files without a row of column names, the path of a file that holds those names and perhaps the units.
    They may stand in rows, or as `name, unit` on one line for each column."""
    encoding: str | None = None
    """The text encoding of the files, such as `cp1250`. UTF-8, UTF-16 and Western European Windows text are recognised
    without it."""
    delimiter: str | None = None
    """The character between fields, or `tab`, or `space` for any run of blanks. A comma, semicolon, tab, bar or run of
    blanks is recognised without it."""
    decimal: Literal[".", ","] | None = None
    """The decimal mark, a point or a comma. It is needed only where a comma, as in 1,013, could also mark thousands."""
    missing: Annotated[tuple[float | str, ...], BeforeValidator(listed, list[float | str] | float | str)] = ()
    """Numbers or words that stand for a missing value in these files, besides the usual ones such as an empty field,
    NAN, NA, -9999 and -6999."""

    @field_validator("format")
    @classmethod
    def _known_format(cls, name: str | None) -> str | None:
        if name is not None and name.lower() not in format_names():
            raise ValueError(f'"{name}" is not a file format; {suggestion(name, format_names())}')
        return name and name.lower()

    @field_validator("header_file", mode="before")
    @classmethod
    def _existing_file(cls, name: str | Path | None, info: ValidationInfo) -> str | None:
        if name is None:
            return None
        path = Path(located(name, info))
        if not path.is_file():
            raise ValueError(f'"{name}" is not a file; correct the path, starting from the folder of this file')
        return str(path)

    @field_validator("encoding")
    @classmethod
    def _known_encoding(cls, name: str | None) -> str | None:
        if name is None:
            return None
        try:
            b"text".decode(name, "replace")
        except (LookupError, ValueError):
            raise ValueError(f'"{name}" is not a text encoding; try utf-8, cp1252 or cp1250') from None
        return codecs.lookup(name).name

    @field_validator("delimiter")
    @classmethod
    def _one_character(cls, text: str | None) -> str | None:
        if text is None:
            return None
        text = _DELIMITER_NAMES.get(text.lower(), text)
        if len(text) != 1 or not text.isascii() or text.isalnum() or text in '"\r\n\0.+-':
            raise ValueError(f'{text!r} cannot separate fields; give one mark such as ";", or tab, or space')
        return text


class UntimedOptions(ReadOptions):
    """For a look at the columns of a file whose time is not yet known. Its stamps merely count its rows."""

    needs_time: ClassVar[bool] = False
