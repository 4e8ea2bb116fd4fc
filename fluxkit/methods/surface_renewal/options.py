"""The options of `surface_renewal`."""

from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, BeforeValidator, Field, ValidationInfo, model_validator

from fluxkit.methods.shared.energy import EnergyOptions
from fluxkit.methods.shared.seasons import Seasons
from fluxkit.methods.shared.wires import WireOptions
from fluxkit.methods.surface_renewal.surface_layer import ACCOUNTS, FrictionSource
from fluxkit.model.equipment.sensors import VariableName
from fluxkit.model.schema import Duration, Fraction, InputName, NonNegative, duration_text, listed, located


def _alpha(value: Any, info: ValidationInfo) -> Any:
    if isinstance(value, Path) or str(value).endswith(".nc"):
        return located(value, info)
    if isinstance(value, int | float) and not value > 0:
        raise ValueError("must be above zero")
    return value


def _distinct(lags: list[float]) -> list[float]:
    if len(set(lags)) < len(lags):
        raise ValueError("a lag is given twice; keep one")
    return lags


Lags = Annotated[
    list[Duration],
    BeforeValidator(listed, list[Duration] | Duration),
    Field(min_length=1, max_length=100),
    AfterValidator(_distinct),
]


class TraceOptions(EnergyOptions, WireOptions):
    """What the methods share that read a flux from one fast trace."""

    variable: VariableName | None = None
    lags: Lags | None = None
    friction_velocity: FrictionSource | None = None
    """For `flux_variance` and `model: castellvi`. `measured` takes an input's USTAR, `profile` finds it from WS and
    the site's roughness length, and `none` assumes free convection. By default the first that the inputs allow."""
    min_daily_coverage: Fraction = 0.8
    """The share of its periods that a day needs for a total. No gap may be over three hours."""

    @property
    def usual_lags(self) -> tuple[float, ...]:
        return 0.5, 1.0

    @property
    def needs_doubled_lags(self) -> bool:
        return False


class SurfaceRenewalOptions(TraceOptions):
    variable: VariableName | None = None
    """The scalar: a temperature or a gas. By default T_FINE_WIRE, else T_SONIC, else logged moments."""
    lags: Lags | None = None
    """Whole numbers of samples; by default those nearest 0.5s and 1s, and for `chen` also 0.2s, 2s and 4s. For logged
    moments, the lags of S2_1, S3_1 and S5_1, then of S2_2 and so on."""
    logged_sign: Literal["later_minus_earlier", "earlier_minus_later"] | None = None
    """How the logger took the differences of logged moments. It decides the sign of the flux, so it has no default."""
    model: Literal["van_atta", "two_lag", "chen", "castellvi"] = "van_atta"
    """The ramp model. `chen` needs USTAR and the canopy height. `castellvi` gives H without calibration, and needs
    the canopy height."""
    min_period_in_lags: NonNegative = 5
    """A lag is dropped where its ramp period is under this many lags."""
    alpha: Annotated[float | InputName | None, BeforeValidator(_alpha)] = None
    """The calibration: a number; the name of an input whose flux is the reference; or an earlier calibrated result,
    as an input or as the path of its .nc file."""
    calibrate_by: Annotated[
        list[Literal["stability", "season"]],
        BeforeValidator(listed, list[Literal["stability", "season"]] | Literal["stability", "season"]),
    ] = Field(default_factory=list)
    """Classes that each get their own ALPHA, besides height, sensor and lag. Without `stability` here, the flux still
    takes an alpha for each stability, from ALPHA_BY_STABILITY."""
    single_alpha: bool = False
    """Calibrate stable and unstable air together. That usually makes the flux too small by day and too large by
    night."""
    seasons: Seasons = "meteorological"
    """meteorological, month, or names with their first and last days."""
    sum_layers: bool = False
    """Give as the flux at each height the sum over the layers below it, which needs no calibration."""

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.calibrate_by and not isinstance(self.alpha, str):
            raise ValueError("calibrate_by needs a reference; name an input in `alpha`")
        if self.single_alpha and "stability" in self.calibrate_by:
            raise ValueError("single_alpha and `calibrate_by: stability` contradict each other; keep one")
        if self.sum_layers and (self.alpha or self.model in ("chen", "castellvi")):
            raise ValueError("sum_layers takes no `alpha`, and not `model: chen` or `castellvi`; keep one")
        if self.friction_velocity and self.model != "castellvi":
            raise ValueError("friction_velocity has no effect without `model: castellvi`; add that")
        return self

    @property
    def usual_lags(self) -> tuple[float, ...]:
        # `chen` needs the peak of |S3| / lag among them.
        return (0.2, 0.5, 1.0, 2.0, 4.0) if self.model == "chen" else super().usual_lags

    @property
    def needs_doubled_lags(self) -> bool:
        return self.model == "two_lag"

    @property
    def lacks_calibration(self) -> bool:
        return self.alpha is None and not self.sum_layers and self.model != "castellvi"

    @property
    def files(self) -> list[Path]:
        return [Path(self.alpha)] if isinstance(self.alpha, str) and self.alpha.endswith(".nc") else []

    def account(self, by_stability: bool = False, corrected_for: str = "") -> str:
        """`by_stability` says that stable and unstable air had their own alphas, though `calibrate_by` did not ask."""
        lags = f" at lags of {', '.join(map(duration_text, self.lags))}" if self.lags else ""
        screened = (
            f"; lags with a ramp period under {self.min_period_in_lags:g} lags were dropped and the rest averaged"
        )
        model = {
            "van_atta": f"Ramps were found after Van Atta (1977){screened}.",
            "two_lag": f"Ramps were found from each lag and its double{screened}.",
            "chen": "Ramps were fitted after Chen et al. (1997a), and the flux found after Chen et al. (1997b).",
            "castellvi": f"Ramps were found after Van Atta (1977){screened}. The flux followed from similarity theory, "
            f"after Castellví (2004). {ACCOUNTS[self.friction_velocity or 'none']}",
        }
        if self.sum_layers:
            calibration = "Fluxes were summed over layers, without calibration."
        elif isinstance(self.alpha, str):
            by = "".join(f", {name}" for name in self.calibrate_by) + (", stability" if by_stability else "")
            calibration = (
                f"Alpha came from regression through the origin, by height, sensor, lag{by} ({Path(self.alpha).name})."
            )
        elif self.alpha:
            calibration = f"Alpha was {self.alpha:g}."
        else:
            calibration = "The fluxes are uncalibrated." if self.lacks_calibration else ""
        density = (
            f"The gas was corrected sample by sample for the effect of {corrected_for} on the density of dry air "
            "(Webb et al. (1980)), after Detto and Katul (2007), except where it is flagged as not corrected."
        )
        sentences = [
            f"Fluxes were computed by surface renewal (Paw U et al. (2005)) from structure functions{lags}.",
            "" if self.logged_sign else self.cleaning_account(),
            self.wire_account(),
            density if corrected_for else "",
            model[self.model],
            calibration,
        ]
        return " ".join(filter(None, sentences))
