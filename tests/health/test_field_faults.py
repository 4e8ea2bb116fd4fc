"""Real records have no false findings, and show the faults that are planted in them."""

import numpy as np
import pandas as pd
import pytest

import fluxkit
from tests.health.test_planted_faults import delayed, planted, spiked, swapped, white
from tests.health.tower import assert_found, findings, recipe_for
from tests.support import run, write_recipe

GOLD = {"latitude": 38.4, "longitude": -120.95, "altitude": 130, "utc_offset": -8, "canopy_height": 0.25}
HYYTIALA = {"latitude": 61.85, "longitude": 24.29, "altitude": 181, "utc_offset": 2, "canopy_height": 22.1}
THARANDT = {"latitude": 51.0, "longitude": 13.6, "altitude": 380, "utc_offset": 1, "canopy_height": 26.5}
GOLD_NOON, FOREST_NOON = pd.Timestamp("2015-04-14 12:00"), pd.Timestamp("2020-05-31 12:00")


def as_table(folder, stream, site):
    """In local time, with a column for each variable and height."""
    data = fluxkit.open_campaign(run(write_recipe(folder, {"logged": stream}, site=site)).store)["logged"].compute()
    columns = {(name, z): data[name].sel(height=z).values.ravel() for name in data for z in data.height.values}
    times = pd.DatetimeIndex(data.time.values) + pd.Timedelta(hours=site["utc_offset"])
    return pd.DataFrame(columns, times, dtype=float).dropna(axis=1, how="all")


@pytest.fixture(scope="module")
def gold(shared, tmp_path_factory):
    columns = {name: {"column": n, "units": "m/s"} for n, name in enumerate("WUV", 1)}
    columns["T_SONIC"] = {"column": 4, "units": "degC"}
    columns["H2O_DENSITY"] = {"column": 5, "scale": 200, "units": "mmol/m3"}
    columns["CO2_DENSITY"] = {"column": 6, "scale": 3, "offset": 10, "units": "mmol/m3"}
    stream = {
        "files": f"{shared}/data/ec-gold/*.gz",
        "interval": "100ms",
        "sensors": [{"height": 2, "columns": columns}],
    }
    stream["time"] = {"from_name": "G%j%H%M", "default_year": 2015}
    table = as_table(tmp_path_factory.mktemp("gold"), stream, GOLD)
    return table.reindex(pd.date_range(table.index[0], periods=864_000, freq="100ms"))


@pytest.fixture(scope="module")
def hyytiala(shared, tmp_path_factory):
    levels = {1: 27, 3: 21.6, 5: 12.5, 7: 5.8}
    sensors = [{"height": z, "columns": {"TA": f"TA_{n}", "RH": f"RH_{n}"}} for n, z in levels.items()]
    stream = {"files": f"{shared}/data/profile-hyytiala/*_BM_*", "sensors": sensors}
    return as_table(tmp_path_factory.mktemp("hyytiala"), stream, HYYTIALA)


@pytest.fixture(scope="module")
def tharandt(shared, tmp_path_factory):
    stream = {
        "files": f"{shared}/data/tables/Example_DETha98.txt",
        "sensors": [{"height": 42, "columns": {"SW_IN": "Rg"}}],
    }
    stream["time"] = {"year": "Year", "day_of_year": "DoY", "hour": "Hour", "stamp": "end"}
    return as_table(tmp_path_factory.mktemp("tharandt"), stream, THARANDT)["1998-02":"1998-10"]


def test_sound_records_have_no_finding(gold, hyytiala, tharandt, tmp_path_factory):
    for table, site in ((gold, GOLD), (hyytiala, HYYTIALA), (tharandt, THARANDT)):
        assert findings(tmp_path_factory.mktemp("sound"), {"logged": table}, site) == ()


