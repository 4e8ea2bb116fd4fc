"""A first recipe for some files, for `fluxkit init`."""

import glob
import re
import textwrap
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from itertools import takewhile
from pathlib import Path
from typing import Any

from fluxkit.errors import FluxkitError, UnreadableFileError, as_yaml, plural
from fluxkit.ingest.raw_files import find_files
from fluxkit.model.axes import SLOW_INTERVAL
from fluxkit.model.explaining import PLACEHOLDER
from fluxkit.model.schema import duration_text
from fluxkit.model.time.grid import usual_interval
from fluxkit.model.time.irregular import is_analyser_alone, is_irregular
from fluxkit.workflow.first_steps.guessing import Guess, guesses_for
from fluxkit.workflow.first_steps.inspecting import Look, tables_in

_WIND = {"U", "V", "W"}
_LOGGED = {"COV_W_T_SONIC", "T_SONIC"}
_SITE_HINTS = {
    "latitude": "degrees north",
    "longitude": "degrees east",
    "altitude": "metres; gives the pressure where there is no barometer",
    "canopy_height": "metres",
}


@dataclass
class _Draft:
    """Files with the same columns, which make one stream."""

    look: Look
    paths: list[Path] = field(default_factory=list)

    def __post_init__(self) -> None:
        table = self.look.table
        first = None if self.look.time_question else next((r.time for r in table.rows([]) if len(r.time)), None)
        self.interval = (None if first is None else usual_interval(first)) or table.interval
        self.is_irregular = first is not None and is_irregular(first)
        self.is_fast = (self.interval or 0) < SLOW_INTERVAL
        columns = {i: column for i, column in enumerate(table.columns) if i not in table.time_columns}
        self.guesses: dict[float | None, dict[str, tuple[int, Guess]]] = {} if table.sensors else guesses_for(columns)

    @property
    def variables(self) -> list[set[str]]:
        return [set(s["columns"]) for s in self.look.table.sensors] or [set(at) for at in self.guesses.values()]


def draft_recipe(patterns: Sequence[str]) -> str:
    drafts, skipped = _streams(patterns)
    names: dict[str, _Draft] = {}
    for draft in drafts:
        stem = "fast" if draft.is_fast else "slow"
        choices = (stem, *(f"{stem}_{number}" for number in range(2, len(drafts) + 1)))
        names[next(name for name in choices if name not in names)] = draft
    lines = [
        "# A first recipe, written by `fluxkit init`. Save it, then: fluxkit run RECIPE",
        "# Fill in or check whatever the comments ask for: only you know those.",
        *(line for error in skipped for line in comment_lines(f"Left out: {error}", 0)),
        "campaign:",
        "  site:",
        *_site(drafts),
        "  streams:",
        *(line for name, draft in names.items() for line in _stream(name, draft, patterns)),
        "period: 30min",
        *_steps(names),
    ]
    return "\n".join(lines)


def _streams(patterns: Sequence[str]) -> tuple[list[_Draft], list[str]]:
    drafts: dict[Any, _Draft] = {}
    skipped = []
    for pattern in patterns:
        if not (paths := _found(_as_pattern(pattern))):
            raise FluxkitError(f'no file matches "{pattern}"; check the path')
        for path in paths:
            try:
                for look in tables_in(path):
                    choice = {key: value for key, value in look.settings.items() if key != "member"}
                    key = (look.table.format, str(choice), *(column.name for column in look.table.columns))
                    if key not in drafts:
                        drafts[key] = _Draft(look)
                    else:
                        drafts[key].look.settings.pop("member", None)
                    drafts[key].paths.append(path)
            except UnreadableFileError as error:
                skipped.append(str(error))
    if not drafts:
        raise FluxkitError(f"none of the files can be read. The first: {skipped[0]}")
    return list(drafts.values()), skipped


def _as_pattern(typed: str) -> str:
    return f"{glob.escape(typed)}/*" if Path(typed).is_dir() else typed


