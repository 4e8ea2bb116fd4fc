"""Friction velocity, roughness length and displacement height from a wind profile."""

from typing import Any, Literal

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from fluxkit.engine.declaring import Method
from fluxkit.engine.fields import Fields
from fluxkit.engine.graph.computation import Computation, by_period
from fluxkit.engine.inputs import Inputs
from fluxkit.engine.outputs import Output, labelled
from fluxkit.errors import RecipeError, warn
from fluxkit.methods.gradients.options import STALLING_WIND, MastOptions
from fluxkit.methods.gradients.pairs import WHY_NOT_IN_CANOPY
from fluxkit.methods.shared.profiles import Profile, by_source, profile_of
from fluxkit.model.equipment.sensors import Cell
from fluxkit.model.flags import Flag
from fluxkit.model.presence import Presence
from fluxkit.model.schema import NonNegative
from fluxkit.physics import similarity

Array = NDArray[np.float64]

_FEWEST_LEVELS = 3
_HIGHEST_DISPLACEMENT = 0.98  # of the lowest level
_LEAST_R2 = 0.95
_SEARCH_ROUNDS = 28
_GOLDEN = (5**0.5 - 1) / 2


class WindProfileOptions(MastOptions):
    family: Literal["dyer", "businger", "hogstrom"] = "dyer"
    """Whose similarity functions correct the profile for stability: those of Dyer (1974), Businger et al. (1971) or
    Hogstrom (1996). This also sets the von Karman constant, even in neutral air: 0.35 for `businger` and otherwise
    0.40."""
    fit_displacement: bool = True
    """Fit the displacement height in each period. If false, the site's is used, which makes the fit much less sensitive
    to noise."""
    min_wind: NonNegative = STALLING_WIND
    """The lowest wind speed that is trusted [m s-1], since cups stall. A height with less wind is left out of that
    period's fit."""

    def account(self) -> str:
        fitted = "friction velocity, roughness length"
        if self.fit_displacement:
            fitted += " and displacement height"
        return f"The {fitted} were fitted to the wind profile by least squares. {self.precision_account()}"


def wind_profile(inputs: Inputs, options: WindProfileOptions) -> Computation:
    """Friction velocity, roughness length and displacement from a wind profile.

    The logarithmic wind profile, corrected for stability, is fitted to each period by least squares. With only three
    heights the fit is exact and very sensitive to noise, so use medians over many periods, or set `fit_displacement`
    to false.

    Needs
    -----
    WS
        Wind speed at three or more heights above the canopy.
    MO_LENGTH
        Optional. Without the Obukhov length the air is taken as neutral, with a warning and a flag.

    Returns
    -------
    xarray.Dataset
        On (time, height, sensor), at the height of the top anemometer. USTAR_FLAG says why a period's fit is missing
        or in doubt.

    Main outputs
    ------------
    USTAR
        Friction velocity [m s-1].
    USTAR_UNCERTAINTY
        Its standard error [m s-1], from the anemometers' `precision`, or from the fit's residuals if those are larger.
    ROUGHNESS_LENGTH
        Roughness length for momentum [m].
    DISPLACEMENT_HEIGHT
        Zero-plane displacement height [m].
    WIND_FIT_R2
        Share of the variance among the heights that the fit explains [1]. A value under 0.95 is flagged.

    References
    ----------
    Dyer (1974); Businger et al. (1971); Hogstrom (1996).

    Examples
    --------
    The simulated crop has a roughness length of 0.1 m and a displacement height of 0.67 m:

    >>> import fluxkit
    >>> fit = fluxkit.wind_profile(fluxkit.simulated("weather"), fluxkit.simulated("fluxes")[["MO_LENGTH"]])
    >>> print(f"{fit['ROUGHNESS_LENGTH'].median():.2f} m, {fit['DISPLACEMENT_HEIGHT'].median():.2f} m")
    0.10 m, 0.67 m
    """
    lowest = min((inputs.site.canopy_height or {}).values(), default=0.0)
    if not (profile := profile_of(inputs, "WS", _FEWEST_LEVELS)):
        raise inputs.lacking("WS at three or more heights")
    if sum(height >= lowest and height > 0 for height in profile.heights) < _FEWEST_LEVELS:
        raise RecipeError(
            f"fewer than three levels are above the {lowest:g} m canopy, and within it {WHY_NOT_IN_CANOPY}"
        )
    if not options.fit_displacement and not (inputs.site.canopy_height or inputs.site.displacement_height):
        raise RecipeError("give the site's canopy_height or displacement_height", ("fit_displacement",))
    first = min(height for height in profile.heights if height >= lowest and height > 0)
    if first < (top := options.top_of_sublayer(max((inputs.site.canopy_height or {}).values(), default=0.0))):
        warn(
            f"the anemometer at {first:g} m is in the roughness sublayer (up to {top:g} m), where the profile is "
            "flatter than similarity theory's; prefer higher levels"
        )
    if "MO_LENGTH" not in inputs:
        warn("the air is taken as neutral, which biases calm nights and sunny days; add an input with MO_LENGTH")
    span = inputs.span(*(inputs.named(source, "inputs") for source in profile.sources))
    return by_period(_fits, inputs.fields(["MO_LENGTH"], span, named=by_source([profile])), profile, options)


