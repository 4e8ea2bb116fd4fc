"""What one cell reports."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from fluxkit.methods.eddy_covariance import quality
from fluxkit.methods.eddy_covariance.air_state import AirState
from fluxkit.methods.eddy_covariance.corrections.cutoffs import CutoffFit, cutoffs
from fluxkit.methods.eddy_covariance.corrections.fluxes import (
    LARGEST_FACTOR,
    Corrected,
    Fluxes,
    apply_schotanus_and_wpl,
    corrected_fluxes,
)
from fluxkit.methods.eddy_covariance.corrections.random_errors import Scatter, random_errors
from fluxkit.methods.eddy_covariance.corrections.spectral_factors import Exposure, Instruments
from fluxkit.methods.eddy_covariance.equipment import gas_eras
from fluxkit.methods.eddy_covariance.footprints import footprint_outputs
from fluxkit.methods.eddy_covariance.gases import Gas
from fluxkit.methods.eddy_covariance.moments import Moments, Periods
from fluxkit.methods.eddy_covariance.options import EddyCovarianceOptions
from fluxkit.methods.eddy_covariance.samples.covariances import LAG_SPREAD, OFF_PLANE, PLANE, PLANE_QUALITY, WIND
from fluxkit.methods.shared.mounting import Mounting
from fluxkit.model import variables
from fluxkit.model.flags import Flag
from fluxkit.model.site import Site
from fluxkit.physics import air
from fluxkit.physics.constants import WATER_DENSITY, WATER_MOLAR_MASS

_DOUBTFUL_FACTOR = 2.0
_MIDDLE_LATITUDE = 45.0


@dataclass(frozen=True)
class CellResults:
    moments: Moments
    air: AirState
    mounting: Mounting
    site: Site
    options: EddyCovarianceOptions

    def outputs(self) -> dict[str, Any]:
        outputs = self._heat() if "T_SONIC" in self.moments else {}
        for gas in self.moments.reducer.gases:
            outputs |= self._gas(gas)
        outputs |= self._stress() | self._wind() | self._stability() | self.air.outputs()
        return outputs | self._with_instrument_doubts(outputs)

    def doubts_of_mean(self, gas: Gas) -> dict[str, Any]:
        """Water dilutes every gas, so an implausible humidity touches them all."""
        return {
            "railed_signal": quality.is_railed(self.moments, gas.name),
            "rain_on_open_path": (self.air.weather.rain > 0) & (not gas.is_enclosed),
            "implausible_humidity": self.air.analyser_implausible,
        }

    def _with_instrument_doubts(self, outputs: dict[str, Any]) -> dict[str, Flag]:
        """The flags, with what the signals and the weather tell against the instruments."""
        moments, gases = self.moments, self.moments.reducer.gases
        doubts = {name: Flag({"railed_signal": quality.is_railed(moments, *WIND)}) for name in ("USTAR", "TAU")}
        if "T_SONIC" in moments:
            doubts["H"] = Flag({"railed_signal": quality.is_railed(moments, "W", "T_SONIC")})
        vapor_in_doubt = np.zeros(len(moments.records), bool)
        for gas in gases:  # Water comes first.
            of_mean = Flag(self.doubts_of_mean(gas))
            doubts |= dict.fromkeys([gas.name, f"{gas.name}_MIXING_RATIO", f"{gas.name}_DENSITY"], of_mean)
            of_flux = of_mean | Flag({"railed_signal": quality.is_railed(moments, "W")})
            of_flux = of_flux.also(stronger_at_another_lag=moments.raw(gas.name, "stronger_elsewhere") == 1)
            if gas.name == "H2O":
                doubts["LE"], vapor_in_doubt = of_flux, of_flux.raised & np.isfinite(outputs["LE"])
            else:
                needs_vapor = gas.measure != "mixing_ratio"
                doubts[variables.flux_name(gas.name)] = of_flux.also(vapor_flux_in_doubt=vapor_in_doubt & needs_vapor)
        if "H" in doubts:
            doubts["H"] = doubts["H"].also(vapor_flux_in_doubt=vapor_in_doubt)
        doubts |= {name: doubts[name] | flag for name, flag in self._doubts_of_samples(outputs).items()}
        return {
            f"{name}_FLAG": outputs.get(f"{name}_FLAG", Flag({}))
            | Flag({reason: where & np.isfinite(outputs[name]) for reason, where in flag.reasons.items()})
            for name, flag in doubts.items()
            if name in outputs
        }

    def _doubts_of_samples(self, outputs: dict[str, Any]) -> dict[str, Flag]:
        """By flux, what its rotation, despiking and lag tell against it."""
        moments, plain = self.moments, self.corrected.first_estimate
        restored = {name: moments.raw(name, "cov_w_with_gusts") * moments.scale(name) for name in self.covariances}
        # A series without a flux has no part in the corrections, with its gusts or without.
        gusty = apply_schotanus_and_wpl(
            {name: x + 0 * self.covariances[name] for name, x in restored.items()}, moments, self.air
        )

        def flag(name: str, despiked: Periods, with_gusts: Periods) -> Flag:
            relative_error = outputs[f"{name}_RANDOM_ERROR"] / outputs[name]
            is_changed = quality.is_changed_by_despiking(despiked, with_gusts, relative_error)
            found = Flag({"wind_steeply_pitched": quality.is_pitched(moments), "gusts_removed_as_spikes": is_changed})
            is_planar = self.options.rotation == "planar_fit"
            return found.also(wind_far_from_plane=moments.records[OFF_PLANE] == 1) if is_planar else found

        flags = dict.fromkeys(["USTAR", "TAU"], flag("TAU", plain.friction_velocity**2, gusty.friction_velocity**2))
        if "T_SONIC" in moments:
            flags["H"] = flag("H", plain.heat, gusty.heat)
        for gas, despiked in plain.gases.items():
            name = "LE" if gas == "H2O" else variables.flux_name(gas)
            of_lag = {reason: moments.raw(gas, reason) == 1 for reason in ("lag_not_significant", "lag_from_noise")}
            flags[name] = flag(name, despiked, gusty.gases[gas]).also(**of_lag)
        return flags

    def humidity_outputs(self) -> dict[str, Any]:
        outputs = self.air.humidity_outputs()
        for gas in self.moments.reducer.gases:
            if gas.name == "H2O":
                doubts = {key: where & self.air.vapor_from_analyser for key, where in self.doubts_of_mean(gas).items()}
                outputs["RH_FLAG"] = outputs["RH_FLAG"].also(**doubts)
        return outputs

    @cached_property
    def direction(self) -> Periods:
        return self.mounting.wind_direction(self.moments.mean("U"), self.moments.mean("V"))

    @cached_property
    def excluded(self) -> Flag:
        return self.options.exclusions(self.direction, self.mounting.local_times, self.moments.reducer.bins.period)

    @cached_property
    def included(self) -> Moments:
        """Without the excluded periods, which are left out of the lag statistics and the cut-off fit."""
        return self.moments.without(self.excluded.raised)

    @cached_property
    def covariances(self) -> dict[str, Periods]:
        names, is_excluded = ("U", "V", *self.moments.reducer.scalars), self.excluded.raised
        return {name: np.where(is_excluded, np.nan, self.moments.with_w(name)) for name in names}

    @cached_property
    def height(self) -> Periods:
        """Above the displacement plane; NaN where that is unknown, and within the canopy, where no scaling holds."""
        own, times = self.mounting.latest.height, self.mounting.local_times
        height = own - self.site.displacement_at(times)
        return np.where((height > 0) & ~(own < self.site.canopy_height_at(times)), height, np.nan)

    @cached_property
    def cutoffs(self) -> dict[str, Periods]:
        return {gas: fit.frequency for gas, fit in self.cutoff_fits.items()}

    @cached_property
    def cutoff_fits(self) -> dict[str, CutoffFit]:
        gases = self.moments.reducer.gases if self.options.spectral_correction == "ibrom" else ()
        return {
            gas.name: cutoffs(gas, self.included, self.air.relative_humidity, gas_eras(self.mounting, gas.name))
            for gas in gases
        }

    @cached_property
    def corrected(self) -> Corrected:
        instruments = Instruments(self.mounting, self.height, self.cutoffs, self.included)
        return corrected_fluxes(self.covariances, self.moments, self.air, instruments, self.options)

    @property
    def fluxes(self) -> Fluxes:
        return self.corrected.fluxes

    @cached_property
    def errors(self) -> dict[str, Scatter]:
        return random_errors(self.covariances, self.corrected.spectral_factors, self.moments, self.air)

    def exposure(self, fluxes: Fluxes) -> Exposure:
        stability = self.height / fluxes.obukhov_length(self.air, self.options.von_karman)
        return Exposure.of(self.moments, self.height, stability)

    @cached_property
    def undeveloped(self) -> Periods:
        return quality.turbulence_deviation(self.moments, self.corrected.first_stability, self.latitude)

    @property
    def is_steady(self) -> Any:
        of_heat = quality.unsteadiness(self.moments, "T_SONIC") if "T_SONIC" in self.moments else 0
        return (np.maximum(self.undeveloped, of_heat) <= 1) & ~self.excluded.raised

    @property
    def latitude(self) -> float:
        return _MIDDLE_LATITUDE if self.site.latitude is None else self.site.latitude

    def _flux(
        self,
        name: str,
        series: str,
        flux: Periods,
        uncorrected: Periods,
        error: Periods,
        limit: Periods | None = None,
        **doubts: Any,
    ) -> dict[str, Any]:
        """A flux with all that goes with it."""
        factor, is_there = self.corrected.spectral_factors[series], np.isfinite(flux)
        dropped = self.moments.faults(series).also(
            **self.excluded.reasons, spectral_factor_over_5=factor > LARGEST_FACTOR
        )
        doubts["spectral_factor_over_2"] = factor > _DOUBTFUL_FACTOR
        doubts["not_spectrally_corrected"] = np.isnan(factor) & (self.options.spectral_correction != "none")
        doubts["corrected_as_if_neutral"] = np.isfinite(factor) & np.isnan(self.corrected.first_stability)
        if self.options.rotation == "planar_fit":
            doubts["double_rotated"] = np.isnan(self.moments.records[PLANE[0]])
        flag = dropped.also(
            correction_terms_missing=~is_there & ~dropped.raised, **{k: x & is_there for k, x in doubts.items()}
        )
        unsteady = quality.unsteadiness(self.moments, *(("U", "V") if series == "U" else (series,)))
        applied = np.where(np.isnan(uncorrected), np.nan, np.nan_to_num(factor, nan=1))
        outputs = {
            name: flux,
            f"{name}_FLAG": flag,
            f"{name}_SSITC_TEST": quality.quality_class(name, flux, unsteady, self.undeveloped),
            f"{name}_UNSTEADINESS": unsteady,
            f"{name}_RANDOM_ERROR": np.where(is_there, error, np.nan),
            f"{name}_SPECTRAL_FACTOR": np.sqrt(applied) if name == "USTAR" else applied,
            f"{name}_UNCORRECTED": uncorrected,
        }
        if limit is not None:
            outputs[f"{name}_DETECTION_LIMIT"] = np.where(is_there, limit, np.nan)
        return outputs

    def _stress(self) -> dict[str, Any]:
        friction, plain = self.fluxes.friction_velocity, self.corrected.first_estimate.friction_velocity
        density = self.air.density
        factor = np.nan_to_num(self.corrected.spectral_factors["U"], nan=1)
        # Each component counts by its share of the stress.
        error = factor * np.hypot(*(self.moments.error({name: self.covariances[name] / plain**2}) for name in "UV"))
        stress = self._flux("TAU", "U", density * friction**2, density * plain**2, density * error)
        return self._flux("USTAR", "U", friction, plain, error / (2 * friction)) | stress

    def _heat(self) -> dict[str, Any]:
        kinematic = (self.fluxes.heat, self.corrected.first_estimate.heat, *self.errors["T_SONIC"])
        energy = (self.air.heat_capacity * values for values in kinematic)
        is_buoyancy = np.isnan(self.fluxes.gases.get("H2O", np.nan))
        outputs = self._flux("H", "T_SONIC", *energy, not_corrected_for_humidity=is_buoyancy)
        return outputs | self._series("T_SONIC", "T_SONIC")

    def _gas(self, gas: Gas) -> dict[str, Any]:
        moments, name = self.moments, gas.name
        molar = (self.fluxes.gases[name], self.corrected.first_estimate.gases[name], *self.errors[name])
        doubts = {
            "not_corrected_for_humidity": "H2O" not in moments and gas.measure != "mixing_ratio",
            "lag_peak_at_window_edge": moments.raw(name, "lag_at_edge") == 1,
        }
        if gas.lacks_spectroscopy:
            doubts["no_spectroscopic_correction"] = True
        outputs: dict[str, Any] = {}
        if name in self.cutoffs:
            outputs[f"{name}_CUTOFF"], doubts["cutoff_not_measured"] = self.cutoffs[name], np.isnan(self.cutoffs[name])
            fit = self.cutoff_fits[name]
            outputs |= {
                f"{name}_CUTOFF_N": fit.used,
                f"{name}_CUTOFF_LEFT_OUT": fit.left_out,
                f"{name}_CUTOFF_RMSE": fit.misfit,
            }
        if self.options.learn_lags:
            outputs[f"{name}_LAG_SPREAD"] = moments.raw(name, LAG_SPREAD)
        if name == "H2O":
            energy = (x * WATER_MOLAR_MASS * air.latent_heat(self.air.temperature) for x in molar)
            outputs |= self._flux("LE", name, *energy, **doubts)
            outputs |= {"ET": molar[0] * WATER_MOLAR_MASS / WATER_DENSITY, "FH2O": molar[0]}
        else:
            flux_name = variables.flux_name(name)
            outputs |= self._flux(flux_name, name, *molar, **doubts)
            outputs[f"{flux_name}_FLAG"] = _with_wpl_reason(outputs[f"{flux_name}_FLAG"], gas)
        fraction = self.air.mole_fraction(gas, moments.mean(name))
        outputs |= self._series(name, gas.series) | {
            f"{name}_LAG": moments.sound(name, moments.raw(name, "lag")),
            f"{name}_PEAK_LAG": moments.sound(name, moments.raw(name, "peak_lag")),
            name: fraction,
            f"{name}_MIXING_RATIO": fraction / (1 - self.air.vapor),
            f"{name}_DENSITY": fraction * self.air.moles,
        }
        # A gas without a formula has no name for its mole fraction.
        return {key: values for key, values in outputs.items() if key.endswith("_FLAG") or variables.find(key)}

    def _wind(self) -> dict[str, Any]:
        moments, records = self.moments, self.moments.records
        unoriented = self.mounting.by_period(lambda one: not one.sonic or one.sonic.north_offset is None) > 0
        faults = moments.faults("W")
        plane = (
            {name: records[name] for name in (*PLANE, *PLANE_QUALITY)} if self.options.rotation == "planar_fit" else {}
        )
        outputs = {
            "TKE": sum(moments.variance(name) for name in WIND) / 2,
            "WD": self.direction,
            "WD_FLAG": faults.also(
                north_offset_assumed_zero=unoriented, axes_unknown=np.isnan(self.direction) & ~faults.raised
            ),
            **{name: moments.sound("W", records[name]) for name in ("WS", "YAW", "PITCH")},
            **plane,
            "COV_U_V": moments.sound("W", records["U.cov_v"]),
            "ITC_DEVIATION": self.undeveloped,
        }
        for name in WIND:
            outputs |= self._series(name, name)
        return outputs

    def _stability(self) -> dict[str, Any]:
        if "T_SONIC" not in self.moments:
            return {}
        exposure, roughness = self.exposure(self.fluxes), self.site.roughness_at(self.mounting.local_times)
        friction, length = self.fluxes.friction_velocity, self.fluxes.obukhov_length(self.air, self.options.von_karman)
        return {
            "MO_LENGTH": length,
            "ZL": exposure.stability,
            "ZL_FLAG": Flag({"no_fluxes": np.isnan(length), "not_above_a_known_canopy": np.isnan(self.height)}),
            **footprint_outputs(exposure, friction, roughness, self.latitude, self.options.boundary_layer_height),
        }

    def _series(self, name: str, variable: str) -> dict[str, Any]:
        outputs: dict[str, Any] = {
            variable: self.moments.mean(name),
            f"VAR_{variable}": self.moments.variance(name),
            f"{name}_SAMPLES": np.nan_to_num(self.moments.raw(name, "count")),
            f"{name}_SPIKES": self.moments.raw(name, "spikes"),
        }
        if name != "W":
            outputs[f"COV_{name}_W" if name in WIND else f"COV_W_{variable}"] = self.moments.with_w(name)
        if self.options.raw_tests:
            outputs[f"{name}_RAW_FLAG"] = quality.raw_flag(self.moments, name)
        return outputs


def _with_wpl_reason(flag: Flag, gas: Gas) -> Flag:
    """The lack of fast H2O is a small matter for H but can be a large one for a gas, which gets a bit to say so."""
    if gas.name == "CH4" and not gas.lacks_spectroscopy:
        # Cells share one list of bits. An open path at another cell has this one, which must keep its place.
        flag = flag.also(no_spectroscopic_correction=False)
    return flag.also(no_wpl_vapor_term=flag.reasons["not_corrected_for_humidity"])
