"""What a user may say of an analyser's clock."""

from typing import Self

from pydantic import model_validator

from fluxkit.model.schema import Model, SignedDuration

#: All in s.
_WIDEST, _FARTHEST = 2 * 3600.0, 15 * 3600.0
#: For a gas's lag, which the offset is found together with, and for drift.
_MARGIN = 600.0


class ClockWindow(Model):
    """Where to look for an analyser's offset, which is positive when its clock is ahead. Equal ends fix it."""

    min: SignedDuration
    """The smallest offset to try, as a duration such as `-10min`. It is negative for a clock that is behind."""
    max: SignedDuration
    """The largest offset to try, at most 2 h above `min`."""

    @model_validator(mode="after")
    def _searchable(self) -> Self:
        if self.min > self.max:
            raise ValueError("min is later than max; swap them")
        if self.max - self.min > _WIDEST:
            raise ValueError("the search covers at most 2h; narrow the window")
        if max(-self.min, self.max) > _FARTHEST:
            raise ValueError("an offset is at most 15h; correct the stream's `time` instead")
        return self

    @classmethod
    def usual(cls) -> "ClockWindow":
        return cls.model_validate({"min": "-10min", "max": "10min"})

    @property
    def reach(self) -> float:
        """The largest offset that may be found, either way."""
        return max(-self.min, self.max) + _MARGIN
