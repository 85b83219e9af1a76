"""From a technician's form to a report, through the request that covers the work, if one does."""

from sqlalchemy.orm import Session

from app.base.change import Change
from app.base.errors import Invalid
from app.base.schemas import checked
from app.history.interventions.rules import record_intervention
from app.history.interventions.schemas import InterventionIn
from app.plant.assets.tables import Asset
from app.web.forms import Form
from app.web.work.measuring import check_sound, measured
from app.work.requests import rules
from app.work.requests.schemas import PENDING, WorkFinish, WorkRequestIn, WorkStep
from app.work.requests.tables import WorkRequest


def pending_at(session: Session, asset_id: int) -> list[WorkRequest]:
    query = WorkRequest.live().where(
        WorkRequest.asset_id == asset_id, WorkRequest.state.in_(PENDING)
    )
    return list(session.scalars(query.order_by(WorkRequest.id)))


def file_clean_inspection(change: Change, asset: Asset, form: Form) -> None:
    """It finishes the inspection that was asked for, unless someone else has that in hand."""
    check_sound(change.session, asset, form)
    found = measured(form) | {"finding": "ok"}
    if request := _own_request(change, asset, "inspection"):
        rules.finish(change, request, checked(WorkFinish, found))
    else:
        done = {"type": "inspection", "technician": change.actor}
        here = {"asset": asset.code, "started_at": change.now}
        record_intervention(change, checked(InterventionIn, found | done | here))


def ask_for_work(change: Change, asset: Asset, form: Form) -> None:
    if not form["description"].strip():
        raise Invalid("say what is wrong, for whoever takes the work", field="description")
    rules.raise_request(change, form.body(WorkRequestIn, asset=asset.code))


def start_work(change: Change, asset: Asset, form: Form) -> None:
    """Work in progress is a request, so work that nobody asked for raises its own."""
    asked = form.body(WorkRequestIn, asset=asset.code)
    request = _own_request(change, asset, asked.type) or rules.raise_request(change, asked)
    if request.state != "started":
        (rules.resume if request.state == "paused" else rules.start)(change, request, WorkStep())


def file_report(change: Change, asset: Asset, form: Form) -> None:
    """For work that is already over."""
    given = {"asset": asset.code, "technician": change.actor, **measured(form)}
    when = {} if form["started_at"] else {"started_at": change.now}
    record_intervention(change, form.body(InterventionIn, **given, **when, **_fitted(asset, form)))


def finish_request(change: Change, request: WorkRequest, form: Form) -> None:
    asset = change.session.get_one(Asset, request.asset_id)
    rules.finish(change, request, form.body(WorkFinish, **_fitted(asset, form), **measured(form)))


def _fitted(asset: Asset, form: Form) -> dict[str, object]:
    """The position says what kind of part it takes, so the form asks only which one."""
    named = {key: form[f"installed_part.{key}"].strip() or None for key in ("serial", "lot")}
    return {"installed_part": named | {"component": asset.component}} if any(named.values()) else {}


def _own_request(change: Change, asset: Asset, kind: str) -> WorkRequest | None:
    """One that the technician holds, or else one that nobody does."""
    alike = [one for one in pending_at(change.session, asset.id) if one.type == kind]
    own = [one for one in alike if one.claimed_by == change.actor]
    return next(iter(own or [one for one in alike if one.claimed_by is None]), None)
