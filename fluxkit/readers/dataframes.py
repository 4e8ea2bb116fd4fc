"""A Table from a pandas DataFrame, which is the short way to write a reader."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
from numpy.typing import NDArray

from fluxkit.readers.parsing.content import Content
from fluxkit.readers.parsing.values import to_numbers
from fluxkit.readers.table import Column, Rows, Stamp, Table


def table_from_dataframe(
    content: Content,
    frame: pd.DataFrame,
    units: Mapping[str, str] | None = None,
    *,
    stamp: Stamp | None = None,
    utc_offset: float | None = None,
) -> Table:
    r"""Make the `Table` that a reader returns, from a file that it has parsed into a DataFrame.

    Parameters
    ----------
    content
        The file, as the reader was given it.
    frame
        The records, with the logger's stamps as a DatetimeIndex, which counts as column 1. Records without a stamp
        (NaT) are dropped, and words among numbers become NaN; both are counted and reported.
    units
        The units by column name, in any usual spelling ("deg C", "W/m^2"). A campaign must state any that are left out.
    stamp
        Whether a stamp marks the "start", "middle" or "end" of its record. Leave it out if the format does not say,
        and fluxkit asks the user.
    utc_offset
        How far the stamps are ahead of UTC [h], if the file says. An index that has a time zone needs none.

    Returns
    -------
    Table
        What the reader returns. It may first go on to fill the table's `sensors`, `site` and `notes`.

    Examples
    --------
    >>> from pathlib import Path
    >>> import pandas as pd
    >>> from fluxkit import extend
    >>> _ = Path("a.acme").write_text("ACME 1\nwhen,air\n2024-06-21 12:00,20.5\n2024-06-21 12:30,broken\n")
    >>> content = extend.Content(Path("a.acme"))
    >>> frame = pd.read_csv(content.as_file(), skiprows=1, index_col="when", parse_dates=True)
    >>> table = extend.table_from_dataframe(content, frame, {"air": "degC"}, stamp="end")
    >>> air = table.position("air")
    >>> (rows,) = table.rows([air])
    >>> print(rows.values[air], table.columns[air].units, rows.damaged_values)
    [20.5  nan] degC 1
    """
    index, names, units = frame.index, [str(name) for name in frame.columns], units or {}
    if not isinstance(index, pd.DatetimeIndex):
        raise TypeError(f"the DataFrame's index holds {index.dtype}, not stamps; convert it with pandas.to_datetime")
    if index.tz is not None:
        if utc_offset is not None:
            raise ValueError("the DataFrame's index has a time zone; leave `utc_offset` out")
        index, utc_offset = index.tz_convert(None), 0
    # A file may lack a column that others of its format have, so a unit without a column is no fault.
    columns = [Column(str(index.name or "time"), is_text=True)]
    columns += [Column(name, units.get(name), _is_text(frame.iloc[:, i])) for i, name in enumerate(names)]
    has_stamp = index.notna()
    time, records = index[has_stamp].as_unit("ns").to_numpy(), frame[has_stamp]

    def column_at(position: int) -> pd.Series:
        return records.iloc[:, position - 1] if position else pd.Series(time)

    def rows(numbers: Sequence[int], texts: Sequence[int] = ()) -> Iterator[Rows]:
        values: dict[int, NDArray[Any]] = {i: _as_text(column_at(i)) for i in texts}
        garbled = {}
        for position in numbers:
            values[position], is_garbled = _as_numbers(column_at(position))
            garbled[position] = int(np.count_nonzero(is_garbled))
        yield Rows(
            time, values, len(frame) - len(records), sum(garbled.values()), frozenset(filter(garbled.get, garbled))
        )

    return Table(
        content.path, "dataframe", columns, rows, stamp, utc_offset=utc_offset, time_columns=(0,), rows_with_text=rows
    )


def _as_text(column: pd.Series) -> NDArray[np.object_]:
    return column.astype("string").to_numpy(object, na_value="")


def _as_numbers(column: pd.Series) -> tuple[NDArray[np.float64], NDArray[np.bool_]]:
    """The numbers, and where a field is neither a number nor marked as missing."""
    if pd.api.types.is_numeric_dtype(column):
        return column.to_numpy(np.float64, na_value=np.nan), np.zeros(len(column), bool)
    return to_numbers(pa.array(_as_text(column), pa.string()))


def _is_text(column: pd.Series) -> bool:
    numbers, is_garbled = _as_numbers(column)
    return bool(np.count_nonzero(is_garbled) > np.count_nonzero(~np.isnan(numbers)))
