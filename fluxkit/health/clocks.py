"""A logger's clock, or the site's longitude, against the sunlight."""

from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from fluxkit.health.traces import (
    HOUR,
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
from fluxkit.model.findings import Finding, Spoils

#: In order of preference, with the readings between which day breaks. Clouds and hills move these least.
_DAWN = {"SW_IN": (5.0, 40.0), "PPFD_IN": (10.0, 80.0), "NETRAD": (0.0, 40.0)}
#: In hours: the smallest shift that one day can show, and that many can.
_CLEAR, _LASTING = 0.75, 0.4
_MANY_DAYS = 21
#: In hours. Below this, and if it never changes, a shift hardly alters what is computed.
_HARMFUL = 1.5
#: In hours: the largest shift that shade can feign, and the least light in the dark that rules it out.
_LONGEST_SHADE, _LEAST_OVERHANG = 2.0, 0.05


class Daylight(NamedTuple):
    """What a stream's radiometers show of its clock."""

    radiometers: list[Trace]
    """Of one variable. Each speaks for the days on which those before it cannot, as after a move."""
    shift: Values
    """By day, in hours, by which the middle of the logged daylight follows the sun's; NaN where it cannot tell."""
    overhang: Values
    """By day, the hours of light that were logged in the dark: after sunset, less those before sunrise."""


def daylight(traces: Sequence[Trace], sound_means: Mapping[Trace, Values]) -> Daylight | None:
    """`traces` are one stream's."""
    for name in _DAWN:
        radiometers, shift, overhang = [], np.array(np.nan), np.array(np.nan)
        for trace in [trace for trace in traces[::-1] if trace.variable == name and trace.grid.per_day >= 24]:
            own_shift, own_overhang = _by_day(trace, sound_means[trace])
            if (is_new := np.isnan(shift) & np.isfinite(own_shift)).any():
                radiometers.append(trace)
                shift, overhang = np.where(is_new, own_shift, shift), np.where(is_new, own_overhang, overhang)
        if radiometers:
            return Daylight(radiometers, shift, overhang)
    return None


def clock(seen: Daylight, utc_offset: float) -> Iterator[Finding]:
    """`utc_offset` is the one that the logger's clock is taken to have."""
    trace, shift = seen.radiometers[0], seen.shift
    if median(np.abs(shift)) > 9:
        shift = np.where(shift < -6, shift + 24, shift)  # Twelve hours late and twelve early are the same.
    is_direct = trace.variable != "NETRAD"
    spells = [days for days in _shifted_days(shift, is_direct) if not (is_direct and _is_shade(seen, days))]
    # Hills and the radiometer's tilt shift the other days a little too.
    usual = np.nan_to_num(median(shift[~covered_by(spells, len(shift))]))
    for days in spells:
        hours = round(2 * float(median(shift[days.rows]) - usual)) / 2 or round(2 * float(median(shift[days.rows]))) / 2
        hours = possible_shift(hours, utc_offset)
        (rows,) = np.any([one.stands for one in seen.radiometers], axis=0).nonzero()
        is_from_first = not np.isfinite(shift[: days.start]).any()
        start = rows[0] if is_from_first else days.start * PER_DAY
        spell = Spell(start, rows[-1] + 1 if days.is_ongoing else days.stop * PER_DAY, days.is_ongoing)
        is_throughout = is_from_first and days.is_ongoing

        def evidence(_: Mask, hours: float = hours) -> str:
            way = "later" if hours > 0 else "earlier"
            return f"daylight is logged {abs(hours):g} h {way} than the sun gives it"

        yield from findings_of(
            trace.timeline, trace.stream, trace.cell, (trace.variable,), "clock", [spell], evidence,
            _advice(trace, hours, is_throughout), spoilt_by(hours, is_throughout),
        )  # fmt: skip


def possible_shift(hours: float, utc_offset: float) -> float:
    """A daily course gives a shift only up to whole days. This is the smallest that leads to a time zone."""
    shifts = sorted((hours - 24, hours, hours + 24), key=abs)
    return next((shift for shift in shifts if -12 <= utc_offset + shift <= 14), shifts[0])


def spoilt_by(hours: float, is_throughout: bool) -> Spoils:
    return "all" if abs(hours) >= (_HARMFUL if is_throughout else 1) else "nothing"


def _is_shade(seen: Daylight, days: Spell) -> bool:
    """A hill takes light from one end of the day. Only a clock also adds some at the other, on clear days at least."""
    hours = median(seen.shift[days.rows])
    beyond = np.nanquantile(np.sign(hours) * seen.overhang[days.rows], 0.75)
    return bool(abs(hours) < _LONGEST_SHADE and beyond < _LEAST_OVERHANG)


def _by_day(trace: Trace, light: Values) -> tuple[Values, Values]:
    """The shift and the overhang."""
    dark, bright = _DAWN[trace.variable]
    lit_share = by_day(np.clip((light - dark) / (bright - dark), 0, 1))
    sun_is_up = by_day(np.clip(trace.timeline.sun / 0.1, 0, 1))
    is_missing, turn = np.isnan(lit_share), np.exp(2j * np.pi * np.arange(PER_DAY) / PER_DAY)
    lit_share = np.where(is_missing, (np.roll(lit_share, 1, axis=1) + np.roll(lit_share, -1, axis=1)) / 2, lit_share)
    logged, true = lit_share @ turn, sun_is_up @ turn
    # In a polar day or night, or under snow, daylight has no clear middle.
    can_tell = (np.abs(true) > PER_DAY / 8) & (np.abs(logged) > 0.7 * np.abs(true))
    in_the_dark = (lit_share - by_day(np.clip((trace.timeline.sun + 0.01) / 0.05, 0, 1))).clip(0)
    after_noon = np.sign(np.angle(turn / true[:, np.newaxis]))
    overhang = (in_the_dark * after_noon).sum(axis=1) / HOUR
    return np.where(can_tell, np.angle(logged / true) * 12 / np.pi, np.nan), overhang


def _shifted_days(shift: Values, is_direct: bool) -> Iterator[Spell]:
    """Each with one shift. Net radiation turns positive late and early, and shows only larger ones."""
    count = np.isfinite(shift).sum()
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


def clock_remedy(hours: float, is_throughout: bool) -> str:
    change = f"add {hours:g} to" if hours > 0 else f"take {-hours:g} from"
    if is_throughout:
        return f"if its clock is at fault, {change} the stream's `time.utc_offset` (by default the site's)"
    return (
        f"the logger's clock was changed: {change} the stream's `time.utc_offset` for that time, by giving it dates as "
        "in `{2024-01-01: 1, 2024-03-31: 2}`; or, if it follows daylight saving, give its `time.zone`, such as "
        "Europe/Berlin"
    )


def _advice(trace: Trace, hours: float, is_throughout: bool) -> str:
    remedy = clock_remedy(hours, is_throughout)
    if not is_throughout:
        return remedy
    longitude = trace.timeline.site.longitude or 0
    fitting = (longitude - 15 * hours + 180) % 360 - 180
    if abs(hours) <= trace.grid.interval / 3600:
        remedy += ", or correct `time.stamp`"
    elif hours % 1:
        # A wrong correction would silence this check, and leave the clock wrong.
        remedy += ", but ask how it was set first: hills and haze can add half an hour to a shift of whole hours"
    return f"{remedy}; otherwise the `longitude` would have to be about {fitting:.0f}, not {longitude:g}"
