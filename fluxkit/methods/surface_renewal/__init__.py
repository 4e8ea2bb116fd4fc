"""Surface renewal (Paw U et al. 2005)."""

from collections.abc import Mapping

import xarray as xr

from fluxkit.engine.declaring import Method
from fluxkit.engine.fields import AIR, SAMPLES, Fields
from fluxkit.engine.graph.computation import Computation, by_period, over_campaign
from fluxkit.engine.inputs import Inputs
from fluxkit.engine.outputs import labelled
from fluxkit.engine.readings import labels_of
from fluxkit.engine.source import Source
from fluxkit.errors import RecipeError, warn
from fluxkit.methods.shared.energy import ENERGY
from fluxkit.methods.shared.statistics import mean_of
from fluxkit.methods.shared.wires import WIRE
from fluxkit.methods.surface_renewal import (
    calibration,
    canopy,
    evapotranspiration,
    moments,
    replicates,
    sampling,
    surface_layer,
)
from fluxkit.methods.surface_renewal.fluxes import fluxes_without_each_block, kinematic_flux
from fluxkit.methods.surface_renewal.options import SurfaceRenewalOptions
from fluxkit.methods.surface_renewal.outputs import flux_outputs, ramp_outputs
from fluxkit.methods.surface_renewal.ramps import at_peak_lag, solve
from fluxkit.methods.surface_renewal.scalar import Scalar
from fluxkit.methods.surface_renewal.traces import ScalarTrace, doubt_of_density
from fluxkit.model.equipment.sensors import Cell
from fluxkit.model.flags import Flag
from fluxkit.model.presence import Presence, standing

#: As a power of the lag. Beyond it, a wire has lost about a third of the ramps' flux.
_STEEPEST_S2 = 1.1


