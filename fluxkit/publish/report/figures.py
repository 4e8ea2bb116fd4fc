"""The plots that suit each step, as PNG."""

import io
import json
import warnings
from collections.abc import Callable, Iterator, Mapping
from functools import partial

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from PIL import Image

from fluxkit import plot
from fluxkit.errors import FluxkitError, FluxkitWarning
from fluxkit.publish.summary import leading_variables

Drawing = partial[Axes]

_LONG = np.timedelta64(20, "D")
_MOST_SERIES = 4


def figures(result: xr.Dataset, streams: Mapping[str, Callable[[], xr.Dataset]]) -> Iterator[tuple[str, bytes]]:
    """Each with words for what it shows. `streams` opens the step's fast inputs."""
    for drawing in [*_particular(result, streams), *_general(result)]:
        figure = Figure(figsize=(5.6, 3.4), dpi=90)
        # Fixed margins take half the time of a layout engine.
        figure.subplots_adjust(left=0.22 if drawing.func is plot.coverage else 0.18, right=0.94, bottom=0.15, top=0.91)
        try:
            with warnings.catch_warnings():
                # A glyph that the font lacks, or more series than a plot has room for, is no fault of the run.
                for kind in (UserWarning, FluxkitWarning):
                    warnings.simplefilter("ignore", kind)
                drawing(ax=figure.add_subplot(polar=drawing.func is plot.wind_rose))
                image = _png(figure)
        except FluxkitError:
            continue  # Nothing to draw; the step's table of coverage says why.
        yield " ".join([drawing.func.__name__, *(one for one in drawing.args if isinstance(one, str))]), image


def _png(figure: Figure) -> bytes:
    """With a palette, at a third of the size."""
    raw, small = io.BytesIO(), io.BytesIO()
    figure.savefig(raw, format="rgba", facecolor="white")
    image = Image.frombytes("RGBA", figure.canvas.get_width_height(), raw.getvalue()).convert("RGB")
    image.quantize(256, Image.Quantize.FASTOCTREE).save(small, "png")
    return small.getvalue()


def _general(result: xr.Dataset) -> Iterator[Drawing]:
    if result.attrs["method"] in ("compare", "energy_balance", "carbon_efficiency") or "time" not in result.dims:
        return
    names = [name for name in leading_variables(result) if set(result[name].dims) <= {"time", "height", "sensor"}]
    is_long = np.ptp(result["time"].values) > _LONG
    most = _MOST_SERIES if result.attrs["method"] in ("eddy_covariance", "gap_filling", "partitioning") else 1
    for name in [name for name in names if result[name].count()][:most]:
        yield partial(plot.fingerprint if is_long else plot.time_series, result, name)
    if names and is_long:
        yield partial(plot.coverage, result, names)


def _particular(result: xr.Dataset, streams: Mapping[str, Callable[[], xr.Dataset]]) -> Iterator[Drawing]:
    fast = next(iter(streams.values()), None)
    match result.attrs["method"]:
        case "eddy_covariance":
            yield partial(plot.wind_rose, result)
            yield from (partial(plot.spectra, result, name) for name in ("W", "W_T_SONIC"))
            gas = next((name for name in ("CO2_DENSITY", "CO2_MIXING_RATIO", "CO2") if f"COV_W_{name}" in result), None)
            if fast and gas and result["FC"].count():
                time = abs(result["FC"]).max(["height", "sensor"]).idxmax("time").values
                yield partial(plot.lag_covariance, fast(), gas, time, widest=10)
        case "surface_renewal" if fast:
            yield partial(plot.ramps, fast(), result)
        case "leaf_conductance":
            yield partial(plot.profile, result, "GB")
        case "energy_balance":
            yield partial(plot.closure, result)
        case "carbon_efficiency":
            yield partial(plot.light_response, result)
        case "compare":
            yield partial(plot.comparison, result)
        case "composite":
            for name in json.loads(result.attrs["options"])["variables"][:_MOST_SERIES]:
                yield partial(plot.diurnal, result, name)
                if result[f"{name}_PROFILE"].dropna("height", how="all").sizes["height"] > 1:
                    yield partial(plot.profile, result, name)
