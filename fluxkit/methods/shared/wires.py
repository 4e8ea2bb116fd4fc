"""Fine wires: undoing their slowness, and telling when one is broken."""

from collections.abc import Iterable
from typing import Annotated, Any

import numpy as np
from pydantic import AfterValidator

from fluxkit.engine.cleaning import Cleaning, CleaningOptions
from fluxkit.engine.reducing import Samples
from fluxkit.errors import RecipeError, suggestion
from fluxkit.model.equipment.sensors import Cell
from fluxkit.model.schema import Duration
from fluxkit.physics.ramps import compensated_temperature

WIRE = "T_FINE_WIRE"

#: In s. Of a slower thermometer's eddies too little is left above its noise to restore.
_SLOWEST_WIRE = 3.0
#: Neighbouring samples of pure noise differ as much as any two do, so that S2 is twice the variance.
_NOISE_S2_PER_VARIANCE = 1.9


def _restorable(time_constant: float) -> float:
    if time_constant > _SLOWEST_WIRE:
        raise ValueError(f"a wire slower than {_SLOWEST_WIRE:g}s cannot be compensated; check the unit")
    return time_constant


TimeConstant = Annotated[Duration, AfterValidator(_restorable)]


class WireOptions(CleaningOptions):
    wire_time_constant: TimeConstant | dict[str, TimeConstant] | None = None
    """The time in which the wire (T_FINE_WIRE) covers 63 % of a sudden change in temperature [s]. Give one time, such
    as `0.3s`, or one for each `sensor` label; none may exceed 3 s. Each sample is then compensated for the wire's
    slowness. By default nothing is compensated."""

    def time_constant_at(self, cell: Cell) -> float:
        """Zero for a wire that is not compensated."""
        if isinstance(self.wire_time_constant, dict):
            return self.wire_time_constant.get(cell.sensor, 0.0)
        return self.wire_time_constant or 0.0

    def check_wires(self, wires: Iterable[Cell]) -> None:
        """A time constant that met no wire would otherwise do nothing, unnoticed."""
        labels = sorted({cell.sensor for cell in wires})
        if self.wire_time_constant and not labels:
            raise RecipeError(
                f"this step reads no samples of {WIRE}, so there is nothing to compensate; remove the time constant",
                ("wire_time_constant",),
            )
        if isinstance(self.wire_time_constant, dict):
            for label in self.wire_time_constant:
                if label not in labels:
                    hint = suggestion(label, labels)
                    raise RecipeError(f'no wire has the sensor label "{label}"; {hint}', ("wire_time_constant",))

    def wire_account(self) -> str:
        if not self.wire_time_constant:
            return ""
        if isinstance(self.wire_time_constant, dict):
            stated = ", ".join(f"{seconds:g} s ({label})" for label, seconds in self.wire_time_constant.items())
        else:
            stated = f"{self.wire_time_constant:g} s"
        return f"Wire temperatures were compensated sample by sample for a first-order time constant of {stated}."


def with_wire_compensated(samples: Samples, cleaning: Cleaning, interval: float, time_constant: float) -> Samples:
    """A period's first sample, and the one after a gap, have none before them and become gaps.

    This comes before despiking, which then treats the trace as it would a fast wire's.
    """
    if not time_constant or WIRE not in samples:
        return samples
    logged = cleaning.within_limits(WIRE, samples[WIRE])
    restored = np.full_like(logged, np.nan)
    restored[:, 1:] = compensated_temperature(logged[:, 1:], logged[:, :-1], interval, time_constant)
    return {**samples, WIRE: restored}


def is_only_noise(s2: Any, variance: Any) -> Any:
    """From the second-order structure function at a short lag."""
    return s2 > _NOISE_S2_PER_VARIANCE * variance
