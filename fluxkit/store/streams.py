"""A stored stream as a lazy Dataset."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

import dask.array as da
import numpy as np
import xarray as xr
from numpy.typing import NDArray

from fluxkit.model import variables
from fluxkit.model.axes import DIMS, HEIGHT_ATTRS, SENSOR_ATTRS
from fluxkit.model.schema import duration_text
from fluxkit.model.sensors import Cell, Series
from fluxkit.model.site import Site
from fluxkit.model.time_index import time_coordinates
from fluxkit.store import disk
from fluxkit.store.chunks import Chunk, Layout, block_length
from fluxkit.store.folders import Store
from fluxkit.store.ledger import Ledger, from_json


@dataclass(frozen=True)
class StoredStream:
    name: str
    folder: Path
    layout: Layout
    ledger: Ledger
    installations: str

    @classmethod
    def open(cls, store: Store, name: str) -> "StoredStream | None":
        if (ledger := store.ledger(name)) is None:
            return None
        attrs = store.attrs(name)
        return cls(name, store.folder(name), from_json(Layout, attrs["layout"]), ledger, attrs["installations"])

    def chunk(self, series: Series, block: int) -> Chunk | None:
        record = self.ledger.blocks.get(block)
        if checksum := record and record.chunks.get(series.key):
            return Chunk(f"{self.folder}/{self.layout.chunk_name(series, block)}", checksum)
        return None

    def block(self, block: int) -> dict[str, Chunk]:
        """A block's chunks by `Series.key`."""
        keys = self.ledger.blocks[block].chunks if block in self.ledger.blocks else {}
        return {key: chunk for key in keys if (chunk := self.chunk(Series.from_key(key), block))}

    @cached_property
    def slots(self) -> range:
        return self.ledger.slots

    @cached_property
    def content(self) -> str:
        """A digest of all that methods can see: the same numbers from touched or renamed files leave it alone."""
        chunks = {block: record.chunks for block, record in self.ledger.blocks.items()}
        return disk.digest(self.layout, self.slots, chunks, self.installations)

    def dataset(self, site: Site, slots: range | None = None) -> xr.Dataset:
        """From the first record to the last, or over `slots`."""
        slots = self.slots if slots is None else slots
        length = block_length(self.layout.grid)
        edges = [slots.start, *range((slots.start // length + 1) * length, slots.stop, length), slots.stop]
        arrays = {
            name: da.from_array(
                _StoredArray(self, name, slots),
                chunks=(tuple(np.diff(edges).tolist()), 1, 1),
                name=f"{name}-{disk.digest(self.folder, self.content, slots)}",
                asarray=False,
                fancy=False,
                meta=np.empty((0, 0, 0), np.float32),
            )
            for name in self.layout.variables
        }
        return stream_dataset(self.name, arrays, self.layout, slots, site, self.installations)


def stream_dataset(
    name: str, arrays: Mapping[str, Any], layout: Layout, slots: range, site: Site, installations: str
) -> xr.Dataset:
    coords = time_coordinates(layout.grid, slots).assign(
        height=("height", list(layout.heights), HEIGHT_ATTRS),
        sensor=("sensor", np.array(layout.sensors, object), SENSOR_ATTRS),
    )
    attrs = {
        "name": name,
        "interval": duration_text(layout.grid.interval),
        "site": site.model_dump_json(exclude_none=True),
        "installations": installations,
    }
    return xr.Dataset({key: (DIMS, x, variables.lookup(key).attrs) for key, x in arrays.items()}, coords, attrs)


class _StoredArray:
    """One variable of a stream, in the form that Dask slices. An empty chunk costs no read and no memory."""

    dtype = np.dtype(np.float32)
    ndim = 3

    def __init__(self, stream: StoredStream, name: str, slots: range) -> None:
        layout = stream.layout
        self.slots, self.length = slots, block_length(layout.grid)
        self.shape = (len(slots), len(layout.heights), len(layout.sensors))
        held = {key for block in stream.ledger.blocks.values() for key in block.chunks if key.startswith(f"{name}|")}
        self.chunk_files = {
            (block, *_position(layout, series.cell)): chunk
            for series in map(Series.from_key, held)
            for block in stream.ledger.blocks
            if (chunk := stream.chunk(series, block))
        }

    def __getitem__(self, key: tuple[Any, ...]) -> NDArray[np.float32]:
        """Dask only asks for slices and single positions within one chunk."""
        axes = (self.slots, range(self.shape[1]), range(self.shape[2]))
        chosen = [axis[part] for axis, part in zip(axes, (*key, slice(None), slice(None)), strict=False)]
        shape = [len(part) for part in chosen if isinstance(part, range)]
        slots, heights, sensors = (part if isinstance(part, range) else range(part, part + 1) for part in chosen)
        if 0 in shape or not (chunk := self.chunk_files.get((slots[0] // self.length, heights[0], sensors[0]))):
            return np.broadcast_to(np.float32(np.nan), shape)
        return chunk.read()[slots[0] % self.length :: slots.step][: len(slots)].reshape(shape)


def _position(layout: Layout, cell: Cell) -> tuple[int, int]:
    return layout.heights.index(cell.height), layout.sensors.index(cell.sensor)
