"""A cluster file: where the workers come from."""

from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, BeforeValidator, Field, ValidationError, model_validator

from fluxkit.errors import RecipeError
from fluxkit.model.explaining import explain
from fluxkit.model.schema import Duration, Model, default, listed, located
from fluxkit.workflow.documents import load_document


def _plain(text: str) -> str:
    """These go into a job script, where anything else could run as a command."""
    if (
        not text
        or text.startswith("-")
        or not all(letter.isascii() and (letter.isalnum() or letter in "_-.,:=@/+") for letter in text)
    ):
        raise ValueError(f"{text!r} cannot go into a job script; use only letters, digits and _ - . , : = @ / +")
    return text


def _one_line(text: str) -> str:
    if not text.isprintable():
        raise ValueError("must be a single line; give each as an item of the list")
    return text


Word = Annotated[str, AfterValidator(_plain)]
Location = Annotated[str, AfterValidator(located), AfterValidator(_plain)]
Lines = Annotated[list[Annotated[str, AfterValidator(_one_line)]], BeforeValidator(listed, list[str] | str)]


class Jobs(Model):
    """An adaptive cluster grows and shrinks with the work."""

    min: Annotated[int, Field(ge=0)] = 0
    """The fewest jobs to keep, even while there is no work."""
    max: Annotated[int, Field(ge=1, le=10_000)]
    """The most jobs to have at one time."""

    @model_validator(mode="after")
    def _ordered(self) -> Self:
        if self.min > self.max:
            raise ValueError("min is above max; swap them")
        return self


def _jobs(value: Any) -> Any:
    return {"min": value, "max": value} if isinstance(value, int) else value


class Certificates(Model):
    """Your own certificates, with which the client, the scheduler and the workers encrypt their traffic (TLS)."""

    ca_file: Location
    """The file with the certificate of the authority that signed `cert`."""
    cert: Location
    """The file with the certificate that the client, the scheduler and the workers all show."""
    key: Location
    """The file with the private key of `cert`."""


class ClusterConfig(Model):
    """A cluster file says where the workers come from: a batch system (`type`), or a running scheduler (`address`)."""

    type: Literal["slurm", "pbs"] | None = None
    """The batch system that starts the workers."""
    address: Annotated[str, Field(pattern=r"^((tcp|tls)://)?[\w.:\[\]-]+:\d+$")] | None = None
    """The address of a running Dask scheduler to join, such as tcp://127.0.0.1:8786. Give this or `type`."""
    cores: Annotated[int, Field(ge=1, le=4096)] = 1
    """The number of cores in each job. Each core runs one worker."""
    memory: Annotated[str, Field(pattern=r"^\d+(\.\d+)? ?[MGT]i?B$")] | None = None
    """The memory of each job, such as 16GB. By default it is 2GB for each core."""
    walltime: Duration = default("1h")
    """The time limit of each job. A job that ends before the work is done is replaced."""
    jobs: Annotated[Jobs, BeforeValidator(_jobs, Jobs | int)] = default(1)
    """How many jobs to submit: a fixed number, or a range such as `{min: 0, max: 20}` that follows the work."""
    queue: Word | None = None
    """The partition (Slurm) or queue (PBS) to which the jobs are submitted."""
    account: Word | None = None
    """The account or project to which the jobs are charged."""
    interface: Word | None = None
    """The network interface over which the workers connect, such as ib0. Without it all traffic stays within this
    machine (on loopback), so workers on other nodes cannot connect."""
    tls: bool | Certificates | None = None
    """Whether to encrypt the traffic. True makes certificates for this run, and is the default with an `interface`.
    A mapping names your own certificates instead."""
    timeout: Duration = default("1h")
    """How long to wait without any worker, as in the queue, before the run gives up."""
    directives: Lines = Field(default_factory=list)
    """Further lines for the job's header, such as --qos=long."""
    prologue: Lines = Field(default_factory=list)
    """Shell commands that each job runs first, such as module loads."""
    log_directory: Location | None = None
    """The folder for what the jobs print. By default that is not kept."""

    @model_validator(mode="after")
    def _one_source_of_workers(self) -> Self:
        if (self.type is None) == (self.address is None):
            raise ValueError("give either `type` (slurm or pbs) or `address`")
        if self.address and (idle := self.model_fields_set - {"address", "tls", "timeout"}):
            raise ValueError(f"{', '.join(sorted(idle))} cannot change a running cluster; leave it out")
        if self.address and self.tls is True:
            raise ValueError("a running scheduler has its own certificates; name them under `tls`")
        return self


def cluster_config(given: Any) -> ClusterConfig:
    """From a file, a mapping with the same keys, or a scheduler's address."""
    given = {"address": given} if isinstance(given, str) and "://" in given else given
    document = None if isinstance(given, dict) else load_document(Path(given).expanduser())
    try:
        if document is None:
            return ClusterConfig.model_validate(given)
        return ClusterConfig.model_validate(document.content, context={"folder": document.path.parent})
    except ValidationError as error:
        problems = explain(error, ClusterConfig)
        lines = [
            document.locate(one) if document else f"cluster: {'.'.join(map(str, one.keys))}: {one}" for one in problems
        ]
        raise RecipeError("\n".join(map(str, lines))) from None
