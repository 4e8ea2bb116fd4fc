"""The options that every flux-gradient method has."""

from typing import Annotated, Any, Literal

from pydantic import AfterValidator, Field

from fluxkit.engine.declaring import Options
from fluxkit.model.equipment.sensors import Height, VariableName
from fluxkit.model.schema import NonNegative, Positive

#: For well-matched research sensors, in the table's units.
USUAL_PRECISION = {
    "TA": 0.01,
    "T_DEW": 0.02,
    "RH": 0.1,
    "VAPOR_PRESSURE": 0.002,
    "VPD": 0.02,
    "H2O": 0.02,
    "H2O_MIXING_RATIO": 0.02,
    "H2O_DENSITY": 0.8,
    "CO2": 0.1,
    "CO2_MIXING_RATIO": 0.1,
    "CO2_DENSITY": 0.004,
    "WS": 0.03,
    "USTAR": 0.02,
    "NETRAD": 15,
    "G": 10,
    "H": 10,
    "LE": 15,
    "FC": 1,
}

STALLING_WIND = 0.3  # m s-1


def _two(heights: tuple[float, float]) -> tuple[float, float]:
    if heights[0] == heights[1]:
        raise ValueError("give two different heights")
    return min(heights), max(heights)


class MastOptions(Options):
    precision: dict[VariableName, NonNegative] = Field(default_factory=dict)
    """The standard error of one sensor's mean over a period, by variable, such as ``{TA: 0.02, RH: 0.3}``. The
    uncertainties follow from it, so state your own. The defaults, whose units also apply to your values, suit
    well-matched research sensors: TA 0.01 and T_DEW 0.02 [K]; RH 0.1 [%]; VAPOR_PRESSURE 0.002 [kPa]; VPD 0.02 [hPa];
    H2O and H2O_MIXING_RATIO 0.02 [mmol mol-1]; CO2 and CO2_MIXING_RATIO 0.1 [umol mol-1]; H2O_DENSITY 0.8 and
    CO2_DENSITY 0.004 [mmol m-3]; WS 0.03 and USTAR 0.02 [m s-1]; NETRAD and LE 15, G and H 10 [W m-2]; FC 1
    [umol m-2 s-1]."""
    sublayer_top: Positive | None = None
    """The height above the ground [m] at which the roughness sublayer ends. Results from a sensor below it are flagged.
    By default it is twice the canopy's height."""

    def top_of_sublayer(self, canopy_height: Any) -> Any:
        return self.sublayer_top or 2 * canopy_height

    def precision_of(self, name: str) -> float:
        return (USUAL_PRECISION | self.precision).get(name, float("nan"))

    def precision_account(self) -> str:
        stated = ", ".join(f"{name} {value:g}" for name, value in self.precision.items())
        return (
            f"Uncertainties were propagated from the sensors' precision ({stated or 'typical values, not measured'})."
        )


class GradientOptions(MastOptions):
    heights: Literal["all"] | Annotated[tuple[Height, Height], AfterValidator(_two)] = "all"
    """The two heights above the ground [m] between which differences are taken, such as ``[3, 8]``. With `all`, every
    pair of heights above the canopy gives a result."""
