"""Opening a store that spans a year at 20 Hz, and reading five minutes of it.

python -m tests.benchmarks.opening
"""

import sys

import numpy as np

from tests.benchmarks.harness import COLUMNS, SENSOR, START, STEP, cost, half_hour, report, workspace, write_toa5
from tests.support import run, write_recipe

SLICE = """
import sys, time, pathlib
from fluxkit import open_campaign
began = time.perf_counter()
part = open_campaign(sys.argv[1])["fast"].sel(time=slice("2024-12-01 00:00", "2024-12-01 00:04")).load()
pathlib.Path(sys.argv[2]).write_text(str(time.perf_counter() - began))
assert part.sizes["time"] == part.U.count() == 6000
"""


def main():
    with workspace() as (_, scratch):
        columns = {name: (unit, half_hour(0)[name][:6000]) for name, unit in COLUMNS.items()}
        for day in range(365):
            write_toa5(scratch / f"{day}.dat", START + np.timedelta64(day, "D") + STEP * np.arange(1, 6001), columns)
        store = run(write_recipe(scratch, {"fast": {"files": "*.dat", "sensors": [SENSOR]}})).store
        whole = cost("-c", SLICE, store, scratch / "seconds")
        met = [
            report("open and slice, seconds after imports", float((scratch / "seconds").read_text()), 1),
            report("peak memory of the process, MB", whole.megabytes, 300),
        ]
    return not all(met)


if __name__ == "__main__":
    sys.exit(main())
