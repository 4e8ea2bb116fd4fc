"""Numbers to delimited text, a column at a time, which is many times faster than row by row."""

from collections.abc import Sequence

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import ArrayLike


def number_text(values: ArrayLike, digits: int, missing: str) -> pa.Array:
    """Floats as C's %G prints them with `digits` significant digits, and integers in full."""
    numbers = np.asarray(values)
    if numbers.dtype.kind in "iu":
        return pa.array(numbers).cast(pa.string())
    numbers = numbers.astype(np.float64)
    size = np.abs(numbers)
    positional = (size >= 1e-4) & (size < 10**digits - 0.5)
    decimals = digits - 1 - np.floor(np.log10(np.where(positional, size, 1))).astype(np.intp)
    scale = (10.0 ** np.arange(digits + 5))[decimals]
    # Arrow prints the shortest text that reads back the same, so a rounded number has no stray digits.
    text = pa.array(np.where(positional, np.rint(numbers * scale) / scale, 0)).cast(pa.string())

    unusual = ~positional & (numbers != 0)
    if not unusual.any():
        return text
    spelt = [f"{number:.{digits}G}" if np.isfinite(number) else missing for number in numbers[unusual]]
    return pc.replace_with_mask(text, pa.array(unusual), pa.array(spelt))


def joined(*parts: pa.Array | str, separator: str = "") -> pa.Array:
    """Columns and constant strings, joined row by row."""
    return pc.binary_join_element_wise(*parts, separator)


def rows_text(columns: Sequence[pa.Array | str], separator: str, line_end: str) -> bytes:
    """The body of a delimited file."""
    rows = joined(*columns[:-1], joined(columns[-1], line_end), separator=separator)
    as_one_list = pa.ListArray.from_arrays([0, len(rows)], rows)
    return pc.binary_join(as_one_list, "")[0].as_buffer().to_pybytes()
