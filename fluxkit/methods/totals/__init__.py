"""Sums over days, months, seasons and years."""

from dataclasses import replace

import numpy as np
import xarray as xr
from pydantic import Field

from fluxkit.engine.declaring import Method, Options
from fluxkit.engine.fields import Fields
from fluxkit.engine.graph.computation import Computation, over_campaign
from fluxkit.engine.inputs import Inputs
from fluxkit.engine.outputs import Output, Quantity, labelled
from fluxkit.engine.readings import Reading, aligned, labels_of
from fluxkit.engine.source import Source
from fluxkit.engine.systems import Systems
from fluxkit.engine.tables import Standards
from fluxkit.errors import RecipeError
from fluxkit.methods.shared.daylight import LIGHT
from fluxkit.methods.shared.days import by_day
from fluxkit.methods.shared.grouping import Names
from fluxkit.methods.shared.seasons import SeasonOptions
from fluxkit.methods.shared.stuck import StuckOptions, without_stuck
from fluxkit.methods.totals.spans import Spans, last_within, spans_of
from fluxkit.methods.totals.spread import MOST_DOUBTED, spread_figures, warn_of_unvaried
from fluxkit.methods.totals.uncertainty import FILL, GAP, daily_errors, is_fitted_curve, variance_over
from fluxkit.model import variables
from fluxkit.model.flags import Flag
from fluxkit.model.origins import Origin
from fluxkit.physics import air
from fluxkit.physics.constants import CARBON_MOLAR_MASS, WATER_MOLAR_MASS

_USUAL = ("NEE", "GPP", "RECO", "FC", "FCH4", "FN2O", "ET", "LE", "H", "P")
_USUAL_TEMPERATURE = 293.15  # K
_KINDS = {"day": "DAILY", "month": "MONTHLY", "span": "SEASONAL", "year": "ANNUAL"}


class TotalsOptions(StuckOptions, SeasonOptions, Options):
    variables: Names | None = None
    """The fluxes to sum. Each X comes from the first input that has X or its filled form X_F. By default they are those
    of NEE, GPP, RECO, FC, FCH4, FN2O, ET, LE, H and P that the inputs give."""
    alternatives: dict[str, Names] = Field(default_factory=dict)
    """Inputs that hold the same fluxes processed in another way, listed under your own name for the choice that was
    changed, such as `{filling: [boosted]}`. Each is summed apart, and the spread of the sums becomes part of the total
    uncertainty."""

    def account(self) -> str:
        text = (
            "Fluxes were summed over complete days, months, seasons and years of local standard time. The sums' "
            "uncertainty allows for unseen change in long gaps (Richardson and Hollinger (2007))."
        )
        if self.alternatives:
            text += (
                f" For each choice that was varied ({', '.join(self.alternatives)}), half the range of the sums was "
                "added in quadrature to give the total uncertainty."
            )
        return text


