"""Sensors that take turns: one analyser switched among levels, or two arms that exchange places."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from fluxkit.model.equipment.diagnostics import ColumnReference
from fluxkit.model.schema import Duration, Model, SignedDuration, default


class Switching(Model):
    """Each sensor of the stream that has a `level` keeps only the records where the column shows it."""

    column: ColumnReference
    """The column that numbers the level, or the position of the arms."""
    flush: SignedDuration
    """Dropped after each switch, while the old air clears."""
    time_scale: Duration = default("100s")
    """Of the turbulence, for the sampling error."""

    def settled_levels(self, levels: NDArray[Any], slots: NDArray[np.int64], interval: float) -> NDArray[Any]:
        """Each record's level; NaN during flushing. A file's start and the end of a long gap count as switches."""
        switched = np.append(True, (levels[1:] != levels[:-1]) | ((np.diff(slots) - 1) * interval > self.flush))
        since = (slots - np.maximum.accumulate(np.where(switched, slots, slots[0]))) * interval
        return np.where(since >= self.flush - 1e-9, levels, np.nan)
