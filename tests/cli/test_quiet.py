import pytest
from typer.testing import CliRunner

from fluxkit.cli import app
from tests.support import as_toa5, dataset, stream, write_recipe


@pytest.fixture
def recipe(tmp_path):
    as_toa5(tmp_path / "a.dat", dataset(TA=[10, 11, 12, 13]))
    return write_recipe(tmp_path, {"met": stream("*.dat", ["TA"])}, {"means": {"method": "average", "inputs": "met"}})


@pytest.fixture
def said(monkeypatch):
    """The exit code, and all that was printed."""
    monkeypatch.setattr("gc.freeze", lambda: None)

    def invoke(*arguments):
        done = CliRunner().invoke(app, [*map(str, arguments), "--workers", "1"], catch_exceptions=False)
        return done.exit_code, done.output

    return invoke


def test_a_quiet_run_prints_warnings_and_nothing_else(recipe, said):
    assert said("run", recipe, "--no-report", "-q") == (0, "")
    (recipe.parent / "empty.dat").touch()
    code, printed = said("run", recipe, "--no-report", "--quiet")
    assert (code, printed.count("\n")) == (0, 1)
    assert printed.startswith("Warning: met: skipped")


def test_a_pipe_gets_no_progress_even_when_colours_are_forced(recipe, said, monkeypatch):
    monkeypatch.setenv("FORCE_COLOR", "1")
    printed = said("run", recipe, "--no-report")[1]
    assert printed.startswith("Results from")
    assert "\x1b" not in printed


def test_a_quiet_verify_tells_only_of_damage(recipe, said):
    said("run", recipe, "--no-report")
    output = recipe.parent / "recipe-output"
    assert said("verify", output, "-q") == (0, "")
    (output / "campaign.zarr/results/means/TA/c.0.0.0").unlink()
    code, printed = said("verify", output, "-q")
    assert (code, printed.startswith("Damaged: ")) == (1, True)
    code, printed = said("verify", output, "-q", "--repair")
    assert (code, printed.startswith("Mended: ")) == (0, True)
