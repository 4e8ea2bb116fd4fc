"""CSV for spreadsheets."""

import os
from collections.abc import Hashable, Iterator, Sequence
from itertools import product
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import xarray as xr
from numpy.typing import NDArray
from pyarrow import csv

from fluxkit.errors import FluxkitError
from fluxkit.model.axes import DIMS
from fluxkit.model.findings import Finding
from fluxkit.model.site import carried_site, to_local
from fluxkit.publish.maps import is_map
from fluxkit.store import disk
from fluxkit.store.places import path_to_write

_SPREADSHEET_ROWS = 1_048_575
_SPREADSHEET_COLUMNS = 16_000
_ROWS_AT_ONCE, _VALUES_AT_ONCE = 100_000, 10_000_000
#: The dimensions that make rows. Any other makes columns.
_ROW_DIMS = (*DIMS, "estimate")


def by_period(data: xr.Dataset) -> list[str]:
    return [str(name) for name, values in data.items() if "time" in values.dims and name != "time_bnds"]


def spectra(data: xr.Dataset) -> list[str]:
    """Those by period and frequency."""
    return [name for name in by_period(data) if "frequency" in data[name].dims]


def timeless(data: xr.Dataset) -> list[str]:
    return [str(name) for name, values in data.items() if "time" not in values.dims and not is_map(values)]


def to_csv(data: xr.Dataset, path: str | os.PathLike[str]) -> Path:
    """Write a result for a spreadsheet, with a row for each period, height and sensor, and units in the header.

    A variable by lag or layer has a column for each, such as "S3 lag=0.5 [K3]", after all the others. Spectra take
    hundreds of columns, so they are written only where they are all that `data` holds by period, as in
    ``result[["SPECTRUM_W"]]``. Values without a period, such as fits and daily sums, are written only where `data`
    holds nothing by period, as in ``result.drop_dims("time")``; each then gets a row. Maps are left out.

    Parameters
    ----------
    data
        A result, or a stretch of a stream. A lazy one is computed first.
    path
        The file to write. Its folder is made if need be, and a file that is there is replaced.

    Returns
    -------
    pathlib.Path
        The file, in UTF-8. `start_utc` is the start of each period, and `start_local` is the same in local standard
        time, if the data carry their site. `height` is in m, and a gap is an empty cell.

    Raises
    ------
    FluxkitError
        If the data have more times or columns than a spreadsheet holds.

    Examples
    --------
    >>> import fluxkit
    >>> import pandas as pd
    >>> table = pd.read_csv(fluxkit.to_csv(fluxkit.simulated("fluxes")[["H"]], "heat.csv"))
    >>> list(table.columns)
    ['start_utc', 'start_local', 'height', 'sensor', 'H [W m-2]']
    >>> len(table)  # 48 half-hours at three heights
    144
    """
    if data.sizes.get("time", 0) > _SPREADSHEET_ROWS:
        raise FluxkitError(f"a spreadsheet holds {_SPREADSHEET_ROWS:,} rows; select a shorter stretch, or use NetCDF")
    path = path_to_write(path)
    path.parent.mkdir(parents=True, exist_ok=True)
    with disk.whole_file(path) as partial, partial.open("wb") as file:
        file.write("\N{BYTE ORDER MARK}".encode())  # Without it Excel misreads UTF-8.
        for number, table in enumerate(_wide(data) if by_period(data) else [_long(data)]):
            table = table.rename(columns=_as_text)
            for name in table.select_dtypes(exclude=["number", "bool"]):
                table[name] = table[name].map({value: _as_text(value) for value in table[name].dropna().unique()})
            options = csv.WriteOptions(include_header=not number)
            csv.write_csv(pa.Table.from_pandas(table, preserve_index=False), file, options)
    return path


def write_findings(findings: Sequence[Finding], path: Path) -> None:
    """A row for each. With none, the file still has its header."""
    names = "status check stream height_m sensor variables columns began_local ended_local ongoing spells"
    names += " evidence advice values_in_doubt note"
    rows = []
    for one in findings:
        status, (height, sensor) = "new" if one.acknowledged is None else "acknowledged", one.cell or ("", "")
        place = [one.stream, height, sensor, " ".join(one.variables), "; ".join(one.columns)]
        when = [f"{one.start:%Y-%m-%d %H:%M}", f"{one.end:%Y-%m-%d %H:%M}", one.is_ongoing, len(one.spells)]
        row = [
            status,
            one.check,
            *place,
            *when,
            one.evidence,
            one.advice,
            one.spoils != "nothing",
            one.acknowledged or "",
        ]
        rows.append([_as_text(value) if isinstance(value, str) else value for value in row])
    text = pd.DataFrame(rows, columns=names.split()).to_csv(index=False, lineterminator="\n")
    disk.write_text(path, "\N{BYTE ORDER MARK}" + text)


