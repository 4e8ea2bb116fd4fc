"""Which of several columns of one variable are stored, and under which sensor label."""

from collections import defaultdict
from collections.abc import Iterable
from typing import NamedTuple

#: Horizontal place, level and replicate, as in TS_1_2_1 or TS_1_2_A; or a level alone, as in TS_2.
POSITION = r"\d+_\d+_(?:\d+|A)|\d+"
#: These say what another variable's values are worth, and so must stay with the very column that they rate.
_RATINGS = ("_SSITC_TEST", "_QC")


class Offer(NamedTuple):
    """A column that could fill a variable."""

    variable: str
    column: str
    units: str | None = None
    """The convention's, for a file that gives none."""
    position: str | None = None
    rank: int = 0
    """Within a level, the lowest wins."""

    @property
    def level(self) -> int:
        """From the top, or from the surface in the soil. A name without a position stands for the whole site."""
        indices = (self.position or "0").split("_")
        return int(indices[len(indices) // 2])


def by_sensor(offers: Iterable[Offer]) -> dict[str, dict[str, Offer]]:
    """By sensor label and variable. Only the top level is kept: at one height, levels would pass for replicates."""
    rivals = defaultdict(list)
    for offer in offers:
        rivals[offer.variable].append(offer)
    kept = {name: _best(own) for name, own in rivals.items()}
    for name, own in rivals.items():
        rated = next((name.removesuffix(suffix) for suffix in _RATINGS if name.endswith(suffix)), None)
        if rated in kept and all(offer.position for offer in [*own, *kept[rated].values()]):
            at = {offer.position: offer for offer in sorted(own, key=lambda offer: offer.rank)[::-1]}
            kept[name] = {label: at[one.position] for label, one in kept[rated].items() if one.position in at}

    sensors: dict[str, dict[str, Offer]] = defaultdict(dict, main={})
    for name, labelled in kept.items():
        for label, offer in labelled.items():
            sensors[label][name] = offer
    return {label: held for label, held in sensors.items() if held}


def _best(rivals: list[Offer]) -> dict[str, Offer]:
    """A lone column is the main sensor's. Replicates are labelled by their positions."""
    standing = min((offer.level, offer.rank) for offer in rivals)
    best: dict[str, Offer] = {}
    for offer in rivals:
        if (offer.level, offer.rank) == standing:
            best.setdefault(offer.position or "main", offer)
    return best if len(best) > 1 else {"main": best.popitem()[1]}
