"""Simulated raw files, and the cost of commands, for the benchmarks."""

import os
import signal
import sys
import tempfile
import threading
import time
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from subprocess import PIPE, STDOUT

import numpy as np
import psutil

from fluxkit.synthetic import Conditions, simulate_period, write_ghg, write_toa5
from tests.readers.binary_files import tob3
from tests.support import write_recipe

ROUNDS = 5
SAMPLES = 36_000
START = np.datetime64("2024-06-01T00:00", "ns")
HALF_HOUR, STEP = np.timedelta64(30, "m"), np.timedelta64(50, "ms")
COLUMNS = {
    "U": "m/s",
    "V": "m/s",
    "W": "m/s",
    "T_SONIC": "C",
    "CO2_DENSITY": "mmol/m^3",
    "H2O_DENSITY": "mmol/m^3",
    "PA": "kPa",
    "TA": "C",
}
SENSOR = {
    "height": 3,
    "columns": {name: name for name in COLUMNS},
    "sonic": {"model": "csat3", "north_offset": 0},
    "analyser": {"model": "li7500", "separation": 0.2},
}
EC = {"ec": {"method": "eddy_covariance", "inputs": ["fast"]}}


@contextmanager
def workspace():
    """A temporary folder; or FLUXKIT_BENCHMARK_DATA, which keeps the simulated files for the next time."""
    with tempfile.TemporaryDirectory() as scratch:
        data = Path(os.environ.get("FLUXKIT_BENCHMARK_DATA", scratch))
        data.mkdir(exist_ok=True)
        yield data, Path(scratch)


@cache
def _turbulence(kind):
    return simulate_period(Conditions(gas_lag=0.2, pitch=2), SAMPLES, 0.05, np.random.default_rng(kind))


def half_hour(number):
    # No two days are alike, or the runner would compute one and reuse it.
    return {name: np.roll(values, number) for name, values in _turbulence(number % 8).items()}


def _write_toa5(path, start, samples):
    write_toa5(path, start + STEP * np.arange(1, SAMPLES + 1), {n: (unit, samples[n]) for n, unit in COLUMNS.items()})


def _write_tob3(path, start, samples):
    path.write_bytes(tob3({name: (unit, samples[name]) for name, unit in COLUMNS.items()}, start + STEP, per_frame=30))


WRITERS = {"toa5": _write_toa5, "tob3": _write_tob3, "ghg": write_ghg}


def raw_files(data, kind, count):
    paths = [data / f"{number:05}.{kind}" for number in range(count)]
    for number, path in enumerate(paths):
        if not path.exists():
            WRITERS[kind](path, START + number * HALF_HOUR, half_hour(number))
    return paths


def recipe_for(folder, paths, steps=EC):
    (folder / "raw").mkdir(parents=True)
    for path in paths:
        (folder / "raw" / path.name).symlink_to(path)
    sensors = {} if paths[0].suffix == ".ghg" else {"sensors": [SENSOR]}
    return write_recipe(folder, {"fast": {"files": "raw/*", **sensors}}, steps)


@dataclass
class Cost:
    wall: float
    megabytes: float


def watch_memory(pid, peaks):
    """Keeps `peaks[pid]` at the process's largest resident size. The system's own figure starts at the parent's."""

    def watch(process):
        with suppress(psutil.Error):
            while True:
                peaks[pid] = max(peaks.get(pid, 0), process.memory_info().rss)
                time.sleep(0.02)

    threading.Thread(target=watch, args=[psutil.Process(pid)], daemon=True).start()


class Command:
    """Python with these arguments. Its processes run only during its turns, which last `turn` seconds."""

    def __init__(self, *arguments, turn=0.5):
        self.arguments, self.turn = [sys.executable, *map(str, arguments)], turn
        self.wall, self.peaks, self.ended = 0.0, {}, threading.Event()
        self.process = self.failure = None

    def take_turn(self):
        began = time.perf_counter()
        if self.process is None:
            self.process = psutil.Popen(self.arguments, stdout=PIPE, stderr=STDOUT, process_group=0)
            threading.Thread(target=self._await_end, daemon=True).start()
            watch_memory(self.process.pid, self.peaks)
        self.signal(signal.SIGCONT)
        self.ended.wait(self.turn)
        self.signal(signal.SIGSTOP)
        self.wall += time.perf_counter() - began
        with suppress(psutil.Error):
            for child in self.process.children(recursive=True):
                self.peaks[child.pid] = max(self.peaks.get(child.pid, 0), child.memory_info().rss)

    def signal(self, number):
        if self.process and not self.ended.is_set():
            with suppress(ProcessLookupError):
                os.killpg(self.process.pid, number)

    def _await_end(self):
        said = self.process.stdout.read().decode()
        _, status = os.waitpid(self.process.pid, 0)
        self.failure = f"status {status}: {said}" if status else None
        self.ended.set()


def costs(*commands):
    """They take turns, so each has the machine to itself and all meet the same drift in its speed.

    Memory is the peak resident size, summed over a command's processes.
    """
    os.sync()  # What came before must not leave its writing to these.
    try:
        while waiting := [command for command in commands if not command.ended.is_set()]:
            for command in waiting:
                command.take_turn()
    finally:
        for command in commands:
            command.signal(signal.SIGKILL)
    for command in commands:
        assert not command.failure, command.failure
    return [Cost(command.wall, sum(command.peaks.values()) / 1e6) for command in commands]


def cost(*arguments):
    return costs(Command(*arguments))[0]


def cpu_each(function, items):
    """Seconds of CPU for each item."""
    began = time.process_time()
    for item in items:
        function(item)
    return (time.process_time() - began) / len(items)


def report_ratio(what, ours, baseline, target):
    """Two timings, taken in turn since the machine's speed drifts. The median round counts; the first warms up."""
    rounds = np.array([(ours(), baseline()) for _ in range(ROUNDS + 1)][1:])
    ratios = rounds[:, 0] / rounds[:, 1]
    times = "{:.1f} over {:.1f} ms".format(*1e3 * np.median(rounds, axis=0))
    return report(f"{what}: {times}; {ratios.min():.2f} to {ratios.max():.2f}", np.median(ratios), target)


def report(what, figure, target, at_least=False):
    met = figure >= target if at_least else figure <= target
    print(f"{what:<66}{figure:8.2f}   {'at least' if at_least else 'at most'} {target:g}: {'met' if met else 'MISSED'}")
    return met
