"""Headlines of what a result has for the whole campaign: its sums, its slopes, or its energy balance's closure."""

import json
import math
import re
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import xarray as xr

from fluxkit.errors import plural
from fluxkit.publish.terminal.headlines import Headline, Standing, cells_of, in_doubt
from fluxkit.publish.terminal.text import percent, rounded

_SPANS = {"ANNUAL": "year", "MONTHLY": "month", "DAILY": "day"}


def campaign_headlines(result: xr.Dataset) -> list[Headline]:
    match result.attrs.get("method"):
        case "totals":
            return list(_sums(result))
        case "compare":
            return list(_slopes(result))
        case "energy_balance" if "CLOSURE_RATIO" in result:
            return list(_closures(result))
    return []


def _closures(result: xr.Dataset) -> Iterator[Headline]:
    standing = Standing.AT_THE_TOP
    for place, where in cells_of(result["CLOSURE_RATIO"]):
        ratio, count, doubted = (float(result[f"CLOSURE_{end}"][where]) for end in ("RATIO", "N", "DOUBTED"))
        if math.isfinite(ratio):
            remark = f"over {plural(int(count), 'period')}"
            if doubted > 0:
                remark += f"; {percent(doubted)} in doubt"
            yield Headline("CLOSURE_RATIO", place, rounded(ratio), remark, standing)
            standing = Standing.FURTHER


def _slopes(result: xr.Dataset) -> Iterator[Headline]:
    """Of each estimate on the first reference input, at the nearest of its heights that shares periods with it."""
    name = json.loads(result.attrs["options"])["variable"]
    overall = result[["SLOPE", "N", "DOUBTED"]].sel(season="all", stability="all")
    references, estimates = (list(map(_Estimate.of, overall[dim].values)) for dim in ("reference", "estimate"))
    references = [one for one in references if one.source == references[0].source]
    # A lone input's heights and sensors are set against its first.
    others = [one for one in estimates if one not in references] or estimates[1:]
    standing = Standing.AT_THE_TOP
    for estimate in others:
        choices = references[:1] if estimate in references else references
        for reference in sorted(choices, key=estimate.remoteness):
            slope, count, doubted = map(float, overall.sel(reference=reference.label, estimate=estimate.label).values())
            if math.isfinite(slope):
                where = "" if reference.place == estimate.place else f" {reference.place}"
                remark = f"{estimate.source} on {reference.source}{where}; {plural(int(count), 'period')}"
                if doubted > 0:
                    remark += f"; {percent(doubted)} in doubt"
                yield Headline(name, estimate.place, f"slope {slope:.3f}", remark, standing)
                standing = Standing.FURTHER
                break


class _Estimate(NamedTuple):
    label: str
    """As `compare` writes it: "ec 3 m main"."""
    source: str
    height: float
    place: str

    @classmethod
    def of(cls, label: str) -> "_Estimate":
        source, height, sensor = re.split(r" (-?\d[\d.]*(?:e[+-]\d+)?) m ", label, maxsplit=1)
        return cls(label, source, float(height), f"{height} m" if sensor == "main" else f"{height} m {sensor}")

    def remoteness(self, other: "_Estimate") -> tuple[float, bool]:
        return abs(other.height - self.height), other.place != self.place


def _sums(result: xr.Dataset) -> Iterator[Headline]:
    """The latest whole year comes first. Without one, that is said, and the latest whole month or day follows."""
    for name in [str(key).removesuffix("_ANNUAL_COVERAGE") for key in result if str(key).endswith("_ANNUAL_COVERAGE")]:
        standing, own = Standing.SUM, result[[key for key in result if str(key).startswith(f"{name}_")]]
        for place, where in cells_of(result[f"{name}_ANNUAL"]):
            cell = own.isel(where)
            if not (coverage := cell[f"{name}_ANNUAL_COVERAGE"]).any():
                continue
            if years := _whole(cell, name, "ANNUAL"):
                for number, year in enumerate(years):
                    yield _sum(year, name, "ANNUAL", place, Standing.FURTHER if number else standing)
            else:
                best = coverage.isel(year=int(np.argmax(coverage.values)))
                remark = f"no sum: {percent(float(best))} of the year has values"
                yield Headline(f"{name} {_label(best, 'year')}", place, "", remark, standing)
                for kind in ("MONTHLY", "DAILY"):
                    if spans := _whole(cell, name, kind):
                        yield _sum(spans[0], name, kind, place, max(standing, Standing.AT_THE_TOP))
                        break
            standing = Standing.FURTHER


def _whole(cell: xr.Dataset, name: str, kind: str) -> list[xr.Dataset]:
    """The spans that have a sum, latest first. Of months and days, only the latest."""
    held = np.flatnonzero(cell[f"{name}_{kind}"].notnull().values)[::-1]
    return [cell.isel({_SPANS[kind]: index}) for index in (held if kind == "ANNUAL" else held[:1])]


def _label(span: xr.Dataset | xr.DataArray, dim: str) -> str:
    return str(np.datetime_as_string(span[dim].values, "D") if dim == "day" else span[dim].item())


def _sum(span: xr.Dataset, name: str, kind: str, place: str, standing: Standing) -> Headline:
    key = f"{name}_{kind}"
    total, filled, doubted = (float(span[key + end]) for end in ("", "_FILLED", "_DOUBTED"))
    remarks = ["sum"]
    units = "g C m-2" if span[key].long_name.endswith("as carbon") else span[key].units
    error, sort = float(span.get(whole_error := f"{key}_TOTAL_UNCERTAINTY", np.nan)), "total"
    if not math.isfinite(error):
        error, sort = float(span[f"{key}_UNCERTAINTY"]), "random"
    elif in_doubt(span, whole_error).any():
        sort = "doubted total"
    value = rounded(total)
    if math.isfinite(error):
        value = _with_error(total, error)
        remarks[0] += f" ± {sort} error"
    if not math.isfinite(filled):
        remarks.append("filled share unknown")
    elif filled:
        remarks.append(f"{percent(filled)} filled")
    if doubted > 0:
        remarks.append(f"{percent(doubted)} in doubt")
    label = f"{name} {_label(span, _SPANS[kind])}"
    return Headline(label, place, f"{value} {units}", "; ".join(remarks), standing)


def _with_error(total: float, error: float) -> str:
    """Both to the error's second digit, so that a small sum or error is not shown as zero."""
    if error <= 0:
        return f"{rounded(total)} ± 0"
    decimals = max(0, 1 - math.floor(math.log10(error)))
    return f"{total:.{decimals}f} ± {error:.{decimals}f}"
