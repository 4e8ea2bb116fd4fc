"""Rejecting night-time fluxes in weak turbulence (Papale et al. 2006)."""

import warnings
from typing import Annotated, Any, Literal

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import NDArray
from pydantic import Field

from fluxkit.engine.declaring import Method, Options
from fluxkit.engine.fields import Fields
from fluxkit.engine.graph.computation import Computation, over_campaign
from fluxkit.engine.inputs import Inputs
from fluxkit.engine.outputs import Output, Quantity, labelled, quality_carried
from fluxkit.engine.systems import Systems
from fluxkit.errors import warn
from fluxkit.methods.shared.daylight import LIGHT, sound_sunlight, sun_is_known_down
from fluxkit.methods.shared.exchange import EXCHANGE, NightOptions, exchange_name, net_exchange
from fluxkit.methods.shared.seasons import SeasonOptions, in_season
from fluxkit.methods.shared.stuck import StuckOptions, find_stuck
from fluxkit.methods.shared.wild import find_wild_at_night
from fluxkit.model.flags import Flag

_TEMPERATURE_CLASSES = 6
_USTAR_CLASSES = 20
_CLASSES_AHEAD = 10
_PLATEAU = 0.95
_MOST_CORRELATION = 0.4
_FEWEST_IN_CLASS = 3 * _USTAR_CLASSES
_SUNLIT = 20.0  # W m-2; in more light NEE follows the light, and its plateau says nothing of turbulence

Values = NDArray[np.float64]


class UstarFilterOptions(StuckOptions, NightOptions, SeasonOptions, Options):
    threshold: Annotated[float, Field(ge=0, le=2)] | None = None
    """In m s-1. By default it is estimated."""
    apply: Literal["largest", "seasonal"] = "largest"
    """Each year's largest seasonal threshold, or each season's own."""
    reject_after: Annotated[int, Field(ge=0, le=100)] = 0
    """How many night periods to reject after a calm one, while what gathered in the canopy leaves."""
    bootstrap: Annotated[int, Field(ge=0, le=2000)] = 100
    """How many resamplings give the threshold's 5 and 95 % limits."""
    seed: Annotated[int, Field(ge=0)] = 0
    """For the resampling."""

    def account(self) -> str:
        which = "each year's largest seasonal threshold" if self.apply == "largest" else "each season's threshold"
        limit = f"{which} (Papale et al. (2006))" if self.threshold is None else f"{self.threshold:g} m s-1"
        after = f", and for {self.reject_after} period(s) after" if self.reject_after else ""
        return f"Night-time NEE was rejected at a friction velocity below {limit}{after}."


def ustar_filter(inputs: Inputs, options: UstarFilterOptions) -> Computation:
    """NEE without the nights' periods of weak turbulence, and the threshold that marks them."""
    needs = {"NEE or FC": "", "USTAR": "", " or ".join(LIGHT): ""}
    inputs.require(needs | ({"TA": "add it, or give a `threshold`"} if options.threshold is None else {}))
    fields = inputs.fields([*EXCHANGE, "USTAR", "TA", *LIGHT], inputs.span_of(exchange_name(inputs)))
    return over_campaign(_filter, fields, options).with_attrs(screened=inputs.series_of(exchange_name(inputs)))


def _filter(fields: Fields, options: UstarFilterOptions) -> xr.Dataset:
    reading, weather = net_exchange(fields, options.stuck_periods), fields.aside()
    exchange, systems = reading.values, Systems.of(reading, fields)
    turbulence, light = weather.reading_at("USTAR", exchange), sound_sunlight(weather, exchange)
    ustar, ustar_is_stuck = turbulence.values, reading.labelled(find_stuck(turbulence, fields, options.stuck_periods))
    outputs: dict[str, Output] = {}
    if options.threshold is None:
        is_dark = (light < options.night_radiation) & ((light < _SUNLIT) | sun_is_known_down(fields))
        at_night = reading.measured.where(is_dark & ~ustar_is_stuck)
        threshold, outputs = _estimate(weather, systems, at_night, ustar, options)
    else:
        threshold = fields.full(exchange, options.threshold)

    # Without a radiometer's word for it, a period may be night.
    night = ~(light >= options.night_radiation)
    calm = night & (ustar < threshold)
    after = xr.zeros_like(calm)
    for steps in range(1, options.reject_after + 1):
        after |= systems.scattered(systems.gathered(calm).shift(time=steps, fill_value=False))
    flag = Flag(
        {
            "input_missing": exchange.isnull() | (night & ustar.isnull()),
            "weak_turbulence": calm,
            "after_weak_turbulence": after & night & ~calm,
            "no_threshold": night & threshold.isnull(),
            "stuck_value": reading.labelled(reading.flag.reasons["stuck_value"]),
            "stuck_friction_velocity": night & ustar_is_stuck & ~calm,
        }
    )
    unjudged = threshold.isnull() & exchange.notnull()
    if (unjudged & night).any():
        warn(
            "no u* threshold was found, so nights are left empty and cannot be filled: too few dark nights, or no "
            "plateau. Give a `threshold`, or widen the `seasons`"
        )
    elif unjudged.any():
        warn(
            "no period is darker than `night_radiation`, so nothing is filtered; unless the sun never sets, check "
            "the radiometer's offset"
        )
    outputs = {
        "NEE": exchange,
        "NEE_FLAG": flag,
        "USTAR_THRESHOLD": threshold,
        **outputs,
        **quality_carried(reading, "NEE"),
    }
    return labelled(outputs, fields, reading)


