import configparser
import zipfile

import numpy as np
import pandas as pd
import pytest

from fluxkit.synthetic import Conditions, simulate_period, write_ghg, write_toa5
from fluxkit.synthetic.text import number_text


@pytest.mark.parametrize("digits", [6, 7])
def test_numbers_are_spelt_as_printf_does(digits):
    rng = np.random.default_rng(0)
    numbers = [*rng.normal(size=5000) * 10.0 ** rng.integers(-9, 10, 5000), 0, 1e-4, 9_999_999.6, 9.9999999]
    assert number_text(numbers, digits, "").to_pylist() == [f"{number:.{digits}G}" for number in numbers]


def test_toa5_bytes(tmp_path):
    times = ["2024-06-01T00:00:09.95", "2024-06-01T00:00:10", "2024-06-01T00:00:10.1"]
    columns = {"Ux": ("m/s", [1.23456789, np.nan, -2.0]), "diag": ("", [0, 61503, -1])}
    path = write_toa5(tmp_path / "a.dat", times, columns, first_record=7)
    environment, *lines = path.read_bytes().split(b"\r\n")
    assert environment.startswith(b'"TOA5","simulated",')
    assert lines == [
        b'"TIMESTAMP","RECORD","Ux","diag"',
        b'"TS","RN","m/s",""',
        b'"","","Smp","Smp"',
        b'"2024-06-01 00:00:09.95",7,1.234568,0',
        b'"2024-06-01 00:00:10",8,"NAN",61503',
        b'"2024-06-01 00:00:10.1",9,-2,-1',
        b"",
    ]


def test_toa5_refuses_a_column_of_another_length(tmp_path):
    with pytest.raises(ValueError, match='"Ux" has 2 values for 1 times'):
        write_toa5(tmp_path / "a.dat", ["2024-06-01"], {"Ux": ("m/s", [1, 2])})


def test_ghg_reads_back_by_its_own_metadata(tmp_path):
    samples = simulate_period(Conditions(), 1200, 0.05, np.random.default_rng(0))
    path = write_ghg(tmp_path / "a.ghg", "2017-05-22T10:00", samples, utc_offset=1)
    metadata = configparser.ConfigParser()
    with zipfile.ZipFile(path) as archive:
        metadata.read_string(archive.read("a.metadata").decode())
        assert b"Timezone:\tEtc/GMT-1\n" in archive.read("a.data")
        table = pd.read_csv(archive.open("a.data"), sep="\t", skiprows=7, index_col="DATAH")

    assert table.shape == (1200, 25)
    assert table.iloc[1][["Date", "Time"]].tolist() == ["2017-05-22", "10:00:00:050"]
    assert table.Seconds.iloc[1] == pd.Timestamp("2017-05-22T09:00Z").timestamp()
    assert table.Nanoseconds.iloc[1] == 50_000_000
    assert metadata["Timing"].getfloat("acquisition_frequency") == 20
    described = metadata["FileDescription"]
    columns = {
        (described[f"col_{n}_variable"], described[f"col_{n}_unit_in"]): table[name] for n, name in enumerate(table, 1)
    }
    expected = {
        ("w", "m_sec"): "W",
        ("ts", "celsius"): "T_SONIC",
        ("co2", "mmol_m3"): "CO2_DENSITY",
        ("h2o", "ppt"): "H2O",
    }
    for key, name in expected.items():
        np.testing.assert_allclose(columns[key], samples[name], rtol=5e-6)

    # A real half-hour of 36 000 rows holds 7.5 MB, and 2.2 MB when deflated.
    assert archive.getinfo("a.data").file_size * 30 == pytest.approx(7.5e6, rel=0.1)
    assert archive.getinfo("a.data").compress_size * 30 == pytest.approx(2.2e6, rel=0.15)
