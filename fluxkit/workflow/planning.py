"""Checking a whole recipe against its files before any work, by rehearsing its steps on empty data."""

import os
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr
from pydantic import ValidationError

from fluxkit.engine.graph.results import result_of
from fluxkit.engine.inputs import Inputs
from fluxkit.engine.source import Source
from fluxkit.errors import FluxkitError, RecipeError, collected_warnings
from fluxkit.ingest.raw_files import find_files
from fluxkit.ingest.survey import Survey, survey
from fluxkit.ingest.window import Window
from fluxkit.model.equipment.sensors import Series, installations_json
from fluxkit.model.explaining import explain
from fluxkit.model.site import Site
from fluxkit.model.time.grid import Grid
from fluxkit.store.catalogue import Writer
from fluxkit.store.chunks import Layout
from fluxkit.store.folders import Store
from fluxkit.store.places import path_to_write
from fluxkit.store.streams import stream_dataset
from fluxkit.workflow.briefs import Brief, circumstances, recalled
from fluxkit.workflow.output_folder import OutputFolder
from fluxkit.workflow.recipe import Recipe, Step, load_recipe
from fluxkit.workflow.upkeep.belonging import Kinship, check_site, kin_of, places_of, seen_from

_REHEARSAL_DAY = np.datetime64("2020-06-15T12")


@dataclass(frozen=True)
class Plan:
    recipe: Recipe
    output: OutputFolder
    store: Store
    surveys: dict[str, Survey]
    site: Site
    window: Window
    warnings: list[str]
    """Those that can be given before any work."""
    circumstances: dict[str, str]
    briefs: dict[str, Brief]
    """Of the streams that have nothing new. Their surveys list no files."""
    kin: dict[str, Kinship]
    """Of the streams that the store has, perhaps under another name."""
    site_news: list[str]

    @property
    def writer(self) -> Writer:
        start, end = (moment.isoformat() if moment else None for moment in (self.window.start, self.window.end))
        return Writer(
            seen_from(self.store, self.recipe.document.path), seen_from(self.store, self.output.path), start, end
        )

    @property
    def groups(self) -> list[str]:
        """Those of the store that the run writes."""
        return [*map(self.stored_as, self.surveys), *(f"results/{step.name}" for step in self.recipe.steps)]

    def check_output_is_free(self, *others: str) -> None:
        suffixes = [".nc", ".csv"] if self.recipe.publish.csv else [".nc"]
        self.output.check_free([*(step.name + suffix for step in self.recipe.steps for suffix in suffixes), *others])

    def stored_as(self, stream: str) -> str:
        return self.kin[stream].stored_as if stream in self.kin else stream


def plan(
    recipe_path: str | os.PathLike[str],
    output: str | os.PathLike[str] | None,
    start: Any,
    end: Any,
    briefly: bool = False,
    store: Store | None = None,
) -> Plan:
    """Raises one RecipeError that lists every fault. `store` overrules the recipe's."""
    try:
        window = Window(start=start, end=end)
    except ValidationError as error:
        raise RecipeError("\n".join(f"--start and --end: {one}" for one in explain(error, Window))) from None
    recipe = load_recipe(path := Path(recipe_path).expanduser())
    folder = OutputFolder(output_path(path, output))
    store, base = store or _store_of(recipe, folder), recipe.campaign_document.path.parent
    offset, streams = recipe.campaign.site.utc_offset, recipe.campaign.streams
    now = {name: circumstances(stream, base, offset) for name, stream in streams.items()}
    briefs = {
        name: brief
        for name in streams
        if briefly and store.exists() and (brief := recalled(store, name, streams[name], now[name]))
    }
    surveys, kin = _survey_streams(recipe, store, folder, briefs)
    site = site_of(recipe.campaign.site, list(surveys.values()))
    warnings = _rehearse(recipe, surveys, site)
    recipe.raise_problems()
    site_news = list(check_site(store, site, recipe.campaign.site, kin.values()))
    return Plan(recipe, folder, store, surveys, site, window, warnings, now, briefs, kin, site_news)


def output_path(recipe: Path, output: str | os.PathLike[str] | None) -> Path:
    return path_to_write(output) if output else recipe.parent / f"{recipe.stem}-output"


