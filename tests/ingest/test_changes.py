"""Things change during a campaign: the interval, a sensor's settings, the clock, and fluxkit's readers."""

import jsonschema
import numpy as np
import pandas as pd
import pytest
import xarray as xr
import yaml
from numpy.testing import assert_allclose, assert_array_equal

import fluxkit
from fluxkit import RecipeError
from fluxkit.readers import revisions
from fluxkit.workflow.schemas import schema_of
from tests.support import SONIC, as_toa5, dataset, run, stream, turbulence, values, write_recipe

NAN = np.nan
UNITS = {"P": "mm", "TA": "degC", "WD": "deg", "U": "m/s", "W_SAMPLES": "-"}
UNITS |= {"rate": "mm/h", "total": "MJ/m^2", "photons": "mol/m2"}


def save(path, *tables):
    """Each table's index is its stamps."""
    table = pd.concat(tables)
    head = f"time,{','.join(table)}\n-,{','.join(UNITS.get(name, 'degC') for name in table)}\n"
    path.write_text(head + table.to_csv(header=False, date_format="%Y-%m-%d %H:%M:%S.%f"))


def stored(folder, names, site=None, **settings):
    summary = run(write_recipe(folder, {"met": stream("*.csv", names, **settings)}, site=site))
    return fluxkit.open_campaign(summary.store)["met"].load(), "\n".join(summary.warnings)


def logged(truth, step, stamp):
    """What a logger would write of a series by minutes."""
    table = truth.resample(step).agg({"P": "sum", "TA": "mean"})
    return table.set_axis(table.index + pd.Timedelta(step) * {"start": 0, "middle": 0.5, "end": 1}[stamp])


@pytest.fixture
def truth():
    rng, minutes = np.random.default_rng(0), pd.date_range("2024-06-01", periods=2 * 1440, freq="min")
    return pd.DataFrame({"P": rng.poisson(0.05, 2880) * 0.2, "TA": rng.normal(20, 3, 2880)}, minutes)


@pytest.mark.parametrize(
    ("first", "second", "stamp", "files", "declared"),
    [
        ("30min", "10min", "end", 1, None),
        ("30min", "10min", "end", 1, "30min"),
        ("10min", "30min", "start", 1, None),
        ("10min", "60min", "middle", 1, "30min"),
        ("30min", "20min", "end", 2, None),
        ("20min", "30min", "start", 2, "30min"),
        ("60min", "1min", "end", 2, None),
    ],
)
def test_a_new_interval_loses_no_rain_and_keeps_the_means(tmp_path, truth, first, second, stamp, files, declared):
    parts = logged(truth[:1440], first, stamp), logged(truth[1440:], second, stamp)
    for name, tables in enumerate([parts] if files == 1 else [[part] for part in parts]):
        save(tmp_path / f"{name}.csv", *tables)
    data, said = stored(tmp_path, ["P", "TA"], time={"stamp": stamp}, interval=declared)
    hourly = fluxkit.average(data, period="1h")
    assert_allclose(values(hourly.P), truth.P.resample("1h").sum(), atol=1e-5)
    assert_allclose(values(hourly.TA), truth.TA.resample("1h").mean(), atol=1e-4)
    assert "apart, but the stream's interval is" in said
    assert "dropped" not in said


@pytest.mark.parametrize("is_archived", [False, True])
def test_a_slot_that_two_files_share_is_joined(tmp_path, truth, is_archived):
    table = logged(truth, "10min", "end")
    for number, rows in enumerate([slice(100), slice(100, 104), slice(104, 200), slice(196, None)]):
        save(tmp_path / f"{number}.csv", table[rows])
        if is_archived:
            stored(tmp_path, ["P", "TA"], time={"stamp": "end"}, interval="30min")
            (tmp_path / f"{number}.csv").unlink()
    data, _ = stored(tmp_path, ["P", "TA"], time={"stamp": "end"}, interval="30min")
    assert_allclose([values(data.P), values(data.TA)], logged(truth, "30min", "start").T, atol=1e-5)


