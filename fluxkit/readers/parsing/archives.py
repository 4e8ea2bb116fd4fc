"""Gzip and zip, unpacked piece by piece in memory. Unlike `zipfile`, this reads a cut archive."""

import struct
import zipfile
from collections.abc import Generator, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import BinaryIO

from isal import isal_zlib

from fluxkit.errors import UnreadableFileError
from fluxkit.readers.parsing import limits

GZIP_MAGIC = b"\x1f\x8b"
ZIP_MAGIC = b"PK\x03\x04"

_LOCAL_HEADER = struct.Struct("<4s2xHH4xIIIHH")
_ENCRYPTED, _SIZES_FOLLOW = 0x1, 0x8
_GZIP, _RAW_DEFLATE = 31, -15


class CutShortError(Exception):
    """The packed data end early. All that was unpacked before is sound."""


@dataclass(frozen=True)
class Member:
    """A file in a zip."""

    name: str
    offset: int
    method: int
    flags: int
    packed_size: int
    size: int
    crc: int | None


def gunzip(path: Path, size: int) -> Iterator[bytes]:
    """The content of a gzip file, in pieces of at most `size` bytes."""
    with path.open("rb") as file:
        while file.read(2) == GZIP_MAGIC:  # Appending to a gzip file adds a stream.
            file.seek(-2, 1)
            yield from _inflate(path, file, _GZIP, size)
        if file.read(size).strip(b"\0"):
            raise CutShortError


def list_members(path: Path) -> list[Member]:
    """The files in a zip."""
    try:
        with zipfile.ZipFile(path) as archive:
            members = [
                Member(
                    i.filename,
                    i.header_offset,
                    i.compress_type,
                    i.flag_bits,
                    i.compress_size,
                    i.file_size,
                    i.CRC,
                )
                for i in archive.infolist()
            ]
    except (zipfile.BadZipFile, NotImplementedError, ValueError):
        members = list(_members_without_directory(path))
    if len(members) > limits.ARCHIVE_MEMBERS:
        raise UnreadableFileError(
            f"{path}: holds more than the limit of {limits.ARCHIVE_MEMBERS} files; unpack it first"
        )
    return [member for member in members if not member.name.endswith("/")]


def unzip(path: Path, member: Member, size: int) -> Iterator[bytes]:
    """The content of one file in a zip, in pieces of at most `size` bytes."""
    if member.flags & _ENCRYPTED or member.method not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
        raise UnreadableFileError(f"{path}: has a password or an unusual compression; unpack it first")
    with path.open("rb") as file:
        if member.offset < 0 or _member_at(file, member.offset) is None:
            raise _corrupt(path)
        if member.method == zipfile.ZIP_DEFLATED:
            pieces = _inflate(path, file, _RAW_DEFLATE, size)
        else:
            pieces = _copy(file, member.packed_size, size)
        crc = 0
        for piece in pieces:
            crc = isal_zlib.crc32(piece, crc)
            yield piece
    if member.crc not in (None, crc):
        raise _corrupt(path)


def _inflate(path: Path, file: BinaryIO, wrapping: int, size: int) -> Generator[bytes]:
    """Inflate one stream, and leave the file at its end."""
    inflater = isal_zlib.decompressobj(wrapping)
    while not inflater.eof:
        packed = inflater.unconsumed_tail or file.read(max(size // 4, 4096))
        try:
            piece = inflater.decompress(packed, size)
        except isal_zlib.error:  # type: ignore[misc]  # Its stub does not declare it an exception.
            raise _corrupt(path) from None
        if piece:
            yield piece
        elif not packed and not inflater.eof:
            raise CutShortError
    file.seek(-len(inflater.unused_data), 1)


def _copy(file: BinaryIO, length: int, size: int) -> Generator[bytes]:
    while length:
        if not (piece := file.read(min(size, length))):
            raise CutShortError
        length -= len(piece)
        yield piece


def _member_at(file: BinaryIO, offset: int) -> Member | None:
    """Read the header that precedes a member's data, and leave the file at those data."""
    file.seek(offset)
    header = file.read(_LOCAL_HEADER.size)
    if len(header) < _LOCAL_HEADER.size or not header.startswith(ZIP_MAGIC):
        return None
    _, flags, method, crc, packed_size, size, name_length, extra_length = _LOCAL_HEADER.unpack(header)
    name = file.read(name_length).decode(errors="replace")
    file.seek(extra_length, 1)
    return Member(name, offset, method, flags, packed_size, size, None if flags & _SIZES_FOLLOW else crc)


def _members_without_directory(path: Path) -> Iterator[Member]:
    """A zip's directory is at its end, so a cut one is walked from the front."""
    with path.open("rb") as file:
        offset = 0
        for _ in range(limits.ARCHIVE_MEMBERS + 1):
            if (member := _member_at(file, offset)) is None:
                return
            yield member
            offset = file.tell() + member.packed_size


def _corrupt(path: Path) -> UnreadableFileError:
    # One wrong bit in packed data can change digits anywhere after it, so no row can be trusted.
    return UnreadableFileError(f"{path}: its compressed data are corrupt; copy the file from its source again")
