"""Putting any Dataset on fluxkit's axes: (time, height, sensor), with time on a grid."""

import json
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from fluxkit.errors import FluxkitError, warn
from fluxkit.model import units
from fluxkit.model.schema import seconds
from fluxkit.model.time.grid import Grid, usual_interval
from fluxkit.model.time.index import lazy_runs, time_coordinates
from fluxkit.model.time.irregular import fine_interval, is_analyser_alone, is_irregular, mean_step, own_slots
from fluxkit.store.chunks import Layout
from fluxkit.store.folders import Store
from fluxkit.store.ledger import from_json
from fluxkit.store.streams import StoredStream

#: The label of a height that nobody gave.
UNKNOWN_HEIGHT = 0.0
_STAMPS_AT_ONCE = 1_000_000


def on_cell_axes(data: xr.Dataset, name: str) -> xr.Dataset:
    labels = {}
    for dim, default in (("height", UNKNOWN_HEIGHT), ("sensor", "main")):
        # Not `data.indexes`, which would spell out every time of a fast stream.
        if dim in data.dims and (dim not in data.xindexes or not data[dim].to_index().is_unique):
            raise FluxkitError(f"the {dim} dimension needs a coordinate with a different label for each position")
        if dim not in data.dims and dim in data.variables and data[dim].size > 1:
            raise FluxkitError(f"{dim} varies within {name}; make it a dimension, with a label for each {dim}")
        labels[dim] = np.atleast_1d(data[dim].values).ravel() if dim in data.variables else np.array([default])
    heights = _in_unit(labels["height"], data, "height", "m", name)
    if "height" in data.variables and data["height"].attrs.get("positive") == "down":
        heights = -heights
    data = data.drop_vars([dim for dim in labels if dim not in data.dims], errors="ignore").assign_coords(
        height=heights.round(3) + 0.0, sensor=np.array([_as_text(label) for label in labels["sensor"].tolist()], object)
    )
    if "lag" in data.coords and "lag" in data.dims:
        data = data.assign_coords(lag=_in_unit(data["lag"].values, data, "lag", "s", name))
    return data if data["height"].to_index().is_monotonic_increasing else data.sortby("height")


def _as_text(label: object) -> str:
    return label.decode() if isinstance(label, bytes) else str(label)


def _in_unit(labels: NDArray[Any], data: xr.Dataset, dim: str, unit: str, name: str) -> NDArray[np.float64]:
    if labels.dtype.kind == "m":
        return labels / np.timedelta64(1, "s")
    stated = data[dim].attrs.get("units") if dim in data.variables else None
    try:
        return units.conversion(stated or unit, unit)(labels.astype(float))
    except ValueError as error:
        raise FluxkitError(f"the {dim} of {name}: {error}; give it as numbers, with `units` of {unit}") from None


@dataclass(frozen=True)
class Timeline:
    """The slots of a Dataset's rows, as runs without a gap. So a gap of any length costs nothing."""

    grid: Grid
    starts: NDArray[np.int64]
    """Each run's first slot."""
    rows: NDArray[np.int64]
    """Each run's first row, and then the number of rows."""

    @property
    def slots(self) -> range:
        return range(int(self.starts[0]), int(self.starts[-1] + self.rows[-1] - self.rows[-2]))

    def rows_before(self, slots: NDArray[np.int64]) -> NDArray[np.int64]:
        run = np.maximum(np.searchsorted(self.starts, slots, "right") - 1, 0)
        return np.clip(self.rows[run] + slots - self.starts[run], self.rows[run], self.rows[run + 1])

    def slots_of(self, rows: NDArray[np.int64]) -> NDArray[np.int64]:
        run = np.searchsorted(self.rows, rows, "right") - 1
        return self.starts[run] + rows - self.rows[run]

    def locate(self, wanted: range) -> tuple[range, slice | NDArray[np.int64]]:
        """The rows within these slots, and their places among them."""
        rows = range(*self.rows_before(np.array([wanted.start, wanted.stop])).tolist())
        if not rows:
            return rows, slice(0)
        first, last = (self.slots_of(np.array([rows[0], rows[-1]])) - wanted.start).tolist()
        if last - first < len(rows):
            return rows, slice(first, last + 1)
        return rows, self.slots_of(np.arange(rows.start, rows.stop)) - wanted.start


