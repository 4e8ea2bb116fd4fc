"""The weather table in a LI-COR `.ghg`."""

import re
from dataclasses import replace

from fluxkit.readers.formats.flux_tables.describing import describe
from fluxkit.readers.formats.flux_tables.positions import POSITION, Offer
from fluxkit.readers.table import Table

_VARIABLES = {
    **{name: name for name in ("TA", "RH", "PA", "TS", "SWC", "WS", "WD", "P")},
    "RN": "NETRAD",
    "RG": "SW_IN",
    "SWIN": "SW_IN",
    "SWOUT": "SW_OUT",
    "LWIN": "LW_IN",
    "LWOUT": "LW_OUT",
    "PPFD": "PPFD_IN",
    "SHF": "G",
    "P_RAIN": "P",
    "PRAIN": "P",
    "TC": "T_CANOPY",
}
_NAME = re.compile(rf"(?P<base>{'|'.join(_VARIABLES)})(?:_PI)?(?P<filled>_F)?(?:_(?P<position>{POSITION}))?")


def describe_biomet(table: Table) -> None:
    """LI-COR's names carry a position and a unit, as in TA_1_1_1(C)."""
    table.format, table.stamp = "biomet", "end"
    offers = []
    for number, column in enumerate(table.columns):
        name, _, unit = column.name.partition("(")
        table.columns[number] = replace(column, units=column.units or unit.removesuffix(")") or None)
        if match := _NAME.fullmatch(name.strip().upper()):
            variable = _VARIABLES[match["base"]] + (match["filled"] or "")
            offers.append(Offer(variable, column.name, position=match["position"]))
    describe(table, offers)
