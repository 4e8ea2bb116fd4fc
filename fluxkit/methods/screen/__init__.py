"""Removing values by what the user knows of them, and by the outlier test of Papale et al. (2006)."""

from dataclasses import replace

import xarray as xr

from fluxkit.engine.declaring import Method
from fluxkit.engine.fields import Fields, on_cell_axes_only
from fluxkit.engine.graph.computation import Computation, by_period, over_campaign
from fluxkit.engine.inputs import Inputs
from fluxkit.engine.outputs import Output, labelled, passed_on
from fluxkit.engine.readings import aligned
from fluxkit.errors import RecipeError, suggestion
from fluxkit.methods.screen.options import Condition, Rule, ScreenOptions
from fluxkit.methods.screen.papale import outliers
from fluxkit.methods.screen.rules import outside, ruled_out, warn_of_clipped_noise
from fluxkit.methods.shared.daylight import LIGHT
from fluxkit.methods.shared.stuck import without_stuck_days
from fluxkit.model import variables
from fluxkit.model.flags import Flag
from fluxkit.model.quality import FLAGGED_AS, PARTS, is_turbulent_flux

#: What is computed from each variable, or is the same in other units, besides what answers to its flag.
_GIVES = {
    "H": ("BOWEN_RATIO",),
    "LE": ("BOWEN_RATIO", *PARTS),
    "ET": ("LE",),
    "FH2O": ("LE",),
    "FC": ("NEE", *PARTS),
    "NEE": ("GPP",),
    "USTAR": ("TAU", "MO_LENGTH", "ZL"),
    "TAU": ("USTAR",),
    "MO_LENGTH": ("ZL",),
    "ZL": ("MO_LENGTH",),
}


def screen(inputs: Inputs, options: ScreenOptions) -> Computation:
    """Values screened by limits, dates, wind sectors, conditions or an outlier test.

    Each removal has its reason in X_FLAG. What is computed from a removed value, as ET is from LE, goes with it.
    A later step that has both this and the unscreened values among its inputs takes the screened ones.

    Needs
    -----
    X
        The variables to screen, and those that the `conditions` test.
    WD
        Wind direction, only for `exclude_sectors`.
    SW_IN or PPFD_IN
        Only for `outliers`, to tell night from day. The site's `latitude` and `longitude` can stand in.

    Returns
    -------
    xarray.Dataset
        On (time, height, sensor). It holds only the screened variables and what is computed from them. The values
        that are left keep their flags, quality classes and random errors.

    Main outputs
    ------------
    X
        Each screened variable, in fluxkit's unit for it, with NaN where a value was removed.
    X_FLAG
        The reasons, one to a bit. Its attributes `flag_masks` and `flag_meanings` name them.

    References
    ----------
    Papale et al. (2006), for `outliers`.

    Examples
    --------
    The second value is beyond the limits, and the third was measured in rain.

    >>> import fluxkit
    >>> import pandas as pd
    >>> time = pd.date_range("2024-06-01 09:00", periods=4, freq="30min", name="time")
    >>> tower = pd.DataFrame({"FC": [-12, -80, -9, -14], "P": [0, 0, 0.4, 0]}, time)
    >>> rain, units = {"variable": "P", "above": 0, "name": "rain"}, {"FC": "umol m-2 s-1", "P": "mm"}
    >>> screened = fluxkit.screen(tower, limits={"FC": [-50, 30]}, conditions=[rain], units=units)
    >>> print(screened["FC"].squeeze().values)
    [-12.  nan  nan -14.]
    """
    options = options.model_copy(update={"variables": options.variables or _fluxes_in(inputs)})
    named = [*options.variables, *options.limits, *(name for rule in options.rules for name in rule.variables)]
    tested = [condition.variable for condition in options.conditions]
    _check(inputs, named, tested, options)
    goes_with = {name: _computed_from(name, inputs) for name in named}
    names = [other for others in goes_with.values() for other in others]
    if options.exclude_sectors:
        tested.append("WD")
    if options.outliers:
        tested.extend(LIGHT)
    fields = inputs.fields(dict.fromkeys([*names, *tested]), inputs.span_of(*names))
    if options.outliers:
        computation = over_campaign(_screened, fields, goes_with, options)
    else:
        reach = max((condition.periods_after(inputs.periods.interval) for condition in options.conditions), default=0)
        computation = by_period(_screened, fields, goes_with, options, before=reach)
    return computation.with_attrs(screened=inputs.series_of(*names))


def _fluxes_in(inputs: Inputs) -> list[str]:
    held = dict.fromkeys(str(name) for source in inputs.sources for name in source.data)
    return [name for name in held if is_turbulent_flux(name) and FLAGGED_AS.get(name) not in held]


