"""Series that measure the same thing, brought to one scale so that they can be set against each other."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from fluxkit.engine.fields import vapor_pressure_from
from fluxkit.health.traces import HalfHours, Trace, Values, median
from fluxkit.model import units, variables
from fluxkit.physics import air
from fluxkit.physics.constants import ZERO_CELSIUS

_HUMIDITY = ("RH", "VAPOR_PRESSURE", "T_DEW", "H2O", "H2O_MIXING_RATIO", "H2O_DENSITY")
_USUAL_HUMIDITY = 0.6
_DRIEST = 3e-3  # mol mol-1; in drier air a small error is a large share


class Measure(NamedTuple):
    words: str
    unit: str
    """Of a difference. For "%", values are logarithms."""
    tolerance: float
    """Between sound sensors side by side."""
    gradient: float
    """What the air itself may add at midday, for a factor of e in height."""
    at_night: float
    """How many times that it may add at other hours."""
    is_fickle: bool = False
    """Snow, frost and wakes part sound sensors for a day or two, and the season shifts their ratio."""


TEMPERATURE = Measure("air temperature", "K", 1.5, 1.0, 4)
HUMIDITY = Measure("humidity", "%", 0.2, 0.08, 4)
CO2 = Measure("CO2", "umol mol-1", 20, 8, 30)
PRESSURE = Measure("pressure", "kPa", 0.8, 0, 1)
SUNLIGHT = Measure("sunlight", "%", 0.3, 0, 1, is_fickle=True)
WIND_SPEED = Measure("wind speed", "%", 0.3, 0, 1, is_fickle=True)


@dataclass(frozen=True, eq=False)
class Gauge:
    trace: Trace
    values: Values
    roughness: float = 1.0
    """How many times the usual tolerance this instrument needs. Of two that disagree, the rougher is suspect."""


def comparable(means: Mapping[Trace, Values], timeline: HalfHours) -> list[tuple[Measure, list[Gauge]]]:
    """`means` are NaN where a series is known to be unsound."""
    sky = _Air({trace: values for trace, values in means.items() if trace.cell.height >= 0}, timeline)
    groups = [(TEMPERATURE, sky.temperatures()), (HUMIDITY, sky.humidities()), (CO2, sky.carbon_dioxide())]
    groups += [(PRESSURE, sky.pressures()), (SUNLIGHT, sky.sunlight())]
    speeds = sky.wind_speeds()
    for height in sorted({gauge.trace.cell.height for gauge in speeds} - {0}):
        groups.append((WIND_SPEED, [gauge for gauge in speeds if gauge.trace.cell.height == height]))
    return groups


class _Air:
    def __init__(self, means: Mapping[Trace, Values], timeline: HalfHours) -> None:
        self.means, self.timeline = means, timeline
        usual_pressure = air.pressure_at_altitude(timeline.site.altitude or 0)
        self.pressure = _first_known(self._consensus("PA"), usual_pressure)
        self.knows_pressure = np.isfinite(self._consensus("PA")) | (timeline.site.altitude is not None)
        self.temperature = _first_known(self._consensus("TA", "T_FINE_WIRE"), self._consensus("T_SONIC"))

    def _of(self, *names: str) -> list[Trace]:
        return [trace for trace in self.means if trace.variable in names]

    def _si(self, trace: Trace) -> Values:
        return units.to_si(trace.unit)(self.means[trace])

    def _consensus(self, *names: str) -> Values:
        series = [self._si(trace) for trace in self._of(*names)]
        return median(np.reshape(series, (len(series), len(self.timeline.span))), axis=0)

    def _beside(self, trace: Trace, name: str) -> Any:
        """Another variable of the same sensor, or NaN."""
        others = [one for one in self._of(name) if (one.stream, one.cell) == (trace.stream, trace.cell)]
        return self._si(others[0]) if others else np.nan

    def _one_for_each_sensor(self, *names: str) -> list[Trace]:
        """An instrument's other measures of the same thing are no second opinion."""
        chosen: dict[tuple[str, Any], Trace] = {}
        for trace in [trace for name in names for trace in self._of(name) if np.isfinite(self.means[trace]).any()]:
            chosen.setdefault((trace.stream, trace.cell), trace)
        return list(chosen.values())

    def _mole_fraction(self, trace: Trace) -> Values:
        gas, measure = variables.gas_measure(trace.variable) or ("H2O", None)
        if measure is None:
            temperature = _first_known(self._beside(trace, "TA"), self.temperature)
            return vapor_pressure_from(trace.variable, self._si(trace), temperature, self.pressure) / self.pressure
        if measure != "density":
            return self._si(trace)
        in_chamber = air.molar_density(self._beside(trace, "T_CELL"), self._beside(trace, "PA_CELL"))
        if trace.installation.analyser_of(gas).known_path == "closed":
            return self._si(trace) / in_chamber
        in_the_open = np.where(self.knows_pressure, air.molar_density(self.temperature, self.pressure), np.nan)
        return self._si(trace) / _first_known(in_chamber, in_the_open)

    def temperatures(self) -> list[Gauge]:
        hygrometers = [self._mole_fraction(trace) for trace in self._one_for_each_sensor(*_HUMIDITY)]
        usual = _USUAL_HUMIDITY * air.saturation_vapor_pressure(self.temperature) / self.pressure
        vapor = _first_known(median(np.array(hygrometers or [usual]), axis=0), usual)
        gauges = []
        for trace in self._of("TA", "T_FINE_WIRE", "T_SONIC"):
            values = (
                air.temperature_from_sonic(self._si(trace), vapor) if trace.variable == "T_SONIC" else self._si(trace)
            )
            roughness = {"TA": 1.0, "T_FINE_WIRE": 1.3, "T_SONIC": 2.0}[trace.variable]
            gauges.append(Gauge(trace, air.potential_temperature(values, trace.cell.height) - ZERO_CELSIUS, roughness))
        return gauges

    def humidities(self) -> list[Gauge]:
        traces = self._one_for_each_sensor(*_HUMIDITY)
        fractions = [self._mole_fraction(trace) for trace in traces]
        is_moist = np.fmax.reduce(fractions) > _DRIEST if fractions else False
        return [
            Gauge(trace, np.log(np.where(is_moist, fraction, np.nan)), 1.2 if trace.variable.startswith("H2O") else 1.0)
            for trace, fraction in zip(traces, fractions, strict=True)
        ]

    def carbon_dioxide(self) -> list[Gauge]:
        traces = self._one_for_each_sensor("CO2_MIXING_RATIO", "CO2", "CO2_DENSITY")
        # A density also takes on the errors of the temperature and the pressure.
        return [Gauge(one, 1e6 * self._mole_fraction(one), 1.5 if "DENSITY" in one.variable else 1.0) for one in traces]

    def pressures(self) -> list[Gauge]:
        return [Gauge(trace, self.means[trace] + 0.012 * trace.cell.height) for trace in self._of("PA")]

    def sunlight(self) -> list[Gauge]:
        """Above the canopy, under a high sun."""
        light = {}
        for trace in self._of("SW_IN", "PPFD_IN"):
            is_open = trace.cell.height >= self.timeline.canopy_height
            watts = self.means[trace] / (2 if trace.variable == "PPFD_IN" else 1)
            light[trace] = np.where(is_open & self.timeline.is_midday, watts, np.nan)
        # The brightest says whether there is light enough, since one under snow sees little.
        is_bright = np.fmax.reduce(list(light.values())) > 50 if light else False
        return [Gauge(trace, np.log(np.where(is_bright, watts.clip(1), np.nan))) for trace, watts in light.items()]

    def wind_speeds(self) -> list[Gauge]:
        speeds = {trace: self.means[trace] for trace in self._of("WS")}
        speeds |= {trace: np.hypot(self.means[trace], self._beside(trace, "V")) for trace in self._of("U")}
        windiest = {
            height: np.fmax.reduce([speed for trace, speed in speeds.items() if trace.cell.height == height])
            for height in {trace.cell.height for trace in speeds}
        }
        # In light wind cups stall, and a sonic's mean vector falls short of the mean speed.
        return [
            Gauge(
                trace,
                np.log(np.where(windiest[trace.cell.height] > 2.5, speed.clip(0.1), np.nan)),
                1.0,
            )
            for trace, speed in speeds.items()
        ]


def _first_known(values: Any, otherwise: Any) -> Values:
    return np.where(np.isfinite(values), values, otherwise)
