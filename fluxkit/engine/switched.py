"""Means by period of a sensor that samples each level only in turn."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from fluxkit.engine.reducing import Samples, Statistics, possible, record_type
from fluxkit.physics.planning import switching_error

#: Visits that centre further than this share of a period from its middle do not represent it.
_FURTHEST_CENTRE = 0.3
_LONGEST_DROPOUT = 5.0  # s, within one visit


@dataclass(frozen=True)
class Visits:
    name: str
    interval: float

    @property
    def variables(self) -> tuple[str, ...]:
        return (self.name,)

    @property
    def dtype(self) -> np.dtype[np.void]:
        return record_type("mean", "centre", "cycle")

    def __call__(self, samples: Samples, given: Statistics) -> Statistics:
        values = possible(self.name, samples[self.name]).astype(float)
        present, length = np.isfinite(values), values.shape[1]
        count, position = present.sum(axis=1), np.arange(length)
        latest = np.maximum.accumulate(np.where(present, position, -length), axis=1)
        arrivals = present[:, 1:] & ((position[1:] - latest[:, :-1] - 1) * self.interval > _LONGEST_DROPOUT)
        visits, first, last = (
            arrivals.sum(axis=1),
            arrivals.argmax(axis=1),
            length - 2 - arrivals[:, ::-1].argmax(axis=1),
        )
        return {
            "mean": np.nansum(values, axis=1) / count,
            "centre": present @ (position + 0.5) / (count * length) - 0.5,
            "cycle": np.where(visits > 1, (last - first) / (visits - 1), length) * self.interval,
        }


def centred_mean(visits: NDArray[np.void]) -> NDArray[np.float64]:
    """Each level is visited at its own times, so while the air changes, plain means would show a false gradient.

    The first and the last period serve only as neighbours.
    """
    return _at_middle(visits["mean"], visits["centre"])[1:-1]


def sampling_error(visits: NDArray[np.void], time_scale: float) -> NDArray[np.float64]:
    """In percent, for the same periods."""
    return 100 * switching_error(visits["cycle"], time_scale)[1:-1]


def _at_middle(mean: NDArray[np.float64], centre: NDArray[np.float64]) -> NDArray[np.float64]:
    slopes = np.concatenate([[np.nan], np.diff(mean) / (1 + np.diff(centre)), [np.nan]])
    toward, away = np.where(centre > 0, [slopes[:-1], slopes[1:]], [slopes[1:], slopes[:-1]])
    slope = np.nan_to_num(np.where(np.isnan(toward), away, toward))
    return np.where(np.abs(centre) <= _FURTHEST_CENTRE, mean - slope * centre, np.nan)
