"""Every public formula meets a number that does not come from itself."""

import importlib
import inspect
import pkgutil
import re
from pathlib import Path

from fluxkit import physics
from tests.physics.formulas import public_formulas


def marked_tests():
    paths = sorted(Path(__file__).parent.glob("test_*.py"))
    modules = [importlib.import_module(f"tests.physics.{path.stem}") for path in paths]
    tests = [test for module in modules for name, test in vars(module).items() if name.startswith("test_")]
    return [test for test in tests if hasattr(test, "formulas")]


def test_every_formula_has_a_check_value():
    checked = {formula for test in marked_tests() for formula in test.formulas}
    missing = [name for name, formula in public_formulas().items() if formula not in checked]
    assert not missing, f"write a test marked @printed, @peer or @derived for {', '.join(missing)}"


def test_every_check_names_its_source_and_uses_its_formulas():
    names = {formula: name.rpartition(".")[2] for name, formula in public_formulas().items()}
    for test in marked_tests():
        assert test.__doc__, f"say in a docstring where {test.__name__} gets its values"
        body = inspect.getsource(test).partition(f"def {test.__name__}")[2]
        unused = [names[formula] for formula in test.formulas if not re.search(rf"\.{names[formula]}\b", body)]
        assert not unused, f"{test.__name__} is marked for {unused}, which it does not use"


def test_no_module_is_left_off_the_list():
    modules = {module.name for module in pkgutil.iter_modules(physics.__path__) if not module.name.startswith("_")}
    assert modules == set(physics.__all__)
