"""The folders of a campaign's Zarr store, and the one way in which they change.

A group is never edited. Its successor is built beside it and swapped in, so that readers see a whole group.

    campaign.zarr/
        <stream>/           a Zarr group for each stream
        results/<step>/     and for each step
        bookkeeping/        ledgers, statistics by day, health checks, and work in progress
"""

import json
import uuid
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from threading import Thread
from typing import Any

import filelock
import zarr

from fluxkit.errors import FluxkitError
from fluxkit.store import disk
from fluxkit.store.days import DayCache
from fluxkit.store.ledger import Ledger, from_json

FORMAT = 1


class Store:
    def __init__(self, path: Path) -> None:
        self.path = path.absolute()
        self.bookkeeping = self.path / "bookkeeping"
        self.health = self.bookkeeping / "health"
        self._deleting: list[Thread] = []

    def exists(self) -> bool:
        """Whether there is a store. Refuses a folder that is something else, or of a newer format."""
        if not self.path.exists() or (self.path.is_dir() and not any(self.path.iterdir())):
            return False
        version = self.attrs().get("fluxkit_format")
        if not isinstance(version, int):
            raise FluxkitError(
                f"{self.path} is not a fluxkit store, and fluxkit will not touch it; name another folder"
            )
        if version > FORMAT:
            raise FluxkitError(
                f"{self.path} has store format {version}, and this fluxkit knows formats up to {FORMAT}; "
                "upgrade to a newer fluxkit"
            )
        return True

    @contextmanager
    def writing(self) -> Iterator[None]:
        """Make the store if it is not there, and be its only writer. The lock dies with its process."""
        self._create()
        lock = filelock.FileLock(self.bookkeeping / "lock", timeout=0)
        try:
            lock.acquire()
        except filelock.Timeout:
            raise FluxkitError(f"another run is writing to {self.path}; wait for it, or name another store") from None
        try:
            self._recover()
            yield
        finally:
            while self._deleting:
                self._deleting.pop().join()
            lock.release()

    def _recover(self) -> None:
        for group in [*self.groups(), *(f"results/{name}" for name in self.groups("results"))]:
            if (folder := self.folder(group)) != self.path / group:
                folder.rename(self.path / group)
        disk.remove(self.bookkeeping / "replaced")
        disk.remove(self.bookkeeping / "successor")
        for folder in (self.path, self.bookkeeping, self.health, self.work("")):
            disk.remove_partials(folder)

    def _create(self) -> None:
        if self.exists():
            return
        with disk.whole_folder(self.path.resolve()) as folder:
            root = zarr.create_group(str(folder), attributes={"fluxkit_format": FORMAT})
            root.create_group("results")
            # An array, because Zarr looks inside every other kind of folder and warns of what it finds.
            about: dict[str, Any] = {"comment": "fluxkit keeps its records in this array's folder"}
            root.create_array("bookkeeping", shape=(), dtype="i1", attributes=about)

    def attrs(self, group: str = "") -> dict[str, Any]:
        """A group's attributes; empty where there is no such group."""
        try:
            return dict(json.loads((self.folder(group) / "zarr.json").read_bytes())["attributes"])
        except (FileNotFoundError, NotADirectoryError, ValueError, KeyError, TypeError):
            return {}

    def set_root_attrs(self, **attrs: Any) -> None:
        metadata = json.loads((self.path / "zarr.json").read_bytes())
        if metadata["attributes"] | attrs != metadata["attributes"]:
            metadata["attributes"] |= attrs
            disk.write_text(self.path / "zarr.json", json.dumps(metadata, indent=2))

    def folder(self, group: str) -> Path:
        """Where a group is: in its place, or set aside by a run that was killed in mid-swap."""
        aside = self.bookkeeping / "replaced" / group
        return aside if not (self.path / group).exists() and aside.exists() else self.path / group

    def groups(self, parent: str = "") -> list[str]:
        folders = (self.path / parent, self.bookkeeping / "replaced" / parent)
        names = {path.parent.name for folder in folders for path in folder.glob("[!.]*/zarr.json")}
        return sorted(names if parent else names - {"results", "bookkeeping"})

    def ledger_path(self, stream: str, revision: str) -> Path:
        return self.bookkeeping / "ledgers" / stream / f"{revision}.json"

    def ledger(self, stream: str) -> Ledger | None:
        if not (revision := self.attrs(stream).get("revision")):
            return None
        path = self.ledger_path(stream, revision)
        try:
            return from_json(Ledger, path.read_bytes())
        except (FileNotFoundError, ValueError):
            raise FluxkitError(f"{path} is missing or damaged; restore it, or run into a new store") from None

    def kept_days(self) -> DayCache:
        """Those of every step, to read."""
        return DayCache(tuple(sorted((self.bookkeeping / "days").glob("*"))))

    def days_of(self, step: str) -> DayCache:
        """One step's, to read and write."""
        (folder := self.bookkeeping / "days" / step).mkdir(parents=True, exist_ok=True)
        return DayCache((folder,), is_writable=True)

    def vitals(self) -> DayCache:
        """What the health checks keep of each day."""
        (folder := self.health / "days").mkdir(parents=True, exist_ok=True)
        return DayCache((folder,), is_writable=True)

    def work(self, name: str) -> Path:
        """Where unfinished work waits, for this run or the one that resumes it."""
        return self.bookkeeping / "work" / name

    def discard(self, work: Path) -> None:
        """Deleting gigabytes takes a while, so it goes on beside the rest of the run."""
        self._deleting.append(Thread(target=disk.remove, args=(work,)))
        self._deleting[-1].start()

    def successor(self) -> Path:
        """A path at which to build a group. It is new each time, since a killed run's workers may linger."""
        return self.bookkeeping / "successor" / uuid.uuid4().hex

    def replace(self, group: str, successor: Path) -> None:
        place, aside = self.path / group, self.bookkeeping / "replaced" / group
        if place.exists():
            disk.remove(aside)
            aside.parent.mkdir(parents=True, exist_ok=True)
            place.rename(aside)
        successor.rename(place)
        disk.remove(aside)
