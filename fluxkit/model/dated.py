"""Values that may change by date, such as the height of a growing crop."""

import datetime as dt
from collections.abc import Iterator, Mapping
from typing import Annotated, Any, TypeVar

import numpy as np
from numpy.typing import NDArray
from pydantic import AfterValidator, BeforeValidator, Field, GetPydanticSchema, WrapSerializer

from fluxkit.model.schema import Moment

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
