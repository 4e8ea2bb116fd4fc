"""Noticing a column whose values cannot be in the unit that it claims."""

import numpy as np
from numpy.typing import NDArray

from fluxkit.errors import FluxkitError
from fluxkit.ingest.columns import Binding
from fluxkit.model import variables

#: Tighter than the physical range, to choose among units that differ a thousandfold or by a molar mass.
_USUAL = {
    "CO2_DENSITY": (10, 30),
    "CO2": (300, 1000),
    "CO2_MIXING_RATIO": (300, 1000),
    "H2O_DENSITY": (40, 2200),
    "H2O": (1, 50),
    "H2O_MIXING_RATIO": (1, 50),
    "VPD": (0, 60),
}
_CANDIDATES = (
    "degC K degF kPa hPa Pa g/m3 mg/m3 kg/m3 ug/m3 mmol/m3 mol/m3 umol/m3 umol/mol mmol/mol nmol/mol mol/mol "
    "% 1 m/s cm/s mm/s"
)


def unit_doubt(binding: Binding, values: NDArray[np.float32], column: str) -> str | None:
    """A warning that suggests a unit, if the column's median is impossible."""
    sample = values[:: len(values) // 500 + 1]
    sample = sample[np.isfinite(sample)]
    if not sample.size:
        return None
    known, median = variables.lookup(binding.variable), float(np.sort(sample)[len(sample) // 2])
    low = known.lowest_mean
    if low <= median <= known.high:
        return None

    fitting = []
    usual_low, usual_high = _USUAL.get(known.name, (low, known.high))
    logged = binding.from_unit.inverse(median)
    for unit in _CANDIDATES.split() if binding.declared == known.name else ():
        try:
            if usual_low <= known.conversion_from(unit)(logged) <= usual_high:
                fitting.append(unit)
        except FluxkitError:
            continue
    remedy = f"they would fit `units: {fitting[0]}`" if fitting else "check the sensor, and its `units` and `scale`"
    return f'the values of column "{column}" are impossible for {known.name} in {binding.unit}; {remedy}'
