"""Statistics of paired series, for every class at once."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property, partial
from itertools import pairwise
from typing import Annotated, Any

import numpy as np
import xarray as xr
from pydantic import AfterValidator, Field

from fluxkit.engine.outputs import Quantity
from fluxkit.methods.shared.wild import find_wild
from fluxkit.physics.similarity import NEAR_NEUTRAL

Edges = Annotated[list[float], Field(min_length=1, max_length=100), AfterValidator(lambda edges: sorted(set(edges)))]

#: Two fluxes differ by more as they grow, so a pair within this share of the line is never wild.
LEEWAY = 0.5


@dataclass(frozen=True)
class Pairs:
    """Two series along `dim`, where both have a value and `member` holds. It may add dimensions of classes."""

    x: xr.DataArray
    y: xr.DataArray
    member: xr.DataArray | bool = True
    dim: str | tuple[str, ...] = "time"

    @cached_property
    def used(self) -> xr.DataArray:
        return self.x.notnull() & self.y.notnull() & self.member

    @cached_property
    def count(self) -> xr.DataArray:
        return self.used.sum(self.dim)

    def counted(self) -> Quantity:
        return Quantity(self.count, "1", "number of periods used")

    def without(self, wild: xr.DataArray) -> "Pairs":
        return replace(self, member=self.used & ~wild)

    def wild(self, leeway: float = LEEWAY, through_origin: bool = False) -> xr.DataArray:
        """The few pairs in each class that lie far from the line of the others."""
        find = partial(find_wild, leeway=leeway, through_origin=through_origin)
        return self.along_time(find, self.y, self.x)

    def along_time(self, find: Callable[..., Any], *series: xr.DataArray) -> xr.DataArray:
        """A mask that `find` makes of each class's own periods."""
        own = [values.where(self.used) for values in series]
        return xr.apply_ufunc(
            find,
            *own,
            input_core_dims=[["time"]] * len(own),
            output_core_dims=[["time"]],
            vectorize=True,
            output_dtypes=[bool],
        )

    def doubted(self, in_doubt: xr.DataArray) -> Quantity:
        return Quantity(self.mean(in_doubt.astype(float)), "1", "share of the periods used that are in doubt")

    def mean(self, values: xr.DataArray) -> xr.DataArray:
        return values.where(self.used, 0).sum(self.dim, skipna=False) / self.count

    def covariance(self, one: xr.DataArray, other: xr.DataArray) -> xr.DataArray:
        return self.mean((one - self.mean(one)) * (other - self.mean(other)))

    @cached_property
    def moments(self) -> tuple[xr.DataArray, xr.DataArray, xr.DataArray]:
        """The variance of x, the covariance, and the variance of y."""
        return self.covariance(self.x, self.x), self.covariance(self.x, self.y), self.covariance(self.y, self.y)

    @property
    def r2(self) -> xr.DataArray:
        xx, xy, yy = self.moments
        return (xy**2 / (xx * yy)).where(self.count > 2)

    @property
    def rmse(self) -> xr.DataArray:
        return self.mean((self.y - self.x) ** 2) ** 0.5

    @property
    def slope(self) -> xr.DataArray:
        """Of y on x, by ordinary least squares."""
        return (self.moments[1] / self.moments[0]).where(self.count > 2)

    def deming_slope(self, error_ratio: float) -> xr.DataArray:
        """With errors in both. `error_ratio` is the variance of y's errors over that of x's."""
        xx, xy, yy = self.moments
        excess = yy - error_ratio * xx
        return ((excess + np.sqrt(excess**2 + 4 * error_ratio * xy**2)) / (2 * xy)).where(self.count > 2)

    def intercept(self, slope: xr.DataArray) -> xr.DataArray:
        return self.mean(self.y) - slope * self.mean(self.x)


def left_out(wild: xr.DataArray) -> Quantity:
    return Quantity(wild.sum("time"), "1", "number of wild periods left out of the fit")


def mean_of(values: xr.DataArray, dim: str) -> xr.DataArray:
    """Over a dimension that the values may lack."""
    return values.mean(dim) if dim in values.dims else values


def labels(dim: str, names: list[str]) -> xr.DataArray:
    return xr.DataArray(np.array(names, object), dims=dim, name=dim)


def classes(dim: str, members: dict[str, xr.DataArray]) -> xr.DataArray:
    """Whether each period belongs to each named class."""
    return xr.concat(xr.broadcast(*members.values()), labels(dim, list(members)))


def stability_classes(stability: xr.DataArray) -> xr.DataArray:
    members = {"unstable": stability < -NEAR_NEUTRAL, "neutral": abs(stability) <= NEAR_NEUTRAL}
    return classes("stability", members | {"stable": stability > NEAR_NEUTRAL})


def binned(dim: str, values: xr.DataArray, edges: list[float]) -> xr.DataArray:
    """Classes below, between and above the edges. A class includes its lower edge."""
    names = [f"below {edges[0]:g}", *(f"{low:g} to {high:g}" for low, high in pairwise(edges)), f"from {edges[-1]:g}"]
    limits = pairwise([-np.inf, *edges, np.inf])
    return classes(
        dim, {name: (values >= low) & (values < high) for name, (low, high) in zip(names, limits, strict=True)}
    )
