"""Filling gaps by marginal distribution sampling (Reichstein et al. 2005)."""

from dataclasses import replace

import numpy as np
import xarray as xr
from pydantic import Field

from fluxkit.engine.declaring import Method, Options
from fluxkit.engine.fields import AIR, HUMIDITY, Fields
from fluxkit.engine.graph.computation import Computation, over_campaign
from fluxkit.engine.inputs import Inputs
from fluxkit.engine.outputs import Classes, Origins, Output, labelled, quality_carried
from fluxkit.engine.readings import Mask, Reading, aligned
from fluxkit.engine.systems import Systems
from fluxkit.errors import RecipeError, warn
from fluxkit.methods.gap_filling.donors import Drivers, Values, periods_to
from fluxkit.methods.gap_filling.errors import long_gap_error, sampling_error
from fluxkit.methods.shared.daylight import LIGHT, brightness, sound_sunlight
from fluxkit.methods.shared.grouping import Names
from fluxkit.methods.shared.standing import with_moves_bridged
from fluxkit.methods.shared.stuck import StuckOptions, without_stuck
from fluxkit.model import variables
from fluxkit.model.flags import Flag
from fluxkit.model.origins import Origin
from fluxkit.model.quality import FILL_CLASSES, is_turbulent_flux
from fluxkit.model.schema import DAY, Duration, default
from fluxkit.physics import air

_DEEP = 7  # days from a measurement, which is as far as the first search reaches
_UNFILLABLE = {"WD": "a mean of directions is no direction", "P": "rain does not follow from like weather"}


class GapFillingOptions(StuckOptions, Options):
    variables: Names = Field(default=["NEE"])
    """What to fill."""
    max_gap: Duration = default("60d")
    """Longer gaps stay empty."""

    def account(self) -> str:
        return (
            f"Gaps of up to {self.max_gap / DAY:g} days in {', '.join(self.variables)} were filled by marginal "
            "distribution sampling (Reichstein et al. (2005))."
        )


def gap_filling(inputs: Inputs, options: GapFillingOptions) -> Computation:
    """Each variable X without gaps, as X_F, with a quality class X_QC and an uncertainty X_UNCERTAINTY.

    A system that was moved is filled as one series. Nights are filled only from nights. X_FILL_UNCERTAINTY and
    X_GAP_UNCERTAINTY tell `totals` what the filled values add to the uncertainty of a sum.
    """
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
        reading = with_moves_bridged(without_stuck(reading, fields, options.stuck_periods), systems)
        filled = _filled(reading, systems, drivers, fields, options)
        outputs |= filled
        present |= dict.fromkeys(filled, reading)
    return labelled(outputs, fields, present)


def _filled(
    reading: Reading, systems: Systems, drivers: tuple[xr.DataArray, ...], fields: Fields, options: GapFillingOptions
) -> dict[str, Output]:
    """Fill each measuring system's series, and put the results where it stood."""

    def by_system(values: np.ndarray) -> np.ndarray:
        return systems.gathered(reading.labelled(values)).values.T

    values, origin, stands = map(by_system, (reading.values.values, reading.origin, reading.stands))
    doubts = {reason: by_system(where) for reason, where in reading.doubts.reasons.items()}
    conditions = [by_system(driver.values) for driver in drivers]
    results = []
    for system in range(systems.count):
        radiation, temperature, deficit, light = (driver[system] for driver in conditions)
        weather = Drivers(radiation, temperature, deficit, light, fields.periods.per_day)
        own_doubts = {reason: where[system] for reason, where in doubts.items()}
        results.append(_fill_series(values[system], origin[system], stands[system], own_doubts, weather, options))
    found = {
        key: systems.scattered(systems.stands.copy(data=np.transpose([result[key] for result in results])))
        for key in results[0]
    }

    flag = Flag({reason: found[reason] for reason in ("gap_too_long", "no_donors")}, reading.flag.kinds)
    flag = flag.also(stuck_value_replaced=reading.labelled(reading.flag.reasons["stuck_value"]))
    flag |= Flag({"deep_in_long_gap": found["is_deep"]}) | Flag({reason: found[reason] for reason in doubts})
    name = reading.name
    # A filled value has no class of its own, and passes any `min_quality`.
    classes = quality_carried(replace(reading, is_merged=True), f"{name}_F") if is_turbulent_flux(name) else {}
    classes = {key: replace(one, values=one.values.where(~found["is_filled"])) for key, one in classes.items()}
    return {
        f"{name}_F": found["value"],
        f"{name}_F_FLAG": flag,
        f"{name}_F_ORIGIN": Origins.of(reading).otherwise(Origin.FILLED, found["is_filled"]),
        f"{name}_QC": Classes(found["quality"], FILL_CLASSES, f"quality of {name}_F"),
        f"{name}_UNCERTAINTY": found["spread"],
        f"{name}_FILL_UNCERTAINTY": found["sampling_error"],
        f"{name}_GAP_UNCERTAINTY": found["long_gap_error"],
        **classes,
    }


def _fill_series(
    values: Values, origin: Values, stands: Mask, doubts: dict[str, Mask], weather: Drivers, options: GapFillingOptions
) -> dict[str, np.ndarray]:
    # What someone else filled is filled anew, so that every class and uncertainty means the same.
    kept = np.isfinite(values) & (origin < Origin.FILLED)
    # Only measurements fill a gap. A series that has none, such as a residual LE, is filled from its own kind.
    donors = np.where(kept & (origin == origin[kept].min(initial=Origin.FILLED)), values, np.nan)
    missing = stands & ~kept
    gap_days = (periods_to(~missing, beyond=1).sum(axis=0) - 1) / weather.per_day
    too_long = missing & (gap_days > options.max_gap / DAY)

    sample = weather.sample(donors, stands & ~too_long)
    filled = missing & np.isfinite(sample.mean)
    estimates = {
        "value": np.where(kept, values, sample.mean),
        "quality": np.where(kept, 0, sample.quality),
        "spread": sample.spread,
        "sampling_error": sampling_error(donors, filled, sample, weather),
        "long_gap_error": long_gap_error(donors, filled, sample, weather),
    }
    marks = {
        "is_filled": filled,
        "is_deep": filled & (np.minimum(*weather.days_to_donors(donors)) > _DEEP),
        "gap_too_long": too_long,
        "no_donors": missing & ~filled & ~too_long,
    }
    for reason, doubted in doubts.items():
        # A filled value is in doubt if most of its donors are.
        share = weather.sample(np.where(np.isfinite(donors), doubted, np.nan), filled & doubted.any()).mean
        marks[reason] = np.where(kept, doubted, share > 0.5)
    return marks | {key: np.where(kept | filled, series, np.nan) for key, series in estimates.items()}


def _drivers(fields: Fields, axes: xr.DataArray) -> tuple[xr.DataArray, ...]:
    temperature = fields.at_or_nan("TA", axes)
    pressure = fields.at_or_nan("PA", axes).fillna(air.pressure_at_altitude(fields.site.altitude or 0))
    deficit = air.saturation_vapor_pressure(temperature) - fields.vapor_pressure(axes, temperature, pressure)
    return (
        sound_sunlight(fields, axes),
        temperature,
        fields.at_or_nan("VPD", axes).fillna(deficit),
        brightness(fields, axes),
    )


METHOD = Method(gap_filling, GapFillingOptions)
