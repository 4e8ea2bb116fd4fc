"""Simulated Parquet files, as pandas, Arrow and R write them."""

import datetime as dt
import gzip
import zipfile
from decimal import Decimal

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from numpy.testing import assert_array_equal

import fluxkit
from fluxkit import FluxkitError, read_table
from fluxkit.errors import collected_warnings
from fluxkit.readers.formats import parquet
from fluxkit.readers.registry import open_table
from tests.support import run, values, write_recipe

TIME = pd.date_range("2024-06-13 22:00", periods=8, freq="30min")
AIR = np.arange(8.0) + 0.1


@pytest.fixture
def path(tmp_path):
    return tmp_path / "a.parquet"


@pytest.mark.parametrize(
    ("columns", "time"),
    [
        ({"when": TIME.as_unit("ms")}, {}),
        ({"when": TIME.astype(str)}, {}),
        ({"when": pd.Categorical(TIME.strftime("%d.%m.%Y %H:%M"))}, {}),
        ({"when": TIME.strftime("%y-%j %Hh%M")}, {"format": "%y-%j %Hh%M"}),
        ({"TIMESTAMP": TIME.strftime("%Y%m%d%H%M").astype(float)}, {}),
        ({"t": TIME.as_unit("ms").asi8}, {"column": "t", "format": "unix_ms"}),
        ({"date": TIME.date, "clock": TIME.time}, {}),
        ({"date": TIME.normalize(), "clock": TIME - TIME.normalize()}, {}),
        ({"Year": TIME.year, "DoY": TIME.day_of_year, "Hour": TIME.hour + TIME.minute / 60}, {}),
        ({"start": TIME, "end": TIME + TIME.freq}, {"column": "start"}),
    ],
)
def test_time_in_any_form(path, columns, time):
    pd.DataFrame({"air": AIR} | columns).to_parquet(path)
    data = read_table(path, time=time)
    assert_array_equal(data.time, TIME)
    assert_array_equal(data.air, AIR)


def test_the_index_is_the_time_and_column_one(path):
    pd.DataFrame({"air": AIR, "saved": TIME + pd.Timedelta("1D")}, TIME).to_parquet(path)
    assert [column.name for column in open_table(path).columns] == ["time", "air", "saved"]
    assert_array_equal(read_table(path).time, TIME)


def test_time_from_the_name_runs_on_across_batches(tmp_path, monkeypatch):
    monkeypatch.setattr(parquet, "_VALUES_PER_BATCH", 3)
    pd.DataFrame({"air": AIR}).to_parquet(path := tmp_path / "202406132200.parquet", row_group_size=5)
    assert_array_equal(read_table(path, interval="30min", time={"from_name": "%Y%m%d%H%M"}).time, TIME)


def test_a_large_row_group_comes_in_bounded_batches(path, monkeypatch):
    monkeypatch.setattr(parquet, "_VALUES_PER_BATCH", 6)
    pd.DataFrame({"air": AIR}, TIME).to_parquet(path)
    assert [len(rows.time) for rows in open_table(path).rows([1])] == [3, 3, 2]


@pytest.mark.parametrize(
    ("zone", "offset"), [("UTC", None), ("Europe/Berlin", None), ("Europe/Berlin", 1), ("-06:00", None)]
)
def test_a_zone_reaches_the_store(path, zone, offset):
    pd.DataFrame({"air (°F)": AIR * 1.8 + 32}, TIME.tz_localize("UTC").tz_convert(zone)).to_parquet(path)
    stream = {"files": path.name, "time": {"stamp": "start", "utc_offset": offset}}
    stream["sensors"] = [{"height": 2, "columns": {"TA": "air (°F)"}}]
    run(write_recipe(path.parent, {"data": stream}, site={"utc_offset": 3}))
    stored = fluxkit.open_campaign(path.parent / "out/campaign.zarr")["data"]
    assert values(stored.TA.sel(time=TIME)) == pytest.approx(AIR, rel=1e-5)


def test_units_from_metadata_attrs_and_names(path):
    frame = pd.DataFrame({"a [K]": AIR, "b": AIR, "c [mm]": AIR, "u": AIR, "u.10m": -AIR}, TIME)
    frame.attrs["units"] = {"b": "kPa"}
    frame.to_parquet(path)
    table = pq.read_table(path)
    schema = table.schema.set(0, table.schema.field(0).with_metadata({"units": "degC", "positive": "up"}))
    pq.write_table(table.cast(schema), path)
    data = read_table(path)
    assert [one.attrs for one in data.values()][:3] == [
        {"units": "degC", "positive": "up"},
        {"units": "kPa"},
        {"units": "mm"},
    ]
    assert_array_equal([data["u"], data["u.10m"]], [AIR, -AIR])


def test_nulls_codes_and_every_kind_of_number(path):
    columns = {
        "time": pa.array([*TIME[:3], None, dt.datetime(1, 1, 1)], pa.timestamp("us")),
        "whole": pa.array([1, None, -9999, 0, 0], pa.int16()),
        "single": pa.array([1, np.inf, -9999.9, 0, 0], pa.float32()),
        "decimal": pa.array([Decimal("1.0"), None, Decimal("77.0"), None, None]),
        "truth": [True, None, None, False, False],
        "text": ["1", "NA", "oops", "0", "0"],
        "lists": [[1]] * 5,
    }
    pq.write_table(pa.table(columns), path)
    with collected_warnings() as said:
        data = read_table(path, missing=77)
    assert_array_equal(data.to_array(), [[1, np.nan, np.nan]] * 5)
    assert all(words in " ".join(said) for words in ("2 damaged rows", "1 unreadable value", "lists"))


def test_gzipped_and_zipped(path):
    pd.DataFrame({"air": AIR}, TIME).to_parquet(path)
    path.with_suffix(".gz").write_bytes(gzip.compress(path.read_bytes()))
    with zipfile.ZipFile(path.with_suffix(".zip"), "w", zipfile.ZIP_DEFLATED) as archive:
        archive.write(path, path.name)
    for suffix in (".gz", ".zip"):
        assert_array_equal(read_table(path.with_suffix(suffix)).air, AIR)


def test_damaged_and_empty_files_are_refused(path):
    table = pa.table({"time": TIME, "air": AIR})
    pq.write_table(table, path, compression="none", use_dictionary=False, write_page_checksum=True)
    whole = path.read_bytes()
    for damaged in (whole[:-20], whole.replace(AIR[3].tobytes(), AIR[4].tobytes())):
        path.write_bytes(damaged)
        with pytest.raises(FluxkitError, match=r"a\.parquet: is not a whole and sound Parquet"):
            read_table(path)
    pq.write_table(table[:0], path)
    with pytest.raises(FluxkitError, match="no records"):
        read_table(path)


def test_text_that_starts_like_parquet_is_text(save):
    assert read_table(save("PAR1,time\n5,2024-06-01 00:00\n6,2024-06-01 00:30\n")).format == "csv"
