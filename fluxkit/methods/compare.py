"""Estimates of one flux, against each other."""

from typing import Annotated

import xarray as xr
from pydantic import Field

from fluxkit.engine.declaring import Method, Options
from fluxkit.engine.fields import Fields, on_cell_axes_only
from fluxkit.engine.graph.computation import Computation, over_campaign
from fluxkit.engine.inputs import Inputs
from fluxkit.engine.outputs import Output, Quantity, labelled
from fluxkit.engine.readings import Reading
from fluxkit.errors import RecipeError, warn
from fluxkit.methods.shared.grouping import groups
from fluxkit.methods.shared.seasons import SeasonOptions
from fluxkit.methods.shared.statistics import LEEWAY, Pairs, labels
from fluxkit.methods.shared.stuck import without_stuck_days
from fluxkit.model import units
from fluxkit.model.equipment.sensors import Cell
from fluxkit.model.flags import Flag
from fluxkit.model.origins import Origin
from fluxkit.model.quality import is_turbulent_flux
from fluxkit.model.schema import InputName

_MOST_ESTIMATES = 50
_FEWEST_TRIPLES = 30


class CompareOptions(SeasonOptions, Options):
    variable: str = "H"
    """The variable to compare. Each height and sensor of each input that holds it counts as one estimate."""
    reference: InputName | None = None
    """The name of the input to compare against. By default each estimate serves as the reference in turn."""
    heights: list[float] | None = None
    """Compare only the estimates at these heights [m]. By default all heights are compared."""
    error_ratio: Annotated[float, Field(gt=0)] = 1.0
    """The variance of an estimate's random errors over that of the reference's [1], which Deming's regression needs. At
    1 they are equally noisy; a large value gives the slope of ordinary least squares."""
    independent: tuple[str, str, str] | None = None
    """The names of three inputs whose errors are unrelated to one another. Each one's own random error is then found by
    triple collocation."""

    def account(self) -> str:
        triple = ""
        if self.independent:
            triple = " Each method's error was estimated by triple collocation (Stoffelen (1998))."
        return (
            f"Estimates of {self.variable} were compared by Deming regression without wild periods, with a ratio of "
            f"error variances of {self.error_ratio:g}.{triple}"
        )


def compare(inputs: Inputs, options: CompareOptions) -> Computation:
    """Slope, bias, RMSE and R2 between methods, heights or replicate sensors.

    Each height and sensor of each input is an estimate, with a label such as "ec 3 m main". There may be 2 to 50.
    The line is Deming's regression, which allows for noise in both series. Gross outliers are left out of the line
    and R2, but not of BIAS and RMSE. Filled values are left out, unless `variable` names a filled series such as H_F.

    Needs
    -----
    X
        The `variable`, in one unit, from two or more inputs, heights or sensors. It cannot be the wind direction.
    ZL
        Optional. The stability parameter, for statistics by class of stability.

    Returns
    -------
    xarray.Dataset
        Statistics along `reference`, `estimate`, `season` and `stability`. The last two begin with "all". The series
        themselves are in ESTIMATES.

    Main outputs
    ------------
    SLOPE
        Slope of the estimate on the reference [1].
    BIAS
        Mean of the estimate less the reference, in the variable's unit, such as [W m-2].
    RMSE
        Root-mean-square difference from the reference, in the variable's unit, such as [W m-2].
    R2
        Squared correlation with the reference [1].
    N
        Number of periods in which both have a value [1].
    ERROR
        Standard deviation of each input's own error, in the variable's unit. Only with `independent`.

    References
    ----------
    Stoffelen (1998), for triple collocation.

    Examples
    --------
    A wire reads 10 % less than the sonic, whose mean is 150 W m-2.

    >>> import fluxkit
    >>> import pandas as pd
    >>> time = pd.date_range("2024-06-01 09:00", periods=5, freq="30min", name="time")
    >>> sonic = pd.DataFrame({"H": [50, 100, 150, 200, 250]}, time)
    >>> compared = fluxkit.compare({"sonic": sonic, "wire": 0.9 * sonic}, reference="sonic", units={"H": "W m-2"})
    >>> wire = compared.sel(estimate="wire 0 m main", season="all", stability="all").squeeze()
    >>> print(f"slope {wire['SLOPE']:.2f}, bias {wire['BIAS']:.0f} W m-2")
    slope 0.90, bias -15 W m-2
    """
    name = options.variable
    inputs.require({name: ""})
    for option, named in (("reference", [options.reference]), ("independent", options.independent or [])):
        for source in [inputs.named(one, option) for one in named if one]:
            if name not in source:
                raise RecipeError(f"{source.name} does not hold {name}; name another input", (option,))
    if options.independent and len(set(options.independent)) < 3:
        raise RecipeError("name three different inputs", ("independent",))
    holders = [source for source in inputs.sources if name in source]
    if name.removesuffix("_F") == "WD":
        raise RecipeError("directions wrap around, so no line fits them; compare another variable", ("variable",))
    stated = {source.unit(name) for source in holders}
    if len(stated) > 1:
        raise RecipeError(f"{name} comes in {' and '.join(sorted(stated))}; convert it to one unit", ("inputs",))
    cells = {
        source.name: [
            cell for cell in source.cells(name) or source.all_cells if cell.height in (options.heights or [cell.height])
        ]
        for source in holders
    }
    if not 2 <= (count := sum(map(len, cells.values()))) <= _MOST_ESTIMATES:
        raise RecipeError(f"found {count} estimates of {name}; choose inputs and `heights` that give 2 to 50")
    if options.reference and not cells[options.reference]:
        raise RecipeError(f"{options.reference} has none of these heights; add one of its own", ("heights",))
    return over_campaign(_compare, inputs.fields(["ZL", name], inputs.span(*holders)), cells, options)


