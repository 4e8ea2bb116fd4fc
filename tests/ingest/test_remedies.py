"""What messages about units suggest is pasted into the recipe, and must give the right value."""

import csv
import re

import pandas as pd
import pytest

import fluxkit
from fluxkit import RecipeError
from fluxkit.errors import as_yaml
from fluxkit.workflow.documents import load_document
from tests.support import run

ODD_NAMES = [
    "a, b",
    "T: air",
    "RH %",
    'say "x"',
    "it's",
    "#1",
    "{x}",
    "[y]",
    "1e3",
    "no",
    "µ°",
    "a\\b",
    "`t`",
    "*",
    "- a",
]
RECIPE = """campaign:
  site: {utc_offset: 0}
  streams:
    data:
      files: a.dat
      sensors:
        - height: 2
          columns:
            %s
steps: {}
"""


def write(folder, unit, value, column="x"):
    with (folder / "a.dat").open("w", newline="", encoding="utf-8") as file:
        header = [["TOA5", *"abcdefg"], ["TIMESTAMP", column], ["TS", unit], ["", "Avg"]]
        rows = [[str(stamp), value] for stamp in pd.date_range("2024-06-01 00:30", periods=4, freq="30min")]
        csv.writer(file, quoting=csv.QUOTE_NONNUMERIC).writerows(header + rows)


def stored(folder, line):
    (folder / "recipe.yaml").write_text(RECIPE % line, encoding="utf-8")
    summary = run(folder / "recipe.yaml")
    data = fluxkit.open_campaign(folder / "out/campaign.zarr")["data"]
    return float(data[line.partition(":")[0]].max().compute()), str(summary)


def refusal(folder, line):
    with pytest.raises(RecipeError) as caught:
        stored(folder, line)
    return str(caught.value)


@pytest.mark.parametrize(
    ("line", "unit", "logged", "right"),
    [
        ("SWC: x", "wfv", 0.31, [31]),
        ("SWC: x", "", 31, [31]),
        ("RH: x", "", 0.6, [60]),
        ("PA: x", "", 1013, [101.3]),
        ("PA: {column: x, scale: 2, offset: 800}", "", 100, [100]),
        ("TA: x", "Klvin", 293.15, [20]),
        ("TA: x", "", 50, [50, 10]),
        ("TA: x", "degC*100", 2000, [20]),
        ("TA: x", "degC/10", 200, [20]),
        ("P: x", "tips?", 1, [1, 25.4]),
        ("P: x", "mm/h", 5, [2.5]),
        ("P: x", "[mm/30min]", 5, [5]),
        ("CO2_DENSITY: x", "", 704.144, [16]),
        ("CO2: x", "mg/m^3", 704.144, [16]),
        ("CO2: x", "[µmol+1mol_d-1]", 400, [400]),
        ("H2O: x", "%RH", 55, [55]),
        ("COS: x", "ppt", 500, [5e8, 0.5]),
    ],
)
def test_each_suggestion_gives_the_value_that_it_stands_for(tmp_path, line, unit, logged, right):
    write(tmp_path, unit, logged)
    suggestions = re.findall(r"`(\w+: \{.*?\})`", refusal(tmp_path, line))
    assert [stored(tmp_path, one)[0] for one in suggestions] == pytest.approx(right, rel=1e-4)


@pytest.mark.parametrize(("line", "unit"), [("SW_IN: x", "mV"), ("PA: x", "")])
def test_no_unit_is_suggested_where_relabelling_would_be_wrong(tmp_path, line, unit):
    write(tmp_path, unit, 5)
    said = refusal(tmp_path, line)
    assert "`scale`" in said
    assert "units:" not in said


@pytest.mark.parametrize(("name", "unit", "logged", "right"), [("RH", "1", 55, 55), ("SWC", "%", 0.31, 31)])
def test_the_unit_that_a_warning_suggests_is_right(tmp_path, name, unit, logged, right):
    write(tmp_path, unit, logged)
    (setting,) = re.findall(r"`(units: .*?)`", stored(tmp_path, f"{name}: x")[1])
    assert stored(tmp_path, f"{name}: {{column: x, {setting}}}")[0] == pytest.approx(right)


def test_a_suggestion_names_an_odd_column(tmp_path):
    write(tmp_path, "", 293.15, 'T, "air": 5 %')
    (suggestion,) = re.findall(r"`(TA: \{.*?\})`", refusal(tmp_path, """TA: 'T, "air": 5 %'"""))
    assert stored(tmp_path, suggestion)[0] == pytest.approx(20)


def test_any_setting_survives_pasting(tmp_path):
    settings = {"columns": ODD_NAMES, "scale": 1e-5, "offset": -3.0, "units": "m s-1", "column": 4}
    (tmp_path / "a.yaml").write_text(f"pasted: {as_yaml(settings)}", encoding="utf-8")
    assert load_document(tmp_path / "a.yaml").content["pasted"] == settings