@pytest.mark.parametrize(
    ("steps", "ends", "hours_in_file"),
    [
        (["10min", "30min"], [1440, 2880], 1),
        (["10min", "30min"], [1200, 2880], 24),
        (["30min", "1min", "30min"], [600, 607, 2880], 48),
    ],
    ids=["hourly files", "late in a file", "a test of seven minutes"],
)
def test_a_change_that_one_file_hardly_shows(tmp_path, truth, steps, ends, hours_in_file):
    table = pd.concat([logged(truth[a:b], step, "end") for step, a, b in zip(steps, [0, *ends], ends, strict=False)])
    for number, (_, part) in enumerate(table.resample(f"{hours_in_file}h", closed="right")):
        save(tmp_path / f"{number:02}.csv", part)
    data, _ = stored(tmp_path, ["P"], time={"stamp": "end"})
    assert_allclose(values(fluxkit.average(data, period="1h").P), truth.P.resample("1h").sum(), atol=1e-5)


def test_records_too_long_to_share_out_are_mentioned(tmp_path, truth):
    save(
        tmp_path / "a.csv",
        logged(truth, "30min", "end"),
        pd.DataFrame({"P": 1.0}, pd.date_range("2024-06-03 06:00", periods=20, freq="6h")),
    )
    assert (
        "its records are 6h apart, but each is taken to cover 30min"
        in stored(tmp_path, ["P"], time={"stamp": "end"})[1]
    )


def test_counts_are_summed_and_a_scale_for_one_interval_is_questioned(tmp_path):
    table = pd.DataFrame({"W_SAMPLES": 6000.0, "rate": 6.0}, pd.date_range("2024-06-01", periods=6, freq="10min"))
    save(tmp_path / "a.csv", table)
    columns = {"W_SAMPLES": "W_SAMPLES", "P": {"column": "rate", "scale": 0.5, "units": "mm"}}
    data, said = stored(tmp_path, [], sensor={"columns": columns}, time={"stamp": "start"}, interval="30min")
    assert_array_equal(values(data.W_SAMPLES), [18_000] * 2)
    assert 'the `scale` of column "rate" suits records of one length' in said


@pytest.mark.parametrize(("name", "column", "right"), [("SW_IN", "total", 800), ("PPFD_IN", "photons", 800)])
def test_the_remedy_for_a_total_of_radiation_gives_its_rate(tmp_path, name, column, right):
    save(tmp_path / "a.csv", pd.DataFrame({column: 1.44}, pd.date_range("2024-06-01", periods=4, freq="30min")))
    with pytest.raises(RecipeError) as error:
        stored(tmp_path, [], sensor={"columns": {name: column}}, time={"stamp": "start"})
    pasted = yaml.safe_load(str(error.value).split("`")[-2])
    assert_allclose(
        stored(tmp_path, [], sensor={"columns": pasted}, time={"stamp": "start"})[0][name], right, rtol=1e-6
    )


def test_a_level_whose_file_has_gone_is_not_spliced_with_another(tmp_path):
    recipe = write_recipe(tmp_path, {"met": {"files": "*.csv", "sensors": [{"height": 3}]}})
    for day, levels in enumerate([{"TS_1_2_1": 5.0}, *[{"TS_1_1_1": 15.0, "TS_1_2_1": 5.0}] * 2], 1):
        starts = pd.date_range(f"2024-06-0{day}", periods=49, freq="30min").strftime("%Y%m%d%H%M")
        table = pd.DataFrame({"TIMESTAMP_START": starts[:-1], "TIMESTAMP_END": starts[1:], "H": 1.0, **levels})
        table.to_csv(path := tmp_path / f"{day}.csv", index=False)
        store = run(recipe).store
        path.unlink()
    assert_array_equal(values(fluxkit.open_campaign(store)["met"].TS), [5] * 144)


