"""Reports of results in memory, with made-up health."""

import datetime as dt
import html
import re
from pathlib import Path

from fluxkit.model.equipment.sensors import Cell
from fluxkit.model.findings import Finding, Health
from fluxkit.publish.report.page import page
from fluxkit.publish.report.step import ReportedStep
from fluxkit.publish.summary import StepSummary, Summary

START = dt.datetime(2024, 6, 1)


def finding(check="frozen", **changes):
    spells = ((START, START + dt.timedelta(hours=2)),)
    usual = {"stream": "fast", "cell": Cell(4, "main"), "variables": ("W",), "spells": spells, "is_ongoing": False}
    return Finding(check, **usual | {"evidence": "stayed at 0.012 m s-1", "advice": "check the cable"} | changes)


def step(result, name="step", warnings=(), inputs=()):
    return ReportedStep(StepSummary(name, [], True, 0, "", list(warnings)), result, inputs)


def report(*steps, health=None, title="Site"):
    summary = Summary(Path(), Path(), [], [one.summary for one in steps], [], [], health or Health())
    return page(title, "", summary, list(steps))


def words(markup):
    return " ".join(html.unescape(re.sub(r"<style>.*?</style>|<.*?>", " ", markup, flags=re.S)).split())
