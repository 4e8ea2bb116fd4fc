"""The statistics of the turbulence at every sonic, and between them."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cache, partial
from typing import Any, cast

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from fluxkit.engine.declaring import Method
from fluxkit.engine.fields import Fields
from fluxkit.engine.graph.computation import Computation, by_period
from fluxkit.engine.inputs import Inputs
from fluxkit.engine.outputs import Classes, labelled, stack_cells
from fluxkit.engine.readings import labels_of
from fluxkit.engine.reducing import Records
from fluxkit.methods.eddy_covariance.planning import equipped, presence, sonics
from fluxkit.methods.shared.mounting import Mounting
from fluxkit.methods.turbulence.account import account
from fluxkit.methods.turbulence.between_heights import SonicMast
from fluxkit.methods.turbulence.options import TurbulenceOptions
from fluxkit.methods.turbulence.planning import check_lags, count_blocks, plan_sonic
from fluxkit.methods.turbulence.sonic import Group, SonicResults
from fluxkit.methods.turbulence.statistics import EddyStatistics
from fluxkit.model.equipment.sensors import Cell
from fluxkit.model.flags import Flag
from fluxkit.model.presence import Presence, standing

#: Of each sonic, in one task: 16 days of means over a second, which with their temperatures take 22 MB.
_BLOCKS_IN_PART = 16 * 86_400


@dataclass(frozen=True)
class _Station:
    reducer: EddyStatistics
    mounting: Mounting
    streams: frozenset[str]


def turbulence(inputs: Inputs, options: TurbulenceOptions) -> Computation:
    """Turbulence statistics, sweeps and ejections, and the coupling between heights.

    It describes the motion of the air at every sonic, and how closely the air at one height follows that at another.
    With sonics in and above a canopy, it tells when the two layers of air are decoupled. The samples are cleaned,
    rotated, aligned and detrended as in `eddy_covariance`. Gases are not corrected for the density of the air.

    Needs
    -----
    U, V, W
        The samples of a three-dimensional sonic, at 1 Hz or faster. The test for decoupling needs one sonic in the
        canopy and one above it, and the site's `canopy_height`.
    T_SONIC, CO2_DENSITY, H2O_DENSITY
        Optional, as is any other gas beside the sonic. Each gets statistics of its own.

    Returns
    -------
    xarray.Dataset
        On (time, height, sensor). Variables that belong together share a flag, which their `ancillary_variables`
        attribute names. Below, X stands for U, T_SONIC or a gas, and in the skewness, kurtosis and time scale also W.

    Main outputs
    ------------
    WS_SCALAR
        Mean of the horizontal speed [m s-1]. It exceeds the length of the mean wind vector.
    U_SIGMA, V_SIGMA, W_SIGMA
        Standard deviations of the rotated wind [m s-1].
    X_SKEWNESS, X_KURTOSIS
        Third and fourth standardised moments [1], which are 0 and 3 for a Gaussian distribution.
    X_TIME_SCALE
        Integral time scale [s]: the integral of the autocorrelation up to its first zero.
    X_EJECTION_SHARE, X_SWEEP_SHARE
        Shares of the vertical flux of X that rising and sinking events carry [1].
    TKE_FLUX
        Upward flux of turbulent kinetic energy [m3 s-3].
    DISSIPATION
        Rate at which turbulent kinetic energy is dissipated [m2 s-3].
    W_CORRELATION
        Largest correlation of the vertical wind with that at the reference height, at any lag [1]. Only with sonics
        at two or more heights. At a sonic in the canopy, DECOUPLED is 1 where this is under `min_correlation`.

    References
    ----------
    Lu and Willmarth (1973) for ejections and sweeps; Kolmogorov (1941) for dissipation; Jocher et al. (2020) for
    decoupling.

    Examples
    --------
    >>> import fluxkit
    >>> eddies = fluxkit.turbulence(fluxkit.simulated("fast"))
    >>> noon = eddies.sel(time="2024-06-21 11:00", height=3, sensor="main")
    >>> print(f"sigma of w {noon['W_SIGMA']:.1f} m s-1, kurtosis {noon['W_KURTOSIS']:.0f}")
    sigma of w 0.6 m s-1, kurtosis 3
    """
    found = sonics(inputs)
    installations = equipped(found, inputs, options.as_in_eddy_covariance())
    span = inputs.span(*(source for sources in found.values() for source in sources))
    blocks = count_blocks(found, inputs, options)
    records, stations = {}, {}
    for cell, sources in found.items():
        mounting = Mounting.at(cell, installations)
        job = plan_sonic(sources, mounting, blocks, inputs, options)
        records[cell] = Records(job, inputs.periods, span)
        stations[cell] = _Station(cast(EddyStatistics, job.reducer), mounting, frozenset(one.name for one in sources))
    reducers = [station.reducer for station in stations.values()]
    check_lags(reducers, inputs, options)

    computation = by_period(_statistics, records, stations, inputs.fields([], span), presence(found, inputs), options)
    if blocks:
        computation = replace(computation, most_days=_BLOCKS_IN_PART // (blocks * inputs.periods.per_day))
    return computation.with_attrs(processing=account(options, reducers))


def _statistics(
    records: Mapping[Cell, NDArray[np.void]],
    stations: Mapping[Cell, _Station],
    fields: Fields,
    present: Presence,
    options: TurbulenceOptions,
) -> xr.Dataset:
    axes, shared = fields.full_over(records), options.as_in_eddy_covariance()
    heights, sensors = labels_of(axes)
    places = {cell: np.s_[:, heights.index(cell.height), sensors.index(cell.sensor)] for cell in records}
    sampled = cache(lambda names: fields.sampled(names, axes))

    def health(cell: Cell, names: Sequence[str]) -> Flag:
        return Flag({reason: where.values[places[cell]] for reason, where in sampled(tuple(names)).reasons.items()})

    results = {}
    for cell, station in stations.items():
        mounting = replace(station.mounting, local_times=fields.local_times)
        results[cell] = SonicResults(records[cell], station.reducer, mounting, shared, partial(health, cell))
    groups = {cell: list(sonic.groups()) for cell, sonic in results.items()}

    levels = {cell: sonic for cell, sonic in results.items() if cell.height > 0}
    if len({cell.height for cell in levels}) > 1:
        stands = standing(present.installations, heights, sensors, fields.periods, fields.span)
        streams = {cell: station.streams for cell, station in stations.items()}
        mast = SonicMast(levels, {c: stands[places[c]] for c in levels}, streams, fields.canopy_height.values, options)
        for cell in levels:
            groups[cell] += mast.groups(cell)
    return _labelled(groups, axes, fields, present)


def _labelled(groups: Mapping[Cell, list[Group]], axes: xr.DataArray, fields: Fields, present: Presence) -> xr.Dataset:
    by_cell: dict[Cell, dict[str, Any]] = {cell: {} for cell in groups}
    flag_of: dict[str, str] = {}
    for cell, own in groups.items():
        for values, flag in own:
            is_void = flag.of_kind("veto").raised
            by_cell[cell] |= {name: np.where(is_void, np.nan, one) for name, one in values.items()}
            flag_name = f"{next(iter(values))}_FLAG"
            # What has no value is not in doubt.
            by_cell[cell][flag_name] = Flag(
                {key: x if flag.kind_of(key) == "veto" else x & ~is_void for key, x in flag.reasons.items()}
            )
            flag_of |= dict.fromkeys(values, flag_name)
    outputs = stack_cells(by_cell, axes)
    holders = {name: {cell for cell, own in by_cell.items() if name in own} for name in flag_of}
    if "DECOUPLED" in outputs:
        long_name = "whether the air at this sonic does not move with that above the canopy"
        outputs["DECOUPLED"] = Classes(outputs["DECOUPLED"], ("coupled", "decoupled"), long_name)
        # So that a step at the tower's top takes it from the nearest sonic in the canopy.
        tallest = max((fields.site.canopy_height or {}).values(), default=0)
        holders["DECOUPLED"] = {cell for cell in holders["DECOUPLED"] if cell.height < tallest}
    result = labelled(outputs, fields, {name: present.at(cells) for name, cells in holders.items()})
    for name, flag_name in flag_of.items():
        result.variables[name].attrs["ancillary_variables"] = flag_name
    return result


METHOD = Method(turbulence, TurbulenceOptions)
