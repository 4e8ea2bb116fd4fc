"""Net ecosystem exchange, and the nights that its methods rest on."""

import xarray as xr

from fluxkit.engine.fields import Fields
from fluxkit.errors import warn
from fluxkit.methods.shared.daylight import NIGHT_RADIATION
from fluxkit.model.schema import Model

EXCHANGE = ("NEE", "FC", "SC")
FILL_CLASSES = ("measured", "filled_well", "filled_fairly", "filled_poorly")


class NightOptions(Model):
    night_radiation: float = NIGHT_RADIATION
    """Night is when global radiation is below this, in W m-2."""


def net_exchange(fields: Fields) -> xr.DataArray:
    if "NEE" in fields:
        return fields.get("NEE")
    flux = fields.get("FC")
    if "SC" in fields:
        return flux + fields.at("SC", flux)
    warn("NEE is FC alone, without storage; over a tall canopy, add a `storage` step to the inputs")
    return flux