def with_stored_times(data: xr.Dataset, name: str) -> xr.Dataset:
    """A stream as plain xarray opens it: with its site, with its times if it stores none, and without its padding."""
    if "layout" not in data.attrs or "time_origin" not in data.attrs:
        return data
    layout = from_json(Layout, data.attrs["layout"])
    if "time" not in data.coords:
        if data.sizes.get("time") != len(layout.slots):
            raise FluxkitError(f"{name} was cut before it had times; select from fluxkit.open_campaign(...) instead")
        data = data.assign_coords(time_coordinates(layout.grid, layout.slots))
    site = {"utc_offset": layout.grid.utc_offset}
    if found := _in_its_store(data):
        stream, site = found
        slots, data = stream.slots, data.assign_attrs(doubts=stream.doubts) if stream.doubts else data
        first, last = layout.grid.times([slots.start, slots.stop - 1])
        data = data.sel(time=slice(first, last)) if "time" in data.dims else data
    else:
        warn(
            f"the store of {name} was not found, so it has no site, and the padding before and after its records "
            "counts as gaps; open it with fluxkit.open_campaign(...) instead"
        )
    return data.assign_attrs(site=data.attrs.get("site") or json.dumps(site))


def _in_its_store(data: xr.Dataset) -> tuple[StoredStream, dict[str, Any]] | None:
    """The stream as the store knows it, and the site."""
    if not (source := data.encoding.get("source")):
        return None
    for store in [Store(path) for path in (Path(source), Path(source).parent) if (path / "bookkeeping").is_dir()]:
        for group in store.groups():
            if store.attrs(group).get("revision") == data.attrs.get("revision"):
                ledger = store.ledger(group)
                return StoredStream.of(store, group, ledger).with_kept_doubts(store), store.attrs().get("site", {})
    return None


def on_grid(data: xr.Dataset, utc_offset: float, name: str) -> tuple[xr.Dataset, Timeline]:
    """In order of time. Stamps mark starts, in UTC."""
    if "time" in data.coords and "time" not in data.dims:
        data = data.expand_dims("time")
    if "time" not in data.coords or data["time"].dtype.kind != "M":
        raise FluxkitError(f"{name} needs a `time` coordinate of datetime64 values in UTC")
    if not data.sizes["time"]:
        raise FluxkitError(f"{name} holds no times; widen the selection")
    grid = Grid.every(interval_of(data, name), utc_offset)
    if lazy := lazy_runs(data):
        stored, runs = lazy
        starts = grid.locate(stored.times([run.start for run in runs]))[0]
        return data, Timeline(grid, starts, np.cumsum([0, *map(len, runs)]))

    if not data.indexes["time"].is_monotonic_increasing:
        data = data.sortby("time")
    index = data.indexes["time"]
    times = (index.tz_convert(None) if index.tz else index).values.astype("M8[ns]", copy=False)
    if _keeps_own_pace(data, times):
        slots = own_slots(times, grid)
        rows = np.append(0, 1 + np.flatnonzero(np.diff(slots) > 1))
        return data, Timeline(grid, slots[rows], np.append(rows, len(times)))
    slot, phase = grid.locate(times[0])
    if grid.interval >= 60 and 0.1 < phase < 0.9:
        raise FluxkitError(
            f"the times of {name}, such as {times[0]}, do not start intervals counted from local midnight; "
            "label each value with the start of its interval in UTC, and give the site's utc_offset"
        )

    def steps(stamps: NDArray[np.datetime64]) -> NDArray[np.int64]:
        return np.rint((stamps - times[0]) / np.timedelta64(1, "s") / grid.interval).astype(np.int64)

    firsts = [np.array([0])]
    for start in range(0, len(times), _STAMPS_AT_ONCE):
        rises = np.diff(steps(times[start : start + _STAMPS_AT_ONCE + 1]))
        if (rises == 0).any():
            raise FluxkitError(f"{name} has two values for {times[start + rises.argmin()]}; drop the duplicates")
        firsts.append(start + 1 + np.flatnonzero(rises > 1))
    rows = np.concatenate(firsts)
    first_slot = int(slot + 1 if phase > 0.9 else slot)
    return data, Timeline(grid, first_slot + steps(times[rows]), np.append(rows, len(times)))


def _keeps_own_pace(data: xr.Dataset, times: NDArray[np.datetime64]) -> bool:
    return is_analyser_alone(map(str, data)) and "time_bnds" not in data.variables and is_irregular(times)


def interval_of(data: xr.Dataset, name: str) -> float:
    """In seconds. The stamps are the surest sign: attributes outlive resampling."""
    if lazy := lazy_runs(data):
        return lazy[0].interval * lazy[1][0].step
    if "time_bnds" in data.variables and data["time_bnds"].size:
        return seconds(np.diff(data["time_bnds"].values.reshape(-1, 2)[0])[0])
    times: NDArray[Any] = np.atleast_1d(data["time"].values) if "time" in data.coords else np.empty(0)
    if times.dtype.kind == "M" and _keeps_own_pace(data, times):
        return fine_interval(mean_step(times))
    if len(times) > 1 and times.dtype.kind == "M" and (interval := usual_interval(np.sort(times[:20_000]))):
        return interval
    if len(times) == 1 and "interval" in data.attrs:
        return seconds(data.attrs["interval"])
    raise FluxkitError(f"the times of {name} show no interval that divides a day; resample it, or add time_bnds")
