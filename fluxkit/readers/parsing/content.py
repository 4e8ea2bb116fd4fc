"""The bytes of a table, whether its file is plain, gzipped or a zip."""

import fnmatch
import io
from collections.abc import Callable, Iterator
from functools import cached_property
from pathlib import Path, PurePosixPath

from fluxkit.errors import SettingNeededError, UnreadableFileError, as_yaml, suggestion
from fluxkit.readers.parsing import archives, limits
from fluxkit.readers.parsing.archives import CutShortError, Member

_NOT_TABLES = {".def", ".doc", ".docx", ".html", ".jpg", ".md", ".metadata", ".pdf", ".png", ".xlsx", ".xml"}


class Content:
    """The bytes of a file as a reader sees them: already unpacked, if it is gzipped or in a zip.

    ``head()`` gives the first bytes, to recognise a format by. ``as_file()`` gives them all, and ``pieces(size)`` gives
    them bit by bit, for files too large for memory. It holds no open handle. fluxkit makes one for each file; to try a
    reader by hand, make one from a `pathlib.Path`.

    Attributes
    ----------
    path : pathlib.Path
        The file on disk, which may be an archive. Name it in errors.
    """

    def __init__(self, path: Path, member: str | None = None) -> None:
        self.path = path
        self.member_pattern = member
        if path.exists() and not path.is_file():
            raise UnreadableFileError(f"{path}: is not an ordinary file; name the files themselves")
        with path.open("rb") as file:
            self.magic = file.read(8)
        if not self.magic:
            raise UnreadableFileError(f"{path}: is empty; copy it from the logger again, or remove it")
        self.is_zip = self.magic.startswith(archives.ZIP_MAGIC)
        self.members = archives.list_members(path) if self.is_zip else []
        self._head, self._head_is_all = b"", False

    @cached_property
    def tables(self) -> list[Member]:
        """The members of a zip that may be the table wanted."""
        # macOS adds a hidden twin of every file.
        members = [m for m in self.members if not PurePosixPath(m.name).name.startswith(".")]
        if any(m.name == "[Content_Types].xml" for m in members):  # An office document, not an archive.
            return []
        if self.member_pattern is None:
            return [m for m in members if _may_be_table(PurePosixPath(m.name.lower()))]
        exact = [m for m in members if m.name == self.member_pattern]
        return exact or [m for m in members if _matches(m.name, self.member_pattern)]

    @property
    def member(self) -> Member:
        """The table to read in a zip."""
        chosen = self.tables
        if len(chosen) == 1:
            return chosen[0]
        if chosen:
            names = [m.name for m in chosen]
            message = f"{self.path}: holds several tables; set `member` to one of {', '.join(map(as_yaml, names[:8]))}"
            raise SettingNeededError(message, ("member", names))
        if self.member_pattern is None:
            raise UnreadableFileError(f"{self.path}: holds no text table; save the data as CSV")
        remedy = suggestion(self.member_pattern, [m.name for m in self.members])
        raise UnreadableFileError(f'{self.path}: holds no `member` "{self.member_pattern}"; {remedy}')

    def pieces(self, size: int, member: Member | None = None) -> Iterator[bytes]:
        """The unpacked bytes, at most `size` at a time. A cut archive ends in `CutShortError`."""
        if self.is_zip:
            member = member or self.member
            yield from self._limited(archives.unzip(self.path, member, size), member.size)
        elif self.magic.startswith(archives.GZIP_MAGIC):
            yield from self._limited(archives.gunzip(self.path, size), 0)
        else:
            with self.path.open("rb") as file:
                yield from iter(lambda: file.read(size), b"")

    def head(self, size: int = 2**15) -> bytes:
        """The first `size` unpacked bytes, or all if there are fewer."""
        if len(self._head) < size and not self._head_is_all:
            self._head = self.read(size)
            self._head_is_all = len(self._head) < size
        return self._head[:size]

    def as_file(self) -> io.BytesIO:
        """All the unpacked bytes, as a binary file in memory such as `pandas.read_csv` takes."""
        try:
            return io.BytesIO(b"".join(self.pieces(2**20)))
        except CutShortError:
            raise UnreadableFileError(f"{self.path}: is cut short; copy it again") from None

    def read(self, size: int, member: Member | None = None) -> bytes:
        """Like `head`, for any member of a zip."""
        content = b""
        try:
            for piece in self.pieces(size, member):
                content += piece
                if len(content) >= size:
                    break
        except CutShortError:
            pass
        return content[:size]

    def _limited(self, pieces: Iterator[bytes], declared: int) -> Iterator[bytes]:
        most, total = limits.unpacked_bytes(self.path.stat().st_size), 0
        for piece in pieces:
            total += len(piece)
            if max(total, declared) > most:
                raise UnreadableFileError(
                    f"{self.path}: unpacks to more than {most // 2**20} MB, the limit for an archive "
                    "of its size; if it really holds data, unpack it first"
                )
            yield piece


class Rewritten(Content):
    """Plain text that is made from a file as it is read."""

    def __init__(self, original: Content, text: Callable[[], Iterator[bytes]]) -> None:
        self.path, self._text = original.path, text
        self.member_pattern, self.magic, self.is_zip, self.members = None, b"", False, []
        self._head, self._head_is_all = b"", False

    def pieces(self, size: int, member: Member | None = None) -> Iterator[bytes]:
        for text in self._text():
            yield from (text[start : start + size] for start in range(0, len(text), size))


def _may_be_table(name: PurePosixPath) -> bool:
    return name.suffix not in _NOT_TABLES and not name.name.startswith(("readme", "license", "licence"))


def _matches(name: str, pattern: str) -> bool:
    return any(fnmatch.fnmatchcase(n.lower(), pattern.lower()) for n in (name, PurePosixPath(name).name))
