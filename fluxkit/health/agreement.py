"""A sensor against the others that measure the same, and CO2 against that of the atmosphere."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from fluxkit.health.gauges import CO2, TEMPERATURE, Gauge, Measure
from fluxkit.health.traces import HOUR, HalfHours, Mask, Spell, Values, by_day, median, running_median, spells_of
from fluxkit.health.vitals import PER_DAY
from fluxkit.model.findings import Check, Finding, Spoils

#: In umol mol-1: how far a crop can draw CO2 below the background, and a city raise it at midday.
_BELOW_BACKGROUND, _ABOVE_BACKGROUND = 90, 150
_SHORTEST = 3 * HOUR
_AROUND_A_STEP = 36 * HOUR
_DAYS_OF_BASELINE = 5
#: Of the tolerance: the smallest step away from a sensor's own first days that counts, and the smallest drift.
_SMALLEST_STEP, _SMALLEST_DRIFT = 0.4, 0.7
#: Of the tolerance. A sonic's error grows with the temperature, so the seasons alone take it this far.
_SEASONAL = 1.5


def background_co2(timeline: HalfHours) -> Values:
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

    spells = spells_of(is_bad, is_good & timeline.is_midday, _SHORTEST, patience=2 * HOUR)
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
        is_near = self.is_telling & (size < 0.8 * self.tolerance)
        by_check: dict[Check, list[Spell]] = {}
        reached = 0
        for spell in spells_of(is_far | self._has_moved(), is_near, _SHORTEST, patience=3 * HOUR):
            check, spell = self._kind(self._until_mended(spell))
            spell, reached = (
                replace(spell, start=min(max(spell.start, reached), spell.stop - 1)),
                max(reached, spell.stop),
            )
            if self._counts(check, spell, is_far) and self._is_suspect(spell, is_step=check == "step"):
                by_check.setdefault(check, []).append(spell)
        advice = "compare it with a reference in the field, and clean or calibrate it"
        # The eddies of a thermometer that reads too warm are still right.
        spoils: Spoils = "means" if measure is TEMPERATURE else "all"
        for check, spells in by_check.items():
            yield from self.gauge.trace.findings(check, spells, self._evidence, advice, spoils)

    def _has_moved(self) -> Mask:
        """Days on which it is still within the tolerance, but clearly not where it was at first."""
        known = self.daily[np.isfinite(self.daily)]
        if len(known) < 2 * _DAYS_OF_BASELINE or self.measure.is_fickle:
            return np.zeros(len(self.values), bool)
        daily, scatter = running_median(self.daily, 5), median(np.abs(np.diff(known)))
        least = max(_SMALLEST_STEP * median(self.tolerance[self.is_telling]), 6 * scatter)
        is_away = (np.abs(daily - self.baseline) > least) & (np.abs(daily) > abs(self.baseline))
        return is_away.repeat(PER_DAY) & np.isfinite(self.values)

    def _counts(self, check: Check, spell: Spell, is_far: Mask) -> bool:
        if self.measure.is_fickle:
            return len(spell) > (min(2 * PER_DAY, len(self.values) / 10) if spell.is_ongoing else 7 * PER_DAY)
        is_like_others = all(one.roughness == self.gauge.roughness for one in self._witnesses(spell.rows))
        if check == "drift" and self.measure is TEMPERATURE and not is_like_others:
            departure = np.abs(running_median(self.daily, 5)).repeat(PER_DAY)
            return bool((departure > _SEASONAL * self.tolerance)[spell.rows].any())
        least = max(min(_SHORTEST, np.isfinite(self.values).sum()), self.is_telling[spell.rows].sum() / 5)
        if is_far[spell.rows].sum() >= least:
            return True
        # Within the tolerance, unlike instruments part with the seasons.
        moved = np.abs(running_median(self.daily, 5) - self.baseline).repeat(PER_DAY)
        drifts_far = is_like_others and (moved > _SMALLEST_DRIFT * self.tolerance)[spell.rows].any()
        return len(spell) >= _DAYS_OF_BASELINE * PER_DAY and bool(check == "step" or drifts_far)

    def _until_mended(self, spell: Spell) -> Spell:
        """To the step that ended it, if one did."""
        (rows,) = np.isfinite(self.values).nonzero()
        last = int(np.searchsorted(rows, spell.stop))
        around = rows[max(np.searchsorted(rows, spell.start), last - _AROUND_A_STEP) : last + _AROUND_A_STEP]
        latest = None if spell.is_ongoing else self._steps_at(around[::-1])
        return replace(spell, stop=latest + 1) if latest else spell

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
        around = rows[max(0, first - _AROUND_A_STEP) : first + min(len(within), _AROUND_A_STEP)]
        if onset := self._steps_at(around):
            return "step", replace(spell, start=min(onset, spell.stop - 1))
        moved = np.abs(running_median(self.daily, 5) - self.baseline)[: spell.start // PER_DAY]
        was_right = np.flatnonzero(moved < _SMALLEST_STEP / 2 * median(self.tolerance[self.is_telling]))
        start = min(spell.start, int(was_right[-1] + 1) * PER_DAY) if was_right.size else spell.start
        return ("drift", replace(spell, start=start)) if spell.start - start >= PER_DAY else ("offset", spell)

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

    def _is_suspect(self, spell: Spell, is_step: bool) -> bool:
        """Among three or more, the odd one. Of two, the one that jumped at either end, else the likelier."""
        rows = spell.rows
        if self.is_of_pair[rows].sum() < np.isfinite(self.values[rows]).sum() / 2:
            return True
        other = max(self.others, key=lambda one: np.isfinite((one.values + self.values)[rows]).sum())
        edges = {spell.start: 0.0} if is_step else {}
        if not spell.is_ongoing:
            # A repair takes most of the departure away at once. The morning sun takes hours.
            edges[spell.stop] = 0.45 * abs(float(median(self.values[rows])))
        for edge, least in edges.items():
            if not self.measure.is_fickle and (jumper := self._jumper(other, edge, least)):
                return jumper is self.gauge
        return self._suspicion(self.gauge, rows) > self._suspicion(other, rows)

    def _jumper(self, other: Gauge, edge: int, least: float) -> Gauge | None:
        """Which of the two changed where their difference jumped by over `least`, if that can be told."""
        (rows,) = np.isfinite(self.values).nonzero()
        place, pair = int(np.searchsorted(rows, edge)), (self.gauge, other)
        near = rows[max(0, place - HOUR - 1) : place + HOUR + 1]
        changes = np.abs(np.diff(self.values[near]))
        if changes.max(initial=0) <= least:
            return None
        before, after = near[changes.argmax() :][:2]
        # One that was taken down and came back changed shows no jump.
        if absent := [one for one in pair if np.isnan(one.values[before:after]).any()]:
            return absent[0] if len(absent) == 1 else None
        calm, jumpy = sorted(pair, key=lambda one: _jump(one.values, after))
        return jumpy if _jump(jumpy.values, after) > 2 * _jump(calm.values, after) else None

    def _suspicion(self, gauge: Gauge, rows: slice) -> tuple[object, ...]:
        trace, against_nature = gauge.trace, 0.0
        if self.measure is CO2:
            against_nature = abs(float(median((gauge.values - background_co2(trace.timeline))[rows])))
        elif self.measure.is_fickle:  # Dirt and wear only take away.
            against_nature = -float(median((gauge.values + 0 * self.values)[rows]))
        return against_nature, gauge.roughness, trace.stream, -trace.cell.height, trace.cell.sensor, trace.variable

    def _evidence(self, rows: Mask) -> str:
        measure, is_compared = self.measure, rows & np.isfinite(self.values)
        is_telling = is_compared & self.is_telling
        latest = float(median(self.values[is_telling if is_telling.any() else is_compared][-PER_DAY:]))
        amount = 100 * np.expm1(latest) if measure.unit == "%" else latest
        witnesses = [f"{one.trace.variable} at {one.trace.cell}" for one in self._witnesses(rows)]
        against = f"{len(witnesses)} other sensors" if witnesses[1:] else f"{witnesses[0]}, so one of the two is wrong"
        way = "above" if latest > 0 else "below"
        return f"its {measure.words} is {float(f'{abs(amount):.2g}'):g} {measure.unit} {way} that of {against}"


def _jump(values: Values, row: int) -> float:
    """Into this row, beyond the trend of the hours beside it; 0 without values."""
    trend = median(np.diff(values[max(0, row - 2 * HOUR) : row + 2 * HOUR]))
    return float(np.nan_to_num(abs(values[row] - values[row - 1] - trend)))
