"""What a spare's figures rest on, and the warnings that go with them.

*Issues* are the units taken out of the store. A *law* is a position's lifetime distribution.
*Pooling* is keeping one stock for all production lines.
"""

from app.base.messages import Message
from app.planning.spares.forecast import Disagreement, SpareForecast
from app.planning.spares.items import PERIOD, Spare

MOST_LINES = 30
"""Pooling is worked out for no more lines than this."""

_FEW_PERIODS = 6


def basis_of(spare: Spare, expected: SpareForecast) -> Message:
    """Say in a sentence what the forecast rests on."""
    if expected.source == "issues":
        return Message(
            "spares.rests_on_issues",
            "Rests on the record of issues: {units:,.10g} in the last {days} days.",
            units=sum(spare.issues),
            days=len(spare.issues) * PERIOD.days,
        )
    if expected.source == "tasks":
        return Message("spares.rests_on_tasks", "Rests on the dates of the tasks that use it.")
    simulation = Message(
        "spares.rests_on_positions",
        "Rests on a simulation of its one position, from present ages and calendars.",
        "Rests on a simulation of its {count:,} positions, from present ages and calendars.",
        count=len(spare.positions),
    )
    if spare.inner_part_count:
        simulation = Message(
            "spares.rests_on_inner_parts",
            "{simulation} Those inside fitted assemblies ({parts:,}) are changed at their life"
            " limit.",
            simulation=simulation,
            parts=spare.inner_part_count,
        )
    if not spare.task_uses:
        return simulation
    return Message(
        "spares.rests_on_positions_and_tasks",
        "{simulation} The tasks that use it are added.",
        simulation=simulation,
    )


def spare_warnings(spare: Spare, expected: SpareForecast, *, is_economic: bool) -> list[Message]:
    """List the warnings on a forecast, and on the figures that are missing for lack of costs.

    `is_economic` says whether the order quantity is the economic order quantity (EOQ).
    """
    warnings = [_disagreement(expected.disagreement)] if expected.disagreement else []
    if expected.source == "installed":
        warnings += _position_warnings(spare)
    elif expected.source == "issues":
        warnings += _issue_warnings(spare, expected)
    if spare.component.unit_cost is None:
        warnings.append(
            Message("spares.no_unit_cost", "Without a unit_cost there are no values or costs.")
        )
    if not is_economic:
        warnings.append(
            Message(
                "spares.quantity_not_economic",
                "The order quantity is not the economic one, which needs a unit_cost, and an"
                " order_cost and a holding_rate_per_year in the stocking rule.",
            )
        )
    return warnings


def _disagreement(found: Disagreement) -> Message:
    """Word the warning that the issues on record and the positions' need differ."""
    if found.issued > found.needed:
        return Message(
            "spares.issues_exceed_need",
            "Issues exceed what the registered positions need: {issued:,.1f} a year against"
            " {needed:,.1f}. The stock covers the larger demand. Register the other positions that"
            " hold it, or report the work that uses it.",
            issued=found.issued,
            needed=found.needed,
        )
    return Message(
        "spares.need_exceeds_issues",
        "The positions and tasks need {needed:,.1f} a year, but only {issued:,.1f} a year were"
        " issued. Check whether each repair takes a new part, and whether issues are recorded.",
        issued=found.issued,
        needed=found.needed,
    )


def _position_warnings(spare: Spare) -> list[Message]:
    """List the warnings on a simulation and on its positions' laws."""
    positions, warnings = spare.positions, []
    lawless = sum(not position.laws for position in positions)
    if lawless == len(positions):
        warnings.append(
            Message(
                "spares.no_law",
                "No position has a lifetime law, so failures to come are left out: only planned"
                " changes and waiting positions count.",
            )
        )
    elif lawless:
        warnings.append(
            Message(
                "spares.borrowed_law",
                "Positions with no lifetime law ({positions}) borrow that of another that holds the"
                " component.",
                positions=lawless,
            )
        )
    if unaged := sum(not position.age_known for position in positions):
        warnings.append(
            Message(
                "spares.unknown_ages",
                "Positions of unknown age ({positions}) are taken to fail at a steady rate; set"
                " their in_service_since.",
                positions=unaged,
            )
        )
    uses = [position.part_use for position in positions]
    if (share := sum(1 - use.renewing - use.patching for use in uses) / len(uses)) >= 0.01:
        warnings.append(
            Message(
                "spares.patched_without_parts",
                "About {share:.0%} of its failures are taken to need no part, since repairs on"
                " record neither renewed the position nor used one.",
                share=share,
            )
        )
    if len({position.line for position in positions}) > MOST_LINES:
        warnings.append(
            Message(
                "spares.too_many_lines",
                "Pooling is not worked out for more than {lines} lines.",
                lines=MOST_LINES,
            )
        )
    return warnings + _law_warnings(spare)


def _law_warnings(spare: Spare) -> list[Message]:
    """Return each kind of warning on the positions' laws once, with the first position's code."""
    first_of_kind: dict[str, Message] = {}
    for position in spare.positions:
        for warning in position.context.law_warnings if position.laws else ():
            asset = position.context.asset.code
            located = Message(
                "spares.law_warning", "{asset}: {warning}", asset=asset, warning=warning
            )
            first_of_kind.setdefault(warning.code, located)
    return list(first_of_kind.values())


def _issue_warnings(spare: Spare, expected: SpareForecast) -> list[Message]:
    """Warn if there were too many replacements to simulate, or the record of issues is short."""
    warnings = []
    if not expected.disagreement and any(position.laws for position in spare.positions):
        warnings.append(
            Message(
                "spares.too_busy_to_simulate",
                "Its positions make too many changes to simulate, so the record of issues is used"
                " instead.",
            )
        )
    if len(spare.issues) < _FEW_PERIODS:
        warnings.append(
            Message(
                "spares.short_record",
                "The record of issues is under six months long, so the figures are rough.",
            )
        )
    return warnings
