"""What one series shows by itself: that it is lost, impossible, frozen, coarse, spiking or mere noise."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from fluxkit.engine.frozen import RESTLESS, is_coarse, is_floor
from fluxkit.health.traces import HOUR, Mask, Spell, Trace, by_day, median, running_median, spells_of
from fluxkit.health.vitals import PER_DAY, is_always_stirred
from fluxkit.model.findings import Finding
from fluxkit.model.quality import is_turbulent_flux


class _Scales(NamedTuple):
    """In the variable's unit."""

    coarse_sample: float
    coarse_mean: float
    spike_in_means: float


_TEMPERATURE, _CO2, _H2O = _Scales(0.05, 0.5, 5), _Scales(0.5, 5, np.inf), _Scales(0.1, 1, 6)
_SCALES = {
    **dict.fromkeys(["U", "V", "W", "WS"], _Scales(0.05, 1, np.inf)),
    **dict.fromkeys(["T_SONIC", "T_FINE_WIRE", "TA", "T_DEW", "TS"], _TEMPERATURE),
    **dict.fromkeys(["CO2", "CO2_MIXING_RATIO"], _CO2),
    **dict.fromkeys(["H2O", "H2O_MIXING_RATIO"], _H2O),
    "CO2_DENSITY": _Scales(0.02, 0.2, np.inf),
    "H2O_DENSITY": _Scales(4, 40, 250),
    "RH": _Scales(np.inf, 5, 35),
    "PA": _Scales(np.inf, 0.5, 1),
}
#: For a trace gas, only the signal's own spread tells.
_UNKNOWN = _Scales(0, np.inf, np.inf)
#: Beyond what the engine tests within a day: these too never stand still for a whole one.
_RESTLESS_OVER_A_DAY = ("PA", "WD", "G", "USTAR", "LW_IN", "LW_OUT", "T_SONIC", "T_FINE_WIRE", "T_CANOPY", "T_REPLICA")
_MOST_IMPOSSIBLE, _MOST_SPIKES = 0.05, 0.003
#: Of the standard deviation. Vickers and Mahrt's (1997) test of amplitude resolution comes to about this.
_COARSE = 0.25
#: Of `memory`. Chance takes that of white noise 0.024 from zero; eddies give over 0.5.
_WHITE, _STIRRED = 0.07, 0.25
#: Times the step of a coarse sample: more noise than a working analyser has.
_LOUD = 4
_DARK = {"SW_IN": 10.0, "PPFD_IN": 20.0}


def is_computed(name: str) -> bool:
    """A table's fluxes and stability, whose gaps are mostly those of someone's quality control."""
    others = ("USTAR", "TAU", "MO_LENGTH", "ZL", "TKE", "SH", "SLE", "SC", "GPP", "RECO")
    return is_turbulent_flux(name) or name in others or name.startswith("FETCH")


def lost(trace: Trace, logger_runs: Mask) -> Iterator[Finding]:
    if is_computed(trace.variable):
        past = ongoing = 14 * PER_DAY
    else:
        past, ongoing = (3 * HOUR, 2 * HOUR) if trace.is_turbulent else (PER_DAY, 6 * HOUR)
    spells = spells_of(trace.stands & logger_runs & ~trace.is_present, trace.is_present, ongoing)
    spells = [spell for spell in spells if spell.is_ongoing or len(spell) >= past]
    advice = "check its power, cable and diagnostics, and that the column is still logged"
    return trace.findings("lost", spells, lambda _: "has no value, though the logger ran", advice, "nothing")


def impossible(trace: Trace) -> Iterator[Finding]:
    share = trace.vitals["impossible"]

    def evidence(rows: Mask) -> str:
        return f"is physically impossible in {np.nanmean(share[rows], dtype=float):.0%} of its values"

    spells = spells_of(share > _MOST_IMPOSSIBLE, trace.is_present, 3 * HOUR, patience=3 * HOUR)
    return trace.findings("impossible", spells, evidence, "check the sensor, and its `units` and `scale`", "nothing")


def frozen(trace: Trace) -> Iterator[Finding]:
    def evidence(rows: Mask) -> str:
        return f"gives a constant signal, about {median(trace.mean[rows]):.4g} {trace.unit}"

    has_value = np.isfinite(trace.mean)
    if trace.is_turbulent:
        spells = spells_of(trace.vitals["frozen"] > 0.5, has_value, HOUR, patience=HOUR)
    else:
        spells = spells_of(_stands_still(trace), has_value, 1)
    # A slow series that never changes may be a constant that was logged on purpose.
    never_changes = not trace.is_turbulent and spells and np.ptp(trace.mean[has_value]) == 0
    advice = "check the sensor, its cable and the logger's program"
    return trace.findings("frozen", spells, evidence, advice, "nothing" if never_changes else "all")


