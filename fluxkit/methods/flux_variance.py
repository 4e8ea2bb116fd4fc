"""Sensible heat from the variance of temperature (Tillman 1972)."""

import xarray as xr

from fluxkit.engine.declaring import Method
from fluxkit.engine.fields import AIR, Fields
from fluxkit.engine.graph.computation import Computation, by_period
from fluxkit.engine.inputs import Inputs
from fluxkit.engine.outputs import Output, labelled
from fluxkit.errors import RecipeError
from fluxkit.kernels.compiling import Array
from fluxkit.methods.shared.energy import ENERGY
from fluxkit.methods.shared.wires import WIRE
from fluxkit.methods.surface_renewal import evapotranspiration, moments, replicates, sampling, surface_layer
from fluxkit.methods.surface_renewal.options import Lags, TraceOptions
from fluxkit.methods.surface_renewal.scalar import Scalar
from fluxkit.methods.surface_renewal.surface_layer import FrictionSource, SurfaceLayer, Turbulence
from fluxkit.model.equipment.sensors import VariableName
from fluxkit.model.presence import Presence
from fluxkit.physics.similarity import tillman_flux, tillman_free_convection_flux

#: As a power of the lag. A variance lies in slower eddies than ramps' fronts do, and so bears a slower wire.
_STEEPEST_S2 = 1.5


class FluxVarianceOptions(TraceOptions):
    variable: VariableName | None = None
    """The fast temperature whose variance is used. By default it is T_FINE_WIRE, or else T_SONIC, of the first input
    that holds either."""
    lags: Lags | None = None
    """The time lags [s] of the third-order structure functions that give the flux its sign. Each must be a whole number
    of samples. By default they are those nearest 0.5 s and 1 s."""

    def account(self, source: FrictionSource = "none") -> str:
        sentences = [
            "The sensible heat flux was computed from the standard deviation of temperature about a straight line, "
            "after Tillman (1972). Its sign was opposite to that of the third-order structure function.",
            self.cleaning_account(),
            self.wire_account(),
            surface_layer.ACCOUNTS[source],
        ]
        return " ".join(filter(None, sentences))


def flux_variance(inputs: Inputs, options: FluxVarianceOptions) -> Computation:
    """Sensible heat flux from the variance of a fast temperature.

    Similarity theory relates the standard deviation of temperature to the heat flux, so no calibration is needed. The
    sign of the flux comes from the asymmetry of the ramps in the trace. There is a result at each height and sensor
    above the canopy. The method assumes a wide, uniform field, and works best at twice the canopy's height or more.

    Needs
    -----
    T_FINE_WIRE or T_SONIC
        Samples at 0.5 Hz or faster. The site must have a `canopy_height`, which is 0 for bare soil.
    USTAR or WS
        Optional. Without either, only unstable periods get a flux, and it is too small in strong wind.
    TA, PA, RH
        Optional, for the air's density. The trace's own mean and the site's altitude otherwise serve.
    NETRAD, G
        Optional. They add LE and evapotranspiration. The option `soil_heat_fraction` can stand in for G.

    Returns
    -------
    xarray.Dataset
        On (time, height, sensor), with `day` in place of `time` for daily values. H_FLAG says why an H is missing or
        in doubt.

    Main outputs
    ------------
    H
        Sensible heat flux [W m-2], positive upward. From T_SONIC it includes the buoyancy of water vapour.
    H_RANDOM_ERROR
        One standard deviation of the sampling error [W m-2], without the error of the theory.
    ZL
        The stability parameter z/L that goes with this flux [1], at most 1. Only with USTAR or WS.
    LE
        Latent heat flux as the rest of the energy balance [W m-2]. Only with NETRAD and G.
    ET_DAILY
        Each day's evapotranspiration [mm]. Only with NETRAD and G.

    References
    ----------
    Tillman (1972).

    Examples
    --------
    A simulated hour, whose true H and LE are 173 and 418 W m-2. What H lacks goes into LE:

    >>> import fluxkit
    >>> wire, weather = fluxkit.simulated("fast").sel(height=[3]), fluxkit.simulated("weather")
    >>> variance = fluxkit.flux_variance(wire, weather)
    >>> print(f"H {variance['H'].mean():.0f}, LE {variance['LE'].mean():.0f} W m-2")
    H 152, LE 439 W m-2
    """
    if options.variable and not Scalar(options.variable).is_temperature:
        raise RecipeError(f"{options.variable} is no temperature; choose one that is", ("variable",))
    offers = (moments.sampled_in(one, inputs, options.variable) for one in inputs.sources)
    if not (sampled := next(filter(None, offers), None)):
        wanted = options.variable or " or ".join(moments.TEMPERATURES)
        raise inputs.lacking(f"{wanted} at 0.5 Hz or faster", "map it, or name another `variable`")
    sources, name = sampled
    structure, _, present, traces = moments.from_samples(sources, name, inputs, options, is_detrended=True)
    options.check_wires(cell for cell, trace in traces.items() if WIRE in trace.variables)
    source = surface_layer.friction_source(inputs, options.friction_velocity)
    evapotranspiration.check(inputs, options)
    weather = [*AIR, *ENERGY, *evapotranspiration.REFERENCE_WEATHER, *surface_layer.WIND]
    arguments = (inputs.fields(dict.fromkeys(weather), inputs.span(*sources)), structure, Scalar(name), source, present)
    fluxes = by_period(_fluxes, *arguments, options, before=options.neighbours, after=options.neighbours)
    account = options.account(source) + evapotranspiration.account(inputs, source, options)
    return fluxes.with_attrs(variable=name, friction_velocity=source, processing=account)


