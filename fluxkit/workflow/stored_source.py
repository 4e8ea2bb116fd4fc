"""A stream as the runner reads it: straight from its chunks, and only for days whose statistics are not yet kept."""

import hashlib
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import dask
import numpy as np
from numpy.typing import NDArray

from fluxkit.engine.deferring import blank
from fluxkit.engine.reducing import Mean, Reducer, Reduction, reduce_day
from fluxkit.engine.source import Source
from fluxkit.ingest.updating import Mapper
from fluxkit.model.grid import Grid
from fluxkit.model.sensors import Series
from fluxkit.model.site import Site
from fluxkit.store import disk
from fluxkit.store.chunks import Chunk
from fluxkit.store.streams import StoredStream
from fluxkit.workflow.staleness import code_digest

_CHECKSUM_BYTES = 8


@dataclass(frozen=True)
class DayTask:
    """One day of one cell. Its path is named for all that decides its statistics."""

    reducer: Reducer
    periods: int
    length: int
    chunks: Mapping[str, Chunk | None]
    given: Mapping[str, NDArray[Any]]
    path: Path


def _compute(task: DayTask) -> bytes:
    samples = {name: chunk.read() if chunk else blank((task.length,), "f4") for name, chunk in task.chunks.items()}
    records = reduce_day(task.reducer, task.periods, samples, task.given).tobytes()
    # The checksum shows a file that was cut short or damaged, so no day need wait for the disk.
    task.path.write_bytes(_checksum(records) + records)
    return records


def _checksum(content: bytes) -> bytes:
    return hashlib.blake2b(content, digest_size=_CHECKSUM_BYTES).digest()


def _kept(path: Path) -> bytes | None:
    try:
        written = path.read_bytes()
    except FileNotFoundError:
        return None
    checksum, content = written[:_CHECKSUM_BYTES], written[_CHECKSUM_BYTES:]
    return content if checksum == _checksum(content) else None


@dataclass
class DayStatistics:
    """The statistics by day that a step has asked for."""

    folder: Path
    parallel: Mapper
    step: str
    used: set[Path] = field(default_factory=set)
    computed: int = 0

    def records(self, tasks: Sequence[DayTask], stream: str) -> dict[Path, bytes]:
        """By each task's path."""
        self.folder.mkdir(parents=True, exist_ok=True)
        wanted = {task.path: task for task in tasks}
        kept = {path: records for path in wanted if (records := _kept(path)) is not None}
        missing = {path: task for path, task in wanted.items() if path not in kept}
        verb = "averaging" if all(isinstance(task.reducer, Mean) for task in missing.values()) else "computing"
        computed = self.parallel(_compute, list(missing.values()), f"{self.step}: {verb} days of {stream}")
        self.used.update(wanted)
        self.computed += len(missing)
        return kept | dict(zip(missing, computed, strict=True))

    def forget_unused(self) -> None:
        for path in set(self.folder.glob("*")) - self.used:
            path.unlink(missing_ok=True)


class StoredSource(Source):
    def __init__(self, stream: StoredStream, site: Site, slots: range, statistics: DayStatistics) -> None:
        super().__init__(stream.name, stream.dataset(site, slots), stream.layout.grid.utc_offset)
        self.stream, self.statistics = stream, statistics

    def whole(self, name: str) -> Any:
        return self.variable(name).compute(scheduler="synchronous")

    def _reduce_days(self, jobs: Sequence[Reduction], periods: Grid, days: range) -> list[Any]:
        if not self.is_fast:
            return list(dask.compute(*super()._reduce_days(jobs, periods, days), scheduler="synchronous"))
        tasks = [[self._task(job, periods, days, day) for day in days] for job in jobs]
        records = self.statistics.records([task for of_job in tasks for task in of_job if task], self.name)
        results = []
        for job, of_job in zip(jobs, tasks, strict=True):
            dtype = job.reducer.dtype
            empty = blank((periods.per_day,), dtype).tobytes()
            results.append(np.frombuffer(b"".join(records[task.path] if task else empty for task in of_job), dtype))
        return results

    def _task(self, job: Reduction, periods: Grid, days: range, day: int) -> DayTask | None:
        chunks = {name: self.stream.chunk(Series(name, job.cell), day) for name in job.reducer.variables}
        if chunks[job.reducer.variables[0]] is None:
            return None
        start = (day - days.start) * periods.per_day
        given = {name: values[start : start + periods.per_day] for name, values in job.given.items()}
        checksums = [chunk and chunk.checksum for chunk in chunks.values()]
        given_bytes = {name: values.tobytes().hex() for name, values in given.items()}
        name = disk.digest(code_digest(), repr(job.reducer), periods.per_day, checksums, given_bytes)
        return DayTask(job.reducer, periods.per_day, self.grid.per_day, chunks, given, self.statistics.folder / name)
