"""One logger's clock against another's, as the course of the air's temperature shows it."""

from collections.abc import Collection, Iterator, Mapping, Sequence

import numpy as np

from fluxkit.health.clocks import clock_remedy, possible_shift, spoilt_by
from fluxkit.health.gauges import Gauge
from fluxkit.health.traces import HOUR, Mask, Spell, Values, by_day, findings_of, median, spells_of
from fluxkit.health.vitals import PER_DAY
from fluxkit.model.findings import Finding

#: In K. Courses that differ by less over a day, apart from an offset, are in step.
_IN_STEP = 0.5
#: Of the misfit: what a shift may leave. Air that warms later elsewhere also warms less, and fits worse than this.
_LEFT_OVER = 0.35
_WARMEST_HOUR = 14.5


def shifted_loggers(
    thermometers: Sequence[Gauge], sunlit: Collection[str], utc_offsets: Mapping[str, float]
) -> Iterator[Finding]:
    """`sunlit` are the streams whose clocks were set against the sun. Of others, that warmest after noon is right."""
    fullest: dict[str, Gauge] = {}
    for gauge in sorted(thermometers, key=lambda one: (np.isfinite(one.values).sum(), one.trace.cell.height)):
        if gauge.trace.grid.per_day >= 24 and np.isfinite(gauge.values).any():
            fullest[gauge.trace.stream] = gauge
    if len(fullest) < 2:
        return
    reference, *others = sorted(fullest.values(), key=lambda one: (one.trace.stream not in sunlit, _untimeliness(one)))
    for gauge in [gauge for gauge in others if gauge.trace.stream not in sunlit]:
        yield from _against(reference, gauge, reference.trace.stream in sunlit, utc_offsets[gauge.trace.stream])


def _untimeliness(gauge: Gauge) -> float:
    """How far the warmest time of its day is from the usual one, as an angle."""
    days = by_day(gauge.values)
    course = np.nan_to_num(median(days - median(days)[:, np.newaxis], axis=0))
    return float(abs(np.angle(course @ np.exp(2j * np.pi * (np.arange(PER_DAY) / PER_DAY - _WARMEST_HOUR / 24)))))


def _against(reference: Gauge, gauge: Gauge, is_certain: bool, utc_offset: float) -> Iterator[Finding]:
    trace, other = gauge.trace, reference.trace
    lags = _daily_lags(gauge.values, reference.values)
    # The air within a canopy may follow that above it by over an hour.
    is_sheltered = any(0 < one.cell.height < median(one.timeline.canopy_height) for one in (trace, other))
    least = HOUR if is_certain and not is_sheltered else 2 * HOUR
    (rows,) = np.isfinite(gauge.values).nonzero()
    for days in spells_of(np.abs(lags) >= least, lags == 0, least=2, patience=2):
        seen = lags[days.rows][np.abs(lags[days.rows]) >= least]
        lag = int(np.sort(seen)[len(seen) // 2])
        if np.mean(np.abs(seen - lag) <= 1) < 0.5:
            continue  # Weather that passes from one place to another has no steady lag.
        is_from_first = not (lags[: days.start] == 0).any()
        start, stop = _extent(gauge.values, reference.values, lag, days, lags == 0)
        spell = Spell(
            int(rows[0]) if is_from_first else start, int(rows[-1]) + 1 if days.is_ongoing else stop, days.is_ongoing
        )
        hours, is_throughout = possible_shift(lag / HOUR, utc_offset), is_from_first and days.is_ongoing

        def evidence(_: Mask, hours: float = hours) -> str:
            way = "later" if hours > 0 else "earlier"
            words = (
                f"its course is logged {abs(hours):g} h {way} than that of {other.variable} in stream {other.stream}"
            )
            return words if is_certain else f"{words}, so one of the two clocks is wrong"

        yield from findings_of(
            trace.timeline, trace.stream, trace.cell, (trace.variable,), "clock", [spell], evidence,
            clock_remedy(hours, is_throughout), spoilt_by(hours, is_throughout),
        )  # fmt: skip


def _delayed(values: Values, lag: int) -> Values:
    return np.pad(values, PER_DAY, constant_values=np.nan)[PER_DAY - lag :][: len(values)]


def _misfit(differences: Values) -> Values:
    """By day, their standard deviation; infinite with under a third of a day."""
    count = np.isfinite(differences).sum(axis=1)
    variance = np.nansum(differences**2, axis=1) / count - (np.nansum(differences, axis=1) / count) ** 2
    return np.where(count >= PER_DAY / 3, np.sqrt(variance.clip(0)), np.inf)


def _daily_lags(own: Values, reference: Values) -> Values:
    """In half-hours, by which `own` follows; NaN for days that cannot tell."""
    unshifted = _misfit(by_day(own - reference))
    nearby = np.minimum(*(_misfit(by_day(own - _delayed(reference, lag))) for lag in (-HOUR, HOUR)))
    lags = np.where(unshifted < np.minimum(nearby, _IN_STEP), 0, np.nan)
    (days,) = (np.isfinite(unshifted) & (unshifted >= _IN_STEP)).nonzero()
    tried, courses = np.arange(-14 * HOUR, 14 * HOUR + 1), by_day(own)[days]
    misfits = np.array([_misfit(courses - by_day(_delayed(reference, lag))[days]) for lag in tried.tolist()])
    best = tried[misfits.argmin(axis=0)]
    is_clear = misfits.min(axis=0) < _LEFT_OVER * unshifted[days]
    lags[days] = np.select([np.abs(best) < HOUR, is_clear], [0, best], np.nan)
    return lags


def _extent(own: Values, reference: Values, lag: int, days: Spell, is_in_step: Mask) -> tuple[int, int]:
    """The half-hours, between the nearest days that were in step, in which the shifted course fits better."""
    shifted, rows = own - _delayed(reference, lag), slice(days.start * PER_DAY, days.stop * PER_DAY)
    offset = median(shifted[rows])
    gain = np.append(0, np.nancumsum(np.abs(own - reference - offset) - np.abs(shifted - offset)))
    (good,) = is_in_step.nonzero()
    first = int(good[good < days.start].max(initial=0)) * PER_DAY
    end = (int(good[good >= days.stop].min(initial=len(is_in_step))) + 1) * PER_DAY
    start, last = first + int(gain[first : rows.start + PER_DAY].argmin()), rows.stop - PER_DAY + 1
    return start, max(start + 1, last + int(gain[last:end].argmax()))
