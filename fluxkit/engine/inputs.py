"""The inputs of a step, in their order of precedence."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass

import xarray as xr

from fluxkit.engine.fields import Fields, PeriodTable
from fluxkit.engine.source import Source
from fluxkit.errors import RecipeError, suggestion, warn
from fluxkit.model.grid import Grid
from fluxkit.model.quality import MERGED_QUALITY, is_turbulent_flux, rating_of
from fluxkit.model.schema import duration_text
from fluxkit.model.site import Site


@dataclass(frozen=True)
class Inputs:
    sources: Sequence[Source]
    periods: Grid
    site: Site
    worst_quality: int | None = None

    def __contains__(self, name: object) -> bool:
        return any(name in source for source in self.sources)

    def named(self, name: str, option: str) -> Source:
        """The input that an option names."""
        for source in self.sources:
            if source.name == name:
                return source
        hint = suggestion(name, (source.name for source in self.sources))
        raise RecipeError(f'{option} names "{name}", which is not among the inputs; add it, or {hint}', (option,))

    def holder(self, *names: str, remedy: str = "") -> Source:
        """The first input that holds all of these variables."""
        for source in self.sources:
            if all(name in source for name in names):
                return source
        raise self.lacking(" and ".join([name for name in names if name not in self] or names), remedy)

    def first_form(self, *forms: str) -> tuple[Source, str] | None:
        """The first input that holds any of these, with the first of them that it holds."""
        held = [(source, form) for source in self.sources for form in forms if form in source]
        if held and not held[0][1].endswith("_F") and (filled := [one for one in held if one[1].endswith("_F")]):
            (first, plain), (later, form) = held[0], filled[0]
            warn(f"{plain} of {first.name} is used, not {form} of {later.name}; for that, list {later.name} first")
        return held[0] if held else None

    def require(self, needs: Mapping[str, str]) -> None:
        """Name all that is missing at once. Each key, a variable or several joined by " or ", has its remedy."""
        missing = {what: remedy for what, remedy in needs.items() if not any(n in self for n in what.split(" or "))}
        if missing:
            raise RecipeError("\n".join(str(self.lacking(*item)) for item in missing.items()), ("inputs",))

    def lacking(self, what: str, remedy: str = "") -> RecipeError:
        listed = ", ".join(source.name for source in self.sources)
        remedy = remedy or "add an input that holds it, or map its column in the campaign"
        return RecipeError(f"no input ({listed}) holds {what}; {remedy}", ("inputs",))

    def span(self, *sources: Source) -> range:
        """The periods that these inputs cover, or all of them."""
        spans = [source.span(self.periods) for source in sources or self.sources]
        return range(min(span.start for span in spans), max(span.stop for span in spans))

    def fields(
        self,
        names: Iterable[str],
        span: range,
        everywhere: Iterable[str] = (),
        named: Mapping[str, Sequence[str]] | None = None,
        unless: Callable[[Source, str], bool] = lambda source, name: False,
    ) -> Fields:
        """Variables by period: `names` from the first input that holds each, `everywhere` from all that do, and
        `named` from particular inputs."""
        wanted: dict[Source, list[str]] = {
            source: list(dict.fromkeys((named or {}).get(source.name, ()))) for source in self.sources
        }
        everywhere = list(everywhere)
        for name in dict.fromkeys([*names, *everywhere]):
            holders = [source for source in self.sources if name in source and not unless(source, name)]
            for source in holders if name in everywhere else holders[:1]:
                wanted[source] += [name] * (name not in wanted[source])
        tables = [
            PeriodTable(source.name, self._means(source, chosen, span), tuple(source.installations))
            for source, chosen in wanted.items()
            if chosen
        ]
        return Fields(tables, xr.Dataset(coords={"time": self.periods.times(span)}), self.periods, self.site)

    def _means(self, source: Source, names: list[str], span: range) -> xr.Dataset:
        """Fluxes come with their quality classes."""
        ratings = {name: rating for name in names if (rating := rating_of(name, source))}
        fluxes = list(filter(is_turbulent_flux, names))
        if fluxes and source.grid.per_day < self.periods.per_day:
            warn(
                f"each value of {fluxes[0]} in {source.name} is repeated over several periods, which inflates counts "
                f"and shrinks uncertainties; set `period: {duration_text(source.grid.interval)}`"
            )
        means = source.means(list(dict.fromkeys([*names, *ratings.values()])), self.periods, span)
        if self.worst_quality is None:
            return means
        if unrated := [name for name in fluxes if name not in ratings]:
            warn(f"min_quality has no effect on {', '.join(unrated)} of {source.name}, which has no quality classes")
        classes = {n: means[r].fillna(0) if r.endswith(MERGED_QUALITY) else means[r] for n, r in ratings.items()}
        return means.assign({name: means[name].where(rated <= self.worst_quality) for name, rated in classes.items()})
