"""Statistics by day, kept so that a rerun reads only new days. A file is named for all that decides its content."""

from collections.abc import Collection
from dataclasses import dataclass
from pathlib import Path

from fluxkit.store.chunks import checksum_of


@dataclass(frozen=True)
class DayCache:
    """A run keeps each step's days in a folder. A notebook holds no lock, so it reads them all and writes none."""

    folders: tuple[Path, ...] = ()
    is_writable: bool = False

    def read(self, name: str) -> bytes | None:
        for folder in self.folders:
            try:
                checksum, _, content = (folder / name).read_bytes().partition(b"\n")
            except OSError:
                continue
            if checksum == checksum_of(content).encode():
                return content
        return None

    def write(self, name: str, content: bytes) -> None:
        # The checksum shows a file that was cut short or damaged, so no day need wait for the disk.
        if self.is_writable:
            (self.folders[0] / name).write_bytes(checksum_of(content).encode() + b"\n" + content)

    def keep_only(self, names: Collection[str]) -> None:
        for path in self.folders[0].iterdir():
            if path.name not in names:
                path.unlink(missing_ok=True)
