"""Bringing an input's variables to the periods of a step."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from operator import itemgetter
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from fluxkit.engine.graph.tasks import Call, Part, Pending
from fluxkit.engine.reducing import Mean, Records, Reducer, Reduction
from fluxkit.engine.source import Source
from fluxkit.engine.switched import Visits, centred_mean, sampling_error
from fluxkit.errors import warn
from fluxkit.model import variables
from fluxkit.model.axes import DIMS
from fluxkit.model.combining import CLASSES, LEAST_SHARE, TOTALS, combined
from fluxkit.model.equipment.sensors import Cell
from fluxkit.model.flags import is_flag
from fluxkit.model.time.grid import Grid

#: After a variable's name: the share of each period that has values.
SHARE = " share"
#: Over a period this long, in s, the daily course makes a mean depend on where the gaps fall.
_LONG_PERIOD = 3 * 3600.0
_FEWEST_TO_JUDGE_A_DAY = 4
#: Periods. Fewer may be the ragged ends of a record.
_FEWEST_TO_JUDGE_SPARSE = 6


@dataclass(frozen=True)
class Means(Pending):
    """A Dataset of these variables on (time, height, sensor), in the table's units."""

    source: Source
    names: Sequence[str]
    periods: Grid
    span: range

    def __post_init__(self) -> None:
        for name in self.names:
            self.source.conversion(name)

    @property
    def is_lazy(self) -> bool:
        return any(map(self.source.is_lazy, self.names))

    def over(self, span: range, part: Part) -> Call:
        source = self.source
        switched = [one for one in source.installations if one.level is not None]
        shape = (len(span), len(source.heights), len(source.sensors))
        arrays: dict[str, tuple[tuple[str, ...], Call, dict[str, Any]]] = {}
        for name in self.names:
            if visited := [one for one in switched if name in one.variables]:
                # A period's mean is centred with the help of its neighbours.
                visits = self._records(Visits(name, source.grid.interval), range(span.start - 1, span.stop + 1), part)
                arrays[name] = (DIMS, Call(_by_cell, visits, shape, centred_mean), variables.lookup(name).attrs)
                if time_scale := visited[0].time_scale:
                    errors = Call(_by_cell, visits, shape, sampling_error, time_scale)
                    arrays["SAMPLING_ERROR"] = (DIMS, errors, variables.lookup("SAMPLING_ERROR").attrs)
            elif self._is_sampled(name):
                samples = source.grid.per_day // self.periods.per_day
                records = self._records(Mean(name) if name in TOTALS else Mean.of(name, source), span, part)
                means = Call(_by_cell, records, shape, _fast_mean, name, samples, source.name)
                arrays[name] = (DIMS, means, variables.lookup(name).attrs)
                if self._gaps_matter(name):
                    arrays[name + SHARE] = (DIMS, Call(_by_cell, records, shape, itemgetter("share")), {})
            else:
                summarise = partial(_slow_mean, source=source.name) if self._may_be_sparse(name) else to_periods
                arrays[name] = self._slow(name, span, part, summarise)
                if self._gaps_matter(name):
                    arrays[name + SHARE] = self._slow(name, span, part, _share_held)
        extra = {dim for dims, _, _ in arrays.values() for dim in dims if dim not in DIMS and dim in source.data.coords}
        labels = {dim: source.data[dim].values for dim in ("height", "sensor", *extra)}
        return Call(_on_axes, arrays, labels, self.periods, span)

    def _gaps_matter(self, name: str) -> bool:
        return self.periods.interval >= _LONG_PERIOD and self._is_averaged(name)

    def _may_be_sparse(self, name: str) -> bool:
        """Over long periods, ordinary gaps leave many without a mean."""
        return self.periods.interval < _LONG_PERIOD and not self.source.is_result and self._is_averaged(name)

    def _is_averaged(self, name: str) -> bool:
        is_finer = self.periods.interval > self.source.grid.interval
        return is_finer and not (is_flag(self.source.data.variables[name]) or name.endswith((*CLASSES, *TOTALS)))

    def _is_sampled(self, name: str) -> bool:
        source = self.source
        is_plain = variables.find(name) and not name.endswith(CLASSES) and set(source.dims(name)) <= set(DIMS)
        fills_periods = source.is_fast and not source.grid.per_day % self.periods.per_day
        return bool(is_plain and fills_periods and not source.is_result)

    def _records(self, reducer: Reducer, span: range, part: Part) -> dict[tuple[int, int], Call]:
        def place(cell: Cell) -> tuple[int, int]:
            return self.source.heights.index(cell.height), self.source.sensors.index(cell.sensor)

        jobs = [Reduction([self.source], cell, reducer) for cell in self.source.cells(reducer.variables[0])]
        return {place(job.cell): Records(job, self.periods, span).over(span, part) for job in jobs}

    def _slow(self, name: str, span: range, part: Part, summarise: Any) -> tuple[tuple[str, ...], Call, dict[str, Any]]:
        source, grid = self.source, self.source.grid
        given, slots = source.data.variables[name], grid.covering(span, self.periods)
        slots = slots if source.is_result else grid.whole_days(slots)
        values = source.fetch(name, slots, part)
        if not is_flag(given):
            values = Call(_possible, values, name, None if source.is_result else grid.per_day, source.name)
        dims = ("time", *(dim for dim in source.dims(name) if dim != "time"))
        means = Call(summarise, values, name, grid, slots, self.periods, span)
        return dims, means, {**given.attrs, "units": source.unit(name)}


