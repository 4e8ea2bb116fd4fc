"""CPU time to fill one variable for a simulated year, with an uncertainty for every row.

python -m tests.benchmarks.filling
"""

import sys

import fluxkit
from fluxkit.synthetic.year import simulate_year
from tests.benchmarks.harness import cpu_each, report


def main():
    recorded, _ = simulate_year()
    fluxkit.gap_filling(recorded)  # Loads the kernel.
    seconds = cpu_each(fluxkit.gap_filling, [recorded] * 5)
    return not report(f"CPU seconds for a year with {float(recorded.NEE.isnull().mean()):.0%} gaps", seconds, 0.3)


if __name__ == "__main__":
    sys.exit(main())
