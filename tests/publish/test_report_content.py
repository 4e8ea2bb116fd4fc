import datetime as dt
import json
import re
from dataclasses import replace

import numpy as np
import pytest
import xarray as xr

import fluxkit
from fluxkit.model.equipment.sensors import Cell
from fluxkit.model.findings import Health, SeriesStates
from fluxkit.publish.report import methods, tables
from fluxkit.publish.report.counting import percent
from fluxkit.publish.report.drawings import drawings
from fluxkit.publish.report.grid import grid
from fluxkit.workflow.publishing import Publisher
from tests.publish.reports import START, finding, report, step, words
from tests.support import OPEN_PATH, SITE, SONIC, as_toa5, dataset, run, stream, turbulence, write_recipe

pytestmark = pytest.mark.filterwarnings("ignore::fluxkit.FluxkitWarning")


def merged(**columns):
    return fluxkit.merge(dataset(**columns), variables="H")


def told(result):
    account = methods.account(step(result))
    return account.text, {one.reason: one.extent for one in account.fallbacks}, " ".join(account.references)


def test_new_findings_come_first_and_nothing_is_said_twice():
    known = finding("offset", acknowledged="sent for <repair>", is_ongoing=True)
    health = Health((known, finding(is_ongoing=True), finding("lost", evidence="had no value")))
    steps = [step(merged(H=[1, 1]), name, ["mind the gap"]) for name in "ab"]
    page = report(*steps, health=health)
    assert re.findall(r'<li class="(finding.*?)"', page) == ["finding ongoing", "finding", "finding known"]
    assert "2 new findings, 1 ongoing" in words(page)
    assert "sent for &lt;repair&gt;" in page
    assert (page.count("had no value"), page.count("mind the gap"), page.count("a, b: mind")) == (1, 1, 1)
    assert "No findings." in report()
    assert "No new findings." in report(health=Health((known,)))


def test_a_change_of_health_alone_renews_the_report(tmp_path, monkeypatch):
    as_toa5(tmp_path / "a.dat", dataset(H=[1, 2, 3]))
    recipe, publish = write_recipe(tmp_path, {"slow": stream("*.dat", ["H"])}), Publisher.report
    for states, said in {"..": "sound 100", "._": "mostly missing 50"}.items():
        health = Health(series=(SeriesStates("slow", Cell(3, "main"), "H", states),))
        monkeypatch.setattr(Publisher, "report", lambda p, s, w, h=health: publish(p, replace(s, health=h), w))
        assert said in words((run(recipe, report=True).output / "report.html").read_text("utf-8"))


def test_the_grid_draws_each_state_at_its_time_and_folds_many_sound_sensors():
    states = {"U": " ...", "V": " ...", "W": " .!!"}
    sonic = tuple(SeriesStates("fast", Cell(4, "main"), name, text) for name, text in states.items())
    soil = tuple(SeriesStates("soil", Cell(-0.1, f"pit{n}"), "TS", "....") for n in range(30))
    assert not grid(Health((), START, series=sonic + soil[:3])).folded
    drawn = grid(Health((), START, series=sonic + soil))
    assert ([row.variables for row in drawn.rows], drawn.folded_sensors) == ([["U", "V"], ["W"]], 30)
    assert drawn.rows[1].shapes == {"sound": "M1 5h1v2h-1z", "finding": "M2 0h2v12h-2z"}
    assert words(drawn.rows[1].words) == "sound 33 %, finding 67 %"
    assert (50, "01:00") in drawn.ticks
    assert len({shape for row in drawn.legend for shape in row.shapes.values()}) == 4, "shapes differ without colour"


def test_shares_are_never_rounded_to_all_or_none():
    shares = [words(percent(share)) for share in (0, 1e-5, 0.004, 0.5, 0.996, 0.99999, 1)]
    assert shares == ["0 %", "<0.1 %", "0.4 %", "50 %", "99.6 %", ">99.9 %", "100 %"]


def test_shares_count_only_the_periods_in_which_a_sensor_stood():
    heat = np.full((200, 2), np.nan)
    heat[:, 0], heat[100:, 1], heat[120:145, 1] = np.arange(200), np.arange(100), np.nan
    stood = [{"height": 3, "variables": ["H"]}, {"height": 5, "variables": ["H"], "start": "2024-06-03T02:00"}]
    data = dataset(height=[3, 5], H=heat).assign_attrs(installations=json.dumps(stood))
    rows = tables.quality(fluxkit.merge(data, variables="H"), "H")
    assert [(row.place, row.periods, row.share) for row in rows] == [("5 m", 100, 0.75), ("3 m", 200, 1)]


@pytest.fixture(scope="module")
def sonic():
    return turbulence(SONIC, periods=2)


