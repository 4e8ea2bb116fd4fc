"""The options of `turbulence`."""

from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, Field, ValidationError, create_model, model_validator

from fluxkit.engine.cleaning import CleaningOptions
from fluxkit.methods.eddy_covariance.options import EddyCovarianceOptions
from fluxkit.model.schema import Duration, Fraction, NonNegative, Positive, default, rising

_BORROWED = (
    *("planar_fit_sectors", "planar_fit_dates", "running_mean_time", "lag", "windmaster_correction"),
    *("exclude_sectors", "exclude_dates", "sonic", "analyser"),
    *("wind_offset", "angle_of_attack_correction", "planar_fit_intercept"),
)
_FIELDS: dict[str, Any] = {
    name: (field.annotation, field) for name, field in EddyCovarianceOptions.model_fields.items() if name in _BORROWED
}
#: The options that mean just what they do in `eddy_covariance`.
_PreparationOptions: Any = create_model("_PreparationOptions", __base__=CleaningOptions, __module__=__name__, **_FIELDS)


class TurbulenceOptions(_PreparationOptions):
    rotation: Literal["double", "planar_fit", "none"] = "double"
    """How the sonic's axes are turned into the mean wind: `double` for each period alone, or `planar_fit` by a plane
    that is fitted to many periods. Prefer `planar_fit` in the weak winds of a trunk space."""
    detrend: Literal["block", "linear", "running_mean"] = "block"
    """What is subtracted from each series to leave its fluctuations: the period's mean (`block`), a straight line
    (`linear`), or a recursive `running_mean`."""
    hole_size: NonNegative = 0
    """A sample counts as an ejection or a sweep if its product w'x', divided by the period's mean of that product,
    exceeds this [1]. With 0, every sample that carries flux in the mean direction counts."""
    separations: Annotated[tuple[Positive, Positive], AfterValidator(rising)] = (0.5, 2)
    """The `[shortest, longest]` distances along the wind from which the dissipation is found [m]. They should lie in
    the inertial subrange, and at least two whole lags between samples must fit between them."""
    reference_height: Positive | None = None
    """The height of the sonic with which the others are correlated [m]. By default it is the lowest sonic above the
    canopy, or else the highest sonic."""
    correlation_interval: Annotated[Duration, Field(ge=0.2)] | None = default("1s")
    """The series of two heights are averaged over this time, at least 0.2s, before they are correlated. With null (None
    in Python) there are no correlations and no test for decoupling."""
    max_lag: Duration = default("30s")
    """The longest lag, in either direction, at which two heights are correlated. At most a quarter of the period is
    searched."""
    min_correlation: Fraction = 0.2
    """A sonic in the canopy is DECOUPLED when the largest correlation of its vertical wind with that at the reference
    height is under this [1]. The default is only a starting point; check it at your site."""

    @model_validator(mode="after")
    def _nothing_idle(self) -> Self:
        try:
            self.as_in_eddy_covariance()
        except ValidationError as error:
            raise ValueError(error.errors()[0]["msg"].removeprefix("Value error, ")) from None
        if self.correlation_interval is None:
            if (self.reference_height, self.max_lag, self.min_correlation) != (None, 30, 0.2):
                raise ValueError("reference_height, max_lag and min_correlation need a `correlation_interval`")
        elif self.max_lag < 2 * self.correlation_interval:
            raise ValueError("max_lag is under two of `correlation_interval`, so no peak can be found; lengthen it")
        return self

    def as_in_eddy_covariance(self) -> EddyCovarianceOptions:
        """The options with which `eddy_covariance` would prepare the samples alike."""
        shared = self.model_dump(mode="json", include=set(EddyCovarianceOptions.model_fields), exclude_unset=True)
        return EddyCovarianceOptions.model_validate(shared)
