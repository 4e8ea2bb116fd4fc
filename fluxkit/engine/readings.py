"""A variable by period with all that it carries: where each value came from, what is doubted, and where sensors stood.

Inputs are joined, and values borrowed from other heights, only here, so nothing that a value carries is left behind.
"""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import reduce
from operator import or_
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from fluxkit.model import units
from fluxkit.model.axes import DIMS
from fluxkit.model.flags import Flag
from fluxkit.model.origins import Origin
from fluxkit.model.presence import Presence

Mask = NDArray[np.bool_]


@dataclass(frozen=True)
class Reading:
    """Every array has the shape of `given`."""

    name: str
    given: xr.DataArray
    """On (time, height, sensor), in the table's unit."""
    origin: NDArray[np.int8]
    flag: Flag
    stands: Mask
    """Whether there was a sensor, sound or not."""
    is_level: Mask
    """Whether that sensor measures this variable."""
    beside: Mapping[str, NDArray[np.float64]]
    """Those of quality, error, limit, uncertainty, fill_class and height that it has."""
    presence: Presence
    """As far as it was known before the values were."""
    found: Presence
    """The same, or else what the values show."""
    origins: frozenset[Origin]
    """Those that are possible."""
    is_merged: bool = False
    """Whether values without a quality class are meant to pass."""

    @classmethod
    def of_doubts(cls, name: str, like: xr.DataArray, flag: Flag) -> "Reading":
        """For what has no values by period, such as raw samples, and carries only its doubts."""
        everywhere, origin, measured = np.ones(like.shape, bool), np.zeros(like.shape, np.int8), {Origin.MEASURED}
        return cls(name, like, origin, flag, everywhere, everywhere, {}, Presence(), Presence(), frozenset(measured))

    @property
    def unit(self) -> str:
        return self.given.attrs["units"]

    @property
    def values(self) -> xr.DataArray:
        """In SI units."""
        return self.labelled(units.to_si(self.unit)(self.given.values))

    @property
    def has_value(self) -> Mask:
        return np.isfinite(self.given.values)

    @property
    def measured(self) -> xr.DataArray:
        """The values that may train a fit."""
        return self.values.where(self.origin <= Origin.BORROWED)

    @property
    def trusted(self) -> xr.DataArray:
        """The same, without those in doubt. A doubt that most of a cell's values share passes to the fit instead."""
        is_measured = self.has_value & (self.origin <= Origin.BORROWED)
        is_kept = is_measured.copy()
        for where in self.doubts.reasons.values():
            is_kept &= ~where | (2 * (where & is_measured).sum(axis=0) > is_measured.sum(axis=0))
        return self.values.where(is_kept)

    @property
    def at_levels(self) -> xr.DataArray:
        """The values that may count in a profile."""
        return self.values.where(self.is_level & (self.origin == Origin.MEASURED))

    @property
    def doubts(self) -> Flag:
        """Of the values that it has."""
        doubts = self.flag.of_kind("doubt")
        return replace(doubts, reasons={key: where & self.has_value for key, where in doubts.reasons.items()})

    @property
    def in_doubt(self) -> xr.DataArray:
        return self.labelled(self.doubts.raised & self.has_value)

    def labelled(self, values: NDArray[Any]) -> xr.DataArray:
        return self.given.copy(deep=False, data=values).drop_attrs(deep=False)

    def companion(self, what: str) -> xr.DataArray:
        """NaN where there is none. Errors are in SI units."""
        values = self.beside.get(what, np.full(self.given.shape, np.nan))
        return self.labelled(
            values * units.to_si(self.unit).scale if what in ("error", "limit", "uncertainty") else values
        )

    def vetoed(self, flag: Flag) -> "Reading":
        """With further reasons, and without the values that their vetoes take."""
        given = self.given.copy(data=np.where(flag.of_kind("veto").raised, np.nan, self.given.values))
        return replace(self, given=given, flag=self.flag | flag)

    def moved(self, move: Callable[[NDArray[Any], Any], NDArray[Any]], heights: Any, sensors: Any) -> "Reading":
        """On other axes. `move` takes an array and the value for places that it has nothing for."""
        coords = {**self.given.coords, "height": np.array(heights, float), "sensor": np.array(sensors, object)}
        return replace(
            self,
            given=xr.DataArray(move(self.given.values, np.nan), coords, self.given.dims, self.name, self.given.attrs),
            origin=move(self.origin, min(self.origins)),
            flag=replace(self.flag, reasons={key: move(where, False) for key, where in self.flag.reasons.items()}),
            stands=move(self.stands, False),
            is_level=move(self.is_level, False),
            beside={what: move(values, np.nan) for what, values in self.beside.items()},
        )

    def on(self, heights: Sequence[float], sensors: Sequence[str]) -> "Reading":
        own_heights, own_sensors = labels_of(self.given)
        if (own_heights, own_sensors) == (list(heights), list(sensors)):
            return self
        (rows, to_rows), (columns, to_columns) = _in_both(own_heights, heights), _in_both(own_sensors, sensors)

        def move(values: NDArray[Any], gap: Any) -> NDArray[Any]:
            placed = np.full((len(values), len(heights), len(sensors), *values.shape[3:]), gap, values.dtype)
            placed[:, to_rows[:, np.newaxis], to_columns] = values[:, rows[:, np.newaxis], columns]
            return placed

        return self.moved(move, heights, sensors)


