"""Publishing a run's files, unless they already stand."""

import re
import time
from collections.abc import Callable, Mapping, Sequence
from dataclasses import asdict, dataclass, field, replace
from functools import partial
from pathlib import Path

import xarray as xr

from fluxkit.engine.graph.results import Outcome, ResultGraph
from fluxkit.engine.graph.tasks import Call, as_task
from fluxkit.engine.source import Source
from fluxkit.errors import RecipeError
from fluxkit.model.findings import Health
from fluxkit.model.site import Site
from fluxkit.publish import ameriflux
from fluxkit.publish.cdo import to_cdo
from fluxkit.publish.eddypro.files import FILE_NAMES, full_outputs
from fluxkit.publish.maps import has_contours, to_geojson
from fluxkit.publish.netcdf import BYTES_AT_ONCE, split_by, to_netcdf
from fluxkit.publish.shortfall import shortfall
from fluxkit.publish.summary import Summary
from fluxkit.publish.tables import by_period, spectra, timeless, to_csv, write_findings
from fluxkit.store import disk
from fluxkit.store.results import read_result
from fluxkit.store.streams import StoredStream
from fluxkit.workflow.output_folder import Writers
from fluxkit.workflow.planning import Plan
from fluxkit.workflow.recipe import PublishConfig, Step
from fluxkit.workflow.scheduling import Scheduler

REPORT, HEALTH = "report.html", "health.csv"
#: Raised when the form of the files changes, so that they are written again.
_LAYOUT = 2


def _write_files(
    result: Path, folder: Path, name: str, attrs: Mapping[str, str], settings: PublishConfig
) -> list[Path]:
    """On a worker, which writes nowhere but in the store."""
    data = read_result(result).assign_attrs(attrs)
    if data.nbytes < BYTES_AT_ONCE:
        data = data.load()
    paths = [to_netcdf(part, folder / f"{name}{label}.nc") for label, part in split_by(data, settings.split).items()]
    if settings.cdo:
        for label, part in split_by(data, settings.split).items():
            paths += to_cdo(part, folder / f"{name}{label}")
    if settings.csv and (by_period(data) or timeless(data)):
        paths.append(to_csv(data, folder / f"{name}.csv"))
    if settings.csv and by_period(data) and timeless(data):
        paths.append(to_csv(data[timeless(data)], folder / f"{name}.summary.csv"))
    if has_contours(data):
        paths.append(to_geojson(data, folder / f"{name}.contours.geojson"))
    if settings.spectra_csv and spectra(data):
        paths.append(to_csv(data[spectra(data)], folder / f"{name}.spectra.csv"))
    return paths


