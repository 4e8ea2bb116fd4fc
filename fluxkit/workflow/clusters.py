"""Starting or joining a Dask cluster. Nothing listens beyond loopback unless the cluster file names an interface."""

import logging
import os
import shlex
import shutil
import sys
import tempfile
from collections.abc import Iterator, Mapping
from contextlib import ExitStack, contextmanager
from importlib.machinery import ModuleSpec
from pathlib import Path
from typing import Any

import dask
import psutil
from distributed import Client, LocalCluster, Security, Status

from fluxkit.errors import FluxkitError, RecipeError
from fluxkit.workflow.cluster_config import Certificates, ClusterConfig, cluster_config
from fluxkit.workflow.worker_start import ENVIRONMENT

LOOPBACK = "127.0.0.1"

# Numba's cache has no lock and suits one kind of processor, so each job compiles into its own folder on its node.
_OWN_SCRATCH = [
    'export FLUXKIT_SCRATCH="$(mktemp -d)"',
    "trap 'rm -rf \"$FLUXKIT_SCRATCH\"' EXIT",
    'export NUMBA_CACHE_DIR="$FLUXKIT_SCRATCH/numba"',
]


@contextmanager
def start_cluster(cluster: str | os.PathLike[str] | Mapping[str, Any]) -> Iterator[Client]:
    """Start a cluster's workers, or join a running cluster, for the length of a `with` block.

    Within the block, lazy results and `fluxkit.run` are computed by these workers. At its end the jobs that it
    submitted are cancelled; a scheduler that it only joined goes on running. Start a batch system's workers from
    the login node, as in ``with fluxkit.start_cluster("slurm.yaml"):``. One machine needs no cluster, since
    `fluxkit.run` uses all of its cores.

    Parameters
    ----------
    cluster
        The path of a cluster file, a mapping with the same keys, or the address of a running Dask scheduler. The
        keys are `type` ("slurm" or "pbs") or else `address`; `cores`, `memory` and `walltime` of each job; the
        number of `jobs`; `queue` and `account`; the network `interface`, which workers on other nodes need; and
        `tls`, `timeout`, `directives`, `prologue` and `log_directory`. ``fluxkit schema cluster`` describes each.

    Returns
    -------
    context manager
        It gives the ``distributed.Client``.

    Raises
    ------
    RecipeError
        If a key is unknown or has a wrong value.
    FluxkitError
        If the batch system is missing or refuses the job, or no scheduler answers.

    Examples
    --------
    A scheduler within this process stands in for that of a cluster.

    >>> import fluxkit
    >>> from distributed import LocalCluster
    >>> running = LocalCluster(
    ...     n_workers=1, threads_per_worker=1, processes=False, protocol="tcp://", host="127.0.0.1",
    ...     dashboard_address="127.0.0.1:0", scheduler_kwargs={"dashboard": False},
    ... )
    >>> with running, fluxkit.start_cluster(running.scheduler_address) as client:
    ...     print(len(client.nthreads()), "worker")
    1 worker
    """
    with connected(cluster_config(dict(cluster) if isinstance(cluster, Mapping) else cluster)) as client:
        yield client


@contextmanager
def connected(config: ClusterConfig) -> Iterator[Client]:
    with ExitStack() as stack:
        if config.address:
            try:
                client = Client(config.address, security=_security(config), timeout=min(config.timeout, 30))
            except (OSError, TypeError, RuntimeError) as error:
                raise FluxkitError(
                    f"no scheduler answers at {config.address} ({error}); check `address` and `tls`"
                ) from None
        else:
            client = Client(_batch_cluster(config, stack))
        yield stack.enter_context(client)


@contextmanager
def on_this_machine(workers: int) -> Iterator[Client]:
    """A process for each worker, since reading files holds the GIL for a quarter of its time."""
    settings = {
        "distributed.nanny.pre-spawn-environ": ENVIRONMENT,
        "distributed.worker.profile.enabled": False,
        "distributed.admin.large-graph-warning-threshold": "1GB",
    }
    with dask.config.set(settings), _leaving_the_caller_alone(), ExitStack() as stack:
        cluster = LocalCluster(
            n_workers=workers,
            threads_per_worker=1,
            host=LOOPBACK,
            dashboard_address=f"{LOOPBACK}:0",
            worker_dashboard_address=f"{LOOPBACK}:0",
            scheduler_kwargs={"dashboard": False},
            # Other users of a shared node can reach loopback too.
            security=True,
            memory_limit=None,
            silence_logs=logging.CRITICAL,
            preload=["fluxkit.workflow.worker_start"],
        )
        stack.enter_context(cluster)
        yield stack.enter_context(Client(cluster, set_as_default=False))


