"""The results of steps, kept in the store.

Workers write the chunks of their own stretches of time, in any order. The metadata come last, and make them a group.
Every file is checked as it is read, since Zarr would take a lost chunk for a gap.
"""

import json
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr
import zarr
from numcodecs import Blosc
from zarr.abc.buffer import Buffer
from zarr.buffer import default_buffer_prototype
from zarr.codecs import BloscCodec

from fluxkit.errors import DamagedStoreError
from fluxkit.store import disk, seals
from fluxkit.store.folders import ReadOnlyStore
from fluxkit.store.places import Place, Remote, names_in
from fluxkit.store.seals import METADATA

_TIME_ENCODING = {"units": "milliseconds since 1970-01-01", "dtype": "int64"}
#: The attribute of a stored result that holds the few numbers with which a run ends.
HEADLINES = "headlines"
#: Zarr lists a group's arrays in no order.
_ORDER = "variable_order"
_CODEC = Blosc("lz4", clevel=5, shuffle=Blosc.SHUFFLE)


def by_time(result: xr.Dataset) -> list[str]:
    return [str(name) for name in result.data_vars if result.variables[name].dims[:1] == ("time",)]


def _gap(dtype: np.dtype[Any]) -> float:
    return np.nan if dtype.kind == "f" else 0


def write_chunks(part: xr.Dataset, folder: Path, first: int, length: int) -> dict[str, str]:
    """Of its variables by time, in chunks of `length` periods, from the one numbered `first`. Gives their checksums."""
    checksums: dict[str, str] = {}
    for name in by_time(part):
        values = part.variables[name].values
        (folder / name).mkdir(parents=True, exist_ok=True)
        for number, start in enumerate(range(0, len(values), length), first):
            chunk = np.full((length, *values.shape[1:]), _gap(values.dtype), values.dtype.newbyteorder("<"))
            chunk[: len(values) - start] = values[start : start + length]
            key = ".".join(["c", str(number), *"0" * (values.ndim - 1)])
            checksums |= _written(folder, f"{name}/{key}", _CODEC.encode(chunk))
    return checksums


def _written(folder: Path, name: str, content: bytes) -> dict[str, str]:
    (folder / name).write_bytes(content)
    return {name: seals.checksum_of(content)}


def write_rest(
    outline: xr.Dataset, like: xr.Dataset, order: Sequence[str], folder: Path, length: int, chunks: Mapping[str, str]
) -> None:
    """`outline` has all the coordinates and all but the variables by time, which are `like` these.

    `chunks` are the checksums that `write_chunks` gave.
    """
    outline = outline.drop_encoding().assign_attrs({_ORDER: " ".join(order)})
    encoding: dict[Any, Any] = {}
    for key, variable in outline.variables.items():
        encoding[key] = {"chunks": variable.shape} | (_TIME_ENCODING if variable.dtype.kind == "M" else {})
    # Fixed-width text is outside Zarr format 3.
    labels = {key: values.astype(object) for key, values in outline.coords.items() if values.dtype.kind == "U"}
    outline = outline.assign_coords(labels)
    for variable in outline.variables.values():
        variable.attrs = _as_json(variable.attrs)
    # Apart at first, since Zarr would warn of every folder of chunks that has no metadata yet.
    outline.to_zarr(apart := folder / ".outline", mode="w", encoding=encoding, consolidated=False, zarr_format=3)
    checksums = {**chunks, **seals.checksums_in(apart)}
    for path in list(apart.iterdir()):
        if path.is_dir():
            disk.remove(folder / path.name)  # From a worker that was lost halfway.
        path.replace(folder / path.name)
    apart.rmdir()

    for name in by_time(like):
        variable = like.variables[name]
        metadata = _metadata(variable.dtype, (outline.sizes["time"], *variable.shape[1:]), variable.dims, length)
        text = json.dumps(metadata | {"attributes": _as_json(variable.attrs)})
        checksums |= _written(folder, f"{name}/{METADATA}", text.encode())
    seals.seal_group(folder, checksums)


def _as_json(attrs: dict[Any, Any]) -> dict[Any, Any]:
    return {key: value.tolist() if isinstance(value, np.ndarray) else value for key, value in attrs.items()}


@cache
def _metadata(dtype: np.dtype[Any], shape: tuple[int, ...], dims: tuple[str, ...], length: int) -> dict[str, Any]:
    """As Zarr writes them. Most variables of a result share theirs, and making an array takes a while."""
    files: dict[str, Any] = {}
    zarr.create_array(
        zarr.storage.MemoryStore(files),
        shape=shape,
        chunks=(length, *shape[1:]),
        dtype=dtype,
        fill_value=_gap(dtype),
        compressors=BloscCodec(cname="lz4", clevel=5, shuffle="shuffle", typesize=dtype.itemsize),
        chunk_key_encoding={"name": "default", "separator": "."},
        dimension_names=dims,
    )
    return json.loads(files["zarr.json"].to_bytes())


class _CheckedFiles(Mapping[str, Buffer]):
    """A result's files, as Zarr asks for them."""

    def __init__(self, folder: Place) -> None:
        self.folder = folder
        self.attrs, checksums = seals.read_group(folder / METADATA)
        self.checksums: dict[str, str | None] = {METADATA: None}
        # An early release kept no checksums, so its results are taken as they are.
        self.checksums |= checksums or dict.fromkeys(names_in(folder, "*/**/*"))

    def __getitem__(self, name: str) -> Buffer:
        if checksum := self.checksums[name]:
            content = seals.read_checked(self.folder / name, checksum)
        else:
            content = seals.group_metadata(self.attrs) if name == METADATA else (self.folder / name).read_bytes()
        return default_buffer_prototype().buffer.from_bytes(content)

    def __contains__(self, name: object) -> bool:
        return name in self.checksums

    def __iter__(self) -> Iterator[str]:
        return iter(self.checksums)

    def __len__(self) -> int:
        return len(self.checksums)


def read_result(folder: Place, chunks: dict[str, int] | None = None) -> xr.Dataset:
    """Each variable is read when it is used, and not kept. With `chunks={}`, by Dask."""
    files: Any = zarr.storage.MemoryStore(_CheckedFiles(folder), read_only=True)  # type: ignore[arg-type]
    result = xr.open_dataset(
        files, engine="zarr", zarr_format=3, consolidated=False, decode_timedelta=False, cache=False, chunks=chunks
    )
    result = result.drop_encoding()
    result.attrs.pop(HEADLINES, None)  # They would be untrue of any part that is selected.
    order = [name for name in result.attrs.pop(_ORDER, "").split() if name in result.data_vars]
    arrays = {name: result.variables[name] for name in dict.fromkeys([*order, *result.data_vars])}
    coords = {key: one.variable.compute() for key, one in result.coords.items()}
    labels = {key: one.astype(object) for key, one in coords.items() if one.dtype.kind in "TU"}
    return xr.Dataset(arrays, coords | labels, result.attrs)


def open_result(store: ReadOnlyStore, name: str) -> xr.Dataset:
    """A later run may replace a group in a folder, so that is read at once. One at a URL stays lazy."""
    folder = store.folder(f"results/{name}")
    return read_result(folder, chunks={}) if isinstance(folder, Remote) else read_result(folder).load()


def digest_of(store: ReadOnlyStore, name: str) -> str | None:
    """Of all that went into a stored result. None if there is none that can be checked."""
    with suppress(DamagedStoreError):
        attrs, checksums = seals.read_group(store.folder(f"results/{name}") / METADATA)
        return attrs["digest"] if checksums else None
    return None
