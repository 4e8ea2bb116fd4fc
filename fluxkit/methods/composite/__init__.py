"""Mean diurnal courses and profiles, the sources of canopy layers, and means in classes of a driver."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import pairwise

import xarray as xr

from fluxkit.engine.declaring import Method
from fluxkit.engine.fields import Fields
from fluxkit.engine.graph.computation import Computation, over_campaign
from fluxkit.engine.inputs import Inputs
from fluxkit.engine.outputs import Output, Quantity, labelled
from fluxkit.errors import RecipeError, warn
from fluxkit.methods.composite import canopy, drivers
from fluxkit.methods.composite.layers import layer_means, layer_sources
from fluxkit.methods.composite.options import CompositeOptions, Layers
from fluxkit.methods.composite.series import AveragedSeries
from fluxkit.methods.composite.summaries import Grouping, summary
from fluxkit.methods.composite.variables import (
    LAYER_ENDS,
    AveragedVariable,
    check_axes,
    layer_ends,
    read_variables,
    without_height,
)
from fluxkit.methods.shared.days import by_day
from fluxkit.methods.shared.grouping import groups
from fluxkit.model.flags import Flag
from fluxkit.model.quality import is_turbulent_flux


def composite(inputs: Inputs, options: CompositeOptions) -> Computation:
    """Diurnal courses and profiles by season, layer and stability.

    It averages any variable that has a value for each period, from any sensor or method. So that uneven gaps do not
    look like a gradient, all the heights of a profile are averaged over the same periods, and each time of day has the
    weight that it would have without gaps. Confidence intervals come from resampling whole days.

    Needs
    -----
    X
        Each variable that `variables` lists. One that is also by lag, layer or frequency keeps that dimension.
    ZL
        Optional. With it, the means are also by stability: unstable below -0.05, stable above 0.05, and else neutral.

    Returns
    -------
    xarray.Dataset
        Means by `season` and, except for X_BINNED, by `stability`. Both dimensions start with "all". Each mean has the
        unit of X unless another is given below. Its name with a suffix gives its standard deviation (``_SD``), its
        number of periods (``_N``), half the width of its 95 % confidence interval (``_CI95``), its flag (``_FLAG``)
        and the share of its values that are in doubt (``_DOUBTED``). If X may hold filled values, ``_FILLED`` is
        their share.

    Main outputs
    ------------
    X_PROFILE
        The mean at each height and sensor.
    X_DIURNAL
        The same for each time of day. The dimension `hour` is the period's start in local standard time.
    X_LAYER_PROFILE, X_LAYER_DIURNAL
        The mean within each range of height. Only with `layers`, or with a flux at two or more heights.
    X_SOURCE_PROFILE, X_SOURCE_DIURNAL
        What each range of height adds to a flux: the flux at its highest sensor minus that at its lowest. Only for a
        flux at two or more heights.
    X_BY_RELATIVE_HEIGHT, X_BY_LEAF_AREA
        The profile at fixed places in a canopy that may grow. Only with `relative_heights` or `leaf_areas`.
    X_SCALED_PROFILE
        The profile divided by its value at the top of the canopy [1], or for a temperature, minus that value [K].
        Only with `scale_by_top`.
    X_BINNED
        The mean in each class of one or two drivers. Only with `by`.

    Examples
    --------
    >>> import fluxkit
    >>> means = fluxkit.composite(fluxkit.simulated("year"), variables="NEE")
    >>> noon = means.sel(season="summer", stability="all", hour=12).squeeze()
    >>> print(f"{noon['NEE_DIURNAL']:.0f} +/- {noon['NEE_DIURNAL_CI95']:.1f} umol m-2 s-1")
    -12 +/- 0.4 umol m-2 s-1
    """
    names = list(dict.fromkeys(options.variables))
    inputs.require(dict.fromkeys(names, ""))
    for name in names:
        check_axes(name, inputs)
    _check_site(inputs, options)
    heightless = [name for name in names if without_height(name, inputs)]
    wanted = [*names, "ZL", *(name for driver in options.by for name in drivers.needed_for(driver, inputs))]
    if heightless:
        wanted += LAYER_ENDS
    return over_campaign(_composite, inputs.fields(wanted, inputs.span_of(*names)), names, heightless, options)


def _check_site(inputs: Inputs, options: CompositeOptions) -> None:
    needs = {"relative_heights": "canopy_height", "scale_by_top": "canopy_height", "leaf_areas": "foliage"}
    for option, key in needs.items():
        if getattr(options, option) and not getattr(inputs.site, key):
            raise RecipeError(f"{option} needs the site's {key}; give it", (option,))


def _composite(fields: Fields, names: list[str], heightless: list[str], options: CompositeOptions) -> xr.Dataset:
    variables, member = read_variables(names, heightless, fields), groups(options, fields)
    if options.hours:
        member = member & drivers.within_hours(options.hours, fields)
    folded = by_day(member, fields)
    diurnal = Grouping(folded, "apart", options.shared_periods)
    profile = Grouping(folded, "balanced" if options.balance_hours else "pooled", options.shared_periods)
    sorters = [drivers.driver_series(name, fields) for name in options.by]
    bins = member.sel(stability="all", drop=True)
    for driver in sorters:
        bins = bins & drivers.driver_classes(driver, options.by[driver.name])
    binned = Grouping(by_day(bins, fields), "pooled", options.shared_periods)
    layers = options.layers or _between_fluxes(variables)

    outputs: dict[str, Output] = {}
    for variable in variables:
        own: dict[str, Output] = {}
        in_layers, ends = _in_layers(variable, layers, names)
        for series in [variable.series, *in_layers]:
            own |= summary(f"{series.name}_DIURNAL", series, diurnal, fields)
            own |= summary(f"{series.name}_PROFILE", series, profile, fields)
            if sorters:
                own |= summary(f"{series.name}_BINNED", series, binned, fields)
        for key, series in _in_canopy(variable, fields, options):
            own |= summary(key, series, profile, fields)
        if "layer" in variable.series.parts[0].dims:
            own |= _mean_layer_ends(variable.series, member, fields)
            if layers:
                own = {key: _on_foliage_layers(output) for key, output in own.items()}
        outputs |= ends | own
    for driver in sorters:
        key = f"{driver.name}_CLASS_MEAN"
        outputs[key] = summary(key, driver, binned, fields)[key]
    return _with_classes_described(labelled(outputs, fields), sorters)


def _between_fluxes(variables: list[AveragedVariable]) -> Layers:
    heights = sorted({height for one in variables if is_turbulent_flux(one.series.name) for height in one.mounted})
    return {f"{low:g} to {high:g} m": (low, high) for low, high in pairwise(heights)}


def _in_layers(
    variable: AveragedVariable, layers: Layers, taken: list[str]
) -> tuple[list[AveragedSeries], dict[str, Output]]:
    """Other steps give variables such as GB_LAYER and FC_SOURCE. One that is averaged too keeps its name."""
    series, name = variable.series, variable.series.name
    if not (layers and variable.levels and variable.has_heights) or "layer" in series.parts[0].dims:
        return [], {}
    if _is_amount_of_layer(name):
        return [], {}
    stands = variable.levels.heights.notnull()
    means = layer_means(series, f"{name}_LAYER_MEAN" if f"{name}_LAYER" in taken else f"{name}_LAYER", stands, layers)
    if not is_turbulent_flux(name):
        return [means], {}
    source_name = f"{name}_DIFFERENCE" if f"{name}_SOURCE" in taken else f"{name}_SOURCE"
    sources, ends = layer_sources(series, source_name, stands, layers)
    return [means, sources], ends


def _is_amount_of_layer(name: str) -> bool:
    """Such as FC_SOURCE, which stands at its layer's top. Its mean over a range is not what that range releases."""
    return name.endswith(("_SOURCE", "_LAYER")) and is_turbulent_flux(name.rpartition("_")[0])


