"""A small simulated campaign of three days, for tests that harm its store or change its recipe."""

import numpy as np
import xarray as xr

import fluxkit
from tests.support import as_toa5, dataset, write_recipe

DAYS = ("2024-06-10", "2024-06-11", "2024-06-12")
SENSOR = {"height": 3, "columns": {"TA": "TA", "PA": "PA"}}


def log(folder, day, seed=0, name=None):
    """Ten minutes at 1 Hz from noon. Gives the file, and what it holds."""
    rng = np.random.default_rng([seed, int(day[-2:])])
    data = dataset(f"{day}T12:00", "1s", TA=rng.normal(20, 1, 600).round(2), PA=rng.normal(99, 0.1, 600).round(2))
    return as_toa5(folder / "raw" / f"{name or day}.dat", data), data


def recipe(folder, sensors=(SENSOR,), name="fast", period="5min", site=None, **top):
    streams = {name: {"files": "raw/*.dat", "sensors": list(sensors)}}
    return write_recipe(folder, streams, {"means": {"method": "average", "inputs": name}}, site, period=period, **top)


def published(folder):
    return xr.load_dataset(folder / "out/means.nc")


def stored(path):
    campaign = fluxkit.open_campaign(path)
    return [campaign[name].load() for name in campaign] + list(campaign.results.values())


def as_bytes(folder):
    return {
        path.name: path.read_bytes() for path in (folder / "out").iterdir() if path.is_file() and path.suffix != ".log"
    }
