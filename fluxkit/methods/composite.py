"""Mean diurnal courses and profiles, and the sources of canopy layers."""

from dataclasses import replace
from itertools import pairwise
from typing import Annotated, Any

import numpy as np
import xarray as xr
from pydantic import AfterValidator, Field

from fluxkit.engine.declaring import Method, Options
from fluxkit.engine.fields import Fields, on_cell_axes_only
from fluxkit.engine.graph.computation import Computation, over_campaign
from fluxkit.engine.inputs import Inputs
from fluxkit.engine.outputs import Output, Quantity, labelled
from fluxkit.engine.readings import Reading, aligned
from fluxkit.methods.shared.days import by_day
from fluxkit.methods.shared.grouping import Names, groups
from fluxkit.methods.shared.seasons import SeasonOptions
from fluxkit.methods.shared.statistics import labels
from fluxkit.methods.shared.stuck import without_stuck_days
from fluxkit.model import units
from fluxkit.model.origins import Origin
from fluxkit.model.quality import is_turbulent_flux

Layers = dict[str, tuple[float, float]]

_MARKS = {"DOUBTED": "are in doubt", "FILLED": "were filled"}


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


def composite(inputs: Inputs, options: CompositeOptions) -> Computation:
    """Diurnal courses and profiles by season, layer and stability.

    For a variable X: X_DIURNAL and X_PROFILE; X_LAYER_DIURNAL and X_LAYER_PROFILE; and, for a flux, X_SOURCE_DIURNAL
    and X_SOURCE_PROFILE. Each has a spread (_SD), a count (_N) and the share of its values in doubt (_DOUBTED).
    If X may hold filled values, each also has their share (_FILLED).
    """
    inputs.require(dict.fromkeys(options.variables, ""))
    span = inputs.span_of(*options.variables)
    return over_campaign(_composite, inputs.fields([*options.variables, "ZL"], span), options)


def _composite(fields: Fields, options: CompositeOptions) -> xr.Dataset:
    readings = [on_cell_axes_only(fields.reading(name)) for name in dict.fromkeys(options.variables)]
    readings = [without_stuck_days(_without_stand_ins(reading), fields) for reading in readings]
    heights = sorted({z for one in readings if is_turbulent_flux(one.name) for z in one.given["height"].values})
    layers = options.layers or {f"{low:g} to {high:g} m": (low, high) for low, high in pairwise(heights)}
    member = by_day(groups(options, fields), fields).fillna(0)

    outputs: dict[str, Output] = {}
    for reading in aligned(readings):
        name, values = reading.name, reading.labelled(reading.given.values)
        is_direction = name.removesuffix("_F") == "WD"
        parts = [np.sin(np.radians(values)), np.cos(np.radians(values))] if is_direction else [values]
        marks = {"DOUBTED": reading.in_doubt}
        if Origin.FILLED in reading.origins:
            marks["FILLED"] = reading.labelled(reading.origin == Origin.FILLED)
        marks = {mark: (where * 1.0).where(reading.has_value) for mark, where in marks.items()}
        series = {name: parts}
        marked: dict[str, dict[str, Any]] = {name: marks}
        stands = (reading.labelled(reading.stands) & values.notnull().any("time")).any("sensor")
        if layers:
            series[f"{name}_LAYER"] = [_layer_means(part, stands, layers) for part in parts]  # type: ignore[arg-type]
            marked[f"{name}_LAYER"] = {mark: np.sign(_layer_means(x, stands, layers)) for mark, x in marks.items()}
        if layers and is_turbulent_flux(name):
            low, high, bottom, top = _at_ends(values, stands, layers)
            series[f"{name}_SOURCE"] = [high - low]
            marked[f"{name}_SOURCE"] = {m: np.sign(sum(_at_ends(x, stands, layers)[:2])) for m, x in marks.items()}
            outputs[f"{name}_SOURCE_BOTTOM"] = Quantity(bottom, "m", f"height of the {name} that enters the layer")
            outputs[f"{name}_SOURCE_TOP"] = Quantity(top, "m", f"height of the {name} that leaves the layer")
        for label, components in series.items():
            folded = [by_day(part, fields) for part in components]  # type: ignore[arg-type]
            for kind, over in (("DIURNAL", ["day"]), ("PROFILE", ["day", "period"])):
                mean, spread, count = (_vector_mean if is_direction else _mean)(folded, member, over)
                key, what, unit = f"{label}_{kind}", label.replace("_LAYER", " in the layer"), reading.unit
                what = what.replace("_SOURCE", " released by the layer")
                outputs[key] = Quantity(_by_hour(mean), unit, f"mean of {what}")
                outputs[f"{key}_SD"] = Quantity(_by_hour(spread), units.product(unit), f"standard deviation of {what}")
                outputs[f"{key}_N"] = Quantity(_by_hour(count), "1", f"number of periods with {what}")
                for mark, where in marked[label].items():
                    share = _mean([by_day(where, fields)], member, over)[0].round(9).clip(0, 1)
                    outputs[f"{key}_{mark}"] = Quantity(_by_hour(share), "1", f"share of those that {_MARKS[mark]}")
    return labelled(outputs, fields)


def _without_stand_ins(reading: Reading) -> Reading:
    """Where a variable is measured at some heights, what stands in for it at others is no part of its profile."""
    if is_turbulent_flux(reading.name) or not (reading.presence.levels and reading.presence.estimates):
        return reading
    given = reading.given.copy(data=np.where(reading.is_level, reading.given.values, np.nan))
    return replace(reading, given=given, stands=reading.is_level)


def _layer_means(values: xr.DataArray, stands: xr.DataArray, layers: Layers) -> xr.DataArray:
    """Only of periods with all of the layer's heights, since losing one would shift the mean."""
    by_height = values.mean("sensor")
    means = []
    for bottom, top in layers.values():
        inside = _within(stands, bottom, top)
        means.append(by_height.where(inside, 0).sum("height", skipna=False) / inside.sum("height"))
    return xr.concat(means, labels("layer", list(layers)))


def _at_ends(flux: xr.DataArray, stands: xr.DataArray, layers: Layers) -> list[xr.DataArray]:
    """The flux at a layer's lowest sensor and at its highest, and the widest that those two heights were."""
    by_height, height = flux.mean("sensor"), flux["height"]
    rows = []
    for ends in layers.values():
        inside = height.where(_within(stands, *ends))
        bottom, top = (end.where(inside.count("height") > 1) for end in (inside.min("height"), inside.max("height")))
        low, high = (by_height.where(height == end).mean("height") for end in (bottom, top))
        rows.append((low, high, bottom.min("time"), top.max("time")))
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
