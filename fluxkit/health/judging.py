"""From the vitals of every series to the campaign's findings."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace

import numpy as np

from fluxkit.health import agreement, signals
from fluxkit.health.clocks import clock, daylight
from fluxkit.health.gauges import CO2, TEMPERATURE, comparable
from fluxkit.health.loggers import shifted_loggers
from fluxkit.health.sonics import axes
from fluxkit.health.traces import HOUR, HalfHours, Mask, Spell, Trace, findings_of, spells_of
from fluxkit.health.vitals import MOMENTUM, PER_DAY, WIND
from fluxkit.model.findings import Finding

#: A logger that was meant to run only at times, as by day, has not failed in between.
_STEADY_RUN = PER_DAY


def judge(traces: Sequence[Trace], timeline: HalfHours, utc_offsets: Mapping[str, float]) -> list[Finding]:
    """Each check sees only the values that earlier ones left sound, so that one fault gives one finding."""
    momentum = {(trace.stream, trace.cell): trace.mean for trace in traces if trace.variable == MOMENTUM}
    traces = [trace for trace in traces if trace.variable != MOMENTUM]
    streams: dict[str, list[Trace]] = defaultdict(list)
    for trace in traces:
        streams[trace.stream].append(trace)
    running = {name: np.any([trace.is_present for trace in own], axis=0) for name, own in streams.items()}
    findings: list[Finding] = []
    means = {trace: np.where(trace.vitals["impossible"] < 0.5, trace.mean, np.nan) for trace in traces}

    def take(found: Iterator[Finding], spoilt: Sequence[Trace]) -> None:
        for finding in found:
            findings.append(finding)
            for trace in spoilt:
                means[trace] = np.where(_during(finding, timeline), np.nan, means[trace])

    sunlit = []
    for name, own in streams.items():
        take(_outages(name, running, timeline), [])
        for trace in own:
            take(signals.lost(trace, running[name]), [])
            take(_first_causes(trace, timeline), [trace])
        if seen := daylight(own, means):
            sunlit.append(name)
            take(clock(seen, utc_offsets[name]), own)
    if len(streams) > 1:
        for shifted in shifted_loggers(dict(comparable(means, timeline))[TEMPERATURE], sunlit, utc_offsets):
            take(iter([shifted]), streams[shifted.stream])
    for (name, cell), correlation in momentum.items():
        wind = [trace for axis in WIND for trace in streams[name] if (trace.cell, trace.variable) == (cell, axis)]
        take(axes(wind[-1], [means[trace] for trace in wind], correlation), wind)
    for gauge in dict(comparable(means, timeline))[CO2]:
        take(agreement.implausible(gauge), [gauge.trace])
    # Temperatures come first, since humidities and densities are converted with them.
    for number in range(len(groups := comparable(means, timeline))):
        measure, gauges = groups[number]
        found = list(agreement.disagreements(measure, gauges))
        for gauge in gauges:
            take((one for one in found if _is_about(one, gauge.trace)), _resting_on(gauge.trace, streams))
        if found and number == 0:
            groups = comparable(means, timeline)
    return _merged(findings)


def _is_about(finding: Finding, trace: Trace) -> bool:
    return (finding.stream, finding.cell, finding.variables) == (trace.stream, trace.cell, (trace.variable,))


def _resting_on(trace: Trace, streams: dict[str, list[Trace]]) -> list[Trace]:
    """A relative humidity is that at its own probe's temperature."""
    beside = [one for one in streams[trace.stream] if one.cell == trace.cell and one.variable == "RH"]
    return [trace, *beside] if trace.variable == "TA" else [trace]


def _during(finding: Finding, timeline: HalfHours) -> Mask:
    return np.any([timeline.grid.touching(timeline.span, *spell) for spell in finding.spells], axis=0)


def _first_causes(trace: Trace, timeline: HalfHours) -> Iterator[Finding]:
    """A coarse signal also freezes and jumps at times, which is no further fault."""
    explained = np.zeros(len(timeline.span), bool)
    for check in (signals.impossible, signals.coarse, signals.frozen, signals.spiking, signals.noise):
        for finding in check(trace):
            during = _during(finding, timeline)
            if explained[during].mean() < 0.5:
                explained |= during
                yield finding


def _outages(stream: str, running: dict[str, Mask], timeline: HalfHours) -> Iterator[Finding]:
    """Gaps of six hours in all of a logger's series, and a day's silence at its end while other loggers go on."""
    runs, (rows,) = running[stream], running[stream].nonzero()
    if not rows.size:
        return
    is_due = np.arange(len(runs)) >= rows[0]
    is_due[np.flatnonzero(np.any(list(running.values()), axis=0))[-1] + 1 :] = False

    def is_outage(spell: Spell) -> bool:
        steady_for = 3 * _STEADY_RUN if spell.is_ongoing else _STEADY_RUN
        ran_steadily = runs[max(0, spell.start - steady_for) : spell.start].sum() > 0.9 * steady_for
        return ran_steadily and len(spell) >= (PER_DAY if spell.is_ongoing else 6 * HOUR)

    spells = list(filter(is_outage, spells_of(is_due & ~runs, runs, 6 * HOUR)))
    advice = "check its power and memory, and that its files arrive"
    yield from findings_of(timeline, stream, None, (), "lost", spells, lambda _: "has no records", advice, "nothing")


def _merged(findings: list[Finding]) -> list[Finding]:
    """What befell several of a sensor's series at once is one finding."""
    groups: dict[tuple[object, ...], list[Finding]] = defaultdict(list)
    for one in findings:
        groups[one.check, one.stream, one.cell, one.spells, one.spoils, one.advice].append(one)
    merged = []
    for first, *others in groups.values():
        group = [first, *others]
        evidence = first.evidence
        if any(one.evidence != evidence for one in others):
            evidence = ", ".join(f"{one.variables[0]} {one.evidence}" for one in group)
        merged.append(
            replace(first, variables=tuple(name for one in group for name in one.variables), evidence=evidence)
        )
    return merged
