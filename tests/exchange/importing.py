"""Sending files, for the tests of imports and exports."""

import json
from datetime import datetime

from tests.api import accepted


def send(api, content, mapping=None, headers=None, **form):
    data = content.encode() if isinstance(content, str) else content
    form = form | ({"mapping": json.dumps(mapping)} if mapping is not None else {})
    files = {"file": ("history.csv", data)}
    return api.request("POST", "/imports", files=files, data=form, headers=headers)


def imported(api, content, mapping=None, **form):
    """The reply to an accepted file, in which every row must be accounted for."""
    reply = accepted(send(api, content, mapping, **form), 200 if form.get("dry_run") else 201)
    assert reply["rows"] == sum(counts(reply))
    return reply


def counts(reply):
    return reply["created"], reply["updated"], reply["duplicates"], len(reply["rejected"])


def hours_of(api, path):
    """The time from start to end, summed over a list."""
    at = datetime.fromisoformat
    spans = listed(api, path, "started_at", "ended_at")
    return sum((at(end) - at(start)).total_seconds() for start, end in spans) / 3600


def listed(api, path, *fields):
    return [tuple(item[field] for field in fields) for item in api.items(path, limit=1000)]
