import json
import re
import shutil

import pandas as pd
import pytest
import xarray as xr

import fluxkit
from tests.support import ROOT, assert_follows_cf, command


@pytest.mark.parametrize(
    ("step", "name", "rmse"),
    [
        ("ec", "H", 3),
        ("ec", "LE", 5),
        ("ec", "FC", 0.4),
        ("ec", "USTAR", 0.005),
        ("renewal", "H", 20),
        ("renewal", "LE", 20),
        ("aerodynamic", "LE", 2),
        ("bowen", "H", 2),
        ("tracer", "FC", 0.3),
        ("leaves", "GB", 0.0005),
    ],
)
def test_the_demo_recovers_its_truth(demo, step, name, rmse):
    folder, printed = demo
    table = pd.read_csv(folder / "truth.csv", parse_dates=["time"])
    truth = table.assign(time=table.time.dt.tz_convert(None)).set_index(["time", "height"]).to_xarray()
    error = xr.load_dataset(folder / "recipe-output" / f"{step}.nc")[name] - truth[name]
    assert error.count() >= 24
    assert float((error**2).mean()) ** 0.5 < rmse
    assert "simulated" in printed


def test_every_released_bit_keeps_its_place(demo):
    for step, flags in json.loads((ROOT / "tests/fixtures/released-bits.json").read_text()).items():
        with xr.open_dataset(demo[0] / "recipe-output" / f"{step}.nc") as result:
            assert [name for name, bits in flags.items() if not result[name].flag_meanings.startswith(bits)] == []


def test_the_demos_sensors_are_sound(demo):
    assert pd.read_csv(demo[0] / "recipe-output/health.csv").empty


def test_all_that_the_demo_publishes_follows_cf(demo):
    assert_follows_cf(*demo[0].glob("recipe-output/*.nc"))


def test_the_demo_keeps_out_of_other_peoples_folders(tmp_path):
    (tmp_path / "recipe.yaml").write_text("mine")
    done = command("demo", tmp_path)
    assert (done.returncode, (tmp_path / "recipe.yaml").read_text()) == (1, "mine")
    assert "Traceback" not in done.stderr


@pytest.mark.parametrize("name", sorted(path.name for path in (ROOT / "recipes").glob("*.yaml")))
def test_every_shipped_recipe_runs_on_the_demos_files(demo, name):
    clone = demo[0].parent
    for folder in ("recipes", "configs"):
        shutil.copytree(ROOT / folder, clone / folder, dirs_exist_ok=True)
    summary = fluxkit.run(clone / "recipes" / name, progress=False, report=name == "annual-budget.yaml")
    assert not [step.headline for step in summary.steps if re.search(r"\(\w+ in 0\b", step.headline)]
    assert_follows_cf(*summary.output.glob("*.nc"))
