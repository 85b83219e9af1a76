"""Requests that succeed, for the routes that inspect a file."""

BODIES = {"/imports/inspect": {"kind": "interventions"}}
FILES = {"/imports/inspect": ("orders.csv", b"Machine,Type,Date\nM1,repair,2024-01-10\n")}
