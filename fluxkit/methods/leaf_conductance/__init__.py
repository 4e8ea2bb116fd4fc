"""Leaf boundary-layer conductance through a canopy (Grantz and Vaughn 1999)."""

from functools import reduce
from operator import or_

import xarray as xr

from fluxkit.engine.declaring import Method
from fluxkit.engine.fields import Fields
from fluxkit.engine.graph.computation import Computation, by_period, over_campaign
from fluxkit.engine.inputs import Inputs
from fluxkit.engine.outputs import labelled
from fluxkit.engine.source import Source
from fluxkit.errors import RecipeError, warn
from fluxkit.methods.leaf_conductance import replicas
from fluxkit.methods.leaf_conductance.foliage import Foliage, WindProfile, foliage_outputs, for_gases
from fluxkit.methods.leaf_conductance.options import LeafConductanceOptions
from fluxkit.methods.shared.mounting import Mounting
from fluxkit.model.equipment.sensors import Cell, Installation
from fluxkit.model.presence import Presence
from fluxkit.model.schema import duration_text
from fluxkit.model.time.grid import Grid
from fluxkit.physics import canopy

#: Faster records are first averaged to at most this many seconds: the phases last minutes.
_FINEST_STEP = 30.0
_COTTON_EXTINCTION = 1.5


def leaf_conductance(inputs: Inputs, options: LeafConductanceOptions) -> Computation:
    """Boundary-layer conductance of leaves, by height and layer.

    From pairs of heated replicas (T_REPLICA_A, T_REPLICA_B and their heaters' voltages), or, where no input has
    any, from the wind. Every conductance is for both sides of a leaf, per projected area.
    """
    if not any(name in inputs for name in (*replicas.TEMPERATURES, *replicas.VOLTAGES)):
        return _plan_from_wind(inputs, options)
    sources = inputs.holders(*replicas.TEMPERATURES)
    pairs = reduce(or_, (_checked_pairs(source, options) for source in sources))
    steps = _steps(max((source.grid for source in sources), key=lambda grid: grid.per_day))
    records = Inputs(sources, steps, inputs.site)
    record = records.fields([*replicas.TEMPERATURES, *replicas.VOLTAGES, replicas.OFFSET], records.span())
    installations = [one for source in sources for one in source.installations]
    if not inputs.site.foliage:
        warn("the site has no `foliage`, so there is no wind profile and no GB_FOLIAGE; list its layers")
    fields = inputs.fields(["TA", "PA"], inputs.span(*sources))
    # A heating belongs with its neighbours, and the filter with the whole day.
    return over_campaign(_from_replicas, fields, record, pairs, installations, options)


