"""The two simulated campaigns that the manual's examples and notebooks read."""

import subprocess
import sys
from pathlib import Path

_OPTIONS = {"fluxkit-demo": [], "fluxkit-canopy": ["--canopy"]}


def ensure_demos(folder: Path) -> None:
    for name, options in _OPTIONS.items():
        if not (folder / name / "recipe-output" / "ec.nc").exists():
            subprocess.run([sys.executable, "-m", "fluxkit", "demo", folder / name, *options], check=True)
