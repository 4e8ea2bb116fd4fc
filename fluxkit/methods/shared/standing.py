"""Where a measuring system's series may have values."""

from dataclasses import replace

from fluxkit.engine.readings import Reading
from fluxkit.engine.systems import Systems
from fluxkit.model.presence import Basis


def with_moves_bridged(reading: Reading, systems: Systems) -> Reading:
    """Where only the values tell of a move, the time between the two places is a gap. Stated dates are believed."""
    if reading.presence.basis == Basis.DECLARED:
        return reading
    return replace(reading, stands=systems.scattered(systems.stands).values)
