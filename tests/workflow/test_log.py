import io
import re
import warnings

import pytest
from rich.console import Console

import fluxkit
from fluxkit.store.folders import Store
from fluxkit.workflow import publishing
from fluxkit.workflow.telling import log_file
from fluxkit.workflow.telling.progress import Bars
from fluxkit.workflow.telling.run_log import RunLog
from tests.support import as_toa5, dataset, run, stream, write_recipe

MEANS = {"means": {"method": "average", "inputs": "met"}}


@pytest.fixture
def recipe(tmp_path):
    as_toa5(tmp_path / "a.dat", dataset(TA=[10, 11, 12, 13]))
    return write_recipe(tmp_path, {"met": stream("*.dat", ["TA"])}, MEANS)


def logged(recipe):
    return (recipe.parent / "out/fluxkit.log").read_text("utf-8")


def test_it_has_the_settings_timings_lines_and_warnings_of_every_run(recipe):
    (recipe.parent / "empty.dat").touch()
    summary = run(recipe)
    first = logged(recipe)
    assert summary.log == recipe.parent / "out/fluxkit.log"
    expected = [fluxkit.__version__, str(recipe), "Workers: 1", "Stream met: 2 files", "Step means: computed", "11.5"]
    assert [words for words in [*expected, f"WARNING {summary.warnings[0]}"] if words not in first] == []
    assert re.search(r"raw files took [\d.]+ s\n.*Step means: ready [\d.]+ s.*Finished in [\d.]+ s\n$", first, re.S)
    assert run(recipe).warnings == summary.warnings
    assert "Step means: up to date" in logged(recipe).removeprefix(first)
    assert logged(recipe).startswith(first)


@pytest.mark.parametrize(
    ("error", "words"),
    [(fluxkit.FluxkitError("no room"), "ERROR   no room"), (KeyError("x"), "Traceback"), (SystemExit(143), "Stopped")],
)
def test_it_tells_how_a_run_failed_and_is_written_as_the_run_goes(recipe, monkeypatch, error, words):
    def fail(*_):
        assert "Computing and publishing the steps ..." in logged(recipe)
        raise error

    monkeypatch.setattr(publishing, "_write_files", fail)
    with pytest.raises(type(error)):
        run(recipe)
    assert words in logged(recipe)
    assert "Finished" not in logged(recipe)


def test_a_refused_recipe_makes_no_folder_but_joins_a_log_that_is_there(recipe):
    sound = recipe.read_text()
    for has_run in (False, True):
        recipe.write_text(sound.replace("average", "avrage"))
        with pytest.raises(fluxkit.RecipeError):
            run(recipe)
        assert (recipe.parent / "out").exists() == has_run
        recipe.write_text(sound)
        run(recipe)
    assert logged(recipe).count("avrage") == 1


def test_a_run_that_the_lock_keeps_out_leaves_the_log_alone(recipe):
    store, before = Store(run(recipe).store), logged(recipe)
    with store.writing(), pytest.raises(fluxkit.FluxkitError, match="another run"):
        run(recipe)
    assert logged(recipe) == before


def test_a_strangers_file_is_left_alone_with_a_warning(recipe):
    (recipe.parent / "out").mkdir()
    (recipe.parent / "out/fluxkit.log").write_text("mine")
    summary = run(recipe)
    assert (logged(recipe), summary.log) == ("mine", None)
    assert "kept no log" in summary.warnings[0]


def test_a_wide_pattern_does_not_take_it_for_raw_data(recipe):
    wide = write_recipe(recipe.parent, {"met": stream(["*.dat", "**/*.log"], ["TA"])}, MEANS)
    run(wide)
    assert (run(wide).streams[0].file_count, run(wide).warnings) == (1, [])


def test_two_files_bound_it_and_no_run_is_split(tmp_path, monkeypatch):
    monkeypatch.setattr(log_file, "MOST_BYTES", 1000)
    for number in range(30):
        with RunLog() as log:
            log.begin(tmp_path / f"{number}.yaml", {})
            log.open(tmp_path)
    older, newer = (path.read_text() for path in sorted(tmp_path.iterdir(), reverse=True))
    assert 1000 <= len(older) < 1600
    assert (older.count("Run of"), "/29.yaml" in newer) == (older.count("Finished"), True)


def test_pythons_warnings_are_logged_and_still_shown_and_text_stays_text(tmp_path):
    with pytest.warns(UserWarning, match="100%s"), RunLog() as log:  # noqa: PT031
        log.open(tmp_path)
        warnings.warn("100%s\n\x1b[2J", stacklevel=1)
    assert "WARNING UserWarning: 100%s\\n\\x1b[2J\n" in log.path.read_text()


def test_a_full_disk_is_a_warning_and_no_traceback(tmp_path, monkeypatch, capsys):
    def full(_):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr(log_file.LogFile, "flush", full)
    with RunLog() as log:
        log.open(tmp_path)
        log.note("a line")
    assert "No space left" in log.troubles[0]
    assert capsys.readouterr().err == ""


def test_only_a_few_unfinished_bars_show_and_their_labels_stay_text():
    console = Console(file=io.StringIO(), force_terminal=True, force_interactive=True)
    with Bars(console) as bars:
        advances = [bars.add(f"[bold]step {number}", 1) for number in range(30)]
        advances[0](1)
        assert [task.id for task in bars._progress.tasks if task.visible] == list(range(1, 9))
    assert "[bold]step 1" in console.file.getvalue()
