"""Noticing a column whose values cannot be in the unit that it claims."""

import numpy as np
from numpy.typing import NDArray

from fluxkit.errors import as_yaml
from fluxkit.ingest.columns.binding import Binding
from fluxkit.model import variables
from fluxkit.model.likely_units import likely_units


def unit_doubt(binding: Binding, values: NDArray[np.float32], column: str) -> str | None:
    """A warning that suggests units, if the column's median is impossible."""
    sample = values[:: len(values) // 500 + 1]
    sample = sample[np.isfinite(sample)]
    if not sample.size:
        return None
    known, median = variables.lookup(binding.variable), float(np.sort(sample)[len(sample) // 2])
    # Soil can be this dry, but a fraction that is labelled % is far commoner.
    is_fraction = known.name == "SWC" and median > 0 and sample.max() < 1 and binding.from_unit.scale == 1
    if known.lowest_mean <= median <= known.high and not is_fraction:
        return None

    fitting = likely_units(known, [binding.from_unit.inverse(median)]) if binding.declared == known.name else []
    remedy = "check the sensor, and its `units` and `scale`"
    if fitting:
        remedy = "they would fit " + " or ".join(f"`units: {as_yaml(unit)}`" for unit in fitting)
    verdict = "unlikely" if is_fraction else "impossible"
    return f'the values of column "{column}" are {verdict} for {known.name} in {binding.unit}; {remedy}'
