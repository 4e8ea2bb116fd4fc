"""What the run's own process does while a cluster reprocesses one year, and ten, at ten heights.

python -m tests.benchmarks.cluster

The bookkeeping is simulated: every day is a link to one day's chunks, and every half-hour has an empty raw file. So the
workers find each day's statistics kept, and the cost of reducing a day is measured apart, on days that differ.
"""

import os
import shutil
import subprocess
import sys
import time
from dataclasses import replace
from pathlib import Path
from types import SimpleNamespace

import psutil
from distributed import LocalCluster

from fluxkit.ingest import updating
from fluxkit.ingest.raw_files import find_files
from fluxkit.store import disk
from fluxkit.store.folders import Store
from fluxkit.store.ledger import Ledger
from fluxkit.store.streams import StoredStream
from fluxkit.workflow.planning import plan
from tests.benchmarks.harness import EC, SAMPLES, SENSOR, raw_files, recipe_for, report, watch_memory, workspace
from tests.benchmarks.throughput import FEW, MANY, RESULTS, per_added_half_hour
from tests.support import run, write_recipe

HEIGHTS = range(3, 33, 3)
LOOPBACK = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "worker_dashboard_address": "127.0.0.1:0"}


def tower(folder, steps):
    streams = {"fast": {"files": "raw/*", "sensors": [SENSOR | {"height": height} for height in HEIGHTS]}}
    return write_recipe(folder, streams, steps, publish={"csv": False})


def simulated_campaign(folder, one_day, days):
    """The recipe of a campaign whose store is up to date with its files."""
    real = (original := Store(one_day.parent / "out/campaign.zarr")).ledger("fast")
    ((first, block),) = real.blocks.items()
    (folder / "raw").mkdir(parents=True)
    for number in range(48 * days):
        (folder / "raw" / f"{number:06}.dat").touch()
    files, like = find_files(["raw/*"], folder), next(iter(real.files.values()))
    ledger = Ledger(real.grid, descriptions=real.descriptions)
    for number, file in enumerate(files):
        day, start = first + number // 48, (48 * first + number) * SAMPLES
        runs, placed = {day: [(start, start + SAMPLES)]}, {day: SAMPLES}
        ledger.files[file.name] = replace(like, fingerprint=file.fingerprint, runs=runs, placed=placed)
    for day in range(days):
        own = [(file.name, file.fingerprint, like.settings, like.reader) for file in files[48 * day : 48 * day + 48]]
        ledger.blocks[first + day] = replace(block, made_from=disk.digest(first + day, own))
    chunks = StoredStream.of(original, "fast", real).block(first)
    job, store = SimpleNamespace(chunk_path=lambda key: Path(chunks[key].path)), Store(folder / "out/campaign.zarr")
    with store.writing():
        survey = plan(one_day, one_day.parent / "out", None, None).surveys["fast"]
        updating._commit(store, survey, ledger, None, dict.fromkeys(ledger.blocks, job))
    run(tower(folder, {}))
    return tower(folder, EC)


def on_cluster(recipe, cluster):
    """Seconds of CPU of the run's process, the scheduler and the workers; and the run's peak memory in MB."""
    shutil.rmtree(recipe.parent / "out/campaign.zarr/results/ec", ignore_errors=True)
    workers = [psutil.Process(nanny.pid) for nanny in cluster.workers.values()]

    def others():
        return time.process_time(), sum(sum(worker.cpu_times()[:2]) for worker in workers)

    before = others()
    arguments = ["run", recipe, "-o", recipe.parent / "out", "--no-report", "--cluster", cluster.scheduler_address]
    with subprocess.Popen([sys.executable, "-m", "fluxkit", *arguments], stdout=subprocess.DEVNULL) as process:
        watch_memory(process.pid, peaks := {})
        _, status, usage = os.wait4(process.pid, 0)
    assert status == 0
    scheduler, working = (late - early for early, late in zip(before, others(), strict=True))
    return usage.ru_utime + usage.ru_stime, scheduler, working, peaks[process.pid] / 1e6


def main():
    with workspace() as (data, scratch):
        paths = raw_files(data, "toa5", MANY)
        recipes = [recipe_for(scratch / f"real-{count}", paths[:count]) for count in (FEW, MANY)]
        per_added_half_hour(recipes)
        reducing = 48 * min(per_added_half_hour(recipes, RESULTS) for _ in range(3))

        recipe_for(scratch / "day", paths[:48])
        run(one_day := tower(scratch / "day", {}))
        campaigns = [simulated_campaign(scratch / f"{days}-days", one_day, days) for days in (365, 3650)]
        with LocalCluster(n_workers=2, threads_per_worker=1, memory_limit=None, **LOOPBACK) as cluster:
            on_cluster(tower(scratch / "day", EC), cluster)  # Loads fluxkit on the workers.
            year, decade = (on_cluster(recipe, cluster) for recipe in campaigns)
    added = len(HEIGHTS) * (3650 - 365)
    own, scheduler, working = ((late - early) / added for early, late in zip(year[:3], decade[:3], strict=True))
    print(f"ms of CPU for an added sensor-day: {1e3 * reducing:.0f} from the store to NetCDF with its samples;")
    print(f"without them {1e3 * own:.2f} in the run, {1e3 * scheduler:.2f} in the scheduler,", end=" ")
    print(f"and {1e3 * working:.1f} on the workers")
    met = [
        report("percent of the added work in the run's own process", 100 * own / reducing, 1),
        report(f"its peak MB: {year[3]:.0f} for one year, {decade[3]:.0f} for ten; ratio", decade[3] / year[3], 1.5),
    ]
    return not all(met)


if __name__ == "__main__":
    sys.exit(main())
