"""Each kind of fault is planted at a realistic size, and must be found at its sensor and time, and alone."""

import numpy as np
import pandas as pd
import pytest
import yaml

from tests.health.tower import DAY_SITE, SITE, START, assert_found, findings, mast, recipe_for, sonics, thermometer
from tests.support import run

ONSET = START + pd.Timedelta("20.6D").round("30min")
NOON = pd.Timestamp("2024-06-21 12:00")


def planted(table, column, change, start, end=None):
    rows = (table.index >= start) & (table.index < (end or table.index[-1] + pd.Timedelta("1s")))
    table.loc[rows, [column]] = np.broadcast_to(change(table[column].values[rows]), rows.sum())[:, None]
    return table


def spiked(share, size):
    return lambda values: values + size * (np.random.default_rng(0).random(len(values)) < share)


def white(spread):
    return lambda values: np.nanmean(values) + np.random.default_rng(0).normal(0, spread, len(values))


@pytest.mark.parametrize("seed", range(3))
def test_a_sound_mast_has_no_finding(tmp_path, seed):
    assert findings(tmp_path, {"mast": mast(200, seed)}) == ()


@pytest.mark.parametrize(
    ("check", "column", "change", "within"),
    [
        ("lost", ("RH", 4), lambda _: np.nan, "0h"),
        ("frozen", ("TA", 4), lambda x: x[0], "0h"),
        ("frozen", ("WS", 2), lambda _: 0.0, "0h"),
        ("frozen", ("SW_IN", 8), lambda _: 0.0, "12h"),
        ("coarse", ("TA", 8), np.round, "12h"),
        ("spiking", ("TA", 2), spiked(0.06, 9), "12h"),
        ("impossible", ("PA", 2), lambda x: 10 * x, "0h"),
        ("step", ("TA", 4), lambda x: x + 3.5, "1h"),
        ("step", ("TA", 4), lambda x: x + 2, "1h"),
        ("step", ("CO2", 8), lambda x: x - 45, "1h"),
        ("step", ("RH", 2), lambda x: 0.65 * x, "1h"),
        ("step", ("PPFD_IN", 8), lambda x: 0.6 * x, "1h"),
        ("drift", ("TA", 8), lambda x: x + np.linspace(0, 3, len(x)), "7D"),
        ("drift", ("CO2", 4), lambda x: x - np.linspace(0, 50, len(x)), "5D"),
        ("implausible", ("CO2", 2), lambda x: x - 140, "12h"),
    ],
)
def test_a_fault_on_a_mast(tmp_path, check, column, change, within):
    found = findings(tmp_path, {"mast": planted(mast(), column, change, ONSET)})
    assert_found(found, check, *column, ONSET, within)
    assert found[0].is_ongoing
    assert found[0].columns == (f"{column[0]}_{column[1]}",)


def test_a_fault_that_was_mended_has_an_end(tmp_path):
    end = ONSET + pd.Timedelta("4D")
    (found,) = findings(tmp_path, {"mast": planted(mast(), ("TA", 2), lambda x: x - 4, ONSET, end)})
    assert not found.is_ongoing
    assert abs(found.end - end) <= pd.Timedelta("1h")


def test_an_offset_from_the_first_day(tmp_path):
    assert_found(
        findings(tmp_path, {"mast": planted(mast(), ("TA", 4), lambda x: x + 4, START)}), "offset", "TA", 4, START
    )


@pytest.mark.parametrize("height", [2, 8])
def test_of_two_sensors_the_one_that_jumped_is_named(tmp_path, height):
    pair = planted(mast()[[("TA", 2), ("TA", 8)]], ("TA", height), lambda x: x + 5, ONSET)
    assert_found(findings(tmp_path, {"mast": pair}), "step", "TA", height, ONSET)


@pytest.mark.parametrize(("hours", "start"), [(5, START), (-1, START), (0.5, START), (1, START + pd.Timedelta("20D"))])
def test_a_clock_that_the_sun_contradicts(tmp_path, hours, start):
    table = mast()
    table[table.index >= start] = table.shift(round(2 * hours))[table.index >= start]
    found = findings(tmp_path, {"mast": table})
    assert_found(found, "clock", "SW_IN", 8, start, "1D")
    assert f"{abs(hours):g} h {'later' if hours > 0 else 'earlier'}" in found[0].evidence


def test_of_two_sensors_the_one_that_was_repaired_is_named(tmp_path_factory):
    for height, pause in ((2, "0h"), (2.1, "0h"), (2, "5h"), (2.1, "5h")):
        pair = mast()[[("TA", 2)]]
        pair["TA", 2.1] = pair["TA", 2] + np.random.default_rng(0).normal(0, 0.05, len(pair))
        planted(pair, ("TA", height), lambda x: x + 4, START, ONSET)
        planted(pair, ("TA", height), lambda _: np.nan, ONSET, ONSET + pd.Timedelta(pause))
        assert_found(findings(tmp_path_factory.mktemp("pair"), {"mast": pair}), "offset", "TA", height, START)