def _fluxes(
    fields: Fields,
    structure: xr.Dataset,
    scalar: Scalar,
    source: FrictionSource,
    present: Presence,
    options: FluxVarianceOptions,
) -> xr.Dataset:
    faults, axes = replicates.faults(structure), fields.full(structure)
    fields.rest_on_samples({scalar.name}, axes)
    temperature, capacity, pressure_flag = scalar.air(structure, fields)
    count = structure["block_samples"].sum("block").where(~faults.raised)
    sigma = (structure["squared_departures"].sum("block") / count) ** 0.5
    direction = sampling.direction(structure["S3"])
    signal = direction * sigma

    layer = SurfaceLayer.of(source, temperature, fields)
    kinematic, turbulence = _kinematic_flux(signal, layer)
    heat = capacity * kinematic
    resampled, _ = _kinematic_flux(direction * sampling.variance_without_each_block(structure) ** 0.5, layer)

    doubts: dict[str, xr.DataArray | bool] = {
        "only_replicate_disagrees": replicates.unconfirmed(faults),
        "mostly_noise": replicates.mostly_noise(structure["S2"]),
        "ramps_within_chance": sampling.within_chance(structure, fields.periods.interval),
        "slow_sensor": replicates.is_smoothed(structure["S2"], _STEEPEST_S2),
        "unsteady_temperature": sampling.wanders(structure),
        "not_corrected_for_humidity": scalar.name == "T_SONIC",
    }
    flag = faults.also(no_air_density=capacity.isnull() & ~faults.raised) | layer.flag(signal, turbulence)
    flag = flag.also(**{reason: heat.notnull() & where for reason, where in doubts.items()})
    outputs: dict[str, Output] = {
        "H": heat,
        "H_FLAG": flag,
        "H_RANDOM_ERROR": (capacity * sampling.jackknife_error(resampled)).where(heat.notnull()),
        **replicates.combined(heat, scalar),
        f"VAR_{scalar.name}": sigma**2,
        f"{scalar.name}_SAMPLES": structure["count"],
        f"{scalar.name}_SPIKES": structure["spikes"],
        **layer.outputs(turbulence, flag),
        "PA_FLAG": pressure_flag,
    }
    computed_from = dict.fromkeys(["H", "ZL", "USTAR"], frozenset(reading.name for reading in fields.used))
    if evapotranspiration.has_available_energy(fields, options):
        outputs |= evapotranspiration.residual(heat, flag, temperature, fields, options)
    return labelled(outputs, fields, present, computed_from)


def _kinematic_flux(signal: xr.DataArray, layer: SurfaceLayer) -> tuple[xr.DataArray, Turbulence | None]:
    """`signal` is the standard deviation, with the sign of the flux."""
    if layer.source == "none":
        return tillman_free_convection_flux(signal.where(signal > 0), layer.height, layer.temperature), None
    turbulence = layer.solve(_tillman_law, signal)
    return tillman_flux(abs(signal), turbulence.friction, turbulence.stability), turbulence


def _tillman_law(signal: Array, friction: Array, stability: Array, height: Array) -> Array:
    return tillman_flux(abs(signal), friction, stability)


METHOD = Method(flux_variance, FluxVarianceOptions)