def _on_axes(arrays: Mapping[str, Any], labels: Mapping[str, Any], periods: Grid, span: range) -> xr.Dataset:
    sizes = {"time": len(span), "height": len(labels["height"]), "sensor": len(labels["sensor"])}
    spread = {}
    for name, (dims, values, attrs) in arrays.items():
        variable = xr.Variable(dims, values, attrs)
        spread[name] = variable if dims == DIMS else variable.set_dims(sizes | dict(variable.sizes))
    return xr.Dataset(spread, {"time": periods.times(span), **labels})


def _by_cell(records: Mapping[tuple[int, int], Any], shape: tuple[int, ...], find: Any, *settings: Any) -> Any:
    values = np.full(shape, np.nan)
    for (i, j), statistics in records.items():
        values[:, i, j] = find(statistics, *settings)
    return values


def _fast_mean(statistics: NDArray[np.void], name: str, samples: int, source: str) -> NDArray[np.float64]:
    share, mean = statistics["share"], statistics["mean"]
    if name in TOTALS:
        return np.where(share == 1, mean * samples, np.nan)
    _warn_if_too_sparse(share, name, source)
    return np.where(share >= LEAST_SHARE, mean, np.nan)


def _warn_if_too_sparse(share: NDArray[np.float64], name: str, source: str) -> None:
    """`share` is how much of each period has values, with time as its first axis."""
    has_some, has_enough = (share > 0).sum(axis=0) >= _FEWEST_TO_JUDGE_SPARSE, (share >= LEAST_SHARE).any(axis=0)
    if (has_some & ~has_enough).any():
        warn(
            f"{name} of {source} covers less than half of every period for a time, and so has no means then; for an "
            "analyser that visits heights in turn, declare its stream's `switching`, or else average it yourself"
        )


def _possible(values: NDArray[Any], name: str, per_day: int | None, source: str) -> NDArray[np.float64]:
    """Impossible values count as gaps. With `per_day`, so does all of a day that is mostly impossible."""
    values = np.where(np.isfinite(values), values, np.nan).astype(float)
    if not (known := variables.find(name)):
        return values
    impossible = (values < known.lowest_mean) | (values > known.high)
    if per_day and impossible.any():
        days = (-1, per_day, *values.shape[1:])
        wrong, present = impossible.reshape(days).sum(axis=1), np.isfinite(values).reshape(days).sum(axis=1)
        # In a wrong unit, the few values that happen to be possible are as wrong as the rest.
        spoilt = (2 * wrong > present) & (wrong >= _FEWEST_TO_JUDGE_A_DAY)
        if spoilt.any():
            warn(f"{name} of {source} is mostly impossible on some days, which are left out; check its unit")
        impossible |= spoilt.repeat(per_day, axis=0)
    values[impossible] = np.nan
    return values


def _slow_mean(values: NDArray[Any], name: str, *grids: Any, source: str) -> NDArray[Any]:
    means = to_periods(values, name, *grids)
    if np.isnan(means).all(axis=0).any():
        _warn_if_too_sparse(_share_held(values, name, *grids), name, source)
    return means


def _share_held(values: NDArray[Any], name: str, *grids: Any) -> NDArray[Any]:
    return to_periods(np.isfinite(values).astype(float), name + SHARE, *grids)


def to_periods(values: NDArray[Any], name: str, grid: Grid, slots: range, periods: Grid, span: range) -> NDArray[Any]:
    """Weight each value by the time that it shares with the period. The slots must cover the span."""
    finest = math.lcm(grid.per_day, periods.per_day)
    per_value, per_period = finest // grid.per_day, finest // periods.per_day
    rows = np.arange(span.start * per_period, span.stop * per_period) // per_value - slots.start
    parts, firsts = values[rows], np.arange(len(span)) * per_period
    if per_period == 1 and name not in TOTALS:
        return parts
    if values.dtype.kind == "i":
        return np.bitwise_or.reduceat(parts, firsts, axis=0)
    return combined(name, parts, firsts, 1, per_value, per_period)
