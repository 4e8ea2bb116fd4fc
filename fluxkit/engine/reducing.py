"""Reducing fast samples to statistics by period: one task for each day and cell."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, Protocol

import numpy as np
from numpy.typing import NDArray

from fluxkit.engine.deferring import blank
from fluxkit.kernels.moments import count_and_mean
from fluxkit.kernels.series import drop_outside
from fluxkit.model import variables
from fluxkit.model.sensors import Cell

Samples = Mapping[str, NDArray[np.float32]]
Statistics = Mapping[str, NDArray[Any]]

# Few enough for a batch of every variable to stay in the processor's cache.
_SAMPLES_PER_BATCH = 80_000


class Reducer(Protocol):
    """A frozen dataclass: its repr names its results in the store."""

    @property
    def variables(self) -> tuple[str, ...]:
        """What it reads. Where the first has no sample, neither is there a statistic."""

    @property
    def dtype(self) -> np.dtype[np.void]:
        """A float64 field for each statistic."""

    def __call__(self, samples: Samples, given: Statistics) -> Statistics:
        """`samples` are (period, sample) arrays in the table's units; `given` holds a value for each period."""


@dataclass(frozen=True)
class Reduction:
    cell: Cell
    reducer: Reducer
    given: Mapping[str, Any] = field(default_factory=dict)
    """Arrays over the periods wanted, which may be lazy."""


def record_type(*names: str, **shaped: int) -> np.dtype[np.void]:
    return np.dtype([*((name, "f8") for name in names), *((name, "f8", (n,)) for name, n in shaped.items())])


def reduce_day(reducer: Reducer, periods: int, samples: Samples, given: Statistics) -> NDArray[np.void]:
    """A record for each period of one day."""
    by_period = {name: np.ascontiguousarray(x, np.float32).reshape(periods, -1) for name, x in samples.items()}
    leading = by_period[reducer.variables[0]]
    size = max(1, _SAMPLES_PER_BATCH // leading.shape[1])
    records = blank((periods,), reducer.dtype).copy()
    with np.errstate(all="ignore"):
        for start in range(0, periods, size):
            batch = slice(start, start + size)
            filled = ~np.isnan(leading[batch]).all(axis=1)
            if filled.any():
                statistics = reducer(
                    {name: values[batch] for name, values in by_period.items()},
                    {name: values[batch] for name, values in given.items()},
                )
                for name, values in statistics.items():
                    records[name][batch] = values
                records[batch][~filled] = blank((), reducer.dtype)
    return records


def possible(name: str, samples: NDArray[np.float32]) -> NDArray[np.float32]:
    """Without the values that the variable cannot take."""
    limits = variables.lookup(name)
    return drop_outside(samples, limits.low, limits.high)


@dataclass(frozen=True)
class Mean:
    """Of one variable; a direction is averaged as a unit vector."""

    name: str

    @property
    def variables(self) -> tuple[str, ...]:
        return (self.name,)

    @property
    def dtype(self) -> np.dtype[np.void]:
        return record_type("share", "mean")

    def __call__(self, samples: Samples, given: Statistics) -> Statistics:
        values = possible(self.name, samples[self.name])
        count, mean = count_and_mean(values)
        if self.name == "WD":
            east, north = (count_and_mean(part(np.radians(values)))[1] for part in (np.sin, np.cos))
            mean = np.degrees(np.arctan2(east, north)) % 360
        return {"share": count / values.shape[-1], "mean": mean}
