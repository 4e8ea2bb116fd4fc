"""Sonics, gas analysers and leaf replicas: how they are mounted, and the geometry of common models."""

import math
import re
from collections.abc import Mapping
from dataclasses import dataclass
from functools import partial
from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, BeforeValidator, Field, PlainSerializer, WithJsonSchema, model_validator

from fluxkit.errors import suggestion
from fluxkit.model import units
from fluxkit.model.schema import Duration, Fraction, Model, NonNegative, Positive, SignedDuration


@dataclass(frozen=True)
class SonicModel:
    #: A pattern for its names, in small letters and digits only.
    spellings: str
    path_length: float
    response_time: float
    #: The direction that wind along +U comes from, before the north offset.
    bearing: float
    #: The preset for its diagnostic word.
    diagnostic: str | None = None
    #: Whether it can be set to put U along a transducer pair instead of its north spar.
    has_alignment: bool = False
    is_left_handed: bool = False
    #: The shares of u² and v² that cross its paths (Liu et al. 2001); None if its firmware allows for them, or unknown.
    crosswind: tuple[float, float] | None = None


@dataclass(frozen=True)
class AnalyserModel:
    spellings: str
    path_length: float
    response_time: float
    path: Literal["open", "closed"]
    diagnostic: str | None = None


#: Three paths that rise at 45 or 48.75 degrees have 1 - cos² / 2 of the squared wind across them, on average.
_AT_45, _AT_49 = (0.75, 0.75), (0.783, 0.783)
# docs/instruments.md gives the sources, and marks what is unverified.
SONICS = {
    "csat3": SonicModel("csat3", 0.115, 1 / 60, 0, "csat3"),
    "csat3a": SonicModel("csat3a", 0.115, 1 / 60, 0, "irgason"),
    "csat3b": SonicModel("csat3b", 0.115, 1 / 60, 0, "csat3b"),
    "irgason": SonicModel("irgason", 0.115, 1 / 60, 0, "irgason"),
    "windmaster": SonicModel("windmaster|wm", 0.125, 1 / 32, 180, "windmaster", has_alignment=True, crosswind=_AT_45),
    "windmaster_pro": SonicModel(
        "(windmaster|wm)pro", 0.125, 1 / 40, 180, "windmaster", has_alignment=True, crosswind=_AT_45
    ),
    "hs50": SonicModel("hs50", 0.125, 1 / 50, 180, "windmaster", has_alignment=True, crosswind=_AT_49),
    "hs100": SonicModel("hs100", 0.125, 1 / 100, 180, "windmaster", has_alignment=True, crosswind=_AT_49),
    "r2": SonicModel("r2", 0.125, 1 / 50, 330, is_left_handed=True, crosswind=(0.5, 1.0)),
    "r3": SonicModel("r3(50)?", 0.125, 1 / 50, 180, "r3", has_alignment=True, crosswind=_AT_45),
    "r3_100": SonicModel("r3100|r3a(100)?", 0.125, 1 / 100, 180, "r3", has_alignment=True, crosswind=_AT_45),
    "usa1": SonicModel("usa1(standard)?", 0.175, 1 / 25, 180, is_left_handed=True, crosswind=_AT_45),
    "usa1_fast": SonicModel("usa1fast", 0.175, 1 / 50, 180, is_left_handed=True, crosswind=_AT_45),
    "usonic3": SonicModel("usonic3[a-z]*", 0.138, 1 / 50, math.nan),
    "young81000": SonicModel("81000v?(re)?", 0.15, 1 / 40, 90, "young81000"),
}
ANALYSERS = {
    "li7500": AnalyserModel("li7500", 0.127, 0.1, "open", "li7500"),
    "li7200": AnalyserModel("li7200", 0.127, 0.1, "closed", "li7200"),
    "li7700": AnalyserModel("li7700", 0.5, 0.1, "open", "li7700"),
    "li7000": AnalyserModel("li7000", 0.152, 0.1, "closed"),
    "li6262": AnalyserModel("li6262", 0.152, 0.1, "closed"),
    "ec150": AnalyserModel("ec150", 0.154, 0.1, "open", "ec150"),
    "irgason": AnalyserModel("irgason", 0.154, 0.1, "open", "ec150"),
    "ec155": AnalyserModel("ec155", 0.12, 0.1, "closed", "ec150"),
    "kh20": AnalyserModel("kh20", 0.013, 0.01, "open"),
}
#: Its user maps right-handed axes, and gives the bearing of +U as the north offset.
_OTHER_SONIC = SonicModel("", 0, 0, 0, has_alignment=True)
_OTHER_ANALYSER = AnalyserModel("", 0, 0, "open")
#: In m3 g-1 cm-1: a typical calibration, and the value of Tanner et al. (1993).
_KRYPTON_WATER, _KRYPTON_OXYGEN = 0.145, 0.0045
_MAKER = re.compile(r"^(gill|metek|(rm)?young|campbell(scientific)?|csi|licor)")
_EDITION = re.compile(r"(?<=\d)(a|rs|ds)$")


