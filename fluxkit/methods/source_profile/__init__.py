"""Sources and sinks by layer, from mean profiles (Raupach 1989)."""

import numpy as np
import xarray as xr

from fluxkit.engine.declaring import Method
from fluxkit.engine.fields import Fields
from fluxkit.engine.graph.computation import Computation, by_period
from fluxkit.engine.inputs import Inputs
from fluxkit.engine.outputs import labelled
from fluxkit.engine.readings import Reading, borrowed, labels_of
from fluxkit.errors import RecipeError, warn
from fluxkit.methods.gradients.differences import flux_of
from fluxkit.methods.shared.profiles import HEAT, WIND, Profile, by_source, find_profiles
from fluxkit.methods.source_profile import doubts
from fluxkit.methods.source_profile.inversion import invert
from fluxkit.methods.source_profile.levels import AirColumn, Levels
from fluxkit.methods.source_profile.mixing import Mixing
from fluxkit.methods.source_profile.options import SourceProfileOptions
from fluxkit.methods.source_profile.results import SENSOR, SourceResults
from fluxkit.model.equipment.sensors import Cell
from fluxkit.model.presence import Presence

_STORED = {HEAT: "SH", "H2O": "SLE", "CO2": "SC"}
_SIGMA = ("W_SIGMA", "VAR_W")


def source_profile(inputs: Inputs, options: SourceProfileOptions) -> Computation:
    """Sources and sinks of heat, vapour and gases by layer, from mean profiles.

    The localized near-field theory predicts the profile that given sources would make. This method inverts it by least
    squares, for the flux from the ground and a uniform source in each layer. It is proven on simulated data only, and
    it neglects storage, advection and buoyancy. Give it measured fluxes too, and trust the layers only where their
    sum agrees with those.

    Needs
    -----
    TA
        Air temperature. A profile of it gives the sources of heat, and tells when the air in the canopy is stable.
    CO2 or H2O or RH
        Or any other measure of a gas or of humidity. At least one profile, which may be that of TA, needs two more
        heights than there are layers. It should reach from near the ground to the top of the canopy.
    USTAR
        Friction velocity above the canopy. The site also needs its `canopy_height`.
    W_SIGMA or VAR_W
        Standard deviation or variance of the vertical wind, in the lowest fifth of the canopy and near its top, as
        from `turbulence`. Without it a typical profile is assumed, and every result is in doubt.
    H, LE, FC, SH, SLE, SC
        Optional. Measured fluxes and storage are set beside the inferred fluxes, which the measured fluxes also test.
    MO_LENGTH, DECOUPLED, PA
        Optional. The first two flag periods in which the theory fails. Pressure otherwise follows from the altitude.

    Returns
    -------
    xarray.Dataset
        On (time, height, sensor). Each inferred flux has the variables that are listed here for FC. FC_FLAG and
        FC_SOURCE_FLAG say why a value is missing or in doubt.

    Main outputs
    ------------
    FC
        Inferred upward flux of CO2 [umol m-2 s-1], at the ground (height 0), at the top of each layer, and at each
        height with a measured flux.
    FC_SOURCE
        What a layer releases per ground area [umol m-2 s-1], negative for uptake. It stands at the layer's top.
    FC_UNCERTAINTY, FC_SOURCE_UNCERTAINTY
        One standard deviation [umol m-2 s-1], from the noise of the profile and an assumed fifth of the value.
    FC_MEASURED
        The measured flux [umol m-2 s-1], if an input holds one.
    H, LE, H_SOURCE, LE_SOURCE
        Inferred fluxes and sources of sensible and latent heat [W m-2], from profiles of temperature and humidity.

    References
    ----------
    Raupach (1989).

    Examples
    --------
    >>> import fluxkit
    >>> sources = fluxkit.source_profile(fluxkit.simulated("forest"), layer_tops=[8, 14, 20])
    >>> top = sources.sel(height=20, sensor="main").mean("time")
    >>> print(f"inferred {top['FC']:.0f}, true {top['FC_MEASURED']:.0f} umol m-2 s-1")
    inferred -27, true -26 umol m-2 s-1
    >>> print(f"the ground releases {sources['FC'].sel(height=0).mean():.0f} umol m-2 s-1")
    the ground releases 4 umol m-2 s-1
    """
    if not inputs.site.canopy_height:
        raise RecipeError("source_profile needs the height of the canopy; give the site's `canopy_height`")
    inputs.require({"USTAR": "add an `eddy_covariance` step from above the canopy", "TA": ""})
    profiles, inverted = _profiles(inputs, options)
    sigma = next((name for name in _SIGMA if name in inputs), None)
    if sigma is None:
        warn(
            "no input holds W_SIGMA, so the turbulence in the canopy is assumed and every source is in doubt; "
            "add a `turbulence` step with sonics in the canopy"
        )
    offered = [name for entity in inverted for name in (flux_of(entity), _STORED.get(entity, "")) if name in inputs]
    measured = {name: inputs.presence(name) for name in offered if inputs.presence(name).heights - {0}}
    names = ["USTAR", "TA", "PA", "MO_LENGTH", "DECOUPLED", *measured, *filter(None, [sigma])]
    span = inputs.span(*(inputs.named(source, "inputs") for one in inverted for source in profiles[one].sources))
    fields = inputs.fields(names, span, named=by_source(profiles.values()))
    return by_period(_sources, fields, profiles, inverted, measured, options, before=1, after=1)


