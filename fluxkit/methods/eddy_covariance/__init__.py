"""Eddy covariance."""

from collections.abc import Mapping
from functools import partial
from typing import Any

import numpy as np
import xarray as xr

from fluxkit import variables
from fluxkit.campaign.sensors import Cell, Installation
from fluxkit.errors import RecipeError, suggestion, warn
from fluxkit.methods.core.declaring import Method
from fluxkit.methods.core.deferring import defer
from fluxkit.methods.core.fields import AIR, HUMIDITY, Fields
from fluxkit.methods.core.inputs import Inputs
from fluxkit.methods.core.mounting import Mounting
from fluxkit.methods.core.outputs import labelled, stack_cells
from fluxkit.methods.core.reducing import Reduction
from fluxkit.methods.core.source import Source
from fluxkit.methods.eddy_covariance.air_state import PLAUSIBLE_DIFFERENCE, AirState, Weather
from fluxkit.methods.eddy_covariance.gases import gases_at, lag_window
from fluxkit.methods.eddy_covariance.moments import Moments
from fluxkit.methods.eddy_covariance.options import EddyCovarianceOptions
from fluxkit.methods.eddy_covariance.results import CellResults
from fluxkit.methods.eddy_covariance.statistics import LAG_WINDOW, WIND, Covariances
from fluxkit.schema import duration_text

_SLOWEST_SAMPLING = 1.0  # s


def eddy_covariance(inputs: Inputs, options: EddyCovarianceOptions) -> xr.Dataset:
    """Fluxes of momentum, heat and gases by eddy covariance.

    Works on every height and sensor that has U, V and W, with T_SONIC and any gases beside them. Air temperature,
    pressure and humidity may come from slower inputs.
    """
    fast = _sonic_stream(inputs)
    span = inputs.span(fast)
    local_times = inputs.periods.local(inputs.periods.times(span))
    jobs = [
        _plan(fast, cell, Mounting.at(cell, fast.installations, local_times), options) for cell in fast.cells(*WIND)
    ]
    _check_gases(jobs, inputs, fast, options)
    statistics = dict(zip((job.cell for job in jobs), fast.reduce(jobs, inputs.periods, span), strict=True))
    # The analyser's own humidity is in the statistics already.
    weather = inputs.fields(AIR, span, unless=lambda source, name: source is fast and name.startswith("H2O"))
    reducers = {job.cell: job.reducer for job in jobs}
    return defer(_fluxes, statistics, weather, reducers, fast.installations, options, pointwise=True)


def _sonic_stream(inputs: Inputs) -> Source:
    holders = [source for source in inputs.sources if source.cells(*WIND)]
    if not holders:
        raise inputs.lacking("U, V and W at one height and sensor", "map the sonic's columns in the campaign")
    fast = [source for source in holders if source.grid.interval <= _SLOWEST_SAMPLING]
    if not fast:
        interval = duration_text(holders[0].grid.interval)
        raise RecipeError(f"{holders[0].name} has a value every {interval}; give samples at 1 Hz or more", ("inputs",))
    for other in fast[1:]:
        warn(f"only the sonics of {fast[0].name} are used; give {other.name} a step of its own")
    return fast[0]


def _plan(fast: Source, cell: Cell, mounting: Mounting, options: EddyCovarianceOptions) -> Reduction:
    relevant = [
        str(name) for name in fast.data if name in ("T_SONIC", "T_CELL", "PA_CELL") or variables.gas_measure(str(name))
    ]
    names = [name for name in relevant if cell in fast.cells(name)]
    gases = gases_at(names, mounting.latest, str(cell))
    if any(one.sonic and one.sonic.under_reads_w for one in mounting.installations):
        warn(f"the WindMaster at {cell} has firmware that under-reads w by 14 to 22 %, and so every flux")
    windows: dict[str, Any] = {}
    for gas in gases:
        ends = mounting.by_period(partial(lag_window, gas, options.lag))
        windows |= {f"{gas.name}.{end}": values for end, values in zip(LAG_WINDOW, ends.T, strict=True)}
    interval = fast.grid.interval
    reducer = Covariances(
        interval,
        options.cleaning(interval),
        options.rotation,
        options.detrend,
        options.running_mean_time,
        "T_SONIC" in names,
        gases,
    )
    return Reduction(cell, reducer, windows)


def _check_gases(jobs: list[Reduction], inputs: Inputs, fast: Source, options: EddyCovarianceOptions) -> None:
    used = {found[0] for job in jobs for name in job.reducer.variables if (found := variables.gas_measure(name))}
    for gas, window in options.lag.items():
        if gas not in used:
            raise RecipeError(f"no sonic has {gas} beside it; {suggestion(gas, sorted(used))}", ("lag", gas))
        if max(-window.min, window.max) > inputs.periods.interval / 10:
            raise RecipeError("a lag must stay within a tenth of the period; narrow the window", ("lag", gas))
    cells = {job.cell for job in jobs}
    for source in inputs.sources:
        for name in map(str, source.data if source.grid.interval < _SLOWEST_SAMPLING else ()):
            stray = (
                [cell for cell in source.cells(name) if source is not fast or cell not in cells]
                if variables.gas_measure(name)
                else []
            )
            if stray:
                warn(
                    f"{name} at {stray[0]} in {source.name} gets no flux; a gas needs a sonic in its own stream, "
                    "with the same height and sensor label"
                )


def _fluxes(
    statistics: Mapping[Cell, xr.DataArray],
    fields: Fields,
    reducers: Mapping[Cell, Covariances],
    installations: list[Installation],
    options: EddyCovarianceOptions,
) -> xr.Dataset:
    axes = fields.full_over(statistics)
    temperature = fields.at_or_nan("TA", axes)
    pressure, pressure_flag = fields.pressure(axes)
    weather = (temperature, pressure, fields.vapor_pressure(axes, temperature, pressure))
    knows_humidity = any(name in fields for name in HUMIDITY)

    by_cell: dict[Cell, dict[str, Any]] = {}
    for cell, records in statistics.items():
        reducer = reducers[cell]
        least_samples = options.min_coverage * fields.periods.interval / reducer.interval - 1e-6
        moments = Moments(reducer, records.values, least_samples)
        air = AirState.of(moments, Weather(*(values.sel(cell._asdict()).values for values in weather)))
        if np.any(air.temperature_flag.reasons["thermometer_implausible"]):
            warn(
                f"TA at {cell} is more than {PLAUSIBLE_DIFFERENCE:g} K from the sonic's at times, so the sonic's was "
                "used there (see TA_FLAG); check the thermometer and its unit"
            )
        mounting = Mounting.at(cell, installations, fields.local_times)
        height = cell.height - fields.displacement_height.values
        by_cell[cell] = CellResults(moments, air, mounting, height, options).outputs()
        if knows_humidity or "H2O" in moments:
            by_cell[cell] |= air.humidity_outputs()
    return labelled(stack_cells(by_cell, axes) | {"PA_FLAG": pressure_flag}, fields)


METHOD = Method(eddy_covariance, EddyCovarianceOptions)
