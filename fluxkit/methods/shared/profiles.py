"""Which input gives the profile of heat, of wind and of each gas."""

from collections.abc import Iterable
from dataclasses import dataclass, replace

from fluxkit.engine.fields import HUMIDITY
from fluxkit.engine.inputs import Inputs
from fluxkit.engine.source import Source
from fluxkit.model import variables
from fluxkit.model.presence import Presence

HEAT, WIND = "heat", "wind"


@dataclass(frozen=True)
class Profile:
    variable: str
    sources: tuple[str, ...]
    presence: Presence

    @property
    def heights(self) -> frozenset[float]:
        return self.presence.heights


def profile_of(inputs: Inputs, name: str, fewest: int) -> Profile | None:
    """Its levels in all the inputs, if there are enough. Only what was measured at a height is a level.

    A sonic or its analyser is not matched to a mast's own sensors, so its means join in only where those fall short.
    """
    holders = [source for source in inputs.sources if name in source and source.presence(name).levels]
    # A height of zero is unknown, and so no level beside those that are known.
    holders = [source for source in holders if source.heights != [0]] or holders
    for sources in ([source for source in holders if not _is_of_sonics(source)], holders):
        presence = Presence(tuple(one for source in sources for one in source.presence(name).levels))
        if sources and len(presence.heights) >= fewest:
            basis = min(source.presence(name).basis for source in sources)
            return Profile(name, tuple(source.name for source in sources), replace(presence, basis=basis))
    return None


def _is_of_sonics(source: Source) -> bool:
    return source.data.attrs.get("method") == "eddy_covariance"


def find_profiles(inputs: Inputs, fewest: int = 2) -> dict[str, Profile]:
    """For each, the first measure with enough heights, from a mast's own sensors if they have any."""
    candidates = []
    for source in inputs.sources:
        gases = [name for name in map(str, source.data) if variables.gas_measure(name)]
        # A mixing ratio is the measure that needs no other sensor, and so has none of its errors.
        gases.sort(key=lambda name: ("MIXING" not in name, "DENSITY" in name))
        candidates += [(_is_of_sonics(source), name) for name in ("TA", "WS", *gases, *HUMIDITY) if name in source]
    names = dict.fromkeys(name for _, name in sorted(candidates, key=lambda candidate: candidate[0]))
    of_sonics = {source.name for source in inputs.sources if _is_of_sonics(source)}
    found = filter(None, (profile_of(inputs, name, fewest) for name in names))
    profiles: dict[str, Profile] = {}
    for profile in sorted(found, key=lambda profile: not of_sonics.isdisjoint(profile.sources)):
        entity = (
            {"TA": HEAT, "WS": WIND}.get(profile.variable) or variables.gas_of_concentration(profile.variable) or "H2O"
        )
        profiles.setdefault(entity, profile)
    return profiles


def by_source(profiles: Iterable[Profile]) -> dict[str, list[str]]:
    """For `Inputs.fields`."""
    named: dict[str, list[str]] = {}
    for profile in profiles:
        for source in profile.sources:
            named.setdefault(source, []).append(profile.variable)
    return named
