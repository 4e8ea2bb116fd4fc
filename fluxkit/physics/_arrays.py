"""What the formulas share: passing xarray through, and looking up a user's choice."""

from collections.abc import Callable, Mapping
from functools import wraps
from typing import ParamSpec, TypeVar

import numpy as np
import pandas as pd
import xarray as xr

from fluxkit.errors import FluxkitError, suggestion
from fluxkit.physics.constants import Values

Arguments = ParamSpec("Arguments")
Result = TypeVar("Result")


def formula(function: Callable[Arguments, Result]) -> Callable[Arguments, Result]:
    """Keep an input's name and attributes off the result, which is another quantity in other units."""

    @wraps(function)
    def unlabelled(*args: Arguments.args, **kwargs: Arguments.kwargs) -> Result:
        plain, named = map(_with_nan, args), {key: _with_nan(value) for key, value in kwargs.items()}
        return _without_labels(function(*plain, **named))

    return unlabelled


def _with_nan(values: Values) -> Values:
    """The nullable types of pandas mark a gap with NA, which is neither true nor false."""
    is_nullable = isinstance(values, pd.Series) and not isinstance(values.dtype, np.dtype)
    return values.astype(float) if is_nullable else values


def _without_labels(result: Values) -> Values:
    if type(result) is tuple:
        return tuple(_without_labels(part) for part in result)
    if isinstance(result, xr.DataArray):
        # The result may be the caller's own array. `drop_attrs` would strip the coordinates too.
        result = result.copy(deep=False)
        result.name, result.attrs, result.encoding = None, {}, {}
    elif isinstance(result, pd.Series):
        result = result.rename(None)
    return result


def where(condition: Values, then: Values, otherwise: Values = np.nan) -> Values:
    # xarray would take a Series for a mapping of variables.
    if any(isinstance(one, pd.Series) for one in (condition, then, otherwise)):
        rows = pd.DataFrame({"condition": condition, "then": then, "otherwise": otherwise})
        return rows["then"].where(rows["condition"].astype(bool), rows["otherwise"]).where(rows["condition"].notna())
    # By default the coordinates take their attributes from `then` alone, and lose them if it is a float.
    picked = xr.where(condition, then, otherwise, keep_attrs="drop_conflicts")
    return picked[()] if isinstance(picked, np.ndarray) else picked


def looked_up(table: Mapping[str, Result], key: str, what: str) -> Result:
    """A table's entry, or an error that suggests the right spelling."""
    if key not in table:
        raise FluxkitError(f'"{key}" is not {what}; {suggestion(key, table)}')
    return table[key]
