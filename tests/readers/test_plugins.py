"""Formats from other packages, laid out on the path as pip would install them."""

import gzip
import os
import sys

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import fluxkit
from fluxkit import FluxkitError, FluxkitWarning, RecipeError, read_table
from fluxkit.readers import format_names
from fluxkit.readers.dataframes import table_from_dataframe
from fluxkit.readers.parsing.content import Content
from fluxkit.readers.registry import FORMATS
from tests.support import ROOT, command, run, values, write_recipe

NAN = np.nan
IMPORTS = """
import numpy as np
import pandas as pd

from fluxkit.readers.dataframes import table_from_dataframe
from fluxkit.readers.format import Format
from fluxkit.readers.table import Column, Rows, Table

def recognises(content):
    return content.head().startswith(b"ACME")
"""
ACME = """
def open_acme(content, options):
    frame = pd.read_csv(content.as_file(), skiprows=1, index_col="when")
    frame.index = pd.to_datetime(frame.index, format="%Y-%m-%d %H:%M", errors="coerce")
    frame["air"] = frame["air"] / 10
    return table_from_dataframe(content, frame, {"air": "K"}, stamp="end")

FORMAT = Format(recognises, open_acme)
"""
# It is sound as csv too, but for its tenths of a kelvin.
LOG = "ACME 1\nwhen,air\n2024-06-01 00:30,2931.5\n2024-06-01 01:00,2941.5\n2024-06-01 01:30,2951.5\n"
STREAM = {"files": "a.log", "sensors": [{"height": 2, "columns": {"TA": "air"}}]}


@pytest.fixture
def install(tmp_path, monkeypatch):
    (packages := tmp_path / "site-packages").mkdir()
    monkeypatch.setenv("PYTHONPATH", f"{packages}{os.pathsep}{ROOT}")
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    modules = []

    def install(code, name="acme", version="1.0"):
        modules.append(module := f"fluxkit_{name}")
        (packages / f"{module}.py").write_text(IMPORTS + code)
        (info := packages / f"{module}-1.0.dist-info").mkdir(exist_ok=True)
        (info / "METADATA").write_text(f"Metadata-Version: 2.1\nName: fluxkit-{name}\nVersion: {version}\n")
        (info / "entry_points.txt").write_text(f"[fluxkit.readers]\n{name} = {module}:FORMAT\n")
        monkeypatch.syspath_prepend(packages)
        sys.modules.pop(module, None)
        format_names.plugin_entries.cache_clear()
        format_names.plugin_versions.cache_clear()

    yield install
    for module in modules:
        sys.modules.pop(module, None)
    format_names.plugin_entries.cache_clear()
    format_names.plugin_versions.cache_clear()


def test_every_built_in_name_has_a_format():
    assert sorted(format_names.BUILT_IN) == sorted(FORMATS)


def test_a_plugin_runs_from_the_command_line(install, save, tmp_path):
    install(ACME)
    save(LOG, "a.log")
    recipe = write_recipe(tmp_path, {"found": STREAM, "named": STREAM | {"format": "acme"}})
    done = command("run", recipe, "-o", tmp_path / "out", "--workers", 1, "--no-report")
    assert done.returncode == 0, done.stderr
    for name in ("found", "named"):
        stored = fluxkit.open_campaign(tmp_path / "out" / "campaign.zarr")[name]
        assert_allclose(values(stored.TA), [20, 21, 22], atol=1e-4)
        assert stored.time.values[0] == np.datetime64("2024-06-01T00:00")


def test_a_plugin_comes_before_csv_and_reads_archives(install, save):
    install(ACME)
    table = read_table(path := save(gzip.compress(LOG.encode()), "a.log.gz"))
    assert (table.format, table.air.units, table.time.stamp) == ("acme", "K", "end")
    assert_allclose(table.air, [293.15, 294.15, 295.15])
    assert read_table(path, format="csv").air[0] == 2931.5
    assert read_table(save(LOG.removeprefix("ACME 1\n"))).format == "csv"
    with pytest.raises(RecipeError, match='did you mean "acme"'):
        read_table(path, format="acne")
    with pytest.raises(FluxkitError, match="cut short"):
        read_table(save(path.read_bytes()[:-12], "cut.gz"), format="ACME")


