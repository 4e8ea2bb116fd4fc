"""Sensible heat from a vertical wind and a fine wire (Verma et al. 1986)."""

from collections.abc import Mapping
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from fluxkit.engine.declaring import Method
from fluxkit.engine.fields import AIR, Fields
from fluxkit.engine.graph.computation import Computation, by_period
from fluxkit.engine.inputs import Inputs
from fluxkit.engine.outputs import labelled, stack_cells
from fluxkit.engine.reducing import Records, Reduction
from fluxkit.engine.source import Source
from fluxkit.errors import RecipeError, warn
from fluxkit.methods.eddy_covariance import quality
from fluxkit.methods.eddy_covariance.equipment import may_under_read
from fluxkit.methods.eddy_covariance.samples.covariances import WIND
from fluxkit.methods.eddy_covariance.samples.sonic import BOOST
from fluxkit.methods.shared.mounting import Mounting
from fluxkit.methods.shared.wires import WIRE
from fluxkit.methods.wire_covariance.options import WireCovarianceOptions
from fluxkit.methods.wire_covariance.samples import WireCovariance
from fluxkit.model.equipment.sensors import Cell
from fluxkit.model.flags import Flag
from fluxkit.model.presence import Presence
from fluxkit.physics import air
from fluxkit.physics.constants import ZERO_CELSIUS

_SLOWEST_SAMPLING = 1.0  # s
#: Of W's standard deviation. Over short vegetation it takes a lean of about two degrees, which moves H by a tenth.
_LARGEST_MEAN_W = 0.25
_MOST_RAILED = 0.05


def wire_covariance(inputs: Inputs, options: WireCovarianceOptions) -> Computation:
    """Sensible heat flux from a vertical wind and a fine wire.

    The flux is the covariance of the vertical wind and the wire's temperature, times the heat capacity of a cubic
    metre of air. A wire measures the true temperature, so its flux needs no correction for humidity. Spectral losses
    are not corrected, apart from those of a slow wire if `wire_time_constant` is given. There is a result at each
    height and sensor that has both series.

    Needs
    -----
    W, T_FINE_WIRE
        Samples at 1 Hz or faster, in one input and with the same height and `sensor` label.
    U, V
        Optional. With them the wind is rotated; without them the flux rests on a level sonic.
    TA, PA, RH
        Optional, for the air's density. The wire's own mean and the site's altitude otherwise serve.
    P
        Optional. Periods with rain are flagged, since a wet wire is cooled by evaporation.

    Returns
    -------
    xarray.Dataset
        On (time, height, sensor). H_FLAG says why an H is missing or in doubt.

    Main outputs
    ------------
    H
        Sensible heat flux [W m-2], positive upward.
    H_RANDOM_ERROR
        One standard deviation of the sampling error [W m-2].
    H_UNSTEADINESS
        Relative difference between the period's covariance and the mean of those of its parts [1]. The quality class
        H_SSITC_TEST, from 0 (best) to 2, rests on this alone.
    COV_W_T_FINE_WIRE
        Covariance of the vertical wind and the temperature [m s-1 K].
    T_FINE_WIRE_LAG
        Time by which the wire's record lags behind the wind's [s].

    References
    ----------
    Verma et al. (1986); Foken and Wichura (1996); Finkelstein and Sims (2001).

    Examples
    --------
    A simulated half-hour, whose true H is 179 W m-2:

    >>> import fluxkit
    >>> wire = fluxkit.wire_covariance(fluxkit.simulated("fast"), fluxkit.simulated("weather"))
    >>> noon = wire.sel(time="2024-06-21 11:00", height=3, sensor="main")
    >>> print(f"H {noon['H']:.0f} W m-2, from a covariance of {noon['COV_W_T_FINE_WIRE']:.2f} m s-1 K")
    H 179 W m-2, from a covariance of 0.15 m s-1 K
    """
    pairs = _pairs(inputs)
    options.check_wires(pairs)
    earliest, latest, _ = options.lag_window
    if max(-earliest, latest) > inputs.periods.interval / 10:
        raise RecipeError("a lag must stay within a tenth of the period; narrow the window", ("lag",))
    streams = list(dict.fromkeys(source for sources in pairs.values() for source in sources))
    span, records, reducers, is_boosted = inputs.span(*streams), {}, {}, False
    for cell, sources in pairs.items():
        reducers[cell], mounting = _reducer(cell, sources, options), _mounting(cell, sources, options)
        settings = partial(_boost, mounting) if options.windmaster_correction else None
        records[cell] = Records(Reduction(sources, cell, reducers[cell], settings), inputs.periods, span)
        is_boosted |= options.windmaster_correction and any(map(may_under_read, mounting.installations))
    present = inputs.presence_among(streams, WIRE).at(pairs)
    account = options.account(any(reducer.is_rotated for reducer in reducers.values()), is_boosted)
    fluxes = by_period(_fluxes, inputs.fields([*AIR, "P"], span), records, reducers, present, options)
    return fluxes.with_attrs(processing=account)


def _pairs(inputs: Inputs) -> dict[Cell, list[Source]]:
    """The cells with both series, each with the inputs that hold it."""
    remedy = "map both in one stream, with the same height and sensor label"
    if not (pairs := inputs.sampled(["W", WIRE], _SLOWEST_SAMPLING)):
        raise inputs.lacking(f"W and {WIRE} side by side at 1 Hz or faster", remedy)
    for cell in inputs.sampled([WIRE], _SLOWEST_SAMPLING):
        if cell not in pairs:
            warn(f"the wire at {cell} has no W beside it, and gets no flux; {remedy}")
    for cell, (first, *others) in pairs.items():
        for other in others:
            if other.grid != first.grid or (cell in other.cells(*WIND)) != (cell in first.cells(*WIND)):
                pairs[cell].remove(other)
                warn(
                    f"the wire at {cell} in {other.name} is not used, since its rate or its wind's components differ "
                    f"from those in {first.name}; give it another `sensor` label, or a step of its own"
                )
    return pairs


