"""AmeriFlux's upload format, FP-In."""

import os
from collections.abc import Sequence
from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr

from fluxkit.engine.fields import Fields
from fluxkit.engine.graph.computation import Computation, over_campaign
from fluxkit.engine.graph.results import ResultGraph
from fluxkit.engine.inputs import Inputs
from fluxkit.engine.source import Source
from fluxkit.engine.tables import DOUBTED_CLASS
from fluxkit.errors import FluxkitError, RecipeError
from fluxkit.model.origins import Origin
from fluxkit.model.quality import QUALITY, is_turbulent_flux
from fluxkit.model.site import Site, carried_site
from fluxkit.model.time.grid import Grid
from fluxkit.store import disk
from fluxkit.store.places import path_to_write

#: The network's names that fluxkit shares, with their units.
_BASES = (
    *("FC", "NEE", "FCH4", "FN2O", "FH2O", "H", "LE", "G", "TAU", "USTAR", "SC", "SH", "SLE", "SB", "GPP", "RECO"),
    *("MO_LENGTH", "ZL", "WS", "WD", "FETCH_MAX", "FETCH_70", "FETCH_80", "FETCH_90", "T_SONIC", "TA", "RH", "VPD"),
    *("PA", "P", "CO2", "H2O", "CH4", "CO2_MIXING_RATIO", "H2O_MIXING_RATIO", "CH4_MIXING_RATIO", "NETRAD", "SW_IN"),
    *("SW_OUT", "LW_IN", "LW_OUT", "PPFD_IN", "PPFD_OUT", "T_CANOPY", "TS", "SWC"),
)
_TESTED = ("FC", "FCH4", "FN2O", "H", "LE", "TAU")
#: Methods also report these, but perhaps from the sonic, the altitude, another height or a rule of thumb.
_OFTEN_ESTIMATED = ("TA", "RH", "VPD", "PA", "G")
RESOLUTIONS = {1800.0: "HH", 3600.0: "HR"}


def to_ameriflux(
    data: xr.Dataset | Sequence[xr.Dataset], path: str | os.PathLike[str], utc_offset: float | None = None
) -> Path:
    """Write fluxes and weather as one file in AmeriFlux's upload format, FP-In.

    The file holds the variables that the network knows, such as FC, H, LE, USTAR and TA. The format has no flags, so
    only measured values are written, apart from GPP, RECO, MO_LENGTH, ZL and gap-filled variables such as NEE_F.
    Nothing is taken from `ustar_filter` or `energy_balance`. TA, RH, VPD, PA and G are taken only from streams, your
    own data, `average` and `merge`, so give those too. FC, FCH4, FN2O, H, LE and TAU get quality class 2 where they
    are in doubt. The file has not been through the network's own checks.

    Parameters
    ----------
    data
        One Dataset or several, which are joined over their heights and sensors. The first sets the period, which must
        be 30 min or 1 h.
    path
        The file to write. Its folder is made if need be, and a file that is there is replaced.
    utc_offset
        How far local standard time is ahead of UTC [h]. By default that of the site which the first Dataset carries.

    Returns
    -------
    pathlib.Path
        The file, in local standard time, with -9999 for gaps and with TAU negative downward. In a column's ending
        ``_1_V_R``, V counts the variable's heights from the top, and R its sensors in the order of their names.

    Examples
    --------
    >>> import fluxkit
    >>> import pandas as pd
    >>> heat = fluxkit.simulated("fluxes")[["H"]].sel(height=[3, 8])
    >>> table = pd.read_csv(fluxkit.to_ameriflux(heat, "US-Xxx.csv"))
    >>> list(table.columns)  # H at 8 m, and then at 3 m
    ['TIMESTAMP_START', 'TIMESTAMP_END', 'H_1_1_1', 'H_1_2_1']
    >>> print(table["TIMESTAMP_START"][0])
    202406210000
    """
    datasets = [data] if isinstance(data, xr.Dataset) else list(data)
    offset = carried_site(datasets[0].attrs).get("utc_offset") if utc_offset is None else utc_offset
    if offset is None:
        raise FluxkitError("FP-In is in local standard time, and these data do not carry it; give `utc_offset`")
    sources = [Source(f"input {number}", one, offset) for number, one in enumerate(datasets, 1)]
    return write_table(
        as_table(ResultGraph(ameriflux_columns(sources, offset), is_quiet=True).compute()), path_to_write(path)
    )


