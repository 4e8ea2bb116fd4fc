"""The options of `wire_covariance`."""

from typing import Literal, Self

from pydantic import model_validator

from fluxkit.methods.shared.wires import WireOptions
from fluxkit.model.equipment.instruments import LagWindow
from fluxkit.model.schema import Duration, SignedDuration, default, duration_text

#: In s, either way: a sonic's readings reach the logger a few samples after a thermocouple's.
_USUAL_REACH = 0.5


class WireCovarianceOptions(WireOptions):
    rotation: Literal["double", "none"] = "double"
    """How the wind of a sonic with U, V and W is rotated. `double` turns each period's axes so that the mean V and W
    are zero, and `none` takes W as logged. A sonic with W alone is never rotated."""
    detrend: Literal["block", "linear", "running_mean"] = "block"
    """What is subtracted from each series to leave its fluctuations: the period's mean (`block`), a straight line
    (`linear`), or a running mean (`running_mean`)."""
    running_mean_time: Duration = default("400s")
    """The time constant [s] of the recursive filter that gives the running mean. It is used only with
    ``detrend: running_mean``."""
    lag: LagWindow | SignedDuration | None = None
    """The time [s] by which the wire's record lags behind the wind's. Give a fixed lag, or a window in which to seek
    the largest covariance, such as ``{min: -1s, max: 1s, default: 0s}``. By default the window reaches 0.5 s either
    way, and the lag is zero where there is no clear peak."""
    windmaster_correction: bool = False
    """Correct the vertical wind of a Gill WindMaster whose firmware under-reads it, as the versions 2329 before
    2329.700 do. The campaign must declare the sonic's model."""

    @model_validator(mode="after")
    def _nothing_idle(self) -> Self:
        if self.running_mean_time != 400 and self.detrend != "running_mean":
            raise ValueError("running_mean_time has no effect without `detrend: running_mean`; add that")
        return self

    @property
    def lag_window(self) -> tuple[float, float, float | None]:
        """The earliest, the latest and the default lag, in seconds."""
        if self.lag is None:
            return -_USUAL_REACH, _USUAL_REACH, 0.0
        if isinstance(self.lag, LagWindow):
            return self.lag.min, self.lag.max, self.lag.default
        return self.lag, self.lag, None

    def account(self, is_rotated: bool = False, is_boosted: bool = False) -> str:
        earliest, latest, _ = self.lag_window
        trend = {
            "block": "the period's mean",
            "linear": "a straight line",
            "running_mean": f"a recursive running mean with a time constant of {duration_text(self.running_mean_time)}",
        }
        rotated = "Where it had three components, the wind was turned by double rotation (Wilczak et al. (2001))."
        searched = f"The wire's lag was found from the largest covariance between {earliest:g} and {latest:g} s."
        sentences = [
            "The sensible heat flux was computed from the covariance of the vertical wind and the temperature of a "
            "fine wire, as by Verma et al. (1986).",
            self.cleaning_account(),
            self.wire_account(),
            "The WindMaster's under-reading of w was corrected." if is_boosted else "",
            rotated if is_rotated else "The wind was not rotated.",
            searched if earliest < latest else f"The wire's lag was fixed at {earliest:g} s.",
            f"Fluctuations were taken about {trend[self.detrend]}.",
            "Losses from the sonic's path, the sensors' separation and the averaging were not corrected.",
            "Quality classes followed the steady-state test of Foken and Wichura (1996), and random errors "
            "Finkelstein and Sims (2001).",
        ]
        return " ".join(filter(None, sentences))
