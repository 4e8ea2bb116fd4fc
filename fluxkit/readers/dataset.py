"""One file as an xarray Dataset."""

from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr
from pydantic import ValidationError

from fluxkit.errors import RecipeError, UnreadableFileError, warn
from fluxkit.model.axes import STAMPS_AS_READ, extent_of
from fluxkit.model.explaining import explain
from fluxkit.readers.options import ReadOptions
from fluxkit.readers.registry import open_table
from fluxkit.readers.table import Table


def read_table(path: str | PathLike[str], **options: Any) -> xr.Dataset:
    """One logger file as a Dataset on `time`, with the logger's own stamps, columns and units.

    A method moves the stamps to starts in UTC, by what the file says of its clock or else by the site's `utc_offset`.

    The options are those of a stream: `format`, `interval`, `time`, `member`, `sheet`, `array`, `encoding`,
    `delimiter`, `decimal` and `missing`. Damaged rows are left out and damaged values are NaN, with a warning.
    A column without a name is called `column_N`, and a repeated name gets `_N`, where N is its number from 1.
    """
    table = open_table(Path(path).expanduser(), _checked(options))
    # A column of whole stamps has become the index.
    index = table.time_columns if len(table.time_columns) == 1 else ()
    kept = [i for i in range(len(table.columns)) if i not in index]
    texts = [i for i in kept if table.columns[i].is_text]
    numbers = [i for i in kept if i not in texts]
    batches = list(table.rows_with_text(numbers, texts) if table.rows_with_text else table.rows(numbers))
    if not any(len(batch.time) for batch in batches):
        raise UnreadableFileError(f"{table.path}: holds no whole record with a readable time; check the file")

    for note in table.notes:
        warn(f"{table.path}: {note}")
    if rows := sum(batch.damaged_rows for batch in batches):
        warn(f"{table.path}: left out {rows} damaged row{'s' * (rows > 1)}")
    if values := sum(batch.damaged_values for batch in batches):
        positions = sorted({position for batch in batches for position in batch.damaged_columns})
        names = ", ".join(table.columns[position].name or str(position + 1) for position in positions)
        warn(
            f"{table.path}: {values} unreadable value{'s' * (values > 1)} became NaN"
            + (f", in {names}" if names else "")
        )

    variables = {}
    for position, name in _variable_names(table, sorted(batches[0].values)).items():
        data = np.concatenate([batch.values[position] for batch in batches])
        units = table.columns[position].units
        if table.columns[position].name or position in texts or not np.isnan(data).all():
            data = data.astype(object) if position in texts else data
            variables[name] = ("time", data, ({"units": units} if units else {}) | dict(table.columns[position].attrs))
    known = {"stamp": table.stamp, "utc_offset": table.utc_offset}
    time_attributes = {key: value for key, value in known.items() if value is not None}
    stamps = np.concatenate([batch.time for batch in batches])
    time = ("time", stamps, time_attributes | {STAMPS_AS_READ: " ".join(map(str, extent_of(stamps)))})
    return xr.Dataset(variables, {"time": time}, {"source": table.path.name, "format": table.format})


def _checked(options: dict[str, Any]) -> ReadOptions:
    try:
        return ReadOptions(**options)
    except ValidationError as error:
        faults = [f"{'.'.join(map(str, fault.keys))}: {fault}" for fault in explain(error, ReadOptions)]
        raise RecipeError("\n".join(faults)) from None


def _variable_names(table: Table, positions: list[int]) -> dict[int, str]:
    names, taken = {}, {"time"}
    for position in positions:
        name = table.columns[position].name or f"column_{position + 1}"
        while name in taken:
            name = f"{name}_{position + 1}"
        names[position] = name
        taken.add(name)
    return names