@dataclass(frozen=True)
class Publisher:
    plan: Plan
    site: Site
    streams: Mapping[str, StoredStream]
    digests: Mapping[str, str]
    scheduler: Scheduler
    causes: Sequence[str]
    """For which this run may have fewer values than the last."""
    news: list[str]
    paths: dict[str, list[Path]] = field(default_factory=dict)
    """Each step's files, once the scheduler has been waited for."""

    def step(self, step: Step) -> None:
        settings, store, output = self.plan.recipe.publish, self.plan.store, self.plan.output
        attrs = self.plan.recipe.campaign.attributes | {"recipe": self.plan.recipe.resolved(self.site, step)}
        pattern = rf"{step.name}(\.[\w-]+)*\.(nc|csv|geojson)"
        forms = (settings.split, settings.csv, settings.spectra_csv, settings.cdo)
        digest = disk.digest(self.digests[step.name], attrs, *forms, _LAYOUT)
        self.paths[step.name] = output.current(pattern, digest)
        if self.paths[step.name]:
            return

        def put_in_place(written: list[Path]) -> None:
            self._tell_of_shortfall(step, written)
            self._withdraw_report()
            writers: Writers = {path.name: partial(disk.move, path) for path in written}
            self.paths[step.name] = output.publish(pattern, digest, lambda: writers)
            disk.remove(folder)
            self.scheduler.log.note(f"Step {step.name}: its files took {time.perf_counter() - started:.2f} s")

        started = time.perf_counter()
        folder = store.successor()
        key = f"fluxkit-publish-{folder.name}"
        tree = Call(_write_files, store.folder(f"results/{step.name}"), folder, step.name, attrs, settings)
        self.scheduler.submit({key: as_task(key, tree)}, {key: put_in_place})

    def _tell_of_shortfall(self, step: Step, written: list[Path]) -> None:
        pattern, output = rf"{step.name}(\.[\d-]+)?\.nc", self.plan.output
        old = [output.path / name for name in output.matching(pattern)]
        if text := shortfall(old, [path for path in written if re.fullmatch(pattern, path.name)], self.causes):
            self.news.append(f"{step.name}: {text}")
            # This run may never reach its end, and the next will not know of the loss.
            self.scheduler.log.warn_of(self.news[-1:])
            self.scheduler.say(f"Warning: {self.news[-1]}")

    def health(self, health: Health) -> list[Path]:
        writers: Writers = {HEALTH: partial(write_findings, health.findings)}
        return self.plan.output.publish(re.escape(HEALTH), disk.digest(repr(health.findings)), lambda: writers)

    def for_ameriflux(self) -> list[Path]:
        if not (settings := self.plan.recipe.publish.ameriflux):
            return []

        def files() -> Writers:
            offset, outcomes = self.site.utc_offset or 0, list[Outcome]()
            sources = [Source(name, self._dataset(name), offset) for name in settings.inputs]
            try:
                columns = ResultGraph(ameriflux.ameriflux_columns(sources, offset), is_quiet=True)
            except RecipeError as error:
                raise self.plan.recipe.document.locate(error, "publish", "ameriflux") from None
            key, graph = columns.task(columns.span)
            self.scheduler.submit(graph, {key: outcomes.append})
            self.scheduler.wait()
            table = ameriflux.as_table(outcomes[0].dataset)
            return {ameriflux.file_name(settings.site_id, table): partial(ameriflux.write_table, table)}

        digest = disk.digest([self.digests[name] for name in settings.inputs], self.site.utc_offset, self.plan.window)
        return self.plan.output.publish(rf"{settings.site_id}_H[HR]_\d+_\d+\.csv", digest, files)

    def like_eddypro(self) -> list[Path]:
        manner, steps = self.plan.recipe.publish.eddypro, self.plan.recipe.steps
        names = [step.name for step in steps if manner and step.method.name == "eddy_covariance"]
        digest = disk.digest({name: self.digests[name] for name in names}, repr(manner))
        return self.plan.output.publish(
            FILE_NAMES, digest, lambda: full_outputs({name: self._dataset(name) for name in names}, manner)
        )

    def report(self, summary: Summary, is_wanted: bool) -> list[Path]:
        attrs = self.plan.recipe.campaign.attributes
        title = attrs.get("title") or self.site.name or self.plan.recipe.document.path.stem
        lasting = replace(summary, streams=[replace(stream, read_now=None) for stream in summary.streams], news=())
        headlines = [stream.headline for stream in lasting.streams]
        digest = disk.digest(dict(self.digests), title, attrs, lasting.warnings, headlines, asdict(summary.health))

        def write(path: Path) -> None:
            advance = self.scheduler.progress("report: drawing", 1)
            # Matplotlib is slow to import, and most reruns need no new report.
            from fluxkit.publish.report.page import page
            from fluxkit.publish.report.step import ReportedStep

            steps = [
                ReportedStep(done, read_result(self.plan.store.folder(f"results/{step.name}")), *self._inputs(step))
                for step, done in zip(self.plan.recipe.steps, summary.steps, strict=True)
            ]
            disk.write_text(path, page(title, attrs.get("source", ""), lasting, steps))
            advance(1)

        # Even when none is wanted, an earlier report must not pass for this run's.
        return self.plan.output.publish(r"report\.html", digest, lambda: {REPORT: write} if is_wanted else {})

    def _withdraw_report(self) -> None:
        """Before a result's files change, since the run may never reach its new report."""
        self.plan.output.publish(r"report\.html", "withdrawn", dict)

    def _dataset(self, name: str) -> xr.Dataset:
        if not (stream := self.streams.get(name)):
            return read_result(self.plan.store.folder(f"results/{name}"), chunks={})
        return stream.dataset(self.site, self.plan.window.within(stream.slots, stream.layout.grid) or stream.slots)

    def _inputs(self, step: Step) -> tuple[list[Callable[[], xr.Dataset]], list[Callable[[], xr.Dataset]]]:
        """What opens each input of a step, and each of the fast ones. Few plots need them."""
        fast = [name for name in step.inputs if name in self.streams and self.streams[name].layout.grid.interval <= 1]
        return [partial(self._dataset, name) for name in step.inputs], [partial(self._dataset, name) for name in fast]
