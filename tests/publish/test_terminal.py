"""The screen with which a run ends."""

import datetime as dt
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
import xarray as xr

import fluxkit
from fluxkit.model.equipment.sensors import Cell
from fluxkit.model.findings import Finding, Health
from fluxkit.publish.summary import StepSummary, Summary
from fluxkit.publish.terminal.campaign import campaign_headlines
from fluxkit.publish.terminal.headlines import Headline, Standing
from fluxkit.publish.terminal.means import CellMeans
from fluxkit.publish.terminal.text import rounded, rows_of
from tests.support import SITE, as_toa5, dataset, run, stream, write_recipe

MEAN = Headline("H", "3 m", "53.3 W m-2", "mean of 100 % of periods", Standing.AT_THE_TOP)
SUM = Headline("NEE 2024", "3 m", "-608 ± 22 g C m-2", "sum ± random error", Standing.SUM)


def summary_of(warnings, steps=30, **more):
    made = [StepSummary(f"step{number}", [Path("a.nc")], True, 0, "", [], [MEAN] * 4) for number in range(steps)]
    made[0] = replace(made[0], warnings=warnings, results=[SUM])
    return Summary(Path("out"), Path(), [], made, [Path("out/report.html")], [], log=Path("out/fluxkit.log"), **more)


def words_of(result, *names):
    return [one[:4] for one in CellMeans.of(result, names).headlines()]


@pytest.mark.parametrize("count", [0, 1, 5, 8, 9, 40])
def test_results_give_way_and_warnings_never_do(count):
    warnings = [f"number {number} {'is long ' * 15}" for number in range(count)]
    lines = str(summary_of(warnings)).splitlines()
    assert lines[:count] == [f"Warning: step0: {text}" for text in warnings]
    assert rows_of(lines) <= (23 if count <= 8 else 2 * count + 8)
    assert any(SUM.value in line for line in lines)
    assert (f"Needs attention: {count} warnings above" in lines) == (count > 8)
    assert lines[-2:] == [f"Report: {Path('out/report.html')}", f"Log: {Path('out/fluxkit.log')}"]


def test_what_was_printed_earlier_shares_the_screen():
    assert rows_of(str(summary_of([], already_printed=["Warning: early"] * 10)).splitlines()) <= 13


def test_like_warnings_are_said_once_and_lose_no_word():
    spell = (dt.datetime(2024, 6, 1), dt.datetime(2024, 6, 2))
    low = Finding("frozen", "mast", Cell(2, "main"), ("TA",), (spell,), False, "stayed at 1", "check it")
    findings = (low, replace(low, cell=Cell(4, "main")), replace(low, evidence="stayed at 2"))
    summary = summary_of([], health=Health(findings), news=["a: gone", "b: gone"])
    news, both, alone = summary.attention()
    assert (news, alone, len(summary.warnings)) == ("Warning: a, b: gone", f"Warning: mast: {findings[2]}", 5)
    assert ("at 2 m" in both, "at 4 m" in both, both.count("stayed at 1; check it")) == (True, True, 1)


def test_what_is_said_of_many_heights_is_said_once():
    speeds = [f"the wind is {number} m s-1" for number in (1, 2, 3)]
    texts = [*(f"{height} m is within the canopy" for height in (0.5, 2, 10)), "24 m is too high", *speeds]
    expected = ["each of 0.5 m, 2 m and 10 m is within the canopy", "24 m is too high", *speeds]
    assert summary_of(texts).attention() == [f"Warning: step0: {text}" for text in expected]


def test_a_users_text_stays_text():
    first = str(summary_of(["[red]Hyytiälä\x1b[2J\r\n\u202e.dat"])).splitlines()[0]
    assert first == "Warning: step0: [red]Hyytiälä\\x1b[2J\\r\\n\\u202e.dat"