def test_a_radiometer_under_snow_in_weak_light(tmp_path):
    table = mast()[[("SW_IN", 8), ("PPFD_IN", 8)]] * 0.3
    found = findings(tmp_path, {"mast": planted(table, ("SW_IN", 8), lambda x: 0.15 * x, ONSET)})
    assert_found(found, "step", "SW_IN", 8, ONSET, "1D")


@pytest.mark.parametrize(("error", "checks"), [(3.4, []), (7, ["drift"])])
def test_the_seasons_may_take_a_sonic_a_little_past_its_tolerance(tmp_path, error, checks):
    table = mast(120)[[("TA", 2), ("RH", 2)]]
    table["T_SONIC", 2] = table["TA", 2] + 0.75 - error * np.sin(np.linspace(0, 2, len(table)))
    assert [one.check for one in findings(tmp_path, {"mast": table})] == checks


def test_a_finding_ends_when_its_sensor_moves(tmp_path):
    table, moved = mast(), ONSET + pd.Timedelta("5D")
    table["TA", 3] = table["TA", 2]
    recipe = recipe_for(tmp_path, {"mast": planted(table, ("TA", 3), lambda x: x + 4, ONSET, moved)})
    content = yaml.safe_load(recipe.read_text())
    content["campaign"]["streams"]["mast"]["sensors"][-1]["height"] = {str(START): 3, str(moved): 2.5}
    recipe.write_text(yaml.safe_dump(content))
    (found,) = run(recipe).health.findings
    assert (found.cell.height, found.end, found.is_ongoing) == (3, moved, False)


@pytest.mark.parametrize(("zone", "remedy"), [(10, "take 10 from"), (13, "take 13 from"), (-10, "add 10 to")])
def test_a_logger_on_utc_is_told_a_possible_offset(tmp_path, zone, remedy):
    table = mast(10)[[("SW_IN", 8)]].shift(-2 * zone).dropna()
    site = SITE | {"utc_offset": zone, "longitude": (15 * zone + 180) % 360 - 180}
    (found,) = findings(tmp_path, {"mast": table}, site)
    assert remedy in found.advice


@pytest.mark.parametrize("hours", [range(9), range(15, 24)])
def test_the_shade_of_a_hill_is_no_clock(tmp_path, hours):
    table = mast()[[("SW_IN", 8)]]
    table[table.index.hour.isin(hours)] *= 0.08
    assert findings(tmp_path, {"mast": table}) == ()


@pytest.mark.parametrize(("hours", "start", "light"), [(5, START, 1), (-3, START, 0), (1, ONSET, 1), (-8, ONSET, 1)])
def test_a_logger_that_is_out_of_step_with_another(tmp_path, hours, start, light):
    table = mast()
    sonic = pd.DataFrame({("T_SONIC", 3): table["TA", 4] + 1})
    sonic[sonic.index >= start] = sonic.shift(2 * hours)[sonic.index >= start]
    weather = table[[("TA", 2), *[("SW_IN", 8)] * light]]
    (found,) = findings(tmp_path, {"a": sonic, "b": weather})
    assert (found.check, found.stream, found.spoils, found.is_ongoing) == ("clock", "a", "all", True)
    assert abs(found.start - start) <= pd.Timedelta("6h")
    assert f"{abs(hours)} h {'later' if hours > 0 else 'earlier'}" in found.evidence
    assert ("time.zone" in found.advice) == (start == ONSET)


def test_air_that_warms_later_and_less_is_no_clock(tmp_path):
    table = mast()
    sheltered = table[[("TA", 2)]].ewm(halflife=1.5).mean()
    assert "clock" not in [
        one.check for one in findings(tmp_path, {"a": sheltered, "b": table[[("TA", 8), ("SW_IN", 8)]]})
    ]


def test_a_longitude_of_the_wrong_sign_is_told_the_right_one(tmp_path):
    (found,) = findings(tmp_path, {"mast": mast(5)}, SITE | {"longitude": -15})
    assert "about 15, not -15" in found.advice


def test_a_logger_that_stops_while_another_goes_on(tmp_path):
    table = mast()
    (found,) = findings(tmp_path, {"a": table[[("TA", 2)]], "b": table[[("WS", 2)]][table.index < ONSET]})
    assert (found.check, found.stream, found.start, found.is_ongoing) == ("lost", "b", ONSET, True)


def test_a_sound_day_of_turbulence_has_no_finding(tmp_path):
    assert findings(tmp_path, {"fast": sonics(), "air": thermometer()}, DAY_SITE) == ()