def _steps(grid: Grid) -> Grid:
    samples = max(n for n in range(1, max(1, int(_FINEST_STEP / grid.interval)) + 1) if grid.per_day % n == 0)
    return Grid(grid.per_day // samples, grid.utc_offset)


def _checked_pairs(source: Source, options: LeafConductanceOptions) -> Presence:
    pairs = source.presence(replicas.TEMPERATURES[0]) | source.presence(replicas.TEMPERATURES[1])
    cells = pairs.cells
    mountings = {cell: Mounting.at(cell, source.installations) for cell in cells}
    if not cells:
        raise RecipeError(f"{source.name} holds no temperature of any replica; check its columns", ("inputs",))
    if bare := [str(cell) for cell, mounting in mountings.items() if not (mounting.latest.replica or options.replica)]:
        raise RecipeError(
            f"the replicas at {', '.join(bare)} have no properties; give each sensor a `replica` with dimension, "
            "projected_area, emissivity, resistance_a and resistance_b"
        )
    if not (replicas.VOLTAGES[2] in source or all(name in source for name in replicas.VOLTAGES[:2])):
        raise RecipeError(f"{source.name} needs HEATER_VOLTAGE_A and _B, or one HEATER_VOLTAGE; map them", ("inputs",))
    if source.grid.interval > options.heating_settling and not (options.averaged or replicas.OFFSET in source):
        raise RecipeError(
            f"records {duration_text(source.grid.interval)} apart cannot show the settling; if each is the mean of "
            "one settled phase, set `averaged: true`"
        )
    return pairs


def _from_replicas(
    fields: Fields, record: Fields, pairs: Presence, installations: list[Installation], options: LeafConductanceOptions
) -> xr.Dataset:
    mountings = {cell: Mounting.at(cell, installations, fields.local_times) for cell in pairs.cells}
    axes = fields.full_over(mountings)
    pressure, flag = fields.pressure(axes)
    fields.rest_on_samples(replicas.TEMPERATURES, axes)
    outputs, leaf_temperature = replicas.measure(record, mountings, pressure, fields, options)
    temperature = fields.at_or_nan("TA", axes).fillna(leaf_temperature)
    outputs |= for_gases("GB", outputs["GB"], (temperature, pressure))
    if fields.site.foliage:
        foliage, cells = Foliage.of(fields), ["height", "sensor"]
        profile = WindProfile.fitted(outputs["WS_LEAF"], foliage, options.wind_extinction)
        outputs |= foliage_outputs(
            profile, foliage, axes["height"], (temperature.mean(cells), pressure.mean(cells)), options
        )
    measured = dict.fromkeys(["GB", "WS_LEAF", "REYNOLDS", "T_REPLICA_EXCESS"], pairs)
    return labelled(outputs | {"PA_FLAG": flag}, fields, measured)


def _plan_from_wind(inputs: Inputs, options: LeafConductanceOptions) -> Computation:
    inputs.holders("WS", remedy="add replicas, an anemometer, or an eddy_covariance step")
    inputs.holders("TA")
    if not inputs.site.foliage or not inputs.site.canopy_height:
        raise RecipeError("conductance from the wind needs the site's `foliage` and `canopy_height`; give them")
    heights = {cell.height for cell in inputs.presence("WS").cells}
    if heights == {0}:
        raise RecipeError("the wind has no height; give its sensor one", ("inputs",))
    is_fitted = sum(height <= max(inputs.site.canopy_height.values()) for height in heights) > 1
    if not is_fitted and options.wind_extinction is None:
        warn(f"the wind's extinction is taken as cotton's, {_COTTON_EXTINCTION}; set `wind_extinction` for this canopy")
    return by_period(_from_wind, inputs.fields(["WS", "TA", "PA"], inputs.span_of("WS")), is_fitted, options)


def _from_wind(fields: Fields, is_fitted: bool, options: LeafConductanceOptions) -> xr.Dataset:
    foliage, wind, top = Foliage.of(fields), fields.get("WS"), fields.canopy_height
    middles = {round((x.bottom + x.top) / 2, 3) for layers in (fields.site.foliage or {}).values() for x in layers}
    axes = fields.full_over(Cell(height, "main") for height in middles)
    within = wind.where(wind["height"] <= top)
    if is_fitted:
        profile = WindProfile.fitted(within, foliage, options.wind_extinction)
    else:
        extinction = _COTTON_EXTINCTION if options.wind_extinction is None else options.wind_extinction
        surface = (fields.displacement_height, fields.by_period(fields.site.roughness_at(fields.local_times)))
        friction = canopy.friction_velocity(wind.where(wind["height"] > top), wind["height"], *surface)
        from_above = canopy.log_wind(friction.mean(["height", "sensor"]), top, *surface)
        profile = WindProfile.fitted(within, foliage, extinction)
        profile = WindProfile(profile.top.fillna(from_above), profile.extinction)
    pressure, flag = fields.pressure(axes)
    air = (fields.at("TA", axes).mean(["height", "sensor"]), pressure.mean(["height", "sensor"]))
    return labelled(foliage_outputs(profile, foliage, axes["height"], air, options) | {"PA_FLAG": flag}, fields)


METHOD = Method(leaf_conductance, LeafConductanceOptions)
