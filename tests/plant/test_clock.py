from datetime import UTC, datetime, timedelta
from zoneinfo import ZoneInfo

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from app.plant.calendars.tables import Calendar
from app.plant.calendars.timetable import Timetable
from app.plant.clock import Clock, Pace
from app.plant.readings.meter import Meter, MeterReading
from app.plant.spans import Spans
from tests.api import START, WEEKDAYS

ALL_DAYS = [*WEEKDAYS, "sat", "sun"]
ROME = ZoneInfo("Europe/Rome")
T0 = START.timestamp()
seeded = settings(derandomize=True, deadline=None, max_examples=40)


def timetable(*shifts, zone="UTC", seasons=(), closures=()):
    week = [{"days": days, "start": start, "end": end} for days, start, end in shifts]
    return Timetable.of(Calendar(timezone=zone, shifts=week, seasons=seasons, closures=closures))


def at(*hours):
    return T0 + 3600 * np.array(hours, dtype=float)


def meter(*rows):
    """Each row is (hours after START, what the meter shows, other fields)."""
    return Meter.of(
        [
            MeterReading(id=index, at=T0 + 3600 * when, hours=shown, **dict(*rest))
            for index, (when, shown, *rest) in enumerate(rows, 1)
        ]
    )


DAYS = timetable((WEEKDAYS, "06:00", "14:00"))
ALWAYS = Timetable.round_the_clock(ZoneInfo("UTC"))


@pytest.mark.parametrize(("month", "day", "hours"), [(3, 30, 7), (10, 26, 9), (6, 1, 8)])
def test_the_nights_on_which_clocks_change_have_seven_and_nine_hours(month, day, hours):
    noon = datetime(2024, month, day, 12, tzinfo=ROME).timestamp()
    nights = timetable((ALL_DAYS, "22:00", "06:00"), zone="Europe/Rome")
    assert nights.spans(noon, noon + 86_400).hours == hours


def test_a_season_replaces_the_usual_shifts_and_a_closure_beats_both():
    long_days = [{"days": ALL_DAYS, "start": "06:00", "end": "22:00"}]
    table = timetable(
        (WEEKDAYS, "06:00", "14:00"),
        (["mon"], "12:00", "16:00"),
        seasons=[{"first_day": "2024-01-08", "last_day": "2024-01-14", "shifts": long_days}],
        closures=[{"first_day": "2024-01-14", "last_day": "2024-01-16"}],
    )
    weeks = [table.spans(*at(168 * week, 168 * (week + 1))).hours for week in range(3)]
    assert weeks == [42, 6 * 16, 3 * 8]


def test_downtime_halts_the_clock_only_inside_shifts():
    clock = Clock(DAYS, T0, T0, Spans.of([at(12, 32)]))
    assert clock.hours_at(at(12, 32, 38, 168)).tolist() == [6, 6, 12, 36]


def test_a_meter_rules_between_its_readings_and_is_spread_over_the_shifts():
    clock = Clock(DAYS, T0, T0, Spans.of([at(6, 10)]), [meter((0, 500), (168, 520))])
    assert clock.hours_at(at(10, 24, 168, 168 + 24)).tolist() == [2, 4, 20, 28]
    assert clock.instants_at([2, 21]).tolist() == at(10, 168 + 7).tolist()


def test_metered_overtime_counts_although_the_calendar_has_no_shift():
    clock = Clock(DAYS, T0, T0, meters=[meter((120, 0), (160, 10))])
    assert clock.hours_at(at(140, 168)).tolist() == [45, 50]


@pytest.mark.parametrize(
    ("rows", "hours", "doubted"),
    [
        ([(0, 9980), (100, 30, {"rolled_over_at_hours": 10_000}), (200, 70)], 90, ()),
        ([(0, 700), (100, 0, {"new_meter": True, "old_meter_hours": 730}), (200, 40)], 70, ()),
        ([(0, 700), (100, 0, {"new_meter": True}), (200, 40)], 100 + 40, ()),
        ([(0, 700), (100, 7400), (200, 780)], 80, (2,)),
        ([(0, 700), (100, 74), (200, 780)], 80, (2,)),
        ([(0, 700), (100, 750), (200, 78)], 50 + 100, (3,)),
        ([(0, 700), (100, 5), (200, 45)], 100 + 40, (2,)),
    ],
    ids=["rollover", "new meter", "old value lost", "too high", "too low", "last", "unmarked swap"],
)
def test_meters_get_replaced_roll_over_and_are_misread(rows, hours, doubted):
    readings = meter(*rows)
    assert Clock(ALWAYS, T0, T0, meters=[readings]).hours_at(at(200)) == pytest.approx([hours])
    assert readings.doubted == doubted


