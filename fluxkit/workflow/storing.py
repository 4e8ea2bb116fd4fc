"""The tasks by which workers store a step's result. Only a few words of it come back to the run."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

import xarray as xr
from dask.highlevelgraph import HighLevelGraph

from fluxkit.engine.graph.results import Outcome, ResultGraph
from fluxkit.engine.graph.tasks import Call, Key, Need, as_task, graph_of
from fluxkit.model.axes import with_coordinates_described
from fluxkit.model.time.grid import Grid
from fluxkit.publish.summary import Tally
from fluxkit.publish.terminal.campaign import campaign_headlines
from fluxkit.publish.terminal.headlines import headlines_json
from fluxkit.publish.terminal.means import CellMeans
from fluxkit.store.days import DayCache
from fluxkit.store.results import HEADLINES, by_time, write_chunks, write_rest


@dataclass(frozen=True)
class Destination:
    folder: Path
    attrs: Mapping[str, Any]
    warnings: list[str]
    """Those that were given before any work."""
    outdated_days: DayCache | None
    """To be rid of the statistics that the result did not use."""


class _Written(NamedTuple):
    rest: Outcome
    """With no periods left."""
    tally: Tally
    means: CellMeans
    checksums: dict[str, str]


def storing(result: ResultGraph, destination: Destination) -> tuple[HighLevelGraph, list[Key], Key]:
    """The graph, the keys of its parts, and the key that gives how many days had to be computed."""
    # Named for the folder, since a scheduler may still hold the tasks of an attempt that wrote elsewhere.
    token = destination.folder.name
    name, tasks, upstream = f"fluxkit-store-{token}", {}, {}

    def outcome(key: Key, graph: HighLevelGraph) -> Need:
        upstream[key[0]] = graph
        return Need(key)

    written, marks = [], []
    for number, span in enumerate(result.parts):
        tree = Call(_write_part, outcome(*result.task(span)), destination.folder, number, result.part_length)
        tasks[name, number] = as_task((name, number), tree)
        marks.append(mark := (f"fluxkit-stored-{token}", number))
        tasks[mark] = as_task(mark, Call(bool, Need((name, number))))
        written.append(Need((name, number)))
    fits = outcome(*result.task(result.span)) if result.has_fits_apart else None
    lessons = [outcome(*lesson) for lesson in result.lessons()]
    last = (f"fluxkit-finish-{token}", 0)
    tree = Call(_finish, written, fits, lessons, destination, result.periods, result.span, result.part_length)
    tasks[last] = as_task(last, tree)
    return graph_of(name, tasks, upstream), marks, last


def _write_part(outcome: Outcome, folder: Path, number: int, length: int) -> _Written:
    checksums = write_chunks(outcome.dataset, folder, number, length)
    # A copy, so that the values can be freed.
    rest = outcome.dataset.isel(time=slice(0), missing_dims="ignore").copy(deep=True)
    tally = Tally.of(outcome.dataset)
    return _Written(outcome._replace(dataset=rest), tally, CellMeans.of(outcome.dataset, list(tally.held)), checksums)


def _finish(
    written: list[_Written],
    fits: Outcome | None,
    lessons: list[Outcome],
    destination: Destination,
    periods: Grid,
    span: range,
    length: int,
) -> int:
    outcomes = [*lessons, *filter(None, [fits]), *(part.rest for part in written)]
    like = written[0].rest.dataset
    outline = (fits.dataset if fits else like).drop_dims("time", errors="ignore")
    if len(written) > 1 and not fits and "day" in outline.dims:
        by_day = [part.rest.dataset.drop_dims("time") for part in written]
        outline = xr.concat(by_day, "day", "minimal", "minimal", "override", join="exact").drop_duplicates("day")
    if "time" in like.dims:
        outline = with_coordinates_described(outline.assign_coords(periods.labels(span, ["time"])), periods)

    tally = sum((part.tally for part in written[1:]), written[0].tally)
    said = dict.fromkeys(
        [*destination.warnings, *(text for one in outcomes for text in one.warnings), *tally.why_empty()]
    )
    outline.attrs = {**like.attrs, **destination.attrs, "coverage": tally.coverage(), "warnings": "\n".join(said)}
    means = sum((part.means for part in written[1:]), written[0].means)
    outline.attrs[HEADLINES] = headlines_json([*campaign_headlines(outline), *means.headlines()])
    chunks = {name: checksum for part in written for name, checksum in part.checksums.items()}
    write_rest(outline, like[by_time(like)], list(map(str, like)), destination.folder, length, chunks)

    if destination.outdated_days:
        destination.outdated_days.keep_only({name for one in outcomes for name in one.kept_days})
    return len({name for one in outcomes for name, is_new in one.kept_days.items() if is_new})
