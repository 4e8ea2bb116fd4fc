"""Running a recipe: ingest what is new, compute what is stale, publish."""

import datetime as dt
import os
from collections.abc import Iterator, Mapping
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import xarray as xr
from rich.console import Console

from fluxkit.engine.source import Source
from fluxkit.errors import FluxkitError, RecipeError, collected_warnings
from fluxkit.ingest import descriptions
from fluxkit.ingest.updating import ingest
from fluxkit.model.site import Site
from fluxkit.publish.summary import StepSummary, StreamSummary, Summary, coverage_of, why_empty
from fluxkit.store import disk
from fluxkit.store.results import open_result, write_result
from fluxkit.store.streams import StoredStream
from fluxkit.workflow.cluster_config import cluster_config
from fluxkit.workflow.planning import Plan, inputs_of, plan, site_of
from fluxkit.workflow.publishing import REPORT, Publisher
from fluxkit.workflow.recipe import Step
from fluxkit.workflow.staleness import step_digest
from fluxkit.workflow.stored_source import DayStatistics, StoredSource
from fluxkit.workflow.workers import Workers

#: A larger result is not worth a copy in another process.
_LARGEST_SENT_BYTES = 100e6


def run(
    recipe: str | os.PathLike[str],
    output: str | os.PathLike[str] | None = None,
    *,
    cluster: str | os.PathLike[str] | Mapping[str, Any] | None = None,
    workers: int | None = None,
    start: str | dt.date | None = None,
    end: str | dt.date | None = None,
    prune: bool = False,
    report: bool = True,
    progress: bool = True,
) -> Summary:
    """Run a recipe, as `fluxkit run` does, and return the summary that it prints.

    Parameters
    ----------
    recipe
        The path of the recipe.
    output
        The folder for the results; by default `<recipe>-output` beside the recipe.
    cluster
        A cluster file, a mapping with the same keys, or a scheduler's address. By default the current Dask client, if
        there is one, and else this machine.
    workers
        How many of this machine's cores to use; by default all.
    start, end
        Limit the run to this stretch of local standard time. A date alone as `end` includes that day.
    prune
        Remove from the store the records of raw files that have gone.
    report
        Whether to write report.html.
    progress
        Whether to show progress bars.
    """
    if cluster is not None and workers:
        raise RecipeError("`workers` is for this machine; with a cluster, set its `jobs` and `cores` instead")
    config = None if cluster is None else cluster_config(dict(cluster) if isinstance(cluster, Mapping) else cluster)
    checked = plan(recipe, output, start, end)
    checked.output.check_free([REPORT] * report)
    with checked.store.writing(), Workers(config, workers, Console(stderr=True) if progress else None) as parallel:
        disk.remove_partials(checked.output.path)
        return _Run(checked, parallel).all(prune, report)


class _Run:
    def __init__(self, checked: Plan, parallel: Workers) -> None:
        self.plan, self.store, self.parallel = checked, checked.store, parallel
        self.streams: dict[str, StoredStream] = {}
        self.results: dict[str, xr.Dataset] = {}
        self.digests: dict[str, str] = {}

    def all(self, prune: bool, report: bool) -> Summary:
        streams = [self._ingest(name, prune) for name in self.plan.surveys]
        site = self._site()
        publisher = Publisher(self.plan, site, self.streams, self._result, self.digests)
        steps = [self._step(step, site, publisher) for step in self.plan.recipe.steps]
        exports, folder = publisher.for_ameriflux(), self.plan.output
        left = folder.others([*(path for step in steps for path in step.paths), *exports, Path(REPORT)])
        summary = Summary(folder.path, self.store.path, streams, steps, exports, left)
        return replace(summary, exports=[*exports, *publisher.report(summary, report)])

    def _ingest(self, name: str, prune: bool) -> StreamSummary:
        try:
            ingested = ingest(self.store, self.plan.surveys[name], self.parallel, self.plan.window, prune)
        except RecipeError as error:
            raise self.plan.recipe.campaign_document.locate(error, "streams", name) from None
        stream = StoredStream.open(self.store, name)
        assert stream is not None
        self.streams[name], self.digests[name] = stream, stream.content
        return StreamSummary.of(name, ingested)

    def _site(self) -> Site:
        """Planning saw a few files; now all have had their say."""
        surveys = [
            replace(s, site=descriptions.site_of(self.streams[s.name].ledger)) for s in self.plan.surveys.values()
        ]
        site = site_of(self.plan.recipe.campaign.site, surveys)
        self.store.set_root_attrs(site=site.model_dump(mode="json", exclude_none=True))
        return site

    def _step(self, step: Step, site: Site, publisher: Publisher) -> StepSummary:
        statistics = DayStatistics(self.store.bookkeeping / "days" / step.name, self.parallel, step.name)
        digest = self.digests[step.name] = step_digest(step, site, self.plan.window, self.digests)
        group = f"results/{step.name}"
        with ExitStack() as meanwhile:
            if is_stale := self.store.attrs(group).get("digest") != digest:
                publisher.withdraw_report()
                result = self._compute(step, site, statistics).assign_attrs(name=step.name, digest=digest)
                self.results[step.name] = result
                meanwhile.enter_context(self._saving(group, result))
            paths = publisher.step(step)
        if is_stale and not self.plan.window:
            statistics.forget_unused()
        attrs = self.store.attrs(group)
        return StepSummary(
            step.name, paths, is_stale, statistics.computed, attrs["coverage"], attrs["warnings"].splitlines()
        )

    @contextmanager
    def _saving(self, group: str, result: xr.Dataset) -> Iterator[None]:
        """Store a result beside the block's work, and even if that fails."""
        folder = self.store.successor()
        write = partial(write_result, result, folder)
        finish = self.parallel.cores.begin(write) if result.nbytes < _LARGEST_SENT_BYTES else write
        try:
            yield
        finally:
            finish()
            self.store.replace(group, folder)

    def _compute(self, step: Step, site: Site, statistics: DayStatistics) -> xr.Dataset:
        sources = {name: self._source(name, step, site, statistics) for name in step.inputs}
        with collected_warnings() as said:
            try:
                result = step.method.apply(inputs_of(step, sources, site), step.options)
            except RecipeError as error:
                raise self.plan.recipe.document.locate(error, "steps", step.name) from None
        return result.assign_attrs(coverage=coverage_of(result), warnings="\n".join([*said, *why_empty(result)]))

    def _source(self, name: str, step: Step, site: Site, statistics: DayStatistics) -> Source:
        if not (stream := self.streams.get(name)):
            return Source(name, self._result(name), site.utc_offset or 0)
        slots = self.plan.window.within(stream.slots, stream.layout.grid)
        if not slots and name == step.inputs[0]:
            raise FluxkitError(f"stream {name} has no record between the start and the end; widen them")
        edge = slots.start if slots.start >= stream.slots.stop else slots.stop - 1
        return StoredSource(stream, site, slots or range(edge, edge + 1), statistics)

    def _result(self, name: str) -> xr.Dataset:
        if name not in self.results:
            self.results[name] = open_result(self.store, name)
        return self.results[name]