def _as_text(value: Any) -> str:
    """A spreadsheet would run a cell that starts with one of these."""
    text = str(value)
    return f"'{text}" if text.lstrip().startswith(("=", "+", "-", "@")) or text.startswith(("\t", "\r")) else text


def _heading(name: object, values: xr.DataArray) -> str:
    unit = values.attrs.get("units", "1")
    return f"{name}" if unit == "1" else f"{name} [{unit}]"


def _wide(data: xr.Dataset) -> Iterator[pd.DataFrame]:
    """Some rows at a time."""
    of_spectra = spectra(data)
    chosen = data[[name for name in by_period(data) if name not in of_spectra] or of_spectra]
    if any(variable.chunks for variable in chosen.variables.values()):
        chosen = chosen.compute()
    dims = [dim for dim in _ROW_DIMS if dim in chosen.dims]
    further = list(dict.fromkeys(dim for values in chosen.values() for dim in values.dims if dim not in dims))
    headings = {name: _headings(name, x, further) for name, x in chosen.items() if set(x.dims) & set(further)}
    if (width := len(chosen) + sum(map(len, headings.values()))) > _SPREADSHEET_COLUMNS:
        raise FluxkitError(f"a spreadsheet has no room for {width:,} columns; select from {further[0]}, or use NetCDF")
    kept = _rows_in_use(chosen, dims[1:])
    step = max(1, min(_ROWS_AT_ONCE, _VALUES_AT_ONCE // width) // kept.size)
    times = pd.DatetimeIndex(chosen["time"].values)
    unit = "s" if (times == times.floor("s")).all() else "ms"
    for start in range(0, max(len(times), 1), step):
        part = chosen.isel(time=slice(start, start + step))
        sizes = {dim: part.sizes[dim] for dim in dims}
        table = part.drop_dims(further).to_dataframe(dims)
        rows = np.resize(kept, len(table))
        columns = [_with_stamps(table[rows], chosen, unit)]
        for name, names in headings.items():
            values = part.variables[name].set_dims(sizes | dict(part.variables[name].sizes)).values
            columns.append(pd.DataFrame(values.reshape(-1, len(names))[rows], columns=names))
        yield pd.concat(columns, axis=1)


def _rows_in_use(data: xr.Dataset, dims: list[str]) -> NDArray[np.bool_]:
    """Of one period's rows. Sensors that measure other things, as in the soil, would only add empty ones."""
    in_use = xr.Variable(dims, np.zeros([data.sizes[dim] for dim in dims], bool))
    for name in data.data_vars:
        if (values := data.variables[name]).dtype.kind == "f" and not in_use.all():
            in_use = in_use | values.notnull().any([dim for dim in values.dims if dim not in dims])
    return in_use.values.ravel() | ~in_use.values.any()


def _headings(name: object, values: xr.DataArray, further: list[Hashable]) -> list[str]:
    """One for each of a variable's lags, layers or frequencies."""
    labels = [[f"{dim}={_label_text(one)}" for one in values[dim].values] for dim in values.dims if dim in further]
    return [_heading(" ".join([str(name), *place]), values) for place in product(*labels)]


def _label_text(label: Any) -> str:
    return f"{label:.6g}" if isinstance(label, float | np.floating) else str(label)


def _with_stamps(table: pd.DataFrame, data: xr.Dataset, unit: str) -> pd.DataFrame:
    table = table.reset_index()
    times = pd.DatetimeIndex(table.pop("time"))
    stamps = {"start_utc": times}
    if "utc_offset" in carried_site(data.attrs):
        stamps["start_local"] = to_local(times, data)
    texts = {key: pa.array(value.as_unit(unit)).cast(pa.string()).to_pandas() for key, value in stamps.items()}
    return pd.DataFrame(texts).join(table.rename(columns={name: _heading(name, data[name]) for name in table}))


def _long(data: xr.Dataset) -> pd.DataFrame:
    parts = []
    for name in timeless(data):
        parts.append(_rows_of(name, data[name].compute()))
    if not parts:
        raise FluxkitError("there is no variable to write; give a Dataset that holds some")
    table = pd.concat(parts, ignore_index=True)
    return table[["variable", *table.columns.drop(["variable", "value", "units"]), "value", "units"]]


def _rows_of(name: str, values: xr.DataArray) -> pd.DataFrame:
    """One for each value that is not missing, with its labels."""
    held = np.atleast_1d(pd.notna(values.values))
    coords = dict.fromkeys([*values.dims, *values.coords]) if values.ndim else {}
    columns = {coord: values[coord].variable.to_base_variable().set_dims(values.sizes).values[held] for coord in coords}
    columns |= {"value": np.atleast_1d(values.values)[held], "variable": name, "units": values.attrs.get("units", "1")}
    return pd.DataFrame(columns)
