"""A run does only what is new, and ends where a fresh run would."""

import json
import shutil
import zipfile

import numpy as np
import pytest
import xarray as xr

import fluxkit
from fluxkit import FluxkitError
from fluxkit.store.folders import ReadOnlyStore, Store
from fluxkit.workflow.checking import what_would_be_done
from fluxkit.workflow.planning import plan
from tests.support import ROOT, SONIC, as_toa5, dataset, run, stream, turbulence, values, write_recipe

STEPS = {
    "ec": {"method": "eddy_covariance", "inputs": "fast"},
    "ramps": {"method": "surface_renewal", "inputs": "fast", "alpha": 0.5},
    "means": {"method": "average", "inputs": "ec", "variables": "H"},
}


def log(folder, start, seed=0):
    return as_toa5(
        folder / "raw" / f"{start[5:].replace(':', '')}.dat", turbulence(SONIC, start=start, seconds=300, seed=seed)
    )


def recipe(folder, steps=STEPS, **settings):
    return write_recipe(folder, {"fast": stream("raw/*.dat", SONIC) | settings}, steps, period="5min")


@pytest.fixture
def folder(tmp_path):
    for seed, day in enumerate(["2024-06-10", "2024-06-11"]):
        log(tmp_path, f"{day}T12:00", seed)
    run(recipe(tmp_path))
    return tmp_path


def work(summary):
    return {step.name: step.days_computed for step in summary.steps if step.was_computed}


def assert_as_fresh(summary):
    fresh = fluxkit.run(
        summary.output.parent / "recipe.yaml", summary.output.parent / "fresh", progress=False, workers=1, report=False
    )
    for step in fresh.steps:
        xr.testing.assert_equal(*(xr.load_dataset(one.output / f"{step.name}.nc") for one in (summary, fresh)))
    ours, theirs = (fluxkit.open_campaign(one.store) for one in (summary, fresh))
    assert ours.files("fast").equals(theirs.files("fast"))
    shutil.rmtree(fresh.output)


def checked(folder):
    return what_would_be_done(plan(folder / "recipe.yaml", folder / "out", None, None))


def test_nothing_new_touches_nothing_but_the_log(folder):
    def times():
        return {path: path.stat().st_mtime_ns for path in (folder / "out").rglob("*.*") if path.name != "fluxkit.log"}

    before = times()
    assert "would" not in checked(folder)
    assert work(run(folder / "recipe.yaml")) == {}
    assert before == times()


def test_a_brief_stands_for_the_ledger_until_it_is_damaged(folder, monkeypatch):
    with monkeypatch.context() as patch:
        patch.delattr(ReadOnlyStore, "ledger")
        printed = str(run(folder / "recipe.yaml"))
    brief = folder / "out/campaign.zarr/bookkeeping/briefs/fast.json"
    brief.write_text(brief.read_text().replace('"slots": [', '"slots": [1'))
    warning, _, rest = str(run(folder / "recipe.yaml")).partition("\n")
    assert (rest, "briefs/fast.json was damaged" in warning) == (printed, True)


def test_new_earlier_and_changed_files_redo_only_their_days(folder):
    for start, seed in (("2024-06-03T12:00", 5), ("2024-06-11T12:05", 6), ("2024-06-10T12:00", 7)):
        log(folder, start, seed)
        assert "Step means (average): would be computed" in checked(folder)
        summary = run(folder / "recipe.yaml")
        assert work(summary) == {"ec": 1, "ramps": 1, "means": 0}
        assert "1 read now" in summary.streams[0].headline
    assert_as_fresh(summary)


def test_an_option_redoes_its_step_and_what_follows(folder):
    changed = STEPS | {"ec": STEPS["ec"] | {"detrend": "linear"}}
    published = (folder / "out/ramps.nc").stat().st_mtime_ns
    assert work(run(recipe(folder, changed))) == {"ec": 2, "means": 0}
    assert work(run(recipe(folder, changed | {"more": STEPS["means"]}))) == {"more": 0}
    assert (folder / "out/ramps.nc").stat().st_mtime_ns == published


