"""Deciding what to compute at each cell, and saying what is amiss before any of it is."""

from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from fluxkit.engine.inputs import Inputs
from fluxkit.engine.reducing import Reduction
from fluxkit.engine.source import Source
from fluxkit.errors import RecipeError, suggestion, warn
from fluxkit.methods.eddy_covariance.corrections.spectral_factors import left_out
from fluxkit.methods.eddy_covariance.equipment import on_whole_periods
from fluxkit.methods.eddy_covariance.gases import Gas, gases_at, lag_window
from fluxkit.methods.eddy_covariance.options import EddyCovarianceOptions
from fluxkit.methods.eddy_covariance.samples.covariances import BOOST, LAG_WINDOW, LEFT_HANDED, WIND, Covariances
from fluxkit.methods.eddy_covariance.spectra import Bins
from fluxkit.methods.shared.mounting import Mounting
from fluxkit.model import variables
from fluxkit.model.equipment.sensors import Cell, Installation
from fluxkit.model.presence import Presence
from fluxkit.model.schema import duration_text
from fluxkit.model.site import Site

_SLOWEST_SAMPLING = 1.0  # s


def sonics(inputs: Inputs) -> dict[Cell, list[Source]]:
    """Each with the inputs that hold its samples."""
    holders = [source for source in inputs.sources if source.cells(*WIND)]
    if not holders:
        raise inputs.lacking("U, V and W at one height and sensor", "map the sonic's columns in the campaign")
    if not (found := inputs.sampled(WIND, _SLOWEST_SAMPLING)):
        interval = duration_text(holders[0].grid.interval)
        raise RecipeError(f"{holders[0].name} has a value every {interval}; give samples at 1 Hz or more", ("inputs",))
    for cell, (first, *others) in found.items():
        for other in others:
            if other.grid != first.grid or set(_series_at(other, cell)) != set(_series_at(first, cell)):
                found[cell].remove(other)
                warn(
                    f"the sonic at {cell} in {other.name} is not used, since its rate or its variables differ from "
                    f"those in {first.name}; give it another `sensor` label, or a step of its own"
                )
    return found


def _series_at(source: Source, cell: Cell) -> list[str]:
    relevant = [n for n in map(str, source.data) if n in ("T_SONIC", "T_CELL", "PA_CELL") or variables.gas_measure(n)]
    return [name for name in relevant if cell in source.cells(name)]


def equipped(sonics: dict[Cell, list[Source]], inputs: Inputs, options: EddyCovarianceOptions) -> list[Installation]:
    """With the step's own instruments wherever a cell has none."""
    installations: list[Installation] = []
    for cell, sources in sonics.items():
        for source in sources:
            here = [one for one in source.installations if one.cell == cell] or [Installation(**cell._asdict())]
            given = {
                key: getattr(options, key) for key in ("sonic", "analyser") if not any(getattr(x, key) for x in here)
            }
            own = Presence(tuple(one.model_copy(update=given) for one in here))
            own = own.within(source.span(inputs.periods), inputs.span(*sources), inputs.periods)
            installations += on_whole_periods(own.levels, inputs.periods.interval)
    return installations


def presence(sonics: dict[Cell, list[Source]], inputs: Inputs) -> Presence:
    streams = list(dict.fromkeys(source for sources in sonics.values() for source in sources))
    return inputs.presence_among(streams, "W").at(sonics)


def may_under_read(one: Installation) -> bool:
    return bool(one.sonic and one.sonic.under_reads_w is not False)


def is_left_handed(one: Installation) -> bool:
    return bool(one.sonic and one.sonic.design.is_left_handed)


def lacks_crosswind_correction(one: Installation) -> bool:
    return bool(one.sonic and one.sonic.lacks_crosswind_correction)


def _settings(
    mounting: Mounting, gases: tuple[Gas, ...], options: EddyCovarianceOptions, local_times: NDArray[np.datetime64]
) -> dict[str, Any]:
    """What the equipment of the time decides: each gas's lag window, and whether to reverse v and boost w."""
    mounting = replace(mounting, local_times=local_times)
    given: dict[str, Any] = {}
    for gas in gases:
        ends = mounting.by_period(partial(lag_window, gas, options.lag))
        given |= {f"{gas.name}.{end}": values for end, values in zip(LAG_WINDOW, ends.T, strict=True)}
    if any(map(is_left_handed, mounting.installations)):
        given[LEFT_HANDED] = mounting.by_period(is_left_handed)
    if options.windmaster_correction:
        given[BOOST] = mounting.by_period(may_under_read)
    return given


