"""Filling gaps by marginal distribution sampling (Reichstein et al. 2005), or by boosted trees."""

from dataclasses import replace
from functools import partial

import numpy as np
import xarray as xr

from fluxkit.engine.declaring import Method
from fluxkit.engine.fields import AIR, HUMIDITY, Fields
from fluxkit.engine.graph.computation import Computation, over_campaign
from fluxkit.engine.inputs import Inputs
from fluxkit.engine.outputs import Classes, Origins, Output, labelled, quality_carried
from fluxkit.engine.readings import Mask, Reading, aligned, doubts_in
from fluxkit.engine.systems import Systems
from fluxkit.errors import RecipeError, warn
from fluxkit.methods.gap_filling.donors import Drivers, Values, periods_to, vapor_deficit
from fluxkit.methods.gap_filling.errors import long_gap_error, sampling_error
from fluxkit.methods.gap_filling.options import GapFillingOptions
from fluxkit.methods.gap_filling.trees import (
    FEWEST_TO_LEARN,
    beyond_experience,
    chosen_drivers,
    driver_values,
    predicted_by_trees,
    time_features,
)
from fluxkit.methods.gap_filling.trials import errors_on_artificial_gaps, trial_outputs
from fluxkit.methods.shared.daylight import LIGHT, brightness, sound_sunlight
from fluxkit.methods.shared.standing import with_moves_bridged
from fluxkit.methods.shared.stuck import without_stuck
from fluxkit.model import variables
from fluxkit.model.flags import Flag
from fluxkit.model.origins import Origin
from fluxkit.model.quality import FILL_CLASSES, is_turbulent_flux
from fluxkit.model.schema import DAY, duration_text

_DEEP = 7  # days from a measurement, which is as far as the first search reaches
_UNFILLABLE = {"WD": "a mean of directions is no direction", "P": "rain does not follow from like weather"}


def gap_filling(inputs: Inputs, options: GapFillingOptions) -> Computation:
    """Series with their gaps filled, and the quality and uncertainty of each value.

    By default a gap takes the mean of the measurements that were made in like light, temperature and humidity on the
    days around it. Nights are filled only from nights. Values that someone else filled are filled anew, and a flux
    system that was moved is filled as one series. Reject calm nights with `ustar_filter` before you fill NEE.

    Needs
    -----
    X
        Each of the `variables`, such as NEE.
    SW_IN or PPFD_IN, TA, VPD
        The weather by which like periods are found. RH or any other measure of humidity can stand in for VPD.
        Without them, gaps are filled less well, with a warning.

    Returns
    -------
    xarray.Dataset
        On (time, height, sensor). X_F_FLAG says why a gap stayed empty, or why a value is in doubt.

    Main outputs
    ------------
    X_F
        The measured values with the gaps filled, in fluxkit's unit for X, such as [umol m-2 s-1] for NEE.
    X_QC
        Quality class: 0 for a measured value, and from 1 (best) to 3 for a filled one.
    X_UNCERTAINTY
        Standard deviation of the measurements in like conditions, in the unit of X. Measured values have it too.
    X_FILL_UNCERTAINTY, X_GAP_UNCERTAINTY
        What each filled value adds to the uncertainty of a sum, through the sampling and through unseen change in
        a long gap, in the unit of X. They are meant for `totals`.
    X_TEST_RMSE, X_TEST_BIAS
        The error in artificial gaps, along `gap_length`, in the unit of X. Only with `test_gaps`.

    References
    ----------
    Reichstein et al. (2005); Friedman (2001), for the trees; Richardson and Hollinger (2007), for long gaps.

    Examples
    --------
    The true mean LE of the simulated year is 43 W m-2.

    >>> import fluxkit
    >>> filled = fluxkit.gap_filling(fluxkit.simulated("year"), variables=["LE"])
    >>> print(f"{(filled['LE_QC'] > 0).mean():.0%} filled, mean {filled['LE_F'].mean():.0f} W m-2")
    18% filled, mean 43 W m-2
    """
    inputs.require(dict.fromkeys(options.variables, ""))
    for name in options.variables:
        if name in _UNFILLABLE or not variables.find(name):
            reason = _UNFILLABLE.get(name, "fluxkit does not know it")
            raise RecipeError(f"{name} cannot be filled, since {reason}; leave it out", ("variables",))
    drivers = {"radiation": LIGHT, "TA": ("TA",), "humidity": HUMIDITY}
    if lacking := [what for what, names in drivers.items() if not any(name in inputs for name in names)]:
        warn(f"no input holds {' or '.join(lacking)}, so gaps are filled less well; add the weather to the inputs")
    if any(length < inputs.periods.interval for length in options.test_gaps):
        period = duration_text(inputs.periods.interval)
        raise RecipeError(f"an artificial gap cannot be shorter than a period; give {period} or more", ("test_gaps",))
    learnt_from = chosen_drivers(inputs, options.drivers) if options.model == "boosted_trees" else []
    forms = [*learnt_from, *(f"{name}_F" for name in learnt_from)]
    fields = inputs.fields([*options.variables, *LIGHT, *AIR, *forms], inputs.span_of(*options.variables))
    return over_campaign(_fill, fields, learnt_from, options)


