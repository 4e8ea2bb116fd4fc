"""Alpha: finding it against a reference flux, and applying it."""

import json
from dataclasses import dataclass, field, replace

import numpy as np
import xarray as xr

from fluxkit.engine.fields import Fields
from fluxkit.engine.outputs import Output
from fluxkit.engine.readings import Reading, doubts_of_fit
from fluxkit.errors import RecipeError, warn
from fluxkit.methods.shared.days import by_day, on_periods
from fluxkit.methods.shared.seasons import in_season
from fluxkit.methods.shared.statistics import Pairs, classes, mean_of
from fluxkit.methods.surface_renewal.options import SurfaceRenewalOptions
from fluxkit.methods.surface_renewal.scalar import Scalar
from fluxkit.model.flags import Flag

FEWEST_PAIRS = 8
_POOR_R2 = 0.5
_CLASSES = ("stability", "season")


@dataclass(frozen=True)
class Calibrated:
    flux: xr.DataArray
    report: dict[str, Output] = field(default_factory=dict)
    doubts: Flag = field(default_factory=lambda: Flag({}))
    """Those of the reference."""


def against_reference(
    raw: xr.DataArray, given: Reading, scalar: Scalar, fields: Fields, options: SurfaceRenewalOptions
) -> Calibrated:
    """Regression through the origin. `raw` is the uncalibrated flux, by lag where the model has one for each."""
    member, reference = _membership(raw, scalar, fields, options), given.measured
    pairs = Pairs(raw, reference, member)
    terms = [by_day(term.where(pairs.used), fields).sum("period") for term in (raw * reference, raw**2, raw * 0 + 1)]
    alpha = _slope(*(term.sum("day") for term in terms))
    # Each day is predicted with the alpha of all the others.
    by_other_days = _slope(*(term.sum("day") - term for term in terms))
    held_out = on_periods(by_other_days, fields)

    flux = _applied(alpha, raw, member)
    overall = Pairs(flux, reference)
    _warn_if_poor(overall, raw, reference, scalar)
    errors = {
        "RMSE_UNCALIBRATED": (pairs, "before calibration"),
        "RMSE_CALIBRATED": (Pairs(alpha * raw, reference, member), "after calibration"),
        "RMSE_HELD_OUT": (Pairs(held_out * raw, reference, member), "on days left out of the calibration"),
        f"{scalar.flux}_RMSE": (overall, "of the mean over lags"),
        f"{scalar.flux}_RMSE_HELD_OUT": (
            Pairs(_applied(held_out, raw, member), reference),
            "of the mean over lags, on days left out",
        ),
    }
    report: dict[str, Output] = {"ALPHA": alpha, "CALIBRATION_R2": pairs.r2, "CALIBRATION_N": pairs.count}
    for name, (compared, when) in errors.items():
        report[name] = scalar.flux_quantity(compared.rmse, f"root-mean-square difference from the reference {when}")
    # Calibration is meant to bridge the heights, so that is no doubt.
    doubts = doubts_of_fit([given], overall.used)
    reasons = {key: where for key, where in doubts.reasons.items() if key != "flux_from_above_canopy"}
    return Calibrated(flux, report, replace(doubts, reasons=reasons))


def _slope(products: xr.DataArray, squares: xr.DataArray, count: xr.DataArray) -> xr.DataArray:
    return (products / squares).where((count >= FEWEST_PAIRS) & (products > 0))


def _warn_if_poor(overall: Pairs, raw: xr.DataArray, reference: xr.DataArray, scalar: Scalar) -> None:
    if (mean_of(raw, "lag").notnull().any("time") & overall.x.isnull().all("time")).any():
        warn(
            f"some sensors have no calibration, and so no {scalar.flux}: it takes {FEWEST_PAIRS} periods that agree "
            "in sign with the reference; check that the two overlap in time, or give `alpha` as a number"
        )
    if (overall.r2 < _POOR_R2).any():
        warn(
            f"the calibration is poor for some sensors (R2 down to {float(overall.r2.min()):.2f}); see "
            "CALIBRATION_R2, and try other lags or `calibrate_by: stability`"
        )


def check_saved(saved: xr.Dataset, scalar: Scalar, lags: list[float], options: SurfaceRenewalOptions) -> xr.DataArray:
    """ALPHA from an earlier result, which must have been found for the same thing."""
    if "ALPHA" not in saved or "options" not in saved.attrs:
        raise RecipeError(
            f"{options.alpha} holds no ALPHA; name a result that was calibrated on a reference", ("alpha",)
        )
    settings, alpha = json.loads(saved.attrs["options"]), saved["ALPHA"].reset_coords(drop=True)
    if (settings["model"], saved.attrs["variable"]) != (options.model, scalar.name):
        made = f"{saved.attrs['variable']} and model {settings['model']}"
        raise RecipeError(f"{options.alpha} was calibrated for {made}; use the same here", ("alpha",))
    if "lag" in alpha.dims and not set(lags) <= set(alpha["lag"].values):
        raise RecipeError(f"{options.alpha} was calibrated at lags of {alpha['lag'].values} s; use those", ("lags",))
    labels = {dim: alpha[dim].values.astype(str).astype(object) for dim in ("sensor", *_CLASSES) if dim in alpha.dims}
    return alpha.assign_coords(labels).drop_attrs().assign_attrs(seasons=settings["seasons"])


def from_saved(
    raw: xr.DataArray, saved: xr.DataArray, scalar: Scalar, fields: Fields, options: SurfaceRenewalOptions
) -> Calibrated:
    settings = {"calibrate_by": [dim for dim in _CLASSES if dim in saved.dims], "seasons": saved.attrs["seasons"]}
    member = _membership(raw, scalar, fields, options.model_copy(update=settings))
    alpha = saved.reindex({dim: raw[dim] for dim in ("height", "sensor", "lag") if dim in saved.dims})
    flux = _applied(alpha, raw, member)
    if (mean_of(raw, "lag").notnull() & flux.isnull()).any():
        warn(f"the saved calibration lacks some heights, sensors or classes, which get no {scalar.flux}; recalibrate")
    return Calibrated(flux, {"ALPHA": alpha})


def _applied(alpha: xr.DataArray, raw: xr.DataArray, member: xr.DataArray) -> xr.DataArray:
    own_class = [dim for dim in _CLASSES if dim in member.dims]
    return mean_of(raw * alpha.where(member).sum(own_class, min_count=1), "lag")


def _membership(raw: xr.DataArray, scalar: Scalar, fields: Fields, options: SurfaceRenewalOptions) -> xr.DataArray:
    member = fields.by_period(np.ones(fields.time.size, bool))
    if "stability" in options.calibrate_by:
        if not scalar.is_temperature and "H" not in fields:
            raise RecipeError("calibrating a gas by stability needs H; add an input that holds it", ("calibrate_by",))
        heat = raw if scalar.is_temperature else fields.without_doubts().at("H", raw)
        member = member & classes("stability", {"unstable": heat > 0, "stable": heat <= 0})
    return member & in_season(options.seasons, fields) if "season" in options.calibrate_by else member
