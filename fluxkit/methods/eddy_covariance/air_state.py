"""The mean state of the air at a cell, from the best that was measured."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from fluxkit.engine.fields import Fields
from fluxkit.engine.outputs import Origins
from fluxkit.methods.eddy_covariance.gases import Gas
from fluxkit.methods.eddy_covariance.moments import Moments, Periods
from fluxkit.model.flags import Flag
from fluxkit.model.origins import Origin
from fluxkit.physics import air

#: Sonics can be several kelvin off. A thermometer further than this from one is taken to be broken.
PLAUSIBLE_DIFFERENCE = 15.0
_HIGHEST_HUMIDITY = 1.05
#: Drier than any desert. A density in g m-3 that is taken for mmol m-3 stays below it.
_LOWEST_HUMIDITY = 0.02
#: An analyser and a hygrometer disagree when they differ by both this factor and this mole fraction.
_WIDEST_RATIO, _WIDEST_DIFFERENCE = 1.5, 2e-3


@dataclass(frozen=True)
class Weather:
    """What slower sensors say at a cell. NaN where they say nothing."""

    temperature: Periods
    pressure: Periods
    vapor_pressure: Periods
    rain: Periods


@dataclass(frozen=True)
class AirState:
    temperature: Periods
    pressure: Periods
    measured_vapor: Periods
    """Mole fraction; NaN where humidity is unknown."""
    temperature_flag: Flag
    vapor_from_analyser: NDArray[np.bool_]
    weather: Weather

    @classmethod
    def of(cls, moments: Moments, weather: Weather) -> "AirState":
        sonic = moments.mean("T_SONIC") if "T_SONIC" in moments else np.full_like(weather.temperature, np.nan)
        implausible = np.abs(weather.temperature - sonic) > PLAUSIBLE_DIFFERENCE
        from_sonic = (np.isnan(weather.temperature) | implausible) & np.isfinite(sonic)
        water = next((gas for gas in moments.reducer.gases if gas.name == "H2O"), None)

        temperature = np.where(from_sonic, sonic, weather.temperature)
        own = np.full_like(temperature, np.nan)
        # A density gives the humidity only with the temperature, which needs the humidity. Three rounds settle it.
        for _ in range(3):
            vapor = weather.vapor_pressure / weather.pressure
            if water:
                own = _vapor_fraction(water, moments.mean("H2O"), air.molar_density(temperature, weather.pressure))
                vapor = np.where(np.isfinite(own), own, vapor)
            temperature = np.where(from_sonic, air.temperature_from_sonic(sonic, np.nan_to_num(vapor)), temperature)
        flag = Flag({"from_sonic": from_sonic, "thermometer_implausible": implausible})
        return cls(temperature, weather.pressure, vapor, flag, np.isfinite(own), weather)

    @property
    def vapor(self) -> Periods:
        """Air of unknown humidity counts as dry, which is within 1 % for density and heat capacity."""
        return np.nan_to_num(self.measured_vapor)

    @property
    def moles(self) -> Periods:
        return air.molar_density(self.temperature, self.pressure)

    @property
    def density(self) -> Periods:
        return air.air_density(self.temperature, self.pressure, self.vapor)

    @property
    def heat_capacity(self) -> Periods:
        return air.volumetric_heat_capacity(self.temperature, self.pressure, self.vapor)

    @property
    def relative_humidity(self) -> Periods:
        return self.measured_vapor * self.pressure / air.saturation_vapor_pressure(self.temperature)

    @property
    def supersaturated(self) -> NDArray[np.bool_]:
        return self.relative_humidity > _HIGHEST_HUMIDITY

    @property
    def analyser_implausible(self) -> NDArray[np.bool_]:
        """Its humidity is far from the hygrometer's, or next to none."""
        own, other = self.measured_vapor, self.weather.vapor_pressure / self.pressure
        low, high = np.minimum(own, other), np.maximum(own, other)
        disagree = (high > _WIDEST_RATIO * low) & (high - low > _WIDEST_DIFFERENCE)
        return self.vapor_from_analyser & (disagree | (self.relative_humidity < _LOWEST_HUMIDITY))

    def mole_fraction(self, gas: Gas, mean: Periods) -> Periods:
        if gas.measure == "density":
            return mean / self.moles
        return mean * (1 - self.vapor) if gas.measure == "mixing_ratio" else mean

    def outputs(self) -> dict[str, Any]:
        return {
            "TA": self.temperature,
            "TA_FLAG": self.temperature_flag,
            "PA": self.pressure,
            "AIR_DENSITY": self.density,
            "AIR_HEAT_CAPACITY": air.specific_heat(self.vapor) + 0 * self.temperature,
        }

    def humidity_outputs(self) -> dict[str, Any]:
        vapor_pressure = self.measured_vapor * self.pressure
        saturation = air.saturation_vapor_pressure(self.temperature)
        return {
            "VAPOR_PRESSURE": vapor_pressure,
            "RH": self.relative_humidity,
            "RH_FLAG": Flag({"from_gas_analyser": self.vapor_from_analyser, "above_saturation": self.supersaturated}),
            "VPD": saturation - vapor_pressure,
            "SPECIFIC_HUMIDITY": air.specific_humidity(self.measured_vapor),
        }


def weather_origins(outputs: Mapping[str, Any], fields: Fields, has_analyser: bool) -> dict[str, Origins]:
    """The step gives the air's state at each sonic, though it may have been measured elsewhere, or not at all."""
    fetched = {reading.name: Origins.of(reading) for reading in fields.used}
    derived, modelled = Origins.always(Origin.DERIVED), Origins.always(Origin.MODELLED)
    origins = {
        "TA": fetched.get("TA", derived).otherwise(Origin.DERIVED, outputs["TA_FLAG"].reasons["from_sonic"]),
        "PA": fetched.get("PA", modelled).otherwise(Origin.MODELLED, outputs["PA_FLAG"].reasons["from_altitude"]),
        **dict.fromkeys(["AIR_DENSITY", "AIR_HEAT_CAPACITY"], derived),
    }
    if "RH" in outputs:
        humidity = fetched.get("VAPOR_PRESSURE", derived)
        if has_analyser:
            humidity = humidity.otherwise(Origin.DERIVED, outputs["RH_FLAG"].reasons["from_gas_analyser"])
        origins |= dict.fromkeys(["VAPOR_PRESSURE", "RH", "VPD", "SPECIFIC_HUMIDITY"], humidity)
    return {f"{name}_ORIGIN": origin for name, origin in origins.items()}


def _vapor_fraction(water: Gas, mean: Periods, moles: Periods) -> Periods:
    if water.measure == "density":
        return mean / moles
    return mean / (1 + mean) if water.measure == "mixing_ratio" else mean
