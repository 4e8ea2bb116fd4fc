"""Leaf boundary-layer conductance through a canopy (Grantz and Vaughn 1999)."""

from dataclasses import replace
from functools import reduce
from operator import or_
from typing import Any

import xarray as xr

from fluxkit.engine.declaring import Method
from fluxkit.engine.fields import AIR, Fields
from fluxkit.engine.graph.computation import Computation, by_period, over_campaign
from fluxkit.engine.inputs import Inputs
from fluxkit.engine.outputs import Output, labelled
from fluxkit.engine.source import Source
from fluxkit.errors import RecipeError, warn
from fluxkit.methods.leaf_conductance import replicas
from fluxkit.methods.leaf_conductance.foliage import Air, foliage_outputs, for_gases, leaf_warming
from fluxkit.methods.leaf_conductance.options import LeafConductanceOptions
from fluxkit.methods.leaf_conductance.wind_profile import COTTON_EXTINCTION, WindProfile, is_among_leaves
from fluxkit.methods.shared.leaves.layers import Foliage, all_layers, anywhere, doubts_by_period, middle_of
from fluxkit.methods.shared.leaves.wetness import WETTING
from fluxkit.methods.shared.mounting import Mounting
from fluxkit.methods.shared.wind_speed import SPEED, WINDS, SampledSpeeds, has_wind, sampled_speeds, wind_speed
from fluxkit.model.equipment.sensors import Cell, Installation
from fluxkit.model.presence import Presence
from fluxkit.model.schema import duration_text
from fluxkit.model.time.grid import Grid

#: Faster records are first averaged to at most this many seconds: the phases last minutes.
_FINEST_STEP = 30.0


def leaf_conductance(inputs: Inputs, options: LeafConductanceOptions) -> Computation:
    """Boundary-layer conductance of leaves, by height and layer.

    The conductance is measured with pairs of metal replicas of leaves, which are heated in turn: the less a heated
    replica warms, the better its boundary layer conducts. The wind that this implies is fitted by an exponential
    profile, which gives the conductance of the real leaves in each layer. Where no input holds replicas, the profile
    comes from anemometers. Every conductance of a leaf is for both of its sides, per projected area.

    Needs
    -----
    T_REPLICA_A, T_REPLICA_B
        The temperatures of each pair of replicas, every few seconds. Each pair's sensor needs a `replica` that gives
        its properties, or else set the option of that name. The real leaves' results need the site's `foliage`.
    HEATER_VOLTAGE_A, HEATER_VOLTAGE_B
        The voltages across their heaters, or one HEATER_VOLTAGE that is switched between the two.
    WS or WS_SCALAR or U
        Only without replicas: the wind speed, or a sonic's U and V, in or above the canopy. This also needs TA, and
        the site's `foliage` and `canopy_height`.
    P, RH, LEAF_WET
        Optional, but without rain, a humidity or a wetness sensor nothing flags a wet replica, which reads too high.
    PA, TA, T_CANOPY
        Optional. Pressure otherwise follows from the altitude. `convection: mixed` needs both temperatures, or else
        `leaf_warming`.

    Returns
    -------
    xarray.Dataset
        The replicas' values are on (time, height, sensor), and the real leaves' on time with height or layer. GB_FLAG
        says why a GB is missing or in doubt. GB, GB_FOLIAGE, GB_LAYER and GB_CANOPY also come for water vapour and
        CO2, as in GB_H2O [m s-1] and GB_CO2_MOLAR [mol m-2 s-1].

    Main outputs
    ------------
    GB
        Conductance of the replicas for heat [m s-1]. Only with replicas.
    WS_LEAF
        Wind speed that this conductance implies [m s-1]. Only with replicas.
    GB_FOLIAGE, GB_LAYER
        Conductance of the real leaves for heat [m s-1], at each height and in the middle of each layer.
    GB_MEAN
        Mean of the layers' conductances, weighted by their leaf area [m s-1].
    GB_CANOPY
        Conductance of all the leaves together for heat, per ground area [m s-1].
    WIND_EXTINCTION
        The coefficient K of the wind profile [1]. Below all the leaves, the wind is exp(-K) times that at the top.

    References
    ----------
    Grantz and Vaughn (1999); Jones (1992) for gases and needles; Smith et al. (1997) for the `offset` filter.

    Examples
    --------
    >>> import fluxkit
    >>> leaves = fluxkit.leaf_conductance(fluxkit.simulated("replicas"), fluxkit.simulated("weather"))
    >>> noon = leaves.sel(time="2024-06-21 11:00", sensor="main")
    >>> print(noon["GB"].values.round(3), "m s-1 at", noon["height"].values, "m")
    [0.017 0.021 0.026] m s-1 at [0.3 0.6 0.9] m
    >>> print(f"extinction {noon['WIND_EXTINCTION']:.1f}")
    extinction 1.5
    """
    if options.convection == "mixed" and options.leaf_warming is None and inputs.site.foliage:
        remedy = "`convection: mixed` needs the leaves' temperature and the air's, or else `leaf_warming`"
        inputs.require({"T_CANOPY": remedy, "TA": remedy})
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
    fields = inputs.fields([*AIR, *WETTING, "T_CANOPY"], inputs.span(*sources))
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
        outputs |= _foliage_from_replicas(fields, outputs, (temperature, pressure), options)
    measured = dict.fromkeys(["GB", "WS_LEAF", "REYNOLDS", "T_REPLICA_EXCESS"], pairs)
    return labelled(outputs | {"PA_FLAG": flag}, fields, measured)


