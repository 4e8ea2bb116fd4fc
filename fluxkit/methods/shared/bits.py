"""The order of the reasons in a published flag."""

from collections.abc import Collection

import xarray as xr

from fluxkit.model.flags import is_flag


def with_reasons_last(result: xr.Dataset, late: Collection[str]) -> xr.Dataset:
    """With these reasons after the bits that `labelled` appends, so that files of earlier releases decode alike."""
    moved = {}
    for name, flag in result.data_vars.items():
        if is_flag(flag) and set(late) & set(reasons := flag.attrs["flag_meanings"].split()):
            order = sorted(range(len(reasons)), key=lambda bit: reasons[bit] in late)
            bits = sum((flag.values >> old & 1) << new for new, old in enumerate(order))
            words = {key: flag.attrs[key].split() for key in ("flag_meanings", "flag_kinds")}
            attrs = {key: " ".join(listed[old] for old in order) for key, listed in words.items()}
            moved[name] = flag.copy(data=bits).assign_attrs(attrs)
    return result.assign(moved)
