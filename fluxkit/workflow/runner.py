"""Running a recipe: ingest what is new, compute what is stale, publish."""

import hashlib
import os
import warnings
from dataclasses import replace
from pathlib import Path

import xarray as xr
from rich.console import Console

from fluxkit.campaign import descriptions, disk
from fluxkit.campaign.ingest import Mapper, ingest
from fluxkit.campaign.opening import StoredStream
from fluxkit.campaign.results import open_result, save_result
from fluxkit.campaign.site import Site
from fluxkit.errors import FluxkitWarning, RecipeError
from fluxkit.methods.core.source import Source
from fluxkit.publish.netcdf import to_netcdf
from fluxkit.workflow.planning import Plan, inputs_of, plan, site_of
from fluxkit.workflow.recipe import Step
from fluxkit.workflow.stored_source import DayStatistics, StoredSource
from fluxkit.workflow.summary import StepSummary, StreamSummary, Summary
from fluxkit.workflow.versions import code_digest
from fluxkit.workflow.workers import Workers


def run(
    recipe: str | os.PathLike[str],
    output: str | os.PathLike[str] | None = None,
    *,
    workers: int | None = None,
    progress: bool = True,
) -> Summary:
    """Run a recipe, as `fluxkit run` does, and return the summary that it prints.

    Parameters
    ----------
    recipe
        The path of the recipe.
    output
        The folder for the results; by default `<recipe>-output` beside the recipe.
    workers
        How many cores to use; by default all.
    progress
        Whether to show progress bars.
    """
    checked = plan(Path(recipe).expanduser(), Path(output).expanduser() if output else None)
    parallel = Workers(workers, Console(stderr=True) if progress else None)
    checked.store.create()
    return _Run(checked, parallel).all()


class _Run:
    def __init__(self, checked: Plan, parallel: Mapper) -> None:
        self.plan, self.store, self.parallel = checked, checked.store, parallel
        self.streams: dict[str, StoredStream] = {}
        self.results: dict[str, xr.Dataset] = {}
        self.digests: dict[str, str] = {}

    def all(self) -> Summary:
        streams = [self._ingest(name) for name in self.plan.surveys]
        described = [
            replace(s, site=descriptions.site_of(self.streams[s.name].ledger)) for s in self.plan.surveys.values()
        ]
        site = site_of(self.plan.recipe.campaign.site, described)
        self.store.set_root_attrs(site=site.model_dump(mode="json", exclude_none=True))
        steps = [self._step(step, site) for step in self.plan.recipe.steps]
        return Summary(self.plan.output, self.store.path, streams, steps)

    def _ingest(self, name: str) -> StreamSummary:
        try:
            ingested = ingest(self.store, self.plan.surveys[name], self.parallel)
        except RecipeError as error:
            raise self.plan.recipe.campaign_document.locate(error, "streams", name) from None
        stream = StoredStream.open(self.store, name)
        assert stream is not None
        self.streams[name], self.digests[name] = stream, stream.content
        return StreamSummary.of(name, ingested)

    def _step(self, step: Step, site: Site) -> StepSummary:
        statistics = DayStatistics(self.store.bookkeeping / "days" / step.name, self.parallel, step.name)
        inputs = [self.digests[name] for name in step.inputs]
        inputs += [hashlib.sha256(path.read_bytes()).hexdigest() for path in step.options.files]
        digest = self.digests[step.name] = disk.digest(code_digest(), step.settings, site.model_dump_json(), inputs)
        is_stale = self.store.attrs(f"results/{step.name}").get("digest") != digest
        if is_stale:
            result = self._compute(step, site, statistics).assign_attrs(name=step.name, digest=digest)
            save_result(self.store, step.name, result)
            statistics.forget_unused()
            self.results[step.name] = result
        result = self._result(step.name)
        attrs = self.plan.recipe.campaign.attributes | {"recipe": self.plan.recipe.resolved(site)}
        path = to_netcdf(result.assign_attrs(attrs), self.plan.output / f"{step.name}.nc")
        return StepSummary.of(step.name, result, path, is_stale)

    def _compute(self, step: Step, site: Site, statistics: DayStatistics) -> xr.Dataset:
        sources = {
            name: StoredSource(self.streams[name], site, statistics)
            if name in self.streams
            else Source(name, self._result(name), site.utc_offset or 0)
            for name in step.inputs
        }
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always", FluxkitWarning)
            try:
                result = step.method.apply(inputs_of(step, sources, site), step.options)
            except RecipeError as error:
                raise self.plan.recipe.document.locate(error, "steps", step.name) from None
        said = dict.fromkeys(str(one.message) for one in caught if one.category is FluxkitWarning)
        return result.assign_attrs(warnings="\n".join(said))

    def _result(self, name: str) -> xr.Dataset:
        if name not in self.results:
            self.results[name] = open_result(self.store, name)
        return self.results[name]
