"""A stream as the runner reads it: straight from its chunks, and only for days whose statistics are not yet kept."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import dask
import numpy as np
from numpy.typing import NDArray

from fluxkit.campaign import disk
from fluxkit.campaign.chunks import Chunk
from fluxkit.campaign.grid import Grid
from fluxkit.campaign.ingest import Mapper
from fluxkit.campaign.opening import StoredStream
from fluxkit.campaign.sensors import Series
from fluxkit.campaign.site import Site
from fluxkit.methods.core.deferring import blank
from fluxkit.methods.core.reducing import Mean, Reducer, Reduction, reduce_day
from fluxkit.methods.core.source import Source
from fluxkit.workflow.staleness import code_digest


@dataclass(frozen=True)
class DayTask:
    """One day of one cell. Its path is named for all that decides its statistics."""

    reducer: Reducer
    periods: int
    length: int
    chunks: Mapping[str, Chunk | None]
    given: Mapping[str, NDArray[Any]]
    path: Path


def _compute(task: DayTask) -> None:
    samples = {name: chunk.read() if chunk else blank((task.length,), "f4") for name, chunk in task.chunks.items()}
    records = reduce_day(task.reducer, task.periods, samples, task.given)
    with disk.whole_file(task.path) as partial:
        partial.write_bytes(records.tobytes())


@dataclass
class DayStatistics:
    """The statistics by day that a step has asked for."""

    folder: Path
    parallel: Mapper
    step: str
    used: set[Path] = field(default_factory=set)
    computed: int = 0

    def ensure(self, tasks: Sequence[DayTask], stream: str) -> None:
        self.folder.mkdir(parents=True, exist_ok=True)
        kept = set(self.folder.iterdir())
        missing = list({task.path: task for task in tasks if task.path not in kept}.values())
        verb = "averaging" if all(isinstance(task.reducer, Mean) for task in missing) else "computing"
        self.parallel(_compute, missing, f"{self.step}: {verb} days of {stream}")
        self.used |= {task.path for task in tasks}
        self.computed += len(missing)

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
        self.statistics.ensure([task for of_job in tasks for task in of_job if task], self.name)
        results = []
        for job, of_job in zip(jobs, tasks, strict=True):
            dtype = job.reducer.dtype
            empty = blank((periods.per_day,), dtype).tobytes()
            results.append(np.frombuffer(b"".join(task.path.read_bytes() if task else empty for task in of_job), dtype))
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
