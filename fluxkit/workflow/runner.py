"""Running a recipe: ingest what is new, compute what is stale, publish."""

import datetime as dt
import os
import time
from collections.abc import Callable, Mapping, Sequence
from contextlib import nullcontext, suppress
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

from dask.highlevelgraph import HighLevelGraph
from rich.console import Console

from fluxkit.engine.graph.results import ResultGraph
from fluxkit.engine.graph.tasks import Key
from fluxkit.engine.source import Source
from fluxkit.errors import DamagedStoreError, FluxkitError, RecipeError, collected_warnings
from fluxkit.model.findings import Health
from fluxkit.model.site import Site
from fluxkit.publish.summary import StepSummary, Summary
from fluxkit.publish.terminal.headlines import headlines_from
from fluxkit.store import disk
from fluxkit.store.days import DayCache
from fluxkit.store.results import HEADLINES, digest_of, read_result
from fluxkit.store.streams import StoredStream
from fluxkit.workflow.cluster_config import ClusterConfig, cluster_config
from fluxkit.workflow.intake import Intake
from fluxkit.workflow.planning import Plan, inputs_of, output_path, plan
from fluxkit.workflow.publishing import HEALTH, REPORT, Publisher
from fluxkit.workflow.recipe import Step
from fluxkit.workflow.scheduling import Scheduler
from fluxkit.workflow.staleness import step_digests
from fluxkit.workflow.storing import Destination, storing
from fluxkit.workflow.telling.run_log import RunLog
from fluxkit.workflow.upkeep.belonging import unnamed_streams
from fluxkit.workflow.upkeep.damage import ROOT, Damage, glance, scrutiny
from fluxkit.workflow.upkeep.mending import mend_bookkeeping, named, spoilt_days
from fluxkit.workflow.watching import Watch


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
    """Run a recipe, as the command `fluxkit run` does.

    New and changed raw files are read into the store, the steps that they or the recipe have outdated are computed,
    and each step's result is written as NetCDF and CSV. What is up to date is left alone, so a run that was stopped
    can simply be started again. Every run adds its timings, warnings and any error to fluxkit.log in the output folder.

    Parameters
    ----------
    recipe
        The path of the recipe, a YAML file.
    output
        The folder for the results. By default it lies beside the recipe: ``mast-output`` for ``mast.yaml``.
    cluster
        A cluster file, a mapping with the same keys, or a scheduler's address; see `start_cluster`. By default the
        current Dask client is used if there is one, and otherwise this machine.
    workers
        How many of this machine's cores to use; by default all. With 1, no other process starts.
    start, end
        Limit the run to this stretch of local standard time, such as "2024-06-21" or "2024-06-21 12:00". A date alone
        as `end` includes that day. The published files then hold that stretch alone.
    prune
        Whether to remove from the store the records of raw files that have gone.
    report
        Whether to write report.html.
    progress
        Whether to show progress bars, which appear only on a terminal or in a notebook.

    Returns
    -------
    Summary
        Print it to see the warnings, the headline results and where the report is. **The run does not print its
        warnings**, so look at them: `warnings` is a list of texts, which is empty when all is well. `output`, `store`
        and `log` are paths. `steps` and `streams` tell what was done, and `health.findings` what the health checks
        found. The results themselves are in ``fluxkit.open_campaign(summary.store).results``.

    Raises
    ------
    RecipeError
        If the recipe has faults. All are listed, and no work is done.
    FluxkitError
        If the data or the surroundings stop the run, as when another run is writing to the same store.

    Examples
    --------
    >>> from pathlib import Path
    >>> import fluxkit
    >>> _ = Path("mast.csv").write_text("time,air\\n2024-06-21 12:30,20\\n2024-06-21 13:00,21\\n")
    >>> _ = Path("mast.yaml").write_text('''
    ... campaign:
    ...   site: {latitude: 45, longitude: 10, utc_offset: 1}
    ...   streams:
    ...     mast:
    ...       files: mast.csv
    ...       time: {stamp: end}
    ...       sensors: [{height: 2, columns: {TA: {column: air, units: degC}}}]
    ... period: 1h
    ... steps:
    ...   hourly: {method: average, inputs: [mast]}
    ... ''')
    >>> summary = fluxkit.run("mast.yaml", workers=1, report=False)
    >>> summary.warnings
    []
    >>> print(summary)
    Results from 2024-06-21 12:00 to 2024-06-21 13:00, local standard time:
      hourly  TA  2 m  20.5 degC  mean of 100 % of periods
    <BLANKLINE>
    Done: 1 file (1 read now, 0 skipped); 1 step computed
    Output: mast-output
    Log: mast-output...fluxkit.log
    >>> fluxkit.open_campaign(summary.store).results["hourly"]["TA"].item()
    20.5
    """
    with RunLog() as log:
        path = Path(recipe).expanduser()
        log.begin(path, {"Start": start, "End": end, "Prune": prune})
        try:
            with log.phase("Checking the recipe"):
                config = _cluster(cluster, workers)
                checked = plan(recipe, output, start, end, briefly=not prune)
                checked.check_output_is_free(*([HEALTH, REPORT] if report else [HEALTH]))
        except Exception:
            with suppress(FluxkitError):
                log.open_if_there(output_path(path, output))
            raise
        store = checked.store

        def attempt(is_thorough: bool) -> Summary:
            with Scheduler(config, workers, Console(stderr=True) if progress else None, log) as scheduler:
                log.note(f"Workers: {scheduler.description}")
                with log.phase("Checking the store"):
                    damage = scheduler.result_of(scrutiny(store)) if is_thorough else _glance(checked)
                    log.news.extend(f"store: {text}" for text in mend_bookkeeping(store, damage))
                    # Another run may have got in between the plan and the lock.
                    briefs = checked.briefs
                    has_changed = any(store.attrs(name).get("revision") != briefs[name].revision for name in briefs)
                    is_outdated = is_thorough or has_changed or not damage.groups.keys().isdisjoint(briefs)
                    current = plan(recipe, output, start, end) if is_outdated else checked
                return Run(current, scheduler, damage, log.news, prune=prune).all(report)

        with store.writing():
            # Only now, so that a run which the lock keeps out does not write into the middle of another's log.
            log.open(checked.output.path)
            disk.remove_partials(checked.output.path)
            log.news.extend(f"store: {text}" for text in checked.site_news)
            try:
                summary = attempt(is_thorough=False)
            except DamagedStoreError as error:
                # Damage seldom comes alone.
                log.note(f"Starting again with a check of the whole store, because of this: {error}")
                summary = attempt(is_thorough=True)
        return replace(summary, log=log.path, news=[*summary.news, *log.troubles])


