"""Build the manual as a site that needs no network. Any warning fails the build.

    python -m tools.manual [FOLDER]

The site is FOLDER/html, by default in build/manual. The notebooks are run, on demos that are kept in FOLDER.
"""

import logging
import sys
from pathlib import Path

from sphinx.cmd.build import build_main

from tools import ROOT
from tools.demos import ensure_demos
from tools.manual.sources import gather

logging.basicConfig(level=logging.WARNING)  # Or a library of the theme would show every notebook's chatter.
folder = Path(sys.argv[1] if sys.argv[1:] else ROOT / "build" / "manual").absolute()
folder.mkdir(parents=True, exist_ok=True)
ensure_demos(folder)
gather(folder / "docs")
places = ["--conf-dir", Path(__file__).parent, "--doctree-dir", folder / "doctrees", folder / "docs", folder / "html"]
status = build_main(["--fail-on-warning", "--fresh-env", "--quiet", *map(str, places)])
if status == 0:
    print(f"Open {folder / 'html' / 'index.html'}")
sys.exit(status)