def _store_of(recipe: Recipe, output: OutputFolder) -> Store:
    document, named = recipe.campaign_document, recipe.campaign.store
    try:
        path = (
            document.path.parent / path_to_write(named.replace("\\", "/")) if named else output.path / "campaign.zarr"
        )
    except FluxkitError as error:
        raise document.locate(RecipeError(str(error)), "store") from None
    return Store(path)


def site_of(declared: Site, surveys: Sequence[Survey]) -> Site:
    for one in surveys:
        declared = declared.filled_from(one.site | {"utc_offset": one.grid.utc_offset})
    return declared


def inputs_of(step: Step, sources: dict[str, Source], site: Site) -> Inputs:
    assert step.options.period is not None
    return Inputs([sources[name] for name in step.inputs], Grid.every(step.options.period, site.utc_offset or 0), site)


def _survey_streams(
    recipe: Recipe, store: Store, output: OutputFolder, briefs: dict[str, Brief]
) -> tuple[dict[str, Survey], dict[str, Kinship]]:
    document, utc_offset = recipe.campaign_document, recipe.campaign.site.utc_offset
    surveys, kin, unreadable = {}, {}, []
    has_store, base = store.exists(), document.path.parent
    for name, stream in recipe.campaign.streams.items():
        # A zone that the campaign does not declare comes from an earlier stream, which may have changed.
        if name in briefs and utc_offset in (None, briefs[name].stored.layout.grid.utc_offset):
            surveys[name] = briefs[name].survey(stream)
            kin[name] = briefs[name].kinship(store.entry(name).files == places_of(stream, base, store))
            utc_offset = surveys[name].grid.utc_offset
            continue
        briefs.pop(name, None)
        found, inside = find_files(stream.files, base, stream.member), store.path.resolve()
        # A wide pattern must not take a run's own output for raw data.
        files = [file for file in found if not (output.owns(file.path) or file.path.is_relative_to(inside))]
        try:
            kinship, ledger = (
                kin_of(store, name, stream, files, base, recipe.campaign.streams) if has_store else (None, None)
            )
            if kinship:
                kin[name] = kinship
            surveys[name] = survey(name, stream, files, utc_offset, ledger)
            utc_offset = surveys[name].grid.utc_offset
        except* RecipeError as group:
            recipe.problems += [document.locate(problem, "streams", name) for problem in group.exceptions]  # type: ignore[arg-type]
        except* FluxkitError as group:
            unreadable.append(document.locate(RecipeError(str(group.exceptions[0])), "streams", name, "files"))
    if unreadable and not recipe.problems:
        raise FluxkitError("\n".join(map(str, unreadable)))
    recipe.problems += unreadable
    return surveys, kin


def _empty_stream(one: Survey, site: Site) -> xr.Dataset:
    first = one.grid.slot_at(_REHEARSAL_DAY)
    series = [Series(name, placed.cell) for placed in one.installations for name in placed.variables]
    layout = Layout.holding(one.grid, [0], series)
    gaps = np.full((1, len(layout.heights), len(layout.sensors)), np.nan, np.float32)
    arrays = dict.fromkeys(layout.variables, gaps)
    return stream_dataset(
        one.name, arrays, layout, range(first, first + 1), site, installations_json(one.installations)
    )


def _rehearse(recipe: Recipe, surveys: dict[str, Survey], site: Site) -> list[str]:
    offset, foreseen = site.utc_offset or 0, []
    sources = {n: Source(n, _empty_stream(one, site), offset) for n, one in surveys.items()}
    for step in recipe.steps:
        if all(name in sources for name in step.inputs):
            try:
                with collected_warnings() as said:
                    result = result_of(step.method.plan(inputs_of(step, sources, site), step.options))
                foreseen += [f"{step.name}: {text}" for text in said]
                if any(step.name in later.inputs for later in recipe.steps):
                    sources[step.name] = Source(step.name, result, offset)
            except FluxkitError as error:
                problem = error if isinstance(error, RecipeError) else RecipeError(str(error))
                recipe.problems.append(recipe.document.locate(problem, "steps", step.name))
    return foreseen
