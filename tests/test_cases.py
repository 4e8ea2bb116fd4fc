"""The acceptance cases: real field data against other programs' results."""

import runpy

import pandas as pd
import pytest
import xarray as xr
import yaml
from typer.testing import CliRunner

import fluxkit
from fluxkit.cli import app

CASES = [
    "ec-toa5",
    "ec-open-path-plain",
    "ec-closed-path-plain",
    "ec-six-heights",
    "ec-open-path-standard",
    "ec-closed-path-standard",
    "eddypro-angle-of-attack",
    "eddypro-csv",
    "eddypro-express",
    "eddypro-fratini",
    "eddypro-headerless",
    "eddypro-horst",
    "eddypro-massman",
    "eddypro-methane",
    "eddypro-methane-simulated",
    "eddypro-planar-fit",
    "eddypro-planar-fit-file",
    "eddypro-separation",
    "eddypro-surface-heating",
    "eddypro-toa5",
    "eddypro-triple-rotation",
    "lag-n2o",
    "lag-no-signal",
    "lag-weak-water",
    "sr-thermocouples",
    "sr-gold",
    "sr-almond",
    "sr-uncalibrated",
    "sr-free-convection",
    "leaf-simulated",
    "leaf-energy-balance",
    "gradient-bowen",
    "gradient-aerodynamic",
    "big-leaf",
    "annual-tharandt",
    "partitioning-daytime",
    "gaps-tharandt",
    "gaps-cropland",
    "layers-two-loggers",
    "turbulence-gold",
    "turbulence-six-heights",
    "turbulence-subcanopy",
    "sources-simulated",
    "sources-polkovice",
    "sources-usda",
    "footprint",
]


@pytest.mark.parametrize("name", CASES)
def test_case(shared, name, tmp_path, monkeypatch):
    """In this process and on one worker, since starting others would take longer than the case."""
    case = shared / "cases" / name
    monkeypatch.chdir(tmp_path)
    if not (recipe := case / "recipe.yaml").exists():
        offset = yaml.safe_load((case / "import.yaml").read_text())["utc_offset"]
        imported = CliRunner().invoke(app, ["import-eddypro", str(case / "project.eddypro"), f"--utc-offset={offset}"])
        assert imported.exit_code == 0, imported.output
        (recipe := tmp_path / "imported.yaml").write_text(imported.stdout, encoding="utf-8")
    summary = fluxkit.run(recipe, "output", workers=1, progress=False, report=not name.startswith("eddypro"))
    assert runpy.run_path(str(shared / "check_case.py"))["compare"](case, summary.output) == []


def test_the_big_leaf_is_as_close_to_bigleaf_as_the_manual_says(shared, tmp_path):
    case = shared / "cases" / "big-leaf"
    output = fluxkit.run(case / "recipe.yaml", tmp_path / "output", workers=1, progress=False, report=False).output
    ours = xr.load_dataset(output / "canopy.nc").squeeze()
    theirs = pd.read_csv(case / "canopy.csv", parse_dates=["time"], index_col="time")
    for name in ("R_AV", "R_C", "OMEGA"):
        ratios = ours[name].to_series() / theirs[name]
        assert ratios.count() == theirs[name].count() == 599
        assert abs(ratios - 1).max() < 0.003
