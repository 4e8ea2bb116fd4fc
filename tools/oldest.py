"""Print the oldest versions that pyproject.toml allows, for pip to install.

python -m tools.oldest
"""

import tomllib
from pathlib import Path

if __name__ == "__main__":
    project = tomllib.loads((Path(__file__).parents[1] / "pyproject.toml").read_text("utf-8"))["project"]
    print(*(requirement.replace(">=", "==") for requirement in project["dependencies"]), sep="\n")
