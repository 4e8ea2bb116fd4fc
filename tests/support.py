"""Small simulated inputs, and ways to look at results."""

import subprocess
import sys
import sysconfig
from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr
import yaml

import fluxkit
from fluxkit.model import variables
from fluxkit.synthetic import Conditions, simulate_period, write_toa5

ROOT = Path(__file__).parents[1]
SITE = {"latitude": 45, "longitude": 10, "altitude": 100, "utc_offset": 0, "canopy_height": 1.0}
SONIC = ("U", "V", "W", "T_SONIC")
OPEN_PATH = (*SONIC, "CO2_DENSITY", "H2O_DENSITY", "PA")


def dataset(start="2024-06-01", step="30min", height=3.0, **columns):
    """Variables in the table's units. With a list of heights, arrays are (time, height)."""
    heights = np.atleast_1d(height)
    arrays = {name: np.asarray(values, float) for name, values in columns.items()}
    length = max((len(values) for values in arrays.values() if values.ndim), default=2)
    data = {
        name: (
            ("time", "height", "sensor"),
            np.broadcast_to(values[:, None] if values.ndim == 1 else values, (length, len(heights)))[..., None].copy(),
            {"units": variables.lookup(name).units},
        )
        for name, values in arrays.items()
    }
    time = pd.date_range(start, periods=length, freq=step)
    return xr.Dataset(data, {"time": time, "height": heights, "sensor": ["main"]})


def turbulence(names=OPEN_PATH, periods=1, start="2024-06-01", seed=0, seconds=1800, interval=0.1, **conditions):
    rng, truth = np.random.default_rng(seed), Conditions(**conditions)
    parts = [simulate_period(truth, round(seconds / interval), interval, rng) for _ in range(periods)]
    columns = {name: np.concatenate([part[name] for part in parts]) for name in names}
    return dataset(start, f"{interval * 1000:.0f}ms", truth.height, **columns)


def as_toa5(path, data):
    """Write a one-cell Dataset as a logger would, with stamps that mark the end."""
    times = data["time"].values
    columns = {name: (data[name].units, data[name].values.ravel()) for name in data}
    path.parent.mkdir(parents=True, exist_ok=True)
    write_toa5(path, times + (times[1] - times[0]), columns)
    return path


def write_recipe(folder, streams, steps=None, site=None, **top):
    campaign = {"site": SITE | (site or {}), "streams": streams}
    path = folder / "recipe.yaml"
    path.write_text(yaml.safe_dump({"campaign": campaign, "steps": steps or {}, **top}, sort_keys=False))
    return path


def stream(files, names, height=3.0, sensor=None, **settings):
    """A stream whose columns are named as their variables are."""
    columns = {name: name for name in names}
    return {"files": files, "sensors": [{"height": height, "columns": columns, **(sensor or {})}], **settings}


def run(recipe, **options):
    return fluxkit.run(recipe, recipe.parent / "out", progress=False, **{"report": False, "workers": 1} | options)


def command(*arguments, **options):
    return subprocess.run(
        [sys.executable, "-m", "fluxkit", *map(str, arguments)], capture_output=True, text=True, **options
    )


def raised(flag, reason):
    """Where a flag variable gives this reason."""
    mask = flag.attrs["flag_masks"][flag.attrs["flag_meanings"].split().index(reason)]
    return (flag.values & mask).squeeze() > 0


def values(array):
    return array.values.squeeze()


def assert_follows_cf(*paths):
    checker = Path(sysconfig.get_path("scripts")) / "compliance-checker"
    arguments = ["--test", "cf:1.11", "--criteria", "strict", *map(str, paths)]
    done = subprocess.run([checker, *arguments], capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr
