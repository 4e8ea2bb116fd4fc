"""One best series from several methods."""

import re
from typing import Annotated

import xarray as xr
from pydantic import Field

from fluxkit.engine.declaring import Method, Options
from fluxkit.engine.deferring import defer
from fluxkit.engine.fields import Fields
from fluxkit.engine.inputs import Inputs
from fluxkit.engine.outputs import Classes, Output, labelled
from fluxkit.errors import RecipeError, warn
from fluxkit.methods.shared.grouping import Names
from fluxkit.model import variables
from fluxkit.model.quality import MEANINGS, MERGED_QUALITY, rating_of

_SAME_HEIGHT = 0.1  # as a share of the height


class MergeOptions(Options):
    variables: Names = Field(default=["H"])
    """What to merge. The inputs are in order of preference, and the first gives the heights and sensors."""
    good_quality: Annotated[int, Field(ge=0, le=2)] = 1
    """A value of a worse quality class is used only where no later input has a good one."""

    def account(self) -> str:
        return (
            f"{', '.join(self.variables)} came, in each period, from the most preferred method with a quality class of "
            f"{self.good_quality} or better, or without classes; failing that, from the one with the best class."
        )


def merge(inputs: Inputs, options: MergeOptions) -> xr.Dataset:
    """One series from several methods, in order of preference and quality. X_METHOD tells where each value is from."""
    inputs.require(dict.fromkeys(options.variables, ""))
    for name in options.variables:
        if not variables.find(name):
            raise RecipeError(f"{name} is not a variable that fluxkit knows; rename it", ("variables",))
    names = [name + suffix for name in options.variables for suffix in ("", "_RANDOM_ERROR")]
    holders = [source for source in inputs.sources if any(name in source for name in options.variables)]
    return defer(_merge, inputs.fields([], inputs.span(*holders), everywhere=names), options)


def _merge(fields: Fields, options: MergeOptions) -> xr.Dataset:
    axes = fields.get(options.variables[0])
    outputs: dict[str, Output] = {}
    for name in options.variables:
        sources = [table.name for table in fields.tables if name in table.data]
        offers = [_offer(fields, name, source, axes).assign(method=number) for number, source in enumerate(sources)]
        best = xr.Dataset({key: fields.full(axes) for key in offers[0]})
        for worst in range(options.good_quality, 3):
            for offer in offers:
                taken = best["value"].isnull() & offer["value"].notnull() & ~(offer["quality"] > worst)
                best = best.where(~taken, offer)
        meanings = tuple(re.sub(r"[^A-Za-z0-9_]", "_", source) for source in sources)
        outputs |= {
            name: best["value"],
            f"{name}_METHOD": Classes(best["method"], meanings, f"input from which {name} came"),
            f"{name}_SOURCE_HEIGHT": best["origin"],
            f"{name}_RANDOM_ERROR": best["error"],
        }
        if any(rating_of(name, table.data) for table in fields.tables):
            words = f"quality class of {name}, if its method has any"
            outputs[name + MERGED_QUALITY] = Classes(best["quality"], MEANINGS, words)
    return labelled(outputs)


def _offer(fields: Fields, name: str, source: str, axes: xr.DataArray) -> xr.Dataset:
    """What one input has for each cell. A flux is the same at two heights only above the canopy."""
    value = fields.at(name, axes, source)
    origin, height = fields.borrowed[name].drop_attrs(), axes["height"]
    is_above = (origin > fields.canopy_height) & (height > fields.canopy_height)
    usable = value.where(is_above | (abs(origin - height) <= _SAME_HEIGHT * height))
    if value.count() and not usable.count():
        warn(f"{name} of {source} is from other heights, and was not used; above a canopy, set `canopy_height`")

    has_error = f"{name}_RANDOM_ERROR" in fields.table(name, source).data
    error = fields.at(f"{name}_RANDOM_ERROR", axes, source) if has_error else fields.full(axes)
    return xr.Dataset(
        {"value": usable, "origin": origin, "quality": fields.quality(name, axes, source), "error": error}
    )


METHOD = Method(merge, MergeOptions)
