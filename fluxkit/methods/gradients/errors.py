"""Propagating the sensors' precision to the fluxes."""

from collections.abc import Callable, Mapping

import xarray as xr

from fluxkit.engine.outputs import Output
from fluxkit.errors import warn
from fluxkit.methods.gradients.differences import Difference, Mast, flux_of
from fluxkit.model.flags import Flag

Arrays = dict[str, xr.DataArray]

_STEP = 1e-3


def propagated(model: Callable[[Arrays], Arrays], measured: Mapping[str, Difference]) -> tuple[Arrays, Arrays]:
    """A model's results, and their standard errors to first order, for sensors whose errors are independent."""
    values = {name: one.value for name, one in measured.items()}
    results = model(values)
    variances = {name: 0 * result for name, result in results.items()}
    for sensor in dict.fromkeys(sensor for one in measured.values() for sensor in one.shifts):
        shifts = {name: one.shifts[sensor] for name, one in measured.items() if sensor in one.shifts}
        # A result that does not depend on this sensor keeps its error even if the sensor's is unknown.
        nudged = model(values | {name: values[name] + _STEP * shift.fillna(1e-9) for name, shift in shifts.items()})
        is_known = sum(shift.isnull() & values[name].notnull() for name, shift in shifts.items()) == 0
        for key, result in results.items():
            change = (nudged[key] - result) / _STEP
            variances[key] = variances[key] + change.where(is_known | (change == 0)) ** 2
    return results, {name: variance**0.5 for name, variance in variances.items()}


def flux_outputs(
    mast: Mast, entities: list[str], results: Arrays, errors: Arrays, faults: Flag, **doubts: xr.DataArray
) -> dict[str, Output]:
    """Each flux with its uncertainty and flag. `results` and `errors` are by entity."""
    outputs: dict[str, Output] = {}
    for entity in entities:
        name, flux, error = flux_of(entity), results[entity].where(~faults.raised), errors[entity]
        if (sampling := mast.sampling_error(entity)) is not None:
            outputs["SAMPLING_ERROR"], error = sampling, (error**2 + (sampling * flux) ** 2) ** 0.5
        if (flux.notnull() & error.isnull()).any():
            warn(f"{name} has no uncertainty; state the `precision` of {mast.profiles[entity].variable}")
        flag = faults.also(input_missing=flux.isnull() & ~faults.raised, **mast.doubts(entity), **doubts)
        outputs |= {name: flux, f"{name}_UNCERTAINTY": error.where(flux.notnull()), f"{name}_FLAG": flag}
    return outputs
