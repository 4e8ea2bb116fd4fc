"""The options of `eddy_covariance`."""

from collections.abc import Mapping
from pathlib import Path
from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import AfterValidator, BeforeValidator, Field, model_validator

from fluxkit.engine.cleaning import CleaningOptions
from fluxkit.methods.eddy_covariance.clock_window import ClockWindow
from fluxkit.methods.eddy_covariance.parts_options import PartsOptions
from fluxkit.model.equipment.instruments import Analyser, LagWindow, Sonic
from fluxkit.model.flags import Flag
from fluxkit.model.schema import (
    Duration,
    Model,
    Moment,
    Positive,
    SignedDuration,
    Until,
    VonKarman,
    default,
    listed,
    located,
    rising,
)
from fluxkit.physics.constants import VON_KARMAN

Direction = Annotated[float, Field(ge=0, le=360)]
Percent = Annotated[float, Field(ge=0, le=100)]
Slope = Annotated[float, Field(ge=-1, le=1)]
Offset = Annotated[float, Field(ge=-5, le=5)]
Hertz = Annotated[float, Field(ge=0.001, le=100)]

#: The spectral corrections that rest on each analyser's cut-off frequency, and not on its geometry.
FROM_CUTOFFS = ("horst", "ibrom", "fratini")


def _window(value: Any) -> Any:
    return value if isinstance(value, Mapping | LagWindow | ClockWindow) else {"min": value, "max": value}


def is_in_sector(direction: Any, start: float, stop: float) -> Any:
    """Clockwise from `start` to `stop` degrees, with both ends."""
    width = 360 if stop - start == 360 else (stop - start) % 360
    return (direction - start) % 360 <= width


class Plane(Model):
    """The plane of the mean wind, `w = slope_u u + slope_v v`, on the sonic's right-handed axes."""

    sector: tuple[Direction, Direction] = (0, 360)
    """The wind directions for which the plane holds, clockwise as ``[from, to]`` [degree]."""
    slope_u: Slope
    """The slope of the mean w against the mean u [1]."""
    slope_v: Slope
    """The slope of the mean w against the mean v [1]."""


