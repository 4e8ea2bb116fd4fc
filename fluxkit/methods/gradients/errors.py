"""Propagating the sensors' precision to the fluxes."""

from collections.abc import Callable, Mapping

import xarray as xr

from fluxkit.errors import warn
from fluxkit.methods.core.flags import Flag
from fluxkit.methods.core.outputs import Output
from fluxkit.methods.gradients.differences import Difference, Mast, flux_of

Arrays = dict[str, xr.DataArray]

_STEP = 1e-3


def propagated(model: Callable[[Arrays], Arrays], measured: Mapping[str, Difference]) -> tuple[Arrays, Arrays]:
    """A model's results, and their standard errors to first order, for independent errors in what was measured."""
    values = {name: one.value for name, one in measured.items()}
    results = model(values)
    variances = {name: 0 * result for name, result in results.items()}
    for name, one in measured.items():
        # A result that does not depend on this input keeps its error even if the input's is unknown.
        nudged = model(values | {name: one.value + _STEP * one.error.fillna(1e-9)})
        for key, result in results.items():
            change = (nudged[key] - result) / _STEP
            variances[key] = variances[key] + change.where(one.error.notnull() | (change == 0)) ** 2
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
