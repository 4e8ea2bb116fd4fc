"""The shape of the graph, what a selection reads, and that stretches of time add up to the whole."""

import sys
import warnings

import cloudpickle
import numpy as np
import pandas as pd
import pytest
import xarray as xr

import fluxkit
from fluxkit import FluxkitWarning
from fluxkit.engine.graph import fingerprints, results
from fluxkit.store.chunks import Chunk
from tests.support import SITE, SONIC, as_toa5, dataset, run, stream, turbulence, write_recipe

DAYS = ("2024-01-01", "2024-01-02", "2024-03-20", "2024-12-31")
STEPS = {
    "ec": {"method": "eddy_covariance", "inputs": "fast"},
    "means": {"method": "average", "inputs": "ec", "variables": "H", "period": "1h"},
}


@pytest.fixture(scope="module")
def recipe(tmp_path_factory):
    folder = tmp_path_factory.mktemp("year")
    for seed, day in enumerate(DAYS):
        as_toa5(folder / f"{day}.dat", turbulence((*SONIC, "PA"), start=f"{day}T12:00", seed=seed, interval=1))
    return write_recipe(folder, {"fast": stream("*.dat", (*SONIC, "PA"))})


@pytest.fixture(scope="module")
def fast(recipe):
    return fluxkit.open_campaign(run(recipe).store)["fast"]


@pytest.fixture
def reads(monkeypatch):
    paths, read = [], Chunk.read
    monkeypatch.setattr(Chunk, "read", lambda chunk: paths.append(chunk.path) or read(chunk))
    return paths


def test_tasks_are_few_and_do_not_grow(fast):
    def tasks(data):
        return dict(fluxkit.eddy_covariance(data).__dask_graph__())

    # In a store, days without samples get no task, so here every day is given some.
    dense = tasks(fast.isel(time=slice(200 * 86_400)).chunk(time=86_400) + 0 * xr.DataArray(0.0))
    assert sum("fluxkit-samples" in key[0] for key in dense) == 201
    year, season = tasks(fast), tasks(fast.sel(time=slice("2024-01-01", "2024-03-20")))
    assert sum("fluxkit-samples" in key[0] for key in year) == len(DAYS)
    assert len(year) / 366 < 3
    largest = [max(len(cloudpickle.dumps(task)) for task in graph.values()) for graph in (season, year)]
    assert largest[1] < 1.1 * largest[0]


def test_one_day_of_a_result_reads_one_day(fast, reads):
    ec = fluxkit.eddy_covariance(fast)
    whole = ec.H.compute()
    for day in (
        lambda: ec.sel(time="2024-01-02").H,
        lambda: ec.H.sel(height=3).sel(time="2024-01-02"),
        lambda: fluxkit.merge(fluxkit.average(ec)).H.sel(time="2024-01-02"),
    ):
        reads.clear()
        np.testing.assert_array_equal(day().values.ravel(), whole.sel(time="2024-01-02").values.ravel())
        assert len(reads) == 5
    reads.clear()
    assert ec.where(ec.H > 0).to_dataframe().H.count() == 2 * len(DAYS)  # A row for each of the two bounds.
    assert len(reads) == 5 * len(DAYS)


@pytest.mark.parametrize(
    "selection",
    [{"time": 49}, {"time": slice(None, None, -7)}, {"time": [3800, 0, 48]}, {"time": slice(5, 5)}, {"height": [0]}],
)
def test_a_narrowed_graph_selects_like_numpy(fast, selection):
    heat = fluxkit.eddy_covariance(fast).H
    xr.testing.assert_identical(heat.isel(selection).compute(), heat.compute().isel(selection))


