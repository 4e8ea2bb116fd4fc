"""Heat flux at the soil's surface, for every method that needs the available energy."""

from typing import Annotated

import numpy as np
import xarray as xr
from pydantic import Field

from fluxkit.errors import warn
from fluxkit.methods.core.fields import Axes, Fields
from fluxkit.methods.core.flags import Flag
from fluxkit.methods.core.inputs import Inputs
from fluxkit.schema import Fraction, Model

SOIL = ("NETRAD", "G", "TS", "SWC")

_MINERAL_SPECIFIC_HEAT = 840.0  # J kg-1 K-1
_WATER_HEAT_CAPACITY = 4.19e6  # J m-3 K-1


class SoilOptions(Model):
    soil_heat_fraction: Fraction | None = None
    """Take the soil heat flux as this share of net radiation, in place of a measured G."""
    soil_heat_capacity: Annotated[float, Field(ge=1e5, le=4.2e6)] | None = None
    """Of the moist soil above the heat flux plates, J m-3 K-1. With TS there, G is corrected for storage."""
    soil_bulk_density: Annotated[float, Field(ge=30, le=2200)] | None = None
    """In kg m-3. With SWC, it gives the heat capacity."""

    def require_available_energy(self, inputs: Inputs) -> None:
        inputs.holder("NETRAD")
        if self.soil_heat_fraction is None:
            inputs.holder("G", remedy="map a heat flux plate's column, or set `soil_heat_fraction`")
        if self.soil_bulk_density and not self.soil_heat_capacity:
            inputs.holder("SWC", remedy="map a soil moisture column, or set `soil_heat_capacity`")


def soil_heat_flux(fields: Fields, axes: Axes, options: SoilOptions) -> tuple[xr.DataArray, Flag]:
    """Downward, at the surface. A plate's height is minus its depth; the shallowest plates are averaged."""
    never = fields.full(axes, False)
    if options.soil_heat_fraction is not None:
        flux = options.soil_heat_fraction * fields.at("NETRAD", axes)
        return flux, Flag({"share_of_net_radiation": ~never, "storage_above_plate_left_out": never})

    ground = xr.Dataset(coords={"height": [0.0], "sensor": [""]})
    plate = fields.at("G", ground).squeeze(["height", "sensor"], drop=True)
    depth = -fields.borrowed.pop("G").squeeze(["height", "sensor"], drop=True).clip(max=0)
    stored = _storage(fields, ground, depth, options)
    left_out = (depth > 0) & stored.isnull()
    if left_out.any():
        warn(
            "G is not corrected for the heat stored above its plate (see G_FLAG); give TS above the plate, and "
            "`soil_heat_capacity` or `soil_bulk_density`"
        )
    flux = fields.full(axes, 0.0) + plate + stored.where(depth > 0).fillna(0)
    return flux, Flag({"share_of_net_radiation": never, "storage_above_plate_left_out": never | left_out})


def _storage(fields: Fields, ground: xr.Dataset, depth: xr.DataArray, options: SoilOptions) -> xr.DataArray:
    if "TS" not in fields or not (options.soil_heat_capacity or options.soil_bulk_density):
        return depth * np.nan
    capacity: float | xr.DataArray = options.soil_heat_capacity or np.nan
    if options.soil_bulk_density and not options.soil_heat_capacity:
        water = fields.at("SWC", ground).squeeze(["height", "sensor"], drop=True)
        del fields.borrowed["SWC"]
        capacity = options.soil_bulk_density * _MINERAL_SPECIFIC_HEAT + water * _WATER_HEAT_CAPACITY
    temperature = fields.get("TS")
    warming = fields.rate_of_change(temperature).where(temperature["height"] >= -depth)
    return capacity * depth * warming.mean(["height", "sensor"])
