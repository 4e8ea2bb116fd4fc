"""The options of `eddy_covariance`."""

from collections.abc import Mapping
from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from fluxkit.campaign.instruments import LagWindow
from fluxkit.methods.core.cleaning import CleaningOptions
from fluxkit.physics.constants import VON_KARMAN
from fluxkit.schema import Duration, SignedDuration, VonKarman, default, duration_text


def _window(value: Any) -> Any:
    return value if isinstance(value, Mapping | LagWindow) else {"min": value, "max": value}


class EddyCovarianceOptions(CleaningOptions):
    rotation: Literal["double", "none"] = "double"
    """How the sonic's axes are turned into the mean wind."""
    detrend: Literal["block", "linear", "running_mean"] = "block"
    """What is taken from each series to leave its fluctuations."""
    running_mean_time: Duration = default("400s")
    """The time constant of the recursive filter of `detrend: running_mean`."""
    lag: dict[str, Annotated[LagWindow, BeforeValidator(_window, LagWindow | SignedDuration)]] = Field(
        default_factory=dict
    )
    """By gas, a window to search (`{min: 0s, max: 2s, default: 0.3s}`) or a fixed lag. By default the window
    follows from the analyser's geometry."""
    spectral_correction: Literal["none"] = "none"
    """How fluxes are corrected for the eddies that the instruments miss."""
    von_karman: VonKarman = VON_KARMAN
    """Von Karman's constant."""

    @model_validator(mode="after")
    def _running_mean_is_used(self) -> Self:
        if self.running_mean_time != 400 and self.detrend != "running_mean":
            raise ValueError("running_mean_time has no effect without `detrend: running_mean`; add that")
        return self

    def account(self) -> str:
        trend = {
            "block": "the period's mean",
            "linear": "a straight line",
            "running_mean": f"a recursive running mean with a time constant of {duration_text(self.running_mean_time)}",
        }
        sentences = [
            "Fluxes were computed by eddy covariance.",
            self.cleaning_account(),
            "The wind was turned by double rotation (Wilczak et al. (2001))." if self.rotation == "double" else "",
            f"Fluctuations were taken about {trend[self.detrend]}.",
            "Where gases were measured, each was shifted by its lag, found from the largest covariance with the "
            "vertical wind unless fixed; the heat flux was corrected for humidity after Schotanus et al. (1983) and "
            "van Dijk et al. (2004); open-path densities were corrected after Webb et al. (1980), and closed-path "
            "readings converted to dry mixing ratios after Ibrom et al. (2007b).",
        ]
        return " ".join(filter(None, sentences))
