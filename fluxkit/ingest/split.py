"""First half of ingest: read one file, once, and leave its records in pieces, one folder for each block."""

from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from fluxkit.errors import RecipeError, SettingNeededError, UnreadableFileError
from fluxkit.ingest.columns import Binding, Bindings, bind
from fluxkit.ingest.config import Stream
from fluxkit.ingest.placement import Placement, StampMeaning, place, runs_of
from fluxkit.ingest.plausibility import unit_doubt
from fluxkit.ingest.raw_files import RawFile
from fluxkit.model import variables
from fluxkit.model.axes import SLOW_INTERVAL
from fluxkit.model.dated import spans
from fluxkit.model.grid import Grid, usual_interval
from fluxkit.model.quality_schemes import to_three_classes
from fluxkit.model.schema import duration_text
from fluxkit.model.sensors import Cell, Sensor, Series
from fluxkit.readers.format_names import plugin_versions
from fluxkit.readers.table import Rows, Table
from fluxkit.store import disk
from fluxkit.store.chunks import block_length
from fluxkit.store.ledger import FileRecord, Ledger, from_json, to_json


@dataclass
class Split:
    record: FileRecord
    described: list[dict[str, Any]] = field(default_factory=list)


@dataclass(frozen=True)
class Splitter:
    """Reads the files of one stream."""

    stream: Stream
    grid: Grid
    folder: Path

    @cached_property
    def settings(self) -> str:
        """A digest of all that decides what a file yields. Stored files are read again when it changes."""
        parts: list[Any] = [self.stream.reading_settings, self.grid]
        if self.grid.interval >= SLOW_INTERVAL:
            # Slow tables stored without this may hold other schemes' classes, or lack the marks of filled values.
            # Fast files have neither, and take long to read again.
            parts.append("quality classes as 0-2, filled values marked")
        return disk.digest(*parts)

    def settings_for(self, plugin: str | None) -> str:
        """The same, for a file that another package reads: an upgrade of that may correct it."""
        return disk.digest(self.settings, plugin_versions().get(plugin)) if plugin else self.settings

    def would_read_alike(self, record: FileRecord) -> bool:
        return record.settings == self.settings_for(record.plugin)

    def unread(self, files: Iterable[RawFile], ledger: Ledger | None) -> list[RawFile]:
        """Those that are new or changed, or were read with other settings."""
        records = ledger.files if ledger else {}
        known = {name: record.fingerprint for name, record in records.items() if self.would_read_alike(record)}
        return [file for file in files if known.get(file.name) != file.fingerprint]

    def pieces(self, file: RawFile) -> Path:
        return self.folder / disk.digest(file.name, file.fingerprint, self.settings, plugin_versions())

    def __call__(self, file: RawFile) -> Split:
        done = self.pieces(file) / "split.json"
        if done.exists():
            return from_json(Split, done.read_bytes())
        try:
            with disk.whole_folder(done.parent) as folder:
                split = self._split(file, folder)
                (folder / done.name).write_text(to_json(split), encoding="utf-8")
        except SettingNeededError as error:
            raise RecipeError(str(error)) from None
        except UnreadableFileError as error:
            return Split(FileRecord(file.fingerprint, self.settings, error=str(error)))
        return split

    def _split(self, file: RawFile, folder: Path) -> Split:
        table = file.open(self.stream)
        plugin = table.format if table.format in plugin_versions() else None
        record = FileRecord(file.fingerprint, self.settings_for(plugin), site=table.site, plugin=plugin)
        record.sensors = disk.digest(table.description)
        bindings = bind(table, sensors_of(table, self.stream), self.stream.switching)
        if not bindings.found and not bindings.unconvertible:
            cause = table.notes[0] if table.notes else "has none of the stream's columns; narrow `files`"
            raise UnreadableFileError(f"{file.path / (file.member or '')}: {cause}")
        if bindings.unconvertible:
            raise bindings.unconvertible[0]
        for absent in bindings.absent:
            is_variable = absent.keys[-2] == "columns"
            outcome = f"{absent.keys[-1]} stays empty for that time" if is_variable else "it is not applied"
            record.notes.append(f"{str(absent).partition(';')[0].replace(file.path.name, 'the file')}, so {outcome}")

        clock = clock_of(table, self.stream, self.grid, record.notes)
        counts: Counter[str] = Counter()
        for batch, rows in enumerate(_batches(table, bindings)):
            counts.update(rows=len(rows.time), damaged_rows=rows.damaged_rows, damaged_values=rows.damaged_values)
            if len(rows.time):
                placement = place(
                    rows.time, clock, self.grid, self.grid.slots_between(self.stream.start, self.stream.end)
                )
                record.notes += self._clock_notes(rows.time, placement.largest_shift)
                counts += placement.counts
                columns = self._columns(table, rows, bindings, placement, counts, record)
                self._write_pieces(placement.slots, columns, record, folder, batch)
        if counts["diagnosed"] > counts["rows"] / 2:
            record.notes.append("its diagnostics condemn most records; check what they are declared to count as bad")
        if not counts["rows"]:
            raise UnreadableFileError(f"{file.path}: it has no readable records; copy it from the logger again")
        record.counts, record.notes = dict(+counts), list(dict.fromkeys(table.notes + record.notes))
        return Split(record, table.description)

    def _columns(
        self,
        table: Table,
        rows: Rows,
        bindings: Bindings,
        placement: Placement,
        counts: Counter[str],
        record: FileRecord,
    ) -> dict[str, NDArray[np.float32]]:
        """The values for the placed slots, by `Series.key`."""
        diagnostics = {
            id(rule): (position, rule) for binding in bindings.found for position, rule in binding.diagnostics
        }
        bad = {key: rule.bad(rows.values[position])[placement.rows] for key, (position, rule) in diagnostics.items()}
        bad = {key: where for key, where in bad.items() if where.any()}
        if table.format != "fluxnet":  # There they only tell filled values from measured ones.
            counts["diagnosed"] += int(np.count_nonzero(np.any(list(bad.values()), axis=0)))

        columns: dict[str, NDArray[np.float32]] = {}
        if self.stream.switching and bindings.level is not None and len(placement.slots):
            shown = rows.values[bindings.level][placement.rows]
            levels = self.stream.switching.settled_levels(shown, placement.slots, self.grid.interval)
            named = [sensor.level for sensor in self.stream.sensors if sensor.level is not None]
            counts["flushing"] += int(np.count_nonzero(~np.isin(levels, named)))
        for binding in bindings.found:
            column = table.columns[binding.position].name or str(binding.position + 1)
            values = binding.values(rows)
            if binding.holds_quality_classes:
                classes, note = to_three_classes(values)
                values = classes.astype(np.float32)
                if note:
                    record.notes.append(f'column "{column}" {note}')
            values = values[placement.rows]
            if binding.sensor.level is not None and len(values):
                values = np.where(levels == binding.sensor.level, values, np.float32(np.nan))
            for key in bad.keys() & {id(rule) for _, rule in binding.diagnostics}:
                values = np.where(bad[key], np.float32(np.nan), values)
            limits = variables.lookup(binding.variable)
            counts["impossible"] += (
                impossible := int(np.count_nonzero((values < limits.low) | (values > limits.high)))
            )
            is_hit = {
                "impossible": impossible > 0,
                "diagnosed": any(id(rule) in bad for _, rule in binding.diagnostics),
                "damaged_values": binding.position in rows.damaged_columns,
            }
            for count in [count for count in is_hit if is_hit[count] and counts[count]]:
                labels = [*record.columns.get(count, ()), f'"{column}" ({binding.variable})']
                record.columns[count] = list(dict.fromkeys(labels))
            if doubt := unit_doubt(binding, values, column):
                record.notes.append(doubt)
            self._add_by_height(columns, binding, placement.slots, values)
        return columns

    def _write_pieces(
        self,
        slots: NDArray[np.int64],
        columns: dict[str, NDArray[np.float32]],
        record: FileRecord,
        folder: Path,
        number: int,
    ) -> None:
        length = block_length(self.grid)
        start = 0
        while start < len(slots):
            block = int(slots[start] // length)
            stop = int(np.searchsorted(slots, (block + 1) * length))
            piece = {"slot": (slots[start:stop] - block * length).astype(np.int32)}
            batch = pa.record_batch(piece | {key: values[start:stop] for key, values in columns.items()})
            (folder / str(block)).mkdir(exist_ok=True)
            with pa.ipc.new_file(str(folder / str(block) / f"{number}.arrow"), batch.schema) as writer:
                writer.write(batch)
            record.runs.setdefault(block, []).extend(runs_of(slots[start:stop]))
            record.placed[block] = record.placed.get(block, 0) + stop - start
            start = stop

    def _add_by_height(
        self,
        columns: dict[str, NDArray[np.float32]],
        binding: Binding,
        slots: NDArray[np.int64],
        values: NDArray[np.float32],
    ) -> None:
        """A sensor that was moved fills one cell for each of its heights."""
        for start, end, height in spans(binding.sensor.height):
            key = Series(binding.variable, Cell(height, binding.sensor.sensor)).key
            standing = self.grid.slots_between(start, end)
            if start is None and end is None:
                columns[key] = values
            elif (there := (slots >= standing.start) & (slots < standing.stop)).any():
                columns[key] = np.where(there, values, columns.get(key, np.float32(np.nan)))

    def _clock_notes(self, stamps: NDArray[np.datetime64], largest_shift: float) -> list[str]:
        notes = []
        own = usual_interval(stamps[:2000]) if len(stamps) >= 10 else None
        if own and abs(own / self.grid.interval - 1) > 0.01:
            notes.append(
                f"its stamps are {duration_text(own)} apart, but the stream's interval is "
                f"{duration_text(self.grid.interval)}; correct `interval`, or give such files their own stream"
            )
        elif self.grid.interval >= SLOW_INTERVAL and largest_shift > 0.1:
            notes.append("its stamps lie well off the grid that starts at midnight; check `time.stamp` and the zone")
        return notes


def _batches(table: Table, bindings: Bindings) -> Iterable[Rows]:
    """A file with quality classes comes as one batch, since a part of it may not show their scheme."""
    batches = table.rows(bindings.positions)
    if not any(binding.holds_quality_classes for binding in bindings.found):
        return batches
    parts = list(batches)
    return [Rows.joined(parts)] if parts else []


def sensors_of(table: Table, stream: Stream) -> list[Sensor]:
    try:
        return stream.sensors_given(table.description)
    except ValueError as error:
        cause = error.errors()[0]["msg"].removeprefix("Value error, ") if hasattr(error, "errors") else error
        raise UnreadableFileError(
            f"{table.path}: its description of its sensors is unusable ({cause}); declare `sensors` in full"
        ) from None


def clock_of(table: Table, stream: Stream, grid: Grid, notes: list[str]) -> StampMeaning:
    """The stream's settings win over the file's own word."""
    stamp = stream.time.stamp or table.stamp
    if stamp is None and grid.interval >= SLOW_INTERVAL:
        raise SettingNeededError(
            f"{table.path.name} does not say whether a stamp marks the start or the end of its "
            f"{duration_text(grid.interval)}; set `time: {{stamp: start}}`, `middle` or `end`"
        )
    offset = stream.time.utc_offset
    if offset is None:
        # Operators often set the zone in a LI-COR header wrongly, while the clock itself keeps local time.
        offset = table.utc_offset if table.format != "ghg" and table.utc_offset is not None else grid.utc_offset
    if table.utc_offset not in (None, offset):
        notes.append(
            f"the file puts its clock at UTC{table.utc_offset:+g}, but it was read as UTC{offset:+g}, as the "
            "campaign says; if the file is right, set the stream's `time.utc_offset`"
        )
    elif table.utc_offset is not None and abs(offset - table.site.get("longitude", 15 * offset) / 15) > 1.75:
        notes.append(
            f"the file puts its clock at UTC{offset:+g}, which is far from solar time at its longitude; "
            "if the header's zone is wrong, as it often is, set the site's `utc_offset`"
        )
    return StampMeaning(offset, stamp or "start")
