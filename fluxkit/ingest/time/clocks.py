"""What a file's stamps mean: their zone, and which moment of a record they mark."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from fluxkit.errors import SettingNeededError
from fluxkit.model.axes import SLOW_INTERVAL
from fluxkit.model.schema import duration_text
from fluxkit.model.time.dated import ALWAYS
from fluxkit.model.time.grid import Grid
from fluxkit.readers.options import TimeOptions
from fluxkit.readers.table import Table


@dataclass(frozen=True)
class StampMeaning:
    time: TimeOptions
    stamp: str
    local_offset: float

    def to_utc(self, stamps: NDArray[np.datetime64]) -> NDArray[np.datetime64]:
        return self.time.to_utc(stamps, self.local_offset)


def clock_of(table: Table, time: TimeOptions, grid: Grid, notes: list[str]) -> StampMeaning:
    """The stream's `utc_offset` wins over the file's own word, and that over the stream's `zone` and the site's."""
    stamp = time.stamp or table.stamp
    if stamp is None and grid.interval >= SLOW_INTERVAL:
        raise SettingNeededError(
            f"{table.path.name} does not say whether a stamp marks the start or the end of its "
            f"{duration_text(grid.interval)}; set `time: {{stamp: start}}`, `middle` or `end`"
        )
    stated = table.utc_offset
    # Operators often set the zone in a LI-COR header wrongly, while the clock itself keeps local time.
    if stated is not None and table.format != "ghg" and time.utc_offset is None:
        time = time.model_copy(update={"utc_offset": {ALWAYS: stated}, "zone": None})
    if stated is not None and not time.zone:
        offsets = list((time.utc_offset or {ALWAYS: grid.utc_offset}).values())
        if stated not in offsets:
            notes.append(
                f"the file puts its clock at UTC{stated:+g}, but it was read as UTC{offsets[0]:+g}, as the "
                "campaign says; if the file is right, set the stream's `time.utc_offset`"
            )
        elif abs(stated - table.site.get("longitude", 15 * stated) / 15) > 1.75:
            notes.append(
                f"the file puts its clock at UTC{stated:+g}, which is far from solar time at its longitude; "
                "if the header's zone is wrong, as it often is, set the site's `utc_offset`"
            )
    return StampMeaning(time, stamp or "start", grid.utc_offset)