def totals(inputs: Inputs, options: TotalsOptions) -> Computation:
    """Daily, monthly, seasonal and annual sums, with their uncertainty.

    A sum is NaN unless every period of its day, month, season or calendar year has a value, so fill the gaps first.
    Days are those of local standard time. Sums are over the fluxes' own periods, whatever `period` says. A flux system
    that was moved has one sum, at the height where it stood last.

    Needs
    -----
    X_F or X
        Fluxes of gases, water or energy, or precipitation, best as they come from `gap_filling` and `partitioning`.
        LE also gives the sum of ET.
    TA_F or TA
        Optional. Air temperature gives the latent heat for ET from LE; otherwise 20 degC is taken.

    Returns
    -------
    xarray.Dataset
        Sums for each height and sensor, along `day`, `month`, `span` (the seasons) and `year`. What is listed below
        for X_ANNUAL also comes with the other sums, except that days have no alternatives.

    Main outputs
    ------------
    X_DAILY, X_MONTHLY, X_SEASONAL, X_ANNUAL
        The sums: water in [mm], energy in [MJ m-2], and gases in [g m-2]. The grams are of carbon for CO2 and CH4,
        and of the whole molecule for other gases. A negative sum of NEE is an uptake.
    X_ANNUAL_UNCERTAINTY
        One standard deviation from random errors and gap filling, in the unit of the sum.
    X_ANNUAL_PARTIAL
        The sum over the periods that have a value, even if some have none.
    X_ANNUAL_COVERAGE
        The share of the year's periods that have a value [1].
    X_ANNUAL_FILLED, X_ANNUAL_DOUBTED
        The shares of those values that were filled, and that are in doubt [1].
    X_ANNUAL_SPREAD
        For each `cause`, half the range of the sum and its alternatives. Only with `alternatives`.
    X_ANNUAL_TOTAL_UNCERTAINTY
        X_ANNUAL_UNCERTAINTY and the spreads, added in quadrature. Only with `alternatives`.

    References
    ----------
    Richardson and Hollinger (2007), for the uncertainty of long gaps.

    Examples
    --------
    The true NEE of the simulated year is -563 g m-2 of carbon.

    >>> import fluxkit
    >>> tower = fluxkit.simulated("year")
    >>> filled = fluxkit.gap_filling(fluxkit.ustar_filter(tower, threshold=0.3), tower)
    >>> budget = fluxkit.totals(filled).sel(year=2023).squeeze()
    >>> print(f"{budget['NEE_ANNUAL']:.0f} +- {budget['NEE_ANNUAL_UNCERTAINTY']:.0f} g m-2")
    -564 +- 2 g m-2
    """
    others = {name: inputs.named(name, "alternatives") for names in options.alternatives.values() for name in names}
    main = replace(inputs, sources=[one for one in inputs.sources if one.name not in others], standards=Standards())
    if not main.sources:
        raise RecipeError("every input is an alternative; add the main series to the inputs", ("alternatives",))

    def held(name: str) -> str | None:
        return main.first_form(*_forms(name))

    asked = [name.removesuffix("_F") for name in options.variables or _USUAL]
    chosen = {name: found for name in asked if (found := held(name))}
    if not chosen or (options.variables and len(chosen) < len(set(asked))):
        raise main.lacking(", ".join(name for name in asked if name not in chosen))
    forms = [*chosen.values(), *filter(None, map(held, ("NEE", "RECO")) if "GPP" in chosen else ())]

    # On other periods than the fluxes' own, a mean would hide their gaps, or a repeated value pass for two.
    sources = [source for form in chosen.values() if form != "P" for source in main.holders(form)]
    grids = [source.grid for source in sources if not source.is_fast]
    inputs = replace(inputs, periods=max(grids, key=lambda grid: grid.per_day, default=inputs.periods))
    errors = [form.removesuffix("_F") + suffix for form in forms for suffix in (FILL, GAP)]
    varied = {name: _forms_among(others, name) for name in chosen}
    named = {other: [own[other] for own in varied.values() if other in own] for other in others}
    if idle := [other for other, own in named.items() if not own]:
        raise RecipeError(f"{idle[0]} holds none of {', '.join(chosen)}; leave it out", ("alternatives",))
    warn_of_unvaried(options.alternatives, varied)
    names = [*forms, *errors, "TA_F", "TA", *LIGHT]
    span = inputs.span(*(source for form in chosen.values() for source in main.holders(form)))
    fields = inputs.fields(names, span, named, unless=lambda source, _: source.name in others)
    return over_campaign(_totals, fields, chosen, varied, options)


def _forms(name: str) -> tuple[str, ...]:
    return ("ET_F", "LE_F", "ET", "LE") if name == "ET" else (f"{name}_F", name)


def _forms_among(sources: dict[str, Source], name: str) -> dict[str, str]:
    """For each of the inputs that hold a variable, its best form."""
    held = {key: [form for form in _forms(name) if form in source] for key, source in sources.items()}
    return {key: forms[0] for key, forms in held.items() if forms}


