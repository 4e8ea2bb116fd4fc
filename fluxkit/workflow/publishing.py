"""Publishing a run's files, unless they already stand."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path

import xarray as xr

from fluxkit.engine.source import Source
from fluxkit.errors import RecipeError
from fluxkit.model.site import Site
from fluxkit.publish import ameriflux
from fluxkit.publish.netcdf import split_by, to_netcdf
from fluxkit.publish.summary import Summary
from fluxkit.publish.tables import by_period, timeless, to_csv
from fluxkit.store import disk
from fluxkit.store.streams import StoredStream
from fluxkit.workflow.output_folder import Writers
from fluxkit.workflow.planning import Plan
from fluxkit.workflow.recipe import Step

REPORT = "report.html"


@dataclass(frozen=True)
class Publisher:
    plan: Plan
    site: Site
    streams: Mapping[str, StoredStream]
    result: Callable[[str], xr.Dataset]
    digests: Mapping[str, str]

    def step(self, step: Step) -> list[Path]:
        settings = self.plan.recipe.publish
        attrs = self.plan.recipe.campaign.attributes | {"recipe": self.plan.recipe.resolved(self.site, step)}

        def files() -> Writers:
            result = self.result(step.name).assign_attrs(attrs)
            parts = split_by(result, settings.split).items()
            writers: Writers = {f"{step.name}{label}.nc": partial(to_netcdf, part) for label, part in parts}
            if settings.csv and (by_period(result) or timeless(result)):
                writers[f"{step.name}.csv"] = partial(to_csv, result)
            if settings.csv and by_period(result) and timeless(result):
                writers[f"{step.name}.summary.csv"] = partial(to_csv, result[timeless(result)])
            return writers

        digest = disk.digest(self.digests[step.name], attrs, settings.split, settings.csv)
        return self.plan.output.publish(rf"{step.name}(\.[\w-]+)?\.(nc|csv)", digest, files)

    def for_ameriflux(self) -> list[Path]:
        if not (settings := self.plan.recipe.publish.ameriflux):
            return []

        def files() -> Writers:
            offset = self.site.utc_offset or 0
            sources = [Source(name, self._dataset(name), offset) for name in settings.inputs]
            try:
                table = ameriflux.ameriflux_table(sources, offset)
            except RecipeError as error:
                raise self.plan.recipe.document.locate(error, "publish", "ameriflux") from None
            return {ameriflux.file_name(settings.site_id, table): partial(ameriflux.write_table, table)}

        digest = disk.digest([self.digests[name] for name in settings.inputs], self.site.utc_offset, self.plan.window)
        return self.plan.output.publish(rf"{settings.site_id}_H[HR]_\d+_\d+\.csv", digest, files)

    def report(self, summary: Summary, is_wanted: bool) -> list[Path]:
        attrs = self.plan.recipe.campaign.attributes
        title = attrs.get("title") or self.site.name or self.plan.recipe.document.path.stem
        lasting = replace(summary, streams=[replace(stream, read_now=None) for stream in summary.streams])
        digest = disk.digest(dict(self.digests), title, attrs, lasting.warnings, [s.headline for s in lasting.streams])

        def write(path: Path) -> None:
            # Matplotlib is slow to import, and most reruns need no new report.
            from fluxkit.publish.report.page import ReportedStep, page

            steps = [
                ReportedStep(done, self.result(step.name), self._fast_inputs(step))
                for step, done in zip(self.plan.recipe.steps, summary.steps, strict=True)
            ]
            disk.write_text(path, page(title, attrs.get("source", ""), lasting, steps))

        # Even when none is wanted, an earlier report must not pass for this run's.
        return self.plan.output.publish(r"report\.html", digest, lambda: {REPORT: write} if is_wanted else {})

    def withdraw_report(self) -> None:
        """Before a result changes, since the run may never reach its new report."""
        self.plan.output.publish(r"report\.html", "withdrawn", dict)

    def _dataset(self, name: str) -> xr.Dataset:
        if not (stream := self.streams.get(name)):
            return self.result(name)
        return stream.dataset(self.site, self.plan.window.within(stream.slots, stream.layout.grid) or stream.slots)

    def _fast_inputs(self, step: Step) -> dict[str, Callable[[], xr.Dataset]]:
        names = [name for name in step.inputs if name in self.streams and self.streams[name].layout.grid.interval <= 1]
        return {name: partial(self._dataset, name) for name in names}
