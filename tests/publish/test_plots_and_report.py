import json
import os
import re
import shutil
import subprocess

import numpy as np
import pytest
from matplotlib.figure import Figure

import fluxkit
from fluxkit import plot
from tests.support import as_toa5, dataset, run, stream, write_recipe

MARKUP = "<script>console.error(1)</script><img src=x> $^$"


def axes(**settings):
    return Figure().add_subplot(**settings)


def test_plots_show_the_values_at_local_times_with_their_marks():
    data = dataset(H=[1, 2, np.nan, 4], H_SSITC_TEST=[0, 2, 0, 0]).assign_attrs(site='{"utc_offset": 3}')
    ax = plot.time_series(data, "H", ax=axes())
    assert (ax.get_ylabel(), ax.lines[0].get_xdata()[0]) == ("H (W m⁻²)", np.datetime64("2024-06-01T03"))
    assert (ax.lines[1].get_label(), ax.lines[1].get_ydata().tolist()) == ("poor quality", [2])
    image = plot.fingerprint(data, "H", ax=axes()).collections[0].get_array()
    assert image[6:10, 0].tolist() == [1, 2, None, 4]
    assert plot.coverage(data, "H", ax=axes()).collections[0].get_array().tolist() == [[100, 50]]
    rose = plot.wind_rose(dataset(WD=[90, 90, 359, 91], WS=0.5), ax=axes(polar=True))
    assert [bar.get_height() for bar in rose.patches[:5]] == [25, 0, 0, 0, 75]


def test_the_lag_plot_finds_the_demos_lag(demo):
    fast = fluxkit.open_campaign(demo[0] / "recipe-output")["fast"]
    ax = plot.lag_covariance(fast, "CO2_DENSITY", "2024-06-21 11:00", ax=axes())
    assert ax.lines[0].get_label() == "3 m: peak at 0.2 s"


def test_the_demos_report_has_its_plots_and_citations(demo):
    page = (demo[0] / "recipe-output" / "report.html").read_text()
    drawn = set(re.findall(r'<img alt="(\w+)', page))
    assert drawn == set(plot.__all__) - {"fingerprint", "coverage"}
    assert "Spectral losses were not corrected" in page
    assert "Webb, Pearman and Leuning (1980)" in page
    assert len(page) < 1e6


@pytest.fixture
def marked_up(tmp_path):
    as_toa5(tmp_path / "a.dat", dataset(H=np.arange(2000.0) % 48))
    (tmp_path / "<img src=y>.dat").write_bytes(b"\0\1")
    streams = {"slow": stream("*.dat", ["H"], sensor={"sensor": "<b>$^$"})}
    recipe = write_recipe(tmp_path, streams, {"best": {"method": "merge", "inputs": "slow"}}, {"name": MARKUP})
    return run(recipe, report=True).output / "report.html"


def test_text_stays_text(marked_up):
    page = marked_up.read_text()
    assert "&lt;script&gt;" in page
    assert "&lt;img src=y&gt;" in page
    assert not re.search("<script|<img src|<b>", page)
    assert re.findall(r'<img alt="(\w+)', page) == ["fingerprint", "coverage"]


def test_a_campaign_displays_itself_without_reading_data(marked_up, no_computing):
    with no_computing():
        campaign = fluxkit.open_campaign(marked_up.parent)
        shown = campaign._repr_html_()
    assert all(words in shown for words in ("Stream slow", "H [W m-2]", "100.0%", "&lt;script&gt;", "best"))
    assert (campaign._ipython_key_completions_(), campaign.results._ipython_key_completions_()) == (["slow"], ["best"])


def test_the_report_opens_in_chromium_without_errors_or_requests(demo, tmp_path):
    if not (browser := shutil.which("chromium") or shutil.which("chromium-browser")):
        pytest.skip("Chromium is not installed")

    def opened(path):
        log = tmp_path / f"{path.stem}.json"
        quiet = ["gpu", "quic", "background-networking", "component-update", "sync"]
        flags = ["--headless", "--no-first-run", *(f"--disable-{what}" for what in quiet)]
        flags += ["--no-sandbox"] * (os.geteuid() == 0)
        flags += [f"--user-data-dir={tmp_path / path.stem}", "--host-resolver-rules=MAP * ~NOTFOUND"]
        flags += ["--enable-logging=stderr", f"--log-net-log={log}", "--dump-dom"]
        done = subprocess.run([browser, *flags, path.as_uri()], capture_output=True, text=True, timeout=120)
        events = [event.get("params", {}) for event in json.loads(log.read_text())["events"]]
        # The browser's own requests have no origin; a local page's have a null one.
        asked = [one["url"] for one in events if "url" in one and one.get("initiator") in ("null", "file://")]
        return done.stdout, [line for line in done.stderr.splitlines() if ":CONSOLE" in line], asked

    (tmp_path / "faulty.html").write_text('<img src="http://report.invalid/a.png"><script>throw 1</script>')
    assert all(opened(tmp_path / "faulty.html")), "these checks must be able to fail"
    page, errors, requests = opened(demo[0] / "recipe-output" / "report.html")
    assert "A simulated summer day" in page
    assert (errors, requests) == ([], [])
