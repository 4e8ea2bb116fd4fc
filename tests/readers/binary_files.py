"""Campbell binary files, built byte by byte from the format's description."""

import struct

import numpy as np

STAMP = 40_000
START = np.datetime64("2024-06-01T00:00:00.05", "ns")


def header(*lines):
    return "".join(",".join(f'"{field}"' for field in line) + "\r\n" for line in lines).encode()


def framed_header(names, units, types, frame_size, version=3):
    table = ["fast", "50 MSEC", frame_size, 1000, STAMP, "Sec100Usec", 0, 0, 0]
    return header([f"TOB{version}", "simulated"], table, names, units, ["Smp"] * len(names), types)


def since_1990(time):
    return divmod(int((time - np.datetime64("1990-01-01", "ns")).astype(np.int64)), 10**9)


def frame(time, number, records, flags=0, stamp=STAMP, version=3):
    seconds, nanoseconds = since_1990(time)
    top = struct.pack("<III", seconds, nanoseconds // 100_000, number)[: 4 * version]
    return top + records + struct.pack("<HH", flags, stamp)


def tob3(columns, start=START, per_frame=4, version=3):
    """`columns` maps names to (unit, values), at 20 Hz."""
    records = np.stack([values for _, values in columns.values()], axis=1).astype(">f4")
    size = 4 * version + 4 + per_frame * records[0].nbytes
    frames = [
        frame(start + i * np.timedelta64(50, "ms"), i, records[i : i + per_frame].tobytes(), version=version)
        for i in range(0, len(records), per_frame)
    ]
    units = [unit for unit, _ in columns.values()]
    return framed_header(list(columns), units, ["IEEE4B"] * len(columns), size, version) + b"".join(frames)


def tob1(values):
    names = ["SECONDS", "NANOSECONDS", "RECORD", "U"]
    top = header(["TOB1", "simulated"], names, [*names[:2], "RN", "m/s"], [""] * 4, ["ULONG"] * 3 + ["IEEE4"])
    stamps = (since_1990(START + i * np.timedelta64(50, "ms")) for i in range(len(values)))
    return top + b"".join(struct.pack("<IIIf", *t, i, x) for i, (t, x) in enumerate(zip(stamps, values, strict=True)))