def test_gaps_are_not_taken_for_a_longer_interval(tmp_path, truth):
    table = logged(truth, "10min", "start")
    kept = np.random.default_rng(1).random(len(table)) < 0.5
    kept[[0, -1]] = True
    save(tmp_path / "a.csv", table[kept])
    data, said = stored(tmp_path, ["P", "TA"], time={"stamp": "start"})
    assert_allclose(values(data.TA), table.TA.where(kept), rtol=1e-6)
    assert "apart" not in said


def test_short_records_give_a_direction_as_a_vector_and_no_part_of_a_total(tmp_path):
    table = pd.DataFrame(
        {"WD": [350, 10, 30] * 4, "P": 1.0, "TA": 20.0}, pd.date_range("2024-06-01", periods=12, freq="10min")
    )
    table.iloc[4] = [10, NAN, 850]
    save(tmp_path / "a.csv", table)
    data, _ = stored(tmp_path, ["WD", "P", "TA"], time={"stamp": "start"}, interval="30min")
    assert_allclose([values(data[name]) for name in ("WD", "P", "TA")], [[10] * 4, [3, NAN, 3, 3], [20] * 4], atol=1e-4)


def test_rain_is_unknown_where_a_stray_record_had_to_go(tmp_path):
    stamps = pd.date_range("2024-06-01", periods=8, freq="30min").insert(3, pd.Timestamp("2024-06-01 01:23"))
    save(tmp_path / "a.csv", pd.DataFrame({"P": 1.0, "TA": np.arange(9.0)}, stamps))
    data, _ = stored(tmp_path, ["P", "TA"], time={"stamp": "start"})
    assert_array_equal([values(data.P), values(data.TA)], [[1, 1, 1, NAN, 1, 1, 1, 1], [0, 1, 2, 4, 5, 6, 7, 8]])


def test_a_shorter_interval_after_files_have_gone_keeps_the_stored_records(tmp_path, truth):
    save(tmp_path / "a.csv", logged(truth[:1440], "30min", "end"))
    stored(tmp_path, ["P", "TA"], time={"stamp": "end"})
    (tmp_path / "a.csv").unlink()
    save(tmp_path / "b.csv", logged(truth[1440:], "10min", "end"))
    data, _ = stored(tmp_path, ["P", "TA"], time={"stamp": "end"})
    assert_allclose(values(data.P), truth.P.resample("30min").sum(), atol=1e-5)


def test_two_tables_of_one_logger_are_not_taken_for_a_change(tmp_path, truth):
    for step in ("10min", "30min"):
        save(tmp_path / f"{step}.csv", logged(truth, step, "end"))
    with pytest.raises(RecipeError, match=r"differ in interval \(30min in 30min.csv and 10min in 10min.csv"):
        stored(tmp_path, ["P", "TA"], time={"stamp": "end"})


@pytest.mark.parametrize("slower", [0, 1])
def test_a_sonic_whose_rate_changes_keeps_its_flux(tmp_path, slower):
    data = turbulence(SONIC, periods=2, interval=0.05)
    halves = [data.isel(time=slice(36_000 * n, 36_000 * (n + 1), 2 if n == slower else 1)) for n in (0, 1)]
    for number, half in enumerate(halves):
        as_toa5(tmp_path / f"{number}.dat", half)
    step = {"method": "eddy_covariance", "inputs": ["fast"], "spectral_correction": "none"}
    summary = run(write_recipe(tmp_path, {"fast": stream("*.dat", SONIC)}, {"ec": step}))
    right = fluxkit.eddy_covariance(data, spectral_correction="none", site={"altitude": 100, "canopy_height": 1})
    assert_allclose(values(xr.load_dataset(summary.output / "ec.nc").H), values(right.H), rtol=0.01)
    assert ("held until the next" if slower else "thinned out") in "\n".join(summary.warnings)


