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
#: Makers' spellings, without case and spaces, that are no units to anyone else.
_SPELLINGS = {
    **dict.fromkeys(["grade", "samples", "adimensional"], "1"),
    **dict.fromkeys(["degcms-1", "ms-1degc", "degcm/s"], "K m s-1"),
    "(m/s)^2": "m2 s-2",
    "klvin": "K",
}
#: The covariance of wind with a gas's density is logged by mass, and converts as that gas's flux does.
_CONVERTED_AS = {f"COV_{axis}_{gas}_DENSITY": flux for axis in "UVW" for gas, flux in (("CO2", "FC"), ("H2O", "FH2O"))}


def units_by_name(names_by_unit: Mapping[str, str]) -> dict[str, str]:
    """A list is written as each unit with its names, divided by spaces."""
    return {name: unit for unit, names in names_by_unit.items() for name in names.split()}


def describe(table: Table, offers: Sequence[Offer]) -> None:
    """Give the table its sensors, and its listed columns their convention's units where the file gives none."""
    agreed = {offer.column: offer.units for offer in offers}
    table.columns[:] = [replace(column, units=column.units or agreed.get(column.name)) for column in table.columns]
    table.sensors = []
    for label, held in by_sensor(offers).items():
        columns = {}
        for name, offer in held.items():
            try:
                columns[name] = _source(table, offer)
            except FluxkitError as error:
                table.notes.append(f'column "{offer.column}" was left out, as {error}; list `columns` to use it')
        if columns:
            table.sensors.append({"height": 0, "sensor": label, "columns": columns})
    taken = {offer.column for held in by_sensor(offers).values() for offer in held.values()}
    _name_the_rest(table, taken, agreed)


def _source(table: Table, offer: Offer) -> str | dict[str, Any]:
    """The column as a recipe would give it. Raises if its unit does not fit the variable."""
    variable, given = variables.lookup(offer.variable), table.columns[table.position(offer.column)].units or ""
    unit = _SPELLINGS.get(folded(given), given)
    if flux := _CONVERTED_AS.get(variable.name):
        like = variables.lookup(flux)
        return {"column": offer.column, "scale": like.conversion_from(unit).scale, "units": like.units}
    conversion = variable.conversion_from(unit)
    if variable.name.endswith("_SIGMA") and conversion.offset:
        return {"column": offer.column, "scale": conversion.scale, "units": variable.units}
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
        table.notes.append(f"columns left out: {names}{rest}; to store one, list the stream's `columns`")
