"""Bringing a stream's group up to date with its files.

Each new file is split into pieces, each block that they touch is assembled, and only then is the group replaced.
Workers write nowhere but in the store's work folder, and what they finish there survives a kill.
"""

from collections import defaultdict
from collections.abc import Callable, Collection, Generator, Sequence
from dataclasses import dataclass, field
from itertools import groupby
from pathlib import Path
from typing import Any, NamedTuple, TypeVar

from fluxkit.errors import FluxkitError
from fluxkit.ingest.assemble import BlockJob, KeptRecords, assemble
from fluxkit.ingest.committing import commit
from fluxkit.ingest.descriptions import installations_of
from fluxkit.ingest.keeping import losses
from fluxkit.ingest.keeping.corrections import Corrections, correct
from fluxkit.ingest.keeping.stock import Stock, stock_of
from fluxkit.ingest.keeping.succession import marks, own_runs, rolled_off
from fluxkit.ingest.raw_files import RawFile
from fluxkit.ingest.split import Splitter
from fluxkit.ingest.survey import Survey
from fluxkit.ingest.window import FirstStamp, Window
from fluxkit.store import disk
from fluxkit.store.chunks import block_length
from fluxkit.store.folders import Store
from fluxkit.store.ledger import FileRecord, Ledger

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
    corrected: list[str] = field(default_factory=list)
    """Stored files whose reader has changed since. Those that have not gone were read again."""
    shortened: list[str] = field(default_factory=list)
    """Files that were read again, and gave fewer records than before."""
    corrections: Corrections = field(default_factory=Corrections)
    remade: list[str] = field(default_factory=list)
    """The days whose chunks were missing or damaged."""
    given_up: str | None = None


@dataclass(frozen=True)
class Past:
    """What is known of a stream's group before ingest looks at it."""

    stored_as: str
    """Its name in the store, which differs if the recipe has renamed it."""
    is_foreign: bool = False
    """Whether another recipe filled it, from other files in another folder."""
    damaged: Collection[object] = frozenset()
    accepts_loss: bool = False


def unread_files(survey: Survey, ledger: Ledger | None) -> list[RawFile]:
    return Splitter(survey.stream, survey.grid, Path()).unread(survey.files, ledger)


def ingest(store: Store, survey: Survey, window: Window, prune: bool, past: Past) -> Work[Ingested]:
    stock, work = stock_of(store, past.stored_as, past.damaged), store.work(survey.name)
    old = stock.ledger or Ledger(survey.grid)
    splitter = Splitter(survey.stream, survey.grid, work / "pieces")
    yield Batch(disk.remove_if_damaged, list(work.glob("*/[!.]*")), f"{survey.name}: checking unfinished work")
    wanted = yield from _within(Window() if stock.strays else window, survey, old)
    present = {file.name: file for file in wanted}
    ingested = yield from _read_files(survey, old, present, splitter, prune)
    ledger = ingested.ledger
    if past.is_foreign and not prune:
        losses.check_no_rivals(survey.name, old, [ledger.files[name] for name in present])
    _keep_gone(ingested, survey, splitter, stock, past.accepts_loss)

    jobs = _jobs(survey, ingested, stock, {name: splitter.pieces(file) for name, file in present.items()}, work)
    yield from _split_neighbours(jobs, present, splitter, f"{survey.name}: reading files that share their days")
    records = yield Batch(assemble, jobs, f"{survey.name}: storing days")
    made = {job.block: job for job in jobs}
    for job, record in zip(jobs, records, strict=True):
        earlier = old.blocks[job.block].overlaps if job.block in old.blocks else {}
        record.overlaps |= {name: earlier[name] for name in job.kept if name in earlier}
    ledger.blocks = dict(sorted((ledger.blocks | dict(zip(made, records, strict=True))).items()))
    ingested.remade = losses.days_of(ledger, [block for block in made if stock.lost(block)], present)
    if not (prune or past.accepts_loss):
        losses.check_strays(survey.name, stock, ledger)

    def chunk_path(block: int, key: str) -> Path:
        return made[block].chunk_path(key) if block in made else Path(str(stock.chunks[block][key].path))

    installations = installations_of(survey.stream, ledger)
    commit(store, survey.name, ledger, installations, chunk_path, is_needed=bool(jobs or past.damaged))
    store.discard(work)
    return ingested


def _keep_gone(ingested: Ingested, survey: Survey, splitter: Splitter, stock: Stock, accepts_loss: bool) -> None:
    """Bring the records of files that have gone up to date, or refuse."""
    ledger, gone = ingested.ledger, ingested.gone
    if gone and (old := stock.ledger):
        if old.grid != survey.grid:
            raise FluxkitError(
                f"stream {survey.name}: its interval or time zone has changed, but {len(gone)} of its files, such "
                f"as {gone[0]}, have gone; bring them back, undo the change, or drop them with --prune"
            )
        if (lost := losses.losses(stock, ledger, gone)) and not accepts_loss:
            raise losses.refusal(survey.name, ledger, lost)
        ingested.corrections = correct(survey.name, survey.stream, splitter.settings, ledger, gone, old)
        ingested.given_up = losses.give_up(ledger, lost) if lost else None
    ledger.wirings = {file.wiring: ledger.wirings[file.wiring] for file in ledger.files.values() if file.wiring}


