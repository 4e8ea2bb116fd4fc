"""The half-hourly and hourly files of FLUXNET2015, and later products with its names."""

from fluxkit.readers.formats.flux_tables import ameriflux
from fluxkit.readers.formats.flux_tables.describing import describe
from fluxkit.readers.formats.flux_tables.positions import Offer
from fluxkit.readers.table import Table

#: The gap-filled weather stands in for measurements, with its QC to tell them apart.
#: The fluxes come both filled and as measured.
_WEATHER = {
    **{
        name: [f"{name}_F", f"{name}_F_MDS", name]
        for name in ("TA", "SW_IN", "LW_IN", "VPD", "PA", "P", "WS", "CO2", "G")
    },
    **{name: [name] for name in ("WD", "USTAR", "RH", "NETRAD", "PPFD_IN", "PPFD_OUT", "SW_OUT", "LW_OUT")},
    **{name: [f"{name}_F_MDS_1"] for name in ("TS", "SWC")},
}
_PARTITIONED = {name: [f"{name}_NT_VUT_REF", f"{name}_NT_CUT_REF"] for name in ("GPP", "RECO")}
_FLUXES = {"H": ["H_F_MDS"], "LE": ["LE_F_MDS"], "NEE": ["NEE_VUT_REF", "NEE_CUT_REF"]}


def is_fluxnet(names: set[str]) -> bool:
    return bool(names & {"H_F_MDS", "LE_F_MDS", "NEE_VUT_REF", "NEE_CUT_REF", "TA_F_MDS"})


def describe_fluxnet(table: Table, names: set[str]) -> None:
    def first(choices: list[str]) -> str | None:
        return next((column for column in choices if column in names), None)

    columns, unmarked = {}, []
    for name, choices in _WEATHER.items():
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

    columns |= {name: column for name, choices in _PARTITIONED.items() if (column := first(choices))}
    # GPP is filled where the NEE of the same u* threshold is.
    if "GPP" in columns and (quality := columns["GPP"].replace("GPP_NT", "NEE") + "_QC") in names:
        columns["GPP_QC"] = quality

    diagnostics = []
    for name, choices in _FLUXES.items():
        if column := first(choices):
            columns[f"{name}_F"] = column
            if f"{column}_QC" in names:
                columns |= {name: column, f"{name}_QC": f"{column}_QC", f"{name}_F_QC": f"{column}_QC"}
                diagnostics.append({"column": f"{column}_QC", "good_values": [0], "variables": [name]})
    describe(table, [Offer(name, column, _unit(name)) for name, column in columns.items()])
    for sensor in table.sensors:
        sensor["diagnostics"] = diagnostics


def _unit(name: str) -> str:
    return "1" if name.endswith("_QC") else ameriflux.UNITS[name.removesuffix("_F")]
