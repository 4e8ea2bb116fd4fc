"""Putting any Dataset on fluxkit's axes: (time, height, sensor), with time on a grid."""

import numpy as np
import xarray as xr

from fluxkit.errors import FluxkitError
from fluxkit.model.grid import Grid, usual_interval
from fluxkit.model.schema import seconds
from fluxkit.model.time_index import lazy_slots, time_coordinates

#: The label of a height that nobody gave.
UNKNOWN_HEIGHT = 0.0
_MOST_SLOTS_TO_FILL = 200_000_000


def on_cell_axes(data: xr.Dataset) -> xr.Dataset:
    for dim, default in (("height", UNKNOWN_HEIGHT), ("sensor", "main")):
        if dim not in data.dims:
            label = data[dim].item() if dim in data.variables else default
            data = data.drop_vars(dim, errors="ignore").assign_coords({dim: [label]})
        # Not `data.indexes`, which would spell out every time of a fast stream.
        elif dim not in data.xindexes or not data[dim].to_index().is_unique:
            raise FluxkitError(f"the {dim} dimension needs a coordinate with a different label for each position")
    labels = {
        "height": data["height"].values.astype(float).round(3),
        "sensor": data["sensor"].values.astype(str).astype(object),
    }
    data = data.assign_coords(labels)
    return data if data["height"].to_index().is_monotonic_increasing else data.sortby("height")


def on_grid(data: xr.Dataset, utc_offset: float, name: str) -> tuple[xr.Dataset, Grid, range]:
    """With a value or a gap in every slot from the first stamp to the last. Stamps mark starts, in UTC."""
    if "time" in data.coords and "time" not in data.dims:
        data = data.expand_dims("time")
    if "time" not in data.coords or data["time"].dtype.kind != "M":
        raise FluxkitError(f"{name} needs a `time` coordinate of datetime64 values in UTC")
    if not data.sizes["time"]:
        raise FluxkitError(f"{name} holds no times; widen the selection")
    if lazy := lazy_slots(data):
        stored, slots = lazy
        grid = Grid.every(stored.interval * slots.step, utc_offset)
        first = grid.slot_at(stored.times(slots.start))
        return data, grid, range(first, first + len(slots))

    if not data.indexes["time"].is_monotonic_increasing:
        data = data.sortby("time")
    index = data.indexes["time"]
    times = (index.tz_convert(None) if index.tz else index).values.astype("M8[ns]")
    grid = Grid.every(interval_of(data, name), utc_offset)
    slot, phase = grid.locate(times[0])
    first = int(slot + (phase > 0.9))
    steps = np.rint((times - times[0]) / np.timedelta64(1, "s") / grid.interval).astype(np.int64)
    if (np.diff(steps) == 0).any():
        raise FluxkitError(f"{name} has two values for {times[np.argmin(np.diff(steps))]}; drop the duplicates")
    if grid.interval >= 60 and 0.1 < phase < 0.9:
        raise FluxkitError(
            f"the times of {name}, such as {times[0]}, do not start intervals counted from local midnight; "
            "label each value with the start of its interval in UTC, and give the site's utc_offset"
        )
    slots = range(first, first + int(steps[-1]) + 1)
    data = data.drop_vars([key for key in data.coords if "time" in data[key].dims])
    if len(slots) > len(times):
        if len(slots) > _MOST_SLOTS_TO_FILL:
            raise FluxkitError(f"{name} has a few values over a very long span; select one stretch at a time")
        data = data.assign_coords(time=steps).reindex(time=np.arange(len(slots))).drop_vars("time")
    return data.assign_coords(time_coordinates(grid, slots)), grid, slots


def interval_of(data: xr.Dataset, name: str) -> float:
    """In seconds. The stamps are the surest sign: attributes outlive resampling."""
    if lazy := lazy_slots(data):
        return lazy[0].interval * lazy[1].step
    if "time_bnds" in data.variables and data["time_bnds"].size:
        return seconds(np.diff(data["time_bnds"].values.reshape(-1, 2)[0])[0])
    times = np.atleast_1d(data["time"].values) if "time" in data.coords else np.empty(0)
    if len(times) > 1 and times.dtype.kind == "M" and (interval := usual_interval(np.sort(times[:20_000]))):
        return interval
    if len(times) == 1 and "interval" in data.attrs:
        return seconds(data.attrs["interval"])
    raise FluxkitError(f"the times of {name} show no interval that divides a day; resample it, or add time_bnds")
