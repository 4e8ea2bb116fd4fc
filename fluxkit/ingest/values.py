"""From the rows of a file to each series' values by slot, without those that its diagnostics or its valves rule out."""

from collections import Counter
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from fluxkit.ingest.columns.binding import Binding, Bindings
from fluxkit.ingest.columns.plausibility import unit_doubt
from fluxkit.ingest.columns.unit_remedies import scale_by_length
from fluxkit.ingest.config import Stream
from fluxkit.ingest.time.placement import Placement
from fluxkit.model import variables
from fluxkit.model.equipment.sensors import Cell, Series
from fluxkit.model.quality_schemes import to_three_classes
from fluxkit.model.schema import Moment
from fluxkit.model.time.dated import spans
from fluxkit.model.time.grid import Grid
from fluxkit.readers.table import Rows, Table
from fluxkit.store.ledger import FileRecord

Floats = NDArray[np.float32]
_GAP = np.float32(np.nan)


@dataclass(frozen=True)
class Values:
    """Of one file. What it finds goes into the record's notes and the counts."""

    table: Table
    bindings: Bindings
    stream: Stream
    grid: Grid
    record: FileRecord
    counts: Counter[str]

    def by_series(self, rows: Rows, placement: Placement) -> dict[str, Floats]:
        """The values for the filled slots, by `Series.key`. Those of slots that it only begins go into the record."""
        series: dict[str, Floats] = {}
        of_edges: list[dict[str, Floats]] = [{} for _ in placement.edges]
        if not len(placement.slots):
            return series
        condemned, levels = self._condemned(rows, placement), self._levels(rows, placement)
        for binding in self.bindings.found:
            standing = self._during(binding.sensor.start, binding.sensor.end, placement.slots)
            if standing is not None and not standing.any():
                continue
            values = self._logged(binding, rows)[placement.rows]
            bad = [condemned[id(rule)] for _, rule in binding.diagnostics if id(rule) in condemned]
            elsewhere = [] if binding.sensor.level is None else [levels != binding.sensor.level]
            for where in bad + elsewhere + ([] if standing is None else [~standing]):
                values = np.where(where, _GAP, values)
            self._count(binding, values, diagnosed=bool(bad), damaged_values=binding.position in rows.damaged_columns)
            if placement.lengths:  # An impossible value would hide in a mean.
                values = np.where(_is_impossible(binding, values), _GAP, values)
                self._check_scale(binding)
            for edge, held in zip(placement.edges, of_edges, strict=True):
                value = placement.of_edge(edge, binding.variable, values).astype(np.float32)
                self._add_by_height(held, binding, np.array([edge.slot]), value)
            self._add_by_height(series, binding, placement.filled, placement.by_slot(binding.variable, values))
        for edge, held in zip(placement.edges, of_edges, strict=True):
            known = {key: float(value[0]) for key, value in held.items() if np.isfinite(value[0])}
            self.record.parts.append(replace(edge, values=known))
        return series

    def _check_scale(self, binding: Binding) -> None:
        """A `scale` between a rate and an amount suits one interval."""
        sensor, unit = binding.sensor, self.table.columns[binding.position].units or ""
        is_scaled = sensor.columns[binding.declared].scale != 1 and not (sensor.start or sensor.end)
        if is_scaled and scale_by_length(variables.lookup(binding.variable), unit, 1):
            self.record.notes.append(
                f'the `scale` of column "{self._column(binding.position)}" suits records of one length, but the '
                "interval changes; give it by date"
            )

    def _during(self, start: Moment | None, end: Moment | None, slots: NDArray[np.int64]) -> NDArray[np.bool_] | None:
        """None for all of time, which spares most files the work."""
        if not (start or end):
            return None
        span = self.grid.slots_between(start, end)
        return (slots >= span.start) & (slots < span.stop)

    def _condemned(self, rows: Rows, placement: Placement) -> dict[int, NDArray[np.bool_]]:
        """By the id of each diagnostic that condemns any record, which ones."""
        found = self.bindings.found
        rules = {id(rule): (one.sensor, position, rule) for one in found for position, rule in one.diagnostics}
        condemned = {}
        for key, (sensor, position, rule) in rules.items():
            column = self._column(position)
            self.record.notes += [f'column "{column}" {note}' for note in rule.notes(rows.values[position])]
            bad = rule.bad(rows.values[position])[placement.rows]
            standing = self._during(sensor.start, sensor.end, placement.slots)
            if (bad := bad if standing is None else bad & standing).any():
                condemned[key] = bad
        if self.table.format != "fluxnet":  # There they only tell filled values from measured ones.
            self.counts["diagnosed"] += int(np.count_nonzero(np.any(list(condemned.values()), axis=0)))
        return condemned

    def _levels(self, rows: Rows, placement: Placement) -> Any:
        if not self.stream.switching or self.bindings.level is None:
            return None
        shown = rows.values[self.bindings.level][placement.rows]
        levels = self.stream.switching.settled_levels(shown, placement.slots, self.grid.interval)
        named = [sensor.level for sensor in self.stream.eras if sensor.level is not None]
        self.counts["flushing"] += int(np.count_nonzero(~np.isin(levels, named)))
        return levels

    def _column(self, position: int) -> str:
        return self.table.columns[position].name or str(position + 1)

    def _logged(self, binding: Binding, rows: Rows) -> Floats:
        if not binding.holds_quality_classes:
            return binding.values(rows)
        classes, note = to_three_classes(binding.values(rows), self.table.columns[binding.position].units)
        if note:
            self.record.notes.append(f'column "{self._column(binding.position)}" {note}')
        return classes.astype(np.float32)

    def _count(self, binding: Binding, values: Floats, **is_hit: bool) -> None:
        self.counts["impossible"] += (impossible := int(np.count_nonzero(_is_impossible(binding, values))))
        label = f'"{self._column(binding.position)}" ({binding.variable})'
        for count, hit in {"impossible": impossible > 0, **is_hit}.items():
            if hit and self.counts[count]:
                self.record.columns[count] = list(dict.fromkeys([*self.record.columns.get(count, ()), label]))
        if doubt := unit_doubt(binding, values, self._column(binding.position)):
            self.record.notes.append(doubt)

    def _add_by_height(
        self, series: dict[str, Floats], binding: Binding, slots: NDArray[np.int64], values: Floats
    ) -> None:
        """A sensor that was moved fills one cell for each of its heights."""
        for start, end, height in spans(binding.sensor.height):
            key, own = Series(binding.variable, Cell(height, binding.sensor.sensor)).key, values
            if (there := self._during(start, end, slots)) is not None:
                if not there.any():
                    continue
                own = np.where(there, values, _GAP)
            series[key] = np.where(np.isnan(own), series[key], own) if key in series else own


def _is_impossible(binding: Binding, values: Floats) -> NDArray[np.bool_]:
    limits = variables.lookup(binding.variable)
    return (values < limits.low) | (values > limits.high)
