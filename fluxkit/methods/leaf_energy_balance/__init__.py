"""Leaf temperature and transpiration by layer, from the boundary layer and the stomata together."""

import math

import xarray as xr

from fluxkit.engine.declaring import Method
from fluxkit.engine.fields import AIR, HUMIDITY, Fields
from fluxkit.engine.graph.computation import Computation, by_period
from fluxkit.engine.inputs import Inputs
from fluxkit.engine.outputs import Origins, Output, labelled
from fluxkit.engine.readings import doubts_in
from fluxkit.errors import RecipeError, warn
from fluxkit.methods.leaf_energy_balance.balance import LeafSetting, balancing_excess, decoupling, losses
from fluxkit.methods.leaf_energy_balance.exposure import forced_conductance
from fluxkit.methods.leaf_energy_balance.options import LeafEnergyBalanceOptions
from fluxkit.methods.leaf_energy_balance.places import LeafPlaces, cells_to_solve
from fluxkit.methods.leaf_energy_balance.radiation import ABSORBED, AT_TOP, RADIATION, leaf_radiation
from fluxkit.methods.shared.daylight import LIGHT
from fluxkit.methods.shared.leaves.layers import WITH_FREE_CONVECTION, anywhere
from fluxkit.methods.shared.leaves.wetness import WETNESS_MEMORY, WETTING, is_wet
from fluxkit.methods.shared.wind_speed import WINDS, SampledSpeeds, has_wind, sampled_speeds
from fluxkit.model.equipment.sensors import Cell
from fluxkit.model.flags import Flag
from fluxkit.model.origins import Origin
from fluxkit.physics import air


def leaf_energy_balance(inputs: Inputs, options: LeafEnergyBalanceOptions) -> Computation:
    """Leaf temperature, transpiration and decoupling, by layer and for the canopy.

    In each layer, it finds the temperature at which a leaf loses as much energy as it absorbs. The leaf loses it by
    longwave emission, by sensible heat through its boundary layer, and by transpiration through its stomata and
    boundary layer in series. The results are modelled, and are means for a layer: sunlit and shaded leaves are not
    told apart. Values for leaves are for both sides, per projected leaf area. The site needs its `foliage`.

    Needs
    -----
    TA
        Air temperature, best measured among the leaves. Otherwise the nearest sensor is used.
    RH or VPD
        Or any other measure of humidity.
    GS_MOLAR
        Stomatal conductance in each layer, with both sides summed. The option `stomatal_conductance` can stand in.
    GB_FOLIAGE or WS
        The result of `leaf_conductance`, or else the wind in each layer.
    RADIATION_ABSORBED or NETRAD or SW_IN or PPFD_IN
        The shortwave and longwave radiation that the leaves of each layer absorb on both sides, or else any of the
        other three from above the canopy.
    SW_OUT, LW_IN, PA, P, LEAF_WET
        Optional. The first two improve a net radiation that is estimated from sunlight. Pressure otherwise follows
        from the altitude. Rain and a wetness sensor tell when the leaves are wet.

    Returns
    -------
    xarray.Dataset
        The leaves' values are on (time, height, sensor), and T_LEAF_FLAG says why one is missing or in doubt. The sums
        are on (time, layer) or on time, and LE_CANOPY_FLAG does the same for them.

    Main outputs
    ------------
    T_LEAF
        Leaf temperature [degC].
    T_LEAF_EXCESS
        Leaf temperature minus air temperature [K].
    H_LEAF, LE_LEAF
        Sensible and latent heat that the leaves give off, per leaf area [W m-2].
    TRANSPIRATION
        Water that the leaves give off, per leaf area [mmol m-2 s-1]. It is negative when dew forms.
    OMEGA_LEAF
        Decoupling factor [1]. Opening the stomata by 1 % raises transpiration by (1 - Omega) %.
    H_LAYER, LE_LAYER, H_CANOPY, LE_CANOPY
        Sums over the leaves of each layer and of the whole canopy, per ground area and without the soil [W m-2].

    References
    ----------
    Jones (1992) for convection; Jarvis and McNaughton (1986) and Martin (1989) for decoupling; Brutsaert (1975) for
    the longwave radiation of a clear sky.

    Examples
    --------
    >>> import fluxkit
    >>> leaves = fluxkit.leaf_energy_balance(fluxkit.simulated("forest"), stomata="lower_side")
    >>> mean = leaves.sel(height=18, sensor="main").mean("time")
    >>> print(f"the top leaves are {mean['T_LEAF_EXCESS']:.0f} K warmer than the air")
    the top leaves are 3 K warmer than the air
    >>> print(f"the canopy transpires {mean['LE_CANOPY']:.0f} W m-2")
    the canopy transpires 286 W m-2
    """
    _check(inputs, options)
    is_stated = options.stomatal_conductance is not None
    cells = cells_to_solve([] if is_stated else inputs.presence("GS_MOLAR").cells, inputs.site)
    span = inputs.span_of("TA" if is_stated else "GS_MOLAR")
    if "GB_FOLIAGE" in inputs:
        exposure, sampled = ["GB_FOLIAGE", "GB_LAYER"], {}
    else:
        exposure, sampled = list(WINDS), sampled_speeds(inputs, span)
    fields = inputs.fields([*AIR, *RADIATION, *WETTING, *exposure, "GS_MOLAR"], span)
    account = options.account()
    if any(name in inputs for name in AT_TOP):
        account += options.radiation_account(estimates_sky=any(name in inputs for name in LIGHT))
    wet_for = math.ceil(WETNESS_MEMORY / inputs.periods.interval)
    return by_period(_balance, fields, sampled, cells, options, before=wet_for).with_attrs(processing=account)


