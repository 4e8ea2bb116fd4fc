"""The results of steps, kept in the store."""

from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from fluxkit.store.folders import Store

_TIME_ENCODING = {"units": "milliseconds since 1970-01-01", "dtype": "int64"}


def write_result(result: xr.Dataset, folder: Path) -> None:
    result = result.drop_encoding()
    encoding: dict[Any, Any] = {}
    for key, variable in result.variables.items():
        encoding[key] = {"chunks": variable.shape} | (_TIME_ENCODING if variable.dtype.kind == "M" else {})
    # Fixed-width text is outside Zarr format 3, and arrays are not JSON.
    labels = {key: values.astype(object) for key, values in result.coords.items() if values.dtype.kind == "U"}
    result = result.assign_coords(labels)
    for variable in result.variables.values():
        variable.attrs = {k: v.tolist() if isinstance(v, np.ndarray) else v for k, v in variable.attrs.items()}
    result.to_zarr(folder, mode="w", encoding=encoding, consolidated=False, zarr_format=3)


def open_result(store: Store, name: str) -> xr.Dataset:
    """Results are small, and a later run may replace the group, so they are read at once."""
    folder = store.folder(f"results/{name}")
    result = xr.load_dataset(folder, engine="zarr", consolidated=False, decode_timedelta=False).drop_encoding()
    labels = {key: values.astype(object) for key, values in result.coords.items() if values.dtype.kind in "TU"}
    return result.assign_coords(labels)
