"""Draw the manual's pictures anew, each from the Python example that stands right above it.

    python -m tools.figures [docs/PAGE.md ...]

The examples read the two demos, which are first run in the current folder if they are not there.
"""

import re
import shutil
import sys
from pathlib import Path

import numpy as np
from matplotlib import pyplot
from matplotlib.figure import Figure
from PIL import Image

import fluxkit
from tools import ROOT
from tools.demos import ensure_demos

DOCS = ROOT / "docs"
_EXAMPLE = re.compile(r"^```python\n((?:(?!```).*\n)*)```\n(?:\n!\[[^\]]*\]\((figures/[\w-]+\.png)\))?", re.MULTILINE)
_WIDTH = 1300  # pixels, at most


def draw(page: Path) -> None:
    """A page's examples run in order, and may use one another's names."""
    examples, names = _EXAMPLE.findall(page.read_text("utf-8")), dict[str, object]()
    if not any(picture for _, picture in examples):
        return
    for code, picture in examples:
        exec(code, names)
        if picture:
            _save(pyplot.gcf(), DOCS / picture)
        pyplot.close("all")


def draw_overview() -> None:
    """The README's picture, which goes from a minute to a year."""
    crop, forest = (fluxkit.open_campaign(f"fluxkit-{name}/recipe-output") for name in ("demo", "canopy"))
    figure, axes = pyplot.subplots(1, 4, figsize=(13, 3.3), width_ratios=[1, 1, 0.8, 1.2], layout="constrained")
    fluxkit.plot.ramps(crop["fast"], crop.results["renewal"], ax=axes[0])
    for step, label in {"ec": "eddy covariance", "renewal": "surface renewal", "bowen": "Bowen ratio"}.items():
        heat = crop.results[step]["H"].sel(height=8).mean("sensor")
        axes[1].plot(np.arange(0.25, 24, 0.5), heat, ".-", linewidth=1, label=label)
    axes[1].set(xlabel="Hour", ylabel="H (W m⁻²)", xticks=range(0, 25, 6), ylim=(None, 280))
    axes[1].legend(fontsize="x-small", loc="upper right")
    axes[1].grid(alpha=0.25)
    fluxkit.plot.profile(forest.results["measured"], "FC", ax=axes[2])
    fluxkit.plot.fingerprint(fluxkit.gap_filling(fluxkit.simulated("year")), "NEE_F", ax=axes[3])
    for ax, title in zip(axes, ["From raw samples", "to fluxes", "through a canopy", "and a year"], strict=True):
        ax.set_title(title, loc="left", fontsize="large", fontweight="bold")
    _save(figure, DOCS / "figures" / "overview.png")


def _save(figure: Figure, path: Path) -> None:
    figure.savefig(path, dpi=min(110, _WIDTH / figure.get_figwidth()), bbox_inches="tight")
    # A palette makes the file a third as large, and every version of it stays in the history.
    Image.open(path).convert("RGB").quantize(256, Image.Quantize.MAXCOVERAGE).save(path, optimize=True)


if __name__ == "__main__":
    ensure_demos(Path.cwd())
    for path in sys.argv[1:] or sorted(DOCS.glob("*.md")):
        draw(Path(path))
    if not sys.argv[1:]:
        draw_overview()
        shutil.copy("fluxkit-canopy/canopy-layers.png", DOCS / "figures")