def _reducer(cell: Cell, sources: list[Source], options: WireCovarianceOptions) -> WireCovariance:
    interval = sources[0].grid.interval
    return WireCovariance(
        interval,
        options.cleaning(interval),
        options.rotation == "double" and cell in sources[0].cells(*WIND),
        options.time_constant_at(cell),
        options.lag_window,
        options.detrend,
        options.running_mean_time,
    )


def _mounting(cell: Cell, sources: list[Source], options: WireCovarianceOptions) -> Mounting:
    mounting = Mounting.at(cell, [one for source in sources for one in source.installations])
    if options.windmaster_correction:
        if not any(map(may_under_read, mounting.installations)):
            warn(f"w at {cell} is left as it is: its sonic is not declared as a WindMaster with the faulty firmware")
    elif any(one.sonic and one.sonic.under_reads_w for one in mounting.installations):
        warn(f"the WindMaster at {cell} has firmware that under-reads w; set `windmaster_correction: true`")
    return mounting


def _boost(mounting: Mounting, local_times: NDArray[np.datetime64]) -> dict[str, Any]:
    return {BOOST: replace(mounting, local_times=local_times).by_period(may_under_read)}


def _fluxes(
    fields: Fields,
    records: Mapping[Cell, NDArray[np.void]],
    reducers: Mapping[Cell, WireCovariance],
    present: Presence,
    options: WireCovarianceOptions,
) -> xr.Dataset:
    axes = fields.full_over(records)
    fields.rest_on_samples({name for reducer in reducers.values() for name in reducer.variables}, axes)
    wire: Any = stack_cells({cell: {WIRE: found[f"{WIRE}.mean"]} for cell, found in records.items()}, axes)[WIRE]
    temperature = fields.at_or_nan("TA", axes).fillna(wire + ZERO_CELSIUS)
    pressure, pressure_flag = fields.pressure(axes)
    vapor = (fields.vapor_pressure(axes, temperature, pressure) / pressure).fillna(0)
    capacity = air.volumetric_heat_capacity(temperature, pressure, vapor)
    rain = fields.aside().at_or_nan("P", axes)

    by_cell = {}
    for cell, found in records.items():
        least = options.min_coverage * fields.periods.interval / reducers[cell].interval - 1e-6
        own_capacity, own_rain = (values.sel(cell._asdict()).values for values in (capacity, rain))
        faults = _faults(found, least, own_capacity)
        doubts = _doubts(found, reducers[cell].is_rotated).also(rain_on_wire=own_rain > 0)
        by_cell[cell] = _outputs(found, own_capacity, faults, doubts)
    outputs = stack_cells(by_cell, axes) | {"PA_FLAG": pressure_flag}
    return labelled(outputs, fields, present)


def _faults(found: NDArray[np.void], least_samples: float, capacity: NDArray[np.float64]) -> Flag:
    too_few, frozen = ~(found["count"] >= least_samples), found["frozen"] > 0
    return Flag(
        {
            "too_few_samples": too_few & ~frozen,
            "constant_signal": too_few & frozen,
            "only_noise": (found["only_noise"] == 1) & ~too_few,
            "no_air_density": np.isnan(capacity) & ~too_few,
        }
    )


def _doubts(found: NDArray[np.void], is_rotated: bool) -> Flag:
    leans = np.abs(found["W.mean"]) > _LARGEST_MEAN_W * np.sqrt(found["W.variance"])
    return Flag(
        {
            "spectral_losses_remain": True,
            "tilt_not_corrected": not is_rotated,
            "mean_vertical_wind": leans & (not is_rotated),
            "wind_steeply_pitched": found["is_steep"] == 1,
            "railed_signal": found["railed"] > _MOST_RAILED,
            "lag_peak_at_window_edge": found["lag_at_edge"] == 1,
            "lag_not_significant": found["lag_not_significant"] == 1,
            "lag_from_noise": found["lag_from_noise"] == 1,
            "stronger_at_another_lag": found["stronger_elsewhere"] == 1,
        }
    )


def _outputs(found: NDArray[np.void], capacity: NDArray[np.float64], faults: Flag, doubts: Flag) -> dict[str, Any]:
    def sound(statistic: str) -> NDArray[np.float64]:
        return np.where(faults.raised, np.nan, found[statistic])

    heat = capacity * sound("covariance")
    unsteadiness = np.abs(sound("covariance_of_parts") / found["covariance"] - 1)
    classes = quality.quality_class("H", heat, unsteadiness, np.zeros_like(heat))
    return {
        "H": heat,
        "H_FLAG": faults.also(**{reason: where & np.isfinite(heat) for reason, where in doubts.reasons.items()}),
        "H_SSITC_TEST": replace(classes, long_name="quality of H by the steady-state test alone"),
        "H_UNSTEADINESS": unsteadiness,
        "H_RANDOM_ERROR": capacity * np.sqrt(sound("error_variance")),
        f"COV_W_{WIRE}": sound("covariance"),
        WIRE: sound(f"{WIRE}.mean") + ZERO_CELSIUS,
        f"VAR_{WIRE}": sound(f"{WIRE}.variance"),
        f"{WIRE}_LAG": sound("lag"),
        f"{WIRE}_SAMPLES": np.nan_to_num(found["count"]),
        f"{WIRE}_SPIKES": found[f"{WIRE}.spikes"],
        "W": sound("W.mean"),
        "VAR_W": sound("W.variance"),
        "W_SPIKES": found["W.spikes"],
    }


METHOD = Method(wire_covariance, WireCovarianceOptions)
