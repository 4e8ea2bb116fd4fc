"""The options of `leaf_energy_balance`."""

from typing import Annotated, Literal

from pydantic import Field

from fluxkit.engine.declaring import Options
from fluxkit.model.schema import Duration, Fraction, Positive, default


class LeafEnergyBalanceOptions(Options):
    stomata: Literal["both_sides", "lower_side"] = "both_sides"
    """The sides of a leaf that have stomata. Most crops and grasses have them on both sides, and most trees on the
    lower side."""
    stomatal_conductance: Annotated[float, Field(ge=0, le=5)] | None = None
    """One stomatal conductance for water vapour, with both sides summed [mol m-2 s-1]. It is used for all leaves at all
    hours, in place of a measured GS_MOLAR, and so suits only the daytime."""
    convection: Literal["mixed", "forced"] = "mixed"
    """With `mixed`, heat leaves a flat leaf both with the wind and with the air that the leaf's own warmth moves (free
    convection). With `forced`, only the wind counts."""
    shape_factor: Positive = 1.15
    """The ratio of a leaf's boundary-layer conductance to that of a flat plate, or of a needle's to that of a cylinder
    [1]. It is not used if an input holds GB_FOLIAGE, which already includes such a factor."""
    emissivity: Annotated[float, Field(ge=0.5, le=1)] = 0.97
    """The longwave emissivity of the leaves [1]."""
    radiation_extinction: Annotated[float, Field(gt=0, le=3)] = 0.6
    """The extinction coefficient of net radiation in Beer's law, per unit of leaf area index [1]. It is used for layers
    without RADIATION_ABSORBED."""
    albedo: Fraction = 0.2
    """The share of the sunlight that the canopy reflects [1]. It is used to estimate net radiation where there is
    neither NETRAD nor SW_OUT."""
    drying_time: Duration = default("2h")
    """How long the leaves stay flagged as wet after rain or dew. Time at over 90 % relative humidity does not count as
    drying."""

    def account(self) -> str:
        sides = {"both_sides": "both sides", "lower_side": "the lower side"}[self.stomata]
        stated = self.stomatal_conductance
        conductance = "" if stated is None else f", whose conductance was taken as {stated:g} mol m-2 s-1"
        return (
            f"The energy balance of the leaves was solved for their temperature in each layer, with {self.convection} "
            f"convection (Jones (1992)), an emissivity of {self.emissivity:g}, and stomata on {sides}{conductance}. "
            "Stomata and boundary layer were in series on each side. Decoupling followed Jarvis and McNaughton (1986), "
            "with the radiative coupling of Martin (1989). Layers were summed by leaf area."
        )

    def radiation_account(self, estimates_sky: bool) -> str:
        sky = " Without a measurement, the sky's longwave radiation followed Brutsaert (1975)." if estimates_sky else ""
        return (
            " Where absorbed radiation was not given, net radiation fell with leaf area by Beer's law, with a "
            f"coefficient of {self.radiation_extinction:g}.{sky}"
        )
