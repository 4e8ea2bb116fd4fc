"""A logger's clock, or the site's longitude, against the sunlight."""

from collections.abc import Iterator, Sequence

import numpy as np

from fluxkit.health.traces import (
    Mask,
    Spell,
    Trace,
    Values,
    by_day,
    covered_by,
    findings_of,
    median,
    running_median,
    spells_of,
)
from fluxkit.health.vitals import PER_DAY
from fluxkit.model.findings import Finding

#: In order of preference, with the readings between which day breaks. Clouds and hills move these least.
_DAWN = {"SW_IN": (5.0, 40.0), "PPFD_IN": (10.0, 80.0), "NETRAD": (0.0, 40.0)}
#: In hours: the smallest shift that one day can show, and that many can.
_CLEAR, _LASTING = 0.75, 0.4
_MANY_DAYS = 21
#: In hours. Below this, and if it never changes, a shift hardly alters what is computed.
_HARMFUL = 1.5


def clock(traces: Sequence[Trace], sound_means: dict[Trace, Values]) -> Iterator[Finding]:
    """`traces` are one stream's."""
    radiometers = [trace for name in _DAWN for trace in traces[::-1] if trace.variable == name]
    shifts = ((trace, _daily_shift(trace, sound_means[trace])) for trace in radiometers if trace.grid.per_day >= 24)
    if not (found := next(((trace, shift) for trace, shift in shifts if np.isfinite(shift).any()), None)):
        return
    trace, shift = found
    spells = list(_shifted_days(shift, is_direct=trace.variable != "NETRAD"))
    # Hills and the radiometer's tilt shift the other days a little too.
    usual = np.nan_to_num(median(shift[~covered_by(spells, len(shift))]))
    for days in spells:
        hours = round(2 * float(median(shift[days.rows]) - usual)) / 2 or round(2 * float(median(shift[days.rows]))) / 2
        (rows,) = trace.stands.nonzero()
        is_from_first = not np.isfinite(shift[: days.start]).any()
        start = rows[0] if is_from_first else days.start * PER_DAY
        spell = Spell(start, rows[-1] + 1 if days.is_ongoing else days.stop * PER_DAY, days.is_ongoing)
        is_throughout = is_from_first and days.is_ongoing

        def evidence(_: Mask, hours: float = hours) -> str:
            way = "later" if hours > 0 else "earlier"
            return f"daylight is logged {abs(hours):g} h {way} than the sun gives it"

        spoils = abs(hours) >= _HARMFUL or (not is_throughout and abs(hours) >= 1)
        yield from findings_of(
            trace.timeline, trace.stream, trace.cell, (trace.variable,), "clock", [spell], evidence,
            _advice(trace, hours, is_throughout), "all" if spoils else "nothing",
        )  # fmt: skip


def _daily_shift(trace: Trace, light: Values) -> Values:
    """In hours, by which the middle of the logged daylight follows the sun's; NaN for days that cannot tell."""
    dark, bright = _DAWN[trace.variable]
    is_day = by_day(np.clip((light - dark) / (bright - dark), 0, 1))
    sun_is_up = by_day(np.clip(trace.timeline.sun / 0.1, 0, 1))
    is_missing, turn = np.isnan(is_day), np.exp(2j * np.pi * np.arange(PER_DAY) / PER_DAY)
    is_day = np.where(is_missing, (np.roll(is_day, 1, axis=1) + np.roll(is_day, -1, axis=1)) / 2, is_day)
    logged, true = is_day @ turn, sun_is_up @ turn
    # In a polar day or night, or under snow, daylight has no clear middle.
    can_tell = (np.abs(true) > PER_DAY / 8) & (np.abs(logged) > 0.7 * np.abs(true))
    return np.where(can_tell, np.angle(logged / true) * 12 / np.pi, np.nan)


def _shifted_days(shift: Values, is_direct: bool) -> Iterator[Spell]:
    """Each with one shift. Net radiation turns positive late and early, and shows only larger ones."""
    count = np.isfinite(shift).sum()
    if count > 1 and np.abs(median(np.abs(shift))) > 9:
        shift %= 24  # Twelve hours late and twelve early are the same.
    brief, lasting = running_median(shift, 5), running_median(shift, _MANY_DAYS)
    is_shifted = np.abs(brief) > (_CLEAR if is_direct else 2 * _CLEAR)
    if is_direct and count >= _MANY_DAYS:
        is_shifted |= (np.abs(lasting) > _LASTING) & (brief * np.sign(lasting) > _LASTING / 2)
    for spell in spells_of(is_shifted, np.abs(brief) < _LASTING / 2, least=3, patience=5):
        if np.abs(median(shift[spell.rows])) > _CLEAR or len(spell) >= _MANY_DAYS:
            yield from _split(spell, brief)


def _split(spell: Spell, shift: Values) -> Iterator[Spell]:
    """Where the shift itself changes for good, as when a clock that is set to another zone follows daylight saving."""
    rows = spell.start + np.flatnonzero(np.isfinite(shift[spell.rows]))
    start, level = spell.start, median(shift[rows[:7]])
    for number in range(7, len(rows) - 2):
        ahead = shift[rows[number : number + 7]]
        if (np.abs(ahead - level) > _CLEAR * 2 / 3).all() and np.abs(median(ahead) - level) > _CLEAR:
            yield Spell(start, int(rows[number]), False)
            start, level = int(rows[number]), median(ahead)
    yield Spell(start, spell.stop, spell.is_ongoing)


def _advice(trace: Trace, hours: float, is_throughout: bool) -> str:
    if not is_throughout:
        return (
            "the logger's clock was changed, perhaps for daylight saving; give those files their own `time.utc_offset`"
        )
    longitude = trace.timeline.site.longitude or 0
    fitting = (longitude - 15 * hours + 180) % 360 - 180
    remedy = (
        f"if its clock is at fault, {'add' if hours > 0 else 'take'} {abs(hours):g} {'to' if hours > 0 else 'from'}"
    )
    remedy += " the stream's `time.utc_offset` (by default the site's)"
    if abs(hours) <= trace.grid.interval / 3600:
        remedy += ", or correct `time.stamp`"
    return f"{remedy}; otherwise the `longitude` would have to be about {fitting:.0f}, not {longitude:g}"
