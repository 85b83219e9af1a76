import re
from datetime import date
from typing import Annotated, Literal, Self

from pydantic import AfterValidator, BeforeValidator, Field, StringConstraints, model_validator

from app.base.messages import Message, WithWarnings
from app.base.schemas import Body, Code, Instant, Label, RecordReply, Zone, amendment_of
from app.plant.calendars.holidays import check_region


def _require_text_or_date(value: object) -> object:
    """Refuse a number, which Pydantic would read as a timestamp."""
    if not isinstance(value, str | date):
        raise ValueError(Message("calendar.not_a_day", "must be a day such as 2025-08-15"))
    return value


def _time_of_day(value: object) -> str:
    """Write a time of day as `06:00`, given that or `6:00`, `6.00` or `06:00:00`."""
    found = isinstance(value, str) and re.fullmatch(
        r"([0-9]{1,2})[:.]([0-5][0-9])([:.]00)?", value.strip()
    )
    if not found or (time := f"{found[1]:0>2}:{found[2]}") > "24:00":
        raise ValueError(
            Message(
                "calendar.not_a_time",
                'must be a time of day in whole minutes, such as "06:00" or "22:30"',
            )
        )
    return time


def _before_midnight(value: object) -> str:
    """Write the start of a shift as `06:00`, refusing `24:00`."""
    if (time := _time_of_day(value)) == "24:00":
        raise ValueError(
            Message(
                "calendar.starts_at_end_of_day",
                'cannot be the end of the day; use "00:00" with the following days',
            )
        )
    return time


Weekday = Literal["mon", "tue", "wed", "thu", "fri", "sat", "sun"]
Day = Annotated[date, BeforeValidator(_require_text_or_date)]
_WALL_CLOCK = r"([01][0-9]|2[0-3]):[0-5][0-9]"


class Shift(Body):
    """Belongs to the day on which it starts. An end at or before the start is on the next day."""

    days: list[Weekday] = Field(min_length=1, max_length=7)
    start: Annotated[
        str, StringConstraints(pattern=f"^{_WALL_CLOCK}$"), BeforeValidator(_before_midnight)
    ]
    end: Annotated[
        str, StringConstraints(pattern=f"^({_WALL_CLOCK}|24:00)$"), BeforeValidator(_time_of_day)
    ]
    name: Label | None = None

    @model_validator(mode="after")
    def _has_hours(self) -> Self:
        if self.start == self.end != "00:00":
            raise ValueError(
                Message(
                    "calendar.empty_shift",
                    "start equals end, which gives no hours; a whole day is 00:00 to 24:00",
                )
            )
        return self


class Days(Body):
    first_day: Day
    last_day: Day

    @model_validator(mode="after")
    def _in_order(self) -> Self:
        if self.last_day < self.first_day:
            raise ValueError(
                Message(
                    "calendar.days_out_of_order",
                    "last_day is before first_day; correct one of them",
                )
            )
        return self


class Season(Days):
    """Days with other shifts than usual. Where seasons overlap, the later in the list wins."""

    shifts: list[Shift] = Field(min_length=1, max_length=30)


class CalendarIn(Body):
    code: Code
    timezone: Zone
    shifts: list[Shift] = Field(min_length=1, max_length=30)
    seasons: list[Season] = Field([], max_length=200)
    closures: list[Days] = Field([], max_length=2000)
    """No shift starts on these days."""
    holidays: Annotated[Code, AfterValidator(check_region)] | None = None
    """A country such as IT, or a part such as DE-BY. No shift starts on its public holidays."""


class CalendarAmendment(amendment_of(CalendarIn)):  # type: ignore[misc]
    effective_at: Instant | None = Field(
        None,
        description="Makes this a change from this instant on, which leaves earlier figures as"
        " they were. Without it, it corrects the past too.",
    )


class CalendarOut(CalendarIn, WithWarnings, RecordReply):
    pass
