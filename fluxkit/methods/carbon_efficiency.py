"""The light response of the CO2 flux, and its efficiencies (Verma et al. 1986)."""

import warnings
from typing import Any, Literal

import numpy as np
import xarray as xr
from numpy.typing import NDArray
from pydantic import Field
from scipy.optimize import OptimizeWarning, curve_fit

from fluxkit.engine.declaring import Method, Options
from fluxkit.engine.fields import AIR, HUMIDITY, Fields
from fluxkit.engine.graph.computation import Computation, by_period
from fluxkit.engine.inputs import Inputs
from fluxkit.engine.outputs import Output, Quantity, labelled, passed_on
from fluxkit.methods.shared.daylight import LIGHT, NIGHT_RADIATION, PHOTONS_PER_JOULE, sunlight
from fluxkit.methods.shared.seasons import SeasonOptions, in_season
from fluxkit.methods.shared.statistics import LEEWAY, Edges, Pairs, binned, left_out
from fluxkit.methods.shared.stuck import without_stuck_days
from fluxkit.methods.shared.wild import find_wild
from fluxkit.model.flags import Flag
from fluxkit.model.schema import Positive
from fluxkit.physics import air
from fluxkit.physics.big_leaf import photosynthetic_efficiency
from fluxkit.physics.constants import CO2_MOLAR_MASS, ZERO_CELSIUS

_FEWEST_PERIODS = 12
_SMALLEST_ENERGY = 20.0  # W m-2; below it a ratio to the flux is noise
_HALF_SATURATING = 300.0  # W m-2, for a usual canopy
_FLUX = "umol m-2 s-1"


class CarbonEfficiencyOptions(SeasonOptions, Options):
    flux: Literal["NEE", "FC"] | None = None
    """The CO2 flux to use. By default it is NEE if an input holds that, and otherwise FC."""
    light: Literal["SW_IN", "PPFD_IN"] | None = None
    """The measure of light against which the response is fitted. By default it is SW_IN if an input holds that, and
    otherwise PPFD_IN."""
    vpd_classes: Edges = Field(default=[10, 20])
    """The edges between the classes of vapour pressure deficit, each of which gets its own fit [hPa]."""
    energy_per_gram: Positive = 16.7
    """The energy that photosynthesis stores for each gram of CO2 [kJ g-1]."""

    def account(self) -> str:
        return (
            "A rectangular hyperbola was fitted to the daytime CO2 flux against light. Efficiencies followed "
            f"Verma et al. (1986), with {self.energy_per_gram:g} kJ stored for each gram of CO2."
        )


