import shutil

import numpy as np
import pandas as pd
import pytest
import yaml

from fluxkit.synthetic import write_demo


def read_toa5(path):
    return pd.read_csv(path, skiprows=[0, 2, 3], index_col=0, parse_dates=True, date_format="ISO8601")


@pytest.fixture(scope="module")
def demo(tmp_path_factory):
    folder = tmp_path_factory.mktemp("demo")
    yield write_demo(folder)
    shutil.rmtree(folder)


def test_the_campaign_names_columns_that_its_files_have(demo):
    folder = demo.recipe.parent
    recipe = yaml.safe_load(demo.recipe.read_text())
    campaign = yaml.safe_load((folder / recipe["campaign"]).read_text())
    assert "simulated" in campaign["attributes"]["title"]
    assert {name for step in recipe["steps"].values() for name in step["inputs"]} >= set(campaign["streams"])
    for stream in campaign["streams"].values():
        named = {name for sensor in stream["sensors"] for name in sensor["columns"].values()}
        assert named == set(read_toa5(next(folder.glob(stream["files"])))) - {"RECORD"}
    assert sum(path.stat().st_size for path in folder.rglob("*.dat")) < 160e6


def test_both_loggers_agree_with_the_truth_at_local_noon(demo):
    raw = demo.recipe.parent / "raw"
    truth = demo.truth.sel(time="2024-06-21T11:00", height=5).to_pandas()
    fast = read_toa5(raw / "TOA5_fast_2024_06_21_1200.dat")
    assert fast.index[[0, -1]].equals(pd.DatetimeIndex(["2024-06-21 12:00:00.1", "2024-06-21 12:30"]))
    assert np.linalg.norm(fast[["Ux_5m", "Uy_5m", "Uz_5m"]].mean()) == pytest.approx(truth.WS, rel=1e-3)
    weather = read_toa5(raw / "TOA5_weather.dat").loc["2024-06-21 12:30"]
    assert weather.Rn - weather.SHF == pytest.approx(truth.H + truth.LE)
    assert weather.AirT_5m == pytest.approx(truth.TA)


def test_records_run_on_through_the_gap(demo):
    files = sorted((demo.recipe.parent / "raw").glob("TOA5_fast_*_10??.dat"))
    fast = pd.concat(map(read_toa5, files))
    assert len(fast) == 2 * 18_000 - 600
    assert (np.diff(fast.RECORD) == 1).all()


def test_the_truth_file_holds_the_truth(demo):
    table = pd.read_csv(demo.recipe.parent / "truth.csv")
    np.testing.assert_allclose(table.FC, demo.truth.FC.values.ravel(), rtol=1e-5)
