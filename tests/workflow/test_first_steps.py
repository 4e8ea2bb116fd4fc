"""`fluxkit inspect` and `fluxkit init`."""

import zipfile

import numpy as np
import pandas as pd
import pytest
import xarray as xr
import yaml

import fluxkit
from fluxkit import RecipeError
from fluxkit.synthetic import Conditions, simulate_period, write_ghg, write_toa5
from fluxkit.workflow.first_steps.drafting import draft_recipe
from fluxkit.workflow.first_steps.inspecting import describe
from tests.support import SONIC, as_toa5, command, dataset, run, stream, turbulence, write_recipe


def test_inspect_describes_a_file_and_a_store(tmp_path):
    path = as_toa5(tmp_path / "a.dat", turbulence(SONIC, seconds=60).drop_isel(time=range(100, 120)))
    printed = command("inspect", path).stdout
    assert all(words in printed for words in ("toa5", "580", "Interval: 0.1s", "20 records missing", "T_SONIC", "degC"))
    printed = describe(run(write_recipe(tmp_path, {"fast": stream("a.dat", SONIC)})).store)
    assert all(words in printed for words in ("Stream fast", "96.7%; 1 gaps, the longest 2s", "U [m s-1]"))


def test_every_real_file_opens_with_inspect(shared):
    paths = [path for path in (shared / "data").rglob("*.*") if path.suffix != ".md"]
    # One of each series of half-hours stands for the rest.
    alike = {(path.parent, path.suffix): path for path in paths if path.parent.name[:3] in ("ec-", "sr-")}
    for path in [*alike.values(), *(path for path in paths if path.parent.name[:3] not in ("ec-", "sr-"))]:
        assert "Records:" in describe(path), path


def test_init_marks_what_only_the_user_knows_and_then_runs(tmp_path):
    for start in ("00", "30"):
        data = turbulence(start=f"2024-06-01T00:{start}").rename(
            U="Ux", V="Uy", W="Uz", T_SONIC="Ts", CO2_DENSITY="co2"
        )
        as_toa5(tmp_path / "odd [name]: #1" / f"ts_{start}.dat", data)
    (recipe := tmp_path / "recipe.yaml").write_text(command("init", *tmp_path.glob("*/*.dat")).stdout)
    with pytest.raises(RecipeError, match=r"(?s)utc_offset: replace FILL_IN.*height: replace FILL_IN"):
        run(recipe)
    recipe.write_text(recipe.read_text().replace(" height: FILL_IN", " height: 3").replace("FILL_IN", "1"))
    assert xr.load_dataset(run(recipe).output / "ec.nc").FC.values.ravel() == pytest.approx([-15, -15], rel=0.1)


def test_the_recipe_for_a_ghg_runs_as_it_is(tmp_path):
    samples = simulate_period(Conditions(), 36_000, 0.05, np.random.default_rng(0))
    write_ghg(tmp_path / "a.ghg", np.datetime64("2024-06-01T12:00"), samples, utc_offset=1)
    (tmp_path / "recipe.yaml").write_text(draft_recipe([str(tmp_path / "*.ghg")]))
    result = xr.load_dataset(run(tmp_path / "recipe.yaml").output / "ec.nc")
    assert result.time.values[0] == np.datetime64("2024-06-01T11:00")
    assert result.USTAR.item() == pytest.approx(0.4, rel=0.03)


def test_init_keeps_a_pattern_that_will_find_later_files(tmp_path):
    as_toa5(tmp_path / "june" / "a.dat", dataset(TA=[1.0, 2]))
    assert f'files: "{tmp_path.as_posix()}/**/*.dat"' in draft_recipe([f"{tmp_path}/**/*.dat"])


def test_a_networks_archive_keeps_its_last_value(tmp_path):
    rows = "# Site: US-Xxx\nTIMESTAMP_START,TIMESTAMP_END,P\n"
    rows += "202312312300,202312312330,0.254\n202312312330,202401010000,0"
    with zipfile.ZipFile(tmp_path / "AMF_US-Xxx.zip", "w") as archive:
        archive.writestr("AMF_US-Xxx_BASE_HH.csv", rows)
    assert fluxkit.read_table(tmp_path / "AMF_US-Xxx.zip").P.values.tolist() == pytest.approx([0.254, 0])


def test_a_files_words_stay_text_in_the_recipe(tmp_path):
    (tmp_path / "a.csv").write_text(
        'time,"U (m/s)","x\u2028steps: {"\n2024-06-01 00:00:00,1,2\n2024-06-01 00:00:01,1,2\n'
    )
    recipe = yaml.safe_load(draft_recipe([str(tmp_path / "a.csv")]))
    assert recipe["campaign"]["streams"]["fast"]["sensors"][0]["columns"] == {
        "U": {"column": "U (m/s)", "units": "m/s"}
    }


