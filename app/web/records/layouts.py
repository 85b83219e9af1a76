"""The sections, list columns and hints of the generic record pages.

A kind of record that is not named here gets its fields in the schema's order.
"""

from collections.abc import Sequence
from typing import NamedTuple

from app.base.translation import N_
from app.plant.changes.dated_fields import ASSET_FIELDS, CALENDAR_FIELDS
from app.web.records.fields import FormField

_SECTIONS = {
    "asset": {
        N_("What and where"): "code name kind parent component population hidden_failures",
        N_("When it runs"): "calendar timezone in_service_since observed_since retired_at needs",
    },
    "plan": {
        N_("Costs"): "asset inspection_cost undetected_cost_per_hour stop_cost duration_hours",
        N_("What you know, in operating hours"): (
            "expected_mttf_hours current_interval_hours min_interval_hours max_interval_hours"
        ),
        N_("Policy"): "policy preventive_cost failure_cost",
    },
    "task": {
        N_("What and where"): "code title asset component type procedure statutory",
        N_("How often"): "counts_from last_done_at every",
        N_("The work"): "trade estimated_hours needs_stop notes",
    },
    "intervention": {
        N_("The work"): "asset type started_at ended_at technician finding renews cost",
        N_("What was found and done"): "mode cause work_done notes",
    },
}

LIST_COLUMNS = {
    "asset": "code name kind parent component calendar",
    "intervention": "started_at asset type finding technician work_done cost",
    "plan": "asset policy inspection_cost undetected_cost_per_hour current_interval_hours",
    "work_request": "asset description priority state raised_at",
    "task": "code title asset component every statutory",
    "document": "filename title asset component uploaded_at",
}

FOR_PROGRAMS = frozenset({"work_request.occurrence", "task_skip.occurrence", "document.sha256"})
"""Fields that mean nothing to a reader."""

DATED_FIELDS = {"asset": tuple(ASSET_FIELDS.columns), "calendar": tuple(CALENDAR_FIELDS.columns)}
"""Editing one of these asks whether it is a change from a date or a correction of the past."""

ACTIONS = {
    "asset": {"merge": N_("Merge into another asset")},
    "work_request": {"cancel": N_("Cancel the request"), "reopen": N_("Reopen the request")},
}
"""The API's further steps on a record that get a button and a form."""

HINTS = {
    "asset.into": N_("It takes over all of this asset's records. This cannot be undone."),
    "calendar.holidays": N_("A country's code, such as IT. No shift starts on its holidays."),
    "asset.code": N_("As in your other systems."),
    "asset.kind": N_("A position is a slot that holds one component."),
    "asset.parent": N_("The line or machine above it."),
    "asset.component": N_("Positions with the same one learn from each other."),
    "asset.population": N_("A name for other peers to learn from instead."),
    "asset.calendar": N_("Blank: its parent's, or round the clock."),
    "asset.timezone": N_("Blank: its parent's, or the calendar's."),
    "asset.in_service_since": N_("When the first part was new."),
    "asset.observed_since": N_("If later than that."),
    "asset.retired_at": N_("Also retires everything below it."),
    "asset.needs": N_("Of the assets in it. Blank: all."),
    "calendar.timezone": N_("Such as Europe/Rome."),
    "calendar.shifts": N_("A shift belongs to the day on which it starts. Write times as 06:00."),
    "calendar.seasons": N_("Days with other shifts than usual, such as the high season."),
    "calendar.closures": N_("No shift starts on these days."),
    "component.code": N_("It never changes."),
    "component.tracking": N_("What a report must say of a part."),
    "component.life_limit_hours": N_("The age at which a part must come out."),
    "component.attributes": N_("Give each attribute of the class a text, a number, or yes or no."),
    "failure.detected_at": N_("If nobody knows when it failed."),
    "intervention.renews": N_("Blank: yes for a repair, or if a part was fitted."),
    "intervention.waiting_hours": N_("How long it stood before the work began."),
    "intervention.covers": N_("The codes of the positions that the work also counts for."),
    "plan.inspection_cost": N_("Labour, instruments and the stop."),
    "plan.undetected_cost_per_hour": N_("Scrap and lost output until someone finds it."),
    "plan.stop_cost": N_("Part of an inspection's cost, paid once when inspections share a stop."),
    "plan.expected_mttf_hours": N_("Carries the plan until failures take over."),
    "plan.current_interval_hours": N_("To show what a change would save."),
    "plan.max_interval_hours": N_("Set by law or warranty. It always wins."),
    "plan.history_since": N_("The date of a redesign. Earlier lives do not count."),
    "plan.reliability_threshold": N_("Between 0 and 1."),
    "plan.costs": N_("Fill these in only to have the two costs worked out from their parts."),
    "plan.law": N_("Fill this in only to impose a law in place of the estimated one."),
    "task.component": N_("In place of an asset: for every position that holds it."),
    "task.includes": N_("The codes of shorter tasks that this one also carries out."),
    "stocking_rule.service_level": N_("Between 0 and 1."),
}


class FormSection(NamedTuple):
    """A card of a form. An optional one stays folded until it holds something."""

    title: str
    """Marked with `N_`; or empty, for the first card and for a nested field."""
    fields: list[FormField]
    is_optional: bool = False


def sections_of(record: str, fields: Sequence[FormField]) -> list[FormSection]:
    """Arrange a form: its plain fields in cards, and each nested field in a card of its own."""
    left = {field.name: field for field in fields}
    sections = [
        FormSection(title, [left.pop(name) for name in names.split() if name in left])
        for title, names in _SECTIONS.get(record, {}).items()
    ]
    plain = [field for field in left.values() if not field.is_nested]
    nested = [field for field in left.values() if field.is_nested]
    rest = FormSection(N_("More details"), plain, True) if sections else FormSection("", plain)
    sections += [rest, *(FormSection("", [field], not field.required) for field in nested)]
    return [section for section in sections if section.fields]
