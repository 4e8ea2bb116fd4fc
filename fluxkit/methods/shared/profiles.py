"""Which input gives the profile of heat, of wind and of each gas."""

from dataclasses import dataclass

from fluxkit.engine.fields import HUMIDITY
from fluxkit.engine.inputs import Inputs
from fluxkit.model import variables

HEAT, WIND = "heat", "wind"


@dataclass(frozen=True)
class Profile:
    variable: str
    source: str
    heights: frozenset[float]


def find_profiles(inputs: Inputs, fewest: int = 2) -> dict[str, Profile]:
    """For each, the first input with enough heights of it."""
    profiles: dict[str, Profile] = {}
    for source in inputs.sources:
        gases = [name for name in map(str, source.data) if variables.gas_measure(name)]
        # A mixing ratio is the measure that needs no other sensor, and so has none of its errors.
        gases.sort(key=lambda name: ("MIXING" not in name, "DENSITY" in name))
        for name in dict.fromkeys(["TA", "WS", *gases, *HUMIDITY]):
            entity = {"TA": HEAT, "WS": WIND}.get(name) or (variables.gas_measure(name) or ["H2O"])[0]
            heights = frozenset(cell.height for cell in source.cells(name))
            if len(heights) >= fewest:
                profiles.setdefault(entity, Profile(name, source.name, heights))
    return profiles