def test_a_calibration_a_unit_and_a_column_change_by_date(tmp_path):
    stamps = pd.date_range("2024-06-01", periods=4, freq="12h")
    save(tmp_path / "a.csv", pd.DataFrame({"old": [10, 10, 10, 293.15]}, stamps))
    save(tmp_path / "b.csv", pd.DataFrame({"new": 5.0}, stamps + pd.Timedelta("2D")))
    source = {
        "column": {"2024-06-01": "old", "2024-06-03": "new"},
        "offset": {"2024-01-01": 0, "2024-06-01 12:00": 1, "2024-06-02 12:00": 0},
        "scale": {"2024-01-01": 1, "2024-06-04": 2},
        "units": {"2024-01-01": "degC", "2024-06-02 12:00": "K", "2024-06-03": "degC"},
    }
    data, said = stored(tmp_path, [], sensor={"columns": {"TA": source}}, time={"stamp": "start"})
    assert_allclose(values(data.TA), [10, 11, 11, 20, 5, 5, 10, 10], atol=1e-5)
    assert not said
    jsonschema.validate(yaml.safe_load((tmp_path / "recipe.yaml").read_text()), schema_of("recipe"))


def test_a_sonic_is_turned_and_its_analyser_moved(tmp_path):
    data = turbulence(periods=2)
    as_toa5(tmp_path / "a.dat", data)
    gases = [name for name in data if name not in SONIC]

    def fluxes(north_offset, separation):
        entries = [
            {"height": 3, "columns": {n: n for n in SONIC}, "sonic": {"model": "csat3", "north_offset": north_offset}},
            {"height": 3, "columns": {n: n for n in gases}, "analyser": {"model": "li7500", "separation": separation}},
        ]
        steps = {"ec": {"method": "eddy_covariance", "inputs": ["fast"]}}
        summary = run(write_recipe(tmp_path, {"fast": {"files": "a.dat", "sensors": entries}}, steps))
        return xr.load_dataset(summary.output / "ec.nc")[["WD", "LE"]].squeeze().to_array().values, summary

    (before, _), (after, _) = fluxes(10, 0.1), fluxes(100, 0.6)
    assert (np.abs(after / before - 1) > 0.03).all()
    turned, moved = ({"2024-01-01": a, "2024-06-01 00:30": b} for a, b in ((10, 100), (0.1, 0.6)))
    both, summary = fluxes(turned, moved)
    assert_allclose(both.T, [before[:, 0], after[:, 1]], rtol=1e-6)
    assert summary.streams[0].read_now == 0
    assert_allclose(fluxes(turned, 0.1)[0][1], before[1], rtol=1e-6)


def test_a_fault_in_a_later_value_names_its_date(tmp_path):
    save(tmp_path / "a.csv", pd.DataFrame({"U": [1.0, 2]}, pd.date_range("2024-06-01", periods=2, freq="s")))
    with pytest.raises(RecipeError, match=r"from 2024-06-01, sonic.north_offset: should be less than or equal to 360"):
        stored(tmp_path, ["U"], sensor={"sonic": {"north_offset": {"2024-01-01": 0, "2024-06-01": 700}}})


def test_a_level_that_comes_later_was_not_lost_before(tmp_path):
    days = [pd.date_range(day, periods=48, freq="30min") for day in ("2024-06-01", "2024-06-02")]
    course = 10 + np.sin(np.arange(48))
    save(tmp_path / "a.csv", pd.DataFrame({"deep": course}, days[0]))
    save(tmp_path / "b.csv", pd.DataFrame({"top": course + 5, "deep": course}, days[1]))
    sensors = [
        {"height": -0.2, "columns": {"TS": "deep"}},
        {"height": -0.05, "columns": {"TS": "top"}, "start": "2024-06-02"},
    ]
    data, said = stored(tmp_path, [], sensors=sensors, time={"stamp": "start"})
    assert_allclose(values(data.TS).T, [np.tile(course, 2), np.append(course * NAN, course + 5)], rtol=1e-6)
    assert not said


