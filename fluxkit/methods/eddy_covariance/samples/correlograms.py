"""A series' covariance with the vertical wind at every lag, from Fourier transforms of short block means."""

from dataclasses import dataclass
from math import ceil, log2

import numpy as np
from numpy.typing import NDArray
from scipy import fft

from fluxkit.kernels.moments import count_and_mean
from fluxkit.kernels.series import block_means

Series = NDArray[np.float32]
Modes = NDArray[np.complex64]

#: Errors and chance covariances come from the larger eddies, so means over this many seconds give them at a fraction
#: of the work.
_BLOCK = 0.25
_LONGEST_EDDY = 20.0  # s; Finkelstein and Sims's 200 samples at 10 Hz
#: In s. No eddy ties a scalar to the wind this far apart, so the covariance there is chance.
_DISTANT = (120.0, 360.0)


def in_blocks(x: Series, length: int) -> Series:
    length = max(length, 1)
    return x[:, : x.shape[1] // length * length].reshape(len(x), -1, length)


@dataclass(frozen=True)
class Blocks:
    """How a period is cut into blocks. Lags count blocks, and negative ones index a correlogram from its end."""

    samples: int
    """In a block."""
    seconds: float
    count: int

    @classmethod
    def of(cls, series: Series, interval: float) -> "Blocks":
        samples = max(1, int(_BLOCK / interval + 1e-9))
        return cls(samples, samples * interval, series.shape[1] // samples)

    @property
    def eddy_reach(self) -> int:
        return min(round(_LONGEST_EDDY / self.seconds), self.count // 10)

    @property
    def distant_lags(self) -> tuple[int, int]:
        """The nearest and the farthest, which a short period brings closer."""
        nearest, farthest = (round(lag / self.seconds) for lag in _DISTANT)
        return max(1, min(nearest, self.count // 4)), min(farthest, self.count // 2)

    @property
    def length(self) -> int:
        """Of the transforms: even, with small factors only, and padded so that no eddy meets across the ends."""
        least = self.count + self.eddy_reach
        return min(odd * 2 ** max(1, ceil(log2(least / odd))) for odd in (1, 3, 5, 9, 15))

    def means(self, x: Series) -> Series:
        return block_means(in_blocks(x, self.samples))

    def modes(self, means: Series) -> Modes:
        """Of the deviations from the period's mean, with zero for a gap. Stacked series are transformed quicker."""
        deviations = means - count_and_mean(means)[1][..., np.newaxis].astype(np.float32)
        deviations[np.isnan(deviations)] = 0
        return fft.rfft(deviations, self.length)

    def lagged_products(self, w: Modes, x: Modes) -> Series:
        """The sum of w[i] x[i + lag] at every lag."""
        return fft.irfft(w.conj() * x, self.length)

    def distant(self, by_lag: Series) -> NDArray[np.float64]:
        """On (..., side, lag), scaled to scatter as much as a near lag's sum, which has more pairs."""
        nearest, farthest = self.distant_lags
        sides = by_lag[..., nearest : farthest + 1], by_lag[..., -nearest : -farthest - 1 : -1]
        # Beyond the padding, the period's end pairs with its start.
        pairs = self.count - np.minimum(np.arange(nearest, farthest + 1), self.length - self.count)
        return np.stack(sides, axis=-2) * np.sqrt(self.count / pairs)
