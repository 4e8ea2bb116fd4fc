"""Building blocks of everything that users declare: strict models, durations and dates."""

import datetime as dt
import re
from pathlib import Path
from typing import Annotated, Any

import numpy as np
import pandas as pd
from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, PlainSerializer, ValidationInfo, WithJsonSchema
from pydantic.functional_validators import AfterValidator

DAY = 86_400.0

_SECONDS_IN = {
    **dict.fromkeys(["ms", "msec"], 0.001),
    **dict.fromkeys(["s", "sec", "second", "seconds"], 1.0),
    **dict.fromkeys(["min", "minute", "minutes"], 60.0),
    **dict.fromkeys(["h", "hr", "hour", "hours"], 3600.0),
    **dict.fromkeys(["d", "day", "days"], DAY),
}
_QUANTITY = re.compile(r"\s*([+-]?(?:\d+\.?\d*|\.\d+)(?:e[+-]?\d{1,2})?)\s*([a-z]+)\s*")


class Model(BaseModel):
    """A mapping in a recipe: unknown keys are errors, and a field's docstring is its description."""

    model_config = ConfigDict(
        extra="forbid",
        frozen=True,
        allow_inf_nan=False,
        use_attribute_docstrings=True,
        validate_default=True,
        coerce_numbers_to_str=True,
        defer_build=True,
    )


def seconds(duration: Any) -> float:
    """Seconds in a duration: text with a unit ("0.5s", "30min"), a rate ("20Hz") or a timedelta."""
    if isinstance(duration, np.timedelta64):
        return float(duration / np.timedelta64(1, "s"))
    if isinstance(duration, dt.timedelta):
        return duration.total_seconds()
    if isinstance(duration, int | float) and duration == 0:
        return 0.0
    if isinstance(duration, str) and (match := _QUANTITY.fullmatch(duration.lower())):
        number, unit = float(match[1]), match[2]
        if unit in _SECONDS_IN:
            return number * _SECONDS_IN[unit]
        if unit == "hz" and number > 0:
            return 1 / number
    raise ValueError(f"{duration!r} is not a duration; give a number with its unit, as in 50ms, 0.5s or 30min")


def duration_text(length: float) -> str:
    """A length in seconds as a recipe would spell it."""
    for unit in ("d", "h", "min"):
        if length and length % _SECONDS_IN[unit] == 0:
            return f"{length / _SECONDS_IN[unit]:.0f}{unit}"
    return f"{length:.12g}s"


def count_per_day(length: float) -> int:
    """How many steps of `length` seconds fill a day. Rates like 60 Hz need not be given to the nanosecond."""
    count = round(DAY / length) if length > 0 else 0
    if count < 1 or abs(count * length / DAY - 1) > 1e-7:
        raise ValueError(f"{duration_text(length)} does not divide a day; use a length such as 10min or 30min")
    return count


def _positive(length: float) -> float:
    if length <= 0:
        raise ValueError("must be longer than zero")
    return length


def _dividing_day(length: float) -> float:
    return DAY / count_per_day(length)


def rising(ends: tuple[Any, Any]) -> tuple[Any, Any]:
    if ends[0] >= ends[1]:
        raise ValueError("the first value must be below the second; swap them")
    return ends


def moment_of(value: Any) -> Any:
    if isinstance(value, np.datetime64):
        value = value.astype("M8[us]").item()
    if isinstance(value, str):
        try:
            value = dt.datetime.fromisoformat(value.strip())
        except ValueError:
            raise ValueError(f'"{value}" is not a date; write it as 2024-06-01 or 2024-06-01 14:30') from None
    if not isinstance(value, dt.date):
        raise ValueError(f"{value!r} is not a date; write it as 2024-06-01 or 2024-06-01 14:30")
    if not isinstance(value, dt.datetime):
        value = dt.datetime.combine(value, dt.time())
    if value.tzinfo:
        raise ValueError("dates are in the site's local standard time; leave the zone out")
    if not 1900 <= value.year <= 2200:
        raise ValueError(f"the year {value.year} is outside 1900 to 2200")
    return value


def _until(value: Any) -> Any:
    is_date = type(value) is dt.date or (isinstance(value, str) and len(value.strip()) <= len("2024-06-01"))
    return moment_of(value) + dt.timedelta(days=1) if is_date else moment_of(value)


#: Declared with a unit, held in seconds.
SignedDuration = Annotated[
    float,
    BeforeValidator(seconds),
    PlainSerializer(duration_text),
    WithJsonSchema({"type": "string", "format": "duration with a unit", "examples": ["0.5s", "30min"]}),
]
Duration = Annotated[SignedDuration, AfterValidator(_positive)]
Interval = Annotated[Duration, AfterValidator(_dividing_day)]
#: A date or a date and time, in local standard time.
Moment = Annotated[dt.datetime, BeforeValidator(moment_of), WithJsonSchema({"type": "string", "format": "date"})]
#: The end of a stretch of time. A date alone includes that day.
Until = Annotated[dt.datetime, BeforeValidator(_until), WithJsonSchema({"type": "string", "format": "date"})]
#: In Python, the Dataset itself may stand for its name.
InputName = Annotated[str, WithJsonSchema({"type": "string", "format": "name of an input"})]
Positive = Annotated[float, Field(gt=0)]
NonNegative = Annotated[float, Field(ge=0)]
Fraction = Annotated[float, Field(ge=0, le=1)]
UtcOffset = Annotated[float, Field(ge=-12, le=14, multiple_of=0.25)]
VonKarman = Annotated[float, Field(ge=0.3, le=0.5)]
Range = Annotated[tuple[float, float], AfterValidator(rising)]


def located(value: Any, info: ValidationInfo) -> Any:
    """A path counts from the folder of the file that names it, which may have been written on Windows."""
    if not isinstance(value, str | Path):
        return value
    return str(
        Path((info.context or {}).get("folder", ""), Path(str(value).replace("\\", "/")).expanduser()).absolute()
    )


def listed(value: Any) -> Any:
    """Let one item stand for a list of one."""
    if isinstance(value, np.ndarray | pd.Index | pd.Series):
        return value.tolist()
    return value if isinstance(value, list | tuple) else [value]


def default(spelling: str | int) -> Any:
    """A default spelt as in a recipe ("30min"), which the field parses like any other value."""
    return Field(default=spelling)


def require_order(start: dt.datetime | None, end: dt.datetime | None) -> None:
    if start and end and start >= end:
        raise ValueError("start is not before end; swap them")
