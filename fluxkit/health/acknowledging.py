"""What a recipe says of the findings that it knows, and what then remains of them."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Self

import numpy as np
from pydantic import Field, model_validator

from fluxkit.model.equipment.sensors import Height, Series, VariableName
from fluxkit.model.findings import Check, Finding, Health, SeriesStates, State
from fluxkit.model.schema import Model, Moment


class Acknowledgement(Model):
    """Findings of the health checks that you know about. A key that you leave out matches any finding."""

    check: Check | None = None
    """The check that made the finding, as the column `check` of health.csv names it."""
    stream: str | None = None
    """The name of the stream that the finding is about."""
    variable: VariableName | None = None
    """One of the variables that the finding is about, such as T_SONIC."""
    height: Height | None = None
    """The height of the sensor that the finding is about [m]."""
    sensor: str | None = None
    """The `sensor` label of the measuring system that the finding is about."""
    until: Moment | None = None
    """Match only faults that began before this date or time, in local standard time. A fault that comes back later
    gives a warning again."""
    note: str = "known"
    """Your own remark, which is shown beside the finding in health.csv and the report."""
    sound: bool = False
    """Whether you know that the values are right in spite of the finding. If true, they are not flagged as in doubt."""

    @model_validator(mode="after")
    def _names_something(self) -> Self:
        if not self.model_fields_set - {"note", "sound"}:
            raise ValueError("this would hide every finding; give a `check`, a place or `until`")
        return self

    def covers(self, finding: Finding) -> bool:
        cell = finding.cell
        return (
            self.check in (None, finding.check)
            and self.stream in (None, finding.stream)
            and (self.variable is None or self.variable in finding.variables)
            and (self.height is None or (cell is not None and self.height == cell.height))
            and (self.sensor is None or (cell is not None and self.sensor == cell.sensor))
            and (self.until is None or finding.spells[-1][0] < self.until)
        )


class HealthConfig(Model):
    """Settings of the health checks, with which every run looks for faulty sensors."""

    acknowledge: list[Acknowledgement] = Field(default_factory=list)
    """The findings that you know about. They give no warning, but stay in health.csv and the report."""


def as_published(health: Health, config: HealthConfig, columns: Mapping[str, Mapping[str, list[str]]]) -> Health:
    """With the recipe's word on each finding, in order of urgency. `columns` are by stream and `Series.key`."""
    findings = []
    for finding in health.findings:
        keys = [Series(name, finding.cell).key for name in finding.variables] if finding.cell else []
        own = dict.fromkeys(column for key in keys for column in columns[finding.stream].get(key, ()))
        finding = replace(finding, columns=tuple(own))
        if known := next((one for one in config.acknowledge if one.covers(finding)), None):
            finding = replace(finding, acknowledged=known.note, spoils="nothing" if known.sound else finding.spoils)
        findings.append(finding)
    findings.sort(
        key=lambda one: (one.acknowledged is not None, not one.is_ongoing, one.spoils == "nothing", one.start)
    )
    return replace(
        health, findings=tuple(findings), series=tuple(_marked(one, findings, health) for one in health.series)
    )


def _marked(series: SeriesStates, findings: Sequence[Finding], health: Health) -> SeriesStates:
    states = np.array(list(series.states))
    for finding in reversed(findings):  # The most urgent is drawn last.
        if finding.stream == series.stream and finding.concerns(series.cell, series.variable):
            for start, end in finding.spells:
                steps = states[max(0, (start - health.start) // health.step) : -((health.start - end) // health.step)]
                steps[steps != State.ABSENT] = State.FINDING if finding.acknowledged is None else State.ACKNOWLEDGED
    return replace(series, states="".join(states))