def _stands_still(trace: Trace) -> Mask:
    """Runs of one value that are too long for the weather."""
    name, mean = trace.variable, trace.mean
    still, (rows,) = np.zeros(len(mean), bool), np.isfinite(mean).nonzero()
    is_watched = name in RESTLESS or name.startswith(_RESTLESS_OVER_A_DAY) or is_turbulent_flux(name)
    if not is_watched or not rows.size or trace.grid.per_day < 8:
        return still
    run = np.cumsum((np.diff(mean[rows], prepend=np.nan) != 0) | (trace.vitals["spread"][rows] > 0))
    length = np.bincount(run)[run]
    # Calm, fog and night may last, but not for days.
    low, high = RESTLESS.get(name, (-np.inf, np.inf))
    may_rest = (mean[rows] <= low) | (mean[rows] >= high)
    shortest = np.where(may_rest, np.inf if name in ("RH", "VPD", *_DARK) else 2 * PER_DAY, PER_DAY)
    if name in RESTLESS and trace.grid.per_day >= 24:
        is_level_at_night = is_floor(mean, np.arange(len(mean)) // PER_DAY)[rows]
        shortest = np.where(may_rest | is_level_at_night, shortest, 16 * HOUR if is_coarse(mean) else 5 * HOUR)
    still[rows] = length >= shortest
    return still | _dark_by_day(trace) if name in _DARK else still


def _dark_by_day(trace: Trace) -> Mask:
    """Days on which a radiometer above the canopy saw no light, though the sun stood 20 degrees high."""
    timeline = trace.timeline
    was_tried = by_day((timeline.sun > np.sin(np.radians(20))) & np.isfinite(trace.mean)).sum(axis=1) >= 3 * HOUR
    is_dark = was_tried & (np.fmax.reduce(by_day(trace.mean), axis=1) < _DARK[trace.variable] / 5)
    is_shaded = (trace.cell.height > 0) & (trace.cell.height < timeline.canopy_height)
    return is_dark.repeat(PER_DAY) & np.isfinite(trace.mean) & ~is_shaded


def coarse(trace: Trace) -> Iterator[Finding]:
    scales = _SCALES.get(trace.variable, _UNKNOWN)
    if trace.is_turbulent:
        step, spread = (trace.vitals[key].astype(float) for key in ("resolution", "spread"))
        is_judged = (step > 0) & (trace.vitals["frozen"] < 0.95)
        is_large = step >= 0.99 * scales.coarse_sample
        # Strong turbulence hides a step that is no finer for that.
        is_fine = ~is_large if scales.coarse_sample else step < _COARSE * spread
        spells = spells_of(is_judged & is_large & (step > _COARSE * spread), is_judged & is_fine, 3 * HOUR, HOUR)
        if not scales.coarse_sample:  # Any signal is coarse on a still night.
            spells = [spell for spell in spells if len(spell) > 0.8 * min(is_judged.sum(), PER_DAY)]
    else:
        changes = np.abs(np.diff(by_day(trace.mean), axis=1))
        changes[changes == 0] = np.nan
        step = np.where(np.isfinite(changes).sum(axis=1) >= 6, np.fmin.reduce(changes, axis=1), np.nan).repeat(PER_DAY)
        spells = spells_of((step >= 0.99 * scales.coarse_mean) & trace.is_present, np.isfinite(step), PER_DAY)

    def evidence(rows: Mask) -> str:
        return f"moves only in steps of {median(step[rows]):.2g} {trace.unit}"

    hides_eddies = trace.is_turbulent and any(median(step[one.rows] / spread[one.rows]) > 1 for one in spells)
    advice = "log more digits, or narrow the range of the logger's input"
    return trace.findings("coarse", spells, evidence, advice, "all" if hides_eddies else "nothing")


def spiking(trace: Trace) -> Iterator[Finding]:
    if trace.is_turbulent:
        share = trace.vitals["spikes"].astype(float)
        spells = spells_of(share > _MOST_SPIKES, np.isfinite(share), 2 * HOUR, patience=2 * HOUR)
    else:
        limit = _SCALES.get(trace.variable, _UNKNOWN).spike_in_means
        if limit == np.inf or trace.grid.per_day < PER_DAY:
            return iter(())
        is_spike = np.abs(trace.mean - running_median(trace.mean, 3)) > limit
        is_judged = by_day(np.isfinite(trace.mean)).sum(axis=1) > PER_DAY / 2
        daily = np.where(is_judged, by_day(is_spike).sum(axis=1), np.nan).repeat(PER_DAY)
        share = daily / PER_DAY
        spells = [_tightened(spell, is_spike) for spell in spells_of(daily >= 2, daily == 0, PER_DAY, 2 * PER_DAY)]
        spells = [spell for spell in spells if is_spike[spell.rows].sum() >= 4]

    def evidence(rows: Mask) -> str:
        return f"has spikes in {np.nanmean(share[rows]):.1%} of its values"

    advice = "look for water, ice or dirt on the sensor, and for a loose or unshielded cable"
    return trace.findings("spiking", spells, evidence, advice, "all")


def noise(trace: Trace) -> Iterator[Finding]:
    """At night a weak signal may sink below a sound analyser's noise, but not for half of a midday too."""
    if not (trace.is_turbulent and is_always_stirred(trace.variable)):
        return iter(())
    memory = running_median(np.where(trace.is_present, trace.vitals["memory"], np.nan).astype(float), 3)
    is_white, spread = memory < _WHITE, trace.vitals["spread"].astype(float)
    (judged,) = np.isfinite(memory).nonzero()

    def is_dead(spell: Spell) -> bool:
        earlier = memory[judged[judged < spell.start][-PER_DAY:]]
        was_stirred = len(earlier) >= 3 * HOUR and median(earlier) > _STIRRED
        is_loud = median(spread[spell.rows]) > _LOUD * _SCALES[trace.variable].coarse_sample
        return bool(is_loud or (was_stirred and (is_white & trace.timeline.is_midday)[spell.rows].sum() >= 3 * HOUR))

    def evidence(rows: Mask) -> str:
        return f"is white noise of {median(spread[rows]):.2g} {trace.unit}, with no trace of the eddies"

    spells = list(filter(is_dead, spells_of(is_white, memory > 2 * _WHITE, 3 * HOUR, patience=HOUR)))
    advice = "check the analyser's source, detector and pump, and the cable of this channel"
    return trace.findings("noise", spells, evidence, advice, "all")


def _tightened(spell: Spell, is_bad: Mask) -> Spell:
    rows = spell.start + np.flatnonzero(is_bad[spell.rows])
    return Spell(int(rows[0]), int(rows[-1]) + 1, spell.is_ongoing)