def _estimate(
    fields: Fields, systems: Systems, at_night: xr.DataArray, ustar: xr.DataArray, options: UstarFilterOptions
) -> tuple[xr.DataArray, dict[str, Output]]:
    years, year_of = np.unique(pd.DatetimeIndex(fields.local_times).year, return_inverse=True)
    member = in_season(options.seasons, fields)
    series = np.stack([systems.gathered(values) for values in (fields.at("TA", at_night), ustar, at_night)])
    draws = np.full((1 + options.bootstrap, len(years), member.sizes["season"], systems.count), np.nan)
    used, left_out = np.zeros((2, *draws.shape[1:]))
    for year, season, system in np.ndindex(draws.shape[1:]):
        rows = series[..., system]
        rows = rows[:, member.values[:, season] & (year_of == year) & np.isfinite(rows).all(axis=0)]
        wild = find_wild_at_night(rows[2], rows[0])
        rows = rows[:, ~wild]
        used[year, season, system], left_out[year, season, system] = rows.shape[1], wild.sum()
        if (count := rows.shape[1]) >= 2 * _FEWEST_IN_CLASS:
            rng = np.random.default_rng(options.seed)
            samples = [rows, *(rows[:, rng.integers(count, size=count)] for _ in range(options.bootstrap))]
            draws[:, year, season, system] = [_season_threshold(*sample) for sample in samples]

    largest = np.fmax.reduce(draws, axis=2, keepdims=True)
    # A year with too few nights, such as the stub at a campaign's end, takes the largest of the others.
    largest = np.where(np.isnan(largest), np.fmax.reduce(largest, axis=1, keepdims=True), largest)
    own = np.where(np.isnan(draws) | (options.apply == "largest"), largest, draws)
    applied = np.concatenate([own, largest], axis=2)
    season_of = np.where(member.values.any(axis=1), member.values.argmax(axis=1), -1)

    def by_period(table: Any) -> xr.DataArray:
        return systems.scattered(systems.stands.copy(data=table[year_of, season_of]))

    coords = {"year": years.astype(np.int32), "season": member["season"].values}
    seasonal = {
        "USTAR_THRESHOLD_BY_SEASON": (draws[0], "m s-1", "each season's threshold"),
        "USTAR_THRESHOLD_N": (used, "1", "number of periods behind each season's threshold"),
        "USTAR_THRESHOLD_LEFT_OUT": (left_out, "1", "number of wild periods left out of each season's threshold"),
    }
    outputs: dict[str, Output] = {
        name: Quantity(systems.at_every_place(xr.DataArray(table, coords, [*coords, "system"])), unit, words)
        for name, (table, unit, words) in seasonal.items()
    }
    for share in (5, 95) if options.bootstrap else ():
        with warnings.catch_warnings(action="ignore", category=RuntimeWarning):
            limit = by_period(np.nanpercentile(applied[1:], share, axis=0))
        outputs[f"USTAR_THRESHOLD_{share:02}"] = Quantity(limit, "m s-1", f"percentile {share} of the threshold")
    return by_period(applied[0]), outputs


def _season_threshold(temperature: Values, ustar: Values, flux: Values) -> float:
    """The median over classes of temperature, leaving out those in which it varies with turbulence."""
    classes = np.array_split(np.argsort(temperature), min(_TEMPERATURE_CLASSES, len(flux) // _FEWEST_IN_CLASS))
    found = [
        _plateau_start(ustar[rows], flux[rows])
        for rows in classes
        if not abs(np.corrcoef(temperature[rows], ustar[rows])[0, 1]) >= _MOST_CORRELATION
    ]
    found = [value for value in found if np.isfinite(value)]
    return float(np.median(found)) if found else np.nan


def _plateau_start(ustar: Values, flux: Values) -> float:
    """The first class of u* whose flux, like that of the next, reaches the mean of the classes above."""
    order = np.argsort(ustar)
    edges = np.linspace(0, len(order), _USTAR_CLASSES + 1).astype(int)
    ustar, flux = (np.add.reduceat(values[order], edges[:-1]) / np.diff(edges) for values in (ustar, flux))
    total, after = np.append(0, flux.cumsum()), np.arange(1, _USTAR_CLASSES)
    last = np.minimum(after + _CLASSES_AHEAD, _USTAR_CLASSES)
    reached = flux[:-1] >= _PLATEAU * (total[last] - total[after]) / (last - after)
    held = reached[:-1] & reached[1:]
    return float(ustar[held.argmax()]) if held.any() else np.nan


METHOD = Method(ustar_filter, UstarFilterOptions)
