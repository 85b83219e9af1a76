"""Calculates a repeating inspection round from the items in a request, with no stored data."""

from app.analysis.laws import truncation_warnings
from app.base.messages import Message
from app.reliability.rounds import RoundItem, plan_round
from app.work.rounds import schemas


def calculated_round(body: schemas.RoundIn) -> schemas.RoundOut:
    """Plan the cheapest shared inspection round for the items given in the request."""
    items = [
        RoundItem(item.name, item.law.law(), item.inspection_cost, item.undetected_cost_per_hour)
        for item in body.items
    ]
    warnings = [
        Message("rounds.item_warning", "{item}: {warning}", item=item.name, warning=warning)
        for item in items
        for warning in truncation_warnings(item.law)
    ]
    best = plan_round(body.stop_cost, items)
    return schemas.RoundOut.model_validate(vars(best) | {"warnings": warnings})