def _found(pattern: str) -> list[Path]:
    return list(dict.fromkeys(file.path for file in find_files([pattern], Path.cwd())))


def comment_lines(text: str, indent: int) -> list[str]:
    """Any text as a wrapped comment of a recipe."""
    printable = "".join(letter if letter.isprintable() else " " for letter in text)
    wrapper = textwrap.TextWrapper(110, initial_indent=" " * indent + "# ", subsequent_indent=" " * indent + "#   ")
    # A path stays whole, so that it can be copied.
    wrapper.break_long_words = wrapper.break_on_hyphens = False
    return wrapper.wrap(printable)


def _site(drafts: list[_Draft]) -> Iterator[str]:
    table = next((draft.look.table for draft in drafts if draft.look.table.site), None)
    if table is None or table.utc_offset is None:
        yield f"    utc_offset: {PLACEHOLDER}  # hours by which local standard time, and the loggers' clocks, lead UTC"
    else:
        solar = round(table.site.get("longitude", 15 * table.utc_offset) / 15)
        doubt = f", and the longitude suggests {solar}" if abs(solar - table.utc_offset) > 1 else ""
        yield f"    utc_offset: {table.utc_offset:g}  # CHECK: from the files' header, which is often wrong{doubt}"
    for key, hint in _SITE_HINTS.items():
        if table and key in table.site:
            yield f"    # {key}: {table.site[key]:g}  # from the files; uncomment to override"
        elif table or key in ("latitude", "longitude"):
            yield f"    # {key}:  # {hint}"
        else:
            yield f"    {key}: {PLACEHOLDER}  # {hint}"


def _stream(name: str, draft: _Draft, typed: Sequence[str]) -> Iterator[str]:
    look, table = draft.look, draft.look.table
    paths = list(dict.fromkeys(draft.paths))
    yield f"    {name}:  # {plural(len(paths), f'{table.format} file')}"
    yield f"      files: {as_yaml(_pattern(paths, typed))}"
    yield from (f"      {key}: {as_yaml(value)}" for key, value in look.settings.items())
    # An analyser's irregular records are all kept only on the fine grid that the stream chooses for itself.
    if not (draft.is_irregular and is_analyser_alone(name for at in draft.variables for name in at)):
        yield f"      interval: {duration_text(draft.interval) if draft.interval else PLACEHOLDER}  # between records"
    if look.time_question:
        yield from comment_lines(f"The time could not be read: {look.time_question}", 6)
        yield f"      time: {PLACEHOLDER}"
    elif table.stamp is None and not draft.is_fast:
        yield f"      time: {{stamp: {PLACEHOLDER}}}  # which moment a stamp marks: start, middle or end"
    yield from (line for note in table.notes + table.sensor_notes for line in comment_lines(f"Note: {note}", 6))
    yield from _described_sensors(draft) if table.sensors else _guessed_sensors(draft)


def _described_sensors(draft: _Draft) -> Iterator[str]:
    sensors = draft.look.table.sensors
    for sensor in sensors:
        height = f" at {sensor['height']:g} m" if sensor["height"] else ""
        label = f" as {sensor['sensor']}" if sensor.get("sensor", "main") != "main" else ""
        yield from comment_lines(
            f"The files describe their own columns{height}{label}: {', '.join(sensor['columns'])}", 6
        )
    if not sensors[0]["height"]:
        optional = "# " if draft.look.table.format == "biomet" else ""
        yield f"      {optional}sensors: [{{height: {PLACEHOLDER}}}]  # metres above ground"


