"""Write a table as a Campbell Scientific logger would."""

from collections.abc import Iterable, Mapping
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import ArrayLike

from fluxkit.synthetic.text import joined, number_text, rows_text

_ROWS_AT_ONCE = 36_000


def write_toa5(
    path: str | Path,
    times: ArrayLike,
    columns: Mapping[str, tuple[str, ArrayLike]],
    *,
    table: str = "fast",
    processing: str = "Smp",
    first_record: int = 0,
) -> Path:
    """Write `columns`, each a name with its (units, values), as a TOA5 file.

    `times` are written as given: they are on the logger's clock and mark the end of each record.
    Values that are not finite become "NAN".
    """
    stamps = np.asarray(times, dtype="datetime64[us]")
    arrays = [np.asarray(values) for _, values in columns.values()]
    for name, values in zip(columns, arrays, strict=True):
        if values.shape != stamps.shape:
            raise ValueError(f'column "{name}" has {values.size} values for {stamps.size} times')
    records = first_record + np.arange(stamps.size)
    header = [
        ["TOA5", "simulated", "CR3000", "0", "CR3000.Std.32", "CPU:simulated.CR3", "0", table],
        ["TIMESTAMP", "RECORD", *columns],
        ["TS", "RN", *(units for units, _ in columns.values())],
        ["", "", *[processing] * len(columns)],
    ]
    with Path(path).open("wb") as file:
        file.writelines(map(_header_line, header))
        for first in range(0, stamps.size, _ROWS_AT_ONCE):
            rows = slice(first, first + _ROWS_AT_ONCE)
            numbers = [number_text(values[rows], digits=7, missing='"NAN"') for values in (records, *arrays)]
            file.write(rows_text([_stamp_text(stamps[rows]), *numbers], ",", "\r\n"))
    return Path(path)


def _header_line(fields: Iterable[str]) -> bytes:
    return (",".join(f'"{field}"' for field in fields) + "\r\n").encode()


def _stamp_text(stamps: np.ndarray) -> pa.Array:
    """Quoted stamps whose fractions have lost their trailing zeros."""
    text = pa.array(stamps).cast(pa.string())
    return joined('"', pc.ascii_rtrim(pc.ascii_rtrim(text, "0"), "."), '"')
