"""Tables with agreed column names, which need no column list: AmeriFlux BASE, FLUXNET, EddyPro and LI-COR biomet.

None of them gives heights, so their sensors stand at 0 m, for unknown, until the campaign gives one.
"""

import re
from collections import defaultdict
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from fluxkit.errors import FluxkitError
from fluxkit.model import units, variables
from fluxkit.readers.table import Table

_QUALIFIED = re.compile(r"(?P<base>.+?)(?P<pi>_PI)?(?P<filled>_F)?(?:_(?P<place>\d+_\d+_(?:\d+|A)|\d+))?")

#: FLUXNET's gap-filled weather stands in for measurements, with its QC to tell them apart.
#: Its fluxes come both filled and as measured.
_FLUXNET_WEATHER = {
    **{
        name: [f"{name}_F", f"{name}_F_MDS", name]
        for name in ("TA", "SW_IN", "LW_IN", "VPD", "PA", "P", "WS", "CO2", "G")
    },
    **{name: [name] for name in ("WD", "USTAR", "RH", "NETRAD", "PPFD_IN", "PPFD_OUT", "SW_OUT", "LW_OUT")},
    **{name: [f"{name}_F_MDS_1"] for name in ("TS", "SWC")},
}
_FLUXNET_PARTITIONED = {name: [f"{name}_NT_VUT_REF", f"{name}_NT_CUT_REF"] for name in ("GPP", "RECO")}
_FLUXNET_FLUXES = {"H": ["H_F_MDS"], "LE": ["LE_F_MDS"], "NEE": ["NEE_VUT_REF", "NEE_CUT_REF"]}

_EDDYPRO_FLUXES = {"H": "H", "LE": "LE", "FC": "co2_flux", "FH2O": "h2o_flux", "FCH4": "ch4_flux"}
_EDDYPRO = {
    **_EDDYPRO_FLUXES,
    **{f"{name}_SSITC_TEST": f"qc_{column}" for name, column in _EDDYPRO_FLUXES.items()},
    **{f"{name}_RANDOM_ERROR": f"rand_err_{column}" for name, column in _EDDYPRO_FLUXES.items()},
    "USTAR": "u*",
    "USTAR_SSITC_TEST": "qc_Tau",
    "MO_LENGTH": "L",
    "ZL": "(z-d)/L",
    "TKE": "TKE",
    "ET": "ET",
    "WS": "wind_speed",
    "WD": "wind_dir",
    "SH": "H_strg",
    "SLE": "LE_strg",
    "SC": "co2_strg",
    "TA": "air_temperature",
    "T_SONIC": "sonic_temperature",
    "PA": "air_pressure",
    "RH": "RH",
    "VPD": "VPD",
    **{gas: f"{gas.lower()}_mole_fraction" for gas in ("CO2", "H2O", "CH4")},
    **{f"{gas}_MIXING_RATIO": f"{gas.lower()}_mixing_ratio" for gas in ("CO2", "H2O", "CH4")},
}

#: EddyPro's FLUXNET table has these in kg m-3. By their names they would pass for gases, in mmol m-3.
_MASS_DENSITIES = ("VAPOR_DENSITY", "DRYAIR_DENSITY")

