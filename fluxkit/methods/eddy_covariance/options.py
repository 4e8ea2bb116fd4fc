"""The options of `eddy_covariance`."""

from collections.abc import Mapping
from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import AfterValidator, BeforeValidator, Field, model_validator

from fluxkit.engine.cleaning import CleaningOptions
from fluxkit.model.equipment.instruments import Analyser, LagWindow, Sonic
from fluxkit.model.flags import Flag
from fluxkit.model.schema import Duration, Moment, Positive, SignedDuration, Until, VonKarman, default, listed, rising
from fluxkit.physics.constants import VON_KARMAN

Direction = Annotated[float, Field(ge=0, le=360)]


def _window(value: Any) -> Any:
    return value if isinstance(value, Mapping | LagWindow) else {"min": value, "max": value}


class EddyCovarianceOptions(CleaningOptions):
    rotation: Literal["double", "planar_fit", "none"] = "double"
    """How the sonic's axes are turned into the mean wind."""
    planar_fit_sectors: Annotated[int, Field(ge=1, le=36)] = 1
    """How many wind sectors get their own plane; the first starts at north."""
    planar_fit_dates: Annotated[list[Moment], BeforeValidator(listed, list[Moment] | Moment)] = Field(
        default_factory=list
    )
    """Local dates from which new planes are fitted, as after a sonic was disturbed."""
    detrend: Literal["block", "linear", "running_mean"] = "block"
    """What is taken from each series to leave its fluctuations."""
    running_mean_time: Duration = default("400s")
    """The time constant of the recursive filter of `detrend: running_mean`."""
    lag: dict[str, Annotated[LagWindow, BeforeValidator(_window, LagWindow | SignedDuration)]] = Field(
        default_factory=dict
    )
    """By gas, a window to search (`{min: 0s, max: 2s, default: 0.3s}`) or a fixed lag. By default the window
    follows from the analyser's geometry."""
    learn_lags: bool = False
    """Narrow each window, and set its default, from the campaign's well-mixed periods; for water, by humidity."""
    spectral_correction: Literal["moncrieff", "ibrom", "none"] = "moncrieff"
    """For the eddies that the instruments miss: from their geometry, or from the campaign's own spectra."""
    windmaster_correction: bool = False
    """Correct w of a WindMaster whose firmware, 2329 below 700, under-reads it."""
    raw_tests: bool = False
    """Run Vickers and Mahrt's tests on each series, for X_RAW_FLAG."""
    spectra: bool = False
    """Also give binned spectra, cospectra and ogives, and their ensembles by stability."""
    exclude_sectors: list[tuple[Direction, Direction]] = Field(default_factory=list)
    """Wind directions that give no flux, each clockwise `[from, to]` in degrees."""
    exclude_dates: list[Annotated[tuple[Moment, Until], AfterValidator(rising)]] = Field(default_factory=list)
    """Local times that give no flux, each `[from, until]`. A date alone includes that day."""
    boundary_layer_height: Positive = 1000
    """In metres, for the footprint in unstable air. It matters only for tall towers."""
    sonic: Sonic | None = None
    """The sonic, for sensors that give none."""
    analyser: Annotated[list[Analyser], BeforeValidator(listed, list[Analyser] | Analyser)] = Field(
        default_factory=list
    )
    """The analysers, for sensors that give none."""
    von_karman: VonKarman = VON_KARMAN
    """Von Karman's constant."""

    @model_validator(mode="after")
    def _nothing_idle(self) -> Self:
        if self.running_mean_time != 400 and self.detrend != "running_mean":
            raise ValueError("running_mean_time has no effect without `detrend: running_mean`; add that")
        if (self.planar_fit_sectors > 1 or self.planar_fit_dates) and self.rotation != "planar_fit":
            raise ValueError("planar_fit_sectors and _dates have no effect without `rotation: planar_fit`; add that")
        return self

    def exclusions(self, direction: Any, local_starts: Any, period: float) -> Flag:
        """A period that merely touches an excluded time is out."""
        ends, never = local_starts + np.timedelta64(round(period), "s"), np.zeros(len(direction), bool)
        sectors = [
            (direction - start) % 360 <= (stop - start) % 360 + 360 * (stop - start == 360)
            for start, stop in self.exclude_sectors
        ]
        dates = [
            (ends > np.datetime64(start)) & (local_starts < np.datetime64(stop)) for start, stop in self.exclude_dates
        ]
        return Flag({"excluded_sector": np.any([never, *sectors], 0), "excluded_date": np.any([never, *dates], 0)})