def test_each_height_has_its_own_mean_however_the_result_is_cut():
    data = dataset(height=[2, 8], H=[[10, 100], [20, np.nan], [30, 300], [40, np.nan]])
    attrs = {"flag_masks": [1, 2], "flag_meanings": "wet_canopy dew"}
    data["H_FLAG"] = data.H.copy(data=np.reshape([1, 2, 0, 1, 0, 0, 0, 0], (4, 2, 1))).drop_attrs().assign_attrs(attrs)
    expected = [
        ("H", "8 m", "200 W m-2", "mean of 50 % of periods"),
        ("H", "2 m", "25.0 W m-2", "mean of 100 % of periods; 25 % in doubt"),
    ]
    parts = CellMeans.of(data.isel(time=[0]), ["H"]) + CellMeans.of(data.isel(time=[1, 2, 3]), ["H"])
    assert words_of(data, "H") == [one[:4] for one in parts.headlines()] == expected


def test_no_mean_is_given_where_it_would_mislead():
    data = dataset(WD=[350, 10], NEE=[-10, np.nan], USTAR_THRESHOLD=[0.2, 0.3], LE=[np.nan] * 2)
    assert words_of(data, "WD", "LE") == [
        ("WD", "3 m", "", "a value in 100 % of periods"),
        ("LE", "", "", "no value in any period"),
    ]
    assert [one[2] for one in words_of(data.assign_attrs(method="ustar_filter"))] == ["0.200 to 0.300 m s-1", ""]


def test_only_a_whole_year_has_an_annual_sum():
    year = dataset("2023-01-01", "12h", NEE=np.tile([-3.0, 1.0], 365))
    (whole,) = campaign_headlines(fluxkit.totals(year, site=SITE))
    assert whole.variable == "NEE 2023"
    assert float(whole.value.split()[0]) == pytest.approx(-12.011e-6 * 86400 * 365, abs=0.6)
    assert whole.value.endswith("g C m-2")
    none, month = campaign_headlines(fluxkit.totals(year.isel(time=slice(146)), site=SITE))
    assert (none.value, none.remark, month.variable) == ("", "no sum: 20 % of the year has values", "NEE 2023-02")


def test_a_comparison_gives_the_slope_of_each_estimate_beside_its_reference():
    sonics = dataset(height=[3, 8], H=np.arange(6.0)[:, None] * [10, 20])
    wires = sonics.copy(data={"H": sonics.H.values * [[0.9], [1.2]]})
    compared = fluxkit.compare({"sonic": sonics, "wire": wires}, reference="sonic")
    assert [one[:4] for one in campaign_headlines(compared)][:2] == [
        ("H", "3 m", "slope 0.900", "wire on sonic; 6 periods"),
        ("H", "8 m", "slope 1.200", "wire on sonic; 6 periods"),
    ]


def test_a_slope_is_on_the_nearest_reference_that_stood_at_the_same_time():
    heat, is_early = np.arange(8.0)[:, None] * 10, np.arange(8)[:, None] < 4
    moved = dataset(height=[3, 6], H=np.where(np.hstack([is_early, ~is_early]), heat, np.nan))
    late = dataset(height=4, H=np.where(is_early, np.nan, 1.2 * heat))
    (only,) = campaign_headlines(fluxkit.compare({"sonic": moved, "new wire": late}, reference="sonic"))
    assert only[:4] == ("H", "4 m", "slope 1.200", "new wire on sonic 6 m; 4 periods")
    with pytest.warns(fluxkit.FluxkitWarning, match="no two estimates of H share a period"):
        assert campaign_headlines(fluxkit.compare({"sonic": moved.sel(height=[3]), "wire": late})) == []


@pytest.mark.parametrize(("value", "text"), [(1234.5, "1234"), (99.96, "100"), (-9.3, "-9.30"), (0.01443, "0.0144")])
def test_rounding(value, text):
    assert rounded(value) == text


def test_a_rerun_has_the_same_results_and_published_files_do_not_hold_them(tmp_path):
    as_toa5(tmp_path / "a.dat", dataset(TA=[10, 11, 12, 13]))
    recipe = write_recipe(tmp_path, {"met": stream("*.dat", ["TA"])}, {"means": {"method": "average", "inputs": "met"}})
    first, again = str(run(recipe)), str(run(recipe))
    assert "means  TA  3 m  11.5 degC  mean of 100 % of periods" in first
    assert again == first.replace("1 read", "0 read").replace("computed", "up to date")
    assert "headlines" not in fluxkit.open_campaign(tmp_path / "out").results["means"].attrs
    assert "headlines" not in xr.load_dataset(tmp_path / "out/means.nc").attrs
