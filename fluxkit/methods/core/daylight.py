"""Telling night from day."""

import xarray as xr

from fluxkit.methods.core.fields import Axes, Fields

LIGHT = ("SW_IN", "PPFD_IN")
#: Photosynthetic photons in a joule of sunlight, in mol.
PHOTONS_PER_JOULE = 2.0e-6
NIGHT_RADIATION = 10.0  # W m-2


def sunlight(fields: Fields, axes: Axes) -> xr.DataArray:
    """Global radiation in W m-2, from a quantum sensor where no pyranometer has a value; else NaN."""
    return fields.at_or_nan("SW_IN", axes).fillna(fields.at_or_nan("PPFD_IN", axes) / PHOTONS_PER_JOULE)
