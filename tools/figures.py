"""Draw the manual's pictures anew, each from the Python example that stands right above it.

    python -m tools.figures [docs/PAGE.md ...]

The examples read the two demos, which are first run in the current folder if they are not there.
"""

import re
import sys
from pathlib import Path

from matplotlib import pyplot
from PIL import Image

from tools import ROOT
from tools.demos import ensure_demos

DOCS = ROOT / "docs"
_EXAMPLE = re.compile(r"^```python\n((?:(?!```).*\n)*)```\n(?:\n!\[[^\]]*\]\((figures/[\w-]+\.png)\))?", re.MULTILINE)
_WIDTH = 1100  # pixels, at most


def draw(page: Path) -> None:
    """A page's examples run in order, and may use one another's names."""
    examples, names = _EXAMPLE.findall(page.read_text("utf-8")), dict[str, object]()
    if not any(picture for _, picture in examples):
        return
    for code, picture in examples:
        exec(code, names)
        if picture:
            figure = pyplot.gcf()
            figure.savefig(DOCS / picture, dpi=min(110, _WIDTH / figure.get_figwidth()), bbox_inches="tight")
            # A palette makes the file a third as large, and every version of it stays in the history.
            Image.open(DOCS / picture).convert("RGB").quantize(128).save(DOCS / picture, optimize=True)
        pyplot.close("all")


if __name__ == "__main__":
    ensure_demos(Path.cwd())
    for path in sys.argv[1:] or sorted(DOCS.glob("*.md")):
        draw(Path(path))
