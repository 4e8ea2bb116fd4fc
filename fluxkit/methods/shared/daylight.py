"""Telling night from day."""

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from fluxkit.engine.fields import Axes, Fields
from fluxkit.errors import warn
from fluxkit.methods.shared.days import by_day, on_periods
from fluxkit.model.sun import sine_of_elevation

LIGHT = ("SW_IN", "PPFD_IN")
#: Photosynthetic photons in a joule of sunlight, in mol.
PHOTONS_PER_JOULE = 2.0e-6
NIGHT_RADIATION = 10.0  # W m-2
_HIGH_SUN = np.radians(15)


def sunlight(fields: Fields, axes: Axes) -> xr.DataArray:
    """Global radiation in W m-2, from a quantum sensor where no pyranometer has a value; else NaN."""
    return fields.at_or_nan("SW_IN", axes).fillna(fields.at_or_nan("PPFD_IN", axes) / PHOTONS_PER_JOULE)


def sound_sunlight(fields: Fields, axes: Axes) -> xr.DataArray:
    """For a formula over the campaign: the same, but NaN on days that a dead or buried radiometer shows as night."""
    light, site = sunlight(fields, axes), fields.site
    if site.latitude is None or site.longitude is None or not (light > NIGHT_RADIATION).any():
        return light
    sun_is_high = _sine_of_elevation(fields, site.latitude, site.longitude).min(axis=0) > np.sin(_HIGH_SUN)
    was_tried = by_day(light.where(fields.by_period(sun_is_high)), fields).count("period") > 0
    is_dead = on_periods(by_day(light, fields).max("period").where(was_tried), fields) < NIGHT_RADIATION
    if is_dead.any():
        warn("the radiometer shows no light all day at times, though the sun stood high; its values there are left out")
    return light.where(~is_dead)


def brightness(fields: Fields, axes: Axes) -> xr.DataArray:
    """Global radiation in W m-2. Without a radiometer it is 0 with the sun down, infinite with it up, or else NaN."""
    light, site = sound_sunlight(fields, axes).clip(min=0), fields.site
    if site.latitude is None or site.longitude is None:
        return light
    return light.fillna(xr.where(sun_is_down(fields, site.latitude, site.longitude), 0, np.inf))


def sun_is_known_down(fields: Fields) -> xr.DataArray:
    """False throughout for a site without coordinates."""
    if fields.site.latitude is None or fields.site.longitude is None:
        return fields.by_period(np.zeros(fields.time.size, bool))
    return sun_is_down(fields, fields.site.latitude, fields.site.longitude)


def sun_is_down(fields: Fields, latitude: float, longitude: float) -> xr.DataArray:
    """For the whole of each period."""
    return fields.by_period(_sine_of_elevation(fields, latitude, longitude).max(axis=0) < 0)


def _sine_of_elevation(fields: Fields, latitude: float, longitude: float) -> NDArray[np.float64]:
    """At five moments of each period."""
    offsets = np.linspace(0, 1e3 * fields.periods.interval, 5).astype("m8[ms]")
    return sine_of_elevation(fields.time.values + offsets[:, np.newaxis], latitude, longitude)
