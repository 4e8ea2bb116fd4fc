"""From a method's SI arrays to a labelled Dataset."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import xarray as xr

from fluxkit.engine.fields import Fields
from fluxkit.model import units, variables
from fluxkit.model.axes import DIMS
from fluxkit.model.flags import Flag
from fluxkit.model.quality import MEANINGS, MERGED_QUALITY, QUALITY, rating_of
from fluxkit.model.sensors import Cell

_COMPANIONS = ("_FLAG", "_RAW_FLAG", "_SSITC_TEST", "_QC", "_RANDOM_ERROR", "_UNCERTAINTY", "_SAMPLES")


@dataclass(frozen=True)
class Classes:
    """One of several classes, numbered from 0, or NaN. Becomes a CF flag variable."""

    values: Any
    meanings: tuple[str, ...]
    long_name: str


@dataclass(frozen=True)
class Quantity:
    """Values whose unit depends on the method's input, and so is not in the table. They are in that unit."""

    values: xr.DataArray
    units: str
    long_name: str


Output = xr.DataArray | Flag | Classes | Quantity


def labelled(outputs: Mapping[str, Output], fields: Fields | None = None) -> xr.Dataset:
    """In the table's units, with CF attributes, and with the heights from which `fields` borrowed."""
    origins = {f"{name}_SOURCE_HEIGHT": origin for name, origin in (fields.borrowed if fields else {}).items()}
    arrays = {name: _label(name, output) for name, output in {**outputs, **origins}.items()}
    for name, array in arrays.items():
        if companions := [name + suffix for suffix in _COMPANIONS if name + suffix in arrays]:
            array.attrs["ancillary_variables"] = " ".join(companions)
    return xr.Dataset(arrays)


def quality_carried(fields: Fields, name: str, axes: xr.DataArray, to: str) -> dict[str, Output]:
    """The classes of an input's flux, if it has any, as those of an output."""
    if not (rating := rating_of(name, fields.table(name).data)):
        return {}
    suffix = MERGED_QUALITY if rating.endswith(MERGED_QUALITY) else QUALITY
    return {to + suffix: Classes(fields.quality(name, axes), MEANINGS, f"quality class of the {name} that went in")}


def _label(name: str, output: Output) -> xr.DataArray:
    if isinstance(output, Flag):
        masks = 1 << np.arange(len(output.reasons), dtype=np.int32)
        bits: Any = sum(where * mask for where, mask in zip(output.reasons.values(), masks, strict=True))
        array = bits.astype(np.int32)
        long_name = f"why {name.replace('_RAW', '').replace('_FLAG', '')} is missing or in doubt"
        attrs = {"long_name": long_name, "flag_masks": masks, "flag_meanings": " ".join(output.reasons)}
    elif isinstance(output, Classes):
        array, values = output.values.astype(float), np.arange(len(output.meanings), dtype=float)
        attrs = {
            "long_name": output.long_name,
            "flag_values": values,
            "flag_meanings": " ".join(output.meanings),
        }
    elif isinstance(output, Quantity):
        array = output.values.where(np.isfinite(output.values))
        attrs = {**variables.Variable(name, output.units, output.long_name).attrs}
    else:
        variable = variables.lookup(name)
        values = units.to_si(variable.units).inverse(np.asarray(output.values, float))
        array = output.copy(deep=False, data=np.where(np.isfinite(values), values, np.nan))
        attrs = {key: text for key, text in output.attrs.items() if key == "comment"} | variable.attrs
    array = array.reset_coords(drop=True).transpose("day", *DIMS, ..., missing_dims="ignore")
    array.attrs = attrs
    return array


def stack_cells(by_cell: Mapping[Cell, Mapping[str, Any]], like: xr.DataArray) -> dict[str, Output]:
    """Join each cell's arrays over time on the axes of `like`. A flag marks the cells that have none."""

    def stacked(arrays: Mapping[Cell, Any], fill: Any) -> xr.DataArray:
        values = np.full(like.shape, fill)
        for cell, array in arrays.items():
            values[:, heights.index(cell.height), sensors.index(cell.sensor)] = array
        return like.copy(deep=False, data=values)

    heights, sensors = list(like["height"].values), list(like["sensor"].values)
    outputs: dict[str, Output] = {}
    for name in dict.fromkeys(name for cell in by_cell.values() for name in cell):
        held = {cell: arrays[name] for cell, arrays in by_cell.items() if name in arrays}
        first = next(iter(held.values()))
        if isinstance(first, Flag):
            reasons = {
                reason: stacked({cell: flag.reasons.get(reason, False) for cell, flag in held.items()}, False)
                for reason in dict.fromkeys(reason for flag in held.values() for reason in flag.reasons)
            }
            outputs[name] = Flag({"not_measured": stacked(dict.fromkeys(held, False), True), **reasons})
        elif isinstance(first, Classes):
            values = stacked({cell: classes.values for cell, classes in held.items()}, np.nan)
            outputs[name] = Classes(values, first.meanings, first.long_name)
        else:
            outputs[name] = stacked(held, np.nan)
    return outputs
