_REDACTION = {"record": "failure", "record_id": 1, "fields": ["notes"], "reason": "On request"}

BODIES = {"/redactions": _REDACTION}


def fill(api):
    api.make("/redactions", **_REDACTION)
