"""The options of `intercalibration`."""

import datetime as dt
from itertools import pairwise
from typing import Annotated, Any

from pydantic import AfterValidator, BeforeValidator, Field

from fluxkit.engine.declaring import Options
from fluxkit.model.equipment.sensors import Height, VariableName
from fluxkit.model.schema import Moment, Until, listed, rising

Comparison = tuple[dt.datetime, dt.datetime]

_Names = Annotated[list[VariableName], BeforeValidator(listed, list[VariableName] | VariableName)]
_Dates = Annotated[tuple[Moment, Until], AfterValidator(rising)]


def _as_list(dates: Any) -> Any:
    """Let one `[from, until]` stand for a list of one."""
    is_one_pair = isinstance(dates, list | tuple) and len(dates) == 2 and not isinstance(dates[0], list | tuple)
    return [dates] if is_one_pair else dates


def _apart(comparisons: list[Comparison]) -> list[Comparison]:
    if any(later[0] < earlier[1] for earlier, later in pairwise(sorted(comparisons))):
        raise ValueError("two comparisons overlap; join them, or correct their dates")
    return sorted(comparisons)


def in_words(comparison: Comparison) -> str:
    return f"{comparison[0]:%Y-%m-%d %H:%M} to {comparison[1]:%Y-%m-%d %H:%M}"


class IntercalibrationOptions(Options):
    variables: Annotated[_Names, Field(min_length=1)]
    """The variables whose sensors were compared, such as ``[TA, RH]``. Wind direction cannot be matched."""
    side_by_side: Annotated[
        list[_Dates],
        BeforeValidator(_as_list, list[_Dates] | _Dates),
        Field(min_length=1, max_length=1000),
        AfterValidator(_apart),
    ]
    """When the sensors stood together, as one or more pairs ``[from, until]`` in local standard time. A date without a
    time includes the whole of that day. Each comparison needs 8 periods that the sensors share."""
    heights: list[Height] = Field(default_factory=list)
    """Which sensors took part, by the heights [m] that the campaign gives them. By default all took part."""
    fit_gain: _Names | None = None
    """The variables whose sensors get a gain as well as an offset. By default only WS does."""

    def has_gain(self, name: str) -> bool:
        return name == "WS" if self.fit_gain is None else name in self.fit_gain

    def account(self) -> str:
        gains = [name for name in self.variables if self.has_gain(name)]
        fitted = f"an offset, and for {' and '.join(gains)} also a gain," if gains else "an offset"
        sentences = [
            f"The sensors of {', '.join(self.variables)} were compared side by side "
            f"({'; '.join(map(in_words, self.side_by_side))}).",
            f"Each was given {fitted} that matched it to the mean of them all, by least squares.",
        ]
        if len(self.side_by_side) > 1:
            sentences.append("Between comparisons, the corrections were interpolated linearly in time.")
        return " ".join(sentences)
