"""The site's sources: docs/, the README as the front page, and pages that show the help of all that is public."""

import inspect
import re
import shutil
from pathlib import Path
from pkgutil import resolve_name
from types import ModuleType

import fluxkit
from fluxkit import methods
from tools import ROOT

_MODULES = ("plot", "physics", "kernels", "extend")


def gather(folder: Path) -> None:
    shutil.rmtree(folder, ignore_errors=True)
    shutil.copytree(ROOT / "docs", folder, ignore=shutil.ignore_patterns(".*"))
    readme, contributing = (_moved_into_docs(ROOT / name) for name in ("README.md", "CONTRIBUTING.md"))
    (folder / "index.md").write_text(readme + _menu(readme), encoding="utf-8")
    (folder / "CONTRIBUTING.md").write_text(contributing, encoding="utf-8")
    for name, text in _api_pages().items():
        path = folder / "api" / f"{name}.rst"
        path.parent.mkdir(exist_ok=True)
        path.write_text(text, encoding="utf-8")


def _moved_into_docs(page: Path) -> str:
    return page.read_text("utf-8").replace("](docs/", "](")


def _menu(readme: str) -> str:
    """From the README's table of pages, so that there is one list. Sphinx warns of a page that it lacks."""
    rows = re.findall(r"^\| ([^|]+) \| (\[.+) \|$", readme.partition("## Manual")[2], re.MULTILINE)
    groups = {topic: re.findall(r"\]\(([^)]+)\)", links) for topic, links in rows}
    groups["Python reference"] = [f"api/{name}" for name in ("methods", "functions", *_MODULES)]
    return "".join(
        f"\n```{{toctree}}\n:hidden:\n:caption: {topic}\n\n" + "\n".join(pages) + "\n```\n"
        for topic, pages in groups.items()
    )


def _api_pages() -> dict[str, str]:
    pages = {name: _title(name) + _help(f"fluxkit.{name}") for name in methods.BUILT_IN}
    pages["methods"] = _title("Methods") + _overview("fluxkit", list(methods.BUILT_IN)) + _contents(list(pages))
    others = [name for name in fluxkit.__all__ if name not in methods.BUILT_IN and name not in _MODULES]
    pages["functions"] = _title("Opening, running and writing") + _overview("fluxkit", others)
    pages["functions"] += "".join(_help(f"fluxkit.{name}") for name in others)
    pages["functions"] += "".join(_help(name) for name in _returned_classes(others))
    for module in fluxkit.plot, fluxkit.kernels, fluxkit.extend:
        names = [name for name in module.__all__ if name not in others]
        pages[module.__name__.removeprefix("fluxkit.")] = _module_page(module, names)
    formulas = [f"physics.{name}" for name in fluxkit.physics.__all__]
    pages["physics"] = _module_page(fluxkit.physics, []) + _overview("fluxkit", formulas) + _contents(formulas)
    for name in formulas:
        pages[name] = f"{_title(name)}.. automodule:: fluxkit.{name}\n   :members:\n"
    return pages


def _returned_classes(functions: list[str]) -> list[str]:
    """Users meet these only as what a function returns."""
    returned = [inspect.get_annotations(getattr(fluxkit, name)).get("return") for name in functions]
    own = [kind for kind in returned if inspect.isclass(kind) and kind.__module__.startswith("fluxkit.")]
    return [f"{kind.__module__}.{kind.__name__}" for kind in own]


def _module_page(module: ModuleType, names: list[str]) -> str:
    page = f"{_title(module.__name__)}.. automodule:: {module.__name__}\n\n"
    if names:
        page += _overview(module.__name__, names) + "".join(_help(f"{module.__name__}.{name}") for name in names)
    return page


def _title(text: str) -> str:
    return f"{text}\n{'=' * len(text)}\n\n"


def _help(path: str) -> str:
    if inspect.isclass(resolve_name(path)):
        return f".. autoclass:: {path}\n   :members:\n\n"
    return f".. autofunction:: {path}\n\n"


def _overview(module: str, names: list[str]) -> str:
    entries = "".join(f"   {name}\n" for name in names)
    return f".. currentmodule:: {module}\n\n.. autosummary::\n   :signatures: none\n\n{entries}\n"


def _contents(pages: list[str]) -> str:
    return ".. toctree::\n   :hidden:\n\n" + "".join(f"   {page}\n" for page in pages)
