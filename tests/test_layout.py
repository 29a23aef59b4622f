"""Imports point down the table of docs/contributing.md."""

import ast
import re
from pathlib import Path

import cvxration

PACKAGE = Path(cvxration.__file__).parent
PAGE = (Path(__file__).parent.parent / "docs" / "contributing.md").read_text("utf-8")
ROWS = re.findall(r"^\| (`.*?) \|", PAGE.split("## Layout")[1], re.M)
LAYER = {name: i for i, row in enumerate(ROWS) for name in re.findall(r"`(\w+)/?`", row)}


def imports():
    for path in PACKAGE.rglob("*.py"):
        parts = path.relative_to(PACKAGE).with_suffix("").parts
        for node in ast.walk(ast.parse(path.read_text("utf-8"))):
            if isinstance(node, ast.ImportFrom) and not parts[0].startswith("__"):
                yield parts, node


def test_imports_point_down():
    for parts, node in imports():
        if node.level == len(parts):
            for name in (
                [node.module.split(".")[0]] if node.module else [x.name for x in node.names]
            ):
                assert name == "__version__" or LAYER[name] >= LAYER[parts[0]], (parts, name)


def test_one_file_imports_cvxpys_internals():
    users = {parts for parts, node in imports() if (node.module or "").startswith("cvxpy")}
    assert users == {("convex", "internals")}
