"""Filling gaps by marginal distribution sampling (Reichstein et al. 2005)."""

from dataclasses import replace
from typing import Annotated

import numpy as np
import xarray as xr
from pydantic import Field

from fluxkit.engine.declaring import Method, Options
from fluxkit.engine.fields import AIR, HUMIDITY, Fields
from fluxkit.engine.graph.computation import Computation, over_campaign
from fluxkit.engine.inputs import Inputs
from fluxkit.engine.outputs import Classes, Origins, Output, labelled
from fluxkit.engine.readings import Reading, aligned
from fluxkit.engine.systems import Systems
from fluxkit.errors import RecipeError, warn
from fluxkit.kernels.sampling import ALL_DRIVERS, RADIATION, SAME_HOUR, sample_alike
from fluxkit.methods.shared.daylight import LIGHT, sunlight
from fluxkit.methods.shared.grouping import Names
from fluxkit.model import variables
from fluxkit.model.flags import Flag
from fluxkit.model.origins import Origin
from fluxkit.model.quality import FILL_CLASSES, is_turbulent_flux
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
    """A flux that is the same for this many periods in a row was not measured, and is filled like a gap."""

    def account(self) -> str:
        return (
            f"Gaps of up to {self.max_gap / DAY:g} days in {', '.join(self.variables)} were filled by marginal "
            "distribution sampling (Reichstein et al. (2005))."
        )


def gap_filling(inputs: Inputs, options: GapFillingOptions) -> Computation:
    """Each variable X without gaps, as X_F, with a quality class X_QC and an uncertainty X_UNCERTAINTY."""
    inputs.require(dict.fromkeys(options.variables, ""))
    for name in options.variables:
        if name in _UNFILLABLE or not variables.find(name):
            reason = _UNFILLABLE.get(name, "fluxkit does not know it")
            raise RecipeError(f"{name} cannot be filled, since {reason}; leave it out", ("variables",))
    drivers = {"radiation": LIGHT, "TA": ("TA",), "humidity": HUMIDITY}
    if lacking := [what for what, names in drivers.items() if not any(name in inputs for name in names)]:
        warn(f"no input holds {' or '.join(lacking)}, so gaps are filled less well; add the weather to the inputs")
    span = inputs.span_of(*options.variables)
    return over_campaign(_fill, inputs.fields([*options.variables, *LIGHT, *AIR], span), options)


def _fill(fields: Fields, options: GapFillingOptions) -> xr.Dataset:
    outputs: dict[str, Output] = {}
    present: dict[str, Reading] = {}
    readings = aligned([fields.aside().reading(name) for name in dict.fromkeys(options.variables)])
    drivers = _drivers(fields.aside(), readings[0].given)
    for reading in readings:
        systems = Systems.of(reading, fields)
        filled = _filled(reading, systems, [systems.gathered(driver) for driver in drivers], fields, options)
        outputs |= filled
        present |= dict.fromkeys(filled, replace(reading, stands=systems.scattered(systems.stands).values))
    return labelled(outputs, fields, present)


def _filled(
    reading: Reading, systems: Systems, drivers: list[xr.DataArray], fields: Fields, options: GapFillingOptions
) -> dict[str, Output]:
    name, origin = reading.name, systems.gathered(reading.labelled(reading.origin))
    # What someone else filled is filled anew, so that every class and uncertainty means the same.
    given = systems.gathered(reading.values).where(origin < Origin.FILLED)
    stuck = _stuck(given, name, options.stuck_periods)
    values = given.where(~stuck)
    # Only measurements fill a gap. A series that has none, such as a residual LE, is filled from its own kind.
    donors = values.where(origin == origin.where(values.notnull()).min("time"))

    def sampled(series: xr.DataArray) -> list[xr.DataArray]:
        # Systems without any value would be searched at every width, in vain.
        held, found = series.notnull().any("time").values, np.full((3, *series.shape), np.nan)
        rows = (array.values[:, held].T for array in (series, *drivers))
        found[:, :, held] = np.swapaxes(sample_alike(*rows, _SEARCHES, fields.periods.per_day), 1, 2)
        return [series.copy(data=array) for array in found]

    mean, spread, search = sampled(donors)
    missing = values.isnull() & systems.stands
    too_long = _gap_lengths(missing) * fields.periods.interval > options.max_gap
    vetoes = {"gap_too_long": too_long, "no_donors": missing & mean.isnull() & ~too_long}
    is_empty = Flag(vetoes).raised
    reasons = vetoes | {"stuck_value_replaced": stuck}
    for reason, where in reading.doubts.reasons.items():
        # A filled value is in doubt if most of its donors are.
        doubted = systems.gathered(reading.labelled(where))
        share = sampled((doubted * 1.0).where(donors.notnull()))[0] if doubted.any() else 0
        reasons[reason] = xr.where(missing, share > 0.5, doubted)
    quality = values.copy(data=_SEARCHES[search.fillna(0).values.astype(int), 2]).where(missing, 0)
    origins = Origins(systems.scattered(origin), reading.origins, reading.presence.heights)
    return {
        f"{name}_F": systems.scattered(values.fillna(mean)),
        f"{name}_F_FLAG": Flag({key: systems.scattered(x) for key, x in reasons.items()}, reading.flag.kinds),
        f"{name}_F_ORIGIN": origins.otherwise(Origin.FILLED, systems.scattered(missing)),
        f"{name}_QC": Classes(systems.scattered(quality.where(~is_empty)), FILL_CLASSES, f"quality of {name}_F"),
        f"{name}_UNCERTAINTY": systems.scattered(spread.where(~is_empty)),
    }


def _drivers(fields: Fields, axes: xr.DataArray) -> tuple[xr.DataArray, ...]:
    temperature = fields.at_or_nan("TA", axes)
    pressure = fields.at_or_nan("PA", axes).fillna(air.pressure_at_altitude(fields.site.altitude or 0))
    deficit = air.saturation_vapor_pressure(temperature) - fields.vapor_pressure(axes, temperature, pressure)
    return sunlight(fields, axes), temperature, fields.at_or_nan("VPD", axes).fillna(deficit)


def _stuck(values: xr.DataArray, name: str, periods: int) -> xr.DataArray:
    """Missing periods do not interrupt a run."""
    stuck = xr.zeros_like(values, bool)
    if not (is_turbulent_flux(name) or variables.gas_of_flux(name)):
        return stuck
    for system, series in enumerate(values.values.T):
        (rows,) = np.isfinite(series).nonzero()
        run = np.cumsum(np.diff(series[rows], prepend=np.nan) != 0)
        stuck.values[rows, system] = np.bincount(run)[run] >= periods
    count = int(stuck.sum())
    if count > _MOST_STUCK * values.count():
        warn(f"{count} values of {name} repeat unchanged, too many for a fault; check that they were measured")
        return xr.zeros_like(stuck)
    if count:
        warn(f"{count} values of {name} repeat unchanged and count as gaps; to keep them, raise `stuck_periods`")
    return stuck


def _gap_lengths(missing: xr.DataArray) -> xr.DataArray:
    """In periods, of the gap in which each period lies; 0 outside one."""
    position = np.arange(len(missing))[:, None]
    before = np.maximum.accumulate(np.where(missing, -1, position))
    after = np.minimum.accumulate(np.where(missing, len(missing), position)[::-1])[::-1]
    return missing.copy(data=np.maximum(after - before - 1, 0))


METHOD = Method(gap_filling, GapFillingOptions)
