"""The weather and the true fluxes of one clear summer day over a crop. Any simulated instrument may read it.

Fluxes are the same at every height and nothing is stored, so NETRAD - G = H + LE.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import xarray as xr

from fluxkit.synthetic import air
from fluxkit.synthetic.conditions import Conditions

LATITUDE, LONGITUDE, ALTITUDE = 45.0, 15.0, 110.0
UTC_OFFSET = 1  # hours; the site is on its zone's meridian, so the sun peaks at noon
CANOPY_HEIGHT = 1.0  # m
DISPLACEMENT = 0.67 * CANOPY_HEIGHT
ROUGHNESS_LENGTH = 0.1 * CANOPY_HEIGHT
LOCAL_MIDNIGHT = np.datetime64("2024-06-21T00:00", "ns")
PERIOD = np.timedelta64(1800, "s")

_DECLINATION = 23.44  # degrees, at the solstice
_REFERENCE_HEIGHT = 10.0  # m, where the courses of temperature and gases are prescribed

#: The variables that have a height, each with its field of Conditions and its units.
_FIELDS = {
    "H": ("sensible_heat", "W m-2"),
    "LE": ("latent_heat", "W m-2"),
    "FC": ("co2_flux", "umol m-2 s-1"),
    "USTAR": ("ustar", "m s-1"),
    "WS": ("wind_speed", "m s-1"),
    "WD": ("wind_direction", "degree"),
    "TA": ("air_temperature", "degC"),
    "PA": ("pressure", "kPa"),
    "H2O_MIXING_RATIO": ("h2o", "mmol mol-1"),
    "CO2_MIXING_RATIO": ("co2", "umol mol-1"),
}


def summer_day(heights: Sequence[float]) -> xr.Dataset:
    """The truth for each half-hour, on `time` (the period's start in UTC) and `height` (m above ground)."""
    starts = np.arange(LOCAL_MIDNIGHT, LOCAL_MIDNIGHT + np.timedelta64(1, "D"), PERIOD)
    hours = (starts + PERIOD / 2 - LOCAL_MIDNIGHT) / np.timedelta64(1, "h")
    profiles = [[conditions_at(hour, height) for height in heights] for hour in hours]
    day = xr.Dataset(
        coords={
            "time": starts - np.timedelta64(UTC_OFFSET, "h"),
            "height": ("height", np.asarray(heights, float), {"units": "m"}),
        },
        attrs={"source": "simulated"},
    )
    for name, (field, units) in _FIELDS.items():
        values = [[getattr(level, field) for level in profile] for profile in profiles]
        day[name] = ("time", "height"), values, {"units": units}
    vapour_pressure = day.PA.values * day.H2O_MIXING_RATIO.values / (1e3 + day.H2O_MIXING_RATIO.values)
    day["RH"] = day.TA.dims, 100 * vapour_pressure / air.saturation_pressure(day.TA.values), {"units": "%"}
    for name, course in {"SW_IN": _sunshine, "NETRAD": _net_radiation, "G": _soil_heat}.items():
        day[name] = "time", [course(hour) for hour in hours], {"units": "W m-2"}
    return day


def conditions_in(period: xr.Dataset) -> Conditions:
    """The conditions at one time and height of `summer_day`."""
    fields = {field: float(period[name]) for name, (field, _) in _FIELDS.items()}
    return Conditions(height=float(period.height), displacement=DISPLACEMENT, **fields)


def conditions_at(hour: float, height: float) -> Conditions:
    """The conditions at an hour of local standard time, by Monin-Obukhov similarity."""
    if height <= CANOPY_HEIGHT:
        raise ValueError(f"similarity does not hold at {height} m, inside the {CANOPY_HEIGHT} m canopy")
    aloft = _conditions_aloft(hour)
    above, per_metre = height - DISPLACEMENT, aloft.stability / aloft.effective_height
    wind_shape = np.log(above / ROUGHNESS_LENGTH) - _psi_m(above * per_metre)
    wind_shape += _psi_m(ROUGHNESS_LENGTH * per_metre)
    scalar_shape = np.log(aloft.effective_height / above) - _psi_h(aloft.stability) + _psi_h(above * per_metre)
    resistance = scalar_shape / (air.VON_KARMAN * aloft.ustar)
    # Similarity holds for potential temperature.
    adiabatic_warming = air.GRAVITY / air.DRY_AIR_SPECIFIC_HEAT * (aloft.height - height)
    density = aloft.dry_air_density * (air.DRY_AIR_MOLAR_MASS + 1e-3 * aloft.h2o * air.WATER_MOLAR_MASS)
    return replace(
        aloft,
        height=height,
        pressure=aloft.pressure + 1e-3 * air.GRAVITY * density * (aloft.height - height),
        wind_speed=aloft.ustar / air.VON_KARMAN * wind_shape,
        air_temperature=aloft.air_temperature + resistance * aloft.temperature_covariance + adiabatic_warming,
        h2o=aloft.h2o + resistance * aloft.h2o_covariance,
        co2=aloft.co2 + resistance * aloft.co2_covariance,
    )


def _conditions_aloft(hour: float) -> Conditions:
    """Everything at the reference height but the wind speed, which follows from the profile."""
    sunshine = _sunshine(hour)
    temperature = 21 + 5.5 * _wave(hour, peak=15)
    # Drier afternoon air draws a larger share of the energy into evaporation.
    latent_heat = 6 + sunshine * (0.39 + 0.07 * _wave(hour, peak=16))
    respiration = 4 * 2 ** ((temperature - 20) / 10)
    photosynthesis = 45 * sunshine / (sunshine + 500)
    return Conditions(
        height=_REFERENCE_HEIGHT,
        displacement=DISPLACEMENT,
        wind_direction=35 + 20 * _wave(hour, peak=17),
        ustar=0.34 + 0.12 * _wave(hour, peak=13.5),
        sensible_heat=_net_radiation(hour) - _soil_heat(hour) - latent_heat,
        latent_heat=latent_heat,
        co2_flux=respiration - photosynthesis,
        air_temperature=temperature,
        pressure=100 + 0.1 * _wave(hour, peak=8),
        h2o=14 + 0.6 * _wave(hour, peak=11),
        co2=425 + 18 * _wave(hour, peak=3.5),
    )


def _sunshine(hour: float) -> float:
    """Global radiation under a clear sky, W m-2 (Haurwitz 1945)."""
    latitude, declination = np.radians([LATITUDE, _DECLINATION])
    sun = np.sin(latitude) * np.sin(declination) + np.cos(latitude) * np.cos(declination) * _wave(hour, 12)
    return float(1098 * sun * np.exp(-0.057 / sun)) if sun > 0 else 0.0


def _net_radiation(hour: float) -> float:
    albedo, longwave_loss = 0.22, 70 + 20 * _wave(hour, peak=14)
    return (1 - albedo) * _sunshine(hour) - longwave_loss


def _soil_heat(hour: float) -> float:
    return 0.1 * _sunshine(hour) - 32


def _wave(hour: float, peak: float) -> float:
    """A daily cycle between -1 and 1."""
    return float(np.cos(2 * np.pi * (hour - peak) / 24))


def _psi_m(stability: float) -> float:
    """Dyer's (1974) function for momentum, as integrated by Paulson (1970)."""
    if stability >= 0:
        return -5 * stability
    x = (1 - 16 * stability) ** 0.25
    return float(np.log((1 + x) ** 2 * (1 + x**2) / 8) - 2 * np.arctan(x) + np.pi / 2)


def _psi_h(stability: float) -> float:
    """The same for heat and gases."""
    if stability >= 0:
        return -5 * stability
    return float(2 * np.log((1 + np.sqrt(1 - 16 * stability)) / 2))
