"""Published formulas of micrometeorology, as plain functions in SI units.

Each formula takes floats, NumPy arrays or xarray DataArrays, lazy or not, and returns the same kind. A resulting
DataArray keeps its coordinates, but not an input's name or attributes, because it is another quantity.

The formulas neither read nor convert units. Give temperatures in K, pressures in Pa, amounts in mol and mole fractions
in mol mol-1, even where fluxkit's methods use degC, kPa or umol. In the help, [1] marks a pure number.

Each formula's help says where it is valid. Outside that range it still returns a number, without a warning, unless the
help says otherwise. Impossible inputs follow the rules of arithmetic: in an array, a division by zero gives infinity
and the root of a negative number gives NaN, whereas Python's floats may raise ZeroDivisionError or give a complex
number.
"""

from fluxkit.physics import (
    air,
    big_leaf,
    boundary_layer,
    canopy,
    concentration,
    conductance,
    constants,
    diffusion,
    ecosystem,
    eddy_fluxes,
    flux_parts,
    footprint,
    leaf_energy,
    open_path,
    planning,
    ramps,
    similarity,
    spectral_losses,
    turbulence,
)

__all__ = [
    "air",
    "big_leaf",
    "boundary_layer",
    "canopy",
    "concentration",
    "conductance",
    "constants",
    "diffusion",
    "ecosystem",
    "eddy_fluxes",
    "flux_parts",
    "footprint",
    "leaf_energy",
    "open_path",
    "planning",
    "ramps",
    "similarity",
    "spectral_losses",
    "turbulence",
]
