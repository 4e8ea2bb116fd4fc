"""Commands for those who work on fluxkit. They are not installed with it."""

from pathlib import Path

ROOT = Path(__file__).parents[1]
