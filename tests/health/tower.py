"""A simulated tower on which faults can be planted, and the findings of a run over it."""

import numpy as np
import pandas as pd
import xarray as xr

from fluxkit.model import variables
from fluxkit.synthetic import summer_day
from tests.provocations.campaigns import FAST, fast_at, weather_of_the_day
from tests.support import run, write_recipe

START = pd.Timestamp("2024-04-01")
SITE = {"latitude": 47, "longitude": 15, "altitude": 100, "utc_offset": 1, "canopy_height": 0.5}
DAY_SITE = {
    "latitude": summer_day.LATITUDE,
    "longitude": summer_day.LONGITUDE,
    "altitude": summer_day.ALTITUDE,
    "utc_offset": summer_day.UTC_OFFSET,
    "canopy_height": summer_day.CANOPY_HEIGHT,
}


def sunlight(local_times, site=SITE):
    """From Cooper's declination and a short equation of time, apart from the package's own sun."""
    day, hour = local_times.day_of_year.values, local_times.hour.values + local_times.minute.values / 60 + 0.25
    season = 2 * np.pi * (day - 81) / 365
    solar = (
        hour
        - site["utc_offset"]
        + site["longitude"] / 15
        + (9.87 * np.sin(2 * season) - 7.53 * np.cos(season) - 1.5 * np.sin(season)) / 60
    )
    north, declination = np.radians(site["latitude"]), np.radians(23.45 * np.sin(season))
    height = np.sin(north) * np.sin(declination) + np.cos(north) * np.cos(declination) * np.cos(
        (solar - 12) * np.pi / 12
    )
    return 1000 * height.clip(0)


def mast(days=40, seed=0):
    """Half-hourly weather at three heights, with clouds, inversions and CO2 that gathers at night. In local time."""
    rng, times = np.random.default_rng(seed), pd.date_range(START, periods=48 * days, freq="30min")

    def weather(spread, hours):
        return (
            spread
            * np.convolve(rng.normal(size=len(times) + 2 * hours - 1), np.ones(2 * hours), "valid")
            / (2 * hours) ** 0.5
        )

    light = sunlight(times) * (0.7 + weather(0.25, 12)).clip(0.15, 1)
    air, is_night = 12 + weather(4, 48) + np.roll(light, 3) / 100, light == 0
    calm, vapor = is_night * (0.5 + weather(0.4, 12)).clip(0), 0.8 + weather(0.1, 48)
    columns = {("SW_IN", 8): light, ("PPFD_IN", 8): 2.05 * light, ("PA", 2): 100 + weather(0.5, 48)}
    for height in (2, 4, 8):
        depth = np.log(8 / height)
        temperature = air + depth * (light / 1200 - 1.5 * calm) + rng.normal(0, 0.05, len(times))
        saturation = 0.6112 * np.exp(17.62 * temperature / (243.12 + temperature))
        columns["TA", height] = temperature
        columns["RH", height] = (100 * vapor * (1 + depth * light / 3e4) / saturation).clip(max=100)
        columns["CO2", height] = 425 + weather(0.5, 2) + (1 + depth) * (40 * calm - light / 150)
        columns["WS", height] = (3 + np.sin(np.arange(len(times)) / 70) + weather(0.1, 2)) * (1 - depth / 4)
    return pd.DataFrame(columns, times)


def sonics(heights=(3.0, 6.0, 9.0)):
    """A summer day at 2 Hz, in local time."""
    frames = {(name, z): fast_at(z)[name].values.ravel().astype(float) for z in heights for name in FAST}
    return pd.DataFrame(frames, pd.DatetimeIndex(fast_at(heights[0]).time) + pd.Timedelta(hours=summer_day.UTC_OFFSET))


def thermometer():
    day = weather_of_the_day().sel(height=4)
    times = pd.DatetimeIndex(day.time) + pd.Timedelta(hours=summer_day.UTC_OFFSET)
    return pd.DataFrame({(name, 4): day[name].values for name in ("TA", "RH", "PA")}, times)


def recipe_for(folder, tables, site=SITE, **top):
    """Each table's columns are pairs of a variable and a height. They are logged as in TA_2."""
    streams = {}
    for stream, table in tables.items():
        labels = {(name, z): f"{name}_{z:g}" for name, z in table.columns}
        data = {labels[key]: ("time", table[key].values, {"units": variables.lookup(key[0]).units}) for key in labels}
        xr.Dataset(data, {"time": table.index.values}).to_netcdf(folder / f"{stream}.nc")
        heights = dict.fromkeys(z for _, z in labels)
        sensors = [
            {"height": float(z), "columns": {n: c for (n, own), c in labels.items() if own == z}} for z in heights
        ]
        clock = {"stamp": "start", "utc_offset": site["utc_offset"]}
        streams[stream] = {"files": f"{stream}.nc", "time": clock, "sensors": sensors}
    return write_recipe(folder, streams, top.pop("steps", {}), site, **top)


def findings(folder, tables, site=SITE):
    return run(recipe_for(folder, tables, site)).health.findings


def assert_found(found, check, variable, height, began, within="1h"):
    """That and nothing else."""
    assert [(one.check, variable in one.variables, one.cell.height) for one in found] == [(check, True, height)], found
    assert abs(found[0].start - pd.Timestamp(began)) <= pd.Timedelta(within), found
