"""The public kernels for pairs of heated leaf replicas (Grantz and Vaughn 1999)."""

from collections.abc import Callable, Hashable
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from fluxkit.errors import FluxkitError
from fluxkit.kernels import arguments
from fluxkit.kernels.applying import Along
from fluxkit.kernels.arguments import Duration
from fluxkit.kernels.compiling import Array
from fluxkit.kernels.heating import LARGEST_DRIFT, PairRecord, find_cycles
from fluxkit.model import units
from fluxkit.physics import boundary_layer

_PLAUSIBLE_TEMPERATURES = (200.0, 400.0)  # K
_PLAUSIBLE_PRESSURES = (30_000.0, 120_000.0)  # Pa


@dataclass
class _Options:
    heating_settling: float
    cooling_settling: float
    min_voltage: float
    min_warming: float
    averaged: bool = False
    schedule: Any = None


def replica_warming(
    temperature_a: Any,
    temperature_b: Any,
    voltage_a: Any,
    voltage_b: Any = None,
    dim: Hashable = None,
    *,
    by_cycle: bool = False,
    interval: Duration | None = None,
    heating_settling: Duration = "5min",
    cooling_settling: Duration = "10min",
    min_voltage: float = 0.2,
    min_warming: float = 0.5,
) -> Any:
    """How much warmer a heated leaf replica settles than its twin, less the pair's offset while neither is heated.

    Heatings are found from the voltages. One is left out if it is too short to settle, still drifts by a fifth, has
    no rest beside it to give the offset, or shows a stuck or missing thermocouple.

    Parameters
    ----------
    temperature_a, temperature_b
        The temperatures of the two replicas [K] or [degC]: NumPy arrays, Dask arrays or DataArrays, with NaN for a gap.
    voltage_a, voltage_b
        The voltages across their heaters [V]. For one switched supply give only the first; the leaf that warms is
        then taken as heated. Any of these four inputs that has a `units` attribute is converted from that unit.
    dim
        Along which the samples run: a DataArray's dimension, by default "time"; or an array's axis, by default the
        last.
    by_cycle
        Keep `dim`, with each heating's value at the middle of its settled part, and NaN elsewhere.
    interval
        The time between samples, such as "5s". It is needed only without a time coordinate.
    heating_settling, cooling_settling
        How much time is skipped after a heater comes on, and after it goes off.
    min_voltage
        A heater counts as on above this voltage [V].
    min_warming
        A heating that warms the leaf by less than this is left out [K].

    Returns
    -------
    array or xarray.DataArray
        The mean warming over the heatings [K], or NaN if none is sound. It is the inputs' kind of array, and lazy if
        one is.

    Examples
    --------
    Leaf A reads 0.5 K high, and is heated for the first 15 of 30 minutes.

    >>> import numpy as np
    >>> from fluxkit import kernels
    >>> on = np.arange(30) < 15
    >>> air = 20 + 0.01 * np.arange(30)
    >>> float(kernels.replica_warming(air + 0.5 + 4 * on, air, 3 * on, 0 * on, interval="1min").round(6))
    4.0
    """
    options = _checked_options(heating_settling, cooling_settling, min_voltage, min_warming)
    along = _pair(temperature_a, temperature_b, voltage_a, voltage_b, dim)
    return _over_heatings(along, _warming, interval, options, by_cycle, "K")


