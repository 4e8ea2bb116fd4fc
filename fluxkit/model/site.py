"""The site: where it is and what grows there."""

import json
from collections.abc import Mapping
from itertools import pairwise
from typing import Annotated, Any, Self

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import NDArray
from pydantic import AfterValidator, Field, model_validator

from fluxkit.model.schema import Model, NonNegative, Positive, UtcOffset
from fluxkit.model.time.dated import Dated, values_at

DISPLACEMENT_PER_CANOPY_HEIGHT = 0.67
ROUGHNESS_PER_CANOPY_HEIGHT = 0.13


class Layer(Model):
    """A layer of foliage. Give exactly one of `leaf_dimension`, `leaf_area` and `needle_diameter`."""

    bottom: NonNegative
    """The height of the layer's bottom above the ground [m]."""
    top: Positive
    """The height of the layer's top above the ground [m]."""
    leaf_area_index: NonNegative
    """The projected area of the leaves in this layer, per area of ground [m2 m-2]."""
    leaf_dimension: Annotated[Positive, Field(le=2)] | None = None
    """The mean width of a leaf along the wind [m]."""
    leaf_area: Annotated[Positive, Field(le=2)] | None = None
    """The mean area of one lobed leaf [m2], in place of `leaf_dimension`. The dimension is then the square root of
    twice this area."""
    needle_diameter: Annotated[Positive, Field(le=0.02)] | None = None
    """The thickness of a needle [m], in place of `leaf_dimension`. Needles are treated as cylinders across the wind."""

    @model_validator(mode="after")
    def _sound(self) -> Self:
        if self.bottom >= self.top:
            raise ValueError("bottom is not below top; swap them")
        sizes = [size for size in (self.leaf_dimension, self.leaf_area, self.needle_diameter) if size is not None]
        if len(sizes) != 1:
            raise ValueError("give either leaf_dimension or leaf_area, or for needles needle_diameter")
        return self


def _stacked(layers: list[Layer]) -> list[Layer]:
    layers = sorted(layers, key=lambda layer: layer.bottom)
    if any(lower.top > upper.bottom for lower, upper in pairwise(layers)):
        raise ValueError("two layers overlap; correct their bottoms and tops")
    return layers


class Site(Model):
    """Where the measurements were made. Whatever you leave out is taken from LI-COR .ghg files, if they give it."""

    name: str | None = None
    """The site's name or code."""
    latitude: Annotated[float, Field(ge=-90, le=90)] | None = None
    """The site's latitude [degree], positive to the north."""
    longitude: Annotated[float, Field(ge=-180, le=360)] | None = None
    """The site's longitude [degree], positive to the east."""
    altitude: Annotated[float, Field(ge=-450, le=7000)] | None = None
    """The height of the ground above sea level [m]. It gives the air pressure where there is no barometer."""
    utc_offset: UtcOffset | None = None
    """How far local standard time is ahead of UTC [h], such as 1 in Berlin and -8 in California. Days start at midnight
    in that time, and loggers' clocks are taken to keep it unless a stream or its files say otherwise."""
    canopy_height: Dated[NonNegative] | None = None
    """The height of the canopy's top above the ground [m]. It may change by date."""
    displacement_height: Dated[NonNegative] | None = None
    """The zero-plane displacement height [m]. By default it is 0.67 of the canopy height. It may change by date."""
    roughness_length: Dated[Positive] | None = None
    """The roughness length for momentum [m]. By default it is 0.13 of the canopy height. It may change by date."""
    foliage: Dated[Annotated[list[Layer], Field(min_length=1), AfterValidator(_stacked)]] | None = None
    """The layers of leaves in the canopy, which must not overlap. The list may change by date."""

    @model_validator(mode="after")
    def _displacement_within_canopy(self) -> Self:
        if self.canopy_height and self.displacement_height:
            dates = np.array([*self.canopy_height, *self.displacement_height], "M8[ns]")
            if (self.displacement_at(dates) > self.canopy_height_at(dates)).any():
                raise ValueError("displacement_height is above canopy_height; lower it, or leave it out")
        return self

    def filled_from(self, found: dict[str, Any]) -> "Site":
        """This site, with what it leaves out taken from `found`."""
        given = self.model_dump(exclude_none=True)
        if self.canopy_height or self.displacement_height:
            # The files' lengths belong with the files' canopy, not with this one.
            lengths = ("canopy_height", "displacement_height", "roughness_length")
            found = {key: value for key, value in found.items() if key not in lengths}
        return Site.model_validate(found | given)

    def canopy_height_at(self, local_times: NDArray[np.datetime64]) -> NDArray[np.float64]:
        """NaN where the site gives none."""
        if not self.canopy_height:
            return np.full(len(local_times), np.nan)
        return values_at(self.canopy_height, local_times)

    def displacement_at(self, local_times: NDArray[np.datetime64]) -> NDArray[np.float64]:
        if self.displacement_height:
            return values_at(self.displacement_height, local_times)
        return DISPLACEMENT_PER_CANOPY_HEIGHT * self.canopy_height_at(local_times)

    def roughness_at(self, local_times: NDArray[np.datetime64]) -> NDArray[np.float64]:
        if self.roughness_length:
            return values_at(self.roughness_length, local_times)
        return ROUGHNESS_PER_CANOPY_HEIGHT * self.canopy_height_at(local_times)


def carried_site(attrs: Mapping[Any, Any]) -> dict[str, Any]:
    """The site's keys in a Dataset's attributes. Someone else's `site` attribute, such as a name, gives none."""
    stored = str(attrs.get("site", ""))
    return json.loads(stored) if stored.startswith("{") else {}


def to_local(times: Any, data: xr.Dataset) -> pd.DatetimeIndex:
    """UTC times in the local standard time of a Dataset's site."""
    return pd.DatetimeIndex(times) + pd.Timedelta(hours=carried_site(data.attrs).get("utc_offset", 0))
