"""The manual's examples run, its site builds, its links lead somewhere, and what is generated is current."""

import os
import re
import shutil
import subprocess
import sys
import sysconfig
import textwrap
import tomllib

import jsonschema
import pytest
import yaml
from matplotlib import pyplot

import fluxkit
from fluxkit import methods
from fluxkit.ingest.config import Stream
from fluxkit.workflow.planning import plan
from fluxkit.workflow.schemas import schema_of
from tests.support import ROOT
from tools import references

PAGES = sorted((ROOT / "docs").glob("*.md"))


def examples(page):
    blocks = re.findall(r"^ *```(\w+)\n(.*?)^ *```$", page.read_text("utf-8"), re.M | re.S)
    return [(kind, textwrap.dedent(text)) for kind, text in blocks if kind != "text"]


@pytest.fixture
def clone(demo, tmp_path, monkeypatch):
    # Links keep the raw files' times, so that the copied store is up to date.
    shutil.copytree(demo[0], tmp_path / "fluxkit-demo", ignore=shutil.ignore_patterns("raw"))
    shutil.copytree(demo[0] / "raw", tmp_path / "fluxkit-demo" / "raw", copy_function=os.link)
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("PATH", f"{sysconfig.get_path('scripts')}{os.pathsep}{os.environ['PATH']}")
    monkeypatch.setenv("SLURM_CPUS_PER_TASK", "1")
    return tmp_path


def with_its_demos(page):
    """The worker that runs the simulated forest takes the pages that read it."""
    marks = [pytest.mark.xdist_group("canopy_demo")] if "fluxkit-canopy" in page.read_text("utf-8") else []
    return pytest.param(page, id=page.stem, marks=marks)


@pytest.mark.parametrize("page", [with_its_demos(page) for page in PAGES if examples(page)])
def test_every_example_runs(page, clone, request):
    if request.node.get_closest_marker("xdist_group"):
        (clone / "fluxkit-canopy").symlink_to(request.getfixturevalue("canopy_demo")[0])
    names = {}
    for kind, text in examples(page):
        if kind == "python":
            exec(text, names)
            pyplot.close("all")
        elif kind in ("sh", "bash"):
            done = subprocess.run(["bash", "-e", "-c", text], capture_output=True, text=True)
            assert done.returncode == 0, done.stderr
        elif kind == "toml":
            assert tomllib.loads(text)["project"]["entry-points"]
        elif "campaign" in (content := yaml.safe_load(text)):
            (clone / "mine.yaml").write_text(text)
            assert len(plan("mine.yaml", None, None, None).recipe.steps) == len(content.get("steps", ()))
        elif "steps" in content:
            for step in content["steps"].values():
                options = {key: value for key, value in step.items() if key not in ("method", "inputs")}
                methods.load(step["method"]).options.model_validate(options)
        else:
            sensor = {"height": 2, "columns": {"CO2": "co2", "H2O": "h2o"}} | content
            Stream.model_validate({"files": "a.dat"} | (content if "sensors" in content else {"sensors": [sensor]}))


def test_the_site_builds_without_warnings_and_needs_no_network(clone, canopy_demo):
    pytest.importorskip("sphinx", reason='install ".[docs]"')
    (clone / "fluxkit-canopy").symlink_to(canopy_demo[0])
    done = subprocess.run([sys.executable, "-m", "tools.manual", clone], cwd=ROOT, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr
    site = clone / "html"
    pages = {str(path.relative_to(site).with_suffix("")): path.read_text("utf-8") for path in site.rglob("*.html")}
    assert [name for name, page in pages.items() if re.search(r"<(script|link|img)[^>]*\"(https?:)?//", page)] == []
    assert "<math" in pages["surface-renewal"]
    assert "Main outputs" in pages["api/eddy_covariance"]
    assert "air_density" in (site / "searchindex.js").read_text("utf-8")
    for notebook in (ROOT / "docs").glob("*.ipynb"):
        assert pages[notebook.stem].count('src="_images/') >= 3, f"{notebook.name} draws too little"


def test_links_lead_somewhere():
    pages = [*ROOT.glob("*.md"), *PAGES]
    links = [page.parent / link for page in pages for link in re.findall(r"\]\(([^):#]+)\)", page.read_text("utf-8"))]
    assert links
    assert [link for link in links if not link.exists()] == []


@pytest.mark.parametrize("name", methods.BUILT_IN)
def test_a_reader_is_led_to_each_methods_page_and_its_opening(name):
    link = re.search(
        rf"\[[^\]]*`{name}`[^\]]*\]\(([\w-]+\.md)", (ROOT / "docs/choosing-a-method.md").read_text("utf-8")
    )
    page = (ROOT / "docs" / link[1]).read_text("utf-8")
    assert re.search(r"\?\*\*.*\n## What you need\n.*\n## Recipe\n.*```yaml.*\n!\[", page, re.S)
    assert f"method: {name}" in page


@pytest.mark.parametrize("name", references.GENERATED)
def test_the_reference_and_the_stub_are_current(name):
    assert (ROOT / name).read_text("utf-8") == references.GENERATED[name]() + "\n", "run python -m tools.references"


def test_the_citation_has_this_version():
    assert yaml.safe_load((ROOT / "CITATION.cff").read_text("utf-8"))["version"] == fluxkit.__version__


def test_the_schemas_accept_what_is_shipped_and_refuse_a_slip(demo):
    files = {
        "recipe": [*(ROOT / "recipes").glob("*.yaml"), demo[0] / "recipe.yaml"],
        "campaign": [ROOT / "configs/tower.yaml", demo[0] / "campaign.yaml"],
        "cluster": [ROOT / "configs/slurm.yaml", ROOT / "configs/pbs.yaml"],
    }
    for kind, paths in files.items():
        schema = schema_of(kind)
        for path in paths:
            jsonschema.validate(yaml.safe_load(path.read_text()), schema)
    slip = {"campaign": "a.yaml", "steps": {"ec": {"method": "eddy_covariance", "inputs": "a", "rotation": "tripple"}}}
    with pytest.raises(jsonschema.ValidationError, match="tripple"):
        jsonschema.validate(slip, schema_of("recipe"))
