"""Diagnostic columns. What counts as bad is always declared: real ones hold counters and harmless constants."""

from collections.abc import Iterator
from typing import Annotated, Any, Literal, Self

import numpy as np
from numpy.typing import NDArray
from pydantic import BeforeValidator, Field, StrictInt, model_validator

from fluxkit.model import variables
from fluxkit.model.equipment.instruments import ANALYSERS, SONICS, model_named
from fluxkit.model.schema import Model, listed

ColumnReference = Annotated[StrictInt, Field(ge=1)] | str
# Columns are read as float32, which holds 24 bits exactly.
Bits = Annotated[list[Annotated[int, Field(ge=0, le=23)]], BeforeValidator(listed, list[int] | int)]
Numbers = Annotated[list[float], BeforeValidator(listed, list[float] | float)]

_SONIC = ("U", "V", "W", "T_SONIC", "SOUND_SPEED")
_INFRARED = ("CO2", "H2O")

#: The rule, and the variables or gases that it speaks for.
PRESETS: dict[str, tuple[dict[str, list[int]], tuple[str, ...]]] = {
    "li7500": ({"good_bits": [5, 6, 7]}, _INFRARED),
    "li7200": ({"good_bits": [5, 6, 7, 8, 12]}, (*_INFRARED, "PA_CELL")),
    "li7700": ({"bad_bits": [5, 8, 9, 10, 11, 13, 14, 15]}, ("CH4",)),
    "ec150": ({"bad_bits": [0]}, _INFRARED),
    "csat3": ({"bad_bits": [12, 13, 14, 15]}, _SONIC),
    "csat3b": ({"good_values": [0, 32, 128, 32 + 128]}, _SONIC),
    "irgason": ({"good_values": [0]}, _SONIC),
    "windmaster": ({"good_values": [0, 10, 11]}, _SONIC),
    "r3": ({"bad_values": [0]}, _SONIC),
    "young81000": ({"good_values": [0]}, _SONIC),
}
PresetName = Literal[
    "li7500", "li7200", "li7700", "ec150", "csat3", "csat3b", "irgason", "windmaster", "r3", "young81000"
]
#: Bits that ask for a visit to the instrument, but spoil no sample.
_HOUSEKEEPING = {
    "csat3b": {5: "the CSAT3B's supply is under 9 V", 7: "the CSAT3B is humid inside and needs new desiccant"},
    "li7700": {4: "the LI-7700's mirror motor has failed", 12: "the LI-7700's thermocouple is bad"},
}
#: The CSAT3's whole word holds a counter that runs through this many values.
_CSAT3_COUNTS = 64


def _preset_of_model(spelling: Any) -> Any:
    """Let a model stand for its preset, as HS-50 does for windmaster."""
    for models in (SONICS, ANALYSERS):
        if isinstance(spelling, str) and (name := model_named(models, spelling)):
            return models[name].diagnostic or spelling
    return spelling


class Diagnostic(Model):
    """A column that tells when other columns are bad. A record is dropped if any of the rules says so."""

    column: ColumnReference
    """The column that holds the diagnostic reading. Give its name, or its number from 1."""
    preset: Annotated[PresetName, BeforeValidator(_preset_of_model)] | None = None
    """A ready-made rule for the diagnostic word of an instrument. You may also give the instrument's model, such as
    HS-50."""
    bad_bits: Bits = Field(default_factory=list)
    """A record is bad if any of these bits of the reading is set. Bits count from 0, the lowest."""
    good_bits: Bits = Field(default_factory=list)
    """A record is bad unless all of these bits of the reading are set. Bits count from 0, the lowest."""
    bad_values: Numbers = Field(default_factory=list)
    """A record is bad if the reading is one of these values."""
    good_values: Numbers = Field(default_factory=list)
    """A record is bad unless the reading is one of these values."""
    min: float | None = None
    """A record is bad if the reading is below this, in the column's own unit. This suits a signal strength."""
    max: float | None = None
    """A record is bad if the reading is above this, in the column's own unit."""
    variables: Annotated[list[str], BeforeValidator(listed, list[str] | str)] = Field(default_factory=list)
    """The variables or gases to drop from a bad record. By default they are those of the preset, or all of the sensor's
    if there is no preset."""

    @model_validator(mode="after")
    def _has_a_rule(self) -> Self:
        if not self.model_dump(exclude_defaults=True, exclude={"column", "variables"}):
            raise ValueError("say what counts as bad: give a preset, bits, values, min or max")
        return self

    def speaks_for(self, name: str) -> bool:
        subjects = self.variables or (PRESETS[self.preset][1] if self.preset else (name,))
        return name in subjects or (variables.gas_measure(name) or (None,))[0] in subjects

    def bad(self, readings: NDArray[Any]) -> NDArray[np.bool_]:
        """A missing reading condemns nothing."""
        rules = self.model_copy(update=PRESETS[self.preset][0]) if self.preset else self
        bad = np.zeros(len(readings), bool)
        bad_mask, good_mask = (sum(1 << bit for bit in {*getattr(rules, k), *getattr(self, k)}) for k in _BIT_RULES)
        if bad_mask or good_mask:
            with np.errstate(invalid="ignore"):
                word = readings.astype(np.int32)
            bad |= word & (bad_mask | good_mask) != good_mask
        if rules.good_values:
            bad |= ~np.isin(readings, np.array(rules.good_values + self.good_values, readings.dtype))
        if rules.bad_values:
            bad |= np.isin(readings, np.array(rules.bad_values + self.bad_values, readings.dtype))
        if self.min is not None:
            bad |= readings < self.min
        if self.max is not None:
            bad |= readings > self.max
        return bad & ~np.isnan(readings)

    def notes(self, readings: NDArray[Any]) -> Iterator[str]:
        """What the records that are kept still tell of the instrument, each to follow the column's name."""
        if self.preset != "csat3" and self.preset not in _HOUSEKEEPING:
            return
        # Nearly always there is nothing to tell, which shows without the work of `bad`.
        highest = np.fmax.reduce(readings, initial=0)
        if self.preset == "csat3":
            if 0 < highest < 16 and len(readings) >= _CSAT3_COUNTS and not self.bad(readings)[readings > 0].all():
                yield (
                    "stays under 16, so it seems to hold only the CSAT3's four flags, which the preset does not "
                    "look at; if so, add `good_values: 0` beside the preset"
                )
        elif highest >= 1 << min(_HOUSEKEEPING[self.preset]):
            kept = readings[~self.bad(readings) & np.isfinite(readings)]
            seen = int(np.bitwise_or.reduce(kept.astype(np.int64)))
            for bit, meaning in _HOUSEKEEPING[self.preset].items():
                if seen >> bit & 1:
                    yield (
                        f"says that {meaning}; those samples were kept, so service the instrument, and add "
                        f"`bad_bits: {bit}` beside the preset if they should go"
                    )


_BIT_RULES = ("bad_bits", "good_bits")
