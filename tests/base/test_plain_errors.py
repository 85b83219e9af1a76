from tests.api import refused

PLAN = {"asset": "P1", "inspection_cost": 1, "undetected_cost_per_hour": 1}


def calendar(start="06:00", end="14:00", **fields):
    shift = {"days": ["mon"], "start": start, "end": end}
    return {"code": "C", "timezone": "UTC", "shifts": [shift], **fields}


def test_a_value_of_the_wrong_form_is_told_the_right_one(api):
    no_such_day = [{"first_day": "2025-02-30", "last_day": "2025-03-01"}]
    for path, body, words in [
        ("/plans", PLAN | {"law": "weibull"}, 'law: must be a whole law, such as {"name"'),
        ("/plans", PLAN | {"law": {"mean": 5}}, "law: must say which kind it is; add the field"),
        (
            "/plans",
            PLAN | {"law": {"name": "gamma", "mean": 5}},
            "set 'name' to one of 'exponential'",
        ),
        ("/plans", PLAN | {"costs": 5}, 'costs: must be an object with named fields, such as {"'),
        ("/plans", PLAN | {"inspection_cost": "1"}, "with no quotes and no unit"),
        ("/plans", PLAN | {"inspection_cost": -1}, "inspection_cost: must be greater than"),
        ("/plans", PLAN | {"asset": 7}, "asset: must be text; put it in quotes"),
        ("/plans", PLAN | {"asset": " "}, "asset: is blank"),
        ("/plans", PLAN | {"asset": "x" * 201}, "shorten it to 200 characters"),
        ("/calendars", calendar(shifts={}), "shifts: must be a list"),
        ("/calendars", calendar(shifts=[]), "shifts: has too few items; give at least 1"),
        ("/calendars", calendar(closures=no_such_day), "first_day: must be a day that exists"),
        ("/calendars", calendar("06:00:30"), "start: must be a time of day in whole minutes"),
        ("/calendars", calendar("24:00"), "start: cannot be the end of the day"),
        ("/calendars", calendar(end="24:30"), "end: must be a time of day"),
    ]:
        refused(api.post(path, body), 422, words)


def test_a_shift_takes_its_times_as_people_and_databases_write_them(api):
    (shift,) = api.make("/calendars", **calendar("6.00", "24:00:00"))["shifts"]
    assert (shift["start"], shift["end"]) == ("06:00", "24:00")
