"""A method is a function and a class of options. Its recipe step and its Python signature follow from those."""

import inspect
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Annotated, Any, Generic, TypeVar

import pandas as pd
import xarray as xr
from pydantic import BeforeValidator, Field, ValidationError

from fluxkit.engine.accepting import as_datasets, named_inputs, on_utc
from fluxkit.engine.graph.computation import Computation
from fluxkit.engine.graph.fingerprints import fingerprint
from fluxkit.engine.graph.results import result_of
from fluxkit.engine.helping import method_help
from fluxkit.engine.inputs import Inputs
from fluxkit.engine.references import REFERENCES, as_printed, cited_in
from fluxkit.engine.regular import interval_of
from fluxkit.engine.source import Source
from fluxkit.engine.tables import Standards
from fluxkit.errors import RecipeError
from fluxkit.model.explaining import explain, fields_of
from fluxkit.model.flags import Reason
from fluxkit.model.schema import Interval, Model, duration_text, listed
from fluxkit.model.site import Site, carried_site
from fluxkit.model.time.grid import Grid

DEFAULT_PERIOD = 1800.0
_SHORTEST_DEFAULT_PERIOD = 600.0


class Options(Model):
    """The options that every method has."""

    period: Interval | None = None
    """The averaging period, such as `30min`. A day must hold a whole number of periods. In a recipe, the default is the
    recipe's `period`. In Python, it is the first input's interval if that input is a result or its interval is 10 min
    or more, and otherwise 30 min."""
    min_quality: Annotated[int, Field(ge=0, le=2)] | None = None
    """The worst quality class to accept in the inputs: 0 takes only the best fluxes, 1 also those that are fit for
    budgets, and 2 also the poor ones. Any value that is flagged as in doubt counts as class 2. By default no value is
    left out for its class."""
    exclude_flags: Annotated[list[str], BeforeValidator(listed, list[str] | str)] = Field(default_factory=list)
    """Reasons in the inputs' flags, such as `wet_canopy`. An input's value that is flagged with any of them is left
    out."""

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
    """`run` only checks and plans. It returns a formula for the engine to evaluate, so it cannot fail to be lazy."""

    run: Callable[[Inputs, AnyOptions], Computation]
    options: type[AnyOptions]
    references: Mapping[str, str] = field(default_factory=dict)
    """Beyond those that fluxkit lists."""
    code: tuple[Any, ...] = ()
    """Functions that it rests on, and that `run` does not name."""
    reasons: Mapping[str, Reason] = field(default_factory=dict)
    """Those of its flags that fluxkit does not declare."""

    @property
    def fingerprint(self) -> str | None:
        return fingerprint(self.run, self.options, Method, *self.code)

    @property
    def name(self) -> str:
        return self.run.__name__

    @property
    def summary(self) -> str:
        return (self.run.__doc__ or "").partition("\n")[0]

    def plan(self, inputs: Inputs, options: AnyOptions) -> Computation:
        """The method's formula on these inputs, with its provenance."""
        standards = Standards(options.min_quality, tuple(options.exclude_flags))
        computation = self.run(replace(inputs, standards=standards), options)
        account = computation.attrs.get("processing") or options.account()
        if options.min_quality is not None:
            account += f" Of input fluxes with quality classes, those above {options.min_quality} were left out"
            account += ", as were values in doubt." if options.min_quality < 2 else "."
        if options.exclude_flags:
            account += f" Input values flagged {' or '.join(options.exclude_flags)} were left out."
        attrs = {
            "title": self.summary.rstrip("."),
            "method": self.name,
            "options": options.model_dump_json(exclude={"period"}),
            "interval": duration_text(computation.periods.interval),
            "processing": as_printed(account),
            "references": "\n".join(cited_in(account, REFERENCES | dict(self.references))),
            "site": inputs.site.model_dump_json(exclude_none=True),
        }
        return replace(computation, attrs=attrs | {k: v for k, v in computation.attrs.items() if k != "processing"})

    def as_function(self) -> Callable[..., xr.Dataset]:
        """The method as users call it, with a signature and a docstring that show its options."""

        def function(*inputs: Any, **options: Any) -> xr.Dataset:
            return self(*inputs, **options)

        keyword = inspect.Parameter.KEYWORD_ONLY
        parameters = [
            inspect.Parameter("inputs", inspect.Parameter.VAR_POSITIONAL),
            inspect.Parameter("site", keyword, default=None),
            inspect.Parameter("units", keyword, default=None),
            *(inspect.Parameter(field.name, keyword, default=field.default) for field in fields_of(self.options)),
        ]
        function.__signature__ = inspect.Signature(parameters, return_annotation=xr.Dataset)  # type: ignore[attr-defined]
        function.__doc__ = method_help(self.run, self.options)
        function.__name__ = function.__qualname__ = self.name
        function.__module__ = "fluxkit"
        return function

    def __call__(self, *inputs: Any, site: Any = None, units: Any = None, **options: Any) -> xr.Dataset:
        return self._call(inputs, site, units or {}, options)

    def _call(
        self, given: tuple[Any, ...], site: Any, units: Mapping[str, str], settings: dict[str, Any]
    ) -> xr.Dataset:
        named = named_inputs(given)
        for key, value in settings.items():
            if isinstance(value, xr.Dataset | xr.DataArray | pd.DataFrame):
                settings[key] = next((name for name, data in named.items() if data is value), key)
                named.setdefault(settings[key], value)
        datasets = as_datasets(named, units)
        if not datasets:
            raise RecipeError(f"{self.name} needs at least one Dataset")
        options = self._validated(self.options, settings)
        site = self._site(site, datasets)
        datasets = {name: on_utc(data, name, site.utc_offset) for name, data in datasets.items()}
        offset = site.utc_offset or 0.0
        name, first = next(iter(datasets.items()))
        own = interval_of(first, name)
        is_period = own >= _SHORTEST_DEFAULT_PERIOD or "time_bnds" in first.variables
        periods = Grid.every(options.period or (own if is_period else DEFAULT_PERIOD), offset)
        sources = [Source(name, data, offset) for name, data in datasets.items()]
        return result_of(self.plan(Inputs(sources, periods, site), options))

    def _site(self, given: Any, datasets: Mapping[str, xr.Dataset]) -> Site:
        site = given if isinstance(given, Site) else self._validated(Site, given or {})
        stored = max((carried_site(data.attrs) for data in datasets.values()), key=len)
        return site.filled_from(Site.model_validate(stored).model_dump(exclude_none=True)) if stored else site

    def _validated(self, model: Any, settings: Any) -> Any:
        try:
            return model.model_validate(settings)
        except ValidationError as error:
            problems = [
                f"{'.'.join(map(str, problem.keys))}: {problem}" if problem.keys else str(problem)
                for problem in explain(error, model)
            ]
            raise RecipeError(f"{self.name}: " + "\n".join(problems)) from None