def replica_conductance(
    temperature_a: Any,
    temperature_b: Any,
    voltage_a: Any,
    voltage_b: Any = None,
    dim: Hashable = None,
    *,
    projected_area: float,
    resistance: float | tuple[float, float],
    emissivity: float,
    pressure: float,
    by_cycle: bool = False,
    interval: Duration | None = None,
    heating_settling: Duration = "5min",
    cooling_settling: Duration = "10min",
    min_voltage: float = 0.2,
    min_warming: float = 0.5,
) -> Any:
    """The boundary-layer conductance for heat of a pair of heated leaf replicas, both sides per projected area.

    Each heating's energy budget is inverted (Grantz and Vaughn 1999). Heatings are found from the voltages. One is
    left out if it is too short to settle, still drifts by a fifth, has no rest beside it to give the pair's offset,
    shows a stuck or missing thermocouple, or gives no positive conductance. Sunflecks are not filtered out: that
    takes several heights, and `fluxkit.leaf_conductance`.

    Parameters
    ----------
    temperature_a, temperature_b
        The temperatures of the two replicas [K]: NumPy arrays, Dask arrays or DataArrays, with NaN for a gap.
    voltage_a, voltage_b
        The voltages across their heaters [V]. For one switched supply give only the first; the leaf that warms is
        then taken as heated. Any of these four inputs that has a `units` attribute is converted from that unit.
    dim
        Along which the samples run: a DataArray's dimension, by default "time"; or an array's axis, by default the
        last.
    projected_area
        The area of one side of one replica [m2].
    resistance
        The electrical resistance of each heater [ohm], or a pair of values for A and B.
    emissivity
        The emissivity of the replicas' surface [1]; about 0.05 for polished nickel.
    pressure
        Air pressure [Pa].
    by_cycle
        Keep `dim`, with each heating's value at the middle of its settled part, and NaN elsewhere.
    interval
        The time between samples, such as "5s". It is needed only without a time coordinate.
    heating_settling, cooling_settling
        How much time is skipped after a heater comes on, and after it goes off.
    min_voltage
        A heater counts as on above this voltage [V].
    min_warming
        A heating that warms the leaf by less than this is left out [K].

    Returns
    -------
    array or xarray.DataArray
        The mean conductance over the heatings [m s-1], or NaN if none is sound. It is the inputs' kind of array, and
        lazy if one is.

    Examples
    --------
    Leaf A takes 1 W for the first 15 of 30 minutes, and is then 4 K warmer than leaf B.

    >>> import numpy as np
    >>> from fluxkit import kernels
    >>> on = np.arange(30) < 15
    >>> air = 293 + 0.01 * np.arange(30)
    >>> leaf = dict(projected_area=0.005, resistance=9, emissivity=0.05, pressure=101_325)
    >>> float(kernels.replica_conductance(air + 4 * on, air, 3 * on, 0 * on, interval="1min", **leaf).round(3))
    0.041
    """
    options = _checked_options(heating_settling, cooling_settling, min_voltage, min_warming)
    ohms = [arguments.positive_number("resistance", one) for one in arguments.listed("resistance", resistance)]
    if len(ohms) > 2:
        raise FluxkitError(f"resistance has {len(ohms)} values; give one, or A's and B's")
    if not arguments.is_number(emissivity) or not 0 <= emissivity <= 1:
        raise FluxkitError(f"emissivity is {emissivity!r}; give a number from 0 to 1")
    if arguments.positive_number("projected_area", projected_area) > 1:
        raise FluxkitError(f"projected_area is {projected_area}, which is no leaf's; give it in m2")
    if not _PLAUSIBLE_PRESSURES[0] < arguments.positive_number("pressure", pressure) < _PLAUSIBLE_PRESSURES[1]:
        raise FluxkitError(f"pressure is {pressure}, which is not that of air; give it in Pa")
    conductance = partial(_conductance, area=projected_area, ohms=ohms, emissivity=emissivity, pressure=pressure)
    along = _pair(temperature_a, temperature_b, voltage_a, voltage_b, dim)
    return _over_heatings(along, conductance, interval, options, by_cycle, "m s-1")


def _checked_options(heating: Duration, cooling: Duration, min_voltage: float, min_warming: float) -> _Options:
    waits = arguments.in_seconds("heating_settling", heating), arguments.in_seconds("cooling_settling", cooling)
    if min(waits) < 0:
        raise FluxkitError('a settling time is negative; give one such as "5min"')
    return _Options(
        *waits,
        arguments.positive_number("min_voltage", min_voltage),
        arguments.positive_number("min_warming", min_warming),
    )