def _foliage_from_replicas(
    fields: Fields, measured: dict[str, Any], air: Air, options: LeafConductanceOptions
) -> dict[str, Output]:
    foliage, wind = Foliage.of(fields), measured["WS_LEAF"]
    profile = WindProfile.fitted(wind, foliage, options.wind_extinction)
    # The real leaves' temperature has no part in what the replicas measure, so its doubts stay here.
    fields = replace(fields, used=list(fields.used))
    warming = leaf_warming(fields, wind, options)
    in_profile = wind.notnull() & is_among_leaves(wind["height"], foliage)
    doubts = anywhere(measured["GB_FLAG"].of_kind("doubt"), in_profile) | doubts_by_period(fields, wind)
    temperature, pressure = (values.mean(["height", "sensor"]) for values in air)
    return foliage_outputs(profile, foliage, wind["height"], (temperature, pressure), warming, doubts, options)


def _plan_from_wind(inputs: Inputs, options: LeafConductanceOptions) -> Computation:
    sources = [source for source in inputs.sources if has_wind(source)]
    if not sources:
        raise inputs.lacking("WS", "add replicas, an anemometer, or an eddy_covariance step")
    inputs.holders("TA")
    if not inputs.site.foliage or not inputs.site.canopy_height:
        raise RecipeError("conductance from the wind needs the site's `foliage` and `canopy_height`; give them")
    heights = {cell.height for source in sources for name in (SPEED, "WS", "U") for cell in source.cells(name)}
    if heights == {0}:
        raise RecipeError("the wind has no height; give its sensor one", ("inputs",))
    has_two_levels = len(heights - {0}) > 1 and min(heights - {0}) <= max(inputs.site.canopy_height.values())
    if not has_two_levels and options.wind_extinction is None:
        warn(f"the wind's extinction is taken as cotton's, {COTTON_EXTINCTION}; set `wind_extinction` for this canopy")
    span = inputs.span(*sources)
    fields = inputs.fields([*WINDS, "TA", "PA", "T_CANOPY"], span)
    return by_period(_from_wind, fields, sampled_speeds(inputs, span), options)


def _from_wind(fields: Fields, sampled: SampledSpeeds, options: LeafConductanceOptions) -> xr.Dataset:
    foliage, wind = Foliage.of(fields), wind_speed(fields, sampled).values
    profile = WindProfile.from_anemometers(wind, fields, foliage, options.wind_extinction)
    axes = fields.full_over(Cell(middle_of(layer), "main") for layer in all_layers(fields.site))
    pressure, flag = fields.pressure(axes)
    air = (fields.at("TA", axes).mean(["height", "sensor"]), pressure.mean(["height", "sensor"]))
    warming = leaf_warming(fields, axes, options)
    # Zero has no logarithm, so the profile is that of the other levels, and too windy if the air there was calm.
    is_stalled = ((wind == 0) & is_among_leaves(wind["height"], foliage)).any(["height", "sensor"])
    doubts = doubts_by_period(fields, axes).also(anemometer_stalled=is_stalled)
    outputs = foliage_outputs(profile, foliage, axes["height"], air, warming, doubts, options)
    return labelled(outputs | {"PA_FLAG": flag}, fields)


METHOD = Method(leaf_conductance, LeafConductanceOptions)
