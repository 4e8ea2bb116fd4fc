"""The columns that a .ghg's metadata describe, and those that have to be worked out from them."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from fluxkit.errors import FluxkitError, UnreadableFileError
from fluxkit.model.units import Linear, conversion
from fluxkit.readers.formats.ghg_metadata.keys import Keys, number
from fluxkit.readers.table import Column, Rows, Table

#: An entry of a sensor's `columns`.
Entry = dict[str, Any]
Values = NDArray[np.float64]

_UNITS = {
    "m_sec": "m/s",
    "cm_sec": "cm/s",
    "mm_sec": "mm/s",
    "celsius": "degC",
    "kelvin": "K",
    "pa": "Pa",
    "hpa": "hPa",
    "kpa": "kPa",
    "ppt": "mmol/mol",
    "ppm": "umol/mol",
    "ppb": "nmol/mol",
    "mmol_m3": "mmol/m3",
    "umol_m3": "umol/m3",
    "g_m3": "g/m3",
    "mg_m3": "mg/m3",
    "ug_m3": "ug/m3",
}
_HUNDREDTHS = {"ckelvin": "kelvin", "ccelsius": "celsius"}


def entry_of(column: Keys, notes: list[str], units: str | None = None) -> Entry | None:
    """None, with a note, for a column that cannot be converted. `units` overrides the metadata's."""
    scale, offset = _conversion(column)
    stated = column.get("unit_out" if "conversion" in column else "unit_in", "")
    if stated in _HUNDREDTHS and not units:
        stated, scale, offset = _HUNDREDTHS[stated], scale / 100, offset / 100
    units = units or _UNITS.get(stated)
    if not units or not scale or math.isnan(scale + offset):
        notes.append(left_out(column, "has no usable unit or scale"))
        return None
    entry = {"column": int(column["number"]), "units": units}
    return entry if (scale, offset) == (1, 0) else entry | {"scale": scale, "offset": offset}


def first_entry(columns: Sequence[Keys], variable: str, notes: list[str], units: str | None = None) -> Entry | None:
    """Of the first usable column with this variable."""
    entries = (entry_of(column, notes, units) for column in columns if column["variable"] == variable)
    return next(filter(None, entries), None)


def left_out(column: Keys, cause: str) -> str:
    return (
        f"the metadata's column {column['number']} ({column['variable']}) {cause}, so it was left out; "
        "to use it, list the sensor's `columns` under the stream's `sensors`"
    )


def _conversion(column: Keys) -> tuple[float, float]:
    if "conversion" not in column:
        return 1.0, 0.0
    a, b, low, high = (number(column, f"{key}_value") for key in ("a", "b", "min", "max"))
    if column["conversion"] == "gain_offset":
        return a, b
    if column["conversion"] == "zero_fullscale" and high > low:
        scale = (b - a) / (high - low)
        return scale, a - scale * low
    return math.nan, math.nan


def derive(
    table: Table, column: Column, sources: Sequence[Entry], units: Sequence[str], formula: Callable[..., Values]
) -> Entry:
    """Add a column after the file's own, which stay as logged. The formula gets its sources in `units`."""
    position, read = len(table.columns), table.rows_with_text
    assert read is not None
    needed = [source["column"] - 1 for source in sources]
    converters = [_converter(table, source, unit) for source, unit in zip(sources, units, strict=True)]

    def with_derived(batch: Rows, wanted: Sequence[int]) -> Rows:
        logged = (batch.values[i].astype(np.float64) for i in needed)
        with np.errstate(over="ignore", invalid="ignore"):
            derived = formula(*(convert(x) for convert, x in zip(converters, logged, strict=True)))
        values = batch.values | {position: derived}
        is_damaged = batch.damaged_columns.intersection(needed)
        damaged = batch.damaged_columns | {position} if is_damaged else batch.damaged_columns
        return replace(batch, values={i: values[i] for i in wanted}, damaged_columns=damaged)

    def rows(numbers: Sequence[int], texts: Sequence[int] = ()) -> Iterator[Rows]:
        if position not in numbers:
            return read(numbers, texts)
        batches = read(sorted({*numbers, *needed} - {position}), [i for i in texts if i not in needed])
        return (with_derived(batch, [*numbers, *texts]) for batch in batches)

    table.columns.append(column)
    table.rows = table.rows_with_text = rows
    return {"column": position + 1, "units": column.units}


def _converter(table: Table, source: Entry, unit: str) -> Linear:
    try:
        return Linear(source.get("scale", 1.0), source.get("offset", 0.0)).then(conversion(source["units"], unit))
    except FluxkitError as error:
        raise UnreadableFileError(
            f"{table.path}: the metadata's unit for column {source['column']} is unusable ({error}); correct it there"
        ) from None
