"""Write a period as the .ghg archive of a LI-COR open-path system.

It has the 25 columns of an LI-7500A's file, and about its size, so that timing a reader on it is fair.
"""

import datetime as dt
import zipfile
from collections.abc import Mapping
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from fluxkit.synthetic import air
from fluxkit.synthetic.text import number_text, rows_text

_SONIC, _ANALYSER = "csat3_1", "li7500a_1"


class _Column(NamedTuple):
    """A column of the data file and what the metadata say of it."""

    name: str
    values: np.ndarray | pa.Array
    variable: str = "ignore"
    unit: str = ""
    measure_type: str = ""
    instrument: str = _ANALYSER


def write_ghg(
    path: str | Path,
    start: str | dt.datetime | np.datetime64,
    samples: Mapping[str, np.ndarray],
    *,
    interval: float = 0.05,
    height: float = 3.0,
    canopy_height: float = 1.0,
    utc_offset: int = 0,
) -> Path:
    """Write the `samples` of `simulate_period`, from a CSAT3 beside an LI-7500A, as a .ghg archive.

    `start` is the first row's stamp on the logger's clock, which is `utc_offset` whole hours ahead of UTC.
    Values that are not finite become -9999.
    """
    path, count = Path(path), len(samples["W"])
    stamps = np.datetime64(start).astype("M8[ns]") + np.rint(np.arange(count) * interval * 1e9).astype("m8[ns]")
    first = stamps[0].astype("M8[s]").item()
    columns = [*_clock_columns(stamps, utc_offset), *_measured_columns(samples)]
    metadata = _metadata(columns, interval, count * interval, height, canopy_height)
    with zipfile.ZipFile(path, "w") as archive:
        for suffix, content in {"data": _data(columns, first, utc_offset), "metadata": metadata}.items():
            member = zipfile.ZipInfo(f"{path.stem}.{suffix}", first.timetuple()[:6])
            archive.writestr(member, content, zipfile.ZIP_DEFLATED, compresslevel=4)
    return path


def _clock_columns(stamps: np.ndarray, utc_offset: int) -> list[_Column]:
    seconds, nanoseconds = np.divmod((stamps - np.timedelta64(utc_offset, "h")).astype(np.int64), 10**9)
    text = pa.array(stamps.astype("M8[ms]")).cast(pa.string())
    date, time = pc.utf8_slice_codeunits(text, 0, 10), pc.utf8_slice_codeunits(text, 11, 23)
    return [
        _Column("Seconds", seconds),
        _Column("Nanoseconds", nanoseconds),
        _Column("Sequence Number", 100_000_000 + 15 * np.arange(stamps.size)),
        _Column("Diagnostic Value", np.full(stamps.size, 255), "diag_75"),
        _Column("Date", date, "not_numeric"),
        _Column("Time", pc.replace_substring(time, ".", ":"), "not_numeric"),
    ]


def _measured_columns(samples: Mapping[str, np.ndarray]) -> list[_Column]:
    count = len(samples["W"])
    rng = np.random.default_rng(0)

    def jitter(spread: int) -> np.ndarray:
        """Housekeeping columns mean nothing here, but must be as hard to compress as real ones."""
        return rng.integers(-spread, spread + 1, count)

    co2, h2o = samples["CO2_DENSITY"], samples["H2O_DENSITY"]
    # The analyser's thermistor is too slow to follow eddies.
    slow_temperature = np.nanmean(samples["TA"]) + 0.003 * jitter(5)
    with np.errstate(invalid="ignore", divide="ignore"):
        dew_point = air.dew_point(1e-3 * samples["H2O"] * samples["PA"])
    checksum = pc.ascii_lpad(pa.array(128 + jitter(127)).cast(pa.string()), 3)
    return [
        _Column("CO2 Absorptance", 5.5e-3 * co2),
        _Column("H2O Absorptance", 1.2e-4 * h2o),
        _Column("CO2 (mmol/m^3)", co2, "co2", "mmol_m3", "molar_density"),
        _Column("H2O (mmol/m^3)", h2o, "h2o", "mmol_m3", "molar_density"),
        _Column("Temperature (C)", slow_temperature, "air_t", "celsius"),
        _Column("Pressure (kPa)", samples["PA"], "air_p", "kpa"),
        _Column("Aux 1 - U (m/s)", samples["U"], "u", "m_sec", instrument=_SONIC),
        _Column("Aux 2 - V (m/s)", samples["V"], "v", "m_sec", instrument=_SONIC),
        _Column("Aux 3 - W (m/s)", samples["W"], "w", "m_sec", instrument=_SONIC),
        _Column("Aux 4 - Ts (C)", samples["T_SONIC"], "ts", "celsius", instrument=_SONIC),
        _Column("Cooler Voltage (V)", 2.00013 + 1e-4 * jitter(3)),
        _Column("CO2 (umol/mol)", samples["CO2"], "co2", "ppm", "mole_fraction"),
        _Column("H2O (mmol/mol)", samples["H2O"], "h2o", "ppt", "mole_fraction"),
        _Column("Dew Point (C)", dew_point, "dew_point", "celsius"),
        _Column("H2O Sample", 43_000 + jitter(30)),
        _Column("H2O Reference", 36_000 + jitter(1)),
        _Column("CO2 Sample", 38_000 + jitter(10)),
        _Column("CO2 Reference", 37_000 + jitter(1)),
        _Column("CHK", checksum),
    ]