def test_statistics_that_were_cut_short_or_damaged_are_made_again(folder):
    first, second = sorted((folder / "out/campaign.zarr/bookkeeping/days/ec").iterdir())
    first.write_bytes(first.read_bytes()[:100])
    second.write_bytes(second.read_bytes()[:-8] + bytes(8))
    log(folder, "2024-06-12T12:00", 2)
    summary = run(recipe(folder))
    assert work(summary) == {"ec": 3, "ramps": 1, "means": 0}
    assert "statistics kept of 2 days were damaged" in summary.warnings[0]
    assert_as_fresh(summary)


def test_a_result_is_stored_even_if_its_files_cannot_be_published(folder, monkeypatch):
    def refuse(data, path):
        raise PermissionError(path)

    log(folder, "2024-06-12T12:00", 2)
    with monkeypatch.context() as patch:
        patch.setattr("fluxkit.workflow.publishing.to_csv", refuse)
        with pytest.raises(PermissionError):
            run(recipe(folder))
    summary = run(recipe(folder))
    assert len(work(summary)) == len(STEPS) - 1
    assert_as_fresh(summary)


def test_a_day_that_a_stopped_run_had_joined_takes_a_further_file(folder, monkeypatch):
    def stop(*_, **__):
        raise KeyboardInterrupt

    log(folder, "2024-06-11T23:58", 2)
    with monkeypatch.context() as patch:
        patch.setattr("fluxkit.ingest.updating.commit", stop)
        with pytest.raises(KeyboardInterrupt):
            run(recipe(folder))
    assert not list((folder / "out").rglob("*.arrow"))
    log(folder, "2024-06-12T12:00", 3)
    assert_as_fresh(run(recipe(folder)))


def test_a_new_sensor_keeps_the_others_days(folder):
    sensors = [
        {"height": z, "columns": {"U": u, "V": v, "W": "W", "T_SONIC": "T_SONIC"}}
        for z, u, v in ((3, "U", "V"), (2, "V", "U"))
    ]
    summary = run(recipe(folder, {"ec": STEPS["ec"]}, sensors=sensors))
    assert work(summary) == {"ec": 2}
    assert_as_fresh(summary)


def test_records_of_archived_files_stay_until_pruned(folder):
    first = xr.load_dataset(folder / "out/ec.nc").H.dropna("time")
    shutil.rmtree(folder / "raw")
    assert "2 raw files gone" in str(run(folder / "recipe.yaml"))
    log(folder, "2024-06-11T12:05", 9)
    run(folder / "recipe.yaml")
    later = xr.load_dataset(folder / "out/ec.nc").H.dropna("time")
    assert later.sizes["time"] == 3
    xr.testing.assert_equal(later.sel(time=first.time), first)
    with pytest.raises(FluxkitError, match="--prune"):
        run(recipe(folder, interval="50ms"))
    assert_as_fresh(run(recipe(folder), prune=True))


def test_a_moved_project_goes_on(folder, tmp_path_factory):
    moved = shutil.move(folder, tmp_path_factory.mktemp("elsewhere") / "project")
    assert work(run(moved / "recipe.yaml")) == {}
    log(moved, "2024-06-12T12:00", 3)
    assert_as_fresh(run(moved / "recipe.yaml"))


def test_start_and_end_limit_a_run_and_lose_nothing(folder):
    for day in range(20, 25):
        log(folder, f"2024-06-{day}T12:00", day)
    limited = run(folder / "recipe.yaml", start="2024-06-11", end="2024-06-20")
    times = xr.load_dataset(limited.output / "ec.nc").H.dropna("time").time.values
    assert list(times.astype("M8[D]").astype(str)) == ["2024-06-11", "2024-06-20"]
    assert len(fluxkit.open_campaign(limited.store).files("fast")) < 7
    summary = run(folder / "recipe.yaml")
    assert work(summary)["ec"] == 4
    assert_as_fresh(summary)


def stored_temperatures(folder, files="raw/*.dat", **options):
    summary = run(write_recipe(folder, {"slow": stream(files, ["TA"])}), **options)
    return values(fluxkit.open_campaign(summary.store)["slow"].TA), summary


def test_an_archived_file_keeps_winning_its_overlap(tmp_path):
    for name, temperature in (("a", 10.0), ("c", 15.0)):
        as_toa5(tmp_path / "raw" / f"{name}.dat", dataset(TA=[temperature] * 2))
    stored_temperatures(tmp_path)
    (tmp_path / "raw" / "a.dat").unlink()
    as_toa5(tmp_path / "raw" / "d.dat", dataset("2024-06-01T01:00", TA=[20.0] * 2))
    assert stored_temperatures(tmp_path)[0].tolist() == [10, 10, 20, 20]