def _cluster(given: str | os.PathLike[str] | Mapping[str, Any] | None, workers: int | None) -> ClusterConfig | None:
    if given is None:
        return None
    if workers:
        raise RecipeError("`workers` is for this machine; with a cluster, set its `jobs` and `cores` instead")
    return cluster_config(dict(given) if isinstance(given, Mapping) else given)


def _glance(checked: Plan) -> Damage:
    groups = [ROOT, *(group for group in checked.groups if group in checked.store.all_groups())]
    return glance(checked.store, groups, {name: brief.stored for name, brief in checked.briefs.items()})


class Run:
    def __init__(
        self,
        checked: Plan,
        scheduler: Scheduler,
        damage: Damage,
        news: list[str],
        accepts_loss: bool = False,
        prune: bool = False,
    ) -> None:
        self.plan, self.store, self.scheduler = checked, checked.store, scheduler
        self.intake = Intake(checked, scheduler, damage, news, accepts_loss, prune)
        self.damaged = {group: files for group, files in damage.groups.items() if group.startswith("results/")}
        self.news, self.log = news, scheduler.log
        self.streams: dict[str, StoredStream] = {}
        """With their doubts."""
        self.digests: dict[str, str] = {}
        self.graphs: dict[str, ResultGraph] = {}
        """Of the steps that are being computed."""
        self.days_computed: dict[str, int] = {}
        """Of the steps that were computed."""
        self._submitted_at = 0.0

    def update(self) -> None:
        """Bring the store up to date, and publish nothing."""
        site, _ = self._prepare()
        self._compute(self.plan.recipe.steps, site, lambda step: None)

    def all(self, report: bool) -> Summary:
        site, health = self._prepare()
        causes = [*self.intake.causes, *(["the run is limited by --start or --end"] if self.plan.window else [])]
        publisher = Publisher(self.plan, site, self.streams, self.digests, self.scheduler, causes, self.news)

        def publish(step: Step) -> None:
            self.log.warn_of(f"{step.name}: {text}" for text in self._summary(step, []).warnings)
            publisher.step(step)

        with self.log.phase("Computing and publishing the steps"):
            self._compute(self.plan.recipe.steps, site, publish)

        steps = [self._summary(step, publisher.paths[step.name]) for step in self.plan.recipe.steps]
        with self.log.phase("Writing the exports"):
            exports = publisher.for_ameriflux() + publisher.like_eddypro() + publisher.health(health)
        folder = self.plan.output
        left = folder.others([*(path for step in steps for path in step.paths), *exports, Path(REPORT)])
        streams = [self.intake.briefs[name].summary for name in self.plan.surveys]
        self.news += [
            f"store: {text}" for text in [*spoilt_days(self.store), *unnamed_streams(self.store, self.plan.surveys)]
        ]
        summary = Summary(
            folder.path, self.store.path, streams, steps, exports, left, health, list(dict.fromkeys(self.news))
        )
        self.log.warn_of(summary.warnings)
        with self.log.phase("Writing the report") if report else nullcontext():
            exports = [*exports, *publisher.report(summary, report)]
        summary = replace(summary, exports=exports, span=self._span(), already_printed=self.scheduler.printed)
        self.log.outcome(summary)
        return summary

    def _span(self) -> str:
        """Of the records that the steps take as their inputs."""
        moments = []
        for name in {name for step in self.plan.recipe.steps for name in step.inputs} & self.streams.keys():
            grid = self.streams[name].layout.grid
            if slots := self.plan.window.within(self.streams[name].slots, grid):
                moments += [grid.local_moment(slots.start), grid.local_moment(slots.stop)]
        if not moments:
            return ""
        return f"from {min(moments):%Y-%m-%d %H:%M} to {max(moments):%Y-%m-%d %H:%M}, local standard time"

    def _prepare(self) -> tuple[Site, Health]:
        """All that comes before the steps. Each needs the site, on which the files of all streams have a say."""
        with self.log.phase("Reading the raw files"):
            site = self.intake.take_all()
        for brief in self.intake.briefs.values():
            self.log.warn_of(brief.summary.named_warnings)
        watch = Watch(self.plan, site, dict(self.intake.briefs), self.scheduler)
        with self.log.phase("Checking the sensors' health"):
            health = watch.sensors()
        # Eddy covariance shows faults that put its own fluxes in doubt. Then it is redone, from its kept days.
        with self.log.phase("Checking the gases' lags (with the steps that find them)"):
            health = watch.with_lags(health, partial(self._compute_ahead, site, watch.with_doubts(health)))
        self._take_doubts(site, watch.with_doubts(health))
        health = watch.published(health)
        self.log.warn_of(f"{one.stream}: {one}" for one in health.new)
        return site, health

    def _take_doubts(self, site: Site, streams: dict[str, StoredStream]) -> None:
        """Steps get them from here on, and a notebook finds the same in the store."""
        for stream in streams.values():
            stream.keep_doubts(self.store)
        digests = {name: streams[name].digest for name in self.plan.surveys}
        self.streams, self.digests = streams, step_digests(self.plan.recipe.steps, site, self.plan.window, digests)

    def _compute_ahead(self, site: Site, streams: dict[str, StoredStream], wanted: Sequence[Step]) -> None:
        """These steps and those that they read. None is published, since it may yet lack a doubt."""
        names = {step.name for step in wanted}
        for step in reversed(self.plan.recipe.steps):
            if step.name in names:
                names.update(step.inputs)
        steps = [step for step in self.plan.recipe.steps if step.name in names]
        self._take_doubts(site, streams)
        self._compute(steps, site, lambda step: None)

    def _compute(self, steps: Sequence[Step], site: Site, publish: Callable[[Step], None]) -> None:
        """All stale steps are one graph. Each is swapped into the store, and published, as soon as it is whole."""
        graphs, then, current = {}, dict[Key, Callable[[Any], None]](), []
        self.graphs = {}
        for step in steps:
            group = f"results/{step.name}"
            if digest_of(self.store, step.name) == self.digests[step.name] and group not in self.damaged:
                self.store.enter(group, writer=self.plan.writer)
                current.append(step)
                continue
            with self.log.phase(f"Step {step.name}: planning {step.method.name}", is_announced=False):
                destination = self._build(step, site)
                graphs[step.name], parts, last = storing(self.graphs[step.name], destination)
            advance = self.scheduler.progress(f"{step.name}: computing", len(parts))
            then |= dict.fromkeys(parts, advance) | {last: partial(self._commit, step, destination.folder, publish)}
        # These go first, so that they are published even if a later step fails.
        for step in current:
            publish(step)
        self._submitted_at = time.perf_counter()
        if then:
            self.scheduler.submit(HighLevelGraph.merge(*graphs.values()), then)
        self.scheduler.wait()

    def _build(self, step: Step, site: Site) -> Destination:
        days = self.store.days_of(step.name)
        with collected_warnings() as said:
            try:
                sources = {name: self._source(name, step, site, days) for name in step.inputs}
                computation = step.method.plan(inputs_of(step, sources, site), step.options)
            except RecipeError as error:
                raise self.plan.recipe.document.locate(error, "steps", step.name) from None
        self.graphs[step.name] = ResultGraph(computation, is_quiet=True)
        attrs = {"name": step.name, "digest": self.digests[step.name]}
        # A limited run leaves out days that the next full one wants.
        return Destination(self.store.successor(), attrs, said, None if self.plan.window else days)

    def _source(self, name: str, step: Step, site: Site, days: DayCache) -> Source:
        if name in self.graphs:
            data = self.graphs[name].dataset
        elif not (stream := self.streams.get(name)):
            data = read_result(self.store.folder(f"results/{name}"), chunks={})
        else:
            slots = self.plan.window.within(stream.slots, stream.layout.grid)
            if not slots and name == step.inputs[0]:
                raise FluxkitError(f"stream {name} has no record between the start and the end; widen them")
            edge = slots.start if slots.start >= stream.slots.stop else slots.stop - 1
            data = stream.dataset(site, slots or range(edge, edge + 1), days)
        return Source(name, data, site.utc_offset or 0)

    def _commit(self, step: Step, folder: Path, publish: Callable[[Step], None], days_computed: int) -> None:
        self.store.replace(group := f"results/{step.name}", folder)
        self.store.enter(group, writer=self.plan.writer)
        if files := self.damaged.pop(group, None):
            self.news.append(
                f"{step.name}: {named(self.store, files)} was missing or damaged, so the step was computed again"
            )
        self.days_computed[step.name] = self.days_computed.get(step.name, 0) + days_computed
        # The steps share one graph and its workers, so none has a time of its own.
        seconds = time.perf_counter() - self._submitted_at
        self.log.note(f"Step {step.name}: ready {seconds:.2f} s after the computing began")
        publish(step)

    def _summary(self, step: Step, paths: list[Path]) -> StepSummary:
        attrs, days = self.store.attrs(f"results/{step.name}"), self.days_computed.get(step.name, 0)
        was_computed, warnings = step.name in self.days_computed, attrs["warnings"].splitlines()
        results = headlines_from(attrs.get(HEADLINES, ""))
        return StepSummary(step.name, paths, was_computed, days, attrs["coverage"], warnings, results)
