"""Tables with agreed names are read by their own lists. All values here are made up, unless they come from `shared`."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import fluxkit
from fluxkit.ingest.config import Stream
from fluxkit.ingest.layouts import with_one_layout
from fluxkit.ingest.raw_files import find_files
from fluxkit.model.quality_schemes import to_three_classes
from fluxkit.readers.registry import open_table
from fluxkit.synthetic import write_toa5
from fluxkit.workflow.first_steps.inspecting import describe
from fluxkit.workflow.planning import plan
from tests.support import run, values, write_recipe


def network_table(path, start="2024-06-01", **columns):
    times = pd.date_range(start, periods=4, freq="30min")
    stamps = {"TIMESTAMP_START": times, "TIMESTAMP_END": times + times.freq}
    pd.DataFrame({key: x.strftime("%Y%m%d%H%M") for key, x in stamps.items()} | columns).to_csv(path, index=False)
    return path


def logger_table(path, **columns):
    times = np.datetime64("2024-06-01T00:30", "s") + np.arange(4) * np.timedelta64(30, "m")
    write_toa5(
        path, times, {name: (unit, np.broadcast_to(1.0 * np.array(x), 4)) for name, (unit, x) in columns.items()}
    )
    return path


def stored(folder, files, **settings):
    summary = run(write_recipe(folder, {"table": {"files": str(files), **settings}}))
    return fluxkit.open_campaign(summary.store)["table"].load(), str(summary)


def firsts(table):
    return {name: float(array.isel(time=0).max()) for name, array in table.data_vars.items() if "time" in array.dims}


def test_storage_terms_are_no_gases_and_a_fetch_has_no_position(tmp_path):
    columns = {"SCH4": 2, "SO3": 1, "SNO": 1, "N2O": 330, "FETCH_70": 80, "FETCH_90_1_1_1": 200, "TA_IU": 5, "H_SD": 3}
    table, said = stored(tmp_path, network_table(tmp_path / "AMF_a.csv", **columns))
    assert firsts(table) == {"N2O": 330, "FETCH_70": 80, "FETCH_90": 200}
    assert "columns left out: SCH4, SO3, SNO, TA_IU, H_SD;" in said


def test_one_short_note_names_lower_levels_first_and_inspect_shows_all(tmp_path):
    columns = {f"OTHER{n}": n for n in range(20)} | {"TS_1_1_1": 5, "TS_1_2_1": 4}
    for day in (1, 2):
        path = network_table(tmp_path / f"AMF_{day}.csv", f"2024-06-0{day}", **columns)
    _, said = stored(tmp_path, "AMF_*.csv")
    assert said.count("columns left out: TS_1_2_1, OTHER0") == said.count("and 13 more") == 1
    ends = {line.split()[1]: line.split()[-1] for line in describe(path).splitlines()[-2:]}
    assert ends == {"TS_1_1_1": "TS", "TS_1_2_1": "-"}


def test_a_quality_class_stays_with_the_flux_that_it_rates(tmp_path):
    columns = {"H_1_1_1": 1, "H_2_1_1": 2, "H_SSITC_TEST_2_1_1": 0, "LE_1_1_1": 3, "LE_SSITC_TEST_1_2_1": 0}
    sensors = open_table(network_table(tmp_path / "a.csv", **columns)).sensors
    assert {one["sensor"]: one["columns"] for one in sensors} == {
        "main": {"LE": "LE_1_1_1"},
        "1_1_1": {"H": "H_1_1_1"},
        "2_1_1": {"H": "H_2_1_1", "H_SSITC_TEST": "H_SSITC_TEST_2_1_1"},
    }


def test_eddypros_fluxnet_output(tmp_path):
    theirs = {"FILENAME_HF": "a.ghg", "TAU": -0.25, "H_RANDUNC_HF": 4, "SC_SINGLE": 0.5, "SH2O_SINGLE": 1, "U": 5}
    theirs |= {"U_UNROT": -3, "TA_EP": 21, "PA_EP": 98, "VPD_EP": 9, "RH_EP": 60, "RH_1_1_1": 64, "VAPOR_DENSITY": 0.01}
    table, said = stored(tmp_path, network_table(tmp_path / "a.csv", **theirs))
    ours = {"TAU": 0.25, "H_RANDOM_ERROR": 4, "SC": 0.5, "U": -3, "TA": 21, "PA": 98, "VPD": 9, "RH": 64}
    assert firsts(table) == ours
    assert "columns left out: SH2O_SINGLE, U, RH_EP, VAPOR_DENSITY;" in said


def test_easyfluxs_own_table(tmp_path):
    grades = ("Grade", [1, 4, 7, 9])
    fluxes = {"FC_mass": ("mg m-2 s-1", -0.4401), "H": ("W m-2", 80), "H_QC": grades, "TAU_QC": grades}
    air = {"WD_SONIC": ("decimal degrees", 20), "WD": ("decimal degrees", 200), "T_SONIC_SIGMA": ("deg C", 0.5)}
    table, _ = stored(tmp_path, logger_table(tmp_path / "a.dat", **fluxes, **air, H2O_density=("g m-3", 9.0075)))
    right = {"FC": -10, "H": 80, "WD": 200, "T_SONIC_SIGMA": 0.5, "H2O_DENSITY": 500}
    classes = dict.fromkeys(["H_SSITC_TEST", "TAU_SSITC_TEST", "USTAR_SSITC_TEST"], 0)
    assert firsts(table) == pytest.approx(right | classes, rel=1e-4)
    assert_array_equal(values(table.H_SSITC_TEST), [0, 1, 2, 2])
    assert table.time.values[0] == np.datetime64("2024-06-01T00:00")


def test_grades_need_no_guess_at_their_scheme():
    classes, note = to_three_classes([0, 1, 3, 5], "Grade")
    assert_array_equal(classes, [np.nan, 0, 0, 1])
    assert note is None


@pytest.mark.parametrize("stamps", [1, 0], ids=["with the logger's stamp", "without"])
def test_easyfluxs_table_for_ameriflux(tmp_path, stamps):
    rows = [
        ["TIMESTAMP", "TIMESTAMP_START", "TIMESTAMP_END", "FC", "H_SSITC_TEST", "SG", "ET"],
        ["TS", "", "", "umolCO2 m-2 s-1", "adimensional", "W m-2", "mm hour-1"],
        ["", *["Smp"] * 6],
        ["2024-06-01 00:30:00", "202406010000", "202406010030", "-7", "0", "3", "0.25"],
        ["2024-06-01 01:00:00", "202406010030", "202406010100", "-8", "1", "3", "0.25"],
    ]
    lines = ['"TOA5","simulated"', *(",".join(row[1 - stamps :]) for row in rows), ""]
    (tmp_path / "a.dat").write_text("\n".join(lines))
    table, _ = stored(tmp_path, "a.dat")
    assert firsts(table) == {"FC": -7, "H_SSITC_TEST": 0, "ET": 0.25}
    assert table.time.values[0] == np.datetime64("2024-06-01T00:00")


def test_the_opec_table_gives_its_corrected_fluxes_and_says_what_they_lack(tmp_path):
    columns = {name: ("W/m^2", x) for name, x in {"Hs": 81, "H": 70, "Hc": 63, "LE_irga": 250, "LE_wpl": 280}.items()}
    columns |= {"Fc_irga": ("mg/(m^2 s)", -1), "Fc_wpl": ("mg/(m^2 s)", -0.4401), "u_star": ("m/s", 0.5)}
    columns |= {"wnd_dir_csat3": ("degrees", 35), "wnd_dir_compass": ("degrees", 235)}
    table, said = stored(tmp_path, logger_table(tmp_path / "a.dat", **columns))
    assert firsts(table) == pytest.approx({"H": 63, "LE": 280, "FC": -10, "USTAR": 0.5, "WD": 235}, rel=1e-4)
    assert "neither rotate" in said
    assert "columns left out: Hs, H, LE_irga, Fc_irga, wnd_dir_csat3;" in said


def test_anyones_logger_table_is_not_taken_for_campbells(tmp_path):
    table = open_table(logger_table(tmp_path / "a.dat", H=("W/m^2", 1), LE=("W/m^2", 1), u_star=("m/s", 1)))
    assert (table.sensors, table.notes) == ([], [])


def test_a_real_easyflux_table(shared, tmp_path):
    (path,) = (shared / "data/campbell/toa5").glob("*CSFormat*")
    theirs, (ours, _) = pd.read_csv(path, skiprows=[0, 2, 3], na_values="NAN"), stored(tmp_path, path)
    ours = ours.sel(time=pd.to_datetime(theirs.TIMESTAMP).to_numpy() - np.timedelta64(1, "h")).isel(height=0)
    assert_allclose(ours.FC.sel(sensor="main"), theirs.FC_mass / 0.04401, rtol=1e-4)
    assert_array_equal(ours.LE_SSITC_TEST.sel(sensor="main"), (theirs.LE_QC - 1) // 3)
    assert_allclose(ours.TA.sel(sensor="1_1_3"), theirs.TA_1_1_3, rtol=1e-6)


def layout(folder, *files):
    """By sensor, the columns that a stream of files with these names is told to use; and whether any is lost."""
    for day, names in enumerate(files, 1):
        network_table(folder / f"{day}.csv", f"2024-06-0{day}", **dict.fromkeys(names.split(), 1))
    stream = Stream.model_validate({"files": "*.csv", "sensors": [{"height": 3}]})
    stream = with_one_layout(stream, find_files(stream.files, folder), None)
    sensors, said = stream.sensors, getattr(stream, "notes", ())
    assert all(list(one.height.values()) == [3] for one in sensors)
    return {one.sensor: sorted(source.column for source in one.columns.values()) for one in sensors}, bool(said)


@pytest.mark.parametrize("order", [1, -1])
@pytest.mark.parametrize(
    ("files", "right", "is_lost"),
    [
        (["TS_1_2_1", "TS_1_1_1 TS_1_2_1"], {"main": ["TS_1_1_1"]}, True),
        (["TA_1_1_1", "TA TA_1_1_1"], {"main": ["TA"]}, True),
        (["FC_PI", "FC FC_PI"], {"main": ["FC"]}, True),
        (["G_2_1_1", "G_1_1_1"], {"1_1_1": ["G_1_1_1"], "2_1_1": ["G_2_1_1"]}, False),
        (["H G_2_1_1", "G_1_1_1 G_2_1_1"], {"main": ["H"], "1_1_1": ["G_1_1_1"], "2_1_1": ["G_2_1_1"]}, False),
        (["TS_1_2_1 H", "TS_1_2_1 TS_1_3_1"], {"main": []}, False),  # They agree, so each file speaks for itself.
    ],
)
def test_a_series_holds_one_column_in_all_files(tmp_path, files, right, is_lost, order):
    assert layout(tmp_path, *files[::order]) == (right, is_lost)


def test_fluxnets_two_nees_are_not_joined(tmp_path):
    found, is_lost = layout(tmp_path, "NEE_VUT_REF NEE_VUT_REF_QC", "NEE_CUT_REF NEE_CUT_REF_QC")
    assert (set(found["main"]), is_lost) == ({"NEE_VUT_REF", "NEE_VUT_REF_QC"}, True)


def test_a_level_that_comes_later_is_not_spliced_to_the_one_below(tmp_path):
    network_table(tmp_path / "AMF_1.csv", "2024-06-01", H=1, TS_1_2_1=8)
    assert firsts(stored(tmp_path, "AMF_*.csv")[0]) == {"H": 1, "TS": 8}
    network_table(tmp_path / "AMF_2.csv", "2024-06-02", H=1, TS_1_1_1=2, TS_1_2_1=8)
    table, said = stored(tmp_path, "AMF_*.csv")
    assert (table.TS.count(), table.TS.max(), table.H.count()) == (4, 2, 8)
    assert "TS stays empty for that time" in said
    assert "TS_1_1_1 is used, and not TS_1_2_1" in stored(tmp_path, "AMF_*.csv")[1]


def test_a_replicate_that_comes_later_gets_its_own_series(tmp_path):
    network_table(tmp_path / "AMF_1.csv", "2024-06-01", G_2_1_1=8)
    network_table(tmp_path / "AMF_2.csv", "2024-06-02", G_1_1_1=2, G_2_1_1=8)
    soil = stored(tmp_path, "AMF_*.csv")[0].G
    assert soil.sensor.values.tolist() == ["1_1_1", "2_1_1"]
    assert_array_equal(soil.sum(["time", "height"]), [4 * 2, 8 * 8])


def test_a_stream_that_was_laid_out_keeps_its_dated_heights(tmp_path):
    network_table(tmp_path / "AMF_1.csv", "2024-06-01", H=1, TA_1_2_1=8)
    network_table(tmp_path / "AMF_2.csv", "2024-06-02", H=2, TA_1_1_1=9)
    table, _ = stored(tmp_path, "AMF_*.csv", sensors=[{"height": {"2024-06-01": 3, "2024-06-02": 4}}])
    assert_array_equal(table.H.sum(["time", "sensor"]), [4, 8])


@pytest.mark.filterwarnings("error::fluxkit.FluxkitWarning")
def test_nothing_is_said_to_be_left_out_when_the_user_chooses(tmp_path):
    path = network_table(tmp_path / "AMF_1.csv", H=1, WTD=2)
    assert "WTD" in fluxkit.read_table(path)
    assert "left out" not in stored(tmp_path, path, sensors=[{"height": 3, "columns": {"H": "H"}}])[1]


def test_a_short_easyflux_file_keeps_its_grades(tmp_path):
    grades = ("grade", [0, 1, 3, 5])
    table, _ = stored(tmp_path, logger_table(tmp_path / "a.dat", H=("W m-2", 80), H_QC=grades, TAU_QC=grades))
    assert_array_equal(values(table.H_SSITC_TEST), [np.nan, 0, 0, 1])


def test_an_idle_rerun_of_a_stream_that_was_laid_out_opens_no_file(tmp_path):
    network_table(tmp_path / "AMF_1.csv", H=10.0, TS_1_2_1=8.0)
    network_table(tmp_path / "AMF_2.csv", "2024-06-02", H=10.0, TS_1_1_1=1.0, TS_1_2_1=8.0)
    recipe = write_recipe(tmp_path, {"tower": {"files": "AMF_*.csv", "sensors": [{"height": 3}]}})
    first = run(recipe)
    assert "tower" in plan(recipe, first.output, None, None, briefly=True).briefs
    assert run(recipe).warnings == first.warnings
