"""Rejecting night-time fluxes in weak turbulence (Papale et al. 2006)."""

import warnings
from typing import Annotated, Any, Literal, Self

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import NDArray
from pydantic import Field, model_validator

from fluxkit.engine.declaring import Method, Options
from fluxkit.engine.fields import Fields
from fluxkit.engine.graph.computation import Computation, over_campaign
from fluxkit.engine.inputs import Inputs
from fluxkit.engine.outputs import Output, Quantity, labelled, quality_carried
from fluxkit.engine.readings import Reading, aligned
from fluxkit.engine.systems import Systems
from fluxkit.errors import RecipeError, warn
from fluxkit.methods.shared.daylight import LIGHT, sound_sunlight, sun_is_known_down
from fluxkit.methods.shared.exchange import EXCHANGE, NightOptions, exchange_name, net_exchange
from fluxkit.methods.shared.grouping import Names
from fluxkit.methods.shared.seasons import SeasonOptions, in_season
from fluxkit.methods.shared.stuck import StuckOptions, find_stuck, without_stuck
from fluxkit.methods.shared.wild import find_wild_at_night
from fluxkit.model.flags import Flag
from fluxkit.model.quality import is_turbulent_flux

_TEMPERATURE_CLASSES = 6
_USTAR_CLASSES = 20
_CLASSES_AHEAD = 10
_FEWEST_RESAMPLINGS = 20
_PLATEAU = 0.95
_MOST_CORRELATION = 0.4
_FEWEST_IN_CLASS = 3 * _USTAR_CLASSES
_SUNLIT = 20.0  # W m-2; in more light NEE follows the light, and its plateau says nothing of turbulence

Values = NDArray[np.float64]


class UstarFilterOptions(StuckOptions, NightOptions, SeasonOptions, Options):
    variables: Annotated[Names, Field(min_length=1)] = Field(default=["NEE"])
    """The fluxes to filter: NEE, and others such as FCH4 and FN2O. All take the threshold that is found from NEE."""
    threshold: Annotated[float, Field(ge=0, le=2)] | None = None
    """The friction velocity below which night-time fluxes are rejected [m s-1]. By default it is estimated from the
    data."""
    apply: Literal["largest", "seasonal"] = "largest"
    """Which estimated threshold is applied: the `largest` of each calendar year's seasons throughout that year, or with
    `seasonal` each season's own."""
    reject_after: Annotated[int, Field(ge=0, le=100)] = 0
    """The number of night periods that are also rejected after a calm one, while the CO2 that gathered in the canopy is
    flushed out."""
    bootstrap: Annotated[int, Field(ge=0, le=2000)] = 100
    """The number of times that the nights are resampled to give the 5 and 95 % limits of the threshold. With 0 there
    are no limits."""
    seed: Annotated[int, Field(ge=0)] = 0
    """The seed of the random resampling. The same data and seed give the same limits."""
    percentile: Annotated[float, Field(gt=0, lt=100)] | None = None
    """Apply this percentile of the resampled thresholds, between 0 and 100, in place of the estimate. It shows how much
    a sum depends on the threshold."""

    @model_validator(mode="after")
    def _percentile_needs_resampling(self) -> Self:
        if self.percentile is not None and (self.threshold is not None or self.bootstrap < _FEWEST_RESAMPLINGS):
            raise ValueError(
                f"a `percentile` needs an estimated threshold; leave out `threshold`, and let `bootstrap` be "
                f"{_FEWEST_RESAMPLINGS} or more"
            )
        return self

    @property
    def needs_exchange(self) -> bool:
        return "NEE" in self.variables or self.threshold is None

    def account(self) -> str:
        which = "each year's largest seasonal threshold" if self.apply == "largest" else "each season's threshold"
        if self.percentile is not None:
            which = f"bootstrap percentile {self.percentile:g} of {which}"
        limit = f"{which} (Papale et al. (2006))" if self.threshold is None else f"{self.threshold:g} m s-1"
        after = f", and for {self.reject_after} period(s) after" if self.reject_after else ""
        what = " and ".join(self.variables) + (" was" if len(self.variables) == 1 else " were")
        return f"Night-time {what} rejected at a friction velocity below {limit}{after}."