def _fill(fields: Fields, learnt_from: list[str], options: GapFillingOptions) -> xr.Dataset:
    outputs: dict[str, Output] = {}
    present: dict[str, Reading] = {}
    readings = aligned([fields.aside().reading(name) for name in dict.fromkeys(options.variables)])
    drivers = _drivers(fields.aside(), readings[0].given)
    for reading in readings:
        systems = Systems.of(reading, fields)
        reading = with_moves_bridged(without_stuck(reading, fields, options.stuck_periods), systems)
        filled = _filled(reading, systems, drivers, learnt_from, fields, options)
        outputs |= filled
        present |= dict.fromkeys(filled, reading)
    return labelled(outputs, fields, present)


def _filled(
    reading: Reading,
    systems: Systems,
    drivers: tuple[xr.DataArray, ...],
    learnt_from: list[str],
    fields: Fields,
    options: GapFillingOptions,
) -> dict[str, Output]:
    """Fill each measuring system's series, and put the results where it stood."""

    def by_system(values: np.ndarray) -> np.ndarray:
        return systems.gathered(reading.labelled(values)).values.T

    values, origin, stands = map(by_system, (reading.values.values, reading.origin, reading.stands))
    doubts = {reason: by_system(where) for reason, where in reading.doubts.reasons.items()}
    conditions = [by_system(driver.values) for driver in drivers]
    name, for_trees = reading.name, fields.aside()
    # A variable is no driver of itself.
    learnt = [
        by_system(driver_values(one, for_trees, reading.given).values)
        for one in learnt_from
        if one != name.removesuffix("_F")
    ]
    results, trials = [], []
    for system in range(systems.count):
        radiation, temperature, deficit, light = (driver[system] for driver in conditions)
        weather, features = Drivers(radiation, temperature, deficit, light, fields.periods.per_day), None
        if options.model == "boosted_trees":
            features = np.column_stack([*(driver[system] for driver in learnt), *time_features(fields)])
        own_doubts = {reason: where[system] for reason, where in doubts.items()}
        results.append(
            _fill_series(values[system], origin[system], stands[system], own_doubts, weather, features, options)
        )
        fill = partial(_estimates, weather=weather, features=features, seed=options.seed)
        donors = _donors(values[system], origin[system])
        results[-1]["is_beyond"] = beyond_experience(donors, [driver[system] for driver in learnt])
        trials.append(errors_on_artificial_gaps(fill, donors, fields.periods.interval, options))
    found = systems.scattered_all(results)

    flag = Flag({reason: found[reason] for reason in ("gap_too_long", "no_donors")}, reading.flag.kinds)
    flag = flag.also(stuck_value_replaced=reading.labelled(reading.flag.reasons["stuck_value"]))
    flag |= Flag({"deep_in_long_gap": found["is_deep"]}) | Flag({reason: found[reason] for reason in doubts})
    if options.model == "boosted_trees":
        by_sampling = found["is_filled"] & ~found["by_trees"]
        of_drivers = doubts_in(for_trees.used, reading.given).of_kind("doubt")
        flag |= replace(of_drivers, reasons={key: at & found["by_trees"] for key, at in of_drivers.reasons.items()})
        flag = flag.also(filled_by_sampling=by_sampling, driver_out_of_range=found["is_beyond"] & found["by_trees"])
        if by_sampling.sum() > found["by_trees"].sum():
            warn(
                f"most gaps in {name} were filled by sampling, since the trees need every driver in a gap, and "
                f"{FEWEST_TO_LEARN} measurements with them; fill the drivers in an earlier step, or name fewer"
            )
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
        **(trial_outputs(name, trials, systems, options) if options.test_gaps else {}),
    }


def _donors(values: Values, origin: Values) -> Values:
    """Only measurements fill a gap. A series that has none, such as a residual LE, is filled from its own kind."""
    best = origin[np.isfinite(values)].min(initial=Origin.FILLED)
    return np.where((origin == best) & (origin < Origin.FILLED), values, np.nan)


def _estimates(donors: Values, wanted: Mask, weather: Drivers, features: Values | None, seed: int) -> Values:
    """The values alone, as `_fill_series` would give them."""
    sampled = weather.sample(donors, wanted).mean
    learnt = predicted_by_trees(donors, wanted & np.isfinite(sampled), features, seed)
    return np.where(np.isfinite(learnt), learnt, sampled)


def _fill_series(
    values: Values,
    origin: Values,
    stands: Mask,
    doubts: dict[str, Mask],
    weather: Drivers,
    features: Values | None,
    options: GapFillingOptions,
) -> dict[str, np.ndarray]:
    # What someone else filled is filled anew, so that every class and uncertainty means the same.
    kept = np.isfinite(values) & (origin < Origin.FILLED)
    donors = _donors(values, origin)
    missing = stands & ~kept
    gap_days = (periods_to(~missing, beyond=1).sum(axis=0) - 1) / weather.per_day
    too_long = missing & (gap_days > options.max_gap / DAY)

    sample = weather.sample(donors, stands & ~too_long)
    filled = missing & np.isfinite(sample.mean)
    # Trees answer any question, so they are asked only where the search has found like measurements.
    learnt = predicted_by_trees(donors, filled, features, options.seed)
    estimates = {
        "value": np.select([kept, np.isfinite(learnt)], [values, learnt], sample.mean),
        "quality": np.where(kept, 0, sample.quality),
        "spread": sample.spread,
        "sampling_error": sampling_error(donors, filled, sample, weather),
        "long_gap_error": long_gap_error(donors, filled, sample, weather),
    }
    marks = {
        "is_filled": filled,
        "by_trees": np.isfinite(learnt),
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
    return (
        sound_sunlight(fields, axes),
        fields.at_or_nan("TA", axes),
        vapor_deficit(fields, axes),
        brightness(fields, axes),
    )


METHOD = Method(gap_filling, GapFillingOptions)
