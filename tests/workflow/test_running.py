import pytest
import xarray as xr
import yaml

import fluxkit
from tests.support import OPEN_PATH, as_toa5, assert_follows_cf, run, stream, turbulence, write_recipe


@pytest.fixture(scope="module")
def summary(tmp_path_factory):
    folder = tmp_path_factory.mktemp("run")
    for seed, start in enumerate(["2024-06-01T23:30", "2024-06-02T00:00", "2024-06-10T12:00"]):
        as_toa5(folder / f"{seed}.dat", turbulence(start=start, seed=seed))
    steps = {"ec": {"method": "eddy_covariance", "inputs": ["fast"]}}
    return run(write_recipe(folder, {"fast": stream("*.dat", OPEN_PATH)}, steps))


def test_the_runner_and_the_lazy_function_agree(summary, no_computing):
    with no_computing():
        campaign = fluxkit.open_campaign(summary.store)
        lazy = fluxkit.eddy_covariance(campaign["fast"])
    assert int(campaign.results["ec"].H.count()) == 3
    xr.testing.assert_equal(lazy.compute(), campaign.results["ec"])


@pytest.mark.slow
def test_the_netcdf_follows_cf_and_says_how_it_was_made(summary, tmp_path):
    campaign = fluxkit.open_campaign(summary.store)
    samples = fluxkit.to_netcdf(campaign["fast"].isel(time=slice(1, 99)), tmp_path / "samples.nc")
    assert_follows_cf(summary.output / "ec.nc", samples, fluxkit.to_netcdf(campaign.results["ec"].H, tmp_path / "h.nc"))
    attrs = xr.load_dataset(summary.output / "ec.nc").attrs
    assert yaml.safe_load(attrs["recipe"])["steps"]["ec"]["despike"] == "vickers_mahrt"
    assert "Webb, Pearman and Leuning (1980)" in attrs["references"]
    assert f"xarray {xr.__version__}" in attrs["software_versions"]


def test_the_recipe_in_the_netcdf_runs_to_the_same_numbers(summary, tmp_path):
    first = xr.load_dataset(summary.output / "ec.nc")
    again = summary.output.parent / "resolved.yaml"
    again.write_text(first.attrs["recipe"])
    xr.testing.assert_equal(
        first, xr.load_dataset(fluxkit.run(again, tmp_path, progress=False, workers=1, report=False).output / "ec.nc")
    )
