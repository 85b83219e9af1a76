import copy
import json
import pickle
from datetime import UTC, date, datetime

import numpy as np
import pytest

from app.base.messages import Listing, Message, WithWarnings, from_stored, to_stored

FAILURES = Message("count.failures", "{count:,} failure", "{count:,} failures", count=1200)
NESTED = Message(
    "example",
    "{asset} had {failures} by {at:%Y-%m-%d} on {days:%d/%m}, in {hours:,.1f} h of {limit}.",
    asset="P{1}",
    failures=FAILURES,
    at=datetime(2025, 3, 4, tzinfo=UTC),
    days=Listing([date(2025, 1, 2), date(2025, 2, 3)], " and "),
    hours=np.float64(1502.25),
    limit=float("inf"),
)
TEXT = "P{1} had 1,200 failures by 2025-03-04 on 02/01 and 03/02, in 1,502.2 h of inf."


def test_a_message_reads_as_its_english_text():
    assert NESTED == TEXT
    assert Message("count.failures", "{count} failure", "{count} failures", count=1) == "1 failure"


@pytest.mark.parametrize(
    "through",
    [
        copy.deepcopy,
        lambda message: pickle.loads(pickle.dumps(message)),
        lambda message: from_stored(json.loads(json.dumps(to_stored(message), allow_nan=False))),
        lambda message: WithWarnings(**WithWarnings(warnings=[message]).model_dump()).warnings[0],
    ],
)
def test_a_message_keeps_its_code_and_parameters(through):
    message = through(NESTED)
    assert (message, message.code, message.parameters) == (TEXT, "example", NESTED.parameters)
    assert message.parameters["failures"].code == "count.failures"


def test_a_reply_gives_each_warning_as_text_and_with_its_code():
    assert json.loads(WithWarnings(warnings=[FAILURES]).model_dump_json()) == {
        "warnings": ["1,200 failures"],
        "warning_details": [
            {"code": "count.failures", "parameters": {"count": 1200}, "text": "1,200 failures"}
        ],
    }
