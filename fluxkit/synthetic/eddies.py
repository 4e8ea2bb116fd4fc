"""Fluctuations about the mean: coloured noise and ramps that carry exactly the stated fluxes.

Spectral shapes are those of Kaimal et al. 1972; standard deviations follow Kaimal and Finnigan 1994.
"""

import numpy as np
from scipy import fft

from fluxkit.synthetic.conditions import Conditions

#: c in H = -c rho cp (S3/r)^(1/3) u*^(2/3) z / l^(2/3) (Chen et al. 1997), with l the effective height.
RAMP_COEFFICIENT = 0.4
_RAMP_SHARE_OF_W = 0.2  # of the variance
_LARGEST_RAMP_SHARE_OF_SCALAR = 0.5
_SMALLEST_NOISE_SHARE = 0.15


class Eddies:
    """One period's vertical wind `w`, and series that go with it. Every series has a mean of zero."""

    def __init__(self, conditions: Conditions, samples: int, interval: float, rng: np.random.Generator) -> None:
        self._conditions, self._samples, self._rng = conditions, samples, rng
        stability = conditions.stability
        # Stable air moves every spectral peak to smaller eddies.
        eddy_size = conditions.effective_height / (1 + 3.7 * np.clip(stability, 0, 2))
        scaled = (fft.rfftfreq(samples, interval) * eddy_size / conditions.wind_speed).astype(np.float32)
        self._scaled_frequency = scaled
        self._scalar_amplitude = (1 + 24 * scaled) ** (-5 / 6)
        self._scalar_sigma_ratio = 2 * (1 + 9.5 * max(-stability, 0)) ** (-1 / 3)
        self._wind_sigma_growth = (1 - 3 * stability) ** (1 / 3) if stability < 0 else 1.0

        w_spectrum = 1 / (1 + 5.3 * scaled ** (5 / 3))
        w_modes = self._random_modes() * np.sqrt(w_spectrum)
        # Whatever is proportional to this filtered w has Kaimal's cospectrum with w, falling as -7/3.
        self._carrier = self._series(w_modes * (1 + 9.6 * scaled) ** (-7 / 3) / w_spectrum)

        self._ramps = _ramps(samples, self._ramp_duration() / interval, rng)
        # Air rises as a ramp builds, but the wind has no front as sharp as a scalar's.
        updraughts = self._series(fft.rfft(self._ramps) * (1 + 3 * scaled) ** (-2 / 3))
        w = _blend(updraughts, self._series(w_modes), _RAMP_SHARE_OF_W)
        self.w = w * (1.25 * self._wind_sigma_growth * conditions.ustar / w.std())
        self._shared_noise = self._noise(self._scalar_amplitude)

    def horizontal_wind(self) -> tuple[np.ndarray, np.ndarray]:
        """Along-wind and cross-wind fluctuations, m s-1. All of the stress is along the wind."""
        ustar = self._conditions.ustar
        scale = ustar * self._wind_sigma_growth
        u_noise = self._noise((1 + 33 * self._scaled_frequency) ** (-5 / 6))
        v_noise = self._noise((1 + 9.5 * self._scaled_frequency) ** (-5 / 6))
        return self._carrying(-(ustar**2), 2.4 * scale, u_noise), 1.9 * scale * v_noise

    def scalar(self, covariance: float, background: float) -> np.ndarray:
        """A scalar with this covariance with w. `background` is its standard deviation at zero flux."""
        scale = covariance / self._conditions.ustar
        sigma = np.hypot(self._scalar_sigma_ratio * scale, background)
        # The same eddies move every scalar, so scalars correlate as their fluxes' signs say.
        shared = np.copysign(1, covariance) * self._shared_noise
        noise = _blend(shared, self._noise(self._scalar_amplitude), 0.7)
        return self._carrying(covariance, sigma, noise, ramp_amplitude=scale * self._ramp_amplitude_ratio())

    def _ramp_amplitude_ratio(self) -> float:
        """Ramp amplitude over the scalar's flux scale, for one ramp per shear time l/u*."""
        site = self._conditions
        by_shear = site.effective_height / (RAMP_COEFFICIENT * site.height)
        # A ramp of amplitude a has a variance of a^2 / 12.
        return min(by_shear, self._scalar_sigma_ratio * np.sqrt(12 * _LARGEST_RAMP_SHARE_OF_SCALAR))

    def _ramp_duration(self) -> float:
        """Seconds per ramp at which S3/r = -amplitude^3 / duration satisfies Chen's relation."""
        site = self._conditions
        renewal_depth = RAMP_COEFFICIENT * self._ramp_amplitude_ratio() * site.height
        return renewal_depth**3 / (site.effective_height**2 * site.ustar)

    def _carrying(self, covariance: float, sigma: float, noise: np.ndarray, ramp_amplitude: float = 0.0) -> np.ndarray:
        """Ramps, then the carrier for the rest of the covariance, then noise for the rest of the variance."""
        series = ramp_amplitude * self._ramps
        series += self._carrier * (covariance - self._with_w(series)) / self._with_w(self._carrier)
        return series + noise * np.sqrt(max(sigma**2 - series.var(), _SMALLEST_NOISE_SHARE * sigma**2))

    def _noise(self, amplitude: np.ndarray) -> np.ndarray:
        """Coloured noise of unit variance that carries no flux, not even by chance."""
        noise = self._series(self._random_modes() * amplitude)
        noise -= self._carrier * (self._with_w(noise) / self._with_w(self._carrier))
        return noise / noise.std()

    def _with_w(self, series: np.ndarray) -> float:
        return float(np.mean(series * self.w))

    def _random_modes(self) -> np.ndarray:
        return self._rng.standard_normal(2 * self._scaled_frequency.size, np.float32).view(np.complex64)

    def _series(self, modes: np.ndarray) -> np.ndarray:
        series = fft.irfft(modes, self._samples).astype(np.float64)
        series -= series.mean()
        return series / series.std()


def _ramps(samples: int, duration: float, rng: np.random.Generator) -> np.ndarray:
    """Gradual rises by 1, each ending in a sudden fall, of uneven lengths that average `duration` samples."""
    lengths = rng.gamma(3, size=max(round(samples / duration), 1))
    ends = np.concatenate([[0], np.cumsum(lengths)]) * samples / lengths.sum()
    progress = np.interp(np.arange(samples), ends, np.arange(ends.size))
    ramps = progress - np.floor(progress)
    return ramps - ramps.mean()


def _blend(first: np.ndarray, second: np.ndarray, share_of_first: float) -> np.ndarray:
    """Mix two independent series of unit variance into another."""
    return np.sqrt(share_of_first) * first + np.sqrt(1 - share_of_first) * second
