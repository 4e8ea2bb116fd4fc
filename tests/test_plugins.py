"""The manual's method, installed as another package would be."""

import os
import re

import numpy as np
import pytest
import xarray as xr

from fluxkit import FluxkitError, extend
from tests.support import ROOT, SITE, as_toa5, command, dataset, raised, stream, values, write_recipe

SOURCE = re.search(r"```python\n(.*?)```", (ROOT / "docs/extending.md").read_text("utf-8"), re.S)[1]
#: Tillman's formula by hand, for a standard deviation of 0.5 K at 20 degC and 100 m, 2.33 m above the displacement.
EXPECTED = 1.190 * 1005.7 * (0.5 / 0.95) ** 1.5 * (0.4 * 9.80665 * 2.33 / 293.15) ** 0.5


@pytest.fixture(scope="module")
def plugin():
    namespace = {"__name__": "notebook"}
    exec(SOURCE, namespace)
    return namespace


def trace(periods=4):
    # Sharp rises and slow falls of spread 0.5 K, and then their mirror image.
    pulses = np.tile(np.linspace(0, 1, 20) ** 2, 30 * periods)
    pulses = 0.5 * (pulses - pulses.mean()) / pulses.std()
    pulses[-600:] *= -1
    return dataset(step="500ms", T_FINE_WIRE=20 + pulses)


def test_it_is_lazy_in_si_units_and_cited(plugin, no_computing):
    data = trace()
    data.T_FINE_WIRE[600:900] = np.nan
    in_fahrenheit = data.assign(T_FINE_WIRE=(1.8 * data.T_FINE_WIRE + 32).assign_attrs(units="degF"))
    with no_computing():
        result = plugin["METHOD"](in_fahrenheit.chunk(time=1000), site=SITE, period="5min")
    assert result.H.chunks
    np.testing.assert_allclose(values(result.H), [EXPECTED, np.nan, EXPECTED, np.nan], rtol=0.005)
    assert list(raised(result.H_FLAG, "too_few_samples")) == [False, True, False, False]
    assert list(raised(result.H_FLAG, "not_convective")) == [False, False, False, True]
    assert result.references.startswith("Tillman (1972)")


@pytest.mark.slow
def test_an_installed_method_runs_in_a_recipe_and_is_redone_only_when_its_code_changes(tmp_path):
    (tmp_path / "fluxkit_variance.py").write_text(SOURCE)
    (info := tmp_path / "fluxkit_variance-1.0.dist-info").mkdir()
    (info / "METADATA").write_text("Metadata-Version: 2.1\nName: fluxkit-variance\nVersion: 1.0\n")
    (info / "entry_points.txt").write_text("[fluxkit.methods]\nflux_variance = fluxkit_variance:METHOD\n")
    as_toa5(tmp_path / "a.dat", trace())
    steps = {"own": {"method": "flux_variance", "inputs": "fast"}, "means": {"method": "average", "inputs": "fast"}}
    recipe = write_recipe(tmp_path, {"fast": stream("*.dat", ["T_FINE_WIRE"])}, steps, period="5min")

    def run(source):
        (tmp_path / "fluxkit_variance.py").write_text(source)
        environment = os.environ | {"PYTHONPATH": str(tmp_path), "PYTHONDONTWRITEBYTECODE": "1"}
        done = command("run", recipe, "--workers", 1, "--no-report", env=environment)
        assert done.returncode == 0, done.stderr
        heat = values(xr.load_dataset(tmp_path / "recipe-output/own.nc").H)[0]
        return re.findall(r"Step (\w+): computed", done.stdout), heat

    assert run(SOURCE) == (["own", "means"], pytest.approx(EXPECTED, rel=0.005))
    assert run(f"# A comment.\n{SOURCE}")[0] == []
    changed = SOURCE.replace("np.nanstd(temperature, axis=-1)", "4 * np.nanstd(temperature, axis=-1)")
    assert run(changed) == (["own"], pytest.approx(8 * EXPECTED, rel=0.005))


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"references": {}}, r'cites "Tillman \(1972\)"'),
        ({"reasons": {}}, '"not_convective" is not declared'),
        ({"statistics": lambda samples, *_: {"mean": samples["T_FINE_WIRE"].mean()}}, "one number for each row"),
        ({"samples": ["T_WIRE"]}, "not a variable"),
    ],
)
def test_an_authors_slips_are_refused(plugin, change, words):
    settings = {key: plugin[key.upper()] for key in ("references", "reasons")}
    settings |= {"samples": ["T_FINE_WIRE"], "statistics": plugin["moments"]} | change
    with pytest.raises(FluxkitError, match=words):
        extend.method(plugin["flux_variance"], plugin["FluxVarianceOptions"], **settings)(trace(), site=SITE)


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
