"""Sensors that take turns: one analyser switched among levels, or two arms that exchange places."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from fluxkit.model.equipment.diagnostics import ColumnReference
from fluxkit.model.schema import Duration, Model, SignedDuration, default


class Switching(Model):
    """How sensors take turns. Each sensor keeps only the records in which `column` shows that sensor's `level`."""

    column: ColumnReference
    """The column that numbers the level being sampled, or the position of the arms. Give its name, or its number from
    1."""
    flush: SignedDuration
    """How long the old air takes to clear after each switch, such as `15s`. Records within this time are dropped."""
    time_scale: Duration = default("100s")
    """The time scale of the turbulence, such as `100s`. It sets the estimate of the sampling error that comes from
    visiting the levels one at a time."""

    def settled_levels(self, levels: NDArray[Any], slots: NDArray[np.int64], interval: float) -> NDArray[Any]:
        """Each record's level; NaN during flushing. A file's start and the end of a long gap count as switches."""
        switched = np.append(True, (levels[1:] != levels[:-1]) | ((np.diff(slots) - 1) * interval > self.flush))
        since = (slots - np.maximum.accumulate(np.where(switched, slots, slots[0]))) * interval
        return np.where(since >= self.flush - 1e-9, levels, np.nan)
