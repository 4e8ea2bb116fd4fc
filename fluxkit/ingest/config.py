"""A campaign as its owner declares it: a site, and streams of files."""

import hashlib
from itertools import combinations, product
from pathlib import Path
from typing import Annotated, Any, Self

from pydantic import AfterValidator, BeforeValidator, Field, model_validator

from fluxkit.ingest.switching import Switching
from fluxkit.model.equipment.sensors import ColumnSource, Installation, Sensor
from fluxkit.model.schema import Model, Moment, Until, listed, require_order
from fluxkit.model.site import Site
from fluxkit.readers.options import ReadOptions

_RESERVED = ("results", "bookkeeping")


def _name(name: str) -> str:
    """Names become folders, files and Zarr groups."""
    if not (name[:1].isalnum() and len(name) <= 64 and all(c.isalnum() or c in "_-" for c in name)):
        raise ValueError(f'"{name}" will not do as a name; use up to 64 letters, digits, _ and -')
    return name


def _stream_name(name: str) -> str:
    if name.lower() in _RESERVED:
        raise ValueError(f'the store uses "{name}" for itself; give the stream another name')
    return name


def _attribute_name(name: str) -> str:
    if not (name.isascii() and name.isidentifier() and name[0].isalpha()):
        raise ValueError(f'"{name}" will not do as an attribute name; use letters, digits and _')
    return name


Name = Annotated[str, AfterValidator(_name)]


class Stream(ReadOptions):
    """A stream: a set of files with one clock and one interval, such as the daily files of one logger's table."""

    files: Annotated[list[str], BeforeValidator(listed, list[str] | str), Field(min_length=1)]
    """The raw files: a path, a pattern, or a list of them. In a pattern, ``*`` stands for any text, ``?`` for any
    character and ``**`` for any folders. Paths start from the folder of the file that names them."""
    sensors: list[Sensor] = Field(default_factory=list)
    """The measuring systems whose columns are in these files, each with its height. Leave this out for files that
    describe their own sensors, as a LI-COR .ghg does."""
    switching: Switching | None = None
    """How the sensors take turns, for one analyser that is switched among levels, or for arms that exchange places."""
    start: Moment | None = None
    """The date or time at which the stream begins, in local standard time. Earlier records are counted and left out."""
    end: Until | None = None
    """The date or time at which the stream ends, in local standard time. Later records are counted and left out. A date
    alone includes that whole day."""

    @model_validator(mode="after")
    def _sound(self) -> Self:
        require_order(self.start, self.end)
        if (self.switching is None) == any(sensor.level is not None for sensor in self.eras):
            raise ValueError("`switching` and the sensors' `level` go together; give both, or neither")
        placed = [placed for sensor in self.sensors for placed in sensor.installations()]
        for one, other in combinations(placed, 2):
            shared = set(one.variables) & set(other.variables)
            if one.cell == other.cell and shared and _at_once(one, other):
                raise ValueError(f"two sensors at {one.cell} give {min(shared)}; tell them apart with a `sensor` label")
        return self

    @property
    def eras(self) -> list[Sensor]:
        """The declared sensors, each once for every span of dates with the same settings."""
        return [era for sensor in self.sensors for era in sensor.eras()]

    def sensors_given(self, described: list[dict[str, Any]]) -> list[Sensor]:
        """The eras of the sensors of a file with this `Table.description`. What the campaign declares wins."""
        companions: dict[str, dict[str, str]]
        companions = next((one["companions"] for one in described if "companions" in one), {})
        sensors = self._filled_in([one for one in described if "companions" not in one])
        return [_with_companions(sensor, companions) for sensor in sensors] if companions else sensors

    def _filled_in(self, described: list[dict[str, Any]]) -> list[Sensor]:
        if not self.sensors:
            return [Sensor.model_validate(sensor) for sensor in described]
        if len(self.sensors) == 1 and not self.sensors[0].columns:
            return [_completed(era, one) for one in described for era in self.eras]
        unused = iter(described)
        pairs = [(sensor, {} if sensor.columns else next(unused, {})) for sensor in self.sensors]
        return [era if era.columns else _completed(era, one) for sensor, one in pairs for era in sensor.eras()]

    def installations(self, sensors: list[Sensor]) -> list[Installation]:
        placed: list[Installation] = []
        for one in (one for sensor in sensors for one in sensor.installations()):
            # A new calibration or column leaves the instruments as they stood.
            if placed and placed[-1].is_continued_by(one):
                one = one.model_copy(update={"start": placed.pop().start})
            placed.append(one)
        switched = [sensor for sensor in sensors if sensor.level is not None]
        # Arms that exchange places sample both heights at once, and so have no error from taking turns.
        if self.switching and not any(a.level == b.level and _at_once(a, b) for a, b in combinations(switched, 2)):
            return [one.model_copy(update={"time_scale": self.switching.time_scale}) for one in placed]
        return placed

    @property
    def reading_settings(self) -> dict[str, Any]:
        """All that decides which numbers a file yields. An instrument's geometry does not."""
        settings = self.model_dump(mode="json", exclude_defaults=True, exclude={"files"})
        for sensor, equipment in product(settings.get("sensors", ()), ("sonic", "analyser", "replica")):
            sensor.pop(equipment, None)
        if self.header_file:
            settings["header_file"] = hashlib.sha256(Path(self.header_file).read_bytes()).hexdigest()
        return settings


def _at_once(one: Installation | Sensor, other: Installation | Sensor) -> bool:
    return not any(a.end and b.start and a.end <= b.start for a, b in ((one, other), (other, one)))


def _with_companions(sensor: Sensor, companions: dict[str, dict[str, str]]) -> Sensor:
    further = {
        name + suffix: ColumnSource(column=column, units="1")
        for name, source in sensor.columns.items()
        for suffix, column in companions.get(str(source.column), {}).items()
    }
    return sensor.model_copy(update={"columns": further | sensor.columns})


def _completed(sensor: Sensor, described: dict[str, Any]) -> Sensor:
    declared = sensor.model_dump(exclude_unset=True)
    if "sonic" in declared:
        declared["sonic"] = described.get("sonic", {}) | (declared["sonic"] or {})
    if len(declared.get("analyser", ())) == len(described.get("analyser", ())) > 0:
        declared["analyser"] = [a | b for a, b in zip(described["analyser"], declared["analyser"], strict=True)]
    return Sensor.model_validate(described | declared)


class CampaignConfig(Model):
    """A campaign: the site, and the streams of files that were recorded there."""

    site: Site = Field(default_factory=Site)
    """Where the measurements were made, and what grows there."""
    streams: Annotated[dict[Annotated[Name, AfterValidator(_stream_name)], Stream], Field(min_length=1)]
    """The sets of raw files, each under a name of your choice. Steps use these names as their `inputs`."""
    store: str | None = None
    """The folder for the store, which is fluxkit's copy of the records and results in Zarr format. A relative path
    starts from the folder of this file. By default it is campaign.zarr in the output folder."""
    attributes: dict[Annotated[str, AfterValidator(_attribute_name)], str] = Field(default_factory=dict)
    """Global attributes to write into the NetCDF file of every step, such as `title`, `creator_name`, `institution` and
    `license`."""
