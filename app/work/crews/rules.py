"""Creates and amends crews and absences, and checks an assignment against them."""

from collections.abc import Iterator
from datetime import date
from typing import Any

from sqlalchemy.orm import Session

from app.base.accounts.tables import Account
from app.base.change import Change
from app.base.errors import Conflict, Invalid
from app.base.lookup import by_code, find, free_code, id_of
from app.base.messages import Message
from app.base.schemas import Amendment, amended
from app.base.tables import key_of
from app.plant.assets.tables import Asset
from app.plant.calendars.tables import Calendar
from app.work.crews.schemas import AbsenceIn, CrewIn
from app.work.crews.tables import Absence, Crew


def create_crew(change: Change, body: CrewIn) -> Crew:
    return change.add(Crew, _crew_columns(change.session, body, None))


def amend_crew(change: Change, crew: Crew, amendment: Amendment) -> Crew:
    body = amended(CrewIn, crew, amendment)
    return change.amend(crew, _crew_columns(change.session, body, crew), amendment.reason)


def record_absence(change: Change, body: AbsenceIn) -> Absence:
    return change.add(Absence, _absence_columns(change.session, body))


def amend_absence(change: Change, absence: Absence, amendment: Amendment) -> Absence:
    body = amended(AbsenceIn, absence, amendment)
    return change.amend(absence, _absence_columns(change.session, body), amendment.reason)


def maintainer_code(session: Session, code: str, field: str) -> str:
    """Return an account's code as stored, refusing an account that is inactive or a viewer."""
    account = by_code(session, Account, code, field)
    if not account.active or account.role == "viewer":
        reason = Message(
            "crew.not_a_maintainer",
            "{person!r} cannot do work; name an active technician, planner or admin",
            person=account.code,
        )
        raise Invalid(reason, field=field)
    return account.code


def assignee_code(session: Session, code: str) -> str:
    """Return an assignee's code. It may be that of someone with no account, as a contractor."""
    return maintainer_code(session, code, "assignee") if find(session, Account, code) else code


def has_trade(crew: Crew, trade: str | None) -> bool:
    """Tell whether the crew takes jobs of a trade. A crew that lists no trades takes any job."""
    return not (trade and crew.trades) or key_of(trade) in map(key_of, crew.trades)


def assignment_warnings(
    session: Session, person: str, *, day: date | None, trade: str | None
) -> Iterator[Message]:
    """Warn if a person has no account, is absent on the day, or lacks the trade."""
    if find(session, Account, person) is None:
        yield Message(
            "crew.no_account",
            "{person} has no account, and so is not told of this work. Check the code, or pass the"
            " work on yourself.",
            person=person,
        )
    absences = Absence.live().where(Absence.person == person)
    if day and session.scalar(absences.where(Absence.first_day <= day, Absence.last_day >= day)):
        yield Message(
            "crew.absent", "{person} is absent on {day:%Y-%m-%d}.", person=person, day=day
        )
    for crew in session.scalars(Crew.live()) if trade else ():
        if person in crew.members and not has_trade(crew, trade):
            yield Message(
                "crew.lacks_trade",
                "{person} is in the crew {crew}, which lacks the trade {trade!r}.",
                person=person,
                crew=crew.code,
                trade=trade,
            )


def _absence_columns(session: Session, body: AbsenceIn) -> dict[str, Any]:
    return body.model_dump() | {"person": by_code(session, Account, body.person, "person").code}


def _crew_columns(session: Session, body: CrewIn, crew: Crew | None) -> dict[str, Any]:
    """Check a crew and turn it into its columns. Members who have since left may stay listed."""
    others = [other for other in session.scalars(Crew.live()) if other is not crew]
    members = []
    for index, code in enumerate(body.members):
        field = f"members.{index}"
        person = code if crew and code in crew.members else maintainer_code(session, code, field)
        if taken := next((other for other in others if person in other.members), None):
            reason = Message(
                "crew.member_taken",
                "{person!r} is in the crew {crew!r}; take them out of that first",
                person=person,
                crew=taken.code,
            )
            raise Conflict(reason, field=field)
        members.append(person)
    return {
        **body.model_dump(exclude={"asset", "calendar"}),
        **free_code(session, Crew, body.code, crew),
        "asset_id": id_of(session, Asset, body.asset),
        "calendar_id": id_of(session, Calendar, body.calendar),
        "members": list(dict.fromkeys(members)),
    }
