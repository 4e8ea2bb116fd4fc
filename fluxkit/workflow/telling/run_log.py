"""What a run's log says: how the run was asked for, its timings, its results, its warnings and how it ended."""

import logging
import os
import platform
import time
import warnings
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from logging.handlers import MemoryHandler
from pathlib import Path
from typing import Any, Self

from fluxkit import __version__
from fluxkit.errors import FluxkitError, cause_of
from fluxkit.publish.summary import Summary
from fluxkit.workflow.telling.log_file import LOG, OPENING, LogFile, is_log


class RunLog:
    """For the length of a `with` block. Lines wait in memory until `open` says where they go.

    Its logger is its own, so that two runs in one process, and the caller's logging, stay apart.
    """

    def __init__(self) -> None:
        self._logger = logging.Logger("fluxkit.run", logging.INFO)
        self._waiting = MemoryHandler(capacity=1)  # It keeps every line for as long as it has no target.
        self._logger.addHandler(self._waiting)
        self._file: LogFile | None = None
        self._refusal: str | None = None
        self._warned: set[str] = set()
        self._started = time.perf_counter()
        self.news: list[str] = []
        """The warnings of this run alone. They are logged even if it fails."""

    def __enter__(self) -> Self:
        self._show_warning = warnings.showwarning
        warnings.showwarning = self._log_and_show
        return self

    def __exit__(self, kind: object, error: BaseException | None, traceback: object) -> None:
        if warnings.showwarning == self._log_and_show:
            warnings.showwarning = self._show_warning
        self.warn_of(self.news)
        if error is None:
            self.note(f"Finished in {self.seconds:.1f} s")
        elif not isinstance(error, Exception):
            self._logger.error(f"Stopped after {self.seconds:.1f} s")
        elif isinstance(error, FluxkitError):
            for line in str(error).splitlines():
                self._logger.error(line)
            self._logger.error(f"Failed after {self.seconds:.1f} s")
        else:
            self._logger.error(f"{type(error).__name__}: {error}", exc_info=error)
            self._logger.error(f"Failed after {self.seconds:.1f} s")
        self._waiting.close()
        if self._file:
            self._file.close()

    @property
    def seconds(self) -> float:
        return time.perf_counter() - self._started

    @property
    def path(self) -> Path | None:
        return self._file.path if self._file else None

    @property
    def troubles(self) -> list[str]:
        """A warning if the log is missing or incomplete. That is no reason to stop a run."""
        if self._file and self._file.trouble:
            return [f"output: the log of this run is incomplete ({self._file.trouble})"]
        return [f"output: this run kept no log: {self._refusal}"] if self._refusal else []

    def begin(self, recipe: Path, settings: Mapping[str, object]) -> None:
        self.note(f"{OPENING} {__version__}, Python {platform.python_version()}, {platform.node()}, PID {os.getpid()}")
        self.note(f"Recipe: {recipe.absolute()}")
        for name, value in settings.items():
            if value:
                self.note(f"{name}: {value}")

    def open(self, folder: Path) -> None:
        try:
            self._file = LogFile(folder)
        except OSError as error:
            self._refusal = cause_of(error, folder / LOG)
        except FluxkitError as error:
            self._refusal = str(error)
        else:
            self._waiting.setTarget(self._file)
            self._waiting.flush()

    def open_if_there(self, folder: Path) -> None:
        """For a run that is refused, which makes no folder and no file."""
        if is_log(folder / LOG):
            self.open(folder)

    def note(self, text: str) -> None:
        self._logger.info(text)

    def warn_of(self, texts: Iterable[str]) -> None:
        """Each is logged once."""
        for text in texts:
            if text not in self._warned:
                self._warned.add(text)
                self._logger.warning(text)

    @contextmanager
    def phase(self, name: str, is_announced: bool = True) -> Iterator[None]:
        """Its start is announced, which tells where a killed run was."""
        if is_announced:
            self.note(f"{name} ...")
        started = time.perf_counter()
        try:
            yield
        finally:
            self.warn_of(self.news)
        self.note(f"{name} took {time.perf_counter() - started:.2f} s")

    def outcome(self, summary: Summary) -> None:
        for line in summary.details():
            self.note(line)

    def _log_and_show(self, message: Warning | str, category: type[Warning], *place: Any, **more: Any) -> None:
        self.warn_of([f"{category.__name__}: {message}"])
        self._show_warning(message, category, *place, **more)
