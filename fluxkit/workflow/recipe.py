"""Reading a recipe. Whatever is sound in a faulty one is kept, so that all its faults can be found at once."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import Annotated, Any, Literal, TypeVar

import yaml
from pydantic import BaseModel, BeforeValidator, Field, ValidationError

from fluxkit import methods
from fluxkit.engine.declaring import DEFAULT_PERIOD, Method, Options
from fluxkit.errors import FluxkitError, RecipeError, suggestion
from fluxkit.health.acknowledging import HealthConfig
from fluxkit.ingest.config import CampaignConfig, Name, Stream
from fluxkit.model.explaining import explain
from fluxkit.model.schema import Interval, Model, default, duration_text, listed
from fluxkit.model.site import Site
from fluxkit.publish.eddypro.options import FullOutputConfig
from fluxkit.workflow.documents import Document, load_document

M = TypeVar("M", bound=BaseModel)


class AmeriFluxConfig(Model):
    """A file for upload to AmeriFlux, in the network's FP-In format."""

    site_id: Annotated[str, Field(pattern=r"^[A-Z]{2}-[A-Za-z0-9]{3}$")]
    """The site's code in the network, such as US-Ton."""
    inputs: Annotated[list[str], BeforeValidator(listed, list[str] | str), Field(min_length=1)]
    """The names of the steps and streams whose variables go into the file. The first sets the length of the periods,
    which must be `30min` or `1h`."""


class PublishConfig(Model):
    """Which files a run writes, besides a NetCDF file for each step."""

    split: Literal["month", "year"] | None = None
    """Write a step's NetCDF as one file for each month or year of local standard time. By default one file holds it
    all."""
    csv: bool = True
    """Whether to write each step's result as a CSV file too."""
    spectra_csv: bool = False
    """Whether to write each period's spectra to a further CSV file, with a column for each frequency."""
    cdo: bool = False
    """Whether to write further NetCDF files for the Climate Data Operators (CDO), which need time as the first
    dimension and cannot take a dimension of sensors."""
    ameriflux: AmeriFluxConfig | None = None
    """The settings of a file for upload to AmeriFlux. Without them none is written."""
    eddypro: bool | FullOutputConfig = False
    """Whether to write each `eddy_covariance` step in the layout of EddyPro's full output too. Give `true`, or the
    settings of that layout."""


class RecipeConfig(Model):
    """The top level of a recipe, which names a campaign and lists the steps to compute from it."""

    campaign: str | dict[str, Any]
    """The site and its streams of files. Give the path of a campaign file, starting from the recipe's folder, or write
    the campaign's keys here."""
    period: Interval = default(duration_text(DEFAULT_PERIOD))
    """The averaging period of every step that does not give its own, such as `30min`. A day must hold a whole number of
    periods."""
    steps: dict[Name, dict[str, Any]] = Field(default_factory=dict)
    """The steps to compute, each under a name of your choice and after the steps that it takes as inputs. Each result
    is written to `<name>.nc` in the output folder."""
    publish: PublishConfig = Field(default_factory=PublishConfig)
    """Which further files to write, and whether to split the NetCDF files by month or year."""
    health: HealthConfig = Field(default_factory=HealthConfig)
    """The findings of the health checks that you already know about, and that should give no warning."""


class StepConfig(Model):
    """The keys that every step has, besides the options of its method."""

    method: str
    """The name of the method that this step applies, such as `eddy_covariance`."""
    inputs: Annotated[list[str], BeforeValidator(listed, list[str] | str), Field(min_length=1)]
    """The names of the streams and earlier steps that this step reads. They are joined over their heights and sensors.
    Where two hold the same variable at one place, a value that was measured there is used, and otherwise that of the
    input listed first."""


@dataclass(frozen=True)
class Step:
    name: str
    method: Method[Any]
    inputs: list[str]
    options: Options
    """With the period filled in."""

    @property
    def settings(self) -> dict[str, Any]:
        return {"method": self.method.name, "inputs": self.inputs, **self.options.model_dump(mode="json")}


@dataclass
class Recipe:
    document: Document
    campaign_document: Document
    campaign: CampaignConfig
    steps: list[Step] = field(default_factory=list)
    publish: PublishConfig = field(default_factory=PublishConfig)
    health: HealthConfig = field(default_factory=HealthConfig)
    problems: list[RecipeError] = field(default_factory=list)

    def resolved(self, site: Site, step: Step) -> str:
        """All that leads to one step, as a recipe with every option written out."""
        needed = {step.name}
        for one in reversed(self.steps):
            needed |= set(one.inputs) if one.name in needed else set()
        campaign = self.campaign.model_dump(mode="json", exclude_defaults=True)
        campaign["site"] = site.model_dump(mode="json", exclude_none=True)
        campaign["streams"] = {name: stream for name, stream in campaign["streams"].items() if name in needed}
        steps = {one.name: _without_none(one.settings) for one in self.steps if one.name in needed}
        return yaml.safe_dump(
            {"campaign": campaign, "steps": steps},
            sort_keys=False,
            allow_unicode=True,
            default_flow_style=None,
        )

    def raise_problems(self) -> None:
        if self.problems:
            messages = dict.fromkeys(str(problem) for problem in sorted(self.problems, key=lambda p: p.keys))
            raise RecipeError("\n".join(messages))


