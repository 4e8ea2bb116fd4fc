"""Time and memory for 3 and 15 days at 20 Hz, two workers against one, an idle rerun, and planning a year.

python -m tests.benchmarks.scaling

The runs of a round take short turns, so that all meet the same drift in the machine's speed.
"""

import shutil
import sys
import time

import numpy as np

import fluxkit
from tests.benchmarks.harness import (
    COLUMNS,
    SENSOR,
    START,
    STEP,
    Command,
    costs,
    half_hour,
    raw_files,
    recipe_for,
    report,
    workspace,
    write_toa5,
)
from tests.support import run, write_recipe

_ROUNDS = 3


def running(recipe, workers, turn=0.5):
    output = recipe.parent / f"on-{workers}"
    return Command("-m", "fluxkit", "run", recipe, "--no-report", "--workers", workers, "-o", output, turn=turn)


def fresh_round(runs):
    for recipe, workers, _ in runs:
        shutil.rmtree(recipe.parent / f"on-{workers}", ignore_errors=True)
    return costs(*(running(*one) for one in runs))


def planning_a_year(folder):
    """Seconds to open five heights and build their graph; and how its size grows from half of the year."""
    folder.mkdir()
    columns = {name: (unit, half_hour(0)[name][:100]) for name, unit in COLUMNS.items()}
    for day in range(0, 365, 28):
        write_toa5(folder / f"{day}.dat", START + np.timedelta64(day, "D") + STEP * np.arange(1, 101), columns)
    sensors = [SENSOR | {"height": height} for height in (3, 5, 10, 20, 40)]
    store = run(write_recipe(folder, {"fast": {"files": "*.dat", "sensors": sensors}})).store
    began = time.perf_counter()
    fast = fluxkit.open_campaign(store)["fast"]
    tasks = len(dict(fluxkit.eddy_covariance(fast).__dask_graph__()))
    seconds = time.perf_counter() - began
    half = fluxkit.eddy_covariance(fast.isel(time=slice(fast.sizes["time"] // 2)))
    return seconds, tasks / len(half.__dask_graph__())


def main():
    with workspace() as (data, scratch):
        paths = raw_files(data, "toa5", 15 * 48)
        start, short, long = (recipe_for(scratch / str(count), paths[:count]) for count in (1, 3 * 48, 15 * 48))
        costs(running(start, 1))  # Compiles the kernels.
        # The run of one half-hour is the cost of starting, which belongs to no day.
        # Turns are about in proportion to the work, so that the runs end together.
        runs = [(start, 1, 0.3), (start, 2, 0.4), (short, 1, 0.5), (long, 1, 1.6), (long, 2, 1.1)]
        rounds = [fresh_round(runs) for _ in range(_ROUNDS)]
        idle = min(costs(running(long, 2))[0].wall for _ in range(2))
        seconds, growth = planning_a_year(scratch / "year")
    walls = np.array([[cost.wall for cost in one] for one in rounds])
    print(f"Seconds for a start on one worker and two, 3 days, and 15 days on one worker and two:\n{walls.round(1)}")
    fixed, fixed_pair, few, many, pair = walls.T
    gain = (many - fixed) / (pair - fixed_pair)
    print(f"One worker over two: {gain.round(2)}")
    small, large, paired = np.max([[cost.megabytes for cost in one[2:]] for one in rounds], axis=0)
    per_day = (few - fixed) / 3, (many - fixed) / 15
    met = [
        report(
            "seconds a day: {:.2f} for 3, {:.2f} for 15; change".format(*np.median(per_day, axis=1)),
            abs(np.median(per_day[1] / per_day[0]) - 1),
            0.15,
        ),
        report(f"peak MB: {small:.0f} for 3, {large:.0f} for 15; change", abs(large / small - 1), 0.3),
        report("peak MB with two workers", paired, 1500),
        report("15 days on one worker over two, start excluded", np.median(gain), 1.6, at_least=True),
        report("seconds for a rerun with nothing new", idle, 5),
        report("seconds to plan a year of five heights", seconds, 5),
        report("its graph over that of half a year", growth, 2.1),
    ]
    return not all(met)


if __name__ == "__main__":
    sys.exit(main())
