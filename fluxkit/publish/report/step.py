"""One step of a run, as the report sees it."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property

import xarray as xr

from fluxkit.model.quality import is_turbulent_flux
from fluxkit.publish.summary import StepSummary, leading_variables


@dataclass(frozen=True)
class ReportedStep:
    summary: StepSummary
    result: xr.Dataset
    inputs: Sequence[Callable[[], xr.Dataset]] = ()
    fast_inputs: Sequence[Callable[[], xr.Dataset]] = ()

    @property
    def method(self) -> str:
        return str(self.result.attrs["method"])

    @cached_property
    def variables(self) -> list[str]:
        """Those by period that the report shows. No flux that has a flag is left out."""
        timed = [str(name) for name in self.result if "time" in self.result[name].dims]
        fluxes = [name for name in timed if f"{name}_FLAG" in self.result and is_turbulent_flux(name)]
        if self.method == "eddy_covariance":
            return [*fluxes, "USTAR"]
        if self.method == "compare":
            return []  # Its estimates have their rows in the steps that gave them.
        return list(dict.fromkeys([*leading_variables(self.result), *fluxes]))