def carbon_efficiency(inputs: Inputs, options: CarbonEfficiencyOptions) -> Computation:
    """Light response, photosynthetic efficiency and the ratio of CO2 to water flux.

    A rectangular hyperbola is fitted to the measured daytime uptake, which is minus the CO2 flux::

        uptake = slope * light / (1 + slope * light / saturation) - respiration

    It is fitted overall, by season and, given humidity, by class of vapour pressure deficit. A fit needs 12 periods.

    Needs
    -----
    NEE or FC
        The CO2 flux, negative for uptake.
    SW_IN or PPFD_IN
        Global radiation, or the flux of photosynthetic photons.
    NETRAD, LE
        Optional, for EFFICIENCY_NETRAD and CO2_WATER_RATIO.
    VPD
        Optional, for the classes. TA with any other measure of humidity also serves.

    Returns
    -------
    xarray.Dataset
        Ratios on (time, height, sensor), and the fit on (height, sensor). Each fitted parameter has a standard error
        whose name ends in _ERROR, and versions that end in _BY_SEASON and _BY_VPD.

    Main outputs
    ------------
    LIGHT_SLOPE
        Initial slope of the response: [umol J-1] against SW_IN, and [mol mol-1] against PPFD_IN.
    LIGHT_SATURATION
        Gross uptake in saturating light [umol m-2 s-1]. NaN if the canopy shows no saturation.
    LIGHT_RESPIRATION
        Respiration, as the curve's CO2 flux in the dark [umol m-2 s-1].
    EFFICIENCY_SW_IN
        The share of global radiation that the net uptake stores [%]. Only with SW_IN.
    EFFICIENCY_NETRAD
        The same share of net radiation [%]. Only with NETRAD.
    CO2_WATER_RATIO
        Mass of CO2 taken up for each mass of water lost, by day [mg g-1]. Only with LE.

    References
    ----------
    Verma et al. (1986).

    Examples
    --------
    In July, the simulated forest has a true slope of 0.08 umol J-1 and saturates at 25 umol m-2 s-1.

    >>> import fluxkit
    >>> response = fluxkit.carbon_efficiency(fluxkit.simulated("year").sel(time="2023-07")).squeeze()
    >>> print(f"slope {response['LIGHT_SLOPE']:.2f}, saturation {response['LIGHT_SATURATION']:.0f}")
    slope 0.08, saturation 24
    """
    inputs.require({options.flux or "NEE or FC": "", options.light or "SW_IN or PPFD_IN": ""})
    flux = options.flux or ("NEE" if "NEE" in inputs else "FC")
    light = options.light or ("SW_IN" if "SW_IN" in inputs else "PPFD_IN")
    fields = inputs.fields([flux, "LE", "NETRAD", *LIGHT, *AIR], inputs.span_of(flux))
    return by_period(_efficiencies, fields, flux, light, options, fits=True).with_attrs(flux=flux, light=light)


def _efficiencies(fields: Fields, flux_name: str, light_name: str, options: CarbonEfficiencyOptions) -> xr.Dataset:
    exchange = fields.reading(flux_name)
    flux = exchange.values
    is_day = sunlight(fields, flux) > NIGHT_RADIATION
    ratios = {}
    for name in ("NETRAD", "SW_IN"):
        if name in fields:
            radiation = fields.at(name, flux).where(lambda x: x > _SMALLEST_ENERGY)
            ratios[f"EFFICIENCY_{name}"] = photosynthetic_efficiency(flux, radiation, options.energy_per_gram * 1e6)
    temperature = fields.at_or_nan("TA", flux)
    if "LE" in fields:
        latent = fields.at("LE", flux).where(lambda x: is_day & (x > _SMALLEST_ENERGY))
        ratios["CO2_WATER_RATIO"] = (
            -flux * CO2_MOLAR_MASS / (latent / air.latent_heat(temperature.fillna(ZERO_CELSIUS + 20)))
        )
    outputs: dict[str, Output] = {**ratios}
    for name, ratio in ratios.items():
        reasons = {"no_flux": flux.isnull(), "divisor_missing_or_small": flux.notnull() & ratio.isnull()}
        outputs[f"{name}_FLAG"] = Flag(reasons)

    groups: dict[str, xr.DataArray | bool] = {"": True}
    if options.knows_seasons(fields.site):
        groups["_BY_SEASON"] = in_season(options.seasons, fields)
    if "VPD" in fields:
        groups["_BY_VPD"] = binned("vpd_class", fields.at("VPD", flux) / 100, options.vpd_classes)
    elif "TA" in fields and any(name in fields for name in HUMIDITY):
        deficit = air.saturation_vapor_pressure(temperature) - fields.vapor_pressure(
            flux, temperature, fields.pressure(flux)[0]
        )
        groups["_BY_VPD"] = binned("vpd_class", deficit / 100, options.vpd_classes)
    light, per_joule = fields.reading_at(light_name, flux), 1.0 if light_name == "SW_IN" else PHOTONS_PER_JOULE
    for suffix, member in groups.items():
        uptake = -1e6 * without_stuck_days(exchange, fields).measured
        offered = Pairs((light.values / per_joule).where(is_day), uptake, member)
        wild = offered.along_time(_find_wild, offered.x, offered.y)
        pairs = offered.without(wild)
        response = _light_response(pairs, light_name) | {"DOUBTED": pairs.doubted(exchange.in_doubt | light.in_doubt)}
        response["LEFT_OUT"] = left_out(wild)
        outputs |= {f"LIGHT_{name}{suffix}": one for name, one in response.items()}
    computed_from = {name: [flux_name, name.removeprefix("EFFICIENCY_")] for name in ratios}
    computed_from |= {"CO2_WATER_RATIO": [flux_name, "LE"], flux_name: [], light_name: []}
    return labelled(outputs | passed_on(exchange) | passed_on(light), fields, exchange, computed_from)


