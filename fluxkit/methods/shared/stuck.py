"""Fluxes that repeat unchanged, as from a frozen logger or a placeholder for no value."""

from typing import Annotated

import numpy as np
from numpy.typing import NDArray
from pydantic import Field

from fluxkit.engine.fields import Fields
from fluxkit.engine.frozen import frozen_runs
from fluxkit.engine.readings import Mask, Reading
from fluxkit.errors import warn
from fluxkit.methods.shared.daylight import brightness
from fluxkit.model.flags import Flag
from fluxkit.model.origins import Origin
from fluxkit.model.quality import is_turbulent_flux
from fluxkit.model.schema import Model

_STUCK_PERIODS = 8
_OTHER_FLUXES = ("TAU", "USTAR", "G", "NETRAD")
_WATER = ("LE", "ET", "FH2O")
_DIM = 50.0  # W m-2; in less light, evaporation may well be reported as zero
_LONGEST_NIGHT = 0.75  # of a day


class StuckOptions(Model):
    stuck_periods: Annotated[int, Field(ge=2)] | None = _STUCK_PERIODS
    """A flux that has the same value for this many periods in a row is taken to come from a stuck sensor or logger, and
    counts as a gap. Set it to null (None in Python) to keep such values."""


def without_stuck(reading: Reading, fields: Fields, periods: int | None) -> Reading:
    """With gaps for its stuck values, and `stuck_value` in its flag."""
    stuck = find_stuck(reading, fields, periods)
    if stuck.any():
        warn(
            f"{stuck.sum()} values of {reading.name} repeat unchanged and count as gaps; if they are real, raise "
            "`stuck_periods` or set it to null"
        )
    return reading.vetoed(Flag({"stuck_value": stuck}))


def without_stuck_days(reading: Reading, fields: Fields) -> Reading:
    """For a fit or a mean over the campaign: with gaps where a flux that otherwise varies stands still for a day."""
    values, stuck = reading.given.values, np.zeros(reading.given.shape, bool)
    if is_turbulent_flux(reading.name) or reading.name in _OTHER_FLUXES:
        shortest, whole = max(_STUCK_PERIODS, fields.periods.per_day), np.zeros(len(values), np.intp)
        for cell in np.ndindex(values.shape[1:]):
            stuck[:, *cell] = frozen_runs(values[:, *cell], whole, shortest)
    if stuck.any():
        warn(f"{reading.name} repeats unchanged for a day or more, and is left out of fits and means there")
    return reading.vetoed(Flag({"stuck_value": stuck}))


def find_stuck(reading: Reading, fields: Fields, periods: int | None) -> Mask:
    """Where a flux is the same `periods` times in a row. Missing and filled periods do not interrupt a run."""
    name, stuck = reading.name.removesuffix("_F"), np.zeros(reading.given.shape, bool)
    was_tested = "stuck_value_replaced" in reading.flag.reasons
    if periods is None or was_tested or not (is_turbulent_flux(name) or name in _OTHER_FLUXES):
        return stuck
    tested = reading.has_value & (reading.origin < Origin.FILLED)
    if reading.origins == {Origin.FILLED}:
        # Nothing tells which were filled, and filled values may well repeat for a night.
        tested, periods = reading.has_value, max(periods, fields.periods.per_day)
    light = brightness(fields.aside(), reading.given).values if name in _WATER else None
    for height, sensor in np.argwhere(tested.any(axis=0)):
        cell = np.flatnonzero(tested[:, height, sensor]), height, sensor
        values = reading.given.values[cell]
        run = np.cumsum(np.diff(values, prepend=np.nan) != 0)
        stuck[cell] = np.bincount(run)[run] >= periods
        if light is not None:
            stuck[cell] &= ~((values == 0) & _is_one_night(run, light[cell], fields.periods.per_day))
    return stuck


def _is_one_night(run: NDArray[np.int64], light: NDArray[np.float64], per_day: int) -> Mask:
    """Whether each value's run lies in the dark, or could do so where the light is unknown."""
    bright, unknown = np.bincount(run, light > _DIM), np.bincount(run, np.isnan(light))
    return ((bright == 0) & (unknown <= _LONGEST_NIGHT * per_day))[run]
