"""The health checks of a run. They are redone only when a stream, the site or their own code has changed."""

from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial
from typing import Any
from uuid import uuid4

from fluxkit.engine.graph.fingerprints import fingerprint
from fluxkit.engine.graph.tasks import Call, Key, as_task
from fluxkit.health.acknowledging import as_published
from fluxkit.health.examining import Watched, examination
from fluxkit.health.lags import lag_health
from fluxkit.model.axes import SLOW_INTERVAL
from fluxkit.model.findings import Health, doubts_json
from fluxkit.model.sensors import Series
from fluxkit.model.site import Site
from fluxkit.model.variables import gas_measure
from fluxkit.store import disk
from fluxkit.store.ledger import from_json, to_json
from fluxkit.workflow.briefs import Brief
from fluxkit.workflow.planning import Plan
from fluxkit.workflow.scheduling import Scheduler


@dataclass(frozen=True)
class _Kept:
    digest: str
    health: Health


@dataclass(frozen=True)
class Watch:
    plan: Plan
    site: Site
    briefs: Mapping[str, Brief]
    scheduler: Scheduler

    def sensors(self) -> Health:
        """Of the streams. It comes before the steps, since what it finds puts values in doubt."""
        plan, watched = self.plan, []
        for name, brief in self.briefs.items():
            if slots := plan.window.within(brief.stored.slots, brief.stored.layout.grid):
                declared = plan.recipe.campaign.streams[name].sensors
                watched.append(Watched(brief.stored, slots, any(sensor.columns for sensor in declared)))
        if not watched:
            return Health()
        watched.sort(key=lambda one: one.stored.name)
        inputs = [(one.stored.name, one.stored.content, one.slots, one.names_its_columns) for one in watched]
        digest = disk.digest(fingerprint(examination) or uuid4().hex, inputs, self.site.model_dump_json())
        return self._kept_or_found(
            "sensors", digest, lambda: examination(watched, self.site, plan.store.vitals(), is_whole=not plan.window)
        )

    def with_lags(self, health: Health, digests: Mapping[str, str]) -> Health:
        """With what the steps of eddy covariance show. Their fluxes already have these doubts."""
        findings = list(health.findings)
        for step in [step for step in self.plan.recipe.steps if step.method.name == "eddy_covariance"]:
            held = [
                (name, Series.from_key(key)) for name in step.inputs if name in self.briefs for key in self._fast(name)
            ]
            if gases := [(name, series) for name, series in held if gas_measure(series.variable)]:
                tree = Call(lag_health, self.plan.store.folder(f"results/{step.name}"), step.name, gases, self.site)
                digest = disk.digest(fingerprint(lag_health) or uuid4().hex, digests[step.name])
                found = self._kept_or_found(f"lags-{step.name}", digest, partial(_one_task, tree)).findings
                known = {(one.check, one.stream, one.cell, one.variables) for one in findings}
                findings += [one for one in found if (one.check, one.stream, one.cell, one.variables) not in known]
        return replace(health, findings=tuple(findings))

    def _fast(self, stream: str) -> list[str]:
        brief = self.briefs[stream]
        return list(brief.columns) if brief.stored.layout.grid.interval < SLOW_INTERVAL else []

    def published(self, health: Health) -> Health:
        return as_published(health, self.plan.recipe.health, {name: one.columns for name, one in self.briefs.items()})

    def with_doubts(self, health: Health) -> dict[str, Brief]:
        """The streams, with the doubts that these findings raise. A notebook finds the same in the store."""
        findings, briefs = self.published(health).findings, {}
        for name, brief in self.briefs.items():
            stored = replace(brief.stored, doubts=doubts_json(one for one in findings if one.stream == name))
            briefs[name] = replace(brief, stored=stored)
            if not self.plan.window:
                stored.keep_doubts(self.plan.store)
        return briefs

    def _kept_or_found(self, name: str, digest: str, build: Callable[[], tuple[Mapping[Key, Any], Key]]) -> Health:
        path = self.plan.store.health / f"{name}.json"
        with suppress(OSError, ValueError):
            if (kept := from_json(_Kept, path.read_bytes())).digest == digest:
                return kept.health
        (graph, key), found = build(), list[Health]()
        self.scheduler.submit(graph, {key: found.append})
        self.scheduler.wait()
        disk.write_text(path, to_json(_Kept(digest, found[0])))
        return found[0]


def _one_task(tree: Call) -> tuple[Mapping[Key, Any], Key]:
    key = f"fluxkit-health-{uuid4().hex}"
    return {key: as_task(key, tree)}, key
