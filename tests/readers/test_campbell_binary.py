import contextlib
import gzip
import struct

import numpy as np
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st
from numpy.testing import assert_array_equal

from fluxkit import FluxkitError, FluxkitWarning, read_table
from fluxkit.readers.formats import campbell_binary
from tests.readers.binary_files import STAMP, START, frame, framed_header, header, tob1, tob3

STEP = np.timedelta64(50, "ms")
VALUES = np.arange(40) + 0.5
FILES = {"tob1": tob1(VALUES), "tob2": tob3({"U": ("m/s", VALUES)}, version=2), "tob3": tob3({"U": ("m/s", VALUES)})}


@pytest.fixture
def read(tmp_path):
    def read(content, **options):
        (tmp_path / "0601_1200.dat").write_bytes(content)
        return read_table(tmp_path / "0601_1200.dat", **options)

    return read


def floats(*values):
    return np.array(values, ">f4").tobytes()


@pytest.mark.parametrize("kind", FILES)
@pytest.mark.parametrize("pack", [bytes, gzip.compress])
def test_stamps_and_values_in_batches_of_any_size(read, kind, pack, monkeypatch):
    monkeypatch.setattr(campbell_binary, "_BATCH_BYTES", 100)
    table = read(pack(FILES[kind]))
    assert (table.format, table.U.units, table.time.stamp) == (kind, "m/s", "end")
    assert_array_equal(table.U, VALUES)
    assert_array_equal(table.time, START + np.arange(40) * STEP)


@pytest.mark.parametrize(
    ("kind", "stored", "value"),
    [
        ("FP2", b"\x44\xd2", 12.34),
        ("FP2", b"\xe0\x07", -0.007),
        ("FP2", b"\x9f\xfe", np.nan),
        ("IEEE4", struct.pack("<f", 1.5), 1.5),
        ("IEEE4B", b"\xff\xff\xff\xff", np.nan),
        ("IEEE8B", struct.pack(">d", 0.1), 0.1),
        ("IEEE8", struct.pack(">d", 1.5), 1.5),
        ("IEEE8", struct.pack("<d", 1.5), 1.5),
        ("UINT2", b"\x01\x02", 258),
        ("UINT4", b"\x00\x00\x01\x02", 258),
        ("INT4", b"\xff\xff\xff\xfe", -2),
        ("LONG", b"\xfe\xff\xff\xff", -2),
        ("ULONG", b"\x02\x01\x00\x00", 258),
        ("BOOL", b"\xff", -1),
        ("BOOL4", b"\0\0\0\0", 0),
        ("BOOL8", b"\xff", 11111111),
        ("ASCII(6)", b"ab\0old", "ab"),
        ("SecNano", struct.pack("<II", 86_400, 5_000_000), "1990-01-02T00:00:00.005"),
    ],
)
def test_every_field_type(read, kind, stored, value):
    assert_array_equal(read(framed_header(["x"], [""], [kind], 16 + len(stored)) + frame(START, 0, stored)).x, [value])


def test_minor_frames_card_marks_and_stale_frames(read):
    size = 16 + 4 * 10
    first = frame(START + 20 * STEP, 10, floats(11, 12), flags=0x8000 | 24, stamp=STAMP - 1)
    second = frame(START + 30 * STEP, 12, floats(13), flags=0x8000 | 20)
    split = first + second + b"\x55" * 8 + struct.pack("<HH", 0xC000 | 12, STAMP)
    removed = frame(START, 0, floats(*range(1, 11)), flags=0x2000)
    stale = frame(START, 0, floats(*[99] * 10), stamp=STAMP - 1)
    table = read(framed_header(["x"], [""], ["IEEE4B"], size) + removed + split + stale + bytes(size))
    assert_array_equal(table.x, np.arange(1, 14))
    assert_array_equal(table.RECORD, np.arange(13))
    assert_array_equal(table.time[-4:], START + np.array([9, 20, 21, 30]) * STEP)


def test_a_lost_frame_among_good_ones_is_counted(read):
    content = bytearray(FILES["tob3"])
    content[-65] ^= 1
    with pytest.warns(FluxkitWarning, match="left out 4 damaged rows"):
        assert read(content).sizes["time"] == 36


def test_a_tob1_without_stamps_is_timed_by_its_name(read):
    content = header(["TOB1", "simulated"], ["U"], ["m/s"], [""], ["IEEE4"]) + struct.pack("<2f", 1, 2)
    with pytest.raises(FluxkitError, match="from_name"):
        read(content)
    table = read(content, interval="1s", time={"from_name": "%m%d_%H%M", "default_year": 2024})
    assert table.time.values[1] == np.datetime64("2024-06-01T12:00:01")


@pytest.mark.filterwarnings("ignore::fluxkit.FluxkitWarning")
@settings(max_examples=150, suppress_health_check=[HealthCheck.function_scoped_fixture])
@given(st.sampled_from(list(FILES)), st.floats(0, 1), st.integers(1, 30) | st.just(10_000))
def test_lost_bytes_invent_nothing(read, kind, where, lost):
    content = FILES[kind]
    body = content.rindex(b'"\r\n') + 3
    # Bytes lost from the last record, or a whole record's worth, leave no trace in a format without checksums.
    start = int(where * len(content)) if lost == 10_000 else body + int(where * (len(content) - body - 80))
    if (lost % 16 and lost != 28) or lost == 10_000:
        with contextlib.suppress(FluxkitError):
            table = read(content[:start] + content[start + lost :])
            assert_array_equal(table.U, (table.time - START) / STEP + 0.5)


@pytest.mark.filterwarnings("ignore::fluxkit.FluxkitWarning")
@settings(max_examples=150, suppress_health_check=[HealthCheck.function_scoped_fixture])
@given(st.sampled_from(list(FILES)), st.floats(0, 1), st.binary(min_size=1, max_size=12))
def test_overwritten_bytes_give_no_more_records_or_a_clear_error(read, kind, where, noise):
    start = int(where * len(FILES[kind]))
    try:
        outcome = read(FILES[kind][:start] + noise + FILES[kind][start + len(noise) :]).sizes["time"] <= 40
    except FluxkitError as error:
        outcome = "0601_1200.dat" in str(error)
    assert outcome