def ameriflux_columns(sources: Sequence[Source], utc_offset: float) -> Computation:
    interval = sources[0].grid.interval
    if interval not in RESOLUTIONS:
        raise RecipeError("FP-In takes periods of 30min or 1h; list first an input that has them")
    inputs = Inputs(sources, Grid.every(interval, utc_offset), Site(utc_offset=utc_offset))
    names = [name for base in _BASES for name in (base, f"{base}_F")]
    with_fluxes = [source for source in sources if any(is_turbulent_flux(str(name)) for name in source.data)]
    fields = inputs.fields(
        names, inputs.span(sources[0], *with_fluxes), unless=lambda source, name: not _holds_as_measured(source, name)
    )
    return over_campaign(_columns, fields)


def _columns(fields: Fields) -> xr.Dataset:
    start = pd.DatetimeIndex(fields.local_times)
    stamps = {"TIMESTAMP_START": start, "TIMESTAMP_END": start + pd.Timedelta(seconds=fields.periods.interval)}
    columns = {key: times.strftime("%Y%m%d%H%M") for key, times in stamps.items()}
    for name in dict.fromkeys(name for table in fields.tables for name in table.held if name != "SAMPLING_ERROR"):
        reading = fields.reading(name)
        values = reading.given
        if not name.endswith("_F") and name not in ("GPP", "RECO", "MO_LENGTH", "ZL"):
            # A plain name says that the value was measured there.
            values = values.where(reading.origin == Origin.MEASURED)
        # fluxkit's TAU is a magnitude; the network's is negative downward.
        series = {name: -values if name in ("TAU", "TAU_F") else values}
        if name in _TESTED and ("quality" in reading.beside or reading.in_doubt.any()):
            classes = reading.companion("quality").where(values.notnull())
            series[name + QUALITY] = classes.where(~reading.in_doubt, DOUBTED_CLASS)
        for label, array in series.items():
            columns |= {f"{label}_{place}": array.sel(cell).values for place, cell in _positions(values).items()}
    if len(columns) == len(stamps):
        raise FluxkitError("the inputs hold no values that FP-In takes; list a step with fluxes")
    return xr.Dataset({name: ("row", np.asarray(values)) for name, values in columns.items()})


def as_table(columns: xr.Dataset) -> pd.DataFrame:
    return pd.DataFrame({name: values.values for name, values in columns.items()})


def _holds_as_measured(source: Source, name: str) -> bool:
    """FP-In has no flags, so an estimate would pass for a measurement. The network applies its own u* filter."""
    method = source.data.attrs.get("method")
    if name in _OFTEN_ESTIMATED:
        return name in source and method in (None, "average", "merge")
    return name in source and method not in ("ustar_filter", "energy_balance")


def _positions(values: xr.DataArray) -> dict[str, dict[str, object]]:
    """Horizontal, vertical and replicate index. Levels count down from the top, and sensors by name."""
    held = values.notnull().any("time")
    levels = [height for height in np.sort(held["height"].values)[::-1] if held.sel(height=height).any()]
    return {
        f"1_{level}_{replicate}": {"height": height, "sensor": sensor}
        for level, height in enumerate(levels, 1)
        for replicate, sensor in enumerate(sorted(held["sensor"].values[held.sel(height=height).values]), 1)
    }


def file_name(site_id: str, table: pd.DataFrame) -> str:
    start, end = table["TIMESTAMP_START"].iloc[0], table["TIMESTAMP_END"].iloc[-1]
    interval = (pd.Timestamp(table["TIMESTAMP_END"].iloc[0]) - pd.Timestamp(start)).total_seconds()
    return f"{site_id}_{RESOLUTIONS[interval]}_{start}_{end}.csv"


def write_table(table: pd.DataFrame, path: Path) -> Path:
    path.parent.mkdir(parents=True, exist_ok=True)
    disk.write_text(path, table.to_csv(index=False, na_rep="-9999", float_format="%.7g", lineterminator="\n"))
    return path