def _check(inputs: Inputs, options: LeafEnergyBalanceOptions) -> None:
    if not inputs.site.foliage:
        raise RecipeError("the leaves' energy balance needs the site's `foliage`; list its layers")
    needs = {
        "TA": "",
        " or ".join(HUMIDITY): "map any one",
        " or ".join([ABSORBED, *AT_TOP]): "map a radiometer above the canopy",
    }
    if options.stomatal_conductance is None:
        needs["GS_MOLAR"] = "map the stomatal conductance of each layer, or set `stomatal_conductance`"
    elif "GS_MOLAR" in inputs:
        warn("GS_MOLAR is not used, since `stomatal_conductance` is set")
    if not any(map(has_wind, inputs.sources)):
        needs["GB_FOLIAGE or WS"] = "add a leaf_conductance step, or an anemometer in each layer"
    inputs.require(needs)
    for source in [source for source in inputs.sources if "GB_FOLIAGE" in source]:
        if options.convection == "mixed" and source.data["GB_FOLIAGE"].attrs.get("comment") == WITH_FREE_CONVECTION:
            raise RecipeError(
                f"GB_FOLIAGE of {source.name} already includes free convection, which would count twice; "
                "set `leaf_warming: 0` there, or `convection: forced` here",
                ("convection",),
            )


