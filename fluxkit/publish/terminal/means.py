"""Headlines of what a result has by period: a mean at each height and sensor, and the share of periods behind it."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np
import xarray as xr

from fluxkit.model.axes import DIMS
from fluxkit.publish.terminal.headlines import Headline, Standing, cells_of, in_doubt, with_units
from fluxkit.publish.terminal.text import percent, rounded

#: Of fluxes, speeds, conductances and the state of the air. A mean direction, ratio or resistance would mislead.
_AVERAGED_UNITS = frozenset(
    {
        *("W m-2", "mol m-2 s-1", "mmol m-2 s-1", "umol m-2 s-1", "nmol m-2 s-1", "kg m-1 s-2", "mm h-1", "m s-1"),
        *("degC", "kPa", "hPa", "mmol mol-1", "umol mol-1", "nmol mol-1", "mmol m-3"),
    }
)
_ALSO_AVERAGED = ("OMEGA", "RH")
#: Where a method's leading variables are not those that a scientist looks for first.
_VARIABLES = {"big_leaf": ("GC_MOLAR", "OMEGA"), "ustar_filter": ("USTAR_THRESHOLD", "NEE")}

_Told = Literal["mean", "range", "share"]


@dataclass(frozen=True)
class _Gathered:
    """Of one variable at one height and sensor."""

    total: float
    count: int
    doubted: int
    low: float
    high: float

    @classmethod
    def of(cls, values: xr.Variable, doubted: xr.Variable) -> "_Gathered":
        held = values.values[np.isfinite(values.values)].astype(float)
        return cls(held.sum(), held.size, doubted.values.sum(), held.min(initial=np.inf), held.max(initial=-np.inf))

    def __add__(self, other: "_Gathered") -> "_Gathered":
        sums = self.total + other.total, self.count + other.count, self.doubted + other.doubted
        return _Gathered(*sums, min(self.low, other.low), max(self.high, other.high))


@dataclass(frozen=True)
class CellMeans:
    """Those of a result's stretches of time add up."""

    method: str
    periods: int
    units: dict[str, str]
    by_variable: dict[str, dict[str, _Gathered]]
    """And then by place, from the top down."""

    @classmethod
    def of(cls, result: xr.Dataset, leading: Sequence[str]) -> "CellMeans":
        method = result.attrs.get("method", "")
        units, by_variable = {}, {}
        for name in [name for name in _VARIABLES.get(method, ()) if name in result] or leading:
            values = result[name]
            if set(values.dims) <= set(DIMS) and "flag_values" not in values.attrs:
                doubted = in_doubt(result, name)
                units[name] = values.attrs.get("units", "1")
                by_variable[name] = {
                    place: _Gathered.of(values.variable[where], doubted[where]) for place, where in cells_of(values)
                }
        return cls(method, result.sizes.get("time", 0), units, by_variable)

    def __add__(self, other: "CellMeans") -> "CellMeans":
        by_variable = {
            name: {place: own + other.by_variable[name][place] for place, own in by_place.items()}
            for name, by_place in self.by_variable.items()
        }
        return replace(self, periods=self.periods + other.periods, by_variable=by_variable)

    def headlines(self) -> Iterator[Headline]:
        for name, by_place in self.by_variable.items():
            held = {place: own for place, own in by_place.items() if own.count}
            if not held:
                yield Headline(name, "", "", "no value in any period", Standing.AT_THE_TOP)
            for number, (place, own) in enumerate(held.items()):
                is_foremost = number == 0 and self._told(name) != "share"
                standing = Standing.AT_THE_TOP if is_foremost else Standing.FURTHER
                yield Headline(name, place, *self._words(name, own), standing)

    def _told(self, name: str) -> _Told:
        if name == "USTAR_THRESHOLD":
            return "range"
        # That filter removes only nights, so the mean of what is left overstates uptake.
        if self.method == "ustar_filter":
            return "share"
        return "mean" if self.units[name] in _AVERAGED_UNITS or name in _ALSO_AVERAGED else "share"

    def _words(self, name: str, own: _Gathered) -> tuple[str, str]:
        """The value and the remark."""
        share = f"{percent(own.count / self.periods)} of periods"
        if own.doubted:
            share += f"; {percent(own.doubted / own.count)} in doubt"
        match self._told(name):
            case "mean":
                return with_units(rounded(own.total / own.count), self.units[name]), f"mean of {share}"
            case "range":
                ends = dict.fromkeys([rounded(own.low), rounded(own.high)])
                return with_units(" to ".join(ends), self.units[name]), f"in {share}"
            case "share":
                return "", f"a value in {share}"
