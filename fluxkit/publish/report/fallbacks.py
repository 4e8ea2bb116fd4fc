"""The notes and doubts that a step's values carry: what was done otherwise than planned, how often and where."""

from collections import defaultdict
from dataclasses import dataclass, field

import xarray as xr

from fluxkit.engine.outputs import INPUT_FLAG
from fluxkit.model.flags import REASONS, is_flag, kinds_in
from fluxkit.plot.places import places
from fluxkit.publish.report.counting import by_period_bits, reason_counts
from fluxkit.publish.report.step import ReportedStep

#: What followed, where the reason's meaning does not say.
_OUTCOMES = {
    "lag_peak_at_window_edge": "so the nominal lag was used, or without one the window's edge",
    "not_spectrally_corrected": "so none was made",
    "taken_as_neutral": "so the air was taken as neutral",
}


@dataclass
class Fallback:
    reason: str
    is_doubt: bool
    counts: dict[str, dict[str, tuple[int, int]]] = field(default_factory=lambda: defaultdict(dict))
    """By variable and place: how many values have the reason, and how many values there are."""

    @property
    def meaning(self) -> str:
        words = REASONS[self.reason].meaning if self.reason in REASONS else self.reason.replace("_", " ")
        if self.reason in _OUTCOMES:
            words += f", {_OUTCOMES[self.reason]}"
        # Not z/L, whose case matters.
        return (words[0].upper() + words[1:] if words.split()[0].isalpha() else words).replace("`", "")

    @property
    def extent(self) -> str:
        """As in: H and LE, in all 48 values at 8 m and 3 m; FC, in 2 of 48 values at 3 m."""
        names_by_words = defaultdict(list)
        for name, counts in self.counts.items():
            places_by_count = defaultdict(list)
            for place, count in counts.items():
                places_by_count[count].append(place)
            words = ", ".join(_how_often(*count, where) for count, where in places_by_count.items())
            names_by_words[words].append(name)
        return "; ".join(f"{_listed(names)}, {words}" for words, names in names_by_words.items())


def fallbacks(step: ReportedStep) -> dict[str, Fallback]:
    """By reason. One counts only beside a value; where there is none, nothing was done."""
    result, found = step.result, dict[str, Fallback]()
    for key in [str(key) for key in result if is_flag(result.variables[key])]:
        # The raw tests change nothing, and the inputs' doubts are told where they arose.
        if key.endswith("_RAW_FLAG") or key == INPUT_FLAG or not (flag := result[key].compute()).any():
            continue
        name, kinds = key.removesuffix("_FLAG"), kinds_in(flag.attrs)
        flag = by_period_bits(flag) if "time" in flag.dims else flag
        has_value = _has_value(step, name, flag)
        for place, where in places(flag):
            held = has_value.sel(where).values
            for reason, count in reason_counts(flag.sel(where), held).items():
                if kinds[reason] != "veto":
                    fallback = found.setdefault(reason, Fallback(reason, kinds[reason] == "doubt"))
                    fallback.counts[name][place] = count, int(held.sum())
    return found


def _has_value(step: ReportedStep, name: str, flag: xr.DataArray) -> xr.DataArray:
    """A flag without a variable, such as that of a pressure that only went in, speaks for the step's main ones."""
    if name not in step.result and "time" not in flag.dims:
        return xr.ones_like(flag, bool)
    has_value = xr.zeros_like(flag, bool)
    for subject in [name] if name in step.result else step.variables:
        held = step.result[subject].compute().notnull()
        has_value = has_value | held.any([dim for dim in held.dims if dim not in flag.dims])
    return has_value


def _how_often(count: int, total: int, where: list[str]) -> str:
    if total == 1:
        words = "in the only value"
    else:
        words = f"in all {total:,} values" if count == total else f"in {count:,} of {total:,} values"
    return f"{words} at {'each of ' if len(where) > 1 else ''}{_listed(where)}" if any(where) else words


def _listed(words: list[str]) -> str:
    return f"{', '.join(words[:-1])} and {words[-1]}" if len(words) > 1 else words[0]
