"""Real files, against what pandas makes of them."""

import zipfile
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from fluxkit.readers.dataset import read_table

DATA = Path(__file__).parents[3] / "shared" / "data"
pytestmark = [
    pytest.mark.skipif(not DATA.is_dir(), reason="the field data in ../shared/data are absent"),
    pytest.mark.filterwarnings("ignore:.*the metadata's"),
]


def assert_same(data, frame, time):
    assert_array_equal(data.time, time.to_numpy("M8[ns]"))
    for name in frame.select_dtypes("number"):
        if data[name].dtype.kind == "f":
            expected = frame[name].replace([np.inf, -np.inf, -7999, -6999, -9999], np.nan)
            assert_allclose(data[name], expected, rtol=1e-12, atol=1e-300, err_msg=name)


@pytest.mark.parametrize("pattern", ["ec-usda/TOA5*1245.dat", "sr-polkovice/*_0000.dat.gz", "campbell/toa5/*"])
def test_toa5(pattern):
    for path in DATA.glob(pattern):
        frame = pd.read_csv(path, skiprows=[0, 2, 3], na_values="NAN")
        assert_same(read_table(path), frame, pd.to_datetime(frame.TIMESTAMP, format="ISO8601"))


def test_csv_with_an_unnamed_time_column():
    path = DATA / "ec-finse/2018-07-22T113000.csv.gz"
    frame = pd.read_csv(path, index_col=0)
    assert_same(read_table(path), frame, pd.to_datetime(frame.index, format="ISO8601"))


@pytest.mark.parametrize(("folder", "utc_offset"), [("ec-polkovice", -1), ("ec-thuenen", 1)])
def test_ghg(folder, utc_offset):
    path = min((DATA / folder).glob("*.ghg"))
    with zipfile.ZipFile(path) as archive, archive.open(f"{path.stem}.data") as file:
        frame = pd.read_csv(file, sep="\t", skiprows=7)
    data = read_table(path)
    assert_same(data, frame, pd.to_datetime(frame.Date + frame.Time, format="%Y-%m-%d%H:%M:%S:%f"))
    assert data.time.utc_offset == utc_offset


def test_a_year_in_parts(read):
    _, rows = read(DATA / "tables/Example_DETha98.txt", "NEE")
    assert_array_equal(rows.time, pd.date_range("1998-01-01 00:30", "1999-01-01", freq="30min"))
    assert_array_equal(rows.values["NEE"][:3], [-1.21, 1.72, np.nan])
