"""Slots that two files share, as where 10-minute records are averaged and a file ends at ten to the hour."""

from collections import defaultdict
from collections.abc import Iterable, Iterator

import numpy as np

from fluxkit.model.combining import combined
from fluxkit.model.equipment.sensors import Series
from fluxkit.store.ledger import SlotPart


def joined_slots(parts: Iterable[SlotPart], key: str) -> Iterator[tuple[int, float, bool]]:
    """For one series: each slot, its value from all files' parts of it, and whether they cover it whole."""
    by_slot: dict[int, list[SlotPart]] = defaultdict(list)
    for part in sorted(parts, key=lambda part: (part.start, -part.stop)):
        earlier = by_slot[part.slot]
        if key in part.values and (not earlier or earlier[-1].stop <= part.start):
            earlier.append(part)
    for slot, own in by_slot.items():
        if own:
            values, lengths = np.array([(part.values[key], part.stop - part.start) for part in own]).T
            name, whole = Series.from_key(key).variable, own[0].slot_length
            value = combined(name, values, np.array([0]), lengths, lengths, whole, adds_counts=True)[0]
            yield slot, float(value), lengths.sum() == whole
