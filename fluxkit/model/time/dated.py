"""Values that may change by date, such as the height of a growing crop."""

import datetime as dt
import re
from collections.abc import Iterator, Mapping
from typing import Annotated, Any, TypeVar

import numpy as np
from numpy.typing import NDArray
from pydantic import AfterValidator, BeforeValidator, Field, GetPydanticSchema, WrapSerializer

from fluxkit.model.schema import Moment, moment_of

T = TypeVar("T")

ALWAYS = dt.datetime(1900, 1, 1)


def _by_date(value: Any) -> Any:
    return value if isinstance(value, Mapping) else {ALWAYS: value}


def _as_written(value: Mapping[dt.datetime, Any], serialize: Any) -> Any:
    written = serialize(value)
    return next(iter(written.values())) if len(value) == 1 else written


def _plain_or_by_date(schema: Any, handler: Any) -> Any:
    by_date = handler(schema)
    by_date.pop("propertyNames", None)
    return {"anyOf": [by_date.get("additionalProperties", {}), by_date]}


#: A plain value, or a mapping from dates to values. Each holds until the next date; the first also holds earlier.
Dated = Annotated[
    dict[Moment, T],
    Field(min_length=1),
    BeforeValidator(_by_date),
    AfterValidator(lambda values: dict(sorted(values.items()))),
    WrapSerializer(_as_written),
    GetPydanticSchema(get_pydantic_json_schema=_plain_or_by_date),
]


def spans(values: Mapping[dt.datetime, T]) -> Iterator[tuple[dt.datetime | None, dt.datetime | None, T]]:
    """Each value with the local times from and until which it holds. None is open-ended."""
    changes = [None, *list(values)[1:], None]
    return zip(changes[:-1], changes[1:], values.values(), strict=True)


def values_at(values: Mapping[dt.datetime, Any], local_times: NDArray[np.datetime64]) -> NDArray[np.float64]:
    """The number, or the row of numbers, that holds at each local time."""
    changes = np.array(list(values)[1:], "M8[ns]")
    return np.array(list(values.values()), float)[np.searchsorted(changes, local_times, side="right")]


def is_by_date(setting: Any) -> bool:
    """Whether a setting, as the user wrote it, is a mapping from dates."""
    keys = list(setting) if isinstance(setting, Mapping) else []
    return bool(keys) and all(isinstance(key, dt.date) or re.match(r"\d{4}-\d\d-\d\d", str(key)) for key in keys)


def change_dates(setting: Any) -> set[dt.datetime]:
    """When anything within a setting changes."""
    inner = setting.values() if isinstance(setting, Mapping) else setting if isinstance(setting, list | tuple) else ()
    own = sorted(map(moment_of, setting))[1:] if is_by_date(setting) else []
    return set(own).union(*map(change_dates, inner))


def as_at(setting: Any, moment: dt.datetime) -> Any:
    """A setting with each of its mappings from dates replaced by the value that holds at this local time."""
    if is_by_date(setting):
        keys = sorted(setting, key=moment_of)
        return as_at(setting[[keys[0], *(key for key in keys if moment_of(key) <= moment)][-1]], moment)
    if isinstance(setting, Mapping):
        return {key: as_at(value, moment) for key, value in setting.items()}
    return [as_at(value, moment) for value in setting] if isinstance(setting, list | tuple) else setting
