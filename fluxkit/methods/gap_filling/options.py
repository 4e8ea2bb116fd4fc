"""The options of `gap_filling`."""

from typing import Annotated, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from fluxkit.engine.declaring import Options
from fluxkit.methods.shared.grouping import Names
from fluxkit.methods.shared.stuck import StuckOptions
from fluxkit.model.schema import DAY, Duration, default, duration_text, listed


class GapFillingOptions(StuckOptions, Options):
    variables: Names = Field(default=["NEE"])
    """The variables to fill, which may be fluxes or weather. Wind direction and precipitation cannot be filled."""
    model: Literal["sampling", "boosted_trees"] = "sampling"
    """How gaps are filled: by marginal distribution `sampling`, which takes the mean of measurements in like weather,
    or by gradient-boosted regression trees (`boosted_trees`)."""
    drivers: Names | None = None
    """The variables from which `boosted_trees` learn, besides the time. By default they are those of SW_IN, TA and VPD
    that the inputs give. A driver's own gaps are taken from its filled form, such as TA_F, if an input has it."""
    max_gap: Duration = default("60d")
    """The longest gap that is filled. A longer one stays empty, and so do the sums over it."""
    test_gaps: Annotated[list[Duration], BeforeValidator(listed, list[str] | str), Field(max_length=12)] = Field(
        default_factory=list
    )
    """Lengths of artificial gaps, such as `[2h, 1d, 7d, 30d]`. The step hides measurements in such gaps, fills them,
    and reports its error. The filled series does not change."""
    test_draws: Annotated[int, Field(ge=1, le=100)] = 5
    """The number of times that the artificial gaps of each length are placed anew. Each draw takes as long as the
    filling itself."""
    seed: Annotated[int, Field(ge=0, lt=2**32)] = 0
    """The seed of the random numbers for the trees and for placing the artificial gaps. The same data and seed give the
    same result."""

    @model_validator(mode="after")
    def _drivers_need_trees(self) -> Self:
        if self.drivers and self.model == "sampling":
            raise ValueError("sampling always uses radiation, TA and VPD; for others, set `model: boosted_trees`")
        return self

    def account(self) -> str:
        how = "marginal distribution sampling (Reichstein et al. (2005))"
        if self.model == "boosted_trees":
            drivers = ", ".join(self.drivers or ["the weather"])
            how = f"boosted regression trees (Friedman (2001)) on {drivers} and time, or for want of a driver by {how}"
        text = f"Gaps of up to {self.max_gap / DAY:g} days in {', '.join(self.variables)} were filled by {how}."
        if self.test_gaps:
            lengths = ", ".join(map(duration_text, self.test_gaps))
            text += f" The error was measured on artificial gaps of {lengths}, in {self.test_draws} draw(s) each."
        return text
