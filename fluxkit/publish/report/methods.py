"""The methods text. A step's account is written before any value is known, so here it is held to what happened."""

import re
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
import xarray as xr

import fluxkit
from fluxkit.engine.references import REFERENCES
from fluxkit.model.flags import reasons_in
from fluxkit.model.quality import is_turbulent_flux
from fluxkit.publish.report.fallbacks import Fallback, fallbacks
from fluxkit.publish.report.step import ReportedStep

#: The rest of a sentence. The stops of "et al." and of numbers do not end it.
_REST = r".*?\.(?= [A-Z]|$)"
_LAG_SEARCH = f"Lags of{_REST}(?: Where that{_REST})?"
_NO_PEAK = ("lag_peak_at_window_edge", "lag_not_significant", "lag_from_noise")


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
    taken, planned = fallbacks(step), step.result.attrs["processing"]
    text = planned
    for claim, truth in _amendments(step, taken):
        text = re.sub(claim, truth, text)
    dropped = {full for cited, full in REFERENCES.items() if _cites(planned, cited) and not _cites(text, cited)}
    references = [line for line in step.result.attrs["references"].splitlines() if line not in dropped]
    return Account(step.summary.name, " ".join(text.split()), list(taken.values()), references)


def _cites(text: str, citation: str) -> bool:
    """With or without brackets around the year."""
    return re.sub("[()]", "", citation) in re.sub("[()]", "", text)


def _amendments(step: ReportedStep, taken: Collection[str]) -> Iterator[tuple[str, str]]:
    """A pattern for each claim that did not come true, and what takes its place."""
    match step.method:
        case "eddy_covariance":
            yield from _of_eddy_covariance(step, taken)
        case "ustar_filter" if not step.result["USTAR_THRESHOLD"].count():
            yield f"Night-time NEE was rejected{_REST}", "No u* threshold was found, so no night-time NEE was kept."
        case "surface_renewal":
            if "no_alpha_for_stability" in taken and _always(
                step.result, ["no_alpha_for_stability"], step.variables[:1]
            ):
                yield r", stability(?=[, ])", ""
        case "gap_filling":
            classes = [step.result[name] for name in step.result if str(name).endswith("_QC")]
            if classes and not any((one > 0).any() for one in classes):
                yield f"Gaps of up to{_REST}", "No gap was filled."


def _of_eddy_covariance(step: ReportedStep, taken: Collection[str]) -> Iterator[tuple[str, str]]:
    result = step.result
    fluxes = [name for name in step.variables if result[name].count()]
    gases = [name for name in fluxes if is_turbulent_flux(name) and name != "H"]

    if _always(result, ["double_rotated"], fluxes):
        truth = "Too few periods defined a plane, so the wind was turned by double rotation (Wilczak et al. 2001)."
        yield f"The wind was turned by planar fit{_REST}", truth
    elif "double_rotated" not in taken:
        yield ", or by double rotation where too few periods defined a plane", ""

    if _always(result, ["not_spectrally_corrected"], fluxes):
        yield f"Spectral losses were corrected{_REST}", "Spectral losses were not corrected."
    elif not gases or _always(result, ["cutoff_not_measured"], gases):
        yield f", with each analyser's cut-off from measured spectra{_REST}", "."
    elif "cutoff_not_measured" not in taken:
        yield ", or from its geometry where too few spectra were clear", ""

    if not gases:
        yield _LAG_SEARCH, ""
        for claim in ("The lag of", "Fluxes from densities", "Mole fractions were", "Dry mixing ratios"):
            yield claim + _REST, ""
    elif unclear := [name for name in gases if _always(result, _NO_PEAK, [name])]:
        yield "(Lags of .*?) were found", r"\1 were sought"
        yield f"({_LAG_SEARCH})", rf"\1 For {' and '.join(unclear)}, no period had a clear peak."

    if "H" not in fluxes:
        yield f"The heat flux (was corrected|is that of){_REST}", ""
    elif _always(result, ["not_corrected_for_humidity"], ["H"]):
        truth = "The heat flux is that of sonic temperature, with no correction for humidity."
        yield f"The heat flux was corrected for humidity{_REST}", truth

    if "FETCH_MAX" not in result or not result["FETCH_MAX"].count():
        yield f"Footprints followed{_REST}", ""


def _always(result: xr.Dataset, reasons: Collection[str], names: list[str]) -> bool:
    """Whether every value of each variable has one of these reasons."""
    for name in names:
        is_without = result[name].compute().notnull()
        for reason, raised in reasons_in(result[f"{name}_FLAG"].compute()).items():
            if reason in reasons:
                is_without = is_without & ~raised
        if is_without.any():
            return False
    return True
