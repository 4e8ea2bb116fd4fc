"""Published formulas as plain functions in SI units. Floats, arrays and lazy DataArrays all pass through."""

from fluxkit.physics import (
    air,
    boundary_layer,
    canopy,
    concentration,
    conductance,
    constants,
    diffusion,
    eddy_fluxes,
    ramps,
)

__all__ = [
    "air",
    "boundary_layer",
    "canopy",
    "concentration",
    "conductance",
    "constants",
    "diffusion",
    "eddy_fluxes",
    "ramps",
]