def test_an_upgrade_has_the_files_read_again(install, save, tmp_path):
    save(LOG, "a.log")
    recipe = write_recipe(tmp_path, {"air": STREAM})
    install(ACME.replace("/ 10", "/ 10 + 1"))
    run(recipe, workers=1)
    install(ACME, version="1.1")
    assert_allclose(values(fluxkit.open_campaign(run(recipe, workers=1).store)["air"].TA), [20, 21, 22], atol=1e-4)


@pytest.mark.parametrize(("code", "cause"), [("import absent_library", "absent_library"), ("FORMAT = 3", "not a")])
def test_a_plugin_that_fails_to_load_spoils_only_its_own_files(install, save, recwarn, code, cause):
    install(code)
    toa5 = '"TOA5","a"\n"TIMESTAMP","x"\n"TS",""\n"","Smp"\n"2024-06-01 00:00:00",1.5\n'
    assert read_table(save(toa5)).x.item() == 1.5
    assert read_table(save(LOG), format="csv").format == "csv"
    assert not recwarn.list
    said = f'"acme" fails to load from fluxkit_acme:FORMAT .*{cause}.*reinstall or remove the package fluxkit-acme'
    with pytest.warns(FluxkitWarning, match=f"was read as csv, but the reader {said}"):
        assert read_table(save(LOG)).air[0] == 2931.5
    with pytest.raises(FluxkitError, match=said):
        read_table(save(LOG), format="acme")
    with pytest.raises(FluxkitError, match=f"not in a known format.*{said}"):
        read_table(save(b"ACME" + bytes(range(1, 9)) * 9))


@pytest.mark.parametrize(
    ("returned", "cause"),
    [
        ("content.nothing", "AttributeError"),
        ("pd.DataFrame()", "not a Table"),
        ("table_from_dataframe(content, pd.DataFrame({'a': [1]}))", "pandas.to_datetime"),
        ("Table(content.path, '', [], None, 'End')", "not start, middle or end"),
        ("Table(content.path, '', [], lambda _: [Rows(np.arange(2), {})])", "not datetime64"),
        ("Table(content.path, '', [Column('a')], lambda _: [Rows(np.zeros(2, 'M8[s]'), {0: [1]})])", "IndexError"),
    ],
)
def test_a_fault_in_a_plugin_is_named(install, save, returned, cause):
    install(f"FORMAT = Format(recognises, lambda content, options: {returned})")
    with pytest.raises(FluxkitError, match=rf'table\.csv: the reader "acme" failed on it .*{cause}'):
        read_table(save(LOG))


def test_rows_made_by_hand_are_put_in_order(install, save, read):
    time = "np.array(['2024-06-01', 'NaT', '2024-06-02', '2024-06-03', '2024-06-04'], 'M8[s]')"
    rows = f"Rows({time}, {{0: np.ma.masked_equal([1, 2, -9999, 77, 5], 5)}})"
    install(
        f"FORMAT = Format(recognises, lambda content, _: Table(content.path, '', [Column('a')], lambda _: [{rows}]))"
    )
    _, rows = read(save(LOG), "a", missing=77)
    assert (rows.time.dtype, rows.damaged_rows) == (np.dtype("M8[ns]"), 1)
    assert_array_equal(rows.values["a"], [1, NAN, NAN, NAN])


def test_two_plugins_that_claim_a_file_need_a_choice(install, save):
    install(ACME)
    install(ACME, "other")
    with pytest.raises(FluxkitError, match="set `format` to acme or other"):
        read_table(save(LOG))


def test_a_plugin_cannot_replace_a_built_in_format(install, save):
    install(ACME, "csv")
    assert read_table(save(LOG)).air[0] == 2931.5


def test_a_dataframe_with_a_zone_words_and_gaps(save):
    index = pd.DatetimeIndex(["2024-06-01 02:00", None, "2024-06-01 03:00", "2024-06-01 04:00"], tz="Europe/Berlin")
    columns = {"x": ["1.5", "2", "oops", 4], "n": pd.array([1, 2, None, 4], "Int64"), "word": ["a", "b", None, "d"]}
    table = table_from_dataframe(Content(save("any")), pd.DataFrame(columns, index))
    assert [column.is_text for column in table.columns] == [True, False, False, True]
    (rows,) = table.rows_with_text([1, 2], [3])
    assert (rows.time[0], table.utc_offset) == (np.datetime64("2024-06-01T00:00"), 0)
    assert_array_equal([rows.values[1], rows.values[2]], [[1.5, NAN, 4], [1, NAN, 4]])
    assert (list(rows.values[3]), rows.damaged_rows, rows.damaged_values) == (["a", "", "d"], 1, 1)
