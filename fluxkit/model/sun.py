"""The sun's place, by the Astronomical Almanac's short formulas."""

import numpy as np
from numpy.typing import NDArray


def sine_of_elevation(times: NDArray[np.datetime64], latitude: float, longitude: float) -> NDArray[np.float64]:
    """At these times in UTC, without refraction."""
    days = (times - np.datetime64("2000-01-01T12")) / np.timedelta64(1, "D")
    anomaly = np.radians(357.528 + 0.9856003 * days)
    along = np.radians(280.46 + 0.9856474 * days + 1.915 * np.sin(anomaly) + 0.02 * np.sin(2 * anomaly))
    tilt, north = np.radians(23.439), np.radians(latitude)
    declination = np.arcsin(np.sin(tilt) * np.sin(along))
    ascension = np.arctan2(np.cos(tilt) * np.sin(along), np.cos(along))
    hour_angle = np.radians(280.46 + 360.9856474 * days + longitude) - ascension
    return np.sin(north) * np.sin(declination) + np.cos(north) * np.cos(declination) * np.cos(hour_angle)