def test_samples_that_were_changed_or_moved_are_not_taken_from_the_store(fast):
    day = fast.sel(time="2024-01-02")
    heat = float(fluxkit.eddy_covariance(day, rotation="none").COV_W_T_SONIC.max())
    doubled = day.assign(W=(2 * day.W).assign_attrs(day.W.attrs))
    assert float(fluxkit.eddy_covariance(doubled, rotation="none").COV_W_T_SONIC.max()) == pytest.approx(2 * heat)
    later = fluxkit.eddy_covariance(day.assign_coords(time=day.time + np.timedelta64(1, "h")), rotation="none")
    assert later.COV_W_T_SONIC.sel(time="2024-01-02T13:00").compute().item() == pytest.approx(heat)
    erased = day.copy()
    erased.W[:] = np.nan
    assert fluxkit.eddy_covariance(erased).H.count() == 0
    assert fluxkit.eddy_covariance(fast.sel(time=slice("2024-01-02T12:10", "2024-01-03"))).H.count() == 0


def test_a_run_stores_in_chunks_what_a_notebook_computes_and_the_notebook_reuses_its_days(recipe, reads, tmp_path):
    with_steps = write_recipe(tmp_path, {"fast": stream(f"{recipe.parent}/*.dat", (*SONIC, "PA"))}, STEPS)
    summary = run(with_steps)
    campaign = fluxkit.open_campaign(summary.store)
    assert len(list((summary.store / "results/ec/H").glob("c.*"))) == 6
    reads.clear()
    ec = fluxkit.eddy_covariance(campaign["fast"])
    xr.testing.assert_equal(ec.compute(), campaign.results["ec"])
    xr.testing.assert_equal(fluxkit.average(ec, variables="H", period="1h").compute(), campaign.results["means"])
    assert reads == []
    assert "H in 4" in summary.steps[0].headline


def weather(days=7):
    rng, count = np.random.default_rng(0), 48 * days
    sun = np.clip(600 * np.sin((np.arange(count) + 14 - 12) * np.pi / 24), 0, None)

    def about(mean, spread):
        return mean + spread * rng.normal(size=count)

    columns = {"H": about(sun / 4, 9), "LE": about(sun / 3 - 8, 9), "FC": about(3 - sun / 40, 1), "SW_IN": sun}
    columns |= {"NETRAD": 0.7 * sun - 40, "G": about(10, 3), "TS": about(15, 1), "TA": about(18, 1), "RH": about(60, 4)}
    columns |= {"CO2": about(420, 3), "USTAR": about(0.3, 0.08), "WS": about(3, 0.2), "P": rng.random(count) < 0.02}
    columns |= {"S2_1": about(0.3, 0.01), "S3_1": about(-0.05, 0.005), "S5_1": about(-0.4, 0.02)}
    return dataset("2024-06-01T07:00", **columns)


@pytest.mark.parametrize(
    ("method", "options"),
    [
        ("average", {"period": "2h"}),
        ("storage", {}),
        ("big_leaf", {}),
        ("energy_balance", {"adjust": "day"}),
        ("carbon_efficiency", {}),
        ("screen", {"conditions": {"variable": "P", "above": 0, "after": "2h"}}),
        ("surface_renewal", {"alpha": 0.5, "lags": "0.5s", "logged_sign": "later_minus_earlier"}),
    ],
)
@pytest.mark.filterwarnings("ignore::fluxkit.FluxkitWarning")
def test_stretches_give_what_the_whole_gives(method, options, monkeypatch):
    monkeypatch.setattr(results, "_DAYS_IN_PART", 2)
    data, function = weather(), getattr(fluxkit, method)
    lazy = function(data.chunk(time=100), site=SITE, **options)
    assert max(len(values.chunks[0]) for values in lazy.values() if values.ndim) == 4
    xr.testing.assert_allclose(lazy.compute(), function(data, site=SITE, **options))


