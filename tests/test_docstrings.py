"""A longer function in `app/` says what it does, so that its file can be read alone."""

import ast
from pathlib import Path

APP = Path(__file__).parents[1] / "app"

MOST_LINES = 10
MOST_LINES_OF_A_CONSTRUCTOR = 15  # its class's docstring says most of it


def _needs_docstring(node):
    if not isinstance(node, ast.FunctionDef | ast.AsyncFunctionDef) or ast.get_docstring(node):
        return False
    most = MOST_LINES_OF_A_CONSTRUCTOR if node.name == "__init__" else MOST_LINES
    return node.end_lineno - node.body[0].lineno + 1 > most


def test_every_longer_function_has_a_docstring():
    lacking = [
        f"{path.relative_to(APP).as_posix()}:{node.lineno} {node.name}"
        for path in sorted(APP.rglob("*.py"))
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8")))
        if _needs_docstring(node)
    ]
    assert lacking == []
