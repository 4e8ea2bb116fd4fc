import numpy as np
import pytest
from numpy.testing import assert_array_equal

from fluxkit.errors import SettingNeededError, UnreadableFileError


def stamps(*texts):
    return np.array(texts, "M8[ns]")


@pytest.mark.parametrize(
    ("names", "fields", "time", "expected"),
    [
        ("time", "2024-02-29T13:05", {}, "2024-02-29T13:05"),
        ("time", "2023-12-31 24:00:00", {}, "2024-01-01"),
        ("time", "2024/2/9 3:05:07.123456789", {}, "2024-02-09T03:05:07.123456789"),
        ("time", "29.02.2024 13:05", {}, "2024-02-29T13:05"),
        ("time", "2/29/2024 1:05 PM", {}, "2024-02-29T13:05"),
        ("time", "2/29/2024 12:05 AM", {}, "2024-02-29T00:05"),
        ("time", "01/02/24 13:05", {"day_first": True}, "2024-02-01T13:05"),
        ("time", "01/02/2024 13:05", {"day_first": False}, "2024-01-02T13:05"),
        ("time", "29-Feb-2024 13:05", {}, "2024-02-29T13:05"),
        ("time", '"February 29, 2024 13:05"', {}, "2024-02-29T13:05"),
        ("TIMESTAMP", "202402291305", {}, "2024-02-29T13:05"),
        ("TIMESTAMP", "20240229130507.05", {}, "2024-02-29T13:05:07.05"),
        ("t", "24-060 13h05", {"format": "%y-%j %Hh%M"}, "2024-02-29T13:05"),
        ("t", "1000000000.05", {"column": "t", "format": "unix"}, "2001-09-09T01:46:40.05"),
        ("time", "45292.020833333", {"format": "excel"}, "2024-01-01T00:30"),
        ("Date,Time", "2024-02-29,13:05:07:050", {}, "2024-02-29T13:05:07.05"),
        ("Date,HH,MM", "2024-02-29,13,5", {}, "2024-02-29T13:05"),
        ("d,h,m", "2024-02-29 00:00:00,24,0", {"date": "d", "hour": "h", "minute": "m"}, "2024-03-01"),
        ("Year,Month,Day,Hour,Min,Sec", "2024,2,29,13,5,7.05", {}, "2024-02-29T13:05:07.05"),
        ("Year,DoY,Hour", "1998,1,0.5", {}, "1998-01-01T00:30"),
        ("Year,DoY,Hour", "1998,366,0", {}, "1999-01-01"),
        ("Year,DoY", "2024,60.75", {}, "2024-02-29T18:00"),
        ("a,b", "60,2400", {"day_of_year": 1, "hhmm": 2, "default_year": 2024}, "2024-03-01"),
        ("a,b,c", "99,60,30", {"year": 1, "day_of_year": 2, "hhmm": 3}, "1999-03-01T00:30"),
    ],
)
def test_spellings(save, read, names, fields, time, expected):
    _, rows = read(save(f"{names},x\n{fields},1.5\n"), "x", time=time)
    assert_array_equal(rows.time, stamps(expected))
    assert_array_equal(rows.values["x"], [1.5])


@pytest.mark.parametrize(
    ("text", "setting"),
    [
        ("time,x\n01/02/2024 00:00,1\n02/02/2024 00:00,2\n", "time.day_first"),
        ("time,x\n24-02-13 00:00,1\n", "time.format"),
        ("time,x\n45292.5,1\n", "time.format"),
        ("a,b\n1,2\n", "time.from_name"),
        ("local,utc,x\n2024-01-01 01:00,2024-01-01 00:00,1\n", "time.column"),
        ("doy,hour,x\n5,1,2\n", "time.default_year"),
        ("year,doy,hour,x\n2024,5,1430,2\n", "time.hhmm"),
        ("date,h,x\n" + "2024-01-01,1,2\n" * 4, "time.hour"),
        ("year,doy,h,x\n" + "2024,1,1,2\n" * 4, "time.hour"),
    ],
)
def test_doubt_names_the_setting(save, read, text, setting):
    with pytest.raises(SettingNeededError, match=f"`{setting}`"):
        read(save(text))


def test_order_of_day_and_month_is_proved_from_the_whole_file(save, read):
    truth = np.arange("2024-03-01", "2024-03-14", dtype="M8[m]")
    path = save("time,x\n" + "".join(f"{moment:%d/%m/%Y %H:%M},1\n" for moment in truth.tolist()))
    assert_array_equal(read(path)[1].time, truth)
    with pytest.raises(SettingNeededError, match="set it to true"):
        read(path, time={"day_first": False})


@pytest.mark.parametrize("bad", ["2023-02-29 00:00", "2023-01-01 24:30", "2023-01-01 00:61", "2612-01-01 00:00", ""])
def test_impossible_stamps_are_counted(save, read, bad):
    _, rows = read(save(f"time,x\n2023-01-01 00:00,1\n{bad},2\n2023-01-01 01:00,3\n"), "x")
    assert_array_equal(rows.values["x"], [1, 3])
    assert rows.damaged_rows == 1


@pytest.mark.parametrize("extra", ["", "damaged\n"], ids=["fast", "tolerant"])
def test_zones_are_brought_to_the_first(save, read, extra):
    table, rows = read(save("time,x\n2024-03-31T01:30+01:00,1\n2024-03-31T03:00+02:00,2\n" + extra))
    assert table.utc_offset == 1
    assert_array_equal(rows.time, stamps("2024-03-31T01:30", "2024-03-31T02:00"))


def test_names_say_what_a_stamp_marks(save, read):
    path = save("TIMESTAMP_START,TIMESTAMP_END,x\n202401010000,202401010030,1\n")
    for time, stamp, expected in [({}, "start", "2024-01-01"), ({"stamp": "end"}, "end", "2024-01-01T00:30")]:
        table, rows = read(path, time=time)
        assert (table.stamp, rows.time[0]) == (stamp, stamps(expected)[0])


@pytest.mark.parametrize(("stamp", "first"), [(None, 0), ("start", 0), ("middle", -150), ("end", -300)])
def test_time_from_the_name(save, read, stamp, first):
    time = {"from_name": "G%j%H%M", "default_year": 2015, "stamp": stamp}
    table, rows = read(save("+0.1,2,,\n,,,\n0.3\n-0.4,5,,\n", "G1040230.RAW"), 1, time=time, interval="10Hz")
    milliseconds = first + np.array([0, 100, 300], "m8[ms]")
    assert_array_equal(rows.time, np.datetime64("2015-04-14T02:30") + milliseconds)
    assert_array_equal(rows.values[1], [0.1, np.nan, -0.4])
    assert (table.stamp, rows.damaged_rows) == (stamp or "start", 1)


def test_time_from_the_name_needs_an_interval_and_a_match(save, read):
    with pytest.raises(SettingNeededError, match="`interval`"):
        read(save("1,2\n", "20240101.csv"), time={"from_name": "%Y%m%d"})
    with pytest.raises(UnreadableFileError, match="name holds no time"):
        read(save("1,2\n", "202401011230.csv"), time={"from_name": "%Y%m%d"}, interval="1s")


@pytest.mark.parametrize("first", [",", "NA,NA", "NAN,NAN", "-9999,-9999"])
def test_a_first_row_without_values_keeps_its_place(save, read, first):
    path = save(f"{first}\n1.5,2\n2.5,3\n", "20240101.csv")
    _, rows = read(path, 1, time={"from_name": "%Y%m%d"}, interval="1s")
    assert_array_equal(rows.values[1], [np.nan, 1.5, 2.5])
