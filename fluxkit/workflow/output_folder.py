"""The folder of published files. It remembers which are fluxkit's, and what each was made from."""

import json
import re
from collections.abc import Callable, Iterable, Mapping
from pathlib import Path

from fluxkit.errors import FluxkitError
from fluxkit.store import disk
from fluxkit.workflow.telling.log_file import is_log

_RECORD = ".fluxkit-output.json"

#: By file name. Each must make its file whole or not at all.
Writers = dict[str, Callable[[Path], object]]


class OutputFolder:
    def __init__(self, path: Path) -> None:
        self.path = path
        try:
            self._own: dict[str, str] = dict(json.loads((path / _RECORD).read_bytes()))
        except (OSError, ValueError, TypeError):
            self._own = {}

    def owns(self, file: Path) -> bool:
        return (file.name in self._own or is_log(file)) and file.parent == self.path.resolve()

    def check_free(self, names: Iterable[str]) -> None:
        if self.path.exists() and not self.path.is_dir():
            raise FluxkitError(f"{self.path} is a file; name a folder for the output")
        for name in names:
            if name not in self._own and (self.path / name).exists():
                raise FluxkitError(
                    f"{self.path / name} was not written by a fluxkit run; move it, or name another --output"
                )

    def matching(self, pattern: str) -> list[str]:
        return [name for name in self._own if re.fullmatch(pattern, name)]

    def current(self, pattern: str, digest: str) -> list[Path]:
        """The files whose names match, if all are up to date."""
        earlier = self.matching(pattern)
        return [self.path / name for name in earlier] if all(self._is_current(n, digest) for n in earlier) else []

    def publish(self, pattern: str, digest: str, make: Callable[[], Writers]) -> list[Path]:
        """Bring up to date the files whose names match. Those that `make` no longer gives are removed."""
        if standing := self.current(pattern, digest):
            return standing
        earlier = self.matching(pattern)
        writers = make()
        if not earlier and not writers:
            return []
        self.check_free(writers)
        # Claimed first, so that after a kill no file passes for a stranger's, nor the set for a whole one.
        self._record(dict.fromkeys([*earlier, *writers], ""))
        for name in earlier - writers.keys():
            (self.path / name).unlink(missing_ok=True)
        for name, write in writers.items():
            write(self.path / name)
        self._record(dict.fromkeys(earlier) | {n: f"{digest} {(self.path / n).stat().st_size}" for n in writers})
        return [self.path / name for name in writers]

    def others(self, published: Iterable[Path]) -> list[str]:
        """Files of earlier runs that are not among these."""
        return sorted(name for name in self._own.keys() - {p.name for p in published} if (self.path / name).exists())

    def _is_current(self, name: str, digest: str) -> bool:
        path = self.path / name
        return path.is_file() and self._own[name] == f"{digest} {path.stat().st_size}"

    def _record(self, states: Mapping[str, str | None]) -> None:
        self._own = {key: value for key, value in {**self._own, **states}.items() if value is not None}
        disk.make_folder(self.path)
        disk.write_text(self.path / _RECORD, json.dumps(self._own, indent=1))