def surface_renewal(inputs: Inputs, options: SurfaceRenewalOptions) -> Computation:
    """Scalar fluxes by surface renewal.

    Air that rests near the canopy warms slowly, until a gust replaces it. A fast trace therefore shows ramps, whose
    amplitude ``a`` and period ``tau`` follow from its structure functions. By default the flux at the height ``z`` is
    ``H = alpha * rho * cp * z * a / tau``, averaged over the lags, where ``rho * cp`` is the heat capacity of a cubic
    metre of air. The factor `alpha` depends on the height, the lag and the sensor, so it must be calibrated. There is
    a result at each height and sensor.

    Needs
    -----
    T_FINE_WIRE or T_SONIC
        Samples at 0.5 Hz or faster. The option `variable` may name a gas instead. Its density needs fast temperature
        and water vapour beside it, and its mole fraction needs fast water vapour.
    S2_1, S3_1, S5_1
        In place of samples: structure functions that a logger has computed, with `lags` and `logged_sign`.
    TA, PA, RH
        For the air's density. TA is optional with samples of a temperature, PA where the site has an altitude, and
        humidity always.
    USTAR or WS
        The model `chen` needs USTAR. `castellvi` takes either, and without them gives a flux only in unstable air.
    NETRAD, G
        Optional. They add LE and evapotranspiration. The option `soil_heat_fraction` can stand in for G.

    Returns
    -------
    xarray.Dataset
        On (time, height, sensor). Structure functions, ramps and ALPHA also have a `lag` where the model has one, and
        daily values have `day` in place of `time`. H_FLAG says why an H is missing or in doubt.

    Main outputs
    ------------
    H
        Sensible heat flux [W m-2], positive upward. A gas gives its own flux instead, such as FC or LE.
    H_RANDOM_ERROR
        One standard deviation of the sampling error [W m-2], without the error of alpha. Only for fast samples.
    RAMP_AMPLITUDE
        Amplitude of the ramps [K], or in the gas's unit. It is positive for a slow rise and a sudden fall.
    RAMP_PERIOD
        Time from one ramp to the next [s].
    ALPHA, ALPHA_BY_STABILITY
        The calibration factor [1] for all periods, and for stable and unstable air apart. The flux takes the second
        where it has a value. Only with a reference or an earlier result as `alpha`.
    LE
        Latent heat flux as the rest of the energy balance [W m-2]. Only with NETRAD and G.
    ET_DAILY
        Each day's evapotranspiration [mm]. Only with NETRAD and G.

    References
    ----------
    Paw U et al. (2005); Van Atta (1977); Chen et al. (1997a, 1997b); Castellví (2004); Detto and Katul (2007).

    Examples
    --------
    A simulated hour, whose true H is 173 W m-2, with a calibration factor that is already known:

    >>> import fluxkit
    >>> wire, weather = fluxkit.simulated("fast").sel(height=[3]), fluxkit.simulated("weather")
    >>> renewal = fluxkit.surface_renewal(wire, weather, lags=["0.2s", "0.5s"], alpha=0.4)
    >>> hour = renewal.mean()
    >>> print(f"H {hour['H']:.0f} W m-2, from ramps of {hour['RAMP_AMPLITUDE']:.1f} K")
    H 167 W m-2, from ramps of 0.5 K
    """
    sources, name = _trace(inputs, options)
    if name:
        structure, lags, present, traces = moments.from_samples(sources, name, inputs, options)
    else:
        structure, lags, present, traces = moments.from_logger(sources, inputs, options)
    scalar = Scalar(name or options.variable or sources[0].data.attrs.get("variable", WIRE))
    _check(inputs, scalar, sorted({cell.height for cell in present.cells}), bool(name), options)
    if options.model == "castellvi":
        source = surface_layer.friction_source(inputs, options.friction_velocity)
        options = options.model_copy(update={"friction_velocity": source})
    options.check_wires(cell for cell, trace in traces.items() if WIRE in trace.variables)
    corrected_for = " and ".join(sorted({cause for trace in traces.values() for cause in trace.corrected_for}))
    saved = calibration.saved_alpha(inputs, scalar, lags, corrected_for, options)
    wanted = [*AIR, *ENERGY, *evapotranspiration.REFERENCE_WEATHER]
    if options.model == "chen" or options.friction_velocity == "measured":
        wanted.append("USTAR")
    if not scalar.is_temperature:
        wanted.append("H")
    is_referenced = isinstance(options.alpha, str) and saved is None
    named = {str(options.alpha): [scalar.flux]} if is_referenced else {}
    fields = inputs.fields(wanted, inputs.span(*sources), named)
    arguments = (fields, structure, lags, scalar, traces, saved, present, options)
    if is_referenced:
        computation = over_campaign(_fluxes, *arguments)
        by_stability = calibration.splits_by_stability(scalar, inputs, options)
    else:
        reach = options.neighbours
        computation = by_period(_fluxes, *arguments, before=reach, after=reach, fits=saved is not None)
        by_stability = calibration.BY_STABILITY in (saved or {})
    if corrected_for:
        computation = computation.with_attrs(density_corrected_for=corrected_for)
    if options.friction_velocity:
        computation = computation.with_attrs(friction_velocity=options.friction_velocity)
    account = options.account(by_stability, corrected_for)
    if name:
        account += f" Random errors came from a jackknife over {sampling.BLOCKS} blocks of each period."
    account += evapotranspiration.account(inputs, options.friction_velocity, options)
    return computation.with_attrs(variable=scalar.name, processing=account)


def _trace(inputs: Inputs, options: SurfaceRenewalOptions) -> tuple[list[Source], str | None]:
    """The inputs with fast samples of the scalar, or else with its moments. The first decides which."""
    for source in inputs.sources:
        if sampled := moments.sampled_in(source, inputs, options.variable):
            return sampled
        if moment := next((name for name in ("S3_1", "S3") if name in source), None):
            return inputs.holders(moment) if moment == "S3_1" else [source], None
    raise inputs.lacking(
        f"{options.variable or ' or '.join(moments.TEMPERATURES)} at 0.5 Hz or faster",
        "map it, name another `variable`, or map logged moments (S2_1, S3_1, S5_1)",
    )


