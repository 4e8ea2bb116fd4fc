"""The stretch of time to which a run is limited."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np
from pydantic import model_validator

from fluxkit.errors import UnreadableFileError
from fluxkit.ingest.config import Stream
from fluxkit.ingest.raw_files import RawFile
from fluxkit.model.schema import Model, Moment, Until, require_order
from fluxkit.model.time.grid import Grid

#: No logger's clock is further than this from the site's.
_CLOCK_SLACK = np.timedelta64(26, "h")
_LONGEST_CAMPAIGN = np.timedelta64(10 * 365, "D")


class Window(Model):
    start: Moment | None = None
    end: Until | None = None

    @model_validator(mode="after")
    def _ordered(self) -> Self:
        require_order(self.start, self.end)
        return self

    def __bool__(self) -> bool:
        return bool(self.start or self.end)

    def within(self, slots: range, grid: Grid) -> range:
        own = grid.slots_between(self.start, self.end)
        return range(max(slots.start, own.start), min(slots.stop, own.stop))

    def may_hold(self, files: Sequence[RawFile], starts: Sequence[np.datetime64 | None]) -> list[RawFile]:
        """Judged by their first stamps, with a generous guess at how long a file of each size lasts."""
        known = np.sort(np.array([start for start in starts if start is not None], "M8[ns]"))
        if len(known) < 3:
            return list(files)
        usual_length, usual_size = np.quantile(np.diff(known), 0.75), np.median([file.size for file in files]) + 1

        def is_outside(file: RawFile, start: np.datetime64) -> bool:
            latest = start + usual_length * 10 * max(1, int(file.size / usual_size) + 1) + _CLOCK_SLACK
            if start < known[len(known) // 2] - _LONGEST_CAMPAIGN:
                return False  # Its clock may have been set right further on.
            is_late = self.end is not None and start - _CLOCK_SLACK >= np.datetime64(self.end)
            return bool(is_late or (self.start is not None and latest < np.datetime64(self.start)))

        return [file for file, start in zip(files, starts, strict=True) if start is None or not is_outside(file, start)]


@dataclass(frozen=True)
class FirstStamp:
    stream: Stream

    def __call__(self, file: RawFile) -> np.datetime64 | None:
        """None where it tells nothing of the rest, as after a clock's reset."""
        try:
            stamps = next((rows.time for rows in file.open(self.stream).rows([]) if len(rows.time)), None)
        except UnreadableFileError:
            return None
        if stamps is None:
            return None
        steps = np.diff(stamps)
        is_regular = (abs(steps) <= 2 * np.median(steps) + _CLOCK_SLACK).all() if len(steps) else True
        return stamps.min() if is_regular else None
