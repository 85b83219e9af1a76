"""Stocking rules: a component's lead time, service level and costs, for planning its spares."""

from collections.abc import Collection

from sqlalchemy.orm import Session

from app.base.change import Change
from app.base.errors import Conflict
from app.base.lookup import by_code, id_list
from app.base.messages import Message
from app.base.schemas import Amendment, amended
from app.catalogue.components.tables import Component
from app.stock.stocking.schemas import StockingRuleIn
from app.stock.stocking.tables import StockingRule


def stocking_rules(session: Session, component_ids: Collection[int]) -> dict[int, StockingRule]:
    """Return the stocking rules by component id, for those that have one."""
    query = StockingRule.live().where(StockingRule.component_id.in_(id_list(component_ids)))
    return {rule.component_id: rule for rule in session.scalars(query)}


def create_stocking_rule(change: Change, body: StockingRuleIn) -> StockingRule:
    """Store a component's stocking rule, unless it has one."""
    component = by_code(change.session, Component, body.component)
    if other := stocking_rules(change.session, [component.id]).get(component.id):
        raise Conflict(
            Message(
                "stocking_rule.exists",
                "stocking_rule {id} already covers it; amend that",
                id=other.id,
            ),
            field="component",
        )
    values = body.model_dump(exclude={"component"})
    return change.add(StockingRule, values | {"component_id": component.id})


def amend_stocking_rule(change: Change, rule: StockingRule, amendment: Amendment) -> StockingRule:
    body = amended(StockingRuleIn, rule, amendment)
    return change.amend(rule, body.model_dump(exclude={"component"}), amendment.reason)
