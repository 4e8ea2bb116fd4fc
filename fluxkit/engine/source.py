"""One input of a method: a stream, an earlier result or a user's own Dataset."""

import json
from collections.abc import Mapping, Sequence
from functools import cached_property, partial
from typing import Any

import dask.array as da
import numpy as np
import xarray as xr
from numpy.typing import NDArray

from fluxkit.engine.averaging import LEAST_SHARE, TOTALS, to_periods
from fluxkit.engine.deferring import defer
from fluxkit.engine.reducing import Mean, Reducer, Reduction, reduce_day
from fluxkit.engine.regular import on_cell_axes, on_grid
from fluxkit.engine.switched import Visits, centred_means
from fluxkit.errors import FluxkitError, RecipeError
from fluxkit.model import variables
from fluxkit.model.axes import DIMS, SLOW_INTERVAL
from fluxkit.model.grid import Grid
from fluxkit.model.schema import duration_text
from fluxkit.model.sensors import Cell, Installation


class Source:
    def __init__(self, name: str, data: xr.Dataset, utc_offset: float) -> None:
        self.name = name
        self.data, self.grid, self.slots = on_grid(on_cell_axes(data), utc_offset, name)

    def __contains__(self, name: object) -> bool:
        return name in self.data.data_vars

    @property
    def is_fast(self) -> bool:
        return self.grid.interval < SLOW_INTERVAL

    @cached_property
    def installations(self) -> list[Installation]:
        """Those of the Dataset's own cells."""
        stated = [Installation.model_validate(one) for one in json.loads(self.data.attrs.get("installations", "[]"))]
        return [one for one in stated if one.cell in self.all_cells]

    @cached_property
    def all_cells(self) -> list[Cell]:
        return [Cell(h, s) for h in self.data["height"].values.tolist() for s in self.data["sensor"].values]

    def cells(self, *names: str) -> list[Cell]:
        """Those that hold all of these variables, as far as can be told without computing."""
        cells = self.all_cells if all(name in self for name in names) else []
        for name in names if cells else ():
            if listed := {one.cell for one in self.installations if name in one.variables}:
                cells = [cell for cell in cells if cell in listed]
            else:
                cells = self._with_values(name, cells)
        return cells

    def _with_values(self, name: str, cells: list[Cell]) -> list[Cell]:
        if self.data[name].chunks:
            return cells
        values = self.variable(name)
        return [cell for cell in cells if self._at(values, cell).notnull().any()]

    def variable(self, name: str) -> xr.DataArray:
        """On (time, height, sensor), in the table's units."""
        values = self.data[name]
        if known := variables.find(name):
            unit = values.attrs.get("units") or ("1" if known.units == "1" else None)
            if unit is None:
                raise FluxkitError(f'{name} in {self.name} has no units; set its attrs["units"], e.g. "{known.units}"')
            try:
                convert = known.conversion_from(unit)
            except FluxkitError as error:
                raise FluxkitError(f"{name} in {self.name}: {error}; correct its `units` attribute") from None
            values = values.copy(deep=False, data=convert(values.data)).assign_attrs(units=known.units)
        extra = {dim: size for dim, size in values.sizes.items() if dim not in DIMS}
        sizes = {dim: self.data.sizes[dim] for dim in DIMS} | extra
        coords = self.data.coords.to_dataset().drop_dims([d for d in self.data.dims if d not in sizes], errors="ignore")
        return xr.DataArray(values.variable.set_dims(sizes), coords.reset_coords(drop=True).coords, name=name)

    def whole(self, name: str) -> xr.DataArray:
        """A variable that is small enough for one task to take all of it."""
        return self.variable(name)

    @staticmethod
    def _at(values: xr.DataArray, cell: Cell) -> xr.DataArray:
        return values.sel(height=cell.height, sensor=cell.sensor)

    def span(self, periods: Grid) -> range:
        return periods.covering(self.slots, self.grid)

    def means(self, names: Sequence[str], periods: Grid, span: range) -> xr.Dataset:
        """These variables by period, in the table's units."""
        switched = [one for one in self.installations if one.level is not None]
        in_turn = [name for name in names if any(name in one.variables for one in switched)]
        steady = [name for name in names if name not in in_turn]
        axes = xr.Dataset(coords={"time": periods.times(span), **{dim: self.data[dim].values for dim in DIMS[1:]}})

        def reduced(reducers: Sequence[Reducer]) -> dict[tuple[str, Cell], xr.DataArray]:
            jobs = [Reduction(cell, reducer) for reducer in reducers for cell in self.cells(reducer.variables[0])]
            keys = [(job.reducer.variables[0], job.cell) for job in jobs]
            return dict(zip(keys, self.reduce(jobs, periods, span), strict=True))

        if not self.is_fast or self.grid.per_day % periods.per_day:
            means = defer(
                _slow_means, {name: self.whole(name) for name in steady}, self.grid, self.slots, periods, span
            )
        else:
            samples = self.grid.per_day // periods.per_day
            means = defer(_fast_means, axes, steady, reduced([Mean(name) for name in steady]), samples, pointwise=True)
        if in_turn:
            visits = reduced([Visits(name, self.grid.interval) for name in in_turn])
            means = means.assign(defer(centred_means, axes, in_turn, visits, switched[0].time_scale))
        return means

    def reduce(self, jobs: Sequence[Reduction], periods: Grid, span: range) -> list[xr.DataArray]:
        """For each job, a record of statistics for each period of `span`."""
        if self.grid.per_day % periods.per_day:
            raise RecipeError(
                f"a period of {duration_text(periods.interval)} does not hold a whole number of {self.name}'s "
                f"{duration_text(self.grid.interval)} samples; choose another period",
                ("period",),
            )
        days = periods.days(span)
        whole = range(days.start * periods.per_day, days.stop * periods.per_day)
        given = [{name: _padded(x, span, whole, periods.per_day) for name, x in job.given.items()} for job in jobs]
        by_day = self._reduce_days(
            [Reduction(job.cell, job.reducer, padded) for job, padded in zip(jobs, given, strict=True)],
            periods,
            days,
        )
        wanted = slice(span.start - whole.start, span.stop - whole.start)
        return [xr.DataArray(records[wanted], {"time": periods.times(span)}, "time") for records in by_day]

    def _reduce_days(self, jobs: Sequence[Reduction], periods: Grid, days: range) -> list[Any]:
        whole = range(days.start * self.grid.per_day, days.stop * self.grid.per_day)
        results = []
        for job in jobs:
            series = [self._at(self.variable(name), job.cell).data for name in job.reducer.variables]
            padded = [_padded(values, self.slots, whole, self.grid.per_day) for values in series]
            records = da.map_blocks(
                partial(_reduce_block, job.reducer, periods.per_day, tuple(job.given)),
                *(_by_day(values, self.grid.per_day) for values in padded),
                *(_by_day(values, periods.per_day) for values in job.given.values()),
                chunks=(periods.per_day,),
                meta=np.empty(0, job.reducer.dtype),
                token=type(job.reducer).__name__.lower(),
            )
            is_lazy = any(isinstance(values, da.Array) for values in (*series, *job.given.values()))
            results.append(records if is_lazy else records.compute())
        return results


