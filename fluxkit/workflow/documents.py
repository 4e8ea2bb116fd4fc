"""YAML files that users write, loaded safely and with the line of every setting."""

import codecs
import re
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import yaml

from fluxkit.errors import RecipeError

LARGEST_FILE = 1_000_000  # bytes
DEEPEST_NESTING = 40
MOST_VALUES = 200_000  # with anchors expanded

Keys = tuple[str | int, ...]


class _Loader(yaml.SafeLoader):
    """With YAML 1.2's plain values. In 1.1, the gas NO is false, 010 is eight and 12:30 is 750."""

    yaml_implicit_resolvers: dict[Any, Any] = {}  # noqa: RUF012


for _tag, _pattern in {
    "null": r"~|null|Null|NULL|",
    "bool": r"true|True|TRUE|false|False|FALSE",
    "int": r"[-+]?(0|[1-9][0-9]{0,17})",
    "float": r"[-+]?([0-9]+\.[0-9]*|\.[0-9]+|[0-9]+(?=[eE]))([eE][-+]?[0-9]+)?",
    "merge": r"<<",
}.items():
    _Loader.add_implicit_resolver(f"tag:yaml.org,2002:{_tag}", re.compile(f"(?:{_pattern})$"), None)


@dataclass(frozen=True)
class Document:
    path: Path
    content: Any
    root: yaml.Node
    prefix: Keys = ()

    def within(self, *keys: str | int) -> "Document":
        content = self.content
        for key in keys:
            content = content[key]
        return Document(self.path, content, self.root, self.prefix + keys)

    def locate(self, problem: RecipeError, *keys: str | int) -> RecipeError:
        """The problem, with its file, line and setting. `keys` come before its own."""
        path = (*self.prefix, *keys, *problem.keys)
        node, line, named = self.root, self.root.start_mark.line, []
        for key in path:
            if isinstance(node, yaml.MappingNode):
                pairs = [pair for pair in node.value if pair[0].value == str(key)]
                if pairs:
                    line, node = pairs[-1][0].start_mark.line, pairs[-1][1]
                    named.append(str(key))
            elif isinstance(node, yaml.SequenceNode) and isinstance(key, int) and key < len(node.value):
                node = node.value[key]
                line = node.start_mark.line
        setting = f"{'.'.join(named)}: " if named else ""
        text = "\n".join(f"{self.path}:{line + 1}: {setting}{one}" for one in str(problem).splitlines())
        return RecipeError(text, (str(self.path), line))


def load_document(path: Path) -> Document:
    text = _read(path)
    try:
        _check_nesting(text, path)
        loader = _Loader(text)
        root = loader.get_single_node()
        if not isinstance(root, yaml.MappingNode):
            raise RecipeError(
                f"{path}:1: this should be a YAML mapping of `key: value` lines; `fluxkit init` writes one"
            )
        _count_values(root, path, {})
        return Document(path, loader.construct_document(root), root)
    except yaml.MarkedYAMLError as error:
        mark = error.problem_mark or error.context_mark
        raise RecipeError(f"{path}:{mark.line + 1 if mark else 1}: {error.problem}; {_remedy(error)}") from None
    except RecipeError:
        raise
    except (yaml.YAMLError, ValueError, LookupError, AttributeError) as error:
        raise RecipeError(f"{path}:1: this is not plain YAML ({str(error).splitlines()[0]}); check the file") from None


def _read(path: Path) -> str:
    try:
        with path.open("rb") as file:
            raw = file.read(LARGEST_FILE + 1)
    except OSError as error:
        raise RecipeError(f"{path}: {error.strerror}; check the path") from None
    if len(raw) > LARGEST_FILE:
        raise RecipeError(f"{path}: it is over {LARGEST_FILE // 10**6} MB, too large for a recipe; check the path")
    if raw.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        text = raw.decode("utf-16", "replace")
    else:
        try:
            text = raw.decode("utf-8-sig")
        except UnicodeDecodeError:
            text = raw.decode("cp1252", "replace")
    # Editors leave blanks that YAML rejects or takes for text: tabs at line ends, no-break spaces, DOS's end mark.
    return "\n".join(line.rstrip() for line in re.split("\r\n|\r|\n", text.rstrip("\x1a").replace("\xa0", " ")))


def _check_nesting(text: str, path: Path) -> None:
    depth = 0
    for event in yaml.parse(text, _Loader):
        if isinstance(event, yaml.CollectionStartEvent):
            depth += 1
        elif isinstance(event, yaml.CollectionEndEvent):
            depth -= 1
        if depth > DEEPEST_NESTING:
            line = event.start_mark.line + 1 if event.start_mark else 1
            raise RecipeError(f"{path}:{line}: nested more than {DEEPEST_NESTING} deep; no setting needs that")


def _count_values(node: yaml.Node, path: Path, counted: dict[int, int]) -> int:
    """Refuses repeated keys, which YAML would drop in silence, and anchors that loop or multiply."""
    if id(node) not in counted:
        counted[id(node)] = MOST_VALUES + 1
        children = node.value if isinstance(node, yaml.SequenceNode) else []
        if isinstance(node, yaml.MappingNode):
            children, seen = [child for pair in node.value for child in pair], set()
            for key, _ in node.value:
                if isinstance(key, yaml.ScalarNode) and key.value != "<<":
                    if key.value in seen:
                        raise RecipeError(f'{path}:{key.start_mark.line + 1}: "{key.value}" is given twice; keep one')
                    seen.add(key.value)
        counted[id(node)] = 1 + sum(_count_values(child, path, counted) for child in children)
    if counted[id(node)] > MOST_VALUES:
        line = node.start_mark.line + 1
        raise RecipeError(f"{path}:{line}: its anchors expand to more than {MOST_VALUES} values; use fewer")
    return counted[id(node)]


def _remedy(error: yaml.MarkedYAMLError) -> str:
    said = f"{error.context} {error.problem}"
    if "\\t" in said:
        return "indent with spaces, not tabs"
    if "escape" in said:
        return "write paths with / or in single quotes"
    if "alias" in said:
        return "put a pattern that starts with * in quotes, or define the anchor first"
    if "tag" in said:
        return "use plain values, without ! tags"
    return "check the indentation, brackets and quotes here and on the line before"
