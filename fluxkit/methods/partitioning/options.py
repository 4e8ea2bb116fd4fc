"""The options of `partitioning`."""

from typing import Annotated, Literal

from pydantic import Field

from fluxkit.engine.declaring import Options
from fluxkit.methods.shared.exchange import NightOptions
from fluxkit.methods.shared.stuck import StuckOptions


class PartitioningOptions(StuckOptions, NightOptions, Options):
    model: Literal["nighttime", "daytime"] = "nighttime"
    """With `nighttime`, respiration is fitted to the nights and GPP is what NEE leaves. With `daytime`, respiration and
    a light response are fitted together to the daylight periods."""
    temperature: Literal["TA", "TS"] = "TA"
    """The temperature that drives respiration: that of the air (TA) or of the soil (TS). Its gaps are taken from its
    filled form, such as TA_F, if an input has it."""
    min_temperature_range: Annotated[float, Field(gt=0)] = 5.0
    """The least range of temperature that the nights of a window must span for E0 to be fitted to them [K]."""
    after_sunset: bool = True
    """Whether a period counts as night only if the sun is also below the horizon, since leaves still take up CO2 in a
    dim dusk. This needs the site's `latitude` and `longitude`."""
    e0: Annotated[float, Field(ge=0, le=1000)] | None = None
    """The temperature sensitivity of respiration, E0 of Lloyd and Taylor (1994) [K]. By default it is fitted to the
    nights."""

    def account(self) -> str:
        if self.model == "daytime":
            method = "day-time method (Lasslop et al. (2010); Wutzler et al. (2018))"
            fitted = "smoothed fits to 12 days of nights"
        else:
            method, fitted = "night-time method (Reichstein et al. (2005))", "the mean of the three best 15-day fits"
        e0 = fitted if self.e0 is None else f"{self.e0:g} K"
        return (
            f"NEE was partitioned by the {method}, with the response of "
            f"Lloyd and Taylor (1994) to {self.temperature} and {e0} as E0."
        )
