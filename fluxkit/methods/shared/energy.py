"""The available energy: net radiation, less the heat that enters the soil or is stored below the sensors."""

from dataclasses import replace
from typing import Annotated, Any

import numpy as np
import xarray as xr
from pydantic import Field

from fluxkit.engine.fields import Axes, Fields
from fluxkit.engine.inputs import Inputs
from fluxkit.engine.outputs import Origins, Output
from fluxkit.errors import warn
from fluxkit.model.flags import Flag
from fluxkit.model.origins import Origin
from fluxkit.model.schema import Fraction, Model

STORAGE = ("SH", "SLE", "SB")
ENERGY = ("AVAILABLE_ENERGY", "NETRAD", "G", "TS", "SWC", *STORAGE)

_MINERAL_SPECIFIC_HEAT = 840.0  # J kg-1 K-1
_WATER_HEAT_CAPACITY = 4.19e6  # J m-3 K-1


class EnergyOptions(Model):
    soil_heat_fraction: Fraction | None = None
    """Take the soil heat flux as this share of net radiation [1], in place of a measured G."""
    soil_heat_capacity: Annotated[float, Field(ge=1e5, le=4.2e6)] | None = None
    """Volumetric heat capacity of the moist soil above the heat flux plates [J m-3 K-1]. With it, G is corrected for
    the heat stored in that soil. This needs TS above the plates, and their depth as a negative height."""
    soil_bulk_density: Annotated[float, Field(ge=30, le=2200)] | None = None
    """Dry bulk density of the soil above the heat flux plates [kg m-3]. With the water content SWC, it gives the soil's
    heat capacity, unless `soil_heat_capacity` is set."""

    def energy_needs(self, inputs: Inputs | Fields) -> dict[str, str]:
        """What the inputs must hold, each with its remedy."""
        if self.takes_energy_as_given(inputs):
            return {}
        needs = {"NETRAD": "map a net radiometer"}
        if self.soil_heat_fraction is None:
            needs["G"] = "map a heat flux plate, or set `soil_heat_fraction`"
        if self.soil_bulk_density and not self.soil_heat_capacity:
            needs["SWC"] = "map a soil moisture probe, or set `soil_heat_capacity`"
        return needs

    @property
    def neighbours(self) -> int:
        """How many periods on either side go into the heat stored in the soil."""
        return 1 if self.soil_heat_capacity or self.soil_bulk_density else 0

    def takes_energy_as_given(self, inputs: Inputs | Fields) -> bool:
        """An earlier step's AVAILABLE_ENERGY serves, unless this one says how to find it."""
        own = (self.soil_heat_fraction, self.soil_heat_capacity, self.soil_bulk_density)
        return "AVAILABLE_ENERGY" in inputs and all(setting is None for setting in own)


def available_energy(fields: Fields, axes: Axes, options: EnergyOptions) -> tuple[xr.DataArray, dict[str, Output]]:
    """With outputs that show its terms. Storage counts wherever an input holds it."""
    outputs: dict[str, Any] = {}
    if options.takes_energy_as_given(fields):
        # Only inputs with the same terms are joined.
        stated = {t.name: t.data["AVAILABLE_ENERGY"].attrs.get("terms", "") for t in fields.holders("AVAILABLE_ENERGY")}
        first = next(iter(stated.values()))
        radiation = fields.reading_at("AVAILABLE_ENERGY", axes, [name for name, own in stated.items() if own == first])
        energy, terms = radiation.values, first.split()
    else:
        radiation = fields.reading_at("NETRAD", axes)
        outputs |= _soil_heat_flux(fields, axes, options)
        energy, terms = radiation.values - outputs["G"], ["NETRAD", "G"]
    if fields.may_be_in_canopy(axes["height"].values):
        from_above = fields.is_from_above(radiation)
        fields.used.append(replace(radiation, flag=Flag({"energy_from_above_canopy": from_above})))
        if from_above.any():
            warn("a sensor within the canopy gets the available energy from above it, which is too much; leave it out")

    for name in [name for name in STORAGE if name in fields and name not in terms]:
        if not terms:
            warn(f"{name} is not taken off AVAILABLE_ENERGY, whose own terms are unknown; give NETRAD and G instead")
            continue
        stored = fields.at(name, axes)
        if energy.count() and not stored.count():
            warn(f"{name} has no value at times, nor then has the available energy; leave {name} out of the inputs")
        energy, terms = energy - stored, [*terms, name]
    described = energy.assign_attrs(comment=" - ".join(terms), terms=" ".join(terms))
    return energy, {"AVAILABLE_ENERGY": described, "AVAILABLE_ENERGY_ORIGIN": Origins.always(Origin.DERIVED), **outputs}


def _soil_heat_flux(fields: Fields, axes: Axes, options: EnergyOptions) -> dict[str, Output]:
    """Downward, at the surface. A plate's height is minus its depth; the shallowest plates are averaged."""
    never = fields.full(axes, False)
    if options.soil_heat_fraction is not None:
        flux = options.soil_heat_fraction * fields.at("NETRAD", axes)
        flag = Flag({"share_of_net_radiation": ~never, "storage_above_plate_left_out": never})
        return {"G": flux, "G_FLAG": flag, "G_ORIGIN": Origins.always(Origin.MODELLED)}

    ground = xr.Dataset(coords={"height": [0.0], "sensor": [""]})
    reading = fields.reading_at("G", ground)
    plate, origin = (
        x.squeeze(["height", "sensor"], drop=True) for x in (reading.values, reading.labelled(reading.origin))
    )
    depth = -fields.borrowed.pop("G").squeeze(["height", "sensor"], drop=True).clip(max=0)
    stored = _storage(fields, ground, depth, options)
    is_asked_for = bool(options.soil_heat_capacity or options.soil_bulk_density)
    left_out = ((depth > 0) & stored.isnull()) | ((depth == 0) & is_asked_for)
    if left_out.any():
        warn(
            "G is not corrected for the heat stored above its plate (see G_FLAG); give the plate's depth as a negative "
            "height, TS above it, and `soil_heat_capacity` or `soil_bulk_density`"
        )
    flux = fields.full(axes, 0.0) + plate + stored.where(depth > 0).fillna(0)
    flag = Flag({"share_of_net_radiation": never, "storage_above_plate_left_out": never | left_out})
    possible = frozenset(max(one, Origin.BORROWED) for one in reading.origins)
    return {"G": flux, "G_FLAG": flag, "G_ORIGIN": Origins(origin.clip(min=int(Origin.BORROWED)), possible)}


def _storage(fields: Fields, ground: xr.Dataset, depth: xr.DataArray, options: EnergyOptions) -> xr.DataArray:
    if "TS" not in fields or not (options.soil_heat_capacity or options.soil_bulk_density):
        return depth * np.nan
    capacity: float | xr.DataArray = options.soil_heat_capacity or np.nan
    if options.soil_bulk_density and not options.soil_heat_capacity:
        water = fields.at("SWC", ground).squeeze(["height", "sensor"], drop=True)
        del fields.borrowed["SWC"]
        capacity = options.soil_bulk_density * _MINERAL_SPECIFIC_HEAT + water * _WATER_HEAT_CAPACITY
    temperature = fields.get("TS")
    warming = fields.rate_of_change(temperature).where(temperature["height"] >= -depth)
    return capacity * depth * warming.mean(["height", "sensor"])
