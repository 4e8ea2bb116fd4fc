"""The field types of Campbell Scientific's binary tables. Byte order belongs to the type, not the file."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from fluxkit.errors import FluxkitError

EPOCH = np.datetime64("1990-01-01", "ns")

_STORED_AS = {
    "IEEE4": "<f4",
    "IEEE4L": "<f4",
    "IEEE4B": ">f4",
    "IEEE8": ">f8",
    "IEEE8L": "<f8",
    "IEEE8B": ">f8",
    "ULONG": "<u4",
    "LONG": "<i4",
    "USHORT": "<u2",
    "SHORT": "<i2",
    "UINT4": ">u4",
    "INT4": ">i4",
    "UINT2": ">u2",
    "INT2": ">i2",
    "FP2": ">u2",
    "BOOL": "u1",
    "BOOL2": "<u2",
    "BOOL4": "<u4",
    "BOOL8": "u1",
    "SECNANO": "<u8",
    "NSEC": ">u8",
}
_ASCII = re.compile(r"ASCII\(([1-9]\d{0,4})\)")


@dataclass(frozen=True)
class Field:
    kind: str
    dtype: np.dtype[Any]
    offset: int
    """Bytes from the start of its record."""

    @property
    def is_text(self) -> bool:
        return self.kind in ("ASCII", "SECNANO", "NSEC")

    def decode(self, data: bytes, records: NDArray[np.int64]) -> NDArray[Any]:
        """Its values in the records that start at these bytes, as a TOA5 conversion would spell them."""
        raw = gather(data, records + self.offset, self.dtype)
        match self.kind:
            case "FP2":
                return _fp2_table()[raw]
            case "BOOL8":
                return _flag_digits()[raw]
            case "BOOL" | "BOOL2" | "BOOL4":
                return np.where(raw, -1.0, 0.0)
            case "ASCII":
                return _text(raw)
            case "SECNANO" | "NSEC":
                pairs = raw.view(self.dtype.str[0] + "u4").reshape(-1, 2)
                return np.datetime_as_string(moments(pairs[:, 0], pairs[:, 1]), "auto").astype("T")
            case "IEEE8":
                raw = max(raw, raw.view("<f8"), key=_sane_values)
        with np.errstate(invalid="ignore"):
            values = raw.astype(np.float64)
        if self.kind in ("LONG", "INT4"):
            values[raw == -(2**31)] = np.nan
        return values


def fields_of(types: Sequence[str]) -> list[Field]:
    fields, offset = [], 0
    for spelling in types:
        kind = spelling.strip().upper()
        if text := _ASCII.fullmatch(kind):
            kind, dtype = "ASCII", np.dtype(f"S{text[1]}")
        elif kind in _STORED_AS:
            dtype = np.dtype(_STORED_AS[kind])
        else:
            raise FluxkitError(f'the field type "{spelling[:20]}" is unknown')
        fields.append(Field(kind, dtype, offset))
        offset += dtype.itemsize
    return fields


def gather(data: bytes, starts: NDArray[np.int64], dtype: Any) -> NDArray[Any]:
    """The values that start at these bytes, however they are aligned."""
    at_every_byte = np.ndarray((max(len(data) - np.dtype(dtype).itemsize + 1, 0),), dtype, data, strides=(1,))
    return at_every_byte[starts]


def moments(seconds: NDArray[Any], nanoseconds: NDArray[Any]) -> NDArray[np.datetime64]:
    return EPOCH + (seconds.astype(np.int64) * 10**9 + nanoseconds.astype(np.int64)).view("m8[ns]")


@cache
def _fp2_table() -> NDArray[np.float64]:
    """A sign bit, two bits for the number of decimals, and thirteen for the digits."""
    codes = np.arange(2**16)
    values = np.where(codes >> 15, -1, 1) * (codes & 0x1FFF) / 10.0 ** (codes >> 13 & 3)
    values[[0x9FFE, 0x1FFF, 0x9FFF]] = np.nan, np.inf, -np.inf
    return values


@cache
def _flag_digits() -> NDArray[np.float64]:
    """Eight flags as the digits of one number, the first flag leftmost."""
    return np.array([int(f"{byte:08b}"[::-1]) for byte in range(256)], np.float64)


def _text(raw: NDArray[np.bytes_]) -> NDArray[Any]:
    """Text ends at its first zero; what follows is left over from earlier values."""
    letters = raw.view(np.uint8).reshape(len(raw), raw.itemsize)
    ended = letters * np.logical_and.accumulate(letters != 0, axis=1)
    return np.strings.decode(ended.view(raw.dtype).ravel(), "cp1252", "replace").astype("T")


def _sane_values(values: NDArray[np.float64]) -> int:
    """Loggers differ in the byte order of IEEE8. Read the wrong way round, a number's exponent is absurd."""
    with np.errstate(invalid="ignore"):
        return int(np.count_nonzero(np.isnan(values) | ((np.abs(values) > 1e-30) & (np.abs(values) < 1e30))))
