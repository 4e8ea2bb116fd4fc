"""The wind among the leaves, and the conductance of the real ones."""

from dataclasses import dataclass

import numpy as np
import xarray as xr

from fluxkit.engine.fields import Fields
from fluxkit.engine.outputs import Origins, Output, Quantity
from fluxkit.methods.leaf_conductance.options import LeafConductanceOptions
from fluxkit.methods.shared.statistics import Pairs
from fluxkit.model.flags import Flag
from fluxkit.model.origins import Origin
from fluxkit.model.site import Layer
from fluxkit.model.time.dated import values_at
from fluxkit.physics import boundary_layer, canopy, conductance

#: Of the canopy's height. Above it the wind goes on rising, though no leaf area is left to explain that.
_HIGHEST_LEVEL = 1.15
_CALM = 0.1  # m s-1


def _leaf_dimension(layer: Layer) -> float:
    return layer.leaf_dimension or float(boundary_layer.leaf_dimension(layer.leaf_area))


@dataclass(frozen=True)
class Foliage:
    """On (time, layer), counted from the ground. Dates with fewer layers have NaN for the rest."""

    bottom: xr.DataArray
    top: xr.DataArray
    area: xr.DataArray
    dimension: xr.DataArray

    @classmethod
    def of(cls, fields: Fields) -> "Foliage":
        by_date = fields.site.foliage or {}
        count = max(map(len, by_date.values()))
        rows = {
            date: [(x.bottom, x.top, x.leaf_area_index, _leaf_dimension(x)) for x in layers]
            + [(np.nan,) * 4] * (count - len(layers))
            for date, layers in by_date.items()
        }
        coords = {"time": fields.time.values, "layer": np.arange(1, count + 1, dtype=np.int32)}
        values = np.moveaxis(values_at(rows, fields.local_times), -1, 0)
        return cls(*(xr.DataArray(one, coords, ("time", "layer")) for one in values))

    def share_above(self, height: xr.DataArray) -> xr.DataArray:
        """Of all the leaf area."""
        bottom, top, area = (x.rename(layer="other") for x in (self.bottom, self.top, self.area))
        above = area * ((top - height) / (top - bottom)).clip(0, 1)
        return above.sum("other", min_count=1) / area.sum("other")

    def dimension_at(self, height: xr.DataArray) -> xr.DataArray:
        """NaN where there are no leaves."""
        within = (height >= self.bottom) & (height <= self.top) & (self.area > 0)
        return self.dimension.where(within).mean("layer")


@dataclass(frozen=True)
class WindProfile:
    top: xr.DataArray
    extinction: xr.DataArray
    r2: xr.DataArray | None = None
    levels: xr.DataArray | None = None

    @classmethod
    def fitted(cls, wind: xr.DataArray, foliage: Foliage, extinction: float | None) -> "WindProfile":
        """A straight line through the logarithms, for each period."""
        share = foliage.share_above(wind["height"]).broadcast_like(wind)
        is_among_leaves = wind["height"] <= _HIGHEST_LEVEL * foliage.top.max("layer")
        pairs = Pairs(share, np.log(wind.where((wind > 0) & is_among_leaves)), dim=("height", "sensor"))  # type: ignore[arg-type]
        spread, covariance, _ = pairs.moments
        slope = (covariance / spread).where(spread > 1e-4) if extinction is None else xr.full_like(spread, -extinction)
        return cls(xr.ufuncs.exp(pairs.intercept(slope)), -slope, pairs.r2 if extinction is None else None, pairs.count)

    def at(self, height: xr.DataArray, foliage: Foliage) -> xr.DataArray:
        return canopy.wind_within(self.top, self.extinction, foliage.share_above(height))


def foliage_outputs(
    profile: WindProfile,
    foliage: Foliage,
    heights: xr.DataArray,
    air: tuple[xr.DataArray, xr.DataArray],
    options: LeafConductanceOptions,
) -> dict[str, Output]:
    """`air` is the canopy's temperature and pressure by period."""
    shape = {"factor": options.shape_factor, "exponent": options.exponent}
    wind, dimension = profile.at(heights, foliage), foliage.dimension_at(heights)
    at_heights = boundary_layer.plate(wind, dimension, *air, **shape)
    by_layer = boundary_layer.plate(
        profile.at((foliage.bottom + foliage.top) / 2, foliage), foliage.dimension, *air, **shape
    )
    total = (by_layer * foliage.area).sum("layer", min_count=1)
    flag = Flag(
        {
            "no_wind_profile": wind.isnull(),
            "no_leaves": dimension.isnull(),
            "no_air_temperature_or_pressure": (air[0] + air[1]).isnull(),
            "wind_rises_with_depth": profile.extinction < 0,
            "free_convection_matters": wind < _CALM,
            "beyond_laminar_range": boundary_layer.reynolds(wind, dimension, *air) > boundary_layer.LAMINAR_LIMIT,
        }
    )
    outputs: dict[str, Output] = {"GB_FOLIAGE": at_heights, "GB_FOLIAGE_FLAG": flag}
    outputs |= dict.fromkeys(["GB_FOLIAGE_ORIGIN", "WS_FOLIAGE_ORIGIN"], Origins.always(Origin.MODELLED))
    for name, heat in {"GB_FOLIAGE": at_heights, "GB_LAYER": by_layer, "GB_CANOPY": total}.items():
        outputs |= {name: heat, **for_gases(name, heat, air)}
    outputs |= {
        "GB_MEAN": total / foliage.area.sum("layer"),
        "WS_FOLIAGE": wind,
        "WS_CANOPY_TOP": profile.top,
        "WIND_EXTINCTION": profile.extinction,
        "LAYER_BOTTOM": foliage.bottom,
        "LAYER_TOP": foliage.top,
        "LAYER_LAI": foliage.area,
    }
    quality = {"WIND_FIT_R2": profile.r2, "WIND_FIT_N": profile.levels}
    return outputs | {name: values for name, values in quality.items() if values is not None}


def for_gases(name: str, heat: xr.DataArray, air: tuple[xr.DataArray, xr.DataArray]) -> dict[str, Output]:
    basis = "per ground area" if name == "GB_CANOPY" else "both sides per projected leaf area"
    outputs: dict[str, Output] = {}
    for gas, values in (
        ("H2O", conductance.convert(heat, "heat", "vapor")),
        ("CO2", conductance.convert(heat, "heat", "co2")),
    ):
        words = f"{name} for {gas}, {basis}"
        outputs[f"{name}_{gas}"] = Quantity(values, "m s-1", words)
        outputs[f"{name}_{gas}_MOLAR"] = Quantity(conductance.to_molar(values, *air), "mol m-2 s-1", words)
    return outputs
