"""Ramps through the canopy: the sum over layers, and profiles relative to the canopy top."""

import numpy as np
import xarray as xr

from fluxkit.engine.fields import Fields
from fluxkit.engine.outputs import Output, Quantity
from fluxkit.methods.shared.statistics import mean_of


def thickness(standing: xr.DataArray) -> xr.DataArray:
    """On (time, height): each sensor speaks for the air down to the next one that stands, or to the ground."""
    tops = standing["height"].where(standing, 0).transpose(..., "height")
    below = tops.copy(data=np.maximum.accumulate(tops.values, axis=-1)).shift(height=1, fill_value=0)
    return (tops - below).where(standing)


def summed_upward(layers: xr.DataArray, standing: xr.DataArray) -> xr.DataArray:
    """The flux through each height (Eq. 16). A layer without a value leaves none above it."""
    return layers.where(standing, 0).cumsum("height", skipna=False).where(standing)


def at_canopy_top(values: xr.DataArray, standing: xr.DataArray, fields: Fields) -> xr.DataArray:
    """At the level nearest the canopy top; the highest, where the site gives no canopy height."""
    distance = abs(standing["height"] - fields.canopy_height.fillna(1e4)).where(standing, np.inf)
    return values.isel(height=distance.argmin("height")).drop_vars("height")


def relative_profiles(dimensions: dict[str, xr.DataArray], standing: xr.DataArray, fields: Fields) -> dict[str, Output]:
    """As in Figs. 4 to 7 of the chapter."""
    outputs: dict[str, Output] = {"RELATIVE_HEIGHT": (standing["height"] / fields.canopy_height).where(standing)}
    for name, values in dimensions.items():
        profile = mean_of(values, "lag").mean("sensor")
        words = f"{name.lower().replace('_', ' ')} over its value at the level nearest the canopy top"
        outputs[f"{name}_RELATIVE"] = Quantity(profile / at_canopy_top(profile, standing, fields), "1", words)
    return outputs
