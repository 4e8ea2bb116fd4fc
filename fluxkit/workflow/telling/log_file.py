"""The file of a run's log. Two of them bound its growth, and a stranger's file of the same name is left alone."""

import logging
import re
import sys
from contextlib import suppress
from pathlib import Path

from fluxkit.errors import FluxkitError, cause_of
from fluxkit.publish.terminal.text import printable
from fluxkit.store import disk

LOG, OLDER_LOG = "fluxkit.log", "fluxkit.log.1"
#: Each run's first words, and so each file's.
OPENING = "Run of fluxkit"
#: A log of this size becomes the older one before the next run, so that no run is split.
MOST_BYTES = 1_000_000
_FIRST_LINE = re.compile(rf"\d{{4}}-\d\d-\d\dT\S+ INFO +{OPENING} ".encode())


def is_log(path: Path) -> bool:
    """Whether fluxkit wrote it. A kill or a full disk may have left it empty."""
    if path.name not in (LOG, OLDER_LOG) or path.is_symlink() or not path.is_file():
        return False
    with suppress(OSError), path.open("rb") as file:
        start = file.read(100)
        return not start or bool(_FIRST_LINE.match(start))
    return False


class _Lines(logging.Formatter):
    """Every line has its time and level, so that any of them can be searched for."""

    def format(self, record: logging.LogRecord) -> str:
        opening = f"{self.formatTime(record, '%Y-%m-%dT%H:%M:%S%z')} {record.levelname:<7}"
        lines = [record.getMessage()]
        if record.exc_info:
            lines += self.formatException(record.exc_info).split("\n")
        return "\n".join(f"{opening} {printable(line)}" for line in lines)


class LogFile(logging.FileHandler):
    """Each line is handed to the operating system at once, so that a kill loses none."""

    def __init__(self, folder: Path) -> None:
        self.path, older = folder / LOG, folder / OLDER_LOG
        self.trouble: str | None = None
        """Why a line could not be written."""
        disk.make_folder(folder)
        if _is_foreign(self.path):
            raise FluxkitError(f"{self.path} was not written by a fluxkit run; move it")
        if self.path.exists() and self.path.stat().st_size >= MOST_BYTES:
            if _is_foreign(older):
                raise FluxkitError(f"{self.path} is full, and {older} was not written by a fluxkit run; move that")
            self.path.replace(older)
        super().__init__(self.path, encoding="utf-8")
        self.setFormatter(_Lines())

    def handleError(self, record: logging.LogRecord) -> None:
        error = sys.exception()
        self.trouble = cause_of(error, self.path) if isinstance(error, OSError) else str(error)

    def close(self) -> None:
        with suppress(OSError):
            super().close()


def _is_foreign(path: Path) -> bool:
    return (path.exists() or path.is_symlink()) and not is_log(path)
