"""Finding one pair's heating cycles in its record, wherever they fall against the clock."""

from dataclasses import dataclass
from typing import Any, Protocol

import numpy as np
import pandas as pd
from numpy.typing import NDArray

Series = NDArray[np.float64]

_OFF, _A, _B, _EITHER, _BOTH = range(5)
_UNKNOWN = -1
_LONGEST_BRIDGED_GAP = 120.0  # s
#: Below this share of its phase's voltage, a record holds a moment of switching.
_STEADY_VOLTAGE = 0.98
#: Between the halves of a settled heating, as a share of its warming.
LARGEST_DRIFT = 0.2


class CycleOptions(Protocol):
    """Those options of `leaf_conductance` that say what a cycle is. Durations are in seconds."""

    heating_settling: float
    cooling_settling: float
    averaged: bool
    schedule: Any
    min_voltage: float
    min_warming: float


@dataclass(frozen=True)
class PairRecord:
    """In SI units. A voltage that was not logged is None."""

    seconds: Series
    """Since local standard midnight of 1970-01-01, at each record's middle."""
    interval: float
    a: Series
    b: Series
    voltage_a: Series | None
    voltage_b: Series | None
    supply: Series | None
    logged_offset: Series | None


def find_cycles(record: PairRecord, options: CycleOptions) -> pd.DataFrame:
    """A row for each heating: its time, leaf and voltage, how much it warmed, and the offsets around it."""
    state, voltage = _heater_states(record, options)
    rows = pd.DataFrame({"seconds": record.seconds, "state": state, "voltage": voltage, "a": record.a, "b": record.b})
    phases = _settled_means(rows, record, options)

    offsets = phases["difference"].where(phases["state"] == _OFF)
    before, after = offsets.shift(1), offsets.shift(-1)
    offset = after.fillna(before)
    if record.logged_offset is not None:
        offset = pd.Series(record.logged_offset)
        before, after = offset.shift(1), offset
    excess = phases["difference"] - offset
    is_a = (phases["state"] == _A) | ((phases["state"] == _EITHER) & (excess >= 0))
    rests = phases[["a", "b"]].where(phases["state"] == _OFF)
    rises = phases[["a", "b"]] - pd.concat([rests.shift(1), rests.shift(-1)]).groupby(level=0).mean()
    cycles = pd.DataFrame(
        {
            "rise": rises["a"].where(is_a, rises["b"]),
            "drift": phases["drift"],
            "seconds": phases["seconds"],
            "is_a": is_a,
            "voltage": phases["voltage"],
            "twin": phases["b"].where(is_a, phases["a"]),
            "warming": excess.where(is_a, -excess),
            "offset_change": (after - before).abs(),
            "too_short": phases["voltage"].isna(),
            "broken": phases["broken"],
            "no_offset": offset.isna(),
        }
    )
    cycles = cycles[phases["state"].isin([_A, _B, _EITHER])]
    # A stuck thermocouple shows no rise under its own heater, and spoils its twin's heatings on either side.
    inert = (cycles["rise"].abs() < options.min_warming / 2).astype(float).where(cycles["rise"].notna())
    return cycles.assign(
        broken=cycles["broken"] | ((inert == 1) & (cycles["warming"] >= options.min_warming)),
        twin_inert=(inert == 0) & (pd.concat([inert.shift(1), inert.shift(-1)], axis=1).min(axis=1) == 1),
    )


def _heater_states(record: PairRecord, options: CycleOptions) -> tuple[Series, Series]:
    a, b = record.voltage_a, record.voltage_b
    if a is None or b is None:
        supply = np.abs(np.asarray(record.supply))
        if (schedule := options.schedule) is None:
            return np.select([np.isnan(supply), supply > options.min_voltage], [np.nan, _EITHER], _OFF), supply
        turns = [(record.seconds - on) % schedule.repeat < off - on for on, off in (schedule.a, schedule.b)]
        a, b = (np.where(is_its_turn | np.isnan(supply), supply, 0) for is_its_turn in turns)
    a, b = np.abs(a), np.abs(b)
    a_on, b_on = a > options.min_voltage, b > options.min_voltage
    return np.select([np.isnan(a + b), a_on & b_on, a_on, b_on], [np.nan, _BOTH, _A, _B], _OFF), np.maximum(a, b)


def _settled_means(rows: pd.DataFrame, record: PairRecord, options: CycleOptions) -> pd.DataFrame:
    """A row for each stretch in which the heaters' state holds."""
    if bridged := int(_LONGEST_BRIDGED_GAP // record.interval):
        rows["state"] = rows["state"].ffill(limit=bridged)
    rows["state"] = rows["state"].fillna(_UNKNOWN)
    phase = (rows["state"].diff() != 0).cumsum() if record.logged_offset is None else rows.index
    whole = rows.groupby(phase)

    settled = pd.Series(True, rows.index)
    if not options.averaged and record.logged_offset is None:
        is_off = rows["state"] == _OFF
        waited = whole.cumcount() * record.interval >= np.where(
            is_off, options.cooling_settling, options.heating_settling
        )
        settled = waited & (is_off | (rows["voltage"] >= _STEADY_VOLTAGE * whole["voltage"].transform("median")))
    difference = (rows["a"] - rows["b"]).where(settled)
    kept = rows.where(settled).assign(difference=difference).groupby(phase)

    phases = kept[["seconds", "voltage", "a", "b", "difference"]].mean()
    phases["seconds"], phases["state"] = phases["seconds"].fillna(whole["seconds"].mean()), whole["state"].first()
    is_late = rows["seconds"] > kept["seconds"].transform("mean")
    phases["drift"] = difference.where(is_late).groupby(phase).mean() - difference.mask(is_late).groupby(phase).mean()
    count = kept["difference"].count()
    stuck = (count > 3) & (kept[["a", "b"]].max() == kept[["a", "b"]].min()).any(axis=1)
    # A thermocouple may well read steadily for a few minutes, but not through a heating as well.
    never_moved = (whole[["a", "b"]].max() == whole[["a", "b"]].min()).any(axis=1)
    phases["broken"] = (count < kept["seconds"].count() / 2) | (stuck & never_moved & (phases["state"] != _OFF))
    phases["difference"] = phases["difference"].where(~phases["broken"])
    return phases.reset_index(drop=True)
