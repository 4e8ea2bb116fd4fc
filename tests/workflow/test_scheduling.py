"""Workers on this machine, and work that does not wait for other work."""

import os
import signal
import subprocess
import sys
import time

import psutil
import pytest
import xarray as xr

from fluxkit import RecipeError
from fluxkit.ingest.updating import Batch
from fluxkit.workflow.scheduling import Scheduler
from tests.support import SONIC, as_toa5, run, stream, turbulence, write_recipe

pytestmark = pytest.mark.slow


@pytest.fixture(scope="module")
def recipe(tmp_path_factory):
    folder = tmp_path_factory.mktemp("days")
    for day in (1, 2, 3):
        as_toa5(folder / f"{day}.dat", turbulence(SONIC, start=f"2024-06-0{day}", seed=day))
    steps = {"ec": {"method": "eddy_covariance", "inputs": "fast"}}
    return write_recipe(folder, {"fast": stream("*.dat", SONIC)}, steps)


def assert_as_alone(recipe, output):
    alone = run(recipe).output
    xr.testing.assert_equal(xr.load_dataset(output / "ec.nc"), xr.load_dataset(alone / "ec.nc"))


def test_workers_keep_to_loopback_and_work_overtakes_slower_work(tmp_path):
    def wait_for_the_other(_):
        for _ in range(600):
            if (tmp_path / "overtaken").exists():
                return os.getpid()
            time.sleep(0.1)
        raise TimeoutError

    def refuse(_):
        raise RecipeError("say the zone")

    def slow():
        return (yield Batch(wait_for_the_other, [0], ""))

    def quick():
        yield Batch(abs, [1], "")
        return (yield Batch(lambda _: (tmp_path / "overtaken").touch() or os.getpid(), [0], ""))

    def failing():
        yield Batch(refuse, [0], "")

    pids, environment = [], dict(os.environ)
    with Scheduler(None, 2, None) as scheduler:
        for work in (slow(), quick()):
            scheduler.drive(work, pids.extend)
        scheduler.wait()
        processes = [psutil.Process(pid) for pid in (os.getpid(), *pids)]
        assert {c.laddr.ip for one in processes for c in one.net_connections() if c.status == "LISTEN"} == {"127.0.0.1"}
        scheduler.drive(failing(), print)
        with pytest.raises(RecipeError, match="say the zone"):
            scheduler.wait()
    assert len({os.getpid(), *pids}) == 3
    assert not any(map(psutil.pid_exists, pids))
    assert dict(os.environ) == environment


def test_a_script_needs_no_main_guard(recipe, tmp_path):
    script = tmp_path / "script.py"
    script.write_text(
        "import sys, fluxkit\nprint('once')\nfluxkit.run(*sys.argv[1:], workers=2, report=False, progress=False)"
    )
    done = subprocess.run([sys.executable, script, recipe, tmp_path / "out"], capture_output=True, text=True)
    assert (done.returncode, done.stdout, done.stderr) == (0, "once\n", "")
    assert_as_alone(recipe, tmp_path / "out")


@pytest.mark.parametrize("fate", ["SIGKILL", "SIGINT"])
def test_a_run_that_is_stopped_leaves_no_process_and_resumes(recipe, tmp_path, fate):
    arguments = [sys.executable, "-m", "fluxkit", "run", recipe, "-o", tmp_path, "--workers", "2", "--no-report"]
    with psutil.Popen(arguments, stderr=subprocess.PIPE, text=True, process_group=0) as process:
        while not (tmp_path / "campaign.zarr/fast").exists() and process.poll() is None:
            time.sleep(0.02)
        children = process.children(recursive=True)
        # A terminal sends Ctrl-C to the whole group.
        (os.killpg if fate == "SIGINT" else os.kill)(process.pid, getattr(signal, fate))
        said = process.communicate(timeout=60)[1]
    assert len(children) >= 2
    _, alive = psutil.wait_procs(children, timeout=5)
    assert [child for child in alive if child.status() != psutil.STATUS_ZOMBIE] == []
    assert "Traceback" not in said
    assert subprocess.run(arguments, capture_output=True).returncode == 0
    assert_as_alone(recipe, tmp_path)
