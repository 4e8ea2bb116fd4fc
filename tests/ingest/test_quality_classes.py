"""Quality classes are stored as 0-2, whichever scheme a file follows."""

import pandas as pd
import pytest
from numpy.testing import assert_array_equal

import fluxkit
from fluxkit.readers.parsing import records
from tests.support import run, values, write_recipe


def ends(count):
    return pd.date_range("2024-06-21 00:30", periods=count, freq="30min")


def stored_classes(folder, **settings):
    summary = run(write_recipe(folder, {"table": {"files": "a.csv", **settings}}))
    return values(fluxkit.open_campaign(summary.store)["table"].H_SSITC_TEST), "\n".join(summary.warnings)


@pytest.mark.parametrize(
    ("classes", "expected", "warns"), [([1, 3, 4, 6, 7, 9], [0, 0, 1, 1, 2, 2], True), ([0, 1, 2], [0, 1, 2], False)]
)
def test_eddypro(tmp_path, classes, expected, warns):
    header = "filename,date,time,used_records,H,qc_H\n,[yyyy-mm-dd],[HH:MM],[#],[W+1m-2],[#]\n"
    rows = [f"f,{end:%Y-%m-%d,%H:%M},18000,100.0,{qc}\n" for end, qc in zip(ends(len(classes)), classes, strict=True)]
    (tmp_path / "a.csv").write_text(header + "".join(rows))
    stored, said = stored_classes(tmp_path)
    assert_array_equal(stored, expected)
    assert ('column "qc_H"' in said) == warns


def test_the_whole_of_any_file_decides(tmp_path, monkeypatch):
    monkeypatch.setattr(records, "BATCH_BYTES", 1)
    monkeypatch.setattr(records.Body, "blocks", lambda body, most=None: body.text.blocks(body.first_line, 2**12))
    classes = [2] * 2999 + [9]
    pd.DataFrame({"time": ends(3000), "grade": classes}).to_csv(tmp_path / "a.csv", index=False)
    sensors = [{"height": 3, "columns": {"H_SSITC_TEST": "grade"}}]
    stored, said = stored_classes(tmp_path, sensors=sensors, time={"stamp": "end"})
    assert_array_equal(stored, [0] * 2999 + [2])
    assert 'column "grade"' in said