def test_an_age_beyond_every_calendar_has_no_date():
    first, never = Clock(DAYS, T0, T0).instants_at([8, 1e9])
    assert (first, np.isnan(never)) == (at(30)[0], True)


def test_a_pace_scales_the_hours_of_its_own_stretch_and_no_others():
    paces = [Pace(*at(100, 200), 0.5), Pace(at(300)[0], np.inf, 2.0)]
    clock = Clock(ALWAYS, T0, T0, Spans.of([at(150, 170), at(210, 220)])).at_paces(paces)
    hours = [100, 125, 130, 140, 150, 230, 430]
    instants = at(100, 170, 180, 200, 220, 300, 400)
    assert clock.hours_at(instants) == pytest.approx(hours)
    assert clock.instants_at(hours) == pytest.approx(instants, abs=0.5, rel=0)


half_hours = st.integers(0, 47).map(lambda n: f"{n // 2:02}:{n % 2 * 30:02}")
shifts = st.tuples(
    st.lists(st.sampled_from(ALL_DAYS), min_size=1, unique=True), half_hours, half_hours
)
weeks = st.lists(shifts.filter(lambda shift: shift[1] != shift[2]), min_size=1, max_size=3)
zones = st.sampled_from(["Europe/Rome", "America/Santiago", "Australia/Lord_Howe", "UTC"])
stretches = st.lists(st.tuples(st.integers(0, 60), st.integers(0, 60)), max_size=6)


@seeded
@given(weeks, zones, stretches, st.lists(st.floats(0, 900), min_size=1, max_size=20), st.booleans())
def test_age_to_date_to_age_round_trips_across_shifts_and_clock_changes(
    week, zone, stops, ages, metered
):
    table = timetable(*week, zone=zone)
    downtime = Spans.of(at(100 * start, 100 * start + length) for start, length in stops)
    meters = [meter((1000, 0), (4000, 7))] if metered else []
    dates = Clock(table, T0, T0, downtime, meters).instants_at(ages)
    assert Clock(table, T0, T0, downtime, meters).hours_at(dates) == pytest.approx(
        ages, abs=2 / 3600
    )
    assert table.spans(T0, dates.max() + 1).holds(dates).all()


@seeded
@given(weeks)
def test_the_calendar_agrees_with_reading_the_wall_clock_every_half_hour(week):
    def working(instant):
        local = instant.astimezone(ROME)
        clock, today, yesterday = f"{local:%H:%M}", local.weekday(), local.weekday() - 1
        return any(
            (ALL_DAYS[today] in days and start <= clock and (clock < end or end < start))
            or (ALL_DAYS[yesterday] in days and clock < end < start)
            for days, start, end in week
        )

    instants = [datetime(2024, 12, 27, tzinfo=UTC) + timedelta(minutes=30 * n) for n in range(480)]
    seconds = [instant.timestamp() for instant in instants]
    spans = timetable(*week, zone="Europe/Rome").spans(seconds[0], seconds[-1] + 1)
    assert spans.holds(seconds).tolist() == [working(instant) for instant in instants]


@seeded
@given(st.lists(stretches, min_size=3, max_size=3))
def test_spans_combine_as_sets_do(three):
    a, b, c = (Spans.of(pairs) for pairs in three)
    x, y, z = ({n for start, end in pairs for n in range(start, end)} for pairs in three)
    for spans, expected in [
        (a | b, x | y),
        (a & b, x & y),
        (a - b, x - y),
        (Spans.covered_by([a, b, c], 2), x & y | y & z | x & z),
        (a.within(10, 30), x & set(range(10, 30))),
    ]:
        assert set(np.flatnonzero(spans.holds(range(61)))) == expected
        assert spans.hours * 3600 == pytest.approx(len(expected))
