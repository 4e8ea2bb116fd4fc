"""The options of `footprint`."""

from pathlib import Path
from typing import Annotated

from pydantic import AfterValidator, BeforeValidator, Field

from fluxkit.engine.declaring import Options
from fluxkit.methods.shared.seasons import SeasonOptions
from fluxkit.model.schema import Positive, listed, located

CONVECTIVE_DEPTH = 1000.0  # m

Percent = Annotated[int, Field(ge=10, le=90)]


class FootprintOptions(SeasonOptions, Options):
    extent: Annotated[Positive, Field(le=50_000)] | None = None
    """How far the map reaches to each side of the tower [m]. By default it is 100 times the highest sensor's height
    above the displacement plane, rounded up."""
    cell_size: Positive | None = None
    """The side of each square cell of the map [m]. By default it is `extent` divided by 200. It must lie between a
    thousandth and a tenth of `extent`."""
    contours: Annotated[
        list[Percent], BeforeValidator(listed, list[Percent] | Percent), AfterValidator(lambda given: sorted({*given}))
    ] = Field(default=[50, 80], min_length=1, max_length=9)
    """The shares of the flux [%] whose source areas are measured and outlined. Each is a whole number from 10 to 90."""
    regions: Annotated[str | None, BeforeValidator(located)] = None
    """The path of a GeoJSON file of polygons in longitude and latitude, such as your fields, each with a property
    `name`. Polygons of one name form one region. The result then gives the share of the flux from each region. It needs
    the site's `latitude` and `longitude`."""
    boundary_layer_height: Positive | None = None
    """One depth of the boundary layer for all periods [m]. By default it is 1000 m in unstable air, and follows from
    the friction velocity and the Obukhov length in stable air (Nieuwstadt 1981)."""

    @property
    def files(self) -> list[Path]:
        return [Path(self.regions)] if self.regions else []

    def account(self) -> str:
        depth = f"{CONVECTIVE_DEPTH:g} m deep in unstable air, and in stable air as given by Nieuwstadt (1981)"
        if self.boundary_layer_height:
            depth = f"{self.boundary_layer_height:g} m deep"
        text = (
            "Footprints followed Kljun et al. (2015), for periods with u* above 0.1 m s-1 and z/L from -15.5 up. The "
            f"boundary layer was taken to be {depth}. Source areas are the smallest that hold their share of the whole "
            "mean footprint, without smoothing."
        )
        if self.regions:
            text += f" Each period's footprint was integrated over the regions in {Path(self.regions).name}."
        return text