def _pair(temperature_a: Any, temperature_b: Any, voltage_a: Any, voltage_b: Any, dim: Hashable) -> Along:
    """In K and V, as far as their units are known."""
    inputs = {"temperature_a": temperature_a, "temperature_b": temperature_b, "voltage_a": voltage_a}
    if voltage_b is not None:
        inputs["voltage_b"] = voltage_b
    along = Along(dim, **inputs)
    for position, (array, unit) in enumerate(zip(along.arrays, ("K", "K", "V", "V"), strict=False)):
        if "units" in array.attrs:
            along.arrays[position] = units.conversion(array.attrs["units"], unit)(array.astype(np.float64))
    return along


def _over_heatings(
    along: Along,
    quantity: Callable[[pd.DataFrame], pd.Series],
    interval: Duration | None,
    options: _Options,
    by_cycle: bool,
    unit: str,
) -> Any:
    seconds = along.interval(strict=True)
    if interval is not None:
        stated = arguments.positive_number("interval", arguments.in_seconds("interval", interval))
        if seconds and abs(stated / seconds - 1) > 0.01:
            raise FluxkitError(f"interval is {interval}, but the times are {seconds:g} s apart; leave it out")
        seconds = stated
    if seconds is None:
        raise FluxkitError('there are no times to show how long a heating lasts; give interval, as in interval="5s"')
    function = partial(_each_pair, quantity=quantity, interval=seconds, options=options, by_cycle=by_cycle)
    result = along.transform(function, np.float64) if by_cycle else along.reduce(function)
    return result.assign_attrs(units=unit) if isinstance(result, xr.DataArray) else result


def _each_pair(
    *series: Array, quantity: Callable[[pd.DataFrame], pd.Series], interval: float, options: _Options, by_cycle: bool
) -> Array:
    pairs = np.broadcast_arrays(*series)
    shape = pairs[0].shape
    result = np.full(shape if by_cycle else shape[:-1], np.nan)
    seconds = (np.arange(shape[-1]) + 0.5) * interval
    for place in np.ndindex(shape[:-1]):
        a, b, *voltages = (array[place].astype(np.float64) for array in pairs)
        if np.isnan(a - b).all():
            continue
        if len(voltages) == 2:
            record = PairRecord(seconds, interval, a, b, voltages[0], voltages[1], None, None)
        else:
            record = PairRecord(seconds, interval, a, b, None, None, voltages[0], None)
        cycles = _sound(find_cycles(record, options), options)
        values = quantity(cycles)
        if by_cycle:
            result[place][(cycles["seconds"].to_numpy() // interval).astype(int)] = values
        else:
            result[place] = values.mean()
    return result


def _sound(cycles: pd.DataFrame, options: _Options) -> pd.DataFrame:
    faulty = cycles[["too_short", "broken", "twin_inert", "no_offset"]].any(axis=1)
    # `leaf_conductance` keeps these with a flag. Here there are no flags to carry the doubt.
    unsettled = cycles["drift"].abs() > LARGEST_DRIFT * cycles["warming"]
    return cycles[~faulty & ~unsettled & (cycles["warming"] >= options.min_warming)]


def _warming(cycles: pd.DataFrame) -> pd.Series:
    return cycles["warming"]


def _conductance(cycles: pd.DataFrame, area: float, ohms: list[float], emissivity: float, pressure: float) -> pd.Series:
    twin = cycles["twin"]
    plausible = twin.between(*_PLAUSIBLE_TEMPERATURES)
    if len(twin) and not plausible.any():
        raise FluxkitError(f"the replicas are at {twin.mean():.0f} K; give kelvins, or a `units` attribute")
    power = cycles["voltage"] ** 2 / np.where(cycles["is_a"], ohms[0], ohms[-1])
    conductance = boundary_layer.heated_replica(power, area, cycles["warming"], emissivity, twin, pressure)
    return pd.Series(conductance).where(plausible & (conductance > 0))
