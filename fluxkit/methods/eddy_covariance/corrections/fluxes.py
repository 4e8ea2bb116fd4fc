"""From one cell's covariances to its fluxes."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from fluxkit.methods.eddy_covariance.air_state import AirState
from fluxkit.methods.eddy_covariance.gases import Gas
from fluxkit.methods.eddy_covariance.moments import Moments, Periods
from fluxkit.physics import eddy_fluxes


@dataclass(frozen=True)
class Fluxes:
    friction_velocity: Periods
    heat: Periods
    """w'T', in K m s-1."""
    gases: dict[str, Periods]
    """In mol m-2 s-1."""
    buoyancy: Periods

    @classmethod
    def of(cls, covariances: Mapping[str, Periods], moments: Moments, air: AirState) -> "Fluxes":
        """`covariances` are those with the vertical wind, by series."""
        gases = moments.reducer.gases
        nothing = np.full_like(air.temperature, np.nan)
        sonic, water = covariances.get("T_SONIC", nothing), next((g for g in gases if g.name == "H2O"), None)

        def flux(gas: Gas, heat: Periods | float, vapor: Periods | float) -> Periods:
            return _gas_flux(gas, covariances[gas.name], moments.mean(gas.name), air, heat, vapor)

        heat, vapor = sonic, nothing
        if water:
            # Water dilutes itself: solving E = flux(heat, E) for E gives the factor 1 / (1 - vapour fraction).
            dilution = 1 if water.measure == "mixing_ratio" else 1 / (1 - air.vapor)
            without_heat = dilution * flux(water, 0.0, 0.0)
            per_heat = dilution * flux(water, 1.0, 0.0) - without_heat
            corrected = eddy_fluxes.sonic_heat_correction(
                sonic, air.temperature, air.density, air.vapor, without_heat, per_heat
            )
            heat = np.where(np.isfinite(corrected), corrected, sonic)
            vapor = dilution * flux(water, heat, 0.0)

        by_gas = {gas.name: vapor if gas is water else flux(gas, heat, vapor if water else 0.0) for gas in gases}
        buoyancy = eddy_fluxes.buoyancy_flux(heat, np.nan_to_num(vapor), air.temperature, air.density)
        return cls(np.sqrt(np.hypot(covariances["U"], covariances["V"])), heat, by_gas, buoyancy)


def _gas_flux(
    gas: Gas, covariance: Periods, mean: Periods, air: AirState, heat: Periods | float, vapor: Periods | float
) -> Periods:
    if gas.measure == "mixing_ratio":
        return air.moles * (1 - air.vapor) * covariance
    if gas.measure == "mole_fraction":
        return air.moles * covariance + mean * vapor
    # A tube smooths out the fluctuations of temperature.
    return eddy_fluxes.webb_flux(covariance, mean, air.moles, air.temperature, 0.0 if gas.is_enclosed else heat, vapor)
