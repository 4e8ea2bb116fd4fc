"""A cut or damaged file gives its good records or a clear error, and never an invented value."""

import gzip
import io
import zipfile

import numpy as np
import pytest
from numpy.testing import assert_array_equal

from fluxkit.errors import UnreadableFileError
from fluxkit.readers.registry import open_table

START, STEP = np.datetime64("2024-06-01", "ns"), np.timedelta64(50, "ms")
HEADERS = {"csv": "time,a,b\n", "toa5": '"TOA5","s"\n"TIMESTAMP","a","b"\n"TS","m/s","C"\n"","Smp","Smp"\n'}


def logged(format, count=200):
    """A file's bytes, and the true values by row."""
    truth = np.random.default_rng(1).integers(-99_000, 99_000, (count, 2)) / 1000
    quote = '"' * (format == "toa5")
    times = np.datetime_as_string(START + STEP * np.arange(count), "ms")
    lines = (f"{quote}{t.replace('T', ' ')}{quote},{a:.3f},{b:.3f}\n" for t, (a, b) in zip(times, truth, strict=True))
    return (HEADERS[format] + "".join(lines)).encode(), truth


def pack(data, wrapping):
    if wrapping != "zip":
        return gzip.compress(data, mtime=0) if wrapping == "gzip" else data
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w") as archive:
        archive.writestr(zipfile.ZipInfo("t.dat"), data, zipfile.ZIP_DEFLATED)
    return buffer.getvalue()


def assert_nothing_invented(rows, truth):
    found = np.column_stack([rows.values[2], rows.values[3]])
    assert not ((rows.time - START) % STEP).any()
    assert (np.isnan(found) | (found == truth[(rows.time - START) // STEP])).all()


@pytest.mark.parametrize("wrapping", ["plain", "gzip", "zip"])
@pytest.mark.parametrize("format", HEADERS)
def test_cut_anywhere(save, read, format, wrapping):
    data, truth = logged(format)
    packed = pack(data, wrapping)
    for cut in [*range(1, 200, 3), *np.random.default_rng(2).integers(200, len(packed), 60)]:
        try:
            table, rows = read(save(packed[:cut]), 2, 3)
        except UnreadableFileError as error:
            assert cut < 200 and "could not be parsed" not in str(error)  # noqa: PT017, PT018
            continue
        assert_nothing_invented(rows, truth)
        if wrapping == "plain":
            assert len(rows.time) >= data[:cut].count(b"\n") - HEADERS[format].count("\n")
        elif len(rows.time) < len(truth):
            assert table.notes
            assert len(rows.time) >= 0.8 * len(truth) * (cut - 200) / len(packed)


@pytest.mark.parametrize("format", HEADERS)
def test_garbled_lines_are_counted_and_the_rest_kept(save, read, format):
    data, truth = logged(format)
    random = np.random.default_rng(3)
    for _ in range(80):
        lines = data.splitlines(keepends=True)
        hit = random.choice(len(truth), random.integers(1, 5), replace=False)
        for index in hit - len(truth):
            at = random.integers(len(lines[index]) - 1)
            junk = random.choice([b'"', b"\0\0x", b"\xff\xfe", b",,7", b"x"])
            lines[index] = lines[index][:at] + junk + lines[index][at + 1 :]
        _, rows = read(save(b"".join(lines)), 2, 3)
        assert_nothing_invented(rows, truth)
        assert len(rows.time) + rows.damaged_rows == len(truth)
        assert rows.damaged_rows <= len(hit)
        assert np.isnan(rows.values[2]).sum() + np.isnan(rows.values[3]).sum() == rows.damaged_values


@pytest.mark.parametrize("wrapping", ["gzip", "zip"])
def test_a_flipped_bit_in_an_archive_changes_no_number(save, read, wrapping):
    data, truth = logged("toa5")
    random = np.random.default_rng(4)
    for _ in range(100):
        packed = bytearray(pack(data, wrapping))
        packed[random.integers(len(packed))] ^= 1 << random.integers(8)
        try:
            _, rows = read(save(bytes(packed)), 2, 3)
        except UnreadableFileError:
            continue
        assert_nothing_invented(rows, truth)


@pytest.mark.parametrize(
    ("above", "last", "expected"),
    [
        ("1.25", "3.75", 3.75),
        ("1.25", "3.7", np.nan),
        ("125", "37", np.nan),
        ("125", '"37"', 37),
        ("1.2e-10", "3.7e-1", np.nan),
        ("1.2e-10", "3.75", np.nan),
    ],
)
def test_last_line_without_a_break(save, read, above, last, expected):
    table, rows = read(save(f"time,x\n2024-01-01 00:00,{above}\n2024-01-01 00:30,{last}"), "x")
    assert_array_equal(rows.values["x"], [float(above), expected])
    assert bool(table.notes) == bool(rows.damaged_values) == np.isnan(expected)


def test_stray_quotes_in_an_unread_column_swallow_no_rows(save, read):
    notes = ["a", '"b', "c", 'd"', "e"]
    _, rows = read(save("time,x,note\n" + "".join(f"2024-01-01 00:0{i},{i},{n}\n" for i, n in enumerate(notes))), "x")
    assert_array_equal(rows.values["x"], range(5))


def test_joined_files(save, read):
    data, truth = logged("toa5")
    _, rows = read(save(data + data), "a")
    assert_array_equal(rows.values["a"], np.tile(truth[:, 0], 2))
    assert rows.damaged_rows == 0

    table, rows = read(save(data + data.replace(b'"a","b"', b'"b","a"')), "a")
    assert_array_equal(rows.values["a"], truth[:, 0])
    assert rows.damaged_rows >= len(truth)
    assert "other columns" in table.notes[0]


@pytest.mark.parametrize("wrapping", ["plain", "gzip"])
def test_batches_are_bounded_and_lose_nothing(save, monkeypatch, wrapping):
    monkeypatch.setattr("fluxkit.readers.parsing.lines.BLOCK_BYTES", 1001)
    monkeypatch.setattr("fluxkit.readers.parsing.records.BATCH_BYTES", 5000)
    data, truth = logged("toa5", 2000)
    batches = list(open_table(save(pack(data.replace(b"\n", b"\r\n"), wrapping))).rows([2]))
    assert max(len(batch.time) for batch in batches) < 200
    assert_array_equal(np.concatenate([batch.values[2] for batch in batches]), truth[:, 1])


def test_a_long_run_of_zeros_costs_one_row(save, read):
    data, truth = logged("csv", 2000)
    _, rows = read(save(data[:50_000] + bytes(2**22) + data[50_000:]), 2, 3)
    assert_nothing_invented(rows, truth)
    assert (len(rows.time), rows.damaged_rows) == (1999, 1)
