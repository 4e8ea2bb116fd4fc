"""Plain means by period."""

from typing import Annotated

import xarray as xr
from pydantic import BeforeValidator

from fluxkit.engine.declaring import Method, Options
from fluxkit.engine.fields import Fields
from fluxkit.engine.graph.computation import Computation, by_period
from fluxkit.engine.inputs import Inputs
from fluxkit.engine.outputs import Output, labelled, passed_on
from fluxkit.engine.readings import aligned
from fluxkit.model import variables
from fluxkit.model.equipment.sensors import VariableName
from fluxkit.model.quality import IN_DOUBT
from fluxkit.model.schema import listed


class AverageOptions(Options):
    variables: Annotated[list[VariableName], BeforeValidator(listed, list[VariableName] | VariableName)] | None = None
    """By default all."""

    def account(self) -> str:
        return "Values were averaged over periods that they covered at least half of."


def average(inputs: Inputs, options: AverageOptions) -> Computation:
    """Means by period, at every height and sensor.

    Precipitation is summed, and wind direction averaged as a vector. A switched analyser comes out as an ordinary
    profile, with its SAMPLING_ERROR.
    """
    held = [str(name) for source in inputs.sources for name in source.data if variables.find(str(name))]
    held = [name for name in held if not name.endswith(("_ORIGIN", IN_DOUBT))]  # These go with their variables.
    for name in options.variables or ():
        inputs.holders(name)
    names = list(dict.fromkeys(options.variables or held))
    return by_period(_means, inputs.fields(names, inputs.span()), names)


def _means(fields: Fields, names: list[str]) -> xr.Dataset:
    if "SAMPLING_ERROR" in fields:
        names = list(dict.fromkeys([*names, "SAMPLING_ERROR"]))
    readings = dict(zip(names, aligned([fields.aside().reading(name) for name in names]), strict=True))
    outputs: dict[str, Output] = {name: reading.values for name, reading in readings.items()}
    for reading in readings.values():
        outputs |= passed_on(reading)
    return labelled(outputs, fields, readings)


METHOD = Method(average, AverageOptions)