def _without_none(settings: dict[str, Any]) -> dict[str, Any]:
    return {key: value for key, value in settings.items() if value is not None}


def load_recipe(path: Path) -> Recipe:
    document = load_document(path)
    problems: list[RecipeError] = []
    top = _validated(RecipeConfig, document, document.content, problems)
    campaign_document = _campaign_document(document, problems)
    recipe = Recipe(document, campaign_document or document, _campaign(campaign_document, problems), problems=problems)

    streams = campaign_document.content.get("streams") if campaign_document else None
    known = list(map(str, streams)) if isinstance(streams, dict) else None
    steps = document.content.get("steps")
    for name, settings in steps.items() if isinstance(steps, dict) else ():
        period = duration_text(top.period if top else DEFAULT_PERIOD)
        own = document.within("steps", name)
        if isinstance(settings, dict) and (step := _step(own, period, known, list(map(str, steps or ())), problems)):
            recipe.steps.append(step)
        known = None if known is None else [*known, str(name)]
    if top:
        recipe.publish, recipe.health = top.publish, top.health
    for source in recipe.publish.ameriflux.inputs if recipe.publish.ameriflux and known else ():
        if source not in (known or ()):
            error = RecipeError(f'"{source}" is no stream or step; {suggestion(source, known or ())}')
            problems.append(document.locate(error, "publish", "ameriflux", "inputs"))
    methods_named = [one.get("method") for one in top.steps.values()] if top else []
    if recipe.publish.eddypro and "eddy_covariance" not in methods_named:
        error = RecipeError("only an eddy_covariance step has a full output; add one, or remove this")
        problems.append(document.locate(error, "publish", "eddypro"))
    return recipe


def _validated(model: type[M], document: Document, content: Any, problems: list[RecipeError]) -> M | None:
    try:
        return model.model_validate(content, context={"folder": document.path.parent})
    except ValidationError as error:
        problems += [document.locate(problem) for problem in explain(error, model)]
        return None


def _campaign_document(recipe: Document, problems: list[RecipeError]) -> Document | None:
    campaign = recipe.content.get("campaign")
    if isinstance(campaign, str):
        try:
            return load_document(recipe.path.parent / Path(campaign.replace("\\", "/")).expanduser())
        except RecipeError as error:
            problems.append(recipe.locate(error, "campaign"))
    return recipe.within("campaign") if isinstance(campaign, dict) else None


def _campaign(document: Document | None, problems: list[RecipeError]) -> CampaignConfig:
    if document is None:
        return CampaignConfig.model_construct(streams={})
    if campaign := _validated(CampaignConfig, document, document.content, problems):
        return campaign
    site = _validated(Site, document, document.content.get("site", {}), [])
    streams = document.content.get("streams")
    sound = {
        str(name): stream
        for name, settings in (streams.items() if isinstance(streams, dict) else ())
        if (stream := _validated(Stream, document, settings, []))
    }
    # A stand-in that raises no faults of its own.
    return CampaignConfig.model_construct(site=site or Site(altitude=0, utc_offset=0), streams=sound)


def _step(
    document: Document, period: str, known: list[str] | None, all_steps: list[str], problems: list[RecipeError]
) -> Step | None:
    name, before = str(document.prefix[-1]), len(problems)
    settings = dict(document.content)
    head = {key: settings.pop(key) for key in StepConfig.model_fields if key in settings}
    config = _validated(StepConfig, document, head, problems)

    def report(message: str, *keys: str | int) -> None:
        problems.append(document.locate(RecipeError(message, keys)))

    if known is not None:
        if name.casefold() in map(str.casefold, known):
            report(f'a stream or an earlier step is already called "{name}"; rename this step')
        for number, source in enumerate(config.inputs if config else ()):
            if source not in known:
                is_later = source in all_steps and source != name
                remedy = "it comes later, so move it above this step" if is_later else suggestion(source, known)
                report(f'"{source}" is no stream or earlier step; {remedy}', "inputs", number)
    if head.get("method") not in methods.names():
        if isinstance(head.get("method"), str):
            report(
                f'"{head["method"]}" is not a method; {suggestion(head["method"], methods.names(), 30)}',
                "method",
            )
        return None
    try:
        method = methods.load(head["method"])
    except FluxkitError as error:
        report(str(error), "method")
        return None
    options = _validated(method.options, document, {"period": period} | _without_none(settings), problems)
    if config and options and len(problems) == before:
        return Step(name, method, list(dict.fromkeys(config.inputs)), options)
    return None