def _guessed_sensors(draft: _Draft) -> Iterator[str]:
    table = draft.look.table
    names = [column.name for column in table.columns]

    def reference(position: int) -> str:
        return as_yaml(names[position] if names[position] and names.count(names[position]) == 1 else position + 1)

    yield "      sensors:"
    for height, guesses in draft.guesses.items():
        stated = f"{height:g}  # CHECK: from the names" if height else f"{PLACEHOLDER}  # metres above ground"
        yield f"        - height: {stated}"
        yield "          columns:  # CHECK: guessed from the names"
        for variable, (position, found) in guesses.items():
            unit = as_yaml(found.units or PLACEHOLDER)
            caveat = f"  # CHECK: {found.caveat}" if found.caveat else ""
            yield f"            {variable}: {{column: {reference(position)}, units: {unit}}}{caveat}"
        if draft.is_fast and guesses.keys() >= _WIND:
            yield "          # sonic: {model: csat3, north_offset: 0}  # for wind direction and spectral losses"
        if (
            draft.is_fast
            and guesses.keys() >= _WIND
            and any(variable[:3] in ("CO2", "H2O", "CH4") for variable in guesses)
        ):
            yield "          # analyser: {model: li7500, separation: 0.15}  # for lags and spectral losses"
    if not draft.guesses:
        yield f"        - height: {PLACEHOLDER}  # metres above ground"
        yield f"          columns: {PLACEHOLDER}  # as in {{TA: {{column: 4, units: degC}}}}"
    used = {position for guesses in draft.guesses.values() for position, _ in guesses.values()}
    others = [i for i in range(len(names)) if i not in used and i not in table.time_columns]
    if diagnostics := [i for i in others if "diag" in names[i].casefold()]:
        example = f"[{{column: {reference(diagnostics[0])}, preset: csat3}}]"
        yield f"          # diagnostics: {example}  # to drop bad samples; name your instrument's preset"
    listed = (reference(i) + (f" ({table.columns[i].units})" if table.columns[i].units else "") for i in others)
    yield from comment_lines(f"Other columns: {', '.join(listed)}", 6) if others else ()


def _pattern(paths: list[Path], typed: Sequence[str]) -> str | list[str]:
    """One pattern, which will also find tomorrow's files, if it finds only these today."""
    for pattern in map(_as_pattern, typed):
        if "*" in pattern and set(_found(pattern)) == set(paths):
            return Path(pattern).expanduser().absolute().as_posix()
    texts = [path.as_posix() for path in paths]
    if len(paths) == 1:
        return texts[0]
    start = _common_start(texts)
    end = _common_start([text[len(start) :][::-1] for text in texts])[::-1]
    folder, _, stem = start.rpartition("/")
    # Dates and counters will change, so the widest pattern is tried first.
    for head, tail in ((re.sub(r"[\d_T-]*$", "", stem), re.sub(r"^[\d_T-]*", "", end)), (stem, end)):
        pattern = f"{glob.escape(f'{folder}/{head}')}*{glob.escape(tail)}"
        if set(_found(pattern)) == set(paths):
            return pattern
    return texts


def _common_start(texts: list[str]) -> str:
    return "".join(
        letters[0] for letters in takewhile(lambda letters: len(set(letters)) == 1, zip(*texts, strict=False))
    )


def _steps(streams: dict[str, _Draft]) -> Iterator[str]:
    weather = [
        name for name, draft in streams.items() if not draft.is_fast and {"TA", "PA"} & set().union(*draft.variables)
    ]
    sonics = [name for name, draft in streams.items() if draft.is_fast and any(at >= _WIND for at in draft.variables)]
    steps = [
        f"{name.replace('fast', 'ec')}: {{method: eddy_covariance, inputs: [{', '.join([name, *weather])}]}}"
        for name in sonics
    ]
    for name, draft in streams.items():
        # A table with quality classes is EasyFlux's, whose own fluxes have more corrections than these could get.
        if draft.interval and any(at >= _LOGGED and "H_SSITC_TEST" not in at for at in draft.variables):
            inputs = ", ".join(dict.fromkeys([name, *weather]))
            options = f"inputs: [{inputs}], period: {duration_text(draft.interval)}"
            steps.append(f"{name}_fluxes: {{method: logged_covariances, {options}}}")
    yield "steps:  # each becomes <output>/<name>.nc" if steps else "steps: {}  # with none, a run only stores the data"
    yield from (f"  {step}" for step in steps)
