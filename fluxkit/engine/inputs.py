"""The inputs of a step, as a method sees them before any value is known."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import reduce
from operator import or_

from fluxkit.engine.averaging import Means
from fluxkit.engine.fields import Fields
from fluxkit.engine.graph.tasks import Call, Part, Pending
from fluxkit.engine.source import Holding, Source
from fluxkit.engine.tables import PeriodTable, Standards
from fluxkit.errors import RecipeError, suggestion, warn
from fluxkit.model.equipment.sensors import Cell
from fluxkit.model.findings import Doubt
from fluxkit.model.flags import REASONS, is_flag
from fluxkit.model.presence import Presence
from fluxkit.model.quality import is_turbulent_flux
from fluxkit.model.schema import duration_text
from fluxkit.model.site import Site
from fluxkit.model.time.grid import Grid


@dataclass(frozen=True)
class Inputs:
    sources: Sequence[Source]
    periods: Grid
    site: Site
    standards: Standards = field(default_factory=Standards)

    def __post_init__(self) -> None:
        flags = [values for source in self.sources for values in source.data.variables.values() if is_flag(values)]
        carried = {reason for flag in flags for reason in flag.attrs["flag_meanings"].split()}
        for reason in [reason for reason in self.standards.exclude_flags if reason not in carried]:
            if reason not in REASONS:
                hint = suggestion(reason, carried or REASONS)
                raise RecipeError(f'"{reason}" is no reason of any flag; {hint}', ("exclude_flags",))
            warn(f"no input has a flag for {reason}, so excluding it has no effect")

    def __contains__(self, name: object) -> bool:
        return any(name in source for source in self.sources)

    def named(self, name: str, option: str) -> Source:
        """The input that an option names."""
        for source in self.sources:
            if source.name == name:
                return source
        hint = suggestion(name, (source.name for source in self.sources))
        raise RecipeError(f'{option} names "{name}", which is not among the inputs; add it, or {hint}', (option,))

    def holders(self, *names: str, remedy: str = "") -> list[Source]:
        """The inputs that hold all of these variables. There is at least one."""
        if found := [source for source in self.sources if all(name in source for name in names)]:
            return found
        raise self.lacking(" and ".join([name for name in names if name not in self] or names), remedy)

    def presence(self, name: str) -> Presence:
        return self.presence_among(self.holders(name), name)

    def presence_among(self, sources: Sequence[Source], name: str) -> Presence:
        span = self.span(*sources)
        return reduce(or_, (one.presence(name).within(one.span(self.periods), span, self.periods) for one in sources))

    def sampled(self, names: Sequence[str], slowest: float) -> dict[Cell, list[Source]]:
        """The cells with samples of all these variables at most `slowest` s apart, and the inputs that hold each."""
        cells: dict[Cell, list[Source]] = {}
        for source in [source for source in self.sources if source.grid.interval <= slowest]:
            for cell in source.cells(*names):
                cells.setdefault(cell, []).append(source)
        return dict(sorted(cells.items()))

    def first_form(self, *forms: str) -> str | None:
        """Of these forms of one variable, the first that the first input with any of them holds."""
        held = [(source, form) for source in self.sources for form in forms if form in source]
        if not held:
            return None
        first, chosen = held[0]
        covered = set(self.presence(chosen).cells)
        for source, form in [(source, form) for source, form in held if chosen not in source]:
            if form.endswith("_F") and not chosen.endswith("_F"):
                warn(
                    f"{chosen} of {first.name} is used, not {form} of {source.name}; for that, list {source.name} first"
                )
            elif stray := sorted(set(source.cells(form)) - covered):
                warn(f"{form} at {stray[0]} in {source.name} is not used, since {first.name} gives {chosen} instead")
        return chosen

    def require(self, needs: Mapping[str, str]) -> None:
        """Name all that is missing at once. Each key, a variable or several joined by " or ", has its remedy."""
        missing = {what: remedy for what, remedy in needs.items() if not any(n in self for n in what.split(" or "))}
        if missing:
            raise RecipeError("\n".join(str(self.lacking(*item)) for item in missing.items()), ("inputs",))

    def lacking(self, what: str, remedy: str = "") -> RecipeError:
        listed = ", ".join(source.name for source in self.sources)
        remedy = remedy or "add an input that holds it, or map its column in the campaign"
        return RecipeError(f"no input ({listed}) holds {what}; {remedy}", ("inputs",))

    def series_of(self, *names: str) -> str:
        """For the `screened` attribute of a step that only takes values out of these variables."""
        holders = [source for source in self.sources if any(name in source for name in names)]
        return " ".join(sorted({method for source in holders for method in source.provenance.series}))

    def span(self, *sources: Source) -> range:
        """The periods that these inputs cover, or all of them."""
        spans = [source.span(self.periods) for source in sources or self.sources]
        return range(min(span.start for span in spans), max(span.stop for span in spans))

    def span_of(self, *names: str) -> range:
        """The periods of the inputs that hold any of these variables."""
        return self.span(*(source for name in names for source in self.holders(name)))

    def fields(
        self,
        names: Iterable[str],
        span: range,
        named: Mapping[str, Sequence[str]] | None = None,
        unless: Callable[[Source, str], bool] = lambda source, name: False,
    ) -> "PendingFields":
        """The formula gets these as `Fields`: `names` from all inputs that hold them, and `named` from some."""
        names, held = list(names), {}
        for source in self.sources:
            wanted = [*(named or {}).get(source.name, ()), *(n for n in names if n in source and not unless(source, n))]
            if "NEE" in names and "NEE" not in source and "FC" in source and source.provenance.screened:
                wanted.append("FC")  # What was taken out of it must not come back in another input's NEE.
            if wanted:
                held[source] = {name: source.holding(name) for name in wanted}
                if in_turn := [
                    n for n in wanted for one in source.installations if one.time_scale and n in one.variables
                ]:
                    held[source]["SAMPLING_ERROR"] = replace(held[source][in_turn[0]], flags=(), beside={})
                self._check_fluxes(source, held[source])
        doubts = [
            doubt
            for source in self.sources
            for doubt in source.provenance.doubts
            if doubt.spoils_samples and source.is_fast
        ]
        return PendingFields(held, self.periods, span, self.site, self.standards, doubts)

    def _check_fluxes(self, source: Source, held: Mapping[str, Holding]) -> None:
        fluxes = list(filter(is_turbulent_flux, held))
        if fluxes and source.grid.per_day < self.periods.per_day:
            warn(
                f"each value of {fluxes[0]} in {source.name} is repeated over several periods, which inflates counts "
                f"and shrinks uncertainties; set `period: {duration_text(source.grid.interval)}`"
            )
        unrated = [name for name in fluxes if "quality" not in held[name].beside and not held[name].flags]
        if unrated and self.standards.min_quality is not None:
            warn(f"min_quality has no effect on {', '.join(unrated)} of {source.name}, which has no quality classes")


class PendingFields(Pending):
    def __init__(
        self,
        held: Mapping[Source, dict[str, Holding]],
        periods: Grid,
        span: range,
        site: Site,
        standards: Standards,
        doubts_of_samples: list[Doubt],
    ) -> None:
        self.doubts_of_samples = doubts_of_samples
        self.held, self.periods, self.span, self.site, self.standards = held, periods, span, site, standards
        self.means = []
        for source, holdings in held.items():
            names = [*holdings, *(other for holding in holdings.values() for other in holding.companions)]
            self.means.append(Means(source, [name for name in dict.fromkeys(names) if name in source], periods, span))

    @property
    def is_lazy(self) -> bool:
        return any(means.is_lazy for means in self.means)

    @property
    def can_be_split(self) -> bool:
        """Where only the values can tell where sensors stood, it takes all of them."""
        return all(holding.presence.is_known for holdings in self.held.values() for holding in holdings.values())

    def over(self, span: range, part: Part) -> Call:
        tables = [
            Call(PeriodTable, source.name, means.over(span, part), held, source.span(self.periods), source.provenance)
            for (source, held), means in zip(self.held.items(), self.means, strict=True)
        ]
        return Call(Fields, tables, self.periods, span, self.site, self.standards, self.doubts_of_samples)
