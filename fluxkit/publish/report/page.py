"""One page that needs nothing else. The template escapes all text."""

import base64
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from importlib.resources import files

import jinja2
import numpy as np
import xarray as xr

import fluxkit
from fluxkit.model.flags import reasons_in
from fluxkit.publish.report.figures import figures
from fluxkit.publish.summary import StepSummary, Summary, leading_variables

_QUOTED = ("USTAR_THRESHOLD", "E0", "ALPHA", "ALPHA_BY_STABILITY", "CLOSURE_SLOPE", "CLOSURE_RATIO")


@dataclass(frozen=True)
class ReportedStep:
    summary: StepSummary
    result: xr.Dataset
    fast_streams: Mapping[str, Callable[[], xr.Dataset]]

    def images(self) -> Iterator[tuple[str, str]]:
        for words, image in figures(self.result, self.fast_streams):
            yield words, base64.b64encode(image).decode()

    def quality(self) -> Iterator[tuple[str, ...]]:
        """A row for each leading variable. Shares are of the periods of the cells that have any value or reason."""
        for name in leading_variables(self.result) if "time" in self.result.dims else ():
            values, flag = self.result[name], self.result.get(f"{name}_FLAG")
            reasons = reasons_in(flag) if flag is not None else {}
            in_use = values.notnull().any("time")
            in_use = in_use if in_use.any() else ~in_use
            classes = [self.result.get(name.removesuffix("_F") + end) for end in ("_SSITC_TEST", "_QC", "_METHOD")]
            rated = next((one for one in classes if one is not None and "flag_values" in one.attrs), None)
            kinds = {} if rated is None else {m: rated == n for n, m in enumerate(rated.attrs["flag_meanings"].split())}
            yield (
                name,
                _shares({"": values.notnull()}, in_use) or "0%",
                _shares(kinds, in_use),
                _shares(reasons, in_use),
            )

    def annual_sums(self) -> Iterator[tuple[str, ...]]:
        for name in [str(name) for name in self.result if str(name).endswith("_ANNUAL")]:
            parts = [name + end for end in ("", "_UNCERTAINTY", "_COVERAGE", "_FILLED")]
            table = self.result[parts].to_dataframe(["year", "height", "sensor"])
            for (year, height, sensor), (total, error, share, filled) in table[table[parts[2]] > 0].iterrows():
                amount = f"{total:.1f}" + f" ± {error:.1f}" * bool(np.isfinite(error)) + f" {self.result[name].units}"
                what = f"{self.result[name].long_name}, {height:g} m {sensor}"
                filled = f"{filled:.0%}" if np.isfinite(filled) else "unknown"
                yield (
                    str(year),
                    what,
                    amount if share == 1 else f"incomplete: {min(share, 0.999):.1%} of the year",
                    filled,
                )

    def constants(self) -> Iterator[str]:
        """What a paper would quote."""
        for name in [name for name in _QUOTED if name in self.result]:
            values = self.result[name]
            found = np.unique([float(f"{value:.3g}") for value in np.unique(values) if np.isfinite(value)])
            if found.size:
                span = " to ".join(dict.fromkeys(f"{value:g}" for value in found[[0, -1]]))
                yield f"{name}, the {values.long_name}: {span} {values.units}".removesuffix(" 1")


def _shares(named: Mapping[str, xr.DataArray], in_use: xr.DataArray) -> str:
    shares = {words.replace("_", " "): float(raised.where(in_use).mean()) for words, raised in named.items()}
    return ", ".join(f"{words} {share:.1%}".strip() for words, share in shares.items() if share > 0)


def page(title: str, source: str, summary: Summary, steps: list[ReportedStep]) -> str:
    accounts = dict.fromkeys(step.result.attrs["processing"] for step in steps)
    periods = dict.fromkeys(step.result.attrs["interval"] for step in steps)
    opening = f"Data were processed with fluxkit {fluxkit.__version__}, in periods of {' and '.join(periods)}."
    if bounds := [step.result["time_bnds"].values for step in steps if "time_bnds" in step.result.coords]:
        start, end = np.datetime_as_string([min(map(np.min, bounds)), max(map(np.max, bounds))], "m")
        opening += f" The results run from {start} to {end} UTC."
    references = sorted({line for step in steps for line in step.result.attrs["references"].splitlines()})
    template = files(__package__).joinpath("page.html").read_text("utf-8")
    environment = jinja2.Environment(autoescape=True, trim_blocks=True, undefined=jinja2.StrictUndefined)
    return environment.from_string(template).render(
        title=title,
        source=source,
        summary=summary,
        steps=steps,
        methods=[opening, *accounts],
        references=references,
    )