_BIOMET = {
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


def describe_if_known(table: Table, opening: str) -> None:
    """Give a delimited table its format, units and sensors, if its names follow one of the conventions."""
    names = {column.name for column in table.columns}
    if {"date", "time", "used_records", "H"} <= names:
        table.format, table.stamp = "eddypro", "end"
        table.sensors = [_sensor(table, {name: column for name, column in _EDDYPRO.items() if column in names})]
    elif "TIMESTAMP_START" in names and names & {"H_F_MDS", "LE_F_MDS", "NEE_VUT_REF", "TA_F_MDS"}:
        _describe_fluxnet(table, names)
    elif "TIMESTAMP_START" in names and _describe_ameriflux(table):
        table.format = "ameriflux"
        if "# Site" not in opening and not table.path.name.startswith("AMF_"):
            table.notes.append("its names are AmeriFlux's, so columns without `units` are taken to have AmeriFlux's")


def describe_biomet(table: Table) -> None:
    """LI-COR's names carry a position and a unit, as in TA_1_1_1(C)."""
    table.format, table.stamp = "biomet", "end"
    found = {}
    for position, column in enumerate(table.columns):
        name, _, unit = column.name.partition("(")
        table.columns[position] = column = replace(column, units=column.units or unit.removesuffix(")") or None)
        if (match := _QUALIFIED.fullmatch(name.strip().upper())) and match["base"] in _BIOMET:
            found[column.name] = (_BIOMET[match["base"]] + (match["filled"] or ""), match["place"], False)
    table.sensors = _by_position(table, found)


def _describe_ameriflux(table: Table) -> bool:
    found = {}
    for position, column in enumerate(table.columns):
        match = _QUALIFIED.fullmatch(column.name)
        if match is None or match["base"] in _MASS_DENSITIES:
            continue
        if known := variables.find(match["base"] + (match["filled"] or "")):
            table.columns[position] = replace(column, units=column.units or known.units)
            found[column.name] = (known.name, match["place"], bool(match["pi"]))
    table.sensors = _by_position(table, found)
    return bool(found)


def _by_position(table: Table, found: Mapping[str, tuple[str, str | None, bool]]) -> list[dict[str, Any]]:
    """A column without a position wins. Else those of the top level are replicates, and lower levels are left out."""
    candidates = defaultdict(list)
    for column, (name, place, by_investigator) in found.items():
        indices = (place or "0").split("_")
        candidates[name].append((int(indices[len(indices) // 2]), by_investigator, place, column))
    sensors: dict[str, dict[str, str]] = defaultdict(dict, main={})
    for name, columns in candidates.items():
        best = [one for one in columns if one[:2] == min(one[:2] for one in columns)]
        for *_, place, column in best:
            sensors[str(place) if len(best) > 1 else "main"][name] = column
    described = [_sensor(table, columns) | {"sensor": label} for label, columns in sensors.items()]
    return [sensor for sensor in described if sensor["columns"]]


def _describe_fluxnet(table: Table, names: set[str]) -> None:
    def first(choices: list[str]) -> str | None:
        return next((column for column in choices if column in names), None)

    columns, unmarked = {}, []
    for name, choices in _FLUXNET_WEATHER.items():
        if column := first(choices):
            columns[name] = column
            if f"{column}_QC" in names:
                columns[f"{name}_QC"] = f"{column}_QC"
            elif column != name:
                unmarked.append(column)
    if unmarked:
        table.notes.append(
            f"has no QC column for {', '.join(unmarked)}, so filled values there pass for measured ones; "
            "use a file that keeps the _QC columns"
        )

    columns |= {name: column for name, choices in _FLUXNET_PARTITIONED.items() if (column := first(choices))}
    # GPP is filled where the NEE of the same u* threshold is.
    if "GPP" in columns and (quality := columns["GPP"].replace("GPP_NT", "NEE") + "_QC") in names:
        columns["GPP_QC"] = quality

    diagnostics = []
    for name, choices in _FLUXNET_FLUXES.items():
        if column := first(choices):
            columns[f"{name}_F"] = column
            if f"{column}_QC" in names:
                columns |= {name: column, f"{name}_QC": f"{column}_QC", f"{name}_F_QC": f"{column}_QC"}
                diagnostics.append({"column": f"{column}_QC", "good_values": [0], "variables": [name]})
    unit_of = {column: variables.lookup(name).units for name, column in columns.items()}
    table.columns[:] = [replace(column, units=column.units or unit_of.get(column.name)) for column in table.columns]
    table.format, table.sensors = "fluxnet", [_sensor(table, columns) | {"diagnostics": diagnostics}]


def _sensor(table: Table, columns: Mapping[str, str]) -> dict[str, Any]:
    usable = {}
    for name, column in columns.items():
        try:
            variable, unit = variables.lookup(name), table.columns[table.position(column)].units
            variable.conversion_from(units.normalise(unit or ""))
            usable[name] = column
        except FluxkitError as error:
            table.notes.append(f'column "{column}" was left out, as {error}; list `columns` to use it')
    return {"height": 0, "columns": usable}
