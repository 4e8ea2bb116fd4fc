"""A method is a function and a class of options. Its recipe step and its Python signature follow from those."""

import inspect
import textwrap
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Annotated, Any, Generic, TypeVar

import numpy as np
import xarray as xr
from pydantic import Field, ValidationError

from fluxkit.engine.inputs import Inputs
from fluxkit.engine.references import as_printed, cited_in
from fluxkit.engine.regular import interval_of
from fluxkit.engine.source import Source
from fluxkit.errors import RecipeError
from fluxkit.model.axes import HEIGHT_ATTRS, SENSOR_ATTRS
from fluxkit.model.explaining import explain, fields_of
from fluxkit.model.grid import Grid
from fluxkit.model.schema import Interval, Model, duration_text
from fluxkit.model.sensors import installations_json
from fluxkit.model.site import Site, carried_site

DEFAULT_PERIOD = 1800.0
_SHORTEST_DEFAULT_PERIOD = 600.0


_COORDINATES = {
    "height": HEIGHT_ATTRS,
    "sensor": SENSOR_ATTRS,
    "lag": {"long_name": "time lag", "units": "s"},
    "day": {"long_name": "day in local standard time", "standard_name": "time", "units_metadata": "leap_seconds: none"},
    "frequency": {"long_name": "frequency", "units": "s-1"},
    "scaled_frequency": {
        "long_name": "frequency times height above the displacement plane over wind speed",
        "units": "1",
    },
    "layer": {"long_name": "canopy layer"},
    "sector": {"long_name": "wind sector, by the direction of its centre in degrees"},
    "ustar_class": {"long_name": "class of friction velocity in m s-1"},
    "vpd_class": {"long_name": "class of vapour pressure deficit in hPa"},
    "season": {"long_name": "season"},
    "hour": {"long_name": "start of the period, in hours of local standard time", "units": "h"},
    "estimate": {"long_name": "estimate, by its input, height and sensor"},
    "reference": {"long_name": "estimate taken as the reference"},
    "method": {"long_name": "input"},
    "month": {"long_name": "month in local standard time"},
    "year": {"long_name": "year in local standard time"},
    "span": {"long_name": "season, with its first day"},
    "stability": {"long_name": "stability class"},
}


class Options(Model):
    """The options that every method has."""

    period: Interval | None = None
    """The averaging period, which must divide a day. By default the recipe's. In Python, the first input's
    interval if that is 10min or more, else 30min."""
    min_quality: Annotated[int, Field(ge=0, le=2)] | None = None
    """The worst quality class of an input's flux to accept: 0 takes only the best, and 1 also those fit for budgets."""

    @property
    def files(self) -> list[Path]:
        """Files that the options name. A change in one makes the result stale."""
        return []

    def account(self) -> str:
        """What was done, as sentences for a paper. Sources are cited as `references` spells them.

        A method whose account depends on its inputs puts it in its result's `processing` attribute instead.
        """
        raise NotImplementedError


AnyOptions = TypeVar("AnyOptions", bound=Options)