def _in_canopy(
    variable: AveragedVariable, fields: Fields, options: CompositeOptions
) -> Iterator[tuple[str, AveragedSeries]]:
    """The profiles that are scaled by the top, or stand on places in the canopy, each with its name."""
    places = {}
    if options.relative_heights:
        places["BY_RELATIVE_HEIGHT"] = canopy.at_relative_heights(options.relative_heights, fields)
    if options.leaf_areas:
        places["BY_LEAF_AREA"] = canopy.under_leaf_areas(options.leaf_areas, fields)
    forms, levels = [variable.series], variable.levels
    if levels is None:
        if places or options.scale_by_top:
            warn(f"{variable.series.name} has no place in the canopy; add an input with LAYER_BOTTOM and LAYER_TOP")
        return
    if options.scale_by_top and not variable.series.is_direction:
        scaled = canopy.scaled_by_top(variable.series, levels, fields.canopy_height)
        forms.append(scaled)
        yield f"{scaled.name}_PROFILE", scaled
    for series in forms:
        for kind, heights in places.items():
            yield f"{series.name}_{kind}", canopy.moved_to(series, levels, heights)


def _mean_layer_ends(series: AveragedSeries, member: xr.DataArray, fields: Fields) -> dict[str, Output]:
    """Where each layer of leaves was in each season, on average."""
    values = series.parts[0]
    counts = values.notnull().any([dim for dim in values.dims if dim not in ("time", "layer")])
    counts = counts & member.sel(stability="all", drop=True)
    outputs: dict[str, Output] = {}
    for name, heights in layer_ends(fields).items():
        mean = heights.reindex(layer=values["layer"]).where(counts).mean("time").transpose("season", ...)
        outputs[name] = Quantity(mean, "m", f"mean height of the layer's {name.removeprefix('LAYER_').lower()}")
    return outputs


def _on_foliage_layers(output: Output) -> Output:
    """For a result in which `layer` is taken by the named ranges of height."""

    def renamed(values: xr.DataArray) -> xr.DataArray:
        return values.rename(layer="foliage_layer") if "layer" in values.dims else values

    if isinstance(output, Quantity):
        return replace(output, values=renamed(output.values))
    assert isinstance(output, Flag)
    return replace(output, reasons={reason: renamed(where) for reason, where in output.reasons.items()})


def _with_classes_described(result: xr.Dataset, sorters: list[AveragedSeries]) -> xr.Dataset:
    for driver in sorters:
        result[drivers.class_dim(driver.name)].attrs["long_name"] = f"class of {driver.name} in {driver.unit}"
    return result


METHOD = Method(composite, CompositeOptions)