def _light_response(pairs: Pairs, light_name: str) -> dict[str, Output]:
    arguments = (pairs.x.where(pairs.used), pairs.y.where(pairs.used))
    found = xr.apply_ufunc(
        _fit, *arguments, input_core_dims=[["time"]] * 2, output_core_dims=[["term"]], vectorize=True
    )
    unit, scale = ("umol J-1", 1.0) if light_name == "SW_IN" else ("mol mol-1", 1e-6 / PHOTONS_PER_JOULE)
    terms = {
        "SLOPE": (unit, scale, "initial slope of the light response"),
        "SATURATION": (_FLUX, 1.0, "gross uptake in saturating light"),
        "RESPIRATION": (_FLUX, 1.0, "respiration, as the light response's value in the dark"),
    }
    outputs: dict[str, Output] = {}
    for number, (name, (unit, scale, words)) in enumerate(terms.items()):
        outputs[name] = Quantity(scale * found.isel(term=number), unit, words)
        outputs[f"{name}_ERROR"] = Quantity(scale * found.isel(term=number + 3), unit, f"standard error of the {words}")
    outputs["R2"] = Quantity(found.isel(term=6), "1", "share of the variance that the light response explains")
    few, failed = pairs.count < _FEWEST_PERIODS, found.isel(term=0).isnull()
    flag = Flag(
        {"too_few_periods": few, "no_response": failed & ~few, "no_saturation": found.isel(term=1).isnull() & ~failed}
    )
    return outputs | {"N": pairs.counted(), "RESPONSE_FLAG": flag}


def _find_wild(light: NDArray[np.float64], uptake: NDArray[np.float64]) -> NDArray[np.bool_]:
    """A line and a usual hyperbola together come close to any light response, and need no iteration."""
    return find_wild(uptake, light, light / (light + _HALF_SATURATING), leeway=LEEWAY)


def _hyperbola(light: Any, slope: float, curvature: float, respiration: float) -> Any:
    """With the inverse of the saturated rate, which stays finite for a canopy that never saturates."""
    return slope * light / (1 + curvature * slope * light) - respiration


def _fit(light: NDArray[np.float64], uptake: NDArray[np.float64]) -> NDArray[np.float64]:
    """Slope, saturation and respiration, then their standard errors, then R2."""
    light, uptake = light[np.isfinite(light)], uptake[np.isfinite(light)]
    if len(light) < _FEWEST_PERIODS:
        return np.full(7, np.nan)
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", OptimizeWarning)
            found, covariance = curve_fit(
                _hyperbola, light, uptake, [0.05, 0.03, 2], bounds=([0, 0, -50], [5, 10, 100])
            )
    except RuntimeError:
        return np.full(7, np.nan)
    (slope, curvature, respiration), errors = found, np.sqrt(np.diag(covariance))
    if not slope > errors[0]:
        return np.full(7, np.nan)
    saturation = 1 / curvature if curvature > max(errors[1], 1e-4) else np.nan
    explained = 1 - np.mean((uptake - _hyperbola(light, *found)) ** 2) / uptake.var()
    return np.array([slope, saturation, respiration, errors[0], errors[1] * saturation**2, errors[2], explained])


METHOD = Method(carbon_efficiency, CarbonEfficiencyOptions)
