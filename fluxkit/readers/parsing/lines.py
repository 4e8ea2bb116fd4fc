"""Bytes to whole lines of text, whatever their encoding and line ends."""

import codecs
from collections.abc import Iterator
from dataclasses import dataclass

from fluxkit.errors import UnreadableFileError
from fluxkit.readers.parsing import limits
from fluxkit.readers.parsing.archives import CutShortError
from fluxkit.readers.parsing.content import Content

#: A usual half-hour fits in one. Arrow starts a thread for each.
BLOCK_BYTES = 2**22

_FIRST_LOOK = 2**15
_ENOUGH_LINES = 24
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: None,
}
#: What cards and old editors leave after the last line.
_PADDING = b"\0\x1a\xff"


@dataclass(frozen=True)
class Block:
    """Whole lines, or the file's last line if nothing ends it."""

    data: bytes
    terminated: bool = True
    cut: bool = False
    """Whether the file is known to have gone on."""


def decode(line: bytes) -> str:
    """UTF-8 if it is that, else the code page of Western European Windows."""
    try:
        return line.decode().lstrip("\ufeff")
    except UnicodeDecodeError:
        return line.decode("cp1252", "replace")


def wide_encoding(head: bytes, declared: str | None) -> str | None:
    """The encoding to convert from. None for UTF-8 and code pages, whose digits are the same."""
    for mark, encoding in _MARKS.items():
        if head.startswith(mark):
            return encoding
    even, odd = head[:200:2], head[1:200:2]
    for zeros, letters, encoding in ((odd, even, "utf-16-le"), (even, odd, "utf-16-be")):
        if zeros.count(0) > 0.8 * len(zeros) and 0 not in letters:
            return encoding
    return None if declared in ("utf-8", "utf-16", "utf-32") else declared


def opening(content: Content) -> str:
    """The first few lines, by which a format is recognised."""
    head = content.head()[:4096]
    encoding = wide_encoding(head, None)
    return head.decode(encoding, "replace") if encoding else decode(head.removeprefix(codecs.BOM_UTF8))


class Text:
    """A text file: its first lines now, and the rest in blocks."""

    def __init__(self, content: Content, encoding: str | None) -> None:
        self.content = content
        self.path = content.path
        self._encoding = wide_encoding(content.head(), encoding)
        lines = self._first_lines()
        self._lengths = list(map(len, lines))
        self.head = [line if len(line) <= limits.LINE_BYTES else b"?\n" for line in lines]
        """The first lines with their ends: the header and a sample of the records. An overlong one is garbled."""

    def blocks(self, first_line: int, most: int | None = None) -> Iterator[Block]:
        """Everything from a line of `head` on, in blocks of about `most` bytes."""
        skip = sum(self._lengths[:first_line])
        rest, cut = b"", False
        try:
            for piece in self._pieces(most or BLOCK_BYTES):
                piece, skip = piece[skip:], max(skip - len(piece), 0)
                if end := _end_of_lines(piece):
                    yield Block(b"".join((rest, memoryview(piece)[:end])))
                    rest = piece[end:]
                else:
                    rest += piece
                if len(rest) > limits.LINE_BYTES:
                    rest = b"?" * (limits.LINE_BYTES + 1)  # Stands for the endless line: one damaged row.
        except CutShortError:
            cut = True
        if (rest := rest.rstrip(_PADDING)).strip() or cut:
            yield Block(rest, terminated=False, cut=cut)

    def _pieces(self, size: int) -> Iterator[bytes]:
        pieces = self.content.pieces(size)
        if self._encoding is None:
            return pieces
        return (text.encode() for text in codecs.iterdecode(pieces, self._encoding, "replace"))

    def _first_lines(self) -> list[bytes]:
        size = _FIRST_LOOK
        while True:
            head = self.content.head(size)
            is_all = len(head) < size
            if self._encoding:
                head = head.decode(self._encoding, "replace").encode()
            lines = head.rstrip(_PADDING).splitlines(keepends=True)
            if lines and len(lines[0]) > limits.LINE_BYTES:
                raise UnreadableFileError(
                    f"{self.path}: has a line longer than the limit of {limits.LINE_BYTES // 2**20} MB; "
                    "check that it is a text table"
                )
            if is_all:
                return lines
            latest = lines[-_ENOUGH_LINES - 1 : -1]
            in_body = len(latest) == _ENOUGH_LINES and not latest[0].startswith(b"#")
            if in_body or size >= limits.HEADER_BYTES:
                return lines if head[-1] in _PADDING else lines[:-1]
            size *= 4


def _end_of_lines(piece: bytes) -> int:
    return (piece.rfind(b"\n") + 1) or (piece.rfind(b"\r") + 1)
