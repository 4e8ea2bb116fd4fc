"""Each kind of fault is planted at a realistic size, and must be found at its sensor and time, and alone."""

import numpy as np
import pandas as pd
import pytest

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
    assert_found(found, "lag_outside_window", "CO2_DENSITY", 3, NOON - pd.Timedelta("4h"), "2h")
