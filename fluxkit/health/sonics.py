"""Axes that are swapped or reversed, as the wind shows them."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from fluxkit.health.traces import HOUR, Mask, Spell, Trace, Values, covered_by, median, running_median, spells_of
from fluxkit.health.vitals import WIND
from fluxkit.model.findings import Finding

_LEAST_WIND = 1.0  # m s-1; a lighter one may point anywhere
#: In degrees. Rotation makes up for a slope or a leaning mast, but no flow is as steep as the second.
_TILTED, _ABSURD = 15.0, 35.0
#: Above a canopy the correlation of u with w is about -0.3.
_CLEAR_CORRELATION = 0.1
_SECTORS = 24
#: In degrees, by which the flow over a slope may miss its plane.
_OFF_PLANE = 4.0


def axes(vertical: Trace, means: list[Values], momentum: Values) -> Iterator[Finding]:
    """`means` are those of U, V and W where they are sound."""
    u, v, w = means
    is_windy = np.sqrt(u**2 + v**2 + w**2) > _LEAST_WIND
    pitch = np.where(is_windy, np.degrees(np.arctan2(w, np.hypot(u, v))), np.nan)
    steep = running_median(np.abs(pitch), 5)
    tilted = spells_of(steep > _TILTED, steep < _TILTED / 2, 4 * HOUR, patience=6 * HOUR)

    def of_tilt(rows: Mask) -> str:
        return f"the mean wind is tilted by {median(np.abs(pitch[rows])):.0f} degrees from the sonic's U-V plane"

    is_spoilt = covered_by([spell for spell in tilted if median(steep[spell.rows]) > _ABSURD], len(pitch))
    direction, is_level = np.arctan2(v, u), np.abs(pitch) < _TILTED / 2
    # A wind along one axis stays level when the other two are swapped.
    (proofs,) = (
        is_level & (steep < _TILTED / 2) & (np.abs(np.sin(2 * direction)) > np.sin(np.radians(_TILTED)))
    ).nonzero()
    for spell in tilted:
        earlier = np.flatnonzero((np.isfinite(pitch) & ~is_spoilt)[: spell.start])
        if is_level[earlier].sum() >= 2 * HOUR and not _is_terrain(direction, pitch, earlier, spell):
            before, after = proofs[proofs < spell.start], proofs[proofs >= spell.stop]
            start = before[-1] + 1 if before.size else spell.start
            is_spoilt[start : after[0] if after.size else len(pitch)] = True

    has_wind = np.isfinite(u + v + w)
    spoilt = spells_of(is_spoilt & has_wind, has_wind, 1)
    # Its last hours may be calm, or hold the wind along an axis.
    spoilt = [
        replace(one, is_ongoing=one.is_ongoing or (tilted[-1].is_ongoing and one.stop >= tilted[-1].stop))
        for one in spoilt
    ]
    harmless = [spell for spell in tilted if not is_spoilt[spell.rows].all()]
    advice = "check that the axes U, V and W are not swapped in `columns`, and that the sonic stands upright"
    for finding in (
        *vertical.findings("tilt", spoilt, of_tilt, advice, "all"),
        *vertical.findings("tilt", harmless, of_tilt, advice, "nothing"),
    ):
        yield replace(finding, variables=WIND)

    is_above = ~(vertical.cell.height < vertical.timeline.canopy_height)
    correlation = running_median(np.where(is_windy & is_above & ~is_spoilt & ~(steep > _ABSURD), momentum, np.nan), 5)
    upward = spells_of(correlation > _CLEAR_CORRELATION, correlation < 0, 4 * HOUR, patience=2 * HOUR)

    def of_momentum(rows: Mask) -> str:
        return f"momentum keeps flowing upward, with a correlation of {median(correlation[rows]):+.2f} between u and w"

    advice = "check that the axis W is not reversed (`scale: -1` turns it), and that the sonic is clear of the canopy"
    # Without a canopy's height, the sonic may stand in a trunk space, where this is real.
    is_known_above = np.isfinite(vertical.timeline.canopy_height).all() and vertical.cell.height > 0
    yield from vertical.findings("upward_momentum", upward, of_momentum, advice, "all" if is_known_above else "nothing")


def _is_terrain(direction: Values, pitch: Values, earlier: NDArray[np.intp], spell: Spell) -> bool:
    """Whether a tilt came only because the wind turned up or down a slope."""
    own = spell.start + np.flatnonzero(np.isfinite(pitch[spell.rows]))
    then, now = ((direction[rows] / (2 * np.pi) * _SECTORS // 1).astype(int) % _SECTORS for rows in (earlier, own))
    usual = np.array([median(pitch[earlier[then == sector]]) for sector in range(_SECTORS)])[now]
    if np.isfinite(usual).mean() > 0.5:
        return bool(median(np.abs(pitch[own] - usual)) < _TILTED / 2)
    # The wind has not come from there before, so one plane must hold both stretches.
    rows = np.append(earlier[-len(own) :], own)
    headings = np.column_stack([np.cos(direction[rows]), np.sin(direction[rows])])
    slopes = np.linalg.lstsq(headings, np.tan(np.radians(pitch[rows])))[0]
    misfit = np.degrees(np.arctan(headings @ slopes)) - pitch[rows]
    return bool(np.sqrt(np.mean(misfit**2)) < _OFF_PLANE and np.degrees(np.arctan(np.hypot(*slopes))) < _ABSURD)