@pytest.mark.parametrize("step", ["10min", "1h"])
@pytest.mark.parametrize("day", ["2024-03-30", "2024-10-26"])
@pytest.mark.parametrize("late", [False, True], ids=["new time at the change", "old time at the change"])
@pytest.mark.parametrize(
    "time", [{"zone": "Europe/Berlin"}, {"utc_offset": {"2024-01-01": 1, "2024-03-31 02:00": 2, "2024-10-27 02:00": 1}}]
)
def test_a_clock_on_daylight_saving(tmp_path, step, day, late, time):
    utc = pd.date_range(day, pd.Timestamp(day) + pd.Timedelta("2D"), freq=step)
    second = pd.Timedelta(seconds=int(late))
    wall = (utc - second).tz_localize("UTC").tz_convert("Europe/Berlin").tz_localize(None) + second
    save(tmp_path / "a.csv", pd.DataFrame({"TA": (count := np.arange(len(utc)) / 10)}, wall))
    data, said = stored(tmp_path, ["TA"], {"utc_offset": 1}, time=time | {"stamp": "end"})
    assert_array_equal(data.time, utc - pd.Timedelta(step))
    assert_allclose(values(data.TA), count, rtol=1e-6)
    assert not said


def test_a_file_wholly_within_the_repeated_hour_is_left_out_and_named(tmp_path):
    for name, start in {"a": "01:30", "b": "02:10", "c": "03:10"}.items():
        save(
            tmp_path / f"{name}.csv",
            pd.DataFrame({"U": 1.0}, pd.date_range(f"2024-10-27 {start}", periods=20, freq="s")),
        )
    data, said = stored(tmp_path, ["U"], {"utc_offset": 1}, time={"zone": "Europe/Berlin"})
    held = data.U.squeeze().dropna("time").time.values
    assert (len(held), held[0], held[-1]) == (
        40,
        np.datetime64("2024-10-26T23:30"),
        np.datetime64("2024-10-27T02:10:19"),
    )
    assert "either of two times: 20 in b.csv" in said


def test_stamps_in_the_future_draw_a_warning_but_empty_rows_do_not(tmp_path):
    stamps = pd.date_range(pd.Timestamp.now().floor("D") - pd.Timedelta("3D"), periods=200, freq="1h")
    for held, warns in ((24, False), (200, True)):
        save(tmp_path / "a.csv", pd.DataFrame({"TA": np.where(np.arange(200) < held, 20, NAN)}, stamps))
        assert ("in the future" in stored(tmp_path, ["TA"], time={"stamp": "start"})[1]) == warns


def test_a_corrected_reader_reaches_the_store(tmp_path, monkeypatch):
    for day in (1, 2):
        as_toa5(tmp_path / f"{day}.dat", dataset(f"2024-06-0{day}", TA=np.arange(48.0) / 10))
    save(tmp_path / "a.csv", pd.DataFrame({"TA": [1.0, 2]}, pd.date_range("2024-06-01", periods=2, freq="s")))
    recipe = write_recipe(tmp_path, {"met": stream("*.dat", ["TA"]), "other": stream("*.csv", ["TA"])})
    run(recipe)
    (tmp_path / "1.dat").unlink()
    monkeypatch.setitem(revisions.REVISIONS, "toa5", revisions.REVISIONS["toa5"] + 1)
    first, second = run(recipe), run(recipe)
    assert [one.read_now for one in (*first.streams, *second.streams)] == [1, 0, 0, 0]
    assert "met: 1 file read again, since the reader has been corrected: 2.dat" in first.warnings
    assert [text for text in first.warnings if "file read again" not in text] == second.warnings
    assert "lack the reader's corrections: 1.dat" in "\n".join(second.warnings)
    assert fluxkit.open_campaign(second.store)["met"].TA.count().compute() == 96
