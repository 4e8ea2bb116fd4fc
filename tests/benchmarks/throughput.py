"""CPU time for each added half-hour at 20 Hz, as ratios to the cost of merely parsing it.

python -m tests.benchmarks.throughput
"""

import io
import shutil
import sys
import zipfile

import pyarrow as pa
import pyarrow.csv

from tests.benchmarks.harness import COLUMNS, cpu_each, raw_files, recipe_for, report, run_cost, workspace

FEW, MANY = 48, 192
REPEATS = 2
RESULTS = ("recipe-output/campaign.zarr/results/ec", "recipe-output/campaign.zarr/bookkeeping/days")


def toa5_floor(path):
    """The stamp and eight columns, on one thread."""
    types = {"TIMESTAMP": pa.timestamp("ns")} | dict.fromkeys(COLUMNS, pa.float32())
    return pyarrow.csv.read_csv(
        path,
        pyarrow.csv.ReadOptions(use_threads=False, skip_rows=1, skip_rows_after_names=2),
        convert_options=pyarrow.csv.ConvertOptions(column_types=types, include_columns=list(types)),
    )


def ghg_floor(path):
    """Inflating with zipfile, then twelve columns on one thread."""
    with zipfile.ZipFile(path) as archive:
        text = archive.read(next(name for name in archive.namelist() if name.endswith(".data")))
    types = {"f1": pa.int64(), "f2": pa.int64()} | {f"f{n}": pa.float32() for n in (4, *range(9, 18))}
    return pyarrow.csv.read_csv(
        io.BytesIO(text),
        pyarrow.csv.ReadOptions(use_threads=False, skip_rows=8, autogenerate_column_names=True),
        pyarrow.csv.ParseOptions(delimiter="\t"),
        pyarrow.csv.ConvertOptions(column_types=types, include_columns=list(types)),
    )


def per_added_half_hour(recipes, clear=("recipe-output",)):
    """The difference between a long and a short run leaves out starting up."""
    least = []
    for recipe in recipes:
        costs = []
        for _ in range(REPEATS):
            for folder in clear:
                shutil.rmtree(recipe.parent / folder, ignore_errors=True)
            costs.append(run_cost(recipe, "--workers", 1).cpu)
        least.append(min(costs))
    return (least[1] - least[0]) / (MANY - FEW)


def main():
    with workspace() as (data, scratch):
        met = []
        for kind, floor_of, target in (("toa5", toa5_floor, 2.5), ("ghg", ghg_floor, 1.6)):
            paths = raw_files(data, kind, MANY)
            recipes = [recipe_for(scratch / f"{kind}{count}", paths[:count]) for count in (FEW, MANY)]
            whole, floor = per_added_half_hour(recipes), cpu_each(floor_of, paths[:FEW])
            met.append(
                report(f"{kind} to NetCDF: {1e3 * whole:.1f} ms, floor {1e3 * floor:.1f} ms", whole / floor, target)
            )
            if kind == "toa5":
                again = per_added_half_hour(recipes, RESULTS)
                met.append(report(f"store to NetCDF: {1e3 * again:.1f} ms, on the TOA5 floor", again / floor, 1))
        ingest = {}
        for kind in ("toa5", "tob3"):
            paths = raw_files(data, kind, MANY)
            ingest[kind] = per_added_half_hour(
                [recipe_for(scratch / f"in-{kind}{n}", paths[:n], {}) for n in (FEW, MANY)]
            )
        what = f"ingest of TOB3, {1e3 * ingest['tob3']:.1f} ms, over TOA5, {1e3 * ingest['toa5']:.1f} ms"
        met.append(report(what, ingest["tob3"] / ingest["toa5"], 1))
    return not all(met)


if __name__ == "__main__":
    sys.exit(main())
