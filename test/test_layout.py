"""The source stays small enough in its parts to be read."""

import ast
from collections import Counter

from support import ROOT

PACKAGE = ROOT / "rmpc_au_cacc"
MODULES = {path.relative_to(PACKAGE): ast.parse(path.read_bytes()) for path in PACKAGE.rglob("*.py")}


def branches(function):
    """The cyclomatic complexity, with each `and`, `or` and conditional expression."""
    count = 1
    for node in ast.walk(function):
        if isinstance(node, ast.BoolOp):
            count += len(node.values) - 1
        elif isinstance(node, ast.comprehension):
            count += 1 + len(node.ifs)
        else:
            count += isinstance(node, ast.If | ast.IfExp | ast.For | ast.While | ast.ExceptHandler | ast.Assert)
    return count


def test_each_kind_of_branch_is_counted():
    source = "def f(a, b):\n    if a and b or a:\n        return [c for c in a if c] if b else None"
    assert branches(ast.parse(source)) == 7


def test_no_function_of_the_controller_has_more_than_15_branches():
    counts = [
        (f"{path}:{node.lineno} {node.name}", branches(node))
        for path, module in MODULES.items()
        if path.parts[0] in ("safety", "cacc", "platoon")
        for node in ast.walk(module)
        if isinstance(node, ast.FunctionDef)
    ]
    assert counts
    assert [(place, count) for place, count in counts if count > 15] == []


def test_no_folder_has_more_than_18_modules():
    ((folder, count),) = Counter(path.parent for path in MODULES).most_common(1)
    assert count <= 18, folder


def test_no_two_classes_share_a_name():
    nodes = (node for module in MODULES.values() for node in ast.walk(module))
    ((name, count),) = Counter(node.name for node in nodes if isinstance(node, ast.ClassDef)).most_common(1)
    assert count == 1, name
