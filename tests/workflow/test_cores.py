import os
import signal
import subprocess
import sys
import time

import psutil
import pytest
import xarray as xr

import fluxkit
from fluxkit import RecipeError
from fluxkit.workflow.workers import Workers
from tests.support import SONIC, as_toa5, command, run, stream, turbulence, write_recipe

only_linux = pytest.mark.skipif(sys.platform != "linux", reason="only Linux forks")


def slow_pid(_):
    time.sleep(0.1)
    return os.getpid()


def other_process(workers):
    """Wait until one takes work, and return its number."""
    workers.cores.expect(3600)
    for _ in range(600):
        if others := set(workers(slow_pid, range(2), "")) - {os.getpid()}:
            return others.pop()
    pytest.fail("no process took any work")


def python(script):
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, timeout=120)
    assert (done.returncode, done.stderr) == (0, "")
    return done.stdout.split()


def test_short_work_keeps_its_order_and_starts_no_process():
    with Workers(None, 2, None) as workers:
        assert workers(lambda n: (n, os.getpid()), range(1001), "") == [(n, os.getpid()) for n in range(1001)]


def test_long_work_goes_to_processes_that_open_no_port_and_may_be_lost():
    with Workers(None, 2, None) as workers:
        pid = other_process(workers)
        assert not psutil.Process(pid).net_connections()

        def refuse(_):
            if slow_pid(_) == pid:
                raise RecipeError("say the zone")

        with pytest.raises(RecipeError, match="say the zone"):
            workers(refuse, range(10), "")

        def square(number):
            if slow_pid(number) == pid:
                os.kill(pid, signal.SIGKILL)
            return number**2

        assert workers(square, range(10), "") == [number**2 for number in range(10)]
    assert not psutil.pid_exists(pid)


def test_processes_give_the_same_numbers(tmp_path, monkeypatch):
    for day in (1, 2, 3):
        as_toa5(tmp_path / f"{day}.dat", turbulence(SONIC, start=f"2024-06-0{day}", seed=day))
    recipe = write_recipe(
        tmp_path, {"fast": stream("*.dat", SONIC)}, {"ec": {"method": "eddy_covariance", "inputs": "fast"}}
    )
    alone = run(recipe, workers=1)
    assert command("run", recipe, "-o", tmp_path / "forked", "--workers", 3, "--no-report").returncode == 0
    monkeypatch.setattr(Workers, "__enter__", lambda workers: other_process(workers) and workers)
    shared = fluxkit.run(recipe, tmp_path / "shared", workers=2, report=False, progress=False)
    for output in (shared.output, tmp_path / "forked"):
        xr.testing.assert_equal(xr.load_dataset(output / "ec.nc"), xr.load_dataset(alone.output / "ec.nc"))


FORKED = """
import os, signal, time
import fluxkit.workflow.runner
from fluxkit.workflow.cores import Cores
from fluxkit.workflow.workers import Workers

def is_here(fatal):
    time.sleep(0.2)
    if fatal and os.getpid() != own:
        os.kill(os.getpid(), signal.SIGKILL)
    return os.getpid() == own

own = os.getpid()
{setting}
Cores.fork(3)
with Workers(None, 3, None) as workers:
    for jobs in ([False], [False] * 9, [True] * 3):
        print(all(workers(is_here, jobs, "")))
"""


@only_linux
def test_forked_processes_take_short_work_but_no_lone_job_and_may_be_lost():
    assert python(FORKED.format(setting="")) == ["True", "False", "True"]


@only_linux
def test_a_limit_on_processes_leaves_the_work_to_threads():
    setting = """
forks = [os.fork]
def fork():
    if not forks:
        raise BlockingIOError
    return forks.pop()()
os.fork = fork
"""
    assert python(FORKED.format(setting=setting)) == ["True"] * 3


def test_a_script_needs_no_main_guard_and_its_death_ends_its_processes(tmp_path):
    script = tmp_path / "script.py"
    script.write_text(
        "import os, time\n"
        "from fluxkit.workflow.workers import Workers\n"
        "def pid(_): time.sleep(0.05); return os.getpid()\n"
        "def report(_):\n"
        "    if pid(_) != own: print(os.getpid(), flush=True); time.sleep(60)\n"
        "own = os.getpid()\n"
        "Workers(None, 2, None)(report, range(5000), '')\n"
    )
    with subprocess.Popen([sys.executable, script], stdout=subprocess.PIPE, stderr=subprocess.DEVNULL) as process:
        other = psutil.Process(int(process.stdout.readline()))
        process.kill()
    for _ in range(100):
        if not other.is_running() or other.status() == psutil.STATUS_ZOMBIE:
            return
        time.sleep(0.1)
    pytest.fail("the process outlived its run")
