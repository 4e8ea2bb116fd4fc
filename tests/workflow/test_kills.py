"""Runs that end badly at seeded moments, then resume."""

import os
import shutil
import subprocess
import sys

import numpy as np
import pytest
import xarray as xr

import fluxkit
from tests.support import ROOT, SONIC, as_toa5, run, stream, turbulence, write_recipe

pytestmark = [pytest.mark.slow, pytest.mark.skipif(not hasattr(os, "fork"), reason="needs fork and POSIX signals")]

# Forks a run for each line that it is given, to save starting Python each time. The run meets its fate at the
# n-th change that it makes to the disk, which reaches far more distinct states than a timer would.
VICTIM = """
import errno, itertools, os, signal, sys
from fluxkit import cli, methods, run
methods.load("average")

def watch(event, arguments):
    writes = event == "open" and arguments[2] & (os.O_WRONLY | os.O_RDWR)
    if (writes or event in ("os.rename", "os.link", "os.mkdir", "os.remove")) and output in str(arguments):
        changes = next(counter)
        if fate == "full" and changes >= moment and event != "os.remove":
            raise OSError(errno.ENOSPC, "No space left on device", str(arguments[0]))
        if fate != "full" and changes == moment:
            os.kill(own, getattr(signal, fate))

for line in sys.stdin:
    recipe, output, fate, moment = line.split()
    counter, moment = itertools.count(1), int(moment)
    if not (child := os.fork()):
        own = os.getpid()
        sys.addaudithook(watch)
        sys.stdout, sys.argv = sys.stderr, ["fluxkit", "run", recipe, "--output", output, "--workers", "1"]
        try:
            cli.main()
        except SystemExit as exit:
            os.write(1, b"%d " % (next(counter) - 1))
            os._exit(exit.code or 0)
    print(os.waitstatus_to_exitcode(os.waitpid(child, 0)[1]), flush=True)
"""


def log(folder, start):
    as_toa5(
        folder / f"{start[8:].replace(':', '')}.dat",
        turbulence(SONIC, start=start, seconds=300, interval=0.5, seed=int(start[9])),
    )


def test_every_interrupted_run_resumes_to_a_fresh_runs_results(tmp_path):
    steps = {
        "ec": {"method": "average", "inputs": "fast"},
        "more": {"method": "average", "inputs": "ec", "period": "1h"},
    }
    recipe = write_recipe(tmp_path, {"fast": stream("*.dat", SONIC)}, steps, period="5min")
    log(tmp_path, "2024-06-02T12:00")
    old = fluxkit.run(recipe, tmp_path / "old", progress=False, workers=1)
    for start in ("2024-06-01T12:00", "2024-06-02T12:05", "2024-06-03T12:00"):
        log(tmp_path, start)
    fresh = fluxkit.run(recipe, tmp_path / "fresh", progress=False, workers=1)
    raw = {path: path.read_bytes() for path in tmp_path.glob("*.dat")}
    whole_streams = [fluxkit.open_campaign(one.store)["fast"].load() for one in (old, fresh)]
    whole_files = {name: [xr.load_dataset(one.output / f"{name}.nc") for one in (old, fresh)] for name in steps}

    output, rng = tmp_path / "out", np.random.default_rng(0)
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True, "cwd": ROOT}
    with (
        (tmp_path / "log").open("w") as said,
        subprocess.Popen([sys.executable, "-c", VICTIM], stderr=said, **pipes) as victim,
    ):

        def attempt(fate, moment, from_nothing=False):
            shutil.rmtree(output, ignore_errors=True)
            if not from_nothing:
                shutil.copytree(old.output, output)
            print(recipe, output, fate, moment, file=victim.stdin, flush=True)
            return [int(word) for word in victim.stdout.readline().split()]

        changes, status = attempt("SIGKILL", 0)
        assert (status, changes > 100) == (0, True)
        for trial, moment in enumerate(rng.permutation(np.linspace(1, changes - 20, 30).astype(int))):
            fate = ("SIGKILL", "SIGKILL", "SIGKILL", "SIGINT", "full")[trial % 5]
            assert attempt(fate, moment, from_nothing=trial % 7 == 0)[-1] != 0, (fate, moment)

            if (output / "campaign.zarr").exists() and "fast" in (campaign := fluxkit.open_campaign(output)):
                assert any(campaign["fast"].equals(whole) for whole in whole_streams), (fate, moment)
            for path in output.glob("*.nc"):
                assert any(xr.load_dataset(path).equals(whole) for whole in whole_files[path.stem]), (fate, moment)
            run(recipe)
            for name in steps:
                xr.testing.assert_equal(xr.load_dataset(output / f"{name}.nc"), whole_files[name][1])
            assert not list(output.glob(".*.partial"))
        victim.stdin.close()

    assert "Traceback" not in (text := (tmp_path / "log").read_text())
    assert "No space left on device" in text
    assert raw == {path: path.read_bytes() for path in tmp_path.glob("*.dat")}
