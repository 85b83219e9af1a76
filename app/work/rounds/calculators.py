"""The repeating round for posted items."""

from app.analysis.laws import truncation_warnings
from app.reliability.rounds import RoundItem, plan_round
from app.work.rounds import schemas


def calculated_round(body: schemas.RoundIn) -> schemas.RoundOut:
    items = [
        RoundItem(one.name, one.law.law(), one.inspection_cost, one.undetected_cost_per_hour)
        for one in body.items
    ]
    warnings = [f"{one.name}: {text}" for one in items for text in truncation_warnings(one.law)]
    best = plan_round(body.stop_cost, items)
    return schemas.RoundOut.model_validate(vars(best) | {"warnings": warnings})
