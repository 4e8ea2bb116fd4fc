import io
import zipfile

import numpy as np
import pytest
from numpy.testing import assert_array_equal

from fluxkit.readers.registry import open_table

#: Variable, instrument, measure and unit of the columns after Seconds, Nanoseconds, Date and Time.
COLUMNS = [
    ("u", 1, "", "m_sec"),
    ("v", 1, "", "m_sec"),
    ("w", 1, "", "m_sec"),
    ("sos", 1, "", "m_sec"),
    ("co2", 2, "molar_density", "mmol_m3"),
    ("co2", 2, "mixing_ratio", "ppm"),
    ("h2o", 2, "molar_density", "mmol_m3"),
    ("cell_t", 2, "", "celsius"),
    ("int_p", 2, "", "kpa"),
    ("diag_72", 2, "", ""),
]


def ghg(analyser="li7200_1", count=20, **changes):
    """An archive whose clock, on UTC+2, starts at noon on 2001-09-09."""
    models = {1: "hs_50_1", 2: analyser}
    keys = {"site_name": "Meadow", "latitude": 50, "longitude": 10, "canopy_height": 0.5}
    keys |= {
        "acquisition_frequency": 20,
        "instr_1_model": models[1],
        "instr_1_height": 3,
        "instr_1_wref": "axis",
    }
    keys |= {
        "instr_2_model": analyser,
        "instr_2_northward_separation": 30,
        "instr_2_eastward_separation": -40,
    }
    keys |= {"instr_2_tube_length": 70, "instr_2_tube_diameter": 5, "instr_2_tube_flowrate": 15}
    for n, (variable, instrument, measure, unit) in enumerate(COLUMNS, 5):
        keys |= {f"col_{n}_variable": variable, f"col_{n}_instrument": models[instrument]}
        keys |= {f"col_{n}_measure_type": measure, f"col_{n}_unit_in": unit}
    lines = [
        "Model:\tLI-7200",
        "DATAH\tSeconds\tNanoseconds\tDate\tTime\t" + "\t".join(c[0] for c in COLUMNS),
    ]
    for i in range(count):
        second, ms = divmod(50 * i, 1000)
        time = f"{1_000_029_600 + second}\t{ms * 10**6}\t2001-09-09\t12:00:{second:02}:{ms:03}"
        lines.append(f"DATA\t{time}\t" + "\t".join(str(i + n / 100) for n in range(5, 15)))
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("x-biomet.data", "DATAH\tDATE\tTIME\tTA\nDATAU\t\t\tC\nDATA\t2001-09-09\t12:01:00:000\t9\n")
        archive.writestr("x.data", "\n".join(lines) + "\n")
        archive.writestr("x.metadata", "".join(f"{k}={v}\r\n" for k, v in (keys | changes).items()))
    return buffer.getvalue()


def test_stamps_are_the_wall_clock_and_columns_count_from_seconds(save, read):
    table, rows = read(save(ghg(), "x.ghg"), 7)
    assert_array_equal(rows.time, np.datetime64("2001-09-09T12:00") + np.arange(20) * np.timedelta64(50, "ms"))
    assert_array_equal(rows.values[7], np.arange(20) + 0.07)
    assert (table.stamp, table.interval, table.utc_offset, table.notes) == ("start", 0.05, 2, [])
    assert table.site == {"name": "Meadow", "latitude": 50, "longitude": 10, "canopy_height": 0.5}


def test_closed_path(save):
    lag = {"col_11_min_timelag": 0, "col_11_max_timelag": 2.5, "col_11_nom_timelag": 0.3}
    (sensor,) = open_table(save(ghg(**lag), "x.ghg")).sensors
    numbers = {name: entry["column"] for name, entry in sensor["columns"].items()}
    gases = {"CO2_MIXING_RATIO": 10, "H2O_DENSITY": 11, "T_CELL": 12, "PA_CELL": 13}
    assert numbers == {"U": 5, "V": 6, "W": 7, "SOUND_SPEED": 8} | gases
    assert (sensor["height"], sensor["sonic"]) == (3, {"model": "hs50", "alignment": "axis"})
    assert sensor["diagnostics"] == [{"column": 14, "preset": "li7200"}]
    assert sensor["analyser"] == [
        {
            "model": "li7200",
            "gases": ["CO2", "H2O"],
            "separation": 0.5,
            "vertical_separation": 0,
            "tube": {"length": 0.7, "diameter": 0.005, "flow": "15 L/min"},
            "lag": {"H2O": {"min": "0s", "max": "2.5s", "default": "0.3s"}},
        }
    ]


def test_open_path_uses_densities_and_has_no_tube(save):
    (sensor,) = open_table(save(ghg("li7500ds_1"), "x.ghg")).sensors
    assert list(sensor["columns"])[4:] == ["CO2_DENSITY", "H2O_DENSITY"]
    assert "tube" not in sensor["analyser"][0]


@pytest.mark.parametrize(
    "conversion",
    [
        {"conversion": "gain_offset", "a_value": 2, "b_value": -7},
        {"conversion": "zero_fullscale", "min_value": 1, "max_value": 6, "a_value": -5, "b_value": 5},
    ],
)
def test_voltages(save, conversion):
    keys = {f"col_5_{key}": value for key, value in conversion.items()}
    (sensor,) = open_table(save(ghg(col_5_unit_in="volt", col_5_unit_out="m_sec", **keys), "x.ghg")).sensors
    assert sensor["columns"]["U"] == {"column": 5, "units": "m/s", "scale": 2, "offset": -7}


def test_unsound_metadata_are_noted(save):
    table = open_table(save(ghg("generic_closed_path_1", displacement_height=2, latitude=500), "x.ghg"))
    assert not {"displacement_height", "latitude"} & set(table.site)
    assert table.sensors[0]["analyser"][0]["path"] == "closed"
    assert len(table.notes) == 3


def test_cut_archive_gives_its_first_rows(save, read):
    whole = ghg(count=1000)
    table, rows = read(save(whole[: len(whole) // 2], "x.ghg"), 7)
    assert len(rows.time) > 300
    assert_array_equal(rows.values[7], [float(str(i + 0.07)) for i in range(len(rows.time))])
    assert (table.sensors, len(table.notes)) == ([], 2)
