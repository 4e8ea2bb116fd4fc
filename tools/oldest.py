"""Print the oldest versions that pyproject.toml allows, for pip to install.

python -m tools.oldest
"""

import tomllib

from tools import ROOT

if __name__ == "__main__":
    project = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["project"]
    print(*(requirement.replace(">=", "==") for requirement in project["dependencies"]), sep="\n")
