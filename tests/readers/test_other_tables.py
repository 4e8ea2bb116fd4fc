"""Array files, workbooks, NetCDF, and tables with agreed names."""

import datetime as dt
import zipfile

import numpy as np
import openpyxl
import pandas as pd
import pytest
import xarray as xr
from numpy.testing import assert_allclose, assert_array_equal

import fluxkit
from fluxkit import FluxkitError, FluxkitWarning, read_table
from tests.support import run, values, write_recipe

ARRAYS = "111,2023,94,2330,1.5,.427\r\n111,2023,94,2400,-6999,-.5\r\n112,2023,94,2400,12.6\r\n111,2023,95,30,3,1\r\n"


def stamps(*texts):
    return np.array(texts, "M8[ns]")


def stored(folder, files, **settings):
    summary = run(write_recipe(folder, {"table": {"files": str(files), **settings}}))
    return fluxkit.open_campaign(summary.store)["table"].load()


@pytest.mark.parametrize("delimiter", [",", ", ", ";", "\t"])
def test_interleaved_arrays(tmp_path, delimiter):
    (path := tmp_path / "cr10x.dat").write_text(ARRAYS.replace(",", delimiter))
    with pytest.warns(FluxkitWarning, match="array 111 was read, and not 112; set `array`"):
        table = read_table(path)
    assert_array_equal(table.time, stamps("2023-04-04T23:30", "2023-04-05T00:00", "2023-04-05T00:30"))
    assert_array_equal([table.column_5, table.column_6], [[1.5, np.nan, 3], [0.427, -0.5, 1]])
    assert_array_equal(read_table(path, array=112).column_5, [12.6])
    with pytest.raises(FluxkitError, match=r"no array 7; set `array` to one of \[111, 112\]"):
        read_table(path, array=7)


def test_an_array_without_years_asks_for_one(tmp_path):
    (path := tmp_path / "21x.dat").write_text("".join(f"105,94,1200,{s},{s / 10}\n" for s in range(0, 60, 10)))
    with pytest.raises(FluxkitError, match="default_year"):
        read_table(path)
    assert read_table(path, time={"default_year": 1990}).time.values[-1] == np.datetime64("1990-04-04T12:00:50")


@pytest.fixture
def workbook(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["Notes only"])
    sheet = book.create_sheet("Half hours")
    for row in (["A title"], [], ["Date", "Time", "Ta"], [None, None, "[C]"]):
        sheet.append(row)
    for minute, value in ((0, 1.25), (20, "#N/A"), (40, -3)):
        sheet.append([dt.datetime(2024, 2, 1), dt.time(12, minute), value])
    book.save(tmp_path / "book.xlsx")
    return book, tmp_path / "book.xlsx"


def test_a_workbook_with_one_sheet_of_data_needs_no_setting(workbook):
    table = read_table(workbook[1])
    assert_array_equal(table.Ta, [1.25, np.nan, -3])
    assert (table.Ta.units, table.time.values[1]) == ("[C]", np.datetime64("2024-02-01T12:20"))


def test_a_workbook_with_several_asks_which(workbook):
    book, path = workbook
    book.copy_worksheet(book["Half hours"])
    book.save(path)
    with pytest.raises(FluxkitError, match="set `sheet` to one of Half hours, Half hours Copy"):
        read_table(path)
    assert read_table(path, sheet="half hours").sizes["time"] == 3
    path.write_bytes(path.read_bytes()[:-700])
    with pytest.raises(FluxkitError, match=r"book\.xlsx"):
        read_table(path)


@pytest.mark.parametrize("format", ["NETCDF3_CLASSIC", "NETCDF4"])
def test_netcdf_with_bounds_zone_and_levels(tmp_path, format):
    time = ("time", np.arange(1, 401) * 30, {"units": "minutes since 2024-06-01 00:00:00 +02:00", "bounds": "edges"})
    data = xr.Dataset({"ta": (("level", "time"), np.tile([[280.0], [-9999.0]], 400), {"units": "K"})}, {"time": time})
    data["edges"] = (("time", "two"), np.stack([data.time - 30, data.time], axis=1))
    data.to_netcdf(path := tmp_path / "a.nc", format=format)
    table = read_table(path)
    assert (table.time.values[0], table.time.stamp) == (np.datetime64("2024-05-31T22:30"), "end")
    assert_array_equal([table["ta(1)"][0], table["ta(2)"][0]], [280, np.nan])
    path.write_bytes(path.read_bytes()[:-3000])
    with pytest.raises(FluxkitError, match=r"a\.nc"):
        read_table(path)


def test_ameriflux_needs_no_column_list(tmp_path):
    (tmp_path / "base.csv").write_text(
        "# Site: XX-Sim\nTIMESTAMP_START,TIMESTAMP_END,H,VPD_PI,G_1_1_1,G_2_1_1,TA_1_1_1,TA_1_2_1,WTD\n"
        "202406010000,202406010030,5,12,1,3,20,10,0\n202406010030,202406010100,-9999,12,1,3,20,10,0\n"
    )
    table = stored(tmp_path, "base.csv", sensors=[{"height": 4}])
    main = table.sel(height=4, sensor="main")
    assert_array_equal([main.H, main.VPD, main.TA], [[5, np.nan], [12, 12], [20, 20]])
    assert_array_equal(values(table.G)[0], [1, 3, np.nan])


