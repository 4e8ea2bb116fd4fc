"""Real clocks, changing programs, diagnostics and wrong units: nothing is lost or moved without being counted."""

import zipfile

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import fluxkit
from fluxkit import RecipeError
from fluxkit.model.equipment.diagnostics import Diagnostic
from tests.support import run, stream, values, write_recipe

NAN = np.nan


def table(seconds, start="2024-06-01", unit="m/s", **columns):
    stamps = pd.Timestamp(start) + pd.to_timedelta(np.round(seconds, 3), "s")
    rows = pd.DataFrame({"time": stamps, **(columns or {"U": np.arange(len(seconds))})})
    names, _, body = rows.to_csv(index=False, date_format="%Y-%m-%d %H:%M:%S.%f").partition("\n")
    return f"{names}\n{f',{unit}' * (rows.shape[1] - 1)}\n{body}"


def ingest(folder, files, names=("U",), **settings):
    for name, text in files.items():
        (folder / name).write_text(text)
    summary = run(write_recipe(folder, {"fast": stream(settings.pop("pattern", "*.csv"), names, **settings)}))
    campaign = fluxkit.open_campaign(summary.store)
    return campaign["fast"].load(), campaign.files("fast"), "\n".join(summary.warnings)


def test_overlapping_and_duplicate_files(tmp_path):
    first = table(range(12))
    data, counts, said = ingest(
        tmp_path, {"a.csv": first, "b.csv": first, "c.csv": table(range(10, 14), U=[10, 0, 5, 6])}
    )
    assert_array_equal(values(data.U), [*range(12), 5, 6])
    assert counts[["duplicate", "conflicting"]].to_numpy().tolist() == [[0, 0], [12, 0], [1, 1]]
    assert "other values at their time: 1 in c.csv" in said


def test_repeated_and_backward_stamps(tmp_path):
    data, counts, _ = ingest(tmp_path, {"a.csv": table([0, 1, 1, 2, 5, 6, 3, 4, 5, 7, 8, 9])})
    assert_array_equal(values(data.U), [0, 1, 3, 6, 7, 4, 5, 9, 10, 11])
    assert counts.loc["a.csv", ["rows", "repeated", "backward"]].tolist() == [12, 2, 1]


@pytest.mark.parametrize("offset", [0, 0.02, 0.05])
def test_jitter_and_a_steady_offset_lose_no_sample(tmp_path, offset):
    seconds = 1 + np.arange(40) / 10 + offset + np.random.default_rng(0).uniform(-0.02, 0.02, 40)
    data, counts, said = ingest(tmp_path, {"a.csv": table(seconds)})
    assert_array_equal(values(data.U), np.arange(40))
    assert data.time.values[0] == np.datetime64("2024-06-01T00:00:01")
    assert counts.moved.item() > 35
    assert "moved" in said


@pytest.mark.parametrize("reset", ["1990-01-01", "2011-03-04", "2066-01-01"])
def test_a_reset_clock_is_set_aside_and_named(tmp_path, reset):
    data, counts, said = ingest(tmp_path, {"a.csv": table(range(20)), "b.csv": table(range(15), reset)})
    assert data.sizes["time"] == 20
    assert counts.far_away.tolist() == [0, 15]
    assert "clock reset: 15 in b.csv" in said


def test_start_and_end_say_which_years_are_real(tmp_path):
    files = {f"{year}.csv": table(range(15), f"{year}-06-01") for year in (1990, 2020, 2024)}
    for name, text in files.items():
        (tmp_path / name).write_text(text)
    store = run(write_recipe(tmp_path, {"fast": stream("*.csv", ["U"], start="2020-01-01")})).store
    assert fluxkit.open_campaign(store).files("fast")[["outside_span", "far_away"]].sum().tolist() == [15, 0]


def test_a_program_change_moves_adds_and_rescales_columns(tmp_path):
    files = {"a.csv": table([0, 1], U=[1, 2]), "b.csv": table([2, 3], unit="cm/s", V=[700, 800], u=[300, 400])}
    data, _, said = ingest(tmp_path, files, ("U", "V"))
    assert_allclose([values(data.U), values(data.V)], [[1, 2, 3, 4], [NAN, NAN, 7, 8]])
    assert 'a.csv: column "V" is not in the file, so V stays empty' in said


