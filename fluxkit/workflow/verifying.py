"""Checking a whole store, and mending it with the recipes that wrote it."""

import os
from collections.abc import Iterator
from dataclasses import dataclass, replace
from pathlib import Path

from rich.console import Console

from fluxkit.errors import FluxkitError, plural, some
from fluxkit.ingest.keeping.losses import days_of
from fluxkit.store import seals
from fluxkit.store.campaign import store_at
from fluxkit.store.catalogue import Writer
from fluxkit.store.folders import ReadOnlyStore, Store
from fluxkit.store.places import Place
from fluxkit.store.streams import StoredStream
from fluxkit.workflow.planning import plan
from fluxkit.workflow.runner import Run
from fluxkit.workflow.scheduling import Scheduler
from fluxkit.workflow.upkeep.belonging import seen_from
from fluxkit.workflow.upkeep.damage import ROOT, Damage, scrutiny
from fluxkit.workflow.upkeep.mending import mend_bookkeeping, named


@dataclass(frozen=True)
class Verdict:
    lines: list[str]
    is_whole: bool
    attention: list[str]
    """The lines that tell of damage, whether it remains or was mended."""


def verify(path: str, workers: int | None, console: Console | None) -> Verdict:
    store = store_at(path)
    with Scheduler(None, workers, console) as scheduler:
        damage = scheduler.result_of(scrutiny(store))
    remedy = f"mend it with: fluxkit verify {path} --repair" if isinstance(store, Store) else "upload it again"
    return _verdict(store, damage, [], remedy)


def repair(
    path: str, recipe: str | os.PathLike[str] | None, accepts_loss: bool, workers: int | None, console: Console | None
) -> Verdict:
    """Like a run, it also takes in new files and settings. It publishes nothing."""
    store = store_at(path)
    if not isinstance(store, Store):
        raise FluxkitError(f"{path} is a URL, and fluxkit writes only to folders; repair the store where it was made")
    with store.writing(), Scheduler(None, workers, console) as scheduler:
        found = damage = scheduler.result_of(scrutiny(store))
        done = list(mend_bookkeeping(store, damage))
        damage = Damage({group: files for group, files in damage.groups.items() if group != ROOT})
        for writer in _writers(store, damage, recipe):
            checked = plan(
                store.path / writer.recipe, store.path / writer.output, writer.start, writer.end, store=store
            )
            Run(checked, scheduler, damage, done, accepts_loss).update()
            damage = Damage({group: files for group, files in damage.groups.items() if group not in checked.groups})
        for group in damage.groups if accepts_loss else ():
            if group.startswith("results/") or not store.folder(group).exists():
                store.forget(group)
                done.append(f"{group} could not be made again, and has been removed")
        if found:
            found = scheduler.result_of(scrutiny(store))
    remedy = "no recipe at hand makes that again: name one with --recipe, or give up a result with --accept-loss"
    return _verdict(store, found, done, remedy)


def _writers(store: Store, damage: Damage, recipe: str | os.PathLike[str] | None) -> list[Writer]:
    known = [writer for group in damage.groups if (writer := store.entry(group).writer)]
    if recipe and damage:
        return [replace(next(iter(known), Writer("", "..")), recipe=seen_from(store, Path(recipe).expanduser()))]
    return [writer for writer in dict.fromkeys(known) if (store.path / writer.recipe).is_file()]


def _verdict(store: ReadOnlyStore, damage: Damage, done: list[str], remedy: str) -> Verdict:
    lines = [*(f"Mended: {text}" for text in done), *(f"Damaged: {text}" for text in _described(store, damage))]
    attention = list(lines)
    if early := [group for group in store.all_groups() if group not in damage.groups and not _is_sealed(store, group)]:
        lines.append(
            f"Note: an early release wrote {some(early)} with checksums for samples only; the next run adds the rest"
        )
    state = f"is damaged; {remedy}" if damage else f"is whole: {plural(damage.checked, 'file')} checked"
    lines.append(f"{store.place} {state}")
    return Verdict(lines, not damage, [*attention, lines[-1]] if attention or damage else [])


def _is_sealed(store: ReadOnlyStore, group: str) -> bool:
    return seals.read_group(store.folder(group) / seals.METADATA)[1] is not None


def _described(store: ReadOnlyStore, damage: Damage) -> Iterator[str]:
    for group, files in damage.groups.items():
        yield named(store, files) + (_records_in(store, group, files) if group in store.groups() else "")
    if damage.short_cuts:
        yield f"{named(store, damage.short_cuts)}, which only saves work"


def _records_in(store: ReadOnlyStore, name: str, files: set[Place]) -> str:
    try:
        stream = StoredStream.of(store, name, ledger := store.ledger(name))
    except (ValueError, KeyError):
        return ""
    blocks = {block for block in ledger.blocks if any(one.path in files for one in stream.block(block).values())}
    raw = [file for file, record in ledger.files.items() if not blocks.isdisjoint(record.runs)]
    return f"; that is, records of {some(days_of(ledger, blocks, raw))}, from {some(raw, 20)}" if raw else ""
