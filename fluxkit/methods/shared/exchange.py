"""Net ecosystem exchange, and the nights that its methods rest on."""

from dataclasses import replace

from fluxkit.engine.fields import Fields
from fluxkit.engine.inputs import Inputs
from fluxkit.engine.readings import Reading
from fluxkit.errors import warn
from fluxkit.methods.shared.daylight import NIGHT_RADIATION
from fluxkit.methods.shared.stuck import without_stuck
from fluxkit.model.schema import Model

EXCHANGE = ("NEE", "FC", "SC")


class NightOptions(Model):
    night_radiation: float = NIGHT_RADIATION
    """A period counts as night when the incoming shortwave radiation is below this [W m-2]."""


def exchange_name(inputs: Inputs | Fields) -> str:
    return "NEE" if "NEE" in inputs else "FC"


def net_exchange(fields: Fields, stuck_periods: int | None) -> Reading:
    """NEE, or else FC with any storage added. Stuck values go first, since storage would hide them."""
    flux = without_stuck(fields.reading(exchange_name(fields)), fields, stuck_periods)
    if "NEE" in fields:
        return flux
    if "SC" not in fields:
        warn(
            "NEE is FC alone, without storage; over a tall canopy, add a `storage` step to the inputs, and give it a "
            "CO2 concentration"
        )
        return flux
    stored = fields.reading_at("SC", flux.given)
    return replace(flux, given=flux.given.copy(data=flux.given.values + stored.given.values))