def _data(columns: list[_Column], start: dt.datetime, utc_offset: int) -> bytes:
    header = [
        ["Model:", "LI-7500A Open Path CO2/H2O Analyzer"],
        ["SN:", "simulated"],
        ["Instrument:", "simulated"],
        ["File Type:", "2"],
        ["Software Version:", "8.5.0"],
        ["Timestamp:", f"{start:%H:%M:%S}"],
        ["Timezone:", f"Etc/GMT{-utc_offset:+d}"],  # these zones count westward
        ["DATAH", *(column.name for column in columns)],
    ]
    fields = [
        number_text(values, digits=6, missing="-9999") if isinstance(values, np.ndarray) else values
        for values in (column.values for column in columns)
    ]
    return "".join("\t".join(line) + "\n" for line in header).encode() + rows_text(["DATA", *fields], "\t", "\n")


def _metadata(columns: list[_Column], interval: float, duration: float, height: float, canopy_height: float) -> bytes:
    together = {f"{way}_separation": 0 for way in ("northward", "eastward", "vertical")}
    sonic = {"manufacturer": "csi", "model": _SONIC, "height": height, "wformat": "uvw", "north_offset": 0}
    no_tube = {"tube_length": 0, "tube_diameter": 0, "tube_flowrate": 0}
    analyser = {"manufacturer": "licor", "model": _ANALYSER, **no_tube}
    sections: dict[str, Mapping[str, object]] = {
        "Site": {
            "site_name": "simulated",
            "altitude": 110,
            "latitude": 45,
            "longitude": 0,
            "canopy_height": canopy_height,
            "displacement_height": f"{0.67 * canopy_height:g}",
            "roughness_length": f"{0.1 * canopy_height:g}",
        },
        "Station": {"station_name": "simulated", "logger_id": "simulated"},
        "Timing": {"acquisition_frequency": 1 / interval, "file_duration": f"{duration / 60:g}"},
        "Instruments": _numbered("instr", [{**sonic, **together}, {**analyser, **together}]),
        "FileDescription": {
            "separator": "tab",
            "header_rows": 8,
            "data_label": "DATA",
            **_numbered("col", [_description(column) for column in columns]),
        },
    }
    lines = [";GHG_METADATA"]
    for section, entries in sections.items():
        lines += [f"[{section}]", *(f"{key}={value}" for key, value in entries.items()), ""]
    return "\n".join(lines).encode()


def _description(column: _Column) -> Mapping[str, object]:
    return {
        "variable": column.variable,
        "instrument": column.instrument,
        "measure_type": column.measure_type,
        "unit_in": column.unit,
        "conversion": "none",
        **{f"{bound}_timelag": 0 for bound in ("nom", "min", "max")},
    }


def _numbered(prefix: str, blocks: list[Mapping[str, object]]) -> dict[str, object]:
    return {f"{prefix}_{n}_{key}": value for n, block in enumerate(blocks, 1) for key, value in block.items()}
