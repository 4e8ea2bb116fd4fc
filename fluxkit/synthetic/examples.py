"""Small simulated Datasets, shaped as a campaign's streams are, for the examples in the help and the manual."""

import json
from itertools import pairwise
from typing import Any, Literal

import numpy as np
import xarray as xr

from fluxkit.errors import FluxkitError, suggestion
from fluxkit.model import variables
from fluxkit.synthetic import leaves, summer_day, tower, year
from fluxkit.synthetic.demo import HEIGHTS
from fluxkit.synthetic.forest import exchange, stand
from fluxkit.synthetic.turbulence import simulate_period

_CROP = {
    "name": "Simulated crop",
    "latitude": summer_day.LATITUDE,
    "longitude": summer_day.LONGITUDE,
    "altitude": summer_day.ALTITUDE,
    "utc_offset": summer_day.UTC_OFFSET,
    "canopy_height": summer_day.CANOPY_HEIGHT,
    "foliage": leaves.FOLIAGE,
}
_NOON_PERIODS = (24, 25)


def simulated(name: Literal["fast", "weather", "fluxes", "replicas", "forest", "year"]) -> xr.Dataset:
    """Simulated data on which to try a method, made in memory. Nothing in them was measured.

    They are for examples and not for research: a later release may simulate other values.

    Parameters
    ----------
    name
        The first four come from one summer day over a crop that is 1 m tall.

        - ``"fast"``: an hour from noon at 10 Hz, at 3, 5 and 8 m. U, V, W, T_SONIC, T_FINE_WIRE, CO2_DENSITY and
          H2O_DENSITY, from instruments that lose no eddies.
        - ``"weather"``: half-hourly TA, RH, WS and CO2_MIXING_RATIO at those heights, with PA, NETRAD, SW_IN and G.
        - ``"fluxes"``: the true half-hourly H, LE, FC, USTAR, MO_LENGTH, V_SIGMA, WS and WD at those heights.
        - ``"replicas"``: pairs of heated leaf replicas at 0.3, 0.6 and 0.9 m, read every 5 s.
        - ``"forest"``: half-hourly profiles through a forest that is 20 m tall, on five summer middays. TA,
          CO2_MIXING_RATIO, H2O_MIXING_RATIO, USTAR, WS, W_SIGMA, H, LE, FC, SW_IN, and the leaves' GB, GS_MOLAR and
          RADIATION_ABSORBED.
        - ``"year"``: a year of half-hourly NEE, LE, H, SW_IN, TA, VPD and USTAR over a forest, with gaps and calm
          nights.

    Returns
    -------
    xarray.Dataset
        On (time, height, sensor), with units and the site, like a stream of `open_campaign`.

    Examples
    --------
    >>> import fluxkit
    >>> weather = fluxkit.simulated("weather")
    >>> print(f"{weather['TA'].sel(height=3).max():.1f} {weather['TA'].units}")
    27.0 degC
    """
    makers = {
        "fast": _fast,
        "weather": _weather,
        "fluxes": _fluxes,
        "replicas": _replicas,
        "forest": _forest,
        "year": _year,
    }
    if name not in makers:
        raise FluxkitError(f'no simulated data are called "{name}"; {suggestion(name, list(makers))}')
    data = makers[name]().expand_dims(sensor=["main"]).transpose("time", "height", "sensor")
    for variable, values in data.items():
        values.attrs["units"] = variables.lookup(str(variable)).units
    return data.assign_attrs(name=name, source="Simulated by fluxkit; not measurements")


def _fast() -> xr.Dataset:
    hour, rng = summer_day.summer_day(HEIGHTS).isel(time=list(_NOON_PERIODS)), np.random.default_rng(0)
    step = np.timedelta64(round(1e3 * tower.INTERVAL), "ms")
    count = int(summer_day.PERIOD // step)
    names = ["U", "V", "W", "T_SONIC", "T_FINE_WIRE", "CO2_DENSITY", "H2O_DENSITY"]
    periods = []
    for start in hour["time"].values:
        for height in HEIGHTS:
            conditions = summer_day.conditions_in(hour.sel(time=start, height=height))
            samples = simulate_period(conditions, count, tower.INTERVAL, rng)
            samples["T_FINE_WIRE"] = samples["TA"]
            axes = {"time": start + step * np.arange(count), "height": [height]}
            periods.append(xr.Dataset({name: (("time", "height"), samples[name][:, None]) for name in names}, axes))
    instruments = {"sonic": {"model": "csat3", "north_offset": 0}, "analyser": [{"model": "li7500", "separation": 0}]}
    return _installed(xr.merge(periods, join="outer", compat="no_conflicts"), _CROP, instruments)


def _weather() -> xr.Dataset:
    day = summer_day.summer_day(HEIGHTS)
    at_lowest = day[["PA", "NETRAD", "SW_IN"]].isel(height=0, drop=True).expand_dims(height=[HEIGHTS[0]])
    in_soil = day[["G"]].expand_dims(height=[0.0])
    return _installed(xr.merge([day[["TA", "RH", "WS", "CO2_MIXING_RATIO"]], at_lowest, in_soil], join="outer"), _CROP)


def _fluxes() -> xr.Dataset:
    day = summer_day.summer_day(HEIGHTS)
    aloft = [summer_day.conditions_in(day.sel(time=start, height=HEIGHTS[-1])) for start in day["time"].values]
    length = xr.DataArray([period.effective_height / period.stability for period in aloft], {"time": day["time"]})
    fluxes = day[["H", "LE", "FC", "USTAR", "WS", "WD"]]
    # Near neutral, the spread of the crosswind is about 1.9 u* (Panofsky and Dutton 1984).
    return _installed(fluxes.assign(MO_LENGTH=length.broadcast_like(day["H"]), V_SIGMA=1.9 * day["USTAR"]), _CROP)


def _replicas() -> xr.Dataset:
    pairs = leaves.simulate_pairs(summer_day.summer_day(HEIGHTS), np.random.default_rng(0))
    return _installed(pairs, _CROP, {"replica": leaves.REPLICA})


def _forest() -> xr.Dataset:
    summer = stand.SEASONS["summer"]
    truth = exchange.middays(summer, np.random.default_rng(0))
    foliage = [
        {"bottom": float(bottom), "top": float(top), "leaf_area_index": area, "leaf_dimension": summer.leaf_dimension}
        for (bottom, top), area in zip(pairwise(stand.LAYER_EDGES), summer.leaf_areas, strict=True)
    ]
    site = _CROP | {"name": "Simulated forest", "canopy_height": stand.HEIGHT, "foliage": foliage}
    return _installed(truth.drop_vars(["H_SOURCE", "LE_SOURCE", "FC_SOURCE", "T_LEAF", "WS_SCALAR"]), site)


def _year() -> xr.Dataset:
    recorded, _ = year.simulate_year()
    site = {"name": "Simulated forest", "latitude": 45, "longitude": 0, "altitude": 100, "utc_offset": 0}
    return _installed(recorded.expand_dims("height"), site | {"canopy_height": 20})


def _installed(data: xr.Dataset, site: dict[str, Any], instruments: dict[str, Any] | None = None) -> xr.Dataset:
    """With the attributes by which a stream tells methods of its site and its instruments."""
    attrs = {"site": json.dumps(site)}
    if instruments:
        sensors = [{**instruments, "height": height, "variables": list(data)} for height in data["height"].values]
        attrs["installations"] = json.dumps(sensors)
    return data.drop_attrs().assign_attrs(attrs)
