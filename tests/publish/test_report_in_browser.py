import html
import json
import os
import re
import shutil
import socket
import subprocess

import numpy as np
import pytest

import fluxkit
from fluxkit.model.equipment.sensors import Cell
from fluxkit.model.findings import Health, SeriesStates
from tests.publish.reports import START, finding, report, step
from tests.support import SITE, dataset

pytestmark = pytest.mark.slow

# The report runs no script, and Chromium's window is never as narrow as a phone. So a page around it measures it.
FRAME = """<meta charset="utf-8"><iframe style="width: 375px; height: 700px; border: 0" srcdoc="%s"></iframe><script>
onload = () => {
  const page = frames[0].document, top = one => one.getBoundingClientRect().top;
  document.body.textContent = JSON.stringify({
    sections: [...page.querySelectorAll("h2")].sort((a, b) => top(a) - top(b)).map(one => one.textContent),
    overflow: page.documentElement.scrollWidth - page.documentElement.clientWidth,
    loaded: [...page.images].map(one => one.naturalWidth > 0),
    bars: [...page.querySelectorAll(".row .is-finding")].map(one => one.getBoundingClientRect().width > 0),
  });
};
</script>"""


@pytest.fixture
def chromium(tmp_path):
    if not (browser := shutil.which("chromium") or shutil.which("chromium-browser")):
        pytest.skip("Chromium is not installed")

    def opened(markup, action="--dump-dom"):
        (path := tmp_path / "page.html").write_text(markup, "utf-8")
        log = tmp_path / "requests.json"
        quiet = ["gpu", "quic", "background-networking", "component-update", "sync"]
        flags = ["--headless", "--no-first-run", *(f"--disable-{what}" for what in quiet)]
        flags += ["--no-sandbox"] * (os.geteuid() == 0)
        flags += [f"--user-data-dir={tmp_path / 'profile'}", "--host-resolver-rules=MAP * ~NOTFOUND"]
        flags += ["--enable-logging=stderr", f"--log-net-log={log}", action]
        done = subprocess.run([browser, *flags, path.as_uri()], capture_output=True, text=True, timeout=120)
        events = [event.get("params", {}) for event in json.loads(log.read_text())["events"]]
        # The browser's own requests have no origin; a local page's have a null one.
        asked = [one["url"] for one in events if "url" in one and one.get("initiator") in ("null", "file://")]
        return done.stdout, [line for line in done.stderr.splitlines() if ":CONSOLE" in line], asked

    return opened


def on_a_phone(chromium, markup):
    shown, errors, requests = chromium(FRAME % html.escape(markup))
    return json.loads(re.search(r"<body>(.*?)</body>", shown, re.S)[1]) | {"errors": errors, "requests": requests}


@pytest.fixture(scope="module")
def crowded():
    """Long names without a break, many sensors and a wide table."""
    long, flux = "x" * 64, np.arange(24.0 * 4) % 24
    data = dataset(step="1h", NEE=flux, GPP=flux, RECO=flux, LE=flux, H=flux).assign_coords(sensor=[long])
    series = [SeriesStates(long, Cell(z, long), "T_SONIC", "." * 200 + "!" + "a_ " * 13) for z in range(30)]
    health = Health((finding(columns=(long,), is_ongoing=True),), START, series=tuple(series))
    steps = step(fluxkit.merge(data, variables="H"), long, [long]), step(fluxkit.totals(data, site=SITE))
    return report(*steps, health=health, title=long)


def test_these_checks_can_fail(chromium):
    with socket.create_server(("127.0.0.1", 0)) as own:
        image = f'<img src="http://127.0.0.1:{own.getsockname()[1]}/a.png">'
        seen = on_a_phone(chromium, f'{image}<p style="width: 900px">a</p><script>throw 1</script>')
    assert all([seen["overflow"], seen["errors"], seen["requests"], seen["loaded"] == [False]])


def test_a_crowded_report_fits_a_phone_and_opens_with_what_needs_attention(chromium, crowded):
    seen = on_a_phone(chromium, crowded)
    assert seen["sections"] == ["Findings", "Other warnings", "Sensors", "Results", "Methods", "References"]
    assert (seen["overflow"], seen["errors"], seen["requests"]) == (0, [], [])
    assert (seen["loaded"], seen["bars"]) == ([True] * 3, [True] * 30)


def test_the_demos_report_fits_a_phone_without_errors_or_requests(chromium, demo):
    seen = on_a_phone(chromium, (demo[0] / "recipe-output" / "report.html").read_text("utf-8"))
    assert (seen["overflow"], seen["errors"], seen["requests"], set(seen["loaded"])) == (0, [], [], {True})


def test_the_report_prints_with_its_plots(chromium, crowded, tmp_path):
    _, errors, requests = chromium(crowded, f"--print-to-pdf={tmp_path / 'report.pdf'}")
    assert (errors, requests) == ([], [])
    assert (tmp_path / "report.pdf").read_bytes().count(b"/Subtype /Image") == 3