@pytest.mark.filterwarnings("ignore::fluxkit.FluxkitWarning")
def test_a_run_joins_the_days_and_the_fits_of_its_stretches(tmp_path, monkeypatch):
    monkeypatch.setattr(results, "_DAYS_IN_PART", 2)
    monkeypatch.setattr("fluxkit.publish.netcdf.BYTES_AT_ONCE", 9000)
    monkeypatch.setattr("fluxkit.publish.tables._ROWS_AT_ONCE", 100)
    data = weather()
    as_toa5(tmp_path / "a.dat", data)
    renewal = {"alpha": 0.5, "lags": "0.5s", "logged_sign": "later_minus_earlier"}
    steps = {"ramps": {"method": "surface_renewal", **renewal}, "balance": {"method": "energy_balance"}}
    streams = {"slow": stream("a.dat", list(data))}
    summary = run(write_recipe(tmp_path, streams, {name: step | {"inputs": "slow"} for name, step in steps.items()}))
    campaign = fluxkit.open_campaign(summary.store)
    slow = campaign["slow"].load()
    for name, whole in {
        "ramps": fluxkit.surface_renewal(slow, **renewal),
        "balance": fluxkit.energy_balance(slow),
    }.items():
        xr.testing.assert_allclose(campaign.results[name], whole)
        published = xr.load_dataset(summary.output / f"{name}.nc", decode_timedelta=False)
        for key, expected in whole.items():
            np.testing.assert_allclose(published[key].transpose(*expected.dims), expected)
    np.testing.assert_allclose(
        pd.read_csv(summary.output / "ramps.csv")["H [W m-2]"], campaign.results["ramps"].H.squeeze()
    )


def test_a_warning_comes_when_a_lazy_result_is_computed():
    with warnings.catch_warnings():
        warnings.simplefilter("error", FluxkitWarning)
        lazy = fluxkit.ustar_filter(weather(1).chunk(), site=SITE, threshold=0.2)
    with pytest.warns(FluxkitWarning, match="NEE is FC alone"):
        lazy.compute()


def test_a_fingerprint_follows_all_of_another_package_but_its_words(tmp_path, monkeypatch):
    helpers = 'SCALE = 2\n\ndef used(x):\n    """Help."""\n    return SCALE * x\n\ndef other(x):\n    return x + 1\n'
    (package := tmp_path / "parcel").mkdir()
    (package / "__init__.py").write_text("from . import helpers\n\ndef root(x):\n    return helpers.used(x)\n")
    (package / "helpers.py").write_text(helpers)
    monkeypatch.syspath_prepend(tmp_path)
    root = __import__("parcel").root

    def after(old, new):
        (package / "helpers.py").write_text(helpers.replace(old, new))
        for function in vars(fingerprints).values():
            getattr(function, "cache_clear", lambda: None)()
        return fingerprints.fingerprint(root)

    assert after("", "") is None  # It was written after fluxkit was loaded.
    monkeypatch.setattr(fingerprints, "LOADED_AT", np.inf)
    first = after("", "")
    assert {after("Help.", "Other help."), after("SCALE = 2", "# Why.\nSCALE = (2)")} == {first}
    assert len({first, after("= 2", "= 3"), after("* x", "/ x"), after("x + 1", "x")}) == 4
    (package / "coefficients.json").write_text("[1]")
    assert after("", "") != first
    del sys.modules["parcel"], sys.modules["parcel.helpers"]


def test_each_method_rests_on_its_own_code_and_days_on_the_work_on_samples(monkeypatch):
    def modules_behind(*roots):
        seen = set()
        fingerprints._fingerprint.cache_clear()
        with monkeypatch.context() as patch:
            patch.setattr(fingerprints, "_text", lambda symbol: symbol[1] and seen.add(symbol[0]))
            fingerprints.fingerprint(*roots)
        fingerprints._fingerprint.cache_clear()
        return {name.removeprefix("fluxkit.") for name in seen}

    from fluxkit.methods.eddy_covariance import eddy_covariance
    from fluxkit.methods.eddy_covariance.samples.covariances import Covariances

    step, days = modules_behind(eddy_covariance), modules_behind(Covariances)
    assert {"kernels.spikes", "physics.air", "engine.cleaning"} <= days < step
    assert {"physics.spectral_losses", "engine.readings"} <= step - days
    assert not any("totals" in name for name in step)