def model_named(models: Mapping[str, SonicModel | AnalyserModel], spelling: str) -> str | None:
    """Our name for a model as its maker spells it, such as "Gill R3-50" or "LI-7500DS"."""
    letters = _MAKER.sub("", re.sub(r"[\W_]", "", spelling.lower()))
    # An edition that is not listed keeps the geometry of its model.
    for candidate in (letters, _EDITION.sub("", letters)):
        for name, model in models.items():
            if re.fullmatch(model.spellings, candidate):
                return name
    return None


def _known_model(models: Mapping[str, SonicModel | AnalyserModel], spelling: str) -> str:
    if name := model_named(models, spelling):
        return name
    raise ValueError(
        f'"{spelling}" is not a model that fluxkit knows; {suggestion(spelling, models)} '
        "(for another model, leave `model` out and give its geometry)"
    )


def _litres_per_minute(flow: Any) -> float:
    match = re.fullmatch(r"\s*(\d+\.?\d*(?:e[+-]?\d+)?)\s*([a-zA-Z].*)", flow) if isinstance(flow, str) else None
    if not match:
        raise ValueError(f'{flow!r} is not a flow; give a number with its unit, as in "15 L/min"')
    return units.conversion(match[2], "L min-1")(float(match[1]))


Flow = Annotated[
    Positive,
    BeforeValidator(_litres_per_minute),
    PlainSerializer(lambda flow: f"{flow} L/min"),
    WithJsonSchema({"type": "string", "format": "flow with a unit", "examples": ["15 L/min"]}),
]


class LagWindow(Model):
    """The range in which to search for a time lag. A lag is positive when the signal comes later than the wind."""

    min: SignedDuration
    """The earliest lag to try, such as `0s`. If it equals `max`, the lag is fixed at that value."""
    max: SignedDuration
    """The latest lag to try, such as `0.5s`."""
    default: SignedDuration | None = None
    """The lag to take when the peak of the covariance is not significant or lies on the edge of the range, such as
    `0.2s`. Without it, the best lag found is kept and put in doubt."""

    @model_validator(mode="after")
    def _ordered(self) -> Self:
        if self.min > self.max:
            raise ValueError("min is later than max; swap them")
        if self.default is not None and not self.min <= self.default <= self.max:
            raise ValueError("default lies outside min to max; widen the window")
        return self


class Sonic(Model):
    """A sonic anemometer."""

    model: Annotated[str, AfterValidator(partial(_known_model, SONICS))] | None = None
    """The sonic's model, which gives its axes, path length and response time: csat3, csat3a, csat3b, irgason,
    windmaster, windmaster_pro, hs50, hs100, r2, r3, r3_100, usa1, usa1_fast, usonic3 or young81000. You may also spell
    it as the maker does, such as R3-50."""
    north_offset: Annotated[float, Field(ge=-360, le=360)] | None = None
    """The direction of the sonic's north mark, clockwise from true north [degree]. For a Campbell sonic, or without a
    `model`, give the direction that a wind along +U comes from. Without it the wind direction is flagged."""
    alignment: Literal["spar", "axis"] = "spar"
    """Whether a Gill's U axis follows its north spar (`spar`) or its first pair of transducers (`axis`), which takes 30
    degrees off the wind direction. The R2 has no such choice."""
    firmware: str | None = None
    """The version of the firmware as the sonic reports it, such as 2329-116-01. It tells whether a WindMaster reads too
    small a vertical wind."""
    path_length: Annotated[Positive, Field(le=1)] | None = None
    """The length of the sonic's path [m], for the spectral correction. By default it is that of the model."""
    response_time: Duration | None = None
    """The sonic's response time, such as `0.02s`, for the spectral correction. By default it is that of the model."""

    @property
    def design(self) -> SonicModel:
        return SONICS[self.model] if self.model else _OTHER_SONIC

    @property
    def bearing(self) -> float:
        """The direction that wind along +U comes from; NaN for a model whose axes fluxkit does not know."""
        return self.design.bearing - self.turn_from_spar + (self.north_offset or 0)

    @property
    def turn_from_spar(self) -> float:
        """Degrees anticlockwise from a Gill's north spar to its U axis."""
        return 30.0 if self.alignment == "axis" and self.design.has_alignment else 0.0

    @property
    def is_oriented(self) -> bool:
        return self.north_offset is not None and math.isfinite(self.bearing)

    @property
    def geometry(self) -> tuple[float, float]:
        """Path length and response time; zero where unknown."""
        return self.path_length or self.design.path_length, self.response_time or self.design.response_time

    @property
    def lacks_crosswind_correction(self) -> bool:
        """Whether its temperature is known to come without it."""
        return self.model == "r2"

    @property
    def is_windmaster(self) -> bool:
        return self.model in ("windmaster", "windmaster_pro")

    @property
    def under_reads_w(self) -> bool | None:
        """WindMasters with firmware 2329 below 700 do. None for one whose firmware is not given."""
        if not self.is_windmaster:
            return False
        match = re.search(r"(?<!\d)2329\D+(\d+)", self.firmware or "")
        return int(match[1]) < 700 if match else None


