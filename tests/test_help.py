"""Every public function's help stands alone, says what is true, and has examples that run."""

import doctest
import inspect
import re

import pytest
import xarray as xr
from matplotlib import pyplot

import fluxkit
from fluxkit import methods
from fluxkit.engine.helping import sections_of
from fluxkit.model import variables
from tests.physics.formulas import public_formulas


def functions_of(module):
    found = {f"{module.__name__}.{name}": getattr(module, name) for name in module.__all__}
    return {name.removeprefix("fluxkit."): thing for name, thing in found.items() if inspect.isfunction(thing)}


FORMULAS = {f"physics.{name}": formula for name, formula in public_formulas().items()}
TOOLS = functions_of(fluxkit) | functions_of(fluxkit.plot) | functions_of(fluxkit.kernels)
TOOLS |= functions_of(fluxkit.extend)
PUBLIC = FORMULAS | TOOLS


def help_of(name):
    return sections_of(inspect.getdoc(PUBLIC[name]) or "")


def entries(section):
    """The text under each name. Several names may share a line, and so a text."""
    found = re.findall(r"^(\S.*)\n((?: +.*\n?|\n)+)", section, re.MULTILINE)
    return {
        name.strip("*\\"): " ".join(text.split())
        for line, text in found
        for name in re.split(r", | or ", line.partition(" : ")[0])
    }


def parameters_of(function):
    if isinstance(function, property):
        return []
    return [name for name in inspect.signature(getattr(function, "__func__", function)).parameters if name != "self"]


@pytest.mark.parametrize("name", PUBLIC)
def test_the_help_describes_every_parameter_and_the_result(name):
    sections, function = help_of(name), PUBLIC[name]
    assert len(sections[""].split()) >= 4
    assert set(entries(sections.get("Parameters", ""))) == set(parameters_of(function)) - {"cls"}
    if not isinstance(function, property) and function.__annotations__.get("return", ...) is not None:
        assert sections.get("Returns")


@pytest.mark.parametrize("name", [name for name, formula in FORMULAS.items() if not isinstance(formula, property)])
def test_a_formula_gives_its_units_valid_range_and_source(name):
    sections = help_of(name)
    assert "[" in sections["Returns"]
    assert sections.get("Valid range")
    assert sections.get("References")
    annotations = PUBLIC[name].__annotations__
    numbers = [key for key, kind in annotations.items() if re.search("Values|float", str(kind)) and key != "return"]
    assert [key for key in numbers if "[" not in entries(sections["Parameters"])[key]] == []


@pytest.mark.parametrize("name", methods.BUILT_IN)
def test_a_method_lists_what_it_needs_and_gives(name):
    sections = help_of(name)
    assert entries(sections["Needs"])
    assert entries(sections["Main outputs"])
    needed = [key for key in entries(sections["Needs"]) if key.isupper() and not re.search(r"\bX(\b|_)", key)]
    assert [key for key in needed if not variables.find(key)] == []


def assert_outputs_as_described(name, results):
    """Each main output is in the example's result, unless its text says when it appears. X is any variable."""
    assert results, "the example should keep the method's result under a name"
    for output, text in entries(help_of(name)["Main outputs"]).items():
        pattern = re.sub(r"\bX(?=\b|_)", r"\\w+", output)
        found = [result[key] for result in results for key in result.variables if re.fullmatch(pattern, key)]
        assert found or re.search(r"\b[Oo]nly (with|for|if|where)\b", text), f"the result has no {output}"
        if found and pattern == output:
            assert f"[{found[0].attrs['units']}]" in text, f"{output} is in {found[0].attrs['units']}"


@pytest.mark.parametrize(
    "name",
    [
        *(name for name in FORMULAS if "Examples" in help_of(name)),
        *(pytest.param(name, marks=pytest.mark.slow) for name in TOOLS),
    ],
)
@pytest.mark.filterwarnings("error::fluxkit.FluxkitWarning")
def test_the_example_prints_what_it_shows(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    example = doctest.DocTestParser().get_doctest(help_of(name)["Examples"], {}, name, None, 0)
    runner = doctest.DocTestRunner(optionflags=doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE)
    outcome = runner.run(example, clear_globs=False)
    pyplot.close("all")
    assert any(line.want for line in example.examples)
    assert not outcome.failed
    if name in methods.BUILT_IN:
        datasets = [value for value in example.globs.values() if isinstance(value, xr.Dataset)]
        assert_outputs_as_described(name, [data for data in datasets if data.attrs.get("method") == name])
