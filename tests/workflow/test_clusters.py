import os
import shutil
import subprocess
import sys

import pytest
import xarray as xr
from dask_jobqueue import PBSCluster, SLURMCluster
from distributed import Client, LocalCluster

import fluxkit
from fluxkit import FluxkitError, RecipeError
from fluxkit.ingest.updating import Batch
from fluxkit.workflow.cluster_config import cluster_config
from fluxkit.workflow.clusters import job_settings
from fluxkit.workflow.scheduling import Scheduler
from tests.support import ROOT, SONIC, as_toa5, run, stream, turbulence, write_recipe

LOOPBACK = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "worker_dashboard_address": "127.0.0.1:0"}


@pytest.fixture(scope="module")
def local(tmp_path_factory):
    folder = tmp_path_factory.mktemp("cluster")
    for day in (1, 2, 3):
        as_toa5(folder / f"{day}.dat", turbulence(SONIC, start=f"2024-06-0{day}", seed=day))
    return run(
        write_recipe(folder, {"fast": stream("*.dat", SONIC)}, {"ec": {"method": "eddy_covariance", "inputs": "fast"}})
    )


def assert_same(local, output):
    xr.testing.assert_equal(xr.load_dataset(local.output / "ec.nc"), xr.load_dataset(output / "ec.nc"))


@pytest.mark.slow
def test_an_existing_client_is_used_and_a_scheduler_can_be_joined(local, tmp_path):
    with LocalCluster(n_workers=1, processes=False, protocol="tcp://", **LOOPBACK) as cluster:
        with Client(cluster):
            assert_same(local, fluxkit.run(local.output.parent / "recipe.yaml", tmp_path / "a", progress=False).output)
            lazy = fluxkit.eddy_covariance(fluxkit.open_campaign(local.store)["fast"]).H.compute()
        assert int(lazy.count()) == 3
        done = cluster.scheduler.n_tasks
        assert done > 0
        joined = fluxkit.run(local.output.parent / "recipe.yaml", tmp_path / "b", cluster=cluster.scheduler_address)
        assert cluster.scheduler.n_tasks > done
    assert_same(local, joined.output)


@pytest.mark.parametrize(("name", "kind"), [("slurm", SLURMCluster), ("pbs", PBSCluster)])
def test_job_scripts_keep_to_loopback_one_thread_and_their_own_scratch(name, kind):
    settings = job_settings(cluster_config(ROOT / "configs" / f"{name}.yaml"))
    script = kind.job_cls("tcp://127.0.0.1:1", name="w", **settings).job_script()
    assert all(
        words in script for words in ("--host 127.0.0.1", "OMP_NUM_THREADS=1", 'NUMBA_CACHE_DIR="$FLUXKIT_SCRATCH')
    )


@pytest.mark.parametrize(
    "setting", [{"queue": "a; touch b"}, {"account": "a\nb"}, {"directives": "-x\nrm b"}, {"interface": "$(b)"}]
)
def test_text_cannot_become_a_command_in_a_job_script(setting):
    with pytest.raises(RecipeError, match=next(iter(setting))):
        cluster_config({"type": "slurm", **setting})


@pytest.mark.parametrize(
    ("answer", "words"),
    [
        ("echo Submitted batch job 7", "no worker came within 1s"),
        ("echo invalid partition >&2; exit 1", "invalid partition"),
    ],
)
@pytest.mark.slow
def test_a_queue_that_never_moves_or_refuses(local, tmp_path, monkeypatch, capfd, answer, words):
    for name, body in {"sbatch": answer, "scancel": f"touch {tmp_path}/cancelled"}.items():
        (tmp_path / name).write_text(f"#!/bin/sh\n{body}\n")
        (tmp_path / name).chmod(0o755)
    monkeypatch.setenv("PATH", f"{tmp_path}:{os.environ['PATH']}")
    with pytest.raises(FluxkitError, match=words):
        fluxkit.run(local.output.parent / "recipe.yaml", tmp_path / "out", cluster={"type": "slurm", "timeout": "1s"})
    was_queued = "Submitted" in answer
    assert ("Waiting in the queue" in capfd.readouterr().err) == was_queued == (tmp_path / "cancelled").exists()


@pytest.mark.parametrize("extra", ["", "interface: lo\n"], ids=["plain", "tls"])
def test_a_real_slurm_gives_the_same_numbers(shared, local, tmp_path, extra):
    if not shutil.which("slurmctld") or os.geteuid() or subprocess.run(["unshare", "--net", "true"]).returncode:
        pytest.skip("needs Slurm, root and network namespaces")
    (tmp_path / "slurm.yaml").write_text(
        (ROOT / "configs/slurm.yaml").read_text().replace("timeout: 1h", "timeout: 2min") + extra
    )
    arguments = [
        "run",
        local.output.parent / "recipe.yaml",
        "--output",
        tmp_path / "out",
        "--cluster",
        tmp_path / "slurm.yaml",
    ]
    done = subprocess.run(
        ["bash", shared / "with_slurm.sh", sys.executable, "-m", "fluxkit", *arguments],
        capture_output=True,
        text=True,
        cwd=tmp_path,
    )
    assert done.returncode == 0, done.stderr
    assert "Traceback" not in done.stderr
    assert_same(local, tmp_path / "out")


@pytest.mark.slow
def test_the_work_of_a_lost_worker_is_done_again(tmp_path):
    def square(number):
        if number == 3 and not (tmp_path / "lost").exists():
            (tmp_path / "lost").touch()
            os._exit(1)
        return number**2

    def work():
        return (yield Batch(square, range(6), ""))

    found = []
    with Scheduler(None, 2, None) as scheduler:
        scheduler.drive(work(), found.extend)
        scheduler.wait()
    assert found == [0, 1, 4, 9, 16, 25]
    assert (tmp_path / "lost").exists()
