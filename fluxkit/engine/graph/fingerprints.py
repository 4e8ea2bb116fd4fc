"""A digest of the code that a result rests on, so that an upgrade redoes only what it touched.

Installs from git share a version number, and a corrected formula must not leave old numbers standing. So the digest
covers every function, class and constant that can be reached by name, without their comments and docstrings.
Other packages may reach their numbers in any way, so of those it covers every file, and the version.
"""

import ast
import hashlib
import inspect
import sys
import time
from collections import defaultdict
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, field
from functools import cache
from importlib.metadata import distribution, packages_distributions
from pathlib import Path
from typing import Any

from fluxkit._loading import LOADED_AT

#: A module, and a name in it.
_Symbol = tuple[str, str]


@dataclass
class _Module:
    definitions: dict[str, list[ast.stmt]] = field(default_factory=lambda: defaultdict(list))
    """By name. Statements that define nothing come under "", and count for every name."""
    imports: dict[str, str] = field(default_factory=dict)


def fingerprint(*roots: Any) -> str | None:
    """Of these functions and classes. None if the code that runs is not on disk: in a notebook, or after an edit."""
    things = [inspect.unwrap(root if hasattr(root, "__qualname__") else type(root)) for root in roots]
    symbols = tuple((thing.__module__, thing.__qualname__.partition(".")[0]) for thing in things)
    if any(module == "__main__" or _module(module) is None for module, _ in symbols):
        return None
    digest, files = _fingerprint(symbols)
    return None if any(map(_was_edited, files)) else digest


def _was_edited(path: Path) -> bool:
    """Since fluxkit was loaded, so that the code in memory may be either the old or the new."""
    return not path.exists() or LOADED_AT < path.stat().st_mtime <= time.time()


@cache
def _fingerprint(roots: tuple[_Symbol, ...]) -> tuple[str, frozenset[Path]]:
    """With the files that it was taken from."""
    packages = frozenset({"fluxkit", *(module.partition(".")[0] for module, _ in roots)})
    reached, waiting = set(roots), list(roots)
    while waiting:
        new = _referred_to(waiting.pop(), packages) - reached
        reached |= new
        waiting += new
    # Without their modules' names, so that moving a definition changes nothing.
    texts = sorted(text for symbol in reached if (text := _text(symbol)))
    files = {path for module, _ in reached if (path := _file(module))}
    for package in sorted(packages - {"fluxkit"}):
        version, own = _installed(package)
        texts += [version, *map(_content, own)]
        files.update(own)
    return hashlib.blake2b("".join(texts).encode(), digest_size=10).hexdigest(), frozenset(files)


def _installed(package: str) -> tuple[str, list[Path]]:
    """Another package's version and its files, with the other modules of its distribution."""
    owners = packages_distributions()
    names = [name for name, its in owners.items() if set(its) & set(owners.get(package, ()))]
    files = set()
    for path in filter(None, map(_file, {package, *names})):
        files |= {path, *path.parent.rglob("*")} if path.name == "__init__.py" else {path}
    version = " ".join(distribution(name).version for name in owners.get(package, ()))
    return version, sorted(path for path in files if path.is_file() and "__pycache__" not in path.parts)


def _content(path: Path) -> str:
    if path.suffix == ".py":
        with suppress(SyntaxError):
            return _spelt(ast.parse(path.read_bytes()))
    return hashlib.blake2b(path.read_bytes()).hexdigest()


@cache
def _text(symbol: _Symbol) -> str:
    module = _module(symbol[0])
    return "".join(map(_spelt, module.definitions.get(symbol[1], ()) if module else ()))


def _spelt(node: Any) -> str:
    if isinstance(node, list):
        return f"[{','.join(_spelt(item) for item in node if not _is_docstring(item))}]"
    if isinstance(node, ast.AST):
        # Empty fields are left out, since each Python adds some.
        parts = (_spelt(value) for key in node._fields if (value := getattr(node, key, None)) not in (None, []))
        return f"{type(node).__name__}({','.join(parts)})"
    return repr(node)


