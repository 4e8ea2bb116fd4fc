"""The demo: a simulated campaign, run like any other, with its results beside the truth."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd
import xarray as xr

from fluxkit.errors import FluxkitError
from fluxkit.publish.terminal.layout import FEWEST_RESULTS
from fluxkit.publish.terminal.text import aligned, rounded
from fluxkit.store.places import path_to_write
from fluxkit.synthetic import Demo, write_demo, write_forest

_MARK = "SIMULATED.txt"


@dataclass(frozen=True)
class Simulation:
    folder: Path
    """Unless the user names another."""
    write: Callable[[Path], Demo]
    compared: dict[str, tuple[str, ...]]
    """The steps and variables that have a truth to meet."""
    shown: tuple[tuple[str, str], ...]
    """Those of them that are printed."""


CROP = Simulation(
    Path("fluxkit-demo"),
    write_demo,
    {
        "ec": ("H", "LE", "FC", "USTAR"),
        "renewal": ("H", "LE"),
        "aerodynamic": ("H", "LE", "FC", "USTAR"),
        "bowen": ("H", "LE", "FC"),
        "tracer": ("FC",),
        "leaves": ("GB",),
    },
    (
        ("ec", "H"),
        ("ec", "LE"),
        ("ec", "FC"),
        ("renewal", "H"),
        ("aerodynamic", "H"),
        ("bowen", "LE"),
        ("tracer", "FC"),
        ("leaves", "GB"),
    ),
)
FOREST = Simulation(
    Path("fluxkit-canopy"),
    write_forest,
    {
        "ec": ("H", "FC"),
        "turbulence": ("WS_SCALAR",),
        "leaves": ("GB",),
        "leaf_budget": ("T_LEAF",),
        "sources": ("H_SOURCE", "FC_SOURCE"),
    },
    (
        ("ec", "H"),
        ("ec", "FC"),
        ("turbulence", "WS_SCALAR"),
        ("leaves", "GB"),
        ("leaf_budget", "T_LEAF"),
        ("sources", "H_SOURCE"),
        ("sources", "FC_SOURCE"),
    ),
)
_PANELS = {
    "LAYER_LAI": "Leaf area",
    "WS_SCALAR": "Wind speed",
    "GB": "Boundary-layer conductance",
    "S3": "Third lag moment of temperature",
    "H": "Heat flux",
    "H_SOURCE": "Heat sources",
    "FC": "CO₂ flux",
    "FC_SOURCE": "CO₂ sources",
}


def prepare(simulation: Simulation, folder: Path) -> Demo:
    path_to_write(folder)
    if folder.exists() and not (folder / _MARK).exists() and (not folder.is_dir() or any(folder.iterdir())):
        raise FluxkitError(f"{folder} holds files that are not the demo's; name a new or empty folder")
    folder.mkdir(parents=True, exist_ok=True)
    (folder / _MARK).write_text("`fluxkit demo` simulated the data here, and overwrites them when run again.\n")
    return simulation.write(folder)


class Recovery(NamedTuple):
    """Means over the periods that have a result, and the root-mean-square error of single periods."""

    step: str
    variable: str
    height_m: float
    periods: int
    true_mean: float
    recovered_mean: float
    rmse: float
    units: str


def comparison(simulation: Simulation, demo: Demo, output: Path) -> list[Recovery]:
    """At every height."""
    rows = []
    for step, names in simulation.compared.items():
        with xr.open_dataset(output / f"{step}.nc", decode_timedelta=False) as opened:
            result = opened[list(names)].load()
        for name in names:
            for height in result["height"].values:
                recovered = result[name].sel(height=height).mean("sensor").dropna("time")
                if recovered.size:
                    true = demo.truth[name].sel(time=recovered["time"].values)
                    true = true.sel(height=height, method="nearest") if "height" in true.dims else true
                    error = np.sqrt(((recovered - true) ** 2).mean())
                    figures = float(true.mean()), float(recovered.mean()), float(error)
                    rows.append(Recovery(step, name, float(height), recovered.size, *figures, result[name].units))
    return rows


def write_comparison(rows: list[Recovery], path: Path) -> Path:
    pd.DataFrame(rows).to_csv(path, index=False, float_format="%.4g")
    return path


def short_comparisons(simulation: Simulation, rows: list[Recovery]) -> Iterator[list[str]]:
    """Ever shorter tables for the screen, with each variable at its greatest height."""
    highest = {(row.step, row.variable): row for row in sorted(rows, key=lambda row: row.height_m)}
    cells = [
        (*row[:2], f"{row.height_m:g} m", *map(rounded, row[4:6]), f"{row.rmse:.2g}", row.units, str(row.periods))
        for key in simulation.shown
        if (row := highest.get(key))
    ]
    heads = ("Step", "Variable", "Height", "True mean", "Recovered", "RMSE", "Unit", "Periods")
    for count in range(len(cells), FEWEST_RESULTS - 1, -1):
        table = aligned([heads, *cells[:count]], to_the_right=[2, 3, 4, 5, 7])
        yield ["Recovered beside true values, on simulated data:", *table]


def draw_forest(output: Path, path: Path) -> Path:
    # Matplotlib is slow to import, and the crop's demo may never need it.
    from matplotlib.figure import Figure

    from fluxkit import plot

    means = [xr.load_dataset(output / f"{step}.nc", decode_timedelta=False) for step in ("inferred", "measured")]
    figure = plot.profiles(means, _PANELS, figure=Figure())
    figure.suptitle("A simulated forest at midday")
    figure.savefig(path, dpi=110)
    return path