def _check(
    inputs: Inputs, scalar: Scalar, heights: list[float], has_samples: bool, options: SurfaceRenewalOptions
) -> None:
    if heights[0] <= 0:
        raise RecipeError("the flux is in proportion to the sensor's height; give every sensor one above zero")
    if not (scalar.is_temperature and has_samples):
        inputs.holders("TA", remedy="the air's density needs it; map a thermometer, or the wire's mean, as TA")
    if options.model == "chen":
        inputs.holders("USTAR", remedy="add an eddy_covariance or wind_profile step, or choose another `model`")
        if inputs.site.canopy_height is None:
            raise RecipeError("the chen model needs the site's canopy_height; give it", ("model",))
    if scalar.is_temperature:
        evapotranspiration.check(inputs, options)
    elif options.model == "castellvi":
        raise RecipeError("the castellvi model gives only H; for a gas, choose another and calibrate it", ("model",))
    if scalar.follows_air_density and not has_samples:
        warn(f"logged moments of {scalar.name} include ramps in the air's own density, so its flux is flagged")
    tallest = max((inputs.site.canopy_height or {}).values(), default=float("inf"))
    if options.sum_layers and (len(heights) < 2 or heights[0] >= tallest):
        raise RecipeError(
            "a sum needs two or more levels, from within the canopy; set `alpha` instead", ("sum_layers",)
        )
    if options.lacks_calibration:
        usual = "about 0.4" if options.model == "chen" else "0.2 to 1.5, by height, lag and wire"
        warn(f"{scalar.flux} is uncalibrated: alpha is taken as 1, and is usually {usual}; set `alpha`")


def _fluxes(
    fields: Fields,
    structure: xr.Dataset,
    lags: list[float],
    scalar: Scalar,
    traces: Mapping[Cell, ScalarTrace],
    saved: calibration.Saved | None,
    present: Presence,
    options: SurfaceRenewalOptions,
) -> xr.Dataset:
    ramps, faults = solve(structure, lags, options), replicates.faults(structure)
    axes = fields.full(structure)
    fields.rest_on_samples({scalar.name, *(name for trace in traces.values() for name in trace.variables)}, axes)
    temperature, factor, pressure_flag = scalar.air(structure, fields)
    factor = factor.where(~faults.raised)
    layer = None
    if options.friction_velocity:
        layer = surface_layer.SurfaceLayer.of(options.friction_velocity, temperature, fields)
    kinematic = kinematic_flux(structure["S3"].sel(lag=lags), ramps, layer, fields, options)
    raw = factor * kinematic.flux

    outputs = ramp_outputs(structure, lags, ramps, scalar)
    outputs["PA_FLAG"] = pressure_flag
    # A broken wire's moments are kept, since they show what is wrong with it.
    outputs["S3_FLAG"] = Flag({"faulty_trace": faults.raised & ~faults.reasons["too_few_samples"]})
    calibrated = _calibrated(raw, scalar, saved, fields, options)
    flux, resampled = calibrated.flux, None
    if "block" in structure.dims:
        by_lag = factor * fluxes_without_each_block(structure, ramps, layer, fields, options)
        resampled = mean_of(calibrated.alpha * by_lag, "lag")
    doubts = {
        "only_replicate_disagrees": replicates.unconfirmed(faults),
        "changed_by_despiking": moments.clipped_by_despiking(structure),
    }
    is_chance = sampling.within_chance(structure, fields.periods.interval)
    if options.model == "chen":
        doubts["peak_at_longest_lag"] = at_peak_lag(structure["S3"].sel(lag=lags))[1] == max(lags)
    if axes.sizes["height"] > 1 or options.sum_layers:
        levels = axes.copy(data=standing(present.installations, *labels_of(axes), fields.periods, fields.span))
        if not present.is_known:
            levels &= structure["S2"].notnull().any(["time", "lag"])
        levels = levels.any("sensor")
        dimensions = {"RAMP_AMPLITUDE": ramps.amplitude, **ramps.times}
        outputs |= canopy.relative_profiles({k: x.where(~faults.raised) for k, x in dimensions.items()}, levels, fields)
        if options.model != "chen":
            layers = (factor * ramps.rate).mean("lag").mean("sensor") * canopy.thickness(levels)
            through = canopy.summed_upward(layers, levels)
            outputs[f"{scalar.flux}_LAYER"] = scalar.flux_quantity(layers, "flux from the layer below this height")
            at_top = canopy.at_canopy_top(through, levels, fields)
            outputs[f"{scalar.flux}_LAYER_SUM"] = scalar.flux_quantity(at_top, "sum of the layers up to the canopy top")
            if options.sum_layers:
                flux = (xr.zeros_like(axes) + through).where(~faults.raised)
                if resampled is not None:
                    by_layer = (resampled / axes["height"]).mean("sensor") * canopy.thickness(levels)
                    resampled = canopy.summed_upward(by_layer, levels)
                is_chance = canopy.summed_upward((is_chance & ~faults.raised).any("sensor"), levels) > 0
                doubts["layer_above_canopy"] = axes["height"] - canopy.thickness(levels) >= fields.canopy_height

    further = calibrated.doubts.also(
        mostly_noise=replicates.mostly_noise(structure["S2"]) & flux.notnull(),
        ramps_within_chance=is_chance & flux.notnull(),
    )
    further |= kinematic.flag
    if layer is not None and not isinstance(options.alpha, str):
        # A calibration would absorb these.
        further = further.also(slow_sensor=replicates.is_smoothed(structure["S2"], _STEEPEST_S2) & flux.notnull())
        if scalar.name == "T_SONIC":
            further = further.also(not_corrected_for_humidity=flux.notnull())
    if scalar.follows_air_density:
        fields.used.append(doubt_of_density(scalar.name, traces, axes))
    flag = _flux_flag(flux, raw, kinematic.has_ramps, factor, faults, options)
    flag = flag.also(**{k: x & flux.notnull() for k, x in doubts.items()})
    outputs = {
        scalar.flux: flux,
        f"{scalar.flux}_FLAG": flag | further,
        **flux_outputs(flux, raw, scalar),
        **outputs,
    }
    outputs |= calibrated.report
    if resampled is not None:
        outputs[f"{scalar.flux}_RANDOM_ERROR"] = sampling.jackknife_error(resampled).where(flux.notnull())
    if layer is not None:
        outputs |= layer.outputs(kinematic.turbulence, flag | further)
    computed_from = dict.fromkeys([scalar.flux, "ZL", "USTAR"], frozenset(reading.name for reading in fields.used))
    computed_from["S3"] = frozenset([SAMPLES, scalar.name, *moments.ORDERS])
    if scalar.is_temperature and evapotranspiration.has_available_energy(fields, options):
        outputs |= evapotranspiration.residual(flux, flag, temperature, fields, options, further)
    return labelled(outputs, fields, present, computed_from)


