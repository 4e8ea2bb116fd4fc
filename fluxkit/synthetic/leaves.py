"""Pairs of brass leaves in the demo's crop, warmed in turn and integrated forward in time."""

from pathlib import Path

import numpy as np
import xarray as xr

from fluxkit.synthetic import air
from fluxkit.synthetic.summer_day import CANOPY_HEIGHT, DISPLACEMENT, LOCAL_MIDNIGHT, PERIOD, ROUGHNESS_LENGTH
from fluxkit.synthetic.toa5 import write_toa5

HEIGHTS = (0.3, 0.6, 0.9)
EXTINCTION = 1.5
#: Leaves of 8 cm, spread evenly from the ground to the top.
FOLIAGE = [{"bottom": i / 4, "top": (i + 1) / 4, "leaf_area_index": 0.75, "leaf_dimension": 0.08} for i in range(4)]

STEP = 5  # s
_DIMENSION, _AREA, _EMISSIVITY, _RESISTANCE, _VOLTS = 0.1, 0.005, 0.05, 8.0, 2.0
_HEAT_CAPACITY = 7.0  # J K-1
REPLICA = {
    "dimension": _DIMENSION,
    "projected_area": _AREA,
    "emissivity": _EMISSIVITY,
    "resistance_a": _RESISTANCE,
    "resistance_b": _RESISTANCE,
}
#: For each variable, the logger's name and its units.
_COLUMNS = {
    "T_REPLICA_A": ("Ta", "degC"),
    "T_REPLICA_B": ("Tb", "degC"),
    "HEATER_VOLTAGE_A": ("Va", "V"),
    "HEATER_VOLTAGE_B": ("Vb", "V"),
}


def simulate_pair(
    conductance: np.ndarray, temperature: np.ndarray, phase: float = 0, sun_on_a: np.ndarray | float = 0.02
) -> dict[str, np.ndarray]:
    """Every 5 s at 100 kPa. In each hour from `phase` s, A is heated for a quarter, and B half an hour later.

    `conductance` is for both sides, in m s-1; `temperature` is the air's in degC; `sun_on_a` is absorbed, in W.
    """
    quarter = (np.arange(len(conductance)) * STEP - phase) // 900 % 4
    volts = _VOLTS * np.stack([quarter == 0, quarter == 2])
    kelvin = temperature + air.ZERO_CELSIUS
    heat_capacity = 1e5 / (air.GAS_CONSTANT * kelvin) * air.DRY_AIR_MOLAR_MASS * air.DRY_AIR_SPECIFIC_HEAT
    loss = _AREA * (heat_capacity * conductance + 8 * _EMISSIVITY * 5.670374e-8 * kelvin**3)
    gain = volts**2 / _RESISTANCE
    gain[0] += sun_on_a
    settled, memory = temperature + gain / loss, np.exp(-STEP * loss / _HEAT_CAPACITY)
    leaves = settled.copy()
    for i in range(1, len(loss)):
        leaves[:, i] += (leaves[:, i - 1] - settled[:, i]) * memory[i]
    return {
        "T_REPLICA_A": leaves[0],
        "T_REPLICA_B": leaves[1],
        "HEATER_VOLTAGE_A": volts[0],
        "HEATER_VOLTAGE_B": volts[1],
    }


def true_conductance(day: xr.Dataset) -> xr.DataArray:
    """Of the replicas: 1.15 times a flat plate's, in a wind that fades through the leaves."""
    top_wind = (
        day.USTAR.isel(height=0, drop=True) / air.VON_KARMAN * np.log((CANOPY_HEIGHT - DISPLACEMENT) / ROUGHNESS_LENGTH)
    )
    heights = xr.DataArray(list(HEIGHTS), {"height": list(HEIGHTS)})
    wind = top_wind * np.exp(-EXTINCTION * (1 - heights / CANOPY_HEIGHT))
    return 1.15 * 6.7e-3 * (wind / _DIMENSION) ** 0.5


def simulate_pairs(day: xr.Dataset, rng: np.random.Generator) -> xr.Dataset:
    """What the pair at each height reads through the day, on the start of each step in UTC."""
    per_period = int(PERIOD / np.timedelta64(STEP, "s"))
    temperature = day.TA.isel(height=0).values.repeat(per_period)
    time = day.time.values[0] + np.arange(len(temperature)) * np.timedelta64(STEP, "s")
    pairs = []
    for height, conductance in true_conductance(day).groupby("height"):
        pair = simulate_pair(conductance.values.ravel().repeat(per_period), temperature)
        noisy = {name: ("time", (values + rng.normal(0, 0.003, len(values))).round(3)) for name, values in pair.items()}
        pairs.append(xr.Dataset(noisy, {"time": time}).expand_dims(height=[height]))
    return xr.concat(pairs, "height")


def write_leaves(folder: Path, day: xr.Dataset, rng: np.random.Generator) -> str:
    """Returns the stream's YAML."""
    pairs, columns, sensors = simulate_pairs(day, rng), {}, ""
    for height in HEIGHTS:
        names = {variable: f"{column}_{100 * height:g}cm" for variable, (column, _) in _COLUMNS.items()}
        for variable, (_, units) in _COLUMNS.items():
            columns[names[variable]] = (units, pairs[variable].sel(height=height).values)
        sensors += f"    - height: {height:g}\n      columns: {_inline(names)}\n      replica: {_inline(REPLICA)}\n"
    stamps = LOCAL_MIDNIGHT + np.arange(1, pairs.sizes["time"] + 1) * np.timedelta64(STEP, "s")
    write_toa5(folder / "TOA5_leaves.dat", stamps, columns, table="leaves")
    return f"replicas:  # Heated leaf pairs.\n  files: {folder.name}/TOA5_leaves.dat\n  sensors:\n{sensors}"


def foliage_lines() -> str:
    """As the YAML of a site."""
    return "".join(f"    - {_inline(layer)}\n" for layer in FOLIAGE)


def _inline(mapping: dict[str, str] | dict[str, float]) -> str:
    return "{" + ", ".join(f"{key}: {value}" for key, value in mapping.items()) + "}"
