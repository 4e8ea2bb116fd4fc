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
    """The number of equal wind sectors for which closure is given. The first is centred on north."""
    ustar_classes: Edges = Field(default=[0.1, 0.2, 0.3, 0.5])
    """The edges between the classes of friction velocity for which closure is given [m s-1]."""
    adjust: Literal["none", "period", "day"] = "none"
    """With `period` or `day`, the result also holds H and LE, both multiplied by the one factor that closes the balance
    in each period or over each day. This keeps their Bowen ratio."""

    def account(self) -> str:
        judged = "The energy balance was judged by regressing H + LE on the available energy, without wild periods."
        if self.adjust == "none":
            return judged
        return (
            f"{judged} Fluxes were scaled to close it in each {self.adjust}, at a constant Bowen ratio "
            "(Twine et al. (2000))."
        )


def energy_balance(inputs: Inputs, options: EnergyBalanceOptions) -> Computation:
    """Available energy, and how well the turbulent fluxes close it.

    The available energy is NETRAD - G, less each storage term that an input holds. H + LE is regressed on it by
    ordinary least squares, leaving out filled fluxes and gross outliers. Closure is given overall, by season and,
    where the inputs hold WD and USTAR, by wind sector and friction velocity.

    Needs
    -----
    H, LE
        Sensible and latent heat flux. An LE that was found as the rest of the energy balance gives no closure.
    NETRAD, G
        Net radiation and soil heat flux, or else AVAILABLE_ENERGY. The option `soil_heat_fraction` can stand in
        for G.
    SH, SLE, SB
        Optional. Heat stored in the air and the biomass, as from `storage`.
    TS, SWC
        Optional. Soil temperature and water content, for the heat stored above the plates that measure G.
    WD, USTAR
        Optional. Wind direction and friction velocity, for the classes.

    Returns
    -------
    xarray.Dataset
        Fluxes on (time, height, sensor), and the statistics of closure on (height, sensor). Those also come by class,
        with names that end in _BY_SEASON, _BY_SECTOR and _BY_USTAR.

    Main outputs
    ------------
    AVAILABLE_ENERGY
        Net radiation less the soil heat flux and storage [W m-2].
    ENERGY_RESIDUAL
        The available energy less H and LE [W m-2].
    CLOSURE_SLOPE
        Slope of H + LE on the available energy [1].
    CLOSURE_INTERCEPT
        Intercept of that line [W m-2].
    CLOSURE_RATIO
        The sum of H + LE over the sum of the available energy [1].
    H, LE
        The fluxes scaled to close the balance [W m-2]. Only with `adjust`.

    References
    ----------
    Twine et al. (2000), for `adjust`.

    Examples
    --------
    The simulated fluxes close the balance exactly, which measured ones seldom do.

    >>> import fluxkit
    >>> balance = fluxkit.energy_balance(fluxkit.simulated("fluxes"), fluxkit.simulated("weather"))
    >>> lowest = balance.sel(height=3, sensor="main")
    >>> print(f"slope {lowest['CLOSURE_SLOPE']:.2f} from {lowest['CLOSURE_N']:.0f} periods")
    slope 1.00 from 48 periods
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
