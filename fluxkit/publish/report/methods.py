"""The methods text. A step's account is written before any value is known, so here it is held to what happened."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

import fluxkit
from fluxkit.engine.references import REFERENCES
from fluxkit.model.quality import is_turbulent_flux
from fluxkit.publish.report.fallbacks import Fallback, Taken, taken
from fluxkit.publish.report.step import ReportedStep

#: The rest of a sentence. The stops of "et al." and of numbers do not end it.
_REST = r".*?\.(?= [A-Z]|$)"


@dataclass(frozen=True)
class Account:
    step: str
    text: str
    fallbacks: list[Fallback]
    references: list[str]


def opening(steps: Sequence[ReportedStep]) -> str:
    periods = dict.fromkeys(step.result.attrs["interval"] for step in steps)
    words = f"Data were processed with fluxkit {fluxkit.__version__}, in periods of {' and '.join(periods)}."
    if bounds := [step.result["time_bnds"].values for step in steps if "time_bnds" in step.result.coords]:
        start, end = pd.Timestamp(min(map(np.min, bounds))), pd.Timestamp(max(map(np.max, bounds)))
        words += f" The results run from {start:%Y-%m-%d %H:%M} to {end:%Y-%m-%d %H:%M} UTC."
    return words


def account(step: ReportedStep) -> Account:
    if step.variables and not any(step.result[name].count() for name in step.variables):
        return Account(step.summary.name, f"It gave no value of {', '.join(step.variables)}.", [], [])
    happened, text = taken(step.result), step.result.attrs["processing"]
    for claim, truth in _amendments(step, happened):
        text = re.sub(claim, truth, text)
    planned = step.result.attrs["processing"]
    dropped = {full for cited, full in REFERENCES.items() if _cites(planned, cited) and not _cites(text, cited)}
    references = [line for line in step.result.attrs["references"].splitlines() if line not in dropped]
    return Account(step.summary.name, " ".join(text.split()), list(happened.fallbacks.values()), references)


def _cites(text: str, citation: str) -> bool:
    """With or without brackets around the year."""
    return re.sub("[()]", "", citation) in re.sub("[()]", "", text)


def _amendments(step: ReportedStep, happened: Taken) -> Iterator[tuple[str, str]]:
    """A pattern for each claim that did not come true, and what takes its place."""
    match step.method:
        case "eddy_covariance":
            yield from _of_eddy_covariance(step, happened)
        case "ustar_filter" if not step.result["USTAR_THRESHOLD"].count():
            yield f"Night-time NEE was rejected{_REST}", "No u* threshold was found, so no night-time NEE was kept."
        case "surface_renewal":
            if _always(happened, ["no_alpha_for_stability"], step.variables[:1]):
                yield r", stability(?=[, ])", ""
        case "gap_filling":
            classes = [step.result[name] for name in step.result if str(name).endswith("_QC")]
            if classes and not any((one > 0).any() for one in classes):
                yield f"Gaps of up to{_REST}", "No gap was filled."


def _of_eddy_covariance(step: ReportedStep, happened: Taken) -> Iterator[tuple[str, str]]:
    fluxes = [name for name in step.variables if happened.values.get(name)]
    gases = [name for name in fluxes if is_turbulent_flux(name) and name != "H"]

    if _always(happened, ["double_rotated"], fluxes):
        truth = "Too few periods defined a plane, so the wind was turned by double rotation (Wilczak et al. 2001)."
        yield f"The wind was turned by planar fit{_REST}", truth
    elif "double_rotated" not in happened.fallbacks:
        yield ", or by double rotation where too few periods defined a plane", ""

    if _always(happened, ["not_spectrally_corrected"], fluxes):
        yield f"Spectral losses were corrected{_REST}", "Spectral losses were not corrected."
    elif not gases or _always(happened, ["cutoff_not_measured"], gases):
        yield f", with each analyser's cut-off from measured spectra{_REST}", "."
    elif "cutoff_not_measured" not in happened.fallbacks:
        yield ", or from its geometry where too few spectra were clear", ""

    if not gases:
        for claim in ("Lags of", "The lag of", "Fluxes from densities", "Mole fractions were", "Dry mixing ratios"):
            yield claim + _REST, ""
    elif _always(happened, [reason for reason in happened.fallbacks if reason.startswith("lag_")], gases):
        yield f"Lags of{_REST}", "The search for lags found no clear peak of the covariance in any period."

    if "H" not in fluxes:
        yield f"The heat flux (was corrected|is that of){_REST}", ""
    elif _always(happened, ["not_corrected_for_humidity"], ["H"]):
        truth = "The heat flux is that of sonic temperature, with no correction for humidity."
        yield f"The heat flux was corrected for humidity{_REST}", truth

    if not happened.values.get("FETCH_MAX"):
        yield f"Footprints followed{_REST}", ""


def _always(happened: Taken, reasons: list[str], names: list[str]) -> bool:
    """Whether one of these reasons holds for every value of each variable."""
    return bool(names) and all(
        any(happened.count(reason, name) == happened.values.get(name) for reason in reasons) for name in names
    )
