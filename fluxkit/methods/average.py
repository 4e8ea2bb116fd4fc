"""Plain means by period."""

from typing import Annotated

import xarray as xr
from pydantic import BeforeValidator

from fluxkit.engine.declaring import Method, Options
from fluxkit.engine.deferring import defer
from fluxkit.engine.fields import Fields
from fluxkit.engine.inputs import Inputs
from fluxkit.engine.outputs import Output, labelled, quality_carried
from fluxkit.model import variables
from fluxkit.model.quality import is_turbulent_flux
from fluxkit.model.schema import listed
from fluxkit.model.sensors import VariableName


class AverageOptions(Options):
    variables: Annotated[list[VariableName], BeforeValidator(listed, list[VariableName] | VariableName)] | None = None
    """By default all."""

    def account(self) -> str:
        return "Values were averaged over periods that they covered at least half of."


def average(inputs: Inputs, options: AverageOptions) -> xr.Dataset:
    """Means by period, at every height and sensor.

    Precipitation is summed, and wind direction averaged as a vector. A switched analyser comes out as an ordinary
    profile, with its SAMPLING_ERROR.
    """
    held = [str(name) for source in inputs.sources for name in source.data if variables.find(str(name))]
    for name in options.variables or ():
        inputs.holder(name)
    names = list(dict.fromkeys(options.variables or held))
    return defer(_means, inputs.fields(names, inputs.span()), names)


def _means(fields: Fields, names: list[str]) -> xr.Dataset:
    names = list(dict.fromkeys(names + ["SAMPLING_ERROR"] * ("SAMPLING_ERROR" in fields)))
    means = dict(zip(names, xr.align(*map(fields.get, names), join="outer"), strict=True))
    outputs: dict[str, Output] = dict(means)
    for name in filter(is_turbulent_flux, names):
        outputs |= quality_carried(fields, name, means[name], name)
    return labelled(outputs)


METHOD = Method(average, AverageOptions)
