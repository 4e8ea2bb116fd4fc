"""The manual's method, installed as another package would be."""

import os
import re
import sys

import numpy as np
import pytest
import xarray as xr

from fluxkit import FluxkitError, FluxkitWarning, extend, methods
from tests.support import ROOT, SITE, as_toa5, command, dataset, raised, stream, values, write_recipe

SOURCE = re.search(r"```python\n(.*?)```", (ROOT / "docs/extending.md").read_text("utf-8"), re.S)[1]


@pytest.fixture(scope="module")
def plugin():
    namespace = {"__name__": "notebook"}
    exec(SOURCE, namespace)
    return namespace


def trace(periods=4):
    # Every ten seconds, 3 s at 7.5 m s-1 and 7 s at 2.5: a mean of 4. The last period is calm.
    wind = np.tile(np.repeat([7.5, 2.5], [6, 14]), 30 * periods)
    wind[-600:] /= 10
    return dataset(step="500ms", WS=wind)


def install(folder, name, source):
    """Returns the environment in which it is found."""
    (folder / "fluxkit_gusts.py").write_text(source)
    (info := folder / "fluxkit_gusts-1.0.dist-info").mkdir(exist_ok=True)
    (info / "METADATA").write_text("Metadata-Version: 2.1\nName: fluxkit-gusts\nVersion: 1.0\n")
    (info / "entry_points.txt").write_text(f"[fluxkit.methods]\n{name} = fluxkit_gusts:METHOD\n")
    return os.environ | {"PYTHONPATH": os.pathsep.join([str(folder), str(ROOT)]), "PYTHONDONTWRITEBYTECODE": "1"}


def test_it_is_lazy_in_si_units_and_cited(plugin, no_computing):
    data = trace()
    data.WS[600:900] = np.nan
    in_km_per_hour = data.assign(WS=(3.6 * data.WS).assign_attrs(units="km h-1"))
    with no_computing():
        result = plugin["METHOD"](in_km_per_hour.chunk(time=1000), site=SITE, period="5min")
    assert result.GUST_FACTOR.chunks
    np.testing.assert_allclose(values(result.GUST_FACTOR), [7.5 / 4, np.nan, 7.5 / 4, np.nan], rtol=1e-5)
    assert list(raised(result.GUST_FACTOR_FLAG, "too_few_samples")) == [False, True, False, False]
    assert list(raised(result.GUST_FACTOR_FLAG, "calm")) == [False, False, False, True]
    assert result.references.startswith("Durst (1960)")


@pytest.mark.parametrize(
    ("name", "title", "words"),
    [("flux_variance", "The gust factor", "not fluxkit's own"), ("storage", "torage", "is not used")],
)
def test_a_name_that_fluxkit_has_too_keeps_its_meaning_with_a_warning(name, title, words, tmp_path, monkeypatch):
    install(tmp_path, name, SOURCE.replace("acme_gusts", name))
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(methods, "_plugins", methods._plugins.__wrapped__)
    with pytest.warns(FluxkitWarning, match=words):
        summary = methods.load(name).summary
    sys.modules.pop("fluxkit_gusts", None)
    assert title in summary
    assert methods.names().count(name) == 1


@pytest.mark.slow
def test_an_installed_method_runs_in_a_recipe_and_is_redone_only_when_its_code_changes(tmp_path):
    as_toa5(tmp_path / "a.dat", trace())
    steps = {"own": {"method": "acme_gusts", "inputs": "fast"}, "means": {"method": "average", "inputs": "fast"}}
    recipe = write_recipe(tmp_path, {"fast": stream("*.dat", ["WS"])}, steps, period="5min")

    def run(source):
        environment = install(tmp_path, "acme_gusts", source)
        done = command("run", recipe, "--workers", 1, "--no-report", env=environment)
        assert done.returncode == 0, done.stderr
        factor = values(xr.load_dataset(tmp_path / "recipe-output/own.nc").GUST_FACTOR)[0]
        logged = (tmp_path / "recipe-output/fluxkit.log").read_text().rpartition("Run of fluxkit")[2]
        return re.findall(r"Step (\w+): computed", logged), factor

    assert run(SOURCE) == (["own", "means"], pytest.approx(7.5 / 4, rel=0.005))
    assert run(f"# A comment.\n{SOURCE}")[0] == []
    changed = SOURCE.replace("np.nanmax(gusts", "np.nanmin(gusts")
    assert run(changed) == (["own"], pytest.approx(2.5 / 4, rel=0.005))


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"references": {}}, r'cites "Durst \(1960\)"'),
        ({"reasons": {}}, '"calm" is not declared'),
        ({"statistics": lambda samples, *_: {"mean": samples["WS"].mean()}}, "one number for each row"),
        ({"samples": ["T_WIRE"]}, "not a variable"),
    ],
)
def test_an_authors_slips_are_refused(plugin, change, words):
    settings = {key: plugin[key.upper()] for key in ("references", "reasons")}
    settings |= {"samples": ["WS"], "statistics": plugin["speeds"]} | change
    with pytest.raises(FluxkitError, match=words):
        extend.method(plugin["acme_gusts"], plugin["GustOptions"], **settings)(trace(), site=SITE)


def test_a_method_on_periods_passes_on_its_inputs_doubts():
    class Plain(extend.Options):
        def account(self):
            return "H was divided by LE."

    def ratio(periods, options):
        """The Bowen ratio."""
        return {"BOWEN_RATIO": periods["H"] / periods["LE"]}

    fluxes = dataset(H=[100, 100], LE=[200, 50])
    fluxes["LE_FLAG"] = (fluxes.LE < 100).astype(int).assign_attrs(flag_masks=[1], flag_meanings="uncalibrated")
    result = extend.method(ratio, Plain, needs=["H", "LE"])(fluxes)
    assert list(values(result.BOWEN_RATIO)) == [0.5, 2]
    assert list(raised(result.BOWEN_RATIO_FLAG, "uncalibrated")) == [False, True]
