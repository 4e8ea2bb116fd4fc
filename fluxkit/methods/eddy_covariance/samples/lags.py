"""Finding a gas's lag, and testing it against the covariance at distant lags (Wienhold et al. 1995)."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from fluxkit.kernels.moments import lagged_covariance
from fluxkit.methods.eddy_covariance.samples.correlograms import Blocks, Series

Periods = NDArray[np.float64]
Mask = NDArray[np.bool_]

#: In s. Slower changes say nothing of a lag, and at night they bury its peak.
_SLOWEST_EDDY = 60.0
#: How often chance alone may pass for a peak: in the window, and in the wide search, where it would raise a doubt.
_CHANCE_IN_WINDOW, _CHANCE_ANYWHERE = 0.01, 1e-4
_STRONGER = 1.5
_CLEAR_DIFFERENCE = 3.0  # standard deviations of chance


class FoundLag(NamedTuple):
    """Statistics of a gas, by period."""

    lag: Periods
    """In s: the one that the flux takes."""
    lag_at_edge: Mask
    lag_not_significant: Mask
    lag_from_noise: Mask
    """It is not significant, and there was no default to take instead."""
    peak_lag: Periods
    """In s, from the wide search; NaN without a clear peak."""
    stronger_elsewhere: Mask


def find_lags(
    w: Series, gases: Sequence[Series], windows: Sequence[Sequence[Periods]], interval: float
) -> list[FoundLag]:
    """For each gas, given the earliest, the latest and the default lag of its window in seconds."""
    blocks = Blocks.of(w, interval)
    modes = blocks.modes(np.stack([blocks.means(x) for x in (w, *gases)]))
    cycles = np.fft.rfftfreq(blocks.length, blocks.seconds / _SLOWEST_EDDY).astype(np.float32) ** 2
    correlograms = blocks.lagged_products(modes[0] * (cycles / (1 + cycles)), modes[1:])
    search = _Search(w, interval, blocks)
    return [search(gas, by_lag, *window) for gas, by_lag, window in zip(gases, correlograms, windows, strict=True)]


@dataclass(frozen=True)
class _Search:
    w: Series
    interval: float
    blocks: Blocks

    def __call__(self, gas: Series, by_lag: Series, earliest: Periods, latest: Periods, default: Periods) -> FoundLag:
        """The window's peak is taken if it is significant and not on an edge, or else the default."""
        first, last, default = (np.rint(end / self.interval) for end in (earliest, latest, default))
        # Periods outside a limited run have no window.
        first, last = np.nan_to_num(first), np.nan_to_num(last)
        peak, is_searched = self._peak_within(gas, first, last), first < last

        blocks = self.blocks
        chance = _Chance.of(blocks.distant(by_lag))
        least = chance.largest((last - first) / blocks.samples, _CHANCE_IN_WINDOW)
        is_weak = is_searched & ~(np.abs(self._at(by_lag, peak)) > least)
        at_edge = is_searched & ~is_weak & ((peak == first) | (peak == last))
        lag = np.where((is_weak | at_edge) & np.isfinite(default), default, peak)

        farthest = blocks.distant_lags[1]
        wide = np.arange(-farthest, farthest + 1)
        wide_peak = wide[np.abs(by_lag[:, wide]).argmax(axis=1)]
        before, top, after = np.take_along_axis(by_lag, wide_peak[:, np.newaxis] + np.arange(-1, 2), axis=1).T
        is_clear = np.abs(top) > chance.largest(len(wide), _CHANCE_ANYWHERE)
        # A parabola through three blocks places the peak between them, so that a slow drift shows.
        between = np.nan_to_num((before - after) / (2 * (before - 2 * top + after))).clip(-0.5, 0.5)
        peak_lag = np.where(is_clear, np.rint((wide_peak + between) * blocks.samples) * self.interval, np.nan)
        taken = np.sign(top) * self._at(by_lag, lag)
        is_stronger = np.abs(top) > np.maximum(_STRONGER * taken, taken + _CLEAR_DIFFERENCE * chance.size)
        return FoundLag(
            lag * self.interval, at_edge, is_weak, is_weak & np.isnan(default), peak_lag, is_clear & is_stronger
        )

    def _peak_within(self, gas: Series, first: Periods, last: Periods) -> NDArray[np.int64]:
        """The lag of the largest absolute covariance, in samples."""
        lags = np.arange(first.min(), last.max() + 1).astype(np.int64)
        strength = np.nan_to_num(np.abs(lagged_covariance(self.w, gas, lags)))
        strength[~((lags >= first[:, np.newaxis]) & (lags <= last[:, np.newaxis]))] = -1
        return lags[strength.argmax(axis=1)]

    def _at(self, by_lag: Series, samples: Periods | NDArray[np.int64]) -> Periods:
        """At a lag in samples: the larger of the blocks on either side, since a sharp peak may lie between them."""
        place, rows = samples / self.blocks.samples, np.arange(len(by_lag))
        below, above = (by_lag[rows, side(place).astype(int) % by_lag.shape[1]] for side in (np.floor, np.ceil))
        return np.where(np.abs(below) > np.abs(above), below, above)


class _Chance(NamedTuple):
    """How the covariance wanders where no flux drives it."""

    size: Periods
    """Its root mean square."""
    crossings: Periods
    """How often it crosses zero from one block's lag to the next."""

    @classmethod
    def of(cls, distant: Periods) -> "_Chance":
        size, step = (np.sqrt((x**2).mean(axis=(1, 2))) for x in (distant, np.diff(distant)))
        return cls(size, step / size / np.pi)

    def largest(self, lags: Periods | int, probability: float) -> Periods:
        """What it exceeds with at most this probability, somewhere among so many lags (Rice 1945).

        Neighbouring lags are alike, so a search has only as many tries as the covariance has crossings of zero.
        """
        return self.size * np.sqrt(2 * np.log((1 + lags * self.crossings) / probability))