def _padded(values: Any, slots: range, wanted: range, per_day: int) -> Any:
    """The values of `slots` cut, or extended with NaN, to `wanted`."""
    start = min(max(slots.start, wanted.start), wanted.stop)
    stop = max(min(slots.stop, wanted.stop), start)
    values = values[max(0, start - slots.start) : max(0, stop - slots.start)]
    values = values if values.dtype.kind == "f" else values.astype(float)
    if len(values) == len(wanted):
        return values
    library: Any = da if isinstance(values, da.Array) else np
    chunks = {"chunks": per_day} if library is da else {}
    before, after = (
        library.full(n, np.nan, dtype=values.dtype, **chunks) for n in (start - wanted.start, wanted.stop - stop)
    )
    return library.concatenate([part for part in (before, values, after) if len(part)])


def _by_day(values: Any, per_day: int) -> da.Array:
    if isinstance(values, da.Array):
        return values.rechunk(per_day, method="tasks")
    return da.from_array(values, per_day, name=False)


def _reduce_block(reducer: Reducer, periods: int, given_names: tuple[str, ...], *blocks: Any) -> NDArray[np.void]:
    count = len(reducer.variables)
    samples = dict(zip(reducer.variables, blocks[:count], strict=True))
    return reduce_day(reducer, periods, samples, dict(zip(given_names, blocks[count:], strict=True)))


def _slow_means(chosen: Mapping[str, xr.DataArray], grid: Grid, slots: range, periods: Grid, span: range) -> xr.Dataset:
    return xr.Dataset({name: to_periods(values, grid, slots, periods, span) for name, values in chosen.items()})


def _fast_means(
    axes: xr.Dataset, names: list[str], records: Mapping[tuple[str, Cell], xr.DataArray], samples: int
) -> xr.Dataset:
    means = {name: xr.DataArray(np.nan, axes.coords, DIMS, attrs=variables.lookup(name).attrs) for name in names}
    for (name, cell), statistics in records.items():
        share, mean = statistics.values["share"], statistics.values["mean"]
        value, enough = (mean * samples, share == 1) if name in TOTALS else (mean, share >= LEAST_SHARE)
        means[name].loc[:, cell.height, cell.sensor] = np.where(enough, value, np.nan)
    return xr.Dataset(means)