@contextmanager
def _leaving_the_caller_alone() -> Iterator[None]:
    """A new process would run the caller's script again, and Dask leaves its workers' settings in the environment."""
    main: Any = sys.modules["__main__"]
    spec, environment = getattr(main, "__spec__", None), dict(os.environ)
    main.__spec__ = ModuleSpec("__main__", None)
    try:
        yield
    finally:
        main.__spec__ = spec
        for name in os.environ.keys() - environment.keys():
            del os.environ[name]
        os.environ.update(environment)


def _security(config: ClusterConfig) -> Any:
    if not isinstance(config.tls, Certificates):
        return (bool(config.interface) if config.tls is None else config.tls) or None
    files = config.tls.model_dump()
    if missing := [path for path in files.values() if not Path(path).is_file()]:
        raise RecipeError(f"{missing[0]} is not there; correct the cluster's `tls`")
    own = {f"tls_{role}_{kind}": files[kind] for role in ("client", "scheduler", "worker") for kind in ("cert", "key")}
    return Security(require_encryption=True, tls_ca_file=files["ca_file"], **own)


def job_settings(config: ClusterConfig) -> dict[str, Any]:
    """For dask-jobqueue, which takes the workers' addresses apart from the scheduler's."""
    minutes, seconds = divmod(round(config.walltime), 60)
    quiet = ["--output=/dev/null"] if config.type == "slurm" else ["-o /dev/null", "-e /dev/null"]
    return {
        "cores": config.cores,
        "processes": config.cores,
        "memory": config.memory or f"{2 * config.cores}GB",
        "walltime": f"{minutes // 60:02}:{minutes % 60:02}:{seconds:02}",
        "queue": config.queue,
        "account": config.account,
        "job_name": "fluxkit",
        "python": shlex.quote(sys.executable),
        "interface": config.interface,
        "local_directory": '"$FLUXKIT_SCRATCH"',
        "log_directory": config.log_directory,
        "job_extra_directives": [*([] if config.log_directory else quiet), *config.directives],
        "job_script_prologue": [
            *config.prologue,
            *(f"export {key}={n}" for key, n in ENVIRONMENT.items()),
            *_OWN_SCRATCH,
        ],
        "worker_extra_args": [
            *([] if config.interface else ["--host", LOOPBACK]),
            *("--no-dashboard", "--dashboard-address", f"{LOOPBACK}:0"),
        ],
    }


def _batch_cluster(config: ClusterConfig, stack: ExitStack) -> Any:
    from dask_jobqueue import PBSCluster, SLURMCluster

    kind = SLURMCluster if config.type == "slurm" else PBSCluster
    if not shutil.which(command := kind.job_cls.submit_command):
        raise FluxkitError(
            f"{command} is not on the PATH; run this on the cluster's login node, or leave out --cluster"
        )
    if config.interface not in (None, *(names := psutil.net_if_addrs())):
        raise RecipeError(f'there is no interface "{config.interface}" here; choose from {", ".join(names)}')
    security, keys = _security(config), None
    if security is True:
        # The jobs read their key from a folder that every node sees and only this user can open.
        keys = stack.enter_context(tempfile.TemporaryDirectory(prefix=".fluxkit-tls-", dir=Path.home()))
    # Dask would print a traceback whenever a job ends with a message on its way, as any may at the close.
    logging.getLogger("distributed.batched").setLevel(logging.WARNING)
    scheduler = {"dashboard": False, "dashboard_address": f"{LOOPBACK}:0"} | (
        {} if config.interface else {"host": LOOPBACK}
    )
    cluster = kind(**job_settings(config), scheduler_options=scheduler, security=security, shared_temp_directory=keys)
    stack.callback(_close, cluster)

    async def submit() -> None:
        # Scaling alone would submit in the background, where a refusal is only logged.
        cluster.worker_spec.update(cluster.new_worker_spec())
        await cluster._correct_state()

    try:
        cluster.sync(submit)
    except RuntimeError as error:
        for job in cluster._created:
            job.status = Status.failed
        cluster.workers.clear()
        said = str(error).rpartition("stderr:")[2].strip()
        raise FluxkitError(f"{command} refused the job ({' '.join(said.split())}); correct the cluster file") from None
    # Adapting also replaces the jobs of a fixed cluster that run out of time.
    cluster.adapt(minimum_jobs=config.jobs.min, maximum_jobs=config.jobs.max, wait_count=30)
    return cluster


def _close(cluster: Any) -> None:
    cluster.close()
    # dask-jobqueue holds its key files open until the process ends, when their folder has gone.
    for part in ("ca_file", "cert", "key"):
        if file := getattr(cluster, f"_job_{part}", None):
            file.close()
