"""The tables of Campbell Scientific's flux programs: EasyFlux DL, and the older OPEC programs' `flux` table."""

import re
from collections.abc import Iterator, Mapping
from itertools import combinations_with_replacement, product

from fluxkit.readers.formats.flux_tables import ameriflux
from fluxkit.readers.formats.flux_tables.describing import describe
from fluxkit.readers.formats.flux_tables.positions import POSITION, Offer
from fluxkit.readers.table import Table, folded

#: By variable, its columns in order of preference. Their units differ between programs, so only the file's count.
Names = Mapping[str, str]

#: Hs is the flux of sonic temperature, and Fc_irga and LE_irga lack the density terms: none of them is a variable.
_OPEC_FLUXES: Names = {"H": "Hc", "LE": "LE_wpl", "FC": "Fc_wpl"}
#: Here _QC is a grade of turbulence from 1 to 9, and not the mark of a filled value.
_EASYFLUX: Names = {
    "FC": "Fc_molar FC_mass Fc_mass",
    "FC_SSITC_TEST": "FC_QC Fc_qc_grade",
    "LE_SSITC_TEST": "LE_QC LE_qc_grade",
    "H_SSITC_TEST": "H_QC H_qc_grade",
    "TAU_SSITC_TEST": "TAU_QC tau_qc_grade",
    "USTAR_SSITC_TEST": "TAU_QC tau_qc_grade TAU_SSITC_TEST",
    "G": "G_surface",
    "BOWEN_RATIO": "Bowen_ratio",
    "MO_LENGTH": "L",
    "ZL": "stability_zL",
    "FETCH_MAX": "FP_max",
    "FETCH_90": "FP_90",
}
#: The direction is the compass's. wnd_dir_sonic, wnd_dir_csat3 and WD_SONIC are angles in the sonic's own frame.
_MEANS: Names = {
    "TAU": "tau",
    "USTAR": "u_star",
    "WS": "wnd_spd",
    "WD": "wnd_dir_compass",
    "U": "Ux Ux_Avg",
    "V": "Uy Uy_Avg",
    "W": "Uz Uz_Avg",
    "T_SONIC": "Ts_Avg Ts_mean",
    "CO2_DENSITY": "CO2_density CO2_mean co2_mean CO2_Avg co2_Avg co2_mean_Avg",
    "H2O_DENSITY": "H2O_density H2O_mean h2o_mean H2O_Avg h2o_Avg h2o_mean_Avg",
    "CO2": "CO2_molfrac_Avg",
    "H2O": "H2O_molfrac_Avg",
    "CO2_MIXING_RATIO": "CO2_mixratio_Avg",
    "H2O_MIXING_RATIO": "H2O_mixratio_Avg",
    "TA": "T_probe_Avg T_tmpr_rh_mean T_hmp_mean t_hmp_mean t_hmp_Avg amb_tmpr_Avg",
    "RH": "RH_probe_Avg RH_tmpr_rh_mean RH_hmp_mean rh_hmp_mean rh_hmp_Avg RH_Avg",
    "PA": "amb_press_Avg amb_press_mean press_mean press_Avg",
    "P": "Precipitation_Tot",
    "NETRAD": "Rn",
    "PPFD_IN": "PAR_density_Avg",
    "W_SAMPLES": "sonic_samples_Tot n_Tot",
    "CO2_SAMPLES": "CO2_samples_Tot irga_samples_Tot FC_samples",
    "H2O_SAMPLES": "H2O_samples_Tot irga_samples_Tot LE_samples",
}
_WIND = {"U": ["Ux"], "V": ["Uy"], "W": ["Uz"]}
_SCALARS = {"T_SONIC": ["Ts"], "CO2_DENSITY": ["CO2", "co2"], "H2O_DENSITY": ["H2O", "h2o"]}
_DEW_POINT = re.compile(rf"T_DP(?:_({POSITION}))?")


def _covariance_columns(one: list[str], other: list[str]) -> str:
    pairs = [*product(one, other), *product(other, one)]
    return " ".join(f"cov_{a}_{b} {a}_{b}_cov {a}{b}_cov {a}{b}_Cov" for a, b in pairs)


def _moments() -> Iterator[tuple[str, str]]:
    """In the sonic's own axes. Each generation of programs spells them in its own way."""
    for a, b in combinations_with_replacement(_WIND, 2):
        yield f"VAR_{a}" if a == b else f"COV_{a}_{b}", _covariance_columns(_WIND[a], _WIND[b])
    for axis, scalar in product(_WIND, _SCALARS):
        yield f"COV_{axis}_{scalar}", _covariance_columns(_WIND[axis], _SCALARS[scalar])
    for name, (word,) in (_WIND | {"T_SONIC": ["Ts"]}).items():
        yield f"{name}_SIGMA", f"{word}_SIGMA {word}_Std {word}_stdev stdev_{word}"


_MOMENTS: Names = dict(_moments())


def describe_if_campbell(table: Table) -> None:
    """Only names that these programs alone use count, since anyone may call a column H or LE."""
    names = {column.name for column in table.columns}
    has_grades = any(column.name == "H_QC" and folded(column.units or "") == "grade" for column in table.columns)
    is_graded = has_grades or "H_qc_grade" in names or {"FC_mass", "FC_QC"} <= names
    is_for_ameriflux = {"TIMESTAMP_START", "H_SSITC_TEST"} <= names
    has_covariances = all(names & set(_MOMENTS[name].split()) for name in ("COV_U_W", "COV_W_T_SONIC"))
    if is_graded or is_for_ameriflux:
        offers = _easyflux_offers(table, names)
    elif has_covariances or ("u_star" in names and names & {"Fc_wpl", "LE_wpl"}):
        offers = _offers({**_OPEC_FLUXES, **_MEANS, **_MOMENTS}, names)
    else:
        return
    if not any(column.units for column in table.columns):
        table.sensor_notes.append(
            "has the names of Campbell's flux programs but no row of units; use the logger's own file"
        )
        return
    if unrotated := [offer.column for offer in offers if offer.column in _OPEC_FLUXES.values()]:
        table.notes.append(
            f"has {', '.join(unrotated)}, which Campbell's OPEC programs neither rotate nor correct for spectral "
            "losses; for rotated fluxes, use the method `logged_covariances`"
        )
    describe(table, offers)


def _easyflux_offers(table: Table, names: set[str]) -> list[Offer]:
    # Where the notes are appended, U, V, W and their deviations are rotated, and Ux, Uy and Uz are the sonic's own.
    rotated = {"U", "V", "W", "U_SIGMA", "V_SIGMA", "W_SIGMA"} if "Ux" in names else set()
    offers = ameriflux.offers([column for column in table.columns if column.name not in rotated])
    offers = [offer for offer in offers if not offer.variable.endswith("_QC")]
    offers += [
        Offer("T_DEW", column.name, position=match[1])
        for column in table.columns
        if (match := _DEW_POINT.fullmatch(column.name))
    ]
    held = {offer.variable for offer in offers}
    return offers + [one for one in _offers({**_EASYFLUX, **_MEANS, **_MOMENTS}, names) if one.variable not in held]


def _offers(listed: Names, names: set[str]) -> list[Offer]:
    return [
        Offer(variable, column, rank=rank)
        for variable, columns in listed.items()
        for rank, column in enumerate(dict.fromkeys(columns.split()))
        if column in names
    ]
