"""Latent heat as the rest of the energy balance, with daily totals and the crop coefficient."""

from dataclasses import replace

import numpy as np
import pandas as pd
import refet
import xarray as xr

from fluxkit.engine.fields import HUMIDITY, Fields
from fluxkit.engine.outputs import Origins, Output
from fluxkit.engine.readings import doubts_in
from fluxkit.methods.shared.days import by_day, daily_mean
from fluxkit.methods.shared.energy import available_energy
from fluxkit.methods.surface_renewal.options import SurfaceRenewalOptions
from fluxkit.model.flags import Flag
from fluxkit.model.origins import Origin
from fluxkit.model.schema import DAY
from fluxkit.physics import air
from fluxkit.physics.constants import WATER_DENSITY, ZERO_CELSIUS

REFERENCE_WEATHER = ("SW_IN", "WS", "ET_REFERENCE")
_LONGEST_GAP = 3 * 3600.0


def residual(
    heat: xr.DataArray,
    heat_flag: Flag,
    learnt: Flag,
    temperature: xr.DataArray,
    fields: Fields,
    options: SurfaceRenewalOptions,
) -> dict[str, Output]:
    available, terms = available_energy(fields, heat, options)
    latent = available - heat
    rate = latent / (air.latent_heat(temperature) * WATER_DENSITY)
    total = daily_mean(rate, fields, options.min_daily_coverage, _LONGEST_GAP) * DAY
    doubts = (heat_flag | learnt | doubts_in(fields.used, heat)).of_kind("doubt")
    by_days = {key: by_day(x & rate.notnull(), fields).max("period") > 0 for key, x in doubts.reasons.items()}
    outputs: dict[str, Output] = {
        "LE": latent,
        "LE_FLAG": heat_flag.also(no_available_energy=available.isnull()) | learnt,
        **dict.fromkeys(["LE_ORIGIN", "ET_ORIGIN"], Origins.always(Origin.DERIVED)),
        "ET": rate,
        **terms,
        "ET_DAILY": total,
        "ET_DAILY_FLAG": Flag({"too_many_gaps": total.isnull()}) | replace(doubts, reasons=by_days),
        "ET_DAILY_COVERAGE": by_day(rate, fields).notnull().mean("period"),
    }
    if (reference := _reference(fields, options.min_daily_coverage)) is not None:
        outputs |= {"ET_REFERENCE_DAILY": reference, "CROP_COEFFICIENT": total / reference.where(reference > 0)}
    return outputs


def _reference(fields: Fields, least_share: float) -> xr.DataArray | None:
    """In m a day, for short grass: a weather station's own, else by the daily equation of ASCE-EWRI (2005)."""
    station = xr.Dataset(coords={"height": [2.0], "sensor": [""]})
    # The weather is taken at 2 m, not at the sensors, so where it came from is not recorded with theirs.
    fields = fields.aside()

    def daily(values: xr.DataArray) -> xr.DataArray:
        return daily_mean(values.squeeze(["height", "sensor"], drop=True), fields, least_share, _LONGEST_GAP)

    if "ET_REFERENCE" in fields:
        return daily(fields.at("ET_REFERENCE", station)) * DAY
    site, has_humidity = fields.site, any(name in fields for name in HUMIDITY)
    if not (has_humidity and all(name in fields for name in ("TA", "SW_IN", "WS"))) or None in (
        site.latitude,
        site.altitude,
    ):
        return None
    temperature, wind = fields.at("TA", station), daily(fields.at("WS", station))
    celsius = (
        by_day(temperature.squeeze(["height", "sensor"]), fields).where(daily(temperature).notnull()) - ZERO_CELSIUS
    )
    millimetres = refet.Daily(
        tmin=celsius.min("period").values,
        tmax=celsius.max("period").values,
        ea=daily(fields.vapor_pressure(station, temperature, fields.pressure(station)[0])).values / 1e3,
        rs=daily(fields.at("SW_IN", station).clip(min=0)).values * DAY / 1e6,
        uz=wind.values,
        zw=daily(fields.borrowed["WS"].where(lambda height: height > 0.1)).values,
        elev=site.altitude,
        lat=site.latitude,
        doy=pd.DatetimeIndex(wind["day"].values).day_of_year.to_numpy(),
        method="asce",
    ).eto()
    return wind.copy(data=np.asarray(millimetres) / 1e3)