def test_samples_and_means_are_not_mixed_in_silence(tmp_path):
    files = {"a.csv": table(range(20)), "b.csv": table(60 + np.arange(20) * 60)}
    with pytest.raises(RecipeError, match="differ in interval"):
        ingest(tmp_path, files)
    assert "b.csv: it has records 1min apart" in ingest(tmp_path, files, interval="1s")[2]


def test_a_slow_table_must_say_what_its_stamps_mark(tmp_path):
    files = {"a.csv": table([1800, 3600])}
    with pytest.raises(RecipeError, match="stamp: start"):
        ingest(tmp_path, files)
    data = ingest(tmp_path, files, time={"stamp": "end", "utc_offset": 2})[0]
    assert data.time.values[0] == np.datetime64("2024-05-31T22:00")


def test_a_sensor_that_was_raised_changes_cell(tmp_path):
    data = ingest(tmp_path, {"a.csv": table(range(-2, 2))}, height={"2024-01-01": 2, "2024-06-01": 3})[0]
    assert_array_equal(values(data.U).T, [[0, 1, NAN, NAN], [NAN, NAN, 2, 3]])


def test_every_table_in_a_zip_is_read(tmp_path):
    with zipfile.ZipFile(tmp_path / "card.zip", "w") as archive:
        for name, text in {"a.csv": table([0, 1]), "b.csv": table([2, 3]), "c.csv": table([0, 1], V=[1, 2])}.items():
            archive.writestr(name, text)
    data, _, said = ingest(tmp_path, {}, pattern="*.zip")
    assert_array_equal(values(data.U), [0, 1, 0, 1])
    assert "card.zip/c.csv: has none of the stream's columns" in said


def test_voltages_take_scale_and_offset(tmp_path):
    sensor = {"columns": {"CO2_DENSITY": {"column": 2, "units": "mmol/m3", "scale": 3, "offset": 10}}}
    assert_array_equal(
        values(ingest(tmp_path, {"a.csv": table([0, 1], unit="V")}, sensor=sensor)[0].CO2_DENSITY), [10, 13]
    )


@pytest.mark.parametrize(("unit", "words"), [("", "gives no unit"), ("m/zork", "unknown"), ("kPa", "wrong kind")])
def test_a_bad_unit_names_its_column(tmp_path, unit, words):
    with pytest.raises(RecipeError, match=f'column "U" of a.csv: .*{words}.*units: m s-1'):
        ingest(tmp_path, {"a.csv": table([0, 1], unit=unit)})


@pytest.mark.parametrize(
    ("name", "unit", "value", "fitting"),
    [
        ("H2O_DENSITY", "mg/m^3", 9, "g/m3"),
        ("TA", "C", 290, "K"),
        ("PA", "kPa", 1000, "hPa"),
        ("CO2_DENSITY", "mmol/m3", 700, "mg/m3"),
    ],
)
def test_values_that_belie_their_unit_get_a_suggestion(tmp_path, name, unit, value, fitting):
    said = ingest(tmp_path, {"a.csv": table([0, 1], unit=unit, **{name: [value] * 2})}, [name])[2]
    assert f'column "{name}" are impossible for {name} in {unit}; they would fit `units: {fitting}`' in said


def test_a_diagnostic_drops_only_what_it_speaks_for(tmp_path):
    text = table(range(3), U=[1, 2, 3], WS=[1, 2, 3], diag=[63, 4096, 1])
    sensor = {"diagnostics": {"column": "diag", "preset": "csat3"}}
    data, counts, _ = ingest(tmp_path, {"a.csv": text}, ("U", "WS"), sensor=sensor)
    assert_array_equal([values(data.U), values(data.WS)], [[1, NAN, 3], [1, 2, 3]])
    assert counts.diagnosed.item() == 1


@pytest.mark.parametrize(
    ("rule", "good", "bad"),
    [
        ({"preset": "li7500"}, [255, 249, NAN], [127, 223]),
        ({"preset": "li7200"}, [8191], [4095, 8191 - 256]),
        ({"good_values": [0, 32]}, [0, 32], [1]),
        ({"bad_values": 7, "min": 5}, [5, 90], [7, 4]),
        ({"bad_bits": [1], "max": 8}, [0, 5], [2, 9]),
    ],
)
def test_diagnostic_rules(rule, good, bad):
    assert Diagnostic(column=1, **rule).bad(np.array(good + bad, float)).tolist() == [False] * len(good) + [True] * len(
        bad
    )
