"""By how much each covariance falls short: a model cospectrum over what the instruments leave of it."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from fluxkit.methods.eddy_covariance.corrections.cutoffs import low_pass_factor
from fluxkit.methods.eddy_covariance.gases import Gas
from fluxkit.methods.eddy_covariance.moments import Moments, Periods
from fluxkit.methods.eddy_covariance.options import EddyCovarianceOptions
from fluxkit.methods.shared.mounting import Mounting
from fluxkit.model import variables
from fluxkit.model.equipment.instruments import Analyser, Sonic
from fluxkit.model.equipment.sensors import Equipment
from fluxkit.physics import diffusion
from fluxkit.physics import spectral_losses as losses

# Eddies above the Nyquist frequency still count in a covariance, so the integral goes beyond it.
_FREQUENCIES = np.geomspace(1e-5, 100, 120)


@dataclass(frozen=True)
class Exposure:
    """What decides the shape of the cospectra, by period."""

    wind: Periods
    height: Periods
    stability: Periods
    period: float

    @classmethod
    def of(cls, moments: Moments, height: Periods, stability: Periods) -> "Exposure":
        return cls(moments.sound("W", moments.records["WS"]), height, stability, moments.reducer.bins.period)


@dataclass(frozen=True)
class Instruments:
    """Where a cell's instruments stand, and what was measured of their response."""

    mounting: Mounting
    height: Periods
    """Above the displacement plane."""
    cutoffs: Mapping[str, Periods]
    """By gas, where they were asked for."""
    included: Moments
    """The periods whose spectra may be used."""


def spectral_factors(
    exposure: Exposure, instruments: Instruments, options: EddyCovarianceOptions
) -> dict[str, Periods]:
    """By series; NaN where there is no correction.

    A gas's measured cut-off, where it has one, replaces its analyser's response, path and tube.
    """
    moments, mounting = instruments.included, instruments.mounting
    if options.spectral_correction == "none":
        return dict.fromkeys(("U", "V", *moments.reducer.scalars), np.full_like(exposure.height, np.nan))
    # Without a sonic temperature there is no stability, and the cospectra are the neutral ones.
    exposure = replace(exposure, stability=np.nan_to_num(exposure.stability))
    n, wind, stability = _FREQUENCIES, exposure.wind[:, np.newaxis], exposure.stability[:, np.newaxis]
    scaled = n * exposure.height[:, np.newaxis] / wind
    path, delay = mounting.by_period(lambda one: (one.sonic or Sonic()).geometry).T[..., np.newaxis]
    sonic, wind_path = losses.response(n, delay), losses.wind_path(n, path, wind)
    of_w = sonic * wind_path * _high_pass(exposure.period, options)
    scalar, momentum = losses.scalar_cospectrum(scaled, stability), losses.momentum_cospectrum(scaled, stability)

    def factor(cospectrum: Periods, of_other: Periods) -> Periods:
        return cospectrum.sum(axis=1) / (cospectrum * of_w * of_other).sum(axis=1)

    # Sonic temperature is averaged over the very path of the wind, so the two lose the same eddies.
    factors = dict.fromkeys("UV", factor(momentum, sonic * wind_path)) | {"T_SONIC": factor(scalar, sonic * wind_path)}
    for gas in moments.reducer.gases:
        path, delay, distance = mounting.by_period(partial(_geometry, gas)).T[..., np.newaxis]
        own = losses.response(n, delay) * losses.scalar_path(n, path, wind) * mounting.by_period(partial(_tube, gas))
        apart = losses.separation(n, distance, wind)
        factors[gas.name] = factor(scalar, own * apart)
        if (cutoff := instruments.cutoffs.get(gas.name)) is not None:
            modelled = factor(scalar, apart * losses.response(n, 1 / (2 * np.pi * cutoff[:, np.newaxis])))
            measured = factor(scalar, apart) * low_pass_factor(cutoff, moments, exposure.stability)
            best_first = [measured, modelled, factors[gas.name]]
            factors[gas.name] = np.select([np.isfinite(one) for one in best_first], best_first, np.nan)
    return factors


def _high_pass(period: float, options: EddyCovarianceOptions) -> Periods:
    if options.detrend == "linear":
        return losses.linear_detrend(_FREQUENCIES, period)
    kept = losses.block_average(_FREQUENCIES, period)
    if options.detrend == "running_mean":
        return kept * losses.running_mean(_FREQUENCIES, options.running_mean_time)
    return kept


def _geometry(gas: Gas, equipment: Equipment) -> tuple[float, float, float]:
    analyser = equipment.analyser_of(gas.name)
    return *analyser.geometry, float(np.hypot(analyser.separation or 0, analyser.vertical_separation))


def _tube(gas: Gas, equipment: Equipment) -> Periods:
    if not (gas.is_enclosed and (tube := equipment.analyser_of(gas.name).tube)):
        return np.ones_like(_FREQUENCIES)
    spreading = diffusion.graham_diffusivity(variables.molar_mass(gas.name) or 44, diffusion.diffusivity("co2"), 44)
    return losses.tube(_FREQUENCIES, tube.length, tube.diameter, tube.speed, spreading)


def left_out(gases: tuple[Gas, ...], equipment: Equipment, is_measured: bool) -> Iterator[str]:
    """The losses that cannot be worked out for want of geometry."""
    if not (equipment.sonic or Sonic()).geometry[0]:
        yield "the sonic's path (`sonic.model`)"
    for gas in gases:
        analyser: Analyser = equipment.analyser_of(gas.name)
        if analyser.separation is None and analyser.model != "irgason":
            yield "the analyser's distance from the sonic (`analyser.separation`)"
        if not is_measured and not any(analyser.geometry):
            yield "the analyser's path and response (`analyser.model`)"
        if not is_measured and gas.is_enclosed and analyser.tube is None:
            yield "the tube (`analyser.tube`)"