def _balance(
    fields: Fields, sampled: SampledSpeeds, cells: list[Cell], options: LeafEnergyBalanceOptions
) -> xr.Dataset:
    is_measured = options.stomatal_conductance is None
    places = LeafPlaces.of(fields, cells, fields.aside().reading("GS_MOLAR") if is_measured else None)
    axes, leaves = places.axes, places.leaves
    temperature, (pressure, pressure_flag) = fields.at("TA", axes), fields.pressure(axes)
    saturation = air.saturation_vapor_pressure(temperature)
    # A hygrometer that reads over 100 % would otherwise make dew on a leaf as warm as the air.
    vapor_pressure = fields.vapor_pressure(axes, temperature, pressure).clip(max=saturation)
    stomatal, stomata_flag = _stomata(fields, places, options)
    forced, wind_flag = forced_conductance(fields, sampled, places, (temperature, pressure), options)
    radiation = leaf_radiation(fields, places, temperature, options)

    leaf = LeafSetting(
        temperature,
        pressure,
        vapor_pressure,
        radiation.values,
        radiation.is_net,
        stomatal,
        forced,
        leaves.dimension,
        leaves.are_needles,
        leaves.surface,
    )
    excess = balancing_excess(leaf, options).where(places.is_solved)
    lost = losses(excess, leaf, options)

    has_inputs = (temperature + pressure + vapor_pressure + radiation.values + stomatal + forced).notnull()
    has_leaves, has_dew = places.is_solved & leaves.dimension.notnull(), lost.water < 0
    flag = Flag(
        {
            "not_measured": ~places.is_solved,
            "no_leaves": places.is_solved & ~has_leaves,
            "input_missing": has_leaves & ~has_inputs,
            "no_balance": has_leaves & has_inputs & excess.isnull(),
            "dew": has_dew,
        }
    )
    is_wet_leaf = is_wet(fields, has_dew, vapor_pressure / saturation, options.drying_time) & ~has_dew
    doubts = Flag({"wet_canopy": is_wet_leaf}) | stomata_flag | wind_flag | radiation.flag
    if not is_measured:
        doubts = doubts.also(stomata_open_at_night=(lost.sensible + lost.latent <= 0) & (lost.water > 0))
    flag |= Flag({reason: excess.notnull() & where for reason, where in doubts.reasons.items()}, doubts.kinds)
    solved = {
        "T_LEAF": temperature + excess,
        "T_LEAF_EXCESS": excess,
        "GB_LEAF": lost.for_heat.where(excess.notnull()),
        "H_LEAF": lost.sensible,
        "LE_LEAF": lost.latent,
        "TRANSPIRATION": lost.water,
        "OMEGA_LEAF": decoupling(excess, leaf, lost),
    }
    outputs: dict[str, Output] = {**solved, "T_LEAF_FLAG": flag, "PA_FLAG": pressure_flag}
    outputs |= {f"{name}_ORIGIN": Origins.always(Origin.MODELLED) for name in solved}
    outputs[ABSORBED] = (lost.emitted + lost.sensible + lost.latent).where(excess.notnull())
    outputs[f"{ABSORBED}_ORIGIN"] = Origins.always(Origin.DERIVED)
    outputs |= _sums(lost.sensible, lost.latent, flag | doubts_in(fields.used, axes), places)
    return labelled(outputs, fields)


def _stomata(fields: Fields, places: LeafPlaces, options: LeafEnergyBalanceOptions) -> tuple[xr.DataArray, Flag]:
    if options.stomatal_conductance is not None:
        return fields.full(places.axes, options.stomatal_conductance), Flag({})
    stomatal = fields.at("GS_MOLAR", places.axes)
    return stomatal, Flag({"stomata_from_another_layer": places.is_in_another_layer(fields.borrowed["GS_MOLAR"])})


def _sums(sensible: xr.DataArray, latent: xr.DataArray, flag: Flag, places: LeafPlaces) -> dict[str, Output]:
    """Per ground area. The canopy has a value only when all of its layers do."""
    outputs: dict[str, Output] = {**places.foliage.outputs}
    exists = places.foliage.area.notnull()
    for name, values in {"H": sensible, "LE": latent}.items():
        by_layer = places.by_layer(values)
        total = by_layer.where(exists, 0).sum("layer", skipna=False)
        outputs |= {f"{name}_LAYER": by_layer, f"{name}_CANOPY": total}
    doubts = anywhere(flag.of_kind("doubt"), latent.notnull())
    return outputs | {"LE_CANOPY_FLAG": Flag({"input_missing": total.isnull()}) | doubts}


METHOD = Method(leaf_energy_balance, LeafEnergyBalanceOptions)
