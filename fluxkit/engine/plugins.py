"""A whole method from two plain functions in SI units, for other packages."""

import warnings
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property, wraps
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from fluxkit.engine.cleaning import Cleaning, CleaningOptions
from fluxkit.engine.declaring import Method, Options
from fluxkit.engine.fields import AIR, Fields
from fluxkit.engine.graph.computation import Computation, by_period
from fluxkit.engine.inputs import Inputs
from fluxkit.engine.outputs import Quantity, labelled
from fluxkit.engine.readings import Reading, labels_of
from fluxkit.engine.reducing import Records, Reduction, Samples, Statistics
from fluxkit.errors import FluxkitError, suggestion
from fluxkit.model import units, variables
from fluxkit.model.axes import DIMS
from fluxkit.model.equipment.sensors import Cell
from fluxkit.model.flags import REASONS, Flag, Reason
from fluxkit.model.presence import Presence

_SLOWEST_SAMPLING = 60.0  # s
_SHARE = "share of samples"


class Periods:
    """What a method's formula is given: arrays on (time, height, sensor), all in SI units.

    ``periods["TA"]`` is one of the method's `needs`, from the nearest height that has it, or one of its statistics.
    Temperatures are thus in K, pressures in Pa, and amounts of gas in mol. fluxkit makes this object; you only read it.

    Attributes
    ----------
    height : xarray.DataArray
        Each sensor's height above the ground [m].
    canopy_height : xarray.DataArray
        The site's canopy height [m]; NaN if the site gives none.
    displacement_height : xarray.DataArray
        The site's displacement height [m]; NaN if it is not known.
    pressure : xarray.DataArray
        Air pressure [Pa], from a barometer or else from the site's altitude.
    vapor_pressure : xarray.DataArray
        Vapour pressure [Pa], from any measure of humidity among the inputs; NaN without one.
    """

    def __init__(
        self, fields: Fields, axes: xr.DataArray, statistics: Mapping[str, xr.DataArray], needs: Sequence[str]
    ) -> None:
        self._fields, self._axes, self._statistics, self._needs = fields, axes, statistics, needs

    def __getitem__(self, name: str) -> xr.DataArray:
        if name in self._statistics:
            return self._statistics[name]
        if name not in self._needs:
            hint = suggestion(name, [*self._statistics, *self._needs])
            raise FluxkitError(f'"{name}" is no statistic of the method, nor among its `needs`; {hint}')
        return self._fields.at(name, self._axes)

    @property
    def height(self) -> xr.DataArray:
        """Each sensor's height above the ground [m]."""
        return self._axes["height"]

    @property
    def canopy_height(self) -> xr.DataArray:
        """The site's canopy height [m]; NaN if the site gives none."""
        return self._fields.canopy_height

    @property
    def displacement_height(self) -> xr.DataArray:
        """The site's displacement height [m]; NaN if it is not known."""
        return self._fields.displacement_height

    @cached_property
    def pressure(self) -> xr.DataArray:
        """Air pressure [Pa], from a barometer or else from the site's altitude."""
        return self._fields.pressure(self._axes)[0]

    @cached_property
    def vapor_pressure(self) -> xr.DataArray:
        """Vapour pressure [Pa], from any measure of humidity among the inputs; NaN without one."""
        return self._fields.vapor_pressure(self._axes, self._fields.at_or_nan("TA", self._axes), self.pressure)


@dataclass(frozen=True)
class _OwnStatistics:
    statistics: Callable[..., Mapping[str, Any]] = field(repr=False)
    variables: tuple[str, ...]
    cleaning: Cleaning
    interval: float
    length: int
    options: Options

    @cached_property
    def dtype(self) -> np.dtype[np.void]:
        """Learnt by trying the function on noise."""
        noise = np.random.default_rng(0).normal(1, 0.1, (len(self.variables), 2, self.length))
        found = self._of(dict(zip(self.variables, noise, strict=True)))
        for name, values in found.items():
            if np.shape(values) != (2,):
                raise FluxkitError(f'the statistic "{name}" should have one number for each row; reduce along axis -1')
        return np.dtype([(name, "f8") for name in (*found, _SHARE)])

    def __call__(self, samples: Samples, given: Statistics) -> Statistics:
        clean = {name: self.cleaning(name, samples[name]).samples.astype(float) for name in self.variables}
        share = np.isfinite(sum(clean.values())).mean(axis=-1)
        si = {name: units.to_si(variables.lookup(name).units)(values) for name, values in clean.items()}
        return {**self._of(si), _SHARE: share}

    def _of(self, samples: Mapping[str, NDArray[np.float64]]) -> Mapping[str, Any]:
        # A period without samples is NaN, and flagged, whatever NumPy says of it.
        with warnings.catch_warnings(action="ignore", category=RuntimeWarning):
            return self.statistics(samples, self.interval, self.options)


