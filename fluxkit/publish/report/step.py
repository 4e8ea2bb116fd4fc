"""One step of a run, as the report sees it."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property

import xarray as xr

from fluxkit.model import variables
from fluxkit.model.quality import IN_DOUBT, QUALITY, is_turbulent_flux
from fluxkit.publish.summary import StepSummary, leading_variables

_QUALIFIERS = ("_FLAG", "_ORIGIN", "_SOURCE_HEIGHT", "_ERROR", "_QC", QUALITY, IN_DOUBT)


def _is_quantity(name: str) -> bool:
    """Not what only qualifies another variable."""
    return bool(variables.find(name)) and not name.endswith(_QUALIFIERS)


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
        if self.method == "average":
            return [name for name in timed if _is_quantity(name)]
        if self.method == "compare":
            return []  # Its estimates have their rows in the steps that gave them.
        return list(dict.fromkeys([*leading_variables(self.result), *fluxes]))
