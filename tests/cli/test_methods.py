import subprocess
import sys

import pytest
from typer.testing import CliRunner

from fluxkit import RecipeError, methods
from fluxkit.cli import app
from fluxkit.cli.methods.explaining import explanation
from fluxkit.cli.methods.listing import listing, summary_in_source
from fluxkit.model.flags import reasons_raised_by
from tests.test_plugins import SOURCE, install


def test_the_list_has_a_short_line_for_each_method_and_loads_none():
    code = "import sys, fluxkit.cli; fluxkit.cli.app(['methods'], standalone_mode=False); print('numpy' in sys.modules)"
    *lines, _, _, has_loaded = subprocess.check_output([sys.executable, "-c", code], text=True).splitlines()
    assert [line.split()[0] for line in lines] == list(methods.BUILT_IN)
    assert has_loaded == "False"
    assert max(map(len, listing())) <= 100


@pytest.mark.parametrize("name", methods.BUILT_IN)
def test_a_method_is_explained_with_every_option_and_reason(name):
    method = methods.load(name)
    text = "\n".join(explanation(method, 100))
    assert summary_in_source(name) == method.summary
    assert [key for key in method.options.model_fields if f"\n  {key} (" not in text] == []
    assert [key for key, reason in reasons_raised_by(name).items() if f"{key} ({reason.kind}): " not in text] == []


def test_an_explanation_has_the_needs_the_outputs_and_the_defaults():
    text = CliRunner().invoke(app, ["methods", "big_leaf"]).output
    assert all(words in text for words in ("Needs\n", "Main outputs\n  R_C", "drying_time (duration, default 6h)"))
    assert ">>>" not in text


def test_a_misspelt_name_gets_a_suggestion():
    with pytest.raises(RecipeError, match='did you mean "eddy_covariance"'):
        CliRunner().invoke(app, ["methods", "eddy_covarience"], catch_exceptions=False)


@pytest.mark.parametrize(
    ("source", "words"), [(SOURCE, "(from fluxkit_gusts)"), ("1 / 0", "Cannot be used")], ids=["sound", "broken"]
)
def test_another_packages_method_is_listed_even_if_it_is_broken(source, words, tmp_path, monkeypatch):
    install(tmp_path, "acme_gusts", source)
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(methods, "_plugins", methods._plugins.__wrapped__)
    try:
        (line,) = [line for line in listing() if line.startswith("acme_gusts")]
        assert words in line
        if source == SOURCE:
            assert "another package's" in CliRunner().invoke(app, ["methods", "acme_gusts"]).output
    finally:
        sys.modules.pop("fluxkit_gusts", None)
