"""The few numbers that stand for a result. Workers find them as they store it, so that no run reads it again."""

import json
from collections.abc import Iterable, Iterator
from enum import IntEnum
from itertools import product
from typing import NamedTuple

import numpy as np
import xarray as xr

from fluxkit.model.flags import doubts_in, flags_of

_MOST_KEPT = 60


class Standing(IntEnum):
    """Which headlines keep their place on a full screen: the earlier ones."""

    SUM = 0
    AT_THE_TOP = 1
    """A number of the highest sensor, or the lack of any."""
    FURTHER = 2


class Headline(NamedTuple):
    """One number of one height and sensor, in words."""

    variable: str
    place: str
    value: str
    """With its unit. Empty where there is none, or where it would mislead."""
    remark: str
    standing: int


def headlines_json(headlines: Iterable[Headline]) -> str:
    return json.dumps(sorted(headlines, key=lambda one: one.standing)[:_MOST_KEPT])


def headlines_from(text: str) -> list[Headline]:
    return [Headline(*fields) for fields in json.loads(text or "[]")]


def cells_of(values: xr.DataArray) -> Iterator[tuple[str, dict[str, int]]]:
    """Words and indices for each height and sensor, from the top down."""
    heights = np.argsort(-values["height"].values).tolist() if "height" in values.dims else [None]
    sensors = list(range(values.sizes["sensor"])) if "sensor" in values.dims else [None]
    for height, sensor in product(heights, sensors):
        words, where = [], {}
        if height is not None:
            where["height"] = height
            words.append(f"{values['height'].values[height]:g} m")
        if sensor is not None:
            where["sensor"] = sensor
            words.append(str(values["sensor"].values[sensor]))
        yield " ".join(word for word in words if word != "main"), where


def in_doubt(result: xr.Dataset, name: str) -> xr.Variable:
    """On the variable's own axes: where it has a value that a flag doubts."""
    values = result.variables[name]
    doubted = xr.Variable(values.dims, np.zeros(values.shape, bool))
    for flag in flags_of(name, result):
        raised = doubts_in(result.variables[flag])
        doubted = doubted | raised.any([dim for dim in raised.dims if dim not in values.dims])
    return doubted & values.notnull()


def with_units(number: str, units: str) -> str:
    return number if units == "1" else f"{number} {units}"
