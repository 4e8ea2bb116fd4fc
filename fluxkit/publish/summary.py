"""What a run tells its user at the end."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
import xarray as xr

from fluxkit.errors import plural, some
from fluxkit.ingest.time.intervals import sparse_stretch
from fluxkit.ingest.updating import Ingested
from fluxkit.model.axes import SLOW_INTERVAL
from fluxkit.model.equipment.sensors import Series
from fluxkit.model.findings import Health
from fluxkit.model.flags import reasons_in
from fluxkit.model.schema import duration_text
from fluxkit.model.variables import gas_measure
from fluxkit.publish.terminal.grouping import grouped, grouped_findings, over_heights
from fluxkit.publish.terminal.headlines import Headline, Standing
from fluxkit.publish.terminal.layout import ROWS, headline_table, one_screen, result_tables
from fluxkit.publish.terminal.text import printable, rows_of
from fluxkit.store.ledger import COUNTS, Ledger

_MOST_LINES = 20
_HEADLINES = 4
_EXPORTS = {"report.html": "Report", "health.csv": "Health"}
_REMEDIES = {
    "far_away": "; if their clock was right, set the stream's `start` and `end` around them",
    "outside_span": "; to use them, change or remove its `start` and `end`",
}
_UNUSED_CELL = ("not_measured", "no_such_pair", "no_sensor")
_BESIDE = ("_FLAG", "_METHOD", "_SOURCE_HEIGHT", "_SOURCE_QUALITY", "_RANDOM_ERROR", "_ORIGIN", "COMPARED")


def _capped(lines: list[str], where: str) -> list[str]:
    return (
        lines if len(lines) <= _MOST_LINES else [*lines[:_MOST_LINES], f"{len(lines) - _MOST_LINES} more: see {where}"]
    )


@dataclass(frozen=True)
class StreamSummary:
    name: str
    file_count: int
    read_now: int | None
    contents: str
    skipped_count: int
    skipped: list[str]
    warnings: list[str]

    @property
    def headline(self) -> str:
        now = "" if self.read_now is None else f"{self.read_now} read now, "
        return f"{plural(self.file_count, 'file')} ({now}{self.skipped_count} skipped), {self.contents}"

    @property
    def named_warnings(self) -> list[str]:
        return [f"{self.name}: {text}" for text in [*(f"skipped {error}" for error in self.skipped), *self.warnings]]

    @classmethod
    def of(cls, name: str, ingested: Ingested) -> "StreamSummary":
        ledger = ingested.ledger
        counts = ledger.counts()
        skipped = [file.error for file in ledger.files.values() if file.error]
        start, end = np.datetime_as_string(ledger.grid.times([ledger.slots.start, ledger.slots.stop]), "m")
        records = plural(sum(of_file["rows"] for of_file in counts.values()), "record")
        pace = "in slots of" if _is_irregular(ledger) else "every"
        contents = f"{records} {pace} {duration_text(ledger.grid.interval)}, {start} to {end} UTC"
        where = f'open_campaign(...).files("{name}")'
        warnings = _count_warnings(counts, ledger) + _capped(_note_warnings(ingested), where) + _gone_warnings(ingested)
        warnings += _sparse_warnings(ledger)
        files = len(ledger.files), len(ingested.read)
        return cls(name, *files, contents, len(skipped), _capped(skipped, where), warnings)


def stream_news(ingested: Ingested) -> Iterator[str]:
    """Warnings that hold for this run alone."""
    gone = set(ingested.gone)
    if again := [name for name in ingested.corrected if name not in gone]:
        yield f"{plural(len(again), 'file')} read again, since the reader has been corrected: {some(again)}"
    if moved := list(ingested.corrections.moves):
        yield f"{plural(len(moved), 'raw file')} gone, whose stored records were corrected likewise: {some(moved)}"
    if ingested.given_up:
        yield f"{ingested.given_up} could not be read again, and has been given up"
    if ingested.remade:
        yield f"the store's records of {some(ingested.remade)} were missing or damaged, and have been read again"


def _count_warnings(counts: dict[str, Counter[str]], ledger: Ledger) -> list[str]:
    lines = []
    for key, words in COUNTS.items():
        affected = [name for name, of_file in counts.items() if of_file[key]]
        if affected and key != "rows":
            columns = list(dict.fromkeys(one for name in affected for one in ledger.files[name].columns.get(key, ())))
            where = f"{'column' if len(columns) == 1 else 'columns'} {some(columns)} of " if columns else ""
            total = sum(counts[name][key] for name in affected)
            lines.append(f"{words}: {total:,} in {where}{some(affected)}{_REMEDIES.get(key, '')}")
    return lines


def _is_irregular(ledger: Ledger) -> bool:
    """An analyser's irregular records fill few of the slots that they span."""
    placed = sum(sum(file.placed.values()) for file in ledger.files.values())
    spanned = sum(stop - start for file in ledger.files.values() for runs in file.runs.values() for start, stop in runs)
    return ledger.grid.interval < SLOW_INTERVAL and placed < spanned / 2