def plan_cell(
    sources: list[Source], cell: Cell, installations: list[Installation], inputs: Inputs, options: EddyCovarianceOptions
) -> Reduction:
    fast, mounting = sources[0], Mounting.at(cell, installations)
    names = _series_at(fast, cell)
    gases, interval = gases_at(names, mounting.latest, str(cell)), fast.grid.interval
    for gas in gases:
        if {one.analyser_of(gas.name).known_path for one in mounting.installations} >= {"open", "closed"}:
            raise RecipeError(f"{cell} has had both an open and a closed path; give each its own `sensor` label")
    reducer = Covariances(
        Bins.of(inputs.periods, fast.grid),
        options.cleaning(interval),
        options.rotation,
        options.detrend,
        options.running_mean_time,
        "T_SONIC" in names,
        gases,
        options.raw_tests,
        options.spectra or options.spectral_correction == "ibrom",
    )
    _check_cell(reducer, mounting, inputs, options)
    return Reduction(sources, cell, reducer, partial(_settings, mounting, gases, options))


def has_height(cell: Cell, site: Site) -> bool:
    """Whether it is known to stand above the canopy, at some time."""
    surface = site.canopy_height or site.displacement_height or {}
    return cell.height > 0 and any(cell.height >= top for top in surface.values())


def _check_cell(reducer: Covariances, mounting: Mounting, inputs: Inputs, options: EddyCovarianceOptions) -> None:
    cell, sonics = mounting.latest.cell, [one.sonic for one in mounting.installations]
    if not options.windmaster_correction and any(sonic and sonic.under_reads_w for sonic in sonics):
        warn(
            f"the WindMaster at {cell} has firmware that under-reads w by 14 to 22 %; set `windmaster_correction: true`"
        )
    if options.windmaster_correction and not any(sonic and sonic.under_reads_w is not False for sonic in sonics):
        warn(f"w at {cell} is left as it is: its sonic is not declared as a WindMaster with the faulty firmware")
    if reducer.has_temperature and any(map(lacks_crosswind_correction, mounting.installations)):
        warn(
            f"the temperature of the Gill R2 at {cell} lacks the crosswind correction, which fluxkit does not make, so "
            "H and the WPL terms are biased in strong wind; correct T_SONIC beforehand, or say so when you publish"
        )
    if any(sonic and sonic.alignment == "axis" and not sonic.design.has_alignment for sonic in sonics):
        warn(f"`alignment: axis` at {cell} is not used, since its sonic has no such choice; remove it")
    if options.exclude_sectors and not all(sonic and sonic.is_oriented for sonic in sonics):
        raise RecipeError(
            f"the wind's direction at {cell} is unknown; give its sonic's `north_offset`", ("exclude_sectors",)
        )
    if not has_height(cell, inputs.site):
        is_within = inputs.site.canopy_height and cell.height > 0
        why = ", being within the canopy" if is_within else "; give its height and the site's `canopy_height`"
        warn(f"{cell} gets no ZL, footprint or spectral correction{why}")
    elif options.spectral_correction != "none":
        is_measured = options.spectral_correction == "ibrom"
        unknown = [what for one in mounting.installations for what in left_out(reducer.gases, one, is_measured)]
        if unknown:
            warn(f"the spectral correction at {cell} leaves out {', '.join(dict.fromkeys(unknown))}; give them")


def check_gases(jobs: list[Reduction], inputs: Inputs, options: EddyCovarianceOptions) -> None:
    used = {found[0] for job in jobs for name in job.reducer.variables if (found := variables.gas_measure(name))}
    for gas, window in options.lag.items():
        if gas not in used:
            raise RecipeError(f"no sonic has {gas} beside it; {suggestion(gas, sorted(used))}", ("lag", gas))
        if max(-window.min, window.max) > inputs.periods.interval / 10:
            raise RecipeError("a lag must stay within a tenth of the period; narrow the window", ("lag", gas))
    if options.spectra and len({source.grid for job in jobs for source in job.sources}) > 1:
        raise RecipeError("spectra need one sampling rate; give each rate a step of its own", ("spectra",))
    reduced = {(source, job.cell) for job in jobs for source in job.sources}
    for source in inputs.sources:
        names = map(str, source.data) if source.grid.interval < _SLOWEST_SAMPLING else ()
        for name in filter(variables.gas_measure, names):
            if stray := [cell for cell in source.cells(name) if (source, cell) not in reduced]:
                warn(
                    f"{name} at {stray[0]} in {source.name} gets no flux; a gas needs a sonic in its own stream, "
                    "with the same height and sensor label"
                )