def _fits(fields: Fields, profile: Profile, options: WindProfileOptions) -> xr.Dataset:
    top = Cell(max(profile.heights), "main")
    axes, family = fields.full_over([top]), similarity.FAMILIES[options.family]
    levels = fields.profile("WS", profile.sources).at_levels.mean("sensor")
    usable = (levels >= options.min_wind) & ~(levels["height"] < fields.canopy_height) & (levels["height"] > 0)
    wind = levels.where(usable & (usable.sum("height") >= _FEWEST_LEVELS)).transpose("time", "height").values
    heights = np.where(np.isnan(wind), np.nan, levels["height"].values)
    length = fields.at_or_nan("MO_LENGTH", axes).values[:, 0]
    inverse_length, ceiling = np.nan_to_num(1 / length), _HIGHEST_DISPLACEMENT * np.fmin.reduce(heights, axis=1)

    def line(displacement: Array) -> tuple[Array, Array, Array, Array]:
        above = heights - displacement[:, np.newaxis]
        shape = np.log(above) - family.psi_m(above * inverse_length)
        x, y = shape - _mean(shape), wind - _mean(wind)
        slope = _mean(x * y) / _mean(x**2)
        return slope[:, 0], (_mean(shape) - _mean(wind) / slope)[:, 0], _mean((y - slope * x) ** 2)[:, 0], x

    displacement = fields.displacement_height.values
    if options.fit_displacement:
        displacement = _minimum(lambda trial: line(trial)[2], ceiling)
    slope, intercept, misfit, x = line(displacement)
    roughness = np.exp(intercept)
    for _ in range(5):
        roughness = np.exp(intercept + family.psi_m(roughness * inverse_length[:, 0]))
    if options.fit_displacement:
        # Only the part of the profile's shape that a change in displacement cannot mimic tells the slope.
        above = heights - displacement[:, np.newaxis]
        mimic = family.phi_m(above * inverse_length) / above
        mimic = mimic - _mean(mimic)
        x = x - mimic * _mean(x * mimic) / _mean(mimic**2)

    too_few, at_limit = np.isnan(ceiling), options.fit_displacement & (displacement > 0.999 * ceiling)
    faults = {
        "too_few_levels": too_few,
        "wind_does_not_rise": ~(slope > 0) & ~too_few,
        "no_displacement_fits": at_limit,
    }
    # With no level to spare the fit is exact, and tells nothing of the scatter.
    count, precision = np.isfinite(wind).sum(axis=1), options.precision_of("WS")
    spare = count - (3 if options.fit_displacement else 2)
    scatter = np.sqrt(np.where(spare > 0, misfit * count / spare, 0))
    explained, canopy = 1 - misfit / _mean((wind - _mean(wind)) ** 2)[:, 0], fields.canopy_height.values
    doubts = {
        "poor_fit": explained < _LEAST_R2,
        "in_roughness_sublayer": np.fmin.reduce(heights, axis=1) < options.top_of_sublayer(canopy),
        "displacement_above_canopy": displacement > canopy,
        "displacement_at_ground": options.fit_displacement & (displacement < 1e-3 * ceiling),
        "taken_as_neutral": np.isnan(length[:, 0]),
    }

    def placed(values: Any) -> xr.DataArray:
        return axes.copy(data=np.reshape(values, axes.shape))

    fitted = {
        "USTAR": family.von_karman * slope,
        "USTAR_UNCERTAINTY": family.von_karman * np.maximum(precision, scatter) / np.sqrt(np.nansum(x**2, axis=1)),
        "ROUGHNESS_LENGTH": roughness,
        "DISPLACEMENT_HEIGHT": displacement,
        "WIND_FIT_R2": explained,
        "WIND_FIT_N": count,
    }
    outputs: dict[str, Output] = {name: placed(np.where(Flag(faults).raised, np.nan, x)) for name, x in fitted.items()}
    outputs["USTAR_FLAG"] = Flag({reason: placed(where) for reason, where in (faults | doubts).items()})
    return labelled(outputs, fields, Presence.throughout([top]))


def _mean(values: Array) -> Array:
    return np.nansum(values, axis=1, keepdims=True) / np.isfinite(values).sum(axis=1, keepdims=True)


def _minimum(cost: Any, high: Array) -> Array:
    """Between zero and `high`, by golden sections, for all periods at once."""
    low = np.zeros_like(high)
    for _ in range(_SEARCH_ROUNDS):
        left, right = high - _GOLDEN * (high - low), low + _GOLDEN * (high - low)
        is_left = cost(left) < cost(right)
        low, high = np.where(is_left, low, left), np.where(is_left, right, high)
    return (low + high) / 2


METHOD = Method(wind_profile, WindProfileOptions)