def _totals(
    fields: Fields, chosen: dict[str, str], varied: dict[str, dict[str, str]], options: TotalsOptions
) -> xr.Dataset:
    outputs: dict[str, Output] = {}
    apart = {name for names in options.alternatives.values() for name in names}
    aside = replace(fields.aside(), tables=[table for table in fields.tables if table.name not in apart])
    readings = aligned([aside.reading(form) for form in chosen.values()])
    days = by_day(readings[0].given, fields)["day"].to_index()
    spans: dict[str, Spans] = {"day": {}, **spans_of(days, options, fields)}
    for name, reading in zip(chosen, readings, strict=True):
        systems = Systems.of(reading, fields)
        reading = without_stuck(reading, aside, options.stuck_periods)
        scale, unit, what = _scale(name, reading.name, reading.values, aside)
        daily = _daily(reading, scale, systems, aside)
        summed = reading.values.notnull()
        errors = [daily_errors(term, scale, summed, systems, aside) for term in _terms(reading, aside)]
        places = by_day(systems.stands.copy(data=systems.cell).where(systems.stands), fields)
        others = {}
        for source, form in varied[name].items():
            # On the main series' cells and systems, so that like is set against like.
            other = fields.aside().reading(form, source).on(*labels_of(reading.given))
            other = without_stuck(other, aside, options.stuck_periods)
            others[source] = _daily(other, _scale(name, form, other.values, aside)[0], systems, aside)
        for dim in [dim for dim in _KINDS if dim in spans]:
            last_place = last_within(places, dim, spans[dim])
            sums = _placed(_summed(daily, errors, dim, spans[dim]), dim, last_place, systems, fields)
            outputs |= _figures(name, _KINDS[dim], sums, unit, what)
            if others and dim != "day":
                of_others = {
                    source: _placed(_summed(own, [], dim, spans[dim]), dim, last_place, systems, fields)
                    for source, own in others.items()
                }
                outputs |= spread_figures(f"{name}_{_KINDS[dim]}", sums, of_others, options.alternatives, unit)
    return labelled(outputs, fields)


def _placed(
    sums: xr.Dataset, dim: str, last_place: xr.DataArray, systems: Systems, fields: Fields
) -> dict[str, xr.DataArray]:
    """With their coverage, and each at the cell where its system stood last."""
    sums = sums.assign(coverage=sums["count"] / (sums["days"] * fields.periods.per_day))
    last_place = last_place.assign_coords({dim: sums[dim]})
    return {str(key): systems.at_last_place(sums[key], last_place) for key in sums if key != "days"}


def _figures(name: str, kind: str, sums: dict[str, xr.DataArray], unit: str, what: str) -> dict[str, Output]:
    key, coverage = f"{name}_{kind}", sums["coverage"].fillna(0)
    whole, partial = sums["sum"].where(coverage == 1), sums["sum"].where(coverage > 0)
    uncertainty, doubted = sums["variance"].where(coverage == 1) ** 0.5, sums["doubted"] / sums["count"]
    return {
        key: Quantity(whole, unit, f"{kind.lower()} sum of {what}"),
        f"{key}_UNCERTAINTY": Quantity(uncertainty, unit, f"random uncertainty of {key}"),
        f"{key}_PARTIAL": Quantity(partial, unit, f"sum of {what} over only the periods with a value"),
        f"{key}_COVERAGE": Quantity(coverage, "1", f"share of the periods with {name}"),
        f"{key}_FILLED": Quantity(sums["filled"] / sums["count"], "1", "share of those that were filled"),
        f"{key}_DOUBTED": Quantity(doubted, "1", "share of those that are in doubt"),
        f"{key}_FLAG": Flag({"holds_doubted_values": doubted > MOST_DOUBTED}),
    }


