"""Time and memory for 3 and 30 days at 20 Hz, two workers against one, an idle rerun, and planning a year.

python -m tests.benchmarks.scaling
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
    half_hour,
    raw_files,
    recipe_for,
    report,
    run_cost,
    workspace,
    write_toa5,
)
from tests.support import run, write_recipe

ROUNDS = 3


def fresh(recipe, workers):
    shutil.rmtree(recipe.parent / "recipe-output", ignore_errors=True)
    return run_cost(recipe, "--workers", workers)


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
        paths = raw_files(data, "toa5", 30 * 48)
        start, short, long = (recipe_for(scratch / str(count), paths[:count]) for count in (1, 3 * 48, 30 * 48))
        fresh(start, 1)  # Compiles the kernels.
        # The run of one half-hour is the cost of starting, which belongs to no day.
        runs = [(start, 1), (short, 1), (long, 1), (long, 2)]
        # Taken in turn, so that a slow spell of the machine falls on all alike; the quickest of each counts.
        rounds = [[fresh(*one) for one in runs] for _ in range(ROUNDS)]
        fixed, few, many, pair = (min(costs, key=lambda cost: cost.wall) for costs in zip(*rounds, strict=True))
        for costs in rounds:
            print("seconds for a start, 3 days, 30 days, and 30 on two workers:", *(f"{c.wall:.1f}" for c in costs))
        idle = min(run_cost(long).wall for _ in range(2))
        seconds, growth = planning_a_year(scratch / "year")
    per_day = [(cost.wall - fixed.wall) / days for cost, days in ((few, 3), (many, 30))]
    met = [
        report(
            f"seconds a day: {per_day[0]:.2f} for 3, {per_day[1]:.2f} for 30; change",
            abs(per_day[1] / per_day[0] - 1),
            0.15,
        ),
        report(
            f"peak MB: {few.megabytes:.0f} for 3, {many.megabytes:.0f} for 30; change",
            abs(many.megabytes / few.megabytes - 1),
            0.3,
        ),
        report("peak MB with two workers", pair.megabytes, 1500),
        report(
            f"30 days: {many.wall:.0f} s on one worker over {pair.wall:.0f} s on two",
            many.wall / pair.wall,
            1.7,
            at_least=True,
        ),
        report("seconds for a rerun with nothing new", idle, 5),
        report("seconds to plan a year of five heights", seconds, 5),
        report("its graph over that of half a year", growth, 2.1),
    ]
    return not all(met)


if __name__ == "__main__":
    sys.exit(main())
