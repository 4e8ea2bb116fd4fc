"""Finding a mean in the result of `composite`, with its spread and its doubts."""

from dataclasses import dataclass, replace
from typing import Any, Literal

import xarray as xr

import fluxkit
from fluxkit.errors import FluxkitError, suggestion
from fluxkit.plot import _style as style

Spread = Literal["sd", "ci"]

_SPREADS = {"sd": ("_SD", "± 1 SD"), "ci": ("_CI95", "with its 95 % interval")}


@dataclass(frozen=True)
class DrawnMean:
    mean: xr.DataArray
    spread: xr.DataArray
    is_flagged: xr.DataArray
    spread_words: str

    @classmethod
    def of(cls, means: xr.Dataset, key: str, spread: Spread) -> "DrawnMean":
        if spread not in _SPREADS:
            raise FluxkitError(f'spread should be "sd" or "ci", not {spread!r}')
        suffix, words = _SPREADS[spread]
        mean, flag = style.variable(means, key), means.get(f"{key}_FLAG")
        is_flagged = xr.zeros_like(mean, bool) if flag is None else flag.compute() > 0
        return cls(mean, style.variable(means, key + suffix), is_flagged, words)

    def at(self, where: dict[str, Any]) -> "DrawnMean":
        mean, spread, is_flagged = (style.at(values, where) for values in (self.mean, self.spread, self.is_flagged))
        return replace(self, mean=mean, spread=spread, is_flagged=is_flagged)

    def in_class(self, dim: str, label: str) -> "DrawnMean":
        if dim in self.mean.dims and label not in (held := self.mean[dim].values.tolist()):
            raise FluxkitError(f'the means have no {dim} "{label}"; {suggestion(label, held)}')
        return self.at({dim: label})

    def by_season(self, along: str) -> "DrawnMean":
        """The seasons that have values, if there are several and room to draw them. Otherwise the whole campaign."""
        if "season" not in self.mean.dims:
            return self
        has_value = self.mean.notnull().any(along)
        seasons = [one for one in self.mean["season"].values if one != "all" and has_value.sel(season=one).any()]
        if "all" not in self.mean["season"].values:
            return self
        lines = int(has_value.any("season").sum())
        return self.at({"season": seasons if 1 < len(seasons) <= style.MOST_SERIES / max(lines, 1) else "all"})


def composited(data: xr.Dataset, name: str, key: str, **options: Any) -> xr.Dataset:
    """The data themselves if they hold the mean `key`, and otherwise the composite of their periods."""
    if isinstance(data, xr.Dataset) and key in data:
        return data
    if isinstance(data, xr.Dataset) and data.attrs.get("method") == "composite" and options:
        raise FluxkitError(f"the composite holds no {key}; list {name} and set its `{next(iter(options))}`")
    if isinstance(data, xr.Dataset) and data.attrs.get("method") == "composite":
        kind = key.removeprefix(name)
        held = [str(one).removesuffix(kind) for one in data if str(one).endswith(kind)]
        raise FluxkitError(f"the composite holds no {key}; give the variable's own name: {suggestion(name, held)}")
    style.variable(data, name)
    return fluxkit.composite(data, variables=name, **options).compute()
