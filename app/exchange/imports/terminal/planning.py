"""`cadenza plan-all`, and the same step at the end of an import."""

import sys

import typer

from app.base.console import COMMAND_LINE, opened
from app.base.database import Database
from app.base.errors import Invalid
from app.base.instants import now
from app.base.messages import Message
from app.base.schemas import checked
from app.exchange.imports.terminal.questions import say
from app.planning.due.rules import all_due
from app.planning.plans.bulk import create_plans, unplanned_positions
from app.planning.plans.schemas import BulkPlansIn, CostSuggestion
from app.planning.plans.suggestions import suggested_costs

_DATES_PRINTED = 5
_PROMPTS = {
    "inspection_cost": "Cost of one inspection",
    "undetected_cost_per_hour": "Cost per hour of running with a fault unnoticed",
}


def run_plan_all(
    asset: str | None, inspection_cost: float | None, undetected_cost_per_hour: float | None
) -> None:
    """Create a plan for every position that has none, at or below `asset` if it is given.

    A cost that is None is asked for on a terminal, and otherwise takes its suggested value.
    """
    costs = dict(zip(_PROMPTS, (inspection_cost, undetected_cost_per_hour), strict=True))
    with opened() as database:
        _plan(database, asset, costs, asks=sys.stdin.isatty())


def offer_plans(database: Database, *, asks: bool) -> None:
    """Print how many positions have no plan and, if `asks`, offer to create their plans."""
    with database.read() as session:
        count = len(unplanned_positions(session))
    if count and not asks:
        typer.echo(f"Positions with no plan: {count:,}. `cadenza plan-all` gives each its dates.")
    elif count and typer.confirm(f"Positions with no plan: {count:,}. Plan them?", True, err=True):
        _plan(database, None, dict.fromkeys(_PROMPTS), asks=True)


def _plan(
    database: Database, asset: str | None, given: dict[str, float | None], *, asks: bool
) -> None:
    """Create the plans, starting today, and print the first dates."""
    with database.read() as session:
        suggestions = suggested_costs(session, asset)
    costs = {
        field: _cost(field, getattr(suggestions, field), asks) if cost is None else cost
        for field, cost in given.items()
    }
    body = checked(BulkPlansIn, {"asset": asset, "starts_at": now(), **costs})
    with database.write(COMMAND_LINE) as change:
        made = create_plans(change, body)
    due = all_due(database, asset)
    typer.echo(f"Plans made: {made.created:,}. Dates on the due list: {len(due):,}.")
    for item in due[:_DATES_PRINTED]:
        typer.echo(f"  {item.due_at:%Y-%m-%d}  {item.kind}  {item.asset}")
    for warning in made.warnings:
        typer.echo(f"Warning: {warning}")


def _cost(field: str, suggestion: CostSuggestion | None, asks: bool) -> float:
    """Prompt for a cost if `asks`; else return the suggested one, or refuse if there is none."""
    if suggestion:
        say(f"{_PROMPTS[field]}: {suggestion.value:g}. {suggestion.basis}")
    if asks:
        default, cost = suggestion and suggestion.value, 0.0
        while not cost > 0:
            cost = typer.prompt(_PROMPTS[field], default=default, type=float, err=True)
        return cost
    if suggestion is None:
        reason = Message(
            "import.no_suggestion", "is required, since the reports do not suggest one"
        )
        raise Invalid(reason, field="--" + field.replace("_", "-"))
    return suggestion.value
