"""The people of the crews, and the minutes that each has on each day."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from datetime import date, datetime

from sqlalchemy import select
from sqlalchemy.orm import Session

from app.base.accounts.tables import Account
from app.plant.assets.tables import Asset
from app.plant.calendars.tables import Calendar
from app.plant.calendars.timetable import Timetable
from app.plant.spans import Spans
from app.work.crews.rules import has_trade
from app.work.crews.tables import Absence, Crew

LONGEST_DAY_HOURS = 12


@dataclass(frozen=True)
class Person:
    code: str
    crew: Crew
    minutes: dict[date, int]
    """The working minutes on each day, before any job is booked. For today, those still to come."""


class Roster:
    """Who is there on some days, and how many minutes each still has free."""

    def __init__(self, session: Session, days: Sequence[date], now: datetime) -> None:
        """Load the crews' active members, with their minutes on each day less absences."""
        working = select(Account.code).filter_by(voided_at=None, active=True)
        active = set(session.scalars(working.where(Account.role != "viewer")))
        overlapping = Absence.live().where(
            Absence.last_day >= days[0], Absence.first_day <= days[-1]
        )
        absent = {
            (absence.person, day)
            for absence in session.scalars(overlapping)
            for day in days
            if absence.first_day <= day <= absence.last_day
        }
        self.last_day = days[-1]
        self.people: list[Person] = []
        for crew in session.scalars(Crew.live().order_by(Crew.id)).all():
            timetable = Timetable.of(session.get_one(Calendar, crew.calendar_id))
            usual = {day: _minutes_on(day, crew, timetable, now) for day in days}
            self.people += [
                Person(
                    code, crew, {day: 0 if (code, day) in absent else usual[day] for day in days}
                )
                for code in crew.members
                if code in active
            ]
        self.free = [dict(person.minutes) for person in self.people]
        self._index = {person.code: index for index, person in enumerate(self.people)}

    def index_of(self, code: str) -> int | None:
        return self._index.get(code)

    def able(self, trade: str | None, lineage: Iterable[Asset]) -> list[int]:
        """List the indices of the people whose crew has the trade and works at an asset.

        `lineage` is that asset and its ancestors.
        """
        places = {None, *(above.id for above in lineage)}
        return [
            index
            for index, person in enumerate(self.people)
            if person.crew.asset_id in places and has_trade(person.crew, trade)
        ]

    def reserve(self, person: int, first_day: date, minutes: int) -> None:
        """Set aside a person's minutes for a job.

        A job longer than any of the person's days runs on into the following ones.
        """
        free, taken = self.free[person], {first_day: 0}
        if minutes > max(self.people[person].minutes.values()):
            for day in (day for day in free if day >= first_day):
                taken[day] = min(max(free[day], 0), minutes - sum(taken.values()))
        taken[first_day] += minutes - sum(taken.values())
        for day, share in taken.items():
            free[day] -= share


def _minutes_on(day: date, crew: Crew, timetable: Timetable, now: datetime) -> int:
    """Count the minutes of the crew's shifts that start on a day, and have not yet passed."""
    shifts = timetable.shifts(day, day)
    hours = Spans.of((max(shift.start, now.timestamp()), shift.end) for shift in shifts).hours
    return round(60 * min(hours, crew.hours_per_day or LONGEST_DAY_HOURS))
