"""Bringing a stream's group up to date with its files.

Each new file is split into pieces, each block that they touch is assembled, and only then is the group replaced.
Workers write nowhere but in the store's work folder, and what they finish there survives a kill.
"""

from collections import defaultdict
from collections.abc import Callable, Generator, Sequence
from dataclasses import dataclass, field
from itertools import groupby
from pathlib import Path
from typing import Any, NamedTuple, TypeVar

from fluxkit.errors import FluxkitError
from fluxkit.ingest.assemble import BlockJob, assemble
from fluxkit.ingest.descriptions import installations_of
from fluxkit.ingest.raw_files import RawFile
from fluxkit.ingest.split import Splitter
from fluxkit.ingest.survey import Survey
from fluxkit.ingest.window import FirstStamp, Window
from fluxkit.model.equipment.sensors import Series, installations_json
from fluxkit.store import disk
from fluxkit.store.chunks import Layout, block_length, create_arrays
from fluxkit.store.folders import Store
from fluxkit.store.ledger import FileRecord, Ledger, to_json
from fluxkit.store.streams import StoredStream

T = TypeVar("T")

#: Records this far from all the others are taken to come from a clock that was reset.
LONGEST_SILENCE_DAYS = 2 * 365
LONGEST_SPAN_YEARS = 60
#: 1 January of 1970, 1980, 1990 and 2000, in days: where loggers' clocks start again.
_CLOCK_EPOCHS = (0, 3652, 7305, 10957)


class Batch(NamedTuple):
    """A function to apply to items, in parallel."""

    function: Callable[[Any], Any]
    items: Sequence[Any]
    label: str


#: Work that yields batches, and is sent the results of each in order. So no stream need wait for another.
Work = Generator[Batch, list[Any], T]


@dataclass
class Ingested:
    ledger: Ledger
    read: list[str]
    """Files read in this run."""
    gone: list[str]
    """Files that are no longer there to read, whose stored records stay."""
    pruned: list[str] = field(default_factory=list)
    outdated: list[str] = field(default_factory=list)
    """Those of `gone` that were read with other settings than today's."""
    corrected: list[str] = field(default_factory=list)
    """Stored files whose reader has changed since. Those that have not gone were read again."""


def unread_files(survey: Survey, ledger: Ledger | None) -> list[RawFile]:
    return Splitter(survey.stream, survey.grid, Path()).unread(survey.files, ledger)


