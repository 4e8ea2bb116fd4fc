"""Lags by prewhitening (Vitale et al. 2024): a first pass finds each period's, and how sure it is."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from fluxkit.engine.reducing import Samples, Statistics, record_type
from fluxkit.kernels.prewhitening import prewhitened_lag
from fluxkit.methods.eddy_covariance.samples.covariances import LAG_RANGE, LAG_WINDOW, Covariances
from fluxkit.methods.eddy_covariance.timing.sightings import Periods

#: All in s. A lag is sure if its range is under the first, and an unsure one stands within it of the last accepted.
_SURE = 0.5
_BLOCK = 20.0
#: In a narrower window the peaks of noise would crowd together, and pass for a sure lag.
_NARROWEST_SEARCH = 20.0
_SEED = 0
_ROUNDING = 1e-6


@dataclass(frozen=True)
class Prewhitening:
    covariances: Covariances
    """Whose samples it prepares in the same way."""
    gases: tuple[str, ...]

    @property
    def variables(self) -> tuple[str, ...]:
        return self.covariances.variables

    @property
    def dtype(self) -> np.dtype[np.void]:
        return record_type(*(f"{gas}.{kind}" for gas in self.gases for kind in ("lag", LAG_RANGE, *LAG_WINDOW)))

    def __call__(self, samples: Samples, given: Statistics) -> Statistics:
        series, step = self.covariances.prepared(samples, given, {})[1], self.covariances.interval
        partners = [series[name] for name in ("W", "T_SONIC") if name in series]
        found = {f"{gas}.{end}": given[f"{gas}.{end}"] for gas in self.gases for end in LAG_WINDOW}
        for gas in self.gases:
            earliest, latest = given[f"{gas}.earliest"], given[f"{gas}.latest"]
            margin = np.maximum(min(_NARROWEST_SEARCH, self.covariances.bins.period / 5) - (latest - earliest), 0) / 2
            lags = np.full((len(margin), 2), np.nan)
            for row in np.flatnonzero(earliest < latest):
                tried = range(round((earliest - margin)[row] / step), round((latest + margin)[row] / step) + 1)
                beside = [partner[row] for partner in partners]
                lags[row] = prewhitened_lag(series[gas][row], beside, tried, round(_BLOCK / step), _SEED)
            found[f"{gas}.lag"], found[f"{gas}.{LAG_RANGE}"] = step * lags.T
        return found


def accepted_lags(found: Mapping[str, Periods], eras: NDArray[np.int64]) -> dict[str, Periods]:
    """For one gas: its windows, closed on the lag that each period takes, and the reasons for its flag.

    A window stays open for the largest covariance where there is neither a sure lag, an earlier one nor a default.
    """
    lag, (earliest, latest, default) = found["lag"], (found[end] for end in LAG_WINDOW)
    is_inside = (lag >= earliest - _ROUNDING) & (lag <= latest + _ROUNDING)
    is_sure, is_searched = found[LAG_RANGE] < _SURE - _ROUNDING, earliest < latest
    taken, last = np.full(len(lag), np.nan), np.nan
    for row in np.flatnonzero(is_searched):
        if row and (eras[row] != eras[row - 1] or not earliest[row] - _ROUNDING <= last <= latest[row] + _ROUNDING):
            last = np.nan
        if is_inside[row] and (is_sure[row] or abs(lag[row] - last) <= _SURE + _ROUNDING):
            last = lag[row]
        taken[row] = default[row] if np.isnan(last) else last
    return {
        "earliest": np.where(np.isnan(taken), earliest, taken),
        "latest": np.where(np.isnan(taken), latest, taken),
        LAG_RANGE: found[LAG_RANGE],
        "lag_not_significant": (np.isfinite(taken) & ~is_sure).astype(float),
        "lag_at_edge": (is_sure & ~is_inside).astype(float),
    }
