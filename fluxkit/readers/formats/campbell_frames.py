"""Finding the records in the frames of TOB2 and TOB3 files.

A frame is a header with a time, whole records, and a footer. A skipped scan splits a frame into minor frames, each
with its own header and footer, which are found by stepping back from the end.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from fluxkit.readers.formats.campbell_types import gather, moments

_FOOTER = 4
_LENGTH, _EMPTY, _MINOR = 0x0FFF, 0x4000, 0x8000

Integers = NDArray[np.int64]


@dataclass(frozen=True)
class RecordPlaces:
    starts: Integers
    """In bytes."""
    time: NDArray[np.datetime64] | None
    numbers: NDArray[np.float64] | None = None
    damaged: int = 0


@dataclass(frozen=True)
class Framing:
    frame_size: int
    header_size: int
    record_size: int
    validation: int
    interval: int
    """In nanoseconds, as is `tick`, the unit of a header's sub-seconds."""
    tick: int

    @property
    def per_frame(self) -> int:
        return (self.frame_size - self.header_size - _FOOTER) // self.record_size

    def records(self, data: bytes) -> RecordPlaces:
        """Of whole frames. Files are allocated ahead, so frames with another validation stamp are stale."""
        frames = np.arange(len(data) // self.frame_size) * self.frame_size
        flags, stamps = self._footers(data, frames + self.frame_size)
        # The inverted stamp marks the other lap of a ring file.
        valid = (stamps == self.validation) | (stamps == self.validation ^ 0xFFFF)
        major, minor = valid & (flags & (_MINOR | _EMPTY) == 0), valid & (flags & _MINOR != 0)
        pieces, counts, broken = self._minor_frames(data, frames[minor], flags[minor], stamps[minor])
        pieces = np.concatenate([frames[major], pieces])
        counts = np.concatenate([np.full(major.sum(), self.per_frame), counts])
        order = np.argsort(pieces, kind="stable")
        pieces, counts = pieces[order], counts[order]

        seconds, ticks = (gather(data, pieces + offset, "<u4").astype(np.int64) for offset in (0, 4))
        timely = (seconds > 0) & (ticks * self.tick < 10**9)
        lost_frames = broken + np.count_nonzero(~np.trim_zeros(valid))
        damaged = int(lost_frames * self.per_frame + counts[~timely].sum())
        counts = counts * timely

        within = np.arange(counts.sum()) - np.repeat(np.cumsum(counts) - counts, counts)
        starts = np.repeat(pieces + self.header_size, counts) + within * self.record_size
        time = np.repeat(moments(seconds, ticks * self.tick), counts) + (within * self.interval).view("m8[ns]")
        if self.header_size < 12:
            return RecordPlaces(starts, time, None, damaged)
        return RecordPlaces(
            starts, time, np.repeat(gather(data, pieces + 8, "<u4"), counts) + within.astype(float), damaged
        )

    def _footers(self, data: bytes, ends: Integers) -> tuple[Integers, Integers]:
        words = gather(data, ends - _FOOTER, "<u4").astype(np.int64)
        return words & 0xFFFF, words >> 16

    def _minor_frames(
        self, data: bytes, frames: Integers, flags: Integers, stamps: Integers
    ) -> tuple[Integers, Integers, int]:
        """Their starts and numbers of records, and how many frames could not be followed to their start."""
        overhead = self.header_size + _FOOTER
        ends = frames + self.frame_size - np.where(flags & _EMPTY, flags & _LENGTH, 0)
        starts, counts, broken = [frames[:0]], [frames[:0]], 0
        while (going := ends - frames >= overhead).any():
            frames, ends, stamps = frames[going], ends[going], stamps[going]
            inner_flags, inner_stamps = self._footers(data, ends)
            lengths = inner_flags & _LENGTH
            count, rest = np.divmod(lengths - overhead, self.record_size)
            is_ours = (inner_stamps == stamps) | (inner_stamps == (stamps - 1) & 0xFFFF)
            sound = is_ours & (count >= 0) & (rest == 0) & (lengths <= ends - frames)
            broken += int(np.count_nonzero(~sound))
            frames, ends, stamps = frames[sound], (ends - lengths)[sound], stamps[sound]
            starts.append(ends)
            counts.append(count[sound])
        return np.concatenate(starts), np.concatenate(counts), broken