def ustar_filter(inputs: Inputs, options: UstarFilterOptions) -> Computation:
    """Fluxes without the calm periods of the night, and the threshold for those.

    On calm nights, part of the respired CO2 never passes the sensor. The threshold is the friction velocity above
    which night-time NEE stops rising. It is found in classes of temperature for each season that has 120 night values,
    and by default each year takes its largest. If none is found, the nights are left empty, with a warning. Daytime
    values are never filtered, and night-time values without a friction velocity are rejected.

    Needs
    -----
    NEE or FC
        The CO2 flux. Without NEE, the storage SC is added to FC, or FC is taken alone with a warning. Neither is
        needed to filter another gas by a given `threshold`.
    USTAR
        Friction velocity.
    SW_IN or PPFD_IN
        Light, to tell night from day. A period without a reading is filtered as a night is.
    TA
        Air temperature, to estimate the threshold. The default `seasons` also need the site's `latitude` for that.

    Returns
    -------
    xarray.Dataset
        On (time, height, sensor), with each season's figures along `year` and `season`. NEE_FLAG says why a value was
        rejected.

    Main outputs
    ------------
    NEE
        Net ecosystem exchange [umol m-2 s-1], with NaN where it was rejected. Other `variables` come likewise.
    USTAR_THRESHOLD
        The threshold that was applied in each period [m s-1].
    USTAR_THRESHOLD_05, USTAR_THRESHOLD_95
        Its 5 and 95 % limits [m s-1]. Only where it is estimated, with `bootstrap` above 0.
    USTAR_THRESHOLD_BY_SEASON
        Each season's own threshold [m s-1]. Only where it is estimated.

    References
    ----------
    Papale et al. (2006).

    Examples
    --------
    The simulated forest loses part of its night-time flux below 0.3 m s-1.

    >>> import fluxkit
    >>> filtered = fluxkit.ustar_filter(fluxkit.simulated("year"))
    >>> print(f"{filtered['USTAR_THRESHOLD'].max():.2f} m s-1")
    0.32 m s-1
    """
    others = [name for name in dict.fromkeys(options.variables) if name != "NEE"]
    for name in others:
        if name == "FC" or not is_turbulent_flux(name):
            raise RecipeError(f"{name} cannot be filtered; name NEE, or a flux such as FCH4", ("variables",))
    needs = {"USTAR": "", " or ".join(LIGHT): "", **dict.fromkeys(others, "")}
    if options.needs_exchange:
        needs = {"NEE or FC": "" if "NEE" in options.variables else "add it, or give a `threshold`"} | needs
    inputs.require(needs | ({"TA": "add it, or give a `threshold`"} if options.threshold is None else {}))
    fluxes = [exchange_name(inputs), *others] if options.needs_exchange else others
    for source in inputs.sources:
        if source.data.attrs.get("method") == "gap_filling" and any(f"{name}_F" in source for name in fluxes):
            warn(
                f"{source.name} has filled the gaps before this filter, so its sums still hold the calm nights; put "
                "`ustar_filter` before `gap_filling`"
            )
    exchange = EXCHANGE if options.needs_exchange else ()
    fields = inputs.fields([*exchange, *others, "USTAR", "TA", *LIGHT], inputs.span_of(*fluxes))
    return over_campaign(_filter, fields, others, options).with_attrs(screened=inputs.series_of(*fluxes))


def _filter(fields: Fields, others: list[str], options: UstarFilterOptions) -> xr.Dataset:
    # The threshold comes from NEE, so NEE is filtered and given wherever the threshold is estimated.
    readings = {"NEE": net_exchange(fields, options.stuck_periods)} if options.needs_exchange else {}
    readings |= {name: without_stuck(fields.reading(name), fields, options.stuck_periods) for name in others}
    readings = dict(zip(readings, aligned(list(readings.values())), strict=True))
    first, weather = next(iter(readings.values())), fields.aside()
    turbulence, light = weather.reading_at("USTAR", first.values), sound_sunlight(weather, first.values)
    ustar, ustar_is_stuck = turbulence.values, first.labelled(find_stuck(turbulence, fields, options.stuck_periods))
    of_threshold: dict[str, Output] = {}
    if options.threshold is None:
        is_dark = (light < options.night_radiation) & ((light < _SUNLIT) | sun_is_known_down(fields))
        at_night = first.measured.where(is_dark & ~ustar_is_stuck)
        threshold, of_threshold = _estimate(weather, Systems.of(first, fields), at_night, ustar, options)
    else:
        threshold = fields.full(first.values, options.threshold)

    # Without a radiometer's word for it, a period may be night.
    night = ~(light >= options.night_radiation)
    calm = night & (ustar < threshold)
    _warn_if_unjudged(threshold.isnull() & first.values.notnull(), night)
    outputs: dict[str, Output] = {}
    present: dict[str, Reading] = {}
    for name, reading in readings.items():
        systems, after = Systems.of(reading, fields), xr.zeros_like(calm)
        for steps in range(1, options.reject_after + 1):
            after |= systems.scattered(systems.gathered(calm).shift(time=steps, fill_value=False))
        flag = Flag(
            {
                "input_missing": reading.values.isnull() | (night & ustar.isnull()),
                "weak_turbulence": calm,
                "after_weak_turbulence": after & night & ~calm,
                "no_threshold": night & threshold.isnull(),
                "stuck_value": reading.labelled(reading.flag.reasons["stuck_value"]),
                "stuck_friction_velocity": night & ustar_is_stuck & ~calm,
            }
        )
        own: dict[str, Output] = {name: reading.values, f"{name}_FLAG": flag, **quality_carried(reading, name)}
        outputs, present = outputs | own, present | dict.fromkeys(own, reading)
    of_threshold = {"USTAR_THRESHOLD": threshold, **of_threshold}
    sources = {"NEE": EXCHANGE} | {name: [name] for name in others}
    return labelled(outputs | of_threshold, fields, present | dict.fromkeys(of_threshold, first), sources)


def _warn_if_unjudged(unjudged: xr.DataArray, night: xr.DataArray) -> None:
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

    def percentile(share: float) -> xr.DataArray:
        with warnings.catch_warnings(action="ignore", category=RuntimeWarning):
            return by_period(np.nanpercentile(applied[1:], share, axis=0))

    for share in (5, 95) if options.bootstrap else ():
        words = f"percentile {share} of the threshold"
        outputs[f"USTAR_THRESHOLD_{share:02}"] = Quantity(percentile(share), "m s-1", words)
    return by_period(applied[0]) if options.percentile is None else percentile(options.percentile), outputs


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
