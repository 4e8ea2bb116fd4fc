"""The regular time grids on which samples and periods sit."""

import datetime as dt
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from fluxkit.model.schema import DAY, count_per_day

DAY_NS = 86_400 * 10**9
Stamps = NDArray[np.datetime64]

_EPOCH = dt.datetime(1970, 1, 1)
_ENDLESS = 2**62
_WHOLE_SECONDS = [length for length in range(1, 86_401) if 86_400 % length == 0]
_RATES = [*range(2, 65), 80, 100, 120, 125, 128, 200, 250, 500, 1000]
_MILLISECONDS = [15, 30, 48, 60, 75, 80, 150, 300, 400, 600, 750, 800, 1500, 2500]
_USUAL_INTERVALS = np.array([*_WHOLE_SECONDS, *(1 / r for r in _RATES), *(ms / 1000 for ms in _MILLISECONDS)])


@dataclass(frozen=True)
class Grid:
    """Equal slots, `per_day` to a day. Slot 0 starts at local standard midnight on 1970-01-01."""

    per_day: int
    utc_offset: float = 0.0

    @classmethod
    def every(cls, interval: float, utc_offset: float = 0.0) -> "Grid":
        return cls(count_per_day(interval), utc_offset)

    @property
    def interval(self) -> float:
        """In seconds."""
        return DAY / self.per_day

    @property
    def _origin(self) -> int:
        return -round(self.utc_offset * 3600) * 10**9

    def times(self, slots: ArrayLike) -> NDArray[np.datetime64]:
        """When these slots start, in UTC."""
        slots = np.arange(slots.start, slots.stop, slots.step) if isinstance(slots, range) else slots
        whole, rest = divmod(DAY_NS, self.per_day)
        since = np.asarray(slots, np.int64) * whole
        if rest:  # An interval such as 1/60 s is no whole number of nanoseconds. Round up, to stay in the slot.
            day, within = np.divmod(np.asarray(slots, np.int64), self.per_day)
            since += day * rest - (-within * rest // self.per_day)
        since += self._origin
        return np.asarray(since).view("M8[ns]")

    def locate(self, times: ArrayLike) -> tuple[NDArray[np.int64], NDArray[np.float64]]:
        """The slot that holds each UTC time, and how far into it the time lies (0 to 1)."""
        since = np.asarray(times, "M8[ns]").view(np.int64) - self._origin
        whole, rest = divmod(DAY_NS, self.per_day)
        if not rest:
            slots = since // whole
            return slots, (since - slots * whole) / whole
        day, within = np.divmod(since, DAY_NS)
        position = (within + 0.5) * (self.per_day / DAY_NS)
        return day * self.per_day + position.astype(np.int64), position % 1

    def slot_at(self, time: Any) -> int:
        return int(self.locate(time)[0])

    def slots_between(self, start: Any, end: Any) -> range:
        """From one local time until another. None is open-ended."""
        return range(
            self.slot_at(self.utc(start)) if start else -_ENDLESS, self.slot_at(self.utc(end)) if end else _ENDLESS
        )

    def covering(self, slots: range, other: "Grid") -> range:
        """The slots of this grid that overlap those of another grid with the same midnight."""
        start = slots.start * self.per_day // other.per_day
        return range(start, -(-slots.stop * self.per_day // other.per_day))

    def days(self, slots: range) -> range:
        """The local days, counted from 1970-01-01, that these slots touch."""
        return Grid(1).covering(slots, self)

    def whole_days(self, slots: range) -> range:
        """These slots, with the rest of their local days."""
        return self.covering(self.days(slots), Grid(1))

    def touching(self, slots: range, start: dt.datetime, end: dt.datetime) -> NDArray[np.bool_]:
        """Which of these slots overlap the time between two local times."""
        first, last = ((moment - _EPOCH).total_seconds() / self.interval for moment in (start, end))
        numbers = np.arange(slots.start, slots.stop)
        return (numbers + 1 > first) & (numbers < last)

    def local_moment(self, slot: int) -> dt.datetime:
        """When a slot starts, in local standard time."""
        return self.local(self.times(slot)).astype("M8[us]").item()

    def labels(self, slots: range, dims: Iterable[str]) -> dict[str, NDArray[np.datetime64]]:
        """For these slots, the coordinates of `time` in UTC, or of `day` as local dates."""
        days = self.days(slots)
        dates = np.arange(days.start, days.stop).astype("M8[D]").astype("M8[ns]")
        return {dim: self.times(slots) if dim == "time" else dates for dim in dims}

    def local(self, times: Any) -> Any:
        """UTC times as local standard time."""
        return times - np.timedelta64(self._origin, "ns")

    def utc(self, local_time: Any) -> np.datetime64:
        return np.datetime64(local_time, "ns") + np.timedelta64(self._origin, "ns")


def usual_interval(times: NDArray[np.datetime64]) -> float | None:
    """The interval in seconds that these stamps keep despite gaps and jitter, if they keep one."""
    steps = np.diff(times[:20_000].astype("M8[ns]").view(np.int64)) / 1e9
    steps = np.abs(steps[steps != 0])
    if not steps.size:
        return None
    typical = np.quantile(steps, 0.5, method="lower")
    # Jitter cancels in the mean of the steps that span no gap.
    return nearest_usual_interval(steps[np.abs(steps / typical - 1) < 0.75].mean())


def nearest_usual_interval(step: float) -> float | None:
    """The interval in seconds that a logger with this step was most likely set to, if any lies within 3 %."""
    nearest = _USUAL_INTERVALS[np.argmin(np.abs(np.log(_USUAL_INTERVALS / step)))]
    return float(nearest) if abs(nearest / step - 1) < 0.03 else None