def _jobs(survey: Survey, ingested: Ingested, stock: Stock, pieces: dict[str, Path], work: Path) -> list[BlockJob]:
    """For the blocks that must be made. The others go into the ledger as they are."""
    ledger, old = ingested.ledger, stock.ledger or Ledger(survey.grid)
    stored = old.blocks
    irreplaceable = {block for name in ingested.gone for block in ledger.files[name].runs} & stored.keys()
    jobs, length, moves = [], block_length(survey.grid), ingested.corrections.moves
    for block, names in _files_by_block(survey, ledger.files, irreplaceable).items():
        files = {name: ledger.files[name] for name in names}
        made_from = disk.digest(
            block, [(name, file.fingerprint, file.settings, file.reader, file.wiring) for name, file in files.items()]
        )
        # A file that is back may give more than the store could.
        is_current = (
            block in stored and stored[block].made_from == made_from and pieces.keys().isdisjoint(stored[block].kept)
        )
        if is_current and not stock.lost(block):
            ledger.blocks[block] = stored[block]
            continue
        job = BlockJob(
            block,
            length,
            made_from,
            work / "blocks" / disk.digest(made_from, [name for name in names if name in pieces]),
            pieces={name: pieces[name] / str(block) for name in names if name in pieces},
            stored=stock.chunks[block] if block in irreplaceable else {},
            kept={n: KeptRecords(own_runs(n, block, ledger, old), moves.get(n, ())) for n in names if n not in pieces},
            parts=[part for file in files.values() for part in file.parts if part.slot // length == block],
        )
        jobs.append(job)
    return jobs


def _within(window: Window, survey: Survey, old: Ledger) -> Work[list[RawFile]]:
    """New files that lie well outside a limited run are left for a later one."""
    new = [file for file in survey.files if file.name not in old.files] if window else []
    starts = yield Batch(FirstStamp(survey.stream), new, f"{survey.name}: looking at new files")
    wanted = window.may_hold(new, starts)
    if not wanted and not old.files:
        wanted = new[:1]  # A stream needs some record to exist at all.
    left = set(new) - set(wanted)
    return [file for file in survey.files if file not in left]


def _read_files(
    survey: Survey, old: Ledger, present: dict[str, RawFile], splitter: Splitter, prune: bool
) -> Work[Ingested]:
    """The ledger comes without blocks. A file that was readable and no longer is leaves `present`, as if gone."""
    unread = {file.name for file in unread_files(survey, old)}
    # A file that could not be read gets another try: the cause may have been a permission or a mount.
    wanted = [file for name, file in present.items() if name in unread or old.files[name].error]
    records, descriptions, wirings = dict(old.files), dict(old.descriptions), dict(old.wirings)
    splits = yield Batch(splitter, wanted, f"{survey.name}: reading files")
    for file, split in zip(wanted, splits, strict=True):
        if split.record.error and old.files.get(file.name, split.record).runs and not prune:
            del present[file.name]
            continue
        records |= rolled_off(file.name, split.record, split.wiring, old)
        records[file.name], descriptions[split.record.sensors] = split.record, split.described
        wirings[split.record.wiring] = split.wiring

    newcomers = {mark for name in present.keys() - old.files for mark in marks(name, records[name])}
    missing = {name: record for name, record in records.items() if name not in present and record.runs}
    gone = [name for name, record in missing.items() if newcomers.isdisjoint(marks(name, record))]
    pruned, gone = (gone, []) if prune else ([], gone)
    files = {name: records[name] for name in sorted([*present, *gone])}
    described = {file.sensors: descriptions[file.sensors] for file in files.values()}
    ledger = Ledger(survey.grid, files, descriptions=described, wirings=wirings)
    corrected = [name for name in files if name in old.files and splitter.has_new_reader(old.files[name])]
    shortened = [
        name
        for name in present
        if name in old.files and sum(files[name].placed.values()) < sum(old.files[name].placed.values())
    ]
    return Ingested(ledger, [file.name for file in wanted], gone, pruned, corrected, shortened)


def _files_by_block(survey: Survey, files: dict[str, FileRecord], protected: set[int]) -> dict[int, list[str]]:
    names: dict[int, list[str]] = defaultdict(list)
    for name, file in files.items():
        for block in file.runs:
            names[block].append(name)
    if not names:
        cause = "no record lies between `start` and `end`" if files else "no file is left; run without --prune"
        cause = next((file.error for file in files.values() if file.error), cause)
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
        if (block - previous) * days > LONGEST_SILENCE_DAYS:
            era += 1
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