def ingest(store: Store, survey: Survey, window: Window, prune: bool) -> Work[Ingested]:
    before = StoredStream.of(store, survey.name, old) if (old := store.ledger(survey.name)) else None
    old = old or Ledger(survey.grid)
    splitter = Splitter(survey.stream, survey.grid, store.work(survey.name) / "pieces")
    wanted = yield from _within(window, survey, old)
    present = {file.name: file for file in wanted}
    ingested = yield from _read_files(survey, old, present, splitter, prune)
    ledger = ingested.ledger
    if ingested.gone and old.grid != survey.grid:
        raise FluxkitError(
            f"stream {survey.name}: its interval or time zone has changed, but {len(ingested.gone)} of its files, such "
            f"as {ingested.gone[0]}, have gone; bring them back, undo the change, or drop them with --prune"
        )

    jobs, irreplaceable = [], {block for name in ingested.gone for block in ledger.files[name].runs} & old.blocks.keys()
    for block, names in _files_by_block(survey, ledger.files, irreplaceable).items():
        files = {name: ledger.files[name] for name in names}
        made_from = disk.digest(
            block, [(name, file.fingerprint, file.settings, file.reader) for name, file in files.items()]
        )
        if block in old.blocks and old.blocks[block].made_from == made_from:
            ledger.blocks[block] = old.blocks[block]
            continue
        job = BlockJob(
            block,
            length := block_length(survey.grid),
            made_from,
            store.work(survey.name) / "blocks" / made_from,
            pieces={name: splitter.pieces(present[name]) / str(block) for name in names if name in present},
            stored=before.block(block) if before and block in irreplaceable else {},
            kept={name: file.runs[block] for name, file in files.items() if name not in present},
            parts=[part for file in files.values() for part in file.parts if part.slot // length == block],
        )
        jobs.append(job)
    yield from _split_neighbours(jobs, present, splitter, f"{survey.name}: reading files that share their days")
    records = yield Batch(assemble, jobs, f"{survey.name}: storing days")
    for job, record in zip(jobs, records, strict=True):
        ledger.blocks[job.block] = record
    ledger.blocks = dict(sorted(ledger.blocks.items()))

    _commit(store, survey, ledger, before, {job.block: job for job in jobs})
    store.discard(store.work(survey.name))
    return ingested


def _within(window: Window, survey: Survey, old: Ledger) -> Work[list[RawFile]]:
    """New files that lie well outside a limited run are left for a later one."""
    new = [file for file in survey.files if file.name not in old.files] if window else []
    starts = yield Batch(FirstStamp(survey.stream), new, f"{survey.name}: looking at new files")
    wanted = window.may_hold(new, starts)
    # A stream needs some record to exist at all.
    left = set(new) - set(wanted or new[: not old.files])
    return [file for file in survey.files if file not in left]


def _read_files(
    survey: Survey, old: Ledger, present: dict[str, RawFile], splitter: Splitter, prune: bool
) -> Work[Ingested]:
    """The ledger comes without blocks. A file that was readable and no longer is leaves `present`, as if gone."""
    unread = {file.name for file in unread_files(survey, old)}
    # A file that could not be read gets another try: the cause may have been a permission or a mount.
    wanted = [file for name, file in present.items() if name in unread or old.files[name].error]
    records, descriptions = dict(old.files), dict(old.descriptions)
    splits = yield Batch(splitter, wanted, f"{survey.name}: reading files")
    for file, split in zip(wanted, splits, strict=True):
        if split.record.error and old.files.get(file.name, split.record).runs and not prune:
            del present[file.name]
        else:
            records[file.name], descriptions[split.record.sensors] = split.record, split.described

    newcomers = {mark for name in present.keys() - old.files for mark in _marks(name, records[name])}
    missing = {name: record for name, record in records.items() if name not in present and record.runs}
    gone = [name for name, record in missing.items() if newcomers.isdisjoint(_marks(name, record))]
    pruned, gone = (gone, []) if prune else ([], gone)
    files = {name: records[name] for name in sorted([*present, *gone])}
    ledger = Ledger(
        survey.grid, files, descriptions={file.sensors: descriptions[file.sensors] for file in files.values()}
    )
    outdated = [name for name in gone if records[name].settings != splitter.settings]
    corrected = [name for name in files if name in old.files and splitter.has_new_reader(old.files[name])]
    return Ingested(ledger, [file.name for file in wanted], gone, pruned, outdated, corrected)


def _marks(name: str, record: FileRecord) -> list[tuple[str, str]]:
    """By which a file that was moved or renamed is known again: its size and time, with its name or its slots."""
    return [(record.fingerprint, mark) for mark in (Path(name).name, str(record.runs)) if record.runs]


def _files_by_block(survey: Survey, files: dict[str, FileRecord], protected: set[int]) -> dict[int, list[str]]:
    names: dict[int, list[str]] = defaultdict(list)
    for name, file in files.items():
        for block in file.runs:
            names[block].append(name)
    if not names:
        cause = next((file.error for file in files.values() if file.error), "no record lies between `start` and `end`")
        raise FluxkitError(f"stream {survey.name}: nothing was read from {' or '.join(survey.stream.files)}: {cause}")

    days = block_length(survey.grid) // survey.grid.per_day
    blocks = sorted(names)
    if not survey.stream.start:
        rows = {block: sum(files[name].placed[block] for name in names[block]) for block in blocks}
        blocks = sorted({*_main_era(rows, days), *protected})
    if (blocks[-1] - blocks[0]) * days > LONGEST_SPAN_YEARS * 365:
        raise FluxkitError(
            f"stream {survey.name}: its stamps span more than {LONGEST_SPAN_YEARS} years, from "
            f"{names[blocks[0]][0]} to {names[blocks[-1]][0]}; set the stream's `start` and `end`"
        )
    return {block: names[block] for block in blocks}


def _main_era(rows: dict[int, int], days: int) -> list[int]:
    """Of the groups of blocks that long silences divide, the one that was most likely on a true clock."""
    blocks, era, eras = list(rows), 0, []
    for block, previous in zip(blocks, [blocks[0], *blocks], strict=False):
        era += (block - previous) * days > LONGEST_SILENCE_DAYS
        eras.append(era)
    groups = [[block for block, _ in group] for _, group in groupby(zip(blocks, eras, strict=True), lambda b: b[1])]

    def credit(group: list[int]) -> tuple[bool, int, int]:
        restarted = any(abs(group[0] * days - epoch) <= days for epoch in _CLOCK_EPOCHS)
        return not restarted, sum(rows[block] for block in group), group[0]

    return max(groups, key=credit)


def _split_neighbours(jobs: list[BlockJob], present: dict[str, RawFile], splitter: Splitter, label: str) -> Work[None]:
    """A block is made from all its files, so those that have not changed are read again too.

    So are those whose pieces a killed run used up, for a block that has changed since.
    """
    needed = [piece for job in jobs if not job.folder.exists() for piece in job.pieces.items()]
    files = [present[name] for name in dict.fromkeys(name for name, folder in needed if not folder.exists())]
    for file in files:
        disk.remove(splitter.pieces(file))
    for split in (yield Batch(splitter, files, label)):
        if split.record.error:
            raise FluxkitError(f"a file that an earlier run read now fails: {split.record.error}")


def _commit(
    store: Store, survey: Survey, ledger: Ledger, before: StoredStream | None, jobs: dict[int, BlockJob]
) -> None:
    installations = installations_of(survey.stream, ledger)
    written = installations_json(installations)
    ledger_text = to_json(ledger)
    attrs: dict[str, Any] = {"revision": disk.digest(ledger_text, written), "installations": written}
    if store.attrs(survey.name).get("revision") == attrs["revision"]:
        return

    declared = [Series(name, one.cell) for one in installations for name in one.variables]
    stored = {key: Series.from_key(key) for block in ledger.blocks.values() for key in block.chunks}
    layout = Layout.holding(survey.grid, ledger.blocks, [*declared, *stored.values()])
    attrs["layout"] = to_json(layout)
    ledger_path = store.ledger_path(survey.name, attrs["revision"])
    ledger_path.parent.mkdir(parents=True, exist_ok=True)
    disk.write_text(ledger_path, ledger_text)
    create_arrays(folder := store.successor(), layout, attrs)
    for block, record in ledger.blocks.items():
        unchanged = before.block(block) if before and block not in jobs else {}
        for key in record.chunks:
            source = jobs[block].chunk_path(key) if block in jobs else Path(unchanged[key].path)
            disk.link(source, folder / layout.chunk_name(stored[key], block))
    store.replace(survey.name, folder)
    for path in ledger_path.parent.iterdir():
        if path != ledger_path:
            path.unlink()
