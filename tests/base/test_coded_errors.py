"""Errors that a type cannot hold to a `Message` are given one all the same.

`Refusal` and warnings are typed, so mypy checks them. `ReliabilityError` is public and also takes
plain text, and pydantic's validators raise the built-in `ValueError`.
"""

import ast
from collections.abc import Iterator
from pathlib import Path

import pytest

from app.reliability.errors import ReliabilityError

APP = Path(__file__).parents[2] / "app"

REASON_POSITIONS = {"ReliabilityError": 1, "ValueError": 0}
NEVER_SHOWN_AS_THEY_ARE = {
    "base/accounts/provider.py": "the reason goes to the log, or into a refusal of its own",
    "base/events/chain.py": "verification reports it in its own words",
    "base/messages.py": "it guards against a fault in our own code",
    "exchange/backup/restoring.py": "it becomes part of the refusal of a damaged backup",
    "exchange/sheets/_books.py": "it becomes the refusal of an unreadable workbook",
    "exchange/sheets/dates.py": "it becomes the rejection of an unreadable date",
}
"""The files whose `ValueError` is caught before it reaches a user."""


def is_message(value: ast.expr, scopes: list[ast.AST]) -> bool:
    """Say whether an expression is a `Message`, or a name that is only ever given one."""
    match value:
        case ast.Call(func=ast.Name(id="Message")):
            return True
        case ast.Name(id=name):
            for scope in scopes:
                if verdicts := list(bindings_are_messages(name, scope)):
                    return all(verdicts)
    return False


def bindings_are_messages(name: str, scope: ast.AST) -> Iterator[bool]:
    for node in scope.body if isinstance(scope, ast.Module) else ast.walk(scope):
        match node:
            case ast.Assign(targets=[ast.Name(id=target)], value=value) if target == name:
                yield is_message(value, [])
            case ast.arg(arg=argument, annotation=annotation) if argument == name:
                yield annotation is not None and ast.unparse(annotation) == "Message"


def uncoded_errors(node: ast.AST, scopes: list[ast.AST]) -> Iterator[tuple[str, int]]:
    """Yield the class and the line of each error that is made with anything but a `Message`."""
    match node:
        case ast.Module() | ast.FunctionDef() | ast.AsyncFunctionDef():
            scopes = [node, *scopes]
        case ast.Call(func=ast.Name(id=error), args=arguments) if error in REASON_POSITIONS:
            named = [keyword.value for keyword in node.keywords if keyword.arg == "reason"]
            reasons = arguments[REASON_POSITIONS[error] :] + named
            if not (reasons and is_message(reasons[0], scopes)):
                yield error, node.lineno
    for child in ast.iter_child_nodes(node):
        yield from uncoded_errors(child, scopes)


def test_every_error_that_a_user_can_see_has_a_code():
    found = []
    for path in sorted(APP.rglob("*.py")):
        source, place = path.read_text(encoding="utf-8"), path.relative_to(APP).as_posix()
        if any(f"{error}(" in source for error in REASON_POSITIONS):
            found += [
                f"app/{place}:{line}"
                for error, line in uncoded_errors(ast.parse(source), [])
                if error != "ValueError" or place not in NEVER_SHOWN_AS_THEY_ARE
            ]
    assert found == []


@pytest.mark.parametrize(
    ("body", "is_coded"),
    [
        ('raise ValueError(Message("a.b", "c"))', True),
        ('reason = Message("a.b", "c"); raise ReliabilityError("x", reason)', True),
        ('raise ReliabilityError("x", reason=coded)', True),
        ("raise ValueError(CODED)", True),
        ('raise ValueError("c")', False),
        ('raise ReliabilityError("x", f"{coded}")', False),
        ('raise ReliabilityError("x", plain)', False),
        ('CODED = "c"; raise ReliabilityError("x", CODED)', False),
    ],
)
def test_plain_text_is_told_from_a_message(body, is_coded):
    source = f'CODED = Message("a.b", "c")\ndef check(coded: Message, plain: str): {body}'
    assert (list(uncoded_errors(ast.parse(source), [])) == []) == is_coded


def test_a_caller_of_the_library_may_still_give_plain_text():
    error = ReliabilityError("hours", "must be positive")
    assert (str(error), error.reason) == ("hours: must be positive", "must be positive")