def _daily(reading: Reading, scale: xr.DataArray | float, systems: Systems, fields: Fields) -> xr.Dataset:
    """What each day adds to a system's sum, and to its counts of all, filled and doubted values."""
    present = reading.values.notnull()
    parts = {
        "sum": (reading.values * scale).fillna(0),
        "count": present.astype(float),
        "filled": _is_filled(reading).where(present, 0),
        "doubted": reading.in_doubt.astype(float),
    }
    by_system = {key: systems.gathered(part).where(systems.stands, 0) for key, part in parts.items()}
    return xr.Dataset({key: by_day(part, fields).sum("period", min_count=1) for key, part in by_system.items()})


def _is_filled(reading: Reading) -> xr.DataArray:
    """1 or 0, or NaN if nothing tells. A curve is all modelled, and other GPP is filled where its NEE was."""
    name = reading.name.removesuffix("_F")
    if is_fitted_curve(reading):
        return xr.ones_like(reading.values)
    is_foreign_gpp = name == "GPP" and "no_nee" not in reading.flag.reasons
    if "fill_class" not in reading.beside and (reading.origins == {Origin.FILLED} or is_foreign_gpp):
        return xr.full_like(reading.values, np.nan)
    return reading.labelled(reading.origin == Origin.FILLED).astype(float)


def _terms(reading: Reading, fields: Fields) -> list[Reading]:
    """Whose errors make up this variable's. Those of GPP = RECO - NEE are its two terms', at the same cell."""
    forms = [next((form for form in (f"{name}_F", name) if form in fields), None) for name in ("RECO", "NEE")]
    if reading.name.removesuffix("_F") != "GPP" or is_fitted_curve(reading) or None in forms:
        return [reading]
    return [fields.reading(str(form)).on(*labels_of(reading.given)) for form in forms]


def _scale(name: str, form: str, values: xr.DataArray, fields: Fields) -> tuple[xr.DataArray | float, str, str]:
    """From a period's SI value to its amount; the unit of that; and words for it."""
    seconds, gas, known = fields.periods.interval, variables.gas_of_flux(name), variables.find(name)
    if name == "ET" and form.startswith("LE"):
        temperature = fields.at_or_nan("TA_F", values).fillna(fields.at_or_nan("TA", values))
        return seconds / air.latent_heat(temperature.fillna(_USUAL_TEMPERATURE)), "mm", "ET, from LE"
    if name in ("ET", "P"):
        return 1e3 * (seconds if name == "ET" else 1), "mm", name
    if gas in ("CO2", "CH4"):
        return seconds * 1e3 * CARBON_MOLAR_MASS, "g m-2", f"{name}, as carbon"
    if gas == "H2O":
        return seconds * WATER_MOLAR_MASS, "mm", name
    if gas and (mass := variables.molar_mass(gas)):
        return seconds * mass, "g m-2", f"{name}, as {gas}"
    if known and known.units == "W m-2":
        return seconds * 1e-6, "MJ m-2", name
    raise RecipeError(f"{name} is no flux of energy, water or a gas, so it has no sum; leave it out", ("variables",))


def _summed(daily: xr.Dataset, errors: list[xr.Dataset], dim: str, spans: Spans) -> xr.Dataset:
    """The days' parts over each span, with the `variance` of the sum and the span's length in `days`."""
    if dim == "day":
        return daily.assign(variance=sum(term["variance"] + term["in_gap"] ** 2 for term in errors), days=1)
    sums = []
    for days in spans.values():
        within = {"day": slice(days[0], days[-1])}
        variance = sum(variance_over(term.sel(within)) for term in errors)
        sums.append(daily.sel(within).sum("day", skipna=False).assign(variance=variance, days=len(days)))
    labels = np.array(list(spans), np.int32 if dim == "year" else object)
    return xr.concat(sums, xr.DataArray(labels, dims=dim, name=dim))


METHOD = Method(totals, TotalsOptions)
