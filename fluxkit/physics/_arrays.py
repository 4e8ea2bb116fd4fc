"""The one thing that NumPy's ufuncs lack for formulas that must pass xarray through."""

import numpy as np
import xarray as xr

from fluxkit.physics.constants import Values


def where(condition: Values, then: Values, otherwise: Values = np.nan) -> Values:
    chosen = xr.where(condition, then, otherwise)
    return chosen[()] if isinstance(chosen, np.ndarray) else chosen
