"""Using what a file's attributes say of a column, or noting that it was not used. The recipe has the last word."""

import numpy as np

from fluxkit.errors import as_yaml
from fluxkit.ingest.columns.unit_remedies import entry_for
from fluxkit.model import cf_attributes
from fluxkit.model.equipment.sensors import ColumnSource
from fluxkit.readers.table import Column, Table


def unit_of(name: str, source: ColumnSource, column: Column) -> str | None:
    if source.units or not column.units or abs(source.scale) != 1:
        return source.units or column.units
    return cf_attributes.unit_meant(name, column.units, column.attrs)


def needs_turning(name: str, source: ColumnSource, column: Column) -> bool:
    """Whether the file counts the other way, and the recipe has not yet made up for it."""
    return cf_attributes.is_opposite(name, column.attrs) and not (
        source.keep_sign or _is_turned_by_recipe(name, source)
    )


def _is_turned_by_recipe(name: str, source: ColumnSource) -> bool:
    if cf_attributes.own_direction(name) == "from":
        return 90 < source.offset % 360 < 270
    return source.scale < 0


def attribute_notes(name: str, source: ColumnSource, column: Column) -> list[str]:
    if not column.attrs:
        return []
    attrs, label = column.attrs, f'column "{column.name}"'
    notes = [
        f"{label} {misfit}, but is read as {name}; check that it is the right column"
        for misfit in cf_attributes.misfits(name, attrs)
    ]
    used = unit_of(name, source, column) or ""
    if (meant := cf_attributes.unit_meant(name, used, attrs)) != used:
        remedy = f"set `units: {as_yaml(meant)}`" if abs(source.scale) == 1 else "check that `scale` allows for that"
        notes.append(f"{label} is in {meant} by its standard_name, but is read in {used}; {remedy}")

    stated, is_turned = cf_attributes.stated_directions(name, attrs), _is_turned_by_recipe(name, source)
    is_range_opposite = cf_attributes.has_range_of_other_sign(name, attrs)
    turning = entry_for(name, source, -1)
    if is_turned:
        if stated == {cf_attributes.own_direction(name)} and not is_range_opposite:
            notes.append(
                f"{label} has the sign of {name} by its attributes, but the recipe turns it; check which is right"
            )
    elif len(stated) > 1:
        notes.append(
            f"{label} is said to be positive both up and down, so its sign is kept; to turn it, write {turning}"
        )
    elif is_range_opposite and not cf_attributes.is_opposite(name, attrs):
        low, high = cf_attributes.valid_range(attrs)
        notes.append(
            f"{label} is valid from {low:g} to {high:g}, as if its sign were opposite to that of {name}; "
            f"if it is negative by day, write {turning}"
        )
    return notes


def flag_notes(name: str, table: Table, position: int, applied: set[int]) -> list[str]:
    """Of quality flags that mark some of a column's values, and are not among its `applied` diagnostics."""
    notes = []
    for flag_name, good in table.quality_flags.get(table.columns[position].name, {}).items():
        if (flag := table.position(flag_name)) in applied:
            continue
        for rows in table.rows([position, flag]):
            marks = rows.values[flag][np.isfinite(rows.values[position])]
            if (~np.isin(marks, good) & np.isfinite(marks)).any():
                rule = as_yaml([{"column": flag_name, "good_values": good, "variables": [name]}])
                notes.append(
                    f'column "{flag_name}" flags values of {name}, which are kept; to drop them, give the sensor '
                    f"`diagnostics: {rule}`"
                )
                break
    return notes
