"""The folder of published files. It remembers which are fluxkit's, and what each was made from."""

import json
from collections.abc import Callable, Iterable
from pathlib import Path

from fluxkit.campaign import disk
from fluxkit.errors import FluxkitError

_RECORD = ".fluxkit-output.json"


class OutputFolder:
    def __init__(self, path: Path) -> None:
        self.path = path
        try:
            self._own: dict[str, str] = dict(json.loads((path / _RECORD).read_bytes()))
        except (OSError, ValueError, TypeError):
            self._own = {}

    def owns(self, file: Path) -> bool:
        return file.name in self._own and file.parent == self.path.resolve()

    def check_free(self, names: Iterable[str]) -> None:
        if self.path.exists() and not self.path.is_dir():
            raise FluxkitError(f"{self.path} is a file; name a folder for the output")
        for name in names:
            if name not in self._own and (self.path / name).exists():
                raise FluxkitError(
                    f"{self.path / name} was not written by a fluxkit run; move it, or name another --output"
                )

    def is_current(self, name: str, digest: str) -> bool:
        path = self.path / name
        return path.is_file() and self._own.get(name) == f"{digest} {path.stat().st_size}"

    def publish(self, name: str, digest: str, write: Callable[[Path], object]) -> Path:
        """`write` must make its file whole or not at all."""
        path = self.path / name
        if not self.is_current(name, digest):
            self.check_free([name])
            # Claimed first, so that a kill cannot leave a file that the next run takes for a stranger's.
            self._record(name, "")
            write(path)
            self._record(name, f"{digest} {path.stat().st_size}")
        return path

    def withdraw(self, names: Iterable[str]) -> None:
        """Files of an earlier run that would now pass for this one's."""
        for name in set(names) & self._own.keys():
            (self.path / name).unlink(missing_ok=True)
            self._record(name, None)

    @property
    def names(self) -> list[str]:
        return list(self._own)

    def _record(self, name: str, state: str | None) -> None:
        self._own = {key: value for key, value in (self._own | {name: state}).items() if value is not None}
        self.path.mkdir(parents=True, exist_ok=True)
        disk.write_text(self.path / _RECORD, json.dumps(self._own, indent=1))
