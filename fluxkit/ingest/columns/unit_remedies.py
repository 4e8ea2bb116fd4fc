"""What to write in a recipe when a column's unit cannot be used. Each suggestion can be pasted as it stands."""

import re
from contextlib import suppress
from itertools import islice
from typing import Any

import numpy as np
from numpy.typing import NDArray

from fluxkit.errors import FluxkitError, UnreadableFileError, as_yaml
from fluxkit.model import units, variables
from fluxkit.model.combining import TOTALS
from fluxkit.model.equipment.sensors import ColumnSource
from fluxkit.model.likely_units import fits, likely_units, likely_variables
from fluxkit.model.schema import duration_text
from fluxkit.model.time.grid import usual_interval
from fluxkit.model.variables import Variable
from fluxkit.readers.table import Table

_BATCHES_TRIED = 3
#: "degC*10" may be tens of degrees, or degrees times ten.
_WITH_FACTOR = re.compile(r"(?P<before>.*?) ?(?:[*/x\xd7] ?|^)(?P<number>10+|0\.0*1)(?![\d.])[ *x\xd7]*(?P<after>.*)")


def entry_for(name: str, source: ColumnSource, factor: float = 1.0, **settings: Any) -> str:
    """A line for `columns`, in backticks: the source with these settings, and its values times `factor`."""
    scaled = {"scale": float(f"{source.scale * factor:.10g}"), "offset": float(f"{source.offset * factor:.10g}")}
    changed = source.model_copy(update=settings | scaled)
    return f"`{name}: {as_yaml(changed.model_dump(exclude_defaults=True))}`"


def unit_remedy(variable: Variable, source: ColumnSource, table: Table, position: int) -> str:
    name, unit = variable.name, source.units or table.columns[position].units or ""
    logged, interval = _first_records(table, position)
    values = logged * source.scale + source.offset

    if fits(variables.lookup("HEATER_VOLTAGE"), unit, []):
        return "give the sensor's calibration as `scale` and `offset`, and the `units` that they lead to"
    if scale_by_length(variable, unit, 1):
        cause = f"{name} is {'the amount in one record' if variable.name in TOTALS else 'a rate'}, so"
        if not interval:
            return f"{cause} allow for a record's length with `scale`, and give `units`"
        entry = entry_for(name, source, scale_by_length(variable, unit, interval), units=variable.units)
        return f"{cause} for records of {duration_text(interval)} write {entry}"
    if others := likely_variables(variable, unit, values):
        return f"map it as what it measures: {' or '.join(entry_for(other, source) for other in others)}"

    size = f"its values, about {np.median(values):.4g}," if values.size else "it"
    if not (choices := _relabellings(variable, source, unit, values)):
        return f"{size} would fit no usual unit of {name}, so check the column, or give its `scale` and `units`"
    doubt = "if it is the right column, " if _is_understood(unit) else ""
    return f"{doubt}state its true unit; {size} would fit {' or '.join(choices)}"


def scale_by_length(variable: Variable, unit: str, interval: float) -> float:
    """From a rate of rain to its amount in a record, or from a record's total of radiation to its rate. Else zero."""
    with suppress(FluxkitError):
        if variable.name in TOTALS:
            return variables.lookup("ET").conversion_from(unit).scale * interval / 3600
        if variable.units in ("W m-2", "umol m-2 s-1"):
            return units.conversion(unit, units.product(variable.units, "s")).scale / interval
    return 0.0


def _relabellings(variable: Variable, source: ColumnSource, unit: str, values: NDArray[np.float64]) -> list[str]:
    found = _WITH_FACTOR.fullmatch(unit.strip("[]() "))
    if found and fits(variable, bare := found["before"] + found["after"], []):
        factors = [
            one for one in (1 / float(found["number"]), float(found["number"])) if fits(variable, bare, values * one)
        ]
        return [entry_for(variable.name, source, factor, units=bare) for factor in factors]
    likely = likely_units(variable, values)
    as_ppt = [one for one in likely if "ppt" in unit.lower() and one in ("mmol/mol", "pmol/mol")]
    return [entry_for(variable.name, source, units=one) for one in as_ppt or likely]


def _is_understood(unit: str) -> bool:
    try:
        units.normalise(unit)
    except FluxkitError:
        return False
    return True


def _first_records(table: Table, position: int) -> tuple[NDArray[np.float64], float | None]:
    """Some of a column's values, and the seconds between them."""
    with suppress(UnreadableFileError):
        for rows in islice(table.rows([position]), _BATCHES_TRIED):
            values = rows.values[position].astype(np.float64)
            if np.isfinite(values).any():
                return values[np.isfinite(values)], usual_interval(rows.time)
    return np.empty(0), None
