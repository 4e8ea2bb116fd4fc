"""AmeriFlux's names, as in its BASE product and its upload format."""

import re
from collections.abc import Iterator, Mapping, Sequence

from fluxkit.model import variables
from fluxkit.readers.formats.flux_tables.describing import units_by_name
from fluxkit.readers.formats.flux_tables.positions import POSITION, Offer
from fluxkit.readers.table import Column

_TESTED = ("FC", "FH2O", "FCH4", "FN2O", "FNO", "FNO2", "FO3", "H", "LE", "TAU", "USTAR")
#: Those for which fluxkit has a variable of the same name. SCH4, SN2O, SNO and SO3 are storage terms, and no gases.
#: ET, TKE and the nearer fetches are what EddyPro and EasyFlux add to the network's list.
UNITS = units_by_name(
    {
        "umol m-2 s-1": "FC SC NEE GPP RECO PPFD_IN PPFD_OUT",
        "mmol m-2 s-1": "FH2O",
        "nmol m-2 s-1": "FCH4 FN2O FNO FNO2 FO3",
        "umol mol-1": "CO2 CO2_MIXING_RATIO CO2_SIGMA",
        "mmol mol-1": "H2O H2O_MIXING_RATIO H2O_SIGMA",
        "nmol mol-1": "CH4 CH4_MIXING_RATIO N2O N2O_MIXING_RATIO CO NO NO2 O3 SO2",
        "W m-2": "H LE G SH SLE SB NETRAD SW_IN SW_OUT LW_IN LW_OUT",
        "degC": "TA TS T_SONIC T_CANOPY",
        "K": "T_SONIC_SIGMA",
        "m s-1": "WS USTAR U_SIGMA V_SIGMA W_SIGMA",
        "m": "MO_LENGTH FETCH_MAX FETCH_10 FETCH_30 FETCH_50 FETCH_70 FETCH_80 FETCH_90",
        "kg m-1 s-2": "TAU",
        "m2 s-2": "TKE",
        "degree": "WD WD_SIGMA",
        "kPa": "PA",
        "hPa": "VPD",
        "%": "RH SWC",
        "mm": "P",
        "mm h-1": "ET",
        "1": " ".join(["ZL", *(f"{flux}_SSITC_TEST" for flux in _TESTED)]),
    }
)
#: By the site's team; gap-filled; the marks of filled values; and where on the tower.
_QUALIFIERS = re.compile(rf"(?P<words>(?:_PI|_F)*)(?P<marks>_QC)?(?:_(?P<position>{POSITION}))?")


def offers(columns: Sequence[Column], units: Mapping[str, str] = UNITS) -> list[Offer]:
    """The listed names with their qualifiers, and fluxkit's own names where the file gives their unit."""
    found = []
    for column in columns:
        if offer := next(_readings(column.name, units), None):
            found.append(offer)
        elif column.units and column.name in variables.TABLE:
            found.append(Offer(column.name, column.name))
    return found


def _readings(column: str, units: Mapping[str, str]) -> Iterator[Offer]:
    for name, unit in units.items():
        if column.startswith(name) and (match := _QUALIFIERS.fullmatch(column, len(name))):
            variable = name + ("_F" if "_F" in match["words"] else "") + (match["marks"] or "")
            rank = 1 if "_PI" in match["words"] else 0
            yield Offer(variable, column, "1" if match["marks"] else unit, match["position"], rank)