def _check(inputs: Inputs, named: list[str], tested: list[str], options: ScreenOptions) -> None:
    needs = dict.fromkeys([*named, *tested], "")
    if options.exclude_sectors:
        needs["WD"] = "`exclude_sectors` needs it; map a wind vane, or add an eddy_covariance step"
    if options.outliers and None in (inputs.site.latitude, inputs.site.longitude):
        needs[" or ".join(LIGHT)] = "`outliers` must tell night from day; add one, or the site's latitude and longitude"
    inputs.require(needs)
    needs_variables = options.outliers or options.exclude_sectors or not all(rule.variables for rule in options.rules)
    if not named or (needs_variables and not options.variables):
        raise RecipeError("no input holds a flux; name what to screen in `variables`", ("variables",))
    for rule in options.rules:
        _check_places(rule, inputs, rule.variables or options.variables)
    for condition in options.conditions:
        _check_region(condition, inputs)


def _check_region(condition: Condition, inputs: Inputs) -> None:
    name = condition.variable
    holders = [one for one in inputs.holders(name) if "region" in one.data[name].dims]
    if not holders:
        if condition.region:
            raise RecipeError(f"{name} has no regions; remove `region`, or test FOOTPRINT_SHARE", ("conditions",))
        return
    regions = holders[0].data["region"].values.tolist()
    if any(one.data["region"].values.tolist() != regions for one in holders):
        raise RecipeError(f"the inputs hold {name} for different regions; keep one of them", ("inputs",))
    if condition.region is None and len(regions) > 1:
        raise RecipeError(f"say which `region` of {name} to test: {', '.join(regions)}", ("conditions",))
    if condition.region not in (None, *regions):
        hint = suggestion(str(condition.region), regions)
        raise RecipeError(f'{name} has no region "{condition.region}"; {hint}', ("conditions",))


def _check_places(rule: Rule, inputs: Inputs, names: list[str]) -> None:
    """A slip in a height or a sensor's name would otherwise remove nothing, unnoticed."""
    cells = sorted({cell for name in names for cell in inputs.presence(name).cells})
    covered = [c for c in cells if c.height in (rule.height or [c.height]) and c.sensor in (rule.sensor or [c.sensor])]
    if set(rule.height) - {cell.height for cell in covered} or set(rule.sensor) - {cell.sensor for cell in covered}:
        raise RecipeError(
            f"the rule that removes {rule} names a place without {' or '.join(names)}; "
            f"choose among {', '.join(map(str, cells))}",
            ("conditions" if isinstance(rule, Condition) else "exclude_dates",),
        )


def _computed_from(name: str, inputs: Inputs) -> list[str]:
    """The variable, and all in the inputs that would bring its removed values back in another form."""
    family = [name]
    for member in family:  # It grows as it is read.
        others = [other for other, parent in FLAGGED_AS.items() if parent == member]
        others += _GIVES.get(member, ())
        method_of_le = inputs.holders("LE")[0].data.attrs.get("method") if "LE" in inputs else None
        if member == "H" and method_of_le in ("surface_renewal", "flux_variance"):
            others.append("LE")  # There it is what H leaves of the available energy.
        family.extend([other for other in dict.fromkeys(others) if other not in family])
    family += [f"{member}_F" for member in family]
    return [member for member in family if member in inputs and variables.find(member)]


def _screened(fields: Fields, goes_with: dict[str, list[str]], options: ScreenOptions) -> xr.Dataset:
    names = list(dict.fromkeys(name for names in goes_with.values() for name in names))
    given = dict(zip(names, aligned([on_cell_axes_only(fields.aside().reading(name)) for name in names]), strict=True))
    readings = dict(given)

    def remove(name: str, flag: Flag) -> None:
        for other in goes_with[name]:
            reasons = {reason: where & given[other].has_value for reason, where in flag.reasons.items()}
            readings[other] = readings[other].vetoed(replace(flag, reasons=reasons))

    for name in goes_with:
        remove(name, ruled_out(given[name], fields.aside(), options))
        if name in options.limits:
            warn_of_clipped_noise(given[name], *options.limits[name])
        if name in options.limits and (filled := f"{name}_F") in given:
            beyond = outside(given[filled].given.values, *options.limits[name])
            readings[filled] = readings[filled].vetoed(Flag({"outside_limits": beyond}))
    if options.outliers:
        for name, reading in [(name, readings[name]) for name in options.variables]:
            varying = without_stuck_days(reading, fields)
            remove(name, Flag({"stuck_value": varying.flag.reasons["stuck_value"]}))
            remove(name, outliers(varying, fields.aside(), options.outliers))

    outputs: dict[str, Output] = {}
    for reading in readings.values():
        outputs |= passed_on(reading)
    return labelled(outputs, fields, readings)


METHOD = Method(screen, ScreenOptions)
