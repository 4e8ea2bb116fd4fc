"""A type checker accepts what the methods accept, and refuses slips. test_docs.py keeps the stub current."""

import re
import subprocess
import sys

import pytest
import yaml

from tests.support import ROOT

OPENING = """\
import datetime as dt
from pathlib import Path
import numpy as np
import pandas as pd
import fluxkit
data = fluxkit.simulated("fast")
"""
SOUND = [
    'fluxkit.eddy_covariance(data, pd.DataFrame(), rotation="triple", period=dt.timedelta(hours=1))["H"].mean()',
    'fluxkit.eddy_covariance({"fast": data}, planes=Path("planes.nc"), planar_fit_dates=dt.date(2024, 6, 1))',
    'fluxkit.surface_renewal(data, alpha=data, site={"canopy_height": 2})',
    "fluxkit.aerodynamic([data, data], heights=np.array([3.0, 8.0]), min_quality=np.int64(1))",
    'fluxkit.plot.time_series(fluxkit.open_campaign("out")["fast"], "W")',
    "fluxkit.physics.air.air_density(293.15, 101_325.0)",
]
SLIPS = {
    "fluxkit.eddy_covarience(data)": 'maybe "eddy_covariance"',
    'fluxkit.eddy_covariance(data, rotaton="triple")': 'did you mean "rotation"',
    'fluxkit.eddy_covariance(data, rotation="tripple")': "tripple",
    "fluxkit.eddy_covariance(1)": 'incompatible type "int"',
    'fluxkit.eddy_covariance(data, sonic={"modle": "csat3"})': "sonic",
    "fluxkit.gap_filling(data, max_gap=60)": "max_gap",
    "fluxkit.kernels.covarience(data, data)": "covarience",
}


def calls_in_recipes():
    for path in sorted((ROOT / "recipes").glob("*.yaml")):
        for step in yaml.safe_load(path.read_text())["steps"].values():
            options = [f"{key}={value!r}" for key, value in step.items() if key not in ("method", "inputs")]
            yield f"fluxkit.{step['method']}({', '.join(['data', *options])})".replace("datetime.", "dt.")


@pytest.mark.slow
def test_a_type_checker_refuses_each_slip_and_nothing_else(tmp_path):
    pytest.importorskip("mypy", reason='install ".[lint]"')
    lines = [*OPENING.splitlines(), *SOUND, *calls_in_recipes(), *SLIPS]
    (tmp_path / "user.py").write_text("\n".join(lines))
    done = subprocess.run(
        [sys.executable, "-m", "mypy", tmp_path / "user.py"], cwd=ROOT, capture_output=True, text=True
    )
    refused = {}
    for number, message in re.findall(r"user\.py:(\d+): error: (.*)", done.stdout):
        refused[lines[int(number) - 1]] = message
    assert refused.keys() == SLIPS.keys(), done.stdout + done.stderr
    assert [call for call, words in SLIPS.items() if words not in refused[call]] == []
