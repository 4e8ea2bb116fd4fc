"""What a run does with its findings."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import fluxkit
from fluxkit.health import vitals
from tests.health.test_planted_faults import NOON, ONSET, planted
from tests.health.tower import DAY_SITE, SITE, START, findings, mast, recipe_for, sonics, thermometer
from tests.support import command, raised, run

MEANS = {"means": {"method": "average", "inputs": ["mast"], "variables": ["TA"]}}
KNOWN = {"check": "step", "variable": "TA", "height": 4, "note": "=new shield ordered"}


def warm_mast():
    return {"mast": planted(mast(), ("TA", 4), lambda x: x + 4, ONSET)}


def doubted_heights(result):
    if "TA_FLAG" not in result:
        return []
    return result.height.values[raised(result.TA_FLAG, "sensor_disagrees").any(axis=0)].tolist()


def test_a_finding_is_a_warning_a_row_and_a_doubt_also_in_a_notebook(tmp_path):
    summary = run(recipe_for(tmp_path, warm_mast(), steps=MEANS))
    (line,) = [line for line in str(summary).splitlines() if line.startswith("Warning")]
    assert all(words in line for words in ("4 m", "sensor main", '"TA_4"', "since 2024-04-21 14:30", "K above"))
    (row,) = pd.read_csv(summary.output / "health.csv").itertuples()
    assert (row.status, row.check, row.height_m, row.columns, row.ongoing) == ("new", "step", 4, "TA_4", True)

    means = xr.load_dataset(summary.output / "means.nc").transpose("time", "height", ...)
    assert doubted_heights(means) == [4]
    is_after = means.time.values >= np.datetime64(ONSET - pd.Timedelta("1h"))
    np.testing.assert_array_equal(raised(means.TA_FLAG.sel(height=4), "sensor_disagrees"), is_after)
    lazy = fluxkit.average(fluxkit.open_campaign(summary.store)["mast"], variables="TA")
    np.testing.assert_array_equal(lazy.TA_FLAG.squeeze(), means.TA_FLAG.squeeze())
    (states,) = [one.states for one in summary.health.series if (one.variable, one.cell.height) == ("TA", 4)]
    assert states.count("!") / len(states) == pytest.approx(is_after.mean(), abs=0.01)
    assert set(states) == {".", "!"}


@pytest.mark.parametrize(
    ("entry", "is_new", "doubted"),
    [
        (KNOWN, False, [4]),
        (KNOWN | {"sound": True}, False, []),
        (KNOWN | {"height": 2}, True, [4]),
        ({"until": "2024-04-10"}, True, [4]),
        ({"until": "2024-04-21"}, True, [4]),
        ({"until": "2024-04-22"}, False, [4]),
    ],
)
def test_acknowledging(tmp_path, entry, is_new, doubted):
    run(recipe_for(tmp_path, tables := warm_mast(), steps=MEANS))
    summary = run(recipe_for(tmp_path, tables, steps=MEANS, health={"acknowledge": [entry]}))
    assert bool(summary.warnings) == bool(summary.health.new) == is_new
    assert doubted_heights(fluxkit.open_campaign(summary.store).results["means"]) == doubted
    (note,) = pd.read_csv(summary.output / "health.csv", keep_default_na=False)["note"]
    assert note == ("" if is_new else "'=new shield ordered" if "note" in entry else "known")


def test_a_limited_run_knows_what_the_store_does(tmp_path):
    recipe = recipe_for(tmp_path, warm_mast(), steps=MEANS, health={"acknowledge": [KNOWN]})
    whole, limited = run(recipe), run(recipe, start="2024-05-05")
    assert limited.health == whole.health
    means = xr.load_dataset(limited.output / "means.nc")
    assert raised(means.TA_FLAG.sel(height=4), "sensor_disagrees").all()


def test_the_states_end_with_the_records(tmp_path):
    table = mast(365)[[("TA", 2)]]
    assert run(recipe_for(tmp_path, {"mast": table})).health.end == START + pd.Timedelta("365D")


@pytest.mark.slow
def test_strict_has_its_own_exit_status(tmp_path):
    recipe = recipe_for(tmp_path, warm_mast())
    assert [command("run", recipe, "--workers", 1, "--no-report", *more).returncode for more in ([], ["--strict"])] == [
        0,
        3,
    ]
    recipe = recipe_for(tmp_path, warm_mast(), health={"acknowledge": [KNOWN]})
    assert command("run", recipe, "--workers", 1, "--no-report", "--strict").returncode == 0


def test_only_changed_days_are_read_again(tmp_path, monkeypatch):
    table, read = mast(100), []
    run(recipe_for(tmp_path, {"mast": table[[("TA", 2)]][:-48]}))
    of_block = vitals.CellChunks._of_block
    monkeypatch.setattr(vitals.CellChunks, "_of_block", lambda *given: read.append(given[1]) or of_block(*given))
    run(recipe := recipe_for(tmp_path, {"mast": table[[("TA", 2)]]}))
    run(recipe)
    assert len(read) == 1


@pytest.mark.slow
def test_a_spoilt_analyser_puts_its_own_flux_in_doubt(tmp_path):
    fast = planted(sonics([3.0, 6.0]), ("CO2_DENSITY", 6), lambda x: x - 250 / 44.01, NOON)
    steps = {"ec": {"method": "eddy_covariance", "inputs": ["fast", "air"], "spectral_correction": "none"}}
    store = run(recipe_for(tmp_path, {"fast": fast, "air": thermometer()}, DAY_SITE, steps=steps)).store
    ec = fluxkit.open_campaign(store).results["ec"]
    assert list(raised(ec.FC_FLAG, "sensor_implausible").sum(axis=0)) == [0, 24]
    assert "sensor_implausible" not in ec.H_FLAG.flag_meanings


@pytest.mark.parametrize("seed", range(12))
def test_findings_stay_within_the_record_however_odd_it_is(tmp_path, seed):
    rng = np.random.default_rng(seed)
    table = mast(30, seed)[rng.integers(48) :][: rng.choice([2, 7, 60, 500, 1400])][:: rng.choice([1, 1, 2])]
    for column in list(table.columns) * 2:
        start, end = np.sort(rng.choice(table.index, 2))
        changes = [lambda x: np.nan, lambda x: 0.0, lambda x: x * 0.5, lambda x: x + 8, np.round, np.flip, lambda x: x]
        planted(table, column, rng.choice(changes), start, end)
    table = table.iloc[:, np.sort(rng.permutation(len(table.columns))[: rng.integers(2, 16)])]
    site = SITE if seed % 3 else {"utc_offset": 1, "latitude": None, "longitude": None, "canopy_height": None}
    for found in findings(tmp_path, {"mast": table}, site) if len(table) > 1 else ():
        assert all(START <= start < end <= table.index[-1] + pd.Timedelta("1D") for start, end in found.spells), found
        assert "nan" not in str(found), found