class EddyCovarianceOptions(PartsOptions, CleaningOptions):
    wind_offset: tuple[Offset, Offset, Offset] = (0, 0, 0)
    """What the sonic reads in still air, as ``[u, v, w]`` [m s-1]. It is subtracted from each sample of the wind."""
    rotation: Literal["double", "triple", "planar_fit", "none"] = "double"
    """How the sonic's axes are turned into the mean wind. `double` makes each period's mean v and w zero. `planar_fit`
    takes the vertical from a plane that is fitted to the mean winds of many periods (Wilczak et al. 2001). `triple`
    adds to double rotation a roll that makes the covariance of v and w zero; use it only to match older work. `none`
    keeps the sonic's own axes."""
    planar_fit_sectors: (
        Annotated[int, Field(ge=1, le=36)] | Annotated[list[Direction], Field(min_length=1, max_length=36)]
    ) = 1
    """The wind sectors that get a plane each in the planar fit. Give a number of equal sectors, of which the first
    starts at north, or a list of the directions at which they start [degree]."""
    planar_fit_intercept: bool = True
    """Whether the planar fit allows for a constant offset in w. Without one, the plane is made to pass through zero
    wind (van Dijk et al. 2004)."""
    planar_fit_dates: Annotated[list[Moment], BeforeValidator(listed, list[Moment] | Moment)] = Field(
        default_factory=list
    )
    """Local dates from which the planar fit starts afresh, such as the day on which a sonic was knocked."""
    planes: Annotated[Annotated[list[Plane], Field(min_length=1)] | str | None, BeforeValidator(located)] = None
    """Planes to use with `rotation: planar_fit` instead of fitting them. Give a list of planes, the path of EddyPro's
    planar-fit file, or the path of the `.nc` file of an earlier run."""
    detrend: Literal["block", "linear", "running_mean", "moving_average"] = "block"
    """What is subtracted from each series to leave its fluctuations. `block` is the period's mean and `linear` a
    straight line. `running_mean` is a recursive filter that starts afresh in each period, and `moving_average` is a
    centred window."""
    running_mean_time: Duration = default("400s")
    """The time constant of `detrend: running_mean`, or the width of the window of `detrend: moving_average`, as a
    duration."""
    lag: dict[str, Annotated[LagWindow, BeforeValidator(_window, LagWindow | SignedDuration)]] = Field(
        default_factory=dict
    )
    """For each gas, the window in which its time lag is searched for, as in `{CO2: {min: 0s, max: 2s, default: 0.3s}}`,
    or a fixed lag, as in `{CO2: 0.3s}`. A lag is positive when the gas arrives after the wind. A gas that is not named
    takes its analyser's `lag`, or else a window that follows from the analyser's tube and its distance from the
    sonic."""
    lag_method: Literal["covariance", "prewhitening"] = "covariance"
    """How a lag is found within its window. `covariance` takes the largest absolute covariance with the vertical wind,
    if that stands out from the noise. `prewhitening` (Vitale et al. 2024) is slower, finds the lags of weaker fluxes,
    and gives their uncertainty as X_LAG_RANGE."""
    lag_from: dict[str, str] = Field(default_factory=dict)
    """For each gas with a weak flux, a gas with a strong flux in the same tube whose lag it takes, as in
    `{N2O: CO2}`."""
    clock_offset: dict[str, Annotated[ClockWindow, BeforeValidator(_window, ClockWindow | SignedDuration)]] = Field(
        default_factory=dict
    )
    """For an analyser that logs to its own files, how far its clock is ahead of the sonic's, by the name of its stream.
    Give a window to search, or the offset itself if you know it, as in `{laser: 0s}`. The default window is
    `{min: -10min, max: 10min}`."""
    learn_lags: bool = False
    """Whether to find each gas's usual lag in a first pass over the well-mixed periods. That lag becomes the default,
    and the window is narrowed around it. Water vapour in a tube gets one for each class of humidity."""
    lags_from: Annotated[str | None, BeforeValidator(located)] = None
    """The path of EddyPro's time-lag file, or of the `.nc` file of an earlier run, from which to take the lag windows
    of the gases that `lag` does not name."""
    spectral_correction: Literal["moncrieff", "massman", "horst", "ibrom", "fratini", "none"] = "moncrieff"
    """How the fluxes are corrected for the small eddies that the instruments miss. `moncrieff` and `massman` work from
    the instruments' geometry and response times, and suit open paths. `horst`, `ibrom` and `fratini` work from each
    gas's cut-off frequency, which is fitted to its spectra unless `cutoffs` gives it, and suit closed paths. For a
    strongly damped gas, use `ibrom` with a searched lag, or `fratini` with a fixed one."""
    cutoffs: Annotated[
        dict[str, Hertz | Annotated[dict[Percent, Hertz], Field(min_length=1)]] | str | None, BeforeValidator(located)
    ] = None
    """Cut-off frequencies [Hz] to use instead of fitting them. Give one for each gas, or several by relative humidity
    [%], as in `{CO2: 2.7, H2O: {30: 0.4, 90: 0.15}}`. Or give the path of EddyPro's spectral assessment file, or of the
    `.nc` file of an earlier run."""
    separation_correction: Literal["moore", "horst_lenschow", "horst_lenschow_along_wind", "none"] = "moore"
    """How the spectral correction allows for the analyser's distance from the sonic. `moore` counts the whole distance,
    whatever the wind's direction. `horst_lenschow` counts the distances across the wind and in height.
    `horst_lenschow_along_wind` also counts that along the wind, and needs fixed lags. These two go only with a
    `spectral_correction` of `horst`, `ibrom` or `fratini`."""
    sonic_losses_in_gases: bool = True
    """Whether a gas that is corrected by its cut-off frequency is also corrected for the eddies that the sonic misses
    through its own path length and response time."""
    low_frequency_correction: bool | None = None
    """Whether to correct for the large eddies that averaging and detrending remove (Moncrieff et al. 2004). By default
    this is done unless `spectral_correction` is `none`."""
    density_correction: bool = True
    """Whether to correct gas fluxes for the changes in the air's density that heat and water vapour cause (WPL; Webb et
    al. 1980). Without it, the fluxes that needed it are flagged as in doubt."""
    surface_heating: Literal["simple", "multiple", "none"] = "none"
    """How to correct for the heat that an LI-7500 gives off into its own path (Burba et al. 2008). `simple` estimates
    that heat from the air temperature and the wind. `multiple` also needs SW_IN and LW_IN."""
    crosswind_correction: bool = False
    """Whether to correct the sonic temperature for the wind across the sonic's paths (Liu et al. 2001). It is only for
    a Gill or a USA-1 whose firmware does not do so itself."""
    angle_of_attack_correction: bool = False
    """Whether to correct a WindMaster's wind for the shadow of its frame (Nakai and Shimoyama 2012). This includes
    `windmaster_correction`, so give only one of the two."""
    windmaster_correction: bool = False
    """Whether to correct the vertical wind of a WindMaster whose firmware, 2329 with a version below 700, reads it too
    low. Upward wind is multiplied by 1.166 and downward wind by 1.289."""
    min_signal_strength: Percent = 10
    """The mean CH4_SIGNAL_STRENGTH [%] below which a period's methane and its flux are flagged as in doubt."""
    quality_grades: bool = False
    """Whether to grade each flux also from 1 (best) to 9, as X_SSITC_GRADE (Foken et al. 2004)."""
    raw_tests: bool = False
    """Whether to run the statistical tests of Vickers and Mahrt (1997) on each raw series. Their outcome is X_RAW_FLAG,
    and they remove nothing."""
    spectra: bool = False
    """Whether to give also each period's spectra, cospectra and ogives, and the mean spectra and cospectra of each
    class of stability."""
    exclude_sectors: list[tuple[Direction, Direction]] = Field(default_factory=list)
    """Wind directions for which no flux is given, such as those from behind the tower. Each sector runs clockwise as
    ``[from, to]`` [degree]. It needs the sonic's `north_offset`."""
    exclude_dates: list[Annotated[tuple[Moment, Until], AfterValidator(rising)]] = Field(default_factory=list)
    """Local times for which no flux is given, each as ``[from, until]``. A date without a time includes that whole day.
    A period that overlaps them at all is excluded."""
    boundary_layer_height: Positive = 1000
    """The depth of the boundary layer in unstable air [m], for the footprint distances. It matters only for tall
    towers. In stable air the depth always follows Nieuwstadt (1981)."""
    sonic: Sonic | None = None
    """The sonic anemometer, described as in a campaign. It is used wherever the inputs describe none, as with your own
    Dataset."""
    analyser: Annotated[list[Analyser], BeforeValidator(listed, list[Analyser] | Analyser)] = Field(
        default_factory=list
    )
    """The gas analyser, or a list of them, described as in a campaign. It is used wherever the inputs describe none."""
    von_karman: VonKarman = VON_KARMAN
    """Von Karman's constant [1], which enters the Obukhov length."""

    @model_validator(mode="after")
    def _nothing_idle(self) -> Self:
        if self.running_mean_time != 400 and self.detrend not in ("running_mean", "moving_average"):
            raise ValueError("running_mean_time has no effect without `detrend: running_mean`; add that")
        shapes_fit = self.planar_fit_sectors != 1 or self.planar_fit_dates or not self.planar_fit_intercept
        if shapes_fit and self.rotation != "planar_fit":
            raise ValueError(
                "planar_fit_sectors, _dates and _intercept have no effect without `rotation: planar_fit`; add that"
            )
        if shapes_fit and self.planes:
            raise ValueError("planar_fit_sectors, _dates and _intercept have no effect on given `planes`; remove them")
        if self.planes and self.rotation != "planar_fit":
            raise ValueError("planes have no effect without `rotation: planar_fit`; add that")
        if self.lags_from and self.learn_lags:
            raise ValueError("lags are either learnt or read; remove `learn_lags` or `lags_from`")
        for gas, leader in self.lag_from.items():
            if gas in self.lag:
                raise ValueError(f"{gas} takes its lag from {leader}, so its `lag` has no effect; remove one")
            if leader in self.lag_from:
                raise ValueError(f"{leader} has no lag of its own to give to {gas}; name a strong gas in `lag_from`")
        if self.cutoffs and not self.uses_cutoffs:
            raise ValueError("cutoffs have no effect without `spectral_correction: horst`, `ibrom` or `fratini`")
        if not self.sonic_losses_in_gases and not self.uses_cutoffs:
            raise ValueError(
                "sonic_losses_in_gases has no effect without `spectral_correction: horst`, `ibrom` or `fratini`"
            )
        if self.surface_heating != "none" and not self.density_correction:
            raise ValueError("surface_heating acts through the density terms; remove `density_correction: false`")
        if self.uses_horst_lenschow and self.spectral_correction == "none":
            raise ValueError("separation_correction needs `spectral_correction: horst`, `ibrom` or `fratini`")
        return self

    @model_validator(mode="after")
    def _nothing_twice(self) -> Self:
        if self.angle_of_attack_correction and self.windmaster_correction:
            raise ValueError(
                "angle_of_attack_correction includes windmaster_correction, so w would be corrected twice; keep one"
            )
        if self.uses_horst_lenschow and self.spectral_correction in ("moncrieff", "massman"):
            raise ValueError(
                f"{self.spectral_correction} allows for the separation already, so it would be corrected twice; remove "
                "`separation_correction`, or use `spectral_correction: horst`, `ibrom` or `fratini`"
            )
        return self

    @property
    def files(self) -> list[Path]:
        return [Path(given) for given in (self.planes, self.lags_from, self.cutoffs) if isinstance(given, str)]

    @property
    def uses_cutoffs(self) -> bool:
        return self.spectral_correction in FROM_CUTOFFS

    @property
    def uses_horst_lenschow(self) -> bool:
        return self.separation_correction.startswith("horst_lenschow")

    @property
    def restores_small_eddies(self) -> bool:
        return self.spectral_correction != "none"

    @property
    def restores_large_eddies(self) -> bool:
        return self.restores_small_eddies if self.low_frequency_correction is None else self.low_frequency_correction

    @property
    def corrects_spectra(self) -> bool:
        return self.restores_small_eddies or self.restores_large_eddies

    @property
    def sector_starts(self) -> list[float]:
        """Of the planar fit, rising from north."""
        if isinstance(self.planar_fit_sectors, int):
            return [360 * number / self.planar_fit_sectors for number in range(self.planar_fit_sectors)]
        return sorted({start % 360 for start in self.planar_fit_sectors})

    def sector_of(self, direction: Any) -> Any:
        """The number of the planar fit's sector. The last reaches round north to the first."""
        return (np.searchsorted(self.sector_starts, direction, "right") - 1) % len(self.sector_starts)

    def exclusions(self, direction: Any, local_starts: Any, period: float) -> Flag:
        """A period that merely touches an excluded time is out."""
        ends, never = local_starts + np.timedelta64(round(period), "s"), np.zeros(len(direction), bool)
        sectors = [is_in_sector(direction, *sector) for sector in self.exclude_sectors]
        dates = [
            (ends > np.datetime64(start)) & (local_starts < np.datetime64(stop)) for start, stop in self.exclude_dates
        ]
        return Flag({"excluded_sector": np.any([never, *sectors], 0), "excluded_date": np.any([never, *dates], 0)})
