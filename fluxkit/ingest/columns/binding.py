"""From a file's columns to variables in fluxkit's units."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from fluxkit.errors import FluxkitError, RecipeError
from fluxkit.ingest.columns.attributes import attribute_notes, flag_notes, needs_turning, unit_of
from fluxkit.ingest.columns.unit_remedies import unit_remedy
from fluxkit.ingest.switching import Switching
from fluxkit.model import cf_attributes, variables
from fluxkit.model.equipment.diagnostics import Diagnostic
from fluxkit.model.equipment.sensors import Sensor, stored_name
from fluxkit.model.quality import QUALITY
from fluxkit.model.units import Linear
from fluxkit.physics import air
from fluxkit.physics.constants import ZERO_CELSIUS
from fluxkit.readers.table import Rows, Table


@dataclass(frozen=True)
class Binding:
    """One variable of one sensor, found in a file."""

    sensor: Sensor
    declared: str
    position: int
    unit: str
    from_unit: Linear
    diagnostics: tuple[tuple[int, Diagnostic], ...]
    """Those that speak for it, with their positions."""
    is_opposite: bool = False
    """Whether the file counts it the other way, and the recipe does not make up for that."""

    @property
    def variable(self) -> str:
        return stored_name(self.declared)

    @property
    def holds_quality_classes(self) -> bool:
        return self.variable.endswith(QUALITY)

    def values(self, rows: Rows) -> NDArray[np.float32]:
        values = rows.values[self.position]
        source = self.sensor.columns[self.declared]
        convert = Linear(source.scale, source.offset).then(self.from_unit)
        with np.errstate(over="ignore", invalid="ignore"):
            if convert != Linear() or self.declared == "SOUND_SPEED":
                values = convert(values.astype(np.float64))
            if self.declared == "SOUND_SPEED":
                values = air.sonic_temperature(values) - ZERO_CELSIUS
            if self.is_opposite:
                values = cf_attributes.turned(self.declared, values.astype(np.float64))
            if self.declared in ("TAU", "TAU_F"):
                values = np.abs(values)  # Other programs give it the sign of u'w'; fluxkit's is a magnitude.
            return values.astype(np.float32, copy=False)


@dataclass
class Bindings:
    """What a file holds of the declared columns. Problems carry their keys within the stream."""

    found: list[Binding] = field(default_factory=list)
    absent: list[RecipeError] = field(default_factory=list)
    unconvertible: list[RecipeError] = field(default_factory=list)
    level: int | None = None
    """The position of the column that switches among levels."""

    @property
    def positions(self) -> list[int]:
        diagnostics = {position for binding in self.found for position, _ in binding.diagnostics}
        return sorted(
            diagnostics | (set() if self.level is None else {self.level}) | {binding.position for binding in self.found}
        )


def bind(table: Table, sensors: Sequence[Sensor], switching: Switching | None) -> Bindings:
    """What the file says of a column, and is not used, is added to the table's notes."""
    bindings = Bindings()

    def position_of(reference: str | int, *keys: str | int) -> int | None:
        try:
            return table.position(reference)
        except FluxkitError as error:
            bindings.absent.append(RecipeError(str(error), keys))
            return None

    if switching and (level := position_of(switching.column, "switching", "column")) is not None:
        bindings.level = level
    for number, sensor in enumerate(sensors):
        if sensor.level is not None and bindings.level is None:
            continue
        diagnostics = [
            (position, diagnostic)
            for i, diagnostic in enumerate(sensor.diagnostics)
            if (position := position_of(diagnostic.column, "sensors", number, "diagnostics", i)) is not None
        ]
        for name, source in sensor.columns.items():
            if (position := position_of(source.column, "sensors", number, "columns", name)) is None:
                continue
            variable, column = variables.lookup(name), table.columns[position]
            unit = unit_of(name, source, column) or ("1" if variable.units == "1" else None)
            try:
                if not unit:
                    raise FluxkitError("the file gives no unit")
                from_unit = variable.conversion_from(unit)
            except FluxkitError as error:
                place = f'column "{column.name or position + 1}" of {table.path.name}'
                message = f"{place}: {error}; {unit_remedy(variable, source, table, position)}"
                bindings.unconvertible.append(RecipeError(message, ("sensors", number, "columns", name)))
                continue
            own = tuple(found for found in diagnostics if found[1].speaks_for(name))
            is_opposite = needs_turning(name, source, column)
            bindings.found.append(Binding(sensor, name, position, unit, from_unit, own, is_opposite))
            notes = attribute_notes(name, source, column) + flag_notes(name, table, position, {i for i, _ in own})
            table.notes += [note for note in notes if note not in table.notes]
    return bindings