def test_fluxnet_keeps_measured_fluxes_apart_from_filled_ones(tmp_path):
    (tmp_path / "a.csv").write_text(
        "TIMESTAMP_START,TIMESTAMP_END,TA_F,H_F_MDS,H_F_MDS_QC\n"
        "202406010000,202406010030,9,5,0\n202406010030,202406010100,9,6,1\n"
    )
    table = stored(tmp_path, "a.csv").squeeze()
    assert_array_equal([table.H, table.H_F, table.TA], [[5, np.nan], [5, 6], [9, 9]])


def periods(names, *rows):
    starts = pd.date_range("2024-06-01", periods=len(rows) + 1, freq="30min").strftime("%Y%m%d%H%M")
    lines = [f"{start},{end},{row}\n" for start, end, row in zip(starts, starts[1:], rows, strict=False)]
    return f"TIMESTAMP_START,TIMESTAMP_END,{names}\n{''.join(lines)}"


def test_fluxnet_marks_what_it_filled(tmp_path):
    names = "TA_F_MDS,TA_F_MDS_QC,TA_F,TA_F_QC,TS_F_MDS_1,TS_F_MDS_1_QC,NEE_VUT_REF,NEE_VUT_REF_QC,NEE_CUT_REF_QC"
    rows = ["8,0,8,0,4,1,-3,0,2,7", "5,3,9,2,4,0,-2,1,0,6"]
    (tmp_path / "a.csv").write_text(periods(f"{names},GPP_NT_CUT_REF", *rows))
    table = stored(tmp_path, "a.csv").squeeze()
    assert_array_equal([table.TA, table.TA_QC, table.TS_QC], [[8, 9], [0, 2], [1, 0]])
    assert_array_equal([table.NEE, table.NEE_QC, table.NEE_F_QC], [[-3, np.nan], [0, 1], [0, 1]])
    assert_array_equal([table.GPP, table.GPP_QC], [[7, 6], [2, 0]])


def test_filled_weather_without_its_marks_is_warned_of(tmp_path):
    (tmp_path / "a.csv").write_text(periods("TA_F,WS,H_F_MDS", "9,2,5", "9,2,6"))
    with pytest.warns(FluxkitWarning, match="no QC column for TA_F, so filled values"):
        read_table(tmp_path / "a.csv")


def test_a_real_fluxnet_table(shared, tmp_path):
    path = shared / "data/tables/FLX_CH-Cha_FLUXNET2015_FULLSET_HH.csv"
    theirs, ours = pd.read_csv(path, na_values=[-9999]), stored(tmp_path, path)
    sources = {"TA": "TA_F", "P": "P_F", "G": "G_F_MDS", "SWC": "SWC_F_MDS_1", "LE": "LE_F_MDS", "GPP": "NEE_VUT_REF"}
    for name, column in sources.items():
        assert_array_equal(values(ours[f"{name}_QC"]), theirs[f"{column}_QC"])


@pytest.mark.parametrize("suffix", ["_F", "_PI_F", "_F_PI", "_F_1_1_1", "_PI_F_1_1_1", "_PI_F_1_1_A", "_PI_F_1"])
def test_ameriflux_never_gives_a_filled_column_a_plain_name(tmp_path, suffix):
    (tmp_path / "base.csv").write_text(periods(f"TA{suffix},FC{suffix},H{suffix},H_1_2_1", "9,1,5,5", "8,2,6,-9999"))
    table = stored(tmp_path, "base.csv").squeeze()
    assert not {"TA", "FC"} & set(table)
    assert_array_equal([table.TA_F, table.FC_F, table.H_F, table.H], [[9, 8], [1, 2], [5, 6], [5, np.nan]])


def test_eddypros_fluxnet_table_has_a_signed_tau_and_densities_by_mass(tmp_path):
    (tmp_path / "a.csv").write_text(periods("TAU,VAPOR_DENSITY,DRYAIR_DENSITY", "-0.5,0.012,1.1", "0.25,0.012,1.1"))
    table = stored(tmp_path, "a.csv").squeeze()
    assert_array_equal(table.TAU, [0.5, 0.25])
    assert not {"VAPOR_DENSITY", "DRYAIR_DENSITY"} & set(table)


def test_the_biomet_table_in_a_ghg(tmp_path):
    rows = "".join(f"DATA\t2024-06-01\t00:0{m}:00:000\t{20 + m}\t300\t0\t7\n" for m in (1, 2, 3))
    with zipfile.ZipFile(tmp_path / "a.ghg", "w") as archive:
        archive.writestr("a.data", "not this one")
        names = "DATAH\tDATE\tTIME\tTA_1_1_1(C)\tRN_1_1_1(W/m^2)\tVIN_1_1_1(V)\tCHK\n"
        archive.writestr("a-biomet.data", f"Instrument:\tsimulated\n{names}{rows}")
    table = stored(tmp_path, "a.ghg", format="biomet").squeeze()
    assert table.time.values[0] == np.datetime64("2024-06-01T00:00")
    assert_array_equal([table.TA, table.NETRAD], [[21, 22, 23], [300] * 3])


def test_a_real_eddypro_table(shared, tmp_path):
    path = shared / "data/tables/eddypro_CH-FRU_full_output.csv"
    theirs = pd.read_csv(path, skiprows=[0, 2], na_values=[-9999])
    starts = pd.to_datetime(theirs.date + " " + theirs.time) - pd.Timedelta("30min")
    ours = stored(tmp_path, path).sel(time=starts.to_numpy())
    assert_allclose(values(ours.FC), theirs.co2_flux, rtol=1e-6)
    assert_allclose(values(ours.VPD), theirs.VPD / 100, rtol=1e-6)
    assert_array_equal(values(ours.H_SSITC_TEST), theirs.qc_H)
