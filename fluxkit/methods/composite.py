"""Mean diurnal courses and profiles, and the sources of canopy layers."""

from itertools import pairwise
from typing import Annotated

import numpy as np
import xarray as xr
from pydantic import AfterValidator, Field

from fluxkit.engine.declaring import Method, Options
from fluxkit.engine.deferring import defer
from fluxkit.engine.fields import Fields
from fluxkit.engine.inputs import Inputs
from fluxkit.engine.outputs import Output, Quantity, labelled
from fluxkit.methods.shared.days import by_day
from fluxkit.methods.shared.grouping import Names, groups
from fluxkit.methods.shared.seasons import SeasonOptions
from fluxkit.methods.shared.statistics import labels
from fluxkit.model import units
from fluxkit.model.quality import is_turbulent_flux

Layers = dict[str, tuple[float, float]]


def _upward(layers: Layers) -> Layers:
    for name, (bottom, top) in layers.items():
        if bottom >= top:
            raise ValueError(f"{name} should run from a lower height to a higher one")
    return layers


class CompositeOptions(SeasonOptions, Options):
    variables: Names
    """What to average."""
    layers: Annotated[Layers, Field(max_length=100), AfterValidator(_upward)] = Field(default_factory=dict)
    """Names with their bottom and top in m, both included. By default the spaces between the fluxes' heights."""

    def account(self) -> str:
        return f"{', '.join(self.variables)} were averaged by local standard time, season and stability."


def composite(inputs: Inputs, options: CompositeOptions) -> xr.Dataset:
    """Diurnal courses and profiles by season, layer and stability.

    For a variable X: X_DIURNAL and X_PROFILE; X_LAYER_DIURNAL and X_LAYER_PROFILE; and, for a flux, X_SOURCE_DIURNAL
    and X_SOURCE_PROFILE. Each has a spread (_SD) and a count (_N).
    """
    inputs.require(dict.fromkeys(options.variables, ""))
    span = inputs.span(*map(inputs.holder, options.variables))
    return defer(_composite, inputs.fields([*options.variables, "ZL"], span), options)


def _composite(fields: Fields, options: CompositeOptions) -> xr.Dataset:
    given = {name: fields.as_given(name) for name in options.variables}
    heights = sorted({z for name, values in given.items() if is_turbulent_flux(name) for z in values["height"].values})
    layers = options.layers or {f"{low:g} to {high:g} m": (low, high) for low, high in pairwise(heights)}
    member = by_day(groups(options, fields), fields).fillna(0)

    outputs: dict[str, Output] = {}
    for name, values in zip(given, xr.align(*given.values(), join="outer"), strict=True):
        is_direction = name.removesuffix("_F") == "WD"
        parts = [np.sin(np.radians(values)), np.cos(np.radians(values))] if is_direction else [values]
        series = {name: parts}
        stands = given[name].copy(data=fields.table(name).measuring(name, fields.local_times))
        stands = (stands & given[name].notnull().any("time")).reindex_like(values, fill_value=False).any("sensor")
        if layers:
            series[f"{name}_LAYER"] = [_layer_means(part, stands, layers) for part in parts]  # type: ignore[arg-type]
        if layers and is_turbulent_flux(name):
            source, bottom, top = _sources(values, stands, layers)
            series[f"{name}_SOURCE"] = [source]
            outputs[f"{name}_SOURCE_BOTTOM"] = Quantity(bottom, "m", f"height of the {name} that enters the layer")
            outputs[f"{name}_SOURCE_TOP"] = Quantity(top, "m", f"height of the {name} that leaves the layer")
        for label, components in series.items():
            folded = [by_day(part, fields) for part in components]  # type: ignore[arg-type]
            for kind, over in (("DIURNAL", ["day"]), ("PROFILE", ["day", "period"])):
                mean, spread, count = (_vector_mean if is_direction else _mean)(folded, member, over)
                key, what, unit = f"{label}_{kind}", label.replace("_LAYER", " in the layer"), values.attrs["units"]
                what = what.replace("_SOURCE", " released by the layer")
                outputs[key] = Quantity(_by_hour(mean), unit, f"mean of {what}")
                outputs[f"{key}_SD"] = Quantity(_by_hour(spread), units.product(unit), f"standard deviation of {what}")
                outputs[f"{key}_N"] = Quantity(_by_hour(count), "1", f"number of periods with {what}")
    return labelled(outputs)


def _layer_means(values: xr.DataArray, stands: xr.DataArray, layers: Layers) -> xr.DataArray:
    """Only of periods with all of the layer's heights, since losing one would shift the mean."""
    by_height = values.mean("sensor")
    means = []
    for bottom, top in layers.values():
        inside = _within(stands, bottom, top)
        means.append(by_height.where(inside, 0).sum("height", skipna=False) / inside.sum("height"))
    return xr.concat(means, labels("layer", list(layers)))


def _sources(flux: xr.DataArray, stands: xr.DataArray, layers: Layers) -> list[xr.DataArray]:
    """The flux at a layer's highest sensor less that at its lowest, and the widest that those two heights were."""
    by_height, height = flux.mean("sensor"), flux["height"]
    rows = []
    for ends in layers.values():
        inside = height.where(_within(stands, *ends))
        bottom, top = (end.where(inside.count("height") > 1) for end in (inside.min("height"), inside.max("height")))
        low, high = (by_height.where(height == end).mean("height") for end in (bottom, top))
        rows.append((high - low, bottom.min("time"), top.max("time")))
    return [xr.concat(column, labels("layer", list(layers))) for column in zip(*rows, strict=True)]


def _within(stands: xr.DataArray, bottom: float, top: float) -> xr.DataArray:
    return stands & (stands["height"] >= bottom) & (stands["height"] <= top)


def _mean(parts: list[xr.DataArray], member: xr.DataArray, over: list[str]) -> tuple[xr.DataArray, ...]:
    (values,) = parts
    centre = values.mean(["day", "period"])
    count, first, second = (
        xr.dot(member, moment.fillna(0), dim=over, optimize=True)
        for moment in (values * 0 + 1, values - centre, (values - centre) ** 2)
    )
    variance = ((second - first**2 / count) / (count - 1)).clip(0).where(count > 1)
    return centre + first / count, variance**0.5, count


def _vector_mean(parts: list[xr.DataArray], member: xr.DataArray, over: list[str]) -> tuple[xr.DataArray, ...]:
    """Of unit vectors, with the circular standard deviation."""
    (east, _, count), (north, *_) = (_mean([part], member, over) for part in parts)
    length = ((east**2 + north**2) ** 0.5).clip(max=1)
    direction = east.copy(data=np.degrees(np.arctan2(east.values, north.values)).round(9) % 360)
    spread = length.copy(data=np.degrees(np.sqrt(-2 * np.log(length.values))))
    return direction.where(length > 1e-9), spread.where(count > 1), count


def _by_hour(values: xr.DataArray) -> xr.DataArray:
    if "period" not in values.dims:
        return values
    return values.rename(period="hour").assign_coords(hour=np.linspace(0, 24, values.sizes["period"], endpoint=False))


METHOD = Method(composite, CompositeOptions)
