"""Three schemes of quality classes go by the same column names. fluxkit works in the first.

All three grade the same two tests, of steady state and of developed turbulence (Foken and Wichura 1996), by how far
each deviates from its ideal. They are those of Mauder and Foken (2004), Göckede et al. (2006) and Foken (2003).
"""

import numpy as np
from numpy.typing import ArrayLike, NDArray

_DISCARD = 2
#: Mauder and Foken (2004): 0 if both tests deviate by up to 30 %, 1 if by up to 100 %, else 2.
_MAUDER_FOKEN = {0: 0, 1: 1, 2: 2}
#: Göckede et al. (2006): 1 is within 30 %, and 2 and 3 within 75 %. Class 4 reaches 250 %.
_GOECKEDE = {1: 0, 2: 1, 3: 1, 4: 2, 5: 2}
#: Foken (2003): 1 to 3 are fit for fundamental research, 4 to 6 for budgets.
_FOKEN = {1: 0, 2: 0, 3: 0, 4: 1, 5: 1, 6: 1, 7: 2, 8: 2, 9: 2}


def to_three_classes(classes: ArrayLike, units: str | None = None) -> tuple[NDArray[np.float64], str | None]:
    """Quality classes of any usual scheme as 0 (best), 1 (fit for budgets) and 2 (discard).

    The values decide which scheme they follow, so pass a whole series and not a part of it. Where they fit several,
    the harshest reading is taken. A value that does not fit the scheme becomes 2.

    Parameters
    ----------
    classes
        In the scheme 0-2 (Mauder and Foken 2004), 1-5 (Göckede et al. 2006) or 1-9 (Foken 2003); NaN for missing.
    units
        As the file gives them. "grade" is how Campbell's EasyFlux marks its 1-9, in which 0 stands for no flux.

    Returns
    -------
    The classes, in the same shape and with the same NaN; and a note for the user, worded to follow the name of the
    column, or None if they were plainly 0-2 already.

    Examples
    --------
    >>> to_three_classes([1, 3, 4, 6, 7, 9])[0]
    array([0., 0., 1., 1., 2., 2.])
    """
    given = np.asarray(classes, np.float64)
    if (units or "").casefold() == "grade":
        given, scheme, reading = np.where(given == 0, np.nan, given), _FOKEN, None
    else:
        scheme, reading = _scheme_of({number for number in range(10) if (given == number).any()})
    is_present = ~np.isnan(given)

    converted = np.where(is_present, float(_DISCARD), np.nan)
    for theirs, ours in scheme.items():
        converted[given == theirs] = ours

    notes = [reading] if reading else []
    strays = given[is_present & ~np.isin(given, list(scheme))]
    if strays.size:
        notes.append(
            f"has values outside the scheme {min(scheme)}-{max(scheme)}, such as {strays[0]:g}, which became class 2 "
            "(discard); check that it holds quality classes, all of one scheme"
        )
    return converted, ". It also ".join(notes) or None


def _scheme_of(seen: set[int]) -> tuple[dict[int, int], str | None]:
    """The harshest scheme that has these classes, and what to tell the user."""
    if not seen or 0 in seen:
        return _MAUDER_FOKEN, None
    if max(seen) <= 2:
        return _MAUDER_FOKEN, (
            "has no class but 1 or 2, so its scheme is ambiguous, and it was read in the harshest way, as 0-2 "
            "(1 is fit for budgets, 2 is discarded); if it follows 1-5 or 1-9, convert it to 0-2"
        )
    if max(seen) <= 5:
        return _GOECKEDE, (
            "has classes from 1 to at most 5, so its scheme is ambiguous, and it was read in the harsher way, as "
            "Göckede's 1-5 (1 became 0, 2-3 became 1, 4-5 became 2); if it follows 1-9, convert it to 0-2"
        )
    return _FOKEN, (
        "has classes above 5, so it was read as Foken's 1-9 (1-3 became 0, 4-6 became 1, 7-9 became 2); "
        "give `min_quality` as 0, 1 or 2"
    )
