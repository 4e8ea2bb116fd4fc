"""The options of `composite`."""

import math
from typing import Annotated

from pydantic import AfterValidator, Field

from fluxkit.engine.declaring import Options
from fluxkit.methods.shared.grouping import Names
from fluxkit.methods.shared.seasons import SeasonOptions
from fluxkit.methods.shared.statistics import Edges

Layers = dict[str, tuple[float, float]]
Hour = Annotated[float, Field(ge=0, le=24)]

_MOST_CLASSES = 400


def _upward(layers: Layers) -> Layers:
    for name, (bottom, top) in layers.items():
        if bottom >= top:
            raise ValueError(f"{name} should run from a lower height to a higher one")
    return layers


def _not_negative(places: list[float]) -> list[float]:
    if not all(0 <= place < math.inf for place in places):
        raise ValueError("should be numbers from 0 upward")
    return places


def _few_classes(by: dict[str, list[float]]) -> dict[str, list[float]]:
    if (count := math.prod(len(edges) + 1 for edges in by.values())) > _MOST_CLASSES:
        raise ValueError(f"these edges make {count} classes, and {_MOST_CLASSES} is the most; give fewer")
    return by


def _some_time(hours: tuple[float, float]) -> tuple[float, float]:
    if hours[0] == hours[1] or hours == (24, 0):
        raise ValueError("should be two different hours, such as [10, 14], or [22, 4] for the night")
    return hours


Places = Annotated[Edges, AfterValidator(_not_negative)]


class CompositeOptions(SeasonOptions, Options):
    variables: Names
    """The names of the variables to average. A variable may also be by lag, layer or frequency."""
    layers: Annotated[Layers, Field(max_length=100), AfterValidator(_upward)] = Field(default_factory=dict)
    """Named ranges of height, each as `[bottom, top]` with both ends included [m], such as `{trunks: [0, 10], crowns:
    [10, 30]}`. By default they are the spaces between the heights of the fluxes in `variables`."""
    hours: Annotated[tuple[Hour, Hour], AfterValidator(_some_time)] | None = None
    """The hours of local standard time between which periods count, such as `[10, 14]`, or `[22, 4]` for the night. A
    period counts if its middle lies between them. By default the whole day counts."""
    by: Annotated[dict[str, Edges], Field(max_length=2), AfterValidator(_few_classes)] = Field(default_factory=dict)
    """One or two drivers by which the periods are sorted into classes, each with the edges of its classes in its own
    unit, such as `{NETRAD: [0, 200, 400]}`. A class includes its lower edge."""
    relative_heights: Places | None = None
    """Heights as fractions of the canopy's height [1], such as `[0.25, 0.5, 0.75, 1]`, to which each period is
    interpolated. This needs the site's `canopy_height`."""
    leaf_areas: Places | None = None
    """Depths in the canopy, each given as the leaf area index above it [1], such as `[0, 1, 2, 3]`, to which each
    period is interpolated. This needs the site's `foliage`."""
    scale_by_top: bool = False
    """Whether also to give each profile divided by its value at the top of the canopy, or for a temperature, minus that
    value. This needs the site's `canopy_height`."""
    shared_periods: bool = True
    """Whether all the levels of a profile are averaged over the same periods, so that uneven gaps do not look like a
    gradient. Otherwise each level uses all of its own periods."""
    balance_hours: bool = True
    """Whether each time of day has the weight in a profile that it would have without gaps. Otherwise the hours with
    the fewest gaps count the most."""

    def account(self) -> str:
        text = f"{', '.join(self.variables)} were averaged by local standard time, season and stability"
        if self.by:
            text += f", and in classes of {' and '.join(self.by)}"
        if self.hours:
            text += f", from {self.hours[0]:g} to {self.hours[1]:g} h"
        sentences = [f"{text}."]
        if self.shared_periods:
            sentences.append("The levels of a profile were averaged over the periods that they shared.")
        if self.balance_hours:
            sentences.append("Each time of day was weighted as it would have been without gaps.")
        if self.relative_heights or self.leaf_areas:
            sentences.append("Each period was interpolated linearly in height to fixed places in the canopy.")
        if self.scale_by_top:
            sentences.append("Means were scaled by the mean at the canopy top over the same periods.")
        return " ".join([*sentences, "Confidence intervals came from resampling whole days."])