def _in_both(old: Sequence[Any], new: Sequence[Any]) -> NDArray[np.intp]:
    """Two rows: the positions of the labels that both have, among the old and among the new."""
    pairs = [(old.index(label), position) for position, label in enumerate(new) if label in old]
    return np.array(pairs, np.intp).reshape(-1, 2).T


def labels_of(axes: xr.Dataset | xr.DataArray) -> tuple[list[float], list[str]]:
    return axes["height"].values.tolist(), axes["sensor"].values.tolist()


def on_cells_of(reading: Reading, mask: Any, like: xr.DataArray) -> xr.DataArray:
    """What holds for a profile, or for any reading on other axes, holds for every cell that is computed from it."""
    if mask.ndim == len(DIMS) and labels_of(reading.given) == labels_of(like):
        return reading.labelled(mask)
    anywhere = mask.reshape(len(mask), -1).max(axis=1)[:, np.newaxis, np.newaxis]
    shape = [like.sizes[dim] for dim in DIMS]
    return xr.DataArray(np.broadcast_to(anywhere, shape), {dim: like[dim].values for dim in DIMS}, DIMS)


def doubts_in(readings: Iterable[Reading], like: xr.DataArray) -> Flag:
    flag = Flag({})
    for reading in readings:
        doubts = reading.doubts
        if Origin.FILLED in reading.origins:
            doubts = doubts.also(input_filled=reading.origin == Origin.FILLED)
        flag |= replace(doubts, reasons={key: on_cells_of(reading, x, like) for key, x in doubts.reasons.items()})
    return flag


def doubts_of_fit(readings: Iterable[Reading], used: xr.DataArray) -> Flag:
    """A fit is in doubt, for all periods, where most of the values that it `used` are."""
    doubts = doubts_in(readings, used).of_kind("doubt")
    mostly = {key: (where & used).sum("time") > used.sum("time") / 2 for key, where in doubts.reasons.items()}
    return replace(doubts, reasons={key: where.broadcast_like(used) for key, where in mostly.items()})


def _union(labels: Sequence[list[Any]]) -> list[Any]:
    return labels[0] if all(one == labels[0] for one in labels) else sorted(set().union(*labels))


def aligned(readings: Sequence[Reading]) -> list[Reading]:
    """On the heights and sensors of them all."""
    heights, sensors = (_union(labels) for labels in zip(*(labels_of(one.given) for one in readings), strict=True))
    return [reading.on(heights, sensors) for reading in readings]


def chosen(readings: Sequence[Reading], choice: NDArray[np.intp]) -> Reading:
    """Each value, with all that it carries, from the reading that has this number. They share their axes."""

    def pick(arrays: Sequence[NDArray[Any] | None], gap: Any) -> NDArray[Any]:
        picked = np.full(choice.shape, gap)
        for number, array in enumerate(arrays):
            if array is not None:
                np.copyto(picked, array, where=choice == number)
        return picked

    reasons = dict.fromkeys(key for one in readings for key in one.flag.reasons)
    beside = dict.fromkeys(key for one in readings for key in one.beside)
    return Reading(
        readings[0].name,
        readings[0].given.copy(data=pick([one.given.values for one in readings], np.nan)),
        pick([one.origin for one in readings], np.int8(0)),
        Flag(
            {key: pick([one.flag.reasons.get(key) for one in readings], False) for key in reasons},
            {key: kind for one in readings for key, kind in one.flag.kinds.items()},
        ),
        np.any([one.stands for one in readings], axis=0),
        np.any([one.is_level for one in readings], axis=0),
        {key: pick([one.beside.get(key) for one in readings], np.nan) for key in beside},
        reduce(or_, (one.presence for one in readings)),
        reduce(or_, (one.found for one in readings)),
        frozenset().union(*(one.origins for one in readings)),
        any(one.is_merged or "quality" not in one.beside for one in readings),
    )


def joined(readings: Sequence[Reading], fills_gaps: bool) -> Reading:
    """Several inputs' readings of one variable, over all their heights and sensors.

    At each cell the best origin wins, and then the first listed. With `fills_gaps`, a later one serves where that has
    no value, unless a veto says why it has none.
    """
    if len(readings) == 1:
        return readings[0]
    held = [cell for one in readings for cell in one.presence.cells]
    axes = []
    for axis, labels in enumerate(zip(*(labels_of(one.given) for one in readings), strict=True)):
        wanted = set.intersection(*map(set, labels)) | {cell[axis] for cell in held}
        axes.append([label for label in _union(labels) if label in wanted] or _union(labels))
    readings = [one.on(*axes) for one in readings]
    ranks = []
    for one in readings:
        has_a_say = one.has_value | (one.stands & (one.flag.of_kind("veto").raised | (not fills_gaps)))
        after_every_origin = np.where(one.stands, len(Origin), len(Origin) + 1)
        ranks.append(np.where(has_a_say, one.origin, after_every_origin))
    return chosen(readings, np.argmin(ranks, axis=0))