def _sparse_warnings(ledger: Ledger) -> list[str]:
    runs = (run for file in ledger.files.values() for runs in file.runs.values() for run in runs)
    if ledger.grid.interval < SLOW_INTERVAL or not (found := sparse_stretch(runs)):
        return []
    since, step = ledger.grid.local_moment(found[0]), duration_text(found[1] * ledger.grid.interval)
    return [
        f"from about {since:%Y-%m-%d %H:%M} its records are {step} apart, but each is taken to cover "
        f"{duration_text(ledger.grid.interval)}; if they cover more, give those files their own stream"
    ]


def _note_warnings(ingested: Ingested) -> list[str]:
    files_by_note = defaultdict(list)
    for name, file in ingested.ledger.files.items():
        for note in file.notes:
            files_by_note[note].append(name)
    return [f"{some(names)}: {note}" for note, names in files_by_note.items()]


def _gone_warnings(ingested: Ingested) -> list[str]:
    said = {
        "gone, emptied or no longer readable, but their stored records stay (--prune removes them)": ingested.gone,
        "gone, so their stored records keep some settings with which they were read": ingested.corrections.outdated,
        "gone, so they could not be read again, and their stored records lack the reader's corrections": sorted(
            set(ingested.corrected) & set(ingested.gone)
        ),
        "gone, and pruned from the store": ingested.pruned,
    }
    if unused := ingested.corrections.unused:
        series = some([f"{one.variable} at {one.cell}" for one in map(Series.from_key, sorted(unused))])
        files = sorted({name for names in unused.values() for name in names})
        said[f"gone, whose {series} the recipe no longer names; that stays in the store, but is not used"] = files
    return [f"{plural(len(names), 'raw file')} {what}: {some(names)}" for what, names in said.items() if names]


@dataclass(frozen=True)
class StepSummary:
    name: str
    paths: list[Path]
    was_computed: bool
    days_computed: int
    """Tasks, each of one day and one cell, that had to read samples."""
    headline: str
    warnings: list[str]
    results: Sequence[Headline] = ()

    def __str__(self) -> str:
        state = f"computed {self.headline}" if self.was_computed else f"up to date, {self.headline}"
        more = f" and {plural(len(self.paths) - 1, 'more file')}" if len(self.paths) > 1 else ""
        return f"Step {self.name}: {state} -> {self.paths[0]}{more}"


def leading_variables(result: xr.Dataset) -> list[str]:
    """The few by period that stand for a result: those with a flag, fluxes first."""
    timed = [str(name) for name in result.data_vars if "time" in result[name].dims]
    plain = [name for name in timed if not name.endswith(_BESIDE)]
    flagged = [name for name in timed if f"{name}_FLAG" in result and name not in ("TA", "RH", "PA", "G")] or plain
    return sorted(flagged, key=lambda name: name in ("ZL", "TAU", "WD", "FETCH_MAX") or bool(gas_measure(name)))[
        :_HEADLINES
    ]


@dataclass(frozen=True)
class Tally:
    """How much of a result has values. Those of its stretches of time add up."""

    variables: int
    periods: int | None
    held: dict[str, int]
    """By leading variable, the periods with any value."""
    reasons: Counter[str]
    """Of the foremost variable's flag."""

    @classmethod
    def of(cls, result: xr.Dataset) -> "Tally":
        held = {}
        for name in leading_variables(result):
            present = result[name].notnull()
            held[name] = int(present.any([dim for dim in present.dims if dim != "time"]).sum())
        flag = result.get(f"{next(iter(held), '')}_FLAG")
        reasons = {} if flag is None else {key: int(where.sum()) for key, where in reasons_in(flag).items()}
        used = Counter({reason: count for reason, count in reasons.items() if reason not in _UNUSED_CELL})
        return cls(len(result.data_vars), result.sizes.get("time"), held, used)

    def __add__(self, other: "Tally") -> "Tally":
        held = {name: count + other.held[name] for name, count in self.held.items()}
        return Tally(self.variables, (self.periods or 0) + (other.periods or 0), held, self.reasons + other.reasons)

    def coverage(self) -> str:
        if self.periods is None:
            return plural(self.variables, "variable")
        return f"{plural(self.periods, 'period')} ({', '.join(f'{name} in {n:,}' for name, n in self.held.items())})"

    def why_empty(self) -> Iterator[str]:
        """A warning if the foremost variable has no value at all."""
        for name, count in list(self.held.items())[:1]:
            if not count and self.reasons:
                reason = self.reasons.most_common(1)[0][0]
                remedy = "; check `period` and `min_coverage`" if reason == "too_few_samples" else ""
                yield f"{name} has no value at all, mostly for the reason {reason} in {name}_FLAG{remedy}"


