"""Second half of ingest: join the pieces of one block into chunks."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import groupby
from pathlib import Path

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from fluxkit.ingest.time.edges import joined_slots
from fluxkit.store import chunks, disk
from fluxkit.store.ledger import BlockRecord, SlotPart, from_json, to_json

_RECORD = "block.json"


@dataclass(frozen=True)
class BlockJob:
    block: int
    length: int
    made_from: str
    folder: Path
    pieces: dict[str, Path]
    """By file, the folder of its pieces of this block. Where files overlap, the first wins."""
    stored: dict[str, chunks.Chunk]
    """The block as it is in the store."""
    kept: dict[str, list[tuple[int, int]]]
    """By file that has gone since, the slots that came from it, and so must come from the store."""
    parts: list[SlotPart]
    """Of slots that a file only begins or ends."""

    def chunk_path(self, key: str) -> Path:
        return self.folder / disk.digest(key)


class _Piece:
    def __init__(self, file: str, path: Path) -> None:
        self.file = file
        self.batch = pa.ipc.open_file(pa.memory_map(str(path))).get_batch(0)
        self.keys = self.batch.schema.names[1:]
        slots = self.batch["slot"].to_numpy()
        self.extent = slice(int(slots[0]), int(slots[-1]) + 1)
        self.slots = self.extent if slots[-1] - slots[0] < len(slots) else slots
        self.met = np.zeros(len(slots), bool)
        self.contradicted = np.zeros(len(slots), bool)

    def lay(self, key: str, values: NDArray[np.float32], may_overlap: bool) -> None:
        """Fill what is still empty, and remember which records found their place taken."""
        own = self.batch[key].to_numpy()
        if may_overlap:
            earlier = values[self.slots]
            both = ~np.isnan(earlier) & ~np.isnan(own)
            self.met |= both
            self.contradicted |= both & (earlier != own)
            own = np.where(np.isnan(earlier), own, earlier)
        values[self.slots] = own


def assemble(job: BlockJob) -> BlockRecord:
    """Uses up the pieces, so that they and the chunks never need room at once."""
    try:
        if not job.folder.exists():
            _write_block(job)
    except FileNotFoundError:
        # A worker that was given up for lost may have finished this job meanwhile.
        if not job.folder.exists():
            raise
    for folder in job.pieces.values():
        disk.remove(folder)
    return from_json(BlockRecord, (job.folder / _RECORD).read_bytes())


def _write_block(job: BlockJob) -> None:
    pieces = list(_pieces(job))
    record = BlockRecord(job.made_from)
    keys = {key for piece in pieces for key in piece.keys} | set(job.stored if job.kept else ())
    keys |= {key for part in job.parts for key in part.values}
    values = np.empty(job.length, np.float32)
    with disk.whole_folder(job.folder) as folder:
        for key in sorted(keys):
            _fill(values, key, pieces, job)
            if not np.isnan(values).all():
                encoded, record.chunks[key] = chunks.encode(values)
                (folder / job.chunk_path(key).name).write_bytes(encoded)
        for piece in pieces:
            if piece.met.any():
                counts = record.overlaps.setdefault(piece.file, {"duplicate": 0, "conflicting": 0})
                counts["conflicting"] += int(piece.contradicted.sum())
                counts["duplicate"] += int((piece.met & ~piece.contradicted).sum())
        (folder / _RECORD).write_text(to_json(record), encoding="utf-8")


def _pieces(job: BlockJob) -> Iterator[_Piece]:
    for file, folder in job.pieces.items():
        for path in sorted(folder.iterdir(), key=lambda path: int(path.stem)):
            yield _Piece(file, path)


def _fill(values: NDArray[np.float32], key: str, pieces: list[_Piece], job: BlockJob) -> None:
    values.fill(np.nan)
    reached, origin = 0, job.block * job.length
    by_file = {file: list(own) for file, own in groupby(pieces, lambda piece: piece.file)}
    stored = job.stored[key].read() if job.kept and key in job.stored else None
    # What the store has for a slot that a file only began must not keep out another file's whole one.
    shared = np.array([part.slot - origin for part in job.parts], int)
    earlier = np.full(len(shared), np.nan)
    if stored is not None and len(shared):
        earlier, stored = stored[shared], stored.copy()
        stored[shared] = np.nan
    for file in sorted({*job.pieces, *job.kept}):
        for piece in by_file.get(file, ()):
            if key in piece.keys:
                piece.lay(key, values, may_overlap=piece.extent.start < reached)
                reached = max(reached, piece.extent.stop)
        for start, stop in job.kept.get(file, ()):
            if stored is not None:
                run = slice(start - origin, stop - origin)
                np.copyto(values[run], stored[run], where=np.isnan(values[run]))
                reached = max(reached, run.stop)
    values[shared] = np.where(np.isnan(values[shared]), earlier, values[shared])
    for slot, value, is_whole in joined_slots(job.parts, key):
        if is_whole or np.isnan(values[slot - origin]):
            values[slot - origin] = value
