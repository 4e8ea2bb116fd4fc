"""The options that ask for the parts of LE and FC."""

from typing import Annotated, Literal, Self

from pydantic import AfterValidator, BeforeValidator, Field, model_validator

from fluxkit.model.schema import Model, listed

Partition = Literal["cec", "mrea", "cea", "fvs"]

_USUAL_SHARE = 0.03
_NAMES = {
    "cec": "conditional eddy covariance (Zahn et al. (2022))",
    "mrea": "modified relaxed eddy accumulation (Thomas et al. (2008))",
    "cea": "conditional eddy accumulation (Zahn et al. (2024))",
    "fvs": "flux-variance similarity (Scanlon and Sahu (2008)), solved after Skaggs et al. (2018)",
}


class PartsOptions(Model):
    partition: Annotated[
        list[Partition],
        BeforeValidator(listed, list[Partition] | Partition),
        AfterValidator(lambda names: list(dict.fromkeys(names))),
    ] = Field(default_factory=list)
    """The method, or a list of methods, by which LE is split into evaporation and transpiration, and FC into
    respiration and photosynthesis. `cec` is conditional eddy covariance, `mrea` modified relaxed eddy accumulation,
    `cea` conditional eddy accumulation, and `fvs` flux-variance similarity. The first in the list gives
    LE_TRANSPIRATION and the other three parts. With several, the result also holds each method's own values, and the
    range between them."""
    min_octant_share: Annotated[float, Field(gt=0, le=0.15)] = _USUAL_SHARE
    """For `partition`, the share of a period's samples [1] that the eddies from the ground, or those from the plants,
    must make up in order to count as a source."""
    water_use_efficiency: Annotated[float, Field(ge=0.1, le=200)] | None = None
    """For `partition: fvs`, the mass of CO2 that the leaves take up for each mass of water that they lose [mg g-1].
    Give either this or `ci_ratio`."""
    ci_ratio: Annotated[float, Field(gt=0, lt=1)] | None = None
    """For `partition: fvs`, the concentration of CO2 within the leaves over that around them [1], from which each
    period's water-use efficiency is estimated. It is about 0.7 for C3 plants and 0.44 for C4 plants. It needs the
    site's `canopy_height`."""

    @model_validator(mode="after")
    def _partition_is_complete(self) -> Self:
        efficiencies = [value for value in (self.water_use_efficiency, self.ci_ratio) if value is not None]
        if "fvs" in self.partition and len(efficiencies) != 1:
            raise ValueError(
                "`partition: fvs` needs either `water_use_efficiency` or `ci_ratio` (about 0.7 for C3 plants and 0.44 "
                "for C4 plants); give one"
            )
        if efficiencies and "fvs" not in self.partition:
            raise ValueError("water_use_efficiency and ci_ratio have no effect without `partition: fvs`; add that")
        if self.min_octant_share != _USUAL_SHARE and not self.partition:
            raise ValueError("min_octant_share has no effect without a `partition`; add one")
        return self

    def parts_account(self) -> str:
        if not self.partition:
            return ""
        text = (
            "After correcting each sample for the air's density, LE and FC were split between the ground and the "
            f"plants by {' and by '.join(_NAMES[name] for name in self.partition)}."
        )
        if self.partition != ["fvs"]:
            text += f" Eddies from either needed {100 * self.min_octant_share:g} % of the samples in order to count."
        if self.water_use_efficiency:
            text += f" The leaves' water-use efficiency was taken as {self.water_use_efficiency:g} mg g-1."
        if self.ci_ratio:
            text += f" The leaves' water-use efficiency followed from ci/ca = {self.ci_ratio:g}, at air temperature."
        return text