@pytest.mark.slow
@pytest.mark.parametrize(
    ("check", "column", "change"),
    [
        ("lost", ("H2O_DENSITY", 6), lambda _: np.nan),
        ("frozen", ("W", 9), lambda x: x[0]),
        ("coarse", ("T_SONIC", 3), lambda x: np.round(2 * x) / 2),
        ("coarse", ("W", 3), lambda x: np.round(5 * x) / 5),
        ("spiking", ("U", 6), spiked(0.01, 12)),
        ("impossible", ("T_SONIC", 6), spiked(0.2, 800)),
        ("step", ("T_SONIC", 9), lambda x: x + 6),
        ("step", ("H2O_DENSITY", 3), lambda x: 0.6 * x),
        ("implausible", ("CO2_DENSITY", 6), lambda x: x - 250 / 44.01),
        ("noise", ("CO2_DENSITY", 6), white(0.005)),
        ("upward_momentum", ("W", 3), np.negative),
    ],
)
def test_a_fault_in_fast_samples(tmp_path, check, column, change):
    fast = planted(sonics(), column, change, NOON)
    assert_found(findings(tmp_path, {"fast": fast, "air": thermometer()}, DAY_SITE), check, *column, NOON)


@pytest.mark.slow
def test_swapped_axes(tmp_path):
    fast = sonics([3.0]).rename(columns={"U": "W", "W": "U"}, level=0)
    assert_found(findings(tmp_path, {"fast": fast}, DAY_SITE), "tilt", "W", 3, fast.index[0], "6h")


def swapped(table, start):
    return pd.concat([table[table.index < start], table[start:].rename(columns={"V": "W", "W": "V"}, level=0)])


def turning_wind(degrees, slope=0):
    """At 1 Hz, from a direction for each hour, over ground that rises along U by `slope` degrees."""
    heading = np.radians(np.repeat(degrees, 3600))
    u, v = 3 * np.cos(heading), 3 * np.sin(heading)
    gusts = np.random.default_rng(0).normal(0, 0.3, (3, len(u)))
    wind = np.array([u, v, u * np.tan(np.radians(slope))]) + gusts
    times = pd.date_range(NOON.floor("D"), periods=len(u), freq="1s")
    return pd.DataFrame({(name, 3): values for name, values in zip("UVW", wind, strict=True)}, times)


@pytest.mark.parametrize("directions", [[22] * 24, [50, 80, 130] * 4 + [22] * 5 + [0] * 7])
def test_a_tilt_that_begins_part_way_is_a_doubt(tmp_path, directions):
    fast = swapped(turning_wind(directions), NOON)
    found = findings(tmp_path, {"fast": fast}, DAY_SITE)
    assert_found(found, "tilt", "W", 3, NOON, "0h")
    assert (found[0].spoils, found[0].is_ongoing, found[0].end) == ("all", True, NOON + pd.Timedelta("12h"))


def test_a_wind_that_turns_up_a_slope_is_no_doubt(tmp_path):
    (found,) = findings(tmp_path, {"fast": turning_wind([85] * 12 + [10, 25] * 6, slope=22)}, DAY_SITE)
    assert (found.check, found.spoils) == ("tilt", "nothing")


def delayed(table, column, seconds):
    """`seconds` is the analyser's delay in each half-hour."""
    halves = table[column].values.reshape(len(seconds), -1)
    rate = halves.shape[1] / 1800
    table[column] = np.ravel([np.roll(half, round(rate * late)) for half, late in zip(halves, seconds, strict=True)])
    return table


@pytest.mark.slow
@pytest.mark.parametrize(
    ("check", "seconds", "began", "within"),
    [
        ("lag_outside_window", 15.0 * (np.arange(48) >= 24), NOON, "1h"),
        ("lag_drift", np.linspace(0, 4, 48), NOON - pd.Timedelta("6h"), "3h"),
    ],
)
def test_a_late_analyser(tmp_path, check, seconds, began, within):
    fast = delayed(sonics([3.0]), ("CO2_DENSITY", 3), seconds)
    lags = {gas: {"min": "0s", "max": "6s"} for gas in ("CO2", "H2O")}
    steps = {"ec": {"method": "eddy_covariance", "inputs": ["fast"], "spectral_correction": "none", "lag": lags}}
    found = run(recipe_for(tmp_path, {"fast": fast}, DAY_SITE, steps=steps)).health.findings
    assert_found(found, check, "CO2_DENSITY", 3, began, within)


@pytest.mark.slow
def test_an_analyser_that_is_later_than_any_search(tmp_path):
    fast = delayed(sonics([3.0]).drop(columns="H2O_DENSITY", level=0), ("CO2_DENSITY", 3), np.full(48, 700))
    steps = {"ec": {"method": "eddy_covariance", "inputs": ["fast"], "spectral_correction": "none"}}
    found = run(recipe_for(tmp_path, {"fast": fast}, DAY_SITE, steps=steps)).health.findings
    assert_found(found, "lag_outside_window", "CO2_DENSITY", 3, fast.index[0], "4h")