def method(
    formula: Callable[[Periods, Any], Mapping[str, Any]],
    options: type[Options],
    *,
    samples: Sequence[str] = (),
    statistics: Callable[[Mapping[str, NDArray[np.float64]], float, Any], Mapping[str, Any]] | None = None,
    needs: Sequence[str] = (),
    reasons: Mapping[str, Reason] | None = None,
    references: Mapping[str, str] | None = None,
) -> Method[Any]:
    """Make a method from your own formula, for use in recipes and as a function like `fluxkit.eddy_covariance`.

    fluxkit makes it lazy, cleans the samples, converts all units, keeps each day's statistics, and passes on the
    doubts that the inputs' flags hold. `formula` and `statistics` see and give SI units only, and must treat each
    period on its own. Give `samples` with `statistics` for a method on raw data, `needs` for one on means, or both.

    Parameters
    ----------
    formula
        ``formula(periods, options)`` takes a `Periods` and returns the outputs by name: an array in SI units for a
        variable that fluxkit knows, a `Quantity` for any other, and a `Flag` under the name X_FLAG for the output X.
        Its name and docstring become the method's. It is first tried on NaN, so the names that it returns may not
        depend on the values.
    options
        A subclass of `Options`, or of `CleaningOptions` if there are `samples`. Its fields become the recipe's keys,
        and it must have a method ``account()``, which returns the sentences for a paper.
    samples
        The fast variables to read, such as ``["W", "T_SONIC"]``. The method runs at every height and sensor that has
        them all.
    statistics
        ``statistics(samples, interval, options)`` gets each fast variable as a (period, sample) array, with NaN for
        gaps, and the time between samples [s]. It returns arrays by name, each with one number for each period.
    needs
        The variables that the formula reads by period. Without `samples`, the method runs wherever the first one is.
    reasons
        A `Reason` for each name in the formula's flags that fluxkit does not declare itself.
    references
        Each publication that the account cites, under the words that cite it, such as "Tillman (1972)".

    Returns
    -------
    Method
        Call it with Datasets and options, or name it in your package's entry-point group `fluxkit.methods`.

    Examples
    --------
    Potential temperature from the mean air temperature, which the formula sees in K:

    >>> import fluxkit
    >>> from fluxkit import extend
    >>> class ThetaOptions(extend.Options):
    ...     reference_pressure: float = 100_000
    ...
    ...     def account(self):
    ...         return f"Temperatures were referred to {self.reference_pressure:g} Pa."
    >>> def acme_theta(periods, options):
    ...     '''Potential temperature.'''
    ...     theta = periods["TA"] * (options.reference_pressure / periods.pressure) ** 0.286
    ...     return {"THETA": extend.Quantity(theta, "K", "potential temperature")}
    >>> potential = extend.method(acme_theta, ThetaOptions, needs=["TA"])
    >>> result = potential(fluxkit.simulated("weather"))
    >>> print(f"{result['THETA'].sel(height=3).max():.0f} K")
    300 K
    """
    for name in (*samples, *needs):
        variables.lookup(name)
    if bool(samples) != bool(statistics) or not (samples or needs):
        raise FluxkitError(f"{formula.__name__} needs `samples` together with `statistics`, or else `needs`")
    if not issubclass(options, CleaningOptions if samples else Options) or options.account is Options.account:
        base = "CleaningOptions" if samples else "Options"
        raise FluxkitError(f"the options of {formula.__name__} should be a subclass of {base} with an `account` method")
    for name, reason in (reasons or {}).items():
        if reason.kind not in ("note", "doubt", "veto") or REASONS.get(name, reason).kind != reason.kind:
            raise FluxkitError(f'the reason "{name}" should be a note, a doubt or a veto, as fluxkit has it if it does')
    kinds = {name: reason.kind for name, reason in (reasons or {}).items()}

    @wraps(formula)
    def run(inputs: Inputs, settings: Any) -> Computation:
        inputs.require(dict.fromkeys(needs, ""))
        if statistics is None:
            fields = inputs.fields([*needs, *AIR], inputs.span_of(needs[0]))
            return by_period(_evaluated, fields, {}, None, formula, (), list(needs), kinds, settings)
        if not (cells := inputs.sampled(samples, _SLOWEST_SAMPLING)):
            raise inputs.lacking(f"fast samples of {' and '.join(samples)} at one height and sensor")
        streams = list(dict.fromkeys(source for sources in cells.values() for source in sources))
        span, records = inputs.span(*streams), {}
        for cell, sources in cells.items():
            grid = sources[0].grid
            if any(source.grid != grid for source in sources):
                raise FluxkitError(f"the samples at {cell} come at two rates; give each its own `sensor` label")
            length = max(grid.per_day // inputs.periods.per_day, 2)
            cleaning = settings.cleaning(grid.interval)
            reducer = _OwnStatistics(statistics, tuple(samples), cleaning, grid.interval, length, settings)
            records[cell] = Records(Reduction(sources, cell, reducer), inputs.periods, span)
        present = inputs.presence_among(streams, samples[0]).at(cells)
        fields = inputs.fields([*needs, *AIR], span)
        return by_period(_evaluated, fields, records, present, formula, tuple(samples), list(needs), kinds, settings)

    return Method(run, options, references or {}, (method, *filter(None, [statistics])), reasons or {})


def _evaluated(
    fields: Fields,
    records: Mapping[Cell, NDArray[np.void]],
    present: Presence | Reading | None,
    formula: Callable[[Periods, Any], Mapping[str, Any]],
    samples: tuple[str, ...],
    needs: list[str],
    kinds: Mapping[str, Any],
    options: Any,
) -> xr.Dataset:
    statistics: dict[str, xr.DataArray] = {}
    if present is None:
        present = fields.reading(needs[0])
        axes, faults = fields.full(present.given), {}
    else:
        axes = fields.full_over(records)
        fields.rest_on_samples(samples, axes)
        heights, sensors = labels_of(axes)
        for cell, record in records.items():
            for name in record.dtype.names or ():
                values = statistics.setdefault(name, axes.copy())
                values[:, heights.index(cell.height), sensors.index(cell.sensor)] = record[name]
        too_few = ~(statistics.pop(_SHARE) >= options.min_coverage - 1e-9)
        statistics, faults = {name: x.where(~too_few) for name, x in statistics.items()}, {"too_few_samples": too_few}

    given = formula(Periods(fields, axes, statistics, needs), options)
    outputs: dict[str, Any] = {}
    for name, output in given.items():
        if isinstance(output, Flag):
            continue
        values = output.values if isinstance(output, Quantity) else output
        if not isinstance(output, Quantity) and not variables.find(name):
            raise FluxkitError(f'fluxkit does not know "{name}"; return it as Quantity(values, units, description)')
        if not isinstance(values, xr.DataArray) or "time" not in values.dims or not set(values.dims) <= set(DIMS):
            raise FluxkitError(f'"{name}" should be computed from `periods`, with a value for each period')
        values = values.broadcast_like(axes)
        own = given.get(f"{name}_FLAG", Flag({}))
        flag = Flag({key: fields.full(axes, False) | x for key, x in {**faults, **own.reasons}.items()}, kinds)
        outputs[name] = replace(output, values=values) if isinstance(output, Quantity) else values
        outputs[f"{name}_FLAG"] = flag | Flag(
            {"input_missing": values.isnull() & ~np.asarray(flag.of_kind("veto").raised)}
        )
    return labelled(outputs, fields, present)