def _calibrated(
    raw: xr.DataArray, scalar: Scalar, saved: calibration.Saved | None, fields: Fields, options: SurfaceRenewalOptions
) -> calibration.Calibrated:
    if saved is not None:
        return calibration.from_saved(raw, saved, scalar, fields, options)
    if isinstance(options.alpha, str):
        reference = fields.without_doubts().reading_at(scalar.flux, raw, options.alpha)
        return calibration.against_reference(raw, reference, scalar, fields, options)
    alpha = options.alpha or 1.0
    return calibration.Calibrated(alpha * mean_of(raw, "lag"), alpha)


def _flux_flag(
    flux: xr.DataArray,
    raw: xr.DataArray,
    has_ramps: xr.DataArray,
    factor: xr.DataArray,
    faults: Flag,
    options: SurfaceRenewalOptions,
) -> Flag:
    found_ramps = mean_of(has_ramps, "lag") > 0
    solved, usable = mean_of(raw, "lag").notnull(), factor.notnull()
    return faults.also(
        no_air_density=~usable & ~faults.raised,
        **{"no_friction_velocity_or_length" if options.model == "chen" else "all_lags_dropped": usable & ~found_ramps},
        some_lags_dropped=solved & (mean_of(raw.isnull(), "lag") > 0),
        **{"lower_layer_missing" if options.sum_layers else "no_calibration": solved & flux.isnull()},
        uncalibrated=flux.notnull() & options.lacks_calibration,
    )


METHOD = Method(surface_renewal, SurfaceRenewalOptions)
