"""Plots of streams and results. Each takes matplotlib axes as `ax`, or makes them, and returns them.

Every height and sensor is drawn, up to eight; select from the Dataset for others. Times are local standard time.
"""

from fluxkit.plot.canopy import diurnal, profile, wind_rose
from fluxkit.plot.courses import coverage, fingerprint, time_series
from fluxkit.plot.scatter import closure, comparison, light_response
from fluxkit.plot.turbulence import lag_covariance, ramps, spectra

__all__ = [
    "closure",
    "comparison",
    "coverage",
    "diurnal",
    "fingerprint",
    "lag_covariance",
    "light_response",
    "profile",
    "ramps",
    "spectra",
    "time_series",
    "wind_rose",
]
