"""Matching a profile's sensors to one another, from the times when they stood side by side."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import xarray as xr

from fluxkit.engine.declaring import Method
from fluxkit.engine.fields import HUMIDITY, Fields, on_cell_axes_only
from fluxkit.engine.graph.computation import Computation, over_campaign
from fluxkit.engine.inputs import Inputs
from fluxkit.engine.outputs import Output, Quantity, labelled, passed_on
from fluxkit.engine.readings import Mask, Reading, aligned
from fluxkit.errors import RecipeError, warn
from fluxkit.methods.gradients.intercalibration.fitting import FEWEST_PERIODS, Array, Match, match
from fluxkit.methods.gradients.intercalibration.following import Instrument, instruments
from fluxkit.methods.gradients.intercalibration.options import Comparison, IntercalibrationOptions, in_words
from fluxkit.methods.gradients.options import STALLING_WIND, USUAL_PRECISION
from fluxkit.methods.shared.profiles import Profile, by_source, profile_of
from fluxkit.methods.shared.statistics import labels
from fluxkit.model import variables
from fluxkit.model.flags import Flag
from fluxkit.model.origins import Origin

#: In usual precisions. Sensors in the same air do not scatter by more.
_WIDEST_SCATTER = 10.0


def intercalibration(inputs: Inputs, options: IntercalibrationOptions) -> Computation:
    """Profiles whose sensors are matched, from times when they stood side by side.

    A gradient is often no larger than the difference between two sensors. Each sensor therefore gets an offset, and
    if asked a gain, that matches it to the mean of them all while they stood together. Between two such comparisons
    the correction changes linearly with time. A later step that has both this result and the logged values among its
    inputs takes the matched ones.

    Needs
    -----
    X
        Each of the `variables`, such as TA, RH or WS, from two or more sensors. Each sensor may keep the height that
        it normally serves, even while it stands beside the others.

    Returns
    -------
    xarray.Dataset
        The variables are on (time, height, sensor), and the fits on (comparison, height, sensor). X_FLAG says why a
        value is missing or in doubt.

    Main outputs
    ------------
    X
        The matched values, in the variable's own unit: X_GAIN times the reading, plus X_OFFSET. They are NaN while
        the sensors stood together.
    X_OFFSET
        Each sensor's offset, in the variable's unit.
    X_GAIN
        Each sensor's gain [1]. It is 1 unless the variable is in `fit_gain`.
    X_PRECISION
        The scatter that is left, in the variable's unit. It can serve as the `precision` of a flux-gradient method.
    X_N
        Number of periods in the fit [1].

    Examples
    --------
    Two simulated thermometers share the same air for the first four hours, and the upper one reads 0.2 K too high:

    >>> import fluxkit
    >>> logged = fluxkit.simulated("weather")[["TA"]].sel(height=[3, 8])
    >>> logged["TA"][:8, 1] = logged["TA"][:8, 0].values
    >>> logged["TA"][:, 1] += 0.2
    >>> together = ["2024-06-21 00:00", "2024-06-21 04:00"]
    >>> matched = fluxkit.intercalibration(logged, variables="TA", side_by_side=together)
    >>> matched["TA_OFFSET"].squeeze().round(2).values.tolist()
    [0.1, -0.1]
    """
    profiles = [_profile(name, inputs, options) for name in dict.fromkeys(options.variables)]
    if stray := [name for name in options.fit_gain or () if name not in options.variables]:
        raise RecipeError(f"{stray[0]} is not among the `variables`; add it there", ("fit_gain",))
    if unknown := set(options.heights) - {height for profile in profiles for height in profile.heights}:
        known = ", ".join(f"{height:g}" for height in sorted({z for profile in profiles for z in profile.heights}))
        raise RecipeError(f"no sensor is at {min(unknown):g} m; choose among {known}", ("heights",))
    _warn_of_other_measures(inputs, options)
    span = inputs.span(*(inputs.named(source, "inputs") for profile in profiles for source in profile.sources))
    computation = over_campaign(_matched, inputs.fields([], span, by_source(profiles)), profiles, options)
    return computation.with_attrs(screened=inputs.series_of(*options.variables))


def _profile(name: str, inputs: Inputs, options: IntercalibrationOptions) -> Profile:
    if name == "WD":
        raise RecipeError("directions cannot be matched by their mean; give each vane an `offset`", ("variables",))
    profile = profile_of(inputs, name, 1)
    if profile is None or len(profile.presence.cells) < 2:
        raise inputs.lacking(f"{name} from two or more sensors", "map each sensor at the height that it serves")
    return profile


def _warn_of_other_measures(inputs: Inputs, options: IntercalibrationOptions) -> None:
    """A later step may prefer another measure of the same gas, which would then go in as logged."""

    def gas_of(name: str) -> str | None:
        return "H2O" if name in HUMIDITY else variables.gas_of_concentration(name)

    matched = set(map(gas_of, options.variables)) - {None}
    for name in dict.fromkeys(str(name) for source in inputs.sources for name in source.data):
        if name not in options.variables and gas_of(name) in matched and profile_of(inputs, name, 2):
            warn(f"{name} is not matched, and a later step may take its profile instead; add it to `variables`")


def _matched(fields: Fields, profiles: list[Profile], options: IntercalibrationOptions) -> xr.Dataset:
    readings = aligned([on_cell_axes_only(fields.aside().reading(one.variable, one.sources)) for one in profiles])
    outputs: dict[str, Output] = {}
    for reading in readings:
        sensors = _Sensors(reading, fields, options)
        outputs |= passed_on(sensors.corrected()) | sensors.statistics()
    return labelled(outputs, fields, {reading.name: reading for reading in readings})


@dataclass(frozen=True)
class _Sensors:
    """Those of one variable."""

    reading: Reading
    fields: Fields
    options: IntercalibrationOptions

    @cached_property
    def instruments(self) -> list[Instrument]:
        return list(instruments(self.reading.is_level))

    @property
    def usual_precision(self) -> float:
        name = "TA" if self.reading.unit == "degC" else self.reading.name
        return USUAL_PRECISION.get(name, np.nan)

    def away(self, comparison: Comparison, throughout: bool = False) -> Mask:
        """On (time, height, sensor): where a sensor was in the comparison for some of the period, or all of it."""
        since, until = (np.datetime64(moment) for moment in comparison)
        starts = self.fields.local_times
        ends = starts + np.timedelta64(round(1e3 * self.fields.periods.interval), "ms")
        during = (starts >= since) & (ends <= until) if throughout else (ends > since) & (starts < until)
        heights = self.reading.given["height"].values
        takes_part = np.isin(heights, self.options.heights or heights)
        return during[:, np.newaxis, np.newaxis] & takes_part[:, np.newaxis] & self.reading.is_level

    @cached_property
    def matches(self) -> dict[Comparison, Match]:
        reading, found = self.reading, {}
        # A doubt does not bar a value: the health checks doubt the very offsets that are sought here.
        usable = reading.origin == Origin.MEASURED
        if reading.name == "WS":
            usable &= reading.given.values >= STALLING_WIND
        for comparison in self.options.side_by_side:
            values = np.where(usable & self.away(comparison, throughout=True), reading.given.values, np.nan)
            by_instrument = np.column_stack([one.of(values) for one in self.instruments])
            found[comparison] = match(by_instrument, self.options.has_gain(reading.name), self.usual_precision)
            self._warn_of(comparison, found[comparison])
        return found

    def _warn_of(self, comparison: Comparison, found: Match) -> None:
        name, when = self.reading.name, in_words(comparison)
        if np.isnan(found.offset).all() and self.reading.has_value.any():
            warn(
                f"{when} has under {FEWEST_PERIODS} periods that the sensors of {name} share, and is not used; check "
                "the dates, or shorten the step's `period`"
            )
        if self._is_poor(found).any():
            warn(
                f"from {when} the sensors of {name} scatter by up to {np.nanmax(found.precision):.2g} "
                f"{self.reading.unit}, so their values are flagged; check the dates and `heights`, or try `fit_gain`"
            )

    def corrected(self) -> Reading:
        logged = self.reading.given.values
        values = np.full_like(logged, np.nan)
        is_poor, is_beyond = np.zeros((2, *logged.shape), bool)
        for number, instrument in enumerate(self.instruments):
            own = instrument.of(logged)
            found, rests_on_poor = self._in_time(number)
            instrument.put(found.gain * own + found.offset, values)
            instrument.put(rests_on_poor, is_poor)
            width = found.highest - found.lowest
            instrument.put((own < found.lowest - width) | (own > found.highest + width), is_beyond)
        is_away = np.any([self.away(comparison) for comparison in self.options.side_by_side], axis=0)
        is_kept = self.reading.has_value & ~is_away
        flag = Flag(
            {
                "side_by_side": is_away,
                "not_intercalibrated": np.isnan(values) & is_kept,
                "poor_intercalibration": is_poor & is_kept,
                "beyond_compared_range": is_beyond & is_kept & self.options.has_gain(self.reading.name),
            }
        )
        if self.reading.name == "WS":
            # A stalled cup stays stalled.
            values = np.where((logged == 0) & np.isfinite(values), 0, np.maximum(values, 0))
        given = self.reading.given.copy(data=np.where(np.isnan(values), logged, values))
        return replace(self.reading, given=given).vetoed(flag)

    def _in_time(self, number: int) -> tuple[Match, Mask]:
        """One instrument's match by period, and whether a poor comparison has a share in it.

        It is linear between comparisons, and constant before and after them all.
        One that missed a comparison has none until the next, since the others were then matched to another mean.
        """
        held = {when: found for when, found in self.matches.items() if np.isfinite(found.offset).any()}
        times = self.fields.local_times.astype("M8[s]").astype(float) + self.fields.periods.interval / 2
        if not held:
            return Match.of_none(len(times)), np.zeros(len(times), bool)
        middles = np.array(list(held), "M8[s]").astype(float).mean(axis=1)
        own = Match(*np.array(list(held.values()))[:, :, number].T)
        is_poor = np.interp(times, middles, self._is_poor(own)) > 0
        return Match(*(np.interp(times, middles, values) for values in own)), is_poor

    def _is_poor(self, found: Match) -> Mask:
        return found.precision > _WIDEST_SCATTER * self.usual_precision

    def statistics(self) -> dict[str, Output]:
        """By comparison, at every place where the instrument stood."""
        name, like = self.reading.name, self.reading.given.isel(time=0, drop=True).drop_attrs()
        by_place: Array = np.full((len(Match._fields), len(self.matches), *like.shape), np.nan)
        for row, found in enumerate(self.matches.values()):
            for one, own in zip(self.instruments, np.transpose(found), strict=True):
                if np.isfinite(own).any():
                    by_place[:, row, np.unique(one.height[one.stands]), one.sensor] = own[:, np.newaxis]
        template = like.expand_dims(comparison=labels("comparison", list(map(in_words, self.matches))))
        placed = dict(zip(Match._fields, (template.copy(data=values) for values in by_place), strict=True))
        unit = "K" if self.reading.unit == "degC" else self.reading.unit
        return {
            f"{name}_OFFSET": Quantity(placed["offset"], unit, f"offset added to {name} after its gain"),
            f"{name}_GAIN": Quantity(placed["gain"], "1", f"factor applied to {name}"),
            f"{name}_PRECISION": Quantity(placed["precision"], unit, f"standard error of a matched mean of {name}"),
            f"{name}_N": Quantity(placed["periods"], "1", "number of periods used"),
            f"{name}_LEFT_OUT": Quantity(placed["left_out"], "1", "number of wild periods left out of the fit"),
        }


METHOD = Method(intercalibration, IntercalibrationOptions)