@pytest.mark.parametrize(
    ("check", "name", "change"),
    [
        ("lost", "H2O_DENSITY", lambda _: np.nan),
        ("frozen", "T_SONIC", lambda x: x[0]),
        ("coarse", "W", lambda x: np.round(4 * x) / 4),
        ("spiking", "CO2_DENSITY", spiked(0.01, 2)),
        ("impossible", "U", spiked(0.1, 200)),
        ("implausible", "CO2_DENSITY", lambda x: x - 250 / 44.01),
        ("noise", "CO2_DENSITY", white(0.006)),
        ("upward_momentum", "W", np.negative),
    ],
)
def test_a_fault_on_the_gold_day(gold, tmp_path, check, name, change):
    found = findings(tmp_path, {"fast": planted(gold.copy(), (name, 2), change, GOLD_NOON)}, GOLD)
    assert_found(found, check, name, 2, GOLD_NOON)


def test_swapped_axes_on_the_gold_day(gold, tmp_path):
    found = findings(tmp_path, {"fast": gold.rename(columns={"U": "W", "W": "U"}, level=0)}, GOLD)
    assert {(one.check, one.spoils) for one in found} >= {("tilt", "all")}


def test_axes_that_are_swapped_part_way_through_the_gold_day(gold, tmp_path):
    start = GOLD_NOON - pd.Timedelta("3h")
    found = findings(tmp_path, {"fast": swapped(gold, start)}, GOLD)
    assert_found(found, "tilt", "W", 2, start)
    assert found[0].spoils == "all"


@pytest.mark.parametrize(
    ("check", "seconds", "began", "within"),
    [
        ("lag_outside_window", 10.0 * (np.arange(48) >= 24), GOLD_NOON, "1h"),
        ("lag_drift", np.linspace(0, 4, 48), GOLD_NOON - pd.Timedelta("4h"), "4h"),
    ],
)
def test_a_late_analyser_on_the_gold_day(gold, tmp_path, check, seconds, began, within):
    fast = delayed(gold.copy(), ("CO2_DENSITY", 2), seconds)
    lags = {"CO2": {"min": "-1s", "max": "6s"}}
    steps = {"ec": {"method": "eddy_covariance", "inputs": ["fast"], "spectral_correction": "none", "lag": lags}}
    found = run(recipe_for(tmp_path, {"fast": fast}, GOLD, steps=steps)).health.findings
    assert_found(found, check, "CO2_DENSITY", 2, began, within)


@pytest.mark.parametrize(
    ("check", "start", "change"),
    [("step", FOREST_NOON, lambda x: x + 5), ("offset", pd.Timestamp("2020-05-31"), lambda x: x - 5)],
)
def test_a_thermometer_in_a_forest(hyytiala, tmp_path, check, start, change):
    found = findings(tmp_path, {"air": planted(hyytiala.copy(), ("TA", 21.6), change, start)}, HYYTIALA)
    assert_found(found, check, "TA", 21.6, start)


def test_a_radiometer_that_drifts_from_its_twin(tharandt, tmp_path):
    twins = tharandt.join(tharandt.rename(columns={42: 40}, level=1))
    found = findings(
        tmp_path, {"air": planted(twins, ("SW_IN", 40), lambda x: x * np.linspace(1, 0.5, len(x)), "1998-06")}, THARANDT
    )
    assert_found(found, "drift", "SW_IN", 40, "1998-06-15", "20D")


def test_a_logger_that_follows_daylight_saving(tharandt, tmp_path):
    table, summer = tharandt.copy(), (tharandt.index >= "1998-03-29") & (tharandt.index < "1998-10-25")
    table[summer] = tharandt.shift(2)[summer]
    found = findings(tmp_path, {"air": table}, THARANDT)
    assert_found(found, "clock", "SW_IN", 42, "1998-03-29", "2D")
    assert "1 h later" in found[0].evidence


def test_polkovices_sonic_is_six_kelvin_warm_at_night(shared, tmp_path):
    streams = {"fast": {"files": f"{shared}/data/ec-polkovice/*.ghg"}}
    site = dict.fromkeys(["latitude", "longitude", "altitude", "canopy_height"]) | {"utc_offset": 1}
    (found,) = run(write_recipe(tmp_path, streams, site=site)).health.findings
    assert (found.check, found.variables) == ("offset", ("T_SONIC",))
    assert "SOS" in found.columns[0] or "Ts" in found.columns[0]
    assert "5.4 K above" in found.evidence
