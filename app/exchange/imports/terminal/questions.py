"""Asks on a terminal the questions that came from inspecting a file to import."""

from collections.abc import Callable

import typer

from app.exchange.imports.inspection.schemas import Answer, ImportInspection, ImportQuestion


def answered(inspect: Callable[[dict[str, Answer]], ImportInspection]) -> ImportInspection:
    """Ask each question in turn, and return the inspection that reflects all the answers.

    `inspect` is called again when an answer differs from the proposal, as the questions may change.
    """
    answers: dict[str, Answer] = {}
    inspection = inspect(answers)
    while question := next((q for q in inspection.questions if q.id not in answers), None):
        answers[question.id] = answer = _ask(question)
        if answer not in (question.proposed, {}):
            inspection = inspect(answers)
    return inspection


def say(text: str) -> None:
    """Print a line to stderr, replacing control characters, since it may quote a file."""
    typer.echo("".join(letter if letter.isprintable() else " " for letter in text), err=True)


def _ask(question: ImportQuestion) -> Answer:
    """Show a question with its choices, and read the answer. Enter takes the proposed one."""
    say("")
    say(question.text)
    if question.samples:
        say(f"  For example: {'; '.join(question.samples)}")
    ids = [choice.id for choice in question.choices]
    if question.sets:
        if ids[1:]:
            say(f"  Known: {', '.join(ids[1:])}")
        return str(typer.prompt("Answer", default=question.proposed, err=True))
    labels = {choice.id: choice.label for choice in question.choices}
    for value in question.values:
        typical = f" ({'; '.join(value.examples)})" if value.examples else ""
        say(f"  {value.value or '(blank)'}, {value.rows:,} rows{typical}")
        say(f"    -> {labels[value.proposed]}")
    if question.values and typer.confirm("Is that right?", default=True, err=True):
        return {}
    for number, choice in enumerate(question.choices, start=1):
        say(f"  {number}. {choice.label}")
    if question.values:
        return {
            value.value: _pick(repr(value.value), ids, value.proposed) for value in question.values
        }
    return _pick("Answer", ids, question.proposed or ids[0])


def _pick(prompt: str, ids: list[str], proposed: str) -> str:
    """Prompt until the user gives a valid choice number, and return that choice's id."""
    while True:
        picked: int = typer.prompt(prompt, default=ids.index(proposed) + 1, type=int, err=True)
        if 1 <= picked <= len(ids):
            return ids[picked - 1]
        say(f"Give a number from 1 to {len(ids)}.")
