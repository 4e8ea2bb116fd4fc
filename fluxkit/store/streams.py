"""A stored stream as a lazy Dataset."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from fluxkit.model import variables
from fluxkit.model.axes import DIMS, HEIGHT_ATTRS, SENSOR_ATTRS
from fluxkit.model.schema import duration_text
from fluxkit.model.sensors import Series
from fluxkit.model.site import Site
from fluxkit.model.time_index import time_coordinates
from fluxkit.store import disk
from fluxkit.store.chunks import Chunk, Layout
from fluxkit.store.days import DayCache
from fluxkit.store.folders import Store
from fluxkit.store.ledger import Ledger, from_json
from fluxkit.store.narrowing import View
from fluxkit.store.series import StoredVariable


@dataclass(frozen=True)
class StoredStream:
    name: str
    folder: Path
    layout: Layout
    ledger: Ledger
    installations: str

    @classmethod
    def open(cls, store: Store, name: str) -> "StoredStream | None":
        ledger = store.ledger(name)
        return None if ledger is None else cls.with_ledger(store, name, ledger)

    @classmethod
    def with_ledger(cls, store: Store, name: str, ledger: Ledger) -> "StoredStream":
        attrs = store.attrs(name)
        return cls(name, store.folder(name), from_json(Layout, attrs["layout"]), ledger, attrs["installations"])

    def block(self, block: int) -> dict[str, Chunk]:
        """A block's chunks by `Series.key`."""
        checksums = self.ledger.blocks[block].chunks if block in self.ledger.blocks else {}
        return {
            key: Chunk(f"{self.folder}/{self.layout.chunk_name(Series.from_key(key), block)}", checksum)
            for key, checksum in checksums.items()
        }

    @cached_property
    def slots(self) -> range:
        return self.ledger.slots

    @cached_property
    def content(self) -> str:
        """A digest of all that methods can see: the same numbers from touched or renamed files leave it alone."""
        chunks = {block: record.chunks for block, record in self.ledger.blocks.items()}
        return disk.digest(self.layout, self.slots, chunks, self.installations)

    def dataset(self, site: Site, slots: range | None = None, cache: DayCache | None = None) -> xr.Dataset:
        """From the first record to the last, or over `slots`."""
        slots, layout = self.slots if slots is None else slots, self.layout
        checksums = {block: record.chunks for block, record in self.ledger.blocks.items()}
        arrays = {}
        for name in layout.variables:
            variable = StoredVariable(
                name, str(self.folder), layout, checksums, self.content, self.slots, cache or DayCache()
            )
            arrays[name] = View.of_all(variable, slots, (len(layout.heights), len(layout.sensors))).array()
        return stream_dataset(self.name, arrays, layout, slots, site, self.installations)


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
