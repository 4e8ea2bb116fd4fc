"""A simulated year of half-hours over a forest, with gaps and calm nights, and its true fluxes."""

from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr

from fluxkit.model import variables
from fluxkit.synthetic.toa5 import write_toa5

HEIGHT = 30.0  # m
USTAR_THRESHOLD = 0.3  # m s-1; below it, part of the night's respiration drains away unseen
E0 = 200.0  # K
_LATITUDE = np.radians(45)


def simulate_year(seed: int = 0) -> tuple[xr.Dataset, xr.Dataset]:
    """What a tower recorded in 2023, at 45 N on UTC, and the truth."""
    rng = np.random.default_rng(seed)
    time = pd.date_range("2023-01-01", "2024-01-01", freq="30min", inclusive="left")
    day = (np.arange(len(time)) + 0.5) / 48

    def weather(days: float) -> np.ndarray:
        knots = np.arange(0, 366 + days, days)
        return np.interp(day, knots, rng.standard_normal(len(knots)))

    declination = np.radians(-23.44) * np.cos(2 * np.pi * (day + 10) / 365)
    sun = np.sin(_LATITUDE) * np.sin(declination) - np.cos(_LATITUDE) * np.cos(declination) * np.cos(2 * np.pi * day)
    light = 1000 * sun.clip(0) * (0.7 + 0.2 * weather(1)).clip(0.2, 1)
    summer = -np.cos(2 * np.pi * (day - 20) / 365)
    temperature = 10 + 9 * summer - 3 * np.cos(2 * np.pi * (day - 0.1)) + 4 * weather(3)
    ustar = 0.38 * np.exp(0.6 * weather(0.1)) + light / 5000
    respiration = 3 * np.exp(E0 * (1 / 61.02 - 1 / (temperature + 46.02)))
    uptake = (15 + 10 * summer) * light / (light + 300)
    fluxes = {"NEE": respiration - uptake, "LE": (0.25 + 0.1 * summer) * light, "H": 0.35 * light - 20}

    recorded = {name: flux + rng.normal(0, 0.5 if name == "NEE" else 12, len(time)) for name, flux in fluxes.items()}
    recorded["NEE"] -= np.where(light < 10, respiration * (1 - ustar / USTAR_THRESHOLD).clip(0), 0)
    lost = (rng.random(len(time)) < 0.1) | (weather(1) > 1.1)
    recorded = {name: np.where(lost, np.nan, flux) for name, flux in recorded.items()}
    recorded |= {"SW_IN": light, "TA": temperature, "VPD": (temperature / 4 + light / 80).clip(0), "USTAR": ustar}

    def labelled(columns: dict[str, np.ndarray]) -> xr.Dataset:
        data = {name: ("time", values, {"units": variables.lookup(name).units}) for name, values in columns.items()}
        return xr.Dataset(data, {"time": time, "height": HEIGHT})

    return labelled(recorded), labelled(fluxes | {"RECO": respiration, "GPP": uptake})


def write_year(path: Path, seed: int = 0) -> None:
    recorded, _ = simulate_year(seed)
    columns = {str(name): (values.attrs["units"], values.values) for name, values in recorded.items()}
    write_toa5(path, recorded["time"].values + np.timedelta64(30, "m"), columns)
