"""One file as an xarray Dataset."""

from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr
from pydantic import ValidationError

from fluxkit.errors import RecipeError, UnreadableFileError, plural, warn
from fluxkit.model.axes import STAMPS_AS_READ, extent_of
from fluxkit.model.explaining import explain
from fluxkit.model.time.logger_clocks import in_the_future
from fluxkit.readers.options import ReadOptions
from fluxkit.readers.registry import open_table
from fluxkit.readers.table import Table

_EASTMOST = 14  # hours ahead of UTC


def read_table(path: str | PathLike[str], **options: Any) -> xr.Dataset:
    r"""Read one logger file, with the logger's own stamps, column names and units.

    The format is recognised from the file's content. Damaged rows are left out and damaged values become NaN, with a
    warning. A column without a name is called `column_N`, and a repeated name gets ``_N``, where N is the column's
    number from 1.

    To give the Dataset to a method, rename its columns to fluxkit's variables. The method converts the units, and
    moves the stamps to starts in UTC, by what the file says of its clock or else by the site's `utc_offset`.

    Parameters
    ----------
    path
        The file, which may be gzipped or in a zip.
    **options
        What the file does not say itself. These are the same as a stream's settings in a campaign:

        - `format`: such as "toa5" or "csv", where it is not recognised.
        - `interval`: the time between records, such as "50ms" or "20Hz".
        - `time`: where the time is and what it means, such as ``{"stamp": "end", "utc_offset": 1}``.
        - `member`, `sheet`, `array`: which table to read in a zip, a workbook or a CR10X file.
        - `header_file`: a file with the columns' names, for text that has none.
        - `encoding`, `delimiter`, `decimal`: the text's encoding, its separator and its decimal mark.
        - `missing`: numbers or words that mean no value, besides the usual ones such as NAN and -9999.

    Returns
    -------
    xarray.Dataset
        On `time`, in memory, with a variable for each column and its `units` where the file gives them. The stamps are
        the logger's, except that those of a clock with a `zone`, or with offsets by date, are given in UTC.

    Raises
    ------
    FluxkitError
        If the file holds no readable table, or an option is wrong or needed. The message says which.

    Examples
    --------
    >>> from pathlib import Path
    >>> import fluxkit
    >>> _ = Path("mast.csv").write_text("time;air\n2024-06-21 12:00;20,5\n2024-06-21 12:30;-99\n")
    >>> table = fluxkit.read_table("mast.csv", missing=-99)
    >>> print(table["air"].values)
    [20.5  nan]
    """
    table = open_table(Path(path).expanduser(), (settings := _checked(options)))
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
        warn(f"{table.path}: left out {plural(rows, 'damaged row')}")
    if count := sum(batch.damaged_values for batch in batches):
        positions = sorted({position for batch in batches for position in batch.damaged_columns})
        names = ", ".join(table.columns[position].name or str(position + 1) for position in positions)
        warn(f"{table.path}: {plural(count, 'unreadable value')} became NaN" + (f", in {names}" if names else ""))

    variables = {}
    for position, name in _variable_names(table, sorted(batches[0].values)).items():
        values = np.concatenate([batch.values[position] for batch in batches])
        units = table.columns[position].units
        if table.columns[position].name or position in texts or not np.isnan(values).all():
            values = values.astype(object) if position in texts else values
            variables[name] = (
                "time",
                values,
                ({"units": units} if units else {}) | dict(table.columns[position].attrs),
            )
    stamps, clock = np.concatenate([batch.time for batch in batches]), settings.time
    offsets = list((clock.utc_offset or {}).values())
    offset = offsets[0] if offsets else table.utc_offset
    if len(offsets) > 1 or (clock.zone and (offset is None or table.format == "ghg")):
        stamps, offset = clock.to_utc(stamps, offset or 0), 0
    if (is_unknown := np.isnat(stamps)).any():
        warn(f"{table.path}: left out {is_unknown.sum()} rows whose stamps may mean either of two times")
        if is_unknown.all():
            raise UnreadableFileError(f"{table.path}: lies within an hour that came twice; give its `time.utc_offset`")
    for note in in_the_future(stamps - np.timedelta64(round(60 * (_EASTMOST if offset is None else offset)), "m")):
        warn(f"{table.path}: {note}")
    known = {"stamp": clock.stamp or table.stamp, "utc_offset": offset}
    time_attributes: dict[str, Any] = {key: value for key, value in known.items() if value is not None}
    time_attributes[STAMPS_AS_READ] = " ".join(map(str, extent_of(stamps[~is_unknown])))
    attrs = {"source": table.path.name, "format": table.format}
    data = xr.Dataset(variables, {"time": ("time", stamps, time_attributes)}, attrs)
    return data.isel(time=~is_unknown) if is_unknown.any() else data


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