def nearest_of(readings: Sequence[Reading]) -> tuple[Reading, NDArray[np.intp]]:
    """Of readings borrowed to the same cells: by origin, then by distance, then the first. With its number."""
    ranks = []
    for one in readings:
        distance = np.nan_to_num(abs(one.beside["height"] - one.given["height"].values[:, np.newaxis]))
        has_a_say = one.has_value | (one.stands & one.flag.of_kind("veto").raised)
        ranks.append(np.where(has_a_say, one.origin + distance / (1 + distance), len(Origin)))
    choice = np.argmin(ranks, axis=0)
    return chosen(readings, choice), choice


def borrowed(reading: Reading, heights: list[float], sensors: list[str], usable: Mask, fills_gaps: bool) -> Reading:
    """At each of these cells: from that cell, else the mean of the sensors at the nearest height that has it.

    `usable` is on (time, wanted height, own height). What is measured at some height comes before any estimate. With
    `fills_gaps`, estimates also serve where the nearest measurement has a gap.
    """
    nearest = _from_nearest(reading, reading.is_level, heights, sensors, usable)
    if not reading.presence.estimates:
        return nearest
    estimates = reading.stands & ~reading.is_level & (reading.has_value | (not fills_gaps))
    other = _from_nearest(reading, estimates, heights, sensors, usable)
    has_a_say = nearest.has_value | (nearest.stands & (nearest.flag.of_kind("veto").raised | (not fills_gaps)))
    return replace(chosen([nearest, other], np.where(has_a_say | ~other.stands, 0, 1)), is_merged=reading.is_merged)


def _from_nearest(reading: Reading, offered: Mask, heights: list[float], sensors: list[str], usable: Mask) -> Reading:
    own_heights, own_sensors = labels_of(reading.given)
    distance = np.abs(np.subtract.outer(heights, own_heights))
    distance = np.where(usable & np.expand_dims(offered.any(axis=2), 1), distance, np.inf)
    level, found = distance.argmin(axis=2), np.isfinite(distance.min(axis=2))

    def at_level(values: NDArray[Any]) -> NDArray[Any]:
        """On (time, wanted height, wanted sensor, own sensor)."""
        return values[np.arange(len(values))[:, np.newaxis], level][:, :, np.newaxis]

    there = at_level(offered) & found[..., np.newaxis, np.newaxis]
    namesake = there & np.equal.outer(np.array(sensors, object), np.array(own_sensors, object))
    asked = np.where(namesake.any(axis=3, keepdims=True), namesake, there)
    giving = asked & at_level(reading.has_value)
    # Where none has a value, their flags say why.
    heard = np.where(giving.any(axis=3, keepdims=True), giving, asked)

    def mean(values: NDArray[Any]) -> NDArray[Any]:
        counted = giving & np.isfinite(at_level(values))
        return np.where(counted, at_level(values), 0).sum(axis=3) / counted.sum(axis=3)

    values = reading.given.values
    values = np.degrees(np.angle(mean(np.exp(1j * np.radians(values))))) % 360 if reading.name == "WD" else mean(values)
    height = np.array(own_heights)[level][..., np.newaxis] + 0 * values
    # A height of zero is unknown, and so no other height.
    is_elsewhere = (height != np.array(heights)[:, np.newaxis]) & (height != 0) & np.isfinite(height)
    beside = {what: mean(companion) for what, companion in reading.beside.items()}
    beside |= {what: np.ceil(beside[what]) for what in beside.keys() & {"quality", "fill_class"}}
    beside["height"] = np.where(np.isfinite(beside.get("height", np.nan)), beside.get("height", np.nan), height)
    coords = {"time": reading.given["time"], "height": np.array(heights, float), "sensor": np.array(sensors, object)}
    reasons = {key: (heard & at_level(where)).any(axis=3) for key, where in reading.flag.reasons.items()}
    may_borrow = any(z not in (0, *heights) or len(heights) > 1 for z in own_heights)
    return replace(
        reading,
        given=xr.DataArray(values, coords, reading.given.dims, reading.name, reading.given.attrs),
        origin=np.maximum(np.where(heard, at_level(reading.origin), 0).max(axis=3), is_elsewhere).astype(np.int8),
        flag=replace(reading.flag, reasons=reasons),
        stands=asked.any(axis=3),
        is_level=(asked & at_level(reading.is_level)).any(axis=3) & ~is_elsewhere,
        beside=beside,
        origins=reading.origins | ({Origin.BORROWED} if may_borrow else set()),
    )
