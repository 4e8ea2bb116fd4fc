"""Finding the few wild periods that would move a least-squares fit, which then runs without them."""

import numpy as np
from numpy.typing import NDArray
from scipy.ndimage import median_filter

Values = NDArray[np.float64]

#: The share of the periods that must be sound. Their largest residual is the scale: the median residual would be
#: that of the quiet nights, and make every noon look wild.
_SOUND = 0.8
#: In those scales; 7 standard deviations of normal errors. Fluxes' errors have long tails, which belong in a fit.
_WILD = 5.5
#: Fewer periods than this for each coefficient cannot tell which of them is wrong.
_FEWEST_EACH = 4
_ROUNDS = 3
_NEIGHBOURS = 11


def find_wild(
    y: Values, *predictors: Values, least: float = 0.0, leeway: float = 0.0, through_origin: bool = False
) -> NDArray[np.bool_]:
    """Which periods lie far from the linear fit of `y` that the others agree on. One with a gap is not wild.

    No residual is wild that is under `least`, or under `leeway` times the fitted value, as where errors grow with
    the flux. The fit is by trimmed least squares (Rousseeuw and Van Driessen 2006).
    """
    design = np.column_stack([*predictors] if through_origin else [*predictors, np.ones_like(y)])
    present, wild = np.isfinite(y) & np.isfinite(design).all(axis=1), np.zeros(len(y), bool)
    y, design = y[present], design[present]
    if len(y) < _FEWEST_EACH * max(design.shape[1], 2):
        return wild

    def fitted(rows: NDArray[np.bool_]) -> Values:
        return design @ np.linalg.lstsq(design[rows], y[rows])[0]

    # A period with a wild predictor would pull a first fit through itself, so that fit takes only central values.
    rows = np.all([_smallest(np.abs(x - np.median(x))) for x in (y, *design.T)], axis=0)
    for _ in range(_ROUNDS):
        rows = _smallest(np.abs(y - fitted(rows)))
    # The trimmed fit hugs its own periods. Refitting to all that are near it lets the others back in.
    for _ in range(_ROUNDS):
        expected = fitted(rows)
        residuals = np.abs(y - expected)
        # The last term keeps rounding errors from looking wild beside an exact fit.
        limit = max(_WILD * _scale(residuals), least, 1e-6 * _scale(np.abs(y)))
        rows = residuals <= np.maximum(limit, leeway * np.abs(expected))
        if rows.all():
            break
    wild[present] = ~rows
    return wild


def find_wild_at_night(flux: Values, *drivers: Values) -> NDArray[np.bool_]:
    """Among night-time fluxes in order of time, without gaps. What lasts for hours, as after rain, is not wild."""
    usual = median_filter(flux, _NEIGHBOURS, mode="mirror")
    return find_wild(flux, usual, *drivers, leeway=1.0)


def _scale(sizes: Values) -> float:
    rank = int(np.ceil(_SOUND * len(sizes))) - 1
    return float(np.partition(sizes, rank)[rank])


def _smallest(sizes: Values) -> NDArray[np.bool_]:
    return sizes <= _scale(sizes)
