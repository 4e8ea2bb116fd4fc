"""From the columns that a convention's list knows to a table's sensors, and a note that names the rest."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from typing import Any

from fluxkit.errors import FluxkitError
from fluxkit.model import variables
from fluxkit.readers.formats.flux_tables.positions import Offer, by_sensor
from fluxkit.readers.table import Table, folded

_MOST_NAMED = 8
_BOOKKEEPING = {"timestamp", "timestamp_start", "timestamp_end", "tmstamp", "record", "recnbr", "datah", "chk"}
#: What Campbell's programs write in place of a unit for plain numbers.
_COUNTS = ("grade", "samples")


def units_by_name(names_by_unit: Mapping[str, str]) -> dict[str, str]:
    """A list is written as each unit with its names, divided by spaces."""
    return {name: unit for unit, names in names_by_unit.items() for name in names.split()}


def describe(table: Table, offers: Sequence[Offer]) -> None:
    """Give the table its sensors, and its listed columns their convention's units where the file gives none."""
    agreed = {offer.column: offer.units for offer in offers}
    table.columns[:] = [replace(column, units=column.units or agreed.get(column.name)) for column in table.columns]
    table.sensors, chosen = [], by_sensor(offers)
    for label, held in chosen.items():
        columns = {}
        for name, offer in held.items():
            try:
                columns[name] = _source(table, offer)
            except FluxkitError as error:
                table.sensor_notes.append(f'column "{offer.column}" was left out, as {error}; list `columns` to use it')
        if columns:
            table.sensors.append({"height": 0, "sensor": label, "columns": columns})
    taken = {offer.column for held in chosen.values() for offer in held.values()}
    _name_the_rest(table, taken, agreed)


def _source(table: Table, offer: Offer) -> str | dict[str, Any]:
    """The column as a recipe would give it. Raises if its unit does not fit the variable."""
    given = table.columns[table.position(offer.column)].units or ""
    unit = "1" if folded(given) in _COUNTS else given
    variables.lookup(offer.variable).conversion_from(unit)
    return offer.column if unit == given else {"column": offer.column, "units": unit}


def _name_the_rest(table: Table, taken: set[str], listed: Iterable[str]) -> None:
    others = [
        column.name
        for position, column in enumerate(table.columns)
        if position not in table.time_columns and not column.is_text and folded(column.name) not in _BOOKKEEPING
    ]
    # Those that a variable could hold, such as lower levels, are the likeliest to be missed.
    left_out = [name for name in dict.fromkeys([*listed, *others]) if name and name not in taken]
    if left_out:
        names, more = ", ".join(left_out[:_MOST_NAMED]), len(left_out) - _MOST_NAMED
        rest = f" and {more} more (`fluxkit inspect` shows all)" if more > 0 else ""
        table.sensor_notes.append(f"columns left out: {names}{rest}; to store one, list the stream's `columns`")
