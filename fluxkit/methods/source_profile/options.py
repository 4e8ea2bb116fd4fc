"""The options of `source_profile`."""

from typing import Annotated

from pydantic import AfterValidator, BeforeValidator, Field

from fluxkit.engine.declaring import Options
from fluxkit.methods.gradients.options import USUAL_PRECISION
from fluxkit.model.equipment.sensors import VariableName
from fluxkit.model.schema import NonNegative, Positive, listed


def _distinct(tops: list[float]) -> list[float]:
    if len(set(tops)) < len(tops):
        raise ValueError("two layers have the same top; give each height once")
    return sorted(tops)


class SourceProfileOptions(Options):
    layer_tops: Annotated[
        list[Positive],
        Field(min_length=1, max_length=50),
        BeforeValidator(listed, list[Positive] | Positive),
        AfterValidator(_distinct),
    ]
    """The height of the top of each layer of sources [m]. The first layer starts at the ground, and the last should end
    at the top of the canopy. A profile needs two more heights than there are layers."""
    lagrangian_time: Annotated[float, Field(ge=0.02, le=2)] = 0.3
    """The Lagrangian time scale in the canopy, in units of the canopy's height divided by the friction velocity [1]. No
    sensor measures it, and the ground's inferred flux is about proportional to it."""
    smoothing: Annotated[NonNegative, Field(le=1000)] = 0.1
    """How strongly the fit holds neighbouring layers to the same source per metre of height [1]. With 0 they are free.
    The more layers there are, the more they need it."""
    min_ustar: Positive = 0.15
    """The lowest friction velocity that gives a result [m s-1]. Calmer periods are NaN."""
    precision: dict[VariableName, NonNegative] = Field(default_factory=dict)
    """The standard error of the mean at one height, by the name of the profile's variable and in that variable's unit,
    such as `{TA: 0.02, CO2: 0.1}` for 0.02 K and 0.1 umol mol-1. It sets the least uncertainty of the sources. The
    defaults are those of the flux-gradient methods."""

    def precision_of(self, name: str) -> float:
        return (USUAL_PRECISION | self.precision).get(name, float("nan"))

    def account(self) -> str:
        tops = ", ".join(f"{top:g}" for top in self.layer_tops)
        return (
            f"The sources at the ground and in layers up to {tops} m were inferred from mean profiles by the localized "
            f"near-field theory of Raupach (1989), by least squares with a smoothing of {self.smoothing:g}. The "
            f"Lagrangian time scale in the canopy was taken as {self.lagrangian_time:g} h/u*. The standard deviation "
            "of the vertical wind was interpolated between sonics, or given a typical shape where they did not span "
            f"the canopy. Periods with u* under {self.min_ustar:g} m s-1 were left out. Storage, advection and "
            "buoyancy were neglected."
        )
