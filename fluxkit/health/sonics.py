"""Axes that are swapped or reversed, as the wind shows them."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from fluxkit.health.traces import HOUR, Mask, Trace, Values, median, running_median, spells_of
from fluxkit.health.vitals import WIND
from fluxkit.model.findings import Finding

_LEAST_WIND = 1.0  # m s-1; a lighter one may point anywhere
#: In degrees. Rotation makes up for a slope or a leaning mast, but no flow is as steep as the second.
_TILTED, _ABSURD = 15.0, 35.0
#: Above a canopy the correlation of u with w is about -0.3.
_CLEAR_CORRELATION = 0.1


def axes(vertical: Trace, means: list[Values], momentum: Values) -> Iterator[Finding]:
    """`means` are those of U, V and W where they are sound."""
    u, v, w = means
    is_windy = np.sqrt(u**2 + v**2 + w**2) > _LEAST_WIND
    pitch = np.where(is_windy, np.degrees(np.arctan2(w, np.hypot(u, v))), np.nan)
    steep = running_median(np.abs(pitch), 5)
    tilted = spells_of(steep > _TILTED, steep < _TILTED / 2, 4 * HOUR, patience=6 * HOUR)

    def of_tilt(rows: Mask) -> str:
        return f"the mean wind is tilted by {median(np.abs(pitch[rows])):.0f} degrees from the sonic's U-V plane"

    for is_absurd in (True, False):
        spells = [spell for spell in tilted if (median(steep[spell.rows]) > _ABSURD) == is_absurd]
        advice = "check that the axes U, V and W are not swapped in `columns`, and that the sonic stands upright"
        for finding in vertical.findings("tilt", spells, of_tilt, advice, "all" if is_absurd else "nothing"):
            yield replace(finding, variables=WIND)

    is_above = ~(vertical.cell.height < vertical.timeline.canopy_height)
    correlation = running_median(np.where(is_windy & is_above & ~(steep > _ABSURD), momentum, np.nan), 5)
    upward = spells_of(correlation > _CLEAR_CORRELATION, correlation < 0, 4 * HOUR, patience=2 * HOUR)

    def of_momentum(rows: Mask) -> str:
        return f"momentum keeps flowing upward, with a correlation of {median(correlation[rows]):+.2f} between u and w"

    advice = "check that the axis W is not reversed (`scale: -1` turns it), and that the sonic is clear of the canopy"
    # Without a canopy's height, the sonic may stand in a trunk space, where this is real.
    is_known_above = np.isfinite(vertical.timeline.canopy_height).all() and vertical.cell.height > 0
    yield from vertical.findings("upward_momentum", upward, of_momentum, advice, "all" if is_known_above else "nothing")