def test_init_points_out_a_diagnostic_even_in_the_first_column(tmp_path):
    (tmp_path / "a.csv").write_text("diag,time,Ux\n0,2024-06-01 00:00:00.1,1.5\n0,2024-06-01 00:00:00.2,1.6\n")
    assert "# diagnostics: [{column: diag," in draft_recipe([str(tmp_path / "a.csv")])


def drafted(folder, step="30min", **units):
    """By height, the column that init gives each variable."""
    times = np.datetime64("2024-06-01T00:00", "ms") + np.arange(4) * np.timedelta64(pd.Timedelta(step))
    write_toa5(folder / "a.dat", times, {name: (unit, np.ones(4)) for name, unit in units.items()})
    (only,) = yaml.safe_load(draft_recipe([str(folder / "a.dat")]))["campaign"]["streams"].values()
    return {one["height"]: {k: x["column"] for k, x in one["columns"].items()} for one in only["sensors"]}


def test_init_prefers_corrected_fluxes_and_the_compass_in_any_order(tmp_path):
    units = dict.fromkeys(["Hs", "H", "Hc", "LE_irga", "LE", "LE_wpl"], "W/m^2")
    units |= dict.fromkeys(["Fc_irga", "FC_mass"], "mg/(m^2 s)") | dict.fromkeys(["TA_1_2_1", "TA_1_1_1"], "C")
    units |= dict.fromkeys(["wind_dir_sonic", "wind_dir_std", "wind_dir", "wnd_dir_compass"], "degrees")
    right = {"H": "Hc", "LE": "LE_wpl", "FC": "FC_mass", "TA": "TA_1_1_1", "WD": "wnd_dir_compass"}
    assert drafted(tmp_path, **units) == drafted(tmp_path, **dict(reversed(units.items()))) == {"FILL_IN": right}


@pytest.mark.parametrize(("column", "unit"), [("SlrW_Avg", "W/m^2"), ("SlrkW_Avg", "kW/m^2")])
def test_init_knows_campbells_names_for_sunlight(tmp_path, column, unit):
    assert drafted(tmp_path, **{column: unit}) == {"FILL_IN": {"SW_IN": column}}


def test_init_says_when_only_the_sonics_heat_flux_is_there(tmp_path):
    assert drafted(tmp_path, Hs="W/m^2", wind_dir_sonic="degrees", AirTC_Max="C") == {"FILL_IN": {"H": "Hs"}}
    assert "not corrected for humidity" in draft_recipe([str(tmp_path / "a.dat")])


@pytest.mark.parametrize(
    ("names", "right"),
    [
        ("press_cell amb_press", {"PA_CELL": "press_cell", "PA": "amb_press"}),
        ("CavityPressure press_diff", {"PA_CELL": "CavityPressure"}),
        ("cell_tmpr press", {"T_CELL": "cell_tmpr", "PA_CELL": "press"}),
        ("cell_tmpr cell_press press", {"T_CELL": "cell_tmpr", "PA_CELL": "cell_press", "PA": "press"}),
        ("press_Avg", {"PA": "press_Avg"}),
    ],
)
def test_init_tells_a_cells_pressure_from_the_airs(tmp_path, names, right):
    units = {name: "C" if "tmpr" in name else "kPa" for name in names.split()}
    assert drafted(tmp_path, "100ms", **units) == {"FILL_IN": right}


def test_init_finds_heights_and_depths_in_names(tmp_path):
    units = dict.fromkeys(["T_3m", "Ts_5cm_Avg", "T_10cm", "T_1_5m", "Ts_0.5m", "tc.10m"], "C")
    units |= dict.fromkeys(["u.10m", "v.10m", "w.10m", "u_3m", "Ux_0.5m", "Uy_0.5m", "Uz_0.5m"], "m/s")
    assert drafted(tmp_path, **units, RH_Avg_3m="%", SWC_5cm="%") == {
        3: {"TA": "T_3m", "WS": "u_3m", "RH": "RH_Avg_3m"},
        -0.05: {"TS": "Ts_5cm_Avg", "SWC": "SWC_5cm"},
        0.5: {"T_SONIC": "Ts_0.5m", "U": "Ux_0.5m", "V": "Uy_0.5m", "W": "Uz_0.5m"},
        10: {"T_SONIC": "tc.10m", "U": "u.10m", "V": "v.10m", "W": "w.10m"},
    }