def _compare(fields: Fields, cells: dict[str, list[Cell]], options: CompareOptions) -> xr.Dataset:
    name, member = options.variable, groups(options, fields)
    readings = {source: on_cell_axes_only(fields.aside().reading(name, source)) for source in cells}
    places = {f"{source} {z:g} m {sensor}": (source, z, sensor) for source, held in cells.items() for z, sensor in held}

    def by_estimate(arrays: dict[str, xr.DataArray]) -> xr.DataArray:
        series = [arrays[source].sel(height=z, sensor=sensor, drop=True) for source, z, sensor in places.values()]
        return xr.concat(series, labels("estimate", list(places))).drop_attrs()

    estimates = by_estimate({source: one.given for source, one in readings.items()})
    compared = by_estimate({source: _comparable(one, fields) for source, one in readings.items()})
    in_doubt = by_estimate({source: one.in_doubt for source, one in readings.items()})
    if not (compared.count("estimate") > 1).any():
        warn(f"no two estimates of {name} share a period, so nothing is compared; check their dates and clocks")
    references = [label for label, (source, *_) in places.items() if options.reference in (None, source)]
    rows = []
    for label in references:  # One at a time, which bounds the memory.
        pairs = Pairs(compared.sel(estimate=label, drop=True), compared, member)
        doubted = pairs.mean(in_doubt | in_doubt.sel(estimate=label, drop=True))
        rows.append(_statistics(pairs, options.error_ratio, is_turbulent_flux(name)).assign(doubted=doubted))
    table = xr.concat(rows, labels("reference", references))
    unit = next(iter(readings.values())).unit
    difference = units.product(unit)
    outputs: dict[str, Output] = {
        "ESTIMATES": Quantity(estimates, unit, f"estimates of {name}"),
        "COMPARED": Quantity(
            compared.notnull().astype(float),
            "1",
            "1 where an estimate counts: not where it is missing, filled or stuck",
        ),
        "SLOPE": Quantity(table["slope"], "1", f"Deming slope of the estimate of {name} on the reference"),
        "INTERCEPT": Quantity(table["intercept"], unit, "intercept of that line"),
        "BIAS": Quantity(table["bias"], difference, "mean of the estimate less the reference"),
        "RMSE": Quantity(table["rmse"], difference, "root-mean-square difference from the reference"),
        "R2": Quantity(table["r2"], "1", "squared correlation with the reference"),
        "N": Quantity(table["n"], "1", "number of periods used"),
        "LEFT_OUT": Quantity(table["left_out"], "1", "number of those that are wild, and left out of the line and R2"),
        "DOUBTED": Quantity(
            table["doubted"], "1", "share of the periods in which the estimate or the reference is in doubt"
        ),
    }
    if options.independent:
        outputs |= _collocated(fields.aside(), name, options.independent, member, unit)
    return labelled(outputs, fields)


def _comparable(reading: Reading, fields: Fields) -> xr.DataArray:
    """A filled value would compare the filling, and not the methods, unless X_F is what was asked for."""
    values = without_stuck_days(reading, fields).given
    return values if reading.name.endswith("_F") else values.where(reading.origin < Origin.FILLED)


def _statistics(pairs: Pairs, error_ratio: float, is_flux: bool) -> xr.Dataset:
    """Wild periods are left out of the line, but not of the bias and RMSE, which tell how far two estimates differ."""
    # Unlike a flux, a temperature or a concentration scatters no more for being far from zero.
    wild = pairs.wild(LEEWAY if is_flux else 0.0)
    tame = pairs.without(wild)
    slope = tame.deming_slope(error_ratio)
    line = {"slope": slope, "intercept": tame.intercept(slope), "r2": tame.r2, "left_out": wild.sum("time")}
    return xr.Dataset(line | {"bias": pairs.mean(pairs.y - pairs.x), "rmse": pairs.rmse, "n": pairs.count})


def _collocated(
    fields: Fields, name: str, sources: tuple[str, str, str], member: xr.DataArray, unit: str
) -> dict[str, Output]:
    """At each cell of the first, with the others from their nearest heights. Errors are on each one's own scale."""
    axes = fields.get(name, sources[0])
    a, b, c = (_comparable(fields.reading_at(name, axes, source), fields) for source in sources)
    triples = Pairs(a, b, member & c.notnull())
    covariance = triples.covariance
    variances = [
        covariance(x, x) - covariance(x, y) * covariance(x, z) / covariance(y, z)
        for x, y, z in ((a, b, c), (b, c, a), (c, a, b))
    ]
    variance = xr.concat(variances, labels("method", list(sources)))
    too_few = (triples.count < _FEWEST_TRIPLES).broadcast_like(variance)
    # A negative variance in one shows that the errors are related, which spoils all three.
    related = (variance < 0).any("method").broadcast_like(variance) & ~too_few
    flag = Flag({"too_few_periods": too_few, "negative_variance": related})
    error = variance.where(~flag.raised) ** 0.5
    return {
        "ERROR": Quantity(error, units.product(unit), f"standard deviation of the method's own error in {name}"),
        "ERROR_FLAG": flag,
        "ERROR_N": triples.counted(),
    }


METHOD = Method(compare, CompareOptions)
