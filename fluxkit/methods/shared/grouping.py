"""Periods by season and stability, and the options that name variables."""

from typing import Annotated

import xarray as xr
from pydantic import BeforeValidator, Field

from fluxkit.engine.fields import Fields
from fluxkit.methods.shared.seasons import SeasonOptions, in_season
from fluxkit.methods.shared.statistics import labels, stability_classes
from fluxkit.model.schema import listed

Names = Annotated[list[str], BeforeValidator(listed, list[str] | str), Field(min_length=1, max_length=200)]


def groups(options: SeasonOptions, fields: Fields) -> xr.DataArray:
    """On (time, season, stability), each of which starts with "all".

    Stability is that at the highest sonic with a value above the canopy, so that every height of a profile sees
    the same periods.
    """
    always = xr.ones_like(fields.time, bool).drop_attrs()
    seasons, stabilities = ([always.expand_dims({dim: labels(dim, ["all"]).values})] for dim in ("season", "stability"))
    if options.knows_seasons(fields.site):
        seasons.append(in_season(options.seasons, fields))
    if "ZL" in fields:
        stability = fields.aside().get("ZL").mean("sensor")
        height = stability["height"].where(stability.notnull())
        top = height.where(~(height < fields.canopy_height) | (height == height.max())).max("height")
        stabilities.append(stability_classes(stability.where(stability["height"] == top).mean("height")))
    return (xr.concat(seasons, "season") & xr.concat(stabilities, "stability")).transpose("time", ...)
