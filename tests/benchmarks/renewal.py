"""Store to H by surface renewal at four lags, as a ratio to plain NumPy's structure functions.

python -m tests.benchmarks.renewal
"""

import sys

import numpy as np

import fluxkit
from tests.benchmarks.harness import cpu_each, half_hour, raw_files, recipe_for, report_ratio, workspace
from tests.support import run

DAYS = 30
LAGS = (5, 10, 15, 20)


def plain_numpy(x):
    """In NumPy's usual float64."""
    return [np.nanmean((x[lag:] - x[:-lag]) ** order) for lag in LAGS for order in (2, 3, 5)]


def main():
    with workspace() as (data, scratch):
        store = run(recipe_for(scratch, raw_files(data, "toa5", 48 * DAYS), {})).store

        def store_to_heat(_):
            fast = fluxkit.open_campaign(store)["fast"]
            renewal = fluxkit.surface_renewal(fast, lags=[f"{50 * lag}ms" for lag in LAGS], alpha=1)
            assert renewal.H.compute(scheduler="synchronous").count() > 40 * DAYS

        traces = [half_hour(number)["T_SONIC"].astype(float) for number in range(96)]
        return not report_ratio(
            "store to H", lambda: cpu_each(store_to_heat, [0]) / (48 * DAYS), lambda: cpu_each(plain_numpy, traces), 0.2
        )


if __name__ == "__main__":
    sys.exit(main())
