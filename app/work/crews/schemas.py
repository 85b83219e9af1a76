from pydantic import Field

from app.base.schemas import Body, Code, Label, RecordReply, amendment_of
from app.plant.calendars.schemas import Days

MOST_MEMBERS = 100


class CrewIn(Body):
    code: Code
    name: Label | None = None
    calendar: Code
    """The shifts that each member works."""
    members: list[Code] = Field([], max_length=MOST_MEMBERS)
    """Codes of accounts. A person belongs to one crew."""
    trades: list[Code] = Field([], max_length=20)
    """The crew takes jobs of these trades, and jobs that name none. With no trades, any job."""
    asset: Code | None = None
    """The crew works at and below this asset. Default: anywhere."""
    hours_per_day: float | None = Field(None, strict=True, gt=0, le=24)
    """How much of a person's day may be planned. Default: the day's shifts, up to 12 hours."""


class CrewAmendment(amendment_of(CrewIn)):  # type: ignore[misc]
    pass


class CrewOut(CrewIn, RecordReply):
    pass


class AbsenceIn(Days):
    person: Code
    """The code of an account."""


class AbsenceAmendment(amendment_of(AbsenceIn)):  # type: ignore[misc]
    pass


class AbsenceOut(AbsenceIn, RecordReply):
    pass
