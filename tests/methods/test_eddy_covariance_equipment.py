"""Each sonic's axes, and equipment that changes. All data are simulated."""

import json
import zipfile

import numpy as np
import pytest
import xarray as xr

import fluxkit
from fluxkit import FluxkitWarning
from fluxkit.synthetic import Conditions, simulate_period
from fluxkit.synthetic.ghg import write_ghg
from tests.support import SITE, SONIC, dataset, raised, run, turbulence, values, write_recipe

#: Where +U and +V point, in degrees clockwise from the sonic's north mark.
AXES = {"csat3": (180, 90), "r3": (0, 270), "r2": (150, 240), "usa1": (0, 90), "young81000": (270, 180)}


def fluxes(data, *installations, **options):
    stated = [{"height": 3.0, "variables": list(data), **one} for one in installations]
    options = {"site": SITE, "despike": "none", "spectral_correction": "none", "period": "5min"} | options
    return fluxkit.eddy_covariance(data.assign_attrs(installations=json.dumps(stated)), **options).load()


def logged_by(model, north_offset, directions):
    """One period for each direction, with a stress across the wind, and a slope that differs between east and west."""
    rng = np.random.default_rng(1)
    direction = np.radians(np.repeat(directions, 300))
    eddies = rng.normal(size=(3, len(direction)))
    w = 0.3 * eddies[0]
    along, leftward = 3 + 0.4 * eddies[1] - w, 0.3 * eddies[2] + 0.5 * w
    east = -along * np.sin(direction) + leftward * np.cos(direction)
    north = -along * np.cos(direction) - leftward * np.sin(direction)
    u, v = (east * np.sin(x) + north * np.cos(x) for x in np.radians(np.add(AXES[model], north_offset)))
    return dataset(step="1s", U=u, V=v, W=w + np.where(np.sin(direction) > 0, 0.1, -0.05) * north)


@pytest.mark.parametrize("model", AXES)
def test_every_model_gives_the_same_wind_from_its_own_axes(model):
    directions = np.arange(5, 360, 10)
    sonic = {"sonic": {"model": model, "north_offset": 40}}
    options = {"rotation": "planar_fit", "planar_fit_sectors": 2, "exclude_sectors": [(90, 100)]}
    result = fluxes(logged_by(model, 40, directions), sonic, **options)
    assert values(result.WD) == pytest.approx(directions, abs=1.5)
    assert list(directions[raised(result.TAU_FLAG, "excluded_sector")]) == [95]
    assert np.nanmean(result.COV_V_W) == pytest.approx(0.5 * 0.3**2, rel=0.1)
    slope = np.hypot(values(result.PLANE_SLOPE_U), values(result.PLANE_SLOPE_V))
    assert slope == pytest.approx(np.where(directions < 180, 0.1, 0.05), abs=0.005)


def test_alignment_turns_only_a_gill_that_has_the_choice():
    with pytest.warns(FluxkitWarning, match="no such choice"):
        result = fluxes(
            logged_by("usa1", 0, [70]), {"sonic": {"model": "usa1", "north_offset": 0, "alignment": "axis"}}
        )
    assert values(result.WD) == pytest.approx(70, abs=1.5)


def test_the_r2_is_said_to_lack_the_crosswind_correction():
    with pytest.warns(FluxkitWarning, match="crosswind"):
        result = fluxes(turbulence(SONIC, seconds=300), {"sonic": {"model": "r2"}})
    assert "not corrected for crosswind" in result.attrs["processing"]


def test_a_sonic_of_the_other_hand_takes_over_beside_an_analyser_that_stays():
    data = logged_by("r3", 0, [70, 70])
    for name in "UV":
        data[name][300:] = logged_by("usa1", 10, [70, 70])[name].values[300:]
    result = fluxes(
        data,
        {"sonic": {"model": "r3", "north_offset": 0}, "end": "2024-06-01 00:05"},
        {"sonic": {"model": "usa1", "north_offset": 10}, "start": "2024-06-01 00:05"},
        {"analyser": {"model": "li7500"}},
    )
    assert values(result.WD) == pytest.approx([70, 70], abs=1.5)


def test_a_sonic_that_is_turned_within_a_period_draws_a_warning():
    before, after = ({"sonic": {"model": "csat3", "north_offset": offset}} for offset in (0, 90))
    with pytest.warns(FluxkitWarning, match="changes at 2024-06-01 00:02"):
        fluxes(logged_by("csat3", 0, [70]), before | {"end": "2024-06-01 00:02"}, after | {"start": "2024-06-01 00:02"})


def test_a_drifting_flow_starts_no_new_planes_or_lags_but_another_tube_starts_new_lags():
    count = 24
    data = turbulence((*SONIC, "PA", "CO2_MIXING_RATIO"), periods=count, seconds=300, gas_lag=0.5)
    turn = np.repeat(np.linspace(0, 6, count), 3000)[:, None, None]
    u, v = data.U.values.copy(), data.V.values.copy()
    data.U[:], data.V[:] = u * np.cos(turn) - v * np.sin(turn), u * np.sin(turn) + v * np.cos(turn)
    edges = [str(np.datetime64("2024-06-01T00:00") + 5 * n) for n in range(count + 1)]
    installations = [
        {
            "sonic": {"model": "csat3", "north_offset": 0},
            "analyser": {"tube": {"length": 5 if n < 20 else 6, "diameter": 0.005, "flow": f"{12 + n / 100} L/min"}},
            "start": edges[n],
            "end": edges[n + 1],
        }
        for n in range(count)
    ]
    result = fluxes(data, *installations, rotation="planar_fit", learn_lags=True)
    assert list(values(result.PLANE_N)) == [count] * count
    assert list(np.isfinite(values(result.CO2_LAG_SPREAD))) == [True] * 20 + [False] * 4


def test_each_ghg_is_processed_with_its_own_equipment_even_if_it_starts_late(tmp_path):
    samples = simulate_period(Conditions(), 3000, 0.1, np.random.default_rng(0))

    def results(name, *files):
        folder = tmp_path / name
        folder.mkdir()
        for number, (start, north_offset, separation) in enumerate(files):
            path = write_ghg(folder / f"{number}.ghg", start, {k: x[:2900] for k, x in samples.items()}, interval=0.1)
            with zipfile.ZipFile(path) as archive:
                members = {member: archive.read(member).decode() for member in archive.namelist()}
            with zipfile.ZipFile(path, "w") as archive:
                for member, text in members.items():
                    text = text.replace("north_offset=0", f"north_offset={north_offset}")
                    key = "instr_2_eastward_separation"
                    archive.writestr(member, text.replace(f"{key}=0", f"{key}={separation}"))
        step = {"method": "eddy_covariance", "inputs": ["fast"], "period": "5min"}
        run(write_recipe(folder, {"fast": {"files": "*.ghg"}}, {"ec": step}))
        return xr.load_dataset(folder / "out" / "ec.nc")

    first, second = ("2024-06-01T12:00", 0, 5), ("2024-06-01T12:05:10", 100, 60)
    both, alone = results("both", first, second), results("alone", second)
    assert values(both.WD) == pytest.approx([30, 130], abs=1)
    factors = values(both.FC_SPECTRAL_FACTOR)
    assert factors[1] == pytest.approx(values(alone.FC_SPECTRAL_FACTOR))
    assert factors[1] > factors[0] + 0.05
