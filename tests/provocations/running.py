"""Carrying out a campaign's steps: in memory, or through logger files and a recipe."""

import warnings
from functools import cache

import numpy as np
import xarray as xr
from dask.base import tokenize

import fluxkit
from fluxkit.synthetic import write_toa5
from tests.support import run, write_recipe

#: Results by all that went into them, so that a mishap costs only the steps that it reaches.
_DONE = {}


def in_memory(campaign):
    """The results by step. A step that fluxkit refuses is left out, as a user would then leave it out."""
    known = dict(campaign.streams)
    tokens = {name: tokenize(data) for name, data in known.items()}
    for name, step in campaign.steps.items():
        inputs = {source: known[source] for source in step["inputs"] if source in known}
        key = tokenize(step, campaign.site, [(source, tokens[source]) for source in inputs])
        if key not in _DONE:
            _DONE[key] = _carry_out(step, inputs, campaign.site)
        if _DONE[key] is not None:
            known[name], tokens[name] = _DONE[key], key
    return {name: known[name] for name in campaign.steps if name in known}


@cache
def when_sound(make):
    return in_memory(make())


def _carry_out(step, inputs, site):
    options = {key: value for key, value in step.items() if key not in ("method", "inputs")}
    with warnings.catch_warnings():
        # A warning excuses nothing here, since it does not travel with the number.
        warnings.simplefilter("ignore", fluxkit.FluxkitWarning)
        try:
            return getattr(fluxkit, step["method"])(inputs, site=site, period="30min", **options)
        except fluxkit.FluxkitError:
            return None


def through_files(campaign, folder):
    streams = {name: _write(campaign, name, folder) for name in campaign.streams}
    run(write_recipe(folder, streams, campaign.steps, campaign.site, period="30min"))
    return {name: xr.load_dataset(folder / "out" / f"{name}.nc") for name in campaign.steps}


def _write(campaign, stream, folder):
    """As a logger would, on local time and with stamps that mark the end. A moved sensor keeps its columns."""
    data, ahead = campaign.streams[stream], np.timedelta64(campaign.site["utc_offset"], "h")
    times = data.time.values + ahead
    places = {float(z): (float(z), data.sel(height=z, drop=True)) for z in data.height.values}
    for _, old, new, when in (move for move in campaign.moves if move[0] == stream):
        dated = {str(start.astype("M8[m]")): z for start, z in ((times[0], old), (when + ahead, new))}
        places[old] = dated, places[old][1].fillna(places.pop(new)[1])
    columns, sensors = {}, []
    for label, (height, held) in places.items():
        names = {name: f"{name}_{100 * label:.0f}cm" for name in held if held[name].count()}
        columns |= {column: (held[name].units, held[name].values) for name, column in names.items()}
        sensors.append({"height": height, "columns": names})
    write_toa5(folder / f"{stream}.dat", times + (times[1] - times[0]), columns)
    return {"files": f"{stream}.dat", "time": {"stamp": "end"}, "sensors": sensors}