@dataclass(frozen=True)
class Method(Generic[AnyOptions]):
    run: Callable[[Inputs, AnyOptions], xr.Dataset]
    options: type[AnyOptions]

    @property
    def name(self) -> str:
        return self.run.__name__

    @property
    def summary(self) -> str:
        return (self.run.__doc__ or "").partition("\n")[0]

    def apply(self, inputs: Inputs, options: AnyOptions) -> xr.Dataset:
        """Run, and give the result its bounds, coordinates' attributes and provenance."""
        result = self.run(replace(inputs, worst_quality=options.min_quality), options)
        result = _with_coordinates_described(result, inputs.periods)
        account = result.attrs.pop("processing", None) or options.account()
        if options.min_quality is not None:
            account += f" Of input fluxes with quality classes, those above {options.min_quality} were left out."
        cells = {(height, sensor) for height in _labels(result, "height") for sensor in _labels(result, "sensor")}
        standing = [one for source in inputs.sources[:1] for one in source.installations if one.cell in cells]
        result.attrs = {
            "title": self.summary.rstrip("."),
            "method": self.name,
            "options": options.model_dump_json(exclude={"period"}),
            "interval": duration_text(inputs.periods.interval),
            "processing": as_printed(account),
            "references": "\n".join(cited_in(account)),
            "site": inputs.site.model_dump_json(exclude_none=True),
            "installations": installations_json([one.model_copy(update={"variables": []}) for one in standing]),
        } | result.attrs
        return result

    def as_function(self) -> Callable[..., xr.Dataset]:
        """The method as users call it, with a signature and a docstring that show its options."""

        def function(*inputs: Any, site: Site | Mapping[str, Any] | None = None, **options: Any) -> xr.Dataset:
            return self._call(inputs, site, options)

        keyword, described = inspect.Parameter.KEYWORD_ONLY, fields_of(self.options)
        parameters = [
            inspect.Parameter("inputs", inspect.Parameter.VAR_POSITIONAL),
            inspect.Parameter("site", keyword, default=None),
            *(inspect.Parameter(field.name, keyword, default=field.default) for field in described),
        ]
        entries = "\n".join(f"{f.name} : {f.kind}\n{textwrap.indent(f.description, '    ')}" for f in described)
        function.__signature__ = inspect.Signature(parameters, return_annotation=xr.Dataset)  # type: ignore[attr-defined]
        function.__doc__ = f"{inspect.getdoc(self.run)}\n\n{_COMMON_PARAMETERS}{entries}"
        function.__name__ = function.__qualname__ = self.name
        function.__module__ = "fluxkit"
        return function

    def _call(self, given: tuple[Any, ...], site: Any, settings: dict[str, Any]) -> xr.Dataset:
        datasets = _named(given)
        for key, value in settings.items():
            if isinstance(value, xr.Dataset | xr.DataArray):
                settings[key] = next((name for name, data in datasets.items() if data is value), key)
                datasets.setdefault(settings[key], _as_dataset(value))
        if not datasets:
            raise RecipeError(f"{self.name} needs at least one Dataset")
        options = self._validated(self.options, settings)
        site = self._site(site, datasets)
        offset = site.utc_offset or 0.0
        name, first = next(iter(datasets.items()))
        own = interval_of(first, name)
        is_period = own >= _SHORTEST_DEFAULT_PERIOD or "time_bnds" in first.variables
        periods = Grid.every(options.period or (own if is_period else DEFAULT_PERIOD), offset)
        return self.apply(Inputs([Source(n, data, offset) for n, data in datasets.items()], periods, site), options)

    def _site(self, given: Any, datasets: Mapping[str, xr.Dataset]) -> Site:
        site = given if isinstance(given, Site) else self._validated(Site, given or {})
        stored = next((carried_site(data.attrs) for data in datasets.values() if "site" in data.attrs), {})
        return site.filled_from(Site.model_validate(stored).model_dump(exclude_none=True)) if stored else site

    def _validated(self, model: Any, settings: Any) -> Any:
        try:
            return model.model_validate(settings)
        except ValidationError as error:
            problems = [f"{'.'.join(map(str, problem.keys))}: {problem}" for problem in explain(error, model)]
            raise RecipeError(f"{self.name}: " + "\n".join(problems)) from None


_COMMON_PARAMETERS = """\
Parameters
----------
*inputs : Dataset, or a dict of them by name
    Streams, results or your own data: fluxkit's variable names, `units` attributes, and `time` as the start of each
    interval in UTC. The first that holds a variable gives it. The result is lazy if they are. An option that names
    an input also takes the Dataset itself.
site : dict
    A campaign's `site` keys, which override those that the inputs carry.
"""


def _as_dataset(data: Any) -> xr.Dataset:
    if isinstance(data, xr.DataArray) and data.name is not None:
        return data.to_dataset()
    if not isinstance(data, xr.Dataset):
        raise RecipeError(f"an input must be an xarray Dataset or a named DataArray, not a {type(data).__name__}")
    return data


def _named(given: tuple[Any, ...]) -> dict[str, xr.Dataset]:
    datasets: dict[str, xr.Dataset] = {}
    for item in given:
        if isinstance(item, dict):
            datasets |= {str(name): _as_dataset(data) for name, data in item.items()}
            continue
        for data in map(_as_dataset, item if isinstance(item, list | tuple) else [item]):
            name = str(data.attrs.get("name") or data.attrs.get("method") or "input")
            datasets[f"{name}_{len(datasets) + 1}" if name in datasets else name] = data
    return datasets


def _labels(result: xr.Dataset, dim: str) -> list[Any]:
    return result[dim].values.tolist() if dim in result.dims else []


def _with_coordinates_described(result: xr.Dataset, periods: Grid) -> xr.Dataset:
    coords: dict[str, Any] = {}
    if "time" in result.dims:
        start = result["time"].values.astype("M8[ns]")
        attrs = {
            "standard_name": "time",
            "long_name": "start of the period, UTC",
            "axis": "T",
            "bounds": "time_bnds",
        }
        coords["time"] = ("time", start, attrs)
        if "time_bnds" not in result.coords:
            end = start + np.timedelta64(round(periods.interval * 1e9), "ns")
            coords["time_bnds"] = (("time", "bnds"), np.stack([start, end], axis=1))
    for dim in [dim for dim in _COORDINATES if dim in result.dims]:
        values = result[dim].values
        coords[dim] = (dim, values.astype(object) if values.dtype.kind in "UT" else values, _COORDINATES[dim])
    return result.assign_coords(coords)