class Tube(Model):
    """The intake tube of a closed-path analyser."""

    length: Annotated[Positive, Field(le=500)]
    """The length of the tube [m]."""
    diameter: Annotated[Positive, Field(le=0.1)]
    """The inner diameter of the tube [m]."""
    flow: Flow
    """The flow of air through the tube, with its unit, such as `15 L/min`."""

    @property
    def speed(self) -> float:
        """Of the air in the tube, m s-1."""
        return self.flow / 60_000 / (math.pi * self.diameter**2 / 4)


class Analyser(Model):
    """A gas analyser beside a sonic."""

    model: Annotated[str, AfterValidator(partial(_known_model, ANALYSERS))] | None = None
    """The analyser's model, which gives its kind of path, path length and response time: li7500, li7200, li7700,
    li7000, li6262, ec150, ec155, irgason or kh20. You may also spell it as the maker does, such as LI-7500DS."""
    path: Literal["open", "closed"] | None = None
    """Whether the analyser has an open or a closed path, which decides the density (WPL) terms. By default it is that
    of the model. Without a model, an analyser with a `tube` is closed."""
    gases: list[str] | None = None
    """The gases that this analyser measures, such as CO2 and H2O. It is needed where a sensor has several analysers."""
    separation: Annotated[NonNegative, Field(le=5)] | None = None
    """The horizontal distance from the sonic's path to the analyser's path or inlet [m]."""
    separation_direction: Annotated[float, Field(ge=0, le=360)] | None = None
    """The direction from the sonic to the analyser, clockwise from north [degree]."""
    vertical_separation: Annotated[float, Field(ge=-5, le=5)] = 0.0
    """The height of the analyser's path or inlet above the sonic's path [m]. It is negative below it."""
    tube: Tube | None = None
    """The intake tube, for a closed-path analyser."""
    lag: dict[str, LagWindow] = Field(default_factory=dict)
    """For each gas, such as CO2, the range in which to search for its time lag. A step's own `lag` overrides it."""
    path_length: Annotated[Positive, Field(le=2)] | None = None
    """The length of the analyser's optical path [m], for the spectral correction. By default it is that of the
    model."""
    response_time: Duration | None = None
    """The analyser's response time, such as `0.1s`, for the spectral correction. By default it is that of the model."""
    averaging_time: Annotated[SignedDuration, Field(ge=0, le=10)] | None = None
    """The time over which the analyser averages each record, such as `1s`, for the spectral correction. Give `0s` if
    each record is the reading of an instant."""
    water_absorption: Annotated[float, Field(ge=0.01, le=1)] | None = None
    """A krypton hygrometer's absorption coefficient for water vapour, kw, from its calibration and without its sign
    [m3 g-1 cm-1]. By default it is 0.145."""
    oxygen_absorption: Annotated[float, Field(ge=0, le=0.05)] | None = None
    """A krypton hygrometer's absorption coefficient for oxygen, ko [m3 g-1 cm-1]. By default it is 0.0045. Give 0 if
    the signal is already corrected for oxygen."""

    @property
    def oxygen_sensitivity(self) -> float:
        """ko / kw: the mass of vapour that it reads for each mass of oxygen; 0 unless it is a krypton hygrometer."""
        usual_oxygen = _KRYPTON_OXYGEN if self.is_krypton else 0.0
        oxygen = usual_oxygen if self.oxygen_absorption is None else self.oxygen_absorption
        return oxygen / (self.water_absorption or _KRYPTON_WATER)

    @property
    def is_krypton(self) -> bool:
        return self.model == "kh20" or self.water_absorption is not None

    @property
    def assumes_absorption(self) -> bool:
        """Whether its correction for oxygen rests on a typical coefficient."""
        return self.oxygen_sensitivity > 0 and None in (self.water_absorption, self.oxygen_absorption)

    @property
    def geometry(self) -> tuple[float, float]:
        """Path length and response time; zero where unknown."""
        usual = ANALYSERS[self.model] if self.model else _OTHER_ANALYSER
        return self.path_length or usual.path_length, self.response_time or usual.response_time

    @property
    def known_path(self) -> Literal["open", "closed"] | None:
        return self.path or (ANALYSERS[self.model].path if self.model else "closed" if self.tube else None)


class Replica(Model):
    """A pair of heated leaf replicas, A and B."""

    dimension: Annotated[Positive, Field(le=2)]
    """The mean width of a replica along the wind [m]."""
    projected_area: Annotated[Positive, Field(le=1)]
    """The area of one side of one replica [m2]."""
    emissivity: Fraction
    """The long-wave emissivity of the replicas' surface [1]."""
    resistance_a: Positive
    """The electrical resistance of the heater in replica A [ohm]."""
    resistance_b: Positive
    """The electrical resistance of the heater in replica B [ohm]."""
