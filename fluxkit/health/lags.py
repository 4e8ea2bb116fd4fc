"""What an eddy-covariance result shows of its analysers' timing."""

from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np
import xarray as xr

from fluxkit.health.traces import HalfHours, Mask, Values, findings_of, median, running_median, spells_of
from fluxkit.model import variables
from fluxkit.model.findings import Finding, Health
from fluxkit.model.grid import Grid
from fluxkit.model.schema import seconds
from fluxkit.model.sensors import Series
from fluxkit.model.site import Site
from fluxkit.store.results import read_result

#: In s. The wind's direction moves an open path's lag by less, and so does the coarseness of the wide search.
_LEAST_CHANGE = 0.7
#: Of the lag, by which a pump's flow may vary.
_LEAST_SHARE = 0.25
_FEWEST_PERIODS = 6
#: In sunshine, with a heat flux over this many W m-2, at least one of these gases has a clear flux.
_STRONG, _SUNNY = ("CO2", "H2O"), 60.0


def lag_health(folder: Path, step: str, series: Sequence[tuple[str, Series]], site: Site) -> Health:
    """`series` are the gases that went into the step whose result is in `folder`, each with its stream."""
    result, findings, seen = read_result(folder), list[Finding](), set()
    grid = Grid.every(seconds(result.attrs["interval"]), site.utc_offset or 0)
    first = grid.slot_at(result["time"].values[0])
    timeline = HalfHours(site, range(first, first + result.sizes["time"]), grid.per_day)
    for stream, (name, cell) in series:
        gas = (variables.gas_measure(name) or [name])[0]
        is_there = cell.height in result["height"].values and cell.sensor in result["sensor"].values
        if f"{gas}_PEAK_LAG" in result and is_there and (gas, cell) not in seen:
            seen.add((gas, cell))
            peak, used = (result[f"{gas}_{key}"].sel(cell._asdict()).values for key in ("PEAK_LAG", "LAG"))
            findings += _of_gas(timeline, stream, Series(name, cell), step, peak, used)
            if gas in _STRONG and "H" in result:
                findings += _without_peaks(timeline, stream, Series(name, cell), result.sel(cell._asdict()), used)
    return Health(tuple(findings))


def _of_gas(
    timeline: HalfHours, stream: str, series: Series, step: str, peak: Values, used: Values
) -> Iterator[Finding]:
    about = timeline, stream, series.cell, (series.variable,)
    is_missed = np.abs(peak - used) > np.maximum(_LEAST_CHANGE, _LEAST_SHARE * np.abs(used))
    is_judged = np.isfinite(peak + used)
    missed = spells_of(is_missed, is_judged, _FEWEST_PERIODS, patience=_FEWEST_PERIODS)

    def of_missed(rows: Mask) -> str:
        found, taken = (median(lags[rows & is_missed]) for lags in (peak, used))
        return f"its covariance with W peaks at a lag of {found:.1f} s, but step {step} takes {taken:.1f} s"

    advice = "widen that step's `lag` to include it, and check the analyser's clock and its pump"
    yield from findings_of(*about, "lag_outside_window", missed, of_missed, advice, "nothing")

    lag = running_median(np.where(is_missed, np.nan, peak), 2 * _FEWEST_PERIODS + 1)
    at_first = float(median(lag[np.isfinite(lag)][: 2 * _FEWEST_PERIODS]))
    # Water clings to a tube, so its lag follows the humidity.
    share = 1.0 if series.variable.startswith("H2O") else _LEAST_SHARE
    change, least = np.abs(lag - at_first), max(_LEAST_CHANGE, share * abs(at_first))
    drifted = spells_of(change > least, change < least / 2, 2 * _FEWEST_PERIODS, patience=2 * _FEWEST_PERIODS)
    if series.variable.startswith("H2O") and abs(at_first) > _LEAST_CHANGE:
        drifted = [spell for spell in drifted if len(spell) > 7 * timeline.per_day]

    def of_drift(rows: Mask) -> str:
        latest = median(lag[rows & np.isfinite(lag)][-_FEWEST_PERIODS:])
        return f"its lag has gone from {at_first:.1f} s to {latest:.1f} s"

    advice = "check the pump, the filter and the analyser's clock, before the lag leaves its window"
    yield from findings_of(*about, "lag_drift", drifted, of_drift, advice, "nothing")


def _without_peaks(
    timeline: HalfHours, stream: str, series: Series, result: xr.Dataset, used: Values
) -> Iterator[Finding]:
    """An analyser that is late by more than any search reaches, or that samples no moving air."""
    peaks = [result[name].notnull().values for gas in _STRONG if (name := f"{gas}_PEAK_LAG") in result]
    has_peak, should_have = np.any(peaks, axis=0), (result["H"].values > _SUNNY) & np.isfinite(used)
    spells = spells_of(should_have & ~has_peak, has_peak, 2 * _FEWEST_PERIODS, patience=2)
    spells = [spell for spell in spells if should_have[spell.rows].sum() >= _FEWEST_PERIODS]
    words = "has no clear covariance with W at any lag, though the heat flux is strong"
    advice = "check the analyser's clock against the sonic's, and its pump and inlet"
    about = timeline, stream, series.cell, (series.variable,)
    return findings_of(*about, "lag_outside_window", spells, lambda _: words, advice, "nothing")
