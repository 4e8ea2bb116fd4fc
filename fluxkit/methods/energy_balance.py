"""Closure of the energy balance."""

from typing import Annotated, Literal

import numpy as np
import xarray as xr
from pydantic import Field

from fluxkit.engine.declaring import Method, Options
from fluxkit.engine.fields import Fields
from fluxkit.engine.graph.computation import Computation, by_period
from fluxkit.engine.inputs import Inputs
from fluxkit.engine.outputs import Origins, Output, Quantity, labelled, quality_carried
from fluxkit.errors import warn
from fluxkit.methods.shared.days import by_day, on_periods
from fluxkit.methods.shared.energy import ENERGY, EnergyOptions, available_energy
from fluxkit.methods.shared.seasons import SeasonOptions, in_season
from fluxkit.methods.shared.statistics import Edges, Pairs, binned, classes, left_out
from fluxkit.methods.shared.stuck import without_stuck_days
from fluxkit.model.flags import Flag
from fluxkit.model.origins import Origin

_SMALLEST_FLUX = 20.0  # W m-2; below it a ratio of fluxes is noise
_WIDEST_FACTOR = 2.0


class EnergyBalanceOptions(SeasonOptions, EnergyOptions, Options):
    sectors: Annotated[int, Field(ge=1, le=72)] = 8
    """How many wind sectors; the first is centred on north."""
    ustar_classes: Edges = Field(default=[0.1, 0.2, 0.3, 0.5])
    """The edges between classes of friction velocity, in m s-1."""
    adjust: Literal["none", "period", "day"] = "none"
    """Also give H and LE scaled to close the balance at their own Bowen ratio, in each period or over each day."""

    def account(self) -> str:
        scaled = (
            f" Fluxes were scaled to close it in each {self.adjust}, at a constant Bowen ratio (Twine et al. (2000))."
        )
        return (
            "The energy balance was judged by regressing H + LE on the available energy, without wild periods."
            + scaled * (self.adjust != "none")
        )


def energy_balance(inputs: Inputs, options: EnergyBalanceOptions) -> Computation:
    """Available energy, and how well the turbulent fluxes close it.

    Closure is given overall, by season and, where the inputs hold WD and USTAR, by wind sector and friction velocity.
    """
    inputs.require({"H": "", "LE": "", **options.energy_needs(inputs)})
    fields = inputs.fields(["H", "LE", "WD", "USTAR", *ENERGY], inputs.span_of("H"))
    return by_period(_balance, fields, options, before=options.neighbours, after=options.neighbours, fits=True)


def _balance(fields: Fields, options: EnergyBalanceOptions) -> xr.Dataset:
    heat = fields.reading("H")
    evaporation = fields.reading_at("LE", heat.given)
    sensible, latent = heat.values, evaporation.values
    available, outputs = available_energy(fields, sensible, options)
    turbulent = sensible + latent
    outputs["ENERGY_RESIDUAL"] = available - turbulent

    groups: dict[str, xr.DataArray | bool] = {"": True}
    if options.knows_seasons(fields.site):
        groups["_BY_SEASON"] = in_season(options.seasons, fields)
    if "WD" in fields:
        width = 360 / options.sectors
        sector = (fields.without_doubts().at("WD", sensible) + width / 2) % 360 // width
        groups["_BY_SECTOR"] = classes("sector", {f"{n * width:g}": sector == n for n in range(options.sectors)})
    if "USTAR" in fields:
        groups["_BY_USTAR"] = binned(
            "ustar_class", fields.without_doubts().at("USTAR", sensible), options.ustar_classes
        )
    # A flux that was filled, or found as the rest of this very balance, says nothing of its closure.
    measured = without_stuck_days(heat, fields).measured + without_stuck_days(evaporation, fields).measured
    in_doubt = fields.in_doubt(sensible)
    if turbulent.count() and not measured.count():
        warn("H and LE are never both measured, so there is no closure; give measured fluxes")
    for suffix, member in groups.items():
        closure = _closure(Pairs(available, measured, member), in_doubt)
        outputs |= {f"CLOSURE_{name}{suffix}": one for name, one in closure.items()}
    if options.adjust != "none":
        factor, flag = _closing_factor(available, turbulent, fields, options.adjust)
        closed = {"H": sensible * factor, "LE": latent * factor, "CLOSURE_FACTOR": factor}
        outputs |= {**closed, "H_FLAG": flag, "LE_FLAG": flag}
        outputs |= dict.fromkeys(["H_ORIGIN", "LE_ORIGIN"], Origins.always(Origin.DERIVED))
        outputs |= quality_carried(heat, "H") | quality_carried(evaporation, "LE")
    return labelled(outputs, fields, heat)


def _closure(pairs: Pairs, in_doubt: xr.DataArray) -> dict[str, Output]:
    wild = pairs.wild()
    pairs = pairs.without(wild)
    return {
        "SLOPE": Quantity(pairs.slope, "1", "slope of H + LE on the available energy"),
        "INTERCEPT": Quantity(pairs.intercept(pairs.slope), "W m-2", "intercept of H + LE on the available energy"),
        "R2": Quantity(pairs.r2, "1", "squared correlation of H + LE with the available energy"),
        "RATIO": Quantity(
            pairs.mean(pairs.y) / pairs.mean(pairs.x), "1", "sum of H + LE over that of available energy"
        ),
        "N": pairs.counted(),
        "LEFT_OUT": left_out(wild),
        "DOUBTED": pairs.doubted(in_doubt),
    }


def _closing_factor(
    available: xr.DataArray, turbulent: xr.DataArray, fields: Fields, span: str
) -> tuple[xr.DataArray, Flag]:
    missing = (available + turbulent).isnull()
    if span == "day":
        share = by_day(~missing, fields).fillna(0).mean("period")
        available, turbulent = (
            on_periods(by_day(x.where(~missing), fields).mean("period").where(share >= 0.5), fields)
            for x in (available, turbulent)
        )
        missing = available.isnull()
    factor = available / turbulent
    small = abs(turbulent) < _SMALLEST_FLUX
    implausible = ~(np.abs(np.log(factor)) <= np.log(_WIDEST_FACTOR)) & ~missing & ~small
    flag = Flag({"input_missing": missing, "fluxes_too_small": small, "factor_beyond_two": implausible})
    return factor.where(~flag.raised), flag


METHOD = Method(energy_balance, EnergyBalanceOptions)