def _is_docstring(node: Any) -> bool:
    return isinstance(node, ast.Expr) and isinstance(node.value, ast.Constant)


@cache
def _referred_to(symbol: _Symbol, packages: frozenset[str]) -> frozenset[_Symbol]:
    home, name = symbol
    if not (module := _module(home)):
        return frozenset()
    found = {(home, "")}
    paths = {path for statement in module.definitions.get(name, ()) for path in _dotted_names(statement)}
    for first, *rest in paths | ({(name,)} if name in module.imports else set()):
        if first in module.definitions:
            found.add((home, first))
        elif module.imports.get(first, "").partition(".")[0] in packages:
            found.update(_resolved([*module.imports[first].split("."), *rest]))
    return frozenset(found)


def _dotted_names(node: ast.AST) -> Iterator[tuple[str, ...]]:
    attributes: list[str] = []
    while isinstance(node, ast.Attribute):
        attributes.insert(0, node.attr)
        node = node.value
    if isinstance(node, ast.Name):
        yield node.id, *attributes
    else:
        for child in ast.iter_child_nodes(node):
            yield from _dotted_names(child)


def _resolved(path: list[str]) -> list[_Symbol]:
    """What a dotted path names: a definition, or all of a module."""
    length = 1
    while length < len(path) and _file(".".join(path[: length + 1])):
        length += 1
    home = ".".join(path[:length])
    module = _module(home)
    return [(home, name) for name in path[length : length + 1] or (module.definitions if module else ())]


@cache
def _file(name: str) -> Path | None:
    """Found without importing, since a run imports no more than it uses."""
    if file := getattr(sys.modules.get(name), "__file__", None):
        return Path(file) if file.endswith(".py") else None
    parent, _, last = name.rpartition(".")
    if not parent or not (package := _file(parent)) or package.name != "__init__.py":
        return None
    choices = (package.parent / last / "__init__.py", package.parent / f"{last}.py")
    # Some file systems ignore case, and would take the class Flags for the module flags.
    names = {path.stem for path in package.parent.iterdir()}
    return next((path for path in choices if last in names and path.is_file()), None)


@cache
def _module(name: str) -> _Module | None:
    if not (path := _file(name)) or not path.is_file():
        return None
    module, package = _Module(), name if path.name == "__init__.py" else name.rpartition(".")[0]
    body = ast.parse(path.read_bytes()).body
    for statement in body:
        if isinstance(statement, ast.FunctionDef | ast.ClassDef):
            module.definitions[statement.name].append(statement)
        elif not isinstance(statement, ast.Import | ast.ImportFrom) and not _is_docstring(statement):
            names = [node for node in ast.walk(statement) if isinstance(node, ast.Name)]
            is_plain = isinstance(statement, ast.Assign | ast.AnnAssign)
            assigned = {node.id for node in names if isinstance(node.ctx, ast.Store)}
            for defined in assigned if is_plain and assigned else {"", *assigned}:
                module.definitions[defined].append(statement)
    for statement in _imports(body):
        for alias in statement.names:
            if isinstance(statement, ast.ImportFrom):
                base = package.rsplit(".", statement.level - 1)[0] if statement.level else None
                module.imports[alias.asname or alias.name] = ".".join(
                    filter(None, [base, statement.module, alias.name])
                )
            else:
                first = alias.name.partition(".")[0]
                module.imports[alias.asname or first] = alias.name if alias.asname else first
    return module


def _imports(statements: list[ast.stmt]) -> Iterator[ast.Import | ast.ImportFrom]:
    for statement in statements:
        if isinstance(statement, ast.Import | ast.ImportFrom):
            yield statement
        for block in ("body", "orelse"):
            yield from _imports(getattr(statement, block, []))
