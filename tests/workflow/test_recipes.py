import re

import pytest

from fluxkit import FluxkitError, RecipeError
from tests.support import SONIC, as_toa5, command, dataset, run, stream, turbulence, write_recipe

FAULTY = """\
campaign:
  site: {utc_offset: 0, altitude: 10, canopy_hieght: 1}
  streams:
    fast:
      files: "*.dat"
      sensors:
        - height: 3
          columns: {U: U, V: V, W: W, T_SONIC: T_SONIK}
    slow:
      files: nothing/*.csv
period: 30
steps:
  one: {method: eddy_covarience, inputs: [fast]}
  two:
    method: eddy_covariance
    inputs: [fsat]
    detrend: cubic
"""
EC = {"ec": {"method": "eddy_covariance", "inputs": ["fast"]}}


@pytest.fixture
def folder(tmp_path):
    as_toa5(tmp_path / "a.dat", turbulence(SONIC))
    return tmp_path


def test_every_fault_comes_at_once_with_its_line_before_any_work(folder):
    (folder / "recipe.yaml").write_text(FAULTY)
    done = command("run", folder / "recipe.yaml", "--output", folder / "out")
    assert done.returncode == 2
    expected = {
        2: 'did you mean "canopy_height"',
        8: 'not in a.dat; did you mean "T_SONIC"',
        10: 'no file matches "nothing/*.csv"',
        11: "with its unit",
        13: 'did you mean "eddy_covariance"',
        16: 'did you mean "fast"',
        17: "'linear'",
    }
    lines = done.stderr.splitlines()
    assert [int(re.search(r"recipe.yaml:(\d+): ", line)[1]) for line in lines] == list(expected)
    assert all(words in line for words, line in zip(expected.values(), lines, strict=True))
    assert not (folder / "out").exists()


def test_a_step_that_lacks_an_input_is_named_before_any_work(folder):
    with pytest.raises(RecipeError, match=r"recipe.yaml:\d+: steps.ec.inputs: no input \(fast\) holds U, V and W"):
        run(write_recipe(folder, {"fast": stream("*.dat", ["U", "V"])}, EC))
    assert not (folder / "out").exists()


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("a: 1\na: 2", ':2: "a" is given twice'),
        ("a:\n\tb: 1", "spaces, not tabs"),
        ("files: *.dat", "in quotes"),
        ("a: !!python/object/apply:os.getcwd []", "plain values"),
        ("a: " + "[" * 3000, "nested more than"),
        ("a: &a [*a]", "anchors expand"),
        (
            "a0: &a0 [1, 2]\n" + "".join(f"a{i}: &a{i} [*a{i - 1}, *a{i - 1}]\n" for i in range(1, 60)),
            "anchors expand",
        ),
        ("# " + "x" * 1_000_000, "too large"),
        ("", "should be a YAML mapping"),
    ],
    ids=range(9),
)
def test_unsound_yaml_is_refused(tmp_path, text, words):
    (tmp_path / "recipe.yaml").write_text(text)
    with pytest.raises(RecipeError, match=words):
        run(tmp_path / "recipe.yaml")


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_a_recipe_saved_on_windows_reads_the_same(folder, encoding):
    recipe = write_recipe(folder, {"fast": stream(".\\a.dat", SONIC)}, site={"name": "NAME"})
    recipe.write_bytes(recipe.read_text().replace("NAME", "Hyytiälä").replace("\n", "\t\r\n").encode(encoding))
    import fluxkit

    assert fluxkit.open_campaign(run(recipe).store).site.name == "Hyytiälä"


def test_bad_files_are_named_and_their_good_rows_used(folder):
    whole = as_toa5(folder / "cut.dat", turbulence(SONIC, start="2024-06-01T00:30")).read_bytes()
    (folder / "cut.dat").write_bytes(whole[: whole.index(b"\n", len(whole) * 95 // 100) - 20])
    (folder / "empty.dat").touch()
    (folder / "noise.dat").write_bytes(bytes(range(256)) * 20)
    done = command("run", write_recipe(folder, {"fast": stream("*.dat", SONIC)}, EC), "--output", folder / "out")
    assert done.returncode == 0
    assert all(
        name in done.stdout for name in ("cut.dat", "empty.dat", "noise.dat", "2 skipped", "of 100 % of periods")
    )
    logged = (folder / "out" / "fluxkit.log").read_text()
    assert all(words in logged for words in ("cut.dat", "noise.dat", "H in 2", str(folder / "out" / "ec.nc")))


def test_when_no_file_can_be_read_the_pattern_is_named(tmp_path):
    (tmp_path / "empty.dat").touch()
    with pytest.raises(FluxkitError, match=r'no file that matches "\*.dat" can be read'):
        run(write_recipe(tmp_path, {"fast": stream("*.dat", SONIC)}))


def test_a_step_that_comes_too_late_is_to_be_moved(tmp_path):
    as_toa5(tmp_path / "a.dat", dataset(TA=[10, 11]))
    steps = {"daily": {"method": "average", "inputs": "hourly"}, "hourly": {"method": "average", "inputs": "met"}}
    with pytest.raises(RecipeError, match='"hourly" is no stream or earlier step; it comes later'):
        run(write_recipe(tmp_path, {"met": stream("*.dat", ["TA"])}, steps))
