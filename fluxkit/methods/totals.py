"""Sums over days, months, seasons and years."""

from dataclasses import replace

import numpy as np
import pandas as pd
import xarray as xr

from fluxkit.engine.declaring import Method, Options
from fluxkit.engine.fields import Fields
from fluxkit.engine.graph.computation import Computation, over_campaign
from fluxkit.engine.inputs import Inputs
from fluxkit.engine.outputs import Output, Quantity, labelled
from fluxkit.engine.readings import Reading, aligned
from fluxkit.engine.systems import Systems
from fluxkit.errors import RecipeError
from fluxkit.methods.shared.days import by_day
from fluxkit.methods.shared.grouping import Names
from fluxkit.methods.shared.seasons import SeasonOptions, season_days
from fluxkit.model import variables
from fluxkit.model.origins import Origin
from fluxkit.physics import air
from fluxkit.physics.constants import WATER_MOLAR_MASS

_CARBON = 12.011  # g mol-1
_USUAL = ("NEE", "GPP", "RECO", "FC", "FCH4", "ET", "LE", "H", "P")
_USUAL_TEMPERATURE = 293.15  # K
_KINDS = {"day": "DAILY", "month": "MONTHLY", "span": "SEASONAL", "year": "ANNUAL"}


class TotalsOptions(SeasonOptions, Options):
    variables: Names | None = None
    """What to sum, from the first input that has X or X_F. By default the carbon, water and heat fluxes, and rain."""

    def account(self) -> str:
        return "Fluxes were summed over complete days, months, seasons and years of local standard time."


def totals(inputs: Inputs, options: TotalsOptions) -> Computation:
    """Daily, monthly, seasonal and annual sums in mm, MJ m-2 and g C m-2.

    X_ANNUAL and its like are empty unless every period has a value. Beside each stand _PARTIAL (the sum of what there
    is), _COVERAGE, _FILLED, _DOUBTED and _UNCERTAINTY. A system that was moved has one sum, at the height where it
    stood last. ET may follow from LE. Sums are over the fluxes' own periods, whatever `period` says.
    """

    def held(name: str) -> str | None:
        return inputs.first_form(*(("ET_F", "LE_F", "ET", "LE") if name == "ET" else (f"{name}_F", name)))

    asked = [name.removesuffix("_F") for name in options.variables or _USUAL]
    chosen = {name: found for name in asked if (found := held(name))}
    if not chosen or (options.variables and len(chosen) < len(set(asked))):
        raise inputs.lacking(", ".join(name for name in asked if name not in chosen))
    forms = [*chosen.values(), *filter(None, map(held, ("NEE", "RECO")) if "GPP" in chosen else ())]

    # On other periods than the fluxes' own, a mean would hide their gaps, or a repeated value pass for two.
    sources = [source for form in chosen.values() if form != "P" for source in inputs.holders(form)]
    grids = [source.grid for source in sources if not source.is_fast]
    inputs = replace(inputs, periods=max(grids, key=lambda grid: grid.per_day, default=inputs.periods))
    fields = inputs.fields([*forms, "TA_F", "TA"], inputs.span_of(*chosen.values()))
    return over_campaign(_totals, fields, chosen, options)


def _totals(fields: Fields, chosen: dict[str, str], options: TotalsOptions) -> xr.Dataset:
    outputs: dict[str, Output] = {}
    aside = fields.aside()
    readings = aligned([aside.reading(form) for form in chosen.values()])
    spans = _spans(by_day(readings[0].given, fields)["day"].to_index(), options, fields)
    for name, reading in zip(chosen, readings, strict=True):
        systems = Systems.of(reading, fields)
        scale, unit, what = _scale(name, reading.name, reading.values, aside)
        daily = _daily(reading, scale, systems, aside)
        last_place = by_day(systems.stands.copy(data=systems.cell).where(systems.stands), fields)

        for dim, kind in _KINDS.items():
            if dim != "day" and dim not in spans:
                continue
            sums, days = (daily, 1) if dim == "day" else _summed(daily, dim, spans[dim])
            coverage = sums["count"] / (days * fields.periods.per_day)
            key, is_whole = f"{name}_{kind}", coverage == 1
            figures = {
                key: (sums["sum"].where(is_whole), unit, f"{kind.lower()} sum of {what}"),
                f"{key}_UNCERTAINTY": (sums["variance"].where(is_whole) ** 0.5, unit, f"random uncertainty of {key}"),
                f"{key}_PARTIAL": (
                    sums["sum"].where(coverage > 0),
                    unit,
                    f"sum of {what} over only the periods with a value",
                ),
                f"{key}_COVERAGE": (coverage, "1", f"share of the periods with {name}"),
                f"{key}_FILLED": (sums["filled"] / sums["count"], "1", "share of those that were filled"),
                f"{key}_DOUBTED": (sums["doubted"] / sums["count"], "1", "share of those that are in doubt"),
            }
            place = _last_within(last_place, dim, spans.get(dim, {})).assign_coords({dim: sums[dim]})
            for label, (values, *words) in figures.items():
                placed = systems.at_last_place(values, place)
                outputs[label] = Quantity(placed.fillna(0) if label.endswith("_COVERAGE") else placed, *words)
    return labelled(outputs, fields)


