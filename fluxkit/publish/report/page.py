"""One page that needs nothing else. The template escapes all text."""

from dataclasses import replace
from importlib.resources import files

import jinja2

from fluxkit.errors import plural
from fluxkit.model.findings import Health
from fluxkit.publish.report import methods, tables
from fluxkit.publish.report.comparisons import comparison
from fluxkit.publish.report.counting import percent
from fluxkit.publish.report.figures import figures
from fluxkit.publish.report.grid import grid
from fluxkit.publish.report.step import ReportedStep
from fluxkit.publish.summary import Summary
from fluxkit.publish.terminal.grouping import grouped


def page(title: str, source: str, summary: Summary, steps: list[ReportedStep]) -> str:
    health, folder = summary.health, files(__package__)
    accounts = [methods.account(step) for step in steps]
    environment = jinja2.Environment(autoescape=True, trim_blocks=True, undefined=jinja2.StrictUndefined)
    environment.filters |= {"percent": percent, "plural": plural}
    return environment.from_string(folder.joinpath("page.html").read_text("utf-8")).render(
        style=folder.joinpath("page.css").read_text("utf-8"),
        title=title,
        source=source,
        new=health.new,
        acknowledged=[finding for finding in health.findings if finding.acknowledged is not None],
        warnings=_other_warnings(summary),
        grid=grid(health),
        streams=summary.streams,
        results=[_results(step) for step in steps],
        opening=methods.opening(steps) if steps else "",
        accounts=accounts,
        references=sorted({line for account in accounts for line in account.references}, key=str.casefold),
    )


def _other_warnings(summary: Summary) -> list[str]:
    """Without the findings, which have their own place. What several steps say is said once."""
    return grouped(replace(summary, health=Health()).warnings)


def _results(step: ReportedStep) -> dict[str, object]:
    return {
        "name": step.summary.name,
        "method": step.method,
        "constants": list(tables.constants(step.result)),
        "quality": [row for name in step.variables for row in tables.quality(step.result, name)],
        "comparison": comparison(step.result),
        "sums": list(tables.sums(step.result)),
        "figures": list(figures(step)),
    }
