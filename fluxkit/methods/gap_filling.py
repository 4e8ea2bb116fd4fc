"""Filling gaps by marginal distribution sampling (Reichstein et al. 2005)."""

from typing import Annotated

import numpy as np
import xarray as xr
from pydantic import Field

from fluxkit.engine.declaring import Method, Options
from fluxkit.engine.deferring import defer
from fluxkit.engine.fields import AIR, HUMIDITY, Fields
from fluxkit.engine.inputs import Inputs
from fluxkit.engine.outputs import Classes, Output, labelled
from fluxkit.errors import RecipeError, warn
from fluxkit.kernels.sampling import ALL_DRIVERS, RADIATION, SAME_HOUR, sample_alike
from fluxkit.methods.shared.daylight import LIGHT, sunlight
from fluxkit.methods.shared.exchange import FILL_CLASSES
from fluxkit.methods.shared.grouping import Names
from fluxkit.model import variables
from fluxkit.model.flags import Flag
from fluxkit.model.schema import DAY, Duration, default
from fluxkit.physics import air

#: In order: what must be alike, within how many days, and the quality class that this earns.
_SEARCHES = np.array(
    [
        (ALL_DRIVERS, 7, 1),
        (ALL_DRIVERS, 14, 1),
        (RADIATION, 7, 1),
        (SAME_HOUR, 0, 1),
        (SAME_HOUR, 1, 2),
        (SAME_HOUR, 2, 2),
        *((ALL_DRIVERS, days, 2 if days <= 28 else 3) for days in range(21, 71, 7)),
        *((RADIATION, days, 2 if days <= 14 else 3) for days in range(14, 71, 7)),
        *((SAME_HOUR, days, 3) for days in range(7, 71, 7)),
    ]
)
_MOST_STUCK = 0.05  # of all values; more suggest a modelled or coarsely rounded series
_UNFILLABLE = {"WD": "a mean of directions is no direction", "P": "rain does not follow from like weather"}


class GapFillingOptions(Options):
    variables: Names = Field(default=["NEE"])
    """What to fill."""
    max_gap: Duration = default("60d")
    """Longer gaps stay empty."""
    stuck_periods: Annotated[int, Field(ge=2)] = 8
    """A gas flux that is the same for this many periods in a row was not measured, and is filled like a gap."""

    def account(self) -> str:
        return (
            f"Gaps of up to {self.max_gap / DAY:g} days in {', '.join(self.variables)} were filled by marginal "
            "distribution sampling (Reichstein et al. (2005))."
        )


def gap_filling(inputs: Inputs, options: GapFillingOptions) -> xr.Dataset:
    """Each variable X without gaps, as X_F, with a quality class X_QC and an uncertainty X_UNCERTAINTY."""
    inputs.require(dict.fromkeys(options.variables, ""))
    for name in options.variables:
        if name in _UNFILLABLE or not variables.find(name):
            reason = _UNFILLABLE.get(name, "fluxkit does not know it")
            raise RecipeError(f"{name} cannot be filled, since {reason}; leave it out", ("variables",))
    drivers = {"radiation": LIGHT, "TA": ("TA",), "humidity": HUMIDITY}
    if lacking := [what for what, names in drivers.items() if not any(name in inputs for name in names)]:
        warn(f"no input holds {' or '.join(lacking)}, so gaps are filled less well; add the weather to the inputs")
    span = inputs.span(*map(inputs.holder, options.variables))
    return defer(_fill, inputs.fields([*options.variables, *LIGHT, *AIR], span), options)


def _fill(fields: Fields, options: GapFillingOptions) -> xr.Dataset:
    outputs: dict[str, Output] = {}
    aligned = xr.align(*(fields.get(name).transpose("time", ...) for name in options.variables), join="outer")
    drivers = _drivers(fields, aligned[0])
    for name, given in zip(options.variables, aligned, strict=True):
        stuck = _stuck(given, options.stuck_periods) & (variables.gas_of_flux(name) is not None)
        count = int(stuck.sum())
        if count > _MOST_STUCK * given.count():
            warn(f"{count} values of {name} repeat unchanged, too many for a fault; check that they were measured")
            stuck = xr.zeros_like(stuck)
        elif count:
            warn(f"{count} values of {name} repeat unchanged and count as gaps; to keep them, raise `stuck_periods`")
        values = given.where(~stuck)
        # Cells without any value would be searched at every width, in vain.
        held = values.notnull().any("time").values
        found = np.full((3, *values.shape), np.nan)
        series = (array.values[:, held].T for array in (values, *drivers))
        found[:, :, held] = np.swapaxes(sample_alike(*series, _SEARCHES, fields.periods.per_day), 1, 2)
        mean, spread, search = (values.copy(data=array) for array in found)

        missing = values.isnull()
        too_long = _gap_lengths(missing) * fields.periods.interval > options.max_gap
        flag = Flag({"gap_too_long": too_long, "no_donors": missing & mean.isnull() & ~too_long})
        quality = values.copy(data=_SEARCHES[search.fillna(0).values.astype(int), 2]).where(missing, 0)
        outputs |= {
            f"{name}_F": values.fillna(mean).where(~flag.raised),
            f"{name}_F_FLAG": flag.also(stuck_value_replaced=stuck),
            f"{name}_QC": Classes(quality.where(~flag.raised), FILL_CLASSES, f"quality of {name}_F"),
            f"{name}_UNCERTAINTY": spread.where(~flag.raised),
        }
    return labelled(outputs)


def _drivers(fields: Fields, axes: xr.DataArray) -> tuple[xr.DataArray, ...]:
    temperature = fields.at_or_nan("TA", axes)
    pressure = fields.at_or_nan("PA", axes).fillna(air.pressure_at_altitude(fields.site.altitude or 0))
    deficit = air.saturation_vapor_pressure(temperature) - fields.vapor_pressure(axes, temperature, pressure)
    return sunlight(fields, axes), temperature, fields.at_or_nan("VPD", axes).fillna(deficit)


def _stuck(values: xr.DataArray, periods: int) -> xr.DataArray:
    """Missing periods do not interrupt a run."""
    stuck = np.zeros(values.shape, bool)
    for cell in np.ndindex(values.shape[1:]):
        series = values.values[:, *cell]
        (rows,) = np.isfinite(series).nonzero()
        run = np.cumsum(np.diff(series[rows], prepend=np.nan) != 0)
        stuck[rows, *cell] = np.bincount(run)[run] >= periods
    return values.copy(data=stuck)


def _gap_lengths(missing: xr.DataArray) -> xr.DataArray:
    """In periods, of the gap in which each period lies; 0 outside one."""
    position = np.arange(len(missing))[:, None, None]
    before = np.maximum.accumulate(np.where(missing, -1, position))
    after = np.minimum.accumulate(np.where(missing, len(missing), position)[::-1])[::-1]
    return missing.copy(data=np.maximum(after - before - 1, 0))


METHOD = Method(gap_filling, GapFillingOptions)
