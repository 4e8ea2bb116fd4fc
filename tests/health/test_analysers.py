"""An analyser that no longer follows the wind puts its fluxes in doubt. A flux that is truly weak does not."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from scipy.signal import lfilter

import fluxkit
from tests.health.tower import DAY_SITE, recipe_for
from tests.support import raised, run

MIDNIGHT, PER_HOUR = pd.Timestamp("2024-06-21"), 7200
DOUBT = "analyser_without_peak"
CO2, H2O, N2O = ((f"{gas}_MIXING_RATIO", 3) for gas in ("CO2", "H2O", "N2O"))
LAGS = {gas: {"min": "0s", "max": "4s", "default": "0s"} for gas in ("CO2", "H2O", "N2O")}
EC = {"method": "eddy_covariance", "inputs": ["fast"], "spectral_correction": "none", "lag": LAGS}
STEPS = {"ec": EC, "hourly": {"method": "average", "inputs": ["ec"], "variables": ["LE"], "period": "1h"}}


def sunny(hours=24, carbon=1.0, water=1.0):
    """At 2 Hz, with fluxes that never cease. `carbon` and `water` scale those of the gases; N2O is only noise."""
    rng, count = np.random.default_rng(0), hours * PER_HOUR

    def eddies():
        return lfilter([0.6], [1, -0.8], rng.normal(size=count))

    def scalar(mean, size, noise):
        return mean + size * (0.5 * w + 0.87 * eddies()) + rng.normal(0, noise, count)

    w = eddies()
    columns = {("U", 3): 3 - 0.3 * w + 0.8 * eddies(), ("V", 3): 0.7 * eddies(), ("W", 3): 0.5 * w}
    columns |= {("T_SONIC", 3): scalar(20, 0.5, 0.02), N2O: scalar(335, 0, 0.3)}
    columns |= {CO2: scalar(420, -1.5 * carbon, 0.15), H2O: scalar(12, 0.4 * water, 0.005)}
    return pd.DataFrame(columns, pd.date_range(MIDNIGHT, periods=count, freq="500ms"))


def late(table, columns, seconds, hour):
    rows = table.index >= MIDNIGHT + pd.Timedelta(hours=hour)
    for column in columns:
        table[column] = np.where(rows, np.roll(table[column], 2 * seconds), table[column])
    return table


def doubted(summary, name, step="ec"):
    flag = xr.load_dataset(summary.output / f"{step}.nc")[f"{name}_FLAG"]
    return raised(flag, DOUBT).ravel().tolist() if DOUBT in flag.flag_meanings else [False] * flag.size


@pytest.mark.slow
def test_a_late_analyser_is_doubted_in_the_same_run_and_in_all_that_follow(tmp_path):
    table = late(sunny(30), [CO2, H2O, N2O], 600, hour=12)
    first = run(recipe_for(tmp_path, {"fast": table[: 24 * PER_HOUR]}, DAY_SITE, steps=STEPS))
    for flux in ("LE", "FC", "FN2O"):
        assert doubted(first, flux)[24:] == [True] * 24
    assert doubted(first, "LE")[:24] == [False] * 24
    assert doubted(first, "LE", "hourly") == [False] * 12 + [True] * 12
    assert not any(doubted(first, "USTAR"))
    assert first.steps[0].days_computed == 1

    recipe = recipe_for(tmp_path, {"fast": table}, DAY_SITE, steps=STEPS)
    # This window is too short to show the fault, and is newer than the last full run.
    assert doubted(run(recipe, start="2024-06-22 04:00"), "LE") == [True] * 4
    later, fresh = run(recipe), fluxkit.run(recipe, tmp_path / "fresh", workers=1, report=False, progress=False)
    for name in ("ec.csv", "hourly.csv", "health.csv"):
        assert (later.output / name).read_bytes() == (fresh.output / name).read_bytes()

    written = {path: path.stat().st_mtime_ns for path in later.output.rglob("*.*") if path.suffix in (".nc", ".json")}
    assert not any(step.was_computed for step in run(recipe).steps)
    assert written == {path: path.stat().st_mtime_ns for path in written}
    limited = run(recipe, start="2024-06-21 14:00", end="2024-06-21 15:00")
    assert (doubted(limited, "LE"), limited.health) == ([True] * 2, later.health)


@pytest.mark.parametrize(("fault", "check"), [("late", "lag_outside_window"), ("white", "noise")])
def test_one_gas_fails_beside_a_sound_one(tmp_path, fault, check):
    table = late(sunny(), [CO2], 600, hour=9)
    if fault == "white":
        table[CO2] = np.where(table.index.hour >= 9, sunny(carbon=0)[CO2], table[CO2])
    summary = run(recipe_for(tmp_path, {"fast": table}, DAY_SITE, steps={"ec": EC}))
    (found,) = summary.health.findings
    assert (found.check, found.variables, found.spoils) == (check, CO2[:1], "all")
    assert found.start == MIDNIGHT + pd.Timedelta("9h")
    assert not any(doubted(summary, "LE"))


@pytest.mark.parametrize(
    ("carbon", "water"), [(0, 1), (1, 0), (0, 0), (np.geomspace(1, 1e-4, 24 * PER_HOUR), 1)], ids=range(4)
)
def test_a_dormant_or_dry_site_has_no_finding(tmp_path, carbon, water):
    table = sunny(carbon=carbon, water=water)
    if np.ndim(carbon):  # Real air always wanders a little, with a flux or without.
        table[CO2] += 0.3 * np.sin(np.arange(len(table)) / 500)
    assert run(recipe_for(tmp_path, {"fast": table}, DAY_SITE, steps={"ec": EC})).health.findings == ()


def test_the_advice_names_learnt_lags(tmp_path):
    table = late(sunny(12), [CO2], 3, hour=8)
    (found,) = run(
        recipe_for(tmp_path, {"fast": table}, DAY_SITE, steps={"ec": EC | {"learn_lags": True}})
    ).health.findings
    assert "`learn_lags`" in found.advice
    assert "widen" not in found.advice