def _profiles(inputs: Inputs, options: SourceProfileOptions) -> tuple[dict[str, Profile], list[str]]:
    """All that there are, since heat and vapour correct the others; and those with enough heights to be inverted."""
    fewest = len(options.layer_tops) + 2
    found = find_profiles(inputs) | find_profiles(inputs, fewest)
    profiles = {entity: profile for entity, profile in found.items() if entity != WIND}
    counts = {entity: len(profile.heights - {0}) for entity, profile in profiles.items()}
    inverted = [entity for entity, count in counts.items() if count >= fewest]
    short = ", ".join(f"{profiles[one].variable} has {counts[one]}" for one in profiles if one not in inverted)
    need = f"{len(options.layer_tops)} layers need a profile with {fewest} heights"
    if not inverted:
        raise RecipeError(
            f"{need}, but {short or 'no input holds one'}; use fewer layers, or add inputs", ("layer_tops",)
        )
    if short:
        warn(f"{need}, but {short}, which gives no sources; use fewer `layer_tops` for that")
    return profiles, inverted


def _sources(
    fields: Fields,
    profiles: dict[str, Profile],
    inverted: list[str],
    measured: dict[str, Presence],
    options: SourceProfileOptions,
) -> xr.Dataset:
    tops = np.array(options.layer_tops, float)
    top = fields.full_over([Cell(max((fields.site.canopy_height or {}).values()), SENSOR)])
    column, mixing = AirColumn(fields, profiles, top, options), _mixing(fields, top, options)
    heat = column.concentration(HEAT) if HEAT in profiles else None
    of_turbulence = doubts.of_turbulence(
        mixing, heat, fields, fields.aside().at_or_nan("MO_LENGTH", top).values.ravel()
    )
    fields.borrowed.clear()  # Those were for the canopy's top, which need not be among the result's heights.

    inlets = [height for entity in inverted for height in column.logged[entity].heights.tolist()]
    heights = {0.0, *options.layer_tops, *inlets}.union(*(one.heights for one in measured.values()))
    results = SourceResults(fields.full_over(Cell(height, SENSOR) for height in heights))
    beside = {name: _at_own_heights(fields, name, results.axes) for name in measured}
    for entity in inverted:
        name, concentration = flux_of(entity), column.concentration(entity)
        vetoes = {
            "input_missing": np.isnan(mixing.friction_velocity[:, 0] + concentration.carrier),
            "no_leaves": ~(mixing.canopy_height[:, 0] > 0),
            "below_min_ustar": mixing.friction_velocity[:, 0] < options.min_ustar,
            "too_few_inlets": concentration.levels.has_value.sum(axis=1) < len(tops) + 2,
        }
        is_wanted = ~np.any(list(vetoes.values()), axis=0)
        sources = invert(concentration, mixing, tops, options.smoothing, is_wanted)

        found = of_turbulence | doubts.of_fit(name, sources, concentration, mixing)
        found["storage_neglected"] = doubts.stores_much(sources, concentration, fields)
        found |= doubts.of_comparison(beside.get(name), sources)
        reasons = vetoes | {reason: where & is_wanted for reason, where in found.items()}

        results.add_flux(name, sources, measured.get(name, Presence()), reasons)
        results.add_layers(name, sources, reasons)
        results.add_counter_gradient(name, sources, concentration, reasons)
        behind = [*column.variables_behind(entity), "USTAR", *_SIGMA]
        results.computed_from |= dict.fromkeys([name, f"{name}_SOURCE", f"{name}_COUNTER_GRADIENT"], behind)
    for name, reading in beside.items():
        results.add_measured(name if name in _STORED.values() else f"{name}_MEASURED", reading, measured[name])
    results.outputs["PA_FLAG"] = fields.aside().pressure(results.axes)[1]
    return labelled(results.outputs, fields, results.present, results.computed_from)


def _mixing(fields: Fields, top: xr.DataArray, options: SourceProfileOptions) -> Mixing:
    sonics = Levels(np.empty(0), np.empty((len(fields.span), 0)))
    if name := next((name for name in _SIGMA if name in fields), None):
        reading = fields.reading(name)
        sigma = reading.at_levels.where(reading.values > 0)
        sonics = Levels.of(sigma if name == "W_SIGMA" else sigma**0.5, reading.presence.heights)
    canopy, displacement = (x.values[:, np.newaxis] for x in (fields.canopy_height, fields.displacement_height))
    return Mixing(fields.at("USTAR", top).values[:, 0], canopy, displacement, sonics, options.lagrangian_time)


def _at_own_heights(fields: Fields, name: str, axes: xr.DataArray) -> Reading:
    """The mean of the sensors at each height, with nothing taken from another height."""
    reading, (heights, sensors) = fields.aside().reading(name), labels_of(axes)
    own = reading.given["height"].values
    return borrowed(reading, heights, sensors, np.equal.outer(heights, own)[np.newaxis] & (own > 0), fills_gaps=False)


METHOD = Method(source_profile, SourceProfileOptions)