def test_a_file_that_was_moved_or_renamed_has_not_gone(tmp_path):
    first = as_toa5(tmp_path / "raw" / "a.dat", dataset(TA=[10.0] * 2))
    as_toa5(tmp_path / "more" / "b.dat", dataset("2024-06-01T01:00", TA=[20.0] * 2))
    stored_temperatures(tmp_path)
    for path in (first, first.with_stem("renamed")):
        first.rename(path)
        temperatures, summary = stored_temperatures(tmp_path, ["raw/*.dat", "more/*.dat"])
        assert (temperatures.tolist(), summary.warnings) == ([10, 10, 20, 20], [])


def test_a_limited_run_reads_a_file_with_a_stamp_from_a_reset_clock(tmp_path):
    for day in range(1, 10):
        path = as_toa5(tmp_path / "raw" / f"{day}.dat", dataset(f"2024-06-0{day}", TA=[float(day)] * 48))
        path.write_text(path.read_text().replace("2024-06-05 12:00", "2020-01-01 00:00"))
    temperatures, _ = stored_temperatures(tmp_path, start="2024-06-04", end="2024-06-06")
    assert (temperatures == 5).sum() == 47


def test_a_zone_that_is_no_longer_declared_is_no_longer_used(folder):
    with pytest.raises(FluxkitError, match="does not give its time zone"):
        run(write_recipe(folder, {"fast": stream("raw/*.dat", SONIC)}, site={"utc_offset": None}))


def test_the_files_of_a_removed_step_are_named(folder):
    assert "means.csv, means.nc, ramps.csv" in run(recipe(folder, {"ec": STEPS["ec"]})).warnings[-1]


def test_a_second_writer_is_refused(folder):
    with Store(folder / "out/campaign.zarr").writing(), pytest.raises(FluxkitError, match="another run is writing"):
        run(folder / "recipe.yaml")


@pytest.mark.parametrize("theirs", ["campaign.zarr/thesis.tex", "ec.nc"])
def test_other_peoples_files_are_left_alone(tmp_path, theirs):
    log(tmp_path, "2024-06-10T12:00")
    (path := tmp_path / "out" / theirs).parent.mkdir(parents=True)
    path.write_text("mine")
    with pytest.raises(FluxkitError, match=r"another (folder|--output)"):
        run(recipe(tmp_path))
    assert [file.read_text() for file in (tmp_path / "out").rglob("*") if file.is_file()] == ["mine"]


def test_a_newer_format_is_refused(folder):
    root = folder / "out/campaign.zarr/zarr.json"
    metadata = json.loads(root.read_text())
    metadata["attributes"]["fluxkit_format"] = 2
    root.write_text(json.dumps(metadata))
    for attempt in (lambda: run(folder / "recipe.yaml"), lambda: fluxkit.open_campaign(root.parent)):
        with pytest.raises(FluxkitError, match=r"format 2.*upgrade"):
            attempt()


def test_a_store_of_format_1_opens_whole_and_takes_new_files(tmp_path):
    """The fixture is simulated, and must never be written again: later releases are tested against it."""
    with zipfile.ZipFile(ROOT / "tests/fixtures/format-1.zip") as archive:
        archive.extractall(tmp_path)
    campaign = fluxkit.open_campaign(tmp_path / "out")
    assert list(values(campaign["fast"].U)) == list(range(20))
    assert campaign["fast"].time.values[0] == np.datetime64("2024-06-01T22:59:50")
    assert list(values(campaign["weather"].TA)) == [20, 21]
    assert list(values(campaign.results["means"].TA)) == [20, 21]
    assert campaign.files("fast").rows.tolist() == [20]

    as_toa5(tmp_path / "fast-2.dat", turbulence(["U"], start="2024-06-02T00:00:10", seconds=100, interval=1))
    grown = fluxkit.open_campaign(run(tmp_path / "recipe.yaml").store)["fast"]
    assert list(values(grown.U)[:20]) == list(range(20))
    assert grown.U.count() == 120
