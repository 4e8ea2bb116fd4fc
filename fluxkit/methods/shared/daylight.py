"""Telling night from day."""

import numpy as np
import xarray as xr

from fluxkit.engine.fields import Axes, Fields

LIGHT = ("SW_IN", "PPFD_IN")
#: Photosynthetic photons in a joule of sunlight, in mol.
PHOTONS_PER_JOULE = 2.0e-6
NIGHT_RADIATION = 10.0  # W m-2


def sunlight(fields: Fields, axes: Axes) -> xr.DataArray:
    """Global radiation in W m-2, from a quantum sensor where no pyranometer has a value; else NaN."""
    return fields.at_or_nan("SW_IN", axes).fillna(fields.at_or_nan("PPFD_IN", axes) / PHOTONS_PER_JOULE)


def brightness(fields: Fields, axes: Axes) -> xr.DataArray:
    """Global radiation in W m-2. Without a radiometer it is 0 with the sun down, infinite with it up, or else NaN."""
    light, site = sunlight(fields, axes).clip(min=0), fields.site
    if site.latitude is None or site.longitude is None:
        return light
    return light.fillna(xr.where(sun_is_down(fields, site.latitude, site.longitude), 0, np.inf))


def sun_is_known_down(fields: Fields) -> xr.DataArray:
    """False throughout for a site without coordinates."""
    if fields.site.latitude is None or fields.site.longitude is None:
        return fields.by_period(np.zeros(fields.time.size, bool))
    return sun_is_down(fields, fields.site.latitude, fields.site.longitude)


def sun_is_down(fields: Fields, latitude: float, longitude: float) -> xr.DataArray:
    """For the whole of each period. The sun's place is that of the Astronomical Almanac's short formulas."""
    start = (fields.time.values - np.datetime64("2000-01-01T12")) / np.timedelta64(1, "D")
    days = start + np.linspace(0, fields.periods.interval / 86400, 5)[:, None]
    anomaly = np.radians(357.528 + 0.9856003 * days)
    along = np.radians(280.46 + 0.9856474 * days + 1.915 * np.sin(anomaly) + 0.02 * np.sin(2 * anomaly))
    tilt, north = np.radians(23.439), np.radians(latitude)
    declination = np.arcsin(np.sin(tilt) * np.sin(along))
    ascension = np.arctan2(np.cos(tilt) * np.sin(along), np.cos(along))
    hour_angle = np.radians(280.46 + 360.9856474 * days + longitude) - ascension
    height = np.sin(north) * np.sin(declination) + np.cos(north) * np.cos(declination) * np.cos(hour_angle)
    return fields.by_period((height < 0).all(axis=0))
