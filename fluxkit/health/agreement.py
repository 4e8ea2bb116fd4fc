"""A sensor against the others that measure the same, and CO2 against that of the atmosphere."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from fluxkit.health.gauges import CO2, TEMPERATURE, Gauge, Measure
from fluxkit.health.traces import HOUR, Mask, Spell, Timeline, Values, by_day, median, running_median, spells_of
from fluxkit.health.vitals import PER_DAY
from fluxkit.model.findings import Check, Finding

#: In umol mol-1: how far a crop can draw CO2 below the background, and a city raise it at midday.
_BELOW_BACKGROUND, _ABOVE_BACKGROUND = 90, 150
_SHORTEST = 3 * HOUR
_DAYS_OF_BASELINE = 5
#: Of the tolerance: the smallest step away from a sensor's own first days that counts, and the smallest drift.
_SMALLEST_STEP, _SMALLEST_DRIFT = 0.4, 0.7


def background_co2(timeline: Timeline) -> Values:
    """In umol mol-1: a parabola through the global means of 1980 (339), 2000 (369) and 2020 (412)."""
    years = (timeline.local_times - np.datetime64("2000")) / np.timedelta64(365, "D")
    return 369 + 1.825 * years + 0.01625 * years**2


def implausible(gauge: Gauge) -> Iterator[Finding]:
    timeline, height = gauge.trace.timeline, gauge.trace.cell.height
    background = background_co2(timeline)
    excess = running_median(gauge.values - background, 3)
    # CO2 gathers at night, and near the ground at any hour.
    is_mixed = timeline.is_midday & ~((height > 0) & (height < np.fmax(timeline.canopy_height / 2, 0.5)))
    is_bad = (excess < -_BELOW_BACKGROUND) | (is_mixed & (excess > _ABOVE_BACKGROUND))
    is_good = (excess > -0.7 * _BELOW_BACKGROUND) & (excess < _ABOVE_BACKGROUND)

    def evidence(rows: Mask) -> str:
        read, expected = median(gauge.values[rows & is_bad]), median(background[rows])
        return f"reads about {read:.0f} umol mol-1, where the air has about {expected:.0f}"

    spells = spells_of(is_bad, is_good & (timeline.is_midday | (excess < 0)), _SHORTEST, patience=2 * HOUR)
    advice = "clean and calibrate the analyser, and check its `units`, `scale` and `offset`"
    return gauge.trace.findings("implausible", spells, evidence, advice, "all")


def disagreements(measure: Measure, gauges: Sequence[Gauge]) -> Iterator[Finding]:
    if len(gauges) < 2:
        return
    table = np.array([gauge.values for gauge in gauges])
    table[~np.isfinite(table)] = np.nan
    middle, count = median(table, axis=0), np.isfinite(table).sum(axis=0)
    for gauge, values in zip(gauges, table, strict=True):
        # Of two, each is as far from their middle, so their whole difference counts.
        departure = np.where(count > 1, values - middle, np.nan) * np.where(count == 2, 2, 1)
        others = [other for other in gauges if other is not gauge]
        yield from _Departure(measure, gauge, others, departure, count == 2).findings()


@dataclass(frozen=True)
class _Departure:
    measure: Measure
    gauge: Gauge
    others: list[Gauge]
    values: Values
    is_of_pair: Mask

    @cached_property
    def _distance(self) -> Values:
        """From the middle of the heights that have a value, as the logarithm of their ratio."""
        own = self.gauge.trace.cell.height
        heights = [np.where(np.isfinite(one.values), one.trace.cell.height or np.nan, np.nan) for one in self.others]
        return np.nan_to_num(median(np.abs(np.log(np.array(heights) / (own or np.nan))), axis=0))

    @cached_property
    def tolerance(self) -> Values:
        """In well-mixed air."""
        roughness = median(
            np.array([np.where(np.isfinite(one.values), one.roughness, np.nan) for one in self.others]), 0
        )
        lowest = min(one.trace.cell.height or np.inf for one in (self.gauge, *self.others))
        gradient = self.measure.gradient * np.where(lowest < self.gauge.trace.timeline.canopy_height, 2, 1)
        return self.measure.tolerance * np.fmax(self.gauge.roughness, roughness) + gradient * self._distance

    @cached_property
    def is_telling(self) -> Mask:
        """Side by side, sensors should agree at any hour."""
        return np.isfinite(self.values) & (self.gauge.trace.timeline.is_midday | (self._distance < 0.2))

    @cached_property
    def daily(self) -> Values:
        telling = by_day(np.where(self.is_telling, self.values, np.nan))
        return np.where(np.isfinite(telling).sum(axis=1) >= 2 * HOUR, median(telling), np.nan)

    @cached_property
    def baseline(self) -> float:
        return float(median(self.daily[np.isfinite(self.daily)][:_DAYS_OF_BASELINE]))

    def findings(self) -> Iterator[Finding]:
        size, measure = np.abs(running_median(self.values, 3)), self.measure
        unmixed = (measure.at_night - 1) * measure.gradient * np.maximum(self._distance, 0.5)
        is_far = size > self.tolerance + np.where(self.is_telling, 0, unmixed)
        has_moved = self._has_moved() & np.isfinite(self.values)
        is_near = self.is_telling & (size < 0.8 * self.tolerance)
        by_check: dict[Check, list[Spell]] = {}
        for spell in spells_of(is_far | has_moved, is_near, _SHORTEST, patience=3 * HOUR):
            check, spell = self._kind(spell)
            moved_enough = check != "drift" or is_far[spell.rows].any() or self._drifts_far(spell)
            if moved_enough and self._is_suspect(spell):
                by_check.setdefault(check, []).append(spell)
        advice = "compare it with a reference in the field, and clean or calibrate it"
        # The eddies of a thermometer that reads too warm are still right.
        spoils = "means" if measure is TEMPERATURE else "all"
        for check, spells in by_check.items():
            yield from self.gauge.trace.findings(check, spells, self._evidence, advice, spoils)  # type: ignore[arg-type]

    def _has_moved(self) -> Mask:
        """Days on which it is still within the tolerance, but clearly not where it was at first."""
        known = self.daily[np.isfinite(self.daily)]
        if len(known) < 2 * _DAYS_OF_BASELINE:
            return np.zeros(len(self.values), bool)
        daily, scatter = running_median(self.daily, 5), median(np.abs(np.diff(known)))
        least = max(_SMALLEST_STEP * median(self.tolerance[self.is_telling]), 6 * scatter)
        return ((np.abs(daily - self.baseline) > least) & (np.abs(daily) > abs(self.baseline))).repeat(PER_DAY)

    def _drifts_far(self, spell: Spell) -> bool:
        moved = np.abs(running_median(self.daily, 5) - self.baseline).repeat(PER_DAY)
        return bool((moved > _SMALLEST_DRIFT * self.tolerance)[spell.rows].any())

    def _kind(self, spell: Spell) -> tuple[Check, Spell]:
        """How it came about, and the spell from when it began."""
        (rows,) = np.isfinite(self.values).nonzero()
        first = int(np.searchsorted(rows, spell.start))
        within = rows[first : np.searchsorted(rows, spell.stop)]
        # At night the air itself may hide an offset that was there all along.
        if self.is_telling[: spell.start].sum() < HOUR and not self._steps_at(rows[: first + PER_DAY]):
            early, late = (median(self.values[part]) for part in (within[: 2 * PER_DAY], within[-2 * PER_DAY :]))
            check: Check = "drift" if abs(late) > 2 * abs(early) else "offset"
            return check, replace(spell, start=int(rows[0]))
        around = rows[max(0, first - 3 * PER_DAY // 2) : first + min(len(within), 3 * PER_DAY // 2)]
        if onset := self._steps_at(around):
            return "step", replace(spell, start=min(onset, spell.stop - 1))
        moved = np.abs(running_median(self.daily, 5) - self.baseline)[: spell.start // PER_DAY]
        was_right = np.flatnonzero(moved < _SMALLEST_STEP / 2 * median(self.tolerance[self.is_telling]))
        return "drift", replace(spell, start=int(was_right[-1] + 1) * PER_DAY if was_right.size else spell.start)

    def _steps_at(self, rows: np.ndarray) -> int | None:
        """The row that best divides these into two levels, if the second is farther off and is reached within hours."""
        values = running_median(self.values[rows], 3)
        if len(values) < 2 * HOUR:
            return None
        before = np.arange(1, len(values))
        sums = np.cumsum(values - values.mean())[:-1]
        split = 1 + int(np.argmax(sums**2 / (before * before[::-1])))
        early, late = median(values[:split]), median(values[split:])
        jump = median(values[split : split + HOUR]) - median(values[max(0, split - HOUR) : split])
        is_step = abs(late - early) > _SMALLEST_STEP * self.measure.tolerance and jump / (late - early) > 0.6
        return int(rows[split]) if is_step and abs(late) > 1.5 * abs(early) else None

    def _witnesses(self, rows: Mask | slice) -> list[Gauge]:
        return [one for one in self.others if np.isfinite((one.values + self.values)[rows]).any()]

    def _is_suspect(self, spell: Spell) -> bool:
        """Among three or more, the odd one is. Of two: the one that jumped, else the rougher or less plausible."""
        if self.is_of_pair[spell.rows].sum() < np.isfinite(self.values[spell.rows]).sum() / 2:
            return True
        other = max(
            self._witnesses(spell.rows), key=lambda one: np.isfinite((one.values + self.values)[spell.rows]).sum()
        )
        own_jump, other_jump = (_jump(one.values, spell.start) for one in (self.gauge, other))
        if abs(own_jump - other_jump) > abs(median(self.values[spell.rows])) / 2:
            return own_jump > other_jump

        def suspicion(one: Gauge) -> tuple[float, float, str, float, str]:
            trace = one.trace
            from_air = (
                abs(median((one.values - background_co2(trace.timeline))[spell.rows])) if self.measure is CO2 else 0
            )
            return float(from_air), one.roughness, trace.stream, -trace.cell.height, trace.cell.sensor + trace.variable

        return suspicion(self.gauge) > suspicion(other)

    def _evidence(self, rows: Mask) -> str:
        (telling,) = (
            rows & (self.is_telling if (rows & self.is_telling).any() else np.isfinite(self.values))
        ).nonzero()
        latest, measure = float(median(self.values[telling[-PER_DAY:]])), self.measure
        amount = (
            f"{abs(np.expm1(latest)):.0%}".replace("%", " %")
            if measure.unit == "%"
            else f"{abs(latest):.3g} {measure.unit}"
        )
        witnesses = [f"{one.trace.variable} at {one.trace.cell}" for one in self._witnesses(rows)]
        against = (
            f"{witnesses[0]}, so one of the two is wrong" if len(witnesses) == 1 else f"{len(witnesses)} other sensors"
        )
        return f"its {measure.words} is {amount} {'above' if latest > 0 else 'below'} that of {against}"


def _jump(values: Values, row: int) -> float:
    """0 where a side has no value."""
    before, after = values[max(0, row - HOUR) : row], values[row : row + HOUR]
    return float(np.nan_to_num(abs(median(after) - median(before))))
