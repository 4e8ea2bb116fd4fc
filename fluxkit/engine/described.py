"""Using what the attributes of a user's Dataset say, or warning that it was not used.

Attributes outlive arithmetic, so they may describe the values as they were before the user corrected them.
"""

import numpy as np
import xarray as xr

from fluxkit.engine.source import MISSING_CODES
from fluxkit.errors import warn
from fluxkit.model import cf_attributes, variables
from fluxkit.model.flags import is_flag

_PACKING = ("scale_factor", "add_offset", "missing_value", "_FillValue", "_Unsigned")
#: In fluxkit's convention these rise with the sun.
_SUNLIT = ("SW_IN", "PPFD_IN", "NETRAD", "G", "H", "LE", "ET", "FH2O")
_CLEAR_CORRELATION = 0.6
_FEWEST_PAIRS = 12


def as_described(data: xr.Dataset, label: str) -> xr.Dataset:
    """Unpacked, with fluxkit's signs, and with times that mark starts."""
    data = _at_starts(data).copy()
    names = [str(name) for name, values in data.data_vars.items() if values.dtype.kind in "fiu"]
    names = [name for name in names if variables.find(name) and not is_flag(data.variables[name])]
    for name in names:
        _warn_of_range(name, data.variables[name], label)
        if data.variables[name].attrs.keys() & set(_PACKING):
            packed = xr.Dataset({name: data.variables[name]})
            data[name] = xr.decode_cf(packed, decode_times=False, decode_timedelta=False).variables[name]
    for name in names:
        attrs = data.variables[name].attrs
        for misfit in cf_attributes.misfits(name, attrs):
            warn(f"{name} in {label} {misfit}; check that it is the right variable, and correct its attrs")
        _warn_of_flags(name, data, label)
        if (unit := attrs.get("units")) and (meant := cf_attributes.unit_meant(name, str(unit), attrs)) != str(unit):
            warn(f"{name} in {label} is taken to be in {meant}, by its standard_name; if it is not, delete that")
            attrs["units"] = meant
        if len(cf_attributes.stated_directions(name, attrs)) > 1:
            warn(f"{name} in {label} is said to be positive both up and down, so its sign is kept; correct its attrs")
        elif cf_attributes.is_opposite(name, attrs):
            data[name] = _with_own_sign(name, data, label)
        elif cf_attributes.has_range_of_other_sign(name, attrs) and not (_sunlit_correlation(name, data) > 0):
            warn(f"the valid range of {name} in {label} suggests the opposite sign; if it is negative by day, turn it")
    return data


def _with_own_sign(name: str, data: xr.Dataset, label: str) -> xr.Variable:
    given, correlation = data.variables[name], _sunlit_correlation(name, data)
    attrs = {key: value for key, value in given.attrs.items() if key not in ("standard_name", "positive", "long_name")}
    said = f"{name} in {label} has the opposite sign to fluxkit's by its standard_name, positive or long_name"
    if correlation > _CLEAR_CORRELATION:
        warn(f"{said}, but rises with the radiation, so it is taken to be turned already; delete those attributes")
        return xr.Variable(given.dims, given.data, attrs)
    if not correlation < -_CLEAR_CORRELATION:
        warn(f"{said}, so it is turned; if you have done that already, delete those attributes")
    # Once turned, a code for a missing value would pass for a measurement.
    return xr.Variable(given.dims, cf_attributes.turned(name, given.where(abs(given) < 6999)).data, attrs)


def _sunlit_correlation(name: str, data: xr.Dataset) -> float:
    """With the radiation beside it. NaN where that cannot tell the sign, or would have to be computed."""
    for sun in _SUNLIT[:3] if name in _SUNLIT else ():
        if sun == name or sun not in data or cf_attributes.is_opposite(sun, data[sun].attrs):
            continue
        if data[name].chunks is None and data[sun].chunks is None:
            pairs = np.array([one.values.ravel() for one in xr.broadcast(data[name], data[sun])], float)
            pairs = pairs[:, (abs(pairs) < 6999).all(axis=0)]
            if pairs.shape[1] >= _FEWEST_PAIRS and np.ptp(pairs[0]) > 0 and np.ptp(pairs[1]) > 100:
                return float(np.corrcoef(pairs)[0, 1])
    return np.nan


def _warn_of_range(name: str, given: xr.Variable, label: str) -> None:
    low, high = cf_attributes.valid_range(given.attrs)
    is_unpacked = given.encoding.keys() & {"scale_factor", "add_offset"}  # Its range is that of the packed numbers.
    if np.isinf([low, high]).all() or is_unpacked or given.chunks is not None:
        return
    codes = [*MISSING_CODES, *(code for key in _PACKING[2:4] for code in np.atleast_1d(given.attrs.get(key, [])))]
    if (((given.values < low) | (given.values > high)) & ~np.isin(given.values, codes)).any():
        warn(f"{name} in {label} has values outside its valid range, {low:g} to {high:g}, which are kept; mask them")


def _warn_of_flags(name: str, data: xr.Dataset, label: str) -> None:
    """A CF bit mask passes into the result as doubts. Other kinds of flag do not."""
    given = data.variables[name]
    for other in str(given.attrs.get("ancillary_variables", "")).split() if "origin" not in given.attrs else ():
        flag = data.variables.get(other)
        if flag is None or is_flag(flag) or variables.find(other):
            continue
        if not (good := cf_attributes.good_flag_values(flag.attrs)):
            continue
        is_lazy = given.chunks is not None or flag.chunks is not None
        if is_lazy or (given.notnull() & flag.notnull() & ~data[other].isin(good).variable).any():
            warn(f"the flag {other} in {label} is not applied to {name}; to drop what it marks, use `where`")


def _at_starts(data: xr.Dataset) -> xr.Dataset:
    """Where the bounds of `time` show that it marks the middle or the end."""
    time = data.variables.get("time")
    if time is None or time.ndim != 1 or time.dtype.kind != "M" or not time.size:
        return data
    bounds = data.variables.get(time.attrs.get("bounds") or time.encoding.get("bounds", ""))
    if bounds is None or bounds.dtype.kind != "M" or bounds.shape != (time.size, 2) or "method" in data.attrs:
        return data
    starts, ends = bounds.values.T
    if (time.values == ends).all() or (time.values == starts + (ends - starts) / 2).all():
        return data.assign_coords(time=("time", starts, time.attrs))
    return data
