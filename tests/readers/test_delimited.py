"""An ordinary table, saved in many ways, always gives the same numbers."""

import gzip
import io
import re
import zipfile

import numpy as np
import pytest
from numpy.testing import assert_array_equal

from fluxkit.errors import FluxkitError, RecipeError, SettingNeededError, UnreadableFileError
from fluxkit.readers.dataset import read_table
from fluxkit.readers.options import ReadOptions
from fluxkit.readers.registry import open_table

pytestmark = pytest.mark.filterwarnings("error")

TIMES = np.array(["2024-06-13T00:00:00", "2024-06-13T00:00:00.05", "2024-06-13T00:00:00.1"], "M8[ns]")
BODY = "2024-06-13 00:00:00,1.25,-20.5\n2024-06-13 00:00:00.05,-0.5,21\n2024-06-13 00:00:00.1,3,22.75\n"
CSV = "time,u,T\n,m/s,°C\n" + BODY
TOA5 = (
    '"TOA5","site","CR3000","1","OS","CPU:ec.CR3","2","fast"\n"TIMESTAMP","u","T"\n"TS","m/s","°C"\n"","Smp","Smp"\n'
    + re.sub(r"(?m)^([^,]+)", r'"\1"', BODY)
)


def zipped(files, method=zipfile.ZIP_DEFLATED):
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w", method) as archive:
        for name, text in files.items():
            archive.writestr(name, text)
    return buffer.getvalue()


SAVED = {
    "clean": lambda text: text,
    "bom": lambda text: text.encode("utf-8-sig"),
    "utf16": lambda text: text.encode("utf-16"),
    "utf16 without a mark": lambda text: text.encode("utf-16-be"),
    "cp1252": lambda text: text.encode("cp1252"),
    "crlf": lambda text: text.replace("\n", "\r\n"),
    "cr": lambda text: text.replace("\n", "\r"),
    "blank rows": lambda text: text.replace("\n", "\n\n"),
    "empty rows": lambda text: text + ",,\n,,\n",
    "tabs": lambda text: text.replace(",", "\t"),
    "decimal commas": lambda text: text.replace(",", ";").replace(".", ","),
    "spaces": lambda text: text.replace(",", " , "),
    "trailing delimiters": lambda text: text.replace("\n", ",,\n"),
    "title": lambda text: "Tower 3, June, as exported\n\n" + text,
    "comments": lambda text: "# a, b, c\n" + text + "# end\n",
    "padding": lambda text: text + "\0" * 5000,
    "gzip": lambda text: gzip.compress(text.encode()),
    "appended gzip": lambda text: gzip.compress(text[:60].encode()) + gzip.compress(text[60:].encode()),
    "zip": lambda text: zipped({"a/t.dat": text, "README.txt": "hello", "__MACOSX/._t.dat": "x"}),
    "stored zip": lambda text: zipped({"t.dat": text}, zipfile.ZIP_STORED),
}


@pytest.mark.parametrize("way", SAVED)
@pytest.mark.parametrize("text", [CSV, TOA5], ids=["csv", "toa5"])
def test_saved_another_way(save, text, way):
    data = read_table(save(SAVED[way](text)))
    assert list(data) == ["u", "T"]
    assert_array_equal(data.time, TIMES)
    assert_array_equal(data["u"], [1.25, -0.5, 3])
    assert_array_equal(data["T"], [-20.5, 21, 22.75])
    assert (data["u"].units, data["T"].units) == ("m/s", "°C")


def test_campbell_stamps_mark_the_end(save):
    toaci1 = '"TOACI1","site","t"\n"TMSTAMP","u","T"\n' + BODY
    for text, format in [(TOA5, "toa5"), (toaci1, "toaci1")]:
        table = open_table(save(text))
        assert (table.format, table.stamp) == (format, "end")
    assert_array_equal(read_table(save(toaci1)).time, TIMES)
    assert open_table(save(CSV)).stamp is None


@pytest.mark.parametrize(
    ("header", "names", "units"),
    [
        (",u,T\n", ["", "u", "T"], None),
        ("", ["", "", ""], None),
        ("# time,u,T\n", ["time", "u", "T"], None),
        ("time,0.5,2\n", ["time", "0.5", "2"], None),
        ("time,u [m/s],T(2)\n", ["time", "u [m/s]", "T(2)"], "m/s"),
        ("Latitude,49.3,\nMade,2024-07-01,\ntime,u,T\n", ["time", "u", "T"], None),
        ("info,wind,\ntime,u,T\n,[m+1s-1],[K]\nWhen,Wind speed,Air\n", ["time", "u", "T"], "[m+1s-1]"),
        ("time,u,T\nWhen,Wind speed,Air\n", ["time", "u", "T"], None),
    ],
)
def test_header_rows(save, read, header, names, units):
    table, rows = read(save(header + BODY), 2)
    assert [column.name for column in table.columns] == names
    assert table.columns[1].units == units
    assert_array_equal(rows.values[2], [1.25, -0.5, 3])
    assert rows.damaged_rows == 0


