"""Rules for the package as a whole. Those for imports are in .importlinter."""

import ast
from collections import defaultdict

from tests.support import ROOT


def test_no_two_classes_share_a_name():
    places = defaultdict(list)
    for path in sorted((ROOT / "fluxkit").rglob("*.py")):
        for node in ast.walk(ast.parse(path.read_text("utf-8"))):
            if isinstance(node, ast.ClassDef):
                places[node.name].append(f"{path.relative_to(ROOT)}:{node.lineno}")
    assert places
    assert {name: found for name, found in places.items() if len(found) > 1} == {}


def is_a_condition(node):
    if isinstance(node, ast.Call):
        return getattr(node.func, "id", "") in ("bool", "any", "all", "isinstance")
    if isinstance(node, ast.Name):
        return node.id.startswith(("is_", "has_"))
    return isinstance(node, ast.Compare) or isinstance(getattr(node, "op", None), ast.Not)


def test_a_condition_is_written_as_a_condition_and_not_as_a_number():
    places = []
    for path in sorted((ROOT / "fluxkit").rglob("*.py")):
        for node in ast.walk(ast.parse(path.read_text("utf-8"))):
            if isinstance(node, ast.BinOp) and isinstance(node.op, ast.Mult | ast.Add | ast.Sub):
                numbers = [node.left, node.right]
            else:
                numbers = [node.lower, node.upper] if isinstance(node, ast.Slice) else []
            places += [f"{path.relative_to(ROOT)}:{number.lineno}" for number in numbers if is_a_condition(number)]
    assert places == []
