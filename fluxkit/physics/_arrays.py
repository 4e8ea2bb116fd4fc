"""What NumPy's ufuncs lack for formulas that must pass xarray through."""

from collections.abc import Callable
from functools import wraps
from typing import ParamSpec, TypeVar

import numpy as np
import xarray as xr

from fluxkit.physics.constants import Values

Arguments = ParamSpec("Arguments")
Result = TypeVar("Result")


def formula(function: Callable[Arguments, Result]) -> Callable[Arguments, Result]:
    """Keep an input's name and attributes off the result, which is another quantity in other units."""

    @wraps(function)
    def unlabelled(*args: Arguments.args, **kwargs: Arguments.kwargs) -> Result:
        return _without_labels(function(*args, **kwargs))

    return unlabelled


def _without_labels(result: Values) -> Values:
    if type(result) is tuple:
        return tuple(_without_labels(part) for part in result)
    if isinstance(result, xr.DataArray):
        # The result may be the caller's own array. `drop_attrs` would strip the coordinates too.
        result = result.copy(deep=False)
        result.name, result.attrs, result.encoding = None, {}, {}
    return result


def where(condition: Values, then: Values, otherwise: Values = np.nan) -> Values:
    # By default the coordinates take their attributes from `then` alone, and lose them if it is a float.
    chosen = xr.where(condition, then, otherwise, keep_attrs="drop_conflicts")
    return chosen[()] if isinstance(chosen, np.ndarray) else chosen
