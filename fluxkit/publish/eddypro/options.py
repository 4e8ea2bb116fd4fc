"""How a recipe asks for a full output."""

from typing import Annotated

from pydantic import Field

from fluxkit.model.schema import Model


class FullOutputConfig(Model):
    """Choices in which EddyPro's own full output files differ. `eddypro: true` takes the defaults."""

    missing: Annotated[str, Field(pattern=r"^(-?\d[\d.]{0,15}|[A-Za-z#][\w/]{0,15})$")] = "-9999.0"
    """What to write for a missing value: a number, or a word such as NaN."""
    negative_tau: bool = False
    """Whether to give the momentum flux `Tau` a minus sign, as EddyPro 7 does. EddyPro 6 does not."""
