"""Plots of streams and results. Each takes Matplotlib axes as `ax`, or makes them, and returns them.

Only `profiles`, which has several panels, takes and returns a figure. A plot draws either every height and sensor, up
to eight, or the highest one, as its help says; select from the Dataset to see others. Axes of dates and hours are in
local standard time, while an argument that names a time is in UTC, as the Datasets are.
"""

from fluxkit.plot.budgets import alternatives, filling_errors, partitions
from fluxkit.plot.canopy import dependence, diurnal, wind_rose
from fluxkit.plot.courses import coverage, fingerprint, lags, time_series
from fluxkit.plot.flux_parts import ground_and_plant
from fluxkit.plot.gradients import offsets, phi
from fluxkit.plot.heights import profile, profiles
from fluxkit.plot.inferred import sources
from fluxkit.plot.maps import footprint
from fluxkit.plot.nights import ustar_threshold
from fluxkit.plot.scatter import closure, comparison, light_response
from fluxkit.plot.sums import cumulative
from fluxkit.plot.turbulence import lag_covariance, ramps, spectra

__all__ = [
    "alternatives",
    "closure",
    "comparison",
    "coverage",
    "cumulative",
    "dependence",
    "diurnal",
    "filling_errors",
    "fingerprint",
    "footprint",
    "ground_and_plant",
    "lag_covariance",
    "lags",
    "light_response",
    "offsets",
    "partitions",
    "phi",
    "profile",
    "profiles",
    "ramps",
    "sources",
    "spectra",
    "time_series",
    "ustar_threshold",
    "wind_rose",
]
