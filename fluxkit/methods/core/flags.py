"""Why values are missing or in doubt."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any


@dataclass(frozen=True)
class Flag:
    """Reasons for caution, or for NaN, each with where it holds. Becomes a CF bit mask; 0 means none."""

    reasons: Mapping[str, Any]

    @property
    def raised(self) -> Any:
        return sum(self.reasons.values()) > 0

    def also(self, **reasons: Any) -> "Flag":
        return Flag({**self.reasons, **reasons})
