"""What one cell reports."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from fluxkit import variables
from fluxkit.methods.core.flags import Flag
from fluxkit.methods.core.mounting import Mounting
from fluxkit.methods.eddy_covariance.air_state import AirState
from fluxkit.methods.eddy_covariance.fluxes import Fluxes
from fluxkit.methods.eddy_covariance.gases import Gas
from fluxkit.methods.eddy_covariance.moments import Moments, Periods
from fluxkit.methods.eddy_covariance.options import EddyCovarianceOptions
from fluxkit.methods.eddy_covariance.statistics import WIND
from fluxkit.physics import air, eddy_fluxes
from fluxkit.physics.constants import WATER_DENSITY, WATER_MOLAR_MASS


@dataclass(frozen=True)
class CellResults:
    moments: Moments
    air: AirState
    mounting: Mounting
    height_above_displacement: Periods
    options: EddyCovarianceOptions

    def outputs(self) -> dict[str, Any]:
        moments = self.moments
        covariances = {name: moments.with_w(name) for name in ("U", "V", *moments.reducer.scalars)}
        fluxes = Fluxes.of(covariances, moments, self.air)
        outputs = self._heat(fluxes) if "T_SONIC" in moments else {}
        for gas in moments.reducer.gases:
            outputs |= self._gas(gas, fluxes)
        return outputs | self._wind(fluxes) | self.air.outputs()

    def _wind(self, fluxes: Fluxes) -> dict[str, Any]:
        moments, records = self.moments, self.moments.records
        bearing = self.mounting.by_period(lambda one: one.sonic.bearing if one.sonic else 0.0)
        unoriented = self.mounting.by_period(lambda one: not one.sonic or one.sonic.north_offset is None) > 0
        direction = (bearing - np.degrees(np.arctan2(moments.mean("V"), moments.mean("U")))) % 360
        outputs = {
            "USTAR": fluxes.friction_velocity,
            "USTAR_FLAG": moments.faults("W"),
            "TAU": self.air.density * fluxes.friction_velocity**2,
            "TAU_FLAG": moments.faults("W").also(no_air_density=np.isnan(self.air.density)),
            "TKE": sum(moments.variance(name) for name in WIND) / 2,
            "WD": direction,
            "WD_FLAG": moments.faults("W").also(north_offset_assumed_zero=unoriented, axes_unknown=np.isnan(bearing)),
            **{name: moments.sound("W", records[name]) for name in ("WS", "YAW", "PITCH")},
            "COV_U_V": moments.sound("W", records["U.cov_v"]),
            "COV_U_W": moments.with_w("U"),
            "COV_V_W": moments.with_w("V"),
        }
        for name in WIND:
            outputs |= self._series(name, name)
        return outputs

    def _heat(self, fluxes: Fluxes) -> dict[str, Any]:
        faults = self.moments.faults("T_SONIC")
        heat, height = self.air.heat_capacity * fluxes.heat, self.height_above_displacement
        length = eddy_fluxes.obukhov_length(
            fluxes.friction_velocity, fluxes.buoyancy, self.air.temperature, self.options.von_karman
        )
        return {
            "H": heat,
            "H_FLAG": faults.also(
                no_air_density=np.isnan(self.air.density) & ~faults.raised,
                not_corrected_for_humidity=np.isnan(fluxes.gases.get("H2O", np.nan)) & np.isfinite(heat),
            ),
            "MO_LENGTH": length,
            "ZL": np.where(height > 0, height / length, np.nan),
            "ZL_FLAG": faults.also(no_displacement_height=np.isnan(height), below_displacement_height=height <= 0),
            "COV_W_T_SONIC": self.moments.with_w("T_SONIC"),
            **self._series("T_SONIC", "T_SONIC"),
        }

    def _gas(self, gas: Gas, fluxes: Fluxes) -> dict[str, Any]:
        moments, flux = self.moments, fluxes.gases[gas.name]
        faults, fraction = moments.faults(gas.name), self.air.mole_fraction(gas, moments.mean(gas.name))
        at_edge = (moments.raw(gas.name, "lag_at_edge") == 1) & np.isfinite(flux)
        flag = faults.also(
            correction_terms_missing=np.isnan(flux) & ~faults.raised,
            not_corrected_for_humidity=np.isfinite(flux) & ("H2O" not in moments and gas.measure != "mixing_ratio"),
            lag_peak_at_window_edge=at_edge,
        )
        outputs: dict[str, Any] = {}
        if gas.name == "H2O":
            evaporation = flux * WATER_MOLAR_MASS
            latent = evaporation * air.latent_heat(self.air.temperature)
            outputs = {"LE": latent, "LE_FLAG": flag, "ET": evaporation / WATER_DENSITY}
        else:
            outputs[f"{variables.flux_name(gas.name)}_FLAG"] = flag
        outputs |= self._series(gas.name, gas.series) | {
            variables.flux_name(gas.name): flux,
            f"COV_W_{gas.series}": moments.with_w(gas.name),
            f"{gas.name}_LAG": moments.sound(gas.name, moments.raw(gas.name, "lag")),
            gas.name: fraction,
            f"{gas.name}_MIXING_RATIO": fraction / (1 - self.air.vapor),
            f"{gas.name}_DENSITY": fraction * self.air.moles,
        }
        return {name: values for name, values in outputs.items() if isinstance(values, Flag) or variables.find(name)}

    def _series(self, name: str, variable: str) -> dict[str, Any]:
        return {
            variable: self.moments.mean(name),
            f"VAR_{variable}": self.moments.variance(name),
            f"{name}_SAMPLES": np.nan_to_num(self.moments.raw(name, "count")),
            f"{name}_SPIKES": self.moments.raw(name, "spikes"),
        }
