import json
import re
import shutil

import pandas as pd
import pytest
import xarray as xr
import yaml

import fluxkit
from fluxkit.model.flags import is_flag, reasons_raised_by
from fluxkit.publish.terminal.text import rows_of
from tests.support import ROOT, assert_follows_cf, command

#: With plots that their reports must have.
REPORTED = {"annual-budget.yaml": {"cumulative"}, "budget-uncertainty.yaml": {"alternatives", "partitions"}}
CANOPY_RECIPE = "canopy-layers.yaml"


def result_of(folder, step):
    return xr.load_dataset(folder / "recipe-output" / f"{step}.nc", decode_timedelta=False)


def truth_of(folder):
    table = pd.read_csv(folder / "truth.csv", parse_dates=["time"])
    return table.assign(time=table.time.dt.tz_convert(None)).set_index(["time", "height"]).to_xarray()


@pytest.mark.parametrize(
    ("step", "name", "rmse"),
    [
        ("ec", "H", 3),
        ("ec", "LE", 5),
        ("ec", "FC", 0.4),
        ("ec", "USTAR", 0.005),
        ("renewal", "H", 20),
        ("renewal", "LE", 20),
        ("aerodynamic", "LE", 2),
        ("bowen", "H", 2),
        ("tracer", "FC", 0.3),
        ("leaves", "GB", 0.0005),
    ],
)
def test_the_demo_recovers_its_truth(demo, step, name, rmse):
    folder, printed = demo
    error = result_of(folder, step)[name] - truth_of(folder)[name]
    assert error.count() >= 24
    assert float((error**2).mean()) ** 0.5 < rmse
    assert "simulated" in printed


@pytest.mark.slow
@pytest.mark.parametrize("which", ["demo", pytest.param("canopy_demo", marks=pytest.mark.xdist_group("canopy_demo"))])
def test_a_demo_ends_within_a_screen_and_keeps_its_whole_comparison(which, request):
    folder, printed = request.getfixturevalue(which)
    assert rows_of(printed.splitlines()) < 24
    assert re.search(r"^  ec +H .* W m-2", printed, re.MULTILINE)
    assert pd.read_csv(folder / "comparison.csv").query("step == 'ec' and variable == 'H'").height_m.nunique() >= 3


def test_every_reason_in_the_demos_flags_is_listed_for_a_method_that_led_to_it(demo):
    steps = yaml.safe_load((demo[0] / "recipe.yaml").read_text())["steps"]
    listed = {}
    for name, step in steps.items():
        listed[name] = {reason for raiser in (step["method"], "any", "health") for reason in reasons_raised_by(raiser)}
        listed[name].update(*(listed.get(source, ()) for source in step["inputs"]))
        flags = filter(is_flag, result_of(demo[0], name).values())
        assert {reason for flag in flags for reason in flag.flag_meanings.split()} - listed[name] == set(), name


def test_every_released_bit_keeps_its_place(demo):
    for step, flags in json.loads((ROOT / "tests/fixtures/released-bits.json").read_text()).items():
        with xr.open_dataset(demo[0] / "recipe-output" / f"{step}.nc") as result:
            assert [name for name, bits in flags.items() if not result[name].flag_meanings.startswith(bits)] == []


def test_the_demos_sensors_are_sound(demo):
    assert pd.read_csv(demo[0] / "recipe-output/health.csv").empty


def test_all_that_the_demo_publishes_follows_cf(demo):
    assert_follows_cf(*demo[0].glob("recipe-output/*.nc"))


def test_the_demo_keeps_out_of_other_peoples_folders(tmp_path):
    (tmp_path / "recipe.yaml").write_text("mine")
    done = command("demo", tmp_path)
    assert (done.returncode, (tmp_path / "recipe.yaml").read_text()) == (1, "mine")
    assert "Traceback" not in done.stderr


def not_in_the_demo(output, demo, scratch):
    """Files with every variable that the demo's lack. Large ones come in pieces, which are far quicker to check."""
    seen = set()
    for path in [*demo.glob("recipe-output/*.nc"), *sorted(output.glob("*.nc"))]:
        with xr.open_dataset(path, decode_timedelta=False) as data:
            kinds = {name: (name, data[name].dims, data[name].attrs.get("units")) for name in data.data_vars}
            new = [name for name, kind in kinds.items() if kind not in seen and path.parent == output]
            seen.update(kinds.values())
            if new and len(kinds) <= 35:
                yield path
                continue
            bounds = [name for name in data.data_vars if name.endswith("_bnds")]
            for start in range(0, len(new), 25):
                piece = data[[*dict.fromkeys(new[start : start + 25] + bounds)]]
                yield fluxkit.to_netcdf(piece, scratch / f"{path.stem}-{start}.nc")


@pytest.mark.parametrize("name", sorted({path.name for path in (ROOT / "recipes").glob("*.yaml")} - {CANOPY_RECIPE}))
def test_every_shipped_recipe_runs_on_the_demos_files(demo, name, tmp_path):
    clone = demo[0].parent
    for folder in ("recipes", "configs"):
        shutil.copytree(ROOT / folder, clone / folder, dirs_exist_ok=True)
    summary = fluxkit.run(clone / "recipes" / name, progress=False, workers=1, report=name in REPORTED)
    assert not [step.headline for step in summary.steps if re.search(r"\(\w+ in 0\b", step.headline)]
    if name in REPORTED:
        assert REPORTED[name] <= set(re.findall(r'<img alt="(\w+)', (summary.output / "report.html").read_text()))
    if unseen := list(not_in_the_demo(summary.output, demo[0], tmp_path)):
        assert_follows_cf(*unseen)


def test_the_shipped_canopy_recipe_is_the_one_that_the_forest_ran(canopy_demo):
    shipped, ran = (
        yaml.safe_load(x.read_text()) for x in (ROOT / "recipes" / CANOPY_RECIPE, canopy_demo[0] / "recipe.yaml")
    )
    assert shipped == ran | {"campaign": f"../{canopy_demo[0].name}/campaign.yaml"}
    assert (canopy_demo[0] / "canopy-layers.png").stat().st_size > 50_000


@pytest.mark.parametrize(
    ("step", "name", "levels", "error"),
    [
        ("measured", "WS_SCALAR", 6, 0.05),
        ("measured", "GB", 5, 0.0007),
        ("measured", "H", 6, 3),
        ("measured", "FC", 6, 0.2),
        ("inferred", "H_SOURCE", 5, 15),
        ("inferred", "FC_SOURCE", 5, 1.5),
    ],
)
def test_the_forests_profiles_recover_its_truth_in_both_seasons(canopy_demo, step, name, levels, error):
    means = result_of(canopy_demo[0], step).sel(stability="all")
    truth = truth_of(canopy_demo[0])[name].groupby("time.month").mean()
    for season, month in ("spring", 5), ("summer", 6):
        errors = means[f"{name}_PROFILE"].sel(season=season) - truth.sel(month=month)
        assert errors.count() == levels
        assert abs(errors).max() < error
    assert not means[f"{name}_PROFILE_FLAG"].any()


def test_the_forests_ramps_are_those_of_rising_heat_and_fade_with_depth(canopy_demo):
    s3 = result_of(canopy_demo[0], "measured").S3_PROFILE.sel(season="spring", stability="all").squeeze()
    assert (s3 < 0).all()
    assert (s3.diff("lag") < 0).all()
    assert (s3.sel(height=18) < 3 * s3.sel(height=2)).all()
