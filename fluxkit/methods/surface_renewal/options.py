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
    """Where `flux_variance` and the `castellvi` model get the friction velocity. `measured` takes USTAR from an input.
    `profile` finds it from WS and the site's roughness length. `none` assumes free convection, so that stable periods
    get no flux. By default the first of these that the inputs allow is used."""
    min_daily_coverage: Fraction = 0.8
    """The share of a day's periods [1] that must have a value for the day to get an ET_DAILY. Gaps are interpolated,
    but a day with a gap of over three hours gets no total."""

    @property
    def usual_lags(self) -> tuple[float, ...]:
        return 0.5, 1.0

    @property
    def needs_doubled_lags(self) -> bool:
        return False


class SurfaceRenewalOptions(TraceOptions):
    variable: VariableName | None = None
    """The temperature or gas whose ramps are read, such as `T_SONIC` or `CO2_DENSITY`. By default it comes from the
    first input that holds fast samples of T_FINE_WIRE or else T_SONIC, or a logger's structure functions."""
    lags: Lags | None = None
    """The time lags of the structure functions [s]. Each must be a whole number of samples, and at most a tenth of the
    period. By default they are those nearest 0.5 s and 1 s, and for `chen` also 0.2 s, 2 s and 4 s. For a logger's
    structure functions, give the lag of S2_1, S3_1 and S5_1, then that of S2_2, S3_2 and S5_2, and so on."""
    logged_sign: Literal["later_minus_earlier", "earlier_minus_later"] | None = None
    """The order in which a logger subtracted two samples when it formed its own structure functions. This decides the
    sign of the flux, so it must be stated for such data. Many CR10X programs take the earlier minus the later."""
    model: Literal["van_atta", "two_lag", "chen", "castellvi"] = "van_atta"
    """How the flux follows from the structure functions. `van_atta` finds the ramps' amplitude and period at each lag.
    `two_lag` also splits the period into the ramp and the pause after it. `chen` allows for a front of finite length,
    and needs USTAR and the site's `canopy_height`. `castellvi` uses similarity theory to give H without a calibration,
    and needs the site's `canopy_height`."""
    min_period_in_lags: NonNegative = 5
    """The shortest ramp period that is accepted, as a multiple of the lag [1]. A lag that gives a shorter period is
    left out, since the models assume ramps that are much longer than the lag."""
    alpha: Annotated[float | InputName | None, BeforeValidator(_alpha)] = None
    """The calibration factor [1] by which the flux is multiplied. Give a number; or the name of an input with a
    reference flux, to which alpha is fitted; or an earlier calibrated result, as an input or as the path of its .nc
    file. By default it is 1, and the flux is flagged as uncalibrated, except with `castellvi` or `sum_layers`."""
    calibrate_by: Annotated[
        list[Literal["stability", "season"]],
        BeforeValidator(listed, list[Literal["stability", "season"]] | Literal["stability", "season"]),
    ] = Field(default_factory=list)
    """The classes of periods that each get their own ALPHA when it is fitted to a reference. Each height, sensor and
    lag has its own in any case. A class with under 8 periods gets no flux. Without `stability` here, stable and
    unstable air still get their own alphas, as ALPHA_BY_STABILITY, and ALPHA serves where one has too few periods."""
    single_alpha: bool = False
    """Use one alpha for stable and unstable air together. That usually makes the flux too small by day and too large by
    night."""
    seasons: Seasons = "meteorological"
    """The seasons into which `calibrate_by` divides the periods: `meteorological`, `month`, or your own names with
    their first and last days, such as ``{flowering: [2024-06-01, 2024-06-20]}``."""
    sum_layers: bool = False
    """Give as the flux at each height the sum of what the layers of air below it contribute, which needs no
    calibration. It takes sensors at two or more heights, the lowest within the canopy, and the model `van_atta` or
    `two_lag`."""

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
