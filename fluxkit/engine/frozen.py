"""Telling a sensor that has frozen at one value from weather that stands still."""

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from fluxkit.errors import warn
from fluxkit.model.time.grid import Grid

_ANY = (-np.inf, np.inf)
#: Weather that never stays exactly the same for hours, but beyond these limits: in calm air, in fog and at night.
RESTLESS = {
    **dict.fromkeys(["TA", "T_DEW", "VAPOR_PRESSURE", "NETRAD"], _ANY),
    **{gas + measure: _ANY for gas in ("CO2", "H2O") for measure in ("", "_MIXING_RATIO", "_DENSITY")},
    "WS": (0.3, np.inf),
    "RH": (-np.inf, 95),
    "VPD": (1, np.inf),
    "SW_IN": (20, np.inf),
    "PPFD_IN": (40, np.inf),
}
_SHORTEST_TIME = 3 * 3600.0  # s
_FEWEST_PERIODS = 4
_TIMES_LONGER_IF_COARSE = 2.5
#: Of a stretch's other values. A series that repeats more of them is coarsely logged, and may well stand still.
_MOST_REPEATS = 0.1


def without_frozen(given: xr.DataArray, input_name: str, periods: Grid, span: range) -> xr.DataArray:
    """Each day is judged alone, so that the result is the same however a campaign is split into tasks."""
    if given.name not in RESTLESS:
        return given
    low, high = RESTLESS[str(given.name)]
    values = np.where((given.values > low) & (given.values < high), given.values, np.nan).reshape(len(span), -1)
    day = np.arange(span.start, span.stop) // periods.per_day
    shortest = max(_FEWEST_PERIODS, _SHORTEST_TIME / periods.interval)
    frozen = np.transpose([frozen_runs(series, day, shortest) & ~is_floor(series, day) for series in values.T])
    for cell in np.flatnonzero(frozen.any(axis=0)):
        series = values[:, cell]
        coarse_days = [one for one in np.unique(day[frozen[:, cell]]) if is_coarse(series[day == one])]
        frozen[:, cell] &= ~np.isin(day, coarse_days) | frozen_runs(series, day, _TIMES_LONGER_IF_COARSE * shortest)
    if not frozen.any():
        return given
    warn(f"{given.name} of {input_name} stays exactly the same for hours at times, which are left out; check it")
    return given.copy(data=np.where(frozen.reshape(given.shape), np.nan, given.values))


def is_coarse(series: NDArray[np.float64]) -> bool:
    """Whether its usual change is only a few of its smallest steps, so that it often repeats by chance."""
    changes = np.abs(np.diff(series[np.isfinite(series)]))
    changes = changes[changes > 0]
    if not changes.size:
        return True
    steps = changes / changes.min()
    return bool(np.median(steps) < 10 and np.mean(np.abs(steps - steps.round()) < 0.05) > 0.9)


def is_floor(series: NDArray[np.float64], day: NDArray[np.intp]) -> NDArray[np.bool_]:
    """The value with which a day both begins and ends, as at night in a model's output or under a midnight sun."""
    first, last = series[np.searchsorted(day, day)], series[np.searchsorted(day, day, "right") - 1]
    return (series == first) & (series == last)


def frozen_runs(series: NDArray[np.float64], stretch: NDArray[np.intp], shortest: float) -> NDArray[np.bool_]:
    """Runs of equal values, within stretches whose other values keep changing. Gaps do not interrupt a run.

    A stretch that never changes is taken for a constant that was given on purpose.
    """
    frozen, (rows,) = np.zeros(len(series), bool), np.isfinite(series).nonzero()
    stretch = stretch[rows] - stretch.min()
    repeats = (np.diff(series[rows], prepend=np.nan) == 0) & (np.diff(stretch, prepend=-1) == 0)
    run = np.cumsum(~repeats)
    is_long = np.bincount(run)[run] >= shortest
    is_lively = np.bincount(stretch, repeats & ~is_long) < _MOST_REPEATS * np.bincount(stretch, ~is_long)
    frozen[rows] = is_long & is_lively[stretch]
    return frozen
