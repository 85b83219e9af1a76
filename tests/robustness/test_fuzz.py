"""Requests that nobody would think of. None may meet a fault, or get a reply off its schema.

`CADENZA_FUZZ_SEED` chooses other requests, and `CADENZA_FUZZ_DEPTH` multiplies their number.
"""

import json
import re
from random import Random

import pytest

from tests.robustness.drawing import drawn_requests
from tests.robustness.extremes import odd_requests
from tests.robustness.operations import DEPTH, SEED, operations

pytestmark = pytest.mark.slow

_GROUPS = 2
_REFUSED_BY_POSTGRESQL = re.compile(rf"\\u0000|\\ud83c(?!\\)|{2**31}|{2**63 - 1}|{2**63}")


def _group(number):
    """Whole collections, with what voids a record after all that needs it."""
    collections = sorted({one.collection for one in operations()})[number::_GROUPS]
    chosen = [one for one in operations() if one.collection in collections]
    return sorted(chosen, key=lambda one: one.path.endswith(("void", "undo")))


def _read_everything(api):
    """An odd record that was accepted must not spoil the figures and lists that take it in."""
    for operation in operations():
        reads_records = not operation.writes and operation.collection != "calc"
        if reads_records and not operation.path.endswith("/versions"):
            operation.answer(api.client, operation.usual())


@pytest.mark.parametrize("engine", ["postgresql"])
def test_the_usual_request_of_every_operation_succeeds(api, refill):
    """Otherwise its odd requests would test no more than the first check that they meet."""
    failed = {}
    for operation in operations():
        response = operation.answer(api.client, operation.usual())
        if not response.is_success:
            failed[str(operation)] = response.json()["detail"]
        elif operation.writes:
            refill()
    assert failed == {}, "give these a request that plant.py accepts"


@pytest.mark.parametrize("group", range(_GROUPS))
def test_drawn_and_extreme_requests_are_answered_as_described(api, refill, engine, group):
    chosen, succeeded = _group(group), 0
    if engine == "postgresql":  # the calculators read no records
        chosen = [operation for operation in chosen if operation.collection != "calc"]
    for operation in chosen:
        random = Random(f"{SEED} {operation} {engine}")
        odd = list(odd_requests(operation))
        requests = random.sample(odd, min(len(odd), 3 * DEPTH))
        requests += drawn_requests(operation, random)
        if engine == "postgresql":  # it is slower, and has a test of its own below
            requests = random.sample(requests, len(requests) // 2)
        for request in requests:
            succeeded += operation.answer(api.client, request).is_success
    assert succeeded > len(chosen), "too few requests got past the checks of their input"
    _read_everything(api)


@pytest.mark.parametrize("engine", ["postgresql"])
def test_no_field_carries_to_postgresql_what_it_cannot_store(api, refill):
    tried = 0
    for operation in operations():
        for request in odd_requests(operation):
            if _REFUSED_BY_POSTGRESQL.search(json.dumps(request)):
                operation.answer(api.client, request)
                tried += 1
    assert tried > 500