def test_a_dead_sensor_has_its_row_with_the_reason(sonic):
    frozen = sonic.assign(W=sonic["W"].copy(data=np.full(sonic["W"].shape, 0.012)))
    ec = fluxkit.eddy_covariance(xr.concat([sonic, frozen.assign_coords(height=[50.0])], "height"), site=SITE)
    dead, sound = tables.quality(ec, "H")
    assert (dead.place, dead.share, sound.share) == ("50 m", 0, 1)
    assert "constant signal 100 %" in words(dead.missing)
    text, taken, references = told(ec.sel(height=[50]))
    assert (text, taken, references) == ("It gave no value of H, USTAR.", {}, "")


def test_the_methods_tell_the_fallbacks_that_were_taken(sonic):
    pressure = dataset(PA=[100, np.nan])
    text, taken, _ = told(fluxkit.eddy_covariance(sonic, pressure, site=SITE, rotation="planar_fit"))
    assert "Too few periods defined a plane, so the wind was turned by double rotation" in text
    assert "planar fit" not in text
    assert re.fullmatch(r"PA, in 1 of 2 values at \d+ m", taken["from_altitude"])
    assert taken["from_sonic"].startswith("TA, in all 2 values")
    assert "not_spectrally_corrected" not in taken


def test_a_pressure_that_only_went_in_is_told_too():
    weather = dataset(height=[2, 4], TA=[[21, 20]] * 2, RH=[[60, 55]] * 2, NETRAD=400, G=40)
    assert told(fluxkit.bowen_ratio(weather, site=SITE))[1]["from_altitude"] == "PA, in all 2 values at 4 m"


def test_corrections_that_no_value_got_are_neither_claimed_nor_cited():
    fast = turbulence(OPEN_PATH)
    dead = fast.assign({name: fast[name].where(False) for name in ("CO2_DENSITY", "H2O_DENSITY")})
    sound_text, _, sound_references = told(fluxkit.eddy_covariance(fast, site=SITE))
    text, _, references = told(fluxkit.eddy_covariance(dead, site=SITE))
    for claim in ("Lags of", "Webb", "Schotanus"):
        assert (claim in sound_text, claim in text) == (True, False)
    assert ("Webb" in sound_references, "Webb" in references, "Wilczak" in references) == (True, False, True)
    assert "with no correction for humidity" in text


def test_a_lag_that_was_never_found_is_not_said_to_be():
    window = {"CO2": {"min": "1s", "max": "1.1s", "default": "1s"}}
    text, taken, _ = told(fluxkit.eddy_covariance(turbulence(OPEN_PATH), site=SITE, lag=window))
    assert "were sought" in text
    assert "For FC, no period had a clear peak." in text
    assert any(reason.startswith("lag_") for reason in taken)


def test_a_threshold_that_was_not_found_is_not_claimed():
    tower = dataset(NEE=[1, 2, 3], USTAR=[0.1, 0.2, 0.3], TA=[9, 10, 11], SW_IN=[0, 0, 300])
    with pytest.warns(fluxkit.FluxkitWarning, match="no u"):
        text, _, references = told(fluxkit.ustar_filter(tower, site=SITE))
    assert (text, references) == ("No u* threshold was found, so no night-time NEE was kept.", "")


def test_sums_say_when_they_are_incomplete():
    heat = np.r_[np.full(36, 100), np.full(6, np.nan), np.full(6, 100)]
    (sums,) = tables.sums(fluxkit.totals(dataset(step="1h", H=heat), site=SITE, stuck_periods=None))
    (day, [(whole, _)]), (_, [(amount, note)]) = sums.rows
    assert (day, whole[:4], amount, words(note)) == ("2024-06-01", "8.64", "incomplete", "75 % covered")


@pytest.mark.parametrize(
    ("heat", "drawn"),
    [
        ([1, 2], ["time_series"]),
        ([1, 1], []),
        ([1, np.nan], []),
        (np.c_[np.arange(1200) % 48, np.arange(1200) % 24], ["fingerprint"] * 2),
        (np.c_[np.arange(1200) % 48, np.resize([1, np.nan, 2], 1200)], ["fingerprint", "fingerprint", "coverage"]),
    ],
    ids=["short", "constant", "one point", "all covered", "with gaps"],
)
def test_a_plot_that_says_nothing_is_left_out(heat, drawn):
    result = merged(height=[3, 5] if np.ndim(heat) == 2 else 3, H=heat)
    assert [one.func.__name__ for one in drawings(step(result))] == drawn


def test_an_average_shows_every_variable_though_only_one_has_a_flag():
    names = ["TA", "RH", "WS", "PA", "SW_IN", "NETRAD"]
    means = fluxkit.average(dataset(**{name: [60.0, 61, 63] if name != "TA" else [1.0, 2, 4] for name in names}))
    means["SW_IN_FLAG"] = xr.zeros_like(means.SW_IN, int)
    assert step(means).variables == names
    assert [drawing.args[1] for drawing in drawings(step(means))] == names


def test_the_grid_ends_with_the_records():
    series = (SeriesStates("slow", Cell(3, "main"), "H", ".."),)
    health = Health((), START, dt.timedelta(days=2), series, START + dt.timedelta(days=3))
    assert grid(health).span == "2024-06-01 00:00 to 2024-06-04 00:00"
