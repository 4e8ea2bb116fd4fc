"""Telling an analyser that no longer follows the wind from a flux that is truly weak.

It may be late by more than any search reaches, or sample no moving air. Either way its covariance has no peak.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
import xarray as xr

from fluxkit.health.traces import Mask, Spell, Values, covered_by, median, spells_of
from fluxkit.model.equipment.sensors import Equipment

#: Each gas's flux, and a size at which it cannot lack a peak: in umol m-2 s-1, and in W m-2.
_STRONG = {"CO2": ("FC", 4.0), "H2O": ("LE", 60.0)}
_SUNNY = 60.0  # W m-2 of H
#: Sunny periods without a peak that make a fault, and those before it that show how the gas used to be.
_FEWEST, _EARLIER = 12, 24


@dataclass(frozen=True)
class _Gas:
    """By period."""

    has_peak: Mask
    is_measured: Mask
    is_sunny: Mask
    flux: Values
    """Its size, in strong fluxes."""
    stirring: Values
    """In strong fluxes: what its fluctuations would carry if they followed the wind as the temperature's do."""

    @classmethod
    def of(cls, result: xr.Dataset, gas: str) -> "_Gas":
        name, strong = _STRONG[gas]
        heat, is_measured = result["H"].values, np.isfinite(result[f"{gas}_LAG"].values)
        # White noise adds little to a detection limit, which comes from the larger eddies.
        stirring = (result[f"{name}_DETECTION_LIMIT"] / result["H_DETECTION_LIMIT"]).values * heat / strong
        has_peak = np.isfinite(result[f"{gas}_PEAK_LAG"].values)
        # In a very short period, not even the heat flux stands out from chance.
        is_sunny = is_measured & (heat > np.maximum(_SUNNY, 2 * result["H_DETECTION_LIMIT"].values))
        return cls(has_peak, is_measured, is_sunny, np.abs(result[name].values) / strong, stirring)

    def is_stirred(self, spell: Spell) -> bool:
        return bool(median(self.stirring[spell.rows][self.is_sunny[spell.rows]]) > 1)

    def was_strong(self, spell: Spell) -> bool:
        """Right up to the spell. A flux that fades with the season loses its peaks by and by."""
        rows = np.flatnonzero(self.is_sunny[: spell.start])[-_EARLIER:]
        return bool(len(rows) >= _FEWEST / 2 and self.has_peak[rows].mean() >= 0.9 and median(self.flux[rows]) > 1)


def without_covariance(result: xr.Dataset, names: Sequence[str], equipment: Equipment) -> dict[str, list[Spell]]:
    """By gas, when its analyser failed. `result` is one cell's."""
    gases = {name: _Gas.of(result, name) for name in names if name in _STRONG and "H" in result}
    if not gases:
        return {}
    of_all, found = list(_all_silent(list(gases.values()))), {}
    for name, gas in gases.items():
        own = [*of_all, *_alone_silent(gas)]
        is_spoilt = covered_by([_widened(one, gas) for one in own], len(gas.has_peak))
        found[name] = spells_of(is_spoilt & gas.is_measured, gas.is_measured, 1)
    # A trace gas cannot show this by itself, but shares the fate of its analyser.
    for name in [name for name in names if name not in _STRONG]:
        beside = [found[gas] for gas in gases if equipment.analyser_of(gas) == equipment.analyser_of(name)]
        is_spoilt = np.all([covered_by(spells, result.sizes["time"]) for spells in beside], axis=0)
        has_peak, is_measured = (np.isfinite(result[f"{name}_{key}"].values) for key in ("PEAK_LAG", "LAG"))
        if beside:
            spells = spells_of(is_spoilt & is_measured, is_measured, 1)
            found[name] = [spell for spell in spells if has_peak[spell.rows].sum() < 2]
    return found


def _silences(is_sunny: Mask, has_peak: Mask) -> list[Spell]:
    spells = spells_of(is_sunny & ~has_peak, has_peak, _FEWEST, patience=2)
    return [spell for spell in spells if is_sunny[spell.rows].sum() >= _FEWEST / 2]


def _all_silent(gases: Sequence[_Gas]) -> Iterator[Spell]:
    """At a site that is both dry and dormant, the gases also hardly fluctuate."""
    is_sunny = np.any([gas.is_sunny for gas in gases], axis=0)
    for spell in _silences(is_sunny, np.any([gas.has_peak for gas in gases], axis=0)):
        if any(gas.is_stirred(spell) or gas.was_strong(spell) for gas in gases):
            yield spell


def _alone_silent(gas: _Gas) -> Iterator[Spell]:
    """After mowing, uptake may balance respiration for a day. Then the gas is calm, and the night has peaks again."""
    for spell in _silences(gas.is_sunny, gas.has_peak):
        if gas.was_strong(spell) and (gas.is_stirred(spell) or gas.is_sunny[spell.rows].sum() >= 3 * _FEWEST):
            yield spell


def _widened(spell: Spell, gas: _Gas) -> Spell:
    """From the last peak before it to the next after it, since the fault also holds while no sun can show it."""
    (peaks,) = gas.has_peak.nonzero()
    before, after = peaks[peaks < spell.start], peaks[peaks >= spell.stop]
    stop = len(gas.has_peak) if spell.is_ongoing or not after.size else int(after[0])
    return Spell(int(before[-1]) + 1 if before.size else 0, stop, spell.is_ongoing)
