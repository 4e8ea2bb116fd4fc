"""One best series from several methods."""

import re
from dataclasses import replace
from typing import Annotated

import numpy as np
import xarray as xr
from numpy.typing import NDArray
from pydantic import Field

from fluxkit.engine.declaring import Method, Options
from fluxkit.engine.fields import Fields
from fluxkit.engine.graph.computation import Computation, by_period
from fluxkit.engine.inputs import Inputs
from fluxkit.engine.outputs import Classes, Output, labelled, passed_on
from fluxkit.engine.readings import Reading, chosen
from fluxkit.engine.tables import DOUBTED_CLASS
from fluxkit.errors import RecipeError, collected_warnings, warn
from fluxkit.methods.shared.grouping import Names
from fluxkit.model import variables
from fluxkit.model.origins import Origin
from fluxkit.model.quality import MEANINGS, MERGED_QUALITY, is_turbulent_flux

_SAME_HEIGHT = 0.1  # as a share of the height


class MergeOptions(Options):
    variables: Names = Field(default=["H"])
    """The variables to merge. Each is taken from the inputs in their order, which is the order of preference."""
    good_quality: Annotated[int, Field(ge=0, le=2)] = 1
    """The worst quality class that counts as good, from 0 (best) to 2. A value of a worse class, or one in doubt, is
    used only where no other input has a better one."""

    def account(self) -> str:
        return (
            f"{', '.join(self.variables)} came, in each period, from the most preferred method with a quality class of "
            f"{self.good_quality} or better, or without classes; failing that, from the one with the best class. "
            "Measurements came before estimates, and values in doubt last."
        )


def merge(inputs: Inputs, options: MergeOptions) -> Computation:
    """One series from several methods, in order of quality and preference.

    In each period a sound value is preferred to one in doubt, and then the better quality class; all classes up to
    `good_quality` count as equal. Among equals, a measurement comes before a derived or filled value, and then the
    order of the inputs decides. Values are not averaged.

    The first input gives the heights and sensors. A value from another height stands in only if the heights differ
    by 10 % at most, or if both are above the site's `canopy_height`. Given that height, a later input adds its own
    heights if none of the earlier ones can stand for them.

    Needs
    -----
    X
        Each of the `variables`, such as H, from inputs in order of preference.

    Returns
    -------
    xarray.Dataset
        On (time, height, sensor). Each value keeps its flag and its random error.

    Main outputs
    ------------
    X
        The merged series, in fluxkit's unit for that variable.
    X_METHOD
        The input from which each value came, counted from 0 among those that hold X. Its attribute `flag_meanings`
        has their names.
    X_SOURCE_HEIGHT
        The height from which each value came [m].

    Examples
    --------
    >>> import fluxkit
    >>> import pandas as pd
    >>> time = pd.date_range("2024-06-01 09:00", periods=3, freq="30min", name="time")
    >>> sonic, wire = pd.DataFrame({"H": [100, None, 120]}, time), pd.DataFrame({"H": [90, 105, 125]}, time)
    >>> best = fluxkit.merge({"sonic": sonic, "wire": wire}, units={"H": "W m-2"}).squeeze()
    >>> print(best["H"].values, best["H_METHOD"].values)
    [100. 105. 120.] [0. 1. 0.]
    """
    inputs.require(dict.fromkeys(options.variables, ""))
    for name in options.variables:
        if not variables.find(name):
            raise RecipeError(f"{name} is not a variable that fluxkit knows; rename it", ("variables",))
    return by_period(_merge, inputs.fields(options.variables, inputs.span_of(*options.variables)), options)


def _merge(fields: Fields, options: MergeOptions) -> xr.Dataset:
    aside = fields.aside()
    leading = _leading(aside, options.variables[0])
    outputs: dict[str, Output] = {}
    for name in options.variables:
        sources = [table.name for table in fields.holders(name)]
        offers = [_offer(aside, name, source, leading) for source in sources]
        choice = np.argmin([_rank(offer, options.good_quality) for offer in offers], axis=0)
        best = replace(
            chosen(offers, choice),
            is_merged=True,
            presence=leading.presence.measured_at(leading.given["height"].values),
        )
        meanings = tuple(re.sub(r"[^A-Za-z0-9_]", "_", source) for source in sources)
        outputs |= passed_on(best) | {
            f"{name}_METHOD": Classes(
                best.labelled(choice).where(best.has_value), meanings, f"input from which {name} came"
            ),
            f"{name}_SOURCE_HEIGHT": best.companion("height").where(best.has_value),
            f"{name}_RANDOM_ERROR": best.companion("error").where(best.has_value),
        }
        if "quality" in best.beside:
            words = f"quality class of {name}, if its method has any"
            outputs[name + MERGED_QUALITY] = Classes(best.companion("quality").where(best.has_value), MEANINGS, words)
    return labelled(outputs, fields, leading)


def _leading(fields: Fields, name: str) -> Reading:
    """The first input gives the cells. A later one adds those that no earlier input's flux can stand for."""
    tables = fields.holders(name)
    lowest = min((fields.site.canopy_height or {}).values(), default=np.inf)
    taken, heights = [tables[0].name], {cell.height for cell in tables[0].held[name].presence.cells}
    for table in tables[1:]:
        own = {cell.height for cell in table.held[name].presence.cells}
        is_alike = [
            any(min(z, other) > lowest or abs(z - other) <= _SAME_HEIGHT * other for other in heights) for z in own
        ]
        if np.isfinite(lowest) and not any(is_alike) and 0 not in own | heights:
            taken, heights = [*taken, table.name], heights | own
    return fields.reading(name, taken)


def _offer(fields: Fields, name: str, source: str, leading: Reading) -> Reading:
    """What one input has for each cell. A flux is the same at two heights only above the canopy."""
    with collected_warnings():  # That an input cannot serve some cell is no fault here.
        offer = fields.reading_at(name, leading.given, source)
    origin, height = offer.companion("height"), offer.given["height"]
    is_above = (origin > fields.canopy_height) & (height > fields.canopy_height)
    is_usable = (is_above | (abs(origin - height) <= _SAME_HEIGHT * height)).values
    if offer.has_value.any() and not is_usable.any():
        warn(f"{name} of {source} is from other heights, and was not used; above a canopy, set `canopy_height`")
    # A flux that is the same here is as good as measured here.
    is_moved = is_turbulent_flux(name) & (offer.origin == Origin.BORROWED)
    return replace(
        offer,
        given=offer.given.where(is_usable),
        origin=np.where(is_moved, np.int8(Origin.MEASURED), offer.origin),
        origins=fields.reading(name, source).origins if is_turbulent_flux(name) else offer.origins,
    )


def _rank(offer: Reading, good_quality: int) -> NDArray[np.float64]:
    """The lowest wins: by quality, then a sound value before one in doubt, then by origin."""
    quality = np.fmax(offer.beside.get("quality", np.nan), good_quality)
    quality = np.where(offer.doubts.raised, np.maximum(quality, DOUBTED_CLASS) + 0.5, quality)
    return np.where(offer.has_value, quality + offer.origin / 100, np.inf)


METHOD = Method(merge, MergeOptions)
