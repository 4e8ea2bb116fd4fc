"""The health checks of a run. They are redone only when a stream, the site or their own code has changed."""

from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any
from uuid import uuid4

from fluxkit.engine.graph.fingerprints import fingerprint
from fluxkit.engine.graph.tasks import Key
from fluxkit.health.acknowledging import as_published
from fluxkit.health.examining import Watched, examination
from fluxkit.model.findings import Health, doubts_json
from fluxkit.model.site import Site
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