def _daily(reading: Reading, scale: xr.DataArray | float, systems: Systems, fields: Fields) -> xr.Dataset:
    """What each day adds to a system's sums."""
    base, present = reading.name.removesuffix("_F"), reading.values.notnull()
    filled = reading.labelled((reading.origin == Origin.FILLED) | (base == "RECO")) * 1.0
    is_unknown = reading.origins == {Origin.FILLED} or (base == "GPP" and Origin.FILLED not in reading.origins)
    parts = {
        "sum": (reading.values * scale).fillna(0),
        "count": present * 1.0,
        "filled": (filled * np.nan if is_unknown else filled).where(present, 0),
        "doubted": reading.in_doubt * 1.0,
    }
    by_system = {key: systems.gathered(part).where(systems.stands, 0) for key, part in parts.items()}
    daily = xr.Dataset({key: by_day(part, fields).sum("period", min_count=1) for key, part in by_system.items()})
    # The errors of GPP = RECO - NEE are those of its two terms.
    terms = [reading]
    if base == "GPP":
        forms = [form for name in ("RECO", "NEE") for form in (f"{name}_F", name) if form in fields]
        terms = [fields.reading_at(form, present) for form in forms]
    variance = sum(_daily_variance(term, scale, present, systems, fields) for term in terms)
    return daily.assign(variance=variance if len(terms) == 1 + (base == "GPP") else daily["sum"] * np.nan)


def _last_within(place: xr.DataArray, dim: str, spans: dict[str, pd.DatetimeIndex]) -> xr.DataArray:
    """Of places on (day, period, system), the last in each day or span."""

    def last(values: xr.DataArray, along: str) -> xr.DataArray:
        position = xr.DataArray(np.arange(values.sizes[along]), dims=along).where(values.notnull())
        return values.where(position == position.max(along)).max(along)

    daily = last(place, "period")
    if dim == "day":
        return daily
    return xr.concat([last(daily.sel(day=slice(days[0], days[-1])), "day") for days in spans.values()], dim)


def _scale(name: str, form: str, values: xr.DataArray, fields: Fields) -> tuple[xr.DataArray | float, str, str]:
    """From a period's SI value to its amount; the unit of that; and words for it."""
    seconds, gas, known = fields.periods.interval, variables.gas_of_flux(name), variables.find(name)
    if name == "ET" and form.startswith("LE"):
        temperature = fields.at_or_nan("TA_F", values).fillna(fields.at_or_nan("TA", values))
        return seconds / air.latent_heat(temperature.fillna(_USUAL_TEMPERATURE)), "mm", "ET, from LE"
    if name in ("ET", "P"):
        return 1e3 * (seconds if name == "ET" else 1), "mm", name
    if gas in ("CO2", "CH4"):
        return seconds * _CARBON, "g m-2", f"{name}, as carbon"
    if gas == "H2O":
        return seconds * WATER_MOLAR_MASS, "mm", name
    if gas and (mass := variables.molar_mass(gas)):
        return seconds * mass, "g m-2", f"{name}, as {gas}"
    if known and known.units == "W m-2":
        return seconds * 1e-6, "MJ m-2", name
    raise RecipeError(f"{name} is no flux of energy, water or a gas, so it has no sum; leave it out", ("variables",))


def _daily_variance(
    term: Reading, scale: xr.DataArray | float, present: xr.DataArray, systems: Systems, fields: Fields
) -> xr.DataArray:
    """Errors of measurements are independent. A day's filled values share theirs, as do a week's of modelled RECO."""
    name, error = term.name.removesuffix("_F"), term.companion("uncertainty").fillna(term.companion("error"))
    error = systems.gathered((error * scale).where(present, 0)).where(systems.stands, 0)
    is_shared = systems.gathered(term.labelled(term.origin == Origin.FILLED)) | (name == "RECO")
    own, shared, unknown = (
        by_day(part, fields).sum("period")
        for part in (error.where(~is_shared) ** 2, error.where(is_shared), error.isnull())
    )
    together = shared.rolling(day=min(7, len(shared)), center=True, min_periods=1).sum() if name == "RECO" else shared
    return (own + shared * together).where(unknown == 0)


def _spans(days: pd.DatetimeIndex, options: TotalsOptions, fields: Fields) -> dict[str, dict[str, pd.DatetimeIndex]]:
    """All the days of each month, season and year that the data touch."""
    ranges = options.seasons if isinstance(options.seasons, dict) else {}
    years = [days[0].year, days[-1].year, *(int(day[:4]) for ends in ranges.values() for day in ends if len(day) > 5)]
    calendar = pd.date_range(f"{min(years) - 1}-01-01", f"{max(years) + 1}-12-31")
    spans = {
        dim: {label: pd.DatetimeIndex(group) for label, group in calendar.groupby(calendar.strftime(form)).items()}
        for dim, form in (("month", "%Y-%m"), ("year", "%Y"))
    }
    seasons = season_days(options.seasons, calendar, fields.site.latitude) if options.knows_seasons(fields.site) else {}
    runs = []
    for name, inside in seasons.items():
        # A season that lasts all year, such as a water year, starts anew on its first day.
        begins = ~np.roll(inside, 1) | (calendar.strftime("%m-%d") == ranges.get(name, ("",))[0])
        runs += [(name, run) for run in calendar[inside].groupby(begins.cumsum()[inside]).values()]
    runs.sort(key=lambda named: named[1][0])
    spans["span"] = {f"{name} {run[0]:%Y-%m-%d}": pd.DatetimeIndex(run) for name, run in runs}
    touched = {dim: {k: run for k, run in named.items() if run.isin(days).any()} for dim, named in spans.items()}
    return {dim: named for dim, named in touched.items() if named}


def _summed(daily: xr.Dataset, dim: str, spans: dict[str, pd.DatetimeIndex]) -> tuple[xr.Dataset, xr.DataArray]:
    names = np.array(list(spans), np.int32 if dim == "year" else object)
    sums = [daily.sel(day=slice(days[0], days[-1])).sum("day", skipna=False) for days in spans.values()]
    lengths = xr.DataArray([len(days) for days in spans.values()], {dim: names}, dim)
    return xr.concat(sums, lengths[dim]), lengths


METHOD = Method(totals, TotalsOptions)
