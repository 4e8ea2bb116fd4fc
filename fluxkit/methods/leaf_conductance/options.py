"""The options of `leaf_conductance`."""

from typing import Annotated, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from fluxkit.engine.declaring import Options
from fluxkit.model.equipment.instruments import Replica
from fluxkit.model.schema import Duration, Model, NonNegative, Positive, SignedDuration, default, duration_text, listed


class Schedule(Model):
    """When one supply feeds each leaf. Times count from local standard midnight."""

    repeat: Duration
    """The length of the whole sequence, such as 1h. The first of each day starts at local standard midnight."""
    a: tuple[SignedDuration, SignedDuration]
    """When the heater of replica A goes on and off within the sequence, such as `[0min, 15min]`."""
    b: tuple[SignedDuration, SignedDuration]
    """When the heater of replica B goes on and off within the sequence, such as `[30min, 45min]`."""

    @model_validator(mode="after")
    def _taking_turns(self) -> Self:
        (a_on, a_off), (b_on, b_off) = sorted([self.a, self.b])
        if not a_on < a_off <= b_on < b_off <= a_on + self.repeat:
            raise ValueError("the leaves must take turns within `repeat`, each going on before it goes off")
        return self


class LeafConductanceOptions(Options):
    shape_factor: Positive = 1.15
    """The ratio of a leaf's conductance to that of a flat plate, or of a needle's to that of a cylinder [1]. It serves
    for both the replicas and the real leaves. The default is that of Grantz and Vaughn's cotton leaves."""
    exponent: Annotated[float, Field(ge=0.3, le=1)] = 0.5
    """The power of the Reynolds number to which a flat leaf's conductance is proportional [1]. It is 0.5 in a laminar
    boundary layer. Needles always have 0.6."""
    replica: Replica | None = None
    """The properties of the replicas, for sensors that give none of their own."""
    heating_settling: Duration = default("5min")
    """The time that is skipped after a heater comes on, while the replica warms to a steady temperature."""
    cooling_settling: Duration = default("10min")
    """The time that is skipped after a heater goes off. The rest of the pause gives the pair's offset, which is the
    difference between their temperatures while neither is heated."""
    averaged: bool = False
    """Whether each record is already the logger's mean over the settled part of one heating or pause. If so, no time is
    skipped."""
    schedule: Schedule | None = None
    """When a single HEATER_VOLTAGE feeds each replica. A supply that stays on between heatings needs this. Without it,
    the replica that warms is taken as the heated one."""
    min_voltage: Positive = 0.2
    """The voltage above which a heater counts as on [V]."""
    min_warming: Positive = 0.5
    """How much warmer than its twin a heated replica must be for the heating to count [K]."""
    filters: Annotated[
        list[Literal["range", "offset"]],
        BeforeValidator(listed, list[Literal["range", "offset"]] | Literal["range", "offset"]),
    ] = Field(default=["range"])
    """The tests that reject heatings spoilt by sunflecks. `range` rejects one that implies more wind than the day's
    strongest at the top level; it is wrong where the wind rises with depth, as in a trunk space. `offset` rejects one
    across which the pair's offset changed by over `max_offset_change`."""
    max_offset_change: Positive = 1.0
    """The largest change in a pair's offset, from before a heating to after it, that the `offset` filter accepts
    [K]."""
    wind_extinction: NonNegative | None = None
    """A fixed extinction coefficient for the wind profile [1], which is then not fitted. By default it is fitted to two
    or more levels, and where that cannot be done, cotton's 1.5 is taken and flagged."""
    drying_time: Duration = default("2h")
    """How long the replicas stay flagged as wet after rain or dew. Time at over 90 % relative humidity does not count
    as drying."""
    convection: Literal["forced", "mixed"] = "forced"
    """With `forced`, only the wind carries heat from a leaf. `mixed` also allows for the air that a leaf's own warmth
    moves: that part is taken out of the replicas' conductance before their wind is found, and is added for the real
    leaves."""
    leaf_warming: Annotated[float, Field(ge=-20, le=30)] | None = None
    """How much warmer than the air the real leaves are [K], for `convection: mixed`. By default it is T_CANOPY minus
    TA. Set 0 if `leaf_energy_balance` follows, since that adds the free convection itself."""

    @model_validator(mode="after")
    def _warming_has_a_use(self) -> Self:
        if self.leaf_warming is not None and self.convection == "forced":
            raise ValueError("leaf_warming drives free convection only; set `convection: mixed`, or leave it out")
        return self

    def account(self) -> str:
        filters = {
            "range": "values above the day's largest at the top level",
            "offset": f"changes in the pair's offset above {self.max_offset_change:g} K (Smith et al. (1997))",
        }
        rejected = f", rejecting {' and '.join(filters[name] for name in self.filters)}" if self.filters else ""
        settling = "" if self.averaged else f", skipping {duration_text(self.heating_settling)} of each heating"
        return (
            "Leaf boundary-layer conductance, for both sides per projected area, followed Grantz and Vaughn (1999) "
            f"with a shape factor of {self.shape_factor:g} and an exponent of {self.exponent:g}. Where heated "
            f"replicas were logged, their energy budget was inverted{settling}{rejected}. The wind's mean "
            f"speed fell exponentially with cumulative leaf area, convection was {self.convection}, and conductances "
            "for gases followed Jones (1992)."
        )
