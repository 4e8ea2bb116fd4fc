"""Conductances in m s-1, resistances in s m-1, and their networks (Jones 1992, Eqs. 3.20 to 3.30, Fig. 3.2)."""

from typing import Literal

import numpy as np
import xarray as xr

from fluxkit.physics import air
from fluxkit.physics._arrays import formula
from fluxkit.physics.constants import Values
from fluxkit.physics.diffusion import Entity, diffusivity

_DIFFUSIVITY_EXPONENT = {"still": 1.0, "laminar": 2 / 3, "turbulent": 0.0}


@formula
def of_still_air(diffusivity: Values, thickness: Values) -> Values:
    """Of a layer `thickness` m deep (Eq. 3.21)."""
    return diffusivity / thickness


@formula
def flux(conductance: Values, concentration_difference: Values) -> Values:
    """Down a difference in any amount per m3 (Eq. 3.28). For heat, that is rho cp times the temperature's."""
    return conductance * concentration_difference


@formula
def in_series(*conductances: Values) -> Values:
    """One after another."""
    return 1 / sum(1 / conductance for conductance in conductances)


@formula
def in_parallel(*conductances: Values) -> Values:
    """Side by side."""
    return sum(conductances)


@formula
def delta_to_wye(ab: Values, bc: Values, ca: Values) -> tuple[Values, Values, Values]:
    """The resistances from a centre to nodes a, b and c that act as this triangle of resistances does."""
    total = ab + bc + ca
    return ab * ca / total, ab * bc / total, bc * ca / total


@formula
def wye_to_delta(a: Values, b: Values, c: Values) -> tuple[Values, Values, Values]:
    """The resistances ab, bc and ca of the triangle that acts as this star of resistances does."""
    products = a * b + b * c + c * a
    return products / c, products / a, products / b


@formula
def to_molar(conductance: Values, temperature: Values, pressure: Values) -> Values:
    """In mol m-2 s-1 (Eq. 3.23)."""
    return conductance * air.molar_density(temperature, pressure)


@formula
def from_molar(molar_conductance: Values, temperature: Values, pressure: Values) -> Values:
    """In m s-1, from mol m-2 s-1."""
    return molar_conductance / air.molar_density(temperature, pressure)


@formula
def convert(
    conductance: Values, source: Entity, target: Entity, layer: Literal["still", "laminar", "turbulent"] = "laminar"
) -> Values:
    """From the conductance of a layer for one entity to that for another (Table 3.2)."""
    return conductance * (diffusivity(target) / diffusivity(source)) ** _DIFFUSIVITY_EXPONENT[layer]


@formula
def resistance_of_profile(transfer_coefficient: Values, height: Values = None) -> Values:
    """The integral of 1 / K by trapezoids (Eq. 3.30): along a DataArray's `height`, or an array's last axis."""
    if isinstance(transfer_coefficient, xr.DataArray):
        return (1 / transfer_coefficient).sortby("height").integrate("height")
    if height is None:
        raise TypeError("give the `height` of each value, or a DataArray on `height`")
    inverse, height = np.broadcast_arrays(1 / np.asarray(transfer_coefficient), height)
    upward = height.argsort()
    return np.trapezoid(np.take_along_axis(inverse, upward, -1), np.take_along_axis(height, upward, -1))
