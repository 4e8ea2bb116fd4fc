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
from fluxkit.methods.shared.wind_speed import (
    SPEED,
    WINDS,
    SampledSpeeds,
    has_gusts,
    has_wind,
    sampled_speeds,
    wind_speed,
)
from fluxkit.model import variables
from fluxkit.model.equipment.sensors import VariableName
from fluxkit.model.quality import IN_DOUBT
from fluxkit.model.schema import listed


class AverageOptions(Options):
    variables: Annotated[list[VariableName], BeforeValidator(listed, list[VariableName] | VariableName)] | None = None
    """The variables to average. By default they are all those in the inputs that fluxkit knows."""

    def account(self) -> str:
        return "Values were averaged over periods that they covered at least half of."


def average(inputs: Inputs, options: AverageOptions) -> Computation:
    """Means by period, at every height and sensor.

    A period has a mean if values cover at least half of it. Precipitation is summed, and wind direction is averaged
    as a vector. An analyser that is switched between heights comes out as an ordinary profile, with its
    SAMPLING_ERROR, if its stream in the campaign declares the `switching`.

    Needs
    -----
    X
        Any variables with fluxkit's names, such as TA or T_SONIC.

    Returns
    -------
    xarray.Dataset
        On (time, height, sensor), where `time` is the start of each period.

    Main outputs
    ------------
    X
        The mean of each variable, under its own name and in fluxkit's unit for it.
    WS_SCALAR
        Mean of the horizontal wind speed [m s-1], which the means of U and V cannot give. Only with a sonic's wind.

    Examples
    --------
    >>> import fluxkit
    >>> import pandas as pd
    >>> time = pd.date_range("2024-06-01", periods=3, freq="10min", name="time")
    >>> logged = pd.DataFrame({"TA": [19, 20, 24], "WD": [350, 10, 30], "P": [0.2, 0, 0.4]}, time)
    >>> means = fluxkit.average(logged, period="30min", units={"TA": "degC", "WD": "degree", "P": "mm"}).squeeze()
    >>> print(f"{means['TA']:.1f} degC, wind from {means['WD']:.0f} degrees, {means['P']:.1f} mm")
    21.0 degC, wind from 10 degrees, 0.6 mm
    """
    held = [str(name) for source in inputs.sources for name in source.data if variables.find(str(name))]
    held = [name for name in held if not name.endswith(("_ORIGIN", IN_DOUBT))]  # These go with their variables.
    span, winds = inputs.span(), [source for source in inputs.sources if has_wind(source)]
    for name in options.variables or ():
        if not (name == SPEED and winds):
            inputs.holders(name)
    names = list(dict.fromkeys(options.variables or held))
    sampled = sampled_speeds(inputs, span) if has_wind(names) else {}
    if has_wind(names) and SPEED not in names and (sampled or any(map(has_gusts, winds))):
        names.append(SPEED)
    read = [*names, *WINDS] if SPEED in names else names
    return by_period(_means, inputs.fields(dict.fromkeys(read), span), names, sampled)


def _means(fields: Fields, names: list[str], sampled: SampledSpeeds) -> xr.Dataset:
    if "SAMPLING_ERROR" in fields:
        names = list(dict.fromkeys([*names, "SAMPLING_ERROR"]))
    aside = fields.aside()
    means = [wind_speed(aside, sampled) if name == SPEED else aside.reading(name) for name in names]
    readings = dict(zip(names, aligned(means), strict=True))
    outputs: dict[str, Output] = {name: reading.values for name, reading in readings.items()}
    for reading in readings.values():
        outputs |= passed_on(reading)
    return labelled(outputs, fields, readings)


METHOD = Method(average, AverageOptions)