@dataclass(frozen=True, repr=False)
class Summary:
    """What a run did. Printed, it is the screen with which `fluxkit run` ends.

    Attributes
    ----------
    warnings : list of str
        All that needs attention, each after the name of its stream or step. Empty when all is well.
    output : pathlib.Path
        The folder of the published files.
    store : pathlib.Path
        The campaign's store, to give to `fluxkit.open_campaign`.
    log : pathlib.Path or None
        The log, which has the timings. None if it could not be written, and a warning then says why.
    exports : list of pathlib.Path
        The files that belong to no single step, such as the report and health.csv.
    streams : list
        For each stream: its `name`, `file_count`, `read_now` (files), `skipped_count` and `warnings`.
    steps : list
        For each step: its `name`, `paths` (its files), `was_computed` (false if it was up to date) and `warnings`.
    health
        Its `findings` are those of the health checks, and `new` those that the recipe does not acknowledge.
    """

    output: Path
    store: Path
    streams: list[StreamSummary]
    steps: list[StepSummary]
    exports: list[Path]
    left_over: list[str]
    """Published files that this recipe no longer makes."""
    health: Health = field(default_factory=Health)
    news: Sequence[str] = ()
    """Warnings of this run alone, each with what it is about."""
    log: Path | None = None
    span: str = ""
    """Of the records that the steps were given, in words."""
    already_printed: Sequence[str] = ()
    """Lines that could not wait for the end, and so share its screen."""

    @property
    def warnings(self) -> list[str]:
        """All that needs attention, each after the name of its stream or step."""
        return [*self.news, *(f"{one.stream}: {one}" for one in self.health.new), *self._lasting_warnings()]

    def _lasting_warnings(self) -> list[str]:
        texts = [text for stream in self.streams for text in stream.named_warnings]
        texts += [f"{step.name}: {text}" for step in self.steps for text in step.warnings]
        if self.left_over:
            texts.append(f"output: {some(self.left_over)} came from another recipe and may be outdated")
        return texts

    def __repr__(self) -> str:
        return self.screen()

    def attention(self) -> list[str]:
        """The warnings as they are printed. Each is one line however long, so that a search finds all of it."""
        lasting = grouped(over_heights(self._lasting_warnings()))
        texts = [*grouped(self.news), *grouped_findings(self.health.new), *lasting]
        return [printable(f"Warning: {text}") for text in texts]

    def screen(self, tables: Iterable[list[str]] | None = None, after: Sequence[str] = (), spare_rows: int = 0) -> str:
        """Warnings, results, and where the rest is. `tables` replace the results, and are ever shorter choices."""
        rows = ROWS - spare_rows - rows_of(self.already_printed)
        return one_screen(self.attention(), tables or self._tables(), [*self._closing(), *after], rows)

    def details(self) -> list[str]:
        """For the log: every stream, step, headline result and file."""
        lines = [*self._stream_lines(), *map(str, self.steps)]
        if results := [(step.name, one) for step in self.steps for one in step.results]:
            lines += [f"Results {self.span}:", *headline_table(results)]
        lines += [f"{_kind_of_export(path.name)}: {path}" for path in self.exports]
        return [*lines, f"Store: {self.store}", f"Output: {self.output}"]

    def _stream_lines(self) -> list[str]:
        return [f"Stream {one.name}: {one.headline}" for one in self.streams]

    def _tables(self) -> Iterable[list[str]]:
        if not self.steps:
            return [self._stream_lines()[:count] for count in range(len(self.streams), 0, -1)]
        # Some results have no headline, and an earlier release stored none.
        by_step = {
            step.name: step.results or [Headline("", "", "", step.headline, Standing.FURTHER)] for step in self.steps
        }
        return result_tables(f"Results {self.span}".strip(), by_step)

    def _closing(self) -> list[str]:
        files = plural(sum(one.file_count for one in self.streams), "file")
        read_now = sum(one.read_now or 0 for one in self.streams)
        work = f"{files} ({read_now:,} read now, {sum(one.skipped_count for one in self.streams):,} skipped)"
        if computed := [step for step in self.steps if step.was_computed]:
            work += f"; {plural(len(computed), 'step')} computed"
        if standing := len(self.steps) - len(computed):
            work += f"; {plural(standing, 'step')} up to date"
        report = [path for path in self.exports if path.name == "report.html"]
        lines = [f"Done: {work}", f"Report: {report[0]}" if report else f"Output: {self.output}"]
        return [*lines, f"Log: {self.log}"] if self.log else lines


def _kind_of_export(name: str) -> str:
    return "Full output" if name.startswith("eddypro_") else _EXPORTS.get(name, "AmeriFlux")