def test_aligned_with_blanks(save):
    data = read_table(save("year  doy  hhmm     T\n2024   32    30   1.5\n2024   32   100  -2.5\n"))
    assert_array_equal(data.time, np.array(["2024-02-01T00:30", "2024-02-01T01:00"], "M8[ns]"))
    assert_array_equal(data["T"], [1.5, -2.5])


def test_missing_values_are_not_damage(save):
    fields = ["1.5", '"NAN"', "", "-9999", "-6999.0", "NA", '"INF"', "999", "gap"]
    text = "time,x\n" + "".join(f"2024-01-01 00:0{i},{field}\n" for i, field in enumerate(fields))
    assert_array_equal(read_table(save(text), missing=[999, "gap"])["x"], [1.5] + [np.nan] * 8)


def test_a_comma_that_may_mark_thousands_is_never_guessed(save):
    path = save("time\tp\n2024-01-01 00:00\t1,013\n2024-01-01 00:30\t1,014\n")
    with pytest.raises(SettingNeededError, match="`decimal`"):
        read_table(path)
    assert_array_equal(read_table(path, decimal=",")["p"], [1.013, 1.014])
    assert_array_equal(read_table(path, decimal=".")["p"], [1013, 1014])


def test_decimal_commas_that_first_appear_late(save):
    text = "time;rain\n" + "2024-01-01 00:00;0\n" * 9000 + "2024-01-01 00:30;0,2\n"
    assert read_table(save(text))["rain"][-1] == 0.2


def test_text_columns_and_declared_encoding(save):
    path = save("time,výška,místo\n2024-01-01 00:00,2,Třeboň\n".encode("cp1250"))
    data = read_table(path, encoding="cp1250")
    assert (data["výška"].item(), data["místo"].item()) == (2, "Třeboň")


def test_zip_of_several_tables(save):
    path = save(zipped({"fast.csv": CSV, "slow.csv": "time,x\n2024-01-01 00:00,7\n"}))
    with pytest.raises(SettingNeededError, match=r'`member` to one of "fast\.csv", "slow\.csv"'):
        open_table(path)
    assert read_table(path, member="slow*")["x"].item() == 7


def test_position(save):
    table = open_table(save("time,CO2,co2,Air T,x,x\n2024-01-01 00:00,1,2,3,4,5\n"))
    assert [table.position(name) for name in ("co2", "CO2", " air  t", 6, "6")] == [2, 1, 3, 5, 5]
    for reference, remedy in [
        ("AirTC", 'did you mean "Air T"'),
        ("x", "5 or 6"),
        (0, "1 to 6"),
        (7, "1 to 6"),
    ]:
        with pytest.raises(FluxkitError, match=remedy):
            table.position(reference)


@pytest.mark.parametrize(
    ("options", "remedy"),
    [
        ({"delimeter": ";"}, 'did you mean "delimiter"'),
        ({"format": "toa"}, 'did you mean "toa5"'),
        ({"encoding": "hex"}, "not a text encoding"),
        ({"time": {"format": "%Q"}}, "not a time code"),
        ({"time": {"from_name": "%j", "column": 1}}, "do not go together"),
    ],
)
def test_wrong_options(save, options, remedy):
    with pytest.raises(RecipeError, match=remedy):
        read_table(save(CSV), **options)


UNREADABLE = {
    "is empty": lambda: b"",
    "not in a known format": lambda: np.random.default_rng(0).bytes(5000),
    "no rows of numbers": lambda: "Dear colleague,\nthe data follow tomorrow.\n",
    "no records": lambda: TOA5[: TOA5.index('"2024')],
    "names 3 columns but its rows have 4": lambda: "time,a,b\n2024-01-01 00:00,1,2,3\n",
    "line longer than the limit": lambda: b"1" * 2**22,
    "more than the limit of 10000": lambda: "1," * 20_000 + "\n",
    "compressed data are corrupt": lambda: gzip.compress(CSV.encode())[:-8] + bytes(8),
}


@pytest.mark.parametrize("cause", UNREADABLE)
def test_unreadable(save, cause):
    with pytest.raises(UnreadableFileError, match=rf"table\.csv: .*{cause}.*; "):
        read_table(save(UNREADABLE[cause]()))


def test_unpacked_size_is_limited(save, monkeypatch):
    monkeypatch.setattr("fluxkit.readers.parsing.limits.unpacked_bytes", lambda packed: 100_000)
    for content in gzip.compress(BODY.encode() * 5000), zipped({"t.csv": BODY * 5000}):
        with pytest.raises(UnreadableFileError, match="unpacks to more than"):
            read_table(save(content))


def test_operating_system_errors(save, tmp_path):
    for path in tmp_path, tmp_path / "absent.csv":
        with pytest.raises(UnreadableFileError, match=path.name):
            open_table(path)
    table = open_table(save(CSV), ReadOptions())
    table.path.unlink()
    with pytest.raises(UnreadableFileError, match=r"table\.csv"):
        list(table.rows([1]))


def test_toa5_with_an_edited_header(save):
    logger, names, units, _, *records = TOA5.splitlines(keepends=True)
    for header in [logger, "Checked in July,,\n,,\n", names, units], [logger, names]:
        assert_array_equal(read_table(save("".join(header + records)))["u"], [1.25, -0.5, 3])
