"""Physical limits and despiking, which every method of fast samples starts with."""

from dataclasses import dataclass
from typing import Annotated, Literal, NamedTuple

import numpy as np
from numpy.typing import NDArray
from pydantic import Field

from fluxkit.engine.declaring import Options
from fluxkit.engine.reducing import possible
from fluxkit.kernels.series import drop_frozen, drop_outside
from fluxkit.kernels.spikes import despike_mauder, despike_vickers_mahrt
from fluxkit.model.equipment.sensors import VariableName
from fluxkit.model.schema import Range

_WINDOW = 300.0  # s
#: Of the window. A channel that holds one value for two minutes is not measuring turbulence.
_FROZEN = 0.4


class CleaningOptions(Options):
    despike: Literal["vickers_mahrt", "mauder", "none"] = "vickers_mahrt"
    """How spikes are removed. `vickers_mahrt` interpolates over runs of up to 3 samples that lie over 3.5 standard
    deviations (5 for W) from the mean of a 5 min window (Vickers and Mahrt 1997). `mauder` drops samples that lie over
    7 robust standard deviations from the median (Mauder et al. 2013). Physically impossible samples, and values that do
    not change for 2 min, are dropped in any case."""
    limits: dict[VariableName, Range] = Field(default_factory=dict)
    """The range outside which a variable's samples are dropped, in place of its physical range, as in ``{W: [-5, 5]}``.
    The numbers are in fluxkit's unit for that variable, whatever unit it was logged in."""
    min_coverage: Annotated[float, Field(gt=0, le=1)] = 0.9
    """The share of a period's samples [1] that must be left after cleaning. A period with fewer has no result."""

    def cleaning(self, interval: float) -> "Cleaning":
        return Cleaning(self.despike, round(_WINDOW / interval), tuple(sorted(self.limits.items())))

    def cleaning_account(self) -> str:
        spikes = {
            "vickers_mahrt": " and spikes replaced after Vickers and Mahrt (1997)",
            "mauder": " and spikes removed after Mauder et al. (2013)",
            "none": "",
        }
        return (
            f"Impossible and frozen samples were dropped{spikes[self.despike]}; "
            f"a period needed {100 * self.min_coverage:g} % of its samples."
        )


class Cleaned(NamedTuple):
    samples: NDArray[np.float32]
    spikes: NDArray[np.float64]
    frozen: NDArray[np.float64]
    """Like `spikes`, a count for each period."""


@dataclass(frozen=True)
class Cleaning:
    despike: str
    window: int
    limits: tuple[tuple[str, tuple[float, float]], ...]

    def within_limits(self, name: str, samples: NDArray[np.float32]) -> NDArray[np.float32]:
        own = dict(self.limits).get(name)
        return drop_outside(samples, *own) if own else possible(name, samples)

    def __call__(self, name: str, samples: NDArray[np.float32]) -> Cleaned:
        shortest = max(2, min(round(_FROZEN * self.window), samples.shape[-1]))
        samples, frozen = drop_frozen(self.within_limits(name, samples), shortest)
        spikes = np.zeros(len(samples))
        if self.despike == "mauder":
            samples, spikes = despike_mauder(samples, 7.0)
        elif self.despike == "vickers_mahrt":
            samples, spikes = despike_vickers_mahrt(samples, self.window, 5.0 if name == "W" else 3.5)
        return Cleaned(samples, spikes, frozen)
